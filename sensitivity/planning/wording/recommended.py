"""Presents the recommended plans of a table's products, in sentences and in tables for people."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_list,
    format_number,
    shorten_name,
)
from sensitivity.model.epq.plans import wording as plan_wording
from sensitivity.model.epq.plans.best_plans import BestPlans, PlanFigures
from sensitivity.model.epq.plans.limits import LIMIT_PHRASES
from sensitivity.model.epq.plans.wording import PlanWording
from sensitivity.model.points import Results
from sensitivity.model.units import Units, format_money_per_time
from sensitivity.planning.reading.row_group import Positions
from sensitivity.values import Mask

# The figures that tell a planner what to do. A spreadsheet shows them first.
_LEADING_FIGURES = ("lot_size", "installments", "installment_size", "early_shipment_size")


@dataclass(frozen=True)
class RecommendedPlans:
    """The best plan of each product that is planned on its own, with what is needed to word it."""

    plans: BestPlans
    names: Sequence[str]
    reasons: NDArray[np.object_]  # for each product, why a policy is not feasible
    units: Units

    @cached_property
    def ranked_rows(self) -> Positions:
        """The rows by their saving, and then those without one by their cost; largest first."""
        saving = np.nan_to_num(self.plans.saving, nan=-np.inf)
        cost = np.nan_to_num(self.plans.best.cost, nan=-np.inf)
        return np.lexsort((-cost, -saving))

    def answer(self) -> Iterator[str]:
        """Sentences on what to do and what it saves, and then on what to check."""
        plans = self.plans
        if np.isfinite(plans.saving).any():
            yield from self._describe_saving()
        elif plans.is_allowed.any():
            yield from self._describe_cost()

        has_conflict = ~plans.is_allowed & np.any(list(plans.binding.values()), axis=0)
        if has_conflict.any():
            products = self._list_products(has_conflict)
            yield f"No plan is allowed for {products}, whose limits conflict."
        is_infeasible = ~plans.is_allowed & ~has_conflict
        if is_infeasible.any():
            yield f"No plan is feasible for {self._list_products(is_infeasible)}."
        yield from self._describe_cost_of_limits()
        yield from self.warnings()

    def warnings(self) -> Iterator[str]:
        """Sentences on very long cycles, and on how the customer's stock was priced."""
        plans = self.plans
        is_long = plans.best.cycle_time * self.units.days > plan_wording.LONGEST_USUAL_CYCLE
        if is_long.any():
            yield (
                f"Warning: one lot lasts more than a year for {self._list_products(is_long)}. "
                f"{plan_wording.LONG_CYCLE_REMEDY}"
            )
        if (plans.is_allowed & (plans.inputs["customer_holding_cost"] == 0)).any():
            is_free = plans.inputs["customer_stock_is_free"].any()
            yield plan_wording.STOCK_IS_FREE if is_free else plan_wording.STOCK_IS_PRICED

    def product_notes(self, rows: Positions) -> list[str]:
        """For each of these products, what the limits mean and what to check. It may be empty."""
        return [self._note_on_product(row) for row in rows.tolist()]

    def spreadsheet_table(self, rows: Positions) -> pd.DataFrame:
        """A table for a spreadsheet: what to do, and then each figure beside the one in use."""
        plans = self.plans
        labels = plan_wording.figure_labels(self.units)
        recommended = self._figures(plans.best, rows)
        in_use = self._figures(plans.in_use, rows)
        has_plans_in_use = plans.has_plan_in_use.any()

        columns = {"Product": self._names_of(rows), "Action": self._actions[rows]}
        for name in _LEADING_FIGURES:
            columns[f"New: {labels[name]}"] = recommended[name]
        if has_plans_in_use:
            unit = f"{self.units.currency} {self.units.per_time}".strip()
            columns[f"Saving ({unit})"] = plans.saving[rows]
            columns[f"The plant's own saving ({unit})"] = plans.producer_saving[rows]
        for name, label in labels.items():
            if name not in _LEADING_FIGURES:
                columns[f"New: {label}"] = recommended[name]
            if has_plans_in_use:
                columns[f"In use: {label}"] = in_use[name]
        return pd.DataFrame(columns | {"Remarks": self.product_notes(rows)})

    def page_table(self, rows: Positions) -> pd.DataFrame:
        """A table for a narrow page: each recommended plan below the plan in use, if it differs."""
        plans = self.plans
        in_use = self._narrow_table(plans.in_use, rows, "in use")
        recommended = self._narrow_table(plans.best, rows, self._actions[rows])
        if plans.has_plan_in_use.any():
            recommended["Saving"] = plans.saving[rows]
            recommended["Plant's own"] = plans.producer_saving[rows]
        differs = (plans.has_plan_in_use & ~plans.is_kept)[rows]
        both = pd.concat([in_use[differs], recommended])
        return both.sort_index(kind="stable").reset_index(drop=True)

    def legend(self) -> str:
        """Explain the short headers of the table for a narrow page."""
        money = f", and money is in {self.units.currency}" if self.units.currency else ""
        return (
            f"Costs, savings and changeovers are counted per {self.units.time_unit}{money}. The "
            "stock is the plant's, and its value is the money tied up in it. The plant's own "
            "saving leaves out the customers' stock. "
            f"{plan_wording.EARLY_SHIPMENT_EXPLAINED} “early + 2” means an early shipment and 2 "
            "installments."
        )

    @cached_property
    def _actions(self) -> NDArray[np.str_]:
        """A word for what becomes of each product's plan. The first case that holds counts."""
        plans = self.plans
        cases = {
            "no plan": ~plans.is_allowed,
            "keep": plans.is_kept,
            "change": plans.has_plan_in_use,
        }
        return np.select(list(cases.values()), list(cases), default="make")

    def _narrow_table(
        self, plan: PlanFigures, rows: Positions, action: str | NDArray[np.str_]
    ) -> pd.DataFrame:
        figures = self._figures(plan, rows)
        shipments = map(_describe_shipments, figures["has_early_shipment"], figures["installments"])
        return pd.DataFrame(
            {
                "Product": self._names_of(rows),
                "Plan": action,
                "Lot size": figures["lot_size"],
                "Shipments": list(shipments),
                "Cycle, days": figures["cycle_time"],
                "Changeovers": figures["changeovers"],
                "Mean stock": figures["mean_stock"],
                "Stock value": figures["stock_value"],
                "Cost": figures["cost"],
            }
        )

    def _figures(self, plan: PlanFigures, rows: Positions) -> Results:
        """The figures of these rows by name, with the cycle time in days."""
        in_days = plan._replace(cycle_time=plan.cycle_time * self.units.days)
        return {name: values[rows] for name, values in in_days._asdict().items()}

    def _note_on_product(self, row: int) -> str:
        plans = self.plans
        wording = PlanWording(plans, row, self.units)
        if plans.is_allowed[row]:
            sentences = [wording.describe_breaches()]
            if plans.has_plan_in_use[row] and np.isnan(plans.saving[row]):
                sentences.append(wording.explain_unpriced_plan_in_use())
            sentences += [wording.binding(), *wording.plan_warnings()]
        else:
            why_not_allowed = wording.conflict() or str(self.reasons[row])
            sentences = [why_not_allowed, wording.describe_breaches()]
        return " ".join(filter(None, sentences))

    def _describe_cost(self) -> Iterator[str]:
        """The answer where there is no saving to state."""
        plans = self.plans
        count = plans.is_allowed.sum()
        cost = format_money_per_time(np.nansum(plans.best.cost), self.units)
        if count == 1:
            yield f"The cheapest plan that is allowed costs {cost}."
        else:
            yield f"The cheapest plans that are allowed for {count:,} products cost {cost}."
        if plans.has_plan_in_use.any():
            yield "No plan in use can be priced."
        else:
            yield "For the saving against today, add current_lot_size and current_installments."

    def _describe_saving(self) -> Iterator[str]:
        """The answer where some plans can be compared with those in use."""
        plans = self.plans
        is_compared = np.isfinite(plans.saving)
        changed_count = (is_compared & ~plans.is_kept).sum()
        kept_count = plans.is_kept.sum()
        saving = np.nansum(plans.saving)
        action = f"Change the plan for {format_count(changed_count, 'product')}"
        if kept_count:
            action += f", and keep it for {kept_count:,}"

        if not changed_count:
            yield (
                f"Keep the plan in use for {format_count(kept_count, 'product')}: none is cheaper."
            )
        elif saving > 0:
            yield (
                f"{action}. That saves {format_money_per_time(saving, self.units)} against the "
                "plans in use."
            )
            yield plan_wording.describe_who_saves(
                saving, np.nansum(plans.producer_saving), self.units
            )
        else:
            loss = format_money_per_time(-saving, self.units)
            yield f"{action}. That costs {loss} more than the plans in use."

        is_dearer = plans.saving < 0
        if is_dearer.any():
            products = self._list_products(is_dearer)
            yield f"For {products}, the plan in use is cheaper but breaks a limit."
        has_no_saving = plans.is_allowed & ~is_compared
        if has_no_saving.any():
            yield (
                f"There is a plan but no saving for {self._list_products(has_no_saving)}, whose "
                "plan in use is not given or not feasible."
            )

    def _describe_cost_of_limits(self) -> Iterator[str]:
        plans = self.plans
        savings = []
        for name, binds in plans.binding.items():
            if count := (binds & plans.is_allowed).sum():
                amount = self.units.money(np.nansum(plans.limit_costs[name]))
                products = format_count(count, "product")
                savings.append(f"the {LIMIT_PHRASES[name]} for {products} ({amount})")
        if savings:
            total = format_money_per_time(np.nansum(plans.cost_of_limits), self.units)
            yield (
                f"Limits cost {total} in all. Lifting just one would save this much: "
                f"{format_list(savings)}."
            )

    def _names_of(self, rows: Positions) -> NDArray[np.object_]:
        return np.array(self.names, object)[rows]

    def _list_products(self, is_listed: Mask) -> str:
        names = (shorten_name(self.names[row]) for row in np.flatnonzero(is_listed).tolist())
        return format_first_few(names, int(is_listed.sum()), most=5)


def _describe_shipments(has_early_shipment: bool, installments: float) -> str:
    count = format_number(installments)
    return f"early + {count}" if has_early_shipment else count
