"""Finds the totals that no word gives away, such as "January" or "Paints", by their sums alone."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sensitivity.io.tables.numbers import peek_numbers
from sensitivity.io.tables.table import Table
from sensitivity.values import Floats

_LEADING_COLUMNS, _JUDGED_COLUMNS = 3, 20
_MOST_NESTED = 50  # groups within a larger one
# In cells that add up. Two may well do so by chance, as in 1,000, 2,000 and 3,000.
_SUSPICIOUS, _CONVINCING = 3, 6


class _Group(NamedTuple):
    total: int
    members: list[int]


def leave_out_subtotals(table: Table, additive: Sequence[int]) -> None:
    """Rows that sum their neighbours go if the evidence is strong, and get a warning if not."""
    evidence = 0
    totals: list[int] = []
    for groups in _groupings(table, additive):
        found = _cells_that_add_up(table, groups, additive)
        if (found, len(groups)) > (evidence, len(totals)):
            evidence, totals = found, sorted(group.total for group in groups)
    if evidence >= _CONVINCING:
        which = "a total: it is" if len(totals) == 1 else "totals, since each is"
        side = "above" if totals[0] else "below"
        why = f"as {which} the sum of the rows {side} it"
        table.leave_out(table.marked(totals), why, in_doubt=True)
    elif evidence >= _SUSPICIOUS:
        table.doubt(
            f"The neighbouring rows add up to {table.named(totals, len(totals))}, which was read "
            "like any other row. If it is a total, delete it or put 'Total' in its name."
        )


def is_about(value: float, total: float, count: int) -> bool:
    """Each of the figures may have been rounded."""
    return abs(value - total) <= max(1e-9 * value, min(0.5 * count, 0.002 * value))


def _groupings(table: Table, additive: Sequence[int]) -> Iterator[list[_Group]]:
    """Each way in which totals, below or above their groups, divide most of the table."""
    for column in additive[:_LEADING_COLUMNS]:
        for values in _amounts(table, column):
            rows = np.flatnonzero(values)
            for order, fewest in product((rows, rows[::-1]), (2, 1)):  # a group may be of one
                groups = _groups(values, order, fewest)
                covered = {row for group in groups for row in (group.total, *group.members)}
                if 2 * len(covered) > len(rows) > 0:
                    yield groups


def _groups(values: Floats, rows: Iterable[int], fewest: int) -> list[_Group]:
    """A total sums the records since the last one, or, right after that one, since an earlier."""
    groups: list[_Group] = []
    records: list[int] = []
    sums, begins, largest = [0.0], [0], values.max()
    for row in map(int, rows):
        has_ended = begins[-1] == len(records)
        for begin in [0, *begins[-_MOST_NESTED:-1]] if has_ended else begins[-1:]:
            count = len(records) - begin
            is_enough = count >= (2 if has_ended else fewest)
            if is_enough and is_about(values[row], sums[-1] - sums[begin], count):
                groups.append(_Group(row, records[begin:]))
                if not has_ended:
                    begins.append(len(records))
                break
        else:
            if sums[-1] - sums[begins[-1]] > largest:  # no later row can be their total
                break
            if len(groups) == len(records) > _MOST_NESTED:  # the column merely repeats itself
                return []
            records.append(row)
            sums.append(sums[-1] + values[row])
    return groups


def _cells_that_add_up(table: Table, groups: list[_Group], additive: Sequence[int]) -> int:
    """None count where only one of several counts adds up, as the size of a double sample does."""
    members = {row for group in groups if len(group.members) > 1 for row in group.members}
    totals = [group.total for group in groups]
    columns = {*additive[:_JUDGED_COLUMNS], *range(min(len(table.headers), _JUDGED_COLUMNS))}
    stated, agreeing = set(), set()
    for column in columns - {table.key}:
        for values in _amounts(table, column):
            if values[totals].any():
                stated.add(column)
                if all(is_about(values[at], values[rows].sum(), len(rows)) for at, rows in groups):
                    agreeing.add(column)
    if len(agreeing.intersection(additive)) < min(2, len(stated.intersection(additive))):
        return 0
    return len(members) * min(len(agreeing), 2)  # more are often proportional, as months are


def _amounts(table: Table, column: int) -> list[Floats]:
    """A column as read with a decimal point and, if that differs, with a decimal comma."""
    point, comma = np.nan_to_num(np.clip(peek_numbers(table, column), 0, 1e300))
    return [point] if np.array_equal(point, comma) else [point, comma]
