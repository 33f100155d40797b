"""The distribution of an output under uncertain inputs."""

from dataclasses import replace
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from sensitivity.errors import check_choice
from sensitivity.formatting import percent
from sensitivity.model.outputs import quantity
from sensitivity.model.parameters import Floats
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.labels import (
    check_result,
    footnote,
    legend_above,
    number_axes,
    say_instead,
)
from sensitivity.plot.style import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    Thousands,
    canvas,
    figure_number,
    plain,
    styled,
)

_BINS = 60
_FAR = 3  # values further than this many times the central 98 % from it are not drawn


@styled
def risk(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """A histogram of one output of `propagate`, by default its first, with quantiles."""
    check_result(result, "propagate", "quantiles")
    chosen = result.attrs["output"] if output is None else output
    name = check_choice("output", chosen, result["output"].to_numpy().tolist())
    draws = result[name].to_numpy()
    values = draws[~np.isnan(draws)]
    figure, ax = canvas(ax)
    is_regret = name.endswith("regret") and "win_chance" in result  # in the saving's unit
    about = replace(
        quantity("saving" if is_regret else name), label=result[name].attrs["long_name"]
    )
    ax.set_xlabel(plain(about.caption(units)))
    ax.set_ylabel("Share of all draws (%)")
    if not values.size:
        say_instead(ax, "Every draw is infeasible.")
        return figure

    is_saving = name.startswith("saving") and "win_chance" in result
    edges = _bin_edges(values)
    shares = 100 * np.histogram(values, edges)[0] / draws.size
    loses = is_saving & (edges[1:] + edges[:-1] <= 0)
    colours = np.where(loses, ORANGE, BLUE).tolist()
    ax.bar(edges[:-1], shares, np.diff(edges), align="edge", color=colours, ec="white", lw=0.3)

    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    middle = f"Middle 90 %: {figure_number(low)} to {figure_number(high)}"
    handles: list[Any] = [
        ax.axvline(median, color=INK, lw=1.1, label=f"Median {figure_number(median)}"),
        ax.axvspan(low, high, color=GREY, alpha=0.14, lw=0, zorder=0, label=middle),
    ]
    if not np.isnan(today := float(result["base_value"].sel(output=name))):
        label = f"Today {figure_number(today)}"
        handles.append(ax.axvline(today, color=INK, lw=1.1, ls=":", label=label))
    if shares[loses].any():
        handles.append(Patch(color=ORANGE, label="Policy n is cheaper"))
    legend_above(ax, handles)
    ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(Thousands())
    number_axes(ax, "y")

    missing, beyond = (
        1 - values.size / draws.size,
        np.mean((draws < edges[0]) | (draws > edges[-1])),
    )
    footnote(
        ax,
        f"Policy n+1 wins in {percent(float(result['win_chance']))} of the draws."
        if is_saving
        else "",
        f"Infeasible, and so not drawn: {percent(missing)}." * (missing > 0),
        f"Beyond the axis: {percent(beyond)}." * bool(beyond),
    )
    return figure


def _bin_edges(values: Floats) -> Floats:
    """Bins of a round width, with 0 on an edge so that none mixes gains with losses."""
    first, last = np.quantile(values, [0.01, 0.99])
    low = max(values.min(), first - _FAR * (last - first))
    high = min(values.max(), last + _FAR * (last - first))
    if high - low <= 1e-9 * abs(high):
        return np.asarray(high + np.linspace(-0.1, 0.1, _BINS) * (abs(high) or 1))
    if high - low <= _BINS and (values == values.round()).all():
        return np.arange(round(low) - 0.5, high + 1)
    return np.asarray(MaxNLocator(_BINS, steps=[1, 2, 2.5, 5, 10]).tick_values(low, high))
