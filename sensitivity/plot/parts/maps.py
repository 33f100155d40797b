"""The slice of a sweep that a map over two axes shows."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.engine.slices import slice_around_base
from sensitivity.errors import InputError, check_choice
from sensitivity.model.epq.parameters import find_name
from sensitivity.model.labels import Labels
from sensitivity.model_kinds import labels_of, model_record
from sensitivity.plot.parts.map_axes import MapAxis, Spacing
from sensitivity.values import Floats

MOST_CELLS = 400  # along an axis; print cannot show more
MOST_PANELS = 12
_FEASIBILITY_VARIABLES = ("status", "feasible_count")


@dataclass(frozen=True)
class MapSlice:
    """A sweep cut down to what is drawn: dimensions (panel, y, x), in memory and in order."""

    data: xr.Dataset
    x: MapAxis
    y: MapAxis
    panel_dim: str | None  # the dimension that has a panel for each value
    held_values: dict[str, Any]  # the value at which each other dimension is held
    base_values: dict[str, Any]

    @property
    def dims(self) -> tuple[str, ...]:
        if self.panel_dim:
            return (self.panel_dim, self.y.name, self.x.name)
        return (self.y.name, self.x.name)

    @property
    def labels(self) -> Labels:
        return labels_of(self.data.attrs)

    def values(self, name: str) -> Floats:
        """One variable, indexed by [panel, y, x] even if there is only one panel."""
        variable = self.data[name].broadcast_like(self.data).transpose(*self.dims)
        shape = (-1, len(self.y.values), len(self.x.values))
        return np.asarray(variable.values, np.float64).reshape(shape)


def select_map(
    result: object,
    names: list[str],
    x: str | None,
    y: str | None,
    panels: str | None,
    xscale: Spacing | None = None,
    yscale: Spacing | None = None,
) -> MapSlice:
    """Choose the dimensions to draw, and hold the others at the values nearest the base case.

    The slice has the variables in `names`, and those that tell why a value is missing.
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Expected the Dataset of a sweep, not a {type(result).__name__}.")
    if missing := [name for name in names if name not in result.data_vars]:
        raise InputError(
            f"The dataset lacks {', '.join(missing)}; it holds {', '.join(map(str, result))}. "
            "Name one of those, or ask the sweep for it with outputs=[...]."
        )
    dims = [str(dim) for dim in result[names[0]].dims]
    x, y, panels = _choose_dimensions(result, dims, x, y, panels)

    variables = list(names)
    for name in _FEASIBILITY_VARIABLES:
        if name in result and name not in names and set(result[name].dims) <= set(dims):
            variables.append(name)
    most_values = {y: MOST_CELLS, x: MOST_CELLS}
    if panels:
        most_values = {panels: MOST_PANELS} | most_values
    data = slice_around_base(result[variables], most_values)

    held_values = {
        str(name): coordinate.values.tolist()
        for name, coordinate in data.coords.items()
        if coordinate.ndim == 0 and coordinate.dtype.kind != "M"  # not a date
    }
    return MapSlice(
        data,
        MapAxis.from_values(x, data[x].values, xscale),
        MapAxis.from_values(y, data[y].values, yscale),
        panels,
        held_values,
        model_record(result.attrs).base_values(),
    )


def _choose_dimensions(
    result: xr.Dataset, dims: list[str], x: str | None, y: str | None, panels: str | None
) -> tuple[str, str, str | None]:
    """Check the user's choices of x, y and panels, and fill in the ones that were left open."""
    x, y, panels = (_find_dimension(name, dims) if name else name for name in (x, y, panels))
    spare_dims = [dim for dim in dims if dim not in (x, y, panels)]
    spare_dims.sort(key=lambda dim: result.sizes[dim] == 1)  # those with one value come last

    open_axes = [name for name in (x, y) if not name]
    are_different = len({x or "x", y or "y", panels}) == 3
    if len(spare_dims) < len(open_axes) or not are_different:
        raise InputError(
            f"A map needs two different dimensions, but has {', '.join(dims) or 'none'}."
        )
    x = x or spare_dims.pop(0)
    y = y or spare_dims.pop(0)
    if panels is None and len(dims) == 3 and result.sizes[spare_dims[0]] <= MOST_PANELS:
        panels = spare_dims[0]
    return x, y, panels


def _find_dimension(name: str, dims: list[str]) -> str:
    """The dimension that a name stands for. It may be a symbol of the paper's, such as "λ"."""
    if name not in dims:
        name = find_name(name) or name
    return check_choice("dimension", name, dims)
