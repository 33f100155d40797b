"""What all maps draw alike: the panels, the borders between regions, the base case, the legend."""

import json
import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from sensitivity.formatting import format_list
from sensitivity.model.units import Units
from sensitivity.plot.parts.layout import figure_and_panels
from sensitivity.plot.parts.map_axes import format_axis_value
from sensitivity.plot.parts.maps import MapSlice
from sensitivity.plot.parts.style import FIGURE_WIDTH, GREY, INK
from sensitivity.plot.parts.text import axis_label, escape_mathtext
from sensitivity.values import Floats

_MARGIN_INCHES = 1.8  # of the figure's width, for the axis labels and the colour bar
_CHARACTERS_PER_INCH = 14
_MOST_TICK_CHARACTERS = 60  # side by side across the figure; more than that are slanted
_HELD_VALUES_PER_LINE = 3
_HATCHING: dict[str, Any] = {"fc": "white", "ec": GREY, "hatch": "////", "lw": 0}
_BASE_MARKER: dict[str, Any] = {
    "marker": "o",
    "ms": 7,
    "mfc": "white",
    "mec": INK,
    "mew": 1.5,
    "ls": "",
}


def lay_out_map(map_slice: MapSlice, ax: Axes | None, units: Units) -> tuple[Figure, list[Axes]]:
    """Make the labelled panels. Their background is hatched, and shows wherever a cell is NaN."""
    panel_dim = map_slice.panel_dim
    count = map_slice.data.sizes[panel_dim] if panel_dim else 1
    columns = 2 if count == 4 else min(count, 3)
    row_inches = 2.6 if columns == 2 else 2.1
    height = 4.6 if count == 1 else 1.1 + row_inches * math.ceil(count / columns)
    figure, panels = figure_and_panels(ax, count, columns, height)

    panel_width = (FIGURE_WIDTH - _MARGIN_INCHES) / columns
    panel_height = 2.1 if count > 1 else 4
    x_label = axis_label(map_slice.labels, map_slice.x.name, units)
    y_label = axis_label(map_slice.labels, map_slice.y.name, units)
    for index, panel in enumerate(panels):
        is_leftmost = index % columns == 0
        is_lowest = index + columns >= count
        _set_up_panel(panel, map_slice, columns, is_leftmost)
        if is_leftmost:
            panel.set_ylabel(_wrap_label(y_label, panel_height))
        if is_lowest:
            panel.set_xlabel(_wrap_label(x_label, panel_width))
        if panel_dim:
            value = map_slice.data[panel_dim].values[index]
            if isinstance(value, str):
                title = escape_mathtext(value)
            else:
                title = _describe_value(map_slice, panel_dim, value)
            panel.set_title(_wrap_label(title, panel_width), fontsize=9)
    return figure, panels


def _set_up_panel(panel: Axes, map_slice: MapSlice, columns: int, is_leftmost: bool) -> None:
    x, y = map_slice.x, map_slice.y
    panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **_HATCHING))
    panel.set(
        xscale="log" if x.spacing == "log" else "linear",
        yscale="log" if y.spacing == "log" else "linear",
        xlim=x.edges[[0, -1]],
        ylim=y.edges[[0, -1]],
    )
    x.set_ticks(panel.xaxis, most_ticks=7 if columns == 1 else 6 - columns)
    y.set_ticks(panel.yaxis, most_ticks=7 if columns == 1 else 5)
    panel.spines[:].set_visible(True)
    panel.tick_params(labelleft=is_leftmost)

    lengths = [len(label.get_text()) for label in panel.get_xticklabels()]
    if x.spacing == "even" and len(lengths) * max(lengths) > _MOST_TICK_CHARACTERS / columns:
        for label in panel.get_xticklabels():
            label.set(rotation=30, ha="right", rotation_mode="anchor")


def _wrap_label(text: str, inches: float) -> str:
    """Wrap a label to a width. If it is too long, its unit is the first to move to a new line."""
    width = int(_CHARACTERS_PER_INCH * inches)
    parts = text.replace(" (", "\n(", 1).split("\n") if len(text) > width else [text]
    return "\n".join(textwrap.fill(part, width, max_lines=3, placeholder=" …") for part in parts)


