"""Warns of rows that an unused column marks as withdrawn or unfinished."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sensitivity.formatting import format_count, format_first_few
from sensitivity.io.tables.table import Table
from sensitivity.numerals import TRUTH_WORDS

_JUDGED_COLUMNS = 100
_MOST_STATES = 30  # the distinct cells of a column that are looked at
_WITHDRAWN = re.compile(
    r"(?i)\W*(cancel+ed|void(ed)?|deleted|reversed|storn\w+|annul\w+|anulad.|invalid|duplicate|"
    r"obsolete|discontinued|inactive|inaktiv|gelöscht|phased? ?out|eol$)\b"
)
# In a cell these words may be the verdict on a lot, but as a header they flag rows.
_BLOCKED_HEADER = re.compile(r"(?i)(\w+ )?(blocked|stopped|gesperrt|deletion|exclude)")
_STATUS_HEADER = re.compile(r"(?i)(\w+[ _]?)?(status|state|statut|estado|stato)\W*")


def status_warnings(
    table: Table, unused: Sequence[int], settled: re.Pattern[str] | None = None
) -> Iterator[str]:
    """A warning for each unused column which says that some rows should not count.

    Args:
        settled: Matches the states of a finished record. If it is given, any other state in a
            status column is warned of, unless all rows have the same one.
    """
    for column in unused[:_JUDGED_COLUMNS]:
        if states := _suspect_states(table, column, settled):
            rows = np.flatnonzero(table.cells[column].isin(states)).tolist()
            quoted = format_first_few((repr(state[:60]) for state in states), len(states), most=4)
            yield (
                f"{table.quote_header(column)} says {quoted} in {format_count(len(rows), 'row')}, "
                f"first in {table.location(rows[0])}, but every row was counted. Delete the rows "
                "that should not count, or else that column."
            )


def _suspect_states(table: Table, column: int, settled: re.Pattern[str] | None) -> list[str]:
    """The distinct texts of a column that mark a row as withdrawn or unfinished."""
    cells = table.cells[column][~table.blank_mask(column)]
    if cells.empty or not isinstance(cells.iloc[0], str):
        return []
    header = str(table.headers[column])[:200]
    states = [cell for cell in cells.unique()[: _MOST_STATES + 1] if isinstance(cell, str)]
    if _WITHDRAWN.match(header) or _BLOCKED_HEADER.match(header):  # its cells say yes or no
        return [state for state in states if TRUTH_WORDS.get(state.casefold())]
    if settled and len(states) > 1 and _STATUS_HEADER.fullmatch(header):
        return [state for state in states if not settled.fullmatch(state)]
    return [state for state in states if _WITHDRAWN.match(state)]
