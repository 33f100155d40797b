"""A plan as a file. A workbook also gets a sheet that explains it."""

import re
from pathlib import Path

import pandas as pd

from sensitivity.io.products.conversion import PER_TIME
from sensitivity.io.products.inputs import RATES
from sensitivity.io.products.vocabulary import SETUP_TIME
from sensitivity.io.tables.writer import check_format, write_table, write_workbook
from sensitivity.model.epq.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.epq.parameters import FRACTIONS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.planning import summary
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.timeline import line_timeline

_RECOMMENDATION = "Recommendation"
_DESCRIPTION = re.compile(r"(?i)descr|bezeichnung|désignation|kurztext")
_MOST_RECOMMENDED = 5000  # products on that sheet, which is for reading
_STATUSES = ", ".join(
    f"{code} {words.replace('_', ' ')}" for code, words in STATUS_MEANINGS.items()
)
_MEANINGS = {
    "best_policy": "The recommended plan: n_plus_1 has an early shipment, and n has none. Empty "
    "if no plan is allowed",
    "best_installments": "Its equal deliveries of a finished lot, without the early one",
    "best_lot_size": "Its lot size (items started)",
    "best_cost": "Its expected cost, with the customer's stock",
    "best_saving_against_today": "What it saves against the plan in use, priced in the same way",
    "best_producer_saving": "The plant's own share of that saving",
    "best_cycle_days": "Calendar days from one of its runs to the next",
    "best_changeovers": "Its runs in one time unit",
    "best_mean_stock": "Its mean stock at the plant (items)",
    "best_stock_value": "The money tied up in that stock, at the unit cost",
    "best_binding": "The limits that make it dearer, or that conflict if no plan is allowed",
    **{f"cost_of_{name}": f"What lifting {name} alone would save" for name in LIMITS},
    "broken_limits": "The limits that the product's plan on the line breaks",
    "policy": "From here on, policy n+1 is compared with policy n. This is the cheaper of the "
    "two; n_plus_1 adds an early shipment to n",
    "recommended_lot_size": "Lot size of that policy (items started). It keeps to no limit: unless "
    "the products share a line, the lot to run is best_lot_size",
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
    "cost_today": "Expected cost of the plan in use, priced as the two policies are",
    "saving_against_today": "What that policy saves against it, or below 0 loses",
    "saving": "How much less policy n+1 costs than policy n, each with its installments as shown",
    "saving_percent": "The paper's percentage: the saving, of the n+1 cost beyond production",
    "saving_percent_of_total": "The saving, in % of the total cost of policy n",
    "saving_without_early": "Where the installments entered, with no early shipment, cost less "
    "than that policy: how much",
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


def _headers_with_time_unit(plan: TablePlan) -> dict[str, str]:
    """A table without a time unit is read as yearly, so any other must stay with its numbers."""
    time = plan.units.time_unit
    headers = {name: f"{name} (per {time})" for name in PER_TIME if time != DEFAULT_UNITS.time_unit}
    if time != DEFAULT_UNITS.time_unit:
        headers["max_cycle_time"] = f"max_cycle_time ({time}s)"
    return headers | ({SETUP_TIME: f"{SETUP_TIME} ({time}s)"} if plan.line else {})


def write_plan(plan: TablePlan, path: Path, picture: bytes | None = None) -> None:
    """Write the plan in the format that the path's extension names.

    In a workbook, a line's plan gets its timeline too, with the PNG `picture` beside it.
    """
    frame = plan.frame.rename(columns=_headers_with_time_unit(plan))
    if check_format(path) != ".xlsx":
        write_table(frame, path)
        return
    about = [("Answer", sentence) for sentence in summary.lead_sentences(plan)]
    meanings = {name: _meaning(name, plan.units) for name in plan.results}
    about += meanings.items()
    about += [("Note", note) for note in (*plan.doubts, *plan.notes)]
    formats = dict.fromkeys((*RATES, *FRACTIONS, "line_load", "overrun_chance"), "0.0#%")
    formats |= dict.fromkeys(("cycle_days", "best_cycle_days"), "#,##0.0")
    formats |= {
        name: "#,##0" for name in _WHOLE if name in plan.results and frame[name].min() >= 100
    }
    sheets = {"Plan": frame}
    if plan.best:
        table = plan.best.one_row_each(plan.best.ranked[:_MOST_RECOMMENDED])
        for name in filter(_DESCRIPTION.search, plan.passed_through):
            if name in frame and name not in table:
                table.insert(1, name, frame[name].to_numpy()[plan.best.ranked[: len(table)]])
                break
        sheets[_RECOMMENDATION] = table
        sizes = table.select_dtypes("number").abs().replace(0, float("nan")).median()
        formats |= dict.fromkeys(
            sizes.index[(sizes >= 100) | sizes.index.str.contains("Items")], "#,##0"
        )
        if len(table) < len(frame):
            about.append(
                ("Note", f"The sheet {_RECOMMENDATION} has the first {len(table):,} products.")
            )
    if plan.line:
        sheets["Timeline"] = line_timeline(plan.frame)
        formats |= {"items": "#,##0"} if sheets["Timeline"]["items"].min() >= 10 else {}
    formats |= dict.fromkeys(plan.passed_through, "General")
    sheets["About"] = pd.DataFrame(about, columns=["Column", "Meaning"])
    pictures = {"Timeline": picture} if picture else {}
    # Programs read the first sheet, so the one for people opens without being first.
    write_workbook(sheets, path, formats, pictures, opens_at=_RECOMMENDATION, header_notes=meanings)
