"""Reads a file of inspection records, and gives the defect rates of its lots."""

import json
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from sensitivity.errors import InputError, as_names, check_choice
from sensitivity.formatting import (
    format_count,
    format_first_few,
    format_list,
)
from sensitivity.io.inspection.columns import InspectionColumns, find_columns
from sensitivity.io.inspection.counts import VALID_SIZE, append_sum_column, filled_down, read_counts
from sensitivity.io.inspection.defect_history import (
    ALL_PRODUCTS,
    DefectHistory,
    product_key,
)
from sensitivity.io.inspection.fit import fit_defect_distribution
from sensitivity.io.inspection.lots import ROW_KINDS, Lots, RowKind, is_by_defect_type, join_rows
from sensitivity.io.inspection.reading_checks import (
    warn_if_most_are_bad,
    warn_of_unfinished_inspections,
)
from sensitivity.io.inspection.unused_columns import check_unused_columns
from sensitivity.io.inspection.vocabulary import (
    COUNT_ROLES,
    QUALITY_ROLES,
    ROLE_LABELS,
    Role,
    role_of,
)
from sensitivity.io.tables.headers import is_same_up_to_unit
from sensitivity.io.tables.reader import LayoutVocabulary, SeveralSheetsError, read_table
from sensitivity.io.tables.table import ReadOptions, Table
from sensitivity.model.distributions.base import Distribution
from sensitivity.values import as_number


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
    """Read the distribution of the defect rate from inspection records. Every lot weighs the same.

    Args:
        path: A text file, a workbook or Parquet.
        column: The header of the defect rates, if it is not a usual one.
        yields: The header of the shares of good items, if it is not a usual one.
        defectives: The header of the counts of defective items, or several headers to add.
        good: The header of the counts of good items, or several headers to add.
        size: The header of the counts of inspected items, or one count for every row.
        result: The header of the words Pass and Fail, where each row is an item.
        lot: The header of the lots' names.
        serial: The header of the items' serial numbers, by which a retest is known.
        rows: What a row is, where lots have several: "samples", "defect_types", "lots" or
            "running_totals".
        product: The product, or several to pool, from a log of many. "all" pools all.
        product_column: The header of the products' names.
        fit: "beta" or "triangular", to get that distribution in place of the `Empirical` one.
        sheet: The workbook's sheet, if several hold such a table; or several to pool.
        decimal: "point" or "comma", if the file's numbers leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain rate of 5 means 5 %.
    """
    options = dict(locals())
    del options["fit"]
    observed = read_history(**options).observed_rates()
    return observed if fit is None else fit_defect_distribution(observed, fit)


def read_history(
    path: str | os.PathLike[str], *, sheet: str | Sequence[str] | None = None, **options: Any
) -> DefectHistory:
    """Read the lots of a file. It takes the arguments of `read_defect_history`, except `fit`."""
    if isinstance(sheet, list | tuple):
        names = as_names("sheet", sheet)
        if not names:
            raise InputError("sheet is empty. Name at least one sheet.")
        histories = [_read_sheet(path, sheet=name, **options) for name in names]
        return _pool_sheets(histories, Path(path), names)
    try:
        return _read_sheet(path, sheet=sheet, **options)
    except SeveralSheetsError as error:
        sheets = json.dumps(error.sheets, ensure_ascii=False)
        raise InputError(
            f"{error.message_without_remedy} To pool their lots, give sheet = {sheets}, or else "
            "list only those that count."
        ) from None


def _pool_sheets(histories: list[DefectHistory], path: Path, names: list[str]) -> DefectHistory:
    sizes = [history.lots.sizes for history in histories if history.lots.sizes is not None]
    lots = Lots(
        rates=np.concatenate([history.lots.rates for history in histories]),
        sizes=np.concatenate(sizes) if len(sizes) == len(histories) else None,
        products=np.concatenate([history.lots.products for history in histories]),
    )
    notes = []
    for name, history in zip(names, histories, strict=True):
        notes += [f"{name}: {note}" for note in history.notes]
    return DefectHistory(
        source=f"{path.name}, sheets {format_list(map(repr, names))}",
        lots=lots,
        reading=" ".join(dict.fromkeys(history.reading for history in histories)),
        notes=notes,
        is_pooled=histories[0].is_pooled,
    )


