"""The limits in a table's columns."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.products.conversion import Column, counting_unit
from sensitivity.io.products.doubts import reading, warn_of_unread_words
from sensitivity.io.products.neighbours import unit_column
from sensitivity.io.products.unread import unread_in_unit
from sensitivity.io.tables import units
from sensitivity.io.tables.numbers import Numbers, read_numbers
from sensitivity.io.tables.problems import ErrorCollector
from sensitivity.io.tables.table import Table, cell_text
from sensitivity.model.epq.plans.limits import LIMITS, LONGEST_LIKELY_LIMIT
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.values import Floats, Mask

_NO_LIMIT = ("n/a", "na", "none", "no limit", "unlimited", "inf")
_LOWER_LIMITS = ("min_lot_size", "min_installments")
_JUDGED_ROWS = 50
_MOST_UNITS = 30  # different ones, in a column of units


def read_limits(
    table: Table, columns: list[Column], inputs: Mapping[str, Column], plan_units: Units
) -> dict[str, Floats]:
    """Each limit that has a column, with NaN where a row has none. Of two, both hold.

    A bad cell is an error under a limit's exact name or a mapping. Other headers, such as "Pack
    size", may mean something else, so there it only gets a warning.
    """
    measure = counting_unit(inputs)
    limits: dict[str, Floats] = {}
    complaints: list[tuple[str, bool, str]] = []
    for column in columns:
        name = column.form
        is_certain = column.is_stated or table.headers[column.at] == name
        problems = table.problems if is_certain else ErrorCollector(table.problems.source)
        values = np.full(len(table), np.nan)
        for rows, unit in _rows_by_unit(table, column):
            part = replace(table, cells=_cells(table, column.at)[rows], problems=problems)
            own = column._replace(unit=unit)
            values[rows] = _read(part, own, is_certain, measure, plan_units)
        if not is_certain:
            gave_nothing = bool(np.isnan(values).all())
            complaints += [(name, gave_nothing, each) for each in problems.complaints]
        if not np.isnan(values).all():
            also = " too, and both hold" if name in limits else ""
            table.notes.append(f"{table.header(column.at)} is the limit {name}{also}.")
        limits[name] = _both(name, limits[name], values) if name in limits else values
    for name, gave_nothing, complaint in complaints:
        # Two packs may both hold, so one does not stand in for the other.
        has_another = name != "lot_multiple" and not np.isnan(limits[name]).all()
        has_been_replaced = gave_nothing and has_another
        if not has_been_replaced:
            table.doubt(f"{complaint} Until then, no limit is taken from there.")
    return limits


def odd_limit_warnings(
    table: Table, column: Column, limits: Mapping[str, Floats], daily_demand: Floats
) -> Iterator[str]:
    """A sentence if a limit without a unit seems not to count items."""
    name, values = column.form, limits[column.form]
    if column.unit or table.headers[column.at] == name:
        return
    doubt = ""
    if name in ("max_shipment", "max_lot_size") and (values < daily_demand / 2).any():
        row = int((values < daily_demand / 2).argmax())
        doubt = "which lasts under half a day. If it counts pallets or tonnes"
    elif name == "lot_multiple" and (found := _content_in_a_text(table, values)) is not None:
        row = found
        doubt = "but the row names that as a volume or a weight. If it is the content of one item"
    if doubt:
        confirmed = table.options.mapping(table.headers[column.at], f"{name} (items)")
        yield (
            f"In {table.place(row)}, {table.header(column.at)} was read as {format_number(values[row])} "
            f"items, {doubt}, replace it by a column in items. If not, give {confirmed}."
        )


def _content_in_a_text(table: Table, values: Floats) -> int | None:
    """The first row that reads like "Olive oil 500 ml", with a pack size of 500."""
    for row, cells in enumerate(table.cells.head(_JUDGED_ROWS).itertuples(index=False)):
        text = " ".join(cell[:200] for cell in cells if isinstance(cell, str))
        if re.search(rf"(?i)(?<![\d.,]){values[row]:g} ?(ml|cl|l|g|kg|oz)\b", text):
            return row
    return None


def _rows_by_unit(table: Table, column: Column) -> Iterator[tuple[Mask, str]]:
    at = None if column.is_confirmed else unit_column(table, column)
    if at is None or table.cells[at].nunique() > _MOST_UNITS:
        yield np.ones(len(table), bool), column.unit
        return
    own_units = table.cells[at].astype(object).mask(table.blanks(at), "").map(cell_text)
    for unit in own_units.unique():
        added = "items" if units.is_single_item(unit) else unit
        yield (own_units == unit).to_numpy(), f"{column.unit} {added}".strip()


def _cells(table: Table, at: int) -> pd.DataFrame:
    """One column, with a dash for each word that means no limit."""
    cells = table.cells[at].astype(object)
    is_none = [str(cell).casefold() in _NO_LIMIT for cell in cells.tolist()]
    return cells.mask(np.array(is_none, bool), "-").to_frame()


def _read(
    table: Table, column: Column, is_certain: bool, measure: str, plan_units: Units
) -> Floats:
    name = column.form
    numbers = read_numbers(table, [column.at], whole=[column.at])[column.at]
    numbers.as_amounts(name)
    numbers.values[numbers.values == 0] = np.nan  # systems write 0 for none
    if np.isnan(numbers.values).all():
        return numbers.values
    if not column.is_confirmed:
        column = column._replace(unit=numbers.unit_with_format(column.unit))
    try:
        if name == "max_cycle_time":
            numbers.values *= _time_factor(numbers, column, is_certain, plan_units)
        else:
            counted = "item" if name == "min_installments" else measure
            numbers.values *= _item_factor(column, is_certain, counted)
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
        if column.unit:
            raise InputError(
                f"Its unit is {column.unit!r}, but the longest cycle must be in calendar days, "
                "weeks, months or years. Add a column 'Shelf life (days)'."
            )
        raise InputError(f"It states no unit. If it is in calendar days, give {in_days}.")
    return DAYS_IN[time] / plan_units.days


def _item_factor(column: Column, is_certain: bool, measure: str) -> float:
    unit = column.unit
    multiple, divisor = units.unit_multipliers(unit)
    # Beside a demand in cases, a bare "Pack size" is likelier the pieces in one.
    counted = units.counted_in(units.without_container(unit)) or (measure if is_certain else "item")
    counts_something_else = (
        units.is_uncertain(unit)
        or units.time_units(unit)
        or units.currencies(unit)
        or units.parts_in_a_whole(unit)
        or divisor != 1
        or (unread_in_unit(column.form, unit) and not is_certain)
    )
    if counted != measure or counts_something_else:
        fault = f"Its unit is {unit!r}" if unit else "It states no unit"
        plural = units.plural(measure)
        raise InputError(
            f"{fault}, but {column.form} must count {plural}, as the demand does. "
            f"Add a column '{LIMITS[column.form].label} ({plural})'."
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
