"""Turns a file into a table: finds its format, its sheet or delimiter, its header and records."""

import os
import re
from collections.abc import Callable
from functools import cache
from itertools import compress, zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from sensitivity.errors import InputError
from sensitivity.extras import import_extra
from sensitivity.formatting import format_list
from sensitivity.io.tables import delimited
from sensitivity.io.tables.error_collector import ErrorCollector
from sensitivity.io.tables.layout import (
    JUDGED_COLUMNS,
    SEARCHED_ROWS,
    HeaderLayout,
    Recogniser,
    find_header,
    is_number,
)
from sensitivity.io.tables.non_records import leave_out_non_records
from sensitivity.io.tables.subtotals import leave_out_subtotals
from sensitivity.io.tables.table import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    Cells,
    ReadOptions,
    Table,
    cell_text,
    check_size,
)
from sensitivity.io.tables.text import decode_text, decompress, read_bytes, unreadable_file_error
from sensitivity.io.tables.workbooks.workbook import WORKBOOK_SIGNATURES, Workbook, open_workbook
from sensitivity.memory import check_memory
from sensitivity.values import Mask

_PARQUET_SIGNATURE = b"PAR1"
_BYTES_PER_PARQUET_CELL = 16
_MARKUP = re.compile(
    r"\s*(<(?:!doctype|html|head|meta|body|table|div|style|\?xml)|MIME-Version:)", re.I
)


class SeveralSheetsError(InputError):
    """More than one sheet of a workbook holds a table of the kind that is sought."""

    def __init__(self, path: Path, sheets: list[str], options: ReadOptions) -> None:
        self.sheets = sheets
        # The message without its remedy, for a caller that has a better one.
        self.message_without_remedy = (
            f"{path} has such a table on the sheets {format_list(map(repr, sheets))}."
        )
        super().__init__(
            f"{self.message_without_remedy} Choose one, as with "
            f"{options.spell_option('sheet', sheets[0])}."
        )

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class LayoutVocabulary(NamedTuple):
    """What the caller knows of headers. The reader needs it to find the header and the totals."""

    recognise: Recogniser  # the header is the row in which this recognises the most
    is_additive: Callable[[str], bool]  # whether a total would sum the column
    is_key: Callable[[str], bool]  # whether the column names the records


def read_table(
    path: str | os.PathLike[str], vocabulary: LayoutVocabulary, options: ReadOptions
) -> Table:
    """Read text, a workbook or Parquet, as the file's content shows it to be.

    The table may already have recorded some errors, for the caller to raise with its own.
    """
    path = Path(path)
    if path.suffix.casefold() == ".toml":
        raise InputError(f"{path} is a study file, not a table. Name a CSV, XLSX or Parquet file.")
    signature = _read_signature(path)
    reader = _TableReader(path, vocabulary, options)
    if signature in WORKBOOK_SIGNATURES:
        return reader.read_workbook(signature)
    if options.sheet is not None:
        raise InputError(
            f"{path} has no sheets. Leave out {options.spell_option('sheet', options.sheet)}."
        )
    if signature == _PARQUET_SIGNATURE:
        return reader.read_parquet()
    return reader.read_text()


def _read_signature(path: Path) -> bytes:
    """The first four bytes of a file, which tell its format."""
    try:
        if path.is_fifo():  # a pipe can be read only once, so it is taken for text
            return b""
        with path.open("rb") as file:
            return file.read(4)
    except OSError as error:
        raise unreadable_file_error(path, "table", error) from None


class _TextLayout(NamedTuple):
    """What the first rows of a text file look like with one delimiter."""

    delimiter: str
    first_rows: list[list[str]]
    header: HeaderLayout

    @property
    def width(self) -> int:
        """How many cells a row should have."""
        rows = self.first_rows
        if not self.header.is_transposed:
            rows = rows[self.header.rows.start : self.header.rows.stop]
        return max(map(len, rows), default=0)


