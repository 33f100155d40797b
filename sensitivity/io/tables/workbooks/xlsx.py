"""The marks of an XLSX workbook."""

import zipfile
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from sensitivity.io.tables.workbooks.marks import BUILT_IN_FORMATS, Place, SheetMetadata, telling
from sensitivity.io.tables.workbooks.package import main_part, related


class Xlsx:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, main = archive, main_part(archive)
        book = ElementTree.fromstring(archive.read(main))
        worksheets = related(archive, main, "worksheet")
        self._parts = {
            sheet.attrib["name"]: worksheets.get(link, "")
            for sheet in book.iterfind("{*}sheets/{*}sheet")
            for key, link in sheet.items()
            if key.endswith("}id")
        }
        # A program that cannot calculate stores 0 for each formula, and asks Excel to redo them.
        self._awaits_calculation = any(
            each.get("fullCalcOnLoad") in ("1", "true") for each in book.iterfind("{*}calcPr")
        )
        self._formats = {
            style: code
            for part in related(archive, main, "styles").values()
            for style, code in _formats(ElementTree.fromstring(archive.read(part)))
            if telling(code)
        }

    def marks(self, sheet: str) -> SheetMetadata:
        marks = SheetMetadata(awaits_calculation=self._awaits_calculation)
        with self._archive.open(self._parts[sheet]) as xml:
            _Scan(xml, self._formats, marks)
        return marks


class _Scan:
    def __init__(self, xml: IO[bytes], formats: dict[str, str], marks: SheetMetadata) -> None:
        self._formats, self._marks = formats, marks
        self._row = self._column = 0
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
        elif tag in ("v", "is", "f") and self._cell is not None:
            self._content(tag, self._cell)
        elif tag == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif tag == "mergeCell":
            corners = attributes["ref"].split(":")
            self._marks.merged.append((_place(corners[0]), _place(corners[-1])))
        elif tag == "extLst":  # what follows has formulas too, but no cells
            self._cell = None

    def _content(self, tag: str, cell: dict[str, str]) -> None:
        at, kind, marks = (self._row - 1, self._column - 1), cell.get("t"), self._marks
        marks.reach(at)
        if tag == "f":
            if kind != "str":  # a formula may rightly give empty text
                marks.formulas.append(at)
        elif kind == "e":
            self._parser.CharacterDataHandler = marks.errors.setdefault(at, []).append
        elif code := self._formats.get(cell.get("s", "0")):
            marks.formats[at] = code


def _place(reference: str) -> Place:
    letters = reference.rstrip("0123456789")
    return int(reference[len(letters) :]) - 1, _column_number(letters) - 1


@cache
def _column_number(letters: str) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _formats(styles: ElementTree.Element) -> Iterator[tuple[str, str]]:
    codes = BUILT_IN_FORMATS | {
        int(each.attrib["numFmtId"]): each.attrib["formatCode"]
        for each in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    for place, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
        yield str(place), codes.get(int(style.get("numFmtId", 0)), "")
