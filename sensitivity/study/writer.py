"""Writes a study as TOML that needs no other file, and reads back to the same study."""

import dataclasses
import textwrap
from collections.abc import Mapping
from typing import Any

import numpy as np
import tomli_w

from sensitivity.model.distributions import Uniform
from sensitivity.model.laws import as_defect_law, as_distribution
from sensitivity.model.parameters import canonical_keys
from sensitivity.study.ranges import spaced
from sensitivity.study.study import FORMAT, SECTIONS, Study

_WIDTH = 88
_LONGEST_LIST = 8  # a longer axis is written as a range, where one gives exactly its values


def study_to_toml(study: Study) -> str:
    """The text of a study file. A defect history is written out as its rates."""
    options = {
        "format": FORMAT,
        "title": study.title,
        "currency": study.units.currency or None,
        "time_unit": study.units.time_unit,
        "sections": None if tuple(study.sections) == SECTIONS else list(study.sections),
        "seed": study.seed,
    }
    sweep, uncertainty = canonical_keys(study.sweep), canonical_keys(study.uncertainty)
    implied = {
        name: rate and f"{100 * rate.share:.15g}% per {rate.time_unit}"
        for name, rate in study.implied.items()
    }
    blocks = [
        _block("", options),
        _block("[scenario]", study.scenario.to_dict() | implied),
        _block("[today]", dataclasses.asdict(study.today) if study.today else {}),
        _block("[sweep]", {name: _axis(name, axis) for name, axis in sweep.items()}),
        _block("[uncertainty]", {name: _law(name, law) for name, law in uncertainty.items()}),
        *(_block("[[heatmap]]", dataclasses.asdict(heatmap)) for heatmap in study.heatmaps),
    ]
    return "\n\n".join(filter(None, blocks)) + "\n"


def toml_value(value: Any) -> str:
    """A value with its tables inline and its lists filled, as a person would write it."""
    if isinstance(value, Mapping):
        return f"{{ {', '.join(_entry(key, item) for key, item in value.items())} }}"
    if isinstance(value, list):
        items = ", ".join(map(toml_value, value))
        if len(items) < _WIDTH or isinstance(value[0], str):
            return f"[{items}]"
        lines = textwrap.wrap(items, _WIDTH, break_on_hyphens=False)
        return "\n    ".join(["[", *lines]) + "\n]"
    if isinstance(value, str | bool):
        return tomli_w.dumps({"_": value}).removeprefix("_ = ").removesuffix("\n")
    if isinstance(value, int | np.integer) or (float(value).is_integer() and abs(value) < 1e15):
        return str(int(value))
    return repr(float(value))


def _entry(key: str, value: Any) -> str:
    quoted_if_needed = tomli_w.dumps({key: 0}).removesuffix(" = 0\n")
    return f"{quoted_if_needed} = {toml_value(value)}"


def _block(heading: str, values: Mapping[str, Any]) -> str:
    lines = []
    for key, value in values.items():
        if heading == "[sweep]" and key == "defect":  # a line for each law
            lines += [f"defect.{_entry(label, law)}" for label, law in value.items()]
        elif value is not None:
            lines.append(_entry(key, value))
    return "\n".join(filter(None, [heading, *lines])) if lines else ""


def _axis(name: str, axis: Any) -> Any:
    if name == "defect":
        laws = axis if isinstance(axis, Mapping) else {law: law for law in axis}
        return {str(label): as_defect_law(law).to_dict() for label, law in laws.items()}
    values = np.array(sorted(axis) if isinstance(axis, set | frozenset) else axis, np.float64)
    if len(values) > _LONGEST_LIST:
        first, last, points = values[0], values[-1], len(values)
        recipe = {"from": first, "to": last, "points": points}
        if np.array_equal(values, spaced(first, last, points)):
            return recipe
        if values.min() > 0 and np.array_equal(values, spaced(first, last, points, "log")):
            return recipe | {"scale": "log"}
    return values.tolist()


def _law(name: str, given: Any) -> Any:
    if isinstance(given, str):
        return given
    if isinstance(given, range):
        return [given[0], given[-1]]
    if isinstance(given, tuple | list):
        return list(given)
    law = as_distribution(name, given)
    return list(law.support) if isinstance(law, Uniform) else law.to_dict()
