"""Axes that are described rather than listed: from one value to another, or around the base."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.interface import Model
from sensitivity.model.percent_ranges import read_percent_range, without_rounding_noise
from sensitivity.values import POSITIVE, Floats, ValidRange, as_number

AXIS_RANGE_KEYS = ("from", "to", "around", "points", "step", "scale")
MOST_AXIS_VALUES = 10**7

_DEFAULT_POINTS_AROUND = 21
_END_TOLERANCE = 1e-15  # relative; it keeps an end that the steps miss only by rounding


def axis_around(model: Model, name: str, axis_range: Mapping[str, Any]) -> Floats:
    """The values of a range around the base value, such as {"around": "30%", "points": 21}."""
    model.check_can_vary(name)
    if axis_range.keys() - {"around", "points"}:
        raise InputError(f"{name} has around, which goes only with points.")
    valid = model.valid_range(name)
    around = axis_range["around"]
    first, last = read_percent_range(model, name, around, '"30%". Or give from and to instead')
    valid.check(f"With around = {around!r}, an end of {name}", [first, last])

    points = axis_range.get("points", _DEFAULT_POINTS_AROUND)
    if valid.whole:
        whole_numbers_in_range = int(last - first) + 1
        points = min(check_count(f"points of {name}", points), whole_numbers_in_range)
        return np.unique(np.rint(np.linspace(first, last, points)))
    values = axis_between(name, {"from": first, "to": last, "points": points}, valid)
    return np.unique(values)  # around a base value of 0, all the values are the same


def axis_between(name: str, axis_range: Mapping[str, Any], valid: ValidRange) -> Floats:
    """The values of a range with `from`, `to`, either `points` or `step`, and perhaps `scale`."""
    has_points = "points" in axis_range
    if valid.whole and not has_points:
        axis_range = {"step": 1, **axis_range}
    has_step = "step" in axis_range
    has_ends = "from" in axis_range and "to" in axis_range
    if not has_ends or has_points == has_step:
        raise InputError(f"{name} needs from, to, and either points or step.")

    first = as_number(f"from of {name}", axis_range["from"])
    last = as_number(f"to of {name}", axis_range["to"])
    valid.check(name, [first, last])
    scale = check_choice("scale", axis_range.get("scale", "linear"), ("linear", "log"))
    if scale == "log" and (has_step or min(first, last) <= 0):
        raise InputError(f"{name} has a log scale, which needs points and ends above 0.")

    if has_points:
        least_points = 1 if first == last else 2
        points = check_count(f"points of {name}", axis_range["points"], least=least_points)
    else:
        step = as_number(f"step of {name}", axis_range["step"])
        POSITIVE.check(f"step of {name}", step)
        points, last = _fit_steps(first, last, step)
    check_axis_length(name, points)
    return evenly_spaced(first, last, points, scale)


def _fit_steps(first: float, last: float, step: float) -> tuple[int, float]:
    """Step from `first` as far as `last` allows. Return the number of values and the final one."""
    magnitude = max(abs(first), abs(last))
    steps = math.floor((abs(last - first) + _END_TOLERANCE * magnitude) / step)
    final_value = np.asarray(first + math.copysign(steps * step, last - first))
    return steps + 1, float(without_rounding_noise(final_value, magnitude))


def evenly_spaced(first: float, last: float, points: int, scale: str = "linear") -> Floats:
    """Evenly spaced values, rounded so that 0.3 is among the eleven from 0 to 1."""
    if scale == "log":
        values = np.geomspace(first, last, points)
        values = without_rounding_noise(values, values)
    else:
        values = np.linspace(first, last, points)
        values = without_rounding_noise(values, max(abs(first), abs(last)))
    values[-1] = last
    values[0] = first  # set second, so that an axis with one value holds `first`
    return values


def check_axis_length(name: str, length: int) -> None:
    """Refuse an axis that is too long, before its values are made."""
    if length > MOST_AXIS_VALUES:
        raise InputError(
            f"The axis {name} has {length:,} values, but the limit is {MOST_AXIS_VALUES:,}. "
            "Use fewer."
        )
