"""A table of customers, one a row."""

import os
import re
from collections.abc import Mapping

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import counted, first_few, listed
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.headers import Headers
from sensitivity.io.products.inputs import describe_columns, fill_blanks, read_inputs
from sensitivity.io.products.neighbours import qualifying_columns
from sensitivity.io.products.recognition import PRODUCT
from sensitivity.io.products.resemblance import lookalike_warnings
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.tables.headers import ParsedHeader
from sensitivity.io.tables.numbers import holds_nothing
from sensitivity.io.tables.reader import read_table
from sensitivity.io.tables.table import ReadOptions, Table, cell_text
from sensitivity.model.epq.customers import CUSTOMER_INPUTS, REQUIRED_OF_EACH, Customers
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

_NAME = re.compile(r"(customer|client|buyer)s?[ _]?(name|code|id|number|no\.?)?|ship.to|name", re.I)
_HOLDING = "customer_holding_cost"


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
    """Customers for a scenario, from a table as people keep it. Its options are `evaluate`'s.

    A demand or holding cost whose header states another time is converted to that of `units`.
    """
    check_units(units)
    year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    return customers_in(table, units, columns, year, ReadOptions(sheet, decimal, encoding))[0]


def customers_in(
    source: pd.DataFrame | str | os.PathLike[str],
    units: Units,
    stated: Mapping[str, str] | None,
    year: WorkingYear,
    options: ReadOptions,
) -> tuple[Customers, str]:
    """The customers, and an account of how they were read."""
    headers = _CustomerHeaders(stated or {})
    if isinstance(source, pd.DataFrame):
        is_named = source.index.name is not None or not pd.api.types.is_integer_dtype(source.index)
        table = Table.of_frame(source.reset_index() if is_named else source, options)
    elif isinstance(source, str | os.PathLike):
        table = read_table(source, headers.vocabulary, options)
    else:
        raise InputError(f"The table is {source!r:.60}, but must be a DataFrame or a file's path.")
    columns = _columns(table, headers)
    table.key = columns[PRODUCT].at
    if not (idle := holds_nothing(table, *columns["demand"].places)).all():
        table.leave_out(idle, "for having no demand", in_doubt=True)

    numbers, _ = read_inputs(table, columns, year, units, unit_cost=1)  # percentages are refused
    for name, each in numbers.items():
        each.refuse(each.is_percent, f"is a percentage, but a customer's {name} is an amount.")
        if name in REQUIRED_OF_EACH:
            each.require()
        else:
            fill_blanks(name, each, 0)
    names, blank = table.cells[table.key].map(cell_text).str.strip(), table.blanks(table.key)
    table.complain(blank, table.key, lambda _: "It is empty. Name the customer.")
    table.complain(
        names.duplicated().to_numpy() & ~blank,
        table.key,
        lambda row: f"{names.iloc[row]!r} is there twice. Give each customer one row.",
    )
    table.problems.raise_any()

    inputs = pd.DataFrame({name: each.values for name, each in numbers.items()}, list(names))
    read = describe_columns(
        table, {name: each for name, each in columns.items() if name != PRODUCT}
    )
    opening = f"{table.problems.source} has {counted(len(table), 'customer')}."
    return Customers(inputs), " ".join([opening, read, *table.notes])


class _CustomerHeaders(Headers):
    """The customer's name takes the product's place."""

    def own(self, header: object) -> ParsedHeader | None:
        if _NAME.fullmatch(str(header).strip()):
            return ParsedHeader(PRODUCT, "")
        heading = super().own(header)
        return None if heading and heading.name == PRODUCT else heading


def _columns(table: Table, headers: Headers) -> dict[str, Column]:
    found = headers.match(table)
    if "holding_cost" in found:
        found.setdefault(_HOLDING, found["holding_cost"])
    columns = {name: each for name, each in found.items() if name in (PRODUCT, *CUSTOMER_INPUTS)}
    unused = [
        at for at in range(len(table.headers)) if all(at not in c.places for c in columns.values())
    ]
    if PRODUCT not in columns and unused[:1] == [0] and not headers.recognise(table.headers[0]):
        columns[PRODUCT] = Column(unused.pop(0), PRODUCT, "")

    absent = [name for name in CUSTOMER_INPUTS if name not in columns]
    doubtful = sorted(set(unused) - headers.ignored(table))
    sought = absent + ["holding_cost"] * (_HOLDING in absent)
    hints = [
        *lookalike_warnings(table, doubtful, sought, ()),
        *qualifying_columns(table, doubtful, columns),
    ]
    missing = ["the customers' names"] * (PRODUCT not in columns)
    if missing := missing + [name for name in absent if name in REQUIRED_OF_EACH]:
        remedy = f"Add each, or name its column, as in {table.options.mapping('HEADER', 'INPUT')}."
        table.problems.add("", " ".join([f"No column holds {listed(missing)}.", remedy, *hints]))
        table.problems.raise_any()
    for hint in hints:
        table.doubt(hint)
    if unused:
        table.notes.append(f"Not used: {first_few(map(table.header, unused), len(unused))}.")
    return columns
