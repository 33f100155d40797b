"""What went in, what is assumed, how it was checked, and how to get it again."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from sensitivity import __version__, plot
from sensitivity.formatting import format_count, format_list, format_number
from sensitivity.io.study.writer import study_to_toml
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import INPUTS, SCRAP_SHARES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.simulation import Simulation, simulate
from sensitivity.model.epq.solve import Solution, solve
from sensitivity.report.content import Bullets, ContentBlock, Listing, Picture, ReportTable, Section
from sensitivity.report.epq.context import ScenarioContext

STUDY_FILE = "report-study.toml"
_LONGEST_LISTING = 50_000  # characters
_SIMULATED_CYCLES = 200_000
_MOST_SIMULATED_SHIPMENTS = 10**8

_COMPARISONS = {
    "same_shipments": "both make the same number of shipments.",
    "same_installments": "both use the same installments, so the early shipment is an extra one.",
    "best": "each uses the number of installments that is cheapest for it.",
}


def build(context: ScenarioContext) -> Section:
    has_scrap = _has_scrap_anywhere(context)
    blocks: list[ContentBlock] = [
        _input_table(context),
        _describe_defect_rate(context.base),
        *_defect_history_blocks(context),
        Bullets("Assumptions", tuple(_list_assumptions(context.base, has_scrap))),
    ]
    if context.solution.policy:
        blocks += _check_blocks(context)
    blocks.append(_describe_origin(context, has_scrap))
    if context.study.is_data:
        text = study_to_toml(context.study)
        if len(text) <= _LONGEST_LISTING:
            blocks.append(Listing(f"The study file, {STUDY_FILE}", text))
    return Section("Inputs, assumptions and checks", blocks)


def _has_scrap_anywhere(context: ScenarioContext) -> bool:
    """Whether the base case has scrap, or the study varies a share of it."""
    varied = {
        *context.study_ranges,
        *context.tied,
        *context.grid.dims,
        *context.grid.auxiliary_coordinates,
    }
    return context.base.has_scrap or not varied.isdisjoint(SCRAP_SHARES)


def _input_table(context: ScenarioContext) -> ReportTable:
    rows = [
        (INPUTS[name].label, value, INPUTS[name].unit(context.units))
        for name, value in context.base.inputs().items()
    ]
    frame = pd.DataFrame(rows, columns=["Input", "Value", "Unit"])
    return ReportTable("inputs", "Inputs", frame, digits=6)


def _describe_defect_rate(base: Scenario) -> str:
    moments = base.defect.defect_moments()
    mean = format_number(100 * float(moments.mean_rate))
    worst = format_number(100 * float(moments.worst_rate))
    return f"The defect rate is {base.defect}. Its mean is {mean} % and its worst {worst} %."


def _defect_history_blocks(context: ScenarioContext) -> list[ContentBlock]:
    """A histogram of the observed defect rates, if there are any, with any fit to them."""
    distribution = context.base.defect
    observed = context.study.defect_history or distribution
    if not isinstance(observed, Empirical):
        return []
    fit = None if observed is distribution else distribution
    low, high = (format_number(100 * end) for end in observed.support)
    how_used = "as they are" if fit is None else f"through a fitted {fit.kind} law"
    picture = Picture(
        "defect-rates",
        "The observed defect rates",
        partial(plot.defect_fit, observed, fit),
        f"The rates of {format_count(len(observed.rates), 'lot')} run from {low} % to {high} %, "
        f"and enter the costs {how_used}.",
        "Histogram of the observed lots' defect rates.",
    )
    return [picture]


def _list_assumptions(base: Scenario, has_scrap: bool) -> Iterator[str]:
    if base.customers:
        yield (
            "There is one product. Its customers are served on the same days, and their demand is "
            "steady and never goes unmet. The inputs above are theirs together, and where one of "
            "those moves, it moves alike for all."
        )
    else:
        yield "There is one product and one customer, whose demand is steady and never goes unmet."
    yield "Each lot has its own share of defective items, independent of other lots."
    if has_scrap:
        yield (
            "Every defective item is found. A fixed share of them is scrapped when the run ends, "
            "and the rest is reworked. A fixed share of those fails, and is scrapped at once."
        )
        yield "The lot size counts the items started. A lot that yields less is followed sooner."
    else:
        yield (
            "Every defective item is found, and is reworked to full quality after the run. None "
            "is scrapped."
        )
    yield "Setups, inspection and transport take no time, and prices do not depend on quantity."
    yield "A plan is feasible only if it still works at the worst possible defect rate."
    yield f"In the comparison of the two policies, {_COMPARISONS[base.compare]}"
    if not base.customer_holding_cost:
        yield "In that comparison, stock that the customer holds costs nothing."


def _check_blocks(context: ScenarioContext) -> list[ContentBlock]:
    """Check the costs three ways: by the paper's formula, by the exact one, and by simulation."""
    paper = solve(context.base.replace(expectation="paper"))
    exact = solve(context.base.replace(expectation="exact"))
    policies = exact.feasible_policies
    affordable_cycles = _MOST_SIMULATED_SHIPMENTS // max(map(exact.shipments, policies))
    cycles = int(max(2, min(_SIMULATED_CYCLES, affordable_cycles)))
    simulations = [
        simulate(exact.scenario, policy, cycles=cycles, seed=context.study.seed)
        for policy in policies
    ]
    frame = pd.DataFrame(
        {
            "Policy": [POLICIES[policy].capitalize() for policy in policies],
            "Paper's formula": [paper.of(policy, "cost") for policy in policies],
            "Exact formula": [exact.of(policy, "cost") for policy in policies],
            "Simulated": [simulation.cost for simulation in simulations],
            "Standard error": [simulation.standard_error for simulation in simulations],
        }
    )
    if all(_agrees(simulation, exact) for simulation in simulations):
        outcome = "agrees with the exact formula within four standard errors"
    else:
        outcome = (
            "is over four standard errors from the exact formula, so treat these costs with care"
        )
    return [
        ReportTable("check", f"The cost {context.units.per_time}, three ways", frame),
        f"{_compare_formulas(context, paper, exact)} "
        f"A simulation of {format_count(cycles, 'cycle')}, which uses neither, {outcome}.",
    ]


