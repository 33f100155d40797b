"""`--set NAME=VALUE`: changes to a study from the command line."""

import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.study.study import Study
from sensitivity.io.study.syntax import parse_toml
from sensitivity.io.study.values import ValueReader, as_truth, decimal_marks
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.customers import CUSTOMER_INPUTS
from sensitivity.model.epq.implied import resolve_implied
from sensitivity.model.epq.parameters import canonical_name
from sensitivity.model.epq.plans.limits import LIMITS, Limits
from sensitivity.model.epq.scenario import CUSTOMERS, SETTINGS, Scenario
from sensitivity.model.units import DEFAULT_UNITS, Units

_IS_FREE = "customer_stock_is_free"


def with_settings(study: Study, settings: Iterable[str]) -> Study:
    """What followed from a changed input follows it again."""
    notes: list[str] = []
    changes = dict(read_setting(setting, notes, study.units) for setting in settings)
    if limits := {name: changes.pop(name) for name in LIMITS if name in changes}:
        study = replace(study, limits=replace(study.limits or Limits(), **limits))
    if _IS_FREE in changes:
        study = replace(study, customer_stock_is_free=changes.pop(_IS_FREE))
    of_the_distribution = {
        name: changes.pop(name) for name in ("defect", *DEFECT_FIELDS) if name in changes
    }
    distribution = study.scenario.replace(rework_rate=1, **of_the_distribution).defect
    given = {**vars(study.scenario), **study.implied, **changes, "defect": distribution}
    values, implied = resolve_implied(given, study.units)
    accounts = tuple(notes) if "defect" in of_the_distribution else study.accounts
    if customers := study.scenario.customers:
        moved = {name: values[name] for name in CUSTOMER_INPUTS if name in (*changes, *implied)}
        values[CUSTOMERS] = customers.scaled_to(moved)
        accounts += tuple(
            f"Each customer's {name} is scaled so that their joint value is {format_number(value)}."
            for name, value in moved.items()
        )
    return replace(study, scenario=Scenario.from_dict(values), implied=implied, accounts=accounts)


def read_setting(
    setting: str, notes: list[str] | None = None, units: Units = DEFAULT_UNITS
) -> tuple[str, Any]:
    """A name and a value. `notes` gains the account of any history that is read."""
    spelling, equals, text = (part.strip() for part in setting.partition("="))
    if not (spelling and equals and text):
        raise InputError(f"The setting {setting!r} must read NAME=VALUE, as in demand=4000.")
    name = canonical_name(spelling, (*SETTINGS, *LIMITS, _IS_FREE))
    value: object = text
    if text.startswith(("{", "[", '"', "'")) or re.fullmatch(r"\d[\d_]*(\.\d+)?", text):
        try:
            value = parse_toml(f"value = {text}", name)["value"]
        except InputError:
            if text.startswith("{"):
                raise InputError(
                    f"{name} is {text:.80}, which is not a TOML table. Keep its quotes from the "
                    """shell: 'defect={ distribution = "uniform", low = 0, high = 0.2 }'."""
                ) from None
    reader = ValueReader(
        Path(), frozenset(decimal_marks(value)), notes=[] if notes is None else notes
    )
    if name == _IS_FREE:
        return name, as_truth(name, value)
    if name in LIMITS:
        return name, reader.limit(name, value, units)
    return name, reader.setting(name, value)
