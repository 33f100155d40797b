"""One product's recommended plan in sentences and in a table, in a plant manager's words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from epq_kernels.plan_formulas import PlanFigures
from sensitivity.formatting import counted, format_number, listed
from sensitivity.model.epq.plans.limits import describe_limit
from sensitivity.model.epq.plans.search import BestPlans, flagged_limits
from sensitivity.model.units import DAYS_IN, Units

EARLY_SHIPMENT_EXPLAINED = (
    "Installments are the equal deliveries of a finished lot. An early shipment leaves during the "
    "run, and covers demand until the lot is finished."
)
STOCK_IS_PRICED = (
    "No cost is given for the stock that customers hold, so it is priced at the plant's own "
    "holding cost. To change that, give a customer_holding_cost, or set customer_stock_is_free."
)
STOCK_IS_FREE = "The stock that customers hold counts as free, which favours large lots."
LONG_CYCLE_REMEDY = "If that is too long to keep stock, set a longest cycle (max_cycle_time)."
LONGEST_USUAL_CYCLE = DAYS_IN["year"] * (1 + 1e-9)  # days; a limit of one year is not beyond it


def describe_shipments(has_early_shipment: bool, installments: float) -> str:
    """'one early shipment and 3 installments'."""
    words = counted(installments, "installment")
    return f"one early shipment and {words}" if has_early_shipment else words


def figure_labels(units: Units) -> dict[str, str]:
    """The figures that stand beside the plan in use. The cycle is shown in days."""
    money = f" ({units.currency})" if units.currency else ""
    per_time = f"{units.currency} {units.per_time}".strip()
    return {
        "lot_size": "Lot size (items started)",
        "installments": "Installments",
        "installment_size": "Items in each installment",
        "early_shipment_size": "Items in the early shipment",
        "cycle_time": "Days from one run to the next",
        "changeovers": f"Changeovers {units.per_time}",
        "mean_stock": "Mean stock at the plant (items)",
        "stock_value": f"Money tied up in it{money}",
        "customer_stock": "Mean stock at the customer (items)",
        "cost": f"Cost ({per_time})",
        "producer_cost": f"The plant's own part of it ({per_time})",
    }


@dataclass(frozen=True)
class PlanWording:
    """The words for one row of `plans`. A sentence that does not apply is empty."""

    plans: BestPlans
    row: int
    units: Units

    @property
    def best(self) -> PlanFigures:
        return PlanFigures(*(each[self.row] for each in self.plans.best))

    @property
    def in_use(self) -> PlanFigures:
        return PlanFigures(*(each[self.row] for each in self.plans.in_use))

    def instruction(self) -> str:
        """What to do."""
        if self.plans.is_kept[self.row]:
            return f"Keep the plan in use: {self._describe(self.in_use)}."
        return f"Make {self._describe(self.best)}."

    def saving(self) -> str:
        """What the plan costs, and how that compares with the plan in use."""
        cost, saving = self._per_time(self.best.cost), self.plans.saving[self.row]
        if not self.plans.has_plan_in_use[self.row]:
            return f"That is the cheapest plan that is allowed, at {cost}."
        if math.isnan(saving):
            return f"That costs {cost}. {self.why_in_use_has_no_price()}"
        if self.plans.is_kept[self.row]:
            return f"It costs {cost}, and no plan that is allowed costs less."
        if saving <= 0:
            more = f"{self._per_time(-saving)} more than" if saving else "as much as"
            return f"That costs {more} the plan in use, which breaks {self.broken_in_use()}."
        sentence = f"That saves {self._per_time(saving)} against the plan in use"
        if broken := self.broken_in_use():
            sentence += f", which also breaks {broken}"
        return f"{sentence}. {producer_share(saving, self.producer_saving, self.units)}"

    @property
    def producer_saving(self) -> float:
        return float(self.plans.producer_saving[self.row])

    def why_in_use_has_no_price(self) -> str:
        if math.isnan(self.in_use.lot_size):
            return "The plan in use cannot be priced, since no lot size is given for it or fits it."
        return "The plan in use cannot be priced, since its early shipment is not feasible."

    def broken_in_use(self) -> str:
        return self._limits(flagged_limits(self.plans.broken_in_use, self.row))

    def in_use_breaks(self) -> str:
        broken = self.broken_in_use()
        return f"The plan in use breaks {broken}." if broken else ""

    def conflict(self) -> str:
        """Why no plan is allowed. Empty if one is, or if no policy is feasible at all."""
        names = flagged_limits(self.plans.binding, self.row)
        if self.plans.is_allowed[self.row] or not names:
            return ""
        if len(names) == 1:
            return f"No plan is allowed: no whole lot size meets {self._limits(names)}."
        return f"No plan is allowed, since {self._limits(names)} conflict. Relax one of them."

    def binding(self) -> str:
        """The limits that make the plan dearer, and by how much."""
        if not self.plans.is_allowed[self.row]:
            return ""
        names = flagged_limits(self.plans.binding, self.row)
        costs = {name: self.plans.limit_costs[name][self.row] for name in names}
        clauses = [
            f"{self._limits([name])} costs {self._per_time(cost)}"
            for name, cost in costs.items()
            if cost
        ]
        if jointly := [name for name, cost in costs.items() if not cost]:
            clauses.append(f"{self._limits(jointly)} bind only together")
        if not clauses:
            return ""
        sentence = "; ".join(clauses)
        sentence = f"{sentence[0].upper()}{sentence[1:]}."
        if len(names) > 1:
            together = self._per_time(self.plans.cost_of_limits[self.row])
            sentence += f" Without any limit, the plan would cost {together} less."
        return sentence

    def cautions(self) -> Iterator[str]:
        """What to check before the plan is run."""
        best = self.best
        if (days := best.cycle_time * self.units.days) > LONGEST_USUAL_CYCLE:
            yield (
                f"Warning: one lot lasts {format_number(days, 3)} days, which is more than a year. "
                f"{LONG_CYCLE_REMEDY}"
            )
        if self.plans.is_capped[self.row]:
            yield (
                f"The plan has the {counted(best.installments, 'installment')} that "
                "max_installments allows. More might cost less."
            )
        largest = self.plans.inputs["max_shipment"][self.row]
        is_limited = best.has_early_shipment and not math.isnan(largest)
        worst = self.plans.worst_early_shipment(self.row) if is_limited else 0
        if worst > largest * (1 + 1e-9):
            yield (
                "The early shipment is sized for the mean defect rate. After the worst lot it "
                f"needs {counted(math.ceil(worst), 'item')}, more than the largest shipment."
            )
        if self.plans.is_lot_in_use_assumed[self.row]:
            yield "The lot size in use is not given, so the cheapest allowed one is assumed."

    def side_by_side(self) -> dict[str, dict[str, float]]:
        """The figures by label, for the plan in use if there is one, and for the recommended."""
        plans = {"In use": self.in_use} if self.plans.has_plan_in_use[self.row] else {}
        plans["Recommended"] = self.best
        labels = figure_labels(self.units)
        if not any(plan.has_early_shipment for plan in plans.values()):
            del labels["early_shipment_size"]

        def shown(plan: PlanFigures) -> dict[str, float]:
            in_days = plan._replace(cycle_time=plan.cycle_time * self.units.days)
            return {label: float(getattr(in_days, name)) for name, label in labels.items()}

        return {title: shown(plan) for title, plan in plans.items()}

    def _describe(self, plan: PlanFigures) -> str:
        lots = (
            f"lots of {format_number(plan.lot_size, 8)} {'item' if plan.lot_size == 1 else 'items'}"
        )
        days = format_number(plan.cycle_time * self.units.days, 3)
        shipments = describe_shipments(plan.has_early_shipment, plan.installments)
        return f"{lots}, one every {days} days, each delivered in {shipments}"

    def _limits(self, names: list[str]) -> str:
        values = self.plans.inputs
        return listed(describe_limit(name, values[name][self.row], self.units) for name in names)

    def _per_time(self, amount: float) -> str:
        money = self.units.money(float(amount))
        if 0 < amount < 1 and self.units.time_unit == "year":
            money = f"under {self.units.money(1)}"
        return f"{money} {self.units.per_time}"


def producer_share(saving: float, producer_saving: float, units: Units) -> str:
    """Who gains from a saving: the plant, or the customers, who then hold less stock."""
    own, theirs = units.money(abs(producer_saving)), units.money(abs(saving - producer_saving))
    if math.isclose(saving, producer_saving):
        return "All of that is the plant's own."
    own_change = "fall" if producer_saving >= 0 else "rise"
    their_change = "falls" if saving > producer_saving else "rises"
    return (
        f"The plant's own costs {own_change} by {own}, and the cost of the customers' stock "
        f"{their_change} by {theirs}."
    )
