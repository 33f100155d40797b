"""Reads the limits in a table's columns, such as a least lot size or a shelf life.

A column is *certain* if it has a limit's exact name or a mapping, and a bad cell in it is an error.
Any other header, such as "Pack size", may mean something else, so there it only gets a warning.
"""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.products.conversion import Column, demand_measure
from sensitivity.io.products.reading_warnings import format_reading, warn_of_unclear_header
from sensitivity.io.products.unused_columns import find_unit_column
from sensitivity.io.products.vocabulary import unread_in_unit
from sensitivity.io.tables import units
from sensitivity.io.tables.error_collector import ErrorCollector
from sensitivity.io.tables.numbers import NumberColumn, read_numbers
from sensitivity.io.tables.table import Table, cell_text
from sensitivity.model.epq.plans.limits import (
    DURATION_LIMITS,
    LIMITS,
    LONGEST_LIKELY_CYCLE_DAYS,
    LOWER_LIMITS,
)
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.values import Floats, Mask

_NO_LIMIT = ("n/a", "na", "none", "no limit", "unlimited", "inf")
_MOST_EXAMINED_ROWS = 50
_LONGEST_EXAMINED_CELL = 200
_MOST_DISTINCT_UNITS = 30  # a column with more is not one of units


class _UncertainColumn(NamedTuple):
    """What was wrong in a column that may hold no limit at all."""

    name: str
    complaints: list[str]
    gave_values: bool


def read_limits(
    table: Table, columns: list[Column], inputs: Mapping[str, Column], plan_units: Units
) -> dict[str, Floats]:
    """Each limit that has a column, with NaN where a row has none. Of two columns, both hold."""
    measure = demand_measure(inputs)
    limits: dict[str, Floats] = {}
    uncertain_columns = []
    for column in columns:
        name = column.form
        is_certain = column.is_stated or table.headers[column.position] == name
        problems = table.errors if is_certain else ErrorCollector(table.errors.source)
        values = np.full(len(table), np.nan)
        for rows, unit in _rows_by_unit(table, column):
            part = replace(table, cells=_limit_cells(table, column.position)[rows], errors=problems)
            in_unit = column._replace(unit=unit)
            values[rows] = _read_limit(part, in_unit, is_certain, measure, plan_units)

        gave_values = not np.isnan(values).all()
        if not is_certain:
            uncertain_columns.append(_UncertainColumn(name, problems.messages, gave_values))
        if gave_values:
            also = " too, and both hold" if name in limits else ""
            table.notes.append(f"{table.quote_header(column.position)} is the limit {name}{also}.")
        limits[name] = _combine_limits(name, limits[name], values) if name in limits else values

    for name, complaints, gave_values in uncertain_columns:
        # Two pack sizes may both hold, so one does not stand in for the other.
        has_substitute = name != "lot_multiple" and not np.isnan(limits[name]).all()
        if gave_values or not has_substitute:
            for complaint in complaints:
                table.warn(f"{complaint} Until then, no limit is taken from there.")
    return limits


def odd_limit_warnings(
    table: Table, column: Column, limits: Mapping[str, Floats], daily_demand: Floats
) -> Iterator[str]:
    """A warning if a limit without a unit seems not to count items."""
    name = column.form
    values = limits[name]
    if column.unit or table.headers[column.position] == name:
        return
    if name in ("max_shipment", "max_lot_size"):
        is_tiny = values < daily_demand / 2
        row = int(is_tiny.argmax()) if is_tiny.any() else None
        finding = "which lasts under half a day. If it counts pallets or tonnes"
    elif name == "lot_multiple":
        row = _first_row_naming_content(table, values)
        finding = "but the row names that as a volume or a weight. If it is the content of one item"
    else:
        return
    if row is not None:
        yield (
            f"In {table.location(row)}, {table.quote_header(column.position)} was read as "
            f"{format_number(values[row])} items, {finding}, replace it by a column in items. "
            f"If not, give {column.mapping(table, f'{name} (items)')}."
        )


def _first_row_naming_content(table: Table, pack_sizes: Floats) -> int | None:
    """The first row that reads like "Olive oil 500 ml", and has a pack size of 500."""
    for row, cells in enumerate(table.cells.head(_MOST_EXAMINED_ROWS).itertuples(index=False)):
        text = " ".join(cell[:_LONGEST_EXAMINED_CELL] for cell in cells if isinstance(cell, str))
        size_as_content = rf"(?i)(?<![\d.,]){pack_sizes[row]:g} ?(ml|cl|l|g|kg|oz)\b"
        if re.search(size_as_content, text):
            return row
    return None


