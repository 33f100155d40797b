"""E[x], E[x²] and E[x²/(1−x)] of the defect laws, for arrays of their fields.

Every sum here has positive terms only, so tiny rates keep their relative accuracy. Two of the
methods take steps that depend on the law. They are loops, which Python runs for a few laws and
Numba for many. Both must give the same bits, so they use neither `**` nor `math.hypot`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epq_kernels.arrays import Floats
from epq_kernels.compilation import deferred_loops

_NODES, _WEIGHTS = (tuple(each.tolist()) for each in np.polynomial.legendre.leggauss(20))
_LOG_EPSILON = -39.0  # e⁻³⁹ ≈ 1e-17
_SECONDS_A_STEP = 5e-7  # in Python


def uniform_moments(low: Floats, high: Floats) -> Floats:
    """The three moments, along a new first axis, of uniform laws."""
    return _stretched(low, high, 1 / 2, 1 / 3, _hypergeometric_of_uniform)


def beta_moments(alpha: Any, beta: Any, low: Floats, high: Floats) -> Floats:
    """The same of beta laws stretched over [low, high]."""

    def hypergeometric(z: Floats) -> Any:
        levels = -0.25 * _LOG_EPSILON / np.sqrt(1 - z)
        return _for_each_distribution(
            _fractions, 1, 2 * levels, alpha + 2.0, alpha + beta + 2.0, z
        )[0]

    t1 = alpha / (alpha + beta)
    return _stretched(low, high, t1, t1 * (alpha + 1.0) / (alpha + beta + 1.0), hypergeometric)


def normal_moments(mean: Floats, std: Floats, low: Floats, high: Floats) -> Floats:
    """The same of normal laws truncated to [low, high]."""
    return _for_each_distribution(_panels, 3, 7 * len(_NODES), mean, std, low, high)


def _stretched(
    low: Floats, high: Floats, t1: Any, t2: Any, hypergeometric: Callable[[Floats], Floats]
) -> Floats:
    """From E[t], E[t²] and E[t²/(1−zt)]/E[t²], where x = low + width·t.

    f(x) = x²/(1−x) = f(low) + f′(low)·width·t + z²t²/((1−low)(1−zt)), with z = width/(1−low).
    """
    width, room = high - low, 1.0 - low
    z = width / room
    curved = z * z * t2 * hypergeometric(z)
    first = low + width * t1
    second = low * low + width * (2.0 * low * t1 + width * t2)
    return np.array([first, second, (low * low + low * (2.0 - low) * z * t1 + curved) / room])


def _hypergeometric_of_uniform(z: Floats) -> Floats:
    """₂F₁(1, 3; 4; z) = 3·(−ln(1−z) − z − z²/2)/z³. The commonest law gets the quickest form."""
    # Up to 1/2 the difference cancels, but with y = z/(2−z) it is a short series in y².
    inverse = 1.0 / (2.0 - z)
    square, series = (z * inverse) * (z * inverse), inverse * 0.0
    for odd in range(35, 1, -2):
        series *= square
        series += 1.0 / odd
    result = np.asarray(1.5 * inverse + 6.0 * inverse * inverse * inverse * series)
    if (large := np.asarray(z > 0.5)).any():
        z = np.asarray(z)[large]
        # The last bit of np.log1p depends on the processor.
        logarithm = np.fromiter(map(math.log1p, (-z).tolist()), np.float64)
        result[large] = 3.0 * (-logarithm - z - 0.5 * z * z) / (z * z * z)
    return result


def _for_each_distribution(
    loops: Callable[..., None], results: int, steps: Any, *fields: Any
) -> Floats:
    distributions = np.stack(np.broadcast_arrays(*fields), -1, dtype=np.float64)
    rows, out = (
        np.ascontiguousarray(distributions).reshape(-1, len(fields)),
        np.empty((results, *distributions.shape[:-1])),
    )
    seconds = _SECONDS_A_STEP * float(np.broadcast_to(steps, out.shape[1:]).sum())
    if compiled := deferred_loops(loops, "void(f8[:, ::1], f8[:, ::1])").if_worthwhile(seconds):
        compiled(rows, out.reshape(results, -1))
    else:
        loops(rows.tolist(), out.reshape(results, -1))
    return out


def _fractions(distributions: Any, out: Floats) -> None:
    """₂F₁(1, b; c; z) for 0 < b < c and 0 ≤ z < 1, by Gauss's continued fraction."""
    for i in range(len(distributions)):
        b, c, z = distributions[i][0], distributions[i][1], distributions[i][2]
        root = 1.0 + math.sqrt(1.0 - z)
        shrinks_by = max(z, 1e-17) / (root * root)  # the error, with each level
        above, below = 1.0, 1.0  # the fraction's tail, kept as a ratio to spare divisions
        for k in range(int(0.5 * _LOG_EPSILON / math.log(shrinks_by)) + 1, -1, -1):
            even = (k + 1.0) * (c - b + k) / ((c + 2 * k) * (c + 2 * k + 1))
            odd = (b + k) * (c - 1.0 + k) / ((c + 2 * k - 1) * (c + 2 * k))
            above, below = above - even * z * below, above
            above, below = above - odd * z * below, above
            if above < 1e-100:
                above, below = above * 1e100, below * 1e100
        out[0, i] = below / above


def _panels(distributions: Any, out: Floats) -> None:
    """Integrates outwards from the peak for as far as the density counts.

    That serves however narrow the law is, and however far into its parent's tail.
    """
    for i in range(len(distributions)):
        mean, std, low, high = (
            distributions[i][0],
            distributions[i][1],
            distributions[i][2],
            distributions[i][3],
        )
        peak = min(max(mean, low), high)
        tail, depth = (peak - mean) / std, -2.4 * _LOG_EPSILON
        reach = std * depth / (math.sqrt(tail * tail + depth) + abs(tail))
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
