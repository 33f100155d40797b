"""Rows that an unused column marks as withdrawn or unfinished."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from sensitivity.formatting import counted, first_few
from sensitivity.io.tables.table import Table
from sensitivity.numerals import TRUTHS

_JUDGED_COLUMNS, _MOST_STATES = 100, 30
_WITHDRAWN = re.compile(
    r"(?i)\W*(cancel+ed|void(ed)?|deleted|reversed|storn\w+|annul\w+|anulad.|invalid|duplicate|"
    r"obsolete|discontinued|inactive|inaktiv|gelöscht|phased? ?out|eol$)\b"
)
# As a cell these may be the verdict on a lot, but as a header they flag rows.
_BARRED = re.compile(r"(?i)(\w+ )?(blocked|stopped|gesperrt|deletion|exclude)")
_STATUS = re.compile(r"(?i)(\w+[ _]?)?(status|state|statut|estado|stato)\W*")


def status_warnings(
    table: Table, unused: Sequence[int], settled: re.Pattern[str] | None = None
) -> Iterator[str]:
    """A sentence for each such column.

    Args:
        settled: If given, a column of differing states may hold only these.
    """
    for at in unused[:_JUDGED_COLUMNS]:
        cells = table.cells[at][~table.blanks(at)]
        if not len(cells) or not isinstance(cells.iloc[0], str):
            continue
        header = str(table.headers[at])[:200]
        states = [cell for cell in cells.unique()[: _MOST_STATES + 1] if isinstance(cell, str)]
        odd = [state for state in states if _WITHDRAWN.match(state)]
        if _WITHDRAWN.match(header) or _BARRED.match(header):
            odd = [state for state in states if TRUTHS.get(state.casefold())]
        elif settled and len(states) > 1 and _STATUS.fullmatch(header):
            odd = [state for state in states if not settled.fullmatch(state)]
        if odd:
            rows = np.flatnonzero(table.cells[at].isin(odd)).tolist()
            quoted = first_few((repr(state[:60]) for state in odd), len(odd), 4)
            yield (
                f"{table.header(at)} says {quoted} in {counted(len(rows), 'row')}, first in "
                f"{table.place(rows[0])}, but every row was counted. Delete the rows that should "
                "not count, or else that column."
            )
