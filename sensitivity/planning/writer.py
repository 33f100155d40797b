"""A plan as a file. A workbook also gets a sheet that explains it."""

from pathlib import Path

import pandas as pd

from sensitivity.model.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.planning.conversion import PER_TIME
from sensitivity.planning.plan import Plan
from sensitivity.planning.products import SHARES
from sensitivity.tables.writer import check_format, write_table, write_workbook

_STATUSES = ", ".join(
    f"{code} {words.replace('_', ' ')}" for code, words in STATUS_MEANINGS.items()
)
_MEANINGS = {
    "policy": "The cheaper feasible policy. n_plus_1 adds an early shipment to n",
    "recommended_lot_size": "Lot size of that policy (items)",
    "recommended_installments": "Its installments, without the early shipment",
    "cycle_days": "Calendar days from one of its lots to the next",
    "cost_today": "Expected cost of the plan in use",
    "saving_against_today": "What the recommended plan saves against it, or below 0 loses",
    "saving": "How much less policy n+1 costs than policy n, each with its installments as shown",
    "saving_percent": "The paper's percentage: the saving, of the n+1 cost beyond production",
    "saving_percent_of_total": "The saving, in % of the total cost of policy n",
    "saving_without_early": "Where the installments entered, with no early shipment, cost less "
    "than the recommended plan: how much",
    "lot_size_without_early": "The lot size for that (items)",
    "status": _STATUSES,
    "reason": "Why a policy is not feasible, and what would mend it",
}
_WHOLE = ("recommended_lot_size", "lot_size_n", "lot_size_n_plus_1", "lot_size_without_early")


def _meaning(name: str, units: Units) -> str:
    if name not in _MEANINGS:
        return OUTPUTS[name].caption(units)
    is_money = name.startswith(("cost", "saving")) and "percent" not in name
    return _MEANINGS[name] + f" ({OUTPUTS['saving'].unit(units)})" * is_money


def _headers_with_time_unit(plan: Plan) -> dict[str, str]:
    """A table without a time unit is read as yearly, so any other must stay with its numbers."""
    if plan.units.time_unit == DEFAULT_UNITS.time_unit:
        return {}
    return {name: f"{name} (per {plan.units.time_unit})" for name in PER_TIME}


def write_plan(plan: Plan, path: Path) -> None:
    """Write the plan in the format that the path's extension names."""
    frame = plan.frame.rename(columns=_headers_with_time_unit(plan))
    if check_format(path) != ".xlsx":
        write_table(frame, path)
        return
    about = [(name, _meaning(name, plan.units)) for name in plan.results] + [
        ("Note", note) for note in (*plan.doubts, *plan.notes)
    ]
    formats = dict.fromkeys(SHARES, "0.0#%") | {"cycle_days": "#,##0.0"}
    formats |= {name: "#,##0" for name in _WHOLE if plan.frame[name].min() >= 100}
    formats |= dict.fromkeys(plan.passed_through, "General")
    sheets = {"Plan": frame, "About": pd.DataFrame(about, columns=["Column", "Meaning"])}
    write_workbook(sheets, path, formats)
