"""What stands around a chart, or in its place: legends, footnotes and messages."""

import textwrap
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.transforms import ScaledTranslation

from sensitivity.plot.parts.style import GREY, POINTS_PER_INCH
from sensitivity.plot.parts.text import escape_mathtext, wrap_small_print

_MESSAGE_CHARACTERS_PER_INCH = 11


def add_legend_above(ax: Axes, handles: Sequence[Any], gap: float = 4) -> None:
    """Put a legend `gap` points above the axes, in as few lines as fit."""
    shift = ScaledTranslation(0, gap / POINTS_PER_INCH, ax.figure.dpi_scale_trans)
    fits_one_line = _width_in_inches(ax) > 4.5 and len(handles) < 4
    ax.legend(
        handles=handles,
        loc="lower right",
        bbox_to_anchor=(1, 1),
        bbox_transform=ax.transAxes + shift,
        ncols=len(handles) if fits_one_line else 2,
        borderaxespad=0,
        borderpad=0,
        columnspacing=1.4,
        handlelength=1.4,
        handletextpad=0.5,
    )


def add_legend_beside(ax: Axes, handles: list[Any], texts: list[str]) -> None:
    """Put a legend to the right of the axes, if there is anything to name."""
    if handles:
        ax.legend(handles, texts, loc="upper left", bbox_to_anchor=(1.02, 1), borderaxespad=0)


def add_footnote(ax: Axes, *sentences: str) -> None:
    """Put small print under the axis label, wrapped to the axes. Empty sentences are skipped."""
    if text := " ".join(filter(None, sentences)):
        ax.annotate(
            wrap_small_print(text, _width_in_inches(ax)),
            xy=(0.5, 0),
            xycoords=ax.xaxis.label,
            xytext=(0, -6),
            textcoords="offset points",
            ha="center",
            va="top",
            fontsize=7.5,
            color=GREY,
        )


def explain_empty_chart(ax: Axes, reason: str) -> None:
    """Fill axes that have nothing to show with the reason."""
    ax.set(xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    width = max(24, int(_MESSAGE_CHARACTERS_PER_INCH * _width_in_inches(ax)))
    text = escape_mathtext(textwrap.fill(reason, width))
    ax.text(0.5, 0.5, text, ha="center", va="center", transform=ax.transAxes)


def _width_in_inches(ax: Axes) -> float:
    return float(ax.bbox.width / ax.figure.dpi)
