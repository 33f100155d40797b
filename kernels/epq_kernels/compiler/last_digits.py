"""Finds formulas whose result can jump when the last digit of `exp`, `log` or a power changes.

A kernel takes those from the C library, and NumPy may have its own. So a value can lie just below
a threshold for one and on it for the other, and `floor` or `>=` makes a whole unit of that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epq_kernels.compiler.graph import Graph
from epq_kernels.compiler.operations import OPERATIONS

_ROUNDINGS = {"floor", "ceil", "trunc", "rint", "fmod"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_CLOSE = 1e-13


def depends_on_last_digits(graph: Graph, sample: Mapping[str, Any]) -> bool:
    """Whether such a value is rounded, or is compared with its near equal within the sample."""
    inexact: set[int] = set()
    compared: list[int] = []
    for at, (operation, operands) in enumerate(graph.steps):
        if inexact.intersection(operands):
            if operation in _ROUNDINGS:
                return True
            if operation in _COMPARISONS and operands[0] != operands[1]:
                compared += operands
            inexact.add(at)
        elif operands and operation != "fmod" and not OPERATIONS[operation].is_exact:
            inexact.add(at)
    if not compared:
        return False
    values = graph._replace(results=tuple(compared)).replay(graph.leaves_for(sample))
    return any(map(_have_a_near_tie, values[::2], values[1::2]))


@np.errstate(all="ignore")
def _have_a_near_tie(left: Any, right: Any) -> bool:
    """The usual gap counts too, since one side may be a difference and the other 0."""
    gaps = np.abs(np.subtract(left, right, dtype=np.float64))
    is_finite = np.isfinite(gaps)
    if not is_finite.any():
        return False
    scale = np.abs(right) + np.median(gaps[is_finite])
    return bool((is_finite & (gaps <= _CLOSE * scale)).any())
