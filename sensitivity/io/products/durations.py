"""Columns that hold a length of time: a setup time, or the time that one piece takes."""

import datetime
import re

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.vocabulary import CYCLE_TIME, SETUP_TIME
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.numbers import Numbers
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import duration_in, time_per_item, unit_multipliers
from sensitivity.model.units import Units
from sensitivity.values import NOT_NEGATIVE, POSITIVE

_LONGEST_LIKELY_SETUP = 14  # days
_CLOCK = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")
_CLOCK_UNIT = re.compile(r"hh?[ :]mm?([ :]ss)?", re.I)
_IN_AN_HOUR = {"hour": 1, "minute": 60, "second": 3600}


def with_clock_times_as_hours(table: Table, column: Column) -> Column:
    """Turns cells such as 1:30 into hours, if all are such and nothing says otherwise."""
    says_hours = bool(_CLOCK_UNIT.fullmatch(column.unit)) or duration_in(column.unit) == "hour"
    if column.unit and not says_hours:
        return column
    filled = ~table.blanks(column.at)
    hours = [_hours(cell, says_hours) for cell in table.cells[column.at][filled]]
    if not hours or None in hours:
        return column
    cells = table.cells[column.at].astype(object)
    cells[filled] = hours
    table.cells[column.at] = cells
    table.notes.append(f"{table.header(column.at)} holds clock times, so 1:30 is 1.5 hours.")
    return column._replace(unit="hours")


def _hours(cell: object, says_hours: bool) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, datetime.time):
        return cell.hour + cell.minute / 60 + (cell.second + cell.microsecond / 1e6) / 3600
    clock = _CLOCK.fullmatch(cell) if isinstance(cell, str) else None
    if clock is None or not (clock[3] or says_hours):  # "1:30" may be minutes and seconds
        return None
    return int(clock[1]) + int(clock[2]) / 60 + int(clock[3] or 0) / 3600


def as_hourly_rates(numbers: Numbers, column: Column) -> Column:
    """Turns the time that a piece takes into pieces an hour."""
    table, time = numbers.table, time_per_item(column.unit)
    if np.isnan(numbers.values).all():  # its cells have been complained of
        return column._replace(unit="items per hour")
    if time not in _IN_AN_HOUR:
        in_seconds = table.options.mapping(table.headers[column.at], f"{CYCLE_TIME} (seconds)")
        table.problems.add(
            table.place(column=column.at),
            f"Its unit is {column.unit!r}, but {CYCLE_TIME} must be in seconds, minutes or hours. "
            f"If it is the seconds for one piece, give {in_seconds}.",
        )
        time = "hour"
    numbers.as_amounts(CYCLE_TIME)
    numbers.check(CYCLE_TIME, POSITIVE)
    pieces = unit_multipliers(column.unit)[1]
    numbers.values = pieces * _IN_AN_HOUR[time] / numbers.values
    what = "one piece" if pieces == 1 else f"{pieces:,.0f} pieces"
    table.notes.append(f"{table.header(column.at)} is taken as the {time}s for {what}.")
    return column._replace(unit="items per hour")


def as_setup_times(numbers: Numbers, unit: str, units: Units, year: WorkingYear) -> None:
    """Brings them to the plan's time unit."""
    table, time_unit = numbers.table, units.time_unit
    numbers.as_amounts(SETUP_TIME)
    numbers.check(SETUP_TIME, NOT_NEGATIVE)  # in the unit that it was entered in
    if not (longest := numbers.values[numbers.values > 0].max(initial=0)):
        return
    in_hours = table.options.mapping(table.headers[numbers.column], f"{SETUP_TIME} (hours)")
    if not unit:
        days = longest * units.days
        (table.doubt if days > _LONGEST_LIKELY_SETUP else table.notes.append)(
            f"{table.header(numbers.column)} states no unit, so it is read in {time_unit}s, and "
            f"the longest setup takes {format_number(days, 3)} days. For another unit, put it in the "
            f"header, or give {in_hours}."
        )
    elif (time := duration_in(unit)) is None:
        raise InputError(
            f"Its unit is {unit!r}, but {SETUP_TIME} must be a length of time. Say which, as with "
            f"{in_hours}."
        )
    elif (count := year.how_many(time, unit, time_unit, as_flags=table.options.as_flags)) != 1:
        numbers.values /= count
        table.notes.append(
            f"{table.header(numbers.column)}: ÷ {format_number(count)}, from {time}s to {time_unit}s."
        )
