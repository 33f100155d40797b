"""Small, representative pieces of a sweep of any size."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray


def base_inputs(result: xr.Dataset) -> dict[str, Any]:
    """The base scenario's value on each possible axis, from a result's attributes.

    `defect` is the label of the base's law, if a `defect` axis holds that law.
    """
    values: dict[str, Any] = json.loads(result.attrs.get("scenario", "{}"))
    law = values.pop("defect", {})
    values |= {f"defect_{field}": value for field, value in ({"scale": 1.0} | law).items()}
    laws = json.loads(result.attrs.get("defect_laws", "{}"))
    return values | {"defect": next((label for label, own in laws.items() if own == law), None)}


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
    base = base_inputs(result)
    held: dict[str, int] = {}
    picks: dict[str, NDArray[np.intp]] = {}
    for dim in map(str, result.dims):
        values = np.asarray(result[dim].values)
        home = nearest_to_base(values, base.get(dim))
        if dim in most:
            order = np.argsort(values) if values.dtype.kind in "iuf" else np.arange(len(values))
            picks[dim] = order[_evenly(len(order), most[dim], int(np.argmax(order == home)))]
        else:
            held[dim] = home
    return result.isel(held).isel(picks).transpose(*most).compute()


def _evenly(length: int, count: int, home: int) -> NDArray[np.intp]:
    """Places from first to last, with `home` in place of the inner one nearest to it."""
    places = np.linspace(0, length - 1, min(length, count)).round().astype(np.intp)
    if home not in places and count > 2:
        places[1 + np.argmin(abs(places[1:-1] - home))] = home
    return places
