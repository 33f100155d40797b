"""The numbers in the columns that hold inputs: read, brought to the model's units, and checked."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from sensitivity.columns.conversion import PER_TIME, Column, Conversion, misfit
from sensitivity.columns.headers import CURRENT, SETUP_TIME, YIELD
from sensitivity.columns.working_year import WorkingYear
from sensitivity.errors import InputError
from sensitivity.formatting import counted, listed, number
from sensitivity.model.parameters import (
    DEFECT_PREFIX,
    FRACTIONS,
    INPUTS,
    NOT_NEGATIVE,
    PARAMETERS,
    Floats,
    spelling_key,
)
from sensitivity.model.units import Units
from sensitivity.tables.numbers import Numbers, read_numbers
from sensitivity.tables.table import Mask, Table
from sensitivity.tables.units import duration_in, multiples, scales_numbers

RATES = tuple(DEFECT_PREFIX + field for field in ("rate", "low", "mode", "high", "mean", "std"))
_LONGEST_LIKELY_SETUP = 14  # days


def read_inputs(
    table: Table,
    columns: Mapping[str, Column],
    year: WorkingYear,
    study_units: Units | None,
    unit_cost: float | None = None,
    supplied: Collection[str] = (),
) -> tuple[dict[str, Numbers], Units]:
    """The numbers by input, and their units. Bad cells go to the table's `problems`.

    `unit_cost` is the study's, and `supplied` are the inputs to which it gives a value.
    """
    found = _read(table, columns)
    conversion = Conversion(table, columns, found, study_units, year)
    conversion.apply(unit_cost)
    units = conversion.units
    for name, numbers in found.items():
        with table.problems.at(table.place(column=numbers.column)):
            if name == SETUP_TIME:
                _as_setup_times(numbers, columns[name].unit, units, year)
            else:
                _interpret(name, numbers, columns[name])
        may_be_zero = name in ("rework_rate", SETUP_TIME)  # the first is judged with the defects
        numbers.check(name, NOT_NEGATIVE if may_be_zero else INPUTS[CURRENT.get(name, name)].valid)

    silent = [name for name in PER_TIME if name in (*conversion.silent, *supplied)]
    if units.time_unit != "year" and silent and not (study_units or table.problems.count):
        table.doubt(
            f"A header states the time unit {units.time_unit}, so it is also taken for "
            f"{listed(silent)}. State it in every header, or as the time_unit of a study."
        )
    for title in filter(scales_numbers, table.titles):
        table.doubt(
            f"{title[:80]!r} stands apart from the header, so no unit is taken from it. "
            "Put each column's unit in its header, or in a row next to it."
        )
    return found, units


def fill_blanks(
    name: str, numbers: Numbers, value: float | Floats, rows: Mask | bool = True
) -> None:
    """Give an optional input's blank cells a value, and say so if others were filled in."""
    table, values = numbers.table, np.broadcast_to(value, numbers.blank.shape)
    if (blank := numbers.blank & rows).any() and not numbers.blank.all():
        first = int(blank.argmax())
        table.doubt(
            f"{name} is empty in {counted(blank.sum(), 'row')}, first in "
            f"{table.place(first)}, and is taken as {values[first]:g} there."
        )
    numbers.values[blank] = values[blank]


def account(table: Table, columns: Mapping[str, Column]) -> str:
    """Which column became which input. A header that is the input's name needs no repeating."""
    readings = []
    for name, (at, form, *_) in columns.items():
        meaning = f"100 % less the {name}" if form == YIELD else name
        bare = re.sub(r"\(.*?\)", "", str(table.headers[at]))
        is_plain = spelling_key(bare) == spelling_key(meaning)
        readings.append(name if is_plain else f"{table.header(at)} as {meaning}")
    return f"Columns read: {listed(readings)}."


def _read(table: Table, columns: Mapping[str, Column]) -> dict[str, Numbers]:
    places = {n: each.at for n, each in columns.items() if n in (*INPUTS, *CURRENT, SETUP_TIME)}
    for at in (places[name] for name in CURRENT if name in places):
        cells = table.cells[at]
        if (is_unknown := cells.isin(["n/a", "N/A", "?"])).any():
            table.cells[at] = cells.mask(is_unknown, "")
    counts = [name for name, each in INPUTS.items() if each.valid.whole]
    whole = [at for name, at in places.items() if CURRENT.get(name, name) in counts]
    numbers = read_numbers(table, places.values(), whole)
    return {name: numbers[at] for name, at in places.items()}


def _interpret(name: str, numbers: Numbers, column: Column) -> None:
    """What `Conversion` leaves: shares, the shapes of laws, and the plan in use."""
    if column.form == YIELD:
        numbers.as_yields(column.unit)
    elif name in RATES:
        numbers.as_defect_rates(column.unit)
    elif name in FRACTIONS:
        numbers.as_fractions(name, column.unit)
    elif name not in PARAMETERS:
        numbers.as_amounts(name)
        numbers.values *= multiples(column.unit)[0]
        if name in CURRENT:  # systems write 0 for none
            numbers.blank |= numbers.values == 0
            numbers.values[numbers.blank] = np.nan
        if complaint := misfit(CURRENT.get(name, name), column.unit):
            raise InputError(complaint)


def _as_setup_times(numbers: Numbers, unit: str, units: Units, year: WorkingYear) -> None:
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
            f"the longest setup takes {number(days, 3)} days. For another unit, put it in the "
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
            f"{table.header(numbers.column)}: ÷ {number(count)}, from {time}s to {time_unit}s."
        )
