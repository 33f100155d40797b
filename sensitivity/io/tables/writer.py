"""Writes tables that a spreadsheet opens as they were meant: text stays text."""

import datetime
import io
import math
import os
import re
from collections.abc import Iterable, Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import numpy as np
import orjson
import pandas as pd

from sensitivity.atomic import atomic_write
from sensitivity.errors import InputError
from sensitivity.extras import import_extra
from sensitivity.formatting import escape_formula, listed
from sensitivity.values import Floats

TABLE_FORMATS = (".xlsx", ".csv", ".tsv", ".parquet")

_MOST_ROWS, _MOST_COLUMNS, _LONGEST_TEXT, _LONGEST_NAME = 2**20 - 1, 2**14, 2**15 - 1, 31
_BATCH = 2**14
_MOST_DIGITS = 15  # that a spreadsheet keeps of a number
_NARROWEST_TEXT, _WIDEST = 12, 80


def check_format(path: Path) -> str:
    """The path's extension, if a table can be written in that format."""
    if (extension := path.suffix.casefold()) not in TABLE_FORMATS:
        raise InputError(
            f"The name of the output {path} must end in {listed(TABLE_FORMATS, 'or')}."
        )
    if extension == ".parquet":
        import_extra("pyarrow", "parquet", "Writing Parquet")
    return extension


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], sheet: str = "Results") -> None:
    """Write a table whole or not at all, in the format that the path's extension names.

    A named index becomes the first columns; any other is left out.
    """
    extension = check_format(path := Path(path))
    if extension == ".xlsx":
        write_workbook({sheet: frame}, path)
        return
    with atomic_write(path) as partial:
        if extension == ".parquet":
            _write_parquet(_flat(frame), partial)
        else:
            _write_text(_flat(frame), partial, "\t" if extension == ".tsv" else ",")


def write_workbook(
    sheets: Mapping[str, pd.DataFrame],
    path: str | os.PathLike[str],
    formats: Mapping[str, str] | None = None,
    pictures: Mapping[str, bytes] | None = None,
    opens_at: str | None = None,
    header_notes: Mapping[str, str] | None = None,
) -> None:
    """Write an XLSX file with a sheet for each table: formatted, its header frozen.

    `formats` gives Excel's number format for some columns. The others get one that suits them.
    `pictures` gives some sheets a PNG image, to the right of the table.
    `opens_at` names the sheet that shows first, if there is such a one.
    `header_notes` explain some columns to whoever points at their headers.
    """
    import xlsxwriter
    from xlsxwriter.exceptions import FileCreateError

    frames = [_with_codes_as_text(_flat(frame)) for frame in sheets.values()]
    for rows, columns in (frame.shape for frame in frames):
        if rows > _MOST_ROWS or columns > _MOST_COLUMNS:
            raise InputError(
                f"A table of {rows:,} rows and {columns:,} columns does not fit on a sheet, which "
                f"holds {_MOST_ROWS:,} by {_MOST_COLUMNS:,}. Write CSV or Parquet instead."
            )
    options = {"constant_memory": True, "remove_timezone": True, "use_zip64": True}
    with atomic_write(Path(path)) as partial:
        workbook = xlsxwriter.Workbook(partial, options)
        for key, name, frame in zip(sheets, _sheet_names(sheets), frames, strict=True):
            _write_sheet(workbook, name, frame, formats or {}, header_notes or {})
            if key == opens_at:
                workbook.worksheets()[-1].activate()
            if pictures and key in pictures:
                image = {"image_data": io.BytesIO(pictures[key]), "object_position": 3}
                workbook.worksheets()[-1].insert_image(1, frame.shape[1] + 1, "figure.png", image)
        try:
            workbook.close()
        except FileCreateError as error:
            raise error.args[0] from None  # the OSError that it wraps


