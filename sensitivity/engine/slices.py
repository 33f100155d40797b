"""Small, representative pieces of a sweep of any size."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.model_kinds import model_record


def nearest_to_base(values: NDArray[Any], base: object) -> int:
    """The place on an axis that is nearest the base value; without one, the middle or first."""
    if values.dtype.kind not in "iuf":
        return next((place for place, label in enumerate(values) if label == base), 0)
    return int(
        np.argmin(abs(values - (base if isinstance(base, int | float) else np.median(values))))
    )


def slice_around_base(result: xr.Dataset, most: Mapping[str, int]) -> xr.Dataset:
    """Load up to `most` evenly picked values of some dimensions, ascending and in that order.

    Every other dimension is held at the value nearest the base, and stays as a scalar coordinate.
    """
    base = model_record(result.attrs).base_values()
    held: dict[str, int] = {}
    picks: dict[str, NDArray[np.intp]] = {}
    for dim in map(str, result.dims):
        values = np.asarray(result[dim].values)
        if dim in most:
            picks[dim] = evenly_picked(values, most[dim], base.get(dim))
        else:
            held[dim] = nearest_to_base(values, base.get(dim))
    # dask can pick along only one axis at a time. Picking in stored order keeps it from
    # shuffling whole chunks; the small result is sorted afterwards.
    piece = result.isel(held)
    for dim, places in picks.items():
        if len(places) < result.sizes[dim]:
            piece = piece.isel({dim: np.sort(places)})
    ranks = {dim: np.argsort(np.argsort(places)) for dim, places in picks.items()}
    return piece.compute().isel(ranks).transpose(*most, missing_dims="ignore")


def evenly_picked(values: NDArray[Any], count: int, base: object) -> NDArray[np.intp]:
    """The places of up to `count` evenly picked values, ascending, with the one nearest `base`."""
    order = np.argsort(values) if values.dtype.kind in "iuf" else np.arange(len(values))
    home = int(np.argmax(order == nearest_to_base(values, base)))
    ranks = np.linspace(0, len(values) - 1, min(len(values), count)).round().astype(np.intp)
    if home not in ranks and count != 2:
        inner = ranks[1:-1] if count > 2 else ranks
        inner[np.argmin(abs(inner - home))] = home
    return order[ranks]
