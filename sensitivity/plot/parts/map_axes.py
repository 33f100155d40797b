"""How one dimension of a map is laid along an axis."""

import math
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sensitivity.errors import InputError, check_choice
from sensitivity.plot.parts.style import Thousands, figure_number, plain
from sensitivity.values import Floats

Spacing = Literal["linear", "log", "even"]

_MOST_LABELS = 30
_NARROWEST = 0.003  # of the axis: about a pixel


@dataclass(frozen=True)
class Scale:
    """Ascending numbers, or labels. On an even scale every cell is as wide."""

    name: str
    values: Any
    spacing: Spacing

    @classmethod
    def of(cls, name: str, values: Any, spacing: Spacing | None = None) -> Self:
        """By default, the first spacing that suits the values and lets every cell show."""
        if spacing is not None:
            check_choice("scale", spacing, get_args(Spacing))
        if values.dtype.kind not in "iuf" or len(values) == 1:
            return cls(name, values, "even")
        if spacing == "log" and values[0] <= 0:
            raise InputError(
                f"{name} has the value {values[0]:g}, which a log scale cannot show. Use 'even'."
            )
        linear, log, even = (cls(name, values, each) for each in get_args(Spacing))
        if spacing or even.discrete:
            return cls(name, values, spacing or "even")
        choices = [log, linear] if _is_geometric(values) else [linear, log][: 1 + (values[0] > 0)]
        return next((each for each in choices if each._shows_every_cell), even)

    @property
    def discrete(self) -> bool:
        """Whether nothing lies between two cells: labels, and a few whole counts."""
        values = self.values
        if values.dtype.kind not in "iuf" or len(values) == 1:
            return True
        counts = self.name == "installments" or (
            values.dtype.kind != "f" and np.ptp(values) < len(values)
        )
        return bool(self.spacing == "even" and counts and len(values) <= _MOST_LABELS)

    @property
    def centres(self) -> Floats:
        even = self.spacing == "even"
        return np.asarray(np.arange(len(self.values)) if even else self.values, float)

    @property
    def edges(self) -> Floats:
        return np.exp(self._drawn_edges) if self.spacing == "log" else self._drawn_edges

    @property
    def _drawn_edges(self) -> Floats:
        if self.spacing == "even":
            return np.arange(-0.5, len(self.values), dtype=np.float64)
        line = np.log(self.centres) if self.spacing == "log" else self.centres
        padded = np.concatenate([[2 * line[0] - line[1]], line, [2 * line[-1] - line[-2]]])
        middles: Floats = (padded[1:] + padded[:-1]) / 2
        return middles

    @property
    def _shows_every_cell(self) -> bool:
        widths = np.diff(self._drawn_edges)
        return bool(widths.min() >= min(_NARROWEST * widths.sum(), 0.1 * widths.mean()))

    def place(self, value: object) -> float | None:
        """Where a value lies on the axis, if it does."""
        if self.discrete:
            return next((float(at) for at, own in enumerate(self.values) if own == value), None)
        if isinstance(value, int | float) and self.values[0] <= value <= self.values[-1]:
            return float(np.interp(value, self.values, self.centres))
        return None

    def mark(self, axis: Axis, most_ticks: int) -> None:
        if self.spacing == "even":
            is_text = self.values.dtype.kind not in "iuf"
            most = (4 if is_text else 2 if self.discrete else 1.2) * most_ticks
            every = math.ceil(len(self.values) / most)
            label = str if self.discrete and self.values.dtype.kind == "i" else value_label  # years
            axis.set_ticks(self.centres[::every], list(map(label, self.values[::every])))
            return
        if self.spacing == "log":
            few_decades = self.values[-1] < 200 * self.values[0]
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
            axis.set_minor_formatter(NullFormatter())
        else:
            whole = self.values.dtype.kind != "f"
            axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10], integer=whole))
        axis.set_major_formatter(Thousands())


def value_label(value: Any) -> str:
    is_number = isinstance(value, int | float | np.number) and not isinstance(value, bool)
    return figure_number(float(value)) if is_number else plain(value)


def _is_geometric(values: Any) -> bool:
    if len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
        return False
    steps = np.diff(np.log(values))
    return bool(
        steps.max() < 2.1 * steps.min()
        and np.ptp(steps) / steps.mean() < np.ptp(np.diff(values)) / np.diff(values).mean()
    )
