"""A plan as a file. A workbook also gets a sheet that explains it."""

from pathlib import Path

import pandas as pd

from sensitivity.formatting import listed
from sensitivity.model.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.parameters import PARAMETERS
from sensitivity.model.units import DEFAULT_UNITS
from sensitivity.planning.plan import Plan
from sensitivity.planning.products import SHARES
from sensitivity.tables.writer import check_format, write_table, write_workbook

INDEPENDENT = "Each product is planned on its own: shared machines and trucks are not weighed."

_STATUSES = ", ".join(
    f"{code} {words.replace('_', ' ')}" for code, words in STATUS_MEANINGS.items()
)
_MEANINGS = {
    "policy": "The cheaper feasible policy. n_plus_1 adds an early shipment to n",
    "recommended_lot_size": "Lot size of that policy (items)",
    "recommended_installments": "Its installments, without the early shipment",
    "cycle_days": "Calendar days from one of its lots to the next",
    "status": _STATUSES,
    "reason": "Why a policy is not feasible, and what would mend it",
}
_WHOLE = ("recommended_lot_size", "lot_size_n", "lot_size_n_plus_1")


def remarks(plan: Plan) -> list[str]:
    """What a reader must know in order to trust the plan."""
    notes = list(plan.notes)
    if plan.supplied:
        notes.append(f"From the study: {listed(plan.supplied)}.")
    if plan.passed_through:
        notes.append(f"Not used, and passed through: {listed(map(repr, plan.passed_through))}.")
    return [*notes, INDEPENDENT]


def _headers_with_time_unit(plan: Plan) -> dict[str, str]:
    """A table without a time unit is read as yearly, so any other must stay with its numbers."""
    if plan.units.time_unit == DEFAULT_UNITS.time_unit:
        return {}
    timed = (name for name, each in PARAMETERS.items() if "{time}" in each.unit_template)
    return {name: f"{name} (per {plan.units.time_unit})" for name in timed}


def write_plan(plan: Plan, path: Path) -> None:
    """Write the plan in the format that the path's extension names."""
    frame = plan.frame.rename(columns=_headers_with_time_unit(plan))
    if check_format(path) != ".xlsx":
        write_table(frame, path)
        return
    about = [
        (name, _MEANINGS.get(name) or OUTPUTS[name].caption(plan.units)) for name in plan.results
    ] + [("Note", note) for note in remarks(plan)]
    formats = dict.fromkeys(SHARES, "0.0#%") | {"cycle_days": "#,##0.0"}
    formats |= {name: "#,##0" for name in _WHOLE if plan.frame[name].min() >= 100}
    formats |= dict.fromkeys(plan.passed_through, "General")
    sheets = {"Plan": frame, "About": pd.DataFrame(about, columns=["Column", "Meaning"])}
    write_workbook(sheets, path, formats)
