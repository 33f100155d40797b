"""The numbers in a table's columns. The file as a whole settles its decimal mark."""

import re
from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np
import orjson
import pandas as pd

from sensitivity.formatting import first_few
from sensitivity.io.tables.table import (
    DECIMAL_MARKS,
    CellFormat,
    Cells,
    Formatted,
    Mask,
    Percentage,
    Table,
    Uncalculated,
)
from sensitivity.io.tables.units import (
    currencies,
    parts_in_a_whole,
    time_units,
    unit_multipliers,
    without_multiples,
    without_time,
)
from sensitivity.numerals import read_numeral
from sensitivity.values import Floats, ValidRange

_MARKS = ".,"  # in the order of a numeral's readings
_MARK_NAMES = ("point", "comma")
_SHAPE = str.maketrans("23456789", "1" * 8)
_TO_FLOAT = (str.maketrans("", "", ",' "), str.maketrans(",", ".", ".' "))
_DASHES = ("-", "–", "—")


@dataclass
class Numbers:
    """One column. `values` is NaN where a cell is blank, and where it has been complained of."""

    table: Table
    column: int
    values: Floats
    blank: Mask
    is_percent: Mask  # where the cell said so itself, and holds the share
    currencies: frozenset[str]
    formats: frozenset[CellFormat]

    def unit_with_format(self, unit: str) -> str:
        """The header's unit, with whatever more the cells' number format says."""
        table = self.table
        # Currencies are compared elsewhere.
        formats = {
            each for each in self.formats if each.label not in self.currencies or each.scale > 1
        }
        if not formats - {CellFormat()}:
            return unit
        if len(formats) > 1:
            labels = sorted({each.label or "no unit" for each in formats})
            table.doubt(
                f"The cells under {table.header(self.column)} have different formats, with "
                f"{first_few(map(repr, labels), len(labels))}. None of those was applied. Bring all "
                "rows to one unit, and state it in the header."
            )
            return unit
        ((label, scale),) = formats
        if scale > 1:  # the cell holds the whole number, so a multiple only describes how it looks
            label = without_multiples(label).strip("KkMm ")
            if unit_multipliers(unit)[0] == scale:
                unit = without_multiples(unit)
            table.notes.append(
                f"The format of {table.header(self.column)} shows its numbers divided by "
                f"{scale:,.0f}. The full numbers were read."
            )
        if unit_multipliers(label) == unit_multipliers(unit):
            label = without_multiples(label)
        if time_units(label) and time_units(label) == time_units(unit):
            label = without_time(label)
        return f"{unit} {label}".strip()

    def refuse(self, rows: Mask, complaint: str) -> None:
        """Complain of the cells that are still sound among `rows`. `complaint` follows the cell."""
        rows = rows & ~np.isnan(self.values)
        self.table.complain(
            rows, self.column, lambda row: f"{self.table.shown(row, self.column)} {complaint}"
        )
        self.values[rows] = np.nan

    def require(self, rows: Mask | bool = True) -> None:
        self.table.complain(
            self.blank & rows, self.column, lambda _: "It is empty. Give it a value."
        )

    def check(self, name: str, valid: ValidRange) -> None:
        values = self.values
        excluded = valid.excludes(values) & ~np.isnan(values)
        self.table.complain(excluded, self.column, lambda row: valid.complaint(name, values[row]))
        values[excluded] = np.nan

    def as_amounts(self, name: str) -> None:
        self.refuse(self.is_percent, f"is a percentage, but {name} is an amount.")

    def as_defect_rates(self, unit: str, other_reading: str = "") -> None:
        """Turn percentages into shares. `other_reading` is offered beside them, if in doubt."""
        table, plain = self.table, ~self.is_percent
        option = table.options.spelt("percent")
        parts = parts_in_a_whole(unit) or (100 if table.options.percent else None)
        if (per := unit_multipliers(unit)[1]) > 1:  # "defects per 1000"
            parts = round(per)
        largest = self.values[plain & (self.values > 0)].max(initial=0)
        if parts is None:
            remedy = (
                f"If the defect rates are percentages, give {option}, or put % in their headers."
                if largest < 100
                else "State the unit in the header, such as ppm."
            )
            complaint = f"is not a share below 1. {remedy} {other_reading}"
            self.refuse(plain & (self.values >= 1), complaint.rstrip())
            self.warn_of_plain_shares(plain)
            return
        if 0 < largest < 1 and parts == 100 and not table.options.percent:
            table.doubt(
                f"In {table.place(column=self.column)}, {largest:g} is read as {largest:g} %, as "
                f"the header says. If it means {100 * largest:g} %, take the unit out of the "
                f"header; if not, {option} silences this."
            )
        self.values[plain] /= parts

    def warn_of_plain_shares(self, rows: Mask) -> None:
        """Among percentages, a number below 1 may have lost its sign."""
        odd = np.flatnonzero(rows & (self.values > 0) & (self.values < 1)).tolist()
        if odd and self.is_percent.any():
            value = self.values[odd[0]]
            self.table.doubt(
                f"In {self.table.place(odd[0], self.column)}, {value:g} stands among percentages, "
                f"but has no % and is not read as {value:g} %. Write all the cells in one way."
            )

    def as_fractions(self, name: str, unit: str) -> None:
        """Like `as_defect_rates`, for a share that may be 1. Only its own header scales it."""
        plain, parts = ~self.is_percent, parts_in_a_whole(unit)
        if parts is None:
            self.refuse(
                plain & (self.values > 1),
                f"is not a share from 0 to 1. If {name} is a percentage, put % in its header.",
            )
            self.warn_of_plain_shares(plain)
            return
        if 0 < (largest := self.values[plain & (self.values > 0)].max(initial=0)) < parts / 100:
            self.table.doubt(
                f"In {self.table.place(column=self.column)}, {largest:g} is read as "
                f"{100 * largest / parts:g} %, as the header says. If it is a share of 1, take the "
                "unit out of the header."
            )
        self.values[plain] /= parts

    def as_yields(self, unit: str) -> None:
        """Turn yields into defect rates. A yield above 1 can only be a percentage."""
        plain = ~self.is_percent & ~np.isnan(self.values)
        parts = parts_in_a_whole(unit)
        if self.values[plain].max(initial=0) > 1:
            self.refuse(plain & (self.values <= 1), "looks like a share, among percentages.")
            if parts is None:
                self.refuse(
                    plain & (self.values < 50),
                    "would be a yield under 50 %. If it is, put % in the header.",
                )
                self.refuse(
                    plain & (self.values > 100), "is no yield. Is it a count of good items?"
                )
            self.values[plain] /= parts or 100
        self.check("The yield", ValidRange(1e-9, 1, "above 0 and at most 100 %"))
        self.values = np.round(1 - self.values, 14)  # so that a yield of 0.98 gives 0.02 itself


