"""The look that all figures share. matplotlib's settings change only while one is drawn."""

import io
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler

from sensitivity.model.units import DEFAULT_UNITS, check_units

Arguments = ParamSpec("Arguments")

# Okabe and Ito's palette, which survives the common kinds of colour blindness.
BLUE = "#0072B2"
ORANGE = "#E69F00"
GREEN = "#009E73"
RED = "#D55E00"
SKY = "#56B4E9"
PINK = "#CC79A7"
YELLOW = "#F0E442"
PALETTE = (BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW)

INK = "#1d2733"
GREY = "#66707c"
LIGHT = "#dfe3e8"

POLICY_COLOURS = {"n": ORANGE, "n_plus_1": BLUE}
SERIES_COLOURS = (BLUE, ORANGE, GREEN, RED, SKY, PINK, INK)  # yellow is too faint for a line
_SERIES_MARKERS = "os^DvP<X>*h"

FIGURE_WIDTH = 7.0  # inches: a journal's full text width
FONT_SIZE = 9  # points
POINTS_PER_INCH = 72

# matplotlib's settings are global, so two threads would each restore those of the other.
_SETTINGS_LOCK = threading.RLock()

_FALLBACK_FONTS = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic",
    "PingFang SC", "Hiragino Sans", "Arial Unicode MS", "Nirmala UI", "Noto Sans Devanagari",
    "Noto Sans Thai",
)  # fmt: skip


@cache
def _house_settings() -> Any:
    installed_fonts = set(font_manager.get_font_names())
    return {
        "font.family": [
            "DejaVu Sans",
            *(font for font in _FALLBACK_FONTS if font in installed_fonts),
            "sans-serif",
        ],
        "font.size": FONT_SIZE,
        "text.usetex": False,
        "text.parse_math": True,  # `escape_mathtext` relies on it to turn \$ back into $
        "text.color": INK,
        "axes.edgecolor": GREY,
        "axes.labelcolor": INK,
        "axes.titlesize": 10,
        "axes.titlelocation": "left",
        "axes.spines.top": False,
        "axes.spines.right": False,
        "axes.axisbelow": True,
        "axes.prop_cycle": cycler(color=PALETTE),
        "xtick.color": GREY,
        "ytick.color": GREY,
        "xtick.labelcolor": INK,
        "ytick.labelcolor": INK,
        "grid.color": LIGHT,
        "grid.linewidth": 0.6,
        "hatch.linewidth": 0.6,
        "legend.frameon": False,
        "legend.fontsize": 8.5,
        "savefig.dpi": 200,
        "pdf.fonttype": 42,  # journals refuse Type 3 fonts
        "svg.hashsalt": "sensitivity",  # the same figure gives the same file
    }


@contextmanager
def house_style() -> Iterator[None]:
    """Apply our matplotlib settings, and restore the caller's afterwards."""
    with _SETTINGS_LOCK, mpl.rc_context(_house_settings()):
        yield


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Make a drawing function check its `units` and run in the house style."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        check_units(kwargs.get("units", DEFAULT_UNITS))
        with house_style():
            return draw(*args, **kwargs)

    return in_style


class StyledFigure(Figure):
    """A figure that keeps the style when it is saved, and shows in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(height: float, width: float = FIGURE_WIDTH) -> Figure:
    """An empty figure, with its size in inches."""
    return StyledFigure(figsize=(width, height), layout="constrained")


def series_style(rank: int) -> dict[str, Any]:
    """A colour and a marker, so that series also differ in grey print."""
    return {
        "color": SERIES_COLOURS[rank % len(SERIES_COLOURS)],
        "marker": _SERIES_MARKERS[rank % len(_SERIES_MARKERS)],
    }
