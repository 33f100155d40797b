"""An output along one input, with its crossings of a target."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sensitivity.analysis.break_even import BreakEven
from sensitivity.formatting import format_list
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import BLUE, GREY, INK, LIGHT, ORANGE, styled
from sensitivity.plot.parts.text import axis_label, format_chart_number
from sensitivity.plot.parts.ticks import format_number_axes
from sensitivity.values import Floats

_MOST_ROOTS_IN_LEGEND = 3
_MOST_DOTS = 60  # on the curve of an input that takes whole numbers
_LOG_RATIO = 100  # a range wider than this gets a logarithmic axis


@styled
def break_even(
    result: BreakEven | xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """The curve, the target, each root and the base value. Infeasible stretches are hatched."""
    dataset = result.dataset if isinstance(result, BreakEven) else result
    check_result(dataset, "break_even", "roots")
    attrs = dataset.attrs
    labels = labels_of(attrs)
    inputs = dataset["value"].to_numpy()
    outputs = dataset["curve"].to_numpy()
    target = attrs["target"]
    base_input = attrs["base_input"]
    low, high = attrs["low"], attrs["high"]
    is_whole = bool((inputs == inputs.round()).all())
    poles = BreakEven(dataset).poles
    figure, ax = figure_and_axes(ax)

    # A NaN at each pole breaks the line there.
    breaks = np.searchsorted(inputs, poles)
    ax.plot(
        np.insert(inputs, breaks, np.nan),
        np.insert(outputs, breaks, np.nan),
        color=BLUE,
        marker="o" if is_whole and len(inputs) <= _MOST_DOTS else "",
        ms=3,
    )
    label = f"Target {format_chart_number(target)}"
    handles: list[Any] = [ax.axhline(target, color=GREY, lw=0.9, ls="--", label=label)]
    if low <= base_input <= high:
        label = f"Today {format_chart_number(base_input)}"
        handles.append(ax.axvline(base_input, color=INK, lw=0.9, ls=":", label=label))
    if roots := dataset["roots"].to_numpy().tolist():
        # A whole number seldom meets the target exactly, so its dot sits on the curve.
        heights = np.interp(roots, inputs, outputs) if is_whole else [target] * len(roots)
        label = "Break-even"
        if len(roots) <= _MOST_ROOTS_IN_LEGEND:
            label += f" {format_list(map(format_chart_number, roots))}"
        handles += ax.plot(roots, heights, "o", color=ORANGE, mec=INK, clip_on=False, label=label)
    if np.isnan(outputs).any():
        handles.append(_hatch_infeasible(ax, inputs, outputs))

    _set_up_input_axis(ax, low, high, is_whole)
    if poles:
        # Leave out the most extreme outputs, which would flatten the rest of the curve.
        evenly_sampled = np.interp(np.linspace(low, high, 200), inputs, outputs)
        in_view = [*np.nanquantile(evenly_sampled, [0.03, 0.97]), target]
        margin = 0.2 * np.ptp(in_view)
        ax.set_ylim(min(in_view) - margin, max(in_view) + margin)
    ax.set(
        xlabel=axis_label(labels, attrs["parameter"], units),
        ylabel=axis_label(labels, attrs["output"], units),
    )
    format_number_axes(ax)
    add_legend_above(ax, handles)
    add_footnote(ax, *_footnote_sentences(dataset, poles))
    return figure


def _hatch_infeasible(ax: Axes, inputs: Floats, outputs: Floats) -> Artist:
    """Hatch each stretch without an output, up to the feasible point on either side."""
    is_near_infeasible = np.convolve(np.isnan(outputs), [1, 1, 1], "full")[1:-1] > 0
    return ax.fill_between(
        inputs,
        0,
        1,
        where=is_near_infeasible.tolist(),
        transform=ax.get_xaxis_transform(),
        facecolor=LIGHT,
        edgecolor=GREY,
        linewidth=0,
        hatch="///",
        label="Infeasible",
    )


def _set_up_input_axis(ax: Axes, low: float, high: float, is_whole: bool) -> None:
    if low > 0 and high > _LOG_RATIO * low:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(numticks=7))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=is_whole))
    ax.set_xlim(low, high)


def _footnote_sentences(dataset: xr.Dataset, poles: Sequence[float]) -> list[str]:
    sentences = []
    if not dataset["roots"].size:
        sentences.append("No break-even in this range.")
    if dataset.sizes["tie"]:
        sentences.append("The output stays on the target where the lines coincide.")
    if poles:
        sentences.append(
            f"It has a pole at {format_list(format_chart_number(pole, 6) for pole in poles)}."
        )
    if edges := format_list(format_chart_number(edge, 6) for edge in dataset["edges"].to_numpy()):
        sentences.append(f"Feasibility ends at {edges}.")
    return sentences
