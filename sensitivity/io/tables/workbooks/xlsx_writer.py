"""Writes tables as an XLSX workbook, with formats and widths, in which text stays text."""

import datetime
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.atomic import atomic_write
from sensitivity.errors import InputError
from sensitivity.io.tables.frames import (
    LEAST_ROUNDED_INTEGER,
    are_whole,
    columns_of,
    is_numeric,
    is_text,
    python_values,
    row_batches,
    with_index_as_columns,
)

# Excel's limits.
MOST_SHEET_ROWS = 2**20 - 1  # below the header
_MOST_SHEET_COLUMNS = 2**14
_LONGEST_CELL_TEXT = 2**15 - 1
_LONGEST_SHEET_NAME = 31
_FORBIDDEN_IN_SHEET_NAME = re.compile(r"[\[\]:*?/\\\x00-\x1f]")
_RESERVED_SHEET_NAME = "history"

# Widths are in characters, and heights in points.
_NARROWEST_TEXT_COLUMN = 12
_WIDEST_COLUMN = 80  # longer text wraps
_WIDEST_UNWRAPPED_HEADER = 18
_FILTER_BUTTON_WIDTH = 3
_LINE_HEIGHT = 15
_TALLEST_ROW = 400
_MOST_DECIMALS = 8  # beyond which numbers are shown with an exponent


