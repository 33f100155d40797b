"""Reads the numbers in the columns that hold inputs, converts them, and checks them."""

from collections.abc import Collection, Mapping

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_count, format_list
from sensitivity.io.products.conversion import PER_TIME_INPUTS, Column, UnitConverter
from sensitivity.io.products.durations import (
    convert_clock_times,
    convert_setup_times,
    convert_times_per_piece,
)
from sensitivity.io.products.monthly import add_months
from sensitivity.io.products.reading_warnings import (
    format_reading,
    warn_of_titles,
    warn_of_unclear_header,
)
from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.vocabulary import (
    INPUT_BY_CURRENT_COLUMN,
    SETUP_TIME,
    TIME_PER_PIECE,
    YIELD,
    without_current,
)
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.numbers import NumberColumn, read_numbers
from sensitivity.io.tables.periods import with_year_spelt_out
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import unit_multipliers
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.parameters import INPUTS, PARAMETERS, SCRAP_SHARES
from sensitivity.model.units import Units
from sensitivity.spelling import spelling_key
from sensitivity.values import NOT_NEGATIVE, Floats, Mask

# The inputs that are defect rates, and so may be given as percentages.
DEFECT_RATE_INPUTS = tuple(
    DEFECT_PREFIX + field for field in ("rate", "low", "mode", "high", "mean", "std")
)
_WHOLE_NUMBER_INPUTS = [name for name, parameter in INPUTS.items() if parameter.valid.whole]
_NOT_KNOWN = ["n/a", "N/A", "?"]  # allowed in the columns of the plan in use


def read_inputs(
    table: Table,
    columns: dict[str, Column],
    year: WorkingYear,
    study_units: Units | None,
    unit_cost: float | None = None,
    supplied: Collection[str] = (),
) -> tuple[dict[str, NumberColumn], Units]:
    """The numbers of each input, and the units they are in. Bad cells go to the table's problems.

    Args:
        columns: The column of each input. Their units gain whatever the cells' formats add.
        unit_cost: The study's unit cost, for holding costs that are percentages.
        supplied: The inputs to which the study gives a value.
    """
    inputs = _read_cells(table, columns)
    with_hourly_rates = dict(columns)
    for name, column in columns.items():
        if column.form == TIME_PER_PIECE:
            with_hourly_rates[name] = convert_times_per_piece(inputs[name], column)
    converter = UnitConverter(table, with_hourly_rates, inputs, study_units, year)
    converter.convert(unit_cost)
    plan_units = converter.plan_units

    for name, numbers in inputs.items():
        with table.errors.catching_at(table.location(column=numbers.column)):
            if name == SETUP_TIME:
                convert_setup_times(numbers, columns[name], plan_units, year)
            else:
                _convert_remaining_input(name, numbers, columns[name])
        # Whether a rework rate may be 0 depends on the defects, and is checked with them.
        may_be_zero = name in ("rework_rate", SETUP_TIME)
        numbers.check_range(
            name, NOT_NEGATIVE if may_be_zero else INPUTS[without_current(name)].valid
        )

    warn_of_titles(table, columns, converter.without_time)
    if table.errors.count:  # the readings are not final
        return inputs, plan_units
    if not study_units:
        _warn_of_assumed_time_unit(table, plan_units, [*converter.without_time, *supplied])
    for name, numbers in inputs.items():
        warn_of_unclear_header(name, columns[name], numbers, plan_units)
    return inputs, plan_units


def fill_blanks(
    name: str, numbers: NumberColumn, value: float | Floats, rows: Mask | bool = True
) -> None:
    """Give an optional input's blank cells a value. Warn of it, unless all cells are blank."""
    table = numbers.table
    values = np.broadcast_to(value, numbers.is_blank.shape)
    to_fill = numbers.is_blank & rows
    if to_fill.any() and not numbers.is_blank.all():
        first_row = int(to_fill.argmax())
        table.warn(
            f"{name} is empty in {format_count(to_fill.sum(), 'row')}, first in "
            f"{table.location(first_row)}, and is taken as {values[first_row]:g} there."
        )
    numbers.values[to_fill] = values[to_fill]


