"""A model and the axes along which its inputs vary, checked and labelled."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.axes import (
    Axis,
    axes_by_input_name,
    is_case_table,
    read_axis,
    read_case_table,
)
from sensitivity.engine.axis_ranges import MOST_AXIS_VALUES
from sensitivity.engine.ties import Ties
from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_list
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.interface import DistributionAxis, Model
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

Axes: TypeAlias = Mapping[str, Any]

_MOST_POINTS = 10**14
_MOST_DEFECT_DISTRIBUTIONS = 10**7
_UNNAMED_DIMS = ("dim_0",)  # what xarray calls the dimension of an array that names none


class Grid:
    """Every combination of the axes' values, with all other inputs at the model's base case.

    An input varies in one of three ways. It is an axis of its own; or it is *paired* with others,
    as a column of a table of cases; or it is *tied*, and follows from other inputs. Paired and
    tied inputs have no dimension of their own, and become a result's auxiliary coordinates.
    """

    def __init__(self, base: Base, axes: Axes, outputs: str | Iterable[str] | None = None) -> None:
        self.model = as_model(base)
        requested_outputs = self.model.read_output_names(outputs)
        self.ties = Ties(self.model, axes_by_input_name(self.model, axes))

        # Each dimension's whole `Axis`, and its coordinate alone, in the order given.
        self.axis_by_dim = _read_axes(self.model, self.ties)
        self.axes = {dim: axis.coordinate for dim, axis in self.axis_by_dim.items()}
        self.dims = tuple(self.axes)
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)

        # The dimension of each input that is an axis or paired.
        self._dim_of = {
            name: dim for dim, axis in self.axis_by_dim.items() for name in axis.columns
        }
        # The distribution for each label of `defect`.
        self._distributions: dict[str, Distribution] = {}
        for axis in self.axis_by_dim.values():
            self._distributions.update(axis.distributions)
        self._check_size()

        inputs = {
            name: self.expand_dims(self._column(name), [dim]) for name, dim in self._dim_of.items()
        }
        distribution_axis = None
        if self._distributions:
            distribution_axis = self._distribution_axis(inputs.pop("defect"))
        tied_inputs = self.ties.tied_values(inputs)

        # The points of a grid always give `status`, so the model is not asked for it.
        model_outputs = [name for name in requested_outputs or () if name != "status"]
        self.points = self.model.bind(
            inputs | tied_inputs, model_outputs or None, distribution_axis, is_grid=True
        )
        self.outputs = requested_outputs or self.points.outputs
        self.auxiliary_coordinates = self._paired_coordinates() | self._tied_coordinates(
            tied_inputs
        )
        check_names_differ(["status", *self.outputs], [*self.dims, *self.auxiliary_coordinates])

    def expand_dims(self, values: NDArray[Any], dims: Iterable[object]) -> NDArray[Any]:
        """Reshape an array over some dimensions, in the grid's order, to broadcast over all."""
        present = set(dims)
        shape = [len(self.axes[dim]) if dim in present else 1 for dim in self.dims]
        return values.reshape(shape)

    def coordinates(self, dims: Iterable[str] | None = None) -> dict[str, xr.Variable]:
        """The coordinates of all or some dimensions, and the auxiliary coordinates along those."""
        kept_dims = tuple(self.dims if dims is None else dims)
        coordinates = {dim: self._variable(dim, (dim,), self.axes[dim]) for dim in kept_dims}
        for name, variable in self.auxiliary_coordinates.items():
            if set(variable.dims) <= set(kept_dims):
                coordinates[name] = variable
        return coordinates

    def attributes(self) -> dict[str, str]:
        """What a result needs in order to be understood alone. All text, so any format holds it."""
        attributes = self.model.attributes() | self.ties.attributes()
        if self._distributions:
            described = {
                label: distribution.to_dict() for label, distribution in self._distributions.items()
            }
            attributes["defect_laws"] = json.dumps(described)
        if len(self.outputs) > 1 and self.model.main_output not in self.outputs:
            attributes["first_output"] = self.outputs[0]  # Zarr forgets their order
        return attributes

    def find_dim(self, spelling: str, argument: str) -> str:
        """The dimension that a name or a symbol stands for. Errors name the user's `argument`."""
        name = spelling if spelling in self.dims else self.model.input_name(spelling)
        if name in self.dims:
            return name
        if name in self._dim_of:
            raise InputError(
                f"{argument} names {name}, which is paired. Name {self._dim_of[name]}."
            )
        raise InputError(
            f"{argument} names {name}, which is not an axis. Choose from: {', '.join(self.dims)}."
        )

    def _column(self, name: str) -> NDArray[Any]:
        """The values of an input that is an axis or paired."""
        return self.axis_by_dim[self._dim_of[name]].columns[name]

    def _distribution_axis(self, labels: NDArray[Any]) -> DistributionAxis:
        axis_from_end = self.dims.index(self._dim_of["defect"]) - len(self.dims)
        return axis_from_end, [self._distributions[label] for label in labels.flat]

    def _paired_coordinates(self) -> dict[str, xr.Variable]:
        return {
            name: self._variable(name, (dim,), self._column(name))
            for name, dim in self._dim_of.items()
            if name != dim
        }

    def _tied_coordinates(self, tied_inputs: Mapping[str, Floats]) -> dict[str, xr.Variable]:
        coordinates = {}
        for name, values in tied_inputs.items():
            dims = self._dims_of([name])
            shape = [len(self.axes[dim]) for dim in dims]
            coordinates[name] = self._variable(name, dims, np.reshape(values, shape))
        return coordinates

    def _variable(self, name: str, dims: tuple[str, ...], values: NDArray[Any]) -> xr.Variable:
        return xr.Variable(dims, values, self.model.labels.metadata(name))

    def _dims_of(self, names: Iterable[str]) -> tuple[str, ...]:
        """The dimensions along which any of these inputs varies."""
        varying_dims = {self._dim_of.get(name) for name in self.ties.roots(names)}
        return tuple(dim for dim in self.dims if dim in varying_dims)

    def _count_combinations(self, names: Iterable[str]) -> int:
        """How many combinations of values these inputs take on the grid."""
        return math.prod(len(self.axes[dim]) for dim in self._dims_of(names))

    def _check_size(self) -> None:
        if self.size > _MOST_POINTS:
            raise InputError(
                f"The grid has {self.size:,} points, but the limit is {_MOST_POINTS:,}. "
                "Use fewer axes or fewer values."
            )

        varying_inputs = [*self._dim_of, *self.ties.names]
        defect_inputs = filter(self.model.is_worth_broadcasting, varying_inputs)
        distribution_count = self._count_combinations(defect_inputs)
        if distribution_count > _MOST_DEFECT_DISTRIBUTIONS:
            raise InputError(
                f"The defect axes combine to {distribution_count:,} distributions, but the limit "
                f"is {_MOST_DEFECT_DISTRIBUTIONS:,}. Use fewer values on them."
            )

        for name in self.ties.names:
            value_count = self._count_combinations([name])
            if value_count > MOST_AXIS_VALUES:
                raise InputError(
                    f"The tie gives {name} {value_count:,} values, but the limit is "
                    f"{MOST_AXIS_VALUES:,}. Tie it to fewer axes, or use fewer values on them."
                )


