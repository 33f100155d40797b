"""A plan for each product of a table: each on its own, or all on one line."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.formatting import counted, first_few, listed
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.headers import Headers, has_exact_name, is_written_plan
from sensitivity.io.products.inputs import describe_columns, describe_first_row
from sensitivity.io.products.recognition import PRODUCT, setup_time
from sensitivity.io.products.vocabulary import SETUP_TIME
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.study import TableDefaults
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.reader import read_table
from sensitivity.io.tables.table import ReadOptions, Table
from sensitivity.model.epq.outputs import OUTPUTS, check_outputs
from sensitivity.model.epq.plans.search import BestPlans
from sensitivity.model.units import Units
from sensitivity.planning.advice import Advice
from sensitivity.planning.grouping import group_rows
from sensitivity.planning.line import Line, LineOptions, if_on_one_line
from sensitivity.planning.products import Products
from sensitivity.planning.recommended import RecommendedPlans, best_columns
from sensitivity.planning.rows import PlannedRows

PLAN_OUTPUTS = (
    "cost_n", "cost_n_plus_1", "saving", "saving_percent", "saving_percent_of_total",
    "lot_size_n", "lot_size_n_plus_1", "installments_n", "installments_n_plus_1", "status",
)  # fmt: skip
_IS_NO_INPUT = re.compile(r"(?i)plant|werk|(fy|year)? ?total|.{0,40}\b(id|no\.?|code|number)")
_INDEPENDENT = "Each product is planned on its own: shared machines and trucks are not weighed."


@dataclass(frozen=True)
class TablePlan:
    """The planned rows, and what a reader should know of how they came about."""

    frame: pd.DataFrame
    units: Units
    results: list[str]  # the columns that were computed
    passed_through: list[str]
    notes: list[str]  # what was understood
    doubts: list[str]  # what was warned of
    rows: PlannedRows
    line: Line | None = None
    best: RecommendedPlans | None = None  # what is recommended, unless the products share a line

    @property
    def is_against_today(self) -> bool:
        return "cost_today" in self.results

    @property
    def answer(self) -> list[str]:
        """What to do, and what it comes to."""
        if self.line:
            return list(self.line.sentences(self.units))
        return list(self.best.answer()) if self.best else []

    @property
    def unused_numbers(self) -> list[str]:
        """The headers of the columns of numbers that nothing accounts for."""
        products = self.rows.products
        table = products.table
        if is_written_plan(table):
            return []
        first_rows = replace(table, cells=table.cells[:20])
        others = [at for at in products.unused[:100] if at != products.name_column]
        others = [at for at in others if not setup_time(table.headers[at])]  # which a line reads
        others = [at for at in others if not _IS_NO_INPUT.fullmatch(str(table.headers[at]))]
        return [table.header(at) for at in others if has_numbers(first_rows, at)]

    def usual(self) -> "TablePlan":
        """The plan without the outputs that were added on request."""
        added = [name for name in self.results if name in OUTPUTS and name not in PLAN_OUTPUTS]
        kept = [name for name in self.results if name not in added]
        return replace(self, frame=self.frame.drop(columns=added), results=kept)


@dataclass(frozen=True)
class PlanRequest:
    """How to read a table, and what to find. With `sharing`, its products have one line."""

    given: TableDefaults
    columns: Mapping[str, str]
    year: WorkingYear
    options: ReadOptions
    outputs: str | Iterable[str] | None = None
    sharing: LineOptions | None = None

    @property
    def headers(self) -> Headers:
        return Headers(self.columns, self.given.columns, with_setup_time=self.sharing is not None)

    def products(self, table: Table) -> Products:
        stated = {name: value for name, value in vars(self.year).items() if value is not None}
        year = WorkingYear(**{**self.given.working_year, **stated})
        return Products(table, self.headers, self.given, year)


def plan_file(path: str | os.PathLike[str], request: PlanRequest) -> TablePlan:
    """Every row gets a `product`."""
    table = read_table(path, request.headers.vocabulary, request.options)
    products = request.products(table)
    if named := products.columns.get(PRODUCT):
        # A row without a name is likely a total, or the second line of another.
        table.complain(table.blanks(named.at), named.at, lambda _: "It is empty. Name the product.")
    elif table.across and products.name_column is not None:
        del products.extras[0]  # its header, such as "Parameter", is that of the names below it
        products.columns = {PRODUCT: Column(0, PRODUCT, "")} | products.columns
    plan = plan_products(products, products.names, request)
    plan.frame.index = pd.RangeIndex(len(table))
    return plan


def plan_products(products: Products, names: Any, request: PlanRequest) -> TablePlan:
    asked = () if request.outputs is None else check_outputs(request.outputs)
    shown, table, units = check_outputs([*PLAN_OUTPUTS, *asked]), products.table, products.units
    if request.sharing:
        _check_line(products)
    groups = group_rows(products)
    rows, line, best = PlannedRows(products, groups), None, None
    if request.sharing:
        numbers = products.numbers
        setups = numbers[SETUP_TIME].values if SETUP_TIME in numbers else np.zeros(len(table))
        line = Line.of(groups, setups, products.names, shown, request.sharing)
        if products.limits:
            line = line.judged_by(rows.plan_inputs(), products.names, units)
        results = line.advice.columns(shown, units, line.columns(units))
        closing = list(line.caveats())
    else:
        advice = Advice.of(groups, len(table), shown)
        plans = BestPlans.of(rows.plan_inputs())
        best = RecommendedPlans(plans, products.names, advice.reasons, units)
        results = best_columns(best.plans, products.limits, units)
        results |= advice.columns(shown, units, {})
        how_to_share = "--shared-line" if table.options.as_flags else "sa.plan_line"
        closing = [*if_on_one_line(advice, how_to_share), _INDEPENDENT]
    inputs = products.words | {name: each.values for name, each in products.numbers.items()}
    columns: dict[Any, Any] = {} if names is None else {PRODUCT: names}
    columns |= results | {name: inputs[name] for name in products.columns if name in inputs}
    columns |= {name: each for name, each in products.derived.items() if name not in columns}

    columns |= {each.form: products.limits[each.form] for each in products.limit_columns}
    passed_through = _pass_through(products, columns, reserved="items_delivered" if line else "")
    limits = {each.at for each in products.limit_columns}
    unused = [name for at, name in passed_through.items() if at not in limits]
    values = {name: each.values for name, each in products.numbers.items()} | products.limits
    notes = [
        describe_columns(table, products.columns),
        *table.notes,
        *describe_first_row(table, values, units),
    ]
    if "lot_size" in inputs and (fixed := np.isfinite(inputs["lot_size"]).sum()):
        notes.append(
            f"The table fixes the lot size of {counted(fixed, 'product')}. Empty those cells to "
            "get the best one, or call the column current_lot_size to compare the two."
        )
    if products.supplied:
        notes.append(f"From the study: {listed(products.supplied)}.")
    notes += request.given.notes
    if unused:
        notes.append(
            f"Not used, and passed through: {first_few(map(repr, unused), len(unused), 30)}."
        )
    frame = pd.DataFrame(columns, table.cells.index)
    notes += closing
    return TablePlan(
        frame,
        units,
        list(results),
        [*passed_through.values()],
        notes,
        table.doubts,
        rows,
        line,
        best,
    )


def _pass_through(products: Products, columns: dict[Any, Any], reserved: str) -> dict[int, str]:
    """Adds the table's other columns, and returns their names by position.

    The timeline of a line reads the `reserved` name.
    """
    table, names = products.table, {}
    converted = {
        each.at
        for each in products.limit_columns
        if table.headers[each.at] == each.form
        or (is_written_plan(table) and has_exact_name(table, each.at, each.form))
    }
    latest: dict[Any, Any] = {}  # of a header that repeats
    for at in (at for at in products.extras if at not in converted):
        name = latest.get(header := table.headers[at], header)
        while name in columns or name == reserved:
            name = f"input_{name}"
        columns[name], latest[header] = _passed_on(table, at), name
        names[at] = str(name)
    return names


def _check_line(products: Products) -> None:
    numbers, table = products.numbers, products.table
    remedy = "On a shared line the common cycle sets the lot sizes. Leave it out, or"
    if "lot_size" in numbers:
        numbers["lot_size"].refuse(
            ~numbers["lot_size"].blank, f"is a fixed lot. {remedy} call it current_lot_size."
        )
    elif "lot_size" in products.supplied:
        table.problems.add("", f"The study fixes lot_size. {remedy} move it to [today].")
    if not len(table):
        table.problems.add("", "The table has no rows. A line needs at least one product.")


def _passed_on(table: Table, column: int) -> Any:
    cells = table.cells[column]
    if table.places is None:
        return cells.array
    return cells.where(~table.blanks(column), None).infer_objects().array
