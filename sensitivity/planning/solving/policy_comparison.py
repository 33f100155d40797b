"""Evaluates policies n and n+1 for every product, and the plans against which they are measured."""

from dataclasses import dataclass

import numpy as np

from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.feasibility import FeasibilityInputs, explain_status
from sensitivity.model.epq.outputs import POLICIES, check_outputs
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.points import Results, output_dtype
from sensitivity.planning.reading.row_group import RowGroup
from sensitivity.values import Floats

# These are computed for both policies, whichever outputs were asked for.
_CYCLE_OUTPUTS = ("cycle_time", "production_time", "rework_time", "items_delivered")
# The fields of `FeasibilityInputs` in their order, without the last, the worst defect rate.
PROCESS_INPUTS = ("demand", "production_rate", "rework_rate", "scrap_share")


@dataclass(frozen=True)
class PolicyComparison:
    """Both policies for every row of a table. Each array has a value for each row.

    Attributes:
        outputs: The model's outputs, such as "cost_n" and "cost_n_plus_1".
        reasons: Why a policy is not feasible, or "" where both are.
        cost_without_early: The cost with the installments entered and no early shipment. It is NaN
            unless policy n was given one installment more than were entered.
        lot_size_without_early: The lot size for that cost.
        cost_today: The cost of the plan in use, if any row has one.
    """

    outputs: Results
    reasons: np.ndarray
    cost_without_early: Floats
    lot_size_without_early: Floats
    cost_today: Floats | None

    @property
    def early_is_cheaper(self) -> np.ndarray:
        """Whether each row's cheaper policy is n+1, the one with an early shipment."""
        return np.asarray(early_wins(self.outputs["saving"], self.outputs["cost_n"]))

    def of_cheaper(self, name: str) -> Floats:
        """An output of each row's cheaper policy, such as "cost" or "lot_size"."""
        with_early, without_early = self.outputs[f"{name}_n_plus_1"], self.outputs[f"{name}_n"]
        return np.where(self.early_is_cheaper, with_early, without_early)

    def compute_loads(self, *, with_rework: bool = True) -> Floats:
        """The share of a line's time that each product takes, which no lot size changes."""
        busy_time = self.of_cheaper("production_time")
        if with_rework:
            busy_time = busy_time + self.of_cheaper("rework_time")
        return busy_time / self.of_cheaper("cycle_time")


def compare_policies(
    groups: list[RowGroup], row_count: int, outputs: tuple[str, ...]
) -> PolicyComparison:
    """Evaluate each group, and gather the results in the order of the table's rows."""
    cycle_outputs = [f"{name}_{policy}" for name in _CYCLE_OUTPUTS for policy in POLICIES]
    needed = check_outputs([*outputs, *cycle_outputs])
    results = {name: np.empty(row_count, output_dtype(name)) for name in needed}
    reasons = np.full(row_count, "", object)
    cost_without_early = np.full(row_count, np.nan)
    lot_size_without_early = np.full(row_count, np.nan)
    cost_today = np.full(row_count, np.nan)

    for group in groups:
        rows = group.rows
        for name, values in group.evaluate(needed).items():
            results[name][rows] = values
        statuses = results["status"][rows]
        if statuses.any():
            reasons[rows[statuses != 0]] = _explain_infeasible_rows(group, statuses)
        if group.base.compare == "same_shipments":
            as_entered = group.evaluate_as_entered(("cost_n", "lot_size_n"), {})
            cost_without_early[rows] = as_entered["cost_n"]
            lot_size_without_early[rows] = as_entered["lot_size_n"]
        if today := group.today:
            cost_name = f"cost_{today.policy}"
            cost_today[rows] = group.evaluate_as_entered([cost_name], today.values)[cost_name]

    has_plans_in_use = any(group.today for group in groups)
    return PolicyComparison(
        results,
        reasons,
        cost_without_early,
        lot_size_without_early,
        cost_today if has_plans_in_use else None,
    )


def _explain_infeasible_rows(group: RowGroup, statuses: np.ndarray) -> list[str]:
    """The reason for each row of a group whose status is not 0."""
    members = np.flatnonzero(statuses)
    fields = [*map(group.input, PROCESS_INPUTS), group.moments.worst_rate]
    processes = map(FeasibilityInputs, *(values[members].tolist() for values in fields))
    # Only a history adds to a reason, which then counts its bad lots.
    is_history = isinstance(group.base.defect, Empirical)
    histories = group.distributions(members) if is_history else [None] * len(members)
    return list(map(explain_status, statuses[members].tolist(), processes, histories))
