"""NumPy functions that compile by being rewritten in the operations of `operations.py`.

A rule takes NumPy's own arguments, under NumPy's names, with all arrays as floats. It raises
TypeError for arguments that it cannot serve. If it returns None, the function is recorded as the
operation of the same name.
"""

from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

# NumPy too takes these powers without calling pow. Writing any other power as a product would
# change its last digits.
_EXACT_POWERS: dict[float, Callable[[Any], Any]] = {
    -1: np.reciprocal,
    0.5: np.sqrt,
    1: np.positive,
    2: np.square,
}
_MAX_DECIMALS = 22  # beyond this, a float no longer holds 10ⁿ exactly


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Real) and float(exponent) in _EXACT_POWERS:
        return _EXACT_POWERS[float(exponent)](base)
    return None


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for lower_limit in (a_min, min):
        if lower_limit is not None:
            a = np.maximum(a, lower_limit)
    for upper_limit in (a_max, max):
        if upper_limit is not None:
            a = np.minimum(a, upper_limit)
    return a


def _round(a: Any, decimals: int = 0) -> Any:
    if not isinstance(decimals, Integral) or abs(decimals) > _MAX_DECIMALS:
        raise TypeError
    factor = 10.0 ** abs(decimals)
    if decimals >= 0:
        return np.rint(a * factor) / factor
    return np.rint(a / factor) * factor


def _divmod(a: Any, b: Any) -> tuple[Any, Any]:
    """Python's `divmod`, in which the remainder is exact and has the divisor's sign."""
    remainder = np.fmod(a, b)
    has_wrong_sign = (remainder != 0) & (remainder * np.sign(b) < 0)
    quotient = np.where(has_wrong_sign, (a - remainder) / b - 1, (a - remainder) / b)
    quotient = np.floor(quotient) + (quotient - np.floor(quotient) > 0.5)  # the nearest integer
    quotient = np.where(quotient == 0, np.copysign(0.0, a / b), quotient)
    remainder = np.where(
        has_wrong_sign, remainder + b, np.where(remainder == 0, np.copysign(0.0, b), remainder)
    )
    return np.where(b == 0, a / b, quotient), remainder


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    result = default
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        result = np.where(condition, choice, result)
    return result


def _full_like(a: Any, fill_value: Any) -> Any:
    """The condition only makes the result depend on `a`, so that it takes the shape of `a`."""
    return np.where(a == a, fill_value, fill_value)


REWRITES: dict[str, Callable[..., Any]] = {
    "power": _power,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "positive": lambda a: a,
    "fabs": np.absolute,
    "sign": lambda a: np.where(a > 0, 1.0, np.where(a < 0, -1.0, np.absolute(a))),
    "heaviside": lambda a, at_zero: np.where(a == 0, at_zero, np.maximum(np.sign(a), 0.0)),
    "clip": _clip,
    "round": _round,
    "around": _round,
    "fix": np.trunc,
    "floor_divide": lambda a, b: _divmod(a, b)[0],
    "remainder": lambda a, b: _divmod(a, b)[1],
    "isnan": lambda a: a != a,
    "isinf": lambda a: np.absolute(a) == np.inf,
    "isfinite": lambda a: np.absolute(a) < np.inf,
    "select": _select,
    "zeros_like": lambda a: _full_like(a, 0.0),
    "ones_like": lambda a: _full_like(a, 1.0),
    "full_like": _full_like,
}
