"""The tornado chart: how far each input alone moves an output from its base value."""

import math
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from sensitivity.formatting import shorten_name
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above, explain_empty_chart
from sensitivity.plot.parts.bars import fit_end_labels, label_bar_end, label_rows
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import BLUE, GREEN, INK, ORANGE, styled
from sensitivity.plot.parts.text import (
    axis_label,
    escape_mathtext,
    format_chart_number,
    input_label,
    list_inputs,
)

_ROW_INCHES = 0.38
_TWO_LINES_INCHES = 0.3  # what a row needs to show its unit on a second line
_VISIBLE_SHARE = 0.002  # of the widest swing; a smaller difference would not show
_POLE_RATIO = 1e4  # a bar this many times as long as the shortest of its row ends at a pole

_CUT_MARKER: dict[str, Any] = {"marker": "X", "color": INK, "mec": "white", "mew": 0.5, "ms": 6.5}
_TURN_MARKER: dict[str, Any] = {"marker": "D", "color": "white", "mec": INK, "mew": 0.8, "ms": 4}
_POLE_MARKER: dict[str, Any] = _CUT_MARKER | {"marker": "*", "ms": 11}
_MARKER_BY_MEANING = {
    "Cut where it turns infeasible": _CUT_MARKER,
    "Turning point": _TURN_MARKER,
    "Without bound": _POLE_MARKER,
}


class _DrawnBar(NamedTuple):
    """A bar from the base output to the output at one value of an input."""

    input_value: float
    output: float
    marker: dict[str, Any] | None
    category: str = ""  # shown in place of the value, if the input is a switch or a label


