"""What a sheet holds beyond its values."""

import re
from dataclasses import dataclass, field
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from sensitivity.io.tables.table import CellFormat, Cells, Formatted, Percentage, Uncalculated

Place: TypeAlias = tuple[int, int]  # row and column, from 0

BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')


@dataclass
class SheetMetadata:
    """`lowest` and `rightmost` are the cells that set the sheet's extent."""

    lowest: Place = (-1, -1)
    rightmost: Place = (-1, -1)
    formats: dict[Place, str] = field(default_factory=dict)  # those that are `telling`
    errors: dict[Place, list[str]] = field(default_factory=dict)  # each text, in parts
    formulas: list[Place] = field(default_factory=list)
    merged: list[tuple[Place, Place]] = field(default_factory=list)  # first and last cell
    awaits_calculation: bool = False

    @property
    def shape(self) -> tuple[int, int]:
        return self.lowest[0] + 1, self.rightmost[1] + 1

    def reach(self, at: Place) -> None:
        """Note a cell that holds something."""
        if at[0] >= self.lowest[0]:
            self.lowest = at
        if at[1] > self.rightmost[1]:
            self.rightmost = at

    def apply(self, cells: Cells) -> None:
        """Make the values what a person sees. Text merged sideways stays in its first column."""
        for at in self.formulas:
            if cells[at] == "" or (self.awaits_calculation and cells[at] == 0):
                cells[at] = Uncalculated("(formula)")
        for at, texts in self.errors.items():
            cells[at] = "".join(texts).strip() or "#ERROR"
        for at, code in self.formats.items():
            if type(cells[at]) in (int, float):
                cells[at] = _as_shown(cells[at], code)
        # A record that is merged over two rows throughout is still one record.
        in_use = (cells != "").any(axis=1) if self.merged else np.empty(0, bool)
        for (top, left), (bottom, right) in self._merged_within(cells):
            rows = top + np.flatnonzero(in_use[top : bottom + 1])
            value = cells[top, left]
            cells[rows, left : (left if isinstance(value, str) else right) + 1] = value

    def spread(self, cells: Cells) -> Cells:
        """A copy in which merged text fills all its columns, as a header does."""
        wide = cells.copy()
        for (top, left), (bottom, right) in self._merged_within(cells):
            wide[top : bottom + 1, left : right + 1] = wide[top : bottom + 1, left, None]
        return wide

    def _merged_within(self, cells: Cells) -> list[tuple[Place, Place]]:
        height, width = cells.shape
        return [each for each in self.merged if each[0][0] < height and each[0][1] < width]


def telling(code: str) -> bool:
    """Whether a number format may change what its number means, as "0%", "000" or '0 "kg"' do."""
    is_code = re.fullmatch("00+", code) is not None
    return is_code or "%" in code.replace("_%", "") or _cell_format(code) != CellFormat()


@lru_cache(maxsize=1024)
def _cell_format(code: str) -> CellFormat:
    """What a format adds to a positive number."""
    positive = re.split(r';(?=(?:[^"]*"[^"]*")*[^"]*$)', code[:255])[0]
    digits = _LITERALS.sub("", positive)
    if not re.search(r"[0#?]|general", digits, re.I):  # a date or a text
        return CellFormat()
    texts = re.findall(
        r'"([^"]*)"|\\(.)|[_*].|\[\$([^\]-]*)[^\]]*\]|\[[^\]]*\]|([$€£¥₹/])(?![?#\d])', positive
    )
    label = " ".join("".join(map("".join, texts)).replace("%", " ").split())
    commas = re.search(r"[0#?](,+)(?![0#?,])", digits)
    return CellFormat(
        label if re.search(r"[^\s().,'+-]", label) else "", 1000 ** len(commas[1]) if commas else 1
    )


def _as_shown(value: float, code: str) -> object:
    if re.fullmatch("00+", code):
        return f"{value:0{len(code)}.0f}" if value == int(value) else value
    if "%" not in code.replace("_%", ""):
        number = Formatted(value)
    else:  # a sign in quotes is only printed: the cell that shows 5% then holds 5
        number = Percentage(value if "%" in _LITERALS.sub("", code) else value / 100)
    number.shown_as = _cell_format(code)
    return number
