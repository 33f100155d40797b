"""Joins the rows of each lot, which may be its items, its samples or its defect types."""

import re
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.io.inspection.columns import MOST_EXAMINED_COLUMNS, InspectionColumns
from sensitivity.io.inspection.counts import RowCounts, filled_down
from sensitivity.io.inspection.vocabulary import NAMES_A_STEP, TELLS_SAMPLES_APART, Role
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.table import Cells, cell_text
from sensitivity.values import Floats, Mask

RowKind = Literal["lots", "samples", "defect_types", "running_totals"]
ROW_KINDS: tuple[str, ...] = get_args(RowKind)
# The group of each row. Groups are numbered from 0, in the order in which they first appear.
Groups: TypeAlias = NDArray[np.intp]

_NO_NAME = ("", "-", "–", "?", "n/a", "na", "none", "unknown")
_SHORT_NUMBER = re.compile(r"\d{1,3}")  # the "7" of a plant that numbers its lots anew each month
_TIME_OF_DAY = re.compile(r"[ T]\d{1,2}:\d\d.*")  # the " 08:01" of "2026-01-02 08:01"
# Sizes that rise less often than this may well do so by chance.
_FEWEST_RISES_WITHIN_LOTS = 2
_FEWEST_RISES_IN_A_LOG = 3
_ROW_KIND_OPTIONS = (
    'If the rows count different items, give rows = "samples"; if different faults of the same '
    'items, rows = "defect_types"; if each is a lot of its own, rows = "lots".'
)


class Lots(NamedTuple):
    """The defect rate, the number of items inspected and the product of each lot."""

    rates: Floats
    sizes: Floats | None  # None if the records hold only rates
    products: Cells
    how_joined: str = ""  # a clause for the user; empty if each row was a lot


def is_by_defect_type(columns: InspectionColumns, row_kind: str | None) -> bool:
    """Whether each row is one defect type of a lot."""
    if row_kind:
        return row_kind == "defect_types"
    return bool(columns.candidates[Role.DEFECT_TYPE])


def join_rows(
    columns: InspectionColumns, counts: RowCounts, products: Cells, row_kind: str | None
) -> Lots:
    """Join rows into lots. `row_kind` is what the user says a row is, and overrules the headers."""
    joiner = _RowJoiner(columns, counts, products)
    if Role.RESULT in columns.used:
        return joiner.join_items()
    if is_by_defect_type(columns, row_kind):
        return joiner.join_defect_types(is_stated=bool(row_kind))
    if row_kind == "running_totals":
        return joiner.join_running_totals()
    if row_kind == "samples":
        return joiner.join_samples(joiner.group_by_lot_name())
    if row_kind == "lots":
        return joiner.keep_rows_as_lots()
    return joiner.join_rows_of_unknown_kind()


