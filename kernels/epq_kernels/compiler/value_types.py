"""Whether a traced value is a truth value, a whole number or a float.

A kernel holds all three as floats. NumPy is asked for the type of each result, and a step is
traced only where floats are sure to give the same value.
"""

import math
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

_LARGEST_EXACT_INTEGER = 2.0**53  # up to here, a float holds every whole number

# These functions give no whole number that is larger in size than 1 or one of their operands.
_NEVER_GROWING = (
    "where select clip minimum maximum fmin fmax absolute negative positive sign floor ceil trunc "
    "fix zeros_like ones_like"
)
# The functions that floats compute exactly for whole numbers. Each rule gives a bound on the size
# of the result, from the bounds of the operands.
_WHOLE_RESULT_BOUNDS: dict[str, Callable[[Sequence[float]], float]] = {
    "add": sum,
    "subtract": sum,
    "multiply": math.prod,
    "square": lambda bounds: bounds[0] ** 2,
    **dict.fromkeys(_NEVER_GROWING.split(), lambda bounds: max(1, *bounds)),
}


class ValueType(NamedTuple):
    """NumPy's type for a traced value. A whole number is never larger in size than `bound`."""

    dtype: np.dtype[Any]
    bound: float = 0.0

    @property
    def is_whole(self) -> bool:
        return self.dtype.kind in "iu"

    def after_cast(self, dtype: np.dtype[Any]) -> "ValueType | None":
        """The type after `astype`, or None if that might change the value other than to 0 or 1."""
        if dtype == FLOAT.dtype:
            return FLOAT
        if dtype == TRUTH.dtype:
            return TRUTH
        if dtype == np.int64 and self != FLOAT:
            return ValueType(dtype, self.bound)
        return None

    def __str__(self) -> str:
        if self.is_whole:
            return "whole numbers"
        return "truth values" if self == TRUTH else "numbers"


FLOAT = ValueType(np.dtype(np.float64))
TRUTH = ValueType(np.dtype(np.bool_), 1.0)


def type_of_constant(constant: Any) -> ValueType | None:
    """The type of a constant, or None unless it is one number that a float can stand for."""
    if type(constant) is np.ndarray and not constant.ndim:
        constant = constant[()]
    if isinstance(constant, bool | np.bool_):
        return TRUTH
    if isinstance(constant, int | np.integer):
        return ValueType(np.dtype(np.int64), abs(float(constant)))
    if isinstance(constant, float | np.float32 | np.float16):
        return FLOAT
    return None


def type_of_result(
    name: str, run_example: Callable[[], Any], operand_types: Sequence[ValueType]
) -> ValueType | None:
    """The type of a NumPy function's result, or None where floats might give another value.

    `run_example` calls the function on real arrays of the operands' types.
    """
    try:
        with np.errstate(all="ignore"):
            result = run_example()
    except (TypeError, ValueError, OverflowError):
        return None
    if name == "power" and operand_types[0] == TRUTH:  # `**` and np.power differ in their types
        return None
    if result.dtype == FLOAT.dtype:
        return FLOAT
    if name == "full_like":  # it casts its fill value to the array's type
        return None
    if result.dtype == TRUTH.dtype:
        return TRUTH
    if result.dtype != np.int64 or name not in _WHOLE_RESULT_BOUNDS:
        return None
    bound = _WHOLE_RESULT_BOUNDS[name]([operand.bound for operand in operand_types])
    return ValueType(result.dtype, bound) if bound < _LARGEST_EXACT_INTEGER else None
