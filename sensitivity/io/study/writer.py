"""Writes a study as TOML that needs no other file, and reads back to the same study."""

import dataclasses
import textwrap
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import tomli_w

from sensitivity.engine.axes import axes_by_input_name, is_case_table, read_axis, read_case_table
from sensitivity.engine.axis_ranges import evenly_spaced
from sensitivity.engine.ties import is_tie
from sensitivity.errors import InputError
from sensitivity.io.study.study import FORMAT, SECTIONS, STOCK_IS_FREE_KEY, Study
from sensitivity.model.distributions.conversion import as_distribution
from sensitivity.model.distributions.families import Uniform
from sensitivity.model.distributions.input_ranges import (
    ends_of_range,
    is_flat_sequence,
    is_pair,
    is_range_with_gaps,
    is_sequence,
)
from sensitivity.model.epq.implied import ImpliedInputs
from sensitivity.model.epq.parameters import canonical_name
from sensitivity.model.epq.scenario import CUSTOMERS, Scenario, check_scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.values import Floats

_LINE_WIDTH = 88
_LONGEST_LIST = 8  # a longer axis is written as a range, where one gives exactly its values
_LARGEST_INTEGER = 1e15  # from here on, a whole float is still written as a float


def study_to_toml(study: Study) -> str:
    """The text of a study file. A defect history is written out as its rates."""
    if not study.is_data:
        raise InputError(
            "A study file holds data only, so it cannot hold a Python function. Use a Scenario, "
            "and give a tie as in {'of': 'holding_cost', 'times': 2}."
        )
    model = ScenarioModel(check_scenario(study.scenario))
    axes = axes_by_input_name(model, study.sweep)
    ranges = model.with_input_names(study.uncertainty)

    tables = [toml_top_level_keys(study), *_scenario_tables(model.scenario, study.implied)]
    if study.today:
        tables.append(_table("[today]", dataclasses.asdict(study.today)))
    if study.limits:  # an empty table is written too, since it asks for a plan
        tables.append(_table("[limits]", study.limits.to_dict()) or "[limits]")
    tables.append(_table("[columns]", study.columns))
    tables.append(_sweep_table(model, axes))
    uncertainty = {name: _range_as_data(name, given) for name, given in ranges.items()}
    tables.append(_table("[uncertainty]", uncertainty))
    for heatmap in study.heatmaps:
        tables.append(_table("[[heatmap]]", dataclasses.asdict(heatmap)))
    return "\n\n".join(filter(None, tables)) + "\n"


def toml_top_level_keys(study: Study) -> str:
    """The keys that stand above the first table."""
    options = {
        "format": FORMAT,
        "title": study.title,
        "currency": study.units.currency or None,
        "time_unit": study.units.time_unit,
        "sections": None if tuple(study.sections) == SECTIONS else list(study.sections),
        "seed": study.seed,
        STOCK_IS_FREE_KEY: True if study.customer_stock_is_free else None,
        **study.working_year,
    }
    return "\n".join(_entry_lines(options))


def toml_entries(table: Mapping[str, Any]) -> str:
    """An inline table without its braces."""
    return ", ".join(_entry(key, value) for key, value in table.items())


def toml_value(value: Any) -> str:
    """A value as a person would write it, with tables inline and long lists wrapped."""
    if isinstance(value, Mapping):
        return f"{{ {toml_entries(value)} }}"
    if isinstance(value, list):
        return _toml_list(value)
    if isinstance(value, str | bool):
        return tomli_w.dumps({"_": value}).removeprefix("_ = ").removesuffix("\n")
    if isinstance(value, int | np.integer):
        return str(int(value))
    if float(value).is_integer() and abs(value) < _LARGEST_INTEGER:
        return str(int(value))
    return repr(float(value))


def _toml_list(values: list[Any]) -> str:
    items = ", ".join(map(toml_value, values))
    # Text and inline tables must not be broken at their spaces.
    if len(items) < _LINE_WIDTH or isinstance(values[0], str | Mapping):
        return f"[{items}]"
    lines = textwrap.wrap(items, _LINE_WIDTH, break_on_hyphens=False)
    return "\n    ".join(["[", *lines]) + "\n]"


