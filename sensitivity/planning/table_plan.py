"""Runs the steps from a table to its plan: reading, solving, laying out columns, and wording."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import pandas as pd

from sensitivity.io.products.conversion import Column
from sensitivity.io.products.header_meanings import PRODUCT
from sensitivity.io.products.matching import ColumnMatcher
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.study import TableDefaults
from sensitivity.io.tables.reader import read_table
from sensitivity.io.tables.table import ReadOptions, Table
from sensitivity.model.epq.outputs import OUTPUTS, check_outputs
from sensitivity.model.epq.plans.best_plans import BestPlans
from sensitivity.model.points import Results
from sensitivity.model.units import Units
from sensitivity.planning.reading.checks import check_products, check_products_for_line
from sensitivity.planning.reading.grouping import group_rows
from sensitivity.planning.reading.products import Products
from sensitivity.planning.result_columns import (
    add_other_columns,
    best_plan_columns,
    cheaper_policy_columns,
    comparison_columns,
    input_columns,
    line_columns,
)
from sensitivity.planning.solving.planned_rows import PlannedRows
from sensitivity.planning.solving.policy_comparison import compare_policies
from sensitivity.planning.solving.shared_line import LineOptions, LinePlan, plan_shared_line
from sensitivity.planning.wording.line_sentences import describe_assumptions, line_answer
from sensitivity.planning.wording.notes import describe_independence, describe_reading
from sensitivity.planning.wording.recommended import RecommendedPlans

# The outputs of the model that every plan shows.
USUAL_OUTPUTS = (
    "cost_n", "cost_n_plus_1", "saving", "saving_percent", "saving_percent_of_total",
    "lot_size_n", "lot_size_n_plus_1", "installments_n", "installments_n_plus_1", "status",
)  # fmt: skip


@dataclass(frozen=True)
class PlanRequest:
    """How to read a table, and what to compute for it."""

    defaults: TableDefaults  # what the study gives for all rows
    columns: Mapping[str, str]  # the input that a header stands for, where the user has said so
    working_year: WorkingYear
    read_options: ReadOptions
    outputs: str | Iterable[str] | None = None  # to add to the usual ones
    line_options: LineOptions | None = None  # given if the products share one line

    @property
    def headers(self) -> ColumnMatcher:
        """The rules by which this request matches headers to inputs."""
        return ColumnMatcher(
            self.columns, self.defaults.columns, with_setup_time=self.line_options is not None
        )


@dataclass(frozen=True)
class TablePlan:
    """The plan of a table's products, and what a reader should know of how it came about."""

    frame: pd.DataFrame  # a row for each product
    units: Units
    result_columns: list[str]  # the frame's columns that were computed
    passed_through: list[str]  # its columns that were only copied from the table
    notes: list[str]  # what was understood
    warnings: list[str]  # the warnings that were issued
    rows: PlannedRows
    # Exactly one of these two is set: the first on a shared line, and the second otherwise.
    line: LinePlan | None = None
    recommended: RecommendedPlans | None = None

    @property
    def is_against_today(self) -> bool:
        """Whether any product has a plan in use to compare with."""
        return "cost_today" in self.result_columns

    @property
    def answer(self) -> list[str]:
        """Sentences on what to do, and on what that costs or saves."""
        if self.line:
            return line_answer(self.line, self.units)
        return list(self.recommended.answer()) if self.recommended else []

    def without_added_outputs(self) -> "TablePlan":
        """The plan without the outputs that were added on request."""
        added = [
            name for name in self.result_columns if name in OUTPUTS and name not in USUAL_OUTPUTS
        ]
        kept = [name for name in self.result_columns if name not in added]
        return replace(self, frame=self.frame.drop(columns=added), result_columns=kept)


class _SolvedTable(NamedTuple):
    """What either way of planning gives."""

    result_columns: Results
    assumptions: list[str]  # the sentences that close the plan's notes
    line: LinePlan | None = None
    recommended: RecommendedPlans | None = None


