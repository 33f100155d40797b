"""The public functions `evaluate` and `plan_line`, which give a table's plan as a DataFrame."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

import pandas as pd

from sensitivity.errors import InputError
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.reader import load_table_defaults
from sensitivity.io.study.study import Study, TableDefaults
from sensitivity.io.tables.table import ReadOptions
from sensitivity.model.epq.plans.recommend import check_stock_is_free
from sensitivity.model.epq.scenario import CUSTOMERS, Scenario, check_scenario
from sensitivity.planning.solving.shared_line import LineOptions
from sensitivity.planning.table_plan import PlanRequest, TablePlan, plan_file, plan_frame
from sensitivity.planning.wording.line_sentences import describe_broken_limits

BaseSource: TypeAlias = Scenario | Study | str | os.PathLike[str] | None
TableSource: TypeAlias = pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str]


def evaluate(
    base: BaseSource,
    table: TableSource,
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
        days_per_year: The days that the line works, to convert rates per working day.
        shifts_per_year: The shifts that the line works, to convert rates per shift.
        sheet: The workbook's sheet, if several hold such a table.
        decimal: "point" or "comma", if numbers given as text leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain defect rate of 5 means 5 %.
        customer_stock_is_free: Whether a `customer_holding_cost` of 0 stands. By default that
            stock is then priced at the producer's holding cost.

    Returns:
        A row for each product. `attrs["notes"]` says what was understood and left out.

    Raises:
        InputError: With the row, column and value of every bad cell. An infeasible row is no
            error: see its `status` and `reason`.
    """
    options = ReadOptions(sheet, decimal, encoding, percent)
    working_year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    defaults = _table_defaults(base)
    if check_stock_is_free(customer_stock_is_free):
        defaults = replace(defaults, customer_stock_is_free=True)
    request = PlanRequest(defaults, columns or {}, working_year, options, outputs)
    return _frame_with_notes(_plan_table(table, request))


def plan_line(
    base: BaseSource,
    table: TableSource,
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
    """Plan products that take turns on one line, each once in a common cycle.

    The other arguments are those of `evaluate`. The table may also have a column `setup_time`.
    docs/shared-line.md lists the results.

    Args:
        separate_rework: Whether rework has a station of its own, and so leaves the line free.
        seed: The seed of the cycles that are drawn to see how many overrun. By default it is the
            study's, or 0.

    Returns:
        A row for each product. `attrs["line"]` holds the line's own figures, and
        `attrs["notes"]` the same in sentences, with what was understood.

    Raises:
        InfeasibleError: If the line is overloaded, or a product has no feasible policy.
    """
    defaults = _table_defaults(base)
    options = ReadOptions(sheet, decimal, encoding, percent)
    working_year = WorkingYear(hours_per_year, days_per_year, shifts_per_year)
    line_options = LineOptions(separate_rework, defaults.seed if seed is None else seed)
    request = PlanRequest(defaults, columns or {}, working_year, options, outputs, line_options)
    return _frame_with_notes(_plan_table(table, request))


def _plan_table(table: TableSource, request: PlanRequest) -> TablePlan:
    if isinstance(table, str | os.PathLike):
        return plan_file(table, request)
    return plan_frame(_as_frame(table), request)


def _frame_with_notes(plan: TablePlan) -> pd.DataFrame:
    """The plan's frame, with its sentences and a line's own figures among its attributes."""
    frame = plan.frame
    if plan.line:
        broken_limits = describe_broken_limits(plan.line, plan.units)
        frame.attrs["notes"] = [*plan.answer, *broken_limits, *plan.notes]
        frame.attrs["line"] = plan.line.totals(plan.units)
    elif plan.recommended:
        frame.attrs["notes"] = [*plan.notes, *plan.recommended.warnings()]
    return frame


def _table_defaults(base: object) -> TableDefaults:
    """What a study, a study file or a scenario gives for all rows of a table."""
    if base is None:
        return TableDefaults()
    if isinstance(base, str | os.PathLike):
        return load_table_defaults(base)
    if not isinstance(base, Study):
        return TableDefaults(_scenario_values(base))
    return TableDefaults(
        _scenario_values(base.scenario) | dict(base.implied),
        base.units,
        base.today,
        base.accounts,
        seed=base.seed,
        limits=base.limits,
        customer_stock_is_free=base.customer_stock_is_free,
        columns=base.columns,
        working_year=base.working_year,
    )


def _scenario_values(scenario: object) -> dict[str, Any]:
    """A scenario's fields without its customers, whose joint inputs it already holds."""
    return {**vars(check_scenario(scenario)), CUSTOMERS: None}


def _as_frame(table: object) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    try:
        return pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, or the path of a file."
        ) from None
