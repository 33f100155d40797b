"""Joins the rows of one lot: its items, its samples or its defect types."""

from typing import Literal, NamedTuple, get_args

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.inspection.columns import Columns
from sensitivity.inspection.counts import Counts
from sensitivity.model.parameters import Floats
from sensitivity.tables.numbers import glance
from sensitivity.tables.table import Cells, cell_text

RowKind = Literal["lots", "samples", "defect_types"]
ROW_KINDS: tuple[str, ...] = get_args(RowKind)


class Lots(NamedTuple):
    """`how` says in words what was joined."""

    rates: Floats
    sizes: Floats | None
    products: Cells
    how: str = ""


def labels(columns: Columns, column: int) -> Cells:
    """A column as text. A blank cell goes on from the one above, as in a ledger."""
    table = columns.table
    codes, cells = table.cells[column].mask(table.blanks(column)).ffill().factorize()
    return np.asarray(np.array([*map(cell_text, cells), ""], object)[codes])


def join_rows(columns: Columns, counts: Counts, products: Cells, rows: str | None) -> Lots:
    """`rows` says what a row is, where the user knows better than the headers."""
    found, table = columns.found, columns.table
    keys = found["lot"] or found["date"]
    if "result" in columns.used:
        return _of_items(columns, counts, products, keys)
    as_they_are = Lots(counts.rates, counts.sizes, products)
    if rows == "lots" or not (rows or found["lot"] or found["type"]):
        return _checked(columns, as_they_are, np.arange(len(table)))
    if not keys and (rows or table.cells[found["type"][0]].nunique() > 1):
        raise InputError(
            f"{table.problems.source}: several rows may belong to one lot, but no column names it. "
            'Give lot = "...", or rows = "lots" if each row is a lot of its own.'
        )
    lots = (
        _numbered(products, *(labels(columns, at) for at in keys))
        if keys
        else np.arange(len(table))
    )
    if lots.max() + 1 == len(lots):
        return _checked(columns, as_they_are, np.arange(len(table)))

    sizes = np.ones(len(lots)) if counts.sizes is None else counts.sizes
    rows = rows or ("defect_types" if found["type"] else _kind_of_repeats(columns, lots, sizes))
    how = "the samples of each lot are pooled"
    if rows == "defect_types":
        if "defectives" not in columns.used and "column" not in columns.used:
            raise InputError(
                f"{table.problems.source}: defect types can be added only from their counts or "
                'rates. Name those with defectives = "..." and size = "...".'
            )
        samples = _samples(columns, lots, sizes)
        sizes = np.where(pd.Series(samples).duplicated(), 0, sizes)
        lots = lots if found["lot"] else samples
        how = "the defect types of each lot are added, so an item with two counts twice"
    return _pooled(columns, lots, counts.bad, sizes, products, how, counts.sizes is not None)


def _numbered(*keys: Cells | Floats) -> np.ndarray:
    """The same number for rows that agree in every key, counted in order of appearance."""
    frame = pd.DataFrame(dict(enumerate(keys)))
    return np.asarray(frame.groupby(list(frame), sort=False).ngroup())


def _of_items(columns: Columns, counts: Counts, products: Cells, keys: list[int]) -> Lots:
    if not keys:
        raise InputError(
            f'{columns.table.problems.source}: each row is an item. Name its lot with lot = "...".'
        )
    lots = _numbered(products, *(labels(columns, at) for at in keys))
    bad, sizes, how = counts.bad, np.ones(len(lots)), "each row is an item"
    if serial := columns.found["serial"]:
        items = _numbered(lots, labels(columns, serial[0]))
        if (is_again := pd.Series(items).duplicated().to_numpy()).any():
            bad, sizes = (np.bincount(items, bad) > 0)[items] & ~is_again, 1.0 - is_again
            how = "each serial number is an item, and is bad if it ever failed"
    return _pooled(columns, lots, bad, sizes, products, how, True)


def _samples(columns: Columns, lots: np.ndarray, sizes: Floats) -> np.ndarray:
    """The rows that list the defect types of the same items."""
    table, found = columns.table, columns.found
    samples = _numbered(
        lots, sizes, *(labels(columns, at) for at in (*found["date"], *found["place"]))
    )
    for at in found["type"][:1]:
        kinds = _numbered(
            samples, *(table.cells[each].astype(str).to_numpy() for each in found["type"])
        )
        table.complain(
            pd.Series(kinds).duplicated().to_numpy(),
            at,
            lambda row, at=at: (  # type: ignore[misc]
                f"{table.shown(row, at)} comes twice in one lot. Name the column that tells the "
                'lots apart with lot = "...", or give rows = "lots" or rows = "samples".'
            ),
        )
    return samples


def _kind_of_repeats(columns: Columns, lots: np.ndarray, sizes: Floats) -> str:
    """Rows of one lot are its samples, unless they might all count the same items."""
    table, count = columns.table, lots.max() + 1
    differing = [
        at
        for at in columns.unknown
        if np.isnan(glance(table, at)).all() and _numbered(lots, labels(columns, at)).max() >= count
    ]
    apart = (labels(columns, at) for at in (*columns.found["date"], *columns.found["place"]))
    is_told_apart = _numbered(lots, sizes, *apart).max() + 1 == len(lots)
    is_of_the_lot = columns.is_whole_lot and "size" in columns.used
    if is_told_apart or not (differing or is_of_the_lot):
        return "samples"
    raise InputError(
        f"{table.problems.source}: some lots have several rows with the same size. If those count "
        'different items, give rows = "samples"; if different faults of the same items, '
        'rows = "defect_types"; if each is a lot of its own, rows = "lots".'
    )


def _pooled(
    columns: Columns,
    lots: np.ndarray,
    bad: Floats,
    sizes: Floats,
    products: Cells,
    how: str,
    has_sizes: bool,
) -> Lots:
    _, firsts = np.unique(lots, return_index=True)
    totals = np.bincount(lots, sizes).astype(float)
    joined = Lots(
        np.bincount(lots, bad) / totals, totals if has_sizes else None, products[firsts], how
    )
    return _checked(columns, joined, firsts)


def _checked(columns: Columns, lots: Lots, firsts: np.ndarray) -> Lots:
    """`firsts` holds the first row of each lot."""
    table = columns.table
    is_spoilt = np.zeros(len(table), bool)
    is_spoilt[firsts] = lots.rates >= 1

    def complaint(row: int) -> str:
        lot = np.searchsorted(firsts, row)
        size = 100 if lots.sizes is None else lots.sizes[lot]
        return (
            f"{lots.rates[lot] * size:,.0f} of {size:,.0f} are defective, but a lot must hold good "
            "items. Correct the counts, or delete the lot."
        )

    table.complain(is_spoilt, next(iter(columns.used.values())), complaint)
    table.problems.raise_any()
    return lots
