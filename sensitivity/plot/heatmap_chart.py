"""One output over two axes."""

import numpy as np
import xarray as xr
from matplotlib import colormaps
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import LineCollection
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    LinearSegmentedColormap,
    ListedColormap,
    Normalize,
)
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sensitivity.model.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.parameters import Floats
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.maps import Map, borders, select_map
from sensitivity.plot.style import INK, PALETTE, Thousands, caption, plain, styled

# Orange where policy n wins and blue where n+1 does, with lightness falling evenly to both ends.
DIVERGING = ("#7f3b08", "#d9820f", "#fdc980", "#f7f7f5", "#a3cde6", "#3585be", "#083b6f")


@styled
def heatmap(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | None = None,
    output: str | None = None,
    units: Units = DEFAULT_UNITS,
) -> Figure:
    """Map a sweep or a summary, with the break-even line, infeasible area and base point.

    Args:
        result: From `sweep`, `open_sweep` or `summarize`. Only the slice drawn is computed.
        ax: Where to draw; panels share its place.
        x: The dimension across; by default the first.
        y: The dimension upwards; by default the next.
        panels: A dimension with one panel for each value, up to 12, on one colour scale. By
            default the third of three, if it has no more. All others are held nearest the base.
        output: The variable; by default `saving`, or else the first.
        units: For the labels.
    """
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    variables = list(getattr(result, "data_vars", ["saving"]))
    output = output or ("saving" if "saving" in variables else variables[0])
    grid = select_map(result, [output], x, y, panels)
    values = grid.values(output)
    finite = values[np.isfinite(values)]
    low, high = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    subject = str(result.attrs.get("output", output))
    is_saving = subject.startswith("saving") and output in (subject, "mean", "min", "max")
    norm, colours = _colours(output, low, high, is_saving)

    figure, axes = grid.lay_out(ax, units)
    for panel, layer in zip(axes, values, strict=True):
        panel.pcolormesh(
            grid.x.edges, grid.y.edges, layer, cmap=colours, norm=norm, rasterized=True
        )
        if (layer < 0).any() and (layer > 0).any():
            _draw_break_even(panel, grid, layer)
    if finite.size:
        bar = figure.colorbar(
            ScalarMappable(norm, colours),
            ax=axes,
            label=_label(result[output], subject, units),
            aspect=28,
        )
        bar.outline.set_visible(False)
        if output == "status":
            meanings = [
                meaning.replace("_", "\n", 1).replace("_", " ")
                for meaning in STATUS_MEANINGS.values()
            ]
            bar.set_ticks(list(STATUS_MEANINGS), labels=meanings)
        elif low == high:
            bar.set_ticks([low], labels=[Thousands()(low)])
        else:
            bar.ax.set_ylim(low, high)
            bar.ax.yaxis.set_major_formatter(Thousands())
    crossing = any((layer < 0).any() and (layer > 0).any() for layer in values)
    keys: list[Artist] = [Line2D([], [], color=INK, lw=1.3, label="Break-even")] if crossing else []
    # Policy n may well work where there is no saving to show.
    needs_early = subject.startswith(("saving", "early")) or subject.endswith("_n_plus_1")
    gaps = "Policy n+1 infeasible" if needs_early else "Infeasible"
    grid.annotate(figure, axes, keys, gaps if finite.size < values.size else "")
    return figure


def _colours(output: str, low: float, high: float, is_saving: bool) -> tuple[Normalize, Colormap]:
    if output == "status":
        return (BoundaryNorm(np.arange(5) - 0.5, 4), ListedColormap(PALETTE[:4]))
    if low < 0 < high:
        reach = max(-low, high)
        return (Normalize(-reach, reach), LinearSegmentedColormap.from_list("", DIVERGING))
    margin = 0 if low < high else max(abs(low), 1)
    norm = Normalize(low - margin, high + margin)
    if is_saving:
        half = ("#e6f0f7", *DIVERGING[4:]) if high > 0 else (*DIVERGING[:3], "#fdefda")
        return (norm, LinearSegmentedColormap.from_list("", half))
    return (norm, colormaps["viridis"])


def _draw_break_even(panel: Axes, grid: Map, layer: Floats) -> None:
    if grid.x.discrete or grid.y.discrete:  # nothing lies between two cells
        steps = borders(grid.x, grid.y, np.where(np.isnan(layer), np.nan, layer > 0))
        panel.add_collection(
            LineCollection(steps, colors=INK, linewidths=1.3, capstyle="projecting"), autolim=False
        )
    else:
        panel.contour(grid.x.centres, grid.y.centres, layer, [0], colors=INK, linewidths=1.3)


def _label(variable: xr.DataArray, subject: str, units: Units) -> str:
    if variable.name in OUTPUTS:
        return caption(str(variable.name), units)
    label = variable.attrs.get("long_name", variable.name)
    in_units = subject in OUTPUTS and variable.name in ("mean", "std", "min", "max")
    unit = OUTPUTS[subject].unit(units) if in_units else ""
    return plain(f"{label} ({unit})" if unit else label)
