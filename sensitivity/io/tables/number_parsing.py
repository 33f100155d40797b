"""Turns a column's cells into floats.

"3.400" is 3.4 with a decimal point and 3400 with a decimal comma. So every cell is first read both
ways, and then the file as a whole settles which of the two readings holds.
"""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.io.tables.table import (
    DECIMAL_MARKS,
    CellFormat,
    Cells,
    FormattedNumber,
    Percentage,
    Table,
    UncalculatedFormula,
)
from sensitivity.io.tables.units import currencies
from sensitivity.numerals import read_numeral
from sensitivity.values import Floats, Mask

_MARK_NAMES = {".": "point", ",": "comma"}
_DASHES = ("-", "–", "—")  # these stand for a blank cell
_LARGEST_INTEGER = 1e300  # Python's integers can be too large for a float
_NUMBER_WITH_UNIT = re.compile(r"\d+( ?[^\W\d]|:)")  # such as "90 min" or "1:30"

_TO_SHAPE = str.maketrans("23456789", "11111111")
# Each drops the thousands separators of one reading, and makes its decimal mark a point.
_FROM_DECIMAL_POINT = str.maketrans("", "", ",' ")
_FROM_DECIMAL_COMMA = str.maketrans(",", ".", ".' ")


@dataclass
class NumberReadings:
    """Both readings of a column's cells. A reading that makes no sense is NaN."""

    both: Floats  # two rows: with a decimal point, and with a decimal comma
    is_percent: Mask
    currencies: frozenset[str] = frozenset()
    blank: Mask = field(default_factory=lambda: np.zeros(0, bool))  # empty, or only a dash
    formats: frozenset[CellFormat] = frozenset()

    def with_mark(self, mark: str) -> Floats:
        """The reading with "." or "," as the decimal mark."""
        with_point, with_comma = self.both
        return np.asarray(with_point if mark == "." else with_comma)

    def needs_mark(self, mark: str) -> Mask:
        """The cells that are numbers with this decimal mark, and not with the other."""
        is_number = ~np.isnan(self.with_mark(mark))
        return np.asarray(is_number & np.isnan(self.with_mark(_other_mark(mark))))

    def prefer_whole_numbers(self) -> None:
        """Drop a fractional reading where the other is whole: a count of 1,500 is not 1.5."""
        is_whole = self.both == np.floor(self.both)
        other_is_whole = is_whole[::-1]
        self.both[~is_whole & other_is_whole] = np.nan


def parse_column(table: Table, column: int) -> NumberReadings:
    """Read a column's cells with both decimal marks. No error is recorded."""
    series = table.cells[column]
    readings = NumberReadings(
        both=np.full((2, len(series)), np.nan),
        is_percent=np.zeros(len(series), bool),
        blank=table.blank_mask(column),
    )
    if series.dtype.kind in "iuf":
        readings.both[:] = series.to_numpy(np.float64, na_value=np.nan)
        return readings

    cells = series.to_numpy(object)
    type_codes, cell_types = _factorize_types(cells)
    for code, cell_type in enumerate(cell_types):
        rows = np.flatnonzero((type_codes == code) & ~readings.blank)
        if issubclass(cell_type, str):
            _fill_from_texts(readings, cells, rows)
        elif issubclass(cell_type, Real | Decimal) and cell_type is not bool:
            _fill_from_numbers(readings, cells, rows, cell_type)
    for cell_format in readings.formats:
        readings.currencies |= set(currencies(cell_format.label))
    return readings


def settle_decimal_mark(table: Table, columns: Collection[NumberReadings]) -> str | None:
    """Find the table's decimal mark, and keep it for later columns. None if nothing shows it.

    The user's option comes first, then what earlier columns showed, then the majority of the cells
    that can be read in only one way.
    """
    mark = None
    if known := table.options.decimal or table.decimal_mark:
        mark = DECIMAL_MARKS[known]
    else:
        for_point = sum(readings.needs_mark(".").sum() for readings in columns)
        for_comma = sum(readings.needs_mark(",").sum() for readings in columns)
        if for_point or for_comma:
            mark = "," if for_comma > for_point else "."
    if mark == "," and not table.decimal_mark:
        table.notes.append("Numbers were read with a decimal comma.")
    table.decimal_mark = mark
    return mark


def choose_reading(table: Table, column: int, readings: NumberReadings, mark: str | None) -> Floats:
    """A column's values with this decimal mark. A bad cell is recorded as an error, and is NaN."""
    is_no_number = np.isnan(readings.both).all(axis=0) & ~readings.blank
    table.add_errors(is_no_number, column, lambda row: _explain_not_a_number(table, row, column))
    if mark is None:
        return _unambiguous_values(table, column, readings)

    reason = "was asked for" if table.options.decimal else "the other cells use"
    fault = f"is not a number with a decimal {_MARK_NAMES[mark]}, which {reason}."
    needs_other_mark = readings.needs_mark(_other_mark(mark))
    table.add_errors(
        needs_other_mark, column, lambda row: f"{table.quote_cell(row, column)} {fault}"
    )
    return readings.with_mark(mark).copy()