def _flat(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index() if any(frame.index.names) else frame


def _with_codes_as_text(frame: pd.DataFrame) -> pd.DataFrame:
    """Whole numbers that a spreadsheet would round are codes, as is all of their column."""
    frame = frame.copy(deep=False)
    for place, column in enumerate(_columns(frame)):
        if column.dtype.kind in "iuO":
            cells = column.dropna().tolist()
            if any(type(cell) is int and abs(cell) >= 10**_MOST_DIGITS for cell in cells):
                frame.isetitem(place, column.astype(object).map(str, na_action="ignore"))
    return frame


def _columns(frame: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in frame.items()]


def _is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def _is_whole(values: Any) -> bool:
    return bool(((values == np.rint(values)) & (abs(values) < 1e15)).all())


def _cells(column: pd.Series) -> list[Any]:
    """Plain Python values: None for a missing one, and 3400 rather than 3400.0."""
    missing = column.isna().to_numpy()
    if column.dtype == np.float64 and _is_whole(column.to_numpy()[~missing]):
        column = column.fillna(0).astype(np.int64)
    cells = column.to_numpy(object, copy=True)
    cells[missing] = None
    return list(cells.tolist())


def _batches(frame: pd.DataFrame) -> Iterator[list[pd.Series]]:
    for start in range(0, len(frame), _BATCH):
        yield _columns(frame.iloc[start : start + _BATCH])


def _write_text(frame: pd.DataFrame, path: Path, delimiter: str) -> None:
    needs_quotes = re.compile(f'[{delimiter}"\\r\\n]').search

    def quoted(cell: object) -> str:
        text = escape_formula(cell) if isinstance(cell, str) else "" if cell is None else str(cell)
        return '"{}"'.format(text.replace('"', '""')) if needs_quotes(text) else text

    def texts_of(column: pd.Series) -> Iterable[str]:
        cells = _cells(column)
        if column.dtype.kind in "iu":
            return ("" if cell is None else str(cell) for cell in cells)
        if pd.api.types.infer_dtype(column) != "string":
            return map(quoted, cells)
        changed = {cell: quoted(cell) for cell in set(cells) if not (cell and cell.isalnum())}
        return map(changed.get, cells, cells)

    def lines(columns: list[pd.Series]) -> Iterator[str]:
        parts: list[Iterable[str]] = []
        for are_floats, run in groupby(columns, _has_only_plain_floats):
            if are_floats:
                parts.append(_float_rows(np.column_stack(list(run)), delimiter))
            else:
                parts += map(texts_of, run)
        # A row of one empty cell would otherwise be no row.
        return ((delimiter.join(row) or '""') + "\r\n" for row in zip(*parts, strict=True))

    # Excel takes a file for UTF-8 only if it has the mark, which plain ASCII can do without.
    texts = [frame.columns, *(each for each in _columns(frame) if not _is_numeric(each))]
    is_ascii = all("".join(map(str, text.tolist())).isascii() for text in texts)
    with path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
        file.write(delimiter.join(quoted(str(name)) for name in frame.columns) + "\r\n")
        for columns in _batches(frame):
            file.write("".join(lines(columns)))


def _has_only_plain_floats(column: pd.Series) -> bool:
    return column.dtype == np.float64 and not np.isinf(column.to_numpy()).any()


def _float_rows(values: Floats, delimiter: str) -> list[str]:
    """Each number's shortest exact text, and none for NaN. Python's own takes far longer."""
    text = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY).decode()
    text = text.replace("null", "").replace(".0,", ",").replace(".0]", "]")
    return text[2:-2].replace(",", delimiter).split(f"]{delimiter}[")


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.rename(columns=str)
    for name, column in frame.items():
        # A Parquet column has one type, where a spreadsheet's may mix text and numbers.
        if column.dtype == object and len(set(map(type, column.dropna()))) > 1:
            frame[name] = column.map(str, na_action="ignore")
    frame.to_parquet(path, index=False)


def _sheet_names(wanted: Mapping[str, Any]) -> list[str]:
    """Names that Excel accepts: short, distinct in any case, and without its reserved signs."""
    names: dict[str, str] = {}
    for given in wanted:
        stem = re.sub(r"[\[\]:*?/\\\x00-\x1f]", " ", given)[:_LONGEST_NAME].strip("' ") or "Sheet"
        name, copy = stem, 1
        while name.casefold() in (*names, "history"):
            copy += 1
            name = f"{stem[: _LONGEST_NAME - 1 - len(str(copy))]} {copy}"
        names[name.casefold()] = name
    return list(names.values())


