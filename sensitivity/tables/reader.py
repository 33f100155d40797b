"""Finds the table in a file: its format, sheet, delimiter, header, and the rows that are data."""

import os
import re
import warnings
from collections.abc import Callable, Iterable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd

from sensitivity.engine.limits import check_memory
from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.extras import require
from sensitivity.formatting import listed
from sensitivity.tables import delimited
from sensitivity.tables.numerals import NOT_A_NUMERAL, read_numeral
from sensitivity.tables.problems import Problems
from sensitivity.tables.table import (
    MOST_BYTES,
    MOST_ROWS,
    Cells,
    Mask,
    ReadOptions,
    Table,
    cell_text,
    check_rows,
)
from sensitivity.tables.text import decode, read_bytes, unreadable
from sensitivity.tables.workbook import Workbook, open_workbook

# What a header stands for, or None if it means nothing to the caller.
Recogniser: TypeAlias = Callable[[str], str | None]

_HEADER_WITHIN = 100  # rows
_TOTALS = re.compile(
    r"(?:(?:grand|sub)[ -]?)?(?:totals?|sum|summe|gesamt(?:summe)?|totale|totaal|suma|razem|итого"
    r"|合计|合計|總計|average|mean)(?: \(.*\))? ?:?",
    re.IGNORECASE,
)


class _Header(NamedTuple):
    known: int  # how many different things its cells stand for
    filled: int
    row: int

    @property
    def merit(self) -> tuple[int, int]:
        return self.known, self.filled