def describe_columns(table: Table, columns: Mapping[str, Column]) -> str:
    """Say which column became which input. A header that is the input's name is not repeated."""
    readings = []
    for name, column in columns.items():
        meaning = f"100 % less the {name}" if column.form == YIELD else name
        header = table.quote_header(column.position)
        if column.month_positions:
            last_header = table.quote_header(column.month_positions[-1])
            readings.append(f"the sum of {header} to {last_header} as {name}")
        elif spelling_key(header) == spelling_key(meaning):
            readings.append(name)
        else:
            readings.append(f"{header} as {meaning}")
    return f"Columns read: {format_list(readings)}."


def describe_first_row(table: Table, values: Mapping[str, Floats], units: Units) -> list[str]:
    """Say what the first row's cells became, so that a user can check the reading of all rows."""
    readings = [
        f"{name} {format_reading(name, by_row[0], units)}"
        for name, by_row in values.items()
        if name != SETUP_TIME and len(by_row) and not np.isnan(by_row[0])
    ]
    return [f"As read, {table.location(0)} has {'; '.join(readings)}."] if readings else []


def _read_cells(table: Table, columns: dict[str, Column]) -> dict[str, NumberColumn]:
    """The numbers of each numeric input, as they stand. The units in `columns` are completed."""
    names = [name for name in columns if name in (*INPUTS, *INPUT_BY_CURRENT_COLUMN, SETUP_TIME)]
    for name in names:
        if name in INPUT_BY_CURRENT_COLUMN:
            _blank_unknown_cells(table, columns[name].position)
        if columns[name].form in (SETUP_TIME, TIME_PER_PIECE):
            columns[name] = convert_clock_times(table, columns[name])

    positions = [position for name in names for position in columns[name].positions]
    whole = [
        columns[name].position for name in names if without_current(name) in _WHOLE_NUMBER_INPUTS
    ]
    numbers_by_position = read_numbers(table, positions, whole)

    inputs = {}
    for name in names:
        column = columns[name]
        parts = [numbers_by_position[position] for position in column.positions]
        inputs[name] = add_months(parts) if column.month_positions else parts[0]
        unit = _unit_with_format(column, inputs[name])
        if name == "demand":
            unit = with_year_spelt_out(unit)
        columns[name] = column._replace(unit=unit)
    return inputs


def _blank_unknown_cells(table: Table, position: int) -> None:
    cells = table.cells[position]
    if cells.dtype.kind in "OU":
        is_unknown = cells.isin(_NOT_KNOWN)
        if is_unknown.any():
            table.cells[position] = cells.mask(is_unknown, "")


def _unit_with_format(column: Column, numbers: NumberColumn) -> str:
    """A column's unit, with whatever more the number format of its cells says."""
    if column.is_confirmed:
        return column.unit
    if not column.month_positions:
        return numbers.unit_with_format(column.unit)
    # A format may repeat that each cell is per month, though their sum is per year.
    from_format = numbers.unit_with_format("per month").removeprefix("per month")
    return f"{column.unit} {from_format}".strip()


def _convert_remaining_input(name: str, numbers: NumberColumn, column: Column) -> None:
    """Convert what `UnitConverter` leaves: shares, a distribution's shape, and the plan in use."""
    if column.form == YIELD:
        numbers.convert_yields(column.unit)
    elif name in DEFECT_RATE_INPUTS:
        numbers.convert_defect_rates(column.unit)
    elif name in SCRAP_SHARES:
        numbers.convert_fractions(name, column.unit)
    elif name not in PARAMETERS:
        numbers.refuse_percentages(name)
        numbers.values *= unit_multipliers(column.unit).multiple
        if name in INPUT_BY_CURRENT_COLUMN:  # systems write 0 for none
            numbers.is_blank |= numbers.values == 0
            numbers.values[numbers.is_blank] = np.nan
        if complaint := unit_complaint(without_current(name), column.unit):
            raise InputError(complaint)


def _warn_of_assumed_time_unit(
    table: Table, plan_units: Units, without_time: Collection[str]
) -> None:
    """Warn if the time in one header is also taken for inputs that state none."""
    assumed_for = [name for name in PER_TIME_INPUTS if name in without_time]
    if plan_units.time_unit != "year" and assumed_for:
        table.warn(
            f"A header states the time unit {plan_units.time_unit}, so it is also taken for "
            f"{format_list(assumed_for)}. State it in every header, or as the time_unit of a study."
        )
