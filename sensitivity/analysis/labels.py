"""Builds the labelled parts of a result."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from sensitivity.model.outputs import quantity


def variable(
    dims: str | tuple[str, ...], values: ArrayLike, long_name: str, unit_of: str | None = None
) -> xr.Variable:
    """Values with a long name, in the unit of the named input or output."""
    unit: dict[str, Any] = quantity(unit_of).attributes() if unit_of else {}
    return xr.Variable(dims, np.asarray(values), unit | {"long_name": long_name})


def names(dim: str, values: Iterable[str], long_name: str = "Input") -> xr.Variable:
    """Text along one dimension, as objects, which every file format holds."""
    return variable(dim, np.array(list(values), object), long_name)


def largest_first(result: xr.Dataset, measure: str) -> xr.Dataset:
    """Sorted along `parameter`, with ties in their order and NaN last."""
    return result.isel(parameter=np.argsort(-result[measure].to_numpy(), kind="stable"))
