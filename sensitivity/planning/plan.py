"""A plan for each product of a table. Products are planned independently of each other."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.errors import InputError
from sensitivity.formatting import counted
from sensitivity.model.distributions import Empirical
from sensitivity.model.feasibility import explain
from sensitivity.model.outputs import OUTPUTS, POLICIES, check_outputs, output_dtype
from sensitivity.model.points import Results
from sensitivity.model.scenario import Scenario, check_scenario
from sensitivity.model.solve import early_wins
from sensitivity.model.units import Units
from sensitivity.planning.groups import Group, group_rows
from sensitivity.planning.products import PRODUCT, Products, recognise
from sensitivity.study.study import Study
from sensitivity.tables.reader import read_table
from sensitivity.tables.table import Cells, ReadOptions, Table, cell_text

PLAN_OUTPUTS = (
    "cost_n", "cost_n_plus_1", "saving", "saving_percent", "lot_size_n", "lot_size_n_plus_1",
    "installments_n", "installments_n_plus_1", "status",
)  # fmt: skip


@dataclass(frozen=True)
class Plan:
    """The planned rows, and what a reader should know of how they came about."""

    frame: pd.DataFrame
    units: Units
    results: list[str]  # the columns that were computed
    passed_through: list[str]
    supplied: list[str]  # the inputs that the table lacks
    notes: list[str]

    def usual(self) -> "Plan":
        """The plan without the outputs that were added on request."""
        added = [name for name in self.results if name in OUTPUTS and name not in PLAN_OUTPUTS]
        kept = [name for name in self.results if name not in added]
        return replace(self, frame=self.frame.drop(columns=added), results=kept)


def evaluate(
    base: Scenario | Study | None,
    table: pd.DataFrame | Mapping[str, Any] | str | os.PathLike[str],
    outputs: str | Iterable[str] | None = None,
    *,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    percent: bool = False,
) -> pd.DataFrame:
    """Solve one scenario a row. docs/input-tables.md lists the columns in and out.

    Args:
        base: Supplies the inputs that the table has no column for.
        table: A DataFrame, whose index is kept; a mapping of columns; or the path of a CSV, TSV,
            XLSX or Parquet file.
        outputs: Outputs to add to the usual ones, such as "cost_holding_n".
        sheet: The workbook's sheet, if several hold such a table.
        decimal: "point" or "comma", if numbers given as text leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain defect rate of 5 means 5 %.

    Raises:
        InputError: With the row, column and value of every bad cell. An infeasible row is no
            error: see its `status` and `reason`.
    """
    units = None
    if isinstance(base, Study):
        units, base = base.units, base.scenario
    defaults = {} if base is None else vars(check_scenario(base))
    options = ReadOptions(sheet, decimal, encoding, percent)
    if isinstance(table, str | os.PathLike):
        return plan_file(table, defaults, units, options, outputs).frame
    return _plan(Table.of_frame(_as_frame(table), options), defaults, units, outputs).frame


def plan_file(
    path: str | os.PathLike[str],
    defaults: Mapping[str, Any],
    units: Units | None,
    options: ReadOptions,
    outputs: str | Iterable[str] | None = None,
) -> Plan:
    """Like `evaluate`, with any part of a scenario as `defaults`. Every row gets a `product`."""
    table = read_table(path, recognise, options)
    plan = _plan(table, defaults, units, outputs, must_name=True)
    if PRODUCT not in plan.frame:
        plan.frame.insert(0, PRODUCT, _stand_in_names(table))
    plan.frame.index = pd.RangeIndex(len(table))
    return plan


def _as_frame(table: object) -> pd.DataFrame:
    try:
        return table if isinstance(table, pd.DataFrame) else pd.DataFrame(table)
    except (TypeError, ValueError):
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, or the path of a file."
        ) from None


def _plan(
    table: Table,
    defaults: Mapping[str, Any],
    units: Units | None,
    outputs: str | Iterable[str] | None,
    *,
    must_name: bool = False,
) -> Plan:
    shown = check_outputs([*PLAN_OUTPUTS, *(() if outputs is None else check_outputs(outputs))])
    products = Products(table, defaults, units)
    columns: dict[Any, Any] = {}
    if (at := products.columns.get(PRODUCT)) is not None:
        columns[PRODUCT] = _names(table, at) if must_name else table.cells[at].array
    groups = group_rows(products)

    needed = check_outputs([*shown, *(f"cycle_time_{policy}" for policy in POLICIES)])
    found, reasons = _solve(groups, len(table), needed)
    results = _recommendation(found, products.units) | {name: found[name] for name in shown}
    results["reason"] = reasons
    inputs = products.words | {name: each.values for name, each in products.numbers.items()}
    columns |= results | {name: inputs[name] for name in products.columns if name in inputs}

    passed_through = []
    for at in products.extras:
        name = table.headers[at]
        while name in columns:
            name = f"input_{name}"
        columns[name] = _passed_on(table, at)
        passed_through.append(str(name))
    if "lot_size" in inputs and (fixed := np.isfinite(inputs["lot_size"]).sum()):
        table.notes.append(
            f"The table fixes the lot size of {counted(fixed, 'product')}. "
            "Empty those cells to get the best one."
        )
    frame = pd.DataFrame(columns, table.cells.index)
    return Plan(
        frame, products.units, list(results), passed_through, products.supplied, table.notes
    )


def _solve(groups: list[Group], count: int, outputs: tuple[str, ...]) -> tuple[Results, Cells]:
    found = {name: np.empty(count, output_dtype(name)) for name in outputs}
    reasons = np.full(count, "", object)
    for group in groups:
        for name, values in evaluate_arrays(group.base, group.values, outputs).items():
            found[name][group.rows] = values
        statuses = found["status"][group.rows]
        if (infeasible := np.flatnonzero(statuses)).size:
            reasons[group.rows[infeasible]] = _reasons(group, statuses, infeasible)
    return found, reasons


def _reasons(group: Group, statuses: Any, places: Any) -> list[str]:
    law = group.base.defect
    fields = {field: values[places] for field, values in group.defect_fields.items()}
    worst = np.broadcast_to(law.defect_moments(**fields).worst_rate, places.shape)
    rates = (group.input(name)[places] for name in ("demand", "production_rate", "rework_rate"))
    cases = [each.tolist() for each in (statuses[places], *rates, worst)]
    laws = [law] * len(places)
    if isinstance(law, Empirical) and fields:
        scaled = {scale: law.replace(scale=scale) for scale in np.unique(fields["scale"])}
        laws = [scaled[scale] for scale in fields["scale"]]
    return list(map(explain, *cases, laws))


def _recommendation(found: Results, units: Units) -> Results:
    """The cheaper feasible policy, as `Solution.policy` chooses it, and its figures."""
    early = early_wins(found["saving"], found["cost_n"])

    def chosen(name: str) -> Any:
        return np.where(early, found[f"{name}_n_plus_1"], found[f"{name}_n"])

    choices = np.array([*POLICIES, None], object)
    return {
        "policy": choices[np.where(np.isnan(found["cost_n"]), 2, early)],
        "recommended_lot_size": chosen("lot_size"),
        "recommended_installments": chosen("installments"),
        "cycle_days": chosen("cycle_time") * units.days,
    }


def _names(table: Table, column: int) -> list[str]:
    # A row without a name is likely a totals row, or the second line of another.
    table.complain(table.blanks(column), column, lambda _: "It is empty. Name the product.")
    return list(map(cell_text, table.cells[column].tolist()))


def _stand_in_names(table: Table) -> list[str]:
    """Without a usual header for names: the first column if it is not an input, or the row."""
    if recognise(table.headers[0]) is None and not table.blanks(0).any():
        return _names(table, 0)
    return [f"row {row}" for row in table.cells.index]


def _passed_on(table: Table, column: int) -> Any:
    cells = table.cells[column]
    if table.letters is None:
        return cells.array
    return cells.where(~table.blanks(column), None).infer_objects().array