class _RowJoiner:
    """The rows of one log, with a method to join each kind of row into lots."""

    def __init__(self, columns: InspectionColumns, counts: RowCounts, products: Cells) -> None:
        self.columns = columns
        self.candidates = columns.candidates
        self.table = columns.table
        self.counts = counts
        self.products = products
        self.bad = counts.bad
        self.sizes = np.ones(len(products)) if counts.sizes is None else counts.sizes
        self.has_lot_names = bool(columns.candidates[Role.LOT])
        self.sizes_are_lot_sizes = columns.is_whole_lot and Role.SIZE in columns.used

    def keep_rows_as_lots(self) -> Lots:
        lots = Lots(self.counts.rates, self.counts.sizes, self.products)
        self._refuse_lots_without_good_items(lots, first_rows=np.arange(len(self.products)))
        return lots

    def join_samples(self, lots: Groups) -> Lots:
        return self._pool(lots, self.bad, self.sizes, "the samples of each lot are pooled")

    def join_items(self) -> Lots:
        """Each row is one test of one item. An item that is tested again counts only once."""
        lots = self.group_by_lot_name()
        if serial_columns := self.candidates[Role.SERIAL]:
            items = _group_by(lots, filled_down(self.table, serial_columns[0]))
            is_retest = _is_repeat(items)
            if is_retest.any():
                ever_failed = (np.bincount(items, self.bad) > 0)[items]
                bad = (ever_failed & ~is_retest).astype(float)
                sizes = (~is_retest).astype(float)
                how = "each serial number is an item, and is bad if it ever failed"
                return self._pool(lots, bad, sizes, how)
        return self._pool(lots, self.bad, self.sizes, "each row is an item")

    def join_running_totals(self) -> Lots:
        """Each row includes the earlier rows of its lot, so only the last one counts."""
        lots = self.group_by_lot_name()
        self.table.add_errors(
            (self._increases(lots) < 0).any(axis=1).to_numpy(),
            None,
            lambda _: (
                "Its counts are below those of the lot's row before, so they are no running totals."
            ),
        )
        is_last = ~pd.Series(lots).duplicated(keep="last").to_numpy()
        bad = np.where(is_last, self.bad, 0.0)
        sizes = np.where(is_last, self.sizes, 0.0)
        return self._pool(lots, bad, sizes, "each lot's last row holds its totals")

    def join_defect_types(self, *, is_stated: bool) -> Lots:
        """Each row counts one defect type in a sample, so the bad items add up but no sizes do."""
        lots = self.group_by_lot_name()
        if not _is_repeat(lots).any():
            return self.keep_rows_as_lots()
        if self.columns.quality_role not in (Role.DEFECTIVES, Role.RATE):
            raise self.columns.error(
                "defect types can be added only from their counts or rates. Name those with "
                'defectives = "..." and size = "...".'
            )
        # Without lot names, another size on the same day is another lot.
        samples = self._group_by_sample(lots, split_by_size=not (self.has_lot_names or is_stated))
        sample_sizes = self.sizes[_first_rows(samples)][samples]
        if not is_stated:
            type_columns = self.candidates[Role.DEFECT_TYPE]
            types = [self.table.cells[column].astype(str).to_numpy() for column in type_columns]
            if _is_repeat(_group_by(samples, *types)).any() or (sample_sizes != self.sizes).any():
                raise self._unknown_row_kind_error("a defect type twice, or several sizes")

        starts_sample = ~_is_repeat(samples)
        bad = self.bad * (sample_sizes / self.sizes)
        sizes = np.where(starts_sample, sample_sizes, 0)
        if self.has_lot_names:  # the samples of one lot follow each other
            lots = _split_at_gaps(lots[starts_sample], self.products[starts_sample])[samples]
        else:
            lots = samples
        how = "the defect types of each lot are added, so an item with two counts twice"
        return self._pool(lots, bad, sizes, how)

    def join_rows_of_unknown_kind(self) -> Lots:
        """Take the rows of a named lot as its samples, unless they may count the same items."""
        if self.counts.sizes is None:
            return self.keep_rows_as_lots()
        self._warn_of_running_totals()
        if self.has_lot_names:
            lots = self._group_by_unbroken_lot()
            self._warn_of_returning_names(lots)
        elif self.candidates[Role.DATE]:
            lots = self.group_by_lot_name()
        else:
            return self.keep_rows_as_lots()

        if not _is_repeat(lots).any():
            return self.keep_rows_as_lots()
        if self._may_count_items_twice(lots):
            raise self._unknown_row_kind_error("several rows with the same size")
        if not self.has_lot_names:
            return self.keep_rows_as_lots()
        self._warn_of_process_steps(lots)
        return self.join_samples(lots)

    # Grouping the rows

    def group_by_lot_name(self) -> Groups:
        """Group the rows with the same product and the same lot, or else the same day."""
        if not self.columns.lot_keys:
            raise self.columns.error(
                "several rows may belong to one lot, but no column names it. "
                'Give lot = "...", or rows = "lots" if each row is a lot of its own.'
            )
        return _group_by(self.products, *map(self._without_time_of_day, self.columns.lot_keys))

    def _group_by_unbroken_lot(self) -> Groups:
        """Group by lot name, but start a new lot where a name returns later or is missing."""
        names = self.table.cells[self.candidates[Role.LOT][0]].map(cell_text).str.casefold()
        row_if_nameless = np.where(names.isin(_NO_NAME), np.arange(len(names)), -1)
        return _split_at_gaps(_group_by(self.group_by_lot_name(), row_if_nameless), self.products)

    def _group_by_sample(self, lots: Groups, *, split_by_size: bool) -> Groups:
        """Group the rows that may count the same items: a lot's rows of one day, shift and line."""
        if self.sizes_are_lot_sizes and self.has_lot_names:  # such a size covers all days
            return _group_by(lots, self.sizes)
        origin_columns = (*self.candidates[Role.DATE], *self.candidates[Role.SAMPLE_ORIGIN])
        origins = map(self._without_time_of_day, origin_columns)
        if split_by_size:
            return _group_by(lots, self.sizes, *origins)
        return _group_by(lots, *origins)

    def _without_time_of_day(self, column: int) -> Cells:
        texts = filled_down(self.table, column)
        return np.array([_TIME_OF_DAY.sub("", text) for text in texts], object)

    def _varies_within(self, groups: Groups, column: int) -> bool:
        return bool(_group_by(groups, filled_down(self.table, column)).max() > groups.max())

    def _increases(self, groups: Groups) -> pd.DataFrame:
        """How far each row's size and bad items exceed those of the row before it in its group."""
        return pd.DataFrame({"size": self.sizes, "bad": self.bad}).groupby(groups).diff()

    def _pool(self, lots: Groups, bad: Floats, sizes: Floats, how: str) -> Lots:
        """Add up the bad items and the sizes of each lot's rows."""
        first_rows = _first_rows(lots)
        total_sizes = np.bincount(lots, sizes).astype(float)
        rates = np.bincount(lots, bad) / total_sizes
        known_sizes = None if self.counts.sizes is None else total_sizes
        pooled = Lots(rates, known_sizes, self.products[first_rows], how)
        self._refuse_lots_without_good_items(pooled, first_rows)
        return pooled

    # Errors and warnings

    def _may_count_items_twice(self, lots: Groups) -> bool:
        """Whether rows of the same size may be the defect types of one sample."""
        samples = self._group_by_sample(lots, split_by_size=True)
        if not _is_repeat(samples).any():
            return False
        if self.has_lot_names and self.sizes_are_lot_sizes:
            return True
        possible_types = list(self.candidates[Role.CATEGORY])
        if self.has_lot_names:
            unknown = self.columns.unknown[:MOST_EXAMINED_COLUMNS]
            possible_types += [column for column in unknown if not has_numbers(self.table, column)]
        return any(self._varies_within(samples, column) for column in possible_types)

    def _unknown_row_kind_error(self, finding: str) -> InputError:
        return self.columns.error(f"some lots have {finding}. {_ROW_KIND_OPTIONS}")

    def _refuse_lots_without_good_items(self, lots: Lots, first_rows: NDArray[np.intp]) -> None:
        is_all_bad = np.zeros(len(self.table), bool)
        is_all_bad[first_rows] = lots.rates >= 1

        def complaint(row: int) -> str:
            lot = np.searchsorted(first_rows, row)
            size = 100 if lots.sizes is None else lots.sizes[lot]
            return (
                f"{lots.rates[lot] * size:,.0f} of {size:,.0f} are defective, but a lot must hold "
                "good items. Check the counts, and which rows make up the lot."
            )

        self.table.add_errors(is_all_bad, self.columns.used[self.columns.quality_role], complaint)
        self.table.errors.raise_if_any()

    def _warn_of_returning_names(self, unbroken_lots: Groups) -> None:
        """Lots on two machines take turns in a log. A short number may simply be used again."""
        names = filled_down(self.table, self.candidates[Role.LOT][0])
        returns = _is_repeat(self.group_by_lot_name()) & ~_is_repeat(unbroken_lots)
        for row in np.flatnonzero(returns).tolist():
            if names[row].casefold() not in _NO_NAME and not _SHORT_NUMBER.fullmatch(names[row]):
                self.table.warn(
                    f"The lot {names[row]!r} comes again in {self.table.location(row)}, and was "
                    f"read as a new one there. {_ROW_KIND_OPTIONS}"
                )
                return

    def _warn_of_process_steps(self, lots: Groups) -> None:
        """Items that pass several steps are inspected at each, so pooling counts them again."""
        unknown = self.columns.unknown[:MOST_EXAMINED_COLUMNS]
        for column in (*self.candidates[Role.CATEGORY], *unknown):
            header = self.columns.header_text(column)
            is_text = not (has_numbers(self.table, column) or TELLS_SAMPLES_APART.search(header))
            could_be_a_step = is_text or NAMES_A_STEP.search(header)
            if could_be_a_step and self._varies_within(lots, column):
                self.table.warn(
                    f"The rows of a lot differ in {self.table.quote_header(column)}, and were "
                    "pooled as samples of different items. If the same items pass each step, "
                    "give each lot one row, with the items started and all that were rejected. "
                    'If not, give rows = "samples".'
                )
                return

    def _warn_of_running_totals(self) -> None:
        """Counts that never fall are seldom those of separate samples."""
        has_lots = bool(self.columns.lot_keys)
        whole_log = np.zeros(len(self.sizes), np.intp)
        if has_lots and self._only_rises(self.group_by_lot_name(), _FEWEST_RISES_WITHIN_LOTS):
            remedy = 'give rows = "running_totals"; if not, rows = "samples"'
        elif self._only_rises(whole_log, _FEWEST_RISES_IN_A_LOG):
            remedy = 'add columns with each row\'s increase; if not, give rows = "lots"'
        else:
            return
        self.table.warn(
            "The counts only ever rise from row to row, and each row was read as further "
            f"items. If they are running totals, {remedy}."
        )

    def _only_rises(self, groups: Groups, fewest_rises: int) -> bool:
        """Whether no count falls within a group, and the size rises in at least half the rows."""
        increases = self._increases(groups).dropna()
        rises = (increases["size"] > 0).sum()
        never_falls = (increases >= 0).all(axis=None)
        return bool(never_falls and rises >= max(fewest_rises, len(increases) / 2))


def _group_by(*keys: NDArray[Any]) -> Groups:
    """Group the rows that agree in all the keys."""
    frame = pd.DataFrame(dict(enumerate(keys)))
    return np.asarray(frame.groupby(list(frame), sort=False).ngroup())


def _is_repeat(groups: Groups) -> Mask:
    """True for each row but the first of its group."""
    return np.asarray(pd.Series(groups).duplicated())


def _first_rows(groups: Groups) -> NDArray[np.intp]:
    return np.unique(groups, return_index=True)[1]


def _split_at_gaps(groups: Groups, products: Cells) -> Groups:
    """Split a group wherever another group of the same product comes between its rows."""
    starts_group = pd.Series(groups).groupby(products, sort=False).diff().ne(0)
    starts_so_far = starts_group.groupby(products, sort=False).cumsum()
    return _group_by(groups, starts_so_far.to_numpy())
