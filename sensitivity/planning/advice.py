"""The recommended plan of each product, and how it compares with the plans that a reader knows."""

import numpy as np

from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.model.distributions import Empirical
from sensitivity.model.feasibility import explain
from sensitivity.model.model import TIE
from sensitivity.model.outputs import POLICIES, check_outputs, output_dtype
from sensitivity.model.parameters import Floats
from sensitivity.model.points import Results
from sensitivity.model.solve import early_wins
from sensitivity.model.today import AGAINST_TODAY
from sensitivity.model.units import Units
from sensitivity.planning.groups import Group, Rows


def advise(groups: list[Group], count: int, outputs: tuple[str, ...], units: Units) -> Results:
    """The result columns of a plan, in their order."""
    needed = check_outputs([*outputs, *(f"cycle_time_{policy}" for policy in POLICIES)])
    found = {name: np.empty(count, output_dtype(name)) for name in needed}
    reasons = np.full(count, "", object)
    plain_cost, plain_lot, cost_today = np.full((3, count), np.nan)
    for group in groups:
        for name, values in evaluate_arrays(group.base, group.values, needed).items():
            found[name][group.rows] = values
        statuses = found["status"][group.rows]
        if (infeasible := np.flatnonzero(statuses)).size:
            reasons[group.rows[infeasible]] = _reasons(group, statuses, infeasible)
        if group.base.compare == "same_shipments":
            plain = _as_entered(group, {}, ("cost_n", "lot_size_n"))
            plain_cost[group.rows], plain_lot[group.rows] = plain.values()
        if group.today is not None:
            policy = group.today.policy
            (cost_today[group.rows],) = _as_entered(
                group, group.today.values, (f"cost_{policy}",)
            ).values()

    early = early_wins(found["saving"], found["cost_n"])

    def chosen(name: str) -> Floats:
        return np.where(early, found[f"{name}_n_plus_1"], found[f"{name}_n"])

    cost, choices = chosen("cost"), np.array([*POLICIES, None], object)
    results: Results = {
        "policy": choices[np.where(np.isnan(cost), 2, early)],
        "recommended_lot_size": chosen("lot_size"),
        "recommended_installments": chosen("installments"),
        "cycle_days": chosen("cycle_time") * units.days,
    }
    if any(group.today for group in groups):
        results |= dict(zip(AGAINST_TODAY, (cost_today, cost_today - cost), strict=True))
    is_cheaper = cost - plain_cost > TIE * cost
    return (
        results
        | {name: found[name] for name in outputs}
        | {
            "reason": reasons,
            "saving_without_early": np.where(is_cheaper, cost - plain_cost, np.nan),
            "lot_size_without_early": np.where(is_cheaper, plain_lot, np.nan),
        }
    )


def _as_entered(group: Group, changes: dict[str, Floats], outputs: tuple[str, ...]) -> Results:
    """With the installments as they are given, under either policy."""
    base = group.base.replace(compare="same_installments")
    return evaluate_arrays(base, group.values | changes, outputs)


def _reasons(group: Group, statuses: np.ndarray, places: Rows) -> list[str]:
    law = group.base.defect
    fields = {field: values[places] for field, values in group.defect_fields.items()}
    worst = np.broadcast_to(law.defect_moments(**fields).worst_rate, places.shape)
    rates = (group.input(name)[places] for name in ("demand", "production_rate", "rework_rate"))
    cases = [each.tolist() for each in (statuses[places], *rates, worst)]
    laws = [law] * len(places)
    if isinstance(law, Empirical) and fields:
        scaled = {scale: law.replace(scale=scale) for scale in np.unique(fields["scale"])}
        laws = [scaled[scale] for scale in fields["scale"]]
    return list(map(explain, *cases, laws))
