"""Means over a probability from 0 to 1, for many integrands at once.

SciPy's vectorised rules need a smooth integrand, and its adaptive ones take one at a time. A
quantile function has kinks and jumps, and a sweep has thousands of them.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Legendre
from numpy.typing import NDArray

from sensitivity.values import Floats

# Lobatto's rule includes a panel's ends, so a monotone integrand cannot hide a jump from it.
_ORDER = 9
_POLYNOMIAL = Legendre.basis(_ORDER - 1)
_ROOTS = np.concatenate([[-1], _POLYNOMIAL.deriv().roots().real, [1]])
_NODES, _WEIGHTS = (_ROOTS + 1) / 2, 1 / (_ORDER * (_ORDER - 1) * _POLYNOMIAL(_ROOTS) ** 2)
_TOLERANCE = 1e-13  # of the whole mean, for each panel
_DEEPEST = 52  # a float cannot halve a probability near 1 any further
_MOST_PANELS = 4096  # for one problem at one depth; more is the integrand's rounding noise


def means(integrands: Callable[[Floats, NDArray[np.intp]], Floats], count: int) -> Floats:
    """Integrate positive, monotone functions by halving the panels that have not settled.

    `integrands(shares, problems)` gets [panel, node] probabilities and the number of each panel's
    problem, and gives [function, panel, node]. The result is [function, problem].
    """

    def rule(starts: Floats, problems: NDArray[np.intp], width: float) -> Floats:
        values = integrands(starts[:, None] + width * _NODES, problems)
        return np.asarray(width * (values * _WEIGHTS).sum(-1))

    def by_problem(panels: Floats, problems: NDArray[np.intp]) -> Floats:
        return np.array([np.bincount(problems, each, count) for each in panels])

    starts, problems = np.zeros(count), np.arange(count)
    coarse = rule(starts, problems, 1.0)
    total = np.zeros_like(coarse)
    for depth in range(1, _DEEPEST + 1):
        width = 0.5**depth
        starts, halved = np.add.outer(starts, [0, width]).ravel(), problems.repeat(2)
        halves = rule(starts, halved, width)
        fine = halves[:, ::2] + halves[:, 1::2]
        allowed = _TOLERANCE * (total + by_problem(fine, problems))[:, problems]
        unsettled = (abs(fine - coarse) > allowed).any(axis=0) & (depth < _DEEPEST)
        unsettled &= np.bincount(problems[unsettled], minlength=count)[problems] <= _MOST_PANELS
        total += by_problem(fine * ~unsettled, problems)
        if not unsettled.any():
            break
        kept = unsettled.repeat(2)
        starts, problems, coarse = starts[kept], halved[kept], halves[:, kept]
    return total
