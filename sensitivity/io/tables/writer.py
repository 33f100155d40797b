"""Writes a table as a workbook, as text or as Parquet, so that it opens as it was meant.

In particular, text stays text: a spreadsheet never takes it for a formula or a number.
"""

import os
from collections.abc import Iterable
from itertools import groupby
from pathlib import Path

import numpy as np
import pandas as pd

from sensitivity.atomic import atomic_write
from sensitivity.csv_writer import CsvBatch, CsvWriter
from sensitivity.errors import InputError
from sensitivity.extras import import_extra
from sensitivity.formatting import format_list
from sensitivity.io.tables.frames import (
    columns_of,
    is_numeric,
    is_text,
    python_values,
    row_batches,
    with_index_as_columns,
)
from sensitivity.io.tables.workbooks.xlsx_writer import write_workbook

TABLE_FORMATS = (".xlsx", ".csv", ".tsv", ".parquet")


def check_table_format(path: Path) -> str:
    """Return the path's extension, if a table can be written in that format."""
    extension = path.suffix.casefold()
    if extension not in TABLE_FORMATS:
        raise InputError(
            f"The name of the output {path} must end in {format_list(TABLE_FORMATS, 'or')}."
        )
    if extension == ".parquet":
        import_extra("pyarrow", "parquet", "Writing Parquet")
    return extension


def write_table(frame: pd.DataFrame, path: str | os.PathLike[str], sheet: str = "Results") -> None:
    """Write a table whole or not at all, in the format that the path's extension names.

    A named index becomes the first columns; any other is left out.
    """
    path = Path(path)
    extension = check_table_format(path)
    if extension == ".xlsx":
        write_workbook({sheet: frame}, path)
        return
    with atomic_write(path) as temporary_path:
        frame = with_index_as_columns(frame)
        if extension == ".parquet":
            _write_parquet(frame, temporary_path)
        else:
            _write_csv(frame, temporary_path, delimiter="\t" if extension == ".tsv" else ",")


def _write_parquet(frame: pd.DataFrame, path: Path) -> None:
    frame = frame.rename(columns=str)
    for header, column in frame.items():
        # A Parquet column has one type, where a spreadsheet's may mix text and numbers.
        if column.dtype == object and len(set(map(type, column.dropna()))) > 1:
            frame[header] = column.map(str, na_action="ignore")
    frame.to_parquet(path, index=False)


def _write_csv(frame: pd.DataFrame, path: Path, delimiter: str) -> None:
    writer = CsvWriter(delimiter)
    headers = [writer.cell(str(header)) for header in frame.columns]
    batches = (_csv_batch(writer, columns) for columns in row_batches(frame))
    text_columns = [column for column in columns_of(frame) if not is_numeric(column)]
    texts = ("".join(map(str, column.tolist())) for column in text_columns)
    writer.write(path, headers, batches, texts)


def _csv_batch(writer: CsvWriter, columns: list[pd.Series]) -> CsvBatch:
    """The cells of some rows. Neighbouring columns of floats are converted together, for speed."""
    batch: list[Iterable[str]] = []
    for are_floats, neighbours in groupby(columns, _is_float_without_infinity):
        if are_floats:
            batch.append(writer.float_rows(np.column_stack(list(neighbours))))
        else:
            batch.extend(_csv_cells(writer, column) for column in neighbours)
    return batch


def _is_float_without_infinity(column: pd.Series) -> bool:
    return column.dtype == np.float64 and not np.isinf(column.to_numpy()).any()


def _csv_cells(writer: CsvWriter, column: pd.Series) -> Iterable[str]:
    values = python_values(column)
    if column.dtype.kind in "iu":
        return ("" if value is None else str(value) for value in values)
    if not is_text(column):
        return map(writer.cell, values)
    # Each distinct text is converted once. Letters and digits alone are a cell as they are.
    converted = {text: writer.cell(text) for text in set(values) if not (text and text.isalnum())}
    return map(converted.get, values, values)  # a text is its own default
