"""How an input varies in a study file: along an axis of [sweep], or by a law of [uncertainty]."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.engine.axes import distinct_numbers, read_cases
from sensitivity.engine.axis_ranges import AXIS_RANGE_KEYS, axis_around, axis_between
from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.io.study.values import ValueReader, as_table, as_text, keyed, read_choice
from sensitivity.model.distributions.base import INVALID_TAIL, Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Normal, Uniform
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.model.epq.parameters import INPUTS, canonical_keys, canonical_name
from sensitivity.model.epq.scenario import EXAMPLE, Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.percent_ranges import read_percent_range
from sensitivity.spelling import spelling_key

_NOT_LABELS = {"distribution", "from", "around"}  # keys that betray one law, or a range


def read_axis(name: str, given: object, base: Scenario | None, reader: ValueReader) -> Any:
    """An axis as `sweep` takes it. None for one around a value that `base` does not give."""
    if name == "defect":
        return _labelled_distributions(given, reader)
    if _is_tie(given):
        return _tie(name, given, reader)
    if isinstance(given, list):
        values = np.array(reader.numbers(name, given))
    elif not isinstance(given, Mapping):
        raise InputError(
            f"{name} is {given!r:.60}, but must be a list such as [1, 2, 3], or a range such as "
            "{ from = 1000, to = 4000, points = 50 }."
        )
    elif "around" not in (recipe := _recipe(name, given, reader)):
        values = axis_between(name, recipe, INPUTS[name].valid)
    elif base is None or _is_unused(name, base):
        return None
    else:
        check_applies(name, base.defect)
        values = axis_around(ScenarioModel(base), name, recipe)
    return distinct_numbers(name, values, INPUTS[name].valid)


def read_table(dim: str, given: object, reader: ValueReader) -> dict[str, list[Any]]:
    """Paired cases: a list for each input, and labels under the table's own name."""
    columns = dict(as_table(dim, given))
    for name, column in columns.items():
        if not isinstance(column, list):
            raise InputError(
                f"{dim}.{name} is {column!r:.60}, but must list a value for each case."
            )
    labels = {dim: columns.pop(dim)} if dim in columns else {}
    table = labels | {
        name: list(map(reader.defect, each)) if name == "defect" else reader.numbers(name, each)
        for name, each in canonical_keys(columns).items()
    }
    read_cases(ScenarioModel(EXAMPLE), dim, table)  # its checks need no values of a scenario
    return table


def read_uncertainty(name: str, given: object, base: Scenario, reader: ValueReader) -> Any:
    """The law of an uncertain input; for `installments`, its whole values. Or a tie."""
    if name == "defect":
        raise InputError(
            f"The defect law is uncertain through its fields. Name {_own_fields(base.defect)}."
        )
    check_applies(name, base.defect)
    if _is_tie(given):
        return _tie(name, given, reader)
    if isinstance(given, list) and len(given) != 2 and given and INPUTS[name].valid.whole:
        return [int(each) for each in INPUTS[name].check(reader.numbers(name, given))]
    if isinstance(given, Mapping):
        distribution = reader.distribution(name, given, name)
    elif isinstance(given, list) and len(given) == 2:
        low, high = reader.numbers(name, given)
        if low > high:
            raise InputError(f"{name} is {given!r}, but the lower end must come first.")
        distribution = Uniform(low, high)
    elif _is_unused(name, base):
        return None
    else:
        example = '"20%", two ends such as [3000, 3800], or a distribution\'s table'
        distribution = Uniform(*read_percent_range(ScenarioModel(base), name, given, example))

    ends = np.array(distribution.support)
    if isinstance(
        distribution, Normal | Truncated
    ):  # these never draw an end that is 0 or infinite
        ends = np.where(ends == -np.inf, distribution.ppf(INVALID_TAIL), ends)
        ends = ends[(ends != 0) & (ends != np.inf)]
    INPUTS[name].valid.check(f"An end of the range of {name}", ends)
    if not INPUTS[name].valid.whole:
        return distribution
    if not isinstance(distribution, Uniform):
        raise InputError(f"{name} moves in whole steps. Give its least and most, as in [2, 5].")
    return range(int(distribution.low), int(distribution.high) + 1)


def check_applies(name: str, distribution: Distribution) -> None:
    """Refuse a `defect_*` name that is not a field of the law."""
    if (
        name in DEFECT_FIELDS
        and name.removeprefix(DEFECT_PREFIX) not in distribution.numeric_fields
    ):
        raise InputError(
            f"{name} does not apply to the {distribution.kind} defect rate. Use {_own_fields(distribution)}."
        )


def _own_fields(distribution: Distribution) -> str:
    return listed((DEFECT_PREFIX + field for field in distribution.numeric_fields), "or")


def _is_unused(name: str, base: Scenario) -> bool:
    """Without defects the rework rate may be 0, which leaves nothing to vary."""
    return name == "rework_rate" and not base.rework_rate


def _is_tie(given: object) -> bool:
    return isinstance(given, Mapping) and any(spelling_key(key) == "of" for key in given)


def _tie(name: str, given: object, reader: ValueReader) -> dict[str, Any]:
    tie = keyed(name, given, ("of", "times"))
    times = reader.number(f"times of {name}", tie.get("times", 1), "defect_scale")  # or "20%"
    return {"of": canonical_name(as_text("of", tie["of"])), "times": times}


def _recipe(name: str, given: object, reader: ValueReader) -> dict[str, Any]:
    recipe = keyed(name, given, AXIS_RANGE_KEYS)
    for key, value in recipe.items():
        if key == "scale":
            recipe[key] = read_choice(key, value, ("linear", "log"))
        elif key != "around":
            recipe[key] = reader.number(
                f"{key} of {name}", value, None if key == "points" else name
            )
    return recipe


def _labelled_distributions(given: object, reader: ValueReader) -> dict[str, Distribution]:
    if not isinstance(given, Mapping) or not given or given.keys() & _NOT_LABELS:
        raise InputError(
            'defect must give each law a label, as in defect.today = { distribution = "uniform", '
            "high = 0.3 }. For a range of numbers use a field, such as defect_high."
        )
    distributions = {}
    for label, distribution in given.items():
        try:
            distributions[label] = reader.defect(distribution)
        except InputError as error:
            raise InputError(f"At the defect law {label!r}: {error}") from None
    return distributions