@styled
def tornado(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """Bars from the base value to the output at each end of each input's range."""
    check_result(result, "tornado", "swing")
    labels = labels_of(result.attrs)
    base_output = result.attrs["base_value"]
    table = result.to_dataframe().sort_values("swing", ascending=False, kind="stable")
    is_off_base = (table.at_low - base_output).abs() > 1e-12 * abs(base_output)
    drawn = table[(table.swing > 0) | is_off_base]

    widest_swing = _widest_bounded_swing(table)
    rows = [_bars_of_input(row, base_output, widest_swing) for row in drawn.itertuples()]
    if "is_unbounded" in drawn and drawn.is_unbounded.any():
        rows = _shorten_poles(rows, drawn.is_unbounded.tolist(), base_output)
    # A row grows when more than two bars have to share it.
    most_bars = max([2, *map(len, rows)])
    row_inches = _ROW_INCHES * most_bars**0.5 / 2**0.5
    figure, ax = figure_and_axes(ax, height=1.5 + row_inches * max(len(rows), 2))

    end_labels = []
    for position, (bars, base_input) in enumerate(zip(rows, drawn.base, strict=True)):
        end_labels += _draw_row(ax, position, bars, base_input, base_output)
    label_rows(ax, [input_label(labels, name, units) for name in drawn.index])
    ax.set_xlabel(axis_label(labels, result.attrs["output"], units))
    if rows:
        _draw_base_line(ax, base_output)
        _add_legend(ax, [bar for bars in rows for bar in bars])
    else:
        explain_empty_chart(
            ax, f"No input moves the output from {format_chart_number(base_output)}."
        )

    has_no_effect = (table.swing == 0) & ~is_off_base
    is_fixed = table.low == table.high
    add_footnote(
        ax,
        list_inputs(labels, "From the 5 % to the 95 % quantile", drawn.index[drawn.from_quantiles]),
        list_inputs(labels, "No effect", table.index[has_no_effect & ~is_fixed]),
        list_inputs(labels, "Not varied", table.index[has_no_effect & is_fixed]),
        list_inputs(labels, "Infeasible over the whole range", table.index[table.swing.isna()]),
    )
    fit_end_labels(ax, end_labels, base_output)
    # The caller's axes may be too low for the units.
    if ax.bbox.height / figure.dpi < _TWO_LINES_INCHES * len(rows):
        ax.set_yticks(range(len(rows)), [input_label(labels, name) for name in drawn.index])
    return figure


def _widest_bounded_swing(table: pd.DataFrame) -> float:
    is_unbounded = table.get("is_unbounded", False)
    return float(table.swing.mask(is_unbounded & table.swing.notna(), 0).max())


def _bars_of_input(row: Any, base_output: float, widest_swing: float) -> list[_DrawnBar]:
    """A bar for each end of the range, and for any turning point that reaches visibly further."""
    low_marker = _CUT_MARKER if row.low_is_cut else None
    high_marker = _CUT_MARKER if row.high_is_cut else None
    bars = [
        _DrawnBar(row.low, row.at_low, low_marker, getattr(row, "low_label", "")),
        _DrawnBar(row.high, row.at_high, high_marker, getattr(row, "high_label", "")),
    ]
    visible_difference = _VISIBLE_SHARE * widest_swing
    if row.minimum < min(row.at_low, row.at_high, base_output) - visible_difference:
        bars.append(_DrawnBar(row.minimum_at, row.minimum, _TURN_MARKER))
    if row.maximum > max(row.at_low, row.at_high, base_output) + visible_difference:
        bars.append(_DrawnBar(row.maximum_at, row.maximum, _TURN_MARKER))
    return sorted(bars, key=lambda bar: bar.input_value)


def _shorten_poles(
    rows: list[list[_DrawnBar]], unbounded_flags: list[bool], base_output: float
) -> list[list[_DrawnBar]]:
    """End each bar without bound a little beyond the other bars, so that those still show."""
    poles = []
    for bars, is_unbounded in zip(rows, unbounded_flags, strict=True):
        if is_unbounded:
            poles += _find_poles(bars, base_output)
    lengths = [abs(bar.output - base_output) for bars in rows for bar in bars if bar not in poles]
    pole_length = 1.5 * max(lengths, default=0) or 1

    def shorten(bar: _DrawnBar) -> _DrawnBar:
        end = base_output + math.copysign(pole_length, bar.output - base_output)
        return _DrawnBar(bar.input_value, end, _POLE_MARKER)

    return [[shorten(bar) if bar in poles else bar for bar in bars] for bars in rows]


def _find_poles(bars: list[_DrawnBar], base_output: float) -> list[_DrawnBar]:
    """The bars of an unbounded row that end at a pole.

    The longest always does. A pole within the range also sends a second bar the other way.
    """
    lengths = [abs(bar.output - base_output) for bar in bars]
    shortest = min((length for length in lengths if length != 0), default=0)
    return [
        bar
        for bar, length in zip(bars, lengths, strict=True)
        if length == max(lengths) or (bar.marker and length > _POLE_RATIO * shortest)
    ]


def _draw_row(
    ax: Axes, position: int, bars: list[_DrawnBar], base_input: float, base_output: float
) -> list[Annotation]:
    """Draw one input's bars, and return their end labels. Bars on one side share the height."""
    points_right = [bar.output > base_output for bar in bars]
    for index, bar in enumerate(bars):
        if bar.output == base_output:  # only its label shows, so that takes the free side
            points_right[index] = not any(points_right)

    texts = _end_texts(bars)
    end_labels = []
    for index, (bar, rightwards) in enumerate(zip(bars, points_right, strict=True)):
        lane_count = points_right.count(rightwards)
        lane = points_right[:index].count(rightwards)
        lane_height = 0.62 if lane_count == 1 else 0.8 / lane_count
        bar_height = lane_height if lane_count == 1 else 0.92 * lane_height
        y = position + (lane - (lane_count - 1) / 2) * lane_height
        colour = _bar_colour(bar, base_input)
        ax.barh(y, bar.output - base_output, bar_height, left=base_output, color=colour)
        if bar.marker:
            ax.plot(bar.output, y, zorder=3, **bar.marker)
        end_labels.append(label_bar_end(ax, texts[index], bar.output, y, rightwards))
    return end_labels


def _bar_colour(bar: _DrawnBar, base_input: float) -> str:
    if bar.category:
        return GREEN
    return BLUE if bar.input_value < base_input else ORANGE


def _end_texts(bars: list[_DrawnBar]) -> list[str]:
    """The input's value at each bar's end, with enough digits to tell the values apart."""
    if bars[0].category:
        return [escape_mathtext(shorten_name(bar.category, 24)) for bar in bars]
    # The two bars of a pole are at the same value, so they need not be told apart.
    digits = _digits_to_tell_apart(
        [bar.input_value for bar in bars if bar.marker is not _POLE_MARKER]
    )
    zero_tolerance = 1e-8 * (bars[-1].input_value - bars[0].input_value)
    texts = []
    for bar in bars:
        is_pole_at_zero = bar.marker is _POLE_MARKER and abs(bar.input_value) < zero_tolerance
        texts.append("0" if is_pole_at_zero else format_chart_number(bar.input_value, digits))
    return texts


def _digits_to_tell_apart(values: list[float]) -> int:
    usual_digits = 4
    for digits in range(usual_digits, 12):
        if len({format_chart_number(value, digits) for value in values}) == len(values):
            return digits
    return usual_digits


def _draw_base_line(ax: Axes, base_output: float) -> None:
    ax.axvline(base_output, color=INK, linewidth=0.9)
    ax.annotate(
        f"Base {format_chart_number(base_output)}",
        xy=(base_output, 1),
        xycoords=ax.get_xaxis_transform(),
        xytext=(0, 3),
        textcoords="offset points",
        ha="center",
        fontsize=8.5,
    )


def _add_legend(ax: Axes, bars: list[_DrawnBar]) -> None:
    handles: list[Any] = [
        Patch(color=BLUE, label="Input lowered"),
        Patch(color=ORANGE, label="Input raised"),
    ]
    if any(bar.category for bar in bars):
        handles.append(Patch(color=GREEN, label="Another setting"))
    for meaning, marker in _MARKER_BY_MEANING.items():
        if any(bar.marker is marker for bar in bars):
            handles.append(Line2D([], [], linestyle="", label=meaning, **marker))
    add_legend_above(ax, handles, gap=17)  # above the label of the base line
