"""Leaves out the rows that are not records: repeated headers, totals and footnotes.

The totals here give themselves away by a word or by the lack of a name. `subtotals.py` finds the
others.
"""

import re
from collections.abc import Callable, Sequence

import numpy as np

from sensitivity.io.tables.layout import is_number
from sensitivity.io.tables.subtotals import leave_out_subtotals, matches_sum, read_summands
from sensitivity.io.tables.table import Cells, Table
from sensitivity.values import Floats, Mask

_SUMS = r"totals?|sum|(?:zwischen)?summe|gesamt(?:summe)?|ergebnis|totale|totaal|suma|razem|итого"
_TOTALS = rf"(?:(?:grand|sub)[ -]?)?(?:{_SUMS})"
_CHINESE_TOTALS = r"合计|合計|總計|小计|小計"  # no spaces set these apart from other words
_MEANS = r"average|mean"
_ONLY_A_TOTAL = re.compile(rf"(?:{_TOTALS}|{_CHINESE_TOTALS}|{_MEANS})(?: \(.*\))? ?:?", re.I)
_MENTIONS_A_TOTAL = re.compile(rf"(?<![^\W_])(?:{_TOTALS})(?![^\W_])|{_CHINESE_TOTALS}", re.I)
# Whatever those two patterns match contains one of these.
_STEMS = f"tota|sum|gesamt|ergebnis|razem|итого|{_CHINESE_TOTALS}|{_MEANS}".split("|")

_FOOTNOTE_SIGNS = "*†¹"
_LABEL_COLUMNS = 3  # an unnamed row may have the word "total" in so many first columns
_JUDGED_COLUMNS = 20  # where no column is known to be additive


def leave_out_non_records(
    table: Table, header: Cells, additive: Sequence[int], keys: Sequence[int]
) -> None:
    """Drop the rows that are not records, and say so in the table's notes or warnings.

    Args:
        header: The cells of the header's first row.
        additive: The columns that a total would sum.
        keys: The columns that name a record.
    """
    _leave_out_repeated_headers(table, header)
    if len(table):
        _leave_out_totals_and_footnotes(table, additive, list(keys) or [0])
    if len(table):
        leave_out_subtotals(table, additive)


def _leave_out_repeated_headers(table: Table, header: Cells) -> None:
    cells = table.cells.to_numpy()
    if not cells.size:
        return
    is_header = np.asarray(cells[:, 0] == header[0])  # one cell rules out most rows quickly
    is_header[is_header] = (cells[is_header] == header).all(axis=1)
    table.leave_out(is_header, "for repeating the header")


def _leave_out_totals_and_footnotes(
    table: Table, additive: Sequence[int], name_columns: list[int]
) -> None:
    rows = _RowSurvey(table, name_columns)
    adds_up = _find_totals_that_add_up(table, rows, additive)
    is_total = adds_up | rows.is_called_total
    is_footnote = rows.find_footnotes(is_total) & ~rows.is_called_total

    # A footnote may state a unit or a period, as a title may.
    footnotes = rows.labels[is_footnote]
    table.titles += [str(label) for label in footnotes if label[0] in _FOOTNOTE_SIGNS]

    if kept := np.flatnonzero(rows.mentions_total & ~is_total & ~is_footnote).tolist():
        listing = table.list_rows(kept, len(kept))
        table.notes.append(
            f"Named like a total, but kept, since it is no sum of others: {listing}."
        )

    should_add_up = ~rows.is_called_mean & rows.filled[:, list(additive)].any(axis=1)
    is_filled_like_a_record = (2 * rows.cell_counts > rows.usual_count) & (rows.usual_count > 4)
    is_wrong_total = rows.is_called_total & ~adds_up & (should_add_up | is_filled_like_a_record)

    # Each step shortens the table, so the later masks are cut to the rows that remain.
    remains = np.ones(len(table), bool)
    for marked, why, is_uncertain in (
        (is_total & ~is_wrong_total, "as a total", False),
        (is_wrong_total, "as a total, though the other rows do not add up to it", True),
        (is_footnote, "as a remark below the table", True),
    ):
        table.leave_out(marked[remains], why, warns=is_uncertain)
        remains &= ~marked