def write_workbook(
    sheets: Mapping[str, pd.DataFrame],
    path: str | os.PathLike[str],
    formats: Mapping[str, str] | None = None,
    pictures: Mapping[str, bytes] | None = None,
    opens_at: str | None = None,
    header_notes: Mapping[str, str] | None = None,
) -> None:
    """Write an XLSX file with a formatted sheet for each table.

    Args:
        sheets: The tables by name.
        path: The file, which is written whole or not at all.
        formats: Excel's number format for some columns. The others get one that suits them.
        pictures: A PNG image for some sheets, to stand to the right of the table.
        opens_at: The sheet that shows first, if there is one of that name.
        header_notes: For some columns, a note that shows when the pointer is on their header.
    """
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    frames = {
        name: _with_long_integers_as_text(with_index_as_columns(frame))
        for name, frame in sheets.items()
    }
    for frame in frames.values():
        _check_fits_on_sheet(frame)
    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    with atomic_write(Path(path)) as temporary_path:
        workbook = xlsxwriter.Workbook(temporary_path, options)
        for name, valid_name in zip(frames, _valid_sheet_names(frames), strict=True):
            frame = frames[name]
            sheet = workbook.add_worksheet(valid_name)
            _write_headers(workbook, sheet, frame, formats or {}, header_notes or {})
            _write_rows(workbook, sheet, frame)
            if name == opens_at:
                sheet.activate()
            if pictures and name in pictures:
                # Position 3 means that the image neither moves nor changes size with the cells.
                image = {"image_data": io.BytesIO(pictures[name]), "object_position": 3}
                sheet.insert_image(1, frame.shape[1] + 1, "figure.png", image)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _with_long_integers_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Turn a column into text if it has an integer that Excel would round. Those are codes."""
    frame = frame.copy(deep=False)
    for index, column in enumerate(columns_of(frame)):
        if column.dtype.kind in "iuO":
            values = column.dropna().tolist()
            if any(type(value) is int and abs(value) >= LEAST_ROUNDED_INTEGER for value in values):
                frame.isetitem(index, column.astype(object).map(str, na_action="ignore"))
    return frame


def _check_fits_on_sheet(frame: pd.DataFrame) -> None:
    rows, columns = frame.shape
    if rows > MOST_SHEET_ROWS or columns > _MOST_SHEET_COLUMNS:
        raise InputError(
            f"A table of {rows:,} rows and {columns:,} columns does not fit on a sheet, which "
            f"holds {MOST_SHEET_ROWS:,} by {_MOST_SHEET_COLUMNS:,}. Write CSV or Parquet instead."
        )


def _valid_sheet_names(names: Iterable[str]) -> list[str]:
    """Make names acceptable to Excel: short, without forbidden signs, and distinct in any case."""
    valid_names = []
    taken = {_RESERVED_SHEET_NAME}
    for name in names:
        stem = _FORBIDDEN_IN_SHEET_NAME.sub(" ", name)[:_LONGEST_SHEET_NAME].strip("' ") or "Sheet"
        candidate = stem
        copy_number = 1
        while candidate.casefold() in taken:
            copy_number += 1
            suffix = f" {copy_number}"
            candidate = stem[: _LONGEST_SHEET_NAME - len(suffix)] + suffix
        taken.add(candidate.casefold())
        valid_names.append(candidate)
    return valid_names


def _write_headers(
    workbook: Any,
    sheet: Any,
    frame: pd.DataFrame,
    formats: Mapping[str, str],
    notes: Mapping[str, str],
) -> None:
    """Write the frozen row of headers, and give each column its width and format."""
    header_format = workbook.add_format(
        {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#DFE3E8", "bottom": 1}
    )
    header_lines = 1
    for index, (header, column) in enumerate(frame.items()):
        text = str(header)
        width = _column_width(text, column)
        header_lines = max(header_lines, math.ceil(len(text) / (width - _FILTER_BUTTON_WIDTH)))
        style: dict[str, Any] = {"valign": "top"}
        if width == _WIDEST_COLUMN:
            style["text_wrap"] = True
        else:
            style["num_format"] = formats.get(header) or _number_format(column)
        # A cell without a format of its own takes its column's.
        sheet.set_column(index, index, width, workbook.add_format(style))
        _write_string(sheet, 0, index, text, header_format)
        if header in notes:
            sheet.write_comment(0, index, notes[header], {"x_scale": 2})

    if header_lines > 1:
        header_lines += 1  # breaking between words may take a line more
    sheet.set_row(0, _LINE_HEIGHT * header_lines)
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(frame), max(0, frame.shape[1] - 1))


def _write_rows(workbook: Any, sheet: Any, frame: pd.DataFrame) -> None:
    date_format = workbook.add_format({"num_format": "yyyy-mm-dd"})
    time_format = workbook.add_format({"num_format": "yyyy-mm-dd hh:mm"})
    for row, values in enumerate(_python_rows(frame), 1):
        longest_text = max((len(value) for value in values if isinstance(value, str)), default=0)
        if longest_text > _WIDEST_COLUMN:  # not every program makes room for wrapped text
            lines = math.ceil(longest_text / _WIDEST_COLUMN)
            sheet.set_row(row, min(_LINE_HEIGHT * lines, _TALLEST_ROW))
        for column, value in enumerate(values):
            if isinstance(value, bool | np.bool_):
                sheet.write_boolean(row, column, value)
            elif isinstance(value, int | float | np.number) and math.isfinite(value):
                sheet.write_number(row, column, value)
            elif isinstance(value, datetime.date):
                has_time = isinstance(value, datetime.datetime) and value.time() != datetime.time()
                sheet.write_datetime(row, column, value, time_format if has_time else date_format)
            elif value is not None:
                text = str(value)
                if text:
                    _write_string(sheet, row, column, text)


def _python_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, ...]]:
    for columns in row_batches(frame):
        yield from zip(*map(python_values, columns), strict=True)


def _write_string(sheet: Any, row: int, column: int, text: str, *cell_format: Any) -> None:
    if len(text) > _LONGEST_CELL_TEXT:
        raise InputError(
            f"The text {text[:30]!r}… has {len(text):,} characters, but a cell holds "
            f"{_LONGEST_CELL_TEXT:,}. Write CSV or Parquet instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):
        # XlsxWriter would pass such text on as markup. In pieces, it is escaped like any other.
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *cell_format)
    else:
        sheet.write_string(row, column, text, *cell_format)


def _number_format(column: pd.Series) -> str:
    """Excel's format for a column, with decimals enough for four digits of a typical value."""
    if not is_numeric(column):
        return "@" if is_text(column) else "General"  # "@" is the format for text
    values = column.to_numpy(np.float64, na_value=np.nan)
    magnitudes = abs(values[np.isfinite(values) & (values != 0)])
    if are_whole(magnitudes):
        return "#,##0"
    decimals = 3 - math.floor(math.log10(np.median(magnitudes)))
    if decimals > _MOST_DECIMALS:
        return "0.000E+00"
    for fewer_decimals in range(2, decimals):
        if np.allclose(magnitudes, magnitudes.round(fewer_decimals), rtol=1e-12, atol=0):
            decimals = fewer_decimals  # any more would show only zeros
            break
    return "#,##0." + "0" * max(2, decimals)


def _column_width(header: str, column: pd.Series) -> int:
    """A width that shows every value, and the header without breaking any of its words."""
    if is_numeric(column):
        values = column.to_numpy(np.float64, na_value=np.nan)
        largest = abs(values[np.isfinite(values)]).max(initial=0)
        decimals = len(_number_format(column).partition(".")[2])
        longest_value = len(f"-{largest:,.0f}.") + decimals
    else:
        longest_value = max((len(str(value)) for value in column.dropna().tolist()), default=0)
        longest_value = max(longest_value, _NARROWEST_TEXT_COLUMN)
    longest_word = max(map(len, header.split()), default=0)
    width = max(
        longest_value + 1,
        longest_word + _FILTER_BUTTON_WIDTH,
        min(len(header) + _FILTER_BUTTON_WIDTH, _WIDEST_UNWRAPPED_HEADER),
    )
    return min(width, _WIDEST_COLUMN)
