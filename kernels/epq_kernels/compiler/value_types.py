"""Whether a traced value is a truth value, a whole number or a float.

A kernel holds all three as floats. NumPy is asked for the kind of each result, and a step is
traced only where floats are sure to give the same value.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

_LARGEST_EXACT = 2.0**53  # up to here, a float holds every whole number

# What floats do exactly to whole numbers, and how large the result can be, given the operands.
_SELECTING = (
    "where select clip minimum maximum fmin fmax absolute negative positive sign floor ceil trunc "
    "fix zeros_like ones_like"
)
_WHOLE_BOUNDS: dict[str, Callable[[Sequence[float]], float]] = {
    "add": sum,
    "subtract": sum,
    "multiply": math.prod,
    "square": lambda bounds: bounds[0] ** 2,
    **dict.fromkeys(_SELECTING.split(), lambda bounds: max(1, *bounds)),
}


class Kind(NamedTuple):
    """NumPy's type for a value. No whole number of this kind is larger in size than `bound`."""

    dtype: np.dtype[Any]
    bound: float = 0.0

    @property
    def is_whole(self) -> bool:
        return self.dtype.kind in "iu"

    def converted(self, dtype: np.dtype[Any]) -> "Kind | None":
        """The kind after `astype`; None if the value might change other than to 0 or 1."""
        if dtype == FLOAT.dtype:
            return FLOAT
        if dtype == TRUTH.dtype:
            return TRUTH
        if dtype == np.int64 and self != FLOAT:
            return Kind(dtype, self.bound)
        return None

    def __str__(self) -> str:
        if self.is_whole:
            return "whole numbers"
        return "truth values" if self == TRUTH else "numbers"


FLOAT = Kind(np.dtype(np.float64))
TRUTH = Kind(np.dtype(np.bool_), 1.0)


def kind_of_constant(constant: Any) -> Kind | None:
    """None unless it is one number that a float can stand for."""
    if type(constant) is np.ndarray and not constant.ndim:
        constant = constant[()]
    if isinstance(constant, bool | np.bool_):
        return TRUTH
    if isinstance(constant, int | np.integer):
        return Kind(np.dtype(np.int64), abs(float(constant)))
    return FLOAT if isinstance(constant, float | np.float32 | np.float16) else None


def kind_of_result(name: str, example: Callable[[], Any], operands: Sequence[Kind]) -> Kind | None:
    """None where floats might differ from NumPy. `example` takes the step on real arrays."""
    try:
        with np.errstate(all="ignore"):
            result = example()
    except (TypeError, ValueError, OverflowError):
        return None
    if name == "power" and operands[0] == TRUTH:  # `**` and np.power differ in their types
        return None
    if result.dtype == FLOAT.dtype:
        return FLOAT
    if name == "full_like":  # which converts its value
        return None
    if result.dtype == TRUTH.dtype:
        return TRUTH
    if result.dtype != np.int64 or name not in _WHOLE_BOUNDS:
        return None
    bound = _WHOLE_BOUNDS[name]([each.bound for each in operands])
    return Kind(result.dtype, bound) if bound < _LARGEST_EXACT else None
