"""Warns of free text beside the numbers that may give one row a unit or a period of its own."""

import re
from collections.abc import Iterator

import numpy as np

from sensitivity.io.products.header_meanings import IGNORE
from sensitivity.io.products.unused_columns import MOST_EXAMINED_CELLS, MOST_EXAMINED_COLUMNS
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import clip_header
from sensitivity.io.tables.table import Table

_LONGEST_EXAMINED_TEXT = 200
_COMMENT_HEADER = re.compile(  # "Notes", "Bemerkung"
    r"(?i)comment|note|remark|bemerk|hinweis|observa|opmerk|info"
)
_STATES_A_SCALE = re.compile(  # "priced per 1000 labels"
    r"(?i)\bper (month|week|quarter|1,?000?)\b|\bin thousands\b"
)
_NAMES_AN_AMOUNT = re.compile(  # "sales for 6 months only"
    r"(?i)demand|volume|usage|sales|qty|quantit|cost|price|rate|figure"
)


def free_text_warnings(table: Table, unused: list[int]) -> Iterator[str]:
    """A warning for each unused column whose text seems to state a unit or a period."""
    for position in unused[:MOST_EXAMINED_COLUMNS]:
        texts = _texts_about_units(table, position)
        if not texts:
            continue
        rows = np.flatnonzero(table.cells[position].isin(texts)).tolist()
        and_others = " and the like in others" if len(rows) > 1 else ""
        yield (
            f"{table.quote_header(position)} says {table.quote_cell(rows[0], position)} in "
            f"{table.list_rows(rows[:1], 1)}{and_others}, but units are read only from headers. "
            "Bring such rows to the headers' units. If they are in those, give "
            f"{table.options.spell_column_option(table.headers[position], IGNORE)}."
        )


def _texts_about_units(table: Table, position: int) -> set[str]:
    """The cells that speak of units. A column of comments is searched whole, and more loosely."""
    holds_comments = _COMMENT_HEADER.search(clip_header(table.headers[position]))
    cells = table.cells[position]
    if not holds_comments:
        cells = cells.head(MOST_EXAMINED_CELLS)
    texts = {cell for cell in cells.tolist() if isinstance(cell, str) and " " in cell}
    about_units = set(filter(_is_sentence_with_scale, texts))
    if holds_comments:
        about_units.update(filter(_speaks_of_units, texts))
    return about_units


def _is_sentence_with_scale(text: str) -> bool:
    has_three_words = text.count(" ") > 1
    return has_three_words and _STATES_A_SCALE.search(text[:_LONGEST_EXAMINED_TEXT]) is not None


def _speaks_of_units(comment: str) -> bool:
    comment = comment[:_LONGEST_EXAMINED_TEXT]
    if units.scales_numbers(comment):
        return True
    if not _NAMES_AN_AMOUNT.search(comment):
        return False
    return bool(
        units.measure_in(comment) or units.currencies(comment) or periods.quote_periods(comment)
    )
