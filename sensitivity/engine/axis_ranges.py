"""Axes that are described rather than listed: from and to, or around today's value."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.interface import Model
from sensitivity.model.percent_ranges import read_percent_range, without_rounding_noise
from sensitivity.values import POSITIVE, Floats, ValidRange, as_number

AXIS_RANGE_KEYS = ("from", "to", "around", "points", "step", "scale")
_POINTS_AROUND = 21


def axis_around(model: Model, name: str, recipe: Mapping[str, Any]) -> Floats:
    """From `around` and `points`."""
    model.check_applies(name)
    if recipe.keys() - {"around", "points"}:
        raise InputError(f"{name} has around, which goes only with points.")
    valid = model.valid_range(name)
    first, last = read_percent_range(
        model, name, recipe["around"], '"30%". Or give from and to instead'
    )
    valid.check(f"With around = {recipe['around']!r}, an end of {name}", [first, last])
    points = recipe.get("points", _POINTS_AROUND)
    if valid.whole:  # as many whole numbers as fit
        points = min(check_count(f"points of {name}", points), int(last - first) + 1)
        return np.unique(np.rint(np.linspace(first, last, points)))
    values = axis_between(name, {"from": first, "to": last, "points": points}, valid)
    return np.unique(values)  # around 0 there is one value


def axis_between(name: str, recipe: Mapping[str, Any], valid: ValidRange) -> Floats:
    """From `from`, `to`, `scale`, and `points` or `step`."""
    if valid.whole and "points" not in recipe:
        recipe = {"step": 1, **recipe}
    if not {"from", "to"} <= recipe.keys() or ("points" in recipe) == ("step" in recipe):
        raise InputError(f"{name} needs from, to, and either points or step.")
    first, last = (as_number(f"{end} of {name}", recipe[end]) for end in ("from", "to"))
    valid.check(name, [first, last])
    scale = check_choice("scale", recipe.get("scale", "linear"), ("linear", "log"))
    if scale == "log" and ("step" in recipe or min(first, last) <= 0):
        raise InputError(f"{name} has a log scale, which needs points and ends above 0.")

    if "points" in recipe:
        points = check_count(f"points of {name}", recipe["points"], least=1 if first == last else 2)
    else:
        step = as_number(f"step of {name}", recipe["step"])
        POSITIVE.check(f"step of {name}", step)
        # The margin keeps an end that the steps miss only by rounding.
        steps = math.floor((abs(last - first) + 1e-15 * max(abs(first), abs(last))) / step)
        reach = np.asarray(first + math.copysign(steps * step, last - first))
        points, last = steps + 1, float(without_rounding_noise(reach, max(abs(first), abs(last))))
    check_axis_length(name, points)
    return evenly_spaced(first, last, points, scale)


def evenly_spaced(first: float, last: float, points: int, scale: str = "linear") -> Floats:
    """Evenly spaced values, rounded so that 0.3 is among the eleven from 0 to 1."""
    if scale == "log":
        values = np.geomspace(first, last, points)
        values = without_rounding_noise(values, values)
    else:
        values = without_rounding_noise(
            np.linspace(first, last, points), max(abs(first), abs(last))
        )
    values[-1], values[0] = last, first
    return values


MOST_AXIS_VALUES = 10**7


def check_axis_length(name: str, length: int) -> None:
    """Refuse an axis that is too long, before its values are made."""
    if length > MOST_AXIS_VALUES:
        raise InputError(
            f"The axis {name} has {length:,} values, but the limit is {MOST_AXIS_VALUES:,}. "
            "Use fewer."
        )