def _agrees(simulation: Simulation, exact: Solution) -> bool:
    # Without any randomness the standard error is 0, and only rounding error is left to allow for.
    tolerance = 4 * simulation.standard_error + 1e-9 * simulation.cost
    return abs(simulation.cost - exact.of(simulation.policy, "cost")) <= tolerance


def _compare_formulas(context: ScenarioContext, paper: Solution, exact: Solution) -> str:
    formula = "the paper's" if context.base.expectation == "paper" else "the exact"
    text = (
        "The paper's formula leaves out part of the effect of a defect rate that varies from lot "
        f"to lot; the exact formula has all of it. The comparison uses {formula} formula"
    )
    if context.study.asks_for_a_plan:
        text += ", and the recommended plan the exact one"
    text += "."
    if exact.status == 0:
        text += (
            f" The saving of policy n+1 is {context.money_per_time(paper.saving)} by the paper's "
            f"formula and {context.units.money(exact.saving)} by the exact one."
        )
    return text


def _describe_origin(context: ScenarioContext, has_scrap: bool) -> str:
    """Credit the model, and say how to get the report again."""
    study = context.study
    credit = (
        "The model is that of K.-K. Chen, Y.-S. P. Chiu and M.-H. Hwang, “Integrating a cost "
        "reduction delivery policy into an imperfect production system with repairable items”"
    )
    extensions = []
    if has_scrap:
        extensions.append("scrap")
    if context.base.customers:
        extensions.append("several customers")
    if extensions:
        credit += f", extended to {format_list(extensions)}"
    if study.is_data:
        how_to_repeat = f"To get this report again, run: sensitivity report {STUDY_FILE}"
    else:
        how_to_repeat = "The study ties inputs by Python functions, so no study file can repeat it."
    return (
        f"{credit}. Computed by epq-sensitivity {__version__} with seed {study.seed}. "
        f"{how_to_repeat}"
    )
