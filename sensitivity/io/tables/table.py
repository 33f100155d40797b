"""A table as it was read: cells under headers, each with a place that an error can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from xlsxwriter.utility import xl_col_to_name

from sensitivity.errors import InputError, unknown_name_error, warn
from sensitivity.formatting import counted, first_few
from sensitivity.io.tables.problems import ErrorCollector

Cells: TypeAlias = NDArray[np.object_]
Mask: TypeAlias = NDArray[np.bool_]

MOST_ROWS, MOST_COLUMNS = 2**20, 2**14  # those of a spreadsheet
MOST_BYTES = 10**9
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}

_MOST_REPEATS = 3  # a fault in more rows is stated once


class CellFormat(NamedTuple):
    """What a number format adds to a number."""

    label: str = ""  # the text beside it, such as "/month" or "€"
    scale: float = 1  # 1000, if the number is shown in thousands


class Formatted(float):
    """A number whose cell shows more than its digits."""

    shown_as = CellFormat()


class Percentage(Formatted):
    """A share that its cell shows as a percentage."""


class Uncalculated(str):
    """Stands for a formula whose result the workbook does not hold."""


@dataclass(frozen=True)
class ReadOptions:
    """What settles an ambiguous file. `as_flags` says how the user would have given them."""

    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    percent: bool = False
    as_flags: bool = False

    def __post_init__(self) -> None:
        if self.decimal not in (None, *DECIMAL_MARKS):
            raise unknown_name_error("decimal mark", self.decimal, ("point", "comma"))
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding is {self.encoding!r}, but must be a name such as "cp1250".')
        if not isinstance(self.percent, bool):
            raise InputError(f"percent is {self.percent!r}, but must be true or false.")

    def spelt(self, option: str, value: str = "") -> str:
        """An option as the user would type it, for a remedy."""
        if self.as_flags:
            return f'--{option} "{value}"' if " " in value else f"--{option} {value}".rstrip()
        return f'{option} = "{value}"' if value else f"{option} = true"

    def mapping(self, header: object, meaning: str) -> str:
        """How the user would say what a column holds."""
        header = " ".join(str(header).split())
        if not self.as_flags:
            return f"columns={{{header!r}: {meaning!r}}}"
        quote = "'" if set(header + meaning) & set('$"`!') else '"'  # or a shell would expand it
        return f"--column {quote}{header}={meaning}{quote}"


@dataclass
class Table:
    """Columns are known by position, since headers may repeat.

    Attributes:
        cells: Indexed by the row numbers that a spreadsheet shows, or by a DataFrame's labels.
        places: The place of each column in the file, from 0, where it came from a grid.
        across: Whether the file has a record in each column, and was turned.
        key: The column that names the records, if one is known.
        titles: The text above the header, and the sheet's name.
        decimal: The decimal mark, once some columns have shown it.
        notes: How the file was read, and which rows were left out.
        doubts: The same, where it was worth a warning.
    """

    headers: list[Any]
    cells: pd.DataFrame
    problems: ErrorCollector
    options: ReadOptions
    places: list[int] | None = None
    across: bool = False
    key: int | None = None
    titles: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)
    decimal: str | None = None

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, options: ReadOptions, source: str = "The table") -> Self:
        cells = frame.set_axis(range(frame.shape[1]), axis="columns")
        return cls(list(frame.columns), cells, ErrorCollector(source), options)

    def __len__(self) -> int:
        return len(self.cells)

    def blanks(self, column: int) -> Mask:
        cells = self.cells[column]
        if self.places is not None:  # a grid has no NaN
            return np.asarray(cells.to_numpy(object) == "")
        blank: Mask = cells.isna().to_numpy(bool, copy=True)
        if cells.dtype.kind in "OU":
            blank |= np.array([isinstance(cell, str) and not cell for cell in cells.tolist()], bool)
        return blank

    def marked(self, rows: Any) -> Mask:
        """True at these positions."""
        marked = np.zeros(len(self), bool)
        marked[rows] = True
        return marked

    def shown(self, row: int, column: int) -> str:
        """A cell as an error quotes it."""
        cell = self.cells[column].iloc[row]
        return repr(cell[:60]) if isinstance(cell, str) else cell_text(cell)[:60]

    def header(self, column: int) -> str:
        """A header as a message quotes it."""
        return repr(" ".join(str(self.headers[column]).split())[:80])

    def label(self, row: int) -> str:
        """A row's name; or else its first text, or its first cell that is filled."""
        cells = self.cells.iloc[row].tolist()
        named = [] if self.key is None else [cells[self.key]]
        texts = (cell for cell in cells if isinstance(cell, str))
        filled = (text for text in map(cell_text, (*named, *texts, *cells)) if text)
        return next(filled, "")[:60]

    def line(self, column: int) -> str:
        """'column C', as a spreadsheet calls it."""
        if self.places is None:
            return f"column {' '.join(str(self.headers[column]).split())}"
        at = self.places[column]
        return f"row {at + 1}" if self.across else f"column {xl_col_to_name(at)}"

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """'row 5, column C (Demand)', for positions that count from 0."""
        parts = []
        if row is not None:
            number = self.cells.index[row]
            parts.append(f"column {xl_col_to_name(number - 1)}" if self.across else f"row {number}")
        if column is not None:
            header = " ".join(str(self.headers[column]).split())
            parts.append(self.line(column) + f" ({header})" * (self.places is not None))
        return ", ".join(parts)

    def named(self, rows: Iterable[int], count: int) -> str:
        """The first of `count` rows, each with its label."""
        return first_few((f"{self.place(row)} ({self.label(row)!r})" for row in rows), count)

    def complain(
        self,
        rows: Mask,
        column: int | None,
        complaint: Callable[[int], str],
        at_least: bool = False,
    ) -> None:
        """Note a problem in each of the marked rows: once, with a count, if they are many."""
        positions = np.flatnonzero(rows).tolist()
        is_repeated = len(positions) > _MOST_REPEATS
        for row in positions[:1] if is_repeated else positions:
            words = complaint(row)
            if is_repeated:
                others = first_few(map(self.place, positions[1:]), len(positions) - 1)
                count = "at least " * at_least + self._counted(len(positions))
                words += f" This affects {count}: also {others}."
            order = row + 1 if self.places is None else self.cells.index[row]
            self.problems.add(self.place(row, column), words, order)

    def doubt(self, sentence: str) -> None:
        self.doubts.append(sentence)
        warn(f"{self.problems.source}: {sentence}")

    def leave_out(self, rows: Mask, why: str, *, in_doubt: bool = False) -> None:
        """Drop rows, and say so. `why` follows the words "left out"."""
        if not (positions := np.flatnonzero(rows).tolist()):
            return
        named = self.named(positions, len(positions))
        (self.doubt if in_doubt else self.notes.append)(
            f"{named[0].upper()}{named[1:]} was left out {why}."
            if len(positions) == 1
            else f"{self._counted(len(positions))} were left out {why}: {named}."
        )
        self.cells = self.cells[~rows]

    def _counted(self, count: int) -> str:
        return counted(count, "column" if self.across else "row")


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
    for count, most, lines in ((rows, MOST_ROWS, "rows"), (columns, MOST_COLUMNS, "columns")):
        if count > most:
            raise InputError(f"{source} has more than the limit of {most:,} {lines}. Split it up.")
