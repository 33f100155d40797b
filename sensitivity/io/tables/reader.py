"""From a file to its table: the format, the sheet or delimiter, the header and the records."""

import os
import re
from collections.abc import Callable
from functools import cache
from itertools import zip_longest
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from xlsxwriter.utility import xl_col_to_name

from sensitivity.errors import InputError
from sensitivity.extras import import_extra
from sensitivity.formatting import listed
from sensitivity.io.tables import delimited
from sensitivity.io.tables.layout import (
    HEADER_WITHIN,
    JUDGED_COLUMNS,
    HeaderRows,
    Recogniser,
    find_header,
    is_number,
)
from sensitivity.io.tables.problems import ErrorCollector
from sensitivity.io.tables.rows import keep_records
from sensitivity.io.tables.subtotals import leave_out_subtotals
from sensitivity.io.tables.table import (
    MOST_BYTES,
    MOST_COLUMNS,
    MOST_ROWS,
    Cells,
    Mask,
    ReadOptions,
    Table,
    cell_text,
    check_size,
)
from sensitivity.io.tables.text import decode, read_bytes, unpacked, unreadable
from sensitivity.io.tables.workbooks.book import SIGNATURES, Workbook, open_workbook
from sensitivity.memory import check_memory

_MARKUP = re.compile(
    r"\s*(<(?:!doctype|html|head|meta|body|table|div|style|\?xml)|MIME-Version:)", re.I
)


class SeveralSheetsError(InputError):
    """More than one sheet of a workbook holds such a table."""

    def __init__(self, path: Path, sheets: list[str], options: ReadOptions) -> None:
        self.sheets = sheets
        self.finding = f"{path} has such a table on the sheets {listed(map(repr, sheets))}."
        super().__init__(f"{self.finding} Choose one, as with {options.spelt('sheet', sheets[0])}.")

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)


class Vocabulary(NamedTuple):
    """What the caller knows of headers."""

    recognise: Recogniser  # the header is where this knows the most
    is_additive: Callable[[str], bool]  # whether a total would sum the column
    is_key: Callable[[str], bool]  # whether it names the records


def read_table(path: str | os.PathLike[str], vocabulary: Vocabulary, options: ReadOptions) -> Table:
    """Read text, a workbook or Parquet, as the file's content shows it to be.

    The result's `problems` may already hold some, for the caller to raise with its own.
    """
    if (path := Path(path)).suffix.casefold() == ".toml":
        raise InputError(f"{path} is a study file, not a table. Name a CSV, XLSX or Parquet file.")
    try:
        signature = b""
        if not path.is_fifo():  # a pipe can be read only once
            with path.open("rb") as file:
                signature = file.read(4)
    except OSError as error:
        raise unreadable(path, "table", error) from None
    reader = _Reader(path, vocabulary, options)
    if signature in SIGNATURES:
        return reader.workbook(signature)
    if options.sheet is not None:
        raise InputError(
            f"{path} has no sheets. Leave out {options.spelt('sheet', options.sheet)}."
        )
    return reader.parquet() if signature == b"PAR1" else reader.text()


