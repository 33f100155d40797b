"""Ranges that are stated as a percentage around the base value, such as "20%"."""

import math

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.model.interface import Model, Span
from sensitivity.numerals import read_numeral
from sensitivity.values import Floats, ValidRange

_RELIABLE_DIGITS = 14  # as many as survive the arithmetic that spaces an axis
_LEAST_MAGNITUDE = 1e-290  # keeps the power of 10 by which values are scaled finite


def span_around(value: float, share: float, valid: ValidRange) -> Span:
    """The span from a share below a value to the same share above. A count moves by at least 1."""
    step = abs(value) * share
    if valid.whole:
        step = max(1, round(step))
        return max(valid.low, value - step), value + step
    return value - step, value + step


def read_percent_range(model: Model, name: str, given: object, example: str) -> Span:
    """Read text such as "±20%" as a span around an input's base value.

    `example` completes the error message "… must be a percentage such as".
    """
    text = str(given).strip().removeprefix("+/-").removeprefix("+-").lstrip("±")
    numeral = read_numeral(text)
    share = numeral.smaller_reading
    if not (numeral.is_percent and share >= 0):
        raise InputError(f"{name} is {given!r:.60}, but must be a percentage such as {example}.")
    base_value = model.base_values.get(name, math.nan)
    valid = model.valid_range(name)
    if not math.isfinite(base_value):
        raise InputError(f"{name} has no value in the base to vary. Give its two ends instead.")
    ends = span_around(base_value, share, valid)
    if valid.whole:
        return ends
    if share and base_value == 0 and model.is_unset_at_zero(name):
        warn(f"{name} is 0, so {given} around it does not vary it. Give its two ends instead.")
    low, high = without_rounding_noise(np.array(ends), abs(base_value)).tolist()
    return low, high


def without_rounding_noise(values: Floats, magnitude: Floats | float) -> Floats:
    """Round off the digits that are only noise in a number of this magnitude."""
    exponent = np.floor(np.log10(np.maximum(magnitude, _LEAST_MAGNITUDE)))
    decimals = _RELIABLE_DIGITS - 1 - exponent
    factor = 10.0 ** np.maximum(decimals, 0)
    rounded: Floats = np.rint(values * factor) / factor + 0.0  # adding 0 turns −0 into 0
    return rounded
