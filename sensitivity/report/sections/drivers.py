"""What moves the answer when one input changes at a time."""

from functools import partial

import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.elasticities import elasticities
from sensitivity.analysis.one_at_a_time import one_at_a_time
from sensitivity.formatting import format_number
from sensitivity.report.content import ContentBlock, Picture, ReportTable
from sensitivity.report.context import ReportContext, capitalize_article, leading_inputs

TITLE = "What drives the answer"
_TORNADO_HEADERS = {
    "low": "Low value",
    "high": "High value",
    "at_low": "Result at low",
    "at_high": "Result at high",
    "swing": "Swing",
}


def explain_tornadoes(context: ReportContext, bars_stop_where: str) -> list[ContentBlock]:
    """Say how to read a tornado chart. `bars_stop_where` completes "A bar stops where …"."""
    if context.study_ranges:
        how_far = "over its range in the study"
    else:
        how_far = "by up to ±20 %, since no ranges were given"
    return [
        f"Each input moves alone, {how_far}. The longer the bar, the more the input matters. "
        f"A bar stops where {bars_stop_where}, and also covers a highest or lowest point between "
        "the two ends.",
        context.describe_held_inputs(),
    ]


def tornado_blocks(
    context: ReportContext, name: str, output_words: str, tornado: xr.Dataset
) -> list[ContentBlock]:
    """A tornado chart and its table, whose files are called `tornado-<name>`."""
    picture = Picture(
        f"tornado-{name}",
        f"What moves {output_words}",
        partial(plot.tornado, tornado, units=context.units),
        _describe_longest_bar(context, output_words, tornado),
        f"Tornado chart: for each input, bars from today's value of {output_words} to its value "
        "at the input's low and high end, longest first.",
    )
    frame = _tabulate_tornado(context, tornado)
    shown = frame
    is_unbounded = tornado["is_unbounded"].values
    if is_unbounded.any():
        swings = frame["Swing"].astype(object).mask(is_unbounded, "without bound")
        shown = frame.assign(Swing=swings)
    title = f"Swings of {output_words}"
    return [picture, ReportTable(f"tornado-{name}", title, shown, folded=True, csv_frame=frame)]


def _describe_longest_bar(context: ReportContext, output_words: str, tornado: xr.Dataset) -> str:
    leaders = leading_inputs(tornado["swing"], 1)
    if not leaders:
        return f"None of the inputs that were varied moves {output_words}."
    leader = leaders[0]
    bar = tornado.sel(parameter=leader)
    if bar["is_unbounded"]:
        how_far = "without bound, near a point where it has no value"
    else:
        low, high = float(bar["minimum"]), float(bar["maximum"])
        how_far = context.format_interval(low, high, tornado.attrs["output"])
    return f"The longest bar is for {context.words(leader)}, which moves {output_words} {how_far}."


def _tabulate_tornado(context: ReportContext, tornado: xr.Dataset) -> pd.DataFrame:
    columns = {header: tornado[key].values for key, header in _TORNADO_HEADERS.items()}
    frame = pd.DataFrame({"Input": context.parameter_labels(tornado)} | columns)
    if "low_label" in tornado:  # the ends of a switch or a label are words
        for end in ("low", "high"):
            pairs = zip(tornado[f"{end}_label"].values, tornado[end].values, strict=True)
            frame[_TORNADO_HEADERS[end]] = [label or value for label, value in pairs]
    return frame


def percent_change_blocks(context: ReportContext) -> list[ContentBlock]:
    """The effects of large and of small changes, each as a figure and a table."""
    if not context.model.base_values:  # switches and labels cannot change by a percentage
        return []
    return [*_spider_blocks(context), *_elasticity_blocks(context)]


def _spider_blocks(context: ReportContext) -> list[ContentBlock]:
    output_words = context.output_words
    result = one_at_a_time(context.model, output=context.output, tied=context.tied)
    values = result[context.output]

    filled = values.fillna(result.attrs["base_value"])
    if leaders := leading_inputs(filled.max("change") - filled.min("change"), 1):
        caption = (
            f"Over ±50 %, {output_words} changes most with {context.words(leaders[0])}; a line "
            "that ends early has left the feasible or valid range."
        )
    else:
        caption = f"No input changes {output_words}."
    picture = Picture(
        "spider",
        "Larger changes",
        partial(plot.spider, result, units=context.units),
        caption,
        f"Spider plot: one line for each input, showing {output_words} as that input "
        "changes from −50 % to +50 %.",
    )

    columns = {
        f"{change:+g} %": values.sel(change=change).values for change in result["change"].values
    }
    frame = pd.DataFrame({"Input": context.parameter_labels(result)} | columns)
    title = f"{capitalize_article(output_words)} as each input changes"
    return [picture, ReportTable("one-at-a-time", title, frame, folded=True)]


def _elasticity_blocks(context: ReportContext) -> list[ContentBlock]:
    output_words = context.output_words
    result = elasticities(context.model, output=context.output, tied=context.tied)
    picture = Picture(
        "elasticities",
        "Small changes",
        partial(plot.elasticities, result, units=context.units),
        _describe_largest_elasticity(context, result),
        f"Bar chart of the percentage change in {output_words} for a 1 % rise in each input.",
    )
    frame = pd.DataFrame(
        {
            "Input": context.parameter_labels(result),
            "Today": result["base"].values,
            "Elasticity": result["elasticity"].values,
        }
    )
    return [
        picture,
        ReportTable("elasticities", f"Elasticities of {output_words}", frame, folded=True),
    ]


def _describe_largest_elasticity(context: ReportContext, result: xr.Dataset) -> str:
    output_words = context.output_words
    trusted = result["elasticity"].where(~result["is_doubtful"])
    if leaders := leading_inputs(trusted, 1):
        row = result.sel(parameter=leaders[0])
        direction = "raises" if row["derivative"] * row["base"] > 0 else "lowers"
        percent = format_number(abs(float(row["elasticity"])), 2)
        return (
            f"A rise of 1 % in {context.words(leaders[0])} {direction} {output_words} by about "
            f"{percent} %, the strongest such effect."
        )
    if result["is_doubtful"].any():
        return f"No elasticity can be trusted, since {output_words} moves in steps."
    return f"No elasticity can be given, since {output_words} is 0 or does not move."
