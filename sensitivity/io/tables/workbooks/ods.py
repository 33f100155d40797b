"""The marks of an OpenDocument spreadsheet."""

import math
import re
import zipfile
from collections.abc import Callable
from itertools import product
from xml.parsers import expat

from sensitivity.io.tables.workbooks.marks import SheetMetadata, telling
from sensitivity.numerals import read_numeral

_CELLS = ("table:table-cell", "table:covered-table-cell")


class Ods:
    """All sheets share one part. `check` sees each extent before repeated cells are unrolled."""

    def __init__(
        self, archive: zipfile.ZipFile, check: Callable[[str, SheetMetadata], None]
    ) -> None:
        self._sheets: dict[str, SheetMetadata] = {}
        self._check, self._name = check, ""
        self._rows = self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._shown: list[str] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._shown.append
        with archive.open("content.xml") as xml:
            parser.ParseFile(xml)

    def marks(self, sheet: str) -> SheetMetadata:
        return self._sheets[sheet]

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELLS:
            self._cell = attributes
            self._columns = _next(self._columns, attributes.get("table:number-columns-repeated"))
            self._shown.clear()
        elif tag == "table:table-row":
            self._rows = _next(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif tag == "table:table":
            self._name, self._rows = attributes.get("table:name", ""), range(0)
            self._sheets[self._name] = SheetMetadata()

    def _end(self, tag: str) -> None:
        if tag == "office:annotation":  # a comment comes before the cell's own text
            self._shown.clear()
        elif tag in _CELLS and self._cell.keys() & {"office:value-type", "table:formula"}:
            self._mark(self._sheets[self._name], self._cell, "".join(self._shown).strip())

    def _mark(self, marks: SheetMetadata, cell: dict[str, str], shown: str) -> None:
        marks.reach((self._rows[-1], self._columns[-1]))
        self._check(self._name, marks)
        kind = cell.get("office:value-type")
        down, across = (
            int(cell.get(f"table:number-{way}-spanned", 1)) for way in ("rows", "columns")
        )
        for at in product(self._rows, self._columns):
            if cell.get("calcext:value-type") == "error":
                marks.errors[at] = [shown]
            elif kind is None:
                marks.formulas.append(at)
            elif kind == "float" and re.fullmatch(r"0\d+", shown):
                marks.formats[at] = "0" * len(shown)
            elif kind in ("float", "currency", "percentage"):
                code = _format_code(shown, float(cell.get("office:value", 0)), kind == "percentage")
                if telling(code):
                    marks.formats[at] = code
            if down * across > 1:
                marks.merged.append((at, (at[0] + down - 1, at[1] + across - 1)))


def _format_code(shown: str, value: float, is_percentage: bool) -> str:
    """A format in Excel's notation that shows the value as this text."""
    digits = re.search(r"\d(?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?", shown)
    if digits is None:
        return "0%" if is_percentage else "0"
    label = f"{shown[: digits.start()]} {shown[digits.end() :]}".replace('"', "")
    if is_percentage:
        return f'0%"{label}"'
    readings = [each for each in read_numeral(digits[0])[:2] if each > 0]
    commas = round(math.log(abs(value) / max(readings), 1000)) if readings and value else 0
    return f'0{"," * commas}"{label}"'


def _next(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + int(repeats or 1))
