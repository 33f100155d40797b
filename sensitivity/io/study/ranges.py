"""Turns one entry of [sweep] or [uncertainty] into what the Python API takes.

The rules are elsewhere: in `engine/axis_ranges.py` for axes, and in `model/percent_ranges.py` and
`model/distributions/input_ranges.py` for uncertain inputs.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.engine.axes import read_case_table, read_distinct_numbers
from sensitivity.engine.axis_ranges import AXIS_RANGE_KEYS, axis_around, axis_between
from sensitivity.errors import InputError
from sensitivity.io.study.values import ValueReader, as_table, as_text, match_spelling, read_keys
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.families import Uniform
from sensitivity.model.distributions.input_ranges import (
    check_defect_field,
    check_stated_range,
    is_pair,
    list_defect_fields,
)
from sensitivity.model.epq.parameters import INPUTS, canonical_keys, canonical_name
from sensitivity.model.epq.scenario import EXAMPLE, Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.percent_ranges import read_percent_range
from sensitivity.spelling import spelling_key

# Under `defect`, these keys show that one distribution or a range was given, and not labels.
_NOT_LABELS = {"distribution", "from", "around"}


def read_sweep_axis(name: str, given: object, base: Scenario | None, reader: ValueReader) -> Any:
    """Read an axis or a tie. Returns None for an axis around a base value that is not there."""
    if name == "defect":
        return _read_labelled_distributions(given, reader)
    if _is_tie_table(given):
        return _read_tie(name, given, reader)

    valid = INPUTS[name].valid
    if isinstance(given, list):
        return read_distinct_numbers(name, np.array(reader.numbers(name, given)), valid)
    if not isinstance(given, Mapping):
        raise InputError(
            f"{name} is {given!r:.60}, but must be a list such as [1, 2, 3], or a range such as "
            "{ from = 1000, to = 4000, points = 50 }."
        )
    axis_range = _read_axis_range(name, given, reader)
    if "around" not in axis_range:
        return read_distinct_numbers(name, axis_between(name, axis_range, valid), valid)
    if base is None or _is_unused(name, base):
        return None
    check_defect_field(name, base.defect)
    return read_distinct_numbers(name, axis_around(ScenarioModel(base), name, axis_range), valid)


def read_paired_cases(dim: str, given: object, reader: ValueReader) -> dict[str, list[Any]]:
    """Read a list of values for each input, and the cases' labels under the table's own name."""
    columns = dict(as_table(dim, given))
    for name, column in columns.items():
        if not isinstance(column, list):
            raise InputError(
                f"{dim}.{name} is {column!r:.60}, but must list a value for each case."
            )
    cases = {}
    if dim in columns:
        cases[dim] = columns.pop(dim)
    for name, column in canonical_keys(columns).items():
        if name == "defect":
            cases[name] = [reader.defect(value) for value in column]
        else:
            cases[name] = reader.numbers(name, column)
    # This call only checks the cases. Its checks read no base value, so any scenario will do.
    read_case_table(ScenarioModel(EXAMPLE), dim, cases)
    return cases


def read_uncertain_range(name: str, given: object, base: Scenario, reader: ValueReader) -> Any:
    """Read a distribution, a tie, or the whole numbers of an input that counts.

    Returns None for a percentage around a base value that is not there.
    """
    if name == "defect":
        fields = list_defect_fields(base.defect)
        raise InputError(f"The defect law is uncertain through its fields. Name {fields}.")
    check_defect_field(name, base.defect)
    if _is_tie_table(given):
        return _read_tie(name, given, reader)

    valid = INPUTS[name].valid
    if isinstance(given, Mapping):
        distribution = reader.distribution(name, given, like=name)
    elif is_pair(given):
        low, high = reader.numbers(name, given)
        if low > high:
            raise InputError(f"{name} is {given!r}, but the lower end must come first.")
        distribution = Uniform(low, high)
    elif isinstance(given, list) and given and valid.whole:
        return [int(choice) for choice in valid.check(name, reader.numbers(name, given))]
    elif _is_unused(name, base):
        return None
    else:
        example = '"20%", two ends such as [3000, 3800], or a distribution\'s table'
        distribution = Uniform(*read_percent_range(ScenarioModel(base), name, given, example))
    return check_stated_range(name, distribution, valid)


def _is_unused(name: str, base: Scenario) -> bool:
    """Whether this is a rework rate of 0, which is allowed without defects and cannot vary."""
    return name == "rework_rate" and not base.rework_rate


def _is_tie_table(given: object) -> bool:
    """Whether a table has the key `of`, in any spelling."""
    return isinstance(given, Mapping) and any(spelling_key(key) == "of" for key in given)


def _read_tie(name: str, given: object, reader: ValueReader) -> dict[str, Any]:
    tie = read_keys(name, given, ("of", "times"))
    times = reader.share(f"times of {name}", tie.get("times", 1))
    return {"of": canonical_name(as_text("of", tie["of"])), "times": times}


def _read_axis_range(name: str, given: object, reader: ValueReader) -> dict[str, Any]:
    """Read a table such as { from = 1, to = 5, step = 1 }. `around` stays text."""
    axis_range = read_keys(name, given, AXIS_RANGE_KEYS)
    for key, value in axis_range.items():
        if key == "scale":
            axis_range[key] = match_spelling(key, value, ("linear", "log"))
        elif key == "points":
            axis_range[key] = reader.number(f"{key} of {name}", value)
        elif key != "around":
            axis_range[key] = reader.number(f"{key} of {name}", value, like=name)
    return axis_range


def _read_labelled_distributions(given: object, reader: ValueReader) -> dict[str, Distribution]:
    if not isinstance(given, Mapping) or not given or given.keys() & _NOT_LABELS:
        raise InputError(
            'defect must give each law a label, as in defect.today = { distribution = "uniform", '
            "high = 0.3 }. For a range of numbers use a field, such as defect_high."
        )
    distributions = {}
    for label, value in given.items():
        try:
            distributions[label] = reader.defect(value)
        except InputError as error:
            raise InputError(f"At the defect law {label!r}: {error}") from None
    return distributions
