"""Puts one product's recommended plan into sentences and a table, in a plant manager's words."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

from epq_kernels.plan_formulas import PlanFigures
from sensitivity.formatting import format_count, format_list, format_number
from sensitivity.model.epq.plans.best_plans import BestPlans, flagged_limits
from sensitivity.model.epq.plans.limits import describe_items, describe_limit
from sensitivity.model.units import DAYS_IN, Units, format_money_per_time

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

_ROUNDING_MARGIN = 1 + 1e-9  # keeps a value that is exactly on a limit from seeming beyond it
LONGEST_USUAL_CYCLE = DAYS_IN["year"] * _ROUNDING_MARGIN  # in days; a longer one gets a warning


def describe_shipments(has_early_shipment: bool, installments: float) -> str:
    """A lot's shipments as a phrase, such as 'one early shipment and 3 installments'."""
    phrase = format_count(installments, "installment")
    return f"one early shipment and {phrase}" if has_early_shipment else phrase


def figure_labels(units: Units) -> dict[str, str]:
    """The label of each field of `PlanFigures` that a table shows. The cycle is shown in days."""
    money_suffix = f" ({units.currency})" if units.currency else ""
    cost_unit = f"{units.currency} {units.per_time}".strip()
    return {
        "lot_size": "Lot size (items started)",
        "installments": "Installments",
        "installment_size": "Items in each installment",
        "early_shipment_size": "Items in the early shipment",
        "cycle_time": "Days from one run to the next",
        "changeovers": f"Changeovers {units.per_time}",
        "mean_stock": "Mean stock at the plant (items)",
        "stock_value": f"Money tied up in it{money_suffix}",
        "customer_stock": "Mean stock at the customer (items)",
        "cost": f"Cost ({cost_unit})",
        "producer_cost": f"The plant's own part of it ({cost_unit})",
    }


