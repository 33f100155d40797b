"""The two policies compared: which is cheaper, what matters, and how much room there is."""

import pandas as pd

from sensitivity.formatting import format_count, format_list, format_number, format_percent
from sensitivity.model.epq import comparison
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.report.content import ContentBlock, Headline, KeyFigures, ReportTable, Section
from sensitivity.report.context import leading_inputs
from sensitivity.report.epq import chances
from sensitivity.report.epq.context import ScenarioContext, other_policy
from sensitivity.report.epq.margins import SEARCH_FACTOR, Margin, find_margins

TITLE = "The answer"
_MOST_NAMED_DRIVERS = 3


def build(context: ScenarioContext) -> Section:
    """This is the page's answer, unless the study asks for a plan."""
    solution = context.solution
    headline = Headline(comparison.describe_winner(solution))
    if solution.policy is None:
        return Section(TITLE, [headline, *context.study.notes, comparison.POLICIES_EXPLAINED])

    # A margin starts from the base case, so it cannot follow a tie that leads elsewhere.
    margins = find_margins(solution, {} if context.inputs_moved_by_ties else context.tied)
    blocks: list[ContentBlock] = [comparison.POLICIES_EXPLAINED, headline]
    if context.study.asks_for_a_plan:
        title = comparison.COMPARISON_TITLE
        blocks += _comparison_after_a_plan(context)
    else:
        title = TITLE
        blocks += _comparison_as_the_answer(context)
    blocks += [
        _explain_negative_saving(context),
        f"{_describe_drivers(context)} {context.describe_held_inputs()}".strip(),
        _describe_nearest_margins(margins),
        context.range_warning,
    ]
    if margins:
        blocks.append(_margin_table(context, margins))
    return Section(title, blocks)


def _comparison_after_a_plan(context: ScenarioContext) -> list[ContentBlock]:
    """The comparison without key figures and risk, since the page has given those of the plan."""
    return [
        comparison.describe_difference(context.solution, context.units),
        comparison.COMPARISON_DISCLAIMER,
        *comparison.comparison_warnings(context.solution, context.units),
    ]


def _comparison_as_the_answer(context: ScenarioContext) -> list[ContentBlock]:
    return [
        _key_figures(context),
        comparison.describe_difference(context.solution, context.units),
        chances.summarize_risk(context),
        *comparison.comparison_warnings(context.solution, context.units),
        *context.study.notes,
        f"{_suggest_other_shipment_count(context)} {comparison.HOW_TO_GET_A_PLAN}".strip(),
    ]


def _key_figures(context: ScenarioContext) -> KeyFigures:
    solution = context.solution
    units = context.units
    policy = solution.require()
    lot_size = solution.of(policy, "lot_size")
    lot_label = "Items started a lot" if context.base.has_scrap else "Items a lot"
    figures = {
        "Cheaper of the two": POLICIES[policy].capitalize(),
        lot_label: format_number(round(lot_size) if lot_size >= 1 else lot_size),
        "Shipments a lot": format_number(solution.shipments(policy)),
    }

    if context.are_both_feasible and not comparison.costs_are_equal(solution):
        other_name = "n+1" if policy == "n" else "n"
        shipments = format_count(solution.shipments(other_policy(policy)), "shipment")
        label = f"Saved {units.per_time} over {other_name} with {shipments}"
        figures[label] = units.money(abs(solution.saving))
    else:
        figures[f"Cost {units.per_time}"] = units.money(solution.of(policy, "cost"))

    ranges = "in your ranges" if context.study_ranges else "at ±20 %"
    infeasible_share = chances.infeasible_share(context, policy)
    figures[f"Chance that it is infeasible, {ranges}"] = format_percent(infeasible_share)
    return KeyFigures(figures)


def _suggest_other_shipment_count(context: ScenarioContext) -> str:
    """Say what another number of shipments would save, since a planner may be free to change it."""
    solution = context.solution
    free_choice = solve(context.base.replace(compare="best"))
    policy = free_choice.require()
    cost = solution.of(solution.require(), "cost")
    gain = cost - free_choice.of(policy, "cost")
    if gain <= ROUNDING_TOLERANCE * cost:
        return ""
    sentence = (
        f"If the number of shipments can change, {POLICIES[policy]} with "
        f"{format_count(free_choice.shipments(policy), 'shipment')} would cost "
        f"{context.money_per_time(gain)} less"
    )
    if not context.base.customer_holding_cost:
        sentence += ", with the customer's stock counted as free"
    return f"{sentence}."


def _explain_negative_saving(context: ScenarioContext) -> str:
    if context.solution.saving < 0 and not comparison.costs_are_equal(context.solution):
        return (
            "From here on, “the saving” is what policy n+1 saves, so below 0 policy n is cheaper."
        )
    return ""


def _describe_drivers(context: ScenarioContext) -> str:
    swings = context.tornado["swing"]
    how_far = "within the study's ranges" if context.study_ranges else "by up to ±20 %"
    if swings.isnull().all():
        return f"Moved {how_far}, every input makes the plan infeasible."
    leaders = leading_inputs(swings, _MOST_NAMED_DRIVERS)
    if not leaders:
        return f"Moved {how_far}, no input changes {context.output_words}."
    with_swings = format_list(
        f"{context.words(name)} ({context.units.money(float(swings.sel(parameter=name)))})"
        for name in leaders
    )
    if len(leaders) == 1:
        opening = "The input that matters most is"
    else:
        opening = "The inputs that matter most are"
    return (
        f"{opening} {with_swings}. Each amount is how far {context.output_words} swings, "
        f"{context.units.per_time}, when that input alone moves {how_far}."
    )


def _describe_nearest_margins(margins: list[Margin]) -> str:
    """Name the nearest feasibility edge and the nearest break-even. `margins` are nearest first."""
    break_evens = [margin for margin in margins if margin.is_break_even]
    edges = [margin for margin in margins if not margin.is_break_even]
    # Where the plan fails comes before where the other policy would begin to work.
    edges.sort(key=lambda edge: edge.consequence.endswith("becomes feasible"))

    within_reach = f"within a factor of {SEARCH_FACTOR} of today's value"
    if edges:
        on_edge = f"The smallest change that decides whether a policy can run: {edges[0]}."
    else:
        on_edge = f"No single input decides whether a policy can run {within_reach}."
    if break_evens:
        on_break_even = f"The nearest break-even: {break_evens[0]}."
    else:
        on_break_even = f"No single input reaches a break-even {within_reach}."
    return f"{on_edge} {on_break_even}"


def _margin_table(context: ScenarioContext, margins: list[Margin]) -> ReportTable:
    frame = pd.DataFrame(
        {
            "Input": [context.label(margin.name) for margin in margins],
            "Today": [margin.base_value for margin in margins],
            "Limit": [margin.value for margin in margins],
            "Change (%)": [margin.percent_change for margin in margins],
            "At the limit": [margin.consequence for margin in margins],
        }
    )
    return ReportTable("margins", "How far each input can move alone", frame, folded=True)
