"""Inputs ranked from runs that exist, or by what it is worth to know them."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.formatting import format_count, format_percent
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above, explain_empty_chart
from sensitivity.plot.parts.bars import (
    Bar,
    BarRow,
    BarSeries,
    draw_bar_rows,
    fit_end_labels,
    sensitivity_index_bars,
)
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import BLUE, GREY, SKY, styled
from sensitivity.plot.parts.text import (
    escape_mathtext,
    format_chart_number,
    input_label,
    list_inputs,
)

_RANKING_SERIES = {"S1": BarSeries("Share of the variance", BLUE), "pawn": BarSeries("PAWN", SKY)}
_INFORMATION_VALUE = Quantity("value", "Saved by knowing it before planning", "{money} per {time}")


@styled
def ranking(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """Both indices of `rank_inputs`, with the level that an input without effect would reach."""
    check_result(result, "rank_inputs", "pawn_noise")
    attrs = result.attrs
    labels = labels_of(attrs)
    rows = []
    for name in result["pawn"].dropna("parameter")["parameter"].values:
        bars = sensitivity_index_bars(result.sel(parameter=name), _RANKING_SERIES)
        rows.append(BarRow(input_label(labels, name), bars))

    figure, ax = figure_and_axes(ax, height=1.4 + 0.36 * max(len(rows), 2))
    ax.set_xlabel(escape_mathtext(f"{labels.quantity(attrs['output']).label}: index from 0 to 1"))
    if not rows:
        explain_empty_chart(ax, "The output is constant, so no input has an index.")
        return figure
    handles, end_labels = draw_bar_rows(ax, rows)
    add_legend_above(ax, handles)

    confidence = format_percent(attrs["confidence"])
    sentences = [f"Whiskers are {confidence} bounds, from {format_count(attrs['runs'], 'run')}."]
    if attrs["left_out"]:
        sentences.append(f"Left out, for having no value: {attrs['left_out']:,}.")
    sentences.append("An input without effect stays below its red mark 19 times in 20.")
    add_footnote(ax, *sentences)
    fit_end_labels(ax, end_labels, 0)
    return figure


@styled
def value_of_information(
    result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """What knowing each input would save, below a bar for knowing all of them."""
    check_result(result, "value_of_information", "total_low")
    values = result["value"].to_series()
    rows = [BarRow("All inputs together", [_bar_with_bounds(result, "total", GREY)])]
    for name in values.index[values > 0]:
        bar = _bar_with_bounds(result.sel(parameter=name), "value", BLUE)
        rows.append(BarRow(input_label(SCENARIO_LABELS, name), [bar]))

    figure, ax = figure_and_axes(ax, height=1.3 + 0.28 * max(len(rows), 3))
    ax.set_xlabel(escape_mathtext(_INFORMATION_VALUE.caption(units)))
    if not result["total"]:
        explain_empty_chart(ax, "No measurement would change the plan.")
        return figure
    _, end_labels = draw_bar_rows(ax, rows)

    sentences = [
        f"Whiskers are {format_percent(result.attrs['confidence'])} bounds.",
        list_inputs(SCENARIO_LABELS, "Worth nothing alone", values.index[values == 0]),
    ]
    if infeasible_share := float(result["infeasible_share"]):
        share = format_percent(infeasible_share)
        sentences.append(f"Left out, since neither policy works: {share} of all draws.")
    add_footnote(ax, *sentences)
    fit_end_labels(ax, end_labels, 0)
    return figure


def _bar_with_bounds(result: xr.Dataset, variable: str, colour: str) -> Bar:
    value, low, high = (float(result[variable + suffix]) for suffix in ("", "_low", "_high"))
    return Bar(BarSeries("", colour), format_chart_number(value, 3), value, low, high)
