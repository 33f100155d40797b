"""The two policies compared: which is cheaper, what matters, and how much room there is."""

import pandas as pd

from sensitivity.formatting import counted, format_number, format_percent, listed
from sensitivity.model.epq import comparison
from sensitivity.model.epq.outputs import POLICIES, quantity
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.report import decisions
from sensitivity.report.content import Block, Headline, KeyFigures, Section, Table
from sensitivity.report.context import ReportContext, leaders
from sensitivity.report.margins import REACH, Margin, margins


def build(context: ReportContext) -> Section:
    """This is the page's answer, unless the study asks for a plan."""
    solution, units = context.solution, context.units
    blocks: list[Block] = [
        comparison.POLICIES_EXPLAINED,
        Headline(comparison.cheaper_policy(solution)),
    ]
    if solution.policy is None:
        return Section("The answer", [blocks[1], *context.study.notes, blocks[0]])

    policy = solution.policy
    found = margins(solution, {} if context.tied_elsewhere else context.tied)
    lot = solution.of(policy, "lot_size")
    key_figures = {
        "Cheaper of the two": POLICIES[policy].capitalize(),
        f"Items{' started' * context.base.has_scrap} a lot": format_number(
            round(lot) if lot >= 1 else lot
        ),
        "Shipments a lot": format_number(solution.shipments(policy)),
    }
    if solution.status == 0 and not comparison.costs_are_equal(solution):
        other = "n+1" if policy == "n" else "n"
        shipments = counted(solution.shipments("n_plus_1" if policy == "n" else "n"), "shipment")
        label = f"Saved {units.per_time} over {other} with {shipments}"
        key_figures[label] = units.money(abs(solution.saving))
    else:
        key_figures[f"Cost {units.per_time}"] = units.money(solution.of(policy, "cost"))
    if context.study.asks_for_a_plan:  # whose own figures and risk have been given
        title = comparison.COMPARISON_TITLE
        blocks += [comparison.comparison(solution, units), comparison.IS_NO_ADVICE]
        blocks += comparison.caveats(solution, units)
    else:
        title = "The answer"
        ranges = "in your ranges" if context.own_ranges else "at ±20 %"
        key_figures[f"Chance that it is infeasible, {ranges}"] = format_percent(
            decisions.failing_share(context)
        )
        blocks += [
            KeyFigures(key_figures),
            comparison.comparison(solution, units),
            decisions.trust(context),
            *comparison.caveats(solution, units),
            *context.study.notes,
            f"{_other_count(context)} {comparison.HOW_TO_GET_A_PLAN}".strip(),
        ]
    blocks += [
        _sign(context),
        f"{_drivers(context)} {context.held_fixed}".strip(),
        _room(found),
        context.mismatch,
    ]
    return Section(title, [*blocks, _table(found)] if found else blocks)


def _other_count(context: ReportContext) -> str:
    """The study fixes the number of installments, but a planner may be free to change it."""
    solution, best = context.solution, solve(context.base.replace(compare="best"))
    today = solution.of(solution.require(), "cost")
    if (gain := today - best.of(best.require(), "cost")) <= ROUNDING_TOLERANCE * today:
        return ""
    caveat = ", with the customer's stock counted as free"
    return (
        f"If the number of shipments can change, {POLICIES[best.require()]} with "
        f"{counted(best.shipments(best.require()), 'shipment')} would cost "
        f"{context.per_time(gain)} less{'' if context.base.customer_holding_cost else caveat}."
    )


def _sign(context: ReportContext) -> str:
    if context.solution.saving < 0 and not comparison.costs_are_equal(context.solution):
        return (
            "From here on, “the saving” is what policy n+1 saves, so below 0 policy n is cheaper."
        )
    return ""


def _drivers(context: ReportContext) -> str:
    swings = context.tornado["swing"]
    ranges = "within the study's ranges" if context.own_ranges else "by up to ±20 %"
    if swings.isnull().all():
        return f"Moved {ranges}, every input makes the plan infeasible."
    if not (top := leaders(swings, 3)):
        return f"Moved {ranges}, no input changes {context.subject}."
    named = listed(
        f"{context.words(name)} ({context.units.money(float(swings.sel(parameter=name)))})"
        for name in top
    )
    opening = (
        "The input that matters most is" if len(top) == 1 else "The inputs that matter most are"
    )
    return (
        f"{opening} {named}. Each amount is how far {context.subject} swings, "
        f"{context.units.per_time}, when that input alone moves {ranges}."
    )


def _room(found: list[Margin]) -> str:
    # Where the plan fails comes before where the other policy would begin to work.
    found = sorted(found, key=lambda each: each.consequence.endswith("becomes feasible"))
    sentences = []
    for is_break_even, opening, outcome in (
        (
            False,
            "The smallest change that decides whether a policy can run",
            "decides whether a policy can run",
        ),
        (True, "The nearest break-even", "reaches a break-even"),
    ):
        nearest = next((each for each in found if each.is_break_even == is_break_even), None)
        sentences.append(
            f"{opening}: {nearest}."
            if nearest
            else f"No single input {outcome} within a factor of {REACH} of today's value."
        )
    return " ".join(sentences)


def _table(found: list[Margin]) -> Table:
    frame = pd.DataFrame(
        {
            "Input": [quantity(each.name).label for each in found],
            "Today": [each.today for each in found],
            "Limit": [each.value for each in found],
            "Change (%)": [each.change for each in found],
            "At the limit": [each.consequence for each in found],
        }
    )
    return Table("margins", "How far each input can move alone", frame, folded=True)
