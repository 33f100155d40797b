"""A plan as the terminal shows it."""

from typing import Any

from sensitivity.cli.terminal import print_paragraph, print_table
from sensitivity.formatting import number, shortened
from sensitivity.planning import summary
from sensitivity.planning.plan import Plan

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
}


def records(plan: Plan) -> list[dict[str, Any]]:
    frame = plan.frame[["product", *plan.results]]
    counts = {name: "Int64" for name in frame if "installments" in name}
    frame = frame.astype(counts).astype(object)
    return list(frame.where(frame.notna(), None).to_dict("records"))


def print_summary(plan: Plan, *, is_saved: bool) -> None:
    frame = plan.frame
    for sentence in (*summary.lead(plan), summary.verdict(plan)):
        print_paragraph(sentence)
    print()

    if plan.line:  # in the order of their turns
        ranked = frame.head(_MOST_PRODUCTS).assign(line_load=lambda rows: 100 * rows["line_load"])
    else:
        ranked = summary.ranked(plan).head(_MOST_PRODUCTS)
    figures = {
        name: label
        for name, label in (
            _FIGURES | (_ON_A_LINE if plan.line else _ALONE) | summary.COMPARISONS
        ).items()
        if name in plan.results and (name not in summary.COMPARISONS or ranked[name].notna().any())
    }
    if "items_delivered" in figures:
        figures["recommended_lot_size"] = "Lot started"
    rows = [
        [shortened(row["product"]), summary.SHORT_POLICIES.get(row["policy"], "none")]
        + [number(row[name], 3) for name in figures]
        for _, row in ranked.iterrows()
    ]
    print_table([["Product", "Policy", *figures.values()], *rows], left=(0, 1))
    where = "The file lists all." if is_saved else "To see all, add -o plan.xlsx."
    if len(frame) > len(ranked):
        print_paragraph(f"… and {len(frame) - len(ranked):,} more. {where}")
    print()

    infeasible = frame[frame["status"] != 0]
    for _, row in infeasible.head(_MOST_REASONS).iterrows():
        print_paragraph(f"{shortened(row['product'])}: {row['reason']}")
    if len(infeasible) > _MOST_REASONS:
        rest = len(infeasible) - _MOST_REASONS
        print_paragraph(f"… and {rest:,} more with an infeasible policy. {where}")
    if len(infeasible):
        print()
