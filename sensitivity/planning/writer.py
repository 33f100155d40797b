"""Writes a plan to a file. A workbook also gets sheets that are meant for people to read."""

import math
import re
from pathlib import Path

import pandas as pd

from sensitivity.io.products.conversion import PER_TIME_INPUTS
from sensitivity.io.products.inputs import DEFECT_RATE_INPUTS
from sensitivity.io.products.vocabulary import SETUP_TIME
from sensitivity.io.tables.workbooks.xlsx_writer import write_workbook
from sensitivity.io.tables.writer import check_table_format, write_table
from sensitivity.model.epq.parameters import SCRAP_SHARES
from sensitivity.model.epq.plans.limits import DURATION_LIMITS
from sensitivity.model.units import DEFAULT_UNITS
from sensitivity.planning.table_plan import TablePlan
from sensitivity.planning.timeline import line_timeline
from sensitivity.planning.wording.column_meanings import explain_column
from sensitivity.planning.wording.recommended import RecommendedPlans
from sensitivity.planning.wording.summary import lead_sentences

_RECOMMENDATION_SHEET = "Recommendation"
_TIMELINE_SHEET = "Timeline"
_MOST_RECOMMENDED = 5000  # products on the sheet of recommendations, which is for reading
_DESCRIPTION_HEADER = re.compile(r"(?i)descr|bezeichnung|désignation|kurztext")

_WHOLE_FORMAT = "#,##0"
_SHOWN_WHOLE_FROM = 100  # the decimals of smaller numbers still matter
_SHIPMENTS_SHOWN_WHOLE_FROM = 10
_SHARE_COLUMNS = (*DEFECT_RATE_INPUTS, *SCRAP_SHARES, "line_load", "overrun_chance")
_DAY_COLUMNS = ("cycle_days", "best_cycle_days")
_ITEM_COLUMNS = (
    "recommended_lot_size",
    "items_delivered",
    "early_shipment_items",
    "lot_size_n",
    "lot_size_n_plus_1",
    "lot_size_without_early",
)


def write_plan(plan: TablePlan, path: Path, picture: bytes | None = None) -> None:
    """Write the plan in the format that the path's extension names.

    In a workbook, a line's plan gets its timeline too, with the PNG `picture` beside it.
    """
    frame = plan.frame.rename(columns=_headers_with_time_unit(plan))
    if check_table_format(path) == ".xlsx":
        _write_plan_workbook(plan, frame, path, picture)
    else:
        write_table(frame, path)


def _headers_with_time_unit(plan: TablePlan) -> dict[str, str]:
    """New headers for the columns whose time unit must stay with their numbers.

    A written plan can be planned again, and a table without a time unit is read as yearly.
    """
    time_unit = plan.units.time_unit
    headers = {}
    if time_unit != DEFAULT_UNITS.time_unit:
        headers = {name: f"{name} (per {time_unit})" for name in PER_TIME_INPUTS}
        headers |= {name: f"{name} ({time_unit}s)" for name in DURATION_LIMITS}
    if plan.line:
        headers[SETUP_TIME] = f"{SETUP_TIME} ({time_unit}s)"
    return headers


def _write_plan_workbook(
    plan: TablePlan, frame: pd.DataFrame, path: Path, picture: bytes | None
) -> None:
    sheets = {"Plan": frame}
    formats = _plan_formats(plan)
    if plan.recommended:
        recommendations = _recommendation_sheet(plan.recommended, frame, plan.passed_through)
        sheets[_RECOMMENDATION_SHEET] = recommendations
        formats |= _recommendation_formats(recommendations)
    if plan.line:
        timeline = line_timeline(plan.frame)
        sheets[_TIMELINE_SHEET] = timeline
        if timeline["items"].min() >= _SHIPMENTS_SHOWN_WHOLE_FROM:
            formats["items"] = _WHOLE_FORMAT
    formats |= dict.fromkeys(plan.passed_through, "General")

    meanings = {name: explain_column(name, plan.units) for name in plan.result_columns}
    sheets["About"] = _about_sheet(plan, meanings)
    pictures = {_TIMELINE_SHEET: picture} if picture else {}
    # Programs read the first sheet, so the one for people opens without being first.
    write_workbook(
        sheets, path, formats, pictures, opens_at=_RECOMMENDATION_SHEET, header_notes=meanings
    )


def _plan_formats(plan: TablePlan) -> dict[str, str]:
    """The number formats of the plan's own columns."""
    formats = dict.fromkeys(_SHARE_COLUMNS, "0.0#%") | dict.fromkeys(_DAY_COLUMNS, "#,##0.0")
    for name in _ITEM_COLUMNS:
        if name in plan.result_columns and plan.frame[name].min() >= _SHOWN_WHOLE_FROM:
            formats[name] = _WHOLE_FORMAT
    return formats


def _recommendation_sheet(
    recommended: RecommendedPlans, frame: pd.DataFrame, passed_through: list[str]
) -> pd.DataFrame:
    """The products with the largest savings, each with its description if the table has one."""
    rows = recommended.ranked_rows[:_MOST_RECOMMENDED]
    sheet = recommended.spreadsheet_table(rows)
    for header in filter(_DESCRIPTION_HEADER.search, passed_through):
        if header in frame and header not in sheet:
            sheet.insert(1, header, frame[header].to_numpy()[rows])
            break
    return sheet


def _recommendation_formats(sheet: pd.DataFrame) -> dict[str, str]:
    """Show without decimals the columns that count items, and those that are mostly large."""
    typical_sizes = sheet.select_dtypes("number").abs().replace(0, math.nan).median()
    return {
        header: _WHOLE_FORMAT
        for header, size in typical_sizes.items()
        if size >= _SHOWN_WHOLE_FROM or "Items" in header
    }


def _about_sheet(plan: TablePlan, meanings: dict[str, str]) -> pd.DataFrame:
    """The answer, the meaning of each result column, and the warnings and notes."""
    notes = [*plan.warnings, *plan.notes]
    if plan.recommended and len(plan.frame) > _MOST_RECOMMENDED:
        notes.append(
            f"The sheet {_RECOMMENDATION_SHEET} has the first {_MOST_RECOMMENDED:,} products."
        )
    rows = [("Answer", sentence) for sentence in lead_sentences(plan)]
    rows += meanings.items()
    rows += [("Note", note) for note in notes]
    return pd.DataFrame(rows, columns=["Column", "Meaning"])
