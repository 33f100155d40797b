"""Leaves out the rows that are no records: totals, repeated headers, and remarks."""

import re
from collections.abc import Callable, Sequence

import numpy as np

from sensitivity.io.tables.layout import is_number
from sensitivity.io.tables.numbers import peek_numbers
from sensitivity.io.tables.subtotals import is_about, leave_out_subtotals
from sensitivity.io.tables.table import Cells, Mask, Table
from sensitivity.values import Floats

_SUMS = r"totals?|sum|(?:zwischen)?summe|gesamt(?:summe)?|ergebnis|totale|totaal|suma|razem|итого"
_WORDS = rf"(?:(?:grand|sub)[ -]?)?(?:{_SUMS})"
_SIGNS, _MEANS = r"合计|合計|總計|小计|小計", r"average|mean"
_ONLY_A_TOTAL = re.compile(rf"(?:{_WORDS}|{_SIGNS}|{_MEANS})(?: \(.*\))? ?:?", re.I)
_MENTIONS_A_TOTAL = re.compile(rf"(?<![^\W_])(?:{_WORDS})(?![^\W_])|{_SIGNS}", re.I)
_STEMS = f"tota|sum|gesamt|ergebnis|razem|итого|{_SIGNS}|{_MEANS}".split("|")
_LABELS_WITHIN = 3  # columns


def keep_records(table: Table, header: Cells, additive: Sequence[int], keys: Sequence[int]) -> None:
    """`additive` are the columns that a total would sum, and `keys` those that name a record."""
    cells = table.cells.to_numpy()
    is_header = np.asarray(cells[:, 0] == header[0]) if cells.size else np.zeros(len(cells), bool)
    is_header[is_header] = (cells[is_header] == header).all(axis=1)
    table.leave_out(is_header, "for repeating the header")
    if not len(table):
        return
    cells = table.cells.to_numpy()
    filled: Mask = cells != ""
    counts, labels = filled.sum(axis=1), cells[np.arange(len(cells)), filled.argmax(axis=1)]
    last, usual = np.flatnonzero(counts > 1).max(initial=-1), np.median(counts)
    numbers = table.cells.index
    if last > 0 and numbers[last] > numbers[last - 1] + 1 and _is_a_sentence(cells[last]):
        last = np.flatnonzero(counts[:last] > 1).max(initial=-1)

    # Amid the table and filled like the rest, even "Total" may be a product of that name.
    is_plain, is_mean = np.zeros((2, len(cells)), bool)
    names = list(keys) or [0]
    is_unnamed = ~filled[:, names[0]]
    is_labelled = is_unnamed | np.isin(filled.argmax(axis=1), [0, *names])
    for row in np.flatnonzero(is_labelled & _matching(labels, _ONLY_A_TOTAL.fullmatch)).tolist():
        is_plain[row] = counts[row] < usual or row >= last or "sub" in labels[row].casefold()
        is_mean[row] = is_plain[row] and re.match(_MEANS, labels[row], re.I) is not None

    suspects = is_plain & ~is_mean
    for column in {*names, *range(min(_LABELS_WITHIN, cells.shape[1]))}:
        rows = is_unnamed | (column in names)
        suspects[rows] |= _matching(cells[rows, column], _MENTIONS_A_TOTAL.search)
    is_unnamed &= bool(additive) and is_unnamed.mean() < 0.5 and names[0] not in additive
    is_total = np.zeros(len(cells), bool)
    if (suspects | is_unnamed).any():
        others = [at for at in range(min(cells.shape[1], 20)) if at not in names]
        is_total = _adding_up(table, additive, others, suspects, is_unnamed & ~is_mean, is_plain)

    is_remark = np.zeros(len(cells), bool)
    if 0 <= last < len(cells) - 1 and (
        (is_total | is_plain)[last] or numbers[last + 1] > numbers[last] + 1
    ):
        is_remark[last + 1 :] = [not is_number(label) for label in labels[last + 1 :]]

    table.titles += [str(label) for label in labels[is_remark & ~is_plain] if label[0] in "*†¹"]

    if kept := np.flatnonzero(suspects & ~(is_total | is_plain | is_remark)).tolist():
        named = table.named(kept, len(kept))
        table.notes.append(f"Named like a total, but kept, since it is no sum of others: {named}.")
    should_add_up = ~is_mean & filled[:, list(additive)].any(axis=1)
    doubtful = is_plain & ~is_total & (should_add_up | ((2 * counts > usual) & (usual > 4)))
    remaining = np.ones(len(cells), bool)
    for rows, why, in_doubt in (
        ((is_total | is_plain) & ~doubtful, "as a total", False),
        (doubtful, "as a total, though the other rows do not add up to it", True),
        (is_remark & ~is_plain, "as a remark below the table", True),
    ):
        table.leave_out(rows[remaining], why, in_doubt=in_doubt)
        remaining &= ~rows
    if len(table):
        leave_out_subtotals(table, additive)


