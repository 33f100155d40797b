"""The recommended plans of a table's products: as columns, in sentences, and as a table to read."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.formatting import counted, first_few, format_number, listed, shortened
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.plans import wording as plan_wording
from sensitivity.model.epq.plans.limits import LIMIT_WORDS
from sensitivity.model.epq.plans.search import BestPlans, Mask, PlanFigures, flagged_limits_as_text
from sensitivity.model.epq.plans.wording import PlanWording
from sensitivity.model.points import Results
from sensitivity.model.units import Units

_SHORT_LABELS = {
    "lot_size": "Lot size",
    "cycle_time": "Cycle, days",
    "changeovers": "Changeovers",
    "mean_stock": "Mean stock",
    "stock_value": "Stock value",
    "cost": "Cost",
}


def best_columns(plans: BestPlans, limits: Collection[str], units: Units) -> Results:
    """Those that the rows of a plan begin with. `limits` are the ones that any row has."""
    best = plans.best
    policies = np.array([*POLICIES, None], object)
    columns: Results = {
        "best_policy": policies[np.where(plans.is_allowed, best.has_early_shipment, 2)],
        "best_installments": best.installments,
        "best_lot_size": best.lot_size,
        "best_cost": best.cost,
        "best_saving_against_today": plans.saving,
        "best_producer_saving": plans.producer_saving,
        "best_cycle_days": best.cycle_time * units.days,
        "best_changeovers": best.changeovers,
        "best_mean_stock": best.mean_stock,
        "best_stock_value": best.stock_value,
        "best_binding": flagged_limits_as_text(plans.binding),
    }
    return columns | {f"cost_of_{name}": plans.limit_costs[name] for name in limits}


@dataclass(frozen=True)
class RecommendedPlans:
    """`reasons` say for each product why a policy is not feasible."""

    plans: BestPlans
    names: Sequence[str]
    reasons: NDArray[np.object_]
    units: Units

    @cached_property
    def ranked(self) -> NDArray[np.intp]:
        """The rows by their saving, and those without one by their cost; the largest first."""
        saving, cost = (
            np.nan_to_num(each, nan=-np.inf) for each in (self.plans.saving, self.plans.best.cost)
        )
        return np.lexsort((-cost, -saving))

    @cached_property
    def actions(self) -> NDArray[np.str_]:
        """A word for what becomes of each product's plan."""
        plans = self.plans
        cases = {
            "no plan": ~plans.is_allowed,
            "keep": plans.is_kept,
            "change": plans.has_plan_in_use,
        }
        return np.select(list(cases.values()), list(cases), "make")

    def wording(self, row: int) -> PlanWording:
        return PlanWording(self.plans, row, self.units)

    def answer(self) -> Iterator[str]:
        """What to do and what it saves, and then what to check."""
        plans = self.plans
        if np.isfinite(plans.saving).any():
            yield from self._saving()
        elif plans.is_allowed.any():
            yield from self._cost()
        in_conflict = ~plans.is_allowed & np.any(list(plans.binding.values()), axis=0)
        if in_conflict.any():
            yield f"No plan is allowed for {self._named(in_conflict)}, whose limits conflict."
        if (is_infeasible := ~plans.is_allowed & ~in_conflict).any():
            yield f"No plan is feasible for {self._named(is_infeasible)}."
        yield from filter(None, [self._limits()])
        yield from self.cautions()

    def cautions(self) -> Iterator[str]:
        plans = self.plans
        is_long = plans.best.cycle_time * self.units.days > plan_wording.LONGEST_USUAL_CYCLE
        if is_long.any():
            yield (
                f"Warning: one lot lasts more than a year for {self._named(is_long)}. "
                f"{plan_wording.LONG_CYCLE_REMEDY}"
            )
        if (plans.is_allowed & (plans.inputs["customer_holding_cost"] == 0)).any():
            is_free = plans.inputs["customer_stock_is_free"].any()
            yield plan_wording.STOCK_IS_FREE if is_free else plan_wording.STOCK_IS_PRICED

    def remark(self, row: int) -> str:
        """What the limits mean for one product, and what to check. It may be empty."""
        plans, wording = self.plans, self.wording(row)
        sentences = [wording.in_use_breaks()]
        if not plans.is_allowed[row]:
            sentences.insert(0, wording.conflict() or str(self.reasons[row]))
        else:
            if plans.has_plan_in_use[row] and np.isnan(plans.saving[row]):
                sentences.append(wording.why_in_use_has_no_price())
            sentences += [wording.binding(), *wording.cautions()]
        return " ".join(filter(None, sentences))

    def remarks(self, rows: NDArray[np.intp]) -> list[str]:
        return [self.remark(row) for row in rows.tolist()]

    def one_row_each(self, rows: NDArray[np.intp]) -> pd.DataFrame:
        """For a spreadsheet: what to do, and then each figure beside that of the plan in use."""
        plans, labels = self.plans, plan_wording.figure_labels(self.units)
        recommended, in_use = self._figures(plans.best, rows), self._figures(plans.in_use, rows)
        columns = {"Product": np.array(self.names, object)[rows], "Action": self.actions[rows]}
        orders = ("lot_size", "installments", "installment_size", "early_shipment_size")
        columns |= {f"New: {labels[name]}": recommended[name] for name in orders}
        has_plans_in_use = plans.has_plan_in_use.any()
        if has_plans_in_use:
            columns |= self._savings(rows)
        for name, label in labels.items():
            columns.setdefault(f"New: {label}", recommended[name])
            if has_plans_in_use:
                columns[f"In use: {label}"] = in_use[name]
        return pd.DataFrame(columns | {"Remarks": self.remarks(rows)})

    def two_rows_each(self, rows: NDArray[np.intp]) -> pd.DataFrame:
        """For a narrow page: each recommended plan below the plan in use, if that differs."""
        plans, parts = self.plans, []
        for plan, action in ((plans.in_use, "in use"), (plans.best, self.actions[rows])):
            figures = self._figures(plan, rows)
            counts = zip(figures["has_early_shipment"], figures["installments"], strict=True)
            columns = {"Product": np.array(self.names, object)[rows], "Plan": action}
            columns |= {label: figures[name] for name, label in _SHORT_LABELS.items()}
            part = pd.DataFrame(columns)
            part.insert(3, "Shipments", [_shipments(*each) for each in counts])
            parts.append(part)
        in_use, recommended = parts
        if plans.has_plan_in_use.any():
            recommended["Saving"] = plans.saving[rows]
            recommended["Plant's own"] = plans.producer_saving[rows]
        differs = (plans.has_plan_in_use & ~plans.is_kept)[rows]
        both = pd.concat([in_use[differs], recommended])
        return both.sort_index(kind="stable").reset_index(drop=True)

    def legend(self) -> str:
        """What the short headers of `two_rows_each` mean."""
        money = f", and money is in {self.units.currency}" if self.units.currency else ""
        return (
            f"Costs, savings and changeovers are counted per {self.units.time_unit}{money}. The "
            "stock is the plant's, and its value is the money tied up in it. The plant's own "
            "saving leaves out the customers' stock. "
            f"{plan_wording.EARLY_SHIPMENT_EXPLAINED} “early + 2” means an early shipment and 2 "
            "installments."
        )

    def _figures(self, plan: PlanFigures, rows: NDArray[np.intp]) -> Results:
        in_days = plan._replace(cycle_time=plan.cycle_time * self.units.days)
        return {name: values[rows] for name, values in in_days._asdict().items()}

    def _savings(self, rows: NDArray[np.intp]) -> Results:
        per_time = f"{self.units.currency} {self.units.per_time}".strip()
        return {
            f"Saving ({per_time})": self.plans.saving[rows],
            f"The plant's own saving ({per_time})": self.plans.producer_saving[rows],
        }

    def _cost(self) -> Iterator[str]:
        plans = self.plans
        count, cost = plans.is_allowed.sum(), self._per_time(np.nansum(plans.best.cost))
        if count == 1:
            yield f"The cheapest plan that is allowed costs {cost}."
        else:
            yield f"The cheapest plans that are allowed for {count:,} products cost {cost}."
        if plans.has_plan_in_use.any():
            yield "No plan in use can be priced."
        else:
            yield "For the saving against today, add current_lot_size and current_installments."

    def _saving(self) -> Iterator[str]:
        plans = self.plans
        is_compared = np.isfinite(plans.saving)
        changed, kept = (is_compared & ~plans.is_kept).sum(), plans.is_kept.sum()
        saving = np.nansum(plans.saving)
        action = f"Change the plan for {counted(changed, 'product')}"
        action += f", and keep it for {kept:,}." if kept else "."
        if not changed:
            yield f"Keep the plan in use for {counted(kept, 'product')}: none is cheaper."
        elif saving > 0:
            yield f"{action} That saves {self._per_time(saving)} against the plans in use."
            yield plan_wording.producer_share(saving, np.nansum(plans.producer_saving), self.units)
        else:
            yield f"{action} That costs {self._per_time(-saving)} more than the plans in use."
        if (is_dearer := plans.saving < 0).any():
            yield f"For {self._named(is_dearer)}, the plan in use is cheaper but breaks a limit."
        if (has_no_price := plans.is_allowed & ~is_compared).any():
            yield (
                f"There is a plan but no saving for {self._named(has_no_price)}, whose plan in use "
                "is not given or not feasible."
            )

    def _limits(self) -> str:
        plans = self.plans
        each = [
            f"the {LIMIT_WORDS[name]} for {counted(rows.sum(), 'product')} "
            f"({self.units.money(np.nansum(plans.limit_costs[name]))})"
            for name, binds in plans.binding.items()
            if (rows := binds & plans.is_allowed).any()
        ]
        if not each:
            return ""
        return (
            f"Limits cost {self._per_time(np.nansum(plans.cost_of_limits))} in all. Lifting just "
            f"one would save this much: {listed(each)}."
        )

    def _named(self, rows: Mask) -> str:
        names = (shortened(self.names[row]) for row in np.flatnonzero(rows).tolist())
        return first_few(names, int(rows.sum()), 5)

    def _per_time(self, amount: float) -> str:
        return f"{self.units.money(float(amount))} {self.units.per_time}"


def _shipments(has_early_shipment: bool, installments: float) -> str:
    return (
        f"early + {format_number(installments)}"
        if has_early_shipment
        else format_number(installments)
    )
