"""Warns of unused columns that could change what the used ones mean.

Such a column may give each row a unit of its own, contradict the demand, or show that several rows
are one product.
"""

import re
from collections.abc import Iterator, Mapping

import numpy as np
import pandas as pd

from sensitivity.formatting import format_count, format_first_few, format_list, format_number
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.header_meanings import IGNORE, PRODUCT
from sensitivity.io.products.monthly import find_monthly_series
from sensitivity.io.products.qualifiers import (
    QUALIFIERS,
    STATE_ONE_UNIT,
    header_spellings,
    not_all_single_items,
)
from sensitivity.io.products.vocabulary import PRODUCT_KEYS, UNIT_COLUMN_HEADER
from sensitivity.io.tables.headers import clip_header
from sensitivity.io.tables.numbers import peek_numbers
from sensitivity.io.tables.table import Table, cell_text
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

MOST_EXAMINED_COLUMNS = 500
MOST_EXAMINED_CELLS = 50

_PERIOD_INDICATOR = re.compile(r"(?i)period ind")  # "Period ind.", the unit of a shelf life
# Twelve months may miss the yearly demand by this share, and by half an item each for rounding.
_RELATIVE_TOLERANCE = 0.02
_TOLERANCE_IN_ITEMS = 6


def qualifier_warnings(
    table: Table, unused: list[int], columns: Mapping[str, Column]
) -> Iterator[str]:
    """A warning for each unused column that may give the rows a unit or a factor of their own."""
    owner_by_unit_column = {
        find_unit_column(table, column): column
        for column in columns.values()
        if column.form != PRODUCT
    }
    for position in unused[:MOST_EXAMINED_COLUMNS]:
        cells = _distinct_cells(table, position)
        if not cells:
            continue
        owner = owner_by_unit_column.get(position)
        if owner and not_all_single_items(cells):
            yield _qualifier_warning(table, position, cells, [owner], STATE_ONE_UNIT)
            continue
        spellings = header_spellings(table.headers[position])
        for qualifier in QUALIFIERS:
            if not any(re.fullmatch(qualifier.header, spelling) for spelling in spellings):
                continue
            qualified = [
                column
                for name, column in columns.items()
                if name in qualifier.inputs and qualifier.applies_to(column)
            ]
            if qualified and qualifier.cells_matter(cells):
                yield _qualifier_warning(table, position, cells, qualified, qualifier.remedy)
                break


def _distinct_cells(table: Table, position: int) -> set[str]:
    """The first few different cells of a column, as text. Cells such as arrays give none."""
    filled = table.cells[position][~table.blank_mask(position)].astype(object)
    if not len(filled) or not np.isscalar(filled.iloc[0]):
        return set()
    return set(map(cell_text, filled.drop_duplicates().head(MOST_EXAMINED_CELLS)))


def _qualifier_warning(
    table: Table, position: int, cells: set[str], qualified: list[Column], remedy: str
) -> str:
    examples = format_first_few(map(repr, sorted(cells)), len(cells), 3)
    headers = format_first_few(
        (table.quote_header(column.position) for column in qualified), len(qualified), 4
    )
    return (
        f"The column {table.quote_header(position)} holds {examples}, which could change the "
        f"meaning of {headers}, but {remedy}. If it changes nothing, give "
        f"{table.options.spell_column_option(table.headers[position], IGNORE)}."
    )


def find_unit_column(table: Table, column: Column) -> int | None:
    """The position of a column that gives this one a unit by row, as "MOQ UoM" does for "MOQ"."""
    key = spelling_key(str(table.headers[column.position]))
    for position, header in enumerate(map(clip_header, table.headers)):
        if position == column.position:
            continue
        match = UNIT_COLUMN_HEADER.fullmatch(header)
        owner_key = spelling_key(match["owner"]) if match else ""
        if owner_key and key.startswith(owner_key):
            return position
        if column.form == "max_cycle_time" and _PERIOD_INDICATOR.match(header):
            return position
    return None


def disagreeing_month_warnings(
    table: Table, unused: list[int], demand: Column, yearly_demand: Floats
) -> Iterator[str]:
    """A warning if a year of unused monthly columns does not add up to the yearly demand."""
    tolerance = _RELATIVE_TOLERANCE * yearly_demand + _TOLERANCE_IN_ITEMS
    for series in find_monthly_series(table, unused):
        if series.rest or not series.is_a_year:
            continue
        # Each row has two sums: one with a decimal point, and one with a decimal comma.
        sums = np.nansum([peek_numbers(table, position) for position in series.positions], axis=0)
        differs = (abs(sums - yearly_demand) > tolerance).all(axis=0)
        if differs.any():
            row = int(differs.argmax())
            yield (
                f"{table.quote_header(demand.position)} was read as "
                f"{format_number(yearly_demand[row])} a year in {table.location(row)}, but "
                f"{series.span(table)} add up to {format_number(sums[:, row].max())} there. The "
                "months are not used."
            )


def repeated_product_warnings(table: Table, names: list[str], unused: list[int]) -> Iterator[str]:
    """A warning if a name stands in several rows, with the columns that tell those rows apart."""
    keys = pd.Series([" ".join(name.casefold().split()) for name in names], dtype=object)
    is_repeated = (keys.duplicated(keep=False) & (keys != "")).to_numpy()
    if not is_repeated.any():
        return
    unused = unused[:MOST_EXAMINED_COLUMNS]
    first_row = int(is_repeated.argmax())
    rows = np.flatnonzero(keys == keys[first_row]).tolist()
    places = format_first_few(map(table.location, rows), len(rows), 4)
    warning = f"The product {names[first_row]!r} stands in {places}"

    differing = [
        table.quote_header(position)
        for position in unused
        if len(set(map(cell_text, table.cells[position].iloc[rows]))) > 1
    ]
    if differing:
        warning += f", which differ in {format_list(differing[:3])}"
    other_count = keys[is_repeated].nunique() - 1
    if other_count:
        verb = "repeats" if other_count == 1 else "repeat"
        warning += f"; {format_count(other_count, 'other name')} {verb} too"
    code_column = _find_unique_product_codes(table, unused)
    if code_column is not None:
        as_product = table.options.spell_column_option(table.headers[code_column], PRODUCT)
        warning += f". If {table.quote_header(code_column)} names the products, give {as_product}"
    yield (
        f"{warning}. Each row was planned as a product of its own, with its own setups and only "
        "that row's demand. If they are one product, add its demand up in one row."
    )


def _find_unique_product_codes(table: Table, unused: list[int]) -> int | None:
    """The first unused column, such as "Part no.", that gives each row a name of its own."""
    for position in unused:
        names_products = spelling_key(str(table.headers[position])) in PRODUCT_KEYS
        if names_products and table.cells[position].is_unique:
            return position
    return None
