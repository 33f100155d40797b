"""What went in, what is assumed, how it was checked, and how to get it again."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from sensitivity import __version__, plot
from sensitivity.formatting import counted, format_number, listed
from sensitivity.io.study.writer import study_to_toml
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.parameters import FRACTIONS, INPUTS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.simulation import simulate
from sensitivity.model.epq.solve import solve
from sensitivity.report.content import Block, Bullets, Listing, Picture, Section, Table
from sensitivity.report.context import ReportContext

STUDY_FILE = "report-study.toml"
_LONGEST_LISTING = 50_000
_CYCLES, _MOST_EVENTS = 200_000, 10**8

_COMPARISONS = {
    "same_shipments": "both make the same number of shipments.",
    "same_installments": "both use the same installments, so the early shipment is an extra one.",
    "best": "each uses the number of installments that is cheapest for it.",
}


def build(context: ReportContext) -> Section:
    base, study = context.base, context.study
    frame = pd.DataFrame(
        [
            (INPUTS[name].label, value, INPUTS[name].unit(context.units))
            for name, value in base.inputs().items()
        ],
        columns=["Input", "Value", "Unit"],
    )
    varied = {*context.own_ranges, *context.tied, *context.grid.dims, *context.grid.companions}
    has_scrap = base.has_scrap or not varied.isdisjoint(FRACTIONS)
    added = ["scrap"] * has_scrap + ["several customers"] * bool(base.customers)
    moments = base.defect.defect_moments()
    blocks: list[Block] = [
        Table("inputs", "Inputs", frame, digits=6),
        f"The defect rate is {base.defect}. Its mean is {format_number(100 * float(moments.mean_rate))} % "
        f"and its worst {format_number(100 * float(moments.worst_rate))} %.",
        *_defect_fit(context),
        Bullets("Assumptions", tuple(_assumptions(base, has_scrap))),
        *(_check(context) if context.solution.policy else ()),
        "The model is that of K.-K. Chen, Y.-S. P. Chiu and M.-H. Hwang, “Integrating a cost "
        "reduction delivery policy into an imperfect production system with repairable items”"
        + f", extended to {listed(added)}"
        * bool(added)
        + ". "
        f"Computed by epq-sensitivity {__version__} with seed {study.seed}. "
        + (
            f"To get this report again, run: sensitivity report {STUDY_FILE}"
            if study.is_data
            else "The study ties inputs by Python functions, so no study file can repeat it."
        ),
    ]
    if study.is_data and len(text := study_to_toml(study)) <= _LONGEST_LISTING:
        blocks.append(Listing(f"The study file, {STUDY_FILE}", text))
    return Section("Inputs, assumptions and checks", blocks)


def _assumptions(base: Scenario, has_scrap: bool) -> Iterator[str]:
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


def _defect_fit(context: ReportContext) -> list[Block]:
    distribution = context.base.defect
    observed = context.study.defect_history or distribution
    if not isinstance(observed, Empirical):
        return []
    fit = None if observed is distribution else distribution
    low, high = (format_number(100 * end) for end in observed.support)
    used = "as they are" if fit is None else f"through a fitted {fit.kind} law"
    return [
        Picture(
            "defect-rates",
            "The observed defect rates",
            partial(plot.defect_fit, observed, fit),
            f"The rates of {counted(len(observed.rates), 'lot')} run from {low} % to {high} %, and "
            f"enter the costs {used}.",
            "Histogram of the observed lots' defect rates.",
        )
    ]


def _check(context: ReportContext) -> list[Block]:
    paper, exact = (solve(context.base.replace(expectation=name)) for name in ("paper", "exact"))
    policies = exact.feasible_policies
    cycles = int(max(2, min(_CYCLES, _MOST_EVENTS // max(map(exact.shipments, policies)))))
    runs = [
        simulate(exact.scenario, policy, cycles=cycles, seed=context.study.seed)
        for policy in policies
    ]
    agrees = all(
        abs(run.cost - exact.of(run.policy, "cost")) <= 4 * run.standard_error + 1e-9 * run.cost
        for run in runs
    )
    frame = pd.DataFrame(
        {
            "Policy": [POLICIES[policy].capitalize() for policy in policies],
            "Paper's formula": [paper.of(policy, "cost") for policy in policies],
            "Exact formula": [exact.of(policy, "cost") for policy in policies],
            "Simulated": [run.cost for run in runs],
            "Standard error": [run.standard_error for run in runs],
        }
    )
    used = "the paper's" if context.base.expectation == "paper" else "the exact"
    of_the_plan = (
        ", and the recommended plan the exact one" if context.study.asks_for_a_plan else ""
    )
    savings = (
        f" The saving of policy n+1 is {context.per_time(paper.saving)} by the paper's formula and "
        f"{context.units.money(exact.saving)} by the exact one."
    ) * (exact.status == 0)
    outcome = (
        "agrees with the exact formula within four standard errors"
        if agrees
        else "is over four standard errors from the exact formula, so treat these costs with care"
    )
    return [
        Table("check", f"The cost {context.units.per_time}, three ways", frame),
        "The paper's formula leaves out part of the effect of a defect rate that varies from lot "
        f"to lot; the exact formula has all of it. "
        f"The comparison uses {used} formula{of_the_plan}.{savings} "
        f"A simulation of {counted(cycles, 'cycle')}, which uses neither, {outcome}.",
    ]
