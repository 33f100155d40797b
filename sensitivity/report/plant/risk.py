"""How far a plant's plans can be trusted: when each stops working, and what demand does to it."""

from functools import cached_property

import numpy as np
import pandas as pd

from sensitivity.analysis.sampling.default_ranges import DEFAULT_SPREAD
from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_number,
    format_percent,
    shorten_name,
)
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.best_plans import (
    BestPlans,
    PlanFigures,
    ProductColumns,
    price_plans,
)
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.units import format_money_per_time
from sensitivity.planning.table_plan import TablePlan
from sensitivity.report.content import ContentBlock, Section
from sensitivity.report.plant.tables import (
    product_table_blocks,
    with_products,
    with_products_and_policies,
)
from sensitivity.values import Floats, Mask

_LOWER_DEMAND = 1 - DEFAULT_SPREAD
_HIGHER_DEMAND = 1 + DEFAULT_SPREAD
_MOST_NAMED_PRODUCTS = 20


class PlantRisk:
    """How much room the plans of a plant have. The opening answer and a section both tell it."""

    def __init__(self, plan: TablePlan) -> None:
        self._plan = plan
        self._policies = plan.frame["policy" if plan.line else "best_policy"]

    @property
    def fragile_count(self) -> int:
        """How many plans fail or break a limit within the usual range of their demand."""
        edges = self._nearest_edges
        failing_rows = edges.index[edges["room_in_demand"] <= DEFAULT_SPREAD]
        breaking_rows = np.flatnonzero(self._breaks_a_limit).tolist()
        return len({*failing_rows, *breaking_rows})

    def describe_weakest_plan(self) -> str:
        """Name the product whose plan has the least room, if any product has a plan."""
        if self._nearest_edges.empty:
            return ""
        edge = self._nearest_edges.iloc[0]
        product = shorten_name(self._plan.frame["product"][edge.name])
        outcome = "the line is overloaded" if edge["overloads_line"] else "its plan stops working"
        moves = "rises" if edge["change"] > 0 else "falls"
        return (
            f"{product} has the least room: {outcome} if its "
            f"{SCENARIO_LABELS.in_sentence(edge['input'])} {moves} by "
            f"{format_number(100 * abs(edge['change']), 2)} %, "
            f"from {format_number(edge['base_value'])} to {format_number(edge['edge'])}."
        )

    def build_section(self) -> Section:
        blocks = [*self._saving_blocks(), self._describe_broken_limits(), *self._edge_blocks()]
        return Section("How far the plans can be trusted", blocks)

    @cached_property
    def _nearest_edges(self) -> pd.DataFrame:
        return _find_nearest_edges(self._plan, self._policies)

    @cached_property
    def _breaks_a_limit(self) -> Mask:
        """Whether each recommended plan breaks a limit if it is held while demand moves."""
        if self._plan.recommended is None:
            return np.zeros(0, bool)
        plans = self._plan.recommended.plans
        breaches: list[Mask] = []
        for factor in (_LOWER_DEMAND, _HIGHER_DEMAND):
            _, broken_limits = _price_held(plans.best, _scale_demand(plans.inputs, factor))
            breaches += [broken_limits[name] for name in LIMITS]
        return np.asarray(np.any(breaches, axis=0))

    def _saving_blocks(self) -> list[ContentBlock]:
        """The saving against the plans in use, if both are held while demand moves."""
        if not self._plan.recommended:
            return []
        plans = self._plan.recommended.plans
        units = self._plan.units
        is_compared = np.isfinite(plans.saving)
        if not plans.saving[is_compared].any():
            return []
        at_lower = _saving_at_demand(plans, _LOWER_DEMAND)
        at_higher = _saving_at_demand(plans, _HIGHER_DEMAND)
        spread = format_percent(DEFAULT_SPREAD)
        text = (
            f"If every demand is {spread} lower, the same plans save "
            f"{format_money_per_time(np.nansum(at_lower), units)} against those in use. If it is "
            f"{spread} higher, they save {units.money(np.nansum(at_higher))}"
        )
        if failing_count := int((is_compared & np.isnan(at_higher)).sum()):
            text += (
                f", without {format_count(failing_count, 'product')} for which a plan then fails"
            )

        base_header = "Saving at today's demand"
        columns = {
            f"Saving at {spread} less demand": pd.Series(at_lower),
            base_header: pd.Series(plans.saving),
            f"Saving at {spread} more demand": pd.Series(at_higher),
        }
        frame = with_products(self._plan, columns)[is_compared]
        frame = frame.sort_values(base_header, ascending=False, kind="stable")
        return [f"{text}.", *product_table_blocks("demand", "The saving if demand changes", frame)]

    def _describe_broken_limits(self) -> str:
        count = self._breaks_a_limit.sum()
        if not count:
            return ""
        products = map(shorten_name, self._plan.frame["product"][self._breaks_a_limit])
        return (
            f"If demand is {format_percent(DEFAULT_SPREAD)} off, the plan breaks a limit for "
            f"{format_first_few(products, count, _MOST_NAMED_PRODUCTS)}: a lot then lasts too "
            "long, or a shipment grows too large. Plan those again when demand changes."
        )

    def _edge_blocks(self) -> list[ContentBlock]:
        plan = self._plan
        edges = self._nearest_edges
        demand_unit = INPUTS["demand"].unit(plan.units)
        columns = {
            "Nearest limit": edges["input"].map(lambda name: INPUTS[name].label).astype(str),
            "Today": edges["base_value"],
            "Limit": edges["edge"],
            "Change (%)": 100 * edges["change"],
            f"Highest demand that works ({demand_unit})": edges["highest_demand"],
        }
        explanation = (
            "A plan stops working when the run and the rework of the worst lot can no longer keep "
            "up with demand. The table names the input that needs to move least for that, and "
            "the limit at which it happens. Several that move together get there sooner. Policy "
            "n+1 stands for a plan with an early shipment, and policy n for one without."
        )
        if plan.line:
            what_fails = {True: "the line", False: "its plan"}
            columns["What fails"] = edges["overloads_line"].map(what_fails)
            explanation += (
                " The line may be overloaded first. If every demand rises by "
                f"{format_percent(1 / plan.line.loads.sum() - 1)}, it has no time left for any "
                "setup."
            )
        frame = with_products_and_policies(plan, columns, self._policies)
        csv_frame = frame.assign(**{"Room in demand (%)": 100 * edges["room_in_demand"]})
        title = "When each plan stops working"
        return [explanation, *product_table_blocks("edges", title, frame, csv_frame=csv_frame)]


