"""Reads [scenario], and the customers that a study file lists or takes from another file."""

from collections.abc import Mapping
from typing import Any

from sensitivity.errors import InputError
from sensitivity.formatting import format_list
from sensitivity.io.study.study import WORKING_YEAR_KEYS
from sensitivity.io.study.study_file import (
    InputKeys,
    StudyFile,
    check_not_a_limit,
    check_not_an_option,
)
from sensitivity.io.study.values import ValueReader, as_table, as_text, read_keys
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.customers import Customers, check_joint
from sensitivity.model.epq.parameters import canonical_keys
from sensitivity.model.epq.scenario import CUSTOMERS, SETTINGS
from sensitivity.model.units import Units

_CUSTOMER_FILE_KEYS = ("table", "columns", "sheet", "decimal", "encoding", *WORKING_YEAR_KEYS)
_HOW_TO_GIVE_CUSTOMERS = (
    "Put each one's inputs below a line such as [customers.North], or name a file with "
    'table = "customers.csv".'
)


def read_scenario_values(file: StudyFile, units: Units) -> dict[str, Any]:
    """Read the values of [scenario] under canonical names, with the customers among them."""
    values = _read_scenario_table(file, units)
    if CUSTOMERS in file.parts:
        with file.problems.catching_at("[customers]"):
            values[CUSTOMERS] = _read_customers(file.parts[CUSTOMERS], file.reader, units)
    if CUSTOMERS in values:
        for name, joint_value in values[CUSTOMERS].joint().items():
            with file.problems.catching_at("[scenario]"):
                check_joint(name, values.get(name, joint_value), joint_value)
    if misplaced := [name for name in values if name in DEFECT_FIELDS]:
        file.problems.add(
            "[scenario]",
            f"{format_list(misplaced)} must be given inside defect, as in "
            'defect = { distribution = "uniform", low = 0, high = 0.3 }.',
        )
    return values


def _read_scenario_table(file: StudyFile, units: Units) -> dict[str, Any]:
    values: dict[str, Any] = {}
    keys = InputKeys(other_names=(*SETTINGS, CUSTOMERS))
    for spelling, given in file.entries("scenario"):
        with file.problems.catching_at("[scenario]"):
            check_not_an_option(spelling)
            check_not_a_limit(spelling)
            name = keys.add(spelling)
            if name != CUSTOMERS:
                value = file.reader.scenario_value(name, given)
            elif CUSTOMERS in file.parts:
                raise InputError("customers is also given outside [scenario]. Remove one.")
            else:
                value = _read_customers(given, file.reader, units)
            if value is not None:
                values[name] = value
    return values


def _read_customers(given: object, reader: ValueReader, units: Units) -> Customers:
    """Read a table of inputs for each customer, or the file that holds them."""
    if isinstance(given, list):
        raise InputError(f"customers is a list, but each needs its name. {_HOW_TO_GIVE_CUSTOMERS}")
    entries = {"table": given} if isinstance(given, str) else as_table(CUSTOMERS, given)
    names_a_file = any(
        key.casefold() == "table" and isinstance(value, str) for key, value in entries.items()
    )
    if names_a_file:
        options = read_keys(CUSTOMERS, entries, _CUSTOMER_FILE_KEYS)
        return _read_customer_file(options, reader, units)
    return Customers(
        {name: _read_customer(name, inputs, reader) for name, inputs in entries.items()}
    )


def _read_customer(customer: str, inputs: object, reader: ValueReader) -> dict[str, float]:
    if not isinstance(inputs, Mapping):
        raise InputError(
            f"{customer} = {inputs!r:.60} belongs to no customer. {_HOW_TO_GIVE_CUSTOMERS}"
        )
    for key, value in inputs.items():
        if isinstance(value, Mapping):  # TOML has split the name at a dot
            raise InputError(
                f'A name with a dot needs quotes, as in [customers."{customer}.{key}"].'
            )
    try:
        return {name: reader.number(name, value) for name, value in canonical_keys(inputs).items()}
    except InputError as error:
        raise InputError(f"At the customer {customer!r}: {error}") from None


def _read_customer_file(options: dict[str, object], reader: ValueReader, units: Units) -> Customers:
    # These modules import pandas.
    from sensitivity.io.products.customers import read_customer_table
    from sensitivity.io.products.working_year import WorkingYear
    from sensitivity.io.tables.table import ReadOptions

    path = reader.add_source("table", options.pop("table"))
    columns = as_table("columns", options.pop("columns", {}))
    year_lengths = {}
    for key in WORKING_YEAR_KEYS:
        if key in options:
            year_lengths[key] = reader.number(key, options.pop(key))
    working_year = WorkingYear(**year_lengths)
    read_options: dict[str, Any] = {key: as_text(key, value) for key, value in options.items()}
    customers, note = read_customer_table(
        path, units, columns, working_year, ReadOptions(**read_options)
    )
    reader.notes.append(note)
    return customers
