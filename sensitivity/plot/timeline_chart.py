"""One cycle of a shared line: who has it when, and when the shipments leave."""

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from sensitivity.formatting import shorten_name
from sensitivity.planning.timeline import EARLY_SHIPMENT_EVENT, INSTALLMENT_EVENT, line_timeline
from sensitivity.plot.parts.style import (
    BLUE,
    GREY,
    INK,
    LIGHT,
    ORANGE,
    RED,
    Thousands,
    canvas,
    figure_number,
    plain,
    styled,
)
from sensitivity.values import Floats

_COLOURS = {"Setup": GREY, "Run": BLUE, "Rework": ORANGE}
_MARKS = {EARLY_SHIPMENT_EVENT: ("^", RED), INSTALLMENT_EVENT: ("^", INK)}
_MOST_LABELS = 40
_LINE_ROW = -1.3  # in the heights of a labelled row


@styled
def timeline(plan: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A row for the line and one for each product of `plan_line`'s result, at mean defect rates."""
    events, count = line_timeline(plan), len(plan)
    cycle, every = float(plan["cycle_days"].iloc[0]), -(-count // _MOST_LABELS)
    figure, ax = canvas(ax, 1.7 + 0.3 * min(count, 8) + 0.2 * max(count // every - 8, 0))
    line_row = _LINE_ROW * every
    leaves_line = (plan["run_starts_day"] + plan["line_load"] * cycle).to_numpy()

    for event, colour in _COLOURS.items():
        if (own := events[events["event"] == event]).empty:
            continue
        starts, ends, rows = own["start_day"].to_numpy(), own["end_day"].to_numpy(), own.index
        on_line = ends <= leaves_line[rows] + 1e-9 * cycle
        label = event if on_line.all() else f"{event}, off the line"
        for shift in (0, cycle):  # rework at its own station may run on into the next cycle
            _bars(ax, starts - shift, ends - shift, rows, 0.5, colour, label * (not shift))
        _bars(ax, starts[on_line], ends[on_line], line_row, 0.6 * every, colour, "")
    if every == 1:  # without setups, one run would look like part of the last
        turns = plan["setup_starts_day"].to_numpy()[1:]
        ax.vlines(turns, line_row - 0.3, line_row + 0.3, color="white", lw=0.6)
    for event, (marker, colour) in _MARKS.items():
        if not (own := events[events["event"] == event]).empty:
            ax.plot(
                own["start_day"], own.index + 0.38, marker, color=colour, mew=0, label=event,
                ms=5 if every == 1 else 2, clip_on=False, rasterized=len(own) > 5000,
            )  # fmt: skip

    names = np.asarray(plan.get("product", plan.index))[::every]
    labels = ["The line", *(plain(shorten_name(str(name))) for name in names)]
    ax.set_yticks([line_row, *range(0, count, every)], labels)
    ax.get_yticklabels()[0].set_fontweight("bold")
    ax.axhspan(
        line_row - 0.3 * every, line_row + 0.3 * every, color=LIGHT, lw=0, zorder=0, label="Idle"
    )
    ax.set(
        xlabel=f"Days into the cycle of {figure_number(cycle, 3)} days, at the mean defect rates",
        xlim=(0, cycle),
        ylim=(count - 0.3, line_row - 0.6 * every),
    )
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(Thousands())
    ax.grid(axis="y")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, columnspacing=1, handlelength=1.3)
    return figure


def _bars(
    ax: Axes, starts: Floats, ends: Floats, rows: Floats | float, height: float, colour: str,
    label: str,
) -> None:  # fmt: skip
    """All in one artist, since a line may have thousands. An edge keeps a brief one visible."""
    across = np.stack([starts, ends, ends, starts], axis=1)
    down = np.reshape(rows, (-1, 1)) + np.array([-0.5, -0.5, 0.5, 0.5]) * height
    corners = np.stack(np.broadcast_arrays(across, down), axis=2)
    ax.add_collection(PolyCollection(list(corners), color=colour, lw=0.3, label=label or None))
