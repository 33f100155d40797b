"""Reads a table with one customer in each row."""

import os
from collections.abc import Mapping

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_count, format_first_few, format_list
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.header_meanings import PRODUCT
from sensitivity.io.products.inputs import describe_columns, fill_blanks, read_inputs
from sensitivity.io.products.lookalikes import lookalike_warnings
from sensitivity.io.products.matching import ColumnMatcher
from sensitivity.io.products.unused_columns import qualifier_warnings
from sensitivity.io.products.vocabulary import CUSTOMER_HEADER
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.headers import ParsedHeader
from sensitivity.io.tables.numbers import is_blank_or_zero
from sensitivity.io.tables.reader import read_table
from sensitivity.io.tables.table import ReadOptions, Table, cell_text
from sensitivity.model.epq.customers import CUSTOMER_INPUTS, REQUIRED_CUSTOMER_INPUTS, Customers
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

_NAME = PRODUCT  # a customer's name takes the place of a product's


def read_customers(
    table: pd.DataFrame | str | os.PathLike[str],
    *,
    units: Units = DEFAULT_UNITS,
    columns: Mapping[str, str] | None = None,
    hours_per_year: float | None = None,
    days_per_year: float | None = None,
    shifts_per_year: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
) -> Customers:
    """Read the customers of a scenario from a table. The options are those of `evaluate`.

    A demand or holding cost whose header states another time is converted to that of `units`.
    """
    check_units(units)
    year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    options = ReadOptions(sheet, decimal, encoding)
    customers, _ = read_customer_table(table, units, columns, year, options)
    return customers


def read_customer_table(
    source: pd.DataFrame | str | os.PathLike[str],
    units: Units,
    mappings: Mapping[str, str] | None,
    year: WorkingYear,
    options: ReadOptions,
) -> tuple[Customers, str]:
    """Read a table's customers. Also returns a few sentences on how they were read."""
    matcher = _CustomerColumnMatcher(mappings or {})
    table = _open_table(source, matcher, options)
    columns = _match_columns(table, matcher)
    table.key_column = columns[_NAME].position
    has_no_demand = is_blank_or_zero(table, *columns["demand"].positions)
    if not has_no_demand.all():
        table.leave_out(has_no_demand, "for having no demand", warns=True)

    # Any unit cost will do, since percentages are refused.
    inputs, _ = read_inputs(table, columns, year, units, unit_cost=1)
    for name, numbers in inputs.items():
        complaint = f"is a percentage, but a customer's {name} is an amount."
        numbers.refuse(numbers.is_percent, complaint)
        if name in REQUIRED_CUSTOMER_INPUTS:
            numbers.require_values()
        else:
            fill_blanks(name, numbers, 0)
    names = _read_names(table, columns[_NAME].position)
    table.errors.raise_if_any()

    frame = pd.DataFrame({name: numbers.values for name, numbers in inputs.items()}, index=names)
    input_columns = {name: column for name, column in columns.items() if name != _NAME}
    sentences = [
        f"{table.errors.source} has {format_count(len(table), 'customer')}.",
        describe_columns(table, input_columns),
        *table.notes,
    ]
    return Customers(frame), " ".join(sentences)


class _CustomerColumnMatcher(ColumnMatcher):
    """Matches columns as for products, except that the rows are named by customer."""

    def parse_own_name(self, header: object) -> ParsedHeader | None:
        if CUSTOMER_HEADER.fullmatch(str(header).strip()):
            return ParsedHeader(_NAME, "")
        parsed = super().parse_own_name(header)
        return None if parsed and parsed.name == PRODUCT else parsed


def _open_table(source: object, matcher: ColumnMatcher, options: ReadOptions) -> Table:
    if isinstance(source, pd.DataFrame):
        index = source.index
        index_holds_names = index.name is not None or not pd.api.types.is_integer_dtype(index)
        return Table.from_frame(source.reset_index() if index_holds_names else source, options)
    if isinstance(source, str | os.PathLike):
        return read_table(source, matcher.layout_vocabulary, options)
    raise InputError(f"The table is {source!r:.60}, but must be a DataFrame or a file's path.")


def _match_columns(table: Table, matcher: ColumnMatcher) -> dict[str, Column]:
    """The columns of the names and of the customers' inputs. A missing one is an error."""
    matched = matcher.match_inputs(table)
    if "holding_cost" in matched:  # in this table, that can only be the customer's
        matched.setdefault("customer_holding_cost", matched["holding_cost"])
    columns = {name: matched[name] for name in matched if name in (_NAME, *CUSTOMER_INPUTS)}
    used = {position for column in columns.values() for position in column.positions}
    unused = [position for position in range(len(table.headers)) if position not in used]
    if _NAME not in columns and 0 in unused and not matcher.recognise(table.headers[0]):
        columns[_NAME] = Column(0, _NAME, "")
        unused.remove(0)

    warnings = _unused_column_warnings(
        table, columns, sorted(set(unused) - matcher.ignored_positions(table))
    )
    missing = [
        name for name in CUSTOMER_INPUTS if name in REQUIRED_CUSTOMER_INPUTS and name not in columns
    ]
    if _NAME not in columns:
        missing.insert(0, "the customers' names")
    if missing:
        remedy = (
            "Add each, or name its column, as in "
            f"{table.options.spell_column_option('HEADER', 'INPUT')}."
        )
        table.errors.add(
            "", " ".join([f"No column holds {format_list(missing)}.", remedy, *warnings])
        )
        table.errors.raise_if_any()
    for warning in warnings:
        table.warn(warning)
    if unused:
        table.notes.append(
            f"Not used: {format_first_few(map(table.quote_header, unused), len(unused))}."
        )
    return columns


def _unused_column_warnings(
    table: Table, columns: Mapping[str, Column], unused: list[int]
) -> list[str]:
    absent = [name for name in CUSTOMER_INPUTS if name not in columns]
    if "customer_holding_cost" in absent:
        absent.append("holding_cost")
    return [
        *lookalike_warnings(table, unused, absent, supplied=()),
        *qualifier_warnings(table, unused, columns),
    ]


def _read_names(table: Table, position: int) -> list[str]:
    """The customers' names. One that is empty or repeated goes to the table's problems."""
    names = table.cells[position].map(cell_text).str.strip()
    is_blank = table.blank_mask(position)
    table.add_errors(is_blank, position, lambda _: "It is empty. Name the customer.")
    table.add_errors(
        names.duplicated().to_numpy() & ~is_blank,
        position,
        lambda row: f"{names.iloc[row]!r} is there twice. Give each customer one row.",
    )
    return list(names)
