"""One output over two axes."""

from contextlib import suppress
from typing import Any, Literal

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import BoundaryNorm, Colormap, ListedColormap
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
from sensitivity.plot.parts.colours import ColourScale, colour_limits, colour_scale
from sensitivity.plot.parts.map_axes import Spacing
from sensitivity.plot.parts.map_drawing import annotate_map, draw_borders, lay_out_map
from sensitivity.plot.parts.maps import MapSlice, select_map
from sensitivity.plot.parts.results import select_output
from sensitivity.plot.parts.style import INK, PALETTE, styled
from sensitivity.plot.parts.text import axis_label, escape_mathtext
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats

_NO_VALUE_COLOUR = "#c9ced6"
_ZERO_LINE_WIDTH = 1.3
# The variables of a summary that have the unit of the summarized output.
_STATISTICS_WITH_UNIT = ("mean", "std", "min", "max", "quantiles", "quantile_error")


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
    """Map a sweep or a summary, with the break-even line, infeasible area and base case.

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
    result, variable = _choose_variable(result, output)
    map_slice = select_map(result, [variable], x, y, panels, xscale, yscale)
    labels = map_slice.labels
    # In a summary, the variable is a statistic, and the attribute names the model's output.
    model_output = str(result.attrs.get("output", variable))
    values = map_slice.values(variable)

    finite = values[np.isfinite(values)]
    least, most = (finite.min(), finite.max()) if finite.size else (0.0, 0.0)
    check_choice("norm", norm, ("linear", "log"))
    low, high = colour_limits(least, most, vmin, vmax, norm)
    if variable == "status":
        colours = _status_colours(labels)
    else:
        is_saving = _shows_saving(labels, variable, model_output)
        colours = colour_scale(low, high, is_saving, norm, cmap)
    is_infeasible = _find_infeasible_cells(map_slice, variable)
    has_no_value = ~np.isfinite(values) & ~is_infeasible

    figure, panel_axes = lay_out_map(map_slice, ax, units)
    for panel, panel_values, panel_gaps in zip(panel_axes, values, has_no_value, strict=True):
        _draw_cells(panel, map_slice, panel_values, panel_gaps, colours)
        if _changes_sign(panel_values):
            _draw_zero_line(panel, map_slice, panel_values)

    if finite.size:
        colour_bar = figure.colorbar(
            ScalarMappable(colours.norm, colours.cmap),
            ax=panel_axes,
            label=_colour_bar_label(result[variable], model_output, units, labels),
            extend=_colour_bar_arrows(least < low, most > high),
            aspect=28,
        )
        colour_bar.outline.set_visible(False)
        if variable == "status":
            _set_status_ticks(colour_bar, labels)
        else:
            _set_number_ticks(colour_bar, low, high, norm, low <= least and most <= high)

    handles: list[Artist] = []
    if any(map(_changes_sign, values)):
        handles.append(Line2D([], [], color=INK, lw=_ZERO_LINE_WIDTH, label=labels.zero_line))
    if has_no_value.any():
        handles.append(Patch(color=_NO_VALUE_COLOUR, label="No value"))
    hatching_label = labels.infeasible_area(model_output) if is_infeasible.any() else ""
    annotate_map(map_slice, figure, panel_axes, handles, hatching_label)
    return figure


def _choose_variable(result: Any, name: str | None) -> tuple[Any, str]:
    """The result as a dataset of one output, and the variable to draw.

    `name` is the user's choice: a variable, or one of the outputs of a summary.
    """
    if isinstance(result, xr.DataArray):
        result = result.to_dataset(name=result.name or "value")
    if not isinstance(result, xr.Dataset):
        return result, ""  # `select_map` refuses it

    if "output" in result.coords:
        if name in result["output"].values.ravel().tolist() and name not in result:
            result = select_output(result, name)
            name = None
        else:
            result = select_output(result)
    numeric_names = [str(key) for key, variable in result.items() if variable.dtype.kind in "biuf"]
    if name in result and name not in numeric_names:
        raise InputError(f"{name} holds labels, which have no colours. Name another variable.")
    return result, name or _default_variable(result, numeric_names)


def _default_variable(result: xr.Dataset, numeric_names: list[str]) -> str:
    preferred = ["saving"]
    if "points_per_cell" in result.attrs:  # a summary
        preferred.append("mean")
    # Zarr forgets the variables' order. If they are alphabetical, the attribute tells the first.
    if numeric_names == sorted(numeric_names) and "first_output" in result.attrs:
        preferred.append(result.attrs["first_output"])
    status_last = sorted(numeric_names, key=lambda name: name == "status")
    return next((name for name in preferred + status_last if name in numeric_names), "")


def _shows_saving(labels: Labels, variable: str, model_output: str) -> bool:
    """Whether the values drawn are gains above 0 and losses below it, which a spread is not."""
    has_outputs_unit = variable == model_output or variable in _STATISTICS_WITH_UNIT
    return labels.is_saving(model_output) and has_outputs_unit and variable != "std"


def _status_colours(labels: Labels) -> ColourScale:
    count = len(labels.status_meanings)
    boundaries = np.arange(count + 1) - 0.5
    return ColourScale(BoundaryNorm(boundaries, count), ListedColormap(PALETTE[:count]))


def _find_infeasible_cells(map_slice: MapSlice, variable: str) -> NDArray[np.bool_]:
    """Where a value is missing because the model has none, and not because it was masked."""
    data = map_slice.data
    values = map_slice.values(variable)
    is_missing = np.isnan(values)
    if "feasible_count" in data:
        return np.asarray(is_missing & (map_slice.values("feasible_count") == 0))
    record = model_record(data.attrs)
    if "status" in data:
        return np.asarray(is_missing & record.is_infeasible(variable, map_slice.values("status")))

    # Sweep the slice again, and believe that if it gives the values that the slice still has.
    if is_missing.any() and record.can_recompute(variable):
        with suppress(InputError, KeyError):
            base, axes = recover_sweep_arguments(data[variable], data.attrs)
            new_sweep = sweep(base, axes, outputs=variable, chunks=None)
            recomputed = new_sweep[variable].values.reshape(values.shape)
            if np.allclose(recomputed[~is_missing], values[~is_missing], rtol=1e-6):
                return np.asarray(is_missing & np.isnan(recomputed))
    return np.zeros_like(is_missing)


def _draw_cells(
    panel: Axes,
    map_slice: MapSlice,
    values: Floats,
    has_no_value: NDArray[np.bool_],
    colours: ColourScale,
) -> None:
    edges = map_slice.x.edges, map_slice.y.edges
    panel.pcolormesh(*edges, values, cmap=colours.cmap, norm=colours.norm, rasterized=True)
    if has_no_value.any():  # hide the hatching, which would call these cells infeasible
        cover = np.ma.masked_equal(has_no_value, False)
        panel.pcolormesh(*edges, cover, cmap=ListedColormap([_NO_VALUE_COLOUR]), rasterized=True)


def _changes_sign(values: Floats) -> bool:
    return bool((values < 0).any() and (values > 0).any())


def _draw_zero_line(panel: Axes, map_slice: MapSlice, values: Floats) -> None:
    x, y = map_slice.x, map_slice.y
    if x.is_discrete or y.is_discrete:  # nothing lies between two cells, so follow their edges
        regions = np.where(np.isnan(values), np.nan, values > 0)
        draw_borders(panel, map_slice, regions, INK, _ZERO_LINE_WIDTH)
    else:
        panel.contour(x.centres, y.centres, values, [0], colors=INK, linewidths=_ZERO_LINE_WIDTH)


def _colour_bar_label(
    variable: xr.DataArray, model_output: str, units: Units, labels: Labels
) -> str:
    name = str(variable.name)
    quantity = labels.quantity(model_output)
    if name == model_output and quantity.label != name:
        return axis_label(labels, name, units)

    text = variable.attrs.get("long_name", name)
    if name not in _STATISTICS_WITH_UNIT:
        return escape_mathtext(text)
    # In a summary of several outputs, a statistic's own label names none of them.
    if name != model_output and not text.startswith(quantity.label):
        text = f"{quantity.label}: {text.lower()}"
    unit = quantity.unit(units)
    return escape_mathtext(f"{text} ({unit})" if unit else text)


def _colour_bar_arrows(has_values_below: bool, has_values_above: bool) -> str:
    """The ends of the colour bar that get an arrow, as matplotlib's `extend` names them."""
    if has_values_below:
        return "both" if has_values_above else "min"
    return "max" if has_values_above else "neither"


def _set_status_ticks(colour_bar: Colorbar, labels: Labels) -> None:
    meanings = labels.status_meanings
    texts = [meaning.replace("_", "\n", 1).replace("_", " ") for meaning in meanings.values()]
    colour_bar.set_ticks(list(meanings), labels=texts)


def _set_number_ticks(
    colour_bar: Colorbar, low: float, high: float, norm: str, covers_all_values: bool
) -> None:
    if low == high:
        colour_bar.set_ticks([low], labels=[ThousandsFormatter()(low)])
        return
    if covers_all_values:  # a diverging scale is symmetric, and so reaches further than needed
        colour_bar.ax.set_ylim(low, high)
    if norm == "log":
        colour_bar.locator = LogLocator(subs=_ticks_per_decade(low, high))
        colour_bar.ax.yaxis.set_minor_formatter(NullFormatter())
    colour_bar.ax.yaxis.set_major_formatter(ThousandsFormatter())


def _ticks_per_decade(low: float, high: float) -> tuple[int, ...]:
    if high < 10 * low:
        return tuple(range(1, 10))
    if high < 1000 * low:
        return (1, 2, 5)
    return (1,)