def _read_sheet(
    path: str | os.PathLike[str],
    *,
    size: str | Sequence[str] | float | None = None,
    rows: str | None = None,
    product: str | Sequence[str] | None = None,
    **options: Any,
) -> DefectHistory:
    """Take one table through all the steps, from its headers to its lots."""
    header_options = {role: options.pop(role, None) for role in ROLE_LABELS}
    constant_size = None
    if size is None or isinstance(size, str | list | tuple):
        header_options[Role.SIZE] = size
    else:
        constant_size = float(VALID_SIZE.check("size", as_number("size", size)))
    named_headers = _check_named_headers(header_options)
    if rows is not None:
        check_choice("kind of rows", rows, ROW_KINDS)

    table = read_table(path, _layout_vocabulary(named_headers), ReadOptions(**options))
    named, summed = _sum_named_columns(table, named_headers)
    columns = InspectionColumns(table, named, has_constant_size=constant_size is not None)
    check_unused_columns(columns, summed, named_headers.get(Role.DEFECTIVES, []))

    product_notes = []
    product_column = _find_product_column(columns)
    if (
        product_column is not None
    ):  # before any row is left out, since a blank repeats the one above
        table.cells[product_column] = filled_down(table, product_column)
    if product is not None:
        product_notes.append(_keep_products(table, product_column, as_names("product", product)))

    counts = read_counts(columns, constant_size, is_by_defect_type(columns, rows))
    unused = _unused_columns(columns, summed)
    warn_of_unfinished_inspections(columns, counts.bad, counts.sizes, unused)
    warn_if_most_are_bad(columns, counts.rates)

    if product_column is None:
        products = np.full(len(table), "", object)
    else:
        products = table.cells[product_column].to_numpy(object)
        if product is None and len(set(products)) == 1:
            product_notes.append(f"All are of {products[0]!r}.")
    lots = join_rows(columns, counts, products, rows)

    if unused:
        table.notes.append(
            f"Not used: {format_first_few(map(table.quote_header, unused), len(unused))}."
        )
    return DefectHistory(
        # The folder is left out, since a report is passed on to others.
        source=table.errors.source.replace(str(Path(path)), Path(path).name, 1),
        lots=lots,
        reading=_describe_reading(columns, constant_size, lots),
        notes=[*product_notes, *table.notes, *table.warnings],
        is_pooled=product is not None,
    )


def _check_named_headers(options: Mapping[Role, Any]) -> dict[Role, list[str]]:
    """The headers that the user gave for each role. Only a count may have several."""
    named = {role: as_names(role, value) for role, value in options.items() if value is not None}
    for role, headers in named.items():
        if not headers or (len(headers) > 1 and role not in COUNT_ROLES):
            raise InputError(f"{role} is {headers!r:.60}, but must be one header.")
    return named


def _layout_vocabulary(named_headers: Mapping[Role, list[str]]) -> LayoutVocabulary:
    """What the reader of tables needs to know of headers, to find their row and any totals."""

    def named_or_usual_role(header: str) -> Role | None:
        for role, typed_headers in named_headers.items():
            if any(is_same_up_to_unit(header, typed) for typed in typed_headers):
                return role
        return role_of(header)

    def recognise(header: str) -> Role | None:
        # Only figures show where the headers are: a title block has dates and products too.
        role = None if str(header).endswith(":") else named_or_usual_role(header)
        return role if role in (*QUALITY_ROLES, Role.SIZE, Role.LOT_SIZE) else None

    return LayoutVocabulary(
        recognise,
        is_additive=lambda header: named_or_usual_role(header) in (*COUNT_ROLES, Role.LOT_SIZE),
        is_key=lambda header: named_or_usual_role(header) in (Role.LOT, Role.DEFECT_TYPE),
    )


