"""Finds the header in a grid of cells, as a person would.

The header may lie under titles, take several rows, have its units in a row of their own, or run
down the first column. The row with the most recognised headers is the main one. Neighbouring rows
are then joined to it for as long as they add units or groups.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sensitivity.io.tables.months import read_month
from sensitivity.io.tables.periods import states_a_period_or_scale
from sensitivity.io.tables.table import Cells, cell_text
from sensitivity.io.tables.units import has_only_unit_words, is_unit, scales_numbers
from sensitivity.numerals import NOT_A_NUMERAL, read_numeral

# Gives what a header stands for, or None if it means nothing to the caller.
Recogniser: TypeAlias = Callable[[str], str | None]

SEARCHED_ROWS = 100  # the header must lie within so many first rows
JUDGED_COLUMNS = 256  # enough to tell which row is the header
_SEARCHED_COLUMNS = 10  # a header that runs down a column must lie within so many
_MOST_HEADER_ROWS = 4

_ROW_LABEL = re.compile(r"(units?( of measure)?|uom|einheit|symbol):?", re.IGNORECASE)
_ROW_OF_SUMS = re.compile(r"(?i)\W*total\W+\d[\W\d]*")  # no header, though "Total" can be one
_YEAR = re.compile(r"20\d\d")
_MONTH_AND_YEAR = re.compile(r"(0\d|1[012])\.20\d\d")
_COST_GROUP = re.compile(r"(?i)\bcosts?\b")


class HeaderLayout(NamedTuple):
    """Where a grid's header lies, and what it says."""

    headers: list[str]
    rows: range  # the rows that it takes, counted after any transposing
    recognised: int  # how many different things its headers stand for
    is_transposed: bool = False  # whether it runs down a column

    @property
    def score(self) -> tuple[int, int]:
        """Ranks rival layouts: first by what is recognised, then by how many headers are text."""
        texts = sum(not is_number(header) for header in self.headers if header)
        return self.recognised, texts


def find_header(first_rows: Cells, recognise: Recogniser) -> HeaderLayout:
    """Find the header in a grid's first rows, where merged text fills all cells that it covers."""
    if not first_rows.size:
        return HeaderLayout([], range(1), 0)
    upright = _find_header_rows(first_rows, recognise)
    # Products may be called C, K or P, which are symbols too. So words count before symbols.
    upright_words = _count_recognised_words(upright, recognise)
    if upright_words >= 2:
        return upright

    transposed = _find_header_rows(first_rows.T[:_SEARCHED_COLUMNS], recognise)
    recognises_more = transposed.recognised > max(1, upright.recognised)
    leaves_records = transposed.rows.stop < first_rows.shape[1]
    known = [header for header in transposed.headers[:JUDGED_COLUMNS] if recognise(header)]
    is_repetitive = len(known) > 2 * len(set(known))  # PASS, PASS, FAIL are results, not headers
    if not recognises_more or not leaves_records or is_repetitive:
        return upright

    has_numbers = any(is_number(header) for header in upright.headers if header)
    upright_is_values = has_numbers and not upright_words
    if upright_is_values or _count_recognised_words(transposed, recognise) > 1:
        return transposed._replace(is_transposed=True)
    return upright


def is_number(cell: object) -> bool:
    """Whether a cell is a numeral, or anything other than text."""
    return not isinstance(cell, str) or read_numeral(cell) is not NOT_A_NUMERAL


def _is_value(text: str) -> bool:
    """Whether a text is a number, and not a month such as 01.2027 that only looks like one."""
    return is_number(text) and not _MONTH_AND_YEAR.fullmatch(text)


def _meanings(headers: Sequence[str], recognise: Recogniser) -> set[str | None]:
    """The different things that these headers stand for."""
    return set(map(recognise, headers[:JUDGED_COLUMNS])) - {None}


def _count_recognised_words(layout: HeaderLayout, recognise: Recogniser) -> int:
    """How many things are recognised by headers that are too long to be mere symbols."""
    words = [header for header in layout.headers if len(header) > 2]
    return len(_meanings(words, recognise))


