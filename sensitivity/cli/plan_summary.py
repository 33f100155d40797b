"""A plan as the terminal shows it."""

from collections.abc import Iterator
from typing import Any

from sensitivity.cli.terminal import print_paragraph, print_table
from sensitivity.formatting import counted, number, shortened, some
from sensitivity.model.model import TIE
from sensitivity.planning.plan import Plan

_MOST_PRODUCTS, _MOST_REASONS = 30, 10
_POLICIES = {"n": "n", "n_plus_1": "n+1"}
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
_COMPARISONS = {"saving_against_today": "Against today", "saving_without_early": "Less if no early"}
_ON_A_LINE = {
    "run_starts_day": "Run starts, day",
    "line_load": "Load, %",
    "recommended_cost": "Cost",
    "cost_alone": "Cost alone",
}


def lead(plan: Plan) -> Iterator[str]:
    """A line's answer, and the plans that a reader takes the saving to be against."""
    frame, units = plan.frame, plan.units

    def total(savings: Any) -> str:
        return f"{units.money(savings.sum())} {units.per_time}"

    def named(rows: Any) -> str:
        return some(map(shortened, rows["product"]), len(rows), 5)

    yield from plan.answer
    if "cost_today" in plan.results:
        savings, noise = frame["saving_against_today"], TIE * frame["cost_today"]
        gains, losses = savings[savings > noise], frame[savings < -noise]
        changed = counted(len(gains), "product")
        sentence = f"Against the plans in use, changing {changed} saves {total(gains)}."
        if not len(gains):
            sentence = "Against the plans in use, no recommended plan saves anything."
        if plan.line:  # no product can keep its plan by itself
            change = f"saves {total(savings)}" if savings.sum() >= 0 else f"loses {total(-savings)}"
            sentence = (
                f"Against the plans in use, each priced on its own, the line's plan {change}."
            )
        elif len(losses):
            sentence += f" Keep the plan in use for {named(losses)}: it is cheaper."
        if len(unpriced := frame[savings.isna()]):
            sentence += f" No plan in use is given, or it is not feasible, for {named(unpriced)}."
        yield sentence
    if len(plain := frame[frame["saving_without_early"].notna()]):
        yield (
            f"With the installments entered and no early shipment, "
            f"{counted(len(plain), 'product')} would cost {total(plain['saving_without_early'])} "
            f"less than recommended: {named(plain.nlargest(len(plain), 'saving_without_early'))}."
        )


def records(plan: Plan) -> list[dict[str, Any]]:
    frame = plan.frame[["product", *plan.results]]
    counts = {name: "Int64" for name in frame if "installments" in name}
    frame = frame.astype(counts).astype(object)
    return list(frame.where(frame.notna(), None).to_dict("records"))


def _verdict(plan: Plan) -> str:
    frame, units = plan.frame, plan.units
    cost_unit = f"{units.currency} per {units.time_unit}".strip()
    early, plain = (frame["policy"] == policy for policy in ("n_plus_1", "n"))
    verdict = f"policy n+1 is cheaper for {early.sum():,} of {counted(len(frame), 'product')}"
    if early.any():
        saving = frame["saving"][early].sum()
        share = number(100 * saving / frame["cost_n"][early].sum(), 2)
        verdict += f", and saves {units.money(saving)} {units.per_time} over policy n"
        if (frame["installments_n"] == frame["installments_n_plus_1"] + 1)[early].all():
            verdict += " with one installment more"
        verdict += f" ({share} % of their total cost)"
    if stuck := (~early & ~plain).sum():
        verdict += f". Neither policy is feasible for {stuck:,}"
    verdict = f"At that cycle, {verdict}" if plan.line else verdict[0].upper() + verdict[1:]
    return f"{verdict}. Costs are {'in ' * bool(units.currency)}{cost_unit}."


def print_summary(plan: Plan, *, is_saved: bool) -> None:
    frame = plan.frame
    for sentence in (*lead(plan), _verdict(plan)):
        print_paragraph(sentence)
    print()

    if plan.line:  # in the order of their turns
        ranked = frame.head(_MOST_PRODUCTS).assign(line_load=lambda rows: 100 * rows["line_load"])
    else:
        ranking = "saving_against_today" if "cost_today" in plan.results else "saving"
        ranked = frame.sort_values(ranking, ascending=False, kind="stable").head(_MOST_PRODUCTS)
    figures = {
        name: label
        for name, label in (_FIGURES | (_ON_A_LINE if plan.line else _ALONE) | _COMPARISONS).items()
        if name in plan.results and (name not in _COMPARISONS or ranked[name].notna().any())
    }
    if "items_delivered" in figures:
        figures["recommended_lot_size"] = "Lot started"
    rows = [
        [shortened(row["product"]), _POLICIES.get(row["policy"], "none")]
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
