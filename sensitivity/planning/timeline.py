"""One cycle of a shared line, event by event."""

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.values import COUNT, NOT_NEGATIVE, Floats

PHASES = {
    "Setup": ("setup_starts_day", "run_starts_day"),
    "Run": ("run_starts_day", "run_ends_day"),
    "Rework": ("run_ends_day", "rework_ends_day"),
}
EARLY, INSTALLMENT = "Early shipment", "Installment"
MOST_SHIPMENTS = 500_000

_READ = (
    "cycle_days", "recommended_lot_size", "recommended_installments", "line_load",
    "setup_starts_day", "run_starts_day", "run_ends_day", "rework_ends_day",
    "early_shipment_day", "early_shipment_items",
)  # fmt: skip


def line_timeline(plan: pd.DataFrame) -> pd.DataFrame:
    """The setups, runs, rework and shipments of one cycle, at the mean defect rates.

    Args:
        plan: From `plan_line`, or some of its rows, or read back from a file.

    Returns:
        A row an event, in order of time: `product`, `event`, `start_day`, `end_day` and `items`.
        A shipment that falls beyond the cycle is shown on its day of the next one, and has
        `from_last_cycle` set. The index is the product's position in the plan.
    """
    column = _numbers(plan)
    cycle, lots, counts = (column[name] for name in _READ[:3])
    if counts.sum() > MOST_SHIPMENTS:
        raise InputError(
            f"The cycle has {counts.sum():,.0f} installments, but at most {MOST_SHIPMENTS:,} can "
            "be laid out. Lower max_installments."
        )
    parts = [
        pd.DataFrame({"event": event, "start_day": column[start], "end_day": column[end]})
        .assign(items=lots if event == "Run" else np.nan)
        .loc[column[end] > column[start]]
        for event, (start, end) in PHASES.items()
    ]
    early = pd.DataFrame({"event": EARLY, "start_day": column["early_shipment_day"]})
    parts.append(early.assign(items=column["early_shipment_items"]).dropna())

    rows = np.repeat(np.arange(len(plan)), counts.astype(int))
    turns = np.arange(len(rows)) - (counts.cumsum() - counts)[rows]
    first = column["rework_ends_day"]
    gaps = (column["run_starts_day"] + cycle - first) / counts
    delivered = column.get("items_delivered", lots)
    sizes = (delivered - np.nan_to_num(column["early_shipment_items"])) / counts
    days = first[rows] + turns * gaps[rows]
    parts.append(
        pd.DataFrame({"event": INSTALLMENT, "start_day": days, "items": sizes[rows]}, rows)
    )

    events = pd.concat(parts)
    is_late = events["end_day"].isna() & (events["start_day"] > cycle[0] * (1 + 1e-12))
    events["start_day"] -= cycle[0] * is_late
    events["from_last_cycle"] = is_late
    events.insert(0, "product", np.asarray(plan.get("product", plan.index))[events.index])
    return events.sort_values("start_day", kind="stable")


def _numbers(plan: object) -> dict[str, Floats]:
    if not isinstance(plan, pd.DataFrame):
        raise InputError(f"The plan is a {type(plan).__name__}, but must come from sa.plan_line.")
    if missing := [name for name in _READ if name not in plan]:
        raise InputError(f"The plan lacks {listed(missing)}. Pass the result of sa.plan_line.")
    if plan.empty:
        raise InputError("The plan has no rows. Select at least one product.")
    found = {}
    for name in (*_READ, *plan.columns.intersection(["items_delivered"])):
        cells = plan[name]
        values = found[name] = pd.to_numeric(cells, errors="coerce").to_numpy(np.float64)
        valid = COUNT if name == "recommended_installments" else NOT_NEGATIVE
        may_be_blank = cells.isna().to_numpy() & name.startswith("early_")
        if (is_bad := valid.excludes(values) & ~may_be_blank).any():
            row = int(is_bad.argmax())
            raise InputError(
                f"{name} is {cells.tolist()[row]!r:.60} in row {plan.index[row]} of the plan, but "
                f"must be {valid.words}. Plan the line again."
            )
    return found