def _first_filled(texts: list[str]) -> int:
    return next((column for column, text in enumerate(texts) if text), 0)


def _find_header_rows(grid: Cells, recognise: Recogniser) -> HeaderLayout:
    """Find the main row, and join neighbouring rows to it; the one below is tried first."""
    main = _find_main_row(grid, recognise)
    headers = list(map(cell_text, grid[main]))
    top, stop = main, main + 1
    while stop - top < _MOST_HEADER_ROWS:
        joined = None
        if _may_continue_header(grid[stop:], headers, recognise):
            joined = _join_row(headers, grid[stop], grid[main], recognise, is_above=False)
        if joined:
            stop += 1
        elif top > 0:
            joined = _join_row(headers, grid[top - 1], grid[main], recognise, is_above=True)
            if joined:
                top -= 1
        if not joined:
            break
        headers = joined
    return HeaderLayout(headers, range(top, stop), len(_meanings(headers, recognise)))


def _find_main_row(grid: Cells, recognise: Recogniser) -> int:
    """The first row with the most recognised headers or, failing any, with the most texts."""
    main = 0
    main_recognised = 0
    main_texts = -1
    for position, row in enumerate(grid[:, :JUDGED_COLUMNS]):
        if not (row != "").any():
            continue
        if main_texts > 0 and _ROW_OF_SUMS.fullmatch(" ".join(map(cell_text, row))[:200]):
            continue
        texts = {cell for cell in row if cell != "" and not is_number(cell)}
        recognised = len(_meanings(list(texts), recognise))
        if recognised > main_recognised or (not main_recognised and len(texts) > main_texts):
            main = position
            main_recognised = recognised
            main_texts = len(texts)
    return main


def _may_continue_header(rows: Cells, headers: list[str], recognise: Recogniser) -> bool:
    """Whether the first of `rows` lacks a record's name, and has words that stand over numbers."""
    if not len(rows):
        return False
    first = _first_filled(headers)
    label = cell_text(rows[0, first])
    is_part_of_header = len(label) > 1 and any(map(recognise, (label, f"{headers[first]} {label}")))
    lacks_a_name = (
        label in ("", "-", headers[first])
        or _ROW_LABEL.fullmatch(label)
        or is_unit(label)
        or is_part_of_header
    )
    if not lacks_a_name:
        return False
    texts = map(cell_text, rows[0, :JUDGED_COLUMNS])
    word_columns = [
        column
        for column, text in enumerate(texts)
        if text and (not _is_value(text) or _YEAR.fullmatch(text))
    ]
    cells_below = rows[1:_MOST_HEADER_ROWS, word_columns]
    return any(map(is_number, cells_below.flat))


def _join_row(
    headers: list[str], row: Cells, main_row: Cells, recognise: Recogniser, *, is_above: bool
) -> list[str] | None:
    """The headers with what a neighbouring row adds. None if that row is no part of the header."""
    texts = list(map(cell_text, row))
    filled = [text for text in texts[:JUDGED_COLUMNS] if text]
    first = _first_filled(headers)
    # A header that is merged over both rows shows that they belong together.
    equal_cells = row[:JUDGED_COLUMNS][(row == main_row)[:JUDGED_COLUMNS]]
    shares_a_header = any(map(recognise, equal_cells))
    is_one_text_at_the_left = len(set(filled)) == 1 and any(texts[: first + 1])
    is_title = is_one_text_at_the_left and (is_above or len(headers) > 1)
    if not filled or is_title:
        return None
    if any(map(_is_value, filled)) and not shares_a_header:
        return None
    if np.array_equal(row, main_row):
        return headers

    pairs = list(zip(headers, texts, strict=True))
    new_pairs = [(header, text) for header, text in pairs if text not in ("", header)]
    new_pairs = new_pairs[:JUDGED_COLUMNS]
    new_texts = [text for _, text in new_pairs]

    # The row may hold units. "Costs in k€" above several headers is a group, though it has one.
    has_units = any(is_unit(text) and not _ROW_LABEL.fullmatch(text) for text in new_texts)
    is_cost_group = is_above and any(map(_COST_GROUP.search, new_texts))
    is_half_units = 2 * sum(map(has_only_unit_words, new_texts)) >= len(new_texts)
    if has_units and is_half_units and not is_cost_group:
        if _ROW_LABEL.fullmatch(texts[first]):
            texts[first] = ""
        return list(map(_with_unit, headers, texts))

    # It may be one of two levels, such as Cost over Setup and Shipment, or Demand over months.
    upper, lower = (texts, headers) if is_above else (headers, texts)
    stacked = _stack_rows(upper, lower, recognise)
    is_of_months = not is_above and _is_mostly([bool(read_month(text)) for text in new_texts])
    before = _meanings(headers, recognise)
    after = _meanings(stacked, recognise)
    means_more = len(after) >= len(before) and after != before
    if shares_a_header or (has_units and is_cost_group) or is_of_months or means_more:
        return stacked

    # It may hold symbols, which only repeat the headers. A unit among them stays with its header.
    if not is_above and _is_mostly([_adds_nothing(*pair, recognise) for pair in new_pairs]):
        return [
            _with_unit(header, text) if scales_numbers(text) else header for header, text in pairs
        ]
    return None


