"""Sobol' indices and Shapley effects, as ranked bars with their bounds."""

from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.analysis.variance.tails import HEAVY_TAIL_WARNING
from sensitivity.formatting import format_percent
from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above, explain_empty_chart
from sensitivity.plot.parts.bars import (
    BarRow,
    BarSeries,
    draw_bar_rows,
    fit_end_labels,
    sensitivity_index_bars,
)
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result, select_output
from sensitivity.plot.parts.style import BLUE, GREEN, SKY, styled
from sensitivity.plot.parts.text import (
    escape_mathtext,
    format_chart_number,
    input_label,
    list_inputs,
)

_SOBOL_SERIES = {
    "S1": BarSeries("Alone (first order)", BLUE),
    "ST": BarSeries("With interactions (total)", SKY),
}
_SHAPLEY_SERIES = {"effect": BarSeries("Shapley effect", BLUE)}
_PAIR_SERIES = {"S2": BarSeries("Pair (second order)", GREEN)}
_MOST_PAIRS = 3


@styled
def sobol(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """Each input's share of the variance; with second-order indices, also the strongest pairs."""
    check_result(result, "sobol", "S1_low")
    series_by_index = {index: series for index, series in _SOBOL_SERIES.items() if index in result}
    return _draw_variance_shares(select_output(result, output), series_by_index, ax)


@styled
def shapley(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """Each input's Shapley effect: shares of the variance that add up to 1."""
    check_result(result, "shapley", "effect_low")
    return _draw_variance_shares(select_output(result, output), _SHAPLEY_SERIES, ax)


def _draw_variance_shares(
    result: xr.Dataset, series_by_index: dict[str, BarSeries], ax: Axes | None
) -> Figure:
    """Draw a bar for each index of each input. The last index ranks the inputs."""
    labels = labels_of(result.attrs)
    ranking_index = list(series_by_index)[-1]
    shares = result[ranking_index].to_series().sort_values(ascending=False, kind="stable")
    drawn_names = shares.index[shares.abs() > 0]
    rows = []
    for name in drawn_names:
        bars = sensitivity_index_bars(result.sel(parameter=name), series_by_index)
        rows.append(BarRow(input_label(labels, name), bars))
    if "S2" in result:
        rows += _rows_of_strongest_pairs(result, labels, drawn_names)

    figure, ax = figure_and_axes(ax, height=1.4 + 0.36 * max(len(rows), 2))
    handles, end_labels = draw_bar_rows(ax, rows)
    x_label = f"{labels.quantity(result.attrs['output']).label}: share of the variance"
    if result.attrs.get("conditional"):
        x_label += " among feasible draws"
    ax.set_xlabel(escape_mathtext(x_label))
    reliability = _describe_reliability(result.attrs)
    if not rows:
        explain_empty_chart(ax, reliability)
        return figure

    add_legend_above(ax, handles)
    add_footnote(ax, reliability, list_inputs(labels, "No effect", shares.index[shares == 0]))
    lower_bounds = [bar.low for row in rows for bar in row.bars]
    fit_end_labels(ax, end_labels, origin=np.nanmin([0, *lower_bounds]))
    return figure


def _rows_of_strongest_pairs(result: xr.Dataset, labels: Labels, names: pd.Index) -> list[BarRow]:
    second_order = result["S2"].to_pandas()
    pairs = sorted(combinations(names, 2), key=lambda pair: -second_order.loc[pair])
    rows = []
    for first, second in pairs[:_MOST_PAIRS]:
        bars = sensitivity_index_bars(result.sel(parameter=first, other=second), _PAIR_SERIES)
        rows.append(BarRow(f"{input_label(labels, first)}\n× {input_label(labels, second)}", bars))
    return rows


def _describe_reliability(attrs: dict[Any, Any]) -> str:
    """Say what the indices rest on and how far to trust them, or why there are none."""
    if attrs["verdict"] == "constant":
        constant = format_chart_number(attrs["mean"])
        return f"The output is constant at {constant}: it has no variance."

    confidence = format_percent(attrs["confidence"])
    sentences = [f"Whiskers are {confidence} bounds, from {attrs['samples']:,} samples."]
    if attrs.get("conditional"):
        share = format_percent(attrs["feasible_share"])
        sentences.append(f"Conditional on feasibility: {share} of all draws.")
    if attrs.get("is_unreliable"):
        sentences.append(HEAVY_TAIL_WARNING.format("the output"))
    elif attrs["verdict"] != "converged":
        sentences.append("Not converged: use more samples.")
    return " ".join(sentences)
