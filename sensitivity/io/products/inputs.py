"""The numbers in the columns that hold inputs: read, brought to the model's units, and checked."""

from collections.abc import Collection, Mapping

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import counted, listed
from sensitivity.io.products import doubts
from sensitivity.io.products.conversion import PER_TIME, Column, Conversion, misfit
from sensitivity.io.products.durations import (
    as_hourly_rates,
    as_setup_times,
    with_clock_times_as_hours,
)
from sensitivity.io.products.monthly import add_months
from sensitivity.io.products.vocabulary import CURRENT, CYCLE_TIME, SETUP_TIME, YIELD
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.numbers import Numbers, read_numbers
from sensitivity.io.tables.periods import with_year_spelt_out
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import unit_multipliers
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.parameters import FRACTIONS, INPUTS, PARAMETERS
from sensitivity.model.units import Units
from sensitivity.spelling import spelling_key
from sensitivity.values import NOT_NEGATIVE, Floats, Mask

RATES = tuple(DEFECT_PREFIX + field for field in ("rate", "low", "mode", "high", "mean", "std"))


def read_inputs(
    table: Table,
    columns: dict[str, Column],
    year: WorkingYear,
    study_units: Units | None,
    unit_cost: float | None = None,
    supplied: Collection[str] = (),
) -> tuple[dict[str, Numbers], Units]:
    """The numbers by input, and their units. Bad cells go to the table's `problems`.

    Args:
        columns: Their units gain whatever the cells add to them.
        unit_cost: The study's.
        supplied: The inputs to which the study gives a value.
    """
    found = _read(table, columns)
    converted = columns | {
        name: as_hourly_rates(found[name], column)
        for name, column in columns.items()
        if column.form == CYCLE_TIME
    }
    conversion = Conversion(table, converted, found, study_units, year)
    conversion.apply(unit_cost)
    units = conversion.units
    for name, numbers in found.items():
        with table.problems.at(table.place(column=numbers.column)):
            if name == SETUP_TIME:
                as_setup_times(numbers, columns[name].unit, units, year)
            else:
                _interpret(name, numbers, columns[name])
        may_be_zero = name in ("rework_rate", SETUP_TIME)  # the first is judged with the defects
        numbers.check(name, NOT_NEGATIVE if may_be_zero else INPUTS[CURRENT.get(name, name)].valid)
    doubts.warn_of_titles(table, columns, conversion.silent)
    if table.problems.count:  # the readings are not final
        return found, units

    silent = [name for name in PER_TIME if name in (*conversion.silent, *supplied)]
    if units.time_unit != "year" and silent and not study_units:
        table.doubt(
            f"A header states the time unit {units.time_unit}, so it is also taken for "
            f"{listed(silent)}. State it in every header, or as the time_unit of a study."
        )
    for name, numbers in found.items():
        doubts.warn_of_unread_words(name, columns[name], numbers, units)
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


def describe_columns(table: Table, columns: Mapping[str, Column]) -> str:
    """Which column became which input. A header that is the input's name needs no repeating."""
    readings = []
    for name, column in columns.items():
        meaning = f"100 % less the {name}" if column.form == YIELD else name
        header = table.header(column.at)
        if column.months:
            readings.append(f"the sum of {header} to {table.header(column.months[-1])} as {name}")
        else:
            is_plain = spelling_key(header) == spelling_key(meaning)
            readings.append(name if is_plain else f"{header} as {meaning}")
    return f"Columns read: {listed(readings)}."


def describe_first_row(table: Table, values: Mapping[str, Floats], units: Units) -> list[str]:
    """A sentence on what the first row's cells became, by which to check all of them."""
    readings = [
        f"{name} {doubts.reading(name, each[0], units)}"
        for name, each in values.items()
        if name != SETUP_TIME and len(each) and not np.isnan(each[0])
    ]
    return [f"As read, {table.place(0)} has {'; '.join(readings)}."] if readings else []


def _read(table: Table, columns: dict[str, Column]) -> dict[str, Numbers]:
    numeric = [name for name in columns if name in (*INPUTS, *CURRENT, SETUP_TIME)]
    for name in numeric:
        cells = table.cells[columns[name].at]
        if (
            name in CURRENT
            and cells.dtype.kind in "OU"
            and (is_unknown := cells.isin(["n/a", "N/A", "?"])).any()
        ):
            table.cells[columns[name].at] = cells.mask(is_unknown, "")
        if columns[name].form in (SETUP_TIME, CYCLE_TIME):
            columns[name] = with_clock_times_as_hours(table, columns[name])
    counts = [name for name, each in INPUTS.items() if each.valid.whole]
    whole = [columns[name].at for name in numeric if CURRENT.get(name, name) in counts]
    numbers = read_numbers(table, [at for name in numeric for at in columns[name].places], whole)

    found = {}
    for name in numeric:
        column = columns[name]
        months = [numbers[at] for at in column.months]
        found[name] = add_months(months) if months else numbers[column.at]
        if not column.is_confirmed:
            unit = found[name].unit_with_format("per month" if months else column.unit)
            if months:
                unit = f"{column.unit} {unit.removeprefix('per month')}".strip()
            columns[name] = column._replace(unit=unit)
        if name == "demand":
            columns[name] = columns[name]._replace(unit=with_year_spelt_out(columns[name].unit))
    return found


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
        numbers.values *= unit_multipliers(column.unit)[0]
        if name in CURRENT:  # systems write 0 for none
            numbers.blank |= numbers.values == 0
            numbers.values[numbers.blank] = np.nan
        if complaint := misfit(CURRENT.get(name, name), column.unit):
            raise InputError(complaint)