def _toml_key(name: str) -> str:
    """A key, in quotes if it needs them."""
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _entry(key: str, value: Any) -> str:
    return f"{_toml_key(key)} = {toml_value(value)}"


def _entry_lines(values: Mapping[str, Any]) -> list[str]:
    """A line for each value that is not None."""
    return [_entry(key, value) for key, value in values.items() if value is not None]


def _table(heading: str, values: Mapping[str, Any]) -> str:
    """A table under its heading, or no text if it has no entries."""
    lines = _entry_lines(values)
    return "\n".join([heading, *lines]) if lines else ""


def _scenario_tables(scenario: Scenario, implied: ImpliedInputs) -> list[str]:
    """[scenario], and a table for each customer."""
    values: dict[str, Any] = scenario.to_dict()
    for name, rate in implied.items():
        if rate is None:  # a rework input that the study file left out
            values[name] = None
        else:
            values[name] = f"{100 * rate.share:.15g}% per {rate.time_unit}"
    customers = values.pop(CUSTOMERS, {})
    if scenario.customers:
        # A joint value is written only if its last digits differ from what the customers give.
        joint = scenario.customers.joint()
        values = {name: value for name, value in values.items() if value != joint.get(name)}

    tables = [_table("[scenario]", values)]
    for name, inputs in customers.items():
        tables.append(_table(f"[{CUSTOMERS}.{_toml_key(name)}]", inputs))
    return tables


def _sweep_table(model: ScenarioModel, axes: Mapping[str, Any]) -> str:
    lines = []
    for name, given in axes.items():
        axis = _axis_as_data(model, name, given)
        if name == "defect" or is_case_table(axis):  # each distribution or column gets a line
            lines += [f"{_toml_key(name)}.{_entry(key, value)}" for key, value in axis.items()]
        else:
            lines.append(_entry(name, axis))
    return "\n".join(["[sweep]", *lines]) if lines else ""


def _tie_as_data(tie: Mapping[str, Any]) -> dict[str, Any]:
    return {"of": canonical_name(tie["of"]), "times": tie.get("times", 1)}


def _axis_as_data(model: ScenarioModel, name: str, given: Any) -> Any:
    """An entry of a sweep, as the lists and tables that a study file holds."""
    if is_tie(given):
        return _tie_as_data(given)
    axis = (
        read_axis(model, name, given)
        if model.is_input(name)
        else read_case_table(model, name, given)
    )
    distributions = {
        label: distribution.to_dict() for label, distribution in axis.distributions.items()
    }
    if name == "defect":
        return distributions
    if name in axis.columns:
        return _numbers_as_data(axis.coordinate.astype(np.float64))

    cases = {name: axis.coordinate.tolist()}
    for column, values in axis.columns.items():
        if column == "defect":
            cases[column] = [distributions.get(label) for label in values]
        else:
            cases[column] = values.tolist()
    return cases


def _numbers_as_data(values: Floats) -> Any:
    """A numeric axis as a list, or as a range if it is long and evenly spaced."""
    if len(values) > _LONGEST_LIST:
        first, last = values[0], values[-1]
        points = len(values)
        axis_range = {"from": first, "to": last, "points": points}
        if np.array_equal(values, evenly_spaced(first, last, points)):
            return axis_range
        if values.min() > 0 and np.array_equal(values, evenly_spaced(first, last, points, "log")):
            return axis_range | {"scale": "log"}
    return values.tolist()


def _range_as_data(name: str, given: Any) -> Any:
    """The range of an uncertain input, as the text, list or table that a study file holds."""
    if isinstance(given, str):
        return given
    if is_tie(given):
        return _tie_as_data(given)
    is_empty_range = isinstance(given, range) and not given
    if is_empty_range or (is_sequence(given) and not is_flat_sequence(given)):
        raise InputError(
            f"The range of {name} is {given!r:.60}, but must be two ends or a list of choices."
        )
    if isinstance(given, Set) or is_range_with_gaps(given):
        choices = list(given)
        if is_pair(choices):  # each is written twice, so that they are not read as two ends
            choices += choices
        return sorted(choices)
    if isinstance(given, range):
        return ends_of_range(given)
    if is_sequence(given):
        return list(given)
    distribution = as_distribution(name, given)
    if isinstance(distribution, Uniform):
        return list(distribution.support)
    return distribution.to_dict()
