"""A plan for each product of a table. Products are planned independently of each other."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import counted, listed, some
from sensitivity.model.outputs import OUTPUTS, check_outputs
from sensitivity.model.parameters import spelling_key
from sensitivity.model.scenario import Scenario, check_scenario
from sensitivity.model.units import Units
from sensitivity.planning.advice import advise
from sensitivity.planning.conversion import Column, WorkingYear
from sensitivity.planning.groups import group_rows
from sensitivity.planning.headers import PRODUCT, YIELD, Headers
from sensitivity.planning.products import Products
from sensitivity.study.reader import load_defaults
from sensitivity.study.study import Defaults, Study
from sensitivity.tables.reader import read_table
from sensitivity.tables.table import ReadOptions, Table

PLAN_OUTPUTS = (
    "cost_n", "cost_n_plus_1", "saving", "saving_percent", "saving_percent_of_total",
    "lot_size_n", "lot_size_n_plus_1", "installments_n", "installments_n_plus_1", "status",
)  # fmt: skip
_INDEPENDENT = "Each product is planned on its own: shared machines and trucks are not weighed."


@dataclass(frozen=True)
class Plan:
    """The planned rows, and what a reader should know of how they came about."""

    frame: pd.DataFrame
    units: Units
    results: list[str]  # the columns that were computed
    passed_through: list[str]
    notes: list[str]  # what was understood
    doubts: list[str]  # what was warned of

    def usual(self) -> "Plan":
        """The plan without the outputs that were added on request."""
        added = [name for name in self.results if name in OUTPUTS and name not in PLAN_OUTPUTS]
        kept = [name for name in self.results if name not in added]
        return replace(self, frame=self.frame.drop(columns=added), results=kept)


def evaluate(
    base: Scenario | Study | str | os.PathLike[str] | None,
    table: pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str],
    outputs: str | Iterable[str] | None = None,
    *,
    columns: Mapping[str, str] | None = None,
    hours_per_year: float | None = None,
    days_per_year: float | None = None,
    shifts_per_year: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    percent: bool = False,
) -> pd.DataFrame:
    """Solve one scenario a row. docs/input-tables.md lists the columns in and out.

    Args:
        base: Supplies the inputs that the table has no column for. A study file's
            [scenario] may be incomplete, and its defect history may hold several products.
        table: A DataFrame, whose index is kept; a mapping of columns; or the path of a text
            file, a workbook or Parquet.
        outputs: Outputs to add to the usual ones, such as "cost_holding_n".
        columns: The input that a header stands for, as in {"Ordering cost": "setup_cost"}.
        hours_per_year: The hours that the line works, to convert rates per hour or minute.
        days_per_year: Likewise, for rates per working day.
        shifts_per_year: Likewise, for rates per shift.
        sheet: The workbook's sheet, if several hold such a table.
        decimal: "point" or "comma", if numbers given as text leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain defect rate of 5 means 5 %.

    Returns:
        A row for each product. `attrs["notes"]` says what was understood and left out.

    Raises:
        InputError: With the row, column and value of every bad cell. An infeasible row is no
            error: see its `status` and `reason`.
    """
    given, headers = _defaults(base), Headers(columns or {})
    options = ReadOptions(sheet, decimal, encoding, percent)
    year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    if isinstance(table, str | os.PathLike):
        plan = plan_file(table, headers, given, year, options, outputs)
    else:
        products = Products(Table.of_frame(_as_frame(table), options), headers, given, year)
        named = products.columns.get(PRODUCT)
        names = None if named is None else products.table.cells[named.at].array
        plan = _plan(products, names, given, outputs)
    plan.frame.attrs["notes"] = plan.notes
    return plan.frame


def plan_file(
    path: str | os.PathLike[str],
    headers: Headers,
    given: Defaults,
    year: WorkingYear,
    options: ReadOptions,
    outputs: str | Iterable[str] | None = None,
) -> Plan:
    """Like `evaluate`. Every row gets a `product`."""
    table = read_table(path, headers.vocabulary, options)
    products = Products(table, headers, given, year)
    if named := products.columns.get(PRODUCT):
        # A row without a name is likely a total, or the second line of another.
        table.complain(table.blanks(named.at), named.at, lambda _: "It is empty. Name the product.")
    elif table.across and products.name_column is not None:
        del products.extras[0]  # its header, such as "Parameter", is that of the names below it
        products.columns = {PRODUCT: Column(0, PRODUCT, "")} | products.columns
    plan = _plan(products, products.names, given, outputs)
    plan.frame.index = pd.RangeIndex(len(table))
    return plan


def _defaults(base: object) -> Defaults:
    if isinstance(base, str | os.PathLike):
        return load_defaults(base)
    if isinstance(base, Study):
        values = {**vars(base.scenario), **base.implied}
        return Defaults(values, base.units, base.today, base.accounts)
    return Defaults({} if base is None else vars(check_scenario(base)))


def _as_frame(table: object) -> pd.DataFrame:
    try:
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, or the path of a file."
        ) from None


def _plan(
    products: Products, names: Any, given: Defaults, outputs: str | Iterable[str] | None
) -> Plan:
    shown = check_outputs([*PLAN_OUTPUTS, *(() if outputs is None else check_outputs(outputs))])
    table = products.table
    results = advise(group_rows(products), len(table), shown, products.units)
    inputs = products.words | {name: each.values for name, each in products.numbers.items()}
    columns: dict[Any, Any] = {} if names is None else {PRODUCT: names}
    columns |= results | {name: inputs[name] for name in products.columns if name in inputs}
    columns |= {name: each for name, each in products.derived.items() if name not in columns}

    passed_through = []
    latest: dict[Any, Any] = {}  # of a header that repeats
    for at in products.extras:
        name = latest.get(header := table.headers[at], header)
        while name in columns:
            name = f"input_{name}"
        columns[name], latest[header] = _passed_on(table, at), name
        passed_through.append(str(name))
    notes = [_columns_read(products), *table.notes]
    if "lot_size" in inputs and (fixed := np.isfinite(inputs["lot_size"]).sum()):
        notes.append(
            f"The table fixes the lot size of {counted(fixed, 'product')}. Empty those cells to "
            "get the best one, or call the column current_lot_size to compare the two."
        )
    if products.supplied:
        notes.append(f"From the study: {listed(products.supplied)}.")
    notes += given.notes
    if passed_through:
        others = some(map(repr, passed_through), len(passed_through), 30)
        notes.append(f"Not used, and passed through: {others}.")
    frame = pd.DataFrame(columns, table.cells.index)
    return Plan(
        frame, products.units, list(results), passed_through, [*notes, _INDEPENDENT], table.doubts
    )


def _columns_read(products: Products) -> str:
    """Which column became which input. A header that is the input's name needs no repeating."""
    table, readings = products.table, []
    for name, (at, form, *_) in products.columns.items():
        meaning = f"100 % less the {name}" if form == YIELD else name
        is_plain = spelling_key(re.sub(r"\(.*?\)", "", str(table.headers[at]))) == spelling_key(
            meaning
        )
        readings.append(name if is_plain else f"{table.header(at)} as {meaning}")
    return f"Columns read: {listed(readings)}."


def _passed_on(table: Table, column: int) -> Any:
    cells = table.cells[column]
    if table.places is None:
        return cells.array
    return cells.where(~table.blanks(column), None).infer_objects().array