def _other_mark(mark: str) -> str:
    return "," if mark == "." else "."


def _explain_not_a_number(table: Table, row: int, column: int) -> str:
    cell = table.cells[column].iloc[row]
    if isinstance(cell, UncalculatedFormula):
        return "The formula has no stored result. Open the workbook in a spreadsheet and save it."
    message = f"{table.quote_cell(row, column)} is not a number."
    if _NUMBER_WITH_UNIT.match(str(cell)):
        message += " Give a plain number, and its unit in the header."
    return message


def _unambiguous_values(table: Table, column: int, readings: NumberReadings) -> Floats:
    """The values that are the same with either mark. The first that is not gets an error."""
    with_point, with_comma = readings.both
    is_ambiguous = (with_point != with_comma) & ~np.isnan(with_point)
    point_option = table.options.spell_option("decimal", "point")
    comma_option = table.options.spell_option("decimal", "comma")

    def explain(row: int) -> str:
        return (
            f"{table.quote_cell(row, column)} is {with_point[row]:g} with {point_option} and "
            f"{with_comma[row]:g} with {comma_option}. Nothing in the table settles it, so give "
            "one of these."
        )

    first_ambiguous = np.flatnonzero(is_ambiguous)[:1]
    table.add_errors(table.row_mask(first_ambiguous), column, explain)
    return np.where(is_ambiguous, np.nan, with_point)


def _factorize_types(cells: Cells) -> tuple[NDArray[np.intp], Cells]:
    """A code for each cell's Python type, and the types that those codes stand for."""
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        return np.zeros(len(cells), int), np.array([str], object)
    codes, cell_types = pd.factorize(np.fromiter(map(type, cells), object, len(cells)))
    return codes, cell_types


def _fill_from_texts(readings: NumberReadings, cells: Cells, rows: NDArray[np.intp]) -> None:
    """Fill in the readings of `rows`, whose cells hold text."""
    texts = cells if len(rows) == len(cells) else cells[rows]
    parsed = _parse_by_shape(texts) or _parse_numerals(texts)
    readings.both[:, rows] = parsed.both
    readings.is_percent[rows] = parsed.is_percent
    readings.currencies |= parsed.currencies
    unread = rows[np.isnan(parsed.both).all(axis=0)]
    if len(unread) < len(rows):
        readings.formats |= {CellFormat()}
    readings.blank[unread] = [cell in _DASHES for cell in cells[unread]]


def _fill_from_numbers(
    readings: NumberReadings, cells: Cells, rows: NDArray[np.intp], cell_type: type
) -> None:
    """Fill in the readings of `rows`, whose cells already are numbers of one type."""
    numbers = cells[rows]
    if cell_type is int:
        numbers = numbers.clip(-_LARGEST_INTEGER, _LARGEST_INTEGER)
    values = numbers.astype(np.float64)
    readings.both[:, rows] = values
    readings.is_percent[rows] = cell_type is Percentage
    if issubclass(cell_type, FormattedNumber):
        readings.formats |= {number.cell_format for number in numbers}
    elif values.any():  # 0 is the same in any unit
        readings.formats |= {CellFormat()}


def _parse_numerals(texts: Cells) -> NumberReadings:
    """Read texts of any form, such as "3.400 €" or "8 %". Each distinct text is parsed once."""
    codes, distinct = pd.factorize(texts)
    numerals = list(map(read_numeral, distinct))
    with_point = [numeral.with_point for numeral in numerals]
    with_comma = [numeral.with_comma for numeral in numerals]
    return NumberReadings(
        both=np.array([with_point, with_comma], np.float64)[:, codes],
        is_percent=np.array([numeral.is_percent for numeral in numerals], bool)[codes],
        currencies=frozenset(numeral.currency for numeral in numerals) - {""},
    )


def _parse_by_shape(texts: Cells) -> NumberReadings | None:
    """Read texts that hold only digits and separators. None if any holds something else.

    This gives the same values as `_parse_numerals`, and exists only for speed: it halves the time
    of a plan of 100,000 rows. Whether 7,250.5 is a number shows in its shape, 1,110.1, and a column
    has few shapes. So only the shapes are parsed in Python, and NumPy converts the digits.
    """
    joined = "|".join(texts.tolist())
    if not re.fullmatch(r"[0-9.,' |]+", joined) or joined.count("|") != len(texts) - 1:
        return None
    shapes = np.array(joined.translate(_TO_SHAPE).split("|"), object)
    both = _parse_numerals(shapes).both
    for values, to_plain in zip(both, (_FROM_DECIMAL_POINT, _FROM_DECIMAL_COMMA), strict=True):
        is_number = ~np.isnan(values)
        numerals = joined if is_number.all() else "|".join(texts[is_number].tolist())
        values[is_number] = np.fromstring(numerals.translate(to_plain), sep="|")
    return NumberReadings(both, is_percent=np.zeros(len(texts), bool))
