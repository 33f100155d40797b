"""NumPy functions that compile by being spelt in the operations of `operations.py`.

A rule takes NumPy's own arguments, with all arrays as floats. It raises TypeError for any that it
cannot serve, and returns None to leave the function as the operation of the same name.
"""

from collections.abc import Callable, Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np

# NumPy takes these powers without pow too. Any other product would have other last digits.
_EXACT_POWERS: dict[float, Callable[[Any], Any]] = {
    -1: np.reciprocal,
    0.5: np.sqrt,
    1: np.positive,
    2: np.square,
}


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(exponent, Real) and float(exponent) in _EXACT_POWERS:
        return _EXACT_POWERS[float(exponent)](base)
    return None


def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for limit, keep in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        a = a if limit is None else keep(a, limit)
    return a


def _round(a: Any, decimals: int = 0) -> Any:
    if not isinstance(decimals, Integral) or abs(decimals) > 22:  # then 10ⁿ is no longer exact
        raise TypeError
    factor = 10.0 ** abs(decimals)
    return np.rint(a * factor) / factor if decimals >= 0 else np.rint(a / factor) * factor


def _divmod(a: Any, b: Any) -> tuple[Any, Any]:
    """As Python does it: the remainder is exact, and has the divisor's sign."""
    rest = np.fmod(a, b)
    crosses = (rest != 0) & (rest * np.sign(b) < 0)
    whole = np.where(crosses, (a - rest) / b - 1, (a - rest) / b)
    whole = np.floor(whole) + (whole - np.floor(whole) > 0.5)
    whole = np.where(whole == 0, np.copysign(0.0, a / b), whole)
    rest = np.where(crosses, rest + b, np.where(rest == 0, np.copysign(0.0, b), rest))
    return np.where(b == 0, a / b, whole), rest


def _select(condlist: Sequence[Any], choicelist: Sequence[Any], default: Any = 0) -> Any:
    for condition, choice in reversed(list(zip(condlist, choicelist, strict=True))):
        default = np.where(condition, choice, default)
    return default


def _full_like(a: Any, fill_value: Any) -> Any:
    return np.where(a == a, fill_value, fill_value)


REWRITES: dict[str, Callable[..., Any]] = {
    "power": _power,
    "square": lambda a: a * a,
    "reciprocal": lambda a: 1 / a,
    "positive": lambda a: a,
    "fabs": np.absolute,
    "sign": lambda a: np.where(a > 0, 1.0, np.where(a < 0, -1.0, np.absolute(a))),
    "heaviside": lambda a, at_0: np.where(a == 0, at_0, np.maximum(np.sign(a), 0.0)),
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
