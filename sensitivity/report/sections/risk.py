"""How far the answer can be trusted when all inputs move at once."""

import math
from contextlib import suppress
from functools import partial

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.risk.draws import draws_variable_name
from sensitivity.analysis.variance.sobol import sobol
from sensitivity.analysis.variance.tails import HEAVY_TAIL_WARNING
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_list, format_percent
from sensitivity.report.content import ContentBlock, Heading, Picture, ReportTable
from sensitivity.report.context import ReportContext, capitalize_article, leading_inputs
from sensitivity.report.failures import Failure

TITLE = "How far it can be trusted"
_MOST_CAUSES = 4
_TABULATED_QUANTILES = (0.05, 0.5, 0.95)
_SOBOL_HEADERS = {
    "S1": "Alone",
    "S1_low": "Alone, low",
    "S1_high": "Alone, high",
    "ST": "Total",
    "ST_low": "Total, low",
    "ST_high": "Total, high",
}


def opening_blocks(context: ReportContext, chances: str) -> list[ContentBlock]:
    """How the draws were made, the given sentence on their `chances`, and any warnings."""
    blocks: list[ContentBlock] = [
        explain_draws(context),
        add_causes(context, chances),
        context.range_warning,
    ]
    if context.tornado["is_unbounded"].any():
        blocks.append(
            f"{capitalize_article(context.output_words)} grows without bound within these ranges. "
            "So its mean and its Sobol indices may never settle; trust the quantiles."
        )
    return blocks


def explain_draws(context: ReportContext) -> str:
    how_far = "over its range in the study" if context.study_ranges else "by up to ±20 %"
    return (
        f"Here the inputs move at once and independently, in {context.samples:,} random draws. "
        f"Each moves {how_far}, as in the tornado charts. {context.describe_held_inputs()}"
    ).strip()


def add_causes(context: ReportContext, chances: str) -> str:
    """Follow a sentence on the chances with one on the inputs that make draws infeasible."""
    if not context.risk["infeasible_share"]:
        return chances
    mended_shares = context.risk["responsibility"]
    causes = [
        f"{context.words(name)} ({format_percent(float(mended_shares.sel(parameter=name)))})"
        for name in leading_inputs(mended_shares, _MOST_CAUSES)
    ]
    if not causes:
        return f"{chances} These ranges are too narrow for any one input to mend that."
    return (
        f"{chances} Drawing just one input again mends this share of the infeasible draws: "
        f"{format_list(causes)}."
    )


def failure_blocks(context: ReportContext) -> list[ContentBlock]:
    """For each way in which the answer goes wrong, the region in which it mostly does."""
    blocks: list[ContentBlock] = []
    for failure in context.failures:
        blocks += _region_blocks(context, failure)
    return blocks


def _region_blocks(context: ReportContext, failure: Failure) -> list[ContentBlock]:
    name, title, region = failure
    if not region.sizes["parameter"]:  # no input has limits, so there is nothing to draw
        return [Heading(title), str(region)]
    picture = Picture(
        name,
        title,
        partial(plot.region, region, units=context.units),
        str(region),
        "Scatter plots of the draws over the inputs that have limits, with the bad cases "
        "coloured and the region framed.",
    )
    finite_ends = region[["low", "high"]].where(np.isfinite)
    frame = pd.DataFrame(
        {
            "Input": context.parameter_labels(region),
            "At least": finite_ends["low"].values,
            "At most": finite_ends["high"].values,
        }
    )
    return [picture, ReportTable(name, f"{title}: the limits", frame, folded=True, digits=6)]


def spread_blocks(context: ReportContext) -> list[ContentBlock]:
    """How widely the output varies over the draws, and which inputs cause that."""
    if context.risk[draws_variable_name(context.output)].isnull().all():
        return []
    return [_histogram(context), _quantile_table(context), *_sobol_blocks(context)]


def _histogram(context: ReportContext) -> Picture:
    output = context.output
    output_words = context.output_words
    low, high = context.risk["quantiles"].sel(output=output, quantile=[0.05, 0.95]).values
    return Picture(
        f"{context.file_prefix}distribution",
        f"The range of {output_words}",
        partial(plot.risk, context.risk, output=output, units=context.units),
        f"In nine of ten feasible draws, {output_words} lies "
        f"{context.format_interval(low, high, output)}.",
        f"Histogram of {output_words} over the draws, with its quantiles marked.",
    )


def _quantile_table(context: ReportContext) -> ReportTable:
    risk = context.risk.drop_sel(output=list(context.untabulated_outputs), errors="ignore")
    outputs = risk["output"].values
    feasible_shares = [float(risk[draws_variable_name(name)].notnull().mean()) for name in outputs]
    columns = {
        "Output": [context.labels.quantity(name).caption(context.units) for name in outputs],
        "Today": risk["base_value"].values,
        "Feasible draws (%)": [100 * share for share in feasible_shares],
        "Mean": risk["mean"].values,
    }
    for level in _TABULATED_QUANTILES:
        columns[format_percent(level)] = risk["quantiles"].sel(quantile=level).values
    return ReportTable(
        f"{context.file_prefix}risk",
        "Means and quantiles of the feasible draws, and their share of all",
        pd.DataFrame(columns),
        folded=True,
    )


def _sobol_blocks(context: ReportContext) -> list[ContentBlock]:
    try:
        indices = _estimate_sobol_indices(context)
    except InfeasibleError:
        return ["Too few draws are feasible to say which input causes most of the spread."]
    name = f"{context.file_prefix}sobol"
    picture = Picture(
        name,
        "Where the uncertainty comes from",
        partial(plot.sobol, indices, units=context.units),
        _describe_largest_index(context, indices),
        f"Bar chart of each input's share in the variance of {context.output_words} (Sobol "
        "indices), with 95 % intervals.",
    )

    frame = pd.DataFrame({"Input": context.parameter_labels(indices)})
    for key, header in _SOBOL_HEADERS.items():
        frame[header] = indices[key].values.round(4) if key in indices else math.nan
    title = "Sobol indices"
    if indices.attrs["conditional"]:
        title += " among the feasible draws, which have no totals"
    return [picture, ReportTable(name, f"{title}, with 95 % bounds", frame, folded=True)]


def _estimate_sobol_indices(context: ReportContext) -> xr.Dataset:
    """Estimate the indices, among the feasible draws only if some are infeasible."""
    estimate = partial(
        sobol, context.model, context.distributions, output=context.output, seed=context.study.seed
    )
    if not context.risk["infeasible_share"]:
        # The estimate makes its own draws, which may meet an edge that the risk's draws missed.
        with suppress(InfeasibleError):
            return estimate(conditional=False, samples=context.samples)
    # Conditional indices come from binned means, which need more draws to settle.
    return estimate(conditional=True, samples=2 * context.samples)


def _describe_largest_index(context: ReportContext, indices: xr.Dataset) -> str:
    output_words = context.output_words
    if indices.attrs["is_unreliable"]:
        return HEAVY_TAIL_WARNING.format(output_words)
    leaders = leading_inputs(indices["S1"].clip(min=0), 1)
    if not leaders:
        return f"{capitalize_article(output_words)} does not vary within these ranges."
    share = min(1.0, float(indices["S1"].sel(parameter=leaders[0])))
    opening = "Among the feasible draws only, the" if indices.attrs["conditional"] else "The"
    sentence = (
        f"{opening} uncertainty in {context.words(leaders[0])} alone explains "
        f"{format_percent(share)} of the variance of {output_words} within these ranges"
    )
    if indices.attrs["verdict"] == "not converged":
        sentence += "; the intervals are wide, so read it as rough"
    return f"{sentence}."
