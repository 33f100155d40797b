"""How far the comparison can be trusted, and what is worth finding out first."""

from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.risk.information import information_sentences, value_of_information
from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_number, format_percent
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.report.content import ContentBlock, Heading, Picture, ReportTable, Section
from sensitivity.report.epq.chances import describe_chances
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.sections import risk

_INFORMATION_TITLE = "What is worth measuring"
_INFORMATION_SAMPLES = 2**16
_SLOW_INFORMATION_SAMPLES = 2**12


def build(context: ScenarioContext) -> Section:
    blocks = [
        *risk.opening_blocks(context, describe_chances(context)),
        *failure_blocks_or_all_clear(context),
        *risk.spread_blocks(context),
    ]
    if "regret" in context.risk:
        blocks.append(_regret_picture(context))
    blocks += _information_blocks(context)
    if context.study.asks_for_a_plan:  # the risk of the plan has come first, under the usual title
        return Section("How far the comparison can be trusted", blocks)
    return Section(risk.TITLE, blocks)


def failure_blocks_or_all_clear(context: ScenarioContext) -> list[ContentBlock]:
    """Where the answer goes wrong, or else word that it does so in no draw."""
    if context.failures:
        return risk.failure_blocks(context)
    return [
        Heading("Where the line cannot keep up"),
        "In none of the draws. With wider ranges it may.",
    ]


def _regret_picture(context: ScenarioContext) -> Picture:
    money = context.units.money
    regret, robust_regret = context.risk["mean"].sel(output=["regret", "robust_regret"]).values
    if money(robust_regret) == money(regret):
        alternative = "no other lot size does better"
    else:
        robust_lot_size = format_number(float(context.risk["robust_lot_size"]))
        alternative = (
            f"the best lot for all draws, {robust_lot_size} items, makes that "
            f"{money(robust_regret)}"
        )
    return Picture(
        "regret",
        "The price of committing today",
        partial(plot.regret, context.risk, units=context.units),
        f"Where feasible, today's cheaper policy costs on average {context.money_per_time(regret)} "
        f"more than the best plan in hindsight; {alternative}.",
        "Line chart of the expected regret against the lot size, with the planned and the best "
        "lot marked.",
    )


def _information_blocks(context: ScenarioContext) -> list[ContentBlock]:
    """What it would save to know each uncertain input before planning."""
    if all(name in DECISIONS for name in context.ranges):
        return []
    try:
        information = value_of_information(
            context.base,
            context.distributions,
            samples=_SLOW_INFORMATION_SAMPLES if context.has_slow_draws else _INFORMATION_SAMPLES,
            seed=context.study.seed,
            units=context.units,
        )
    except (InfeasibleError, InputError) as error:
        return [Heading(_INFORMATION_TITLE), f"That cannot be told. {error}"]

    # A page that recommends a plan names no other.
    names_a_plan = not context.study.asks_for_a_plan
    sentences = information_sentences(information, context.units, names_a_plan=names_a_plan)
    findings = " ".join(filter(None, sentences))
    if not information["total"]:
        return [Heading(_INFORMATION_TITLE), findings]
    share_of_cost = format_percent(float(information["total"] / information["cost"]))
    picture = Picture(
        "information",
        _INFORMATION_TITLE,
        partial(plot.value_of_information, information, units=context.units),
        "Here the policy, the installments and the lot size are all free to choose, without any "
        f"limit. {findings} All that can be gained is {share_of_cost} of the expected cost.",
        "Bar chart of what knowing each input before planning would save, with 95 % bounds.",
    )
    return [picture, _information_table(context, information)]


def _information_table(context: ScenarioContext, information: xr.Dataset) -> ReportTable:
    unit = f"{context.units.currency} {context.units.per_time}".removeprefix(" ")
    frame = pd.DataFrame(
        {
            "Input": ["All together", *context.parameter_labels(information)],
            f"Value ({unit})": np.append(information["total"], information["value"]),
            "Low": np.append(information["total_low"], information["value_low"]),
            "High": np.append(information["total_high"], information["value_high"]),
        }
    )
    title = "The value of knowing, with 95 % bounds"
    return ReportTable("information", title, frame, folded=True, digits=3)
