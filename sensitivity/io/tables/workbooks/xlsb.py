"""The marks of an XLSB workbook. It is a stream of numbered records."""

import struct
import zipfile
from collections.abc import Iterator

from sensitivity.io.tables.workbooks.marks import BUILT_IN_FORMATS, SheetMetadata, telling
from sensitivity.io.tables.workbooks.package import main_part, related

_ROW, _FORMAT, _STYLE, _SHEET, _MERGED, _CELL_STYLES_BEGIN = 0, 44, 47, 156, 176, 617
# A short cell leaves out its column, which follows the last. SheetJS writes those.
_CELLS, _SHORT_CELLS = {*range(1, 12), 62}, set(range(12, 19))
_BLANKS, _ERRORS = {1, 12}, {3, 11, 14}


class Xlsb:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive, main = archive, main_part(archive)
        worksheets = related(archive, main, "worksheet")
        self._parts = {}
        for kind, body in _records(archive.read(main)):
            if kind == _SHEET:
                link, rest = _text(body[8:])
                self._parts[_text(rest)[0]] = worksheets.get(link, "")
        self._formats = {
            style: code
            for part in related(archive, main, "styles").values()
            for style, code in enumerate(_formats(archive.read(part)))
            if telling(code)
        }

    def marks(self, sheet: str) -> SheetMetadata:
        marks, row, column = SheetMetadata(), 0, -1
        for kind, body in _records(self._archive.read(self._parts[sheet])):
            if kind == _ROW:
                (row,), column = struct.unpack_from("<I", body), -1
            elif kind in _CELLS or kind in _SHORT_CELLS:
                stated = body if kind in _CELLS else struct.pack("<I", column + 1) + body
                column, style = struct.unpack_from("<II", stated)
                if kind in _BLANKS:
                    continue
                marks.reach((row, column))
                if kind in _ERRORS:
                    marks.errors[row, column] = []
                elif code := self._formats.get(style & 0xFFFFFF):
                    marks.formats[row, column] = code
            elif kind == _MERGED:
                top, bottom, left, right = struct.unpack_from("<4I", body)
                marks.merged.append(((top, left), (bottom, right)))
        return marks


def _formats(styles: bytes) -> list[str]:
    codes, used = dict(BUILT_IN_FORMATS), []
    for kind, body in _records(styles):
        if kind == _FORMAT:
            codes[struct.unpack_from("<H", body)[0]] = _text(body[2:])[0]
        elif kind == _STYLE:
            used.append(struct.unpack_from("<H", body, 2)[0])
        elif kind == _CELL_STYLES_BEGIN:  # those before it are named styles
            used.clear()
    return [codes.get(number, "") for number in used]


def _records(part: bytes) -> Iterator[tuple[int, bytes]]:
    at = 0
    while at < len(part):
        kind, at = _varying_number(part, at)
        length, at = _varying_number(part, at)
        yield kind, part[at : at + length]
        at += length


def _varying_number(part: bytes, at: int) -> tuple[int, int]:
    """Seven bits a byte, lowest first, and where the number ends."""
    number = 0
    for count in range(4):
        number |= (part[at + count] & 0x7F) << 7 * count
        if part[at + count] < 0x80:
            break
    return number, at + count + 1


def _text(body: bytes) -> tuple[str, bytes]:
    """The text at the start, and what follows it."""
    end = 4 + 2 * max(0, struct.unpack_from("<i", body)[0])
    return body[4:end].decode("utf-16-le"), body[end:]
