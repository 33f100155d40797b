"""An output along one input, with its feasibility edges and turning points found exactly."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import minimize_scalar

from sensitivity.analysis.response import Response
from sensitivity.model.interface import Span
from sensitivity.values import Floats

_TOWARDS_A_POLE = 1e-4, 1e-6, 1e-8  # shares of the range
_TOWARDS_AN_EDGE = 10.0 ** np.arange(-2, -16, -1)
_MOST_TURNS = 64  # the sharpest are refined; more than these is noise or a saw-tooth


@dataclass(frozen=True)
class Curve:
    """`outputs` at ascending `inputs`: NaN where infeasible, and uncertain by `noise`."""

    response: Response
    name: str
    whole: bool  # whether the input takes whole numbers only
    inputs: Floats
    outputs: Floats
    noise: Floats

    @classmethod
    def trace(cls, response: Response, name: str, span: Span, points: int, whole: bool) -> Self:
        """Scan a span, then add both sides of each feasibility edge, and each turning point."""
        grid = _grid(response, name, span, points)
        curve = cls.through(response, name, np.unique(grid.round() if whole else grid), whole)
        curve = curve.including(curve._sides_of_edges())._clear_of_rounding_noise()
        return curve.including(curve._turning_points())

    @classmethod
    def through(cls, response: Response, name: str, values: Floats, whole: bool = True) -> Self:
        """At these ascending values alone."""
        return cls(response, name, whole, values, *response.with_noise({name: values}))

    @property
    def edges(self) -> Floats:
        """The last feasible input before each infeasible stretch."""
        feasible, before = ~np.isnan(self.outputs), self._before_edges()
        return self.inputs[np.where(feasible[before], before, before + 1)]

    def at(self, value: float) -> float:
        """The output at any value of the input."""
        return float(self.response({self.name: value}))

    def including(self, values: Floats | list[float]) -> Self:
        """The same curve with more points."""
        if not len(values):
            return self
        added = (np.asarray(values), *self.response.with_noise({self.name: values}))
        inputs, outputs, noise = np.hstack([(self.inputs, self.outputs, self.noise), added])
        _, order = np.unique(inputs, return_index=True)
        return replace(self, inputs=inputs[order], outputs=outputs[order], noise=noise[order])

    def bisect(self, low: float, high: float, test: Callable[[float], bool]) -> Span:
        """The two neighbouring inputs between which a test of the output changes its answer."""
        first = test(self.at(low))
        for _ in range(200):  # a change at exactly 0 would otherwise take a thousand halvings
            middle = (low + high) // 2 if self.whole else (low + high) / 2
            if not low < middle < high:
                break
            low, high = (middle, high) if test(self.at(middle)) == first else (low, middle)
        return float(low), float(high)

    def has_pole_at(self, value: float) -> bool:
        """Whether the output grows without bound towards this input, from either side.

        Each time the distance shrinks a hundredfold, a logarithm gains as much again, and a
        normal quantile nearly so. On the way to a peak, however sharp, the gains die away.
        """
        low, high = self.inputs[[0, -1]]
        if self.whole or self.response.model.is_smooth or low == high:
            return False
        # At an end that has a value, the output may only be steep, which shows from nearer by.
        scale = 1e-4 * min(high - low, abs(value)) if value in (low, high) else high - low
        places = value + scale * np.outer([-1, 1], _TOWARDS_A_POLE)
        outputs, noise = self.response.with_noise({self.name: np.clip(places, low, high)})
        first, second = np.diff(outputs).T
        grows = (first * second > 0) & (abs(second) > 0.7 * abs(first))
        return bool((grows & (abs(first) > 1e3 * noise[:, 0])).any())

    def _before_edges(self) -> NDArray[np.intp]:
        return np.flatnonzero(np.diff(np.isnan(self.outputs)))

    def _sides_of_edges(self) -> list[float]:
        brackets = (self.inputs[i : i + 2] for i in self._before_edges())
        return [side for low, high in brackets for side in self.bisect(low, high, np.isnan)]

    def _clear_of_rounding_noise(self) -> Self:
        """Next to a point where the output is 0/0, as at a rate of 0, its digits cancel."""
        curve = self
        for before in () if self.whole or self.response.model.is_smooth else self._before_edges():
            side = 1 if np.isnan(self.outputs[before]) else -1
            edge = self.inputs[before + 1 if side > 0 else before]
            if (place := self._nearest_sound_place(edge, side)) is not None:
                curve = curve.including([place])
                distances = side * (curve.inputs - edge)
                kept = (distances < 0) | (distances >= side * (place - edge))
                curve = replace(
                    curve,
                    inputs=curve.inputs[kept],
                    outputs=curve.outputs[kept],
                    noise=curve.noise[kept],
                )
        return curve

    def _nearest_sound_place(self, edge: float, side: int) -> float | None:
        """Where the output has settled on its way to an edge, if it then turns erratic."""
        low, high = self.inputs[[0, -1]]
        places = np.append(edge + side * (high - low) * _TOWARDS_AN_EDGE, edge)
        outputs = self.response({self.name: np.clip(places, low, high)})
        gains = np.diff(outputs)
        stops_settling = np.flatnonzero(abs(gains[1:]) >= abs(gains[:-1]))
        if np.isnan(outputs).any() or not stops_settling.size or not stops_settling[0]:
            return None
        last = stops_settling[0]
        settled, later = outputs[last + 1], gains[last + 1 :]
        strays = abs(outputs[last + 1 :] - settled).max() > 1e-6 * abs(settled) + 10 * abs(
            gains[last]
        )
        is_a_pole = (later > 0).all() or (later < 0).all()
        return float(places[last + 1]) if strays and not is_a_pole else None

    def _turning_points(self) -> list[float]:
        steps = np.diff(self.outputs)
        slopes = np.where(abs(steps) > self.noise[1:], np.sign(steps), 0 * steps)
        moving = np.flatnonzero(slopes)  # NaN counts, and so keeps feasible stretches apart
        turns = [
            (before, after + 1, slopes[before])
            for before, after in pairwise(moving)
            if slopes[before] == -slopes[after] and after - before <= 2
        ]
        turns.sort(key=lambda turn: -abs(steps[turn[0]]))
        return [
            value
            for first, last, sign in turns[:_MOST_TURNS]
            for value in self._peak(self.inputs[first], self.inputs[last], sign)
        ]

    def _peak(self, low: float, high: float, sign: float) -> list[float]:
        # The search is as fine as its argument is small, so it counts from `low`.
        def depth(offset: float) -> float:
            return -sign * self.at(round(low + offset) if self.whole else low + offset)

        options = {"xatol": 0.5 if self.whole else 1e-9 * (high - low)}
        with np.errstate(all="ignore"):  # next to a pole
            found = minimize_scalar(
                depth, bounds=(0, high - low), method="bounded", options=options
            )
        peak = min(low + found.x, high)
        return [np.floor(peak), np.ceil(peak)] if self.whole else [peak]


def _grid(response: Response, name: str, span: Span, points: int) -> Floats:
    low, high = span
    inside = 1e-3 * (high - low) / points  # shows a turn within the first or the last step
    parts = [np.linspace(low, high, points), np.array([low + inside, high - inside])]
    if low >= 0 and high > 10 * low:  # most of the change is then near the low end
        parts.append(np.geomspace(low or 1e-9 * high, high, points))
    if low < response.base_values.get(name, low) < high:
        parts.append(np.array([response.base_values[name]]))
    return np.asarray(np.clip(np.concatenate(parts), low, high))
