"""A table's plan in sentences, for the terminal, the workbook and the plant's page alike."""

from collections.abc import Iterator

import pandas as pd

from sensitivity.formatting import counted, first_few, format_number, shortened
from sensitivity.model.epq.comparison import IS_NO_ADVICE, POLICIES_EXPLAINED
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE
from sensitivity.planning.table_plan import TablePlan

SHORT_POLICIES = {"n": "n", "n_plus_1": "n+1"}
WITHOUT_EARLY = "Saved by dropping the early shipment"


def ranked(plan: TablePlan) -> pd.DataFrame:
    """By the saving of policy n+1; on a line, against the plans in use if they are given."""
    return plan.frame.sort_values(ranking(plan), ascending=False, kind="stable")


def ranking(plan: TablePlan) -> str:
    return "saving_against_today" if plan.line and plan.is_against_today else "saving"


def lead_sentences(plan: TablePlan) -> Iterator[str]:
    """What to do, and what it saves."""
    first, *others = plan.answer or [""]
    yield from filter(None, [first])
    if plan.line:
        yield from plan.line.breaches
    yield from others
    if plan.line and plan.is_against_today:
        yield _line_against_today(plan)
    if unused := plan.unused_numbers:
        yield (
            f"The numbers under {first_few(unused, len(unused), 12)} were not used. If one of them is a "
            "limit or an input, say so with --column."
        )


def _line_against_today(plan: TablePlan) -> str:
    """No product can keep its plan by itself, so losses count too."""
    frame, units = plan.frame, plan.units
    savings = frame["saving_against_today"]
    change = f"{'saves' if savings.sum() >= 0 else 'loses'} {units.money(abs(savings.sum()))}"
    sentence = (
        f"Against the plans in use, each priced on its own, the line's plan {change} "
        f"{units.per_time}. Here the customer's stock counts only if its cost is given, so this "
        "cannot be compared with the saving of a recommendation."
    )
    if len(failing := frame[savings.isna() & plan.rows.has_plan_in_use]):
        sentence += f" The plan in use is not feasible for {_named(failing)}."
    if len(unknown := frame[~plan.rows.has_plan_in_use]):
        sentence += f" No plan in use is given for {_named(unknown)}."
    return sentence


def comparison(plan: TablePlan) -> list[str]:
    """What the two policies are, which is cheaper, and what that takes as given."""
    sentences = [POLICIES_EXPLAINED, _verdict(plan), _without_early(plan)]
    if not plan.line:
        sentences = [IS_NO_ADVICE, *sentences, _long_cycles(plan)]
    return list(filter(None, sentences))


def _long_cycles(plan: TablePlan) -> str:
    rows = plan.frame[plan.frame["cycle_days"] > LONGEST_USUAL_CYCLE]
    if rows.empty:
        return ""
    return (
        f"In this comparison a lot lasts more than a year for {_named(rows)}. Here the customer's "
        "stock counts as free unless its cost is given."
    )


def _without_early(plan: TablePlan) -> str:
    """Empty unless the installments entered, with no early shipment, beat both policies."""
    rows = plan.frame[plan.frame["saving_without_early"].notna()]
    if rows.empty:
        return ""
    total = f"{plan.units.money(rows['saving_without_early'].sum())} {plan.units.per_time}"
    return (
        f"One shipment fewer would be cheaper still for {counted(len(rows), 'product')}. With the "
        f"installments entered and no early shipment, that would save another {total}: "
        f"{_named(rows.nlargest(len(rows), 'saving_without_early'))}."
    )


def _named(rows: pd.DataFrame) -> str:
    return first_few(map(shortened, rows["product"]), len(rows), 5)


def _verdict(plan: TablePlan) -> str:
    frame, units = plan.frame, plan.units
    cost_unit = f"{units.currency} per {units.time_unit}".strip()
    early, plain = (frame["policy"] == policy for policy in ("n_plus_1", "n"))
    if len(frame) and not (early | plain).any():
        return f"Neither policy is feasible for {len(frame):,} of {counted(len(frame), 'product')}."
    said = f"policy n+1 is cheaper for {early.sum():,} of {counted(len(frame), 'product')}"
    if early.any():
        saving = frame["saving"][early].sum()
        share = format_number(100 * saving / frame["cost_n"][early].sum(), 2)
        said += f", and saves {units.money(saving)} {units.per_time} over policy n"
        if (frame["installments_n"] == frame["installments_n_plus_1"] + 1)[early].all():
            said += " with one installment more"
        said += f" ({share} % of their total cost)"
    if stuck := (~early & ~plain).sum():
        said += f". Neither policy is feasible for {stuck:,}"
    said = f"At that cycle, {said}" if plan.line else said[0].upper() + said[1:]
    return f"{said}. Costs are {'in ' * bool(units.currency)}{cost_unit}."
