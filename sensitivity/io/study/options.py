"""What a study file says for a recommended plan, and for reading a table of products."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from sensitivity.errors import InputError
from sensitivity.io.study.study import WORKING_YEAR, check_not_an_option
from sensitivity.io.study.values import ValueReader, as_table, as_text, as_truth, keyed
from sensitivity.io.tables.problems import ErrorCollector
from sensitivity.model.epq.plans.limits import LIMITS, Limits
from sensitivity.model.epq.today import Today
from sensitivity.model.units import Units

_IS_FREE = "customer_stock_is_free"


def read_plan_options(
    parts: Mapping[str, Any], reader: ValueReader, problems: ErrorCollector, units: Units
) -> dict[str, Any]:
    """As arguments of `Study`. `parts` are the file's top-level keys and tables."""
    found: dict[str, Any] = {"today": None, "limits": None, "working_year": {}}
    tables: dict[str, Callable[[Any], Any]] = {
        "today": partial(_today, reader=reader),
        "limits": partial(_limits, reader=reader, units=units),
        "columns": _columns,
    }
    for key, read in tables.items():
        if key in parts:
            with problems.at(f"[{key}]"):
                found[key] = read(parts[key])
    with problems.at(""):
        found[_IS_FREE] = as_truth(_IS_FREE, parts.get(_IS_FREE, False))
    for key in WORKING_YEAR:
        if key in parts:
            with problems.at(""):
                found["working_year"][key] = reader.number(key, parts[key])
    return found


def _today(table: object, reader: ValueReader) -> Today | None:
    given = keyed("today", table, vars(Today()))
    for name, value in given.items():
        read = as_truth if name == "early_shipment" else reader.number
        given[name] = read(name, value)
    return Today(**given) if given else None


def _limits(table: object, reader: ValueReader, units: Units) -> Limits:
    for spelling in as_table("limits", table):
        check_not_an_option(spelling)
    given = keyed("limits", table, LIMITS)
    for name, value in given.items():
        given[name] = reader.limit(name, value, units)
    return Limits(**given)


def _columns(table: object) -> dict[str, str]:
    """A header whose meaning is still empty says nothing."""
    columns = {}
    for header, meaning in as_table("columns", table).items():
        if header in (*WORKING_YEAR, _IS_FREE):  # other options, such as "title", may be headers
            check_not_an_option(header)
        if isinstance(meaning, dict):
            raise InputError(f'A header with a dot needs quotes, as in "{header}.…" = "demand".')
        if as_text(header, meaning).strip():
            columns[header] = meaning
    return columns
