"""How far a plant's plans can be trusted: when each stops working, and what demand does to it."""

from functools import cached_property

import numpy as np
import pandas as pd

from sensitivity.analysis.sampling.default_ranges import SPREAD
from sensitivity.formatting import counted, first_few, format_number, format_percent, shortened
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.epq.plans.search import BestPlans, Columns, Mask, price_plans
from sensitivity.planning.table_plan import TablePlan
from sensitivity.report.content import Block, Section
from sensitivity.report.plant.tables import product_table, with_policies, with_products
from sensitivity.values import Floats

_FACTORS = 1 - SPREAD, 1 + SPREAD  # on demand


class PlantRisk:
    def __init__(self, plan: TablePlan) -> None:
        self.plan = plan
        self._policies = plan.frame["policy" if plan.line else "best_policy"]

    @cached_property
    def _edges(self) -> pd.DataFrame:
        """For each product with a plan, the input that needs to move least for it to fail."""
        policies = self._policies
        today, edges = self.plan.rows.edges((policies == "n_plus_1").to_numpy())
        edges = edges.mask(policies.isna(), axis="index")
        of_the_line = pd.DataFrame(False, edges.index, edges.columns)
        if self.plan.line:
            full = today * pd.DataFrame(self.plan.line.overloading()).reindex(columns=today.columns)
            of_the_line = full.notna() & ~((edges - today).abs() <= (full - today).abs())
            edges = edges.mask(of_the_line, full)
        changes = (edges / today - 1).dropna(how="all")
        nearest = list(zip(changes.index, changes.abs().idxmin(axis=1), strict=True))
        found = {"today": today, "edge": edges, "change": changes, "of_the_line": of_the_line}
        table = pd.DataFrame(
            {key: each.stack().loc[nearest].to_numpy() for key, each in found.items()},
            changes.index,
        )
        names = ("defect_high" if name == "worst_rate" else name for _, name in nearest)
        table = table.assign(
            input=list(names),
            demand=edges["demand"][changes.index],
            room_in_demand=changes["demand"],
        )
        return table.sort_values("change", key=abs, kind="stable")

    @property
    def fragile(self) -> int:
        """How many plans fail or break a limit within the usual range of their demand."""
        failing = self._edges.index[self._edges["room_in_demand"] <= SPREAD]
        return len({*failing, *np.flatnonzero(self._breaks_a_limit).tolist()})

    @cached_property
    def _breaks_a_limit(self) -> Mask:
        """Where a recommended plan does, if it is held while demand moves."""
        if self.plan.best is None:
            return np.zeros(0, bool)
        plans = self.plan.best.plans
        found = (price_plans(_with_demand(plans, f), *plans.best[:3])[1] for f in _FACTORS)
        return np.asarray(np.any([broken[name] for broken in found for name in LIMITS], axis=0))

    def weakest(self) -> str:
        for row, edge in self._edges.head(1).iterrows():
            return (
                f"{shortened(self.plan.frame['product'][row])} has the least room: "
                f"{'the line is overloaded' if edge['of_the_line'] else 'its plan stops working'} "
                f"if its {SCENARIO_LABELS.in_sentence(edge['input'])} "
                f"{'rises' if edge['change'] > 0 else 'falls'} by "
                f"{format_number(100 * abs(edge['change']), 2)} %, from {format_number(edge['today'])} to "
                f"{format_number(edge['edge'])}."
            )
        return ""

    def section(self) -> Section:
        plan, edges = self.plan, self._edges
        columns = {
            "Nearest limit": edges["input"].map(lambda name: INPUTS[name].label).astype(str),
            "Today": edges["today"],
            "Limit": edges["edge"],
            "Change (%)": 100 * edges["change"],
            f"Highest demand that works ({INPUTS['demand'].unit(plan.units)})": edges["demand"],
        }
        opening = (
            "A plan stops working when the run and the rework of the worst lot can no longer keep "
            "up with demand. The table names the input that needs to move least for that, and "
            "the limit at which it happens. Several that move together get there sooner. Policy "
            "n+1 stands for a plan with an early shipment, and policy n for one without."
        )
        if line := plan.line:
            columns["What fails"] = edges["of_the_line"].map({True: "the line", False: "its plan"})
            opening += (
                " The line may be overloaded first. If every demand rises by "
                f"{format_percent(1 / line.loads.sum() - 1)}, it has no time left for any setup."
            )
        table = with_policies(plan, columns, self._policies)
        blocks: list[Block] = self._other_demands(plan.best.plans) if plan.best else []
        if count := self._breaks_a_limit.sum():
            names = map(shortened, plan.frame["product"][self._breaks_a_limit])
            blocks.append(
                f"If demand is {format_percent(SPREAD)} off, the plan breaks a limit for "
                f"{first_few(names, count, 20)}: a lot then lasts too long, or a shipment grows too "
                "large. Plan those again when demand changes."
            )
        released = table.assign(**{"Room in demand (%)": 100 * edges["room_in_demand"]})
        title = "When each plan stops working"
        blocks += [opening, *product_table("edges", title, table, for_programs=released)]
        return Section("How far the plans can be trusted", blocks)

    def _other_demands(self, plans: BestPlans) -> list[Block]:
        """The saving against the plans in use, if both are held while demand moves."""
        units, is_compared = self.plan.units, np.isfinite(plans.saving)
        if not plans.saving[is_compared].any():
            return []
        lower, higher = (_saving_at(plans, factor) for factor in _FACTORS)
        sentence = (
            f"If every demand is {format_percent(SPREAD)} lower, the same plans save "
            f"{units.money(np.nansum(lower))} {units.per_time} against those in use. If it is "
            f"{format_percent(SPREAD)} higher, they save {units.money(np.nansum(higher))}"
        )
        if failing := int((is_compared & np.isnan(higher)).sum()):
            sentence += f", without {counted(failing, 'product')} for which a plan then fails"
        columns = {
            f"Saving at {format_percent(SPREAD)} less demand": pd.Series(lower),
            "Saving at today's demand": pd.Series(plans.saving),
            f"Saving at {format_percent(SPREAD)} more demand": pd.Series(higher),
        }
        table = with_products(self.plan, columns)[is_compared]
        table = table.sort_values("Saving at today's demand", ascending=False, kind="stable")
        return [f"{sentence}.", *product_table("demand", "The saving if demand changes", table)]


def _with_demand(plans: BestPlans, factor: float) -> Columns:
    return plans.inputs | {"demand": factor * plans.inputs["demand"]}


def _saving_at(plans: BestPlans, factor: float) -> Floats:
    inputs = _with_demand(plans, factor)
    in_use, best = (price_plans(inputs, *each[:3])[0] for each in (plans.in_use, plans.best))
    return np.asarray(in_use.cost - best.cost)
