"""E[x], E[x²] and E[x²/(1−x)] of the defect rate x, for arrays of a distribution's parameters.

Each public function returns these three moments along a new first axis.

Every sum here has positive terms only, so tiny rates keep their relative accuracy. The beta and the
normal distribution need a number of steps that depends on their parameters. Those steps are loops,
which Python runs for a few distributions and Numba for many. Both must give the same bits, so the
loops use neither `**` nor `math.hypot`.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from epq_kernels.arrays import Floats
from epq_kernels.compilation import Kernel, deferred_loops

# The Gauss–Legendre rule on [−1, 1].
_NODES, _WEIGHTS = (tuple(array.tolist()) for array in np.polynomial.legendre.leggauss(20))
_PANEL_COUNT = 6  # where the pole at x = 1 is far away
_LOG_EPSILON = -39.0  # e⁻³⁹ ≈ 1e-17
_PYTHON_SECONDS_PER_STEP = 5e-7


def uniform_moments(low: Floats, high: Floats) -> Floats:
    """The three moments of uniform distributions on [low, high]."""
    return _stretched_moments(low, high, 1 / 2, 1 / 3, _hypergeometric_of_uniform)


def beta_moments(alpha: Any, beta: Any, low: Floats, high: Floats) -> Floats:
    """The three moments of beta distributions that are stretched over [low, high]."""

    def hypergeometric(z: Floats) -> Any:
        expected_levels = -0.25 * _LOG_EPSILON / np.sqrt(1 - z)
        parameters = (alpha + 2.0, alpha + beta + 2.0, z)
        results = _run_for_each_distribution(
            _continued_fractions, parameters, result_count=1, steps=2 * expected_levels
        )
        return results[0]

    mean = alpha / (alpha + beta)
    mean_square = mean * (alpha + 1.0) / (alpha + beta + 1.0)
    return _stretched_moments(low, high, mean, mean_square, hypergeometric)


def normal_moments(mean: Floats, std: Floats, low: Floats, high: Floats) -> Floats:
    """The three moments of normal distributions that are truncated to [low, high]."""
    steps = (_PANEL_COUNT + 1) * len(_NODES)
    return _run_for_each_distribution(
        _integrate_normals, (mean, std, low, high), result_count=3, steps=steps
    )


def _stretched_moments(
    low: Floats,
    high: Floats,
    mean_t: Any,
    mean_square_t: Any,
    hypergeometric: Callable[[Floats], Floats],
) -> Floats:
    """The three moments of x = low + width·t, from those of t, which lies in [0, 1].

    `hypergeometric(z)` must give E[t²/(1−zt)]/E[t²]. With z = width/(1−low), the third moment is
    the mean of f(x) = x²/(1−x) = f(low) + f′(low)·width·t + z²t²/((1−low)(1−zt)).
    """
    width = high - low
    best_yield = 1.0 - low
    z = width / best_yield
    curved_term = z * z * mean_square_t * hypergeometric(z)
    mean = low + width * mean_t
    mean_square = low * low + width * (2.0 * low * mean_t + width * mean_square_t)
    over_yield = (low * low + low * (2.0 - low) * z * mean_t + curved_term) / best_yield
    return np.array([mean, mean_square, over_yield])


def _hypergeometric_of_uniform(z: Floats) -> Floats:
    """₂F₁(1, 3; 4; z) = 3·(−ln(1−z) − z − z²/2)/z³.

    The uniform distribution is the commonest, so it has this quick form of its own.
    """
    # Up to z = 1/2 the difference cancels, but with y = z/(2−z) it is a short series in y².
    inverse = 1.0 / (2.0 - z)
    y_squared = (z * inverse) * (z * inverse)
    series = inverse * 0.0
    for odd in range(35, 1, -2):
        series *= y_squared
        series += 1.0 / odd
    result = np.asarray(1.5 * inverse + 6.0 * inverse * inverse * inverse * series)

    is_large = np.asarray(z > 0.5)
    if is_large.any():
        z = np.asarray(z)[is_large]
        # The last bit of np.log1p depends on the processor.
        logarithm = np.fromiter(map(math.log1p, (-z).tolist()), np.float64)
        result[is_large] = 3.0 * (-logarithm - z - 0.5 * z * z) / (z * z * z)
    return result


def _run_for_each_distribution(
    loops: Kernel, parameters: tuple[Any, ...], result_count: int, steps: Any
) -> Floats:
    """Run loops over arrays of parameters that broadcast, and return [result, *shape].

    The loops read [distribution, parameter] and fill [result, distribution]. `steps` estimates
    their work for each distribution, which decides whether they are compiled.
    """
    stacked = np.stack(np.broadcast_arrays(*parameters), axis=-1, dtype=np.float64)
    shape = stacked.shape[:-1]
    rows = np.ascontiguousarray(stacked).reshape(-1, len(parameters))
    results = np.empty((result_count, *shape))
    flat_results = results.reshape(result_count, -1)

    seconds = _PYTHON_SECONDS_PER_STEP * float(np.broadcast_to(steps, shape).sum())
    deferred = deferred_loops(loops, "void(f8[:, ::1], f8[:, ::1])")
    if compiled := deferred.compile_if_worthwhile(seconds):
        compiled(rows, flat_results)
    else:
        loops(rows.tolist(), flat_results)
    return results


def _continued_fractions(rows: Any, out: Floats) -> None:
    """₂F₁(1, b; c; z) for 0 < b < c and 0 ≤ z < 1, by Gauss's continued fraction."""
    for row in range(len(rows)):
        b, c, z = rows[row][0], rows[row][1], rows[row][2]
        root = 1.0 + math.sqrt(1.0 - z)
        error_ratio = max(z, 1e-17) / (root * root)  # by which each level shrinks the error
        deepest = int(0.5 * _LOG_EPSILON / math.log(error_ratio)) + 1
        # The fraction is evaluated from its tail, which is kept as a ratio to spare divisions.
        numerator, denominator = 1.0, 1.0
        for k in range(deepest, -1, -1):
            even = (k + 1.0) * (c - b + k) / ((c + 2 * k) * (c + 2 * k + 1))
            odd = (b + k) * (c - 1.0 + k) / ((c + 2 * k - 1) * (c + 2 * k))
            numerator, denominator = numerator - even * z * denominator, numerator
            numerator, denominator = numerator - odd * z * denominator, numerator
            if numerator < 1e-100:  # rescale both before they underflow
                numerator, denominator = numerator * 1e100, denominator * 1e100
        out[0, row] = denominator / numerator