@dataclass
class _Readings:
    both: Floats  # with a decimal point, and with a decimal comma
    is_percent: Mask
    currencies: frozenset[str] = frozenset()
    blank: Mask = field(default_factory=lambda: np.zeros(0, bool))  # or only a dash
    formats: frozenset[CellFormat] = frozenset()

    def proofs(self, way: int) -> Mask:
        """The cells that can be read only this way."""
        proofs: Mask = ~np.isnan(self.both[way]) & np.isnan(self.both[1 - way])
        return proofs

    def keep_whole(self) -> None:
        """A count of 1,500 cannot be one and a half."""
        is_whole = self.both == np.floor(self.both)
        self.both[~is_whole & is_whole[::-1]] = np.nan


def read_numbers(
    table: Table, columns: Iterable[int], whole: Collection[int] = ()
) -> dict[int, Numbers]:
    """Read the columns at these positions, and note each bad cell in the table's problems."""
    readings = {column: _read(table, column) for column in columns}
    for column in whole:
        readings[column].keep_whole()
    if mark := table.options.decimal or table.decimal:
        way: int | None = _MARKS.index(DECIMAL_MARKS[mark])
    else:
        proofs = [sum(each.proofs(way).sum() for each in readings.values()) for way in (0, 1)]
        way = int(np.argmax(proofs)) if any(proofs) else None
    if way == 1 and not table.decimal:
        table.notes.append("Numbers were read with a decimal comma.")
    table.decimal = None if way is None else _MARKS[way]
    return {
        column: Numbers(
            table,
            column,
            _settled(table, column, each, way),
            each.blank,
            each.is_percent,
            each.currencies,
            each.formats,
        )
        for column, each in readings.items()
    }


def peek_numbers(table: Table, column: int) -> Floats:
    """A column with a decimal point and with a decimal comma, without any complaint."""
    return _read(table, column).both


def has_numbers(table: Table, column: int) -> bool:
    return not np.isnan(peek_numbers(table, column)).all()


