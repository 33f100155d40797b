"""Converts the numbers that callers give, and checks them against their valid ranges."""

import math
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.numerals import read_numeral

Floats: TypeAlias = NDArray[np.float64]
Mask: TypeAlias = NDArray[np.bool_]

# Within these magnitudes no product in the formulas can overflow or vanish.
LARGEST = 1e30
SMALLEST = 1e-30
# The highest valid defect rate. Closer to 1, E[x²/(1−x)] would be mostly rounding error.
HIGHEST_DEFECT_RATE = 1 - 1e-9

_MOST_QUOTED = 60  # characters of a value in a message


@dataclass(frozen=True)
class ValidRange:
    """The values that an input may take.

    Attributes:
        low: The least valid value.
        high: The greatest valid value.
        words: Completes the sentence "It must be …".
        whole: Whether only whole numbers are valid.
    """

    low: float
    high: float
    words: str
    whole: bool = False

    def excludes(self, values: Floats) -> Mask:
        """Which values are invalid. NaN is always among them."""
        is_valid = (values >= self.low) & (values <= self.high)
        if self.whole:
            is_valid = is_valid & (values == np.floor(values))
        return ~is_valid

    def complaint(self, name: str, value: float) -> str:
        """The message that says why a value is not valid."""
        requirement = self.words
        is_too_large = math.isfinite(value) and abs(value) > LARGEST
        is_too_small = self.low == SMALLEST and 0 < value < SMALLEST
        if is_too_large or is_too_small:
            requirement += f", of a size from {SMALLEST:g} to {LARGEST:g}"
        return f"{name} is {value:.12g}, but must be {requirement}."

    def check(self, name: str, values: object) -> Floats:
        """Return the values as floats, if all are valid."""
        floats = as_floats(name, values)
        # For a large sample, looking at the extremes is much quicker than building a mask.
        extremes_suffice = floats.size > 1 and not self.whole
        if extremes_suffice and self.low <= floats.min() <= floats.max() <= self.high:
            return floats
        is_invalid = self.excludes(floats)
        if is_invalid.any():
            raise InputError(self.complaint(name, floats[is_invalid].flat[0]))
        return floats


POSITIVE = ValidRange(SMALLEST, LARGEST, "a number above 0")
NOT_NEGATIVE = ValidRange(0, LARGEST, "a number, 0 or more")
FINITE = ValidRange(-LARGEST, LARGEST, "a finite number")
COUNT = ValidRange(1, 1e9, "a whole number from 1 to 1,000,000,000", whole=True)
PROBABILITY = ValidRange(0, 1, "a probability from 0 to 1")
SHARE = ValidRange(0, HIGHEST_DEFECT_RATE, "a share from 0 to just below 1 (write 30 % as 0.3)")
FRACTION = ValidRange(0, 1, "a share from 0 to 1 (write 30 % as 0.3)")


def as_floats(name: str, values: object) -> Floats:
    """Convert numbers to a float array. Unlike NumPy, this refuses text and truth values."""
    try:
        array = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        is_object = array.dtype.kind == "O"
        if array.dtype.kind in "iuf" or (is_object and all(map(_is_number, array.flat))):
            return np.asarray(array, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    raise _not_numeric_error(name, values)


def _is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool | np.bool_ | str)


def _not_numeric_error(name: str, values: object) -> InputError:
    text = repr(values)
    quoted = text if len(text) <= _MOST_QUOTED else f"{text[:_MOST_QUOTED]}…"
    message = f"{name} is {quoted}, but must be numeric."
    if "%" in text:
        message += " A percentage is not taken here: write 30 % as 0.3."
    return InputError(message)


def as_number(name: str, value: object) -> float:
    """Convert one number to a float."""
    floats = as_floats(name, value)
    if floats.ndim:
        raise InputError(f"{name} has {floats.size} values, but must be one number.")
    return float(floats)


def round_to_15_digits(value: float) -> float:
    """Drop the noise that arithmetic leaves in a float's last digits, so 0.1 + 0.2 gives 0.3."""
    return float(f"{value:.15g}")


def as_share(given: Any) -> Any:
    """Convert "30%" to 0.3, also within a list or a mapping. Anything else stays as it is."""
    if isinstance(given, str):
        numeral = read_numeral(given)
        return numeral.smaller_reading if numeral.is_percent else given
    if isinstance(given, dict):
        # The percentage under "around" is the width of a range, and no value of the input.
        return {key: item if key == "around" else as_share(item) for key, item in given.items()}
    if type(given) in (list, tuple):
        return type(given)(map(as_share, given))
    return given
