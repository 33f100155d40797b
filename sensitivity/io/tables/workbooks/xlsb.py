"""Reads the metadata of an XLSB workbook, each part of which is a stream of binary records."""

import struct
import zipfile
from collections.abc import Iterator

from sensitivity.io.tables.workbooks.metadata import MergedRange, SheetMetadata
from sensitivity.io.tables.workbooks.number_formats import BUILT_IN_FORMATS, may_change_meaning
from sensitivity.io.tables.workbooks.open_xml import linked_parts, workbook_part

# The types of record that are read.
_ROW = 0
_NUMBER_FORMAT = 44
_STYLE = 47
_SHEET = 156
_MERGED_CELL = 176
_CELL_STYLES_BEGIN = 617
_FULL_CELLS = {*range(1, 12), 62}
# A short cell leaves out its column, which is the one after the last cell's. SheetJS writes those.
_SHORT_CELLS = set(range(12, 19))
_CELLS = _FULL_CELLS | _SHORT_CELLS
_BLANK_CELLS = {1, 12}
_ERROR_CELLS = {3, 11, 14}

_STYLE_BITS = 0xFFFFFF  # the highest byte of a cell's style holds flags
_SHEET_LINK_OFFSET = 8  # in a sheet's record, the id of its link and then its name begin here


class XlsbMetadataReader:
    """Gathers the metadata of an XLSB file's sheets from its records."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        main_part = workbook_part(archive)
        worksheets = linked_parts(archive, main_part, "worksheet")
        self._parts_by_sheet: dict[str, str] = {}
        for record_type, body in _split_records(archive.read(main_part)):
            if record_type == _SHEET:
                link, rest = _take_text(body[_SHEET_LINK_OFFSET:])
                name, _ = _take_text(rest)
                self._parts_by_sheet[name] = worksheets.get(link, "")

        self._formats_by_style: dict[int, str] = {}
        for part in linked_parts(archive, main_part, "styles").values():
            for style, code in enumerate(_read_format_codes(archive.read(part))):
                if may_change_meaning(code):
                    self._formats_by_style[style] = code

    def read_metadata(self, sheet: str) -> SheetMetadata:
        metadata = SheetMetadata()
        row = 0
        column = -1
        for record_type, body in _split_records(self._archive.read(self._parts_by_sheet[sheet])):
            if record_type == _ROW:
                (row,) = struct.unpack_from("<I", body)
                column = -1
            elif record_type in _CELLS:
                if record_type in _SHORT_CELLS:
                    body = struct.pack("<I", column + 1) + body
                column, style = struct.unpack_from("<II", body)
                if record_type in _BLANK_CELLS:
                    continue
                metadata.extend_to((row, column))
                if record_type in _ERROR_CELLS:
                    metadata.errors[row, column] = []
                elif code := self._formats_by_style.get(style & _STYLE_BITS):
                    metadata.formats[row, column] = code
            elif record_type == _MERGED_CELL:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                metadata.merged.append(MergedRange(top, left, bottom, right))
        return metadata


def _read_format_codes(styles_part: bytes) -> list[str]:
    """The format code of each cell style, in order. It is "" for one that does not matter."""
    codes = dict(BUILT_IN_FORMATS)
    format_ids = []
    for record_type, body in _split_records(styles_part):
        if record_type == _NUMBER_FORMAT:
            (format_id,) = struct.unpack_from("<H", body)
            codes[format_id], _ = _take_text(body[2:])
        elif record_type == _STYLE:
            (format_id,) = struct.unpack_from("<H", body, offset=2)
            format_ids.append(format_id)
        elif record_type == _CELL_STYLES_BEGIN:  # the styles before it are named styles
            format_ids.clear()
    return [codes.get(format_id, "") for format_id in format_ids]


def _split_records(part: bytes) -> Iterator[tuple[int, bytes]]:
    """The type and the body of each record."""
    offset = 0
    while offset < len(part):
        record_type, offset = _read_varint(part, offset)
        length, offset = _read_varint(part, offset)
        yield record_type, part[offset : offset + length]
        offset += length


def _read_varint(part: bytes, offset: int) -> tuple[int, int]:
    """A number of up to four bytes, and the offset after it.

    Each byte gives seven bits, lowest first. Its eighth bit says whether another byte follows.
    """
    number = 0
    for index in range(4):
        byte = part[offset + index]
        number |= (byte & 0x7F) << (7 * index)
        if byte < 0x80:
            break
    return number, offset + index + 1


def _take_text(body: bytes) -> tuple[str, bytes]:
    """The text at the start, which its length in characters precedes, and what follows it."""
    (length,) = struct.unpack_from("<i", body)
    end = 4 + 2 * max(0, length)
    return body[4:end].decode("utf-16-le"), body[end:]
