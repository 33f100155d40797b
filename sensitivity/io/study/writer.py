"""Writes a study as TOML that needs no other file, and reads back to the same study."""

import dataclasses
import textwrap
from collections.abc import Mapping, Set
from typing import Any

import numpy as np
import tomli_w

from sensitivity.engine.axes import is_case_table, named_axes, read_axis, read_cases
from sensitivity.engine.axis_ranges import evenly_spaced
from sensitivity.errors import InputError
from sensitivity.io.study.study import FORMAT, SECTIONS, Study
from sensitivity.model.distributions.conversion import as_distribution
from sensitivity.model.distributions.families import Uniform
from sensitivity.model.epq.parameters import canonical_name
from sensitivity.model.epq.scenario import CUSTOMERS, check_scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.user.ties import is_tie

_WIDTH = 88
_LONGEST_LIST = 8  # a longer axis is written as a range, where one gives exactly its values


def study_to_toml(study: Study) -> str:
    """The text of a study file. A defect history is written out as its rates."""
    if not study.is_data:
        raise InputError(
            "A study file holds data only, so it cannot hold a Python function. Use a Scenario, "
            "and give a tie as in {'of': 'holding_cost', 'times': 2}."
        )
    model = ScenarioModel(check_scenario(study.scenario))
    sweep, uncertainty = named_axes(model, study.sweep), model.with_input_names(study.uncertainty)
    implied = {
        name: rate and f"{100 * rate.share:.15g}% per {rate.time_unit}"
        for name, rate in study.implied.items()
    }
    scenario: dict[str, Any] = model.scenario.to_dict() | implied
    customers = scenario.pop(CUSTOMERS, {})
    if model.scenario.customers:  # a joint value stays only if its last digits are not theirs
        joint = model.scenario.customers.joint()
        scenario = {name: each for name, each in scenario.items() if each != joint.get(name)}
    blocks = [
        toml_heading(study),
        _block("[scenario]", scenario),
        *(_block(f"[{CUSTOMERS}.{_key(name)}]", own) for name, own in customers.items()),
        _block("[today]", dataclasses.asdict(study.today) if study.today else {}),
        (_block("[limits]", study.limits.to_dict()) or "[limits]") if study.limits else "",
        _block("[columns]", study.columns),
        _block("[sweep]", {name: _axis(model, name, axis) for name, axis in sweep.items()}),
        _block(
            "[uncertainty]",
            {name: _distribution(name, distribution) for name, distribution in uncertainty.items()},
        ),
        *(_block("[[heatmap]]", dataclasses.asdict(heatmap)) for heatmap in study.heatmaps),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def toml_heading(study: Study) -> str:
    """The keys that stand above the first table."""
    options = {
        "format": FORMAT,
        "title": study.title,
        "currency": study.units.currency or None,
        "time_unit": study.units.time_unit,
        "sections": None if tuple(study.sections) == SECTIONS else list(study.sections),
        "seed": study.seed,
        "customer_stock_is_free": bool(study.customer_stock_is_free) or None,
        **study.working_year,
    }
    return _block("", options)


def toml_entries(table: Mapping[str, Any]) -> str:
    """An inline table without its braces."""
    return ", ".join(_entry(key, item) for key, item in table.items())


def toml_value(value: Any) -> str:
    """A value with its tables inline and its lists filled, as a person would write it."""
    if isinstance(value, Mapping):
        return f"{{ {toml_entries(value)} }}"
    if isinstance(value, list):
        items = ", ".join(map(toml_value, value))
        if len(items) < _WIDTH or isinstance(value[0], str | Mapping):
            return f"[{items}]"
        lines = textwrap.wrap(items, _WIDTH, break_on_hyphens=False)
        return "\n    ".join(["[", *lines]) + "\n]"
    if isinstance(value, str | bool):
        return tomli_w.dumps({"_": value}).removeprefix("_ = ").removesuffix("\n")
    if isinstance(value, int | np.integer) or (float(value).is_integer() and abs(value) < 1e15):
        return str(int(value))
    return repr(float(value))


def _key(name: str) -> str:
    """In quotes, if it needs them."""
    return tomli_w.dumps({name: 0}).removesuffix(" = 0\n")


def _entry(key: str, value: Any) -> str:
    return f"{_key(key)} = {toml_value(value)}"


def _block(heading: str, values: Mapping[str, Any]) -> str:
    lines = []
    for key, value in values.items():
        if heading == "[sweep]" and (
            key == "defect" or is_case_table(value)
        ):  # a line for each part
            lines += [f"{_key(key)}.{_entry(label, part)}" for label, part in value.items()]
        elif value is not None:
            lines.append(_entry(key, value))
    return "\n".join(filter(None, [heading, *lines])) if lines else ""


def _tie(given: Mapping[str, Any]) -> dict[str, Any]:
    return {"of": canonical_name(given["of"]), "times": given.get("times", 1)}


def _axis(model: ScenarioModel, name: str, given: Any) -> Any:
    if is_tie(given):
        return _tie(given)
    axis = (read_axis if model.is_input(name) else read_cases)(model, name, given)
    distributions = {
        label: distribution.to_dict() for label, distribution in axis.distributions.items()
    }
    if name == "defect":
        return distributions
    if name not in axis.columns:
        return {name: axis.coordinate.tolist()} | {
            column: list(map(distributions.get, each)) if column == "defect" else each.tolist()
            for column, each in axis.columns.items()
        }
    values = axis.coordinate.astype(np.float64)
    if len(values) > _LONGEST_LIST:
        first, last, points = values[0], values[-1], len(values)
        recipe = {"from": first, "to": last, "points": points}
        if np.array_equal(values, evenly_spaced(first, last, points)):
            return recipe
        if values.min() > 0 and np.array_equal(values, evenly_spaced(first, last, points, "log")):
            return recipe | {"scale": "log"}
    return values.tolist()


def _distribution(name: str, given: Any) -> Any:
    if isinstance(given, str):
        return given
    if is_tie(given):
        return _tie(given)
    if isinstance(given, Set) or (isinstance(given, range) and abs(given.step) > 1):
        return sorted([*given] * (2 if len(given) == 2 else 1))  # two alone would be a range
    if isinstance(given, range):
        return sorted([given[0], given[-1]])
    if isinstance(given, tuple | list | np.ndarray):
        return list(given)
    distribution = as_distribution(name, given)
    return (
        list(distribution.support) if isinstance(distribution, Uniform) else distribution.to_dict()
    )
