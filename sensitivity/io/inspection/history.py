"""A defect law from inspection records."""

import json
import os
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, as_names, check_choice, warn
from sensitivity.formatting import counted, first_few, format_number, format_percent, listed
from sensitivity.io.inspection.columns import COUNTS, MEASURES, WORDS, Columns, find_columns
from sensitivity.io.inspection.counts import SIZE, add_up, labels, read_counts
from sensitivity.io.inspection.reading_checks import (
    check_counted_rows,
    check_unused_columns,
    warn_if_most_are_bad,
)
from sensitivity.io.inspection.fit import fit_defect_distribution
from sensitivity.io.inspection.vocabulary import is_named, role
from sensitivity.io.inspection.lots import ROW_KINDS, Lots, RowKind, is_by_type, join_rows
from sensitivity.io.tables.reader import SeveralSheetsError, Vocabulary, read_table
from sensitivity.io.tables.table import ReadOptions, Table
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats, as_number

_MUCH_NOISE = 0.25  # as a share of the variance
_ALL = "all"


def read_defect_history(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    yields: str | None = None,
    defectives: str | Sequence[str] | None = None,
    good: str | Sequence[str] | None = None,
    size: str | Sequence[str] | int | None = None,
    result: str | None = None,
    lot: str | None = None,
    serial: str | None = None,
    rows: RowKind | None = None,
    product: str | Sequence[str] | None = None,
    product_column: str | None = None,
    fit: str | None = None,
    sheet: str | Sequence[str] | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    percent: bool = False,
) -> Distribution:
    """The defect law of inspection records. Every lot weighs the same.

    Args:
        path: A text file, a workbook or Parquet.
        column: The header of the defect rates, if it is not a usual one.
        yields: The header of the shares of good items, likewise.
        defectives: The header of the counts of defective items, likewise; or several to add.
        good: The header of the counts of good items, likewise.
        size: The header of the counts of inspected items, likewise; or one count for every row.
        result: The header of the words Pass and Fail, where each row is an item.
        lot: The header of the lots' names.
        serial: The header of the items' serial numbers, by which a retest is known.
        rows: What a row is, where lots have several: "samples", "defect_types", "lots" or
            "running_totals".
        product: The product, or several to pool, from a log of many. "all" pools all.
        product_column: The header of the products' names.
        fit: "beta" or "triangular", for such a law in place of the `Empirical` one.
        sheet: The workbook's sheet, if several hold such a table; or several to pool.
        decimal: "point" or "comma", if the file's numbers leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain rate of 5 means 5 %.
    """
    options = dict(locals())
    del options["fit"]
    observed = read_history(**options).observed()
    return observed if fit is None else fit_defect_distribution(observed, fit)


@dataclass(frozen=True, eq=False)
class DefectHistory:
    """The lots of a log, and how they were read. `is_pooled` if products need no telling apart."""

    source: str
    lots: Lots
    reading: str
    notes: list[str]
    is_pooled: bool

    @cached_property
    def products(self) -> dict[str, Any]:
        """The positions of each product's lots, under its `product_key`."""
        keys = pd.Series(list(map(product_key, self.lots.products)))
        return dict(keys.groupby(keys, sort=False).indices)

    @property
    def is_mixed(self) -> bool:
        return not self.is_pooled and len(self.products) > 1

    def observed(self, product: str | None = None) -> Empirical:
        """The rates of one product, by its key, or else of all lots."""
        if product is not None:
            return Empirical(self.lots.rates[self.products[product]].tolist())
        if self.is_mixed:
            names = [self.lots.products[lots[0]] for lots in self.products.values()]
            each = (f"{name!r} ({self.figures(product_key(name))})" for name in names)
            raise InputError(
                f"{self.source} has {len(names):,} products: {first_few(each, len(names))}. Choose one, "
                f'as with product = "{names[0]}", or pool them with product = "{_ALL}".'
            )
        _warn_of_noise(self.source, self.lots)
        return Empirical(self.lots.rates.tolist())

    def figures(self, product: str | None = None) -> str:
        rates = self.lots.rates if product is None else self.lots.rates[self.products[product]]
        return (
            f"{counted(len(rates), 'lot')}, mean {format_number(100 * rates.mean())} %, "
            f"worst {format_number(100 * rates.max())} %"
        )

    def account(self) -> str:
        """What was understood, in a few sentences."""
        figures = f"{counted(len(self.lots.rates), 'lot')} of {len(self.products):,} products"
        opening = f"Defect history {self.source}: {figures if self.is_mixed else self.figures()}."
        sentences = [opening, self.reading, *self.notes]
        if self.is_mixed and (sizes := self.lots.sizes) is not None:
            shares = (_noise(self.lots.rates[lots], sizes[lots]) for lots in self.products.values())
            if noisy := sum(share >= _MUCH_NOISE for share in shares):
                sentences.append(
                    f"For {counted(noisy, 'product')}, the samples are so small that the worst "
                    "rate is likely overstated."
                )
        return " ".join(sentences)


