"""An output along one input, with its crossings of a target."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sensitivity.analysis.break_even import BreakEven
from sensitivity.formatting import format_list
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    check_result,
    footnote,
    legend_above,
    number_axes,
)
from sensitivity.plot.parts.style import (
    BLUE,
    GREY,
    INK,
    LIGHT,
    ORANGE,
    canvas,
    caption,
    figure_number,
    styled,
)

_MOST_NAMED = 3
_LOG_RATIO = 100  # a range wider than this gets a logarithmic axis


@styled
def break_even(
    result: BreakEven | xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """The curve, the target, each root, today's value, and the infeasible stretches hatched."""
    found = result.dataset if isinstance(result, BreakEven) else result
    check_result(found, "break_even", "roots")
    about, inputs, outputs = found.attrs, found["value"].to_numpy(), found["curve"].to_numpy()
    name, target, today = about["parameter"], about["target"], about["base_input"]
    glossary, whole = labels_of(about), bool((inputs == inputs.round()).all())
    poles = BreakEven(found).poles
    figure, ax = canvas(ax)

    breaks = np.searchsorted(inputs, poles)
    line = np.insert(inputs, breaks, np.nan), np.insert(outputs, breaks, np.nan)
    ax.plot(*line, color=BLUE, marker="o" if whole and len(inputs) <= 60 else "", ms=3)
    handles: list[Any] = [
        ax.axhline(target, color=GREY, lw=0.9, ls="--", label=f"Target {figure_number(target)}")
    ]
    if about["low"] <= today <= about["high"]:
        label = f"Today {figure_number(today)}"
        handles.append(ax.axvline(today, color=INK, lw=0.9, ls=":", label=label))
    if roots := found["roots"].to_numpy().tolist():
        named = format_list(map(figure_number, roots)) if len(roots) <= _MOST_NAMED else ""
        heights = np.interp(roots, inputs, outputs) if whole else [target] * len(roots)
        label = f"Break-even {named}".strip()
        handles += ax.plot(roots, heights, "o", color=ORANGE, mec=INK, clip_on=False, label=label)
    if (infeasible := np.isnan(outputs)).any():
        handles.append(
            ax.fill_between(
                inputs,
                0,
                1,
                where=np.convolve(infeasible, [1, 1, 1], "full")[1:-1].astype(bool).tolist(),
                transform=ax.get_xaxis_transform(),
                facecolor=LIGHT,
                edgecolor=GREY,
                linewidth=0,
                hatch="///",
                label="Infeasible",
            )
        )

    if about["high"] > _LOG_RATIO * about["low"] > 0:
        ax.set_xscale("log")
        ax.xaxis.set_major_locator(LogLocator(numticks=7))
        ax.xaxis.set_minor_formatter(NullFormatter())
    else:
        ax.xaxis.set_major_locator(MaxNLocator(7, steps=[1, 2, 5, 10], integer=whole))
    ax.set_xlim(about["low"], about["high"])
    if poles:  # they would flatten all else
        evenly = np.interp(np.linspace(about["low"], about["high"], 200), inputs, outputs)
        shown = [*np.nanquantile(evenly, [0.03, 0.97]), target]
        ax.set_ylim(min(shown) - 0.2 * np.ptp(shown), max(shown) + 0.2 * np.ptp(shown))
    ax.set(xlabel=caption(name, units, glossary), ylabel=caption(about["output"], units, glossary))
    number_axes(ax)
    legend_above(ax, handles)
    edges = format_list(figure_number(edge, 6) for edge in found["edges"].to_numpy())
    footnote(
        ax,
        "No break-even in this range." * (not roots),
        "The output stays on the target where the lines coincide." * bool(found.sizes["tie"]),
        f"It has a pole at {format_list(figure_number(each, 6) for each in poles)}." * bool(poles),
        f"Feasibility ends at {edges}." * bool(edges),
    )
    return figure
