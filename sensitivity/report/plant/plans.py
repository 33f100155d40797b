"""The sections that list each product's plan: as recommended, as compared, and on a shared line."""

from functools import partial

import numpy as np
import pandas as pd

from sensitivity import plot
from sensitivity.formatting import format_count, format_percent, shorten_name
from sensitivity.model.epq.comparison import COMPARISON_TITLE
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording import summary
from sensitivity.planning.wording.recommended import RecommendedPlans
from sensitivity.plot import savings_chart
from sensitivity.report.content import ContentBlock, Picture, ReportTable, Section
from sensitivity.report.plant.tables import (
    MOST_PRODUCTS,
    money_unit,
    product_table_blocks,
    with_products_and_policies,
)

_TITLE = "The plans"
_AGAINST_PLANS_IN_USE = "against the plans in use"
_OPEN_PLAN_ROWS = 40
_MOST_BARS = 15


def build_recommended(plan: TablePlan, best: RecommendedPlans) -> Section:
    """The recommended plan of each product, beside its plan in use."""
    rows = best.ranked_rows[:MOST_PRODUCTS]
    savings = pd.Series(best.plans.saving, best.names).iloc[best.ranked_rows]
    warnings = pd.DataFrame(
        {"Product": savings.index[: len(rows)], "Remark": best.product_notes(rows)}
    )
    warnings = warnings[warnings["Remark"] != ""]
    title = "Each product's plan"
    if len(rows) < len(savings):
        title += f": the first {len(rows):,} of {len(savings):,}"
    blocks: list[ContentBlock] = [
        best.legend(),
        ReportTable("plans", title, best.page_table(rows), digits=3, open_rows=_OPEN_PLAN_ROWS),
        *product_table_blocks("limits", "Limits, and what to check", warnings),
        *_largest_savings_blocks(plan, savings[savings > 0], _AGAINST_PLANS_IN_USE),
    ]
    return Section(_TITLE, blocks)


def build_comparison(plan: TablePlan, ranked: pd.DataFrame) -> Section:
    """The two policies for each product. On a shared line, these are the line's own plans.

    `ranked` holds the plan's rows, with the largest saving first.
    """
    blocks: list[ContentBlock] = [
        *summary.comparison_sentences(plan),
        "A lot size counts the items started, and the installments are without the early "
        "shipment. Where the saving of n+1 is below 0, policy n is cheaper; where it is a "
        "dash, policy n+1 is not feasible.",
    ]
    # In any other case, the section of recommended plans has the chart.
    if plan.line or not plan.is_against_today:
        savings = ranked.set_index("product")[summary.ranking_column(plan)]
        savings = savings[savings > ROUNDING_TOLERANCE * ranked["cost_n"].to_numpy()]
        how = _AGAINST_PLANS_IN_USE if plan.is_against_today else "by policy n+1 over policy n"
        blocks += _largest_savings_blocks(plan, savings, how)
    blocks += _comparison_table_blocks(plan, ranked)
    blocks += _infeasible_table_blocks(plan)
    return Section(_TITLE if plan.line else COMPARISON_TITLE, blocks)


def build_shared_line(plan: TablePlan) -> Section:
    """One cycle of the shared line, and each product's turn in it."""
    frame = plan.frame
    picture = Picture(
        "timeline",
        "One cycle",
        partial(plot.timeline, frame),
        plan.answer[1],
        "Timeline of one cycle, with each product's setup, run, rework and shipments.",
    )
    columns = {
        "Run starts (day)": frame["run_starts_day"],
        "Run ends (day)": frame["run_ends_day"],
        "Rework ends (day)": frame["rework_ends_day"],
        "Load (%)": 100 * frame["line_load"],
        f"Cost on the line ({money_unit(plan)})": frame["recommended_cost"],
        f"Cost alone ({money_unit(plan)})": frame["cost_alone"],
    }
    turns = with_products_and_policies(plan, columns)
    table = product_table_blocks("line", "Products, in the order of their turns", turns)
    return Section("The shared line", [picture, *table])


def _largest_savings_blocks(plan: TablePlan, savings: pd.Series, how: str) -> list[ContentBlock]:
    """A chart of the savings, which come largest first. `how` completes its label "Saved …"."""
    if len(savings) < 2:
        return []
    top_fifth = savings.head(max(1, min(len(savings) // 5, _MOST_BARS)))
    leaders = (
        f"the first {len(top_fifth)}" if len(top_fifth) > 1 else shorten_name(savings.index[0])
    )
    label = f"Saved {how} ({money_unit(plan)})"
    picture = Picture(
        "savings",
        "The largest savings",
        partial(savings_chart.savings, savings.head(_MOST_BARS), label),
        f"Of the savings of {format_count(len(savings), 'product')}, "
        f"{format_percent(top_fifth.sum() / savings.sum())} come from {leaders}.",
        "Bar chart of the saving of each product, largest first.",
    )
    return [picture]


def _comparison_table_blocks(plan: TablePlan, ranked: pd.DataFrame) -> list[ContentBlock]:
    unit = money_unit(plan)
    is_early = ranked["policy"] == "n_plus_1"
    columns = {}
    if plan.is_against_today:
        columns[f"Against today ({unit})"] = ranked["saving_against_today"]
    columns |= {
        f"Saving of n+1 ({unit})": ranked["saving"],
        "Lot size": ranked["recommended_lot_size"],
        "Installments": ranked["recommended_installments"],
        "Cycle (days)": ranked["cycle_days"],
        f"Cost ({unit})": ranked["cost_n_plus_1"].where(is_early, ranked["cost_n"]),
    }
    if plan.is_against_today:
        columns["Plan in use"] = _judge_plans_in_use(plan)[ranked.index]
    without_early_header = f"{summary.WITHOUT_EARLY_LABEL} ({unit})"
    if ranked["saving_without_early"].notna().any():
        columns[without_early_header] = ranked["saving_without_early"]

    frame = with_products_and_policies(plan, columns)
    return product_table_blocks(
        "products",
        "Products, largest saving first",
        frame,
        folded=not plan.line,
        csv_frame=frame.rename(columns={without_early_header: f"Less if no early ({unit})"}),
    )


def _judge_plans_in_use(plan: TablePlan) -> pd.Series:
    """Say in a word what becomes of each plan in use, by the recommendation or on the line."""
    conditions = {
        "not given": ~plan.rows.has_plan_in_use,
        "not feasible": plan.frame["cost_today"].isna(),
    }
    if plan.recommended:
        conditions["keep"] = plan.recommended.plans.is_kept
    return pd.Series(np.select(list(conditions.values()), list(conditions), default="change"))


def _infeasible_table_blocks(plan: TablePlan) -> list[ContentBlock]:
    infeasible = plan.frame[plan.frame["status"] != 0].sort_values("status", kind="stable")
    columns = {"Why, and what would mend it": infeasible["reason"].astype(str)}
    frame = with_products_and_policies(plan, columns)
    return product_table_blocks("infeasible", "Products for which a policy is not feasible", frame)