def product_key(name: str) -> str:
    """Names match whatever their case and spacing."""
    return " ".join(name.casefold().split())


def read_history(
    path: str | os.PathLike[str], *, sheet: str | Sequence[str] | None = None, **options: Any
) -> DefectHistory:
    """Takes the arguments of `read_defect_history`, but for `fit`."""
    try:
        if not isinstance(sheet, list | tuple):
            return _read_sheet(path, sheet=sheet, **options)
    except SeveralSheetsError as error:
        sheets = json.dumps(error.sheets, ensure_ascii=False)
        raise InputError(
            f"{error.finding} To pool their lots, give sheet = {sheets}, or else list only those "
            "that count."
        ) from None
    if not (names := as_names("sheet", sheet)):
        raise InputError("sheet is empty. Name at least one sheet.")
    return _pooled([_read_sheet(path, sheet=name, **options) for name in names], Path(path), names)


def _pooled(sheets: list[DefectHistory], path: Path, names: list[str]) -> DefectHistory:
    sizes = [each.lots.sizes for each in sheets if each.lots.sizes is not None]
    lots = Lots(
        np.concatenate([each.lots.rates for each in sheets]),
        np.concatenate(sizes) if len(sizes) == len(sheets) else None,
        np.concatenate([each.lots.products for each in sheets]),
    )
    return DefectHistory(
        f"{path.name}, sheets {listed(map(repr, names))}",
        lots,
        " ".join(dict.fromkeys(each.reading for each in sheets)),
        [
            f"{name}: {note}"
            for name, each in zip(names, sheets, strict=True)
            for note in each.notes
        ],
        sheets[0].is_pooled,
    )


def _read_sheet(
    path: str | os.PathLike[str],
    *,
    size: str | Sequence[str] | float | None = None,
    rows: str | None = None,
    product: str | Sequence[str] | None = None,
    **options: Any,
) -> DefectHistory:
    headers = {each: options.pop(each, None) for each in WORDS} | {"size": size}
    constant = None
    if size is not None and not isinstance(size, str | list | tuple):
        constant, headers["size"] = float(SIZE.check("size", as_number("size", size))), None
    given = {each: as_names(each, name) for each, name in headers.items() if name is not None}
    for each, names in given.items():
        if not names or (len(names) > 1 and each not in COUNTS):
            raise InputError(f"{each} is {names!r:.60}, but must be one header.")
    if rows is not None:
        check_choice("kind of rows", rows, ROW_KINDS)

    table = read_table(path, _vocabulary(given), ReadOptions(**options))
    named, summed = {}, []
    for each, names in given.items():
        named[each] = names[0]
        if len(names) > 1:
            parts = [find_columns(table, name)[0] for name in names]
            named[each] = add_up(table, parts, each)
            summed += parts
    columns = Columns(table, named, has_size=constant is not None)
    check_unused_columns(columns, summed, given.get("defectives", []))
    at = _product_column(columns)
    if at is not None:  # before any row is left out, since a blank goes on from the row above
        table.cells[at] = labels(table, at)
    chosen = "" if product is None else _keep_products(table, at, as_names("product", product))
    found = read_counts(columns, constant, is_by_type(columns, rows))
    in_use = {*summed, *columns.used.values(), *columns.spare.values()}
    others = [*columns.unknown, *(at for each in MEASURES for at in columns.found[each])]
    unused = sorted(set(others) - in_use)
    check_counted_rows(columns, found.bad, found.sizes, unused)
    warn_if_most_are_bad(columns, found.rates)
    products = np.full(len(table), "", object) if at is None else table.cells[at].to_numpy(object)
    lots = join_rows(columns, found, products, rows)
    if at is not None and not chosen and len(set(products)) == 1:
        chosen = f"All are of {products[0]!r}."
    if unused:
        table.notes.append(f"Not used: {first_few(map(table.header, unused), len(unused))}.")
    return DefectHistory(
        table.problems.source.replace(str(Path(path)), Path(path).name, 1),  # a report is passed on
        lots,
        _reading(columns, constant, lots),
        [*filter(None, [chosen]), *table.notes, *table.doubts],
        is_pooled=product is not None,
    )