def _find_nearest_edges(plan: TablePlan, policies: pd.Series) -> pd.DataFrame:
    """For each product with a plan, find the input that needs to move least for the plan to fail.

    The product with the least room comes first. `change` and `room_in_demand` are shares of the
    base value.
    """
    # These frames have a row for each product, and a column for each input that has an edge.
    base_values, edges = plan.rows.feasibility_edges((policies == "n_plus_1").to_numpy())
    edges = edges.mask(policies.isna(), axis="index")
    overloads_line = pd.DataFrame(False, edges.index, edges.columns)
    if plan.line:
        factors = pd.DataFrame(plan.line.overload_factors()).reindex(columns=base_values.columns)
        line_edges = base_values * factors
        plan_fails_first = (edges - base_values).abs() <= (line_edges - base_values).abs()
        overloads_line = line_edges.notna() & ~plan_fails_first
        edges = edges.mask(overloads_line, line_edges)
    changes = (edges / base_values - 1).dropna(how="all")

    nearest_cells = list(zip(changes.index, changes.abs().idxmin(axis=1), strict=True))
    frames = {
        "base_value": base_values,
        "edge": edges,
        "change": changes,
        "overloads_line": overloads_line,
    }
    nearest = pd.DataFrame(
        {key: frame.stack().loc[nearest_cells].to_numpy() for key, frame in frames.items()},
        changes.index,
    )
    nearest = nearest.assign(
        input=["defect_high" if name == "worst_rate" else name for _, name in nearest_cells],
        highest_demand=edges["demand"][changes.index],
        room_in_demand=changes["demand"],
    )
    return nearest.sort_values("change", key=abs, kind="stable")


def _scale_demand(inputs: ProductColumns, factor: float) -> ProductColumns:
    return inputs | {"demand": factor * inputs["demand"]}


def _price_held(plans: PlanFigures, inputs: ProductColumns) -> tuple[PlanFigures, dict[str, Mask]]:
    """Price unchanged plans at other inputs, and find the limits that they break there."""
    return price_plans(inputs, plans.has_early_shipment, plans.installments, plans.lot_size)


def _saving_at_demand(plans: BestPlans, factor: float) -> Floats:
    inputs = _scale_demand(plans.inputs, factor)
    in_use, _ = _price_held(plans.in_use, inputs)
    best, _ = _price_held(plans.best, inputs)
    return np.asarray(in_use.cost - best.cost)
