"""Horizontal bar charts: rows of bars, their confidence bounds and the labels at their ends."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator

from sensitivity.plot.parts.style import INK, POINTS_PER_INCH, RED
from sensitivity.plot.parts.ticks import format_number_axes

_END_LABEL_GAP = 5.5  # points
_LARGEST_MARGIN = 0.35  # the share of the axis that the end labels of one side may take


class BarSeries(NamedTuple):
    """The bars that share a colour and an entry in the legend."""

    label: str
    colour: str


class Bar(NamedTuple):
    """A bar from 0 to `value`, with `text` at its end and a whisker from `low` to `high`."""

    series: BarSeries
    text: str
    value: float
    low: float = math.nan
    high: float = math.nan
    noise: float = math.nan  # the level that an input without effect would reach


class BarRow(NamedTuple):
    """The bars that stand together beside one label."""

    label: str
    bars: Sequence[Bar]


def sensitivity_index_bars(
    indices: xr.Dataset, series_by_index: Mapping[str, BarSeries]
) -> list[Bar]:
    """A bar for each named index of one input, with its bounds and noise level if it has any."""
    bars = []
    for index, series in series_by_index.items():
        value, low, high, noise = (
            float(indices.get(index + suffix, math.nan))
            for suffix in ("", "_low", "_high", "_noise")
        )
        text = "< 0.001" if 0 < abs(value) < 0.0005 else f"{value:.3f}".replace("-", "−")
        bars.append(Bar(series, text, value, low, high, noise))
    return bars


def draw_bar_rows(ax: Axes, rows: Sequence[BarRow]) -> tuple[list[Any], list[Annotation]]:
    """Draw the rows. Return the handles for a legend, and the labels for `fit_end_labels`."""
    end_labels = []
    handle_by_series = {}
    noise_marks = []
    for position, row in enumerate(rows):
        height = 0.8 / max(len(row.bars), 1.25)
        for lane, bar in enumerate(row.bars):
            y = position + (lane - (len(row.bars) - 1) / 2) * height
            handle_by_series[bar.series] = ax.barh(
                y, bar.value, 0.92 * height, color=bar.series.colour, label=bar.series.label
            )
            if not math.isnan(bar.low):
                ax.plot([bar.low, bar.high], [y, y], color=INK, lw=0.8, marker="|", ms=3, mew=0.8)
            if not math.isnan(bar.noise):
                noise_marks.append((bar.noise, y - height / 2, y + height / 2))
            end = np.nanmax([bar.value, bar.high, bar.noise, 0])
            end_labels.append(label_bar_end(ax, bar.text, end, y, rightwards=True))

    label_rows(ax, [row.label for row in rows])
    if rows:
        ax.axvline(0, color=INK, linewidth=0.9)
    handles: list[Any] = list(handle_by_series.values())
    if noise_marks:
        levels, starts, ends = np.transpose(noise_marks)
        handles.append(ax.vlines(levels, starts, ends, color=RED, label="Level without effect"))
    return handles, end_labels


def label_rows(ax: Axes, texts: Sequence[str]) -> None:
    """Name the rows of a bar chart, the first at the top, and set up its axis of values."""
    ax.set_yticks(range(len(texts)), texts, fontsize=8.5, linespacing=1.15)
    ax.set_ylim(max(len(texts), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    format_number_axes(ax, "x")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))


def label_bar_end(ax: Axes, text: str, x: float, y: float, rightwards: bool) -> Annotation:
    """Write text just beyond the end of a bar."""
    return ax.annotate(
        text,
        xy=(x, y),
        xytext=(_END_LABEL_GAP if rightwards else -_END_LABEL_GAP, 0),
        textcoords="offset points",
        ha="left" if rightwards else "right",
        va="center_baseline",
        fontsize=7.5,
        in_layout=False,
    )


def fit_end_labels(ax: Axes, end_labels: Sequence[Annotation], origin: float) -> None:
    """Widen the axis of values until `origin` and the labels at the bars' ends lie within it."""
    ends = [origin, *(label.xy[0] for label in end_labels)]
    low, high = min(ends), max(ends)
    if low == high:
        return
    ax.set_xlim(low, high)

    # The axes have their final width only after the layout.
    figure = ax.get_figure(root=True)
    layout_engine = figure.get_layout_engine() if figure else None
    if figure and layout_engine:
        layout_engine.execute(figure)

    margins = {"left": 0.01, "right": 0.01}  # as shares of the axis
    gap_pixels = 2 * _END_LABEL_GAP * ax.figure.dpi / POINTS_PER_INCH
    for label in end_labels:
        share = (label.get_window_extent().width + gap_pixels) / ax.bbox.width
        side = "right" if label.get_horizontalalignment() == "left" else "left"
        margins[side] = max(margins[side], min(share, _LARGEST_MARGIN))
    width = (high - low) / (1 - sum(margins.values()))
    ax.set_xlim(low - margins["left"] * width, high + margins["right"] * width)
