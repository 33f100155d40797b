"""Morris's plane: how much each input matters, against how unevenly."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.outputs import quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.labels import (
    check_result,
    footnote,
    input_label,
    legend_beside,
    listing,
    number_axes,
    say_instead,
    series_style,
)
from sensitivity.plot.style import GREY, canvas, plain, styled


@styled
def morris(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """σ against μ*, with the bounds of μ*. Inputs high above the axis bend or interact."""
    check_result(result, "morris", "mu_star")
    table = result.to_dataframe().sort_values("mu_star", ascending=False, kind="stable")
    drawn = table[table.mu_star > 0]
    figure, ax = canvas(ax, height=4.0)

    handles = []
    for rank, row in enumerate(drawn.itertuples()):
        style = series_style(rank)
        ax.hlines(row.sigma, row.mu_star_low, row.mu_star_high, style["color"], linewidth=1)
        handles += ax.plot(row.mu_star, row.sigma, linestyle="", ms=6, clip_on=False, **style)
    labels = [input_label(name) for name in drawn.index]
    if handles:
        right = 1.06 * drawn.mu_star_high.max()
        ax.set(xlim=(0, right), ylim=(0, max(1.1 * drawn.sigma.max(), 0.2 * right)))
        handles.append(ax.axline((0, 0), slope=0.5, color=GREY, linewidth=0.8, linestyle="--"))
        labels.append("σ = μ*/2")
    legend_beside(ax, handles, labels)

    output = quantity(result.attrs["output"])
    unit = f" ({output.unit(units)})" if output.unit(units) else ""
    ax.set_xlabel(plain(f"Mean size of the effect, μ*{unit}"))
    ax.set_ylabel(plain(f"Spread of the effect, σ{unit}"))
    number_axes(ax)
    if drawn.empty:
        say_instead(ax, "No input moves the output.")
    footnote(
        ax,
        f"Output: {output.label}.",
        "Above the dashed line, an effect bends or depends on other inputs." * (not drawn.empty),
        listing("No effect", table.index[table.mu_star == 0]),
    )
    return figure
