"""The region that `find_region` found, drawn over the runs on which it was tested."""

import json
from itertools import combinations
from typing import NamedTuple

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator
from numpy.typing import NDArray

from sensitivity.formatting import format_percent, shorten_name
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import explain_empty_chart
from sensitivity.plot.parts.layout import figure_and_axes, figure_and_panels
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import FIGURE_WIDTH, GREY, INK, RED, styled
from sensitivity.plot.parts.text import escape_mathtext, input_label, wrap_small_print
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats

_MOST_INPUTS = 3
_MOST_DOTS = 2000
_FEWEST_CASES = 40  # that are drawn, if there are so many
_MOST_JITTERED_LEVELS = 50  # an input with more distinct values needs no jitter
_JITTER = 0.4  # to either side, as a share of the smallest gap between values
_OTHER_RUNS_COLOUR = "#b4bcc6"


class _RegionAxis(NamedTuple):
    """What a panel shows along one of its axes."""

    positions: Floats  # of the dots
    intervals: list[tuple[float, float]]  # that lie inside the region


@styled
def region(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """The result of `find_region`, over each pair of its three most important inputs."""
    check_result(result, "find_region", "is_held_out")
    case_label = result.attrs["label"] or "Bad case"
    runs_noun = f"{result.attrs['row']}s"
    names = result["parameter"].values.tolist()[:_MOST_INPUTS]
    if not names:
        figure, ax = figure_and_axes(ax, height=2)
        share = format_percent(float(result["case_share"]))
        explain_empty_chart(
            ax, f"{case_label}: {share} of all {runs_noun}. No region describes them."
        )
        return figure

    generator = np.random.default_rng(0)
    runs = _sample_runs(result, generator)
    is_case = runs["is_case"].values
    pairs = list(combinations(names, 2)) or [(names[0], None)]
    height = 3.2 if len(pairs) > 1 else 3.8
    figure, panels = figure_and_panels(ax, count=len(pairs), columns=len(pairs), height=height)
    frames = []
    for panel, (x_name, y_name) in zip(panels, pairs, strict=True):
        x = _lay_out_axis(panel.xaxis, runs, x_name, units, generator)
        y = _lay_out_axis(panel.yaxis, runs, y_name, units, generator)
        # All panels have the same handles, so the last panel's serve for the legend.
        handles = [
            _draw_dots(panel, x, y, is_case, case_label, RED, zorder=1.5),
            _draw_dots(panel, x, y, ~is_case, f"Other {runs_noun}", _OTHER_RUNS_COLOUR, zorder=1),
        ]
        frames += _draw_frames(panel, x, y)
    handles.append(frames[-1])

    if ax is None:
        figure.legend(handles=handles, loc="outside upper right", ncols=3, markerscale=2)
        footnote = _describe_region(runs, runs_noun, len(panels))
        figure.supxlabel(wrap_small_print(footnote, FIGURE_WIDTH), fontsize=7.5, color=GREY)
    else:
        panels[-1].legend(handles=handles, markerscale=2, frameon=True)
    return figure


def _sample_runs(result: xr.Dataset, generator: np.random.Generator) -> xr.Dataset:
    """A random sample of the held-out runs, with more cases added if they are rare."""
    shuffled = generator.permutation(np.flatnonzero(result["is_held_out"]))
    cases = shuffled[result["is_case"].values[shuffled]]
    return result.isel(run=np.union1d(shuffled[:_MOST_DOTS], cases[:_FEWEST_CASES]))


def _lay_out_axis(
    axis: Axis, runs: xr.Dataset, name: str | None, units: Units, generator: np.random.Generator
) -> _RegionAxis:
    """Set up the axis of one input, and place the dots and the region along it."""
    if name is None:  # the region has only one input, and the dots spread upwards to be seen
        axis.set_ticks([])
        return _RegionAxis(generator.random(runs.sizes["run"]), [(0.0, 1.0)])

    axis.set_label_text(input_label(labels_of(runs.attrs), name, units))
    selected = runs.sel(parameter=name)
    values = selected["value"].to_numpy()
    levels = np.unique(values)
    has_few_levels = 1 < len(levels) <= _MOST_JITTERED_LEVELS
    jitter = _JITTER * np.diff(levels).min() if has_few_levels else 0.0
    positions = values + generator.uniform(-jitter, jitter, len(values))

    if is_inside_by_category := json.loads(runs.attrs["category_labels"]).get(name):
        texts = [escape_mathtext(shorten_name(category, 14)) for category in is_inside_by_category]
        axis.set_ticks(range(len(texts)), texts)
        intervals = [
            (index - 0.45, index + 0.45)
            for index, is_inside in enumerate(is_inside_by_category.values())
            if is_inside
        ]
        return _RegionAxis(positions, intervals)

    _set_number_scale(axis, levels, has_whole_ticks=jitter >= _JITTER)
    low, high = np.clip([float(selected["low"]), float(selected["high"])], levels[0], levels[-1])
    return _RegionAxis(positions, [(low - jitter, high + jitter)])


def _set_number_scale(axis: Axis, levels: Floats, has_whole_ticks: bool) -> None:
    """Use a log scale for positive values that span a wide range and crowd at its low end."""
    least, greatest = levels[0], levels[-1]
    suits_log_scale = least > 0 and greatest > 20 * least and greatest > 4 * np.median(levels)
    if not suits_log_scale:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=has_whole_ticks))
    elif isinstance(axis, XAxis):
        axis.axes.set_xscale("log")
    else:
        axis.axes.set_yscale("log")
    axis.set_major_formatter(ThousandsFormatter())


def _draw_dots(
    panel: Axes,
    x: _RegionAxis,
    y: _RegionAxis,
    is_drawn: NDArray[np.bool_],
    label: str,
    colour: str,
    zorder: float,
) -> Artist:
    (dots,) = panel.plot(
        x.positions[is_drawn],
        y.positions[is_drawn],
        "o",
        color=colour,
        ms=2.4,
        mew=0,
        label=escape_mathtext(shorten_name(label, 60)),
        rasterized=True,
        zorder=zorder,
    )
    return dots


def _draw_frames(panel: Axes, x: _RegionAxis, y: _RegionAxis) -> list[Rectangle]:
    """Frame the region. An input that takes labels may split it into several rectangles."""
    frames = []
    for left, right in x.intervals:
        for bottom, top in y.intervals:
            frame = Rectangle((left, bottom), right - left, top - bottom, label="The region")
            frame.set(fill=False, edgecolor=INK, linewidth=1.3, zorder=3)
            panel.add_patch(frame)
            frames.append(frame)
    return frames


def _describe_region(runs: xr.Dataset, runs_noun: str, panel_count: int) -> str:
    coverage = format_percent(float(runs["coverage"]))
    density = format_percent(float(runs["density"]))
    sentences = [
        f"Inside, {runs.attrs['conditions']}.",
        f"That holds {coverage} of all the cases, "
        f"and they are {density} of the {runs_noun} inside.",
    ]
    if panel_count > 1:
        sentences.append("Each panel shows two of the limits.")
    if runs.sizes["run"] > _MOST_DOTS:
        sentences.append("The cases are rare, so more of them are drawn than their share.")
    return " ".join(sentences)
