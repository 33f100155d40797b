"""A range that is stated as a percentage around today's value, such as "20%"."""

import math

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.model.epq.parameters import EXTENSIONS, Floats
from sensitivity.model.interface import Model, Span
from sensitivity.numerals import read_numeral

_DIGITS = 14  # as many as survive the arithmetic that spaces an axis


def ends_around(model: Model, name: str, given: object, example: str) -> Span:
    """A whole number moves by at least 1. `example` shows what else may be given."""
    numeral = read_numeral(str(given).strip().removeprefix("+/-").removeprefix("+-").lstrip("±"))
    share = float(np.fmin(numeral.with_point, numeral.with_comma))  # no one means 12,500 %
    if not (numeral.is_percent and share >= 0):
        raise InputError(f"{name} is {given!r:.60}, but must be a percentage such as {example}.")
    value, valid = model.point.get(name, math.nan), model.valid(name)
    if not math.isfinite(value):
        raise InputError(f"{name} has no value in the base to vary. Give its two ends instead.")
    if valid.whole:
        steps = max(1, round(abs(value) * share))
        return max(valid.low, value - steps), value + steps
    if share and not value and name in EXTENSIONS:  # it was likely never set
        warn(f"{name} is 0, so {given} around it does not vary it. Give its two ends instead.")
    low, high = rounded(value + abs(value) * np.array([-share, share]), abs(value)).tolist()
    return low, high


def rounded(values: Floats, magnitude: Floats | float) -> Floats:
    """Without the noise in the last digits of a number of this magnitude."""
    decimals = _DIGITS - 1 - np.floor(np.log10(np.maximum(magnitude, 1e-290)))
    factor = 10.0 ** np.maximum(decimals, 0)
    tidy: Floats = np.rint(values * factor) / factor + 0.0  # the sum turns −0 into 0
    return tidy
