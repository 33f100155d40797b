"""A table as it was read: cells under headers, each with a place that an error can name."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Self, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.errors import InputError, unknown
from sensitivity.tables.problems import MOST_LISTED, Problems

Cells: TypeAlias = NDArray[np.object_]
Mask: TypeAlias = NDArray[np.bool_]

MOST_ROWS = 2**20
MOST_BYTES = 10**9
DECIMAL_MARKS = {"point": ".", "comma": ",", ".": ".", ",": ","}


class Percentage(float):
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
            raise unknown("decimal mark", self.decimal, ("point", "comma"))
        if not isinstance(self.encoding, str | None):
            raise InputError(f'encoding is {self.encoding!r}, but must be a name such as "cp1250".')
        if not isinstance(self.percent, bool):
            raise InputError(f"percent is {self.percent!r}, but must be true or false.")

    def spelt(self, option: str, value: str = "") -> str:
        """An option as the user would type it, for a remedy."""
        if self.as_flags:
            return f'--{option} "{value}"' if " " in value else f"--{option} {value}".rstrip()
        return f'{option} = "{value}"' if value else f"{option} = true"


@dataclass
class Table:
    """Columns are known by position, since headers may repeat.

    Attributes:
        cells: Indexed by the row numbers that a spreadsheet shows, or by a DataFrame's labels.
        letters: The spreadsheet's name of each column, where there is one.
        notes: How the file was read, and which rows were left out.
    """

    headers: list[Any]
    cells: pd.DataFrame
    problems: Problems
    options: ReadOptions
    letters: list[str] | None = None
    notes: list[str] = field(default_factory=list)

    @classmethod
    def of_frame(cls, frame: pd.DataFrame, options: ReadOptions, source: str = "The table") -> Self:
        cells = frame.set_axis(range(frame.shape[1]), axis="columns")
        return cls(list(frame.columns), cells, Problems(source), options)

    def __len__(self) -> int:
        return len(self.cells)

    def blanks(self, column: int) -> Mask:
        cells = self.cells[column]
        blank: Mask = cells.isna().to_numpy(bool, copy=True)
        if cells.dtype.kind in "OU":
            blank[~blank] = cells.to_numpy(object)[~blank] == ""
        return blank

    def shown(self, row: int, column: int) -> str:
        """A cell as an error quotes it."""
        cell = self.cells[column].iloc[row]
        return repr(cell[:60]) if isinstance(cell, str) else cell_text(cell)[:60]

    def place(self, row: int | None = None, column: int | None = None) -> str:
        """'row 5, column C (Demand)', for positions that count from 0."""
        parts = [] if row is None else [f"row {self.cells.index[row]}"]
        if column is not None:
            header = " ".join(str(self.headers[column]).split())
            parts.append(
                f"column {self.letters[column]} ({header})" if self.letters else f"column {header}"
            )
        return ", ".join(parts)

    def add_problem(self, row: int, column: int | None, complaint: str) -> None:
        order = self.cells.index[row] if self.letters else row + 1
        self.problems.add(self.place(row, column), complaint, order)

    def complain(self, rows: Mask, column: int | None, complaint: Callable[[int], str]) -> None:
        """Note a problem in each of the marked rows."""
        positions = np.flatnonzero(rows).tolist()
        for row in positions[:MOST_LISTED]:
            self.add_problem(row, column, complaint(row))
        self.problems.count += len(positions[MOST_LISTED:])


def cell_text(cell: object) -> str:
    """A cell as text: the code 1001 is '1001', though a workbook holds it as a float."""
    if isinstance(cell, Percentage):
        return f"{100 * cell:.12g}%"
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() and abs(cell) < 1e21 else f"{cell:.15g}"
    return str(cell)


def check_rows(source: object, count: int) -> None:
    if count > MOST_ROWS:
        raise InputError(
            f"{source} has more than the limit of {MOST_ROWS:,} rows. Split it into several files."
        )
