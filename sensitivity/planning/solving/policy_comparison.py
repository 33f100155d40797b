"""Both policies for each product, and how the cheaper compares with the plans entered."""

from dataclasses import dataclass

import numpy as np

from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.feasibility import Process, explain_status
from sensitivity.model.epq.outputs import POLICIES, check_outputs
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.epq.today import AGAINST_TODAY
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.points import Results, output_dtype
from sensitivity.model.units import Units
from sensitivity.planning.group import Group, Rows
from sensitivity.values import Floats

_OF_THE_CYCLE = ("cycle_time", "production_time", "rework_time", "items_delivered")


@dataclass(frozen=True)
class Advice:
    """Both policies for every row, and what they are measured against."""

    outputs: Results
    reasons: np.ndarray
    plain: Floats  # the cost and the lot size with the installments entered and no early shipment
    cost_today: Floats | None

    @classmethod
    def of(cls, groups: list[Group], count: int, outputs: tuple[str, ...]) -> "Advice":
        own = (f"{name}_{policy}" for name in _OF_THE_CYCLE for policy in POLICIES)
        needed = check_outputs([*outputs, *own])
        found = {name: np.empty(count, output_dtype(name)) for name in needed}
        reasons = np.full(count, "", object)
        plain, cost_today = np.full((2, count), np.nan), np.full(count, np.nan)
        for group in groups:
            for name, values in group.evaluate(needed).items():
                found[name][group.rows] = values
            statuses = found["status"][group.rows]
            if (infeasible := np.flatnonzero(statuses)).size:
                reasons[group.rows[infeasible]] = _reasons(group, statuses, infeasible)
            if group.base.compare == "same_shipments":
                entered = group.as_entered(("cost_n", "lot_size_n"), {})
                plain[0, group.rows], plain[1, group.rows] = entered.values()
            if today := group.today:
                in_use = group.as_entered([f"cost_{today.policy}"], today.values)
                (cost_today[group.rows],) = in_use.values()
        return cls(found, reasons, plain, cost_today if any(g.today for g in groups) else None)

    @property
    def early(self) -> np.ndarray:
        return np.asarray(early_wins(self.outputs["saving"], self.outputs["cost_n"]))

    def chosen(self, name: str) -> Floats:
        """An output of each row's cheaper policy."""
        return np.where(self.early, self.outputs[f"{name}_n_plus_1"], self.outputs[f"{name}_n"])

    def load(self, *, with_rework: bool = True) -> Floats:
        """The share of a line's time that each product takes, whatever its lots."""
        busy = self.chosen("production_time") + with_rework * self.chosen("rework_time")
        return busy / self.chosen("cycle_time")

    def columns(self, outputs: tuple[str, ...], units: Units, added: Results) -> Results:
        """The results of a plan, in their order. `added` ones follow the recommendation."""
        cost, choices = self.chosen("cost"), np.array([*POLICIES, None], object)
        lots, delivered = self.chosen("lot_size"), self.chosen("items_delivered")
        results: Results = {
            "policy": choices[np.where(np.isnan(cost), 2, self.early)],
            "recommended_lot_size": lots,
            **({"items_delivered": delivered} if (delivered < lots).any() else {}),
            "recommended_installments": self.chosen("installments"),
            "cycle_days": self.chosen("cycle_time") * units.days,
            **added,
        }
        if (today := self.cost_today) is not None:
            results |= dict(zip(AGAINST_TODAY, (today, today - cost), strict=True))
        plain_cost, plain_lot = self.plain
        is_cheaper = cost - plain_cost > ROUNDING_TOLERANCE * cost
        return results | {
            **{name: self.outputs[name] for name in outputs},
            "reason": self.reasons,
            "saving_without_early": np.where(is_cheaper, cost - plain_cost, np.nan),
            "lot_size_without_early": np.where(is_cheaper, plain_lot, np.nan),
        }


def _reasons(group: Group, statuses: np.ndarray, places: Rows) -> list[str]:
    inputs = (*map(group.input, Process._fields[:-1]), group.moments.worst_rate)
    processes = map(Process, *(each[places].tolist() for each in inputs))
    is_record = isinstance(group.base.defect, Empirical)
    distributions = group.distributions(places) if is_record else [None] * len(places)
    return list(map(explain_status, statuses[places].tolist(), processes, distributions))
