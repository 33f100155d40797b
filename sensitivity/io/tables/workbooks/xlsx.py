"""Reads the metadata of an XLSX workbook, each part of which is an XML document."""

import zipfile
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree
from xml.parsers import expat

from sensitivity.io.tables.workbooks.metadata import CellPosition, MergedRange, SheetMetadata
from sensitivity.io.tables.workbooks.number_formats import BUILT_IN_FORMATS, may_change_meaning
from sensitivity.io.tables.workbooks.open_xml import linked_parts, workbook_part

_DIGITS = "0123456789"
_CONTENT_TAGS = ("v", "is", "f")  # a cell's value, inline string or formula


class XlsxMetadataReader:
    """Gathers the metadata of an XLSX file's sheets from its XML."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        main_part = workbook_part(archive)
        book = ElementTree.fromstring(archive.read(main_part))
        worksheets = linked_parts(archive, main_part, "worksheet")
        self._parts_by_sheet: dict[str, str] = {}
        for sheet in book.iterfind("{*}sheets/{*}sheet"):
            for attribute, link in sheet.items():
                if attribute.endswith("}id"):  # r:id, in whichever namespace
                    self._parts_by_sheet[sheet.attrib["name"]] = worksheets.get(link, "")

        # A program that cannot calculate stores 0 for each formula, and asks Excel to redo them.
        self._awaits_calculation = any(
            settings.get("fullCalcOnLoad") in ("1", "true")
            for settings in book.iterfind("{*}calcPr")
        )

        self._formats_by_style: dict[str, str] = {}
        for part in linked_parts(archive, main_part, "styles").values():
            styles = ElementTree.fromstring(archive.read(part))
            for style, code in enumerate(_read_format_codes(styles)):
                if may_change_meaning(code):
                    self._formats_by_style[str(style)] = code

    def read_metadata(self, sheet: str) -> SheetMetadata:
        metadata = SheetMetadata(awaits_calculation=self._awaits_calculation)
        with self._archive.open(self._parts_by_sheet[sheet]) as xml:
            _SheetScanner(self._formats_by_style, metadata).scan(xml)
        return metadata


class _SheetScanner:
    """Streams through one sheet's XML, and fills in its metadata.

    In that XML, <c> is a cell. Its attribute r is its reference, t its type and s its style.
    """

    def __init__(self, formats_by_style: dict[str, str], metadata: SheetMetadata) -> None:
        self._formats_by_style = formats_by_style
        self._metadata = metadata
        # Both count from 1. A row or a cell without a reference follows the one before it.
        self._row = 0
        self._column = 0
        self._cell: dict[str, str] | None = None  # the attributes of the present cell
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start_element

    def scan(self, xml: IO[bytes]) -> None:
        self._parser.ParseFile(xml)

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        tag = tag.rpartition(":")[2]
        self._parser.CharacterDataHandler = None  # only the text of an error is wanted
        if tag == "c":
            self._cell = attributes
            letters = attributes.get("r", "").rstrip(_DIGITS)
            self._column = _column_number(letters) if letters else self._column + 1
        elif tag in _CONTENT_TAGS and self._cell is not None:
            self._record_content(tag, self._cell)
        elif tag == "row":
            self._row = int(attributes.get("r", self._row + 1))
            self._column = 0
        elif tag == "mergeCell":
            corners = attributes["ref"].split(":")
            top, left = _parse_reference(corners[0])
            bottom, right = _parse_reference(corners[-1])
            self._metadata.merged.append(MergedRange(top, left, bottom, right))
        elif tag == "extLst":  # what follows has formulas too, but no cells
            self._cell = None

    def _record_content(self, tag: str, cell: dict[str, str]) -> None:
        metadata = self._metadata
        position = (self._row - 1, self._column - 1)
        cell_type = cell.get("t")
        metadata.extend_to(position)
        if tag == "f":
            if cell_type != "str":  # a formula for text may rightly give an empty one
                metadata.formulas.append(position)
        elif cell_type == "e":
            error_text = metadata.errors.setdefault(position, [])
            self._parser.CharacterDataHandler = error_text.append
        elif code := self._formats_by_style.get(cell.get("s", "0")):
            metadata.formats[position] = code


def _parse_reference(reference: str) -> CellPosition:
    """The position of a cell such as "B7"."""
    letters = reference.rstrip(_DIGITS)
    row_number = int(reference[len(letters) :])
    return row_number - 1, _column_number(letters) - 1


@cache
def _column_number(letters: str) -> int:
    """1 for column A, and 27 for column AA."""
    number = 0
    for letter in letters.upper():
        number = 26 * number + ord(letter) - ord("A") + 1
    return number


def _read_format_codes(styles: ElementTree.Element) -> Iterator[str]:
    """The format code of each cell style, in order. It is "" for one that does not matter."""
    codes = dict(BUILT_IN_FORMATS)
    for number_format in styles.iterfind("{*}numFmts/{*}numFmt"):
        codes[int(number_format.attrib["numFmtId"])] = number_format.attrib["formatCode"]
    for style in styles.iterfind("{*}cellXfs/{*}xf"):
        yield codes.get(int(style.get("numFmtId", 0)), "")
