"""The tornado chart, and the parts that other charts of ranked inputs share with it."""

import math
from typing import Any, NamedTuple

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.text import Annotation

from sensitivity.formatting import shorten_name
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    check_result,
    fit_labels,
    footnote,
    input_label,
    label_end,
    label_rows,
    legend_above,
    listing,
    say_instead,
)
from sensitivity.plot.parts.style import (
    BLUE,
    GREEN,
    INK,
    ORANGE,
    canvas,
    caption,
    figure_number,
    plain,
    styled,
)

_ROW_INCHES = 0.38
_TWO_LINES_INCHES = 0.3
_BEYOND = 1e4  # times the shortest bar of its row, from which a bar is that of a pole
_CUT: dict[str, Any] = {"marker": "X", "color": INK, "mec": "white", "mew": 0.5, "ms": 6.5}
_TURN: dict[str, Any] = {"marker": "D", "color": "white", "mec": INK, "mew": 0.8, "ms": 4}
_POLE: dict[str, Any] = _CUT | {"marker": "*", "ms": 11}
_MARKS = {"Cut where it turns infeasible": _CUT, "Turning point": _TURN, "Without bound": _POLE}


class _Bar(NamedTuple):
    value: float  # of the input
    output: float
    mark: dict[str, Any] | None
    label: str = ""  # of a switch or a label, in place of its value


@styled
def tornado(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """Bars from the base value to the output at each end of each input's range."""
    check_result(result, "tornado", "swing")
    glossary = labels_of(result.attrs)
    base = result.attrs["base_value"]
    table = result.to_dataframe().sort_values("swing", ascending=False, kind="stable")
    fixed = table.low == table.high
    off_base = (table.at_low - base).abs() > 1e-12 * abs(base)
    drawn = table[(table.swing > 0) | off_base]
    idle = (table.swing == 0) & ~off_base
    is_unbounded = table.get("is_unbounded", False)
    widest = table.swing.mask(is_unbounded & table.swing.notna(), 0).max()
    rows = [_bars(row, base, widest) for row in drawn.itertuples()]
    if "is_unbounded" in drawn and drawn.is_unbounded.any():
        rows = _with_poles_cut(rows, drawn.is_unbounded.tolist(), base)
    # A row grows when more than two bars have to share it.
    row_inches = _ROW_INCHES * max([2, *map(len, rows)]) ** 0.5 / 2**0.5
    figure, ax = canvas(ax, height=1.5 + row_inches * max(len(rows), 2))

    labels = [
        label
        for place, (bars, today) in enumerate(zip(rows, drawn.base, strict=True))
        for label in _draw_row(ax, place, bars, today, base)
    ]
    label_rows(ax, [input_label(glossary, name, units) for name in drawn.index])
    ax.set_xlabel(caption(result.attrs["output"], units, glossary))
    if rows:
        _draw_key(ax, base, rows)
    else:
        say_instead(ax, f"No input moves the output from {figure_number(base)}.")
    footnote(
        ax,
        listing(glossary, "From the 5 % to the 95 % quantile", drawn.index[drawn.from_quantiles]),
        listing(glossary, "No effect", table.index[idle & ~fixed]),
        listing(glossary, "Not varied", table.index[idle & fixed]),
        listing(glossary, "Infeasible over the whole range", table.index[table.swing.isna()]),
    )
    fit_labels(ax, labels, base)
    if ax.bbox.height / figure.dpi < _TWO_LINES_INCHES * len(rows):  # the caller's axes are low
        ax.set_yticks(range(len(rows)), [input_label(glossary, name) for name in drawn.index])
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
    if any(bar.label for bars in rows for bar in bars):
        colours.append(Patch(color=GREEN, label="Another setting"))
    marks = [
        Line2D([], [], linestyle="", label=words, **mark)
        for words, mark in _MARKS.items()
        if any(bar.mark is mark for bars in rows for bar in bars)
    ]
    legend_above(ax, [*colours, *marks], gap=17)


def _bars(row: Any, base: float, widest: float) -> list[_Bar]:
    """Both ends, and any turning point that reaches visibly beyond them and the base."""
    bars = [
        _Bar(row.low, row.at_low, _CUT if row.low_is_cut else None, getattr(row, "low_label", "")),
        _Bar(
            row.high, row.at_high, _CUT if row.high_is_cut else None, getattr(row, "high_label", "")
        ),
    ]
    if row.minimum < min(row.at_low, row.at_high, base) - 0.002 * widest:
        bars.append(_Bar(row.minimum_at, row.minimum, _TURN))
    if row.maximum > max(row.at_low, row.at_high, base) + 0.002 * widest:
        bars.append(_Bar(row.maximum_at, row.maximum, _TURN))
    return sorted(bars, key=lambda bar: bar.value)


def _with_poles_cut(rows: list[list[_Bar]], flags: list[bool], base: float) -> list[list[_Bar]]:
    """A bar without bound ends a little beyond the others, which would else not show."""
    poles = [
        pole
        for bars, is_unbounded in zip(rows, flags, strict=True)
        if is_unbounded
        for pole in _poles(bars, base)
    ]
    others = [abs(bar.output - base) for bars in rows for bar in bars if bar not in poles]
    reach = 1.5 * max(others, default=0) or 1

    def cut(bar: _Bar) -> _Bar:
        return _Bar(bar.value, base + math.copysign(reach, bar.output - base), _POLE)

    return [[cut(bar) if bar in poles else bar for bar in bars] for bars in rows]


def _poles(bars: list[_Bar], base: float) -> list[_Bar]:
    """The longest bar. A pole within the range sends a second one the other way."""
    lengths = [abs(bar.output - base) for bar in bars]
    usual = min(filter(None, lengths), default=0)
    return [
        bar
        for bar, length in zip(bars, lengths, strict=True)
        if length == max(lengths) or (bar.mark and length > _BEYOND * usual)
    ]


def _texts(bars: list[_Bar]) -> list[str]:
    """The input at each bar's end, with the digits that tell them apart. A pole has one place."""
    if bars[0].label:
        return [plain(shorten_name(bar.label, 24)) for bar in bars]
    apart = [bar.value for bar in bars if bar.mark is not _POLE]
    digits = next(
        (d for d in range(4, 12) if len({figure_number(v, d) for v in apart}) == len(apart)), 4
    )
    near_zero = 1e-8 * (bars[-1].value - bars[0].value)
    return [
        "0"
        if bar.mark is _POLE and abs(bar.value) < near_zero
        else figure_number(bar.value, digits)
        for bar in bars
    ]


def _draw_row(
    ax: Axes, place: int, bars: list[_Bar], today: float, base: float
) -> list[Annotation]:
    """Bars on the same side of the base line share the row's height."""
    rightwards = [bar.output > base for bar in bars]
    for index, bar in enumerate(bars):
        if bar.output == base:  # only its label shows, so that takes the free side
            rightwards[index] = not any(rightwards)
    texts = _texts(bars)
    labels = []
    for index, (bar, right) in enumerate(zip(bars, rightwards, strict=True)):
        lanes, lane = rightwards.count(right), rightwards[:index].count(right)
        height = (0.62 if lanes == 1 else 0.8) / lanes
        y = place + (lane - (lanes - 1) / 2) * height
        colour = GREEN if bar.label else BLUE if bar.value < today else ORANGE
        ax.barh(y, bar.output - base, height * (1 if lanes == 1 else 0.92), base, color=colour)
        if bar.mark:
            ax.plot(bar.output, y, zorder=3, **bar.mark)
        labels.append(label_end(ax, texts[index], bar.output, y, right))
    return labels
