"""Adaptive quadrature over a probability from 0 to 1, for many integrals at once.

SciPy's vectorised rules need a smooth integrand, and its adaptive ones take one at a time. A
quantile function has kinks and jumps, and a sweep has thousands of them.
"""

from collections.abc import Callable
from typing import TypeAlias

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from sensitivity.values import Floats

Indices: TypeAlias = NDArray[np.intp]

# Lobatto's rule includes a panel's ends, so a monotone integrand cannot hide a jump from it.
_ORDER = 9
_POLYNOMIAL = Legendre.basis(_ORDER - 1)
_ROOTS = np.concatenate([[-1], _POLYNOMIAL.deriv().roots().real, [1]])
# Its nodes and weights, moved from [−1, 1] to [0, 1].
_NODES = (_ROOTS + 1) / 2
_WEIGHTS = 1 / (_ORDER * (_ORDER - 1) * _POLYNOMIAL(_ROOTS) ** 2)

_TOLERANCE = 1e-13  # for each panel, as a share of the whole integral
_MOST_HALVINGS = 52  # a float cannot halve a probability near 1 any further
_MOST_PANELS = 4096  # for one problem at one depth; more would only chase rounding noise


def integrate_over_probability(
    integrands: Callable[[Floats, Indices], Floats], problem_count: int
) -> Floats:
    """Integrate positive, monotone functions from 0 to 1, in each of many separate problems.

    Each problem begins as one panel. A panel has converged when its two halves add up to its own
    estimate. Until then, it is replaced by those halves.

    Args:
        integrands: Takes probabilities as [panel, node], and the number of each panel's problem.
            Returns the functions' values as [function, panel, node].
        problem_count: The number of problems.

    Returns:
        The integrals, as [function, problem].
    """

    def integrate_panels(starts: Floats, problems: Indices, width: float) -> Floats:
        values = integrands(starts[:, None] + width * _NODES, problems)
        return np.asarray(width * (values * _WEIGHTS).sum(-1))

    def sum_by_problem(integrals: Floats, problems: Indices) -> Floats:
        return np.array([np.bincount(problems, row, problem_count) for row in integrals])

    # The panels that are still open: where each starts, whose it is, and its estimate.
    starts = np.zeros(problem_count)
    problems = np.arange(problem_count)
    coarse = integrate_panels(starts, problems, 1.0)

    total = np.zeros_like(coarse)
    for depth in range(1, _MOST_HALVINGS + 1):
        width = 0.5**depth
        half_starts = np.add.outer(starts, [0, width]).ravel()
        half_problems = problems.repeat(2)
        halves = integrate_panels(half_starts, half_problems, width)
        fine = halves[:, ::2] + halves[:, 1::2]

        allowed_error = _TOLERANCE * (total + sum_by_problem(fine, problems))[:, problems]
        is_open = (abs(fine - coarse) > allowed_error).any(axis=0) & (depth < _MOST_HALVINGS)
        open_counts = np.bincount(problems[is_open], minlength=problem_count)
        is_open &= open_counts[problems] <= _MOST_PANELS
        # Masking by a product lets an integrand's NaN reach the total, where it is noticed.
        total += sum_by_problem(fine * ~is_open, problems)
        if not is_open.any():
            break

        is_half_open = is_open.repeat(2)
        starts = half_starts[is_half_open]
        problems = half_problems[is_half_open]
        coarse = halves[:, is_half_open]
    return total
