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
from sensitivity.formatting import format_bytes, format_list
from sensitivity.io.tables.table import MOST_BYTES, Cells, check_size
from sensitivity.io.tables.workbooks.metadata import SheetMetadata
from sensitivity.io.tables.workbooks.ods import OdsMetadataReader
from sensitivity.io.tables.workbooks.open_xml import workbook_part
from sensitivity.io.tables.workbooks.xls import XlsMetadataReader
from sensitivity.io.tables.workbooks.xlsb import XlsbMetadataReader
from sensitivity.io.tables.workbooks.xlsx import XlsxMetadataReader
from sensitivity.memory import check_memory

_ZIP_SIGNATURE = b"PK\x03\x04"  # XLSX, XLSB and ODS
_COMPOUND_FILE_SIGNATURE = b"\xd0\xcf\x11\xe0"  # XLS
WORKBOOK_SIGNATURES = (_ZIP_SIGNATURE, _COMPOUND_FILE_SIGNATURE)

# Calamine allocates a sheet's whole rectangle. It refuses a larger one than this, and it aborts
# the process if memory runs out, so both are checked beforehand.
_MOST_CELLS = 10**8
_BYTES_PER_CELL = 64
_STRAY_CELLS_REMEDY = "Delete the stray cells beyond the table."

# What the readers raise for a damaged file.
_DAMAGE_ERRORS = (
    CalamineError, XLRDError, CompDocError, zipfile.BadZipFile, zlib.error, struct.error,
    ElementTree.ParseError, expat.ExpatError,
    LookupError, ValueError, EOFError, OverflowError, NotImplementedError, AssertionError,
)  # fmt: skip


class _MetadataReader(Protocol):
    def read_metadata(self, sheet: str) -> SheetMetadata: ...


class Workbook:
    """An open workbook. Get one from `open_workbook`.

    Attributes:
        sheets: The names of its worksheets, in order.
        visible_sheets: The names of those that are not hidden.
    """

    def __init__(self, path: Path, signature: bytes, resources: ExitStack) -> None:
        self.path = path
        self._metadata_reader = self._open_metadata_reader(signature, resources)
        file = resources.enter_context(path.open("rb"))
        self._calamine = resources.enter_context(CalamineWorkbook.from_filelike(file))
        worksheets = [
            sheet
            for sheet in self._calamine.sheets_metadata
            if sheet.typ == SheetTypeEnum.WorkSheet
        ]
        self.sheets = [sheet.name for sheet in worksheets]
        self.visible_sheets = [
            sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible
        ]

    def read_sheet(self, sheet: str) -> tuple[Cells, SheetMetadata]:
        """A sheet's cells from A1 on, with "" for an empty one, and its metadata."""
        metadata = self._metadata_reader.read_metadata(sheet)
        self._check_extent(sheet, metadata)
        height, width = metadata.shape
        if width:
            needed_bytes = _BYTES_PER_CELL * height * width
            check_memory(needed_bytes, self._describe_extent(sheet, metadata), _STRAY_CELLS_REMEDY)
        rows = self._calamine.get_sheet_by_name(sheet).to_python(skip_empty_area=False)
        cells = np.full((max(height, len(rows)), width), "", object)
        for position, row in enumerate(rows):
            trimmed = [cell.strip() if type(cell) is str else cell for cell in row[:width]]
            cells[position, : len(trimmed)] = trimmed
        metadata.apply(cells)
        return cells, metadata

    def _open_metadata_reader(self, signature: bytes, resources: ExitStack) -> _MetadataReader:
        if signature == _COMPOUND_FILE_SIGNATURE:
            self._check_unpacked_size(self.path.stat().st_size)
            return XlsMetadataReader(self.path)
        archive = resources.enter_context(zipfile.ZipFile(self.path))
        self._check_unpacked_size(sum(member.file_size for member in archive.infolist()))
        if "content.xml" in archive.namelist():
            return OdsMetadataReader(archive, self._check_extent)
        if workbook_part(archive).endswith(".bin"):
            return XlsbMetadataReader(archive)
        return XlsxMetadataReader(archive)

    def _check_unpacked_size(self, size: int) -> None:
        if size > MOST_BYTES:
            raise InputError(
                f"The workbook {self.path} unpacks to {format_bytes(size)}, but the limit is "
                f"{format_bytes(MOST_BYTES)}. Save the one sheet that you need as CSV."
            )

    def _check_extent(self, sheet: str, metadata: SheetMetadata) -> None:
        height, width = metadata.shape
        if height * width > _MOST_CELLS:
            raise InputError(
                f"{self._describe_extent(sheet, metadata)} spans more than {_MOST_CELLS:,} cells. "
                f"{_STRAY_CELLS_REMEDY}"
            )
        check_size(f"{self.path}, sheet {sheet!r},", height, width)

    def _describe_extent(self, sheet: str, metadata: SheetMetadata) -> str:
        """The subject of a sentence about a sheet that is too large."""
        outermost = dict.fromkeys([metadata.rightmost, metadata.lowest])  # they may be one cell
        references = format_list(xl_rowcol_to_cell(row, column) for row, column in outermost)
        return f"{self.path}, sheet {sheet!r}, which has cells as far out as {references},"


@contextmanager
def open_workbook(path: Path, signature: bytes) -> Iterator[Workbook]:
    """Open a workbook. Any sign of damage while it is read becomes one `InputError`."""
    try:
        with ExitStack() as resources:
            yield Workbook(path, signature, resources)
    except InputError:
        raise
    except BaseException as error:
        # A panic in calamine has a class that cannot be imported.
        is_panic = type(error).__name__ == "PanicException"
        if not (is_panic or isinstance(error, _DAMAGE_ERRORS)):
            raise
        raise InputError(
            f"{path} is damaged, has a password, or is not a workbook. "
            "Save it again as plain XLSX or CSV."
        ) from None
