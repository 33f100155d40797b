"""Both policies for one scenario."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from sensitivity.errors import InfeasibleError, check_choice, unknown_name_error
from sensitivity.formatting import counted, format_number
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.feasibility import Process, explain_status
from sensitivity.model.epq.notebook import html_table
from sensitivity.model.epq.outputs import COMPONENTS, OF_SCRAP, OUTPUTS, PER_POLICY, POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.today import AGAINST_TODAY, Today, check_today
from sensitivity.model.interface import ROUNDING_TOLERANCE

PolicyName = Literal["n", "n_plus_1"]

# The outputs that customers share, and the input in proportion to which they do.
_BY_CUSTOMER = {
    "items_delivered": "demand",
    "cost_shipments": "shipment_cost",
    "cost_unit_shipping": "unit_shipping_cost",
    "cost_customer_holding": "customer_holding_cost",
}
CUSTOMER_HEADERS = (
    "Customer", "Demand", "Items a lot", "Shipment costs", "Unit shipping costs", "Stock costs",
    "All costs",
)  # fmt: skip


def early_wins(saving: Any, cost_n: Any) -> Any:
    """Whether policy n+1 is feasible and cheaper by more than a tie, for numbers or arrays."""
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
        added = AGAINST_TODAY if self.today else ()
        return dict(self._outputs) | {name: getattr(self, name) for name in added}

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
        return float(getattr(self, f"{name}_{check_choice('policy', policy, POLICIES)}"))

    def components(self, policy: str) -> dict[str, float]:
        """The nine parts of one policy's cost."""
        return {name: self.of(policy, name) for name in COMPONENTS}

    def by_customer(self, policy: PolicyName | None = None) -> dict[str, dict[str, float]]:
        """What each customer receives and costs under a policy, by default the cheaper one.

        Each has `demand`, `items_delivered`, the three components that depend on the customer,
        and their sum `cost`. Empty for a scenario without `customers`.
        """
        policy, customers = self.require(policy), self.scenario.customers
        if customers is None:
            return {}
        found = {name: {"demand": each.demand} for name, each in customers.items()}
        for output, cause in _BY_CUSTOMER.items():
            whole = math.fsum(parts := customers.parts(cause))
            for own, part in zip(found.values(), parts, strict=True):
                own[output] = part and self.of(policy, output) * (part / whole)
        for own in found.values():
            own["cost"] = sum(own[name] for name in _BY_CUSTOMER if name in COMPONENTS)
        return found

    def shipments(self, policy: str) -> float:
        """Shipments a cycle: the installments, and under n+1 the early one."""
        return self.of(policy, "installments") + (policy == "n_plus_1")

    @property
    def feasible_policies(self) -> tuple[PolicyName, ...]:
        """The policies whose cycle can happen."""
        both: tuple[PolicyName, ...] = ("n", "n_plus_1")
        return tuple(policy for policy in both if not math.isnan(self.of(policy, "cost")))

    @property
    def policy(self) -> PolicyName | None:
        """The cheaper feasible policy; in a tie the simpler, n. None if neither is feasible."""
        if not self.feasible_policies:
            return None
        return "n_plus_1" if early_wins(self.saving, self.cost_n) else "n"

    def require(self, policy: PolicyName | None = None) -> PolicyName:
        """Return the policy, by default the cheaper one, or raise why it is infeasible."""
        if policy is not None:
            check_choice("policy", policy, POLICIES)
        if (chosen := policy or self.policy) is None or chosen not in self.feasible_policies:
            raise InfeasibleError(self.reason)
        return chosen

    @property
    def reason(self) -> str:
        """Why a policy is infeasible, and what would mend it. Empty if both are feasible."""
        given = self.scenario
        rates = given.demand, given.production_rate, given.rework_speed
        process = Process(*rates, given.scrap_share, given.defect.support[1])
        return explain_status(int(self.status), process, given.defect)

    @property
    def notes(self) -> tuple[str, ...]:
        """What to know about the number of installments that `compare="best"` chose."""
        given = self.scenario
        if given.compare != "best" or not self.feasible_policies:
            return ()
        if given.customer_holding_cost == 0:
            return (
                "One installment wins because the customer's stock costs nothing. "
                "Set customer_holding_cost to weigh it.",
            )
        if given.customer_holding_cost <= given.holding_cost:
            return (
                "One installment wins because stock costs the customer no more than the producer.",
            )
        cap = given.max_installments
        points = bind_scenario(given, {})
        wanted = points.call({**points.inputs, "max_installments": cap + 1.0})
        return tuple(
            f"The cap of {counted(cap, 'installment')} binds for {words}: more would be cheaper. "
            + ("Raise max_installments." if given.shipment_cost else "Shipments cost nothing.")
            for policy, words in POLICIES.items()
            if wanted[f"installments_{policy}"] > cap
        )

    def __repr__(self) -> str:
        shown = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1", "saving", "status")
        values = "; ".join(f"{name} {format_number(self._outputs[name])}" for name in shown)
        return " ".join(filter(None, [f"<Solution: {values}>", self.reason, *self.notes]))

    def _repr_html_(self) -> str:
        rows = [
            (
                each.label,
                *(format_number(self.of(policy, name)) for policy in POLICIES),
                each.unit(),
            )
            for name, each in PER_POLICY.items()
            if self.scenario.has_scrap or name not in OF_SCRAP
        ]
        notes = [self.reason, *self.notes]
        if self.policy:
            saving = f" The saving of n+1 is {format_number(self.saving)}." * (self.status == 0)
            notes.insert(0, f"Of the two, {POLICIES[self.policy]} is the better.{saving}")
        if not math.isnan(self.saving_against_today):
            notes.append(
                f"Against the plan in use, it saves {format_number(self.saving_against_today)}."
            )
        page = html_table(("", *map(str.capitalize, POLICIES.values()), "Unit"), rows, notes)
        if self.policy and (customers := self.by_customer()):
            rows = [(name, *map(format_number, own.values())) for name, own in customers.items()]
            page += html_table(CUSTOMER_HEADERS, rows)
        return page


def solve(scenario: Scenario, *, today: Today | None = None) -> Solution:
    """Lot sizes, costs, components, times and the saving, for one scenario.

    An infeasible scenario is no error: see the result's `status` and `reason`. Given the plan
    in use as `today`, the result also has `cost_today` and `saving_against_today`.
    """
    check_today(today)
    points = bind_scenario(scenario, {})
    results = points.call(points.inputs)
    outputs = {name: float(results[name]) for name in OUTPUTS}
    for name in ("status", *(f"installments_{policy}" for policy in POLICIES)):
        if not math.isnan(outputs[name]):
            outputs[name] = int(outputs[name])
    return Solution(scenario, outputs, today)


def as_solution(result: Solution | Scenario) -> Solution:
    """A solution as it is, or a scenario solved."""
    return result if isinstance(result, Solution) else solve(result)
