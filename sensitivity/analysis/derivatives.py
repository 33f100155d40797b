"""The slope of a response along one input at the base case, by finite differences.

A user's function may be rounded, have kinks or exist only at whole numbers. So unless the model is
known to be smooth, each slope is also tested for whether it can be trusted.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

_EXTRAPOLATIONS = 3
# How much the extrapolation amplifies rounding error, for a difference of each order.
_AMPLIFICATION = {1: 16, 2: 4}
_CENTRAL_BONUS = 1e3  # a one-sided difference must be this much better to be preferred
_TINY_INPUT = 1e-3  # a step of this size may be too short to move the output
# A response's noise is an upper bound on its rounding error. This share of it is typical.
_TYPICAL_SHARE_OF_NOISE = np.finfo(float).eps / ROUNDING_TOLERANCE
_LARGEST_TRUSTED_ERROR = 1e-3  # in the elasticity, or as a share of a large elasticity

# A rounded output climbs in stairs. It shows its slope only if the longest step covers this many
# stairs, and if this many of the steps move it.
_FEWEST_STAIRS = 8
_FEWEST_MOVING_STEPS = 4
# An output that seems flat is probed at these multiples of the input, none of which is round.
_FAR_FACTORS = np.exp([-4.6, -2, -0.6, -0.14, 0.12, 0.6, 2, 4.6])

_PLAIN_STEP = 0.01  # a share of the input, long enough to rise above a solver's tolerance
_PLAIN_DISAGREEMENT = 0.2  # the share of the slope by which its two sides may differ

_NO_DIFFERENCE = "none"


class Derivative(NamedTuple):
    """A slope, and the kind of difference that gave it."""

    slope: float
    difference: str  # "central", "forward", "backward", "unit step" or "none"
    is_doubtful: bool = False


class _SlopeEstimate(NamedTuple):
    """The best slope that one kind of difference gives."""

    slope: float
    relative_error: float
    difference: str


def differentiate(response: Response, name: str, plain: bool) -> Derivative:
    """Find the slope along one input. With `plain`, take just one step each way."""
    base_value = response.base_values[name]
    if response.valid_range(name).whole:
        return _unit_step_difference(response, name)
    if not math.isfinite(base_value):
        return Derivative(math.nan, _NO_DIFFERENCE)

    if plain:
        derivative = _plain_difference(response, name)
    else:
        derivative = _extrapolated_difference(response, name)
    if derivative.difference != _NO_DIFFERENCE or response.model.is_smooth:
        return derivative

    if base_value.is_integer():  # the function may have values only at whole numbers
        derivative = _unit_step_difference(response, name)
    if math.isnan(derivative.slope):
        return Derivative(math.nan, _NO_DIFFERENCE, is_doubtful=True)
    return derivative


def _unit_step_difference(response: Response, name: str) -> Derivative:
    """Take a step of one: upwards, unless the base value is the last one possible."""
    base_value = response.base_values[name]
    least, most = response.bounds(name)
    at_base, above = response({name: [base_value, min(base_value + 1, most)]})
    is_last = base_value >= most or (math.isnan(above) and not response.model.is_smooth)
    step = -1 if is_last and base_value > least else 1
    after_step = response({name: base_value + step})
    return Derivative(float(after_step - at_base) / step, "unit step")


def _plain_difference(response: Response, name: str) -> Derivative:
    """Take one step each way. The slope is doubtful if the sides disagree, as at a kink."""
    base_value = response.base_values[name]
    step = _PLAIN_STEP * (abs(base_value) or 1)
    values = base_value + step * np.array([-1, 0, 1])
    outputs = _evaluate_where(response, name, values, _is_within_bounds(response, name, values))
    backward, forward = (np.diff(outputs) / step).tolist()
    if math.isnan(backward) and math.isnan(forward):
        return Derivative(forward, _NO_DIFFERENCE)
    if math.isnan(backward):
        return Derivative(forward, "forward")
    if math.isnan(forward):
        return Derivative(backward, "backward")

    slope = (backward + forward) / 2
    # At an optimum the slope is 0 and yet the sides differ. So their gap is also measured against
    # the slope that an elasticity of 1 would have.
    unit_elastic_slope = abs(outputs[1]) * _PLAIN_STEP / step
    tolerance = _PLAIN_DISAGREEMENT * max(abs(slope), unit_elastic_slope)
    return Derivative(slope, "central", is_doubtful=bool(abs(forward - backward) > tolerance))


def _extrapolated_difference(response: Response, name: str) -> Derivative:
    """Extrapolate central, forward and backward differences, and take the most accurate."""
    is_smooth = response.model.is_smooth
    ladder = _StepLadder(response, name)
    is_flat = ladder.is_flat_at_shortest_step and not (is_smooth or ladder.stair_height)
    if is_flat and _is_step_function(response, name, ladder.at_base):
        return Derivative(0.0, "central", is_doubtful=True)

    central, forward, backward = ladder.estimate_slopes()
    best = min(central, forward, backward, key=_ranking_error)
    if math.isinf(best.relative_error):  # the output has no value on either side
        return Derivative(math.nan, _NO_DIFFERENCE)
    if not ladder.is_moved.any():
        return Derivative(0.0, best.difference)
    if is_smooth:
        return Derivative(best.slope, best.difference)

    unit_elastic_slope = abs(ladder.at_base) / (abs(ladder.base_value) or 1.0)
    is_sharp = _is_kink(forward, backward, unit_elastic_slope) or ladder.has_jump()
    is_inaccurate = best.relative_error > _LARGEST_TRUSTED_ERROR
    is_doubtful = is_inaccurate or (is_sharp and not ladder.stair_height)
    return Derivative(best.slope, best.difference, is_doubtful)


def _ranking_error(estimate: _SlopeEstimate) -> float:
    """The error by which estimates are compared, which favours the central one."""
    if estimate.difference == "central":
        return estimate.relative_error / _CENTRAL_BONUS
    return estimate.relative_error


class _StepLadder:
    """The output above and below an input's base value, at steps that halve again and again.

    Attributes:
        changes: The size of the output's change from the base case, as [side, step].
        is_moved: Whether each of those changes is more than rounding error.
        stair_height: The least change of an output that is rounded, and 0 for any other.
    """

    def __init__(self, response: Response, name: str) -> None:
        is_smooth = response.model.is_smooth
        self.base_value = response.base_values[name]
        self.steps = _halving_steps(self.base_value, is_smooth)

        values = self.base_value + np.array([self.steps, -self.steps])
        is_allowed = _is_within_bounds(response, name, values)
        if self.base_value and not is_smooth:
            # The input keeps its sign, since a solver may never return for a negative rate.
            is_allowed &= values * self.base_value > 0
        outputs = _evaluate_where(response, name, values, is_allowed)
        self.above, self.below = outputs
        self.at_base, self.noise = map(float, response.evaluate_with_noise({name: self.base_value}))

        self.changes = np.abs(outputs - self.at_base)
        self.is_moved = self.changes > 64 * _TYPICAL_SHARE_OF_NOISE * self.noise
        self.stair_height = 0.0 if is_smooth else self._measure_stair_height()

    @property
    def is_flat_at_shortest_step(self) -> bool:
        """Whether the shortest step leaves the output exactly as it is, on either side."""
        return bool((self.changes[:, -1] == 0).any())

    def estimate_slopes(self) -> tuple[_SlopeEstimate, _SlopeEstimate, _SlopeEstimate]:
        """The best central, forward and backward estimates."""
        return (
            self._best_estimate("central", (self.above - self.below) / (2 * self.steps), order=2),
            self._best_estimate("forward", (self.above - self.at_base) / self.steps, order=1),
            self._best_estimate("backward", (self.at_base - self.below) / self.steps, order=1),
        )

    def has_jump(self) -> bool:
        """Whether the change on one side stays as large while the step shrinks to a sixteenth."""
        last = self.changes[:, -1]
        four_halvings_earlier = self.changes[:, -5]
        return bool(((last > 1e6 * self.noise) & (last > 0.9 * four_halvings_earlier)).any())

    def _best_estimate(self, difference: str, quotients: Floats, order: int) -> _SlopeEstimate:
        """Extrapolate difference quotients, and take the step with the least error."""
        slopes, errors = _extrapolate(quotients, order)
        rounding_error = max(_TYPICAL_SHARE_OF_NOISE * self.noise, self.stair_height / 4)
        errors += _AMPLIFICATION[order] * rounding_error / self.steps
        # The floor is the same for all steps. One that grew would excuse a tiny step's noise.
        slope_floor = self.noise / ROUNDING_TOLERANCE / max(self.steps[0], abs(self.base_value))
        scale = abs(slopes) + slope_floor
        relative_errors = np.nan_to_num(errors / np.where(scale == 0, 1, scale), nan=math.inf)
        best = relative_errors.argmin()
        return _SlopeEstimate(float(slopes[best]), float(relative_errors[best]), difference)

    def _measure_stair_height(self) -> float:
        moves_often = (self.is_moved.sum(axis=1) >= _FEWEST_MOVING_STEPS).any()
        if not (self.is_flat_at_shortest_step and moves_often):
            return 0.0
        # A side that has values but never moves is the flat side of a kink, and not a stair.
        has_values = ~np.isnan(self.changes).all(axis=1)
        if (has_values & ~self.is_moved.any(axis=1)).any():
            return 0.0
        least_change = float(self.changes[self.changes > 0].min())
        if np.nanmax(self.changes) < _FEWEST_STAIRS * least_change:
            return 0.0
        return least_change


def _halving_steps(base_value: float, is_smooth: bool) -> Floats:
    """Powers of 2, from about a quarter of the input's size down to about 2⁻³² of it.

    For a tiny input or a smooth model, they start as if that size were at least 1.
    """
    size = abs(base_value) or 1.0
    starting_size = max(size, 1) if is_smooth or size < _TINY_INPUT else size
    _, starting_exponent = math.frexp(starting_size)
    _, size_exponent = math.frexp(size)
    return np.asarray(2.0 ** np.arange(starting_exponent - 3, size_exponent - 34, -1), np.float64)


def _extrapolate(quotients: Floats, order: int) -> tuple[Floats, Floats]:
    """Richardson's extrapolation of quotients at halving steps, and the error of each result.

    The quotients' own error must be a series in powers of `step ** order`.
    """
    for power in range(order, order * (_EXTRAPOLATIONS + 1), order):
        quotients = quotients + np.diff(quotients, prepend=np.nan) / (2**power - 1)
    gaps_to_neighbours = abs(np.diff(quotients, prepend=np.nan, append=np.nan))
    return quotients, np.maximum(gaps_to_neighbours[:-1], gaps_to_neighbours[1:])


def _is_kink(forward: _SlopeEstimate, backward: _SlopeEstimate, unit_elastic_slope: float) -> bool:
    """Whether the slopes on the two sides differ, although both are accurate."""
    larger_error = max(forward.relative_error, backward.relative_error)
    are_accurate = larger_error < _LARGEST_TRUSTED_ERROR / 10
    scale = abs(forward.slope) + abs(backward.slope) + unit_elastic_slope
    return are_accurate and abs(forward.slope - backward.slope) > _LARGEST_TRUSTED_ERROR * scale


def _is_step_function(response: Response, name: str, at_base: float) -> bool:
    """Whether the output has other values far away, although it is flat wherever one looks."""
    far_values = (response.base_values[name] or 1.0) * _FAR_FACTORS
    far_outputs, beside = response({name: [far_values, far_values * (1 + 1e-9)]})
    is_known = ~np.isnan(far_outputs + beside)
    is_flat_everywhere = (far_outputs == beside)[is_known].all()
    has_other_values = (far_outputs != at_base)[is_known].any()
    return bool(is_flat_everywhere and has_other_values)


def _is_within_bounds(response: Response, name: str, values: Floats) -> NDArray[np.bool_]:
    least, most = response.bounds(name)
    return (least <= values) & (values <= most)


def _evaluate_where(
    response: Response, name: str, values: Floats, is_allowed: NDArray[np.bool_]
) -> Floats:
    """The output at the allowed values of an input, and NaN at the others."""
    safe_values = np.where(is_allowed, values, response.base_values[name])
    return np.where(is_allowed, response({name: safe_values}), np.nan)
