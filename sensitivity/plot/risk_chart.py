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

from sensitivity.analysis.risk.draws import draws as draws_of
from sensitivity.analysis.risk.draws import draws_variable_name
from sensitivity.errors import check_choice
from sensitivity.formatting import format_percent
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    check_result,
    footnote,
    legend_above,
    number_axes,
    say_instead,
)
from sensitivity.plot.parts.style import (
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
from sensitivity.values import Floats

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
    """A histogram of one output of `propagate`, by default its first, with quantiles.

    After a selection of draws, all that it says is of those.
    """
    check_result(result, "propagate", "quantiles")
    glossary, table = labels_of(result.attrs), draws_of(result)
    known = [name for name in result["output"].values.ravel().tolist() if name in table]
    first = result.attrs["output"] if result.attrs["output"] in known else "".join(known[:1])
    name = check_choice("output", first if output is None else output, known)
    if "is_infeasible" in result:  # any other gap is a draw that was masked
        infeasible = result["is_infeasible"].to_series().reindex(table.index) == 1
        table = table[infeasible | table[name].notna()]
    draws = table[name].to_numpy()
    values = draws[~np.isnan(draws)]
    figure, ax = canvas(ax)
    is_regret = name.endswith("regret") and "win_chance" in result  # in the saving's unit
    about = glossary.quantity("saving" if is_regret else name)
    about = replace(
        about, label=result[draws_variable_name(name)].attrs.get("long_name", about.label)
    )
    is_selection = len(table) < int(result.attrs["samples"])
    ax.set_xlabel(plain(about.caption(units)))
    of_all = f"of {'the selected' if is_selection else 'all'} draws"
    ax.set_ylabel(f"Share {of_all} (%)")
    if not values.size:
        say_instead(ax, "Every draw is infeasible." if draws.size else "No draw is selected.")
        return figure

    is_saving = name.startswith("saving") and "win_chance" in result
    edges = _bin_edges(values)
    shares = 100 * np.histogram(values, edges)[0] / draws.size
    loses = is_saving & (edges[1:] + edges[:-1] <= 0)
    colours = np.where(loses, ORANGE, BLUE).tolist()
    ax.bar(edges[:-1], shares, np.diff(edges), align="edge", color=colours, ec="white", lw=0.3)

    low, median, high = np.quantile(values, [0.05, 0.5, 0.95])
    middle = f"Middle 90 % of the feasible: {figure_number(low)} to {figure_number(high)}"
    handles: list[Any] = [
        ax.axvline(median, color=INK, lw=1.1, label=f"Median {figure_number(median)}"),
        ax.axvspan(low, high, color=GREY, alpha=0.14, lw=0, zorder=0, label=middle),
    ]
    # After `where`, the base value stands once for each draw.
    if not np.isnan(today := float(result["base_value"].where(result["output"] == name).max())):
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
        f"These are {len(table):,} of the {result.attrs['samples']:,} draws." * is_selection,
        f"Policy n+1 wins in {format_percent(_win_share(table, name))} {of_all}."
        if is_saving
        else "",
        f"Infeasible, and so not drawn: {format_percent(missing)} {of_all}." * (missing > 0),
        f"Beyond the axis: {format_percent(beyond)} {of_all}." * bool(beyond),
    )
    return figure


def _win_share(table: pd.DataFrame, saving: str) -> float:
    """Ties are judged as in `propagate`, if the table has the cost for that."""
    cost = table.get("cost_n", 0.0) if saving == "saving" else 100.0
    return float(early_wins(table[saving], cost).mean())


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