def _rows_by_unit(table: Table, column: Column) -> Iterator[tuple[Mask, str]]:
    """The rows that share a unit, with that unit. A column such as "MOQ UoM" may give several."""
    position = None if column.is_confirmed else find_unit_column(table, column)
    if position is None or table.cells[position].nunique() > _MOST_DISTINCT_UNITS:
        yield np.ones(len(table), bool), column.unit
        return
    row_units = (
        table.cells[position].astype(object).mask(table.blank_mask(position), "").map(cell_text)
    )
    for row_unit in row_units.unique():
        addition = "items" if units.is_single_item(row_unit) else row_unit
        yield (row_units == row_unit).to_numpy(), f"{column.unit} {addition}".strip()


def _limit_cells(table: Table, position: int) -> pd.DataFrame:
    """One column, with a dash for each word that means no limit."""
    cells = table.cells[position].astype(object)
    says_no_limit = [str(cell).casefold() in _NO_LIMIT for cell in cells.tolist()]
    return cells.mask(np.array(says_no_limit, bool), "-").to_frame()


def _read_limit(
    table: Table, column: Column, is_certain: bool, measure: str, plan_units: Units
) -> Floats:
    """A limit's values in the plan's units. `measure` is what the demand counts."""
    name = column.form
    numbers = read_numbers(table, [column.position], whole=[column.position])[column.position]
    numbers.refuse_percentages(name)
    numbers.values[numbers.values == 0] = np.nan  # systems write 0 for none
    if np.isnan(numbers.values).all():
        return numbers.values
    if not column.is_confirmed:
        column = column._replace(unit=numbers.unit_with_format(column.unit))
    try:
        if name in DURATION_LIMITS:
            numbers.values *= _time_factor(numbers, column, is_certain, plan_units)
        elif name == "min_installments":
            numbers.values *= _count_factor(column, is_certain, "item")
        else:
            numbers.values *= _count_factor(column, is_certain, measure)
    except InputError as error:
        table.errors.add(table.location(column=column.position), str(error))
        return np.full(len(table), np.nan)
    numbers.check_range(name, LIMITS[name].valid)
    if name not in DURATION_LIMITS or not column.unit:  # a time's unit was read whole
        warn_of_unclear_header(name, column, numbers, plan_units)
    return numbers.values


def _time_factor(
    numbers: NumberColumn, column: Column, is_certain: bool, plan_units: Units
) -> float:
    """What brings a longest cycle to the plan's time unit. A cycle passes in calendar time."""
    table = numbers.table
    in_days = column.mapping(table, f"{column.form} (days)")
    if column.unit:
        time = units.duration_in(column.unit)
        if time not in DAYS_IN or "work" in column.unit.casefold():
            raise InputError(
                f"Its unit is {column.unit!r}, but the longest cycle must be in calendar days, "
                "weeks, months or years. Add a column 'Shelf life (days)'."
            )
        return DAYS_IN[time] / plan_units.days

    if not is_certain:
        raise InputError(f"It states no unit. If it is in calendar days, give {in_days}.")
    longest = np.nanmax(numbers.values, initial=0)
    if longest * plan_units.days > LONGEST_LIKELY_CYCLE_DAYS or column.is_stated:
        table.warn(
            f"{longest:g} under {table.quote_header(column.position)} was read in "
            f"{plan_units.time_unit}s, as {format_reading(column.form, longest, plan_units)}. If "
            f"it is in days, give {in_days}."
        )
    return 1


def _count_factor(column: Column, is_certain: bool, measure: str) -> float:
    """The multiple in a limit's unit. Raises an error unless the unit counts `measure`."""
    unit = column.unit
    multiple, divisor = units.unit_multipliers(unit)
    # Beside a demand in cases, a bare "Pack size" is more likely to be the pieces in one case.
    assumed_measure = measure if is_certain else "item"
    column_measure = units.measure_in(units.without_container(unit)) or assumed_measure
    is_no_count = (
        units.is_uncertain(unit)
        or units.time_units(unit)
        or units.currencies(unit)
        or units.parts_in_a_whole(unit)
        or divisor != 1
        or (unread_in_unit(column.form, unit) and not is_certain)
    )
    if column_measure != measure or is_no_count:
        finding = f"Its unit is {unit!r}" if unit else "It states no unit"
        plural = units.measure_plural(measure)
        raise InputError(
            f"{finding}, but {column.form} must count {plural}, as the demand does. "
            f"Add a column '{LIMITS[column.form].label} ({plural})'."
        )
    return multiple


def _combine_limits(name: str, first: Floats, second: Floats) -> Floats:
    """The one limit that is met exactly where both of these are."""
    if name in LOWER_LIMITS:
        return np.asarray(np.fmax(first, second))
    if name != "lot_multiple":
        return np.asarray(np.fmin(first, second))
    multiples = [np.nan_to_num(values, nan=1).astype(np.int64) for values in (first, second)]
    return np.where(np.isnan(first) & np.isnan(second), np.nan, np.lcm(*multiples))
