"""Labels, legends and small print that the charts of the analyses share."""

import textwrap
from collections.abc import Iterable, Sequence
from typing import Any, Literal

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.text import Annotation
from matplotlib.ticker import MaxNLocator
from matplotlib.transforms import ScaledTranslation

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_list
from sensitivity.model.labels import Labels
from sensitivity.model.units import Units
from sensitivity.plot.parts.style import (
    GREY,
    INK,
    LIGHT,
    PALETTE,
    Thousands,
    plain,
)

_LABEL_GAP = 5.5  # points
SERIES_COLOURS = (*PALETTE[:-1], INK)  # the palette's yellow is too faint for a line
_MARKERS = "os^DvP<X>*h"


def check_result(result: object, method: str, variable: str) -> None:
    """Refuse the result of another method."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise InputError(f"This figure needs the result of sa.{method}, which holds {variable!r}.")
    if "parameter" in result.coords and "parameter" not in result.dims:
        raise InputError("This figure needs a list of inputs, as in .sel(parameter=['demand']).")


def for_one_output(result: xr.Dataset, output: str | None = None) -> xr.Dataset:
    """A result along `output` as if it were of one: the chosen, the selected, or the first."""
    if "output" not in result.coords:
        check_choice(
            "output", output or result.attrs.get("output", ""), [result.attrs.get("output", "")]
        )
        return result
    known = result["output"].values.ravel().tolist()
    name = check_choice("output", output or known[0], known)
    one = result.isel(output=known.index(name)) if "output" in result.dims else result
    own = {str(key): each.values.tolist() for key, each in one.items() if not each.ndim}
    return one.drop_vars("output").assign_attrs(own | {"output": name})


def input_label(glossary: Labels, name: object, units: Units | None = None) -> str:
    """An input's label; with `units`, its unit on a second line."""
    about = glossary.quantity(name)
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
    figure = ax.get_figure(root=True)
    if figure and (engine := figure.get_layout_engine()):
        engine.execute(figure)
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


def listing(glossary: Labels, heading: str, names: Iterable[object]) -> str:
    """'No effect: unit cost and rework cost.', or nothing without names."""
    words = format_list(map(glossary.in_sentence, names))
    return f"{heading}: {words}." if words else ""


def small_print(text: str, inches: float) -> str:
    """Wrapped, with each percent sign beside its number."""
    lines = textwrap.fill(text.replace(" %", "\0%"), max(30, int(14.5 * inches)))
    return plain(lines.replace("\0", " "))


def footnote(ax: Axes, *sentences: str) -> None:
    """Small print under the axis label, wrapped to the axes' width."""
    if text := " ".join(filter(None, sentences)):
        ax.annotate(
            small_print(text, _inches(ax)),
            (0.5, 0),
            (0, -6),
            ax.xaxis.label,
            "offset points",
            ha="center",
            va="top",
            fontsize=7.5,
            color=GREY,
        )


def series_style(rank: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in grey print."""
    return {
        "color": SERIES_COLOURS[rank % len(SERIES_COLOURS)],
        "marker": _MARKERS[rank % len(_MARKERS)],
    }


def legend_beside(ax: Axes, handles: list[Any], labels: list[str]) -> None:
    """A legend to the right of the axes, if there is anything to name."""
    if handles:
        ax.legend(handles, labels, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0)


def _inches(ax: Axes) -> float:
    return float(ax.bbox.width / ax.figure.dpi)
