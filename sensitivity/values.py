"""Numbers as callers give them, and the ranges within which they are valid."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.numerals import read_numeral

Floats: TypeAlias = NDArray[np.float64]

# Within these magnitudes no product in the formulas can overflow or vanish.
LARGEST = 1e30
SMALLEST = 1e-30
# Closer to 1, E[x²/(1−x)] would be mostly rounding error.
WORST_RATE = 1 - 1e-9


@dataclass(frozen=True)
class ValidRange:
    """Valid values, from `low` to `high` inclusive, and the same in words."""

    low: float
    high: float
    words: str
    whole: bool = False

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        """Which values are not valid. NaN never is."""
        valid = (values >= self.low) & (values <= self.high)
        return ~(valid & (values == np.floor(values)) if self.whole else valid)

    def complaint(self, name: str, value: float) -> str:
        """Why a value is not valid."""
        words = self.words
        if math.isfinite(value) and (abs(value) > LARGEST or 0 < value < self.low == SMALLEST):
            words += f", of a size from {SMALLEST:g} to {LARGEST:g}"
        return f"{name} is {value:.12g}, but must be {words}."

    def check(self, name: str, values: object) -> Floats:
        """Return the values as floats, if all are valid."""
        floats = as_floats(name, values)
        if (
            floats.size > 1
            and not self.whole
            and self.low <= floats.min() <= floats.max() <= self.high
        ):
            return floats  # the quick way for large samples
        if (excluded := self.excludes(floats)).any():
            raise InputError(self.complaint(name, floats[excluded].flat[0]))
        return floats


POSITIVE = ValidRange(SMALLEST, LARGEST, "a number above 0")
NOT_NEGATIVE = ValidRange(0, LARGEST, "a number, 0 or more")
FINITE = ValidRange(-LARGEST, LARGEST, "a finite number")
COUNT = ValidRange(1, 1e9, "a whole number from 1 to 1,000,000,000", whole=True)
PROBABILITY = ValidRange(0, 1, "a probability from 0 to 1")
SHARE = ValidRange(0, WORST_RATE, "a share from 0 to just below 1 (write 30 % as 0.3)")
FRACTION = ValidRange(0, 1, "a share from 0 to 1 (write 30 % as 0.3)")


def as_floats(name: str, values: object) -> Floats:
    """Numbers as a float array. Text and truth values are refused, though NumPy would take them."""
    try:
        array = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        is_object = array.dtype.kind == "O"
        if array.dtype.kind in "iuf" or (is_object and all(map(_is_number, array.flat))):
            return np.asarray(array, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    shown = repr(values)
    hint = " A percentage is not taken here: write 30 % as 0.3." * ("%" in shown)
    raise InputError(f"{name} is {shown[:60]}{'…' * (len(shown) > 60)}, but must be numeric.{hint}")


def as_number(name: str, value: object) -> float:
    """One number as a float."""
    floats = as_floats(name, value)
    if floats.ndim:
        raise InputError(f"{name} has {floats.size} values, but must be one number.")
    return float(floats)


def as_share(given: Any) -> Any:
    """0.3 for "30%", also within a list or a mapping. Anything else stays as it is."""
    if isinstance(given, str) and (numeral := read_numeral(given)).is_percent:
        return float(np.fmin(numeral.with_point, numeral.with_comma))  # no one means 12,500 %
    if isinstance(given, dict):
        return {key: each if key == "around" else as_share(each) for key, each in given.items()}
    return type(given)(map(as_share, given)) if type(given) in (list, tuple) else given


def _is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool | np.bool_ | str)