class _RowSurvey:
    """What each row looks like, before any of its numbers is read.

    Attributes:
        filled: Whether each cell holds something.
        cell_counts: How many cells of each row do. `usual_count` is their median.
        labels: Each row's first filled cell.
        last_full_row: The last row that has several cells and is no sentence, or -1.
        is_unnamed: Whether a row has nothing in the column of names.
        is_called_total: Whether its label is only a word such as "Total" or "Average".
        is_called_mean: Whether that word is for a mean, which need not add up.
        mentions_total: Whether its name has a word for a sum in it, as "Family A Total" does.
    """

    def __init__(self, table: Table, name_columns: list[int]) -> None:
        self.name_columns = name_columns
        self._cells: Cells = table.cells.to_numpy()
        self._row_numbers = table.cells.index
        self.filled: Mask = self._cells != ""
        self.cell_counts = self.filled.sum(axis=1)
        self.usual_count = np.median(self.cell_counts)
        self._label_columns = self.filled.argmax(axis=1)
        self.labels = self._cells[np.arange(len(table)), self._label_columns]
        self.last_full_row = self._find_last_full_row()
        self.is_unnamed: Mask = ~self.filled[:, name_columns[0]]
        self.is_called_total, self.is_called_mean = self._find_totals_by_label()
        self.mentions_total = self._find_mentions_of_totals()

    def find_footnotes(self, is_total: Mask) -> Mask:
        """The lines of text at the end, if a total or an empty row sets them apart."""
        is_footnote = np.zeros(len(self._cells), bool)
        last = self.last_full_row
        has_rows_below = 0 <= last < len(self._cells) - 1
        if has_rows_below and (is_total[last] or self._follows_a_gap(last + 1)):
            is_footnote[last + 1 :] = [not is_number(label) for label in self.labels[last + 1 :]]
        return is_footnote

    def _follows_a_gap(self, row: int) -> bool:
        return bool(self._row_numbers[row] > self._row_numbers[row - 1] + 1)

    def _find_last_full_row(self) -> int:
        full_rows = np.flatnonzero(self.cell_counts > 1)
        last = int(full_rows.max(initial=-1))
        if last > 0 and self._follows_a_gap(last) and _is_a_sentence(self._cells[last]):
            return int(full_rows[:-1].max(initial=-1))
        return last

    def _find_totals_by_label(self) -> tuple[Mask, Mask]:
        is_total = np.zeros(len(self._cells), bool)
        is_mean = np.zeros(len(self._cells), bool)
        label_is_name = self.is_unnamed | np.isin(self._label_columns, [0, *self.name_columns])
        is_only_the_word = _match_totals(self.labels, _ONLY_A_TOTAL.fullmatch)
        for row in np.flatnonzero(label_is_name & is_only_the_word).tolist():
            label = self.labels[row]
            # Amid the table and filled like the rest, even "Total" may be a product of that name.
            is_sparse = self.cell_counts[row] < self.usual_count
            if is_sparse or row >= self.last_full_row or "sub" in label.casefold():
                is_total[row] = True
                is_mean[row] = re.match(_MEANS, label, re.I) is not None
        return is_total, is_mean

    def _find_mentions_of_totals(self) -> Mask:
        mentions = self.is_called_total & ~self.is_called_mean
        first_columns = range(min(_LABEL_COLUMNS, self._cells.shape[1]))
        for column in {*self.name_columns, *first_columns}:
            # A row that has a name is judged by its name alone.
            rows = slice(None) if column in self.name_columns else self.is_unnamed
            mentions[rows] |= _match_totals(self._cells[rows, column], _MENTIONS_A_TOTAL.search)
        return mentions


def _is_a_sentence(row: Cells) -> bool:
    """Whether a row is a footnote that its commas have spread over several cells."""
    filled = row[row != ""]
    if len(filled) == len(row) or any(map(is_number, filled)):
        return False
    return bool(filled[0].count(" ") > 1)


def _match_totals(cells: Cells, match: Callable[[str], object]) -> Mask:
    """Apply one of the patterns for totals to each cell."""
    texts = [cell if isinstance(cell, str) else "" for cell in cells.tolist()]
    joined = "\n".join(texts).casefold()
    if not any(stem in joined for stem in _STEMS):  # far quicker than the pattern
        return np.zeros(len(texts), bool)
    return np.array([bool(match(text)) for text in texts], bool)


def _find_totals_that_add_up(table: Table, rows: _RowSurvey, additive: Sequence[int]) -> Mask:
    """Among the rows that mention a total or lack a name, find those that sum a run of records."""
    lacks_name = np.zeros(len(table), bool)
    # The lack of a name is a sign only where most rows have one, and there is a sum to check.
    if additive and rows.is_unnamed.mean() < 0.5 and rows.name_columns[0] not in additive:
        lacks_name = rows.is_unnamed

    first_columns = range(min(len(table.headers), _JUDGED_COLUMNS))
    columns = additive or [column for column in first_columns if column not in rows.name_columns]
    is_candidate = rows.mentions_total | (lacks_name & ~rows.is_called_mean)
    if not (columns and is_candidate.any()):
        return np.zeros(len(table), bool)
    return _SumCheck(table, rows, is_candidate, columns, all_must_agree=bool(additive)).run()


