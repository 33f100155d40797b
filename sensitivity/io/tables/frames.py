"""The columns and values of a DataFrame, as the writers of tables take them."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.values import Floats

_BATCH_ROWS = 2**14  # converted to cells at a time, which bounds the memory
LEAST_ROUNDED_INTEGER = 10**15  # a spreadsheet keeps 15 digits of a number


def with_index_as_columns(frame: pd.DataFrame) -> pd.DataFrame:
    return frame.reset_index() if any(frame.index.names) else frame


def columns_of(frame: pd.DataFrame) -> list[pd.Series]:
    return [column for _, column in frame.items()]


def row_batches(frame: pd.DataFrame) -> Iterator[list[pd.Series]]:
    """Yield the columns of a few thousand rows at a time."""
    for start in range(0, len(frame), _BATCH_ROWS):
        yield columns_of(frame.iloc[start : start + _BATCH_ROWS])


def is_numeric(column: pd.Series) -> bool:
    return column.dtype.kind in "iuf"


def is_text(column: pd.Series) -> bool:
    return bool(pd.api.types.infer_dtype(column) == "string")


def are_whole(values: Floats) -> bool:
    """Whether all the values are whole numbers that a spreadsheet keeps exactly."""
    return bool(((values == np.rint(values)) & (abs(values) < LEAST_ROUNDED_INTEGER)).all())


def python_values(column: pd.Series) -> list[Any]:
    """A column as plain Python values: None for a missing one, and 3400 rather than 3400.0."""
    is_missing = column.isna().to_numpy()
    if column.dtype == np.float64 and are_whole(column.to_numpy()[~is_missing]):
        column = column.fillna(0).astype(np.int64)
    values = column.to_numpy(object, copy=True)
    values[is_missing] = None
    return list(values.tolist())
