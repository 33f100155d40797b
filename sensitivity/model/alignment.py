"""Pairs the rows of columns by their index, as pandas and xarray would pair them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.errors import InputError, warn


def align_by_index(columns: Mapping[Any, Any]) -> tuple[dict[Any, Any], Any]:
    """Put all columns in the row order of the first one that has an index.

    Returns the columns and that index, which is None if no column has one.
    """
    indexed = _indexed_series(columns)
    if not indexed:
        return dict(columns), None
    first = next(iter(indexed))
    index = indexed[first].index
    unindexed = [name for name in columns if name not in indexed]
    for name, series in indexed.items():
        if series.index.equals(index):
            continue
        # With two orders to choose from, that of a column without an index would be a guess.
        if unindexed or not _has_same_rows(series, index):
            raise InputError(
                f"The columns {first} and {name} have different indexes, so their rows cannot be "
                "paired. Put all the columns in one DataFrame. To pair them by position, give "
                "each with .to_numpy()."
            )
        indexed[name] = series.reindex(index)
    if unindexed and _has_shuffled_row_numbers(index):
        warn(
            f"The rows of {first} have been reordered, and {unindexed[0]} has no index, so they "
            f"were paired by position. If that is right, give {first} with .to_numpy()."
        )
    return {**columns, **indexed}, index


def have_different_indexes(*columns: Any) -> bool:
    """Whether the indexes differ, among the columns that have one."""
    indexed = _indexed_series(dict(enumerate(columns)))
    indexes = [series.index for series in indexed.values()]
    return any(not index.equals(indexes[0]) for index in indexes)


def _has_same_rows(series: Any, index: Any) -> bool:
    """Whether a series has exactly the rows of an index, in whatever order."""
    return bool(len(series) == len(index) and index.is_unique and index.isin(series.index).all())


def _has_shuffled_row_numbers(index: Any) -> bool:
    """Whether an index holds 0, 1, 2, … out of order, as after sorting a DataFrame."""
    if index.dtype.kind != "i" or index.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(index), range(len(index)))


def _indexed_series(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """The columns that come from pandas or xarray, each as a pandas Series.

    They are recognised by their attributes, so that neither library has to be imported.
    """
    series = {}
    first_dims = None
    for name, column in columns.items():
        is_data_array = hasattr(column, "dims") and hasattr(column, "to_series")
        if is_data_array and column.ndim:
            first_dims = first_dims or column.dims
            if set(column.dims) == set(first_dims):
                column = column.transpose(*first_dims)
            series[name] = column.to_series()
        elif hasattr(column, "iloc") and column.ndim == 1:
            series[name] = column
    return series
