"""Summarizes a table's plan in sentences: what to do, and how the two policies compare."""

from collections.abc import Iterator

import pandas as pd

from sensitivity.formatting import format_count, format_first_few, format_number, shorten_name
from sensitivity.model.epq.comparison import COMPARISON_DISCLAIMER, POLICIES_EXPLAINED
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE
from sensitivity.model.units import Units, format_money_per_time
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.wording.line_sentences import describe_broken_limits
from sensitivity.planning.wording.notes import headers_of_unused_numbers

SHORT_POLICIES = {"n": "n", "n_plus_1": "n+1"}
WITHOUT_EARLY_LABEL = "Saved by dropping the early shipment"


def rank_products(plan: TablePlan) -> pd.DataFrame:
    """The plan's rows, with the largest saving first."""
    return plan.frame.sort_values(ranking_column(plan), ascending=False, kind="stable")


def ranking_column(plan: TablePlan) -> str:
    """The column by which products are ranked.

    That is the saving of policy n+1; on a line, the saving against any plans in use.
    """
    return "saving_against_today" if plan.line and plan.is_against_today else "saving"


def lead_sentences(plan: TablePlan) -> Iterator[str]:
    """The sentences that every output begins with: what to do, and what it saves."""
    answer = plan.answer
    yield from answer[:1]
    if plan.line:
        yield from describe_broken_limits(plan.line, plan.units)
    yield from answer[1:]
    if plan.line and plan.is_against_today:
        yield _describe_line_against_today(plan)
    if headers := headers_of_unused_numbers(plan.rows.products):
        yield (
            f"The numbers under {format_first_few(headers, len(headers), most=12)} were not used. "
            "If one of them is a limit or an input, say so with --column."
        )


def comparison_sentences(plan: TablePlan) -> list[str]:
    """Sentences on what the two policies are, which is cheaper, and what that takes as given."""
    sentences = [
        POLICIES_EXPLAINED,
        _describe_cheaper_policy(plan),
        _describe_saving_without_early(plan),
    ]
    if not plan.line:
        sentences = [COMPARISON_DISCLAIMER, *sentences, _describe_long_cycles(plan)]
    return list(filter(None, sentences))


def _describe_line_against_today(plan: TablePlan) -> str:
    """The line's saving is a sum over gains and losses, since no product can keep its own plan."""
    frame = plan.frame
    units = plan.units
    savings = frame["saving_against_today"]
    total = savings.sum()
    verb = "saves" if total >= 0 else "loses"
    text = (
        f"Against the plans in use, each priced on its own, the line's plan {verb} "
        f"{format_money_per_time(abs(total), units)}. Here the customer's stock counts only if its "
        "cost is given, so this cannot be compared with the saving of a recommendation."
    )
    infeasible = frame[savings.isna() & plan.rows.has_plan_in_use]
    if not infeasible.empty:
        text += f" The plan in use is not feasible for {_list_products(infeasible)}."
    without_plan_in_use = frame[~plan.rows.has_plan_in_use]
    if not without_plan_in_use.empty:
        text += f" No plan in use is given for {_list_products(without_plan_in_use)}."
    return text


def _describe_cheaper_policy(plan: TablePlan) -> str:
    frame = plan.frame
    units = plan.units
    all_products = format_count(len(frame), "product")
    is_early = frame["policy"] == "n_plus_1"
    infeasible_count = frame["policy"].isna().sum()
    if infeasible_count and infeasible_count == len(frame):
        return f"Neither policy is feasible for {infeasible_count:,} of {all_products}."

    subject = "At that cycle, policy n+1" if plan.line else "Policy n+1"
    text = f"{subject} is cheaper for {is_early.sum():,} of {all_products}"
    if is_early.any():
        text += f", and {_describe_saving_of_early_shipment(frame, is_early, units)}"
    if infeasible_count:
        text += f". Neither policy is feasible for {infeasible_count:,}"
    cost_unit = f"{units.currency} per {units.time_unit}".strip()
    if units.currency:
        return f"{text}. Costs are in {cost_unit}."
    return f"{text}. Costs are {cost_unit}."


def _describe_saving_of_early_shipment(
    frame: pd.DataFrame, is_early: pd.Series, units: Units
) -> str:
    rows = frame.loc[is_early, ["saving", "cost_n", "installments_n", "installments_n_plus_1"]]
    saving = rows["saving"].sum()
    percent = format_number(100 * saving / rows["cost_n"].sum(), 2)
    rival = "policy n"
    if (rows["installments_n"] == rows["installments_n_plus_1"] + 1).all():
        rival += " with one installment more"
    return (
        f"saves {format_money_per_time(saving, units)} over {rival} "
        f"({percent} % of their total cost)"
    )


def _describe_saving_without_early(plan: TablePlan) -> str:
    """Empty unless the installments entered, with no early shipment, beat both policies."""
    rows = plan.frame[plan.frame["saving_without_early"].notna()]
    if rows.empty:
        return ""
    total = format_money_per_time(rows["saving_without_early"].sum(), plan.units)
    largest_first = rows.nlargest(len(rows), "saving_without_early")
    return (
        f"One shipment fewer would be cheaper still for {format_count(len(rows), 'product')}. "
        f"With the installments entered and no early shipment, that would save another {total}: "
        f"{_list_products(largest_first)}."
    )


def _describe_long_cycles(plan: TablePlan) -> str:
    """Empty unless a lot lasts more than a year."""
    rows = plan.frame[plan.frame["cycle_days"] > LONGEST_USUAL_CYCLE]
    if rows.empty:
        return ""
    return (
        f"In this comparison a lot lasts more than a year for {_list_products(rows)}. Here the "
        "customer's stock counts as free unless its cost is given."
    )


def _list_products(rows: pd.DataFrame) -> str:
    return format_first_few(map(shorten_name, rows["product"]), len(rows), most=5)
