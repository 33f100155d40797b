"""Finds the header in a grid of cells, as a person would.

It may lie under titles, take several rows, have its units in a row of their own, or run down the
first column.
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

# What a header stands for, or None if it means nothing to the caller.
Recogniser: TypeAlias = Callable[[str], str | None]

HEADER_WITHIN = 100  # rows
JUDGED_COLUMNS = 256  # enough to tell which row is the header
_NAMES_WITHIN = 10  # columns, where the names run down one
_MOST_ROWS = 4
_ROW_LABEL = re.compile(r"(units?( of measure)?|uom|einheit|symbol):?", re.IGNORECASE)
_A_TOTAL = re.compile(r"(?i)\W*total\W+\d[\W\d]*")  # a row of sums, though "Total" is a header too
_YEAR = re.compile(r"20\d\d").fullmatch


class HeaderRows(NamedTuple):
    """`rows` are those that it takes. If it lies `across`, they count in the turned grid."""

    names: list[str]
    rows: range
    known: int  # how many different things its names stand for
    across: bool = False

    @property
    def merit(self) -> tuple[int, int]:
        return self.known, sum(not is_number(name) for name in self.names if name)


def find_header(start: Cells, recognise: Recogniser) -> HeaderRows:
    """`start` holds the first rows, with merged text in all the cells that it covers."""
    if not start.size:
        return HeaderRows([], range(1), 0)
    usual = _find(start, recognise)
    # Products may be called C, K or P, which are symbols too. So words count before those.
    if (words := _known_words(usual, recognise)) < 2:
        turned = _find(start.T[:_NAMES_WITHIN], recognise)
        has_values = not words and any(is_number(name) for name in usual.names if name)
        is_better = turned.known > max(1, usual.known) and turned.rows.stop < start.shape[1]
        names = [name for name in turned.names[:JUDGED_COLUMNS] if recognise(name)]
        is_better &= len(names) <= 2 * len(set(names))  # PASS, PASS, FAIL are results, not names
        if is_better and (has_values or _known_words(turned, recognise) > 1):
            return turned._replace(across=True)
    return usual


def is_number(cell: object) -> bool:
    return not isinstance(cell, str) or read_numeral(cell) is not NOT_A_NUMERAL


def _is_a_value(text: str) -> bool:
    """A month such as 01.2027 only looks like one."""
    return is_number(text) and not re.fullmatch(r"(0\d|1[012])\.20\d\d", text)


def _find(start: Cells, recognise: Recogniser) -> HeaderRows:
    best, main = (0, -1), 0
    for place, row in enumerate(start[:, :JUDGED_COLUMNS]):
        texts = {cell for cell in row if cell != "" and not is_number(cell)}
        known = len(_meanings(list(texts), recognise))
        if best[1] > 0 and _A_TOTAL.fullmatch(" ".join(map(cell_text, row))[:200]):
            continue
        if (row != "").any() and (known > best[0] or (not best[0] and len(texts) > best[1])):
            best, main = (known, len(texts)), place

    names, rows = list(map(cell_text, start[main])), range(main, main + 1)
    while len(rows) < _MOST_ROWS:
        for place in (rows.stop, rows.start - 1):
            may_belong = (
                place >= 0 if place < main else _is_no_record(start[place:], names, recognise)
            )
            if may_belong and (
                joined := _joined(names, start[place], place < main, start[main], recognise)
            ):
                names, rows = joined, range(min(place, rows.start), max(place + 1, rows.stop))
                break
        else:
            break
    return HeaderRows(names, rows, len(_meanings(names, recognise)))


def _is_no_record(rows: Cells, names: list[str], recognise: Recogniser) -> bool:
    """Whether the first row lacks a name of its own, and stands over numbers as a header does."""
    if not len(rows):
        return False
    texts, first = list(map(cell_text, rows[0, :JUDGED_COLUMNS])), _first(names)
    label = cell_text(rows[0, first])
    is_part = len(label) > 1 and any(map(recognise, (label, f"{names[first]} {label}")))
    if not (
        label in ("", "-", names[first]) or _ROW_LABEL.fullmatch(label) or is_unit(label) or is_part
    ):
        return False
    words = [at for at, text in enumerate(texts) if text and (not _is_a_value(text) or _YEAR(text))]
    return any(map(is_number, rows[1:_MOST_ROWS, words].flat))


def _first(names: list[str]) -> int:
    return next((at for at, name in enumerate(names) if name), 0)


def _known_words(header: HeaderRows, recognise: Recogniser) -> int:
    return len(_meanings([name for name in header.names if len(name) > 2], recognise))


def _meanings(names: Sequence[str], recognise: Recogniser) -> set[str | None]:
    return set(map(recognise, names[:JUDGED_COLUMNS])) - {None}


def _joined(
    names: list[str], row: Cells, is_above: bool, main: Cells, recognise: Recogniser
) -> list[str] | None:
    """The names with what a neighbouring row adds to them, if that row belongs to the header."""
    texts = list(map(cell_text, row))
    filled = [text for text in texts[:JUDGED_COLUMNS] if text]
    first = _first(names)
    shares_a_cell = any(map(recognise, row[:JUDGED_COLUMNS][(row == main)[:JUDGED_COLUMNS]]))
    is_title = len(set(filled)) == 1 and any(texts[: first + 1]) and (is_above or len(names) > 1)
    if not filled or is_title or (any(map(_is_a_value, filled)) and not shares_a_cell):
        return None
    if np.array_equal(row, main):
        return names

    own = [(name, text) for name, text in zip(names, texts, strict=True) if text not in ("", name)]
    judged = [text for _, text in own[:JUDGED_COLUMNS]]
    units = [text for text in judged if is_unit(text) and not _ROW_LABEL.fullmatch(text)]
    is_group = is_above and any(re.search(r"(?i)\bcosts?\b", text) for text in judged)
    if units and not is_group and 2 * sum(map(has_only_unit_words, judged)) >= len(judged):
        texts[first] = "" if _ROW_LABEL.fullmatch(texts[first]) else texts[first]
        return list(map(_with_unit, names, texts))

    upper, lower = (texts, names) if is_above else (names, texts)
    groups = _groups(upper, lower, recognise)
    stacked = [_stacked(*pair, recognise) for pair in zip(groups, lower, strict=True)]
    before, after = _meanings(names, recognise), _meanings(stacked, recognise)
    is_of_months = not is_above and 2 * sum(map(bool, map(read_month, judged))) > len(judged) > 1
    means_more = len(after) >= len(before) and after != before
    if shares_a_cell or (units and is_group) or is_of_months or means_more:
        return stacked
    says_nothing = sum(
        has_only_unit_words(text) or recognise(text) == (recognise(name) or "")
        for name, text in own[:JUDGED_COLUMNS]
    )
    if is_above or not 2 * says_nothing > len(judged) > 1:
        return None
    # A row of symbols. A unit among them stays with its header.
    pairs = zip(names, texts, strict=True)
    return [_with_unit(name, text) if scales_numbers(text) else name for name, text in pairs]


def _groups(upper: list[str], lower: list[str], recognise: Recogniser) -> list[str]:
    """A text file has lost its merges: a group goes on over the names that seem to need it."""
    meanings = Counter(map(recognise, lower[:JUDGED_COLUMNS]))
    all_are_grouped = _first(upper) < _first(lower)  # a name that stands alone is on top
    groups, group = [], ""
    for above, name in zip(upper, lower, strict=True):
        meaning = recognise(name) if group and not above else None
        noun = group.casefold().partition(" ")[0].removesuffix("s")
        needs_it = meaning is None or meanings[meaning] > 1 or noun in f"{name} current".casefold()
        group = above or (group if all_are_grouped or needs_it else "")
        groups.append(group * bool(name or above))
        group = group if name else ""
    return groups


def _stacked(group: str, name: str, recognise: Recogniser) -> str:
    """'Setup Cost' from Cost over Setup."""
    if not (group and name) or group == name:
        return group or name
    for joined in (f"{group} {name}", f"{name} {group}"):
        if recognise(joined):
            return joined
    if recognise(name):
        must_stay = recognise(_with_unit(name, group)) or states_a_period_or_scale(group)
        return _with_unit(name, group) if must_stay else name
    return _with_unit(group, name) if recognise(group) else _with_unit(name, group)


def _with_unit(name: str, unit: str) -> str:
    unit = " ".join(re.sub(r"[()\[\]{}]", " ", unit).split())
    return f"{name} ({unit})" if name and unit.strip("-–") and unit != name else name