def check_names_differ(variables: Iterable[str], coordinates: Iterable[str]) -> None:
    """Refuse a result in which a variable and a coordinate would share a name."""
    if shared := set(variables) & set(coordinates):
        raise InputError(
            f"{min(shared)} is the name of an axis or an input that varies, and also of a "
            "variable of the result. Rename one of them."
        )


def _read_axes(model: Model, ties: Ties) -> dict[str, Axis]:
    """Read whatever the user gave besides the ties."""
    axes = {}
    for dim, given in ties.untied.items():
        if is_case_table(given) and not model.is_input(dim):
            axes[dim] = read_case_table(model, dim, given)
        else:
            axes[dim] = read_axis(model, dim, given)

    varying_inputs = list(ties.names)
    for axis in axes.values():
        varying_inputs.extend(axis.columns)
    for name in varying_inputs:
        if varying_inputs.count(name) > 1:
            raise InputError(f"{name} is a column of a table, and is given again. Remove one.")
    _warn_of_shared_dimension(ties.untied)
    return axes


def _warn_of_shared_dimension(axes: Axes) -> None:
    """Warn of two arrays that xarray would pair, because a grid crosses them instead."""
    dims_by_name = {
        name: given.dims for name, given in axes.items() if isinstance(given, xr.DataArray)
    }
    for first, second in combinations(dims_by_name, 2):
        dims = dims_by_name[first]
        if dims == dims_by_name[second] and dims != _UNNAMED_DIMS:
            warn(
                f"{format_list([first, second])} share the dimension {dims[0]!r}, but as two axes "
                "they are crossed: every value meets every other. To pair them, give one table, "
                f"as in {{'case': pd.DataFrame({{{first!r}: ..., {second!r}: ...}})}}."
            )
            return