def _is_mostly(verdicts: list[bool]) -> bool:
    """Whether there are several verdicts, and more than half of them are true."""
    return len(verdicts) > 1 and 2 * sum(verdicts) > len(verdicts)


def _adds_nothing(header: str, text: str, recognise: Recogniser) -> bool:
    """Whether the text below a header is only a unit, or stands for the same thing."""
    return has_only_unit_words(text) or recognise(text) == (recognise(header) or "")


def _stack_rows(upper: list[str], lower: list[str], recognise: Recogniser) -> list[str]:
    """Make one header for each column from a row of groups and the row below it."""
    groups = _spread_groups(upper, lower, recognise)
    return [_stack(group, header, recognise) for group, header in zip(groups, lower, strict=True)]


def _spread_groups(upper: list[str], lower: list[str], recognise: Recogniser) -> list[str]:
    """The group above each column.

    A text file has lost its merged cells, so a group stands only over its first column. It is
    carried on to the right, over the headers that seem to need it.
    """
    meaning_counts = Counter(map(recognise, lower[:JUDGED_COLUMNS]))
    # If ungrouped headers stand in the upper row, then all in the lower row belong to a group.
    all_are_grouped = _first_filled(upper) < _first_filled(lower)

    def needs_group(header: str, group: str) -> bool:
        meaning = recognise(header)
        if meaning is None or meaning_counts[meaning] > 1:
            return True
        # "Costs" goes on over "Shipment cost", and "Current" over any header.
        noun = group.casefold().partition(" ")[0].removesuffix("s")
        return noun in f"{header} current".casefold()

    groups = []
    group = ""
    for above, header in zip(upper, lower, strict=True):
        if above:
            group = above
        elif group and not (header and (all_are_grouped or needs_group(header, group))):
            group = ""
        groups.append(group)
        if not header:  # what stands over an empty cell is a header itself, and no group
            group = ""
    return groups


def _stack(group: str, header: str, recognise: Recogniser) -> str:
    """Join a group and the header below it, such as 'Setup Cost' from Cost over Setup."""
    if not (group and header) or group == header:
        return group or header
    for joined in (f"{group} {header}", f"{header} {group}"):
        if recognise(joined):
            return joined
    with_group = _with_unit(header, group)
    if recognise(header):
        group_must_stay = recognise(with_group) or states_a_period_or_scale(group)
        return with_group if group_must_stay else header
    if recognise(group):
        return _with_unit(group, header)
    return with_group


def _with_unit(header: str, unit: str) -> str:
    """The header with a unit behind it in brackets, unless that unit says nothing."""
    without_brackets = re.sub(r"[()\[\]{}]", " ", unit)
    unit = " ".join(without_brackets.split())
    if header and unit.strip("-–") and unit != header:
        return f"{header} ({unit})"
    return header
