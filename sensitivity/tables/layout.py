"""Finds the header in a grid of cells, as a person would.

It may lie under titles, take several rows, have its units in a row of their own, or run down the
first column.
"""

import re
from collections import Counter
from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np

from sensitivity.tables.numerals import NOT_A_NUMERAL, read_numeral
from sensitivity.tables.table import Cells, cell_text
from sensitivity.tables.units import has_only_unit_words, is_unit, scales_numbers

# What a header stands for, or None if it means nothing to the caller.
Recogniser: TypeAlias = Callable[[str], str | None]

HEADER_WITHIN = 100  # rows
_JUDGED_COLUMNS = 256  # enough to tell which row is the header
_NAMES_WITHIN = 10  # columns, where the names run down one
_MOST_ROWS = 4
_UNITS_LABEL = re.compile(r"(units?( of measure)?|uom|einheit):?", re.IGNORECASE)


class Header(NamedTuple):
    """`rows` are those that it takes. If it lies `across`, they count in the turned grid."""

    names: list[str]
    rows: range
    known: int  # how many different things its names stand for
    across: bool = False

    @property
    def merit(self) -> tuple[int, int]:
        return self.known, sum(not is_number(name) for name in self.names if name)


def find_header(start: Cells, recognise: Recogniser) -> Header:
    """`start` holds the first rows, with merged text in all the cells that it covers."""
    usual = _find(start, recognise)
    # Products may be called C, K or P, which are symbols too.
    if len(_meanings([name for name in usual.names if len(name) > 2], recognise)) < 2:
        turned = _find(start.T[:_NAMES_WITHIN], recognise)
        if turned.known > max(1, usual.known) and turned.rows.stop < start.shape[1]:
            return turned._replace(across=True)
    return usual


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or read_numeral(cell) is not NOT_A_NUMERAL


def _find(start: Cells, recognise: Recogniser) -> Header:
    best, main = (0, -1), 0
    for place, row in enumerate(start[:, :_JUDGED_COLUMNS]):
        texts = {cell for cell in row if cell != "" and not is_number(cell)}
        known = len(_meanings(list(texts), recognise))
        if (row != "").any() and (known > best[0] or (not best[0] and len(texts) > best[1])):
            best, main = (known, len(texts)), place
    if not start.size:
        return Header([], range(1), 0)

    names, rows = list(map(cell_text, start[main])), range(main, main + 1)
    while len(rows) < _MOST_ROWS:
        for place in (rows.stop, rows.start - 1):
            may_belong = place >= 0 if place < main else _heads_numbers(start[place:])
            if may_belong and (
                joined := _joined(names, start[place], place < main, start[main], recognise)
            ):
                names, rows = joined, range(min(place, rows.start), max(place + 1, rows.stop))
                break
        else:
            break
    return Header(names, rows, len(_meanings(names, recognise)))


def _heads_numbers(rows: Cells) -> bool:
    """Whether numbers follow under the first row's cells, unlike in a list of Pass and Fail."""
    texts, *below = rows[:_MOST_ROWS, :_JUDGED_COLUMNS] if len(rows) else [()]
    under_words = [at for at, cell in enumerate(texts) if cell != "" and not is_number(cell)]
    under_years = [at for at, cell in enumerate(texts) if re.fullmatch(r"20\d\d", cell_text(cell))]
    return any(is_number(row[at]) for row in below for at in (*under_words, *under_years))


def _meanings(names: Sequence[str], recognise: Recogniser) -> set[str | None]:
    return set(map(recognise, names[:_JUDGED_COLUMNS])) - {None}


def _joined(
    names: list[str], row: Cells, is_above: bool, main: Cells, recognise: Recogniser
) -> list[str] | None:
    """The names with what a neighbouring row adds to them, if that row belongs to the header."""
    texts = list(map(cell_text, row))
    filled = [text for text in texts[:_JUDGED_COLUMNS] if text]
    first = next((at for at, name in enumerate(names) if name), 0)
    shares_a_cell = any(map(recognise, row[:_JUDGED_COLUMNS][(row == main)[:_JUDGED_COLUMNS]]))
    is_title = len(set(filled)) == 1 and any(texts[: first + 1]) and (is_above or len(names) > 1)
    if not filled or is_title or (any(map(is_number, filled)) and not shares_a_cell):
        return None
    if np.array_equal(row, main):
        return names

    upper, lower = (texts, names) if is_above else (names, texts)
    groups = _groups(upper, lower, recognise)
    stacked = [_stacked(*pair, recognise) for pair in zip(groups, lower, strict=True)]
    before, after = _meanings(names, recognise), _meanings(stacked, recognise)
    if len(after) > len(before):
        return stacked
    own = [(name, text) for name, text in zip(names, texts, strict=True) if text not in ("", name)]
    judged = [text for _, text in own[:_JUDGED_COLUMNS]]
    is_group = is_above and any(re.search(r"(?i)\bcosts?\b", text) for text in judged)
    if (
        not is_group
        and any(map(is_unit, judged))
        and 2 * sum(map(has_only_unit_words, judged)) >= len(judged)
    ):
        texts[first] = "" if _UNITS_LABEL.fullmatch(texts[first]) else texts[first]
        return list(map(_with_unit, names, texts))
    states_units = (
        is_above and texts[first] in ("", names[first]) and any(map(scales_numbers, judged))
    )
    if shares_a_cell or states_units or (len(after) == len(before) and after != before):
        return stacked
    symbols = sum(
        recognise(text) == (recognise(name) or "") for name, text in own[:_JUDGED_COLUMNS]
    )
    return names if 2 * symbols > len(judged) > 1 else None


def _groups(upper: list[str], lower: list[str], recognise: Recogniser) -> list[str]:
    """A text file has lost its merges: a group goes on over the names that seem to need it."""
    meanings = Counter(map(recognise, lower[:_JUDGED_COLUMNS]))
    groups, group = [], ""
    for above, name in zip(upper, lower, strict=True):
        meaning = recognise(name) if group and not above else None
        noun = group.casefold().partition(" ")[0].removesuffix("s")
        goes_on = name and (meaning is None or meanings[meaning] > 1 or noun in name.casefold())
        group = above or (group if goes_on else "")
        groups.append(group)
        group = group if name else ""
    return groups


def _stacked(group: str, name: str, recognise: Recogniser) -> str:
    """'Setup Cost' from Cost over Setup."""
    if not (group and name) or group == name:
        return group or name
    for joined in (f"{group} {name}", f"{name} {group}"):
        if recognise(joined):
            return joined
    is_detail = recognise(group) and not recognise(name)
    return _with_unit(group, name) if is_detail else _with_unit(name, group)


def _with_unit(name: str, unit: str) -> str:
    unit = " ".join(re.sub(r"[()\[\]{}]", " ", unit).split())
    return f"{name} ({unit})" if name and unit.strip("-–") and unit != name else name
