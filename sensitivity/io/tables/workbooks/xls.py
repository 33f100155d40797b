"""Reads the metadata of an XLS workbook, the format of Excel 2003 and earlier."""

import io
from pathlib import Path

import xlrd

from sensitivity.io.tables.workbooks.metadata import MergedRange, SheetMetadata
from sensitivity.io.tables.workbooks.number_formats import may_change_meaning


class XlsMetadataReader:
    """Gathers the metadata of an XLS file's sheets with xlrd."""

    def __init__(self, path: Path) -> None:
        self._book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        self._formats_by_style: dict[int, str] = {}
        for number, style in enumerate(self._book.xf_list):
            code = self._book.format_map[style.format_key].format_str
            if code and may_change_meaning(code):
                self._formats_by_style[number] = code

    def read_metadata(self, sheet: str) -> SheetMetadata:
        metadata = SheetMetadata()
        worksheet = self._book.sheet_by_name(sheet)
        for row, cells in enumerate(worksheet.get_rows()):
            for column, cell in enumerate(cells):
                if cell.value == "":
                    continue
                metadata.extend_to((row, column))
                if cell.ctype == xlrd.XL_CELL_ERROR:
                    metadata.errors[row, column] = [xlrd.error_text_from_code.get(cell.value, "")]
                elif code := self._formats_by_style.get(cell.xf_index):
                    metadata.formats[row, column] = code
        for top, row_stop, left, column_stop in worksheet.merged_cells:
            metadata.merged.append(MergedRange(top, left, row_stop - 1, column_stop - 1))
        return metadata