@dataclass(frozen=True)
class PlanWording:
    """Writes the sentences about the product in one row of `plans`.

    A method whose sentence does not apply to the product returns an empty string.
    """

    plans: BestPlans
    row: int
    units: Units

    @property
    def best(self) -> PlanFigures:
        """The figures of this product's recommended plan."""
        return PlanFigures(*(column[self.row] for column in self.plans.best))

    @property
    def in_use(self) -> PlanFigures:
        """The figures of this product's plan in use."""
        return PlanFigures(*(column[self.row] for column in self.plans.in_use))

    def instruction(self) -> str:
        """Say what to do."""
        if self.plans.is_kept[self.row]:
            return f"Keep the plan in use: {self._describe_plan(self.in_use)}."
        return f"Make {self._describe_plan(self.best)}."

    def saving(self) -> str:
        """Say what the plan costs, and how that compares with the plan in use."""
        cost = self._format_cost(self.best.cost)
        saving = self.plans.saving[self.row]
        if not self.plans.has_plan_in_use[self.row]:
            return f"That is the cheapest plan that is allowed, at {cost}."
        if math.isnan(saving):
            return f"That costs {cost}. {self.explain_unpriced_plan_in_use()}"
        if self.plans.is_kept[self.row]:
            return f"It costs {cost}, and no plan that is allowed costs less."

        broken = self._describe_broken_limits()
        if saving == 0:
            return f"That costs as much as the plan in use, which breaks {broken}."
        if saving < 0:
            extra_cost = self._format_cost(-saving)
            return f"That costs {extra_cost} more than the plan in use, which breaks {broken}."

        opening = f"That saves {self._format_cost(saving)} against the plan in use"
        who_gains = describe_who_saves(
            saving, float(self.plans.producer_saving[self.row]), self.units
        )
        if broken:
            return f"{opening}, which also breaks {broken}. {who_gains}"
        return f"{opening}. {who_gains}"

    def explain_unpriced_plan_in_use(self) -> str:
        """Say why the plan in use has no cost. Call this only if it has none."""
        if math.isnan(self.in_use.lot_size):
            return "The plan in use cannot be priced, since no lot size is given for it or fits it."
        return "The plan in use cannot be priced, since its early shipment is not feasible."

    def describe_breaches(self) -> str:
        """Say which limits the plan in use breaks."""
        broken = self._describe_broken_limits()
        return f"The plan in use breaks {broken}." if broken else ""

    def conflict(self) -> str:
        """Say which limits leave no plan. That does not apply if no policy is feasible at all."""
        names = flagged_limits(self.plans.binding, self.row)
        if self.plans.is_allowed[self.row] or not names:
            return ""
        limits = self._describe_limits(names)
        if len(names) == 1:
            return f"No plan is allowed: no whole lot size meets {limits}."
        return f"No plan is allowed, since {limits} conflict. Relax one of them."

    def binding(self) -> str:
        """Say which limits make the plan dearer, and by how much."""
        if not self.plans.is_allowed[self.row]:
            return ""
        names = flagged_limits(self.plans.binding, self.row)
        if not names:
            return ""

        clauses = []
        jointly_binding = []
        for name in names:
            cost = self.plans.limit_costs[name][self.row]
            if cost:
                clauses.append(f"{self._describe_limits([name])} costs {self._format_cost(cost)}")
            else:
                jointly_binding.append(name)
        if jointly_binding:
            clauses.append(f"{self._describe_limits(jointly_binding)} bind only together")

        text = "; ".join(clauses)
        sentence = f"{text[0].upper()}{text[1:]}."
        if len(names) == 1:
            return sentence
        total_cost = self._format_cost(self.plans.cost_of_limits[self.row])
        return f"{sentence} Without any limit, the plan would cost {total_cost} less."

    def plan_warnings(self) -> Iterator[str]:
        """Yield a warning for each thing to check before the plan is run."""
        best = self.best
        days = best.cycle_time * self.units.days
        if days > LONGEST_USUAL_CYCLE:
            yield (
                f"Warning: one lot lasts {format_number(days, 3)} days, which is more than a year. "
                f"{LONG_CYCLE_REMEDY}"
            )
        if self.plans.is_capped[self.row]:
            yield (
                f"The plan has the {format_count(best.installments, 'installment')} that "
                "max_installments allows. More might cost less."
            )
        max_shipment = self.plans.inputs["max_shipment"][self.row]
        if best.has_early_shipment and not math.isnan(max_shipment):
            needed = self.plans.worst_early_shipment(self.row)
            if needed > max_shipment * _ROUNDING_MARGIN:
                yield (
                    "The early shipment is sized for the mean defect rate. After the worst lot it "
                    f"needs {format_count(math.ceil(needed), 'item')}, more than the largest "
                    "shipment."
                )
        if self.plans.is_lot_in_use_assumed[self.row]:
            yield "The lot size in use is not given, so the cheapest allowed one is assumed."

    def side_by_side(self) -> dict[str, dict[str, float]]:
        """The columns of a table: the plan in use if there is one, and the recommended plan.

        Each column maps the label of a figure to its value.
        """
        plans = {}
        if self.plans.has_plan_in_use[self.row]:
            plans["In use"] = self.in_use
        plans["Recommended"] = self.best

        labels = figure_labels(self.units)
        if not any(plan.has_early_shipment for plan in plans.values()):
            del labels["early_shipment_size"]

        columns = {}
        for header, plan in plans.items():
            in_days = plan._replace(cycle_time=plan.cycle_time * self.units.days)
            columns[header] = {
                label: float(getattr(in_days, field)) for field, label in labels.items()
            }
        return columns

    def _describe_plan(self, plan: PlanFigures) -> str:
        items = describe_items(plan.lot_size)
        days = format_number(plan.cycle_time * self.units.days, 3)
        shipments = describe_shipments(plan.has_early_shipment, plan.installments)
        return f"lots of {items}, one every {days} days, each delivered in {shipments}"

    def _describe_limits(self, names: list[str]) -> str:
        """Some limits with their values, as a list in a sentence."""
        inputs = self.plans.inputs
        return format_list(
            describe_limit(name, inputs[name][self.row], self.units) for name in names
        )

    def _describe_broken_limits(self) -> str:
        """The limits that the plan in use breaks, as a list in a sentence."""
        return self._describe_limits(flagged_limits(self.plans.broken_in_use, self.row))

    def _format_cost(self, amount: float) -> str:
        """An amount per time unit, such as '$4,269 a year'."""
        if 0 < amount < 1 and self.units.time_unit == "year":
            return f"under {format_money_per_time(1, self.units)}"
        return format_money_per_time(amount, self.units)


def describe_who_saves(saving: float, producer_saving: float, units: Units) -> str:
    """Say who gains from a saving: the plant, or the customers, who then hold less stock."""
    if math.isclose(saving, producer_saving):
        return "All of that is the plant's own."
    plant_verb = "fall" if producer_saving >= 0 else "rise"
    plant_amount = units.money(abs(producer_saving))
    customer_verb = "falls" if saving > producer_saving else "rises"
    customer_amount = units.money(abs(saving - producer_saving))
    return (
        f"The plant's own costs {plant_verb} by {plant_amount}, and the cost of the customers' "
        f"stock {customer_verb} by {customer_amount}."
    )