def _write_sheet(
    workbook: Any,
    name: str,
    frame: pd.DataFrame,
    formats: Mapping[str, str],
    notes: Mapping[str, str],
) -> None:
    sheet = workbook.add_worksheet(name)
    heading = workbook.add_format(
        {"bold": True, "text_wrap": True, "valign": "top", "bg_color": "#DFE3E8", "bottom": 1}
    )
    day, moment = (
        workbook.add_format({"num_format": code}) for code in ("yyyy-mm-dd", "yyyy-mm-dd hh:mm")
    )
    header_lines = 1
    for place, (label, column) in enumerate(frame.items()):
        width = _width(str(label), column)
        header_lines = max(header_lines, math.ceil(len(str(label)) / (width - 3)))
        code = formats.get(label) or _number_format(column)
        style = workbook.add_format(
            {"valign": "top"} | ({"text_wrap": True} if width == _WIDEST else {"num_format": code})
        )
        sheet.set_column(place, place, width, style)  # cells without a format take their column's
        _write_string(sheet, 0, place, str(label), heading)
        if label in notes:
            sheet.write_comment(0, place, notes[label], {"x_scale": 2})
    sheet.set_row(0, 15 * (header_lines + (header_lines > 1)))
    sheet.freeze_panes(1, 1)
    sheet.autofilter(0, 0, len(frame), max(0, frame.shape[1] - 1))

    rows = (row for columns in _batches(frame) for row in zip(*map(_cells, columns), strict=True))
    for row, cells in enumerate(rows, 1):
        longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
        if longest > _WIDEST:  # not every program makes room for wrapped text
            sheet.set_row(row, min(15 * math.ceil(longest / _WIDEST), 400))
        for place, cell in enumerate(cells):
            if isinstance(cell, bool | np.bool_):
                sheet.write_boolean(row, place, cell)
            elif isinstance(cell, int | float | np.number) and math.isfinite(cell):
                sheet.write_number(row, place, cell)
            elif isinstance(cell, datetime.date):
                has_time = isinstance(cell, datetime.datetime) and cell.time() != datetime.time()
                sheet.write_datetime(row, place, cell, moment if has_time else day)
            elif cell is not None and (text := str(cell)):
                _write_string(sheet, row, place, text)


def _write_string(sheet: Any, row: int, column: int, text: str, *style: Any) -> None:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"The text {text[:30]!r}… has {len(text):,} characters, but a cell holds "
            f"{_LONGEST_TEXT:,}. Write CSV or Parquet instead."
        )
    if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter would pass it on as markup
        sheet.write_rich_string(row, column, text[0], text[1], text[2:], *style)
    else:
        sheet.write_string(row, column, text, *style)


def _number_format(column: pd.Series) -> str:
    """Decimals enough for about four digits of a typical value."""
    if not _is_numeric(column):
        return "@" if pd.api.types.infer_dtype(column) == "string" else "General"
    values = column.to_numpy(np.float64, na_value=np.nan)
    sizes = abs(values[np.isfinite(values) & (values != 0)])
    if _is_whole(sizes):
        return "#,##0"
    decimals = 3 - math.floor(math.log10(np.median(sizes)))
    if decimals > 8:
        return "0.000E+00"
    needed = next(
        (
            places
            for places in range(2, decimals)
            if np.allclose(sizes, sizes.round(places), 1e-12, 0)
        ),
        decimals,
    )
    return "#,##0." + "0" * max(2, needed)


def _width(label: str, column: pd.Series) -> int:
    if _is_numeric(column):
        values = column.to_numpy(np.float64, na_value=np.nan)
        largest = abs(values[np.isfinite(values)]).max(initial=0)
        content = len(f"-{largest:,.0f}") + len(_number_format(column).partition(".")[2]) + 1
    else:
        content = max((len(str(cell)) for cell in column.dropna().tolist()), default=0)
        content = max(content, _NARROWEST_TEXT)
    longest_word = max(map(len, label.split()), default=0)
    return min(_WIDEST, max(content + 1, longest_word + 3, min(len(label) + 3, 18)))
