"""A plan as a file. A workbook also gets a sheet that explains it."""

from pathlib import Path

import pandas as pd

from sensitivity.columns.conversion import PER_TIME
from sensitivity.columns.headers import SETUP_TIME
from sensitivity.columns.inputs import RATES
from sensitivity.model.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.parameters import FRACTIONS
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.planning.plan import Plan
from sensitivity.planning.timeline import line_timeline
from sensitivity.tables.writer import check_format, write_table, write_workbook

_STATUSES = ", ".join(
    f"{code} {words.replace('_', ' ')}" for code, words in STATUS_MEANINGS.items()
)
_MEANINGS = {
    "policy": "The cheaper feasible policy. n_plus_1 adds an early shipment to n",
    "recommended_lot_size": "Lot size of that policy (items started)",
    "items_delivered": "What is left of such a lot after scrap, on average (items)",
    "recommended_installments": "Its installments, without the early shipment",
    "cycle_days": "Calendar days from one of its lots to the next",
    "recommended_cost": "Expected cost of the product on the shared line",
    "cost_alone": "What it would cost on a line of its own",
    "line_load": "The product's share of the line's time, without its setup. These add up to the "
    "line's load",
    "overrun_chance": "The share of cycles that the line's setups, runs and rework outlast",
    "setup_starts_day": "Calendar days into the cycle, as are the next four, at mean defect rates",
    "run_starts_day": "When the setup is done",
    "run_ends_day": "When the last item is made",
    "rework_ends_day": "When the first installment leaves",
    "early_shipment_day": "When the early shipment leaves, under policy n_plus_1",
    "early_shipment_items": "Its size (items)",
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
_WHOLE = (
    "recommended_lot_size",
    "items_delivered",
    "early_shipment_items",
    "lot_size_n",
    "lot_size_n_plus_1",
    "lot_size_without_early",
)


def _meaning(name: str, units: Units) -> str:
    if name not in _MEANINGS:
        return OUTPUTS[name].caption(units)
    is_money = ("cost" in name or "saving" in name) and "percent" not in name
    return _MEANINGS[name] + f" ({OUTPUTS['saving'].unit(units)})" * is_money


def _headers_with_time_unit(plan: Plan) -> dict[str, str]:
    """A table without a time unit is read as yearly, so any other must stay with its numbers."""
    time = plan.units.time_unit
    headers = {name: f"{name} (per {time})" for name in PER_TIME if time != DEFAULT_UNITS.time_unit}
    return headers | ({SETUP_TIME: f"{SETUP_TIME} ({time}s)"} if plan.line else {})


def write_plan(plan: Plan, path: Path, picture: bytes | None = None) -> None:
    """Write the plan in the format that the path's extension names.

    In a workbook, a line's plan gets its timeline too, with the PNG `picture` beside it.
    """
    frame = plan.frame.rename(columns=_headers_with_time_unit(plan))
    if check_format(path) != ".xlsx":
        write_table(frame, path)
        return
    about = [("Answer", sentence) for sentence in plan.answer]
    about += [(name, _meaning(name, plan.units)) for name in plan.results]
    about += [("Note", note) for note in (*plan.doubts, *plan.notes)]
    formats = dict.fromkeys((*RATES, *FRACTIONS, "line_load", "overrun_chance"), "0.0#%")
    formats["cycle_days"] = "#,##0.0"
    formats |= {
        name: "#,##0" for name in _WHOLE if name in plan.results and frame[name].min() >= 100
    }
    sheets = {"Plan": frame}
    if plan.line:
        sheets["Timeline"] = line_timeline(plan.frame)
        formats |= {"items": "#,##0"} if sheets["Timeline"]["items"].min() >= 10 else {}
    formats |= dict.fromkeys(plan.passed_through, "General")
    sheets["About"] = pd.DataFrame(about, columns=["Column", "Meaning"])
    write_workbook(sheets, path, formats, {"Timeline": picture} if picture else {})
