"""The plane of Morris's method: how much each input matters, against how unevenly."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_beside, explain_empty_chart
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result, select_output
from sensitivity.plot.parts.style import GREY, series_style, styled
from sensitivity.plot.parts.text import escape_mathtext, input_label, list_inputs
from sensitivity.plot.parts.ticks import format_number_axes


@styled
def morris(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """σ against μ*, with the bounds of μ*. An input high above the axis bends or interacts."""
    check_result(result, "morris", "mu_star")
    labels = labels_of(result.attrs)
    result = select_output(result, output)
    table = result.to_dataframe().sort_values("mu_star", ascending=False, kind="stable")
    drawn = table[table.mu_star > 0]
    figure, ax = figure_and_axes(ax, height=4.0)

    handles = [_draw_input(ax, row, rank) for rank, row in enumerate(drawn.itertuples())]
    legend_texts = [input_label(labels, name) for name in drawn.index]
    if handles:
        right = 1.06 * drawn.mu_star_high.max()
        top = np.fmax(1.1 * drawn.sigma.max(), 0.2 * right)
        ax.set(xlim=(0, right), ylim=(0, top))
        handles.append(ax.axline((0, 0), slope=0.5, color=GREY, linewidth=0.8, linestyle="--"))
        legend_texts.append("σ = μ*/2")
    add_legend_beside(ax, handles, legend_texts)

    quantity = labels.quantity(result.attrs["output"])
    unit = quantity.unit(units)
    unit_suffix = f" ({unit})" if unit else ""
    ax.set_xlabel(escape_mathtext(f"Mean size of the effect, μ*{unit_suffix}"))
    ax.set_ylabel(escape_mathtext(f"Spread of the effect, σ{unit_suffix}"))
    format_number_axes(ax)

    sentences = [f"Output: {quantity.label}."]
    if drawn.empty:
        explain_empty_chart(ax, "No input moves the output.")
    else:
        sentences.append("Above the dashed line, an effect bends or depends on other inputs.")
    if drawn.sigma.isna().any():
        sentences.append("A group has no spread, and is a dotted line. So is an input of labels.")
    sentences.append(list_inputs(labels, "No effect", table.index[table.mu_star == 0]))
    add_footnote(ax, *sentences)
    return figure


def _draw_input(ax: Axes, row: Any, rank: int) -> Artist:
    """Draw one input's point and bounds, and return its handle for the legend."""
    style = series_style(rank)
    if np.isnan(row.sigma):  # a group has no spread, nor has an input that takes labels
        return ax.axvline(row.mu_star, color=style["color"], linewidth=1.4, ls=":")
    ax.hlines(row.sigma, row.mu_star_low, row.mu_star_high, style["color"], linewidth=1)
    (point,) = ax.plot(row.mu_star, row.sigma, linestyle="", ms=6, clip_on=False, **style)
    return point
