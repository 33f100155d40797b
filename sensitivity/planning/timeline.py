"""Lays out one cycle of a shared line, event by event."""

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_list
from sensitivity.values import COUNT, NOT_NEGATIVE, Floats

EARLY_SHIPMENT_EVENT = "Early shipment"
INSTALLMENT_EVENT = "Installment"

# The events that occupy the line, each with the plan's columns for its start and its end.
_PHASES = {
    "Setup": ("setup_starts_day", "run_starts_day"),
    "Run": ("run_starts_day", "run_ends_day"),
    "Rework": ("run_ends_day", "rework_ends_day"),
}
_MOST_INSTALLMENTS = 500_000
_CYCLE_END_TOLERANCE = 1e-12  # a shipment this close to the cycle's end still belongs to it
_REQUIRED_COLUMNS = (
    "cycle_days", "recommended_lot_size", "recommended_installments", "line_load",
    "setup_starts_day", "run_starts_day", "run_ends_day", "rework_ends_day",
    "early_shipment_day", "early_shipment_items",
)  # fmt: skip


def line_timeline(plan: pd.DataFrame) -> pd.DataFrame:
    """The setups, runs, rework and shipments of one cycle, at the mean defect rates.

    Args:
        plan: The result of `plan_line`, or some of its rows. It may have been read back from a
            file.

    Returns:
        A row for each event, in order of time: `product`, `event`, `start_day`, `end_day` and
        `items`. A shipment that falls beyond the cycle is shown on its day of the next one, and has
        `from_last_cycle` set. The index is the product's position in the plan.
    """
    columns = _read_columns(plan)
    installment_count = columns["recommended_installments"].sum()
    if installment_count > _MOST_INSTALLMENTS:
        raise InputError(
            f"The cycle has {installment_count:,.0f} installments, but at most "
            f"{_MOST_INSTALLMENTS:,} can be laid out. Lower max_installments."
        )
    phases = [_phase_events(columns, phase) for phase in _PHASES]
    events = pd.concat([*phases, _early_shipment_events(columns), _installment_events(columns)])

    cycle_days = columns["cycle_days"][0]
    is_shipment = events["end_day"].isna()
    wraps_around = is_shipment & (events["start_day"] > cycle_days * (1 + _CYCLE_END_TOLERANCE))
    events["start_day"] -= np.where(wraps_around, cycle_days, 0.0)
    events["from_last_cycle"] = wraps_around
    names = np.asarray(plan.get("product", plan.index))
    events.insert(0, "product", names[events.index])
    return events.sort_values("start_day", kind="stable")


def _phase_events(columns: dict[str, Floats], phase: str) -> pd.DataFrame:
    """One phase of every product for which it takes any time."""
    start_column, end_column = _PHASES[phase]
    starts, ends = columns[start_column], columns[end_column]
    items = columns["recommended_lot_size"] if phase == "Run" else np.nan
    events = pd.DataFrame({"event": phase, "start_day": starts, "end_day": ends, "items": items})
    return events.loc[ends > starts]


def _early_shipment_events(columns: dict[str, Floats]) -> pd.DataFrame:
    days = columns["early_shipment_day"]
    items = columns["early_shipment_items"]
    return pd.DataFrame({"event": EARLY_SHIPMENT_EVENT, "start_day": days, "items": items}).dropna()


def _installment_events(columns: dict[str, Floats]) -> pd.DataFrame:
    """Each product's installments, evenly spaced from the end of its rework to its next run."""
    counts = columns["recommended_installments"]
    first_days = columns["rework_ends_day"]
    next_run_days = columns["run_starts_day"] + columns["cycle_days"]
    intervals = (next_run_days - first_days) / counts
    delivered = columns.get("items_delivered", columns["recommended_lot_size"])
    sizes = (delivered - np.nan_to_num(columns["early_shipment_items"])) / counts

    # For each installment: its product's row, and its number among that product's, from 0.
    rows = np.repeat(np.arange(len(counts)), counts.astype(int))
    count_before_row = counts.cumsum() - counts
    numbers = np.arange(len(rows)) - count_before_row[rows]
    days = first_days[rows] + numbers * intervals[rows]
    return pd.DataFrame(
        {"event": INSTALLMENT_EVENT, "start_day": days, "items": sizes[rows]}, index=rows
    )


def _read_columns(plan: object) -> dict[str, Floats]:
    """The columns that a timeline needs. They are checked, since a user may have edited them."""
    if not isinstance(plan, pd.DataFrame):
        raise InputError(f"The plan is a {type(plan).__name__}, but must come from sa.plan_line.")
    if missing := [name for name in _REQUIRED_COLUMNS if name not in plan]:
        raise InputError(f"The plan lacks {format_list(missing)}. Pass the result of sa.plan_line.")
    if plan.empty:
        raise InputError("The plan has no rows. Select at least one product.")
    columns = {name: _read_column(plan, name) for name in _REQUIRED_COLUMNS}
    if "items_delivered" in plan:  # only a plan with scrap has it
        columns["items_delivered"] = _read_column(plan, "items_delivered")
    return columns


def _read_column(plan: pd.DataFrame, name: str) -> Floats:
    cells = plan[name]
    values: Floats = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64)
    valid = COUNT if name == "recommended_installments" else NOT_NEGATIVE
    is_bad = valid.excludes(values)
    if name.startswith("early_"):  # these are blank under policy n
        is_bad = is_bad & cells.notna().to_numpy()
    if is_bad.any():
        row = int(is_bad.argmax())
        raise InputError(
            f"{name} is {cells.tolist()[row]!r:.60} in row {plan.index[row]} of the plan, but "
            f"must be {valid.words}. Plan the line again."
        )
    return values
