"""The numbers in a table's columns. The file as a whole settles its decimal mark."""

import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensitivity.errors import SensitivityWarning
from sensitivity.model.parameters import Floats, Range
from sensitivity.tables.headers import Heading
from sensitivity.tables.numerals import read_numeral
from sensitivity.tables.table import DECIMAL_MARKS, Cells, Mask, Percentage, Table, Uncalculated

_MARKS = ".,"  # in the order of a numeral's readings
_MARK_NAMES = ("point", "comma")
_SHAPE = str.maketrans("23456789", "1" * 8)
_TO_FLOAT = (str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' "))


class Wanted(NamedTuple):
    """A column to read. A share may be given as a percentage."""

    heading: Heading
    valid: Range
    is_share: bool = False


class Numbers(NamedTuple):
    """`values` is NaN where a cell is blank, and where it has been complained of."""

    values: Floats
    blank: Mask
    currencies: frozenset[str]


@dataclass
class _Readings:
    both: Floats  # with a decimal point, and with a decimal comma
    is_percent: Mask
    currencies: frozenset[str] = frozenset()

    def proofs(self, way: int) -> Mask:
        """The cells that can be read only this way."""
        proofs: Mask = ~np.isnan(self.both[way]) & np.isnan(self.both[1 - way])
        return proofs

    def keep_whole(self) -> None:
        """A count of 1,500 cannot be one and a half."""
        is_whole = self.both == np.floor(self.both)
        self.both[~is_whole & is_whole[::-1]] = np.nan


def read_numbers(table: Table, wanted: Mapping[int, Wanted]) -> dict[int, Numbers]:
    """Read the columns at these positions, and note each bad cell in the table's problems."""
    blanks = {column: table.blanks(column) for column in wanted}
    readings = {column: _read(table.cells[column], blanks[column]) for column in wanted}
    for column, each in readings.items():
        if wanted[column].valid.whole:
            each.keep_whole()
    if table.options.decimal:
        way: int | None = _MARKS.index(DECIMAL_MARKS[table.options.decimal])
    else:
        proofs = [sum(each.proofs(way).sum() for each in readings.values()) for way in (0, 1)]
        way = int(np.argmax(proofs)) if any(proofs) else None
    if way == 1:
        table.notes.append("Numbers were read with a decimal comma.")

    numbers = {}
    for column, each in readings.items():
        values = _settled(table, column, each, blanks[column], way)
        values = _in_range(table, column, values, each.is_percent, wanted[column])
        numbers[column] = Numbers(values, blanks[column], each.currencies)
    return numbers


def _settled(
    table: Table, column: int, readings: _Readings, blank: Mask, way: int | None
) -> Floats:
    both, options = readings.both, table.options

    def not_a_number(row: int) -> str:
        if isinstance(table.cells[column].iloc[row], Uncalculated):
            return (
                "The formula has no stored result. Open the workbook in a spreadsheet and save it."
            )
        return f"{table.shown(row, column)} is not a number."

    table.complain(np.isnan(both).all(axis=0) & ~blank, column, not_a_number)
    if way is not None:
        table.complain(
            readings.proofs(1 - way),
            column,
            lambda row: (
                f"{table.shown(row, column)} is not a number with a decimal {_MARK_NAMES[way]}, "
                f"which {'was asked for' if options.decimal else 'the other cells use'}."
            ),
        )
        return np.array(both[way])
    point, comma = (options.spelt("decimal", name) for name in _MARK_NAMES)
    ambiguous = (both[0] != both[1]) & ~np.isnan(both[0])
    table.complain(
        _first(ambiguous),
        column,
        lambda row: (
            f"{table.shown(row, column)} is {both[0, row]:g} with {point} and {both[1, row]:g} "
            f"with {comma}. Nothing in the table settles it, so give one of these."
        ),
    )
    return np.where(ambiguous, np.nan, both[0])


def _in_range(
    table: Table, column: int, values: Floats, is_percent: Mask, wanted: Wanted
) -> Floats:
    name = wanted.heading.name
    if wanted.is_share:
        values = _as_shares(table, column, values, is_percent, wanted.heading)
    else:
        table.complain(
            is_percent & ~np.isnan(values),
            column,
            lambda row: f"{table.shown(row, column)} is a percentage, but {name} is an amount.",
        )
        values[is_percent] = np.nan
    excluded = wanted.valid.excludes(values) & ~np.isnan(values)
    table.complain(excluded, column, lambda row: wanted.valid.complaint(name, values[row]))
    return np.where(excluded, np.nan, values)


def _as_shares(
    table: Table, column: int, values: Floats, is_percent: Mask, heading: Heading
) -> Floats:
    option = table.options.spelt("percent")
    parts = heading.parts_in_a_whole or (100 if table.options.percent else None)
    if parts is None:
        too_large = (values >= 1) & ~is_percent
        table.complain(
            too_large,
            column,
            lambda row: (
                f"{table.shown(row, column)} is not a share below 1. If the defect rates are "
                f"percentages, give {option}, or put % in their headers."
            ),
        )
        return np.where(too_large, np.nan, values)
    plain = values[~is_percent & (values > 0)]
    if plain.size and plain.max() < 1 and parts == 100 and not table.options.percent:
        warnings.warn(
            f"{table.problems.source}, {table.place(column=column)}: {plain.max():g} is read as "
            f"{plain.max():g} %, as the header says. If it means {100 * plain.max():g} %, take the "
            f"unit out of the header; if not, {option} silences this.",
            SensitivityWarning,
            stacklevel=2,
        )
    return np.where(is_percent, values, values / parts)


def _first(marked: Mask) -> Mask:
    return np.asarray(marked & (marked.cumsum() == 1))


def _read(column: pd.Series, blank: Mask) -> _Readings:
    readings = _Readings(np.full((2, len(column)), np.nan), np.zeros(len(column), bool))
    if column.dtype.kind in "iuf":
        readings.both[:] = column.to_numpy(np.float64, na_value=np.nan)
        return readings
    cells = column.to_numpy(object)
    codes, types = pd.factorize(np.fromiter(map(type, cells), object, len(cells)))
    for code, kind in enumerate(types):
        rows = np.flatnonzero((codes == code) & ~blank)
        if issubclass(kind, str):
            repeats, texts = pd.factorize(cells[rows])
            distinct = _read_digits(texts) or _read_any(texts)
            readings.both[:, rows] = distinct.both[:, repeats]
            readings.is_percent[rows] = distinct.is_percent[repeats]
            readings.currencies |= distinct.currencies
        elif issubclass(kind, Real | Decimal) and kind is not bool:
            numbers = cells[rows].clip(-1e300, 1e300) if kind is int else cells[rows]  # unbounded
            readings.both[:, rows] = numbers.astype(np.float64)
            readings.is_percent[rows] = kind is Percentage
    return readings


def _read_any(texts: Cells) -> _Readings:
    numerals = list(map(read_numeral, texts))
    return _Readings(
        np.array([[numeral[way] for numeral in numerals] for way in (0, 1)], np.float64),
        np.array([numeral.is_percent for numeral in numerals], bool),
        frozenset(numeral.currency for numeral in numerals) - {""},
    )


def _read_digits(texts: Cells) -> _Readings | None:
    """The same as `_read_any`, several times as fast, if the texts hold only digits and marks.

    Whether 7,250.5 is a number shows in its shape, 1,110.1, and a column has few shapes.
    """
    joined = "|".join(texts)
    if not re.fullmatch(r"[0-9.,' |]+", joined) or joined.count("|") != len(texts) - 1:
        return None
    repeats, shapes = pd.factorize(np.array(joined.translate(_SHAPE).split("|"), object))
    both = _read_any(shapes).both[:, repeats]
    for values, to_float in zip(both, _TO_FLOAT, strict=True):
        valid = ~np.isnan(values)
        values[valid] = np.array(joined.translate(to_float).split("|"), object)[valid].astype(float)
    return _Readings(both, np.zeros(len(texts), bool))
