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

# Distances, as shares of the range, at which the output is probed.
_DISTANCES_TO_POLE = (1e-4, 1e-6, 1e-8)
_DISTANCES_TO_EDGE = 10.0 ** np.arange(-2, -16, -1)
# Towards a pole, each gain of the output is at least this share of the gain before it.
_LEAST_GAIN_RATIO = 0.7
_MOST_TURNS = 64  # the sharpest are refined; more than these is noise or a saw-tooth
_MOST_HALVINGS = 200  # a change at exactly 0 would otherwise take a thousand


@dataclass(frozen=True)
class Curve:
    """The first output of a response at ascending values of one input.

    Attributes:
        is_whole: Whether the input takes whole numbers only, so that no value lies in between.
        outputs: The output at each of the `inputs`. It is NaN where it is infeasible.
        noise: For each output, the size below which a difference may be rounding error.
    """

    response: Response
    input_name: str
    is_whole: bool
    inputs: Floats
    outputs: Floats
    noise: Floats

    @classmethod
    def scan(cls, response: Response, name: str, span: Span, points: int, is_whole: bool) -> Self:
        """Scan a span, then add both sides of each feasibility edge, and each turning point."""
        values = _scan_values(response, name, span, points)
        if is_whole:
            values = values.round()
        curve = cls.at_values(response, name, np.unique(values), is_whole)
        curve = curve._with_points(curve._find_sides_of_edges())
        curve = curve._without_erratic_points()
        return curve._with_points(curve._find_turning_points())

    @classmethod
    def at_values(
        cls, response: Response, name: str, values: Floats, is_whole: bool = True
    ) -> Self:
        """The curve at these ascending values and no others."""
        outputs, noise = response.evaluate_with_noise({name: values})
        return cls(response, name, is_whole, values, outputs, noise)

    @property
    def edges(self) -> Floats:
        """The feasible inputs that border on an infeasible stretch."""
        is_feasible = ~np.isnan(self.outputs)
        before = self._indices_before_edges()
        return self.inputs[np.where(is_feasible[before], before, before + 1)]

    def output_at(self, value: float) -> float:
        """Compute the output at any value of the input."""
        return float(self.response({self.input_name: value}))

    def bisect(self, low: float, high: float, test: Callable[[float], bool]) -> Span:
        """Find the two neighbouring inputs between which a test of the output changes."""
        answer_at_low = test(self.output_at(low))
        for _ in range(_MOST_HALVINGS):
            middle = (low + high) // 2 if self.is_whole else (low + high) / 2
            if not low < middle < high:
                break
            if test(self.output_at(middle)) == answer_at_low:
                low = middle
            else:
                high = middle
        return float(low), float(high)

    def has_pole_at(self, value: float) -> bool:
        """Whether the output grows without bound towards this input, from either side.

        Each time the distance shrinks a hundredfold, a logarithm gains as much again, and a
        normal quantile nearly so. On the way to a peak, however sharp, the gains die away.
        """
        low, high = self.inputs[[0, -1]]
        if self.is_whole or self.response.model.is_smooth or low == high:
            return False
        scale = high - low
        if value in (low, high):
            # The output has a value at this end, so it may only be steep. Closer probes show that.
            scale = 1e-4 * min(scale, abs(value))
        probes = np.clip(value + scale * np.outer([-1, 1], _DISTANCES_TO_POLE), low, high)
        outputs, noise = self.response.evaluate_with_noise({self.input_name: probes})

        first_gain, second_gain = np.diff(outputs).T  # each has a value for either side
        keeps_direction = first_gain * second_gain > 0
        keeps_growing = abs(second_gain) > _LEAST_GAIN_RATIO * abs(first_gain)
        is_above_noise = abs(first_gain) > 1e3 * noise[:, 0]
        return bool((keeps_direction & keeps_growing & is_above_noise).any())

    def _with_points(self, values: list[float]) -> Self:
        """The same curve, with more points."""
        if not values:
            return self
        outputs, noise = self.response.evaluate_with_noise({self.input_name: values})
        extended = replace(
            self,
            inputs=np.concatenate([self.inputs, values]),
            outputs=np.concatenate([self.outputs, outputs]),
            noise=np.concatenate([self.noise, noise]),
        )
        _, ascending = np.unique(extended.inputs, return_index=True)
        return extended._select(ascending)

    def _select(self, points: NDArray[np.intp] | NDArray[np.bool_]) -> Self:
        return replace(
            self, inputs=self.inputs[points], outputs=self.outputs[points], noise=self.noise[points]
        )

    def _indices_before_edges(self) -> NDArray[np.intp]:
        """The points after which the output turns from feasible to infeasible, or back."""
        return np.flatnonzero(np.diff(np.isnan(self.outputs)))

    def _find_sides_of_edges(self) -> list[float]:
        sides: list[float] = []
        for before in self._indices_before_edges():
            sides += self.bisect(self.inputs[before], self.inputs[before + 1], np.isnan)
        return sides

    def _without_erratic_points(self) -> Self:
        """Drop the points so close to an edge that their output is only rounding noise.

        Next to a point where the output is 0/0, as at a rate of 0, its digits cancel.
        """
        if self.is_whole or self.response.model.is_smooth:
            return self
        curve = self
        for before in self._indices_before_edges():
            # `inwards` points from the edge into the feasible stretch.
            if np.isnan(self.outputs[before]):
                edge = self.inputs[before + 1]
                inwards = 1
            else:
                edge = self.inputs[before]
                inwards = -1
            last_reliable = self._find_last_reliable_input(edge, inwards)
            if last_reliable is None:
                continue
            curve = curve._with_points([last_reliable])
            distances = inwards * (curve.inputs - edge)
            curve = curve._select((distances < 0) | (distances >= inwards * (last_reliable - edge)))
        return curve

    def _find_last_reliable_input(self, edge: float, inwards: int) -> float | None:
        """Find where the output has settled on its way to an edge, before it turns erratic.

        Returns None if it does not turn erratic.
        """
        low, high = self.inputs[[0, -1]]
        probes = np.append(edge + inwards * (high - low) * _DISTANCES_TO_EDGE, edge)
        outputs = self.response({self.input_name: np.clip(probes, low, high)})
        gains = np.diff(outputs)
        stops_settling = np.flatnonzero(abs(gains[1:]) >= abs(gains[:-1]))
        if np.isnan(outputs).any() or not stops_settling.size or stops_settling[0] == 0:
            return None

        settled = stops_settling[0] + 1  # the probe that the last shrinking gain leads to
        tolerance = 1e-6 * abs(outputs[settled]) + 10 * abs(gains[settled - 1])
        strays = abs(outputs[settled:] - outputs[settled]).max() > tolerance
        later_gains = gains[settled:]
        is_a_pole = (later_gains > 0).all() or (later_gains < 0).all()
        if strays and not is_a_pole:
            return float(probes[settled])
        return None

    def _find_turning_points(self) -> list[float]:
        steps = np.diff(self.outputs)
        # A step within the noise is flat. `0 * steps` keeps the NaN of an infeasible step, which
        # then counts as moving, and so keeps feasible stretches apart.
        directions = np.where(abs(steps) > self.noise[1:], np.sign(steps), 0 * steps)
        moving_steps = np.flatnonzero(directions)
        # A turn is two steps in opposite directions, with at most one flat step between them.
        turns = [
            (before, after)
            for before, after in pairwise(moving_steps)
            if directions[before] == -directions[after] and after - before <= 2
        ]
        turns.sort(key=lambda turn: -abs(steps[turn[0]]))
        values = []
        for before, after in turns[:_MOST_TURNS]:
            low, high = self.inputs[before], self.inputs[after + 1]
            values += self._find_extremum(low, high, directions[before])
        return values

    def _find_extremum(self, low: float, high: float, sign: float) -> list[float]:
        """Find the input of a maximum (sign +1) or a minimum (−1), or its two whole neighbours."""

        # SciPy's search is more precise for a small argument, so it runs over offsets from `low`.
        def objective(offset: float) -> float:
            value = round(low + offset) if self.is_whole else low + offset
            return -sign * self.output_at(value)

        tolerance = 0.5 if self.is_whole else 1e-9 * (high - low)
        with np.errstate(all="ignore"):  # the search may come next to a pole
            optimum = minimize_scalar(
                objective, bounds=(0, high - low), method="bounded", options={"xatol": tolerance}
            )
        extremum = min(low + optimum.x, high)
        if self.is_whole:
            return [np.floor(extremum), np.ceil(extremum)]
        return [extremum]


def _scan_values(response: Response, name: str, span: Span, points: int) -> Floats:
    """The inputs of the first scan, unsorted and possibly with repeats."""
    low, high = span
    # A point just inside each end reveals a turn within the first or the last step.
    inset = 1e-3 * (high - low) / points
    parts = [np.linspace(low, high, points), np.array([low + inset, high - inset])]
    if low >= 0 and high > 10 * low:  # most of the change is then near the low end
        parts.append(np.geomspace(low or 1e-9 * high, high, points))
    if name in response.base_values and low < response.base_values[name] < high:
        parts.append(np.array([response.base_values[name]]))
    return np.asarray(np.clip(np.concatenate(parts), low, high))
