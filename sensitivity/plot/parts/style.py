"""The look that all figures share. It never touches matplotlib's global settings."""

import io
import math
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import cache, wraps
from typing import Any, ParamSpec

import matplotlib as mpl
from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.figure import Figure
from matplotlib.rcsetup import cycler
from matplotlib.ticker import Formatter

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

Arguments = ParamSpec("Arguments")

# Okabe and Ito's palette, which survives the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED, SKY, PINK, YELLOW = PALETTE = (
    "#0072B2", "#E69F00", "#009E73", "#D55E00", "#56B4E9", "#CC79A7", "#F0E442",
)  # fmt: skip
INK, GREY, LIGHT = "#1d2733", "#66707c", "#dfe3e8"
POLICY_COLOURS = {"n": ORANGE, "n_plus_1": BLUE}
WIDTH = 7.0  # inches: a journal's full text width
_FONT_SIZE, _DIGIT_WIDTH = 9, 0.64  # points, and a share of that

# matplotlib's settings are global, so two threads would each restore those of the other.
_SETTINGS_LOCK = threading.RLock()

_FALLBACK_FONTS = (
    "Noto Sans CJK JP", "Noto Sans CJK SC", "Microsoft YaHei", "Yu Gothic", "Malgun Gothic",
    "PingFang SC", "Hiragino Sans", "Arial Unicode MS", "Nirmala UI", "Noto Sans Devanagari",
    "Noto Sans Thai",
)  # fmt: skip


@cache
def _settings() -> Any:
    installed = set(font_manager.get_font_names())
    return {
        "font.family": [
            "DejaVu Sans",
            *(font for font in _FALLBACK_FONTS if font in installed),
            "sans-serif",
        ],
        "font.size": _FONT_SIZE,
        "text.usetex": False,
        "text.parse_math": True,  # `plain` relies on it to turn \$ back into $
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
    with _SETTINGS_LOCK, mpl.rc_context(_settings()):
        yield


def styled(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """Run a drawing function in the house style."""

    @wraps(draw)
    def in_style(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        check_units(kwargs.get("units", DEFAULT_UNITS))
        with house_style():
            return draw(*args, **kwargs)

    return in_style


class StyledFigure(Figure):
    """Keeps the style when it is saved, and shows itself in a notebook without pyplot."""

    def savefig(self, *args: Any, **kwargs: Any) -> None:
        with house_style():
            super().savefig(*args, **kwargs)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return StyledFigure(figsize=(width, height), layout="constrained")


def canvas(ax: Axes | None, height: float = 3.8) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or new ones."""
    ax = ax or new_figure(height).add_subplot()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def panel_grid(
    ax: Axes | None, count: int, columns: int, height: float
) -> tuple[Figure, list[Axes]]:
    """Several axes in rows: on a new figure, or in the place of the caller's axes."""
    rows = -(-count // columns)
    if ax is None:
        figure = new_figure(height)
        return figure, [figure.add_subplot(rows, columns, place + 1) for place in range(count)]
    figure, ax = canvas(ax)
    if count == 1:
        return figure, [ax]
    if (place := ax.get_subplotspec()) is None:
        raise InputError(f"ax cannot be divided into {count} panels. Pass a subplot, or no axes.")
    cells, parent = place.subgridspec(rows, columns), ax.get_figure(root=False) or figure
    ax.remove()
    return figure, [parent.add_subplot(cells[cell]) for cell in range(count)]


def plain(text: object) -> str:
    """Text that matplotlib prints as it stands. Pass all users' text through this."""
    return str(text).replace("$", r"\$")


def caption(name: str, units: Units, glossary: Labels = SCENARIO_LABELS) -> str:
    """The axis label of an input or output, with its unit."""
    return plain(glossary.quantity(name).caption(units))


def figure_number(value: float, digits: int = 4) -> str:
    """`format_number`, with a true minus sign."""
    return format_number(value, digits).replace("-", "−")


class Thousands(Formatter):
    """Tick labels such as 432,500, with the digits needed to tell them apart and no offset."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return figure_number(x, 6)

    def format_ticks(self, values: list[float]) -> list[str]:
        noise = 1e-12 * max(map(abs, values), default=0)
        cleaned = [0.0 if abs(value) < noise else value for value in values]
        for digits in range(6, 16):
            labels = [figure_number(value, digits) for value in cleaned]
            if len(set(labels)) == len(labels):
                break
        every = self._stride(values, labels)
        least = min(self.axis.get_view_interval()) if self.axis else -math.inf
        first = (
            labels.index("0")
            if least <= 0 and "0" in labels
            else int(sum(each < least for each in values))
        )
        return [label * ((at - first) % every == 0) for at, label in enumerate(labels)]

    def _stride(self, values: list[float], labels: list[str]) -> int:
        """1, or 2 if long labels side by side would collide, and so on."""
        if not isinstance(axis := self.axis, XAxis) or len(values) < 2:
            return 1
        pixels = axis.axes.get_xaxis_transform().transform([(value, 0) for value in values])[:, 0]
        room = abs(pixels[1:] - pixels[:-1]).min() * 72 / axis.axes.figure.dpi
        widest = max(len(label) - label.count(",") / 2 for label in labels)
        needed = (widest + 1) * _DIGIT_WIDTH * _FONT_SIZE
        return max(1, math.ceil(needed / room)) if room > 0 else 1
