"""The limits in a table's columns."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from sensitivity.columns.conversion import Column
from sensitivity.columns.doubts import reading, warn_of_unread_words
from sensitivity.errors import InputError
from sensitivity.model.limits import LIMITS, LONGEST_LIKELY_LIMIT
from sensitivity.model.parameters import Floats
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.tables import units
from sensitivity.tables.numbers import Numbers, read_numbers
from sensitivity.tables.problems import Problems
from sensitivity.tables.table import Table

_NO_LIMIT = ("n/a", "na", "none", "no limit", "unlimited")
_LOWER_LIMITS = ("min_lot_size", "min_installments")


def read_limits(
    table: Table, columns: list[Column], inputs: Mapping[str, Column], plan_units: Units
) -> dict[str, Floats]:
    """Each limit that has a column, with NaN where a row has none. Of two, both hold.

    A bad cell is an error under a limit's exact name or a mapping. Other headers, such as "Pack
    size", may mean something else, so there it only gets a warning.
    """
    measure = units.counted_in(inputs["demand"].unit) if "demand" in inputs else ""
    limits: dict[str, Floats] = {}
    for column in columns:
        name = column.form
        is_certain = column.is_stated or str(table.headers[column.at]).startswith(name)
        trial = replace(
            table,
            cells=table.cells[[column.at]].map(_without_words_for_none),
            problems=table.problems if is_certain else Problems(table.problems.source),
        )
        numbers = read_numbers(trial, [column.at], whole=[column.at])[column.at]
        if numbers.blank.all():
            continue
        if not column.is_confirmed:
            column = column._replace(unit=numbers.unit_with_format(column.unit))
        values = _checked(numbers, column, is_certain, measure or "item", plan_units)
        if not is_certain:
            for complaint in trial.problems.complaints:
                table.doubt(f"{complaint} Until then, no limit is taken from there.")
        if not np.isnan(values).all():
            also = " too, and both hold" if name in limits else ""
            table.notes.append(f"{table.header(column.at)} is the limit {name}{also}.")
        limits[name] = _both(name, limits[name], values) if name in limits else values
    return limits


def _without_words_for_none(cell: object) -> object:
    return "-" if isinstance(cell, str) and cell.casefold() in _NO_LIMIT else cell


def _checked(
    numbers: Numbers, column: Column, is_certain: bool, measure: str, plan_units: Units
) -> Floats:
    table, name = numbers.table, column.form
    numbers.as_amounts(name)
    numbers.values[numbers.values == 0] = np.nan  # systems write 0 for none
    try:
        if name == "max_cycle_time":
            numbers.values *= _time_factor(numbers, column, is_certain, plan_units)
        else:
            numbers.values *= _item_factor(column, measure)
    except InputError as error:
        table.problems.add(table.place(column=column.at), str(error))
        return np.full(len(table), np.nan)
    numbers.check(name, LIMITS[name].valid)
    if name != "max_cycle_time" or not column.unit:
        warn_of_unread_words(name, column, numbers, plan_units)
    return numbers.values


def _time_factor(numbers: Numbers, column: Column, is_certain: bool, plan_units: Units) -> float:
    """A cycle passes in calendar time."""
    table = numbers.table
    in_days = table.options.mapping(table.headers[column.at], "max_cycle_time (days)")
    if is_certain and not column.unit:
        longest = np.nanmax(numbers.values, initial=0)
        if longest * plan_units.days > LONGEST_LIKELY_LIMIT or column.is_stated:
            table.doubt(
                f"{longest:g} under {table.header(column.at)} was read in {plan_units.time_unit}s, "
                f"as {reading(column.form, longest, plan_units)}. If it is in days, give {in_days}."
            )
        return 1
    time = units.duration_in(column.unit)
    if time not in DAYS_IN or "work" in column.unit.casefold():
        fault = f"Its unit is {column.unit!r}" if column.unit else "It states no unit"
        raise InputError(
            f"{fault}, but the longest cycle must be in calendar days, weeks, months or years. "
            f"If it is in calendar days, give {in_days}."
        )
    return DAYS_IN[time] / plan_units.days


def _item_factor(column: Column, measure: str) -> float:
    unit = column.unit
    multiple, divisor = units.multiples(unit)
    counted = units.counted_in(units.without_container(unit))
    is_of_items = not (
        units.is_uncertain(unit)
        or units.time_units(unit)
        or units.currencies(unit)
        or units.parts_in_a_whole(unit)
    )
    if counted not in ("", measure) or divisor != 1 or not is_of_items:
        raise InputError(
            f"Its unit is {unit!r}, but {column.form} must count {measure}s, as the demand does. "
            "Add a column that does."
        )
    return multiple


def _both(name: str, first: Floats, second: Floats) -> Floats:
    """The limit that keeps to two others."""
    if name in _LOWER_LIMITS:
        return np.asarray(np.fmax(first, second))
    if name != "lot_multiple":
        return np.asarray(np.fmin(first, second))
    common = np.lcm(*(np.nan_to_num(each, nan=1).astype(np.int64) for each in (first, second)))
    return np.where(np.isnan(first) & np.isnan(second), np.nan, common)
