"""The spider plot: an output against the percentage change of each input."""

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_beside
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import GREY, SERIES_COLOURS, series_style, styled
from sensitivity.plot.parts.text import axis_label, input_label, list_inputs
from sensitivity.plot.parts.ticks import format_number_axes


@styled
def spider(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """One line for each input of `one_at_a_time`. The steeper it is, the more the input matters."""
    check_result(result, "one_at_a_time", "value")
    labels = labels_of(result.attrs)
    output = result.attrs["output"]
    base_output = result.attrs["base_value"]
    largest_effects = abs(result[output] - base_output).fillna(0).max("change").to_series()
    has_effect = largest_effects > 1e-12 * abs(base_output)
    drawn_names = largest_effects[has_effect].sort_values(ascending=False, kind="stable").index
    figure, ax = figure_and_axes(ax, height=4.2)

    lines = []
    for rank, name in enumerate(drawn_names):
        row = result.sel(parameter=name)
        # An input that was rounded to a whole number is drawn at the change that it really made.
        changes = 100 * (row["value"] - row["base"]) / abs(row["base"])
        line_style = "-" if rank < len(SERIES_COLOURS) else "--"  # dashed once the colours repeat
        lines += ax.plot(changes, row[output], line_style, lw=1.2, ms=3.5, **series_style(rank))
    ax.axhline(base_output, color=GREY, linewidth=0.7, zorder=1)
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=1)
    ax.set(xlabel="Change of the input (%)", ylabel=axis_label(labels, output, units))
    format_number_axes(ax)
    add_legend_beside(ax, lines, [input_label(labels, name) for name in drawn_names])
    add_footnote(ax, *_explain_missing_lines(result, labels, drawn_names))
    return figure


def _explain_missing_lines(result: xr.Dataset, labels: Labels, drawn_names: pd.Index) -> list[str]:
    """Sentences that say why some lines stop short, and why some inputs have none."""
    outputs = result[result.attrs["output"]]
    sentences = []
    if np.isnan(outputs.sel(parameter=drawn_names.to_numpy())).any():
        sentences.append("A line stops where the next step is infeasible or not valid.")

    point_counts = outputs.count("change").to_series()
    flat_names = point_counts.index[point_counts >= 2].difference(drawn_names, sort=False)
    stuck_names = point_counts.index[point_counts < 2].difference(drawn_names, sort=False)
    was_varied = (abs(result["value"] - result["base"]) > 0).any("change").to_series()[flat_names]
    return [
        *sentences,
        list_inputs(labels, "No effect", flat_names[was_varied]),
        list_inputs(labels, "Not varied", flat_names[~was_varied]),
        list_inputs(labels, "No room to change", stuck_names),
    ]