def holds_nothing(table: Table, *columns: int) -> Mask:
    """The rows in which all these columns are blank or 0."""
    readings = [_read(table, column) for column in columns]
    return np.asarray(
        np.all([each.blank | (each.both == 0).any(axis=0) for each in readings], axis=0)
    )


def _settled(table: Table, column: int, readings: _Readings, way: int | None) -> Floats:
    both, options = readings.both, table.options

    def not_a_number(row: int) -> str:
        if isinstance(table.cells[column].iloc[row], Uncalculated):
            return (
                "The formula has no stored result. Open the workbook in a spreadsheet and save it."
            )
        has_unit = re.match(r"\d+( ?[^\W\d]|:)", str(table.cells[column].iloc[row]))
        remedy = " Give a plain number, and its unit in the header." * bool(has_unit)
        return f"{table.shown(row, column)} is not a number.{remedy}"

    table.complain(np.isnan(both).all(axis=0) & ~readings.blank, column, not_a_number)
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


def _first(marked: Mask) -> Mask:
    return np.asarray(marked & (marked.cumsum() == 1))


def _read(table: Table, at: int) -> _Readings:
    column, blank = table.cells[at], table.blanks(at)
    readings = _Readings(
        np.full((2, len(column)), np.nan), np.zeros(len(column), bool), blank=blank
    )
    if column.dtype.kind in "iuf":
        readings.both[:] = column.to_numpy(np.float64, na_value=np.nan)
        return readings
    cells = column.to_numpy(object)
    if pd.api.types.infer_dtype(cells, skipna=False) == "string":
        codes, types = np.zeros(len(cells), int), np.array([str], object)
    else:
        codes, types = pd.factorize(np.fromiter(map(type, cells), object, len(cells)))
    for code, kind in enumerate(types):
        rows = np.flatnonzero((codes == code) & ~blank)
        if issubclass(kind, str):
            texts = cells if len(rows) == len(cells) else cells[rows]
            own = _read_digits(texts) or _read_any(texts)
            readings.both[:, rows], readings.is_percent[rows] = own.both, own.is_percent
            readings.currencies |= own.currencies
            unread = rows[np.isnan(own.both).all(axis=0)]
            if len(unread) < len(rows):
                readings.formats |= {CellFormat()}
            blank[unread] = [cell in _DASHES for cell in cells[unread]]
        elif issubclass(kind, Real | Decimal) and kind is not bool:
            numbers = cells[rows].clip(-1e300, 1e300) if kind is int else cells[rows]  # unbounded
            readings.both[:, rows] = numbers.astype(np.float64)
            readings.is_percent[rows] = kind is Percentage
            if issubclass(kind, Formatted):
                readings.formats |= {cell.shown_as for cell in cells[rows]}
            elif readings.both[0, rows].any():  # 0 is the same in any unit
                readings.formats |= {CellFormat()}
    for each in readings.formats:
        readings.currencies |= set(currencies(each.label))
    return readings


def _read_any(texts: Cells) -> _Readings:
    repeats, distinct = pd.factorize(texts)
    numerals = list(map(read_numeral, distinct))
    both = np.array([[numeral[way] for numeral in numerals] for way in (0, 1)], np.float64)
    return _Readings(
        both[:, repeats],
        np.array([numeral.is_percent for numeral in numerals], bool)[repeats],
        frozenset(numeral.currency for numeral in numerals) - {""},
    )


def _read_digits(texts: Cells) -> _Readings | None:
    """The same as `_read_any`, several times as fast, if the texts hold only digits and marks.

    Whether 7,250.5 is a number shows in its shape, 1,110.1, and a column has few shapes.
    """
    joined = "|".join(texts.tolist())
    if not re.fullmatch(r"[0-9.,' |]+", joined) or joined.count("|") != len(texts) - 1:
        return None
    both = _read_any(np.array(joined.translate(_SHAPE).split("|"), object)).both
    for values, to_float in zip(both, _TO_FLOAT, strict=True):
        valid = ~np.isnan(values)
        written = joined if valid.all() else "|".join(texts[valid].tolist())
        values[valid] = _parsed(written.translate(to_float).replace("|", ","))
    return _Readings(both, np.zeros(len(texts), bool))


def _parsed(numerals: str) -> Floats:
    try:
        return np.array(orjson.loads(f"[{numerals}]"), np.float64)
    except orjson.JSONDecodeError:  # JSON has no 007 or .5, but is read several times as fast
        return np.fromstring(numerals, sep=",")