def plan_file(path: str | os.PathLike[str], request: PlanRequest) -> TablePlan:
    """Plan the table in a file. The plan always has a column `product`, and counts rows from 0."""
    table = read_table(path, request.headers.layout_vocabulary, request.read_options)
    products = _read_products(table, request)
    if PRODUCT in products.columns:
        # A row without a name is likely a total, or the second line of another row.
        column = products.columns[PRODUCT].position
        table.add_errors(
            table.blank_mask(column), column, lambda _: "It is empty. Name the product."
        )
    elif table.is_transposed and products.name_column is not None:
        # The header of the names, such as "Parameter", really heads the list of inputs. So the
        # column is taken as the product's, and is not passed through under that header.
        products.other_columns.remove(0)
        products.columns = {PRODUCT: Column(0, PRODUCT, "")} | products.columns
    plan = _plan_products(products, products.names, request)
    plan.frame.index = pd.RangeIndex(len(table))
    return plan


def plan_frame(frame: pd.DataFrame, request: PlanRequest) -> TablePlan:
    """Plan a DataFrame. The plan keeps its index, and has a column `product` only if it does."""
    table = Table.from_frame(frame, request.read_options)
    products = _read_products(table, request)
    names = None
    if PRODUCT in products.columns:
        names = table.cells[products.columns[PRODUCT].position].array
    return _plan_products(products, names, request)


def _read_products(table: Table, request: PlanRequest) -> Products:
    # What the request says of the working year comes before what the study says.
    stated = {
        name: value for name, value in vars(request.working_year).items() if value is not None
    }
    working_year = WorkingYear(**{**request.defaults.working_year, **stated})
    headers = request.headers
    products = Products(table, headers, request.defaults, working_year)
    check_products(products, headers)
    return products


def _plan_products(products: Products, names: Any, request: PlanRequest) -> TablePlan:
    """Solve the products, and assemble their plan. `names` is its column `product`, or None."""
    added_outputs = () if request.outputs is None else check_outputs(request.outputs)
    outputs = check_outputs([*USUAL_OUTPUTS, *added_outputs])
    if request.line_options:
        check_products_for_line(products)
    rows = PlannedRows(products, group_rows(products))
    if request.line_options:
        solved = _solve_on_one_line(rows, outputs, request.line_options)
    else:
        solved = _solve_each_alone(rows, outputs)

    columns: dict[Any, Any] = {} if names is None else {PRODUCT: names}
    columns |= solved.result_columns
    columns |= input_columns(products)
    # A line's timeline reads items_delivered if it is there, so no other column may take that name.
    reserved_name = "items_delivered" if solved.line else ""
    passed_through = add_other_columns(columns, products, reserved_name)
    notes = describe_reading(products, request.defaults.notes, passed_through) + solved.assumptions
    return TablePlan(
        pd.DataFrame(columns, index=products.table.cells.index),
        products.units,
        list(solved.result_columns),
        list(passed_through.values()),
        notes,
        products.table.warnings,
        rows,
        solved.line,
        solved.recommended,
    )


def _solve_each_alone(rows: PlannedRows, outputs: tuple[str, ...]) -> _SolvedTable:
    products = rows.products
    units = products.units
    comparison = compare_policies(rows.groups, len(products.table), outputs)
    best_plans = BestPlans.of(rows.search_inputs())
    columns = (
        best_plan_columns(best_plans, products.limits, units)
        | cheaper_policy_columns(comparison, units)
        | comparison_columns(comparison, outputs)
    )
    recommended = RecommendedPlans(best_plans, products.names, comparison.reasons, units)
    assumptions = describe_independence(products, comparison)
    return _SolvedTable(columns, assumptions, recommended=recommended)


def _solve_on_one_line(
    rows: PlannedRows, outputs: tuple[str, ...], options: LineOptions
) -> _SolvedTable:
    units = rows.products.units
    line = plan_shared_line(rows, outputs, options)
    columns = (
        cheaper_policy_columns(line.on_line, units)
        | line_columns(line, units)
        | comparison_columns(line.on_line, outputs)
    )
    return _SolvedTable(columns, describe_assumptions(line), line=line)
