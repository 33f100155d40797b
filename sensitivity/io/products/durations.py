"""Reads columns that hold a length of time: a setup time, or the time that one piece takes."""

import datetime
import re

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_number
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.vocabulary import SETUP_TIME, TIME_PER_PIECE
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.numbers import NumberColumn
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import duration_in, time_per_item, unit_multipliers
from sensitivity.model.units import Units
from sensitivity.values import NOT_NEGATIVE, POSITIVE

_LONGEST_LIKELY_SETUP = 14  # days
_CLOCK_TIME = re.compile(r"(\d{1,3}):([0-5]\d)(?::([0-5]\d))?")  # "1:30", "1:30:00"
_CLOCK_UNIT = re.compile(r"hh?[ :]mm?([ :]ss)?", re.I)  # "hh:mm"
_COUNT_IN_AN_HOUR = {"hour": 1, "minute": 60, "second": 3600}


def convert_clock_times(table: Table, column: Column) -> Column:
    """Turn cells such as 1:30 into hours, if all are such and the unit does not say otherwise.

    Returns the column with the unit that it then has.
    """
    says_hours = bool(_CLOCK_UNIT.fullmatch(column.unit)) or duration_in(column.unit) == "hour"
    if column.unit and not says_hours:
        return column
    is_filled = ~table.blank_mask(column.position)
    hours = [
        _clock_time_in_hours(cell, says_hours) for cell in table.cells[column.position][is_filled]
    ]
    if not hours or None in hours:
        return column
    cells = table.cells[column.position].astype(object)
    cells[is_filled] = hours
    table.cells[column.position] = cells
    table.notes.append(
        f"{table.quote_header(column.position)} holds clock times, so 1:30 is 1.5 hours."
    )
    return column._replace(unit="hours")


def _clock_time_in_hours(cell: object, says_hours: bool) -> float | None:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds() / 3600
    if isinstance(cell, datetime.time):
        return cell.hour + cell.minute / 60 + (cell.second + cell.microsecond / 1e6) / 3600
    clock = _CLOCK_TIME.fullmatch(cell) if isinstance(cell, str) else None
    if clock is None:
        return None
    hours, minutes, seconds = clock.groups()
    if seconds is None and not says_hours:  # "1:30" may be minutes and seconds
        return None
    return int(hours) + int(minutes) / 60 + int(seconds or 0) / 3600


def convert_times_per_piece(numbers: NumberColumn, column: Column) -> Column:
    """Turn the time that a piece takes into pieces an hour. Returns the column with that unit."""
    table = numbers.table
    converted = column._replace(unit="items per hour")
    if np.isnan(numbers.values).all():  # the bad cells are reported already
        return converted
    time = time_per_item(column.unit)
    if time not in _COUNT_IN_AN_HOUR:
        in_seconds = column.mapping(table, f"{TIME_PER_PIECE} (seconds)")
        table.errors.add(
            table.location(column=column.position),
            f"Its unit is {column.unit!r}, but {TIME_PER_PIECE} must be in seconds, minutes or "
            f"hours. If it is the seconds for one piece, give {in_seconds}.",
        )
        time = "hour"  # any time will do to go on, and find further problems
    numbers.refuse_percentages(TIME_PER_PIECE)
    numbers.check_range(TIME_PER_PIECE, POSITIVE)
    piece_count = unit_multipliers(column.unit).divisor
    numbers.values = piece_count * _COUNT_IN_AN_HOUR[time] / numbers.values
    pieces = "one piece" if piece_count == 1 else f"{piece_count:,.0f} pieces"
    table.notes.append(
        f"{table.quote_header(column.position)} is taken as the {time}s for {pieces}."
    )
    return converted


def convert_setup_times(
    numbers: NumberColumn, column: Column, plan_units: Units, year: WorkingYear
) -> None:
    """Bring setup times to the plan's time unit."""
    table = numbers.table
    time_unit = plan_units.time_unit
    numbers.refuse_percentages(SETUP_TIME)
    numbers.check_range(
        SETUP_TIME, NOT_NEGATIVE
    )  # before converting, so that errors quote the cell
    longest = numbers.values[numbers.values > 0].max(initial=0)
    if not longest:
        return

    header = table.quote_header(column.position)
    in_hours = column.mapping(table, f"{SETUP_TIME} (hours)")
    if not column.unit:
        days = longest * plan_units.days
        sentence = (
            f"{header} states no unit, so it is read in {time_unit}s, and the longest setup takes "
            f"{format_number(days, 3)} days. For another unit, put it in the header, or give "
            f"{in_hours}."
        )
        if days > _LONGEST_LIKELY_SETUP:
            table.warn(sentence)
        else:
            table.notes.append(sentence)
        return

    time = duration_in(column.unit)
    if time is None:
        raise InputError(
            f"Its unit is {column.unit!r}, but {SETUP_TIME} must be a length of time. Say which, "
            f"as with {in_hours}."
        )
    count = year.count_in(time, time_unit, header_unit=column.unit, as_flags=table.options.as_flags)
    if count != 1:
        numbers.values /= count
        table.notes.append(f"{header}: ÷ {format_number(count)}, from {time}s to {time_unit}s.")
