"""A table as it was read: cells under headers, each with a location that an error can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from sensitivity.errors import InputError, unknown_name_error, warn
from sensitivity.formatting import format_count, format_first_few
from sensitivity.io.tables.error_collector import ErrorCollector
from sensitivity.values import Mask

Cells: TypeAlias = NDArray[np.object_]

# A table may be as large as a spreadsheet.
MOST_ROWS = 2**20
MOST_COLUMNS = 2**14
MOST_BYTES = 10**9
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

_MOST_REPEATS = 3  # an error that affects more rows than this is stated only once
# Messages quote no more characters than this.
_LONGEST_CELL = 60
_LONGEST_HEADER = 80
_EXPANDED_BY_SHELLS = frozenset('$"`!')  # within double quotes


class CellFormat(NamedTuple):
    """What a workbook's number format adds to a number."""

    label: str = ""  # the text beside it, such as "/month" or "€"
    scale: float = 1  # 1000, if the number is shown in thousands


class FormattedNumber(float):
    """A number whose cell shows more than its digits."""

    cell_format = CellFormat()


class Percentage(FormattedNumber):
    """A share that its cell shows as a percentage."""


class UncalculatedFormula(str):
    """Stands for a formula whose result the workbook does not hold."""


@dataclass(frozen=True)
class ReadOptions:
    """The user's choices that settle how an ambiguous file is read."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    percent: bool = False
    as_flags: bool = False  # whether the user is at the command line, so that remedies name flags

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise unknown_name_error("decimal mark", self.decimal, ("point", "comma"))
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding is {self.encoding!r}, but must be a name such as "cp1250".')
        if not isinstance(self.percent, bool):
            raise InputError(f"percent is {self.percent!r}, but must be true or false.")

    def spell_option(self, option: str, value: str = "") -> str:
        """An option as the user would type it, for the remedy in a message."""
        if not self.as_flags:
            return f'{option} = "{value}"' if value else f"{option} = true"
        if " " in value:
            return f'--{option} "{value}"'
        return f"--{option} {value}".rstrip()

    def spell_column_option(self, header: object, meaning: str) -> str:
        """The option by which the user would say what a column holds."""
        header = _on_one_line(header)
        if not self.as_flags:
            return f"columns={{{header!r}: {meaning!r}}}"
        quote = "'" if _EXPANDED_BY_SHELLS.intersection(header + meaning) else '"'
        return f"--column {quote}{header}={meaning}{quote}"


@dataclass
class Table:
    """The records of a file or a DataFrame, with all that was noticed while they were read.

    Every method takes rows and columns by position, from 0, since headers may repeat.
    """

    headers: list[Any]
    # Indexed by the row numbers that a spreadsheet shows, or by a DataFrame's own labels.
    cells: pd.DataFrame
    # Errors gather here, until the caller raises them all at once.
    errors: ErrorCollector
    options: ReadOptions
    # Where each column stands in a text file or a sheet, from 0. None for a DataFrame or Parquet.
    file_columns: list[int] | None = None
    # Whether the file has a record in each column, so that `cells` is its transpose.
    is_transposed: bool = False
    # The column that names the records, if one is known.
    key_column: int | None = None
    # The text above the header, the footnotes, and the sheet's name.
    titles: list[str] = field(default_factory=list)
    # Sentences on how the file was read, and on which rows were left out.
    notes: list[str] = field(default_factory=list)
    # The sentences that were issued as warnings.
    warnings: list[str] = field(default_factory=list)
    # "." or ",", once some columns have shown which the file uses.
    decimal_mark: str | None = None

    @classmethod
    def from_frame(
        cls, frame: pd.DataFrame, options: ReadOptions, source: str = "The table"
    ) -> Self:
        cells = frame.set_axis(range(frame.shape[1]), axis="columns")
        return cls(list(frame.columns), cells, ErrorCollector(source), options)

    def __len__(self) -> int:
        return len(self.cells)

    @property
    def is_from_sheet(self) -> bool:
        """Whether the cells come from a text file or a sheet, and so have column letters."""
        return self.file_columns is not None

    def blank_mask(self, column: int) -> Mask:
        """Whether each cell of a column is empty."""
        cells = self.cells[column]
        if self.is_from_sheet:  # its blank cells are empty texts, and never NaN
            return np.asarray(cells.to_numpy(object) == "")
        blank: Mask = cells.isna().to_numpy(bool, copy=True)
        if cells.dtype.kind in "OU":
            blank |= np.array([isinstance(cell, str) and not cell for cell in cells.tolist()], bool)
        return blank

    def row_mask(self, rows: Any) -> Mask:
        """A mask that is true at these positions."""
        mask = np.zeros(len(self), bool)
        mask[rows] = True
        return mask

    def quote_cell(self, row: int, column: int) -> str:
        """A cell as a message quotes it."""
        cell = self.cells[column].iloc[row]
        if isinstance(cell, str):
            return repr(cell[:_LONGEST_CELL])
        return cell_text(cell)[:_LONGEST_CELL]

    def quote_header(self, column: int) -> str:
        """A header as a message quotes it."""
        return repr(_on_one_line(self.headers[column])[:_LONGEST_HEADER])

    def column_location(self, column: int) -> str:
        """What a spreadsheet calls a column, such as 'column C'."""
        if self.file_columns is None:
            return f"column {_on_one_line(self.headers[column])}"
        position = self.file_columns[column]
        if self.is_transposed:
            return f"row {position + 1}"
        return f"column {xl_col_to_name(position)}"

    def location(self, row: int | None = None, column: int | None = None) -> str:
        """The location of a row, a column or a cell, such as 'row 5, column C (Demand)'."""
        parts = []
        if row is not None:
            number = self.cells.index[row]
            if self.is_transposed:
                parts.append(f"column {xl_col_to_name(number - 1)}")
            else:
                parts.append(f"row {number}")
        if column is not None:
            location = self.column_location(column)
            if self.is_from_sheet:
                location += f" ({_on_one_line(self.headers[column])})"
            parts.append(location)
        return ", ".join(parts)

    def list_rows(self, rows: Iterable[int], count: int) -> str:
        """List the first few of `count` rows, as in "row 2 ('Gear') and row 5 ('Shaft')"."""
        return format_first_few(
            (f"{self.location(row)} ({self._row_label(row)!r})" for row in rows), count
        )

    def add_errors(
        self,
        rows: Mask,
        column: int | None,
        message_for: Callable[[int], str],
        at_least: bool = False,
    ) -> None:
        """Record an error in each of the marked rows, or one with a count if they are many.

        Args:
            message_for: Gives the message for a row.
            at_least: Whether more rows than the marked ones may be affected.
        """
        positions = np.flatnonzero(rows).tolist()
        if len(positions) <= _MOST_REPEATS:
            for row in positions:
                self._add_cell_error(row, column, message_for(row))
            return
        first, *others = positions
        count = self._count_records(len(positions))
        if at_least:
            count = f"at least {count}"
        also = format_first_few(map(self.location, others), len(others))
        message = f"{message_for(first)} This affects {count}: also {also}."
        self._add_cell_error(first, column, message)

    def warn(self, sentence: str) -> None:
        """Issue a warning about the file, and keep it for reports."""
        self.warnings.append(sentence)
        warn(f"{self.errors.source}: {sentence}")

    def leave_out(self, rows: Mask, why: str, *, warns: bool = False) -> None:
        """Drop the marked rows, and say so in a note, or in a warning if they may be records.

        `why` follows the words "left out".
        """
        positions = np.flatnonzero(rows).tolist()
        if not positions:
            return
        listing = self.list_rows(positions, len(positions))
        if len(positions) == 1:
            sentence = f"{listing[0].upper()}{listing[1:]} was left out {why}."
        else:
            sentence = f"{self._count_records(len(positions))} were left out {why}: {listing}."
        if warns:
            self.warn(sentence)
        else:
            self.notes.append(sentence)
        self.cells = self.cells[~rows]

    def _add_cell_error(self, row: int, column: int | None, message: str) -> None:
        order = self.cells.index[row] if self.is_from_sheet else row + 1
        self.errors.add(self.location(row, column), message, order)

    def _row_label(self, row: int) -> str:
        """A row's name; failing that its first text, and failing that its first filled cell."""
        cells = self.cells.iloc[row].tolist()
        name = [] if self.key_column is None else [cells[self.key_column]]
        texts = [cell for cell in cells if isinstance(cell, str)]
        candidates = map(cell_text, (*name, *texts, *cells))
        return next(filter(None, candidates), "")[:_LONGEST_CELL]

    def _count_records(self, count: int) -> str:
        return format_count(count, "column" if self.is_transposed else "row")


def cell_text(cell: object) -> str:
    """A cell as text: the code 1001 is '1001', though a workbook holds it as a float."""
    if type(cell) is str:
        return cell
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    return str(cell)


def check_size(source: object, rows: int, columns: int = 0) -> None:
    """Refuse a table with more rows or columns than a spreadsheet can hold."""
    for count, most, noun in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{source} has more than the limit of {most:,} {noun}. Split it up.")


def _on_one_line(header: object) -> str:
    return " ".join(str(header).split())
