"""One cycle of a shared line: which product has it when, and when the shipments leave."""

import math

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure

from sensitivity.formatting import shorten_name
from sensitivity.planning.timeline import EARLY_SHIPMENT_EVENT, INSTALLMENT_EVENT, line_timeline
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.style import BLUE, GREY, INK, LIGHT, ORANGE, RED, styled
from sensitivity.plot.parts.text import escape_mathtext, format_chart_number
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats

_COLOUR_BY_ACTIVITY = {"Setup": GREY, "Run": BLUE, "Rework": ORANGE}
_COLOUR_BY_SHIPMENT = {EARLY_SHIPMENT_EVENT: RED, INSTALLMENT_EVENT: INK}
_MOST_PRODUCT_LABELS = 40
_MOST_VECTOR_MARKERS = 5000  # more are stored as an image
_LINE_ROW = -1.3  # where the line's own row is, in distances between labelled rows


@styled
def timeline(plan: pd.DataFrame, ax: Axes | None = None) -> Figure:
    """A row for the line and one for each product of `plan_line`'s result, at mean defect rates."""
    events = line_timeline(plan)
    product_count = len(plan)
    cycle_days = float(plan["cycle_days"].iloc[0])
    label_stride = math.ceil(product_count / _MOST_PRODUCT_LABELS)
    labelled_rows = product_count // label_stride
    height = 1.7 + 0.3 * min(product_count, 8) + 0.2 * max(labelled_rows - 8, 0)
    figure, ax = figure_and_axes(ax, height)

    line_row = _LINE_ROW * label_stride
    line_height = 0.6 * label_stride
    line_top, line_bottom = line_row - line_height / 2, line_row + line_height / 2
    _draw_activities(ax, plan, events, cycle_days, line_row, line_height)
    if label_stride == 1:  # part the products, or without setups their runs would look like one
        changeovers = plan["setup_starts_day"].to_numpy()[1:]
        ax.vlines(changeovers, line_top, line_bottom, color="white", lw=0.6)
    _draw_shipments(ax, events, marker_size=5 if label_stride == 1 else 2)

    products = np.asarray(plan.get("product", plan.index))[::label_stride]
    product_labels = [escape_mathtext(shorten_name(str(product))) for product in products]
    ax.set_yticks([line_row, *range(0, product_count, label_stride)], ["The line", *product_labels])
    ax.get_yticklabels()[0].set_fontweight("bold")
    ax.axhspan(line_top, line_bottom, color=LIGHT, lw=0, zorder=0, label="Idle")
    cycle_text = format_chart_number(cycle_days, 3)
    ax.set(
        xlabel=f"Days into the cycle of {cycle_text} days, at the mean defect rates",
        xlim=(0, cycle_days),
        ylim=(product_count - 0.3, line_row - line_height),
    )
    ax.tick_params(axis="y", length=0)
    ax.xaxis.set_major_formatter(ThousandsFormatter())
    ax.grid(axis="y")
    ax.legend(loc="lower right", bbox_to_anchor=(1, 1), ncols=6, columnspacing=1, handlelength=1.3)
    return figure


def _draw_activities(
    ax: Axes,
    plan: pd.DataFrame,
    events: pd.DataFrame,
    cycle_days: float,
    line_row: float,
    line_height: float,
) -> None:
    """Draw each setup, run and rework in its product's row, and in the line's if it is on it."""
    leaves_line_day = (plan["run_starts_day"] + plan["line_load"] * cycle_days).to_numpy()
    for activity, colour in _COLOUR_BY_ACTIVITY.items():
        periods = events[events["event"] == activity]
        if periods.empty:
            continue
        starts, ends = periods["start_day"].to_numpy(), periods["end_day"].to_numpy()
        rows = periods.index.to_numpy()
        is_on_line = ends <= leaves_line_day[rows] + 1e-9 * cycle_days
        label = activity if is_on_line.all() else f"{activity}, off the line"
        _draw_periods(ax, starts, ends, rows, 0.5, colour, label)
        # Rework at its own station may run on from the previous cycle into this one.
        _draw_periods(ax, starts - cycle_days, ends - cycle_days, rows, 0.5, colour)
        _draw_periods(ax, starts[is_on_line], ends[is_on_line], line_row, line_height, colour)


def _draw_periods(
    ax: Axes,
    starts: Floats,
    ends: Floats,
    rows: Floats | float,
    height: float,
    colour: str,
    label: str | None = None,
) -> None:
    """Draw bars as one artist, since there may be thousands. An edge keeps brief ones visible."""
    xs = np.stack([starts, ends, ends, starts], axis=1)
    ys = np.reshape(rows, (-1, 1)) + np.array([-0.5, -0.5, 0.5, 0.5]) * height
    corners = np.stack(np.broadcast_arrays(xs, ys), axis=2)
    ax.add_collection(PolyCollection(list(corners), color=colour, lw=0.3, label=label))


def _draw_shipments(ax: Axes, events: pd.DataFrame, marker_size: float) -> None:
    for kind, colour in _COLOUR_BY_SHIPMENT.items():
        shipments = events[events["event"] == kind]
        if shipments.empty:
            continue
        ax.plot(
            shipments["start_day"],
            shipments.index + 0.38,  # just below the product's bars
            "^",
            color=colour,
            mew=0,
            ms=marker_size,
            label=kind,
            clip_on=False,
            rasterized=len(shipments) > _MOST_VECTOR_MARKERS,
        )