class _SumCheck:
    """Goes down the candidates, and checks whether each sums the records above or below it.

    A candidate that proves no total counts as a record for those after it. The arrays of amounts
    are indexed by reading (with a decimal point or a comma), row and column.
    """

    def __init__(
        self,
        table: Table,
        rows: _RowSurvey,
        is_candidate: Mask,
        columns: Sequence[int],
        all_must_agree: bool,
    ) -> None:
        """`all_must_agree` asks for a sum in every column that a total fills, not in just one."""
        self._table = table
        self._rows = rows
        self._candidates: list[int] = np.flatnonzero(is_candidate).tolist()
        self._all_must_agree = all_must_agree
        self._amounts = np.stack([read_summands(table, column) for column in columns], axis=-1)
        self._record_amounts = np.where(is_candidate[:, None], 0, self._amounts)
        self._totals_stand_on_top = False

        # Both hold the sum of the records before each row. The first is filled in as candidates
        # are decided. The second serves to look ahead, and so leaves out every candidate.
        self._sums_above = np.zeros((2, len(table) + 1, len(columns)))
        self._sums_ahead = np.zeros_like(self._sums_above)
        self._sums_ahead[:, 1:] = self._record_amounts.cumsum(axis=1)

    def run(self) -> Mask:
        """Whether each row of the table is a total."""
        rows = self._rows
        is_total = np.zeros(len(self._table), bool)
        has_several_totals = rows.mentions_total.sum() > 1
        previous_row = 0
        group_start = 0
        next_candidates = [*self._candidates[1:], len(self._table)]
        for row, next_candidate in zip(self._candidates, next_candidates, strict=True):
            self._extend_sums_above(previous_row, row)
            previous_row = row

            sums_above, sums_below = self._check_row(row, next_candidate)
            if sums_above or sums_below:
                is_total[row] = True
            elif rows.mentions_total[row] and has_several_totals and row == group_start + 1:
                # The total of a group of one record repeats that record.
                is_total[row] = _repeats_the_row_above(self._table, row)
            if sums_below and not sums_above:
                self._totals_stand_on_top = True

            if is_total[row] or rows.is_called_total[row]:
                group_start = row + 1
            else:
                self._record_amounts[:, row] = self._amounts[:, row]
        return is_total

    def _extend_sums_above(self, start: int, stop: int) -> None:
        sum_so_far = self._sums_above[:, start, None]
        added = self._record_amounts[:, start:stop].cumsum(axis=1)
        self._sums_above[:, start + 1 : stop + 1] = sum_so_far + added

    def _check_row(self, row: int, next_candidate: int) -> tuple[bool, bool]:
        """Whether a row sums the records above it, and whether it sums those below."""
        amounts = self._amounts[:, row]
        mentions_total = self._rows.mentions_total[row]
        agrees_above = np.zeros(amounts.shape[1], bool)
        agrees_below = np.zeros(amounts.shape[1], bool)
        for reading, column in np.argwhere(amounts):
            value = amounts[reading, column]
            sums = self._sums_above[reading, : row + 1, column]
            agrees_above[column] |= _sums_last_records(value, sums, self._rows.is_called_total[row])
            if mentions_total:
                sums = self._sums_ahead[reading, row + 1 :, column]
                group_size = next_candidate - row - 1
                agrees_below[column] |= self._sums_next_records(value, sums, group_size)

        # The total of a lot's defect types repeats the lot's size, and does not sum it.
        repeats = np.all(amounts == self._amounts[:, row - 1], axis=0) & mentions_total
        is_filled = amounts.any(axis=0)
        enough_agree = np.all if self._all_must_agree else np.any
        sums_above = agrees_above.any() and enough_agree((agrees_above | repeats)[is_filled])
        sums_below = agrees_below.any() and enough_agree(agrees_below[is_filled])
        return bool(sums_above), bool(sums_below)

    def _sums_next_records(self, value: float, sums: Floats, group_size: int) -> bool:
        """Whether `value` sums the next `group_size` rows, or all that follow.

        A group of one counts only once the totals are known to stand on top.
        """
        fewest = 1 if self._totals_stand_on_top else 2
        return any(
            count >= fewest and matches_sum(value, sums[count] - sums[0], count)
            for count in (group_size, len(sums) - 1)
        )


def _sums_last_records(value: float, running_sums: Floats, is_called_total: bool) -> bool:
    """Whether the last two or more records sum to `value`.

    A row that is plainly called "Total" may also be the sum of the table's only record so far.
    """
    sum_of_all = running_sums[-1]
    nearest_start = int(np.searchsorted(running_sums, sum_of_all - value))
    sum_before_last_record = running_sums[max(0, np.searchsorted(running_sums, sum_of_all) - 1)]
    for start in (nearest_start - 1, nearest_start):
        if not 0 <= start < len(running_sums):
            continue
        sum_before = running_sums[start]
        has_enough = sum_before < sum_before_last_record or (is_called_total and sum_before == 0)
        count = len(running_sums) - 1 - start
        if has_enough and matches_sum(value, sum_of_all - sum_before, count):
            return True
    return False


def _repeats_the_row_above(table: Table, row: int) -> bool:
    """Whether a row has numbers, and each equals the one above it."""
    pairs = zip(table.cells.iloc[row], table.cells.iloc[row - 1], strict=True)
    is_same = [cell == above for cell, above in pairs if cell != "" and is_number(cell)]
    return bool(is_same) and all(is_same)
