"""Rows of bars with their bounds, which the rankings share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.text import Annotation

from sensitivity.plot.parts.labels import label_end, label_rows
from sensitivity.plot.parts.style import INK, RED


class Series(NamedTuple):
    label: str
    colour: str


class Bar(NamedTuple):
    series: Series
    text: str
    value: float
    low: float = math.nan
    high: float = math.nan
    noise: float = math.nan


def index_bars(row: xr.Dataset, series: Mapping[str, Series]) -> list[Bar]:
    """For the indices of one input."""
    bars = []
    for index, each in series.items():
        value, *others = (
            float(row.get(index + ending, math.nan)) for ending in ("", "_low", "_high", "_noise")
        )
        text = "< 0.001" if 0 < abs(value) < 0.0005 else f"{value:.3f}".replace("-", "−")
        bars.append(Bar(each, text, value, *others))
    return bars


def draw_bars(
    ax: Axes, rows: Sequence[tuple[str, Sequence[Bar]]]
) -> tuple[list[Any], list[Annotation]]:
    """Returns the handles for a legend, and the labels to fit."""
    labels, handles, noises = [], {}, []
    for place, (_, bars) in enumerate(rows):
        height = 0.8 / max(len(bars), 1.25)
        for lane, (series, text, value, low, high, noise) in enumerate(bars):
            y = place + (lane - (len(bars) - 1) / 2) * height
            handles[series] = ax.barh(
                y, value, 0.92 * height, color=series.colour, label=series.label
            )
            if not math.isnan(low):
                ax.plot([low, high], [y, y], color=INK, linewidth=0.8, marker="|", ms=3, mew=0.8)
            if not math.isnan(noise):
                noises.append((noise, y - height / 2, y + height / 2))
            end = np.nanmax([value, high, noise, 0])
            labels.append(label_end(ax, text, end, y, rightwards=True))
    label_rows(ax, [label for label, _ in rows])
    if rows:
        ax.axvline(0, color=INK, linewidth=0.9)
    keys: list[Any] = [*handles.values()]
    if noises:
        keys.append(ax.vlines(*np.transpose(noises), color=RED, label="Level without effect"))
    return keys, labels
