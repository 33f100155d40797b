"""What a column of numbers means: amounts, defect rates, fractions or yields, in which unit."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass

import numpy as np

from sensitivity.formatting import format_first_few
from sensitivity.io.tables.number_parsing import choose_reading, parse_column, settle_decimal_mark
from sensitivity.io.tables.table import CellFormat, Table
from sensitivity.io.tables.units import (
    parts_in_a_whole,
    time_units,
    unit_multipliers,
    without_multiples,
    without_time,
)
from sensitivity.values import Floats, Mask, ValidRange

_VALID_YIELD = ValidRange(1e-9, 1, "above 0 and at most 100 %")


@dataclass
class NumberColumn:
    """A column of a table, read as numbers.

    Its methods check and convert `values` in place. A cell that fails a check is recorded among
    the table's errors and becomes NaN, so that no later check reports it again.
    """

    table: Table
    column: int
    values: Floats  # NaN where a cell is blank or bad
    is_blank: Mask
    is_percent: Mask  # where the cell itself says %, so that its value already is a share
    currencies: frozenset[str]
    formats: frozenset[CellFormat]

    def unit_with_format(self, unit: str) -> str:
        """The header's `unit`, with whatever more the cells' number format says."""
        cell_format = self._common_format()
        if cell_format is None:
            return unit
        label, scale = cell_format
        if scale > 1:  # the cell holds the full number, so a multiple only describes how it looks
            label = without_multiples(label).strip("KkMm ")
            header_multiple, _ = unit_multipliers(unit)
            if header_multiple == scale:
                unit = without_multiples(unit)
            self.table.notes.append(
                f"The format of {self.table.quote_header(self.column)} shows its numbers divided "
                f"by {scale:,.0f}. The full numbers were read."
            )
        # What the header and the format both say must count only once.
        if unit_multipliers(label) == unit_multipliers(unit):
            label = without_multiples(label)
        if time_units(label) and time_units(label) == time_units(unit):
            label = without_time(label)
        return f"{unit} {label}".strip()

    def refuse(self, rows: Mask, fault: str) -> None:
        """Record an error for the marked cells that are still sound. `fault` follows the cell."""
        rows = rows & ~np.isnan(self.values)
        self.table.add_errors(
            rows, self.column, lambda row: f"{self.table.quote_cell(row, self.column)} {fault}"
        )
        self.values[rows] = np.nan

    def require_values(self, rows: Mask | bool = True) -> None:
        """Record an error for each blank cell among the marked rows."""
        self.table.add_errors(
            self.is_blank & rows, self.column, lambda _: "It is empty. Give it a value."
        )

    def check_range(self, name: str, valid: ValidRange) -> None:
        """Record an error for each value outside the valid range of the input `name`."""
        values = self.values
        excluded = valid.excludes(values) & ~np.isnan(values)
        self.table.add_errors(excluded, self.column, lambda row: valid.complaint(name, values[row]))
        values[excluded] = np.nan

    def refuse_percentages(self, name: str) -> None:
        """Refuse percentages, since the input `name` is an amount."""
        self.refuse(self.is_percent, f"is a percentage, but {name} is an amount.")

    def convert_defect_rates(self, unit: str, other_reading: str = "") -> None:
        """Turn the values into shares below 1, by the header's `unit` or the `percent` option.

        `other_reading` is a further remedy to offer for a value of 1 or more that has no unit.
        """
        table = self.table
        is_plain = ~self.is_percent
        percent_option = table.options.spell_option("percent")
        parts = self._parts_of_a_defect_rate(unit)
        largest = self._largest_plain_value()
        if parts is None:
            if largest < 100:
                remedy = (
                    f"If the defect rates are percentages, give {percent_option}, or put % in "
                    "their headers."
                )
            else:
                remedy = "State the unit in the header, such as ppm."
            fault = f"is not a share below 1. {remedy} {other_reading}".rstrip()
            self.refuse(is_plain & (self.values >= 1), fault)
            self.warn_of_plain_shares(is_plain)
            return
        if 0 < largest < 1 and parts == 100 and not table.options.percent:
            table.warn(
                f"In {table.location(column=self.column)}, {largest:g} is read as {largest:g} %, "
                f"as the header says. If it means {100 * largest:g} %, take the unit out of the "
                f"header; if not, {percent_option} silences this."
            )
        self.values[is_plain] /= parts

    def convert_fractions(self, name: str, unit: str) -> None:
        """Turn the values into shares from 0 to 1. The `percent` option does not apply to them."""
        is_plain = ~self.is_percent
        parts = parts_in_a_whole(unit)
        if parts is None:
            self.refuse(
                is_plain & (self.values > 1),
                f"is not a share from 0 to 1. If {name} is a percentage, put % in its header.",
            )
            self.warn_of_plain_shares(is_plain)
            return
        largest = self._largest_plain_value()
        if 0 < largest < parts / 100:
            self.table.warn(
                f"In {self.table.location(column=self.column)}, {largest:g} is read as "
                f"{100 * largest / parts:g} %, as the header says. If it is a share of 1, take the "
                "unit out of the header."
            )
        self.values[is_plain] /= parts

    def convert_yields(self, unit: str) -> None:
        """Turn yields into defect rates. A yield above 1 can only be a percentage."""
        is_plain = ~self.is_percent & ~np.isnan(self.values)
        parts = parts_in_a_whole(unit)
        if self._largest_plain_value() > 1:
            self.refuse(is_plain & (self.values <= 1), "looks like a share, among percentages.")
            if parts is None:
                self.refuse(
                    is_plain & (self.values < 50),
                    "would be a yield under 50 %. If it is, put % in the header.",
                )
                self.refuse(
                    is_plain & (self.values > 100), "is no yield. Is it a count of good items?"
                )
            self.values[is_plain] /= parts or 100
        self.check_range("The yield", _VALID_YIELD)
        self.values = np.round(1 - self.values, 14)  # so that a yield of 0.98 gives 0.02 itself

    def warn_of_plain_shares(self, rows: Mask) -> None:
        """Warn of a number below 1 that stands among percentages: it may have lost its % sign."""
        suspects = np.flatnonzero(rows & (self.values > 0) & (self.values < 1)).tolist()
        if suspects and self.is_percent.any():
            row = suspects[0]
            value = self.values[row]
            self.table.warn(
                f"In {self.table.location(row, self.column)}, {value:g} stands among percentages, "
                f"but has no % and is not read as {value:g} %. Write all the cells in one way."
            )

    def _common_format(self) -> CellFormat | None:
        """The format that all cells share, if it says anything. Mixed formats get a warning."""
        # A format that only names a currency is passed over: currencies are compared elsewhere.
        formats = {
            cell_format
            for cell_format in self.formats
            if cell_format.label not in self.currencies or cell_format.scale > 1
        }
        if formats <= {CellFormat()}:
            return None
        if len(formats) == 1:
            return formats.pop()
        labels = sorted({cell_format.label or "no unit" for cell_format in formats})
        self.table.warn(
            f"The cells under {self.table.quote_header(self.column)} have different formats, with "
            f"{format_first_few(map(repr, labels), len(labels))}. None of those was applied. "
            "Bring all rows to one unit, and state it in the header."
        )
        return None

    def _parts_of_a_defect_rate(self, unit: str) -> float | None:
        """What a plain value is out of, such as 100 for a percentage. None if nothing says."""
        _, per = unit_multipliers(unit)
        if per > 1:  # as in "defects per 1000"
            return round(per)
        if parts := parts_in_a_whole(unit):
            return parts
        return 100 if self.table.options.percent else None

    def _largest_plain_value(self) -> float:
        """The largest value whose cell has no % of its own, or 0 if none is positive."""
        return float(self.values[~self.is_percent & (self.values > 0)].max(initial=0))


def read_numbers(
    table: Table, columns: Iterable[int], whole: Collection[int] = ()
) -> dict[int, NumberColumn]:
    """Read the columns at these positions, and record each bad cell among the table's errors.

    `whole` names the columns that hold counts, which helps to settle the decimal mark.
    """
    parsed = {column: parse_column(table, column) for column in columns}
    for column in whole:
        parsed[column].prefer_whole_numbers()
    mark = settle_decimal_mark(table, parsed.values())
    return {
        column: NumberColumn(
            table,
            column,
            choose_reading(table, column, readings, mark),
            readings.blank,
            readings.is_percent,
            readings.currencies,
            readings.formats,
        )
        for column, readings in parsed.items()
    }


def peek_numbers(table: Table, column: int) -> Floats:
    """A column in two rows, read with a decimal point and with a comma. No error is recorded."""
    return parse_column(table, column).both


def has_numbers(table: Table, column: int) -> bool:
    """Whether any cell of a column is a number."""
    return not np.isnan(peek_numbers(table, column)).all()


def is_blank_or_zero(table: Table, *columns: int) -> Mask:
    """The rows in which all these columns are blank or 0."""
    is_nothing = np.ones(len(table), bool)
    for column in columns:
        readings = parse_column(table, column)
        is_nothing &= readings.blank | (readings.both == 0).any(axis=0)
    return is_nothing
