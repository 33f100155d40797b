"""Tick labels and grid lines for axes of numbers."""

import math
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.axis import XAxis
from matplotlib.ticker import Formatter

from sensitivity.plot.parts.style import FONT_SIZE, LIGHT, POINTS_PER_INCH
from sensitivity.plot.parts.text import format_chart_number

_DIGIT_WIDTH = 0.64  # as a share of the font size
_FEWEST_DIGITS = 6
_MOST_DIGITS = 15


class ThousandsFormatter(Formatter):
    """Tick labels such as 432,500, with the digits needed to tell them apart and no offset."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return format_chart_number(x, _FEWEST_DIGITS)

    def format_ticks(self, values: list[float]) -> list[str]:
        texts = _distinct_tick_texts(values)
        stride = self._stride(values, texts)
        anchor = self._anchor(values, texts)
        return [text if (index - anchor) % stride == 0 else "" for index, text in enumerate(texts)]

    def _anchor(self, values: list[float], texts: list[str]) -> int:
        """The index of the tick that always keeps its label: 0, or else the first in view."""
        view_start = min(self.axis.get_view_interval()) if self.axis else -math.inf
        if view_start <= 0 and "0" in texts:
            return texts.index("0")
        return int(sum(value < view_start for value in values))

    def _stride(self, values: list[float], texts: list[str]) -> int:
        """How many ticks apart the labels must stand so that they do not collide."""
        if not isinstance(self.axis, XAxis) or len(values) < 2:
            return 1
        ax = self.axis.axes
        pixels = ax.get_xaxis_transform().transform([(value, 0) for value in values])[:, 0]
        points_between = abs(pixels[1:] - pixels[:-1]).min() * POINTS_PER_INCH / ax.figure.dpi
        # A comma is about half as wide as a digit.
        widest_in_digits = max(len(text) - text.count(",") / 2 for text in texts)
        points_needed = (widest_in_digits + 1) * _DIGIT_WIDTH * FONT_SIZE
        return max(1, math.ceil(points_needed / points_between)) if points_between > 0 else 1


def _distinct_tick_texts(values: list[float]) -> list[str]:
    rounding_error = 1e-12 * max(map(abs, values), default=0)
    cleaned = [0.0 if abs(value) < rounding_error else value for value in values]
    for digits in range(_FEWEST_DIGITS, _MOST_DIGITS + 1):
        texts = [format_chart_number(value, digits) for value in cleaned]
        if len(set(texts)) == len(texts):
            break
    return texts


def format_number_axes(ax: Axes, which: Literal["x", "y", "both"] = "both") -> None:
    """Set readable numbers and a faint grid, also on axes that were made in another style."""
    for name, axis in (("x", ax.xaxis), ("y", ax.yaxis)):
        if which in (name, "both"):
            axis.set_major_formatter(ThousandsFormatter())
            axis.grid(color=LIGHT, linewidth=0.6)
    ax.set_axisbelow(True)
