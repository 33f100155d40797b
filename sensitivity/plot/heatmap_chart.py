"""One output over two axes."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import (
    BoundaryNorm,
    Colormap,
    ListedColormap,
    Normalize,
)
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import LogLocator, NullFormatter
from numpy.typing import NDArray

from sensitivity.engine.sweep import sweep
from sensitivity.engine.sweep_arguments import recover_sweep_arguments
from sensitivity.errors import InputError, check_choice
from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import model_record
from sensitivity.plot.parts.colours import colour_limits, colour_scale
from sensitivity.plot.parts.labels import for_one_output
from sensitivity.plot.parts.maps import Map, draw_borders, select_map
from sensitivity.plot.parts.scales import Spacing
from sensitivity.plot.parts.style import INK, PALETTE, Thousands, caption, plain, styled
from sensitivity.values import Floats

_BLANK = "#c9ced6"
_IN_UNITS = ("mean", "std", "min", "max", "quantiles", "quantile_error")  # of a summary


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
    xscale: Spacing | None = None,
    yscale: Spacing | None = None,
    cmap: str | Colormap | None = None,
    norm: Literal["linear", "log"] = "linear",
    vmin: float | None = None,
    vmax: float | None = None,
) -> Figure:
    """Map a sweep or a summary, with the break-even line, infeasible area and base point.

    Args:
        result: From `sweep`, `open_sweep` or `summarize`. Only the slice drawn is computed.
        ax: Where to draw; panels share its place.
        x: The dimension across; by default the first.
        y: The dimension upwards; by default the next.
        panels: A dimension with one panel for each value, up to 12, on one colour scale. By
            default the third of three, if it has no more. All others are held nearest the base.
        output: The variable; by default `saving`, a summary's `mean`, or else the first. In a
            summary of several outputs, it may also name the one whose mean to draw.
        units: For the labels of the built-in model.
        xscale, yscale: "linear", "log", or "even" for cells of one size. By default whichever
            suits the values and lets every cell show.
        cmap: A matplotlib colour map, or its name.
        norm: How values map to colours.
        vmin, vmax: The values at the ends of the colour bar; by default the least and the greatest.
    """
    result, output = _chosen(result, output)
    grid = select_map(result, [output], x, y, panels, (xscale, yscale))
    values = grid.values(output)
    finite = values[np.isfinite(values)]
    least, most = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    low, high = colour_limits(
        least, most, vmin, vmax, check_choice("norm", norm, ("linear", "log"))
    )
    subject = str(result.attrs.get("output", output))
    is_saving = grid.labels.is_saving(subject) and output in (subject, *_IN_UNITS)
    meanings = grid.labels.status_meanings
    if output == "status":
        scale: Normalize = BoundaryNorm(np.arange(len(meanings) + 1) - 0.5, len(meanings))
        colours: Colormap = ListedColormap(PALETTE[: len(meanings)])
    else:
        scale, colours = colour_scale(low, high, is_saving and output != "std", norm, cmap)
    infeasible = _infeasible(grid, output)
    blank = ~np.isfinite(values) & ~infeasible

    figure, axes = grid.lay_out(ax, units)
    for panel, layer, covered in zip(axes, values, blank, strict=True):
        panel.pcolormesh(
            grid.x.edges, grid.y.edges, layer, cmap=colours, norm=scale, rasterized=True
        )
        if covered.any():
            cover = np.ma.masked_equal(covered, False)
            panel.pcolormesh(
                grid.x.edges, grid.y.edges, cover, cmap=ListedColormap([_BLANK]), rasterized=True
            )
        if (layer < 0).any() and (layer > 0).any():
            _draw_break_even(panel, grid, layer)
    if finite.size:
        bar = figure.colorbar(
            ScalarMappable(scale, colours),
            ax=axes,
            label=_label(result[output], subject, units, grid.labels),
            extend=("neither", "min", "max", "both")[(least < low) + 2 * (most > high)],
            aspect=28,
        )
        bar.outline.set_visible(False)
        if output == "status":
            words = [each.replace("_", "\n", 1).replace("_", " ") for each in meanings.values()]
            bar.set_ticks(list(meanings), labels=words)
        elif low == high:
            bar.set_ticks([low], labels=[Thousands()(low)])
        else:
            if low <= least and most <= high:
                bar.ax.set_ylim(low, high)
            if norm == "log":
                steps = range(1, 10) if high < 10 * low else (1, 2, 5) if high < 1e3 * low else (1,)
                bar.locator = LogLocator(subs=steps)
                bar.ax.yaxis.set_minor_formatter(NullFormatter())
            bar.ax.yaxis.set_major_formatter(Thousands())
    keys: list[Artist] = []
    if any((layer < 0).any() and (layer > 0).any() for layer in values):
        keys.append(Line2D([], [], color=INK, lw=1.3, label=grid.labels.zero_line))
    if blank.any():
        keys.append(Patch(color=_BLANK, label="No value"))
    gaps = grid.labels.infeasible_area(subject)
    grid.annotate(figure, axes, keys, gaps if infeasible.any() else "")
    return figure


def _chosen(result: Any, output: str | None) -> tuple[Any, str]:
    """The result as a dataset of one output, and the variable to draw."""
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset):
        return result, ""
    if "output" in result.coords:
        names_one = output in result["output"].values.ravel().tolist() and output not in result
        result = for_one_output(result, output if names_one else None)
        output = None if names_one else output
    numeric = [str(name) for name, each in result.items() if each.dtype.kind in "biuf"]
    if output in result and output not in numeric:
        raise InputError(f"{output} holds labels, which have no colours. Name another variable.")
    recorded = result.attrs.get("first_output") if numeric == sorted(numeric) else None
    summarized = "mean" if "points_per_cell" in result.attrs else None
    usual = (each for each in ("saving", summarized, recorded) if each in numeric)
    others = sorted(numeric, key="status".__eq__)
    return result, output or next(usual, None) or "".join(others[:1])


def _infeasible(grid: Map, output: str) -> NDArray[np.bool_]:
    """Where a value is missing because the model has none, and not because it was masked."""
    missing, data = np.isnan(grid.values(output)), grid.data
    if "feasible_count" in data:
        return np.asarray(missing & (grid.values("feasible_count") == 0))
    model = model_record(data.attrs)
    if "status" in data:
        return np.asarray(missing & model.is_infeasible(output, grid.values("status")))
    if missing.any() and model.can_recompute(output):
        with suppress(InputError, KeyError):  # ask the model, if the slice is still one of its own
            base, axes = recover_sweep_arguments(data[output], data.attrs)
            fresh = sweep(base, axes, outputs=output, chunks=None)[output].values.reshape(
                missing.shape
            )
            if np.allclose(fresh[~missing], grid.values(output)[~missing], 1e-6):
                return np.asarray(missing & np.isnan(fresh))
    return np.zeros_like(missing)


def _draw_break_even(panel: Axes, grid: Map, layer: Floats) -> None:
    if grid.x.discrete or grid.y.discrete:  # nothing lies between two cells
        draw_borders(panel, grid, np.where(np.isnan(layer), np.nan, layer > 0), INK, 1.3)
    else:
        panel.contour(grid.x.centres, grid.y.centres, layer, [0], colors=INK, linewidths=1.3)


def _label(variable: xr.DataArray, subject: str, units: Units, glossary: Labels) -> str:
    name = str(variable.name)
    if name == subject and glossary.quantity(name).label != name:
        return caption(name, units, glossary)
    about = glossary.quantity(subject)
    label = variable.attrs.get("long_name", name)
    if name != subject and name in _IN_UNITS and not label.startswith(about.label):
        label = f"{about.label}: {label.lower()}"  # from a summary of several outputs
    unit = about.unit(units) if name in _IN_UNITS else ""
    return plain(f"{label} ({unit})" if unit else label)
