"""Finds formulas whose result can jump when the last digit of `exp`, `log` or a power changes.

A kernel takes those from the C library, and NumPy may have its own. So a value can lie just below
a threshold for one and on it for the other, and `floor` or `>=` makes a whole unit of that.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from epq_kernels.compiler.graph import Graph, Step
from epq_kernels.compiler.operations import OPERATIONS

_ROUNDINGS = {"floor", "ceil", "trunc", "rint", "fmod"}
_COMPARISONS = {"less", "less_equal", "greater", "greater_equal", "equal", "not_equal"}
_RELATIVE_TOLERANCE = 1e-13


def depends_on_last_digits(graph: Graph, sample: Mapping[str, Any]) -> bool:
    """Whether an inexact value is rounded, or is compared with a nearly equal one in the sample."""
    inexact: set[int] = set()
    compared: list[int] = []  # the left and the right operand of each comparison, in turn
    for index, step in enumerate(graph.steps):
        if inexact.intersection(step.operands):
            if step.operation in _ROUNDINGS:
                return True
            if step.operation in _COMPARISONS and step.operands[0] != step.operands[1]:
                compared += step.operands
            inexact.add(index)
        elif _has_uncertain_last_digits(step):
            inexact.add(index)
    if not compared:
        return False
    values = graph._replace(results=tuple(compared)).replay(graph.leaf_values(sample))
    return any(map(_are_nearly_equal_somewhere, values[::2], values[1::2]))


def _has_uncertain_last_digits(step: Step) -> bool:
    if step.is_leaf or step.operation == "fmod":  # fmod is a library call, but never rounds
        return False
    return not OPERATIONS[step.operation].is_exact


@np.errstate(all="ignore")
def _are_nearly_equal_somewhere(left: Any, right: Any) -> bool:
    gaps = np.abs(np.subtract(left, right, dtype=np.float64))
    is_finite = np.isfinite(gaps)
    if not is_finite.any():
        return False
    # The median gap belongs to the scale, since one side may be a difference and the other 0.
    scale = np.abs(right) + np.median(gaps[is_finite])
    return bool((is_finite & (gaps <= _RELATIVE_TOLERANCE * scale)).any())
