"""A plan as the terminal shows it."""

from typing import Any

from sensitivity.cli.terminal import print_heading, print_paragraph, print_table
from sensitivity.formatting import counted, format_number, shortened
from sensitivity.model.epq import comparison
from sensitivity.planning import summary
from sensitivity.planning.recommended import RecommendedPlans
from sensitivity.planning.table_plan import TablePlan

_MOST_PRODUCTS, _MOST_REASONS = 30, 10
_FIGURES = {
    "recommended_lot_size": "Lot size",
    "items_delivered": "Delivered",
    "recommended_installments": "Installments",
}
_ALONE = {
    "cycle_days": "Cycle, days",
    "cost_n": "Cost, n",
    "cost_n_plus_1": "Cost, n+1",
    "saving": "Saving",
}
_ON_A_LINE = {
    "run_starts_day": "Run starts, day",
    "line_load": "Load, %",
    "recommended_cost": "Cost",
    "cost_alone": "Cost alone",
    "saving_against_today": "Saving against today",
}


def records(plan: TablePlan) -> list[dict[str, Any]]:
    frame = plan.frame[["product", *plan.results]]
    counts = {name: "Int64" for name in frame if "installments" in name and "cost" not in name}
    frame = frame.astype(counts).astype(object)
    return list(frame.where(frame.notna(), None).to_dict("records"))


def print_summary(plan: TablePlan, *, is_saved: bool) -> None:
    where = "The file lists all." if is_saved else "To see all, add -o plan.xlsx."
    for sentence in summary.lead_sentences(plan):
        print_paragraph(sentence)
    if plan.doubts:
        print_paragraph(
            f"Before you act on this, read the {counted(len(plan.doubts), 'warning')} above."
        )
    if plan.best and plan.best.plans.is_allowed.any():
        _print_recommendations(plan.best, where)
    if plan.best:
        print_heading(comparison.COMPARISON_TITLE)
    for sentence in summary.comparison(plan):
        print_paragraph(sentence)
    print()
    _print_policies(plan, where)
    _print_reasons(plan, where)
    print_heading("What was understood from the file")


def _print_recommendations(best: RecommendedPlans, where: str) -> None:
    shown = best.ranked[:_MOST_PRODUCTS]
    frame = best.two_rows_each(shown)
    rows = [
        [
            shortened(name),
            *(each if isinstance(each, str) else format_number(each, 3) for each in cells),
        ]
        for name, *cells in frame.itertuples(index=False)
    ]
    print()
    print_table([list(frame), *rows], left=(0, 1))
    if len(best.names) > len(shown):
        print_paragraph(f"… and {len(best.names) - len(shown):,} more. {where}")
    print()
    print_paragraph(best.legend())
    for row, remark in zip(shown, best.remarks(shown), strict=True):
        if remark:
            print_paragraph(f"{shortened(best.names[row])}: {remark}")


def _print_policies(plan: TablePlan, where: str) -> None:
    frame = plan.frame
    if plan.line:  # in the order of their turns
        ranked = frame.head(_MOST_PRODUCTS).assign(line_load=lambda rows: 100 * rows["line_load"])
    else:
        ranked = summary.ranked(plan).head(_MOST_PRODUCTS)
    figures = _FIGURES | (_ON_A_LINE if plan.line else _ALONE)
    figures = {name: label for name, label in figures.items() if name in plan.results}
    if "items_delivered" in figures:
        figures["recommended_lot_size"] = "Lot started"
    rows = [
        [shortened(row["product"]), summary.SHORT_POLICIES.get(row["policy"], "none")]
        + [format_number(row[name], 3) for name in figures]
        for _, row in ranked.iterrows()
    ]
    print_table([["Product", "Policy", *figures.values()], *rows], left=(0, 1))
    if len(frame) > len(ranked):
        print_paragraph(f"… and {len(frame) - len(ranked):,} more. {where}")


def _print_reasons(plan: TablePlan, where: str) -> None:
    frame = plan.frame
    infeasible = frame[frame["status"] != 0]
    if len(infeasible):
        print()
    for _, row in infeasible.head(_MOST_REASONS).iterrows():
        print_paragraph(f"{shortened(row['product'])}: {row['reason']}")
    if len(infeasible) > _MOST_REASONS:
        rest = len(infeasible) - _MOST_REASONS
        print_paragraph(f"… and {rest:,} more with an infeasible policy. {where}")