def _integrate_normals(rows: Any, out: Floats) -> None:
    """The three moments of truncated normal distributions, by quadrature on a few panels.

    The panels reach out from the peak only as far as the density counts. That serves however
    narrow the distribution is, and however far it lies in the tail of the untruncated one.
    """
    for row in range(len(rows)):
        mean, std, low, high = rows[row][0], rows[row][1], rows[row][2], rows[row][3]
        peak = min(max(mean, low), high)
        peak_score = (peak - mean) / std
        # Within `reach` of the peak, the squared standard score grows by `depth`.
        depth = -2.4 * _LOG_EPSILON
        reach = std * depth / (math.sqrt(peak_score * peak_score + depth) + abs(peak_score))
        # The edges of the panels are measured from the peak.
        left = max(low - peak, -reach)
        end = min(high - peak, reach)
        max_width = (end - left) / _PANEL_COUNT
        if not max_width > 0.0:  # all of the mass lies at the peak
            out[0, row], out[1, row], out[2, row] = peak, peak * peak, peak * peak / (1.0 - peak)
            continue

        mass = first = second = over_yield = 0.0
        while left < end:
            # Panels shrink towards the pole at x = 1.
            right = min(left + min(max_width, 0.5 * (1.0 - peak - left)), end)
            for node in range(len(_NODES)):
                offset = left + (right - left) * 0.5 * (1.0 + _NODES[node])
                density = math.exp(-offset / std * (peak_score + 0.5 * offset / std))
                weight = _WEIGHTS[node] * (right - left) / max_width * density
                x = peak + offset
                mass += weight
                first += weight * x
                second += weight * x * x
                over_yield += weight * x * x / (1.0 - x)
            left = right
        out[0, row], out[1, row], out[2, row] = first / mass, second / mass, over_yield / mass
