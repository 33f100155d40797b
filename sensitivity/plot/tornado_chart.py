"""The tornado chart, and the parts that other charts of ranked inputs share with it."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Literal, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.model.outputs import quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.style import (
    BLUE,
    GREY,
    INK,
    LIGHT,
    ORANGE,
    Thousands,
    canvas,
    caption,
    figure_number,
    plain,
    styled,
)

_ROW_INCHES = 0.38
_TWO_LINES_INCHES = 0.3
_LABEL_GAP = 5.5  # points
_CUT: dict[str, Any] = {"marker": "X", "color": INK, "mec": "white", "mew": 0.5, "ms": 6.5}
_TURN: dict[str, Any] = {"marker": "D", "color": "white", "mec": INK, "mew": 0.8, "ms": 4}
_MARKS = {"Cut at the feasibility edge": _CUT, "Turning point": _TURN}


class _Bar(NamedTuple):
    value: float  # of the input
    output: float
    mark: dict[str, Any] | None


@styled
def tornado(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """Bars from the base value to the output at each end of each input's range."""
    check_result(result, "tornado", "swing")
    base = result.attrs["base_value"]
    table = result.to_dataframe().sort_values("swing", ascending=False, kind="stable")
    fixed = table.low == table.high
    off_base = (table.at_low - base).abs() > 1e-12 * abs(base)
    drawn = table[(table.swing > 0) | off_base]
    idle = (table.swing == 0) & ~off_base
    rows = [_bars(row, base, table.swing.max()) for row in drawn.itertuples()]
    # A row grows when more than two bars have to share it.
    row_inches = _ROW_INCHES * max([2, *map(len, rows)]) ** 0.5 / 2**0.5
    figure, ax = canvas(ax, height=1.5 + row_inches * max(len(rows), 2))

    labels = [
        label
        for place, (bars, today) in enumerate(zip(rows, drawn.base, strict=True))
        for label in _draw_row(ax, place, bars, today, base)
    ]
    label_rows(ax, [input_label(name, units) for name in drawn.index])
    ax.set_xlabel(caption(result.attrs["output"], units))
    if rows:
        _draw_key(ax, base, rows)
    else:
        say_instead(ax, f"No input moves the output from {figure_number(base)}.")
    footnote(
        ax,
        listing("From the 5 % to the 95 % quantile", drawn.index[drawn.from_quantiles]),
        listing("No effect", table.index[idle & ~fixed]),
        listing("Not varied", table.index[idle & fixed]),
        listing("Infeasible over the whole range", table.index[table.swing.isna()]),
    )
    fit_labels(ax, labels, base)
    if ax.bbox.height / figure.dpi < _TWO_LINES_INCHES * len(rows):  # the caller's axes are low
        ax.set_yticks(range(len(rows)), [input_label(name) for name in drawn.index])
    return figure


def _draw_key(ax: Axes, base: float, rows: list[list[_Bar]]) -> None:
    ax.axvline(base, color=INK, linewidth=0.9)
    ax.annotate(
        f"Base {figure_number(base)}",
        (base, 1),
        (0, 3),
        ax.get_xaxis_transform(),
        "offset points",
        ha="center",
        fontsize=8.5,
    )
    colours = [Patch(color=BLUE, label="Input lowered"), Patch(color=ORANGE, label="Input raised")]
    marks = [
        Line2D([], [], linestyle="", label=words, **mark)
        for words, mark in _MARKS.items()
        if any(bar.mark is mark for bars in rows for bar in bars)
    ]
    legend_above(ax, [*colours, *marks], gap=17)


def _bars(row: Any, base: float, widest: float) -> list[_Bar]:
    """Both ends, and any turning point that reaches visibly beyond them and the base."""
    bars = [
        _Bar(row.low, row.at_low, _CUT if row.low_is_cut else None),
        _Bar(row.high, row.at_high, _CUT if row.high_is_cut else None),
    ]
    if row.minimum < min(row.at_low, row.at_high, base) - 0.002 * widest:
        bars.append(_Bar(row.minimum_at, row.minimum, _TURN))
    if row.maximum > max(row.at_low, row.at_high, base) + 0.002 * widest:
        bars.append(_Bar(row.maximum_at, row.maximum, _TURN))
    return sorted(bars, key=lambda bar: bar.value)


