"""The cells of an XLSX workbook.

Calamine reads the values. It gives an error or an uncalculated formula as an empty cell, and tells
nothing of number formats, so one pass over the sheet's XML adds those.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook

from sensitivity.engine.limits import check_memory
from sensitivity.errors import InputError
from sensitivity.formatting import size
from sensitivity.tables.table import MOST_BYTES, Cells, Percentage, Uncalculated, check_rows

_BUILT_IN_FORMATS = {"9": "0%", "10": "0.00%"}
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
_BYTES_A_CELL = 64  # calamine allocates the whole rectangle, and aborts if it cannot
_DAMAGE = (
    CalamineError, zipfile.BadZipFile, zlib.error, ElementTree.ParseError, expat.ExpatError,
    KeyError, ValueError, EOFError, OverflowError, NotImplementedError,
)  # fmt: skip


class Workbook:
    """`parts` names the worksheets in order, of which those in `hidden` are not shown."""

    def __init__(self, path: Path, archive: zipfile.ZipFile) -> None:
        self.path, self._archive = path, archive
        if (unpacked := sum(member.file_size for member in archive.infolist())) > MOST_BYTES:
            raise InputError(
                f"The workbook {path} unpacks to {size(unpacked)}, but the limit is "
                f"{size(MOST_BYTES)}. Save the one sheet that you need as CSV."
            )
        (main,) = self._related("", "officeDocument").values()
        book, worksheets = self._xml(main), self._related(main, "worksheet")
        self.parts: dict[str, str] = {}
        self.hidden: set[str] = set()
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            link = next((value for key, value in sheet.items() if key.endswith("}id")), "")
            if link in worksheets:
                self.parts[sheet.attrib["name"]] = worksheets[link]
                if sheet.get("state", "visible") != "visible":
                    self.hidden.add(sheet.attrib["name"])
        # A program that cannot calculate stores 0 for each formula, and asks Excel to redo them.
        self._awaits_calculation = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        self._formats = {
            style: code
            for part in self._related(main, "styles").values()
            for style, code in _telling_formats(self._xml(part))
        }

    def cells(self, name: str) -> Cells:
        """A sheet from A1 on, with "" for an empty cell."""
        source = f"{self.path}, sheet {name!r},"
        with self._archive.open(self.parts[name]) as xml:
            scan = _Scan(xml, self._formats)
        check_rows(source, scan.height)
        check_memory(
            _BYTES_A_CELL * scan.height * scan.width,
            f"{source} which has cells as far as row {scan.height:,} and column {scan.width:,},",
            "Delete the stray cells beyond the table.",
        )
        with self.path.open("rb") as file, CalamineWorkbook.from_filelike(file) as book:
            rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
        cells = np.full((max(scan.height, len(rows)), scan.width), "", object)
        for place, row in enumerate(rows):
            kept = row[: scan.width]
            cells[place, : len(kept)] = [
                each.strip() if type(each) is str else each for each in kept
            ]

        for at in scan.formulas:
            if cells[at] == "" or (self._awaits_calculation and cells[at] == 0):
                cells[at] = Uncalculated("(formula)")
        for at, texts in scan.errors.items():
            cells[at] = "".join(texts).strip() or "#ERROR"
        for at, code in scan.formatted.items():
            if type(cells[at]) in (int, float):
                cells[at] = _as_shown(cells[at], code)
        return cells

    def _xml(self, part: str) -> ElementTree.Element:
        return ElementTree.fromstring(self._archive.read(part))

    def _related(self, part: str, kind: str) -> dict[str, str]:
        """The parts of one kind that a part links to, by the link's id."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join("/", folder, link.attrib["Target"])
            ).lstrip("/")
            for link in self._xml(posixpath.join(folder, "_rels", f"{name}.rels"))
            if link.attrib["Type"].endswith(f"/{kind}")
        }


@contextmanager
def open_workbook(path: Path) -> Iterator[Workbook]:
    try:
        with zipfile.ZipFile(path) as archive:
            yield Workbook(path, archive)
    except InputError:
        raise
    except _DAMAGE:
        raise InputError(
            f"{path} is damaged, or is not an XLSX workbook. Save it again as XLSX or CSV."
        ) from None


class _Scan:
    """The extent of a sheet's values, and the cells that are more than their value."""

    def __init__(self, xml: IO[bytes], formats: dict[str, str]) -> None:
        self.height = self.width = self._row = self._column = 0
        self.formulas: list[tuple[int, int]] = []
        self.errors: dict[tuple[int, int], list[str]] = {}
        self.formatted: dict[tuple[int, int], str] = {}
        self._formats = formats
        self._cell: dict[str, str] | None = None
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.ParseFile(xml)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._parser.CharacterDataHandler = None
        if tag == "c":
            self._cell = attributes
            letters = attributes.get("r", "").rstrip("0123456789")
            self._column = _column_number(letters) if letters else self._column + 1
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "extLst":  # what follows has formulas too, but no cells
            self._cell = None
        elif tag in ("v", "is", "f") and self._cell is not None:
            self._content(tag, self._cell)

    def _content(self, tag: str, cell: dict[str, str]) -> None:
        self.height, self.width = max(self.height, self._row), max(self.width, self._column)
        at, kind = (self._row - 1, self._column - 1), cell.get("t")
        if tag == "f":
            if kind != "str":  # a formula may rightly give empty text
                self.formulas.append(at)
        elif kind == "e":
            self._parser.CharacterDataHandler = self.errors.setdefault(at, []).append
        elif code := self._formats.get(cell.get("s", "0")):
            self.formatted[at] = code


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _telling_formats(styles: ElementTree.Element) -> Iterator[tuple[str, str]]:
    """The cell styles that change what a number means: percentages, and codes such as 007."""
    codes = _BUILT_IN_FORMATS | {
        each.attrib["numFmtId"]: each.attrib["formatCode"]
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    for place, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        code = codes.get(style.get("numFmtId", ""), "")
        if "%" in code.replace("_%", "") or re.fullmatch("00+", code):
            yield str(place), code


def _as_shown(value: float, code: str) -> object:
    if "%" not in code:
        return f"{value:0{len(code)}.0f}" if value == int(value) else value
    # A sign in quotes is only printed: the cell that shows 5% then holds 5.
    return Percentage(value if "%" in _LITERALS.sub("", code) else value / 100)
