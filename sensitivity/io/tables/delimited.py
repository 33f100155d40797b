"""The cells of a CSV or TSV file."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from operator import methodcaller
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.io.tables.table import Cells, Mask
from sensitivity.memory import check_memory

# In a tie the first wins, so that a lone column of decimal commas is not split.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_BATCH = 2**9  # rows, so few that they are gone before the garbage collector looks at them
_MANY_ROWS = 2**17


class CellGrid(NamedTuple):
    cells: Cells
    lengths: NDArray[np.intp]  # how many cells each row really had
    overflows: Mask  # whether those that were cut off held anything


def take_sep_line(text: str) -> tuple[str, str | None]:
    """The text without Excel's `sep=;` line, and the delimiter that it names."""
    line = _SEP_LINE.match(text)
    return (text[line.end() :], line[1]) if line and line[1] != '"' else (text, None)


def records(text: str, delimiter: str) -> Iterator[list[str]]:
    """The rows one by one. Raises `csv.Error` at a quote that is never closed."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    # Strict reading refuses padding after a quote.
    if '"' in text and (f'" {delimiter}' in text or '" \n' in text):
        lines = (re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', line) for line in lines)
    return csv.reader(lines, delimiter=delimiter, skipinitialspace=delimiter != " ", strict=True)


def first_records(text: str, delimiter: str, count: int) -> list[list[str]]:
    """As many rows as can be read, up to `count`: the delimiter may be the wrong one."""
    rows: list[list[str]] = []
    try:
        for row in islice(records(text, delimiter), count):
            rows.append([cell.strip() for cell in row])
    except csv.Error:
        pass
    return rows


def count_filled(text: str, delimiter: str, skip: int, most: int) -> int:
    """The rows that hold something after the first `skip`, counted up to `most`."""
    count = 0
    try:
        for _ in islice(filter(any, islice(records(text, delimiter), skip, None)), most):
            count += 1
    except csv.Error:
        pass  # `read_cells` says where
    return count


def read_cells(path: Path, text: str, delimiter: str, width: int) -> CellGrid:
    """Every row, trimmed and brought to `width` cells."""
    check_memory(16 * width * text.count("\n"), f"The table {path}", "Split it into several files.")
    rows = records(text, delimiter)
    if '"' not in text and delimiter != " ":  # nothing to parse, and splitting is quicker
        rows = map(methodcaller("split", delimiter), text.removesuffix("\n").split("\n"))
    batches = [np.empty(0, object)]
    lengths: list[int] = []
    overflowing: list[int] = []
    shared: dict[str, str] = {}
    while batch := _next_batch(path, rows, done := len(lengths)):
        lengths += map(len, batch)
        for place in np.flatnonzero(np.array(lengths[done:]) != width).tolist():
            if "".join(batch[place][width:]).strip():
                overflowing.append(done + place)
            batch[place] = (batch[place] + [""] * width)[:width]
        trimmed = list(map(str.strip, chain.from_iterable(batch)))
        if done > _MANY_ROWS:  # equal cells share one string, which keeps a million rows small
            shared = {} if len(shared) > _MANY_ROWS else shared
            trimmed = list(map(shared.setdefault, trimmed, trimmed))
        batches.append(np.array(trimmed, object))
    cells = np.concatenate(batches).reshape(len(lengths), width)
    return CellGrid(cells, np.array(lengths), np.isin(np.arange(len(lengths)), overflowing))


def _next_batch(path: Path, rows: Iterator[list[str]], done: int) -> list[list[str]]:
    batch: list[list[str]] = []
    try:
        batch += islice(rows, _BATCH)  # keeps what came before a fault
    except csv.Error as error:
        raise InputError(
            f"{path}: row {done + len(batch) + 1} has a quote that does not end with its cell "
            f'({error}). Close it, and write a quote within a cell as "".'
        ) from None
    return batch
