"""Opens a workbook of any kind, and gives a sheet's cells as a person sees them."""

import struct
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Protocol
from xml.etree import ElementTree
from xml.parsers import expat

import numpy as np
from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum
from xlrd import XLRDError
from xlrd.compdoc import CompDocError
from xlsxwriter.utility import xl_rowcol_to_cell

from sensitivity.errors import InputError
from sensitivity.formatting import format_bytes, listed
from sensitivity.io.tables.table import MOST_BYTES, Cells, check_size
from sensitivity.io.tables.workbooks.marks import SheetMetadata
from sensitivity.io.tables.workbooks.ods import Ods
from sensitivity.io.tables.workbooks.package import main_part
from sensitivity.io.tables.workbooks.xls import Xls
from sensitivity.io.tables.workbooks.xlsb import Xlsb
from sensitivity.io.tables.workbooks.xlsx import Xlsx
from sensitivity.memory import check_memory

ZIP, COMPOUND_FILE = SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")

# Calamine allocates a sheet's whole rectangle. It refuses a larger one, and aborts without memory.
_MOST_CELLS, _BYTES_A_CELL = 10**8, 64
_DAMAGE = (
    CalamineError, XLRDError, CompDocError, zipfile.BadZipFile, zlib.error, struct.error,
    ElementTree.ParseError, expat.ExpatError,
    LookupError, ValueError, EOFError, OverflowError, NotImplementedError, AssertionError,
)  # fmt: skip


class _Kind(Protocol):
    def marks(self, sheet: str) -> SheetMetadata: ...


class Workbook:
    """`sheets` names the worksheets in order, of which those in `shown` are not hidden."""

    def __init__(self, path: Path, signature: bytes, opened: ExitStack) -> None:
        self.path = path
        self._kind = self._kind_of(signature, opened)
        file = opened.enter_context(path.open("rb"))
        self._values = opened.enter_context(CalamineWorkbook.from_filelike(file))
        sheets = [
            each for each in self._values.sheets_metadata if each.typ == SheetTypeEnum.WorkSheet
        ]
        self.sheets = [each.name for each in sheets]
        self.shown = [each.name for each in sheets if each.visible == SheetVisibleEnum.Visible]

    def read(self, sheet: str) -> tuple[Cells, SheetMetadata]:
        """A sheet from A1 on, with "" for an empty cell."""
        marks = self._kind.marks(sheet)
        self._check_extent(sheet, marks)
        height, width = marks.shape
        if width:
            check_memory(_BYTES_A_CELL * height * width, *self._too_far(sheet, marks))
        rows = self._values.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        cells = np.full((max(height, len(rows)), width), "", object)
        for place, row in enumerate(rows):
            kept = row[:width]
            cells[place, : len(kept)] = [
                each.strip() if type(each) is str else each for each in kept
            ]
        marks.apply(cells)
        return cells, marks

    def _kind_of(self, signature: bytes, opened: ExitStack) -> _Kind:
        if signature == COMPOUND_FILE:
            self._check_bytes(self.path.stat().st_size)
            return Xls(self.path)
        archive = opened.enter_context(zipfile.ZipFile(self.path))
        self._check_bytes(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            return Ods(archive, self._check_extent)
        return Xlsb(archive) if main_part(archive).endswith(".bin") else Xlsx(archive)

    def _check_bytes(self, unpacked: int) -> None:
        if unpacked > MOST_BYTES:
            raise InputError(
                f"The workbook {self.path} unpacks to {format_bytes(unpacked)}, but the limit is "
                f"{format_bytes(MOST_BYTES)}. Save the one sheet that you need as CSV."
            )

    def _check_extent(self, sheet: str, marks: SheetMetadata) -> None:
        height, width = marks.shape
        if height * width > _MOST_CELLS:
            what, remedy = self._too_far(sheet, marks)
            raise InputError(f"{what} spans more than {_MOST_CELLS:,} cells. {remedy}")
        check_size(f"{self.path}, sheet {sheet!r},", height, width)

    def _too_far(self, sheet: str, marks: SheetMetadata) -> tuple[str, str]:
        ends = dict.fromkeys(xl_rowcol_to_cell(*at) for at in (marks.rightmost, marks.lowest))
        return (
            f"{self.path}, sheet {sheet!r}, which has cells as far out as {listed(ends)},",
            "Delete the stray cells beyond the table.",
        )


@contextmanager
def open_workbook(path: Path, signature: bytes) -> Iterator[Workbook]:
    try:
        with ExitStack() as opened:
            yield Workbook(path, signature, opened)
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine has a class that cannot be imported.
        if not isinstance(error, _DAMAGE) and type(error).__name__ != "PanicException":
            raise
        raise InputError(
            f"{path} is damaged, has a password, or is not a workbook. "
            "Save it again as plain XLSX or CSV."
        ) from None
