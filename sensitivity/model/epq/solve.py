"""`solve`: computes and compares the two shipment policies for one scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from sensitivity.errors import InfeasibleError, check_choice, unknown_name_error
from sensitivity.formatting import format_count, format_number, html_table
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.feasibility import FeasibilityInputs, explain_status
from sensitivity.model.epq.outputs import (
    COMPONENTS,
    DEFAULT_OUTPUTS,
    OUTPUTS,
    PER_POLICY_OUTPUTS,
    POLICIES,
    SCRAP_OUTPUTS,
)
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.today import TODAY_OUTPUTS, Today, check_today
from sensitivity.model.interface import ROUNDING_TOLERANCE

PolicyName = Literal["n", "n_plus_1"]

_WHOLE_OUTPUTS = ("status", "installments_n", "installments_n_plus_1")

# The outputs that are divided among customers, each in proportion to their parts of one input.
_DIVIDED_BY_INPUT = {
    "items_delivered": "demand",
    "cost_shipments": "shipment_cost",
    "cost_unit_shipping": "unit_shipping_cost",
    "cost_customer_holding": "customer_holding_cost",
}
# The headers of a table of `Solution.by_customer`.
CUSTOMER_HEADERS = (
    "Customer", "Demand", "Items a lot", "Shipment costs", "Unit shipping costs", "Stock costs",
    "All costs",
)  # fmt: skip


def early_wins(saving: Any, cost_n: Any) -> Any:
    """Whether policy n+1 is feasible and cheaper beyond rounding error, for numbers or arrays."""
    return saving > ROUNDING_TOLERANCE * cost_n


@dataclass(frozen=True, repr=False)
class Solution:
    """The result of `solve`. Every output is an attribute; an infeasible policy's are NaN."""

    scenario: Scenario
    _outputs: Mapping[str, float] = field(compare=False)
    today: Today | None = None

    def __getattr__(self, name: str) -> float:
        if name in OUTPUTS:
            return self._outputs[name]
        raise AttributeError(str(unknown_name_error("output", name, OUTPUTS)))

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *OUTPUTS]

    def to_dict(self) -> dict[str, float]:
        """Every output by name; with a plan in use, also its cost and the saving against it."""
        outputs = dict(self._outputs)
        if self.today:
            outputs |= {name: getattr(self, name) for name in TODAY_OUTPUTS}
        return outputs

    @cached_property
    def cost_today(self) -> float:
        """The cost of the plan in use. NaN if there is none, or it is not feasible."""
        if self.today is None:
            return math.nan
        return solve(self.today.applied_to(self.scenario)).of(self.today.policy, "cost")

    @property
    def saving_against_today(self) -> float:
        """How much less the cheaper policy costs than the plan in use. It can be negative."""
        return self.cost_today - self.of(self.policy or "n", "cost")

    def of(self, policy: str, name: str) -> float:
        """One policy's output: `of("n", "cost")` is `cost_n`."""
        check_choice("policy", policy, POLICIES)
        return float(getattr(self, f"{name}_{policy}"))

    def components(self, policy: str) -> dict[str, float]:
        """The nine parts of one policy's cost."""
        return {name: self.of(policy, name) for name in COMPONENTS}

    def by_customer(self, policy: PolicyName | None = None) -> dict[str, dict[str, float]]:
        """What each customer receives and costs under a policy, by default the cheaper one.

        Each has `demand`, `items_delivered`, the three components that depend on the customer,
        and their sum `cost`. Empty for a scenario without `customers`.
        """
        policy = self.require(policy)
        customers = self.scenario.customers
        if customers is None:
            return {}
        rows = {name: {"demand": customer.demand} for name, customer in customers.items()}
        for output, input_name in _DIVIDED_BY_INPUT.items():
            total = self.of(policy, output)
            parts = customers.parts(input_name)
            whole = math.fsum(parts)
            for row, part in zip(rows.values(), parts, strict=True):
                row[output] = total * (part / whole) if part else part  # the whole may be 0 too
        for row in rows.values():
            row["cost"] = sum(row[output] for output in _DIVIDED_BY_INPUT if output in COMPONENTS)
        return rows

    def shipments(self, policy: str) -> float:
        """The shipments in one cycle: the installments, and under policy n+1 the early one."""
        installments = self.of(policy, "installments")
        return installments + 1 if policy == "n_plus_1" else installments

    @property
    def feasible_policies(self) -> tuple[PolicyName, ...]:
        """The policies whose cycle can happen."""
        both: tuple[PolicyName, ...] = ("n", "n_plus_1")
        return tuple(policy for policy in both if not math.isnan(self.of(policy, "cost")))

    @property
    def policy(self) -> PolicyName | None:
        """The cheaper feasible policy, or None if neither is feasible. Equal costs give n."""
        if not self.feasible_policies:
            return None
        return "n_plus_1" if early_wins(self.saving, self.cost_n) else "n"

    def require(self, policy: PolicyName | None = None) -> PolicyName:
        """Return the policy, by default the cheaper one, or raise why it is infeasible."""
        if policy is not None:
            check_choice("policy", policy, POLICIES)
        chosen = policy or self.policy
        if chosen is None or chosen not in self.feasible_policies:
            raise InfeasibleError(self.reason)
        return chosen

    @property
    def reason(self) -> str:
        """Why a policy is infeasible, and what would mend it. Empty if both are feasible."""
        scenario = self.scenario
        process = FeasibilityInputs(
            demand=scenario.demand,
            production_rate=scenario.production_rate,
            rework_rate=scenario.rework_speed,
            scrap_share=scenario.scrap_share,
            worst_rate=scenario.defect.support[1],
        )
        return explain_status(int(self.status), process, scenario.defect)

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know about the number of installments that `compare="best"` chose."""
        scenario = self.scenario
        if scenario.compare != "best" or not self.feasible_policies:
            return ()
        if scenario.customer_holding_cost == 0:
            return (
                "One installment wins because the customer's stock costs nothing. "
                "Set customer_holding_cost to weigh it.",
            )
        if scenario.customer_holding_cost <= scenario.holding_cost:
            return (
                "One installment wins because stock costs the customer no more than the producer.",
            )
        return _binding_cap_notes(scenario)

    def __repr__(self) -> str:
        values = [f"{name} {format_number(self._outputs[name])}" for name in DEFAULT_OUTPUTS]
        parts = [f"<Solution: {'; '.join(values)}>", self.reason, *self.notes]
        return " ".join(part for part in parts if part)

    def _repr_html_(self) -> str:
        rows = []
        for name, output in PER_POLICY_OUTPUTS.items():
            if self.scenario.has_scrap or name not in SCRAP_OUTPUTS:
                values = [format_number(self.of(policy, name)) for policy in POLICIES]
                rows.append([output.label, *values, output.unit()])
        header = ["", *(label.capitalize() for label in POLICIES.values()), "Unit"]
        page = html_table(header, rows, _notebook_notes(self))

        if self.policy and self.scenario.customers:
            customer_rows = [
                [name, *map(format_number, row.values())]
                for name, row in self.by_customer().items()
            ]
            page += html_table(CUSTOMER_HEADERS, customer_rows)
        return page


def _binding_cap_notes(scenario: Scenario) -> tuple[str, ...]:
    """A note for each policy that would take more installments than `max_installments` allows."""
    cap = scenario.max_installments
    points = bind_scenario(scenario, {})
    with_higher_cap = points.call({**points.inputs, "max_installments": cap + 1.0})
    advice = "Raise max_installments." if scenario.shipment_cost else "Shipments cost nothing."
    return tuple(
        f"The cap of {format_count(cap, 'installment')} binds for {label}: more would be cheaper. "
        f"{advice}"
        for policy, label in POLICIES.items()
        if with_higher_cap[f"installments_{policy}"] > cap
    )


def _notebook_notes(solution: Solution) -> list[str]:
    """The paragraphs that a notebook shows above a solution's table."""
    notes = []
    if solution.policy:
        verdict = f"Of the two, {POLICIES[solution.policy]} is the better."
        if solution.status == 0:
            verdict += f" The saving of n+1 is {format_number(solution.saving)}."
        notes.append(verdict)
    notes += [solution.reason, *solution.notes]
    if not math.isnan(solution.saving_against_today):
        saving = format_number(solution.saving_against_today)
        notes.append(f"Against the plan in use, it saves {saving}.")
    return notes


def solve(scenario: Scenario, *, today: Today | None = None) -> Solution:
    """Lot sizes, costs, components, times and the saving, for one scenario.

    An infeasible scenario is no error: see the result's `status` and `reason`. Given the plan
    in use as `today`, the result also has `cost_today` and `saving_against_today`.
    """
    check_today(today)
    points = bind_scenario(scenario, {})
    results = points.call(points.inputs)
    outputs = {name: float(results[name]) for name in OUTPUTS}
    for name in _WHOLE_OUTPUTS:
        if not math.isnan(outputs[name]):
            outputs[name] = int(outputs[name])
    return Solution(scenario, outputs, today)


def as_solution(result: Solution | Scenario) -> Solution:
    """Solve a scenario. A solution is returned as it is."""
    return result if isinstance(result, Solution) else solve(result)