class _Reader:
    def __init__(self, path: Path, vocabulary: Vocabulary, options: ReadOptions) -> None:
        self.path, self.vocabulary, self.options = path, vocabulary, options
        self.recognise = cache(vocabulary.recognise)

    def workbook(self, signature: bytes) -> Table:
        with open_workbook(self.path, signature) as workbook:
            sheets = {name: workbook.read(name) for name in self._sheet_names(workbook)}
        headers = {
            name: find_header(marks.spread(cells[:HEADER_WITHIN]), self.recognise)
            for name, (cells, marks) in sheets.items()
            if cells.size
        }
        if not headers:
            raise InputError(f"{self.path} is empty. It needs a header and at least one row.")
        # Beside an ordinary table, names down a column are a list of settings or a guide.
        usual = {name: header for name, header in headers.items() if not header.across}
        headers = usual if any(header.known > 1 for header in usual.values()) else headers
        best = max(headers, key=lambda name: headers[name].merit)
        least = 0 if headers[best].across else headers[best].known / 2
        rivals = [name for name, each in headers.items() if each.known > least]
        if len(rivals) > 1:
            raise SeveralSheetsError(self.path, rivals, self.options)
        cells, marks = sheets[best]
        table = self._table(f"{self.path}, sheet {best!r}", cells, headers[best])
        table.titles.append(best)
        if any(
            top >= headers[best].rows.stop and bottom > top
            for (top, _), (bottom, _) in marks.merged
        ):
            table.notes.append("A merged cell counts for every row that it covers.")
        return table

    def parquet(self) -> Table:
        arrow = import_extra("pyarrow", "parquet", "Reading Parquet")
        parquet = import_extra("pyarrow.parquet", "parquet", "Reading Parquet")
        try:
            with parquet.ParquetFile(self.path) as file:
                rows, columns = file.metadata.num_rows, file.metadata.num_columns
                check_size(self.path, rows, columns)
                check_memory(16 * rows * columns, f"The table {self.path}", "Split it.")
                # As floats, the long codes in a column with gaps would be rounded.
                frame = file.read().to_pandas(integer_object_nulls=True)
        except (arrow.ArrowException, OSError):
            raise InputError(f"{self.path} is a damaged Parquet file. Export it again.") from None
        frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
        if frame.empty:
            raise InputError(f"{self.path} is empty. It needs at least one row.")
        frame = frame.set_axis(range(1, len(frame) + 1))
        table = Table.of_frame(frame, self.options, str(self.path))
        leave_out_subtotals(table, _columns_that(self.vocabulary.is_additive, table))
        return table

    def text(self) -> Table:
        path, options = self.path, self.options
        example = options.spelt("encoding", "cp1250")
        remedy = f"Save it as UTF-8, or name its encoding, as with {example}."
        content = unpacked(read_bytes(path, "table", MOST_BYTES), path, MOST_BYTES)
        text, encoding = decode(content, path, remedy, options.encoding)
        if markup := _MARKUP.match(text):
            kind = "an XML document" if markup[1].endswith("xml") else "a web page"
            raise InputError(f"{path} is {kind}, whatever its name. Open it, and save it as XLSX.")
        text, stated = delimited.take_sep_line(text)
        starts = {
            delimiter: delimited.first_records(text, delimiter, HEADER_WITHIN)
            for delimiter in stated or delimited.DELIMITERS
        }
        headers = {
            each: find_header(_padded(rows), self.recognise) for each, rows in starts.items()
        }
        delimiter = max(headers, key=lambda each: (headers[each].merit, len(starts[each])))
        header, start = headers[delimiter], starts[delimiter]
        lines = start if header.across else start[header.rows.start : header.rows.stop]
        width = max(map(len, lines), default=0)
        check_size(path, 0, width)
        if text.count("\n") > MOST_ROWS:
            check_size(
                path, delimited.count_filled(text, delimiter, header.rows.stop, MOST_ROWS + 1)
            )

        grid = delimited.read_cells(path, text, delimiter, width)
        table = self._table(str(path), grid.cells, header)
        if encoding != "UTF-8":
            table.notes.append(f"The file was read as {encoding}.")
        if not header.across:
            self._check_lengths(table, grid, delimiter)
        elif grid.overflows.any():
            row = grid.overflows.argmax() + 1
            table.problems.add(f"row {row}", "It has more cells than the rows above it.")
        return table

    def _sheet_names(self, workbook: Workbook) -> list[str]:
        if self.options.sheet is None:
            return workbook.shown
        wanted = str(self.options.sheet).strip().casefold()
        if names := [name for name in workbook.sheets if name.strip().casefold() == wanted]:
            return names[:1]
        raise InputError(
            f"{self.path} has no sheet {self.options.sheet!r}. "
            f"Choose {listed(map(repr, workbook.sheets), 'or')}."
        )

    def _check_lengths(self, table: Table, grid: delimited.CellGrid, delimiter: str) -> None:
        """A delimiter too many moves every later cell, and may leave a number in each column."""
        cells, rows, width = grid.cells, table.cells.index.to_numpy() - 1, grid.cells.shape[1]
        lengths, left_over = grid.lengths[rows], grid.overflows[rows]
        is_too_long = lengths > width
        if is_too_long.all():  # every row may simply end in a delimiter
            is_unknown = self.recognise(table.headers[-1]) is None
            is_too_long = (lengths > lengths.min()) | ((cells[rows, width - 1] != "") & is_unknown)
        table.complain(
            left_over | is_too_long,
            None,
            lambda row: (
                f"It has {lengths[row]} cells, but the header has {width}. Put quotes around a "
                f"cell that holds {delimited.DELIMITERS.get(delimiter, repr(delimiter))}."
            ),
        )

    def _table(self, source: str, cells: Cells, header: HeaderRows) -> Table:
        cells = cells.T if header.across else cells
        filled: Mask = cells != ""
        if not filled.any():
            raise InputError(f"{source} is empty. It needs a header and at least one row.")
        names, first = [*header.names, *[""] * cells.shape[1]][: cells.shape[1]], header.rows.stop
        if not header.known and filled.any(axis=0).sum() == 1 and is_number(cells[filled][0]):
            names, first = [""] * cells.shape[1], 0  # a bare list
        titles = list(map(cell_text, cells[: header.rows.start][filled[: header.rows.start]]))

        rows = first + np.flatnonzero(filled[first:].any(axis=1))
        in_use, named = np.asarray(filled[rows].any(axis=0)), np.array(list(map(bool, names)))
        if header.across:  # a name without any value is a title or a heading
            names = [
                name or cell_text(cell) for name, cell in zip(names, cells[first - 1], strict=True)
            ]
            titles += [name for name, used in zip(names, in_use, strict=True) if name and not used]
            named = np.array([self.recognise(name) is not None for name in names]) & in_use
        columns = np.flatnonzero(named | in_use).tolist()
        check_size(source, len(rows), len(columns))
        table = Table(
            [
                names[at] or f"column_{at + 1 if header.across else xl_col_to_name(at)}"
                for at in columns
            ],
            pd.DataFrame(cells.T[np.ix_(np.array(columns, int), rows)].T, rows + 1, dtype=object),
            ErrorCollector(source),
            self.options,
            columns,
            header.across,
            titles=titles,
        )
        if header.across:
            table.notes.append("The names run down a column, so each further column is a record.")
        elif len(header.rows) > 1:
            table.notes.append(f"The header is rows {header.rows.start + 1} to {header.rows.stop}.")
        additive = _columns_that(self.vocabulary.is_additive, table)
        keys = _columns_that(self.vocabulary.is_key, table)
        table.key = keys[0] if keys else None
        top = cells[header.rows.start, columns] if first else np.full(len(columns), None)
        keep_records(table, top, additive, keys)
        if not len(table):
            raise InputError(f"{source} has a header in row {first}, but no rows below it.")
        return table


def _columns_that(passes: Callable[[str], bool], table: Table) -> list[int]:
    return [at for at, header in enumerate(table.headers[:JUDGED_COLUMNS]) if passes(header)]


def _padded(rows: list[list[str]]) -> Cells:
    columns = zip_longest(*(row[: MOST_COLUMNS + 1] for row in rows), fillvalue="")
    return np.array(list(columns), object).reshape(-1, max(1, len(rows))).T