def _sum_named_columns(
    table: Table, named_headers: Mapping[Role, list[str]]
) -> tuple[dict[Role, str], list[int]]:
    """Append a column with the sum for each role that has several headers.

    Returns the one header that each role then has, and the columns that were added up.
    """
    named = {}
    summed = []
    for role, headers in named_headers.items():
        if len(headers) == 1:
            named[role] = headers[0]
        else:
            parts = [find_columns(table, header)[0] for header in headers]
            named[role] = append_sum_column(table, parts, role)
            summed += parts
    return named, summed


def _unused_columns(columns: InspectionColumns, summed: list[int]) -> list[int]:
    """The unknown columns, and those on the quality of the lots that were not chosen."""
    in_use = {*summed, *columns.used.values(), *columns.auxiliary.values()}
    on_quality = [column for role in QUALITY_ROLES for column in columns.candidates[role]]
    return sorted({*columns.unknown, *on_quality} - in_use)


def _find_product_column(columns: InspectionColumns) -> int | None:
    """The first column that names products. If there is a code and a name, either will do."""
    for column in columns.candidates[Role.PRODUCT]:
        if Role.PRODUCT in columns.named or not _only_tells_rows_apart(columns, column):
            return column
    return None


def _only_tells_rows_apart(columns: InspectionColumns, column: int) -> bool:
    """Whether a column such as "Item" or "Part" numbers the rows, or names a lot's single items."""
    if columns.is_numbering(column):
        return True
    if Role.RESULT not in columns.used:
        return False
    is_repeat = columns.table.cells[[*columns.candidates[Role.LOT], column]].duplicated()
    return not is_repeat.mean() > 0.5


def _keep_products(table: Table, column: int | None, wanted: list[str]) -> str:
    """Drop the rows of all other products. Returns a note that says so."""
    source = table.errors.source
    if column is None:
        raise InputError(
            f'{source} has no usual header for products. Name theirs with product_column = "...".'
        )
    names = table.cells[column]
    keys = names.map(product_key)
    if wanted == [ALL_PRODUCTS] and not (keys == ALL_PRODUCTS).any():
        return f"The lots of {format_count(keys.nunique(), 'product')} are pooled."
    for name in wanted:
        if not (keys == product_key(name)).any():
            known = format_first_few(map(repr, names.unique()), names.nunique())
            raise InputError(f"{source} has no product {name!r}. It has {known}.")
    table.cells = table.cells[keys.isin(list(map(product_key, wanted)))]
    return f"Only the lots of {format_list(map(repr, wanted))} count."


def _describe_reading(columns: InspectionColumns, constant_size: float | None, lots: Lots) -> str:
    """Say which columns gave the rates, and how the rows were joined."""
    headers = {role: columns.table.quote_header(column) for role, column in columns.used.items()}
    if Role.DEFECTIVES in headers and Role.GOOD in headers:
        size = f"{headers[Role.GOOD]} plus {headers[Role.DEFECTIVES]}"
    else:
        size = headers.get(Role.SIZE) or f"samples of {constant_size or 0:,.0f}"
    header = headers[columns.quality_role]
    rates_by_role = {
        Role.RATE: header,
        Role.YIELD: f"100 % less {header}",
        Role.DEFECTIVES: f"{header} of {size}",
        Role.GOOD: f"what is not {header} of {size}",
        Role.RESULT: f"the failures in {header}",
    }
    sentence = f"The rates are {rates_by_role[columns.quality_role]}"
    if not lots.how_joined:
        return f"{sentence}."
    lot_headers = format_list(map(columns.table.quote_header, columns.lot_keys))
    return f"{sentence}, by {lot_headers}: {lots.how_joined}."