class _TableReader:
    """Reads one file. There is a method for each format."""

    def __init__(self, path: Path, vocabulary: LayoutVocabulary, options: ReadOptions) -> None:
        self.path = path
        self.vocabulary = vocabulary
        self.options = options
        self.recognise = cache(vocabulary.recognise)

    def read_workbook(self, signature: bytes) -> Table:
        with open_workbook(self.path, signature) as workbook:
            sheets = {name: workbook.read_sheet(name) for name in self._sheets_to_search(workbook)}
        layouts = {
            name: find_header(metadata.fill_merged_cells(cells[:SEARCHED_ROWS]), self.recognise)
            for name, (cells, metadata) in sheets.items()
            if cells.size
        }
        name = self._choose_sheet(layouts)
        layout = layouts[name]
        cells, metadata = sheets[name]
        table = self._build_table(f"{self.path}, sheet {name!r}", cells, layout)
        table.titles.append(name)
        if metadata.merges_rows_from(layout.rows.stop):
            table.notes.append("A merged cell counts for every row that it covers.")
        return table

    def read_parquet(self) -> Table:
        arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
        parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
        try:
            with parquet.ParquetFile(self.path) as file:
                rows, columns = file.metadata.num_rows, file.metadata.num_columns
                check_size(self.path, rows, columns)
                needed_bytes = _BYTES_PER_PARQUET_CELL * rows * columns
                check_memory(needed_bytes, f"The table {self.path}", "Split it.")
                # As floats, the long codes in a column with gaps would be rounded.
                frame = file.read().to_pandas(integer_object_nulls=True)
        except (arrow.ArrowException, OSError):
            raise InputError(f"{self.path} is a damaged Parquet file. Export it again.") from None
        has_named_index = any(frame.index.names)
        frame = frame.reset_index(drop=not has_named_index, allow_duplicates=True)
        if frame.empty:
            raise InputError(f"{self.path} is empty. It needs at least one row.")
        frame = frame.set_axis(range(1, len(frame) + 1))
        table = Table.from_frame(frame, self.options, str(self.path))
        leave_out_subtotals(table, _columns_where(self.vocabulary.is_additive, table))
        return table

    def read_text(self) -> Table:
        text, encoding = self._decode_text()
        text, stated_delimiter = delimited.take_sep_line(text)
        layout = self._choose_delimiter(text, stated_delimiter)
        delimiter = layout.delimiter
        header = layout.header
        check_size(self.path, rows=0, columns=layout.width)
        if text.count("\n") > MOST_ROWS:  # some may be empty, or break a cell
            rows = delimited.count_filled_rows(text, delimiter, header.rows.stop, MOST_ROWS + 1)
            check_size(self.path, rows)

        grid = delimited.read_cells(self.path, text, delimiter, layout.width)
        table = self._build_table(str(self.path), grid.cells, header)
        if encoding != "UTF-8":
            table.notes.append(f"The file was read as {encoding}.")
        if not header.is_transposed:
            self._check_row_lengths(table, grid, delimiter)
        elif grid.overflows.any():
            row_number = grid.overflows.argmax() + 1
            table.errors.add(f"row {row_number}", "It has more cells than the rows above it.")
        return table

    def _sheets_to_search(self, workbook: Workbook) -> list[str]:
        """The sheet that the user named, or else all that are not hidden."""
        if self.options.sheet is None:
            return workbook.visible_sheets
        wanted = str(self.options.sheet).strip().casefold()
        for name in workbook.sheets:
            if name.strip().casefold() == wanted:
                return [name]
        raise InputError(
            f"{self.path} has no sheet {self.options.sheet!r}. "
            f"Choose {format_list(map(repr, workbook.sheets), 'or')}."
        )

    def _choose_sheet(self, layouts: dict[str, HeaderLayout]) -> str:
        """The sheet with the best header, unless another comes near it."""
        if not layouts:
            raise InputError(f"{self.path} is empty. It needs a header and at least one row.")
        # Beside an ordinary table, headers down a column are a list of settings or a guide.
        upright = {name: layout for name, layout in layouts.items() if not layout.is_transposed}
        if any(layout.recognised > 1 for layout in upright.values()):
            layouts = upright
        best = max(layouts, key=lambda name: layouts[name].score)
        threshold = 0 if layouts[best].is_transposed else layouts[best].recognised / 2
        contenders = [name for name, layout in layouts.items() if layout.recognised > threshold]
        if len(contenders) > 1:
            raise SeveralSheetsError(self.path, contenders, self.options)
        return best

    def _decode_text(self) -> tuple[str, str]:
        """The file's text and its encoding. Markup that poses as a table is refused."""
        path = self.path
        example = self.options.spell_option("encoding", "cp1250")
        remedy = f"Save it as UTF-8, or name its encoding, as with {example}."
        content = decompress(read_bytes(path, "table", MOST_BYTES), path, MOST_BYTES)
        text, encoding = decode_text(content, path, remedy, self.options.encoding)
        if markup := _MARKUP.match(text):
            kind = "an XML document" if markup[1].endswith("xml") else "a web page"
            raise InputError(f"{path} is {kind}, whatever its name. Open it, and save it as XLSX.")
        return text, encoding

    def _choose_delimiter(self, text: str, stated_delimiter: str | None) -> _TextLayout:
        """Try each delimiter, and keep the one that gives the best header."""
        delimiters = [stated_delimiter] if stated_delimiter else list(delimited.DELIMITERS)
        layouts = []
        for delimiter in delimiters:
            first_rows = delimited.read_first_rows(text, delimiter, SEARCHED_ROWS)
            header = find_header(_pad_to_grid(first_rows), self.recognise)
            layouts.append(_TextLayout(delimiter, first_rows, header))
        return max(layouts, key=lambda layout: (layout.header.score, len(layout.first_rows)))

    def _check_row_lengths(self, table: Table, grid: delimited.CellGrid, delimiter: str) -> None:
        """Record an error for each row that has more cells than the header.

        A delimiter too many moves every later cell, and may still leave a number in each column.
        """
        rows = table.cells.index.to_numpy() - 1
        width = grid.cells.shape[1]
        lengths = grid.lengths[rows]
        is_too_long = lengths > width
        if is_too_long.all():  # every row may simply end in a delimiter
            is_too_long = lengths > lengths.min()
            if self.recognise(table.headers[-1]) is None:  # a moved cell would go unnoticed there
                is_too_long |= grid.cells[rows, width - 1] != ""
        delimiter_name = delimited.DELIMITERS.get(delimiter, repr(delimiter))

        def explain(row: int) -> str:
            return (
                f"It has {lengths[row]} cells, but the header has {width}. Put quotes around a "
                f"cell that holds {delimiter_name}."
            )

        table.add_errors(grid.overflows[rows] | is_too_long, None, explain)

    def _build_table(self, source: str, cells: Cells, layout: HeaderLayout) -> Table:
        """Make a table of the records in a grid whose header has been found."""
        if layout.is_transposed:
            cells = cells.T
        filled: Mask = cells != ""
        if not filled.any():
            raise InputError(f"{source} is empty. It needs a header and at least one row.")
        header_rows = layout.rows
        titles = list(map(cell_text, cells[: header_rows.start][filled[: header_rows.start]]))
        has_header = not _is_bare_list(cells, filled, layout)
        headers = _pad_headers(layout.headers if has_header else [], cells.shape[1])
        first_record = header_rows.stop if has_header else 0

        rows = first_record + np.flatnonzero(filled[first_record:].any(axis=1))
        has_values = np.asarray(filled[rows].any(axis=0))
        if layout.is_transposed:
            last_header_cells = map(cell_text, cells[first_record - 1])
            headers = [
                header or cell for header, cell in zip(headers, last_header_cells, strict=True)
            ]
            # A header without any value is a title, or the heading of a section.
            titles += filter(None, compress(headers, ~has_values))
            is_kept = has_values
        else:
            is_kept = has_values | np.array([bool(header) for header in headers])
        columns = np.flatnonzero(is_kept)
        check_size(source, len(rows), len(columns))

        positions: list[int] = columns.tolist()
        record_cells = cells.T[np.ix_(columns, rows)].T  # each column is contiguous in memory
        table = Table(
            [headers[column] or _default_header(column, layout) for column in positions],
            pd.DataFrame(record_cells, index=rows + 1, dtype=object),
            ErrorCollector(source),
            self.options,
            positions,
            is_transposed=layout.is_transposed,
            titles=titles,
        )
        if layout.is_transposed:
            table.notes.append("The names run down a column, so each further column is a record.")
        elif len(header_rows) > 1:
            table.notes.append(f"The header is rows {header_rows.start + 1} to {header_rows.stop}.")
        top_cells = cells[header_rows.start, columns] if has_header else np.full(len(columns), None)
        self._keep_only_records(table, top_cells)
        if not len(table):
            raise InputError(f"{source} has a header in row {first_record}, but no rows below it.")
        return table

    def _keep_only_records(self, table: Table, header_cells: Cells) -> None:
        additive = _columns_where(self.vocabulary.is_additive, table)
        keys = _columns_where(self.vocabulary.is_key, table)
        table.key_column = keys[0] if keys else None
        leave_out_non_records(table, header_cells, additive, keys)


def _is_bare_list(cells: Cells, filled: Mask, layout: HeaderLayout) -> bool:
    """Whether a grid is one column of numbers without any header."""
    if layout.recognised or filled.any(axis=0).sum() != 1:
        return False
    return is_number(cells[filled][0])


def _default_header(column: int, layout: HeaderLayout) -> str:
    """The header for a column that has none, from its letter or its row's number."""
    if layout.is_transposed:
        return f"column_{column + 1}"
    return f"column_{xl_col_to_name(column)}"


def _columns_where(header_passes: Callable[[str], bool], table: Table) -> list[int]:
    headers = table.headers[:JUDGED_COLUMNS]
    return [column for column, header in enumerate(headers) if header_passes(header)]


def _pad_headers(headers: list[str], width: int) -> list[str]:
    """Exactly `width` headers: any more are cut off, and any that are missing are empty."""
    return (headers + [""] * width)[:width]


def _pad_to_grid(rows: list[list[str]]) -> Cells:
    """Make a rectangle of rows that may differ in length."""
    columns = zip_longest(*(row[: MOST_COLUMNS + 1] for row in rows), fillvalue="")
    return np.array(list(columns), object).reshape(-1, max(1, len(rows))).T