def draw_borders(
    panel: Axes, map_slice: MapSlice, regions: Floats, colour: str, width: float
) -> None:
    """Draw the cell edges between different regions, as one broken line. NaN is in no region."""
    x_edges, y_edges = map_slice.x.edges, map_slice.y.edges
    strokes = []
    # Each border ends at the upper right corner of its cell. It starts at the upper left corner if
    # it lies between two rows, and at the lower right one if it lies between two columns.
    for axis, (row_offset, column_offset) in enumerate(((1, 0), (0, 1))):
        rows, columns = np.nonzero(abs(np.diff(regions, axis=axis)) > 0)
        starts = x_edges[columns + column_offset], y_edges[rows + row_offset]
        ends = x_edges[columns + 1], y_edges[rows + 1]
        breaks = np.full_like(ends, np.nan, float)
        strokes.append(np.stack([starts, ends, breaks], axis=-1))
    xs, ys = np.concatenate(strokes, axis=1).reshape(2, -1)
    panel.add_artist(Line2D(xs, ys, color=colour, lw=width, solid_capstyle="projecting"))


def annotate_map(
    map_slice: MapSlice,
    figure: Figure,
    panels: list[Axes],
    handles: list[Artist],
    hatching_label: str,
) -> None:
    """Mark the base case, and put the legend and the held values under the map.

    `hatching_label` says what the hatching means, and is empty if none shows.
    """
    handles = [*handles, *_mark_base_case(map_slice, panels)]
    if hatching_label:
        handles.append(Patch(label=hatching_label, **_HATCHING))
    title = _describe_other_inputs(map_slice)
    if not (handles or title):
        return

    options: dict[str, Any] = {
        "handles": handles or [Patch(fc="none", label=" ")],
        "title": title,
        "title_fontsize": 8,
    }
    fills_figure = len(figure.axes) <= len(panels) + 1  # one more is the colour bar
    if fills_figure and figure.get_constrained_layout():
        figure.legend(loc="outside lower center", ncols=5, **options)
    else:
        panels[0].legend(loc="best", frameon=True, ncols=1, **options)


def _mark_base_case(map_slice: MapSlice, panels: list[Axes]) -> list[Artist]:
    """Mark the base case if it is on the map, and return the legend's handles for that."""
    base_values = map_slice.base_values
    x = map_slice.x.position_of(base_values.get(map_slice.x.name))
    y = map_slice.y.position_of(base_values.get(map_slice.y.name))
    base_panel = _find_base_panel(map_slice, panels)
    if x is None or y is None or base_panel is None:
        return []
    base_panel.plot(x, y, clip_on=False, zorder=5, **_BASE_MARKER)

    is_held_at_base = all(
        _equals_base(value, base_values.get(name)) for name, value in map_slice.held_values.items()
    )
    is_in_plane = is_held_at_base and _ties_hold_at_base(map_slice)
    label = "Base case" if is_in_plane else "Base case, projected"
    return [Line2D([], [], label=label, **_BASE_MARKER)]


def _find_base_panel(map_slice: MapSlice, panels: list[Axes]) -> Axes | None:
    if not map_slice.panel_dim:
        return panels[0]
    base_value = map_slice.base_values.get(map_slice.panel_dim)
    for panel, value in zip(panels, map_slice.data[map_slice.panel_dim].values, strict=True):
        if _equals_base(value, base_value):
            return panel
    return None


def _ties_hold_at_base(map_slice: MapSlice) -> bool:
    """Whether the base case is known to obey all ties. A tie by a function is not stored."""
    base_values = map_slice.base_values
    for name, tie in _stored_ties(map_slice).items():
        if "of" not in tie:
            return False
        tied_value = tie["times"] * base_values.get(tie["of"], math.nan)
        if not _equals_base(tied_value, base_values.get(name)):
            return False
    return True


def _stored_ties(map_slice: MapSlice) -> Any:
    return json.loads(map_slice.data.attrs.get("ties", "{}"))


def _equals_base(value: Any, base_value: Any) -> bool:
    if isinstance(base_value, int | float) and isinstance(value, int | float | np.number):
        return math.isclose(value, base_value, rel_tol=1e-9)
    return bool(value == base_value)


def _describe_other_inputs(map_slice: MapSlice) -> str:
    """Lines that name the inputs that are held at one value, and those that are tied."""
    held_values = map_slice.held_values
    held = [_describe_value(map_slice, name, value) for name, value in held_values.items()]
    lines = [
        "; ".join(held[start : start + _HELD_VALUES_PER_LINE])
        for start in range(0, len(held), _HELD_VALUES_PER_LINE)
    ]
    if tied_names := [name for name in _stored_ties(map_slice) if name not in held_values]:
        tied_inputs = format_list(map(map_slice.labels.in_sentence, tied_names))
        lines.append(escape_mathtext(f"Tied to other inputs: {tied_inputs}"))
    return "\n".join(lines)


def _describe_value(map_slice: MapSlice, name: str, value: Any) -> str:
    return f"{escape_mathtext(map_slice.labels.quantity(name).label)}: {format_axis_value(value)}"
