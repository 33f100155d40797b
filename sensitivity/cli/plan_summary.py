"""Prints the plan for a table of products, as `sensitivity plan` shows it in a terminal."""

from sensitivity.cli.terminal import print_heading, print_paragraph, print_table
from sensitivity.formatting import format_count, format_number, shorten_name
from sensitivity.model.epq import comparison
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording import summary
from sensitivity.planning.wording.recommended import RecommendedPlans

_MOST_PRODUCTS_SHOWN = 30
_MOST_REASONS_SHOWN = 10
_SIGNIFICANT_DIGITS = 3
_TEXT_COLUMNS = (0, 1)  # the product, and its plan or policy

# The columns of the comparison of policies, and the header under which each is printed.
_COMMON_HEADERS = {
    "recommended_lot_size": "Lot size",
    "items_delivered": "Delivered",
    "recommended_installments": "Installments",
}
_OWN_LINE_HEADERS = {
    "cycle_days": "Cycle, days",
    "cost_n": "Cost, n",
    "cost_n_plus_1": "Cost, n+1",
    "saving": "Saving",
}
_SHARED_LINE_HEADERS = {
    "run_starts_day": "Run starts, day",
    "line_load": "Load, %",
    "recommended_cost": "Cost",
    "cost_alone": "Cost alone",
    "saving_against_today": "Saving against today",
}


def print_plan_summary(plan: TablePlan, *, is_saved: bool) -> None:
    """Print the recommendations, and then the comparison of policies.

    It ends with the heading of the plan's notes, which the caller prints. `is_saved` says whether a
    file holds the whole plan.
    """
    where_to_see_all = "The file lists all." if is_saved else "To see all, add -o plan.xlsx."
    for sentence in summary.lead_sentences(plan):
        print_paragraph(sentence)
    if plan.warnings:
        print_paragraph(
            f"Before you act on this, read the {format_count(len(plan.warnings), 'warning')} above."
        )
    if plan.recommended:
        if plan.recommended.plans.is_allowed.any():
            _print_recommendations(plan.recommended, where_to_see_all)
        print_heading(comparison.COMPARISON_TITLE)
    for sentence in summary.comparison_sentences(plan):
        print_paragraph(sentence)
    print()
    _print_policies(plan, where_to_see_all)
    _print_infeasibility_reasons(plan, where_to_see_all)
    print_heading("What was understood from the file")


def _print_recommendations(recommended: RecommendedPlans, where_to_see_all: str) -> None:
    shown_rows = recommended.ranked_rows[:_MOST_PRODUCTS_SHOWN]
    frame = recommended.page_table(shown_rows)
    table = [list(frame)]
    for product, *values in frame.itertuples(index=False):
        table.append([shorten_name(product), *map(_format_cell, values)])
    print()
    print_table(table, left_aligned=_TEXT_COLUMNS)
    hidden_count = len(recommended.names) - len(shown_rows)
    if hidden_count > 0:
        print_paragraph(f"… and {hidden_count:,} more. {where_to_see_all}")

    print()
    print_paragraph(recommended.legend())
    for row, note in zip(shown_rows, recommended.product_notes(shown_rows), strict=True):
        if note:
            print_paragraph(f"{shorten_name(recommended.names[row])}: {note}")


def _print_policies(plan: TablePlan, where_to_see_all: str) -> None:
    if plan.line:  # its products stay in the order of their turns on the line
        shown = plan.frame.head(_MOST_PRODUCTS_SHOWN)
        shown = shown.assign(line_load=100 * shown["line_load"])
    else:
        shown = summary.rank_products(plan).head(_MOST_PRODUCTS_SHOWN)

    headers = _policy_headers(plan)
    table = [["Product", "Policy", *headers.values()]]
    for _, row in shown.iterrows():
        policy = summary.SHORT_POLICIES.get(row["policy"], "none")
        numbers = [format_number(row[column], _SIGNIFICANT_DIGITS) for column in headers]
        table.append([shorten_name(row["product"]), policy, *numbers])
    print_table(table, left_aligned=_TEXT_COLUMNS)
    hidden_count = len(plan.frame) - len(shown)
    if hidden_count > 0:
        print_paragraph(f"… and {hidden_count:,} more. {where_to_see_all}")


def _policy_headers(plan: TablePlan) -> dict[str, str]:
    """The header of each column to print, of those that this plan has."""
    candidates = _COMMON_HEADERS | (_SHARED_LINE_HEADERS if plan.line else _OWN_LINE_HEADERS)
    headers = {
        column: header for column, header in candidates.items() if column in plan.result_columns
    }
    if "items_delivered" in headers:  # with scrap, a lot delivers fewer items than it starts
        headers["recommended_lot_size"] = "Lot started"
    return headers


def _print_infeasibility_reasons(plan: TablePlan, where_to_see_all: str) -> None:
    infeasible = plan.frame[plan.frame["status"] != 0]
    if len(infeasible):
        print()
    for _, row in infeasible.head(_MOST_REASONS_SHOWN).iterrows():
        print_paragraph(f"{shorten_name(row['product'])}: {row['reason']}")
    hidden_count = len(infeasible) - _MOST_REASONS_SHOWN
    if hidden_count > 0:
        print_paragraph(
            f"… and {hidden_count:,} more with an infeasible policy. {where_to_see_all}"
        )


def _format_cell(value: str | float) -> str:
    return value if isinstance(value, str) else format_number(value, _SIGNIFICANT_DIGITS)
