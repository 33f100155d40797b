"""`--set NAME=VALUE`: changes to a study from the command line."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.study.study import STOCK_IS_FREE_KEY, Study
from sensitivity.io.study.syntax import parse_toml
from sensitivity.io.study.values import ValueReader, decimal_marks, read_truth_value
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.customers import CUSTOMER_INPUTS
from sensitivity.model.epq.implied import resolve_implied
from sensitivity.model.epq.parameters import canonical_name
from sensitivity.model.epq.plans.limits import LIMITS, Limits
from sensitivity.model.epq.scenario import CUSTOMERS, SETTINGS, Scenario
from sensitivity.model.units import DEFAULT_UNITS, Units

# A value that begins like a table, a list or a string is read as TOML, and so is a plain number.
_TOML_OPENERS = ("{", "[", '"', "'")
_TOML_NUMBER = re.compile(r"\d[\d_]*(\.\d+)?")


def with_overrides(study: Study, settings: Iterable[str]) -> Study:
    """Apply changes of the form NAME=VALUE to a study.

    An input that followed from another in the study file, such as a holding cost in percent,
    follows it to its new value.
    """
    history_notes: list[str] = []
    changes = dict(read_override(setting, history_notes, study.units) for setting in settings)
    if limit_changes := _pop_keys(changes, LIMITS):
        study = replace(study, limits=replace(study.limits or Limits(), **limit_changes))
    if STOCK_IS_FREE_KEY in changes:
        study = replace(study, customer_stock_is_free=changes.pop(STOCK_IS_FREE_KEY))

    # Only the new distribution is wanted here. The rework rate is set because a scenario without
    # one would refuse any defects.
    defect_changes = _pop_keys(changes, ("defect", *DEFECT_FIELDS))
    defect = study.scenario.replace(rework_rate=1, **defect_changes).defect
    given = {**vars(study.scenario), **study.implied, **changes, "defect": defect}
    values, implied = resolve_implied(given, study.units)

    accounts = tuple(history_notes) if "defect" in defect_changes else study.accounts
    if customers := study.scenario.customers:
        joint_values = {
            name: values[name] for name in CUSTOMER_INPUTS if name in changes or name in implied
        }
        values[CUSTOMERS] = customers.scaled_to(joint_values)
        accounts += tuple(
            f"Each customer's {name} is scaled so that their joint value is {format_number(value)}."
            for name, value in joint_values.items()
        )
    return replace(study, scenario=Scenario.from_dict(values), implied=implied, accounts=accounts)


def _pop_keys(changes: dict[str, Any], names: Iterable[str]) -> dict[str, Any]:
    """Remove the entries with these names from `changes`, and return them."""
    return {name: changes.pop(name) for name in names if name in changes}


def read_override(
    setting: str, notes: list[str] | None = None, units: Units = DEFAULT_UNITS
) -> tuple[str, Any]:
    """Read NAME=VALUE. If the value names a defect history, add a note on that to `notes`."""
    spelling, equals_sign, text = (part.strip() for part in setting.partition("="))
    if not (spelling and equals_sign and text):
        raise InputError(f"The setting {setting!r} must read NAME=VALUE, as in demand=4000.")
    name = canonical_name(spelling, (*SETTINGS, *LIMITS, STOCK_IS_FREE_KEY))
    value = _parse_value(name, text)
    marks = frozenset(decimal_marks(value))
    reader = ValueReader(Path(), marks, notes=[] if notes is None else notes)
    if name == STOCK_IS_FREE_KEY:
        return name, read_truth_value(name, value)
    if name in LIMITS:
        return name, reader.limit(name, value, units)
    return name, reader.scenario_value(name, value)


def _parse_value(name: str, text: str) -> object:
    """Parse a value that is written as TOML. Any other stays text."""
    if not (text.startswith(_TOML_OPENERS) or _TOML_NUMBER.fullmatch(text)):
        return text
    try:
        return parse_toml(f"value = {text}", name)["value"]
    except InputError:
        if text.startswith("{"):
            raise InputError(
                f"{name} is {text:.80}, which is not a TOML table. Keep its quotes from the "
                """shell: 'defect={ distribution = "uniform", low = 0, high = 0.2 }'."""
            ) from None
        return text
