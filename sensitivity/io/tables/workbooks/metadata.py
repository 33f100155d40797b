"""What a sheet holds beyond its values: number formats, errors, formulas and merged cells."""

from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

import numpy as np

from sensitivity.io.tables.table import Cells, UncalculatedFormula
from sensitivity.io.tables.workbooks.number_formats import apply_format

CellPosition: TypeAlias = tuple[int, int]  # row and column, from 0


class MergedRange(NamedTuple):
    """The first and last row and column of a merged cell, from 0."""

    top: int
    left: int
    bottom: int
    right: int


@dataclass
class SheetMetadata:
    """All that a sheet says of its cells, apart from their values."""

    # The two filled cells that set the sheet's extent.
    lowest: CellPosition = (-1, -1)
    rightmost: CellPosition = (-1, -1)
    # Only the format codes that may change what a number means.
    formats: dict[CellPosition, str] = field(default_factory=dict)
    # The text of each error, in the pieces in which a parser gives it.
    errors: dict[CellPosition, list[str]] = field(default_factory=dict)
    formulas: list[CellPosition] = field(default_factory=list)
    merged: list[MergedRange] = field(default_factory=list)
    # Whether a formula's stored result of 0 may be only a placeholder.
    awaits_calculation: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.lowest[0] + 1, self.rightmost[1] + 1

    def extend_to(self, position: CellPosition) -> None:
        """Make the sheet's extent include a filled cell."""
        row, column = position
        if row >= self.lowest[0]:
            self.lowest = position
        if column > self.rightmost[1]:
            self.rightmost = position

    def apply(self, cells: Cells) -> None:
        """Change the values, in place, into what a person sees."""
        for position in self.formulas:
            if cells[position] == "" or (self.awaits_calculation and cells[position] == 0):
                cells[position] = UncalculatedFormula("(formula)")
        for position, pieces in self.errors.items():
            cells[position] = "".join(pieces).strip() or "#ERROR"
        for position, code in self.formats.items():
            if type(cells[position]) in (int, float):
                cells[position] = apply_format(cells[position], code)
        if self.merged:
            self._repeat_merged_values(cells)

    def fill_merged_cells(self, cells: Cells) -> Cells:
        """A copy in which merged text fills all its columns too, as a header needs."""
        filled = cells.copy()
        for top, left, bottom, right in self._merged_within(cells):
            rows = slice(top, bottom + 1)
            filled[rows, left : right + 1] = filled[rows, left, None]
        return filled

    def merges_rows_from(self, row: int) -> bool:
        """Whether any cell from this row on is merged over several rows."""
        return any(row <= merged.top < merged.bottom for merged in self.merged)

    def _repeat_merged_values(self, cells: Cells) -> None:
        """Copy a merged value to the cells that it covers. Text stays in its first column."""
        # Empty rows stay empty: a record that is merged over two rows throughout is one record.
        is_filled = (cells != "").any(axis=1)
        for top, left, bottom, right in self._merged_within(cells):
            rows = top + np.flatnonzero(is_filled[top : bottom + 1])
            value = cells[top, left]
            last_column = left if isinstance(value, str) else right
            cells[rows, left : last_column + 1] = value

    def _merged_within(self, cells: Cells) -> list[MergedRange]:
        height, width = cells.shape
        return [merged for merged in self.merged if merged.top < height and merged.left < width]
