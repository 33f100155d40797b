"""The marks of an XLS workbook, of Excel 2003 or earlier."""

import io
from pathlib import Path

import xlrd

from sensitivity.io.tables.workbooks.marks import SheetMetadata, telling


class Xls:
    def __init__(self, path: Path) -> None:
        self._book = xlrd.open_workbook(
            file_contents=path.read_bytes(),
            logfile=io.StringIO(),
            formatting_info=True,
            on_demand=True,
            ragged_rows=True,
        )
        codes = (self._book.format_map[style.format_key].format_str for style in self._book.xf_list)
        self._formats = {style: code for style, code in enumerate(codes) if telling(code or "")}

    def marks(self, sheet: str) -> SheetMetadata:
        marks, own = SheetMetadata(), self._book.sheet_by_name(sheet)
        for row, cells in enumerate(own.get_rows()):
            for column, cell in enumerate(cells):
                if cell.value != "":
                    marks.reach((row, column))
                    if cell.ctype == xlrd.XL_CELL_ERROR:
                        marks.errors[row, column] = [xlrd.error_text_from_code.get(cell.value, "")]
                    elif code := self._formats.get(cell.xf_index):
                        marks.formats[row, column] = code
        for top, below, left, beyond in own.merged_cells:
            marks.merged.append(((top, left), (below - 1, beyond - 1)))
        return marks
