"""`evaluate` and `plan_line`: a table's plan as a DataFrame."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.io.products.recognition import PRODUCT
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.reader import load_defaults
from sensitivity.io.study.study import Study, TableDefaults
from sensitivity.io.tables.table import ReadOptions, Table
from sensitivity.model.epq.plans.recommend import check_stock_is_free
from sensitivity.model.epq.scenario import CUSTOMERS, Scenario, check_scenario
from sensitivity.planning.line import LineOptions
from sensitivity.planning.table_plan import PlanRequest, plan_file, plan_products

Base: TypeAlias = Scenario | Study | str | os.PathLike[str] | None
Source: TypeAlias = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]


def evaluate(
    base: Base,
    table: Source,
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
    customer_stock_is_free: bool = False,
) -> pd.DataFrame:
    """Recommend a plan for each row, and compare both policies.

    docs/input-tables.md lists the columns in and out.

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
        customer_stock_is_free: As for `recommend`.

    Returns:
        A row for each product. `attrs["notes"]` says what was understood and left out.

    Raises:
        InputError: With the row, column and value of every bad cell. An infeasible row is no
            error: see its `status` and `reason`.
    """
    options = ReadOptions(sheet, decimal, encoding, percent)
    year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    given = _defaults(base)
    if check_stock_is_free(customer_stock_is_free):
        given = replace(given, customer_stock_is_free=True)
    return _frame(table, PlanRequest(given, columns or {}, year, options, outputs))


def plan_line(
    base: Base,
    table: Source,
    outputs: str | Iterable[str] | None = None,
    *,
    separate_rework: bool = False,
    seed: int | None = None,
    columns: Mapping[str, str] | None = None,
    hours_per_year: float | None = None,
    days_per_year: float | None = None,
    shifts_per_year: float | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    percent: bool = False,
) -> pd.DataFrame:
    """Like `evaluate`, for products that take turns on one line, each once in a common cycle.

    The table may have a column `setup_time`. docs/shared-line.md lists the results.

    Args:
        separate_rework: Whether rework has a station of its own, and so leaves the line free.
        seed: Of the cycles that are drawn to see how many overrun. By default the study's, or 0.

    Returns:
        A row for each product. `attrs["line"]` holds the line's own figures, and
        `attrs["notes"]` the same in sentences, with what was understood.

    Raises:
        InfeasibleError: If the line is overloaded, or a product has no feasible policy.
    """
    given, options = _defaults(base), ReadOptions(sheet, decimal, encoding, percent)
    year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    sharing = LineOptions(separate_rework, given.seed if seed is None else seed)
    return _frame(table, PlanRequest(given, columns or {}, year, options, outputs, sharing))


def _frame(table: Source, request: PlanRequest) -> pd.DataFrame:
    if isinstance(table, str | os.PathLike):
        plan = plan_file(table, request)
    else:
        products = request.products(Table.of_frame(_as_frame(table), request.options))
        named = products.columns.get(PRODUCT)
        plan = plan_products(
            products, None if named is None else products.table.cells[named.at].array, request
        )
    if plan.line:
        plan.frame.attrs["notes"] = [*plan.answer, *plan.line.breaches, *plan.notes]
        plan.frame.attrs["line"] = plan.line.totals(plan.units)
    elif plan.best:
        plan.frame.attrs["notes"] = [*plan.notes, *plan.best.cautions()]
    return plan.frame


def _defaults(base: object) -> TableDefaults:
    if isinstance(base, str | os.PathLike):
        return load_defaults(base)
    if base is None:
        return TableDefaults()
    study = base if isinstance(base, Study) else None
    values = {**vars(check_scenario(study.scenario if study else base)), CUSTOMERS: None}
    if study is None:
        return TableDefaults(values)
    return TableDefaults(
        values | dict(study.implied),
        study.units,
        study.today,
        study.accounts,
        seed=study.seed,
        limits=study.limits,
        customer_stock_is_free=study.customer_stock_is_free,
        columns=study.columns,
        working_year=study.working_year,
    )


def _as_frame(table: object) -> pd.DataFrame:
    try:
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, or the path of a file."
        ) from None
