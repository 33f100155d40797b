"""Splits the text of a CSV or TSV file into cells."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from itertools import chain, islice
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.io.tables.table import Cells
from sensitivity.memory import check_memory
from sensitivity.values import Mask

# Among delimiters that fit equally well the first wins, so that a lone column of decimal commas is
# not split.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_BATCH_ROWS = 2**9  # so few that their lists are gone before the garbage collector looks at them
# From this row on, equal cells share one string, which keeps a million rows small in memory.
_SHARE_STRINGS_FROM = 2**17
_MOST_SHARED_STRINGS = 2**17
_BYTES_PER_CELL = 16


class CellGrid(NamedTuple):
    """The rows of a text file, padded or cut to one width."""

    cells: Cells
    lengths: NDArray[np.intp]  # how many cells each row really had
    overflows: Mask  # whether the cells that were cut off a row held anything


def take_sep_line(text: str) -> tuple[str, str | None]:
    """The text without Excel's `sep=;` line, and the delimiter that such a line names."""
    sep_line = _SEP_LINE.match(text)
    if sep_line is None or sep_line[1] == '"':
        return text, None
    return text[sep_line.end() :], sep_line[1]


def read_first_rows(text: str, delimiter: str, count: int) -> list[list[str]]:
    """Read up to `count` rows. A bad quote only ends them, since the delimiter is a guess."""
    rows: list[list[str]] = []
    with suppress(csv.Error):
        for row in islice(_parse_rows(text, delimiter), count):
            rows.append([cell.strip() for cell in row])
    return rows


def count_filled_rows(text: str, delimiter: str, skip: int, most: int) -> int:
    """Count the rows that hold something, after the first `skip` rows and up to `most`."""
    rows = islice(_parse_rows(text, delimiter), skip, None)
    count = 0
    with suppress(csv.Error):  # `read_cells` will say where the fault is
        for _ in islice(filter(any, rows), most):
            count += 1
    return count


def read_cells(path: Path, text: str, delimiter: str, width: int) -> CellGrid:
    """Read every row, with its cells trimmed, and pad or cut it to `width` cells."""
    needed_bytes = _BYTES_PER_CELL * width * text.count("\n")
    check_memory(needed_bytes, f"The table {path}", "Split it into several files.")
    rows: Iterator[list[str]]
    if '"' in text or delimiter == " ":
        rows = _parse_rows(text, delimiter)
    else:  # there is nothing to parse, and splitting is quicker
        rows = map(methodcaller("split", delimiter), text.removesuffix("\n").split("\n"))

    batches = [np.empty(0, object)]
    lengths: list[int] = []
    overflowing_rows: list[int] = []
    shared_strings: dict[str, str] = {}
    while batch := _read_batch(path, rows, rows_before=len(lengths)):
        first_row = len(lengths)
        lengths += map(len, batch)
        for offset in np.flatnonzero(np.array(lengths[first_row:]) != width).tolist():
            row = batch[offset]
            if "".join(row[width:]).strip():
                overflowing_rows.append(first_row + offset)
            batch[offset] = (row + [""] * width)[:width]
        trimmed = list(map(str.strip, chain.from_iterable(batch)))
        if first_row > _SHARE_STRINGS_FROM:
            if len(shared_strings) > _MOST_SHARED_STRINGS:
                shared_strings.clear()
            trimmed = list(map(shared_strings.setdefault, trimmed, trimmed))
        batches.append(np.array(trimmed, object))

    cells = np.concatenate(batches).reshape(len(lengths), width)
    overflows = np.isin(np.arange(len(lengths)), overflowing_rows)
    return CellGrid(cells, np.array(lengths), overflows)


def _parse_rows(text: str, delimiter: str) -> Iterator[list[str]]:
    """The rows one by one. Raises `csv.Error` at a quote that is never closed."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    # Strict reading refuses spaces after a closing quote, so they are taken out first.
    if '"' in text and (f'" {delimiter}' in text or '" \n' in text):
        padded_quote = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
        lines = (padded_quote.sub('"', line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)


def _read_batch(path: Path, rows: Iterator[list[str]], rows_before: int) -> list[list[str]]:
    batch: list[list[str]] = []
    try:
        batch.extend(islice(rows, _BATCH_ROWS))  # keeps the rows before a fault, which locates it
    except csv.Error as error:
        row_number = rows_before + len(batch) + 1
        raise InputError(
            f"{path}: row {row_number} has a quote that does not end with its cell "
            f'({error}). Close it, and write a quote within a cell as "".'
        ) from None
    return batch
