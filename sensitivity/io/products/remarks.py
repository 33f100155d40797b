"""Free text beside the numbers, which may give one row a unit or a period of its own."""

import re
from collections.abc import Iterator

import numpy as np

from sensitivity.io.tables import periods, units
from sensitivity.io.tables.table import Table

_JUDGED_COLUMNS, _JUDGED_CELLS = 500, 50
_REMARKS = re.compile(r"(?i)comment|note|remark|bemerk|hinweis|observa|opmerk|info")
_A_RATIO = re.compile(r"(?i)\bper (month|week|quarter|1,?000?)\b|\bin thousands\b")
_AN_AMOUNT = re.compile(r"(?i)demand|volume|usage|sales|qty|quantit|cost|price|rate|figure")


def remark_warnings(table: Table, unused: list[int]) -> Iterator[str]:
    """A sentence for each column of free text that seems to do so."""
    for at in unused[:_JUDGED_COLUMNS]:
        is_for_remarks = _REMARKS.search(str(table.headers[at])[:200])
        cells = table.cells[at] if is_for_remarks else table.cells[at].head(_JUDGED_CELLS)
        texts = {cell for cell in cells.tolist() if isinstance(cell, str) and " " in cell}
        odd = {text for text in texts if text.count(" ") > 1 and _A_RATIO.search(text[:200])}
        if is_for_remarks:
            odd |= {text for text in texts if _speaks_of_units(text[:200])}
        if odd:
            rows = np.flatnonzero(table.cells[at].isin(odd)).tolist()
            yield (
                f"{table.header(at)} says {table.shown(rows[0], at)} in "
                f"{table.named(rows[:1], 1)}{' and the like in others' * (len(rows) > 1)}, but "
                "units are read only from headers. Bring such rows to the headers' units. If "
                f"they are in those, give {table.options.mapping(table.headers[at], 'ignore')}."
            )


def _speaks_of_units(remark: str) -> bool:
    names_a_number = _AN_AMOUNT.search(remark) is not None
    has_a_unit = units.counted_in(remark) or units.currencies(remark) or periods.periods_in(remark)
    return units.scales_numbers(remark) or (names_a_number and bool(has_a_unit))
