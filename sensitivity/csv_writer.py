"""Writes CSV and TSV files that a spreadsheet opens as they were meant.

Every such file goes through here, whether it holds a table or an exported sweep. The module owns
quoting, the escaping of formulas, the byte-order mark, line ends, and numbers as text.

Numbers have two notations, and each kind of file keeps its own. Both give the shortest digits that
read back exactly, but Python and orjson write small numbers differently:

    number_cells (sweeps)            0.0001   1e-05     1e-06
    CsvWriter.float_rows (tables)    0.0001   0.00001   1e-6
"""

import re
from collections.abc import Iterable, Sequence
from itertools import chain
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import orjson
from numpy.typing import NDArray

# Some consecutive rows, as a list of columns. Each column yields its finished cells.
CsvBatch: TypeAlias = Sequence[Iterable[str]]

LINE_END = "\r\n"
QUOTED_EMPTY_CELL = '""'

_FORMULA_SIGNS = ("=", "+", "-", "@")


class CsvWriter:
    """Turns values into cells, and writes those to a file with a given delimiter."""

    def __init__(self, delimiter: str = ",") -> None:
        self._delimiter = delimiter
        self._needs_quotes = re.compile(f'[{delimiter}"\\r\\n]').search

    def cell(self, value: object) -> str:
        """Any one value as a cell, in quotes if it needs them. None is an empty cell."""
        if isinstance(value, str):
            text = escape_formula(value)
        elif value is None:
            return ""
        else:
            text = str(value)
        if self._needs_quotes(text):
            return '"' + text.replace('"', '""') + '"'
        return text

    def float_rows(self, values: NDArray[np.float64]) -> list[str]:
        """Each row of a matrix without infinities, as delimited cells. NaN is an empty cell.

        The rows can stand in a batch as one column. They are cut out of the matrix's JSON, which
        orjson writes far faster than Python formats numbers.
        """
        json_bytes = orjson.dumps(np.ascontiguousarray(values), option=orjson.OPT_SERIALIZE_NUMPY)
        text = json_bytes.decode().replace("null", "")
        text = text.replace(".0,", ",").replace(".0]", "]")  # 3400 rather than 3400.0
        text = text[len("[[") : -len("]]")]
        return text.replace(",", self._delimiter).split(f"]{self._delimiter}[")

    def write(
        self, path: Path, headers: Sequence[str], batches: Iterable[CsvBatch], texts: Iterable[str]
    ) -> None:
        """Write a row of headers and then the batches, all of which are finished cells.

        `texts` must cover all the text that the batches will hold, because it decides the encoding.
        Excel takes a file for UTF-8 only if it begins with a byte-order mark, which plain ASCII can
        do without.
        """
        is_ascii = all(map(str.isascii, chain(headers, texts)))
        with path.open("w", encoding="ascii" if is_ascii else "utf-8-sig", newline="") as file:
            file.write(self._delimiter.join(headers) + LINE_END)
            for columns in batches:
                file.write(self._join_rows(columns))

    def _join_rows(self, columns: CsvBatch) -> str:
        rows = list(map(self._delimiter.join, zip(*columns, strict=True)))
        if len(columns) == 1:  # readers would skip a row that is one empty cell
            rows = [row or QUOTED_EMPTY_CELL for row in rows]
        rows.append("")  # so that the last row gets its line end
        return LINE_END.join(rows)


def number_cells(values: NDArray[Any]) -> list[str]:
    """An array's numbers or truth values as a flat list of cells. NaN is an empty cell."""
    flat = values.reshape(-1)
    # As a Python float, a float32 would print digits that it does not have.
    numbers = flat if flat.dtype == np.float32 else flat.tolist()
    return ["" if text == "nan" else text.removesuffix(".0") for text in map(str, numbers)]


def escape_formula(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would take for a formula."""
    return f"'{text}" if text.lstrip().startswith(_FORMULA_SIGNS) else text
