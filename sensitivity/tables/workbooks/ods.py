"""The marks of an OpenDocument spreadsheet."""

import re
import zipfile
from collections.abc import Callable
from itertools import product
from xml.parsers import expat

from sensitivity.tables.workbooks.marks import Marks

_CELLS = ("table:table-cell", "table:covered-table-cell")


class Ods:
    """All sheets share one part. `check` sees each extent before repeated cells are unrolled."""

    def __init__(self, archive: zipfile.ZipFile, check: Callable[[str, Marks], None]) -> None:
        self._sheets: dict[str, Marks] = {}
        self._check, self._name = check, ""
        self._rows = self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._shown: list[str] = []
        parser = expat.ParserCreate()
        parser.StartElementHandler, parser.EndElementHandler = self._start, self._end
        parser.CharacterDataHandler = self._shown.append
        with archive.open("content.xml") as xml:
            parser.ParseFile(xml)

    def marks(self, sheet: str) -> Marks:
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
            self._sheets[self._name] = Marks()

    def _end(self, tag: str) -> None:
        if tag == "office:annotation":  # a comment comes before the cell's own text
            self._shown.clear()
        elif tag in _CELLS and self._cell.keys() & {"office:value-type", "table:formula"}:
            self._mark(self._sheets[self._name], self._cell, "".join(self._shown).strip())

    def _mark(self, marks: Marks, cell: dict[str, str], shown: str) -> None:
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
            elif kind == "percentage":
                marks.formats[at] = "0%"
            elif kind == "float" and shown.endswith("%"):
                marks.formats[at] = '0"%"'
            elif kind == "float" and re.fullmatch(r"0\d+", shown):
                marks.formats[at] = "0" * len(shown)
            if down * across > 1:
                marks.merged.append((at, (at[0] + down - 1, at[1] + across - 1)))


def _next(last: range, repeats: str | None) -> range:
    return range(last.stop, last.stop + int(repeats or 1))
