"""A plan in sentences, for the terminal and the plant's page alike."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from sensitivity.formatting import counted, number, shortened, some
from sensitivity.model.model import TIE
from sensitivity.planning.plan import Plan

SHORT_POLICIES = {"n": "n", "n_plus_1": "n+1"}
COMPARISONS = {"saving_against_today": "Against today", "saving_without_early": "Less if no early"}


def ranking(plan: Plan) -> str:
    """The saving that counts: against the plans in use, if they are given."""
    return "saving_against_today" if plan.is_against_today else "saving"


def ranked(plan: Plan) -> pd.DataFrame:
    return plan.frame.sort_values(ranking(plan), ascending=False, kind="stable")


def lead(plan: Plan) -> Iterator[str]:
    """A line's answer, and the plans that a reader takes the saving to be against."""
    frame, units = plan.frame, plan.units

    def total(savings: Any) -> str:
        return f"{units.money(savings.sum())} {units.per_time}"

    def named(rows: Any) -> str:
        return some(map(shortened, rows["product"]), len(rows), 5)

    yield from plan.answer
    if plan.is_against_today:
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
        if len(failing := frame[savings.isna() & plan.rows.has_plan_in_use]):
            sentence += f" The plan in use is not feasible for {named(failing)}."
        if len(unknown := frame[~plan.rows.has_plan_in_use]):
            sentence += f" No plan in use is given for {named(unknown)}."
        yield sentence
    if len(plain := frame[frame["saving_without_early"].notna()]):
        yield (
            f"With the installments entered and no early shipment, "
            f"{counted(len(plain), 'product')} would cost {total(plain['saving_without_early'])} "
            f"less than recommended: {named(plain.nlargest(len(plain), 'saving_without_early'))}."
        )


def verdict(plan: Plan) -> str:
    frame, units = plan.frame, plan.units
    cost_unit = f"{units.currency} per {units.time_unit}".strip()
    early, plain = (frame["policy"] == policy for policy in ("n_plus_1", "n"))
    if len(frame) and not (early | plain).any():
        return f"Neither policy is feasible for {len(frame):,} of {counted(len(frame), 'product')}."
    said = f"policy n+1 is cheaper for {early.sum():,} of {counted(len(frame), 'product')}"
    if early.any():
        saving = frame["saving"][early].sum()
        share = number(100 * saving / frame["cost_n"][early].sum(), 2)
        said += f", and saves {units.money(saving)} {units.per_time} over policy n"
        if (frame["installments_n"] == frame["installments_n_plus_1"] + 1)[early].all():
            said += " with one installment more"
        said += f" ({share} % of their total cost)"
    if stuck := (~early & ~plain).sum():
        said += f". Neither policy is feasible for {stuck:,}"
    said = f"At that cycle, {said}" if plan.line else said[0].upper() + said[1:]
    return f"{said}. Costs are {'in ' * bool(units.currency)}{cost_unit}."
