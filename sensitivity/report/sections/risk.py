"""How far the answer can be trusted when all inputs move at once."""

import math
from functools import partial

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.risk.draws import drawn_name
from sensitivity.analysis.variance.sobol import sobol
from sensitivity.analysis.variance.tails import UNRELIABLE
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_number, format_percent, listed
from sensitivity.report import decisions
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.context import ReportContext, capitalized, leaders

TITLE = "How far it can be trusted"
_SOBOL_COLUMNS = {
    "S1": "Alone",
    "S1_low": "Alone, low",
    "S1_high": "Alone, high",
    "ST": "Total",
    "ST_low": "Total, low",
    "ST_high": "Total, high",
}


def build(context: ReportContext) -> Section:
    risk = context.risk
    blocks: list[Block] = [
        opening(context),
        with_causes(context, _chances(context)),
        context.mismatch,
    ]
    if context.tornado["is_unbounded"].any():
        blocks.append(
            f"{capitalized(context.subject)} grows without bound within these ranges. So its mean "
            "and its Sobol indices may never settle; trust the quantiles."
        )
    blocks += [*decisions.regions(context), *spread(context)]
    if context.is_built_in:
        blocks += [_regret(context, risk)] if "regret" in risk else []
        blocks += decisions.worth(context)
    is_second = context.study.asks_for_a_plan  # after the risk of the recommended plan
    return Section("How far the comparison can be trusted" if is_second else TITLE, blocks)


def opening(context: ReportContext) -> str:
    origin = "over its range in the study" if context.own_ranges else "by up to ±20 %"
    return (
        f"Here the inputs move at once and independently, in {context.samples:,} random draws. "
        f"Each moves {origin}, as in the tornado charts. {context.held_fixed}"
    ).strip()


def spread(context: ReportContext) -> list[Block]:
    """How widely the output varies over the draws, and which inputs cause that."""
    risk = context.risk
    if risk[drawn_name(context.output)].isnull().all():
        return []
    return [_distribution(context, risk), _quantiles(context, risk), *_sobol(context)]


def _chances(context: ReportContext) -> str:
    if context.is_built_in:
        return decisions.chances(context)
    if failing := float(context.risk["infeasible_share"]):
        return f"{capitalized(context.subject)} has no value in {format_percent(failing)} of all draws."
    return f"{capitalized(context.subject)} has a value in all draws."


def with_causes(context: ReportContext, sentence: str) -> str:
    """A sentence on the chances, followed by the inputs that make draws infeasible."""
    risk = context.risk
    if not risk["infeasible_share"]:
        return sentence
    mended = risk["responsibility"]
    causes = listed(
        f"{context.words(name)} ({format_percent(float(mended.sel(parameter=name)))})"
        for name in leaders(mended, 4)
    )
    if not causes:
        return f"{sentence} These ranges are too narrow for any one input to mend that."
    return (
        f"{sentence} Drawing just one input again mends this share of the infeasible draws: "
        f"{causes}."
    )


def _distribution(context: ReportContext, risk: xr.Dataset) -> Picture:
    low, high = risk["quantiles"].sel(output=context.output, quantile=[0.05, 0.95]).values
    return Picture(
        f"{context.file_prefix}distribution",
        f"The range of {context.subject}",
        partial(plot.risk, risk, output=context.output, units=context.units),
        f"In nine of ten feasible draws, {context.subject} lies "
        f"{context.between(low, high, context.output)}.",
        f"Histogram of {context.subject} over the draws, with its quantiles marked.",
    )


def _quantiles(context: ReportContext, risk: xr.Dataset) -> Table:
    rows = risk.drop_sel(output=["regret", "robust_regret"] * context.is_built_in, errors="ignore")
    frame = pd.DataFrame(
        {
            "Output": [
                context.labels.quantity(name).caption(context.units)
                for name in rows["output"].values
            ],
            "Today": rows["base_value"].values,
            "Feasible draws (%)": [
                100 * float(risk[drawn_name(name)].notnull().mean())
                for name in rows["output"].values
            ],
            "Mean": rows["mean"].values,
        }
        | {
            format_percent(level): rows["quantiles"].sel(quantile=level).values
            for level in (0.05, 0.5, 0.95)
        }
    )
    return Table(
        f"{context.file_prefix}risk",
        "Means and quantiles of the feasible draws, and their share of all",
        frame,
        folded=True,
    )


def _sobol(context: ReportContext) -> list[Block]:
    def indices(conditional: bool) -> xr.Dataset:
        return sobol(
            context.model,
            context.distributions,
            output=context.output,
            conditional=conditional,
            samples=context.samples * (2 if conditional else 1),  # binned means settle later
            seed=context.study.seed,
        )

    is_conditional = bool(context.risk["infeasible_share"])
    try:
        try:
            result = indices(is_conditional)
        except InfeasibleError:  # its own draws may meet an edge that the others missed
            result = indices(conditional=True)
    except InfeasibleError:
        return ["Too few draws are feasible to say which input causes most of the spread."]

    among = "Among the feasible draws only, the" if result.attrs["conditional"] else "The"
    caveat = "; the intervals are wide, so read it as rough" * (
        result.attrs["verdict"] == "not converged"
    )
    reading = f"{capitalized(context.subject)} does not vary within these ranges."
    for leader in leaders(result["S1"].clip(min=0), 1):
        share = format_percent(min(1.0, float(result["S1"].sel(parameter=leader))))
        reading = (
            f"{among} uncertainty in {context.words(leader)} alone explains {share} of the "
            f"variance of {context.subject} within these ranges{caveat}."
        )
    if result.attrs["is_unreliable"]:
        reading = UNRELIABLE.format(context.subject)
    frame = pd.DataFrame(
        {"Input": [context.label(name) for name in result["parameter"].values]}
        | {
            label: result[key].values.round(4) if key in result else math.nan
            for key, label in _SOBOL_COLUMNS.items()
        }
    )
    title = (
        "Sobol indices"
        + " among the feasible draws, which have no totals" * result.attrs["conditional"]
    )
    return [
        Picture(
            f"{context.file_prefix}sobol",
            "Where the uncertainty comes from",
            partial(plot.sobol, result, units=context.units),
            reading,
            f"Bar chart of each input's share in the variance of {context.subject} (Sobol "
            "indices), with 95 % intervals.",
        ),
        Table(f"{context.file_prefix}sobol", f"{title}, with 95 % bounds", frame, folded=True),
    ]


def _regret(context: ReportContext, risk: xr.Dataset) -> Picture:
    today, robust = risk["mean"].sel(output=["regret", "robust_regret"]).values
    better = (
        f"the best lot for all draws, {format_number(float(risk['robust_lot_size']))} items, makes that "
        f"{context.units.money(robust)}"
        if context.units.money(robust) != context.units.money(today)
        else "no other lot size does better"
    )
    return Picture(
        "regret",
        "The price of committing today",
        partial(plot.regret, risk, units=context.units),
        f"Where feasible, today's cheaper policy costs on average {context.per_time(today)} more "
        f"than the best plan in hindsight; {better}.",
        "Line chart of the expected regret against the lot size, with the planned and the best "
        "lot marked.",
    )
