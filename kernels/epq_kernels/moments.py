"""E[x], E[x²] and E[x²/(1−x)] of the defect laws, for arrays of their fields.

Every sum here has positive terms only, so tiny rates keep their relative accuracy.
"""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from epq_kernels.compilation import inlined, kernel
from epq_kernels.tile import Floats

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(20)
_LOG_EPSILON = -39.0  # e⁻³⁹ ≈ 1e-17


def beta_moments(alpha: ArrayLike, beta: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """The three moments, along a new first axis, of beta laws stretched over [low, high]."""
    return _elementwise(_beta_moments, alpha, beta, low, high)


def normal_moments(mean: ArrayLike, std: ArrayLike, low: ArrayLike, high: ArrayLike) -> Floats:
    """The three moments, along a new first axis, of normal laws truncated to [low, high]."""
    return _elementwise(_normal_moments, mean, std, low, high)


def _elementwise(fill: Callable[[Floats, Floats], None], *fields: ArrayLike) -> Floats:
    stacked = np.array(np.broadcast_arrays(*fields), np.float64)
    out = np.empty((3, *stacked.shape[1:]))
    fill(stacked.reshape(len(fields), -1), out.reshape(3, -1))
    return out


@inlined
def _hypergeometric_of_uniform(z: float) -> float:
    """₂F₁(1, 3; 4; z) = 3·(−ln(1−z) − z − z²/2)/z³. The commonest law gets the quickest form."""
    if z > 0.5:
        return 3.0 * (-math.log1p(-z) - z - 0.5 * z * z) / z**3
    # Below that the difference cancels, but with y = z/(2−z) it is a short series in y².
    inverse = 1.0 / (2.0 - z)
    series = 0.0
    for odd in range(35, 1, -2):
        series = series * (z * inverse) ** 2 + 1.0 / odd
    return 1.5 * inverse + 6.0 * inverse**3 * series


@inlined
def _hypergeometric(b: float, c: float, z: float) -> float:
    """₂F₁(1, b; c; z) for 0 < b < c and 0 ≤ z < 1, by Gauss's continued fraction."""
    if b == 3.0 and c == 4.0:
        return _hypergeometric_of_uniform(z)
    if z < 1e-17:
        return 1.0
    shrinks_by = z / (1.0 + math.sqrt(1.0 - z)) ** 2  # the error, with each level
    above, below = 1.0, 1.0  # the fraction's tail, kept as a ratio to spare a chain of divisions
    for k in range(int(0.5 * _LOG_EPSILON / math.log(shrinks_by)) + 1, -1, -1):
        even = (k + 1.0) * (c - b + k) / ((c + 2 * k) * (c + 2 * k + 1))
        odd = (b + k) * (c - 1.0 + k) / ((c + 2 * k - 1) * (c + 2 * k))
        above, below = above - even * z * below, above
        above, below = above - odd * z * below, above
        if above < 1e-100:
            above, below = above * 1e100, below * 1e100
    return below / above


@kernel
def _beta_moments(fields: Floats, out: Floats) -> None:
    for i in range(fields.shape[1]):
        alpha, beta, low, high = fields[0, i], fields[1, i], fields[2, i], fields[3, i]
        # x = low + width·t, and f(x) = x²/(1−x) = f(low) + f′(low)·width·t + z²t²/((1−low)(1−zt)).
        width, room = high - low, 1.0 - low
        z = width / room
        t1 = alpha / (alpha + beta)
        t2 = t1 * (alpha + 1.0) / (alpha + beta + 1.0)
        curved = z * z * t2 * _hypergeometric(alpha + 2.0, alpha + beta + 2.0, z)
        out[0, i] = low + width * t1
        out[1, i] = low * low + width * (2.0 * low * t1 + width * t2)
        out[2, i] = (low * low + low * (2.0 - low) * z * t1 + curved) / room


@kernel
def _normal_moments(fields: Floats, out: Floats) -> None:
    for i in range(fields.shape[1]):
        mean, std, low, high = fields[0, i], fields[1, i], fields[2, i], fields[3, i]
        # Integrate outwards from the peak for as far as the density counts, however narrow it
        # is and however far into the parent's tail.
        peak = min(max(mean, low), high)
        tail = (peak - mean) / std
        reach = (
            std
            * -2.4
            * _LOG_EPSILON
            / (math.hypot(tail, math.sqrt(-2.4 * _LOG_EPSILON)) + abs(tail))
        )
        left, end = max(low - peak, -reach), min(high - peak, reach)
        widest = (end - left) / 6.0
        if not widest > 0.0:
            out[0, i], out[1, i], out[2, i] = peak, peak * peak, peak * peak / (1.0 - peak)
            continue
        mass = first = second = over_yield = 0.0
        while left < end:
            # Panels shrink towards the pole at x = 1.
            right = min(left + min(widest, 0.5 * (1.0 - peak - left)), end)
            for node in range(len(_NODES)):
                step = left + (right - left) * 0.5 * (1.0 + _NODES[node])
                density = math.exp(-step / std * (tail + 0.5 * step / std))
                weight = _WEIGHTS[node] * (right - left) / widest * density
                x = peak + step
                mass += weight
                first += weight * x
                second += weight * x * x
                over_yield += weight * x * x / (1.0 - x)
            left = right
        out[0, i], out[1, i], out[2, i] = first / mass, second / mass, over_yield / mass
