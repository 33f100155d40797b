"""The percentage change of an output for a change of 1 % in each input."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from sensitivity.analysis.labels import largest_first, names, variable
from sensitivity.analysis.subject import Base, Subject, subject_of
from sensitivity.model.parameters import Floats
from sensitivity.model.solve import TIE

_EXTRAPOLATIONS = 3
_ROUNDING = np.finfo(float).eps / TIE  # a subject's noise is a bound; this share of it is typical
_AMPLIFICATION = {1: 16, 2: 4}  # of rounding error by the extrapolation, for each order
_CENTRAL_BONUS = 1e3  # a one-sided difference must be this much better to be preferred


def elasticities(
    base: Base, parameters: str | Iterable[str] | None = None, *, output: str | None = None
) -> xr.Dataset:
    """The elasticity (x/f)·∂f/∂x of an output f against each input x, at the base.

    Derivatives are central differences with Richardson's extrapolation, at the step that gives
    the least error. They are one-sided at the end of a valid range, a feasibility edge or a
    kink. A whole number takes a step of one.

    Returns:
        A dataset along `parameter`, largest size first, with `elasticity`, `derivative`, the
        input's `base` value and the `difference` taken. Where the output is 0 the elasticity
        is NaN, and the derivative still holds.
    """
    subject = subject_of(base, output)
    point = subject.chosen(parameters)
    base_value = subject.base_value()
    is_zero = abs(base_value) <= subject.with_noise({})[1]
    slopes, differences = zip(*(_derivative(subject, name) for name in point), strict=True)
    today = np.array(list(point.values()), np.float64)
    elasticity = today * slopes / (math.nan if is_zero else base_value) + 0.0  # never −0
    result = xr.Dataset(
        {
            "elasticity": variable("parameter", elasticity, "Elasticity"),
            "derivative": variable("parameter", slopes, "Change of the output per unit of input"),
            "base": variable("parameter", today, "Input's base value"),
            "difference": names("parameter", differences, "Kind of difference"),
        },
        {"parameter": names("parameter", point)},
        subject.attributes() | {"base_value": base_value},
    )
    return largest_first(result.assign(size=abs(result.elasticity)), "size").drop_vars("size")


def _derivative(subject: Subject, name: str) -> tuple[float, str]:
    value, (least, most) = subject.point[name], subject.limits(name)
    if subject.valid(name).whole:
        step = 1 if value < most else -1
        here, there = subject({name: [value, value + step]})
        return (there - here) / step, "unit step"

    # Halving steps, from the input's own size, or from 1 for one too small to move the output.
    size = abs(value) or 1.0
    steps = 2.0 ** np.arange(math.frexp(max(size, 1))[1] - 3, math.frexp(size)[1] - 34, -1)
    moved = value + np.array([steps, -steps])
    allowed = (least <= moved) & (moved <= most)
    above, below = np.where(allowed, subject({name: np.where(allowed, moved, value)}), np.nan)
    here, noise = (float(each) for each in subject.with_noise({name: value}))

    def best(quotients: Floats, order: int) -> tuple[float, float]:
        estimates, errors = _extrapolate(quotients, order)
        errors += _AMPLIFICATION[order] * _ROUNDING * noise / steps
        # The floor is the same for all steps. One that grew would excuse a tiny step's noise.
        scale = abs(estimates) + noise / TIE / max(steps[0], abs(value))
        relative = np.nan_to_num(errors / np.where(scale == 0, 1, scale), nan=math.inf)
        return float(relative.min()), float(estimates[relative.argmin()])

    central_error, central = best((above - below) / (2 * steps), order=2)
    error, slope, difference = min(
        (central_error / _CENTRAL_BONUS, central, "central"),
        (*best((above - here) / steps, order=1), "forward"),
        (*best((here - below) / steps, order=1), "backward"),
        key=lambda candidate: candidate[0],
    )
    if math.isinf(error):
        return math.nan, "none"  # hemmed in on both sides
    moves = np.abs(np.array([above, below]) - here) > 64 * _ROUNDING * noise
    return (slope if moves.any() else 0.0), difference


def _extrapolate(quotients: Floats, order: int) -> tuple[Floats, Floats]:
    """Richardson's limit at each step and its error, for an error in powers of stepᵒʳᵈᵉʳ."""
    for power in range(order, order * (_EXTRAPOLATIONS + 1), order):
        quotients = quotients + np.diff(quotients, prepend=np.nan) / (2**power - 1)
    changes = abs(np.diff(quotients, prepend=np.nan, append=np.nan))
    return quotients, np.maximum(changes[:-1], changes[1:])
