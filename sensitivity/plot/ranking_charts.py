"""Inputs ranked from runs that exist, or by what it is worth to know them."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.formatting import format_count, format_percent
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.bars import Bar, Series, draw_bars, index_bars
from sensitivity.plot.parts.labels import (
    check_result,
    fit_labels,
    footnote,
    input_label,
    legend_above,
    listing,
    say_instead,
)
from sensitivity.plot.parts.style import BLUE, GREY, SKY, canvas, figure_number, plain, styled

_INDICES = {"S1": Series("Share of the variance", BLUE), "pawn": Series("PAWN", SKY)}
_WORTH = Quantity("value", "Saved by knowing it before planning", "{money} per {time}")


@styled
def ranking(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """Both indices of `rank_inputs`, with the level that an input without effect would reach."""
    check_result(result, "rank_inputs", "pawn_noise")
    glossary, about = labels_of(result.attrs), result.attrs
    rows = [
        (input_label(glossary, name), index_bars(result.sel(parameter=name), _INDICES))
        for name in result["pawn"].dropna("parameter")["parameter"].values
    ]
    figure, ax = canvas(ax, height=1.4 + 0.36 * max(len(rows), 2))
    ax.set_xlabel(plain(f"{glossary.quantity(about['output']).label}: index from 0 to 1"))
    if not rows:
        say_instead(ax, "The output is constant, so no input has an index.")
        return figure
    handles, labels = draw_bars(ax, rows)
    legend_above(ax, handles)
    footnote(
        ax,
        f"Whiskers are {format_percent(about['confidence'])} bounds, from "
        f"{format_count(about['runs'], 'run')}.",
        f"Left out, for having no value: {about['left_out']:,}." * bool(about["left_out"]),
        "An input without effect stays below its red mark 19 times in 20.",
    )
    fit_labels(ax, labels, 0)
    return figure


@styled
def value_of_information(
    result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """What knowing each input would save, under what knowing all of them would."""
    check_result(result, "value_of_information", "total_low")

    def bar(row: xr.Dataset, name: str, colour: str) -> list[Bar]:
        value, low, high = (float(row[name + ending]) for ending in ("", "_low", "_high"))
        return [Bar(Series("", colour), figure_number(value, 3), value, low, high)]

    values = result["value"].to_series()
    rows = [("All inputs together", bar(result, "total", GREY))] + [
        (input_label(SCENARIO_LABELS, name), bar(result.sel(parameter=name), "value", BLUE))
        for name in values.index[values > 0]
    ]
    figure, ax = canvas(ax, height=1.3 + 0.28 * max(len(rows), 3))
    ax.set_xlabel(plain(_WORTH.caption(units)))
    if not result["total"]:
        say_instead(ax, "No measurement would change the plan.")
        return figure
    _, labels = draw_bars(ax, rows)
    left_out = float(result["infeasible_share"])
    footnote(
        ax,
        f"Whiskers are {format_percent(result.attrs['confidence'])} bounds.",
        listing(SCENARIO_LABELS, "Worth nothing alone", values.index[values == 0]),
        f"Left out, since neither policy works: {format_percent(left_out)} of all draws."
        * bool(left_out),
    )
    fit_labels(ax, labels, 0)
    return figure
