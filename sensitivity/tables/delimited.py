"""The cells of a CSV or TSV file."""

import csv
import re
from collections.abc import Iterator
from itertools import chain, islice
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.engine.limits import check_memory
from sensitivity.errors import InputError
from sensitivity.tables.table import Cells

# In a tie the first wins, so that a lone column of decimal commas is not split.
DELIMITERS = {"\t": "tabs", ";": "semicolons", ",": "commas", "|": "bars"}

_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*\n', re.IGNORECASE)
_BATCH = 2**13


def take_sep_line(text: str) -> tuple[str, str | None]:
    """The text without Excel's `sep=;` line, and the delimiter that it names."""
    line = _SEP_LINE.match(text)
    return (text[line.end() :], line[1]) if line and line[1] != '"' else (text, None)


def records(text: str, delimiter: str) -> Iterator[list[str]]:
    """The rows one by one. Raises `csv.Error` at a quote that is never closed."""
    lines = (line[0] for line in re.finditer(r".*\n|.+", text))
    if f'" {delimiter}' in text or '" \n' in text:  # strict reading refuses padding after a quote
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


def read_cells(path: Path, text: str, delimiter: str, width: int) -> tuple[Cells, NDArray[np.intp]]:
    """Every row, trimmed and brought to `width` cells, and how many cells it really had."""
    check_memory(16 * width * text.count("\n"), f"The table {path}", "Split it into several files.")
    rows = _located(path, records(text, delimiter))
    batches = [np.empty(0, object)]
    lengths: list[int] = []
    while batch := list(islice(rows, _BATCH)):
        lengths += map(len, batch)
        even = (row if len(row) == width else _fitted(row, width) for row in batch)
        # Equal cells share one string, which keeps a million rows small.
        codes, distinct = pd.factorize(np.fromiter(chain.from_iterable(even), object))
        batches.append(np.fromiter(map(str.strip, distinct), object)[codes])
    return np.concatenate(batches).reshape(-1, width), np.array(lengths)


def _fitted(row: list[str], width: int) -> list[str]:
    """The last cell takes whatever is left over, so that nothing goes unnoticed."""
    return [*(row + [""] * width)[: width - 1], " ".join(row[width - 1 :])]


def _located(path: Path, rows: Iterator[list[str]]) -> Iterator[list[str]]:
    count = 0
    try:
        for row in rows:
            count += 1
            yield row
    except csv.Error as error:
        raise InputError(
            f"{path}: row {count + 1} has a quote that does not end with its cell ({error}). "
            'Close it, and write a quote within a cell as "".'
        ) from None
