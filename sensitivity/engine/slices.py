"""Small, representative slices of a sweep of any size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.model_kinds import model_record


def slice_around_base(result: xr.Dataset, most_values: Mapping[str, int]) -> xr.Dataset:
    """Load a slice of a sweep, over the dimensions in `most_values` and in their order.

    Each of those keeps at most so many evenly picked values, ascending. Every other dimension is
    held at the value nearest the base case, and stays as a scalar coordinate.
    """
    base_values = model_record(result.attrs).base_values()
    held_index: dict[str, int] = {}
    picked_indices: dict[str, NDArray[np.intp]] = {}
    for dim in map(str, result.dims):
        values = np.asarray(result[dim].values)
        if dim in most_values:
            picked_indices[dim] = pick_evenly(values, most_values[dim], base_values.get(dim))
        else:
            held_index[dim] = _index_nearest_base(values, base_values.get(dim))

    # dask can pick along only one axis at a time. Picking in stored order keeps it from
    # shuffling whole chunks; the small result is sorted afterwards.
    selection = result.isel(held_index)
    for dim, indices in picked_indices.items():
        if len(indices) < result.sizes[dim]:
            selection = selection.isel({dim: np.sort(indices)})
    ascending = {dim: np.argsort(np.argsort(indices)) for dim, indices in picked_indices.items()}
    return selection.compute().isel(ascending).transpose(*most_values, missing_dims="ignore")


def pick_evenly(values: NDArray[Any], count: int, base_value: object) -> NDArray[np.intp]:
    """The indices of up to `count` evenly picked values of an axis, from the least value upwards.

    The value nearest `base_value` is among them, unless there is room only for the two ends.
    """
    order = np.argsort(values) if _is_numeric(values) else np.arange(len(values))
    base_rank = int(np.argmax(order == _index_nearest_base(values, base_value)))
    ranks = np.linspace(0, len(values) - 1, min(len(values), count)).round().astype(np.intp)
    if base_rank not in ranks and count != 2:
        replaceable = ranks[1:-1] if count > 2 else ranks  # a view, so `ranks` changes with it
        replaceable[np.argmin(abs(replaceable - base_rank))] = base_rank
    return order[ranks]


def _index_nearest_base(values: NDArray[Any], base_value: object) -> int:
    """The index of the value nearest the base value.

    Without a base value, it is that of the median number, or of the first label.
    """
    if not _is_numeric(values):
        return next((index for index, label in enumerate(values) if label == base_value), 0)
    target = base_value if isinstance(base_value, int | float) else np.median(values)
    return int(np.argmin(abs(values - target)))


def _is_numeric(values: NDArray[Any]) -> bool:
    return values.dtype.kind in "iuf"
