"""How one dimension of a map is laid along an axis."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sensitivity.errors import InputError, check_choice
from sensitivity.plot.parts.text import escape_mathtext, format_chart_number
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats

Spacing = Literal["linear", "log", "even"]

_MOST_DISCRETE_COUNTS = 30
_NARROWEST_CELL = 0.003  # as a share of the axis: about a pixel


@dataclass(frozen=True)
class MapAxis:
    """One axis of a map, whose values are ascending numbers or text.

    With even spacing, all cells have the same width, whatever their values.
    """

    name: str
    values: Any
    spacing: Spacing

    @classmethod
    def from_values(cls, name: str, values: Any, spacing: Spacing | None = None) -> Self:
        """Use the given spacing, or the first that suits the values and lets every cell show."""
        if spacing is not None:
            check_choice("scale", spacing, get_args(Spacing))
        even = cls(name, values, "even")
        if not _is_numeric(values) or len(values) == 1:
            return even
        if spacing == "log" and values[0] <= 0:
            raise InputError(
                f"{name} has the value {values[0]:g}, which a log scale cannot show. Use 'even'."
            )
        if spacing is not None:
            return cls(name, values, spacing)
        if even.is_discrete:
            return even

        for suitable in _suitable_spacings(values):
            candidate = cls(name, values, suitable)
            if candidate._shows_every_cell:
                return candidate
        return even

    @property
    def is_discrete(self) -> bool:
        """Whether nothing lies between two cells, as with text or a few whole counts."""
        values = self.values
        if not _is_numeric(values) or len(values) == 1:
            return True
        is_consecutive = values.dtype.kind != "f" and np.ptp(values) < len(values)
        is_count = self.name == "installments" or is_consecutive
        return bool(self.spacing == "even" and is_count and len(values) <= _MOST_DISCRETE_COUNTS)

    @property
    def centres(self) -> Floats:
        """The positions of the cells' centres."""
        if self.spacing == "even":
            return np.arange(len(self.values), dtype=np.float64)
        return np.asarray(self.values, float)

    @property
    def edges(self) -> Floats:
        """The positions of the cells' edges, of which there is one more than there are cells."""
        return np.exp(self._edges_on_paper) if self.spacing == "log" else self._edges_on_paper

    @property
    def _edges_on_paper(self) -> Floats:
        """The edges in proportion to their distances on paper: logarithms, on a log axis."""
        if self.spacing == "even":
            return np.arange(-0.5, len(self.values), dtype=np.float64)
        centres = np.log(self.centres) if self.spacing == "log" else self.centres
        before_first = 2 * centres[0] - centres[1]
        after_last = 2 * centres[-1] - centres[-2]
        padded = np.concatenate([[before_first], centres, [after_last]])
        midpoints: Floats = (padded[1:] + padded[:-1]) / 2
        return midpoints

    @property
    def _shows_every_cell(self) -> bool:
        widths = np.diff(self._edges_on_paper)
        return bool(widths.min() >= min(_NARROWEST_CELL * widths.sum(), 0.1 * widths.mean()))

    def position_of(self, value: object) -> float | None:
        """Where a value lies on the axis, or None if it is not on it."""
        if self.is_discrete:
            for index, cell_value in enumerate(self.values):
                if cell_value == value:
                    return float(index)
        elif isinstance(value, int | float) and self.values[0] <= value <= self.values[-1]:
            return float(np.interp(value, self.values, self.centres))
        return None

    def set_ticks(self, axis: Axis, most_ticks: int) -> None:
        """Put ticks and their labels on matplotlib's axis."""
        if self.spacing == "even":
            self._set_ticks_on_cells(axis, most_ticks)
            return
        if self.spacing == "log":
            has_few_decades = self.values[-1] < 200 * self.values[0]
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if has_few_decades else (1,)))
            axis.set_minor_formatter(NullFormatter())
        else:
            is_whole = self.values.dtype.kind != "f"
            locator = MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10], integer=is_whole)
            axis.set_major_locator(locator)
        axis.set_major_formatter(ThousandsFormatter())

    def _set_ticks_on_cells(self, axis: Axis, most_ticks: int) -> None:
        # The harder it is to guess a cell's value from its neighbours, the more ticks are allowed.
        if not _is_numeric(self.values):
            allowance = 4.0
        elif self.is_discrete:
            allowance = 2.0
        else:
            allowance = 1.2
        stride = math.ceil(len(self.values) / (allowance * most_ticks))
        # Consecutive integers may be years, which take no thousands separator.
        may_be_years = self.is_discrete and self.values.dtype.kind == "i"
        format_value = str if may_be_years else format_axis_value
        texts = [format_value(value) for value in self.values[::stride]]
        axis.set_ticks(self.centres[::stride], texts)


def format_axis_value(value: Any) -> str:
    """One value of a dimension, which may be a number, a switch or text."""
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return format_chart_number(float(value)) if is_number else escape_mathtext(value)


def _is_numeric(values: Any) -> bool:
    return values.dtype.kind in "iuf"


def _suitable_spacings(values: Any) -> list[Spacing]:
    """The spacings that can show these numbers, the most natural first."""
    if _is_geometric(values):
        return ["log", "linear"]
    if values[0] > 0:
        return ["linear", "log"]
    return ["linear"]


def _is_geometric(values: Any) -> bool:
    """Whether the values span a wide range, and grow by steady ratios more than by steady steps."""
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    steps = np.diff(values)
    log_steps = np.diff(np.log(values))
    return bool(
        log_steps.max() < 2.1 * log_steps.min()
        and np.ptp(log_steps) / log_steps.mean() < np.ptp(steps) / steps.mean()
    )
