"""Joins the rows of one lot: its items, its samples or its defect types."""

import re
from typing import Any, Literal, NamedTuple, TypeAlias, get_args

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.io.inspection.columns import Columns
from sensitivity.io.inspection.counts import Counts, labels
from sensitivity.io.inspection.vocabulary import NAMES_A_STEP, TELLS_SAMPLES_APART
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.table import Cells, cell_text
from sensitivity.values import Floats, Mask

RowKind = Literal["lots", "samples", "defect_types", "running_totals"]
ROW_KINDS: tuple[str, ...] = get_args(RowKind)
Groups: TypeAlias = NDArray[np.intp]  # a number for each row, counted in order of appearance

_NO_NAME = ("", "-", "–", "?", "n/a", "na", "none", "unknown")
_FEWEST_RISES = 2  # fewer may well be chance
_TIME_OF_DAY = re.compile(r"[ T]\d{1,2}:\d\d.*")
_KINDS_OF_ROW = (
    'If the rows count different items, give rows = "samples"; if different faults of the same '
    'items, rows = "defect_types"; if each is a lot of its own, rows = "lots".'
)


class Lots(NamedTuple):
    """`how` says in words what was joined."""

    rates: Floats
    sizes: Floats | None
    products: Cells
    how: str = ""


def is_by_type(columns: Columns, rows: str | None) -> bool:
    """Whether each row is one defect type of a lot."""
    return rows == "defect_types" if rows else bool(columns.found["type"])


def join_rows(columns: Columns, counts: Counts, products: Cells, rows: str | None) -> Lots:
    """`rows` says what a row is, where the user knows better than the headers."""
    log = _Log(columns, counts, products)
    if "result" in columns.used:
        return log.of_items()
    if is_by_type(columns, rows):
        return log.of_defect_types(is_stated=bool(rows))
    if rows == "running_totals":
        return log.of_running_totals()
    if rows == "samples":
        return log.pooled(log.by_name(), "the samples of each lot are pooled")
    return log.as_they_are() if rows else log.of_samples()