def _vocabulary(given: dict[str, list[str]]) -> Vocabulary:
    def role_of(header: str) -> str | None:
        named = (each for each in given if any(is_named(header, name) for name in given[each]))
        return next(named, None) or role(header)

    def recognise(header: str) -> str | None:
        """Only the measures show where the header is: a title block has dates and products too."""
        found = None if str(header).endswith(":") else role_of(header)
        return found if found in (*MEASURES, "size", "lot_size") else None

    return Vocabulary(
        recognise,
        is_additive=lambda header: role_of(header) in ("defectives", "good", "size", "lot_size"),
        is_key=lambda header: role_of(header) in ("lot", "type"),
    )


def _product_column(columns: Columns) -> int | None:
    """Of a code and a name, either will do. "Item" or "Part" may only number the rows."""
    cells, candidates = columns.table.cells, columns.found["product_column"]
    if "product_column" not in columns.named:
        candidates = [at for at in candidates if not columns.is_numbering(at)]
        if "result" in columns.used:
            keys = columns.found["lot"]
            candidates = [at for at in candidates if cells[[*keys, at]].duplicated().mean() > 0.5]
    return candidates[0] if candidates else None


def _keep_products(table: Table, column: int | None, wanted: list[str]) -> str:
    source = table.problems.source
    if column is None:
        raise InputError(
            f'{source} has no usual header for products. Name theirs with product_column = "...".'
        )
    names = table.cells[column]
    keys = names.map(product_key)
    if wanted == [_ALL] and not (keys == _ALL).any():
        return f"The lots of {counted(keys.nunique(), 'product')} are pooled."
    for name in wanted:
        if not (keys == product_key(name)).any():
            known = first_few(map(repr, names.unique()), names.nunique())
            raise InputError(f"{source} has no product {name!r}. It has {known}.")
    table.cells = table.cells[keys.isin(list(map(product_key, wanted)))]
    return f"Only the lots of {listed(map(repr, wanted))} count."


def _reading(columns: Columns, constant: float | None, lots: Lots) -> str:
    """Which columns gave the rates."""
    headers = {each: columns.table.header(at) for each, at in columns.used.items()}
    size = headers.get("size") or f"samples of {constant or 0:,.0f}"
    if headers.keys() >= {"defectives", "good"}:
        size = f"{headers['good']} plus {headers['defectives']}"
    each, header = next(iter(headers.items()))
    words = {
        "column": f"The rates are {header}",
        "yields": f"The rates are 100 % less {header}",
        "defectives": f"The rates are {header} of {size}",
        "good": f"The rates are what is not {header} of {size}",
        "result": f"The rates are the failures in {header}",
    }[each]
    keys = listed(map(columns.table.header, columns.lot_keys))
    return f"{words}, by {keys}: {lots.how}." if lots.how else f"{words}."


def _noise(rates: Floats, sizes: Floats) -> float:
    """Even at one true rate p, the rates of samples of n items vary by p(1 − p)/n."""
    if rates.min() == rates.max():
        return 0
    return float(rates.mean() * (1 - rates.mean()) * np.mean(1 / sizes) / rates.var(ddof=1))


def _warn_of_noise(source: str, lots: Lots) -> None:
    if (sizes := lots.sizes) is not None and (share := _noise(lots.rates, sizes)) >= _MUCH_NOISE:
        warn(
            f"{source}: with samples of about {format_number(float(np.median(sizes)))}, sampling noise "
            f"explains {'all' if share >= 1 else format_percent(round(share, 2))} of the variance of the "
            "defect rates. Unless whole lots were inspected, the true rates vary less, and the "
            "worst is likely overstated. Inspect more items of each lot."
        )
