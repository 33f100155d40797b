"""How an input varies in a study file: along an axis of [sweep], or by a law of [uncertainty]."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.engine.limits import check_axis_length
from sensitivity.errors import InputError, check_count
from sensitivity.formatting import listed
from sensitivity.model.distributions import Distribution, Normal, Uniform
from sensitivity.model.parameters import DEFECT_FIELDS, DEFECT_PREFIX, INPUTS, POSITIVE, Floats
from sensitivity.model.scenario import Scenario
from sensitivity.model.truncated import Truncated
from sensitivity.study.values import ValueReader, choice, keyed
from sensitivity.tables.numerals import read_numeral

_DIGITS = 14  # as many as survive the arithmetic that spaces an axis
_RECIPE = ("from", "to", "around", "points", "step", "scale")
_POINTS_AROUND = 21
_NOT_LABELS = {"distribution", "from", "around"}  # keys that betray one law, or a range


def read_axis(name: str, given: object, base: Scenario | None, reader: ValueReader) -> Any:
    """An axis as `sweep` takes it. None for one around a value that `base` does not give."""
    if name == "defect":
        return _labelled_laws(given, reader)
    if isinstance(given, list):
        values = np.array(reader.numbers(name, given))
    elif isinstance(given, Mapping) and "around" in (recipe := keyed(name, given, _RECIPE)):
        if base is None or _is_unused(name, base):
            return None
        values = _around(name, recipe, base, reader)
    elif isinstance(given, Mapping):
        values = _generated(name, recipe, reader)
    else:
        raise InputError(
            f"{name} is {given!r:.60}, but must be a list such as [1, 2, 3], or a range such as "
            "{ from = 1000, to = 4000, points = 50 }."
        )
    return _checked_axis(name, values)


def spaced(first: float, last: float, points: int, scale: str = "linear") -> Floats:
    """Evenly spaced values, rounded so that 0.3 is among the eleven from 0 to 1."""
    if scale == "log":
        values = np.geomspace(first, last, points)
        values = _rounded(values, values)
    else:
        values = _rounded(np.linspace(first, last, points), max(abs(first), abs(last)))
    values[-1], values[0] = last, first
    return values


def read_uncertainty(
    name: str, given: object, base: Scenario, reader: ValueReader
) -> Distribution | range | None:
    """The law of an uncertain input; for `installments`, its whole values."""
    if name == "defect":
        raise InputError(
            f"The defect law is uncertain through its fields. Name {_own_fields(base.defect)}."
        )
    check_applies(name, base.defect)
    if isinstance(given, Mapping):
        law = reader.law(name, given, name)
    elif isinstance(given, list) and len(given) == 2:
        low, high = reader.numbers(name, given)
        if low > high:
            raise InputError(f"{name} is {given!r}, but the lower end must come first.")
        law = Uniform(low, high)
    elif _is_unused(name, base):
        return None
    else:
        law = _around_base(name, given, base)

    ends = np.array(law.support)
    if isinstance(law, Normal | Truncated):  # these never draw an end that is 0 or infinite
        ends = ends[(ends != 0) & (ends != math.inf)]
    INPUTS[name].valid.check(f"An end of the range of {name}", ends)
    if not INPUTS[name].valid.whole:
        return law
    if not isinstance(law, Uniform):
        raise InputError(f"{name} moves in whole steps. Give its least and most, as in [2, 5].")
    return range(int(law.low), int(law.high) + 1)


def check_applies(name: str, law: Distribution) -> None:
    """Refuse a `defect_*` name that is not a field of the law."""
    if name in DEFECT_FIELDS and name.removeprefix(DEFECT_PREFIX) not in law.numeric_fields:
        raise InputError(
            f"{name} does not apply to the {law.kind} defect rate. Use {_own_fields(law)}."
        )


def _own_fields(law: Distribution) -> str:
    return listed((DEFECT_PREFIX + field for field in law.numeric_fields), "or")


def _is_unused(name: str, base: Scenario) -> bool:
    """Without defects the rework rate may be 0, which leaves nothing to vary."""
    return name == "rework_rate" and not base.rework_rate


def _around(name: str, recipe: dict[str, Any], base: Scenario, reader: ValueReader) -> Floats:
    check_applies(name, base.defect)
    if recipe.keys() - {"around", "points"}:
        raise InputError(f"{name} has around, which goes only with points.")
    example = '"30%". Or give from and to in its place'
    ends = _around_base(name, recipe["around"], base, example).support
    INPUTS[name].valid.check(f"With around = {recipe['around']!r}, an end of {name}", ends)
    recipe = {"from": ends[0], "to": ends[1]} | {"points": recipe.get("points", _POINTS_AROUND)}
    if INPUTS[name].valid.whole:  # as many whole numbers as fit
        points = check_count(
            f"points of {name}", reader.number(f"points of {name}", recipe["points"])
        )
        return np.unique(np.rint(np.linspace(*ends, min(points, int(ends[1] - ends[0]) + 1))))
    return np.unique(_generated(name, recipe, reader))  # around 0 there is one value


def _around_base(
    name: str,
    given: object,
    base: Scenario,
    example: str = '"20%", two ends such as [3000, 3800], or a distribution\'s table',
) -> Uniform:
    numeral = read_numeral(str(given).strip().removeprefix("+/-").removeprefix("+-").lstrip("±"))
    share = float(np.fmin(numeral.with_point, numeral.with_comma))  # no one means 12,500 %
    if not (numeral.is_percent and share >= 0):
        raise InputError(f"{name} is {given!r:.60}, but must be a percentage such as {example}.")
    value = base.inputs().get(name)
    if value is None or not math.isfinite(value):
        raise InputError(f"{name} has no value in [scenario] to vary. Give its two ends instead.")
    if INPUTS[name].valid.whole:
        steps = max(1, round(value * share))
        return Uniform(max(1, value - steps), value + steps)
    ends = value + abs(value) * np.array([-share, share])
    return Uniform(*_rounded(ends, abs(value)))


def _generated(name: str, recipe: dict[str, Any], reader: ValueReader) -> Floats:
    if INPUTS[name].valid.whole and "points" not in recipe:
        recipe.setdefault("step", 1)
    if not {"from", "to"} <= recipe.keys() or ("points" in recipe) == ("step" in recipe):
        raise InputError(f"{name} needs from, to, and either points or step.")
    first, last = (reader.number(f"{end} of {name}", recipe[end], name) for end in ("from", "to"))
    INPUTS[name].check([first, last])
    scale = choice("scale", recipe.get("scale", "linear"), ("linear", "log"))
    if scale == "log" and ("step" in recipe or min(first, last) <= 0):
        raise InputError(f"{name} has a log scale, which needs points and ends above 0.")

    if "points" in recipe:
        count = reader.number(f"points of {name}", recipe["points"])
        points = check_count(f"points of {name}", count, least=1 if first == last else 2)
    else:
        step = reader.number(f"step of {name}", recipe["step"], name)
        POSITIVE.check(f"step of {name}", step)
        # The margin keeps an end that the steps miss only by rounding.
        steps = math.floor((abs(last - first) + 1e-15 * max(abs(first), abs(last))) / step)
        reach = np.asarray(first + math.copysign(steps * step, last - first))
        points, last = steps + 1, float(_rounded(reach, max(abs(first), abs(last))))
    check_axis_length(name, points)
    return spaced(first, last, points, scale)


def _rounded(values: Floats, magnitude: Floats | float) -> Floats:
    decimals = _DIGITS - 1 - np.floor(np.log10(np.maximum(magnitude, 1e-290)))
    factor = 10.0 ** np.maximum(decimals, 0)
    rounded: Floats = np.rint(values * factor) / factor + 0.0  # the sum turns −0 into 0
    return rounded


def _checked_axis(name: str, values: Floats) -> NDArray[Any]:
    if not values.size:
        raise InputError(f"{name} is empty. Give it at least one value.")
    INPUTS[name].check(values)
    ordered = np.sort(values)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise InputError(f"{name} holds {repeated[0]:.12g} twice. List each value once.")
    return values.astype(np.int64) if INPUTS[name].valid.whole else values


def _labelled_laws(given: object, reader: ValueReader) -> dict[str, Distribution]:
    if not isinstance(given, Mapping) or not given or given.keys() & _NOT_LABELS:
        raise InputError(
            'defect must give each law a label, as in defect.today = { distribution = "uniform", '
            "high = 0.3 }. For a range of numbers use a field, such as defect_high."
        )
    laws = {}
    for label, law in given.items():
        try:
            laws[label] = reader.defect(law)
        except InputError as error:
            raise InputError(f"At the defect law {label!r}: {error}") from None
    return laws
