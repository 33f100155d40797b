"""Sobol' indices and Shapley effects, as ranked bars with their bounds."""

from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.analysis.variance.tails import HEAVY_TAIL_WARNING
from sensitivity.formatting import format_percent
from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.bars import Bar, Series, draw_bars, index_bars
from sensitivity.plot.parts.labels import (
    check_result,
    fit_labels,
    footnote,
    for_one_output,
    input_label,
    legend_above,
    listing,
    say_instead,
)
from sensitivity.plot.parts.style import BLUE, GREEN, SKY, canvas, figure_number, plain, styled

_SINGLES = {
    "S1": Series("Alone (first order)", BLUE),
    "ST": Series("With interactions (total)", SKY),
}
_SHAPLEY = {"effect": Series("Shapley effect", BLUE)}
_PAIR = {"S2": Series("Pair (second order)", GREEN)}
_PAIRS = 3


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
    singles = {index: series for index, series in _SINGLES.items() if index in result}
    return _shares(for_one_output(result, output), singles, ax)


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
    return _shares(for_one_output(result, output), _SHAPLEY, ax)


def _shares(result: xr.Dataset, singles: dict[str, Series], ax: Axes | None) -> Figure:
    glossary = labels_of(result.attrs)
    ranking = result[[*singles][-1]].to_series().sort_values(ascending=False, kind="stable")
    drawn = ranking.index[ranking.abs() > 0]
    rows = [(input_label(glossary, n), index_bars(result.sel(parameter=n), singles)) for n in drawn]
    rows += _strongest_pairs(result, glossary, drawn)
    figure, ax = canvas(ax, height=1.4 + 0.36 * max(len(rows), 2))
    handles, labels = draw_bars(ax, rows)
    among = " among feasible draws" if result.attrs.get("conditional") else ""
    ax.set_xlabel(
        plain(f"{glossary.quantity(result.attrs['output']).label}: share of the variance{among}")
    )
    if not rows:
        say_instead(ax, _verdict(result.attrs))
        return figure
    legend_above(ax, handles)
    footnote(
        ax, _verdict(result.attrs), listing(glossary, "No effect", ranking.index[ranking == 0])
    )
    fit_labels(ax, labels, np.nanmin([0, *(bar.low for _, bars in rows for bar in bars)]))
    return figure


def _strongest_pairs(
    result: xr.Dataset, glossary: Labels, names: Any
) -> list[tuple[str, list[Bar]]]:
    if "S2" not in result:
        return []
    second = result["S2"].to_pandas()
    pairs = sorted(combinations(names, 2), key=lambda pair: -second.loc[pair])[:_PAIRS]
    return [
        (
            f"{input_label(glossary, one)}\n× {input_label(glossary, other)}",
            index_bars(result.sel(parameter=one, other=other), _PAIR),
        )
        for one, other in pairs
    ]


def _verdict(about: dict[Any, Any]) -> str:
    if about["verdict"] == "constant":
        return f"The output is constant at {figure_number(about['mean'])}: it has no variance."
    words = (
        f"Whiskers are {format_percent(about['confidence'])} bounds, from {about['samples']:,} "
        "samples."
    )
    if about.get("conditional"):
        words += (
            f" Conditional on feasibility: {format_percent(about['feasible_share'])} of all draws."
        )
    if about.get("is_unreliable"):
        return f"{words} {HEAVY_TAIL_WARNING.format('the output')}"
    if about["verdict"] != "converged":
        return f"{words} Not converged: use more samples."
    return words
