"""A range that is stated as a percentage around today's value, such as "20%"."""

import math

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.model.interface import Model, Span
from sensitivity.numerals import read_numeral
from sensitivity.values import Floats, ValidRange

_DIGITS = 14  # as many as survive the arithmetic that spaces an axis


def span_around(value: float, share: float, valid: ValidRange) -> Span:
    """A value less and plus a share of its size. A whole number moves by at least 1."""
    step = abs(value) * share
    if valid.whole:
        step = max(1, round(step))
        return max(valid.low, value - step), value + step
    return value - step, value + step


def read_percent_range(model: Model, name: str, given: object, example: str) -> Span:
    """The ends that text such as "±20%" stands for. `example` shows what else may be given."""
    text = str(given).strip().removeprefix("+/-").removeprefix("+-").lstrip("±")
    numeral = read_numeral(text)
    share = float(np.fmin(numeral.with_point, numeral.with_comma))  # no one means 12,500 %
    if not (numeral.is_percent and share >= 0):
        raise InputError(f"{name} is {given!r:.60}, but must be a percentage such as {example}.")
    value = model.base_values.get(name, math.nan)
    valid = model.valid_range(name)
    if not math.isfinite(value):
        raise InputError(f"{name} has no value in the base to vary. Give its two ends instead.")
    ends = span_around(value, share, valid)
    if valid.whole:
        return ends
    if share and value == 0 and model.is_unset_at_zero(name):
        warn(f"{name} is 0, so {given} around it does not vary it. Give its two ends instead.")
    low, high = without_rounding_noise(np.array(ends), abs(value)).tolist()
    return low, high


def without_rounding_noise(values: Floats, magnitude: Floats | float) -> Floats:
    """Without the noise in the last digits of a number of this magnitude."""
    decimals = _DIGITS - 1 - np.floor(np.log10(np.maximum(magnitude, 1e-290)))
    factor = 10.0 ** np.maximum(decimals, 0)
    tidy: Floats = np.rint(values * factor) / factor + 0.0  # the sum turns −0 into 0
    return tidy