class _Log:
    def __init__(self, columns: Columns, counts: Counts, products: Cells) -> None:
        self.columns, self.found, self.table = columns, columns.found, columns.table
        self.counts, self.products = counts, products
        self.bad = counts.bad
        self.sizes = np.ones(len(products)) if counts.sizes is None else counts.sizes
        self.is_of_the_lot = columns.is_whole_lot and "size" in columns.used

    def as_they_are(self) -> Lots:
        lots = Lots(self.counts.rates, self.counts.sizes, self.products)
        return self._checked(lots, np.arange(len(self.products)))

    def of_items(self) -> Lots:
        lots, how = self.by_name(), "each row is an item"
        for serial in self.found["serial"][:1]:
            items = _numbered(lots, labels(self.table, serial))
            if (is_retest := _repeats(items)).any():
                self.bad = ((np.bincount(items, self.bad) > 0)[items] & ~is_retest).astype(float)
                self.sizes = (~is_retest).astype(float)
                how = "each serial number is an item, and is bad if it ever failed"
        return self.pooled(lots, how)

    def of_samples(self) -> Lots:
        """Rows of one lot are its samples, unless they might all count the same items."""
        if self.counts.sizes is None:
            return self.as_they_are()
        has_lots = bool(self.found["lot"])
        self._warn_of_running_totals()
        lots = self._runs() if has_lots else self.by_name() if self.found["date"] else None
        if has_lots and lots is not None:
            self._warn_of_names_that_return(lots)
        if lots is None or not _repeats(lots).any():
            return self.as_they_are()
        same = self._same_items(lots, self.sizes)
        texts = [at for at in self.columns.unknown[:100] if not has_numbers(self.table, at)]
        differ = (
            _numbered(same, labels(self.table, at)).max() > same.max()
            for at in (*self.found["kind"], *texts * has_lots)
        )
        if _repeats(same).any() and (any(differ) or (has_lots and self.is_of_the_lot)):
            raise self._which_kind("several rows with the same size")
        if has_lots:
            self._warn_of_steps(lots)
        return (
            self.pooled(lots, "the samples of each lot are pooled")
            if has_lots
            else self.as_they_are()
        )

    def of_running_totals(self) -> Lots:
        """Each row repeats what its lot had reached before, so only the last one counts."""
        lots = self.by_name()
        steps = pd.DataFrame({"size": self.sizes, "bad": self.bad}).groupby(lots).diff()
        self.table.complain(
            (steps < 0).any(axis=1).to_numpy(),
            None,
            lambda _: (
                "Its counts are below those of the lot's row before, so they are no running totals."
            ),
        )
        is_last = ~pd.Series(lots).duplicated(keep="last").to_numpy()
        self.bad, self.sizes = self.bad * is_last, self.sizes * is_last
        return self.pooled(lots, "each lot's last row holds its totals")

    def _warn_of_names_that_return(self, runs: Groups) -> None:
        """Lots on two machines take turns in a log. Plain numbers may just begin again."""
        names = labels(self.table, self.found["lot"][0])
        returns = _repeats(self.by_name()) & ~_repeats(runs)
        for row in np.flatnonzero(returns).tolist():
            if names[row].casefold() not in _NO_NAME and not re.fullmatch(r"\d{1,3}", names[row]):
                self.table.doubt(
                    f"The lot {names[row]!r} comes again in {self.table.place(row)}, and was read "
                    f"as a new one there. {_KINDS_OF_ROW}"
                )
                return

    def _warn_of_steps(self, lots: Groups) -> None:
        """Items that pass several steps are inspected at each, so pooling counts them again."""
        for at in (*self.found["kind"], *self.columns.unknown[:100]):
            header = str(self.table.headers[at])
            is_text = not (has_numbers(self.table, at) or TELLS_SAMPLES_APART.search(header))
            could_be_a_step = is_text or NAMES_A_STEP.search(header)
            if could_be_a_step and _numbered(lots, labels(self.table, at)).max() > lots.max():
                self.table.doubt(
                    f"The rows of a lot differ in {self.table.header(at)}, and were pooled as "
                    "samples of different items. If the same items pass each step, give each lot "
                    "one row, with the items started and all that were rejected. If not, give "
                    'rows = "samples".'
                )
                return

    def _warn_of_running_totals(self) -> None:
        """Counts that never fall are seldom those of separate samples."""
        whole_log = np.zeros(len(self.sizes), np.intp)
        by_lot = [(self.by_name(), _FEWEST_RISES)] if self.columns.lot_keys else []
        for groups, fewest in (*by_lot, (whole_log, _FEWEST_RISES + 1)):
            steps = (
                pd.DataFrame({"size": self.sizes, "bad": self.bad}).groupby(groups).diff().dropna()
            )
            rises = (steps["size"] > 0).sum()
            if (steps >= 0).all(axis=None) and rises >= max(fewest, len(steps) / 2):
                remedy = 'give rows = "running_totals"; if not, rows = "samples"'
                if groups is whole_log:
                    remedy = 'add columns with each row\'s increase; if not, give rows = "lots"'
                self.table.doubt(
                    "The counts only ever rise from row to row, and each row was read as further "
                    f"items. If they are running totals, {remedy}."
                )
                return

    def of_defect_types(self, *, is_stated: bool) -> Lots:
        lots, has_lots = self.by_name(), bool(self.found["lot"])
        if not _repeats(lots).any():
            return self.as_they_are()
        if not self.columns.used.keys() & {"defectives", "column"}:
            raise self.columns.error(
                "defect types can be added only from their counts or rates. Name those with "
                'defectives = "..." and size = "...".'
            )
        # Without lots, another size on the same day is another lot.
        samples = self._same_items(lots, *[self.sizes] * (not (has_lots or is_stated)))
        sample_sizes = self.sizes[np.unique(samples, return_index=True)[1]][samples]
        if not is_stated:
            kinds = (self.table.cells[at].astype(str).to_numpy() for at in self.found["type"])
            if _repeats(_numbered(samples, *kinds)).any() or (sample_sizes != self.sizes).any():
                raise self._which_kind("a defect type twice, or several sizes")
        self.bad = self.bad * (sample_sizes / self.sizes)
        self.sizes = np.where(_repeats(samples), 0, sample_sizes)
        if has_lots:  # a lot's samples follow each other
            firsts = ~_repeats(samples)
            samples = _runs_of(lots[firsts], self.products[firsts])[samples]
        how = "the defect types of each lot are added, so an item with two counts twice"
        return self.pooled(samples, how)

    def by_name(self) -> Groups:
        """The rows with the same product and lot, or else the same day."""
        if not (keys := self.columns.lot_keys):
            raise self.columns.error(
                "several rows may belong to one lot, but no column names it. "
                'Give lot = "...", or rows = "lots" if each row is a lot of its own.'
            )
        return _numbered(self.products, *map(self._days, keys))

    def pooled(self, lots: Groups, how: str) -> Lots:
        _, firsts = np.unique(lots, return_index=True)
        sizes = np.bincount(lots, self.sizes).astype(float)
        known = None if self.counts.sizes is None else sizes
        rates = np.bincount(lots, self.bad) / sizes
        return self._checked(Lots(rates, known, self.products[firsts], how), firsts)

    def _runs(self) -> Groups:
        """Like `by_name`, but a name that comes again later, or none, is another lot."""
        names = self.table.cells[self.found["lot"][0]].map(cell_text).str.casefold()
        own = np.where(names.isin(_NO_NAME), np.arange(len(names)), -1)
        return _runs_of(_numbered(self.by_name(), own), self.products)

    def _same_items(self, lots: Groups, *more: Floats) -> Groups:
        """A lot's rows of one day, shift and line; but the size of the lot is that of all days."""
        if self.is_of_the_lot and self.found["lot"]:
            return _numbered(lots, self.sizes)
        return _numbered(lots, *more, *map(self._days, (*self.found["date"], *self.found["place"])))

    def _days(self, column: int) -> Cells:
        """A column's labels, without any time of day."""
        return np.array([_TIME_OF_DAY.sub("", each) for each in labels(self.table, column)], object)

    def _checked(self, lots: Lots, firsts: Groups) -> Lots:
        """`firsts` holds the first row of each lot."""
        is_spoilt = np.zeros(len(self.table), bool)
        is_spoilt[firsts] = lots.rates >= 1

        def complaint(row: int) -> str:
            lot = np.searchsorted(firsts, row)
            size = 100 if lots.sizes is None else lots.sizes[lot]
            return (
                f"{lots.rates[lot] * size:,.0f} of {size:,.0f} are defective, but a lot must hold "
                "good items. Check the counts, and which rows make up the lot."
            )

        self.table.complain(is_spoilt, next(iter(self.columns.used.values())), complaint)
        self.table.problems.raise_any()
        return lots

    def _which_kind(self, what: str) -> InputError:
        return self.columns.error(f"some lots have {what}. {_KINDS_OF_ROW}")


def _numbered(*keys: NDArray[Any]) -> Groups:
    frame = pd.DataFrame(dict(enumerate(keys)))
    return np.asarray(frame.groupby(list(frame), sort=False).ngroup())


def _repeats(groups: Groups) -> Mask:
    return np.asarray(pd.Series(groups).duplicated())


def _runs_of(groups: Groups, products: Cells) -> Groups:
    """Splits a group wherever another of the same product comes between its rows."""
    by_product = pd.Series(groups).groupby(products, sort=False)
    changes = by_product.diff().ne(0).groupby(products, sort=False).cumsum()
    return _numbered(groups, changes.to_numpy())
