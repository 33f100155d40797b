"""The distribution of an output under uncertain inputs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sensitivity.analysis.risk.draws import draws, draws_variable_name
from sensitivity.errors import check_choice
from sensitivity.formatting import format_percent
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.labels import Labels
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above, explain_empty_chart
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import BLUE, GREY, INK, ORANGE, styled
from sensitivity.plot.parts.text import escape_mathtext, format_chart_number
from sensitivity.plot.parts.ticks import ThousandsFormatter, format_number_axes
from sensitivity.values import Floats

_BINS = 60
# A value is not drawn if it lies outside the central 98 % by this many times their width.
_OUTLIER_DISTANCE = 3


@styled
def risk(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """A histogram of one output of `propagate`, by default its first, with quantiles.

    If some of the draws were selected, everything in the figure describes those alone.
    """
    check_result(result, "propagate", "quantiles")
    labels = labels_of(result.attrs)
    table = draws(result)
    output = _choose_output(result, table, output)
    if "is_infeasible" in result:  # a feasible draw without a value was masked, and does not count
        is_infeasible = result["is_infeasible"].to_series().reindex(table.index) == 1
        table = table[is_infeasible | table[output].notna()]
    values = table[output].to_numpy()
    feasible_values = values[~np.isnan(values)]
    samples = result.attrs["samples"]
    is_selection = len(table) < int(samples)
    of_draws = "of the selected draws" if is_selection else "of all draws"

    figure, ax = figure_and_axes(ax)
    ax.set_xlabel(escape_mathtext(_output_quantity(result, labels, output).caption(units)))
    ax.set_ylabel(f"Share {of_draws} (%)")
    if not feasible_values.size:
        reason = "Every draw is infeasible." if values.size else "No draw is selected."
        explain_empty_chart(ax, reason)
        return figure

    is_saving = labels.is_saving(output)
    edges = _bin_edges(feasible_values)
    counts, _ = np.histogram(feasible_values, edges)
    percentages = 100 * counts / values.size
    is_loss = is_saving & (edges[1:] + edges[:-1] <= 0)
    colours = np.where(is_loss, ORANGE, BLUE).tolist()
    ax.bar(edges[:-1], percentages, np.diff(edges), align="edge", color=colours, ec="white", lw=0.3)

    handles = _mark_quantiles(ax, feasible_values) + _mark_base_value(ax, result, output)
    if percentages[is_loss].any():
        handles.append(Patch(color=ORANGE, label="Policy n is cheaper"))
    add_legend_above(ax, handles)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(ThousandsFormatter())
    format_number_axes(ax, "y")

    sentences = []
    if is_selection:
        sentences.append(f"These are {len(table):,} of the {samples:,} draws.")
    if is_saving:
        share = format_percent(_win_share(table, output))
        sentences.append(f"Policy n+1 wins in {share} {of_draws}.")
    if feasible_values.size < values.size:
        share = format_percent(1 - feasible_values.size / values.size)
        sentences.append(f"Infeasible, and so not drawn: {share} {of_draws}.")
    if outlier_share := np.mean((values < edges[0]) | (values > edges[-1])):
        sentences.append(f"Beyond the axis: {format_percent(outlier_share)} {of_draws}.")
    add_footnote(ax, *sentences)
    return figure


def _choose_output(result: xr.Dataset, table: pd.DataFrame, output: str | None) -> str:
    available = [name for name in result["output"].values.ravel().tolist() if name in table]
    if output is None:
        output = result.attrs["output"]
        if output not in available:
            output = available[0] if available else ""
    return check_choice("output", output, available)


def _output_quantity(result: xr.Dataset, labels: Labels, output: str) -> Quantity:
    """The label and unit of an output. In a model that has a saving, regret shares that unit."""
    is_regret = output.endswith("regret") and labels.is_saving("saving")
    quantity = labels.quantity("saving" if is_regret else output)
    stored_label = result[draws_variable_name(output)].attrs.get("long_name", quantity.label)
    return replace(quantity, label=stored_label)


def _mark_quantiles(ax: Axes, values: Floats) -> list[Any]:
    """Mark the median and the middle 90 %, and return their handles for the legend."""
    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    span_label = (
        f"Middle 90 % of the feasible: {format_chart_number(low)} to {format_chart_number(high)}"
    )
    return [
        ax.axvline(median, color=INK, lw=1.1, label=f"Median {format_chart_number(median)}"),
        ax.axvspan(low, high, color=GREY, alpha=0.14, lw=0, zorder=0, label=span_label),
    ]


def _mark_base_value(ax: Axes, result: xr.Dataset, output: str) -> list[Any]:
    """Mark the output of the base case, if it has one, and return the handles for the legend."""
    # A selection by `where` repeats the base value for each draw, and `max` picks one copy.
    base_value = float(result["base_value"].where(result["output"] == output).max())
    if np.isnan(base_value):
        return []
    label = f"Today {format_chart_number(base_value)}"
    return [ax.axvline(base_value, color=INK, lw=1.1, ls=":", label=label)]


def _win_share(table: pd.DataFrame, saving_output: str) -> float:
    """The share of the draws in which policy n+1 wins.

    Equal costs are judged as in `propagate`, if the table has the cost that this needs.
    """
    # The other savings are percentages, beside which the cost counts as 100.
    cost_n = table.get("cost_n", 0.0) if saving_output == "saving" else 100.0
    return float(early_wins(table[saving_output], cost_n).mean())


def _bin_edges(values: Floats) -> Floats:
    """Bins of a round width, with 0 on an edge so that none mixes gains with losses."""
    central_low, central_high = np.quantile(values, [0.01, 0.99])
    margin = _OUTLIER_DISTANCE * (central_high - central_low)
    low = max(values.min(), central_low - margin)
    high = min(values.max(), central_high + margin)
    if high - low <= 1e-9 * abs(high):  # a constant
        magnitude = abs(high) or 1
        return np.asarray(high + np.linspace(-0.1, 0.1, _BINS) * magnitude)
    if high - low <= _BINS and (values == values.round()).all():  # a bin for each whole number
        return np.arange(round(low) - 0.5, high + 1)
    return np.asarray(MaxNLocator(_BINS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
