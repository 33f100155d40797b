"""Finds the totals that no word gives away, such as "January" or "Paints", by their sums alone."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from sensitivity.io.tables.numbers import peek_numbers
from sensitivity.io.tables.table import Table
from sensitivity.values import Floats

_SEARCHED_COLUMNS = 3  # the additive columns in which totals are sought
_JUDGED_COLUMNS = 20  # the columns in which they are then checked
_MOST_NESTED = 50  # groups within a larger one
# The evidence is counted in cells that add up. Two may well do so by chance, as in 1,000, 2,000
# and 3,000.
_SUSPICIOUS_EVIDENCE = 3
_CONVINCING_EVIDENCE = 6


class _Subtotal(NamedTuple):
    """A row that may be a total, with the rows that it sums."""

    row: int
    members: list[int]


def leave_out_subtotals(table: Table, additive: Sequence[int]) -> None:
    """Leave out rows that sum their neighbours, or only warn of them if the evidence is weak.

    `additive` are the columns that a total would sum.
    """
    best_evidence = 0
    totals: list[int] = []
    for subtotals in _possible_divisions(table, additive):
        evidence = _count_cells_that_add_up(table, subtotals, additive)
        if (evidence, len(subtotals)) > (best_evidence, len(totals)):
            best_evidence = evidence
            totals = sorted(subtotal.row for subtotal in subtotals)

    if best_evidence >= _CONVINCING_EVIDENCE:
        what = "a total: it is" if len(totals) == 1 else "totals, since each is"
        side = "below" if totals[0] == 0 else "above"
        why = f"as {what} the sum of the rows {side} it"
        table.leave_out(table.row_mask(totals), why, warns=True)
    elif best_evidence >= _SUSPICIOUS_EVIDENCE:
        table.warn(
            f"The neighbouring rows add up to {table.list_rows(totals, len(totals))}, which was "
            "read like any other row. If it is a total, delete it or put 'Total' in its name."
        )


def matches_sum(value: float, total: float, count: int) -> bool:
    """Whether `value` equals `total`, the sum of `count` figures that may have been rounded.

    Each figure may be off by a half, but all together by no more than 0.2 %.
    """
    return abs(value - total) <= max(1e-9 * value, min(0.5 * count, 0.002 * value))


def read_summands(table: Table, column: int) -> Floats:
    """A column's two readings as amounts that can be summed: anything not positive is 0."""
    return np.asarray(np.nan_to_num(np.clip(peek_numbers(table, column), 0, 1e300)))


def _distinct_readings(table: Table, column: int) -> list[Floats]:
    """A column as read with a decimal point and, if that differs, with a decimal comma."""
    with_point, with_comma = read_summands(table, column)
    if np.array_equal(with_point, with_comma):
        return [with_point]
    return [with_point, with_comma]


def _possible_divisions(table: Table, additive: Sequence[int]) -> Iterator[list[_Subtotal]]:
    """Each way in which totals, below or above their groups, account for most of the table."""
    for column in additive[:_SEARCHED_COLUMNS]:
        for values in _distinct_readings(table, column):
            rows = np.flatnonzero(values)
            # Going upwards finds the totals that stand above their groups.
            directions = (rows, rows[::-1])
            for ordered_rows, fewest_members in product(directions, (2, 1)):
                subtotals = _find_subtotals(values, ordered_rows, fewest_members)
                covered = {
                    row for subtotal in subtotals for row in (subtotal.row, *subtotal.members)
                }
                if len(covered) > len(rows) / 2:
                    yield subtotals


def _find_subtotals(values: Floats, rows: Iterable[int], fewest_members: int) -> list[_Subtotal]:
    """Go through the rows, and take each that sums the records since the last total for a total.

    A row that directly follows a total may be a higher total, which sums several groups.
    """
    subtotals: list[_Subtotal] = []
    records: list[int] = []
    running_sums = [0.0]  # of the first 0, 1, 2, … records
    group_starts = [0]  # as positions in `records`
    largest = values.max()
    for row in map(int, rows):
        follows_a_total = group_starts[-1] == len(records)
        if follows_a_total:
            possible_starts = [0, *group_starts[-_MOST_NESTED:-1]]
            fewest = 2
        else:
            possible_starts = group_starts[-1:]
            fewest = fewest_members

        for start in possible_starts:
            count = len(records) - start
            group_sum = running_sums[-1] - running_sums[start]
            if count >= fewest and matches_sum(values[row], group_sum, count):
                subtotals.append(_Subtotal(row, records[start:]))
                if not follows_a_total:
                    group_starts.append(len(records))
                break
        else:  # the row sums nothing, and so is a record
            if running_sums[-1] - running_sums[group_starts[-1]] > largest:
                break  # no later row can be the total of the present group
            if len(subtotals) == len(records) > _MOST_NESTED:
                return []  # the column merely repeats itself
            records.append(row)
            running_sums.append(running_sums[-1] + values[row])
    return subtotals


def _count_cells_that_add_up(
    table: Table, subtotals: list[_Subtotal], additive: Sequence[int]
) -> int:
    """The evidence that these rows are totals: how many cells they are the sums of."""
    total_rows = [subtotal.row for subtotal in subtotals]
    first_columns = range(min(len(table.headers), _JUDGED_COLUMNS))
    columns = {*additive[:_JUDGED_COLUMNS], *first_columns} - {table.key_column}
    filled_columns = set()
    agreeing_columns = set()
    for column in columns:
        for values in _distinct_readings(table, column):
            if not values[total_rows].any():
                continue
            filled_columns.add(column)
            if all(_adds_up(values, subtotal) for subtotal in subtotals):
                agreeing_columns.add(column)

    # If only one of several counts adds up, it is chance, as with the size of a double sample.
    needed = min(2, len(filled_columns.intersection(additive)))
    if len(agreeing_columns.intersection(additive)) < needed:
        return 0
    members = {
        row for subtotal in subtotals if len(subtotal.members) > 1 for row in subtotal.members
    }
    # No more than two columns count, since further ones are often proportional, as months are.
    return len(members) * min(len(agreeing_columns), 2)


def _adds_up(values: Floats, subtotal: _Subtotal) -> bool:
    members = subtotal.members
    return matches_sum(values[subtotal.row], values[members].sum(), len(members))