def read_table(path: str | os.PathLike[str], recognise: Recogniser, options: ReadOptions) -> Table:
    """Read CSV, TSV, XLSX or Parquet, as the file's content shows it to be.

    The header is the row in which `recognise` knows the most. The result's `problems` may already
    hold some, for the caller to raise with its own.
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
    if signature == b"PK\x03\x04":
        with open_workbook(path) as workbook:
            name, cells, header = _choose_sheet(workbook, recognise, options)
        return _table(f"{path}, sheet {name!r}", cells, header, options)
    if signature == b"\xd0\xcf\x11\xe0":
        raise InputError(f"{path} is an old XLS workbook or has a password. Save it as plain XLSX.")
    if options.sheet is not None:
        raise InputError(
            f"{path} has no sheets. Leave out {options.spelt('sheet', options.sheet)}."
        )
    if signature == b"PAR1":
        return _from_parquet(path, options)
    return _from_text(path, recognise, options)


def _find_header(rows: Iterable[Sequence[Any]], recognise: Recogniser) -> _Header:
    best = _Header(0, -1, 0)
    for place, row in enumerate(islice(rows, _HEADER_WITHIN)):
        if all(cell == "" for cell in row):
            continue
        texts = [cell for cell in row if not _is_number(cell) and cell]
        header = _Header(len(set(map(recognise, texts)) - {None}), len(texts), place)
        if header.known > best.known or (not best.known and header.filled > best.filled):
            best = header
    return best


def _choose_sheet(
    workbook: Workbook, recognise: Recogniser, options: ReadOptions
) -> tuple[str, Cells, _Header]:
    names = [name for name in workbook.parts if name not in workbook.hidden]
    if options.sheet is not None:
        wanted = str(options.sheet).strip().casefold()
        names = [name for name in workbook.parts if name.strip().casefold() == wanted][:1]
        if not names:
            raise InputError(
                f"{workbook.path} has no sheet {options.sheet!r}. "
                f"Choose {listed(map(repr, workbook.parts), 'or')}."
            )
    sheets = [
        (name, cells, _find_header(cells, recognise))
        for name in names
        if (cells := workbook.cells(name)).size
    ]
    if not sheets:
        raise InputError(f"{workbook.path} is empty. It needs a header and at least one row.")
    best = max(sheets, key=lambda sheet: sheet[2].merit)
    if len(rivals := [name for name, _, header in sheets if 2 * header.known > best[2].known]) > 1:
        raise InputError(
            f"{workbook.path} has such a table on the sheets {listed(map(repr, rivals))}. "
            f"Choose one, as with {options.spelt('sheet', rivals[0])}."
        )
    return best


def _from_parquet(path: Path, options: ReadOptions) -> Table:
    arrow = require("pyarrow", "parquet", "Reading Parquet")
    parquet = require("pyarrow.parquet", "parquet", "Reading Parquet")
    try:
        with parquet.ParquetFile(path) as file:
            check_rows(path, rows := file.metadata.num_rows)
            check_memory(16 * rows * file.metadata.num_columns, f"The table {path}", "Split it.")
            frame = file.read().to_pandas()
    except (arrow.ArrowException, OSError):
        raise InputError(f"{path} is a damaged Parquet file. Export it again.") from None
    frame = frame.reset_index(drop=not any(frame.index.names), allow_duplicates=True)
    if frame.empty:
        raise InputError(f"{path} is empty. It needs at least one row.")
    return Table.of_frame(frame.set_axis(range(1, len(frame) + 1)), options, str(path))


def _from_text(path: Path, recognise: Recogniser, options: ReadOptions) -> Table:
    remedy = (
        f"Save it as UTF-8, or name its encoding, as with {options.spelt('encoding', 'cp1250')}."
    )
    text, encoding = decode(read_bytes(path, "table", MOST_BYTES), path, remedy, options.encoding)
    text, stated = delimited.take_sep_line(text)
    starts = {
        delimiter: delimited.first_records(text, delimiter, _HEADER_WITHIN)
        for delimiter in stated or delimited.DELIMITERS
    }
    headers = {delimiter: _find_header(rows, recognise) for delimiter, rows in starts.items()}
    delimiter = max(headers, key=lambda each: (headers[each].merit, len(starts[each])))
    header = headers[delimiter]
    if text.count("\n") > MOST_ROWS:
        check_rows(path, delimited.count_filled(text, delimiter, header.row + 1, MOST_ROWS + 1))

    width = len(starts[delimiter][header.row]) if starts[delimiter] else 0
    cells, lengths = delimited.read_cells(path, text, delimiter, width + 1)
    table = _table(str(path), cells[:, :width], header, options)
    if encoding != "UTF-8":
        table.notes.append(f"The file was read as {encoding}.")

    # A delimiter too many moves every later cell, and may leave a number in each column.
    rows = table.cells.index.to_numpy() - 1
    lengths, left_over = lengths[rows], cells[rows, width] != ""
    is_too_long = lengths > width
    if is_too_long.all():  # every row may simply end in a delimiter
        may_be_shifted = (cells[rows, width - 1] != "") & (recognise(table.headers[-1]) is None)
        is_too_long = (lengths > lengths.min()) | may_be_shifted
    table.complain(
        left_over | is_too_long,
        None,
        lambda row: (
            f"It has {lengths[row]} cells, but the header has {width}. Put quotes around a cell "
            f"that holds {delimited.DELIMITERS.get(delimiter, repr(delimiter))}."
        ),
    )
    return table


def _table(source: str, cells: Cells, header: _Header, options: ReadOptions) -> Table:
    from xlsxwriter.utility import xl_col_to_name

    filled: Mask = cells != ""
    is_bare_list = not header.known and filled.any(axis=0).sum() == 1
    if is_bare_list and _is_number(cells[filled][0]):
        names, first = [""] * cells.shape[1], 0
    elif filled.any():
        names, first = list(map(cell_text, cells[header.row])), header.row + 1
    else:
        raise InputError(f"{source} is empty. It needs a header and at least one row.")
    named = np.array([bool(name) for name in names])

    rows = first + np.flatnonzero(filled[first:].any(axis=1))
    rows, notes = _without_summaries(source, cells, filled, rows, named)
    if not rows.size:
        raise InputError(f"{source} has a header in row {header.row + 1}, but no rows below it.")
    columns = np.flatnonzero(named | filled[rows].any(axis=0)).tolist()
    letters = [xl_col_to_name(column) for column in columns]
    headers = [names[at] or f"column_{letter}" for at, letter in zip(columns, letters, strict=True)]
    problems = Problems(source)
    if header.known > 2:
        rows = _without_strays(problems, cells, filled, rows)
    frame = pd.DataFrame(cells[np.ix_(rows, columns)], rows + 1, dtype=object)
    return Table(headers, frame, problems, options, letters, notes)


def _without_strays(problems: Problems, cells: Cells, filled: Mask, rows: Any) -> Any:
    """A row that is plainly no data gets one complaint, rather than one for each cell."""
    stray = filled[rows].sum(axis=1) == 1
    stray[0] |= not any(map(_is_number, cells[rows[0]]))
    if stray.all():
        return rows
    for row in rows[stray].tolist():
        text = " ".join(map(cell_text, cells[row, filled[row]]))
        remedy = "Fill it in, or delete it. Units belong in the headers, in brackets."
        problems.add(f"row {row + 1}", f"It holds only {text[:60]!r}. {remedy}", row + 1)
    return rows[~stray]


def _without_summaries(
    source: str, cells: Cells, filled: Mask, rows: Any, named: Mask
) -> tuple[Any, list[str]]:
    """The rows but for totals, and for remarks set apart below the table. Each gets a note."""
    labels = cells[rows, filled[rows].argmax(axis=1)]
    counts = filled[np.ix_(rows, named)].sum(axis=1)
    kept = np.ones(len(rows), bool)
    notes = []

    def leave_out(place: int, what: str, *, in_doubt: bool) -> None:
        kept[place] = False
        note = f"row {rows[place] + 1} ({labels[place]!r:.60}) was left out as {what}."
        if in_doubt:
            warnings.warn(f"{source}: {note}", SensitivityWarning, stacklevel=2)
        else:
            notes.append(f"R{note[1:]}")

    totals = [
        place
        for place, label in enumerate(labels)
        if isinstance(label, str) and _TOTALS.fullmatch(label)
    ]
    last = np.flatnonzero(counts > 1).max(initial=-1)
    usual = np.median(counts) if counts.size else 0
    for place in totals:
        # Amid the table and filled like the rest, it is more likely a product of that name.
        if counts[place] < usual or place >= last or "sub" in labels[place].casefold():
            leave_out(place, "a totals row", in_doubt=2 * counts[place] > usual > 4)
    if 0 <= last < len(rows) - 1 and (not kept[last] or rows[last + 1] > rows[last] + 1):
        for place in range(last + 1, len(rows)):
            if kept[place] and not _is_number(labels[place]):
                leave_out(place, "a remark below the table", in_doubt=True)
    return rows[kept], notes


def _is_number(cell: object) -> bool:
    return not isinstance(cell, str) or read_numeral(cell) is not NOT_A_NUMERAL
