"""The columns of a plan, in their order: the results, the inputs, and the table's other columns.

`wording/column_meanings.py` says what each result means.
"""

from collections.abc import Collection
from typing import Any

import numpy as np

from sensitivity.io.products.matching import has_exact_name, is_written_plan
from sensitivity.io.tables.table import Cells, Table
from sensitivity.model.epq.plans.best_plans import BestPlans, flagged_limits_as_text
from sensitivity.model.epq.today import TODAY_OUTPUTS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.points import Results
from sensitivity.model.units import Units
from sensitivity.planning.reading.products import Products
from sensitivity.planning.solving.policy_comparison import PolicyComparison
from sensitivity.planning.solving.shared_line import LinePlan
from sensitivity.values import Mask


def best_plan_columns(plans: BestPlans, limits: Collection[str], units: Units) -> Results:
    """The columns of each product's recommended plan. `limits` names those that any row has."""
    best = plans.best
    columns: Results = {
        "best_policy": _policy_names(best.has_early_shipment, has_plan=plans.is_allowed),
        "best_installments": best.installments,
        "best_lot_size": best.lot_size,
        "best_cost": best.cost,
        "best_saving_against_today": plans.saving,
        "best_producer_saving": plans.producer_saving,
        "best_cycle_days": best.cycle_time * units.days,
        "best_changeovers": best.changeovers,
        "best_mean_stock": best.mean_stock,
        "best_stock_value": best.stock_value,
        "best_binding": flagged_limits_as_text(plans.binding),
    }
    return columns | {f"cost_of_{name}": plans.limit_costs[name] for name in limits}


def cheaper_policy_columns(comparison: PolicyComparison, units: Units) -> Results:
    """The columns that describe the cheaper of policies n and n+1."""
    is_feasible = ~np.isnan(comparison.of_cheaper("cost"))
    lot_sizes = comparison.of_cheaper("lot_size")
    delivered = comparison.of_cheaper("items_delivered")
    columns: Results = {
        "policy": _policy_names(comparison.early_is_cheaper, has_plan=is_feasible),
        "recommended_lot_size": lot_sizes,
    }
    if (delivered < lot_sizes).any():
        columns["items_delivered"] = delivered
    columns["recommended_installments"] = comparison.of_cheaper("installments")
    columns["cycle_days"] = comparison.of_cheaper("cycle_time") * units.days
    return columns


def line_columns(line: LinePlan, units: Units) -> Results:
    """The columns that a shared line adds, and `cycle_days`, which it makes equal in all rows."""
    on_line = line.on_line
    count = len(line.setup_times)
    turn_lengths = line.setup_times + line.loads * line.cycle_time
    setup_starts = np.append(0, turn_lengths.cumsum()[:-1])
    run_starts = setup_starts + line.setup_times
    run_ends = run_starts + on_line.of_cheaper("production_time")
    rework_ends = run_ends + on_line.of_cheaper("rework_time")
    ships_early = on_line.early_is_cheaper
    early_times = np.where(ships_early, on_line.outputs["early_shipment_time"], np.nan)
    early_sizes = np.where(ships_early, on_line.outputs["early_shipment_size"], np.nan)
    columns: Results = {
        "cycle_days": np.full(count, line.cycle_time * units.days),
        "recommended_cost": on_line.of_cheaper("cost"),
        "cost_alone": line.alone.of_cheaper("cost"),
        "line_load": line.loads,
        "overrun_chance": np.full(count, line.overrun.chance, float),
        "setup_starts_day": setup_starts * units.days,
        "run_starts_day": run_starts * units.days,
        "run_ends_day": run_ends * units.days,
        "rework_ends_day": rework_ends * units.days,
        "early_shipment_day": (run_starts + early_times) * units.days,
        "early_shipment_items": early_sizes,
    }
    if line.limit_check is not None:
        columns["broken_limits"] = flagged_limits_as_text(line.limit_check.is_broken)
    return columns


def comparison_columns(comparison: PolicyComparison, outputs: tuple[str, ...]) -> Results:
    """The model's `outputs`, and how the cheaper policy compares with the plans entered."""
    cost = comparison.of_cheaper("cost")
    columns: Results = {}
    if comparison.cost_today is not None:
        cost_name, saving_name = TODAY_OUTPUTS
        columns[cost_name] = comparison.cost_today
        columns[saving_name] = comparison.cost_today - cost
    columns |= {name: comparison.outputs[name] for name in outputs}
    columns["reason"] = comparison.reasons

    saving = cost - comparison.cost_without_early
    saves = saving > ROUNDING_TOLERANCE * cost
    columns["saving_without_early"] = np.where(saves, saving, np.nan)
    columns["lot_size_without_early"] = np.where(saves, comparison.lot_size_without_early, np.nan)
    return columns


def input_columns(products: Products) -> Results:
    """The inputs and limits that differ by row, as they were read."""
    columns: Results = {}
    for name in products.columns:
        if name in products.numbers:
            columns[name] = products.numbers[name].values
        elif name in products.choices:
            columns[name] = products.choices[name]
    for name, costs in products.carrying_costs.items():
        columns.setdefault(name, costs)
    for limit in products.limit_columns:
        columns[limit.form] = products.limits[limit.form]
    return columns


def add_other_columns(
    columns: dict[Any, Any], products: Products, reserved_name: str
) -> dict[int, str]:
    """Add the table's other columns to `columns`, and return their new names by position.

    A header that is taken, or that is the `reserved_name`, gets "input_" in front.
    """
    table = products.table
    # A limit under its own name is among the columns already.
    already_added = {
        limit.position
        for limit in products.limit_columns
        if table.headers[limit.position] == limit.form
        or (is_written_plan(table) and has_exact_name(table, limit.position, limit.form))
    }
    names = {}
    last_name_by_header: dict[Any, Any] = {}  # where the search goes on if a header repeats
    for column in products.other_columns:
        if column in already_added:
            continue
        header = table.headers[column]
        name = last_name_by_header.get(header, header)
        while name in columns or name == reserved_name:
            name = f"input_{name}"
        last_name_by_header[header] = name
        columns[name] = _cells_to_pass_through(table, column)
        names[column] = str(name)
    return names


def _cells_to_pass_through(table: Table, column: int) -> Any:
    cells = table.cells[column]
    if not table.is_from_sheet:
        return cells.array
    return cells.where(~table.blank_mask(column), None).infer_objects().array


def _policy_names(has_early_shipment: Mask, has_plan: Mask) -> Cells:
    """Each row's policy by name, and None where a row has no plan."""
    names = np.full(len(has_plan), None, object)
    names[has_plan] = "n"
    names[np.logical_and(has_plan, has_early_shipment)] = "n_plus_1"
    return names