def _draw_row(
    ax: Axes, place: int, bars: list[_Bar], today: float, base: float
) -> list[Annotation]:
    """Bars on the same side of the base line share the row's height."""
    rightwards = [bar.output > base for bar in bars]
    for index, bar in enumerate(bars):
        if bar.output == base:  # only its label shows, so that takes the free side
            rightwards[index] = not any(rightwards)
    digits = next(
        (d for d in range(4, 12) if len({figure_number(b.value, d) for b in bars}) == len(bars)), 4
    )
    labels = []
    for index, (bar, right) in enumerate(zip(bars, rightwards, strict=True)):
        lanes, lane = rightwards.count(right), rightwards[:index].count(right)
        height = (0.62 if lanes == 1 else 0.8) / lanes
        y = place + (lane - (lanes - 1) / 2) * height
        colour = BLUE if bar.value < today else ORANGE
        ax.barh(y, bar.output - base, height * (1 if lanes == 1 else 0.92), base, color=colour)
        if bar.mark:
            ax.plot(bar.output, y, zorder=3, **bar.mark)
        labels.append(label_end(ax, figure_number(bar.value, digits), bar.output, y, right))
    return labels


def check_result(result: object, method: str, variable: str) -> None:
    """Refuse the result of another method."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise InputError(f"This figure needs the result of sa.{method}, which holds {variable!r}.")


def input_label(name: object, units: Units | None = None) -> str:
    """An input's label; with `units`, its unit on a second line."""
    about = quantity(str(name))
    unit = about.unit(units) if units else ""
    return plain(textwrap.fill(about.label, 32) + (f"\n({unit})" if unit else ""))


def label_rows(ax: Axes, labels: Sequence[str]) -> None:
    """Name the rows of a bar chart, the first at the top, and set up its axis of values."""
    ax.set_yticks(range(len(labels)), labels, fontsize=8.5, linespacing=1.15)
    ax.set_ylim(max(len(labels), 1) - 0.4, -0.6)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    number_axes(ax, "x")
    ax.xaxis.set_major_locator(MaxNLocator("auto", steps=[1, 2, 5, 10]))


def number_axes(ax: Axes, grid: Literal["x", "y", "both"] = "both") -> None:
    """Readable numbers and a faint grid, also on axes that the caller made in another style."""
    for axis in (ax.xaxis, ax.yaxis) if grid == "both" else (getattr(ax, f"{grid}axis"),):
        axis.set_major_formatter(Thousands())
        axis.grid(color=LIGHT, linewidth=0.6)
    ax.set_axisbelow(True)


def say_instead(ax: Axes, sentence: str) -> None:
    """Fill axes that have nothing to show with the reason."""
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    text = plain(textwrap.fill(sentence, max(24, int(11 * _inches(ax)))))
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)


def label_end(ax: Axes, text: str, x: float, y: float, rightwards: bool) -> Annotation:
    """Write beyond the end of a bar."""
    return ax.annotate(
        text,
        (x, y),
        (_LABEL_GAP if rightwards else -_LABEL_GAP, 0),
        textcoords="offset points",
        ha="left" if rightwards else "right",
        va="center_baseline",
        fontsize=7.5,
        in_layout=False,
    )


def fit_labels(ax: Axes, labels: Sequence[Annotation], origin: float) -> None:
    """Widen the axis of values until the labels at the bars' ends lie within it."""
    ends = [origin, *(label.xy[0] for label in labels)]
    low, high = min(ends), max(ends)
    if low == high:
        return
    ax.set_xlim(low, high)
    ax.figure.draw_without_rendering()  # type: ignore[union-attr]
    shares = {"left": 0.01, "right": 0.01}
    for label in labels:
        pixels = label.get_window_extent().width + 2 * _LABEL_GAP * ax.figure.dpi / 72
        side = label.get_horizontalalignment()
        shares[side] = max(shares[side], min(pixels / ax.bbox.width, 0.35))
    width = (high - low) / (1 - sum(shares.values()))
    ax.set_xlim(low - shares["right"] * width, high + shares["left"] * width)


def legend_above(ax: Axes, handles: Sequence[Any], gap: float = 4) -> None:
    """A legend some points above the axes, in as few lines as fit."""
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        bbox_transform=ax.transAxes + ScaledTranslation(0, gap / 72, ax.figure.dpi_scale_trans),
        ncols=len(handles) if _inches(ax) > 4.5 and len(handles) < 4 else 2,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.4,
        handlelength=1.4,
        handletextpad=0.5,
    )


def listing(heading: str, names: Iterable[object]) -> str:
    """'No effect: unit cost and rework cost.', or nothing without names."""
    labels = [(str(name), quantity(str(name)).label) for name in names]
    words = listed(name if label == name else label.lower() for name, label in labels)
    return f"{heading}: {words}." if words else ""


def footnote(ax: Axes, *sentences: str) -> None:
    """Small print under the axis label, wrapped to the axes' width."""
    if text := " ".join(filter(None, sentences)):
        ax.annotate(
            plain(textwrap.fill(text, max(30, int(14.5 * _inches(ax))))),
            (0.5, 0),
            (0, -6),
            ax.xaxis.label,
            "offset points",
            ha="center",
            va="top",
            fontsize=7.5,
            color=GREY,
        )


def _inches(ax: Axes) -> float:
    return float(ax.bbox.width / ax.figure.dpi)
