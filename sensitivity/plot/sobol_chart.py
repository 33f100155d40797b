"""Sobol' indices as ranked bars with their bounds."""

from itertools import combinations
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.formatting import percent
from sensitivity.model.labels import Glossary
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.labels import (
    check_result,
    fit_labels,
    footnote,
    for_one_output,
    input_label,
    label_end,
    label_rows,
    legend_above,
    listing,
    say_instead,
)
from sensitivity.plot.style import BLUE, GREEN, INK, SKY, canvas, figure_number, plain, styled

_SERIES = {
    "S1": ("Alone (first order)", BLUE),
    "ST": ("With interactions (total)", SKY),
    "S2": ("Pair (second order)", GREEN),
}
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
    result, glossary = for_one_output(result, output), Glossary.of(result.attrs)
    singles = [index for index in ("S1", "ST") if index in result]
    ranking = result[singles[-1]].to_series().sort_values(ascending=False, kind="stable")
    drawn = ranking.index[ranking.abs() > 0]
    rows = [(input_label(glossary, name), singles, result.sel(parameter=name)) for name in drawn]
    rows += _strongest_pairs(result, glossary, drawn)
    figure, ax = canvas(ax, height=1.4 + 0.36 * max(len(rows), 2))

    labels, handles = [], {}
    for place, (_, indices, row) in enumerate(rows):
        height = 0.8 / max(len(indices), 1.5)
        for lane, index in enumerate(indices):
            y = place + (lane - (len(indices) - 1) / 2) * height
            value, low, high = (float(row[index + end]) for end in ("", "_low", "_high"))
            words, colour = _SERIES[index]
            handles[index] = ax.barh(y, value, 0.92 * height, color=colour, label=words)
            ax.plot([low, high], [y, y], color=INK, linewidth=0.8, marker="|", ms=3, mew=0.8)
            text = "< 0.001" if 0 < value < 0.0005 else f"{value:.3f}".replace("-", "−")
            labels.append(label_end(ax, text, np.nanmax([value, high, 0]), y, rightwards=True))
    label_rows(ax, [label for label, _, _ in rows])
    among = " among feasible draws" if result.attrs["conditional"] else ""
    ax.set_xlabel(
        plain(f"{glossary.quantity(result.attrs['output']).label}: share of the variance{among}")
    )
    if not rows:
        say_instead(ax, _verdict(result.attrs))
        return figure
    ax.axvline(0, color=INK, linewidth=0.9)
    legend_above(ax, list(handles.values()))
    footnote(
        ax, _verdict(result.attrs), listing(glossary, "No effect", ranking.index[ranking == 0])
    )
    lows = [float(row[f"{index}_low"]) for _, indices, row in rows for index in indices]
    fit_labels(ax, labels, np.nanmin([0, *lows]))
    return figure


def _strongest_pairs(
    result: xr.Dataset, glossary: Glossary, names: Any
) -> list[tuple[str, list[str], xr.Dataset]]:
    if "S2" not in result:
        return []
    second = result["S2"].to_pandas()
    pairs = sorted(combinations(names, 2), key=lambda pair: -second.loc[pair])[:_PAIRS]
    return [
        (
            f"{input_label(glossary, one)}\n× {input_label(glossary, other)}",
            ["S2"],
            result.sel(parameter=one, other=other),
        )
        for one, other in pairs
    ]


def _verdict(about: dict[Any, Any]) -> str:
    if about["verdict"] == "constant":
        return f"The output is constant at {figure_number(about['mean'])}: it has no variance."
    words = (
        f"Whiskers are {percent(about['confidence'])} bounds, from {about['samples']:,} samples."
    )
    if about["conditional"]:
        words += f" Conditional on the {percent(about['feasible_share'])} that are feasible."
    return words + " Not converged: use more samples." * bool(about["verdict"] != "converged")
