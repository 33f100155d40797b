"""Columns that carry an index are paired by it, as pandas and xarray would pair them."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.errors import InputError, warn


def align_by_index(columns: Mapping[Any, Any]) -> tuple[dict[Any, Any], Any]:
    """The columns in the order of the first that has an index, and that index, if any."""
    indexed = _as_series(columns)
    if not indexed:
        return dict(columns), None
    first, index = next((name, each.index) for name, each in indexed.items())
    plain = [name for name in columns if name not in indexed]
    for name, each in indexed.items():
        if each.index.equals(index):
            continue
        is_reordered = len(each) == len(index) and index.is_unique and index.isin(each.index).all()
        if plain or not is_reordered:
            raise InputError(
                f"The columns {first} and {name} have different indexes, so their rows cannot be "
                "paired. Put all the columns in one DataFrame. To pair them by position, give "
                "each with .to_numpy()."
            )
        indexed[name] = each.reindex(index)
    if plain and _has_shuffled_row_numbers(index):
        warn(
            f"The rows of {first} have been reordered, and {plain[0]} has no index, so they were "
            f"paired by position. If that is right, give {first} with .to_numpy()."
        )
    return {**columns, **indexed}, index


def have_different_indexes(*columns: Any) -> bool:
    indexes = [each.index for each in _as_series(dict(enumerate(columns))).values()]
    return any(not each.equals(indexes[0]) for each in indexes)


def _has_shuffled_row_numbers(index: Any) -> bool:
    if index.dtype.kind != "i" or index.is_monotonic_increasing:
        return False
    return np.array_equal(np.sort(index), range(len(index)))


def _as_series(columns: Mapping[Any, Any]) -> dict[Any, Any]:
    """Those that pandas or xarray has labelled. Neither is imported for this."""
    series, dims = {}, None
    for name, each in columns.items():
        if hasattr(each, "dims") and hasattr(each, "to_series") and each.ndim:
            dims = dims or each.dims
            in_order = each.transpose(*dims) if set(each.dims) == set(dims) else each
            series[name] = in_order.to_series()
        elif hasattr(each, "iloc") and each.ndim == 1:
            series[name] = each
    return series
