"""Reads the metadata of an OpenDocument spreadsheet, all of whose sheets share one XML part."""

import math
import re
import zipfile
from collections.abc import Callable
from itertools import product
from xml.parsers import expat

from sensitivity.io.tables.workbooks.metadata import MergedRange, SheetMetadata
from sensitivity.io.tables.workbooks.number_formats import may_change_meaning
from sensitivity.numerals import read_numeral

_CELL_TAGS = ("table:table-cell", "table:covered-table-cell")
_SIGNS_OF_CONTENT = {"office:value-type", "table:formula"}  # a cell with neither is empty
_DIGITS = re.compile(r"\d(?:[\d.,'\s]*\d)?(?:[eE][-+]?\d+)?")


class OdsMetadataReader:
    """Gathers the metadata of all sheets of an ODS file, in one pass.

    One element may stand for many equal rows or cells. So `check_extent` sees a sheet's name and
    its extent so far before those are unrolled, and may refuse it.
    """

    def __init__(
        self, archive: zipfile.ZipFile, check_extent: Callable[[str, SheetMetadata], None]
    ) -> None:
        self._check_extent = check_extent
        self._metadata_by_sheet: dict[str, SheetMetadata] = {}
        # The parser's present sheet and cell, and the rows and columns for which that cell stands.
        self._sheet = ""
        self._rows = range(0)
        self._columns = range(0)
        self._cell: dict[str, str] = {}
        self._text_pieces: list[str] = []

        parser = expat.ParserCreate()
        parser.StartElementHandler = self._start_element
        parser.EndElementHandler = self._end_element
        parser.CharacterDataHandler = self._text_pieces.append
        with archive.open("content.xml") as xml:
            parser.ParseFile(xml)

    def read_metadata(self, sheet: str) -> SheetMetadata:
        return self._metadata_by_sheet[sheet]

    def _start_element(self, tag: str, attributes: dict[str, str]) -> None:
        if tag in _CELL_TAGS:
            self._cell = attributes
            repeats = attributes.get("table:number-columns-repeated")
            self._columns = _range_after(self._columns, repeats)
            self._text_pieces.clear()
        elif tag == "table:table-row":
            self._rows = _range_after(self._rows, attributes.get("table:number-rows-repeated"))
            self._columns = range(0)
        elif tag == "table:table":
            self._sheet = attributes.get("table:name", "")
            self._rows = range(0)
            self._metadata_by_sheet[self._sheet] = SheetMetadata()

    def _end_element(self, tag: str) -> None:
        if tag == "office:annotation":  # a comment comes before the cell's own text
            self._text_pieces.clear()
        elif tag in _CELL_TAGS and self._cell.keys() & _SIGNS_OF_CONTENT:
            self._record_cell(self._cell, text="".join(self._text_pieces).strip())

    def _record_cell(self, cell: dict[str, str], text: str) -> None:
        metadata = self._metadata_by_sheet[self._sheet]
        metadata.extend_to((self._rows[-1], self._columns[-1]))
        self._check_extent(self._sheet, metadata)
        value_type = cell.get("office:value-type")
        height = int(cell.get("table:number-rows-spanned", 1))
        width = int(cell.get("table:number-columns-spanned", 1))
        for position in product(self._rows, self._columns):
            if cell.get("calcext:value-type") == "error":
                metadata.errors[position] = [text]
            elif value_type is None:
                metadata.formulas.append(position)
            elif value_type == "float" and re.fullmatch(r"0\d+", text):
                metadata.formats[position] = "0" * len(text)
            elif value_type in ("float", "currency", "percentage"):
                value = float(cell.get("office:value", 0))
                code = _infer_format_code(text, value, is_percentage=value_type == "percentage")
                if may_change_meaning(code):
                    metadata.formats[position] = code
            if height * width > 1:
                top, left = position
                metadata.merged.append(MergedRange(top, left, top + height - 1, left + width - 1))


def _infer_format_code(text: str, value: float, is_percentage: bool) -> str:
    """A format in Excel's notation that shows the value as this text."""
    digits = _DIGITS.search(text)
    if digits is None:
        return "0%" if is_percentage else "0"
    label = f"{text[: digits.start()]} {text[digits.end() :]}".replace('"', "")
    if is_percentage:
        return f'0%"{label}"'

    # In Excel's notation, each comma after the digits shows the value divided by 1000.
    numeral = read_numeral(digits[0])
    readings = [reading for reading in (numeral.with_point, numeral.with_comma) if reading > 0]
    commas = ""
    if readings and value:
        commas = "," * round(math.log(abs(value) / max(readings), 1000))
    return f'0{commas}"{label}"'


def _range_after(previous: range, repeats: str | None) -> range:
    """The rows or columns for which the next element stands."""
    return range(previous.stop, previous.stop + int(repeats or 1))
