"""The percentage change of an output for a change of 1 % in each input."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.analysis.response import Response, one_output
from sensitivity.analysis.results import largest_first, names, variable
from sensitivity.errors import warn
from sensitivity.formatting import listed
from sensitivity.model.interface import DOMAIN_ERRORS, ROUNDING_TOLERANCE, Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

_EXTRAPOLATIONS = 3
_TINY = 1e-3
_PLAIN_STEP = 0.01  # long enough to rise above a solver's tolerance
_ROUNDING = (
    np.finfo(float).eps / ROUNDING_TOLERANCE
)  # a subject's noise is a bound; this share of it is typical
_AMPLIFICATION = {1: 16, 2: 4}  # of rounding error by the extrapolation, for each order
_CENTRAL_BONUS = 1e3  # a one-sided difference must be this much better to be preferred
_DOUBTFUL = 1e-3  # an error in the elasticity, or a share of a large one
_FEWEST_STAIRS = 8  # within the longest step, for a staircase to show its slope
_FEWEST_STEPS = 4  # at which it moves
_FAR = np.exp([-4.6, -2, -0.6, -0.14, 0.12, 0.6, 2, 4.6])  # times the input, and never round
_DOUBT = (
    "{output} moves in steps, jitters or has a kink along {inputs}, so no slope can be trusted "
    "there. Return it unrounded and in float64, or use sa.tornado, with a range for an input that "
    "counts."
)
_PLAIN_DOUBT = (
    "{output} bends sharply, jitters or moves in steps along {inputs}, so no slope can be trusted "
    "from a step of 1 %. Leave out plain=True for those inputs."
)


def elasticities(
    base: Base,
    parameters: str | Iterable[str] | None = None,
    *,
    output: str | None = None,
    tied: Values | None = None,
    plain: bool = False,
) -> xr.Dataset:
    """The elasticity (x/f)·∂f/∂x of an output f against each input x, at the base.

    Derivatives are central differences with Richardson's extrapolation, at the step that gives
    the least error. They are one-sided at the end of a valid range, a feasibility edge or a
    kink. A whole number takes a step of one. A result that is rounded gets steps that are long
    enough to see past that, and a warning if none is.

    `tied` gives inputs that follow others, each as a function of those. `plain` takes one step of
    1 % each way, which for k inputs is 2k + 1 calls of a slow function.

    Returns:
        A dataset along `parameter`, largest size first, with `elasticity`, `derivative`, the
        input's `base` value and the `difference` taken. Where the output is 0 the elasticity
        is NaN, and the derivative still holds.
    """
    model = as_model(base).tolerating(DOMAIN_ERRORS, is_quiet=True)
    model = model.with_plain_calls() if plain else model
    response = Response(model, one_output("elasticities", output), tied=tied, among=parameters)
    point = response.chosen(parameters)
    base_value = response.base_value()
    is_zero = abs(base_value) <= response.with_noise({})[1]
    found = [_derivative(response, name, plain) for name in point]
    slopes, differences, doubts = zip(*found, strict=True)
    if doubtful := [name for name, is_doubtful in zip(point, doubts, strict=True) if is_doubtful]:
        doubt = _PLAIN_DOUBT if plain else _DOUBT
        warn(doubt.format(output=response.output, inputs=listed(doubtful)))
    today = np.nan_to_num(list(point.values()), posinf=np.nan, neginf=np.nan).astype(np.float64)
    elasticity = today * slopes / (math.nan if is_zero else base_value) + 0.0  # never −0
    result = xr.Dataset(
        {
            "elasticity": variable("parameter", elasticity, "Elasticity"),
            "derivative": variable("parameter", slopes, "Change of the output per unit of input"),
            "base": variable("parameter", today, "Input's base value"),
            "is_doubtful": variable(
                "parameter", doubts, "The output moves in steps, jitters or has a kink"
            ),
            "difference": names("parameter", differences, "Kind of difference"),
        },
        {"parameter": names("parameter", point)},
        response.attributes() | {"base_value": base_value},
    )
    return largest_first(result.assign(size=abs(result.elasticity)), "size").drop_vars("size")


def _derivative(response: Response, name: str, plain: bool) -> tuple[float, str, bool]:
    """The slope, the kind of difference, and whether it is doubtful."""
    value = response.base_values[name]
    if response.valid_range(name).whole:
        return _unit_step(response, name)
    if not math.isfinite(value):
        return math.nan, "none", False
    found = _plain_difference(response, name) if plain else _limit_of_differences(response, name)
    if found[1] != "none" or response.model.is_smooth:
        return found
    if value.is_integer():  # the function may have values only at whole numbers
        found = _unit_step(response, name)
    return (math.nan, "none", True) if math.isnan(found[0]) else found


def _unit_step(response: Response, name: str) -> tuple[float, str, bool]:
    value, (least, most) = response.base_values[name], response.bounds(name)
    here, there = response({name: [value, min(value + 1, most)]})
    is_last = value >= most or (math.isnan(there) and not response.model.is_smooth)
    step = -1 if is_last and value > least else 1
    there = response({name: value + step})
    return float(there - here) / step, "unit step", False


def _limit_of_differences(response: Response, name: str) -> tuple[float, str, bool]:
    value, (least, most) = response.base_values[name], response.bounds(name)
    # Halving steps, from the input's own size, or from 1 for one too small to move the output.
    size = abs(value) or 1.0
    longest = max(size, 1) if response.model.is_smooth or size < _TINY else size
    steps = 2.0 ** np.arange(math.frexp(longest)[1] - 3, math.frexp(size)[1] - 34, -1)
    moved = value + np.array([steps, -steps])
    allowed = (least <= moved) & (moved <= most)
    if value and not response.model.is_smooth:  # a solver may never return for a negative rate
        allowed &= moved * value > 0
    above, below = np.where(allowed, response({name: np.where(allowed, moved, value)}), np.nan)
    here, noise = (float(each) for each in response.with_noise({name: value}))
    changes = np.abs(np.array([above, below]) - here)
    moves = changes > 64 * _ROUNDING * noise
    stair = 0.0 if response.model.is_smooth else _stair(changes, moves)
    is_flat = (changes[:, -1] == 0).any() and not (response.model.is_smooth or stair)
    if is_flat and _is_stepped(response, name, here):
        return 0.0, "central", True

    def best(quotients: Floats, order: int) -> tuple[float, float]:
        estimates, errors = _extrapolate(quotients, order)
        errors += _AMPLIFICATION[order] * max(_ROUNDING * noise, stair / 4) / steps
        # The floor is the same for all steps. One that grew would excuse a tiny step's noise.
        scale = abs(estimates) + noise / ROUNDING_TOLERANCE / max(steps[0], abs(value))
        relative = np.nan_to_num(errors / np.where(scale == 0, 1, scale), nan=math.inf)
        return float(relative.min()), float(estimates[relative.argmin()])

    central_error, central = best((above - below) / (2 * steps), order=2)
    forward = best((above - here) / steps, order=1)
    backward = best((here - below) / steps, order=1)
    error, slope, difference = min(
        (central_error / _CENTRAL_BONUS, central, "central"),
        (*forward, "forward"),
        (*backward, "backward"),
        key=lambda candidate: candidate[0],
    )
    if math.isinf(error):
        return math.nan, "none", False  # hemmed in on both sides
    error = central_error if difference == "central" else error
    is_sharp = not stair and (
        _is_a_kink(forward, backward, abs(here) / size) or _is_a_jump(changes, noise)
    )
    is_doubtful = (error > _DOUBTFUL or is_sharp) and not response.model.is_smooth
    return (slope, difference, is_doubtful) if moves.any() else (0.0, difference, False)


def _is_a_kink(forward: tuple[float, float], backward: tuple[float, float], unit: float) -> bool:
    """Each side has its error and its slope. `unit` is the slope of an elasticity of 1."""
    are_accurate = max(forward[0], backward[0]) < _DOUBTFUL / 10
    scale = abs(forward[1]) + abs(backward[1]) + unit
    return are_accurate and abs(forward[1] - backward[1]) > _DOUBTFUL * scale


def _is_a_jump(changes: Floats, noise: float) -> bool:
    """Whether the change on one side stays, while the step shrinks to a sixteenth."""
    last, earlier = changes[:, -1], changes[:, -5]
    return bool(((last > 1e6 * noise) & (last > 0.9 * earlier)).any())


def _plain_difference(response: Response, name: str) -> tuple[float, str, bool]:
    """It is doubtful if the slopes on the two sides disagree, as at a kink or on a stair."""
    value, (least, most) = response.base_values[name], response.bounds(name)
    step = _PLAIN_STEP * (abs(value) or 1)
    places = value + step * np.array([-1, 0, 1])
    allowed = (least <= places) & (places <= most)
    outputs = np.where(allowed, response({name: np.where(allowed, places, value)}), np.nan)
    backward, forward = (np.diff(outputs) / step).tolist()
    if math.isnan(backward):
        return forward, "none" if math.isnan(forward) else "forward", False
    if math.isnan(forward):
        return backward, "backward", False
    slope = (backward + forward) / 2
    # Beside the slope stands that of an elasticity of 1, since at an optimum the sides differ too.
    is_doubtful = abs(forward - backward) > 0.2 * max(
        abs(slope), abs(outputs[1]) * _PLAIN_STEP / step
    )
    return slope, "central", bool(is_doubtful)


def _stair(changes: Floats, moves: NDArray[np.bool_]) -> float:
    """The least change of a result that climbs in fine stairs, as a rounded one does; or else 0."""
    if not ((changes[:, -1] == 0).any() and (moves.sum(axis=1) >= _FEWEST_STEPS).any()):
        return 0.0
    least = float(changes[changes > 0].min())
    is_one_sided = (~moves.any(axis=1) & ~np.isnan(changes).all(axis=1)).any()  # beside a kink
    return 0.0 if is_one_sided or np.nanmax(changes) < _FEWEST_STAIRS * least else least


def _is_stepped(response: Response, name: str, here: float) -> bool:
    """Whether the output has other values far away, though it is flat wherever one looks."""
    far = (response.base_values[name] or 1.0) * _FAR
    there, beside = response({name: [far, far * (1 + 1e-9)]})
    known = ~np.isnan(there + beside)
    return bool((there == beside)[known].all() and (there != here)[known].any())


def _extrapolate(quotients: Floats, order: int) -> tuple[Floats, Floats]:
    """Richardson's limit at each step and its error, for an error in powers of stepᵒʳᵈᵉʳ."""
    for power in range(order, order * (_EXTRAPOLATIONS + 1), order):
        quotients = quotients + np.diff(quotients, prepend=np.nan) / (2**power - 1)
    changes = abs(np.diff(quotients, prepend=np.nan, append=np.nan))
    return quotients, np.maximum(changes[:-1], changes[1:])
