"""Morris's plane: how much each input matters, against how unevenly."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    check_result,
    footnote,
    for_one_output,
    input_label,
    legend_beside,
    listing,
    number_axes,
    say_instead,
    series_style,
)
from sensitivity.plot.parts.style import GREY, canvas, plain, styled

_NO_SPREAD = "A group has no spread, and is a dotted line. So is an input of labels."


@styled
def morris(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    units: Units = DEFAULT_UNITS,
    output: str | None = None,
) -> Figure:
    """σ against μ*, with the bounds of μ*. Inputs high above the axis bend or interact."""
    check_result(result, "morris", "mu_star")
    result, glossary = for_one_output(result, output), labels_of(result.attrs)
    table = result.to_dataframe().sort_values("mu_star", ascending=False, kind="stable")
    drawn = table[table.mu_star > 0]
    figure, ax = canvas(ax, height=4.0)

    handles = []
    for rank, row in enumerate(drawn.itertuples()):
        style = series_style(rank)
        if np.isnan(row.sigma):  # a group, or labels
            handles.append(ax.axvline(row.mu_star, color=style["color"], linewidth=1.4, ls=":"))
            continue
        ax.hlines(row.sigma, row.mu_star_low, row.mu_star_high, style["color"], linewidth=1)
        handles += ax.plot(row.mu_star, row.sigma, linestyle="", ms=6, clip_on=False, **style)
    labels = [input_label(glossary, name) for name in drawn.index]
    if handles:
        right = 1.06 * drawn.mu_star_high.max()
        ax.set(xlim=(0, right), ylim=(0, np.fmax(1.1 * drawn.sigma.max(), 0.2 * right)))
        handles.append(ax.axline((0, 0), slope=0.5, color=GREY, linewidth=0.8, linestyle="--"))
        labels.append("σ = μ*/2")
    legend_beside(ax, handles, labels)

    about = glossary.quantity(result.attrs["output"])
    unit = f" ({about.unit(units)})" if about.unit(units) else ""
    ax.set_xlabel(plain(f"Mean size of the effect, μ*{unit}"))
    ax.set_ylabel(plain(f"Spread of the effect, σ{unit}"))
    number_axes(ax)
    if drawn.empty:
        say_instead(ax, "No input moves the output.")
    footnote(
        ax,
        f"Output: {about.label}.",
        "Above the dashed line, an effect bends or depends on other inputs." * (not drawn.empty),
        _NO_SPREAD if drawn.sigma.isna().any() else "",
        listing(glossary, "No effect", table.index[table.mu_star == 0]),
    )
    return figure