def _is_a_sentence(row: Cells) -> bool:
    """A comma in a footnote spreads it over several cells."""
    filled = row[row != ""]
    return len(filled) < len(row) and not any(map(is_number, filled)) and filled[0].count(" ") > 1


def _matching(column: Cells, match: Callable[[str], object]) -> Mask:
    texts = [cell if isinstance(cell, str) else "" for cell in column.tolist()]
    joined = "\n".join(texts).casefold()
    if not any(stem in joined for stem in _STEMS):  # far quicker than a pattern
        return np.zeros(len(texts), bool)
    return np.array([bool(match(text)) for text in texts], bool)


def _adding_up(
    table: Table,
    additive: Sequence[int],
    others: Sequence[int],
    suspects: Mask,
    unnamed: Mask,
    is_plain: Mask,
) -> Mask:
    """The suspects that sum a run of records, in every additive column that they fill.

    A table without such a column is judged by any of the `others`.
    """
    if not (columns := additive or others):
        return np.zeros(len(table), bool)
    values = np.stack(
        [peek_numbers(table, column) for column in columns], axis=-1
    )  # [way, row, column]
    amounts = np.nan_to_num(np.clip(values, 0, 1e300))
    candidates = np.flatnonzero(suspects | unnamed).tolist()
    records = np.where((suspects | unnamed)[:, None], 0, amounts)
    running = np.zeros((2, len(table) + 1, len(columns)))  # the sum of the records before each row
    ahead = np.concatenate([running[:, :1], records.cumsum(axis=1)], axis=1)
    is_total, done, group_begins, stand_on_top = np.zeros(len(table), bool), 0, 0, False
    has_several = suspects.sum() > 1
    for row, following in zip(candidates, [*candidates[1:], len(table)], strict=True):
        before = running[:, done, None]
        running[:, done + 1 : row + 1], done = before + records[:, done:row].cumsum(axis=1), row
        above, below = np.zeros((2, len(columns)), bool)
        for way, column in np.argwhere(amounts[:, row]):
            value, sums = amounts[way, row, column], ahead[way, row + 1 :, column]
            above[column] |= _ends_a_run(running[way, : row + 1, column], value, is_plain[row])
            below[column] |= suspects[row] and any(
                count > (not stand_on_top) and is_about(value, sums[count] - sums[0], count)
                for count in (following - row - 1, len(sums) - 1)
            )
        stated, needed = np.any(amounts[:, row], axis=0), np.all if additive else np.any
        # The total of a lot's defect types repeats its size.
        repeats = np.all(amounts[:, row] == amounts[:, row - 1], axis=0) & suspects[row]
        is_above = np.any(above) and needed((above | repeats)[stated])
        is_below = np.any(below) and needed(below[stated])
        may_be_of_one = suspects[row] and row == group_begins + 1 and has_several
        is_total[row] = (
            is_above or is_below or (may_be_of_one and _repeats_the_row_above(table, row))
        )
        stand_on_top |= bool(is_below and not is_above)
        if is_total[row] or is_plain[row]:
            group_begins = row + 1
        else:
            records[:, row] = amounts[:, row]
    return is_total


def _ends_a_run(running: Floats, value: float, is_plain: bool) -> bool:
    """Whether the last two or more records sum to `value`. A plain "Total" may be of one."""
    begins = int(np.searchsorted(running, running[-1] - value))
    before_the_last = running[max(0, np.searchsorted(running, running[-1]) - 1)]
    return any(
        is_about(value, running[-1] - running[begin], len(running) - 1 - begin)
        and (running[begin] < before_the_last or (is_plain and not running[begin]))
        for begin in (begins - 1, begins)
        if 0 <= begin < len(running)
    )


def _repeats_the_row_above(table: Table, row: int) -> bool:
    """As the total of a group of one does."""
    pairs = zip(table.cells.iloc[row], table.cells.iloc[row - 1], strict=True)
    same = [own == above for own, above in pairs if own != "" and is_number(own)]
    return bool(same) and all(same)
