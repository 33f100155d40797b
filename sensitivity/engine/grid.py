"""A model and the axes along which it varies, checked and labelled."""

import json
import math
from collections.abc import Iterable, Mapping
from itertools import combinations
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity.engine.axes import Axis, is_case_table, named_axes, read_axis, read_cases
from sensitivity.engine.axis_ranges import MOST_AXIS_VALUES
from sensitivity.errors import InputError, warn
from sensitivity.formatting import listed
from sensitivity.model.interface import DistributionAxis, Model
from sensitivity.model.user.ties import Ties
from sensitivity.model_kinds import Base, as_model

Axes: TypeAlias = Mapping[str, Any]


class Grid:
    """Every combination of the axes' values, around a model's base point.

    Attributes:
        axes: The coordinates by dimension, in the order given.
        companions: The inputs that vary without a dimension of their own, because they are
            paired or tied.
        laws: The distributions that the labels of `defect` stand for.
        outputs: Those asked for, or else the model's usual ones. `points` also gives `status`.
    """

    def __init__(self, base: Base, axes: Axes, outputs: str | Iterable[str] | None = None) -> None:
        self.model = model = as_model(base)
        wanted = model.checked_outputs(outputs)
        self.ties, self.parts = _read(model, axes)
        self.axes = {dim: each.coordinate for dim, each in self.parts.items()}
        self.distributions = {
            label: distribution
            for each in self.parts.values()
            for label, distribution in each.distributions.items()
        }
        self.dims = tuple(self.axes)
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        self.dim_of = {name: dim for dim, each in self.parts.items() for name in each.columns}
        self._check_size()

        crossed = {
            name: self.spread(self.parts[dim].columns[name], [dim])
            for name, dim in self.dim_of.items()
        }
        distributions: DistributionAxis | None = None
        if self.distributions:
            place = self.dims.index(self.dim_of["defect"]) - len(self.dims)
            distributions = (
                place,
                [self.distributions[label] for label in crossed.pop("defect").flat],
            )
        crossed |= self.ties.values(crossed)
        others = [name for name in wanted or () if name != "status"]
        self.points = model.bind(crossed, others or None, distributions, is_grid=True)
        self.outputs = wanted or self.points.outputs

        self.companions = {
            name: self._labelled(name, (dim,), self.parts[dim].columns[name])
            for name, dim in self.dim_of.items()
            if name != dim
        }
        for name in self.ties.names:
            dims = self._dims_of([name])
            values = np.reshape(crossed[name], [len(self.axes[dim]) for dim in dims])
            self.companions[name] = self._labelled(name, dims, values)
        self.check_names(["status", *self.outputs], (*self.dims, *self.companions))

    def spread(self, values: NDArray[Any], dims: Iterable[object]) -> NDArray[Any]:
        """An array over some dimensions, in their order, with an axis for each of the grid's."""
        own = set(dims)
        return values.reshape([len(each) if dim in own else 1 for dim, each in self.axes.items()])

    def coordinates(self, dims: Iterable[str] | None = None) -> dict[str, xr.Variable]:
        """The labelled coordinates of all or some dimensions, and the companions along those."""
        kept = tuple(self.dims if dims is None else dims)
        return {dim: self._labelled(dim, (dim,), self.axes[dim]) for dim in kept} | {
            name: each for name, each in self.companions.items() if set(each.dims) <= set(kept)
        }

    def attributes(self) -> dict[str, str]:
        """What a result needs in order to be understood alone. All text, so any format holds it."""
        attributes = self.model.attributes() | self.ties.attributes()
        if self.distributions:
            distributions = {
                label: distribution.to_dict() for label, distribution in self.distributions.items()
            }
            attributes["defect_laws"] = json.dumps(distributions)
        if len(self.outputs) > 1 and self.model.main_output not in self.outputs:
            attributes["first_output"] = self.outputs[0]  # Zarr forgets their order
        return attributes

    def dimension(self, what: str, spelling: str) -> str:
        """The dimension that a name or a symbol stands for."""
        name = spelling if spelling in self.dims else self.model.input_name(spelling)
        if name in self.dim_of and name not in self.dims:
            raise InputError(f"{what} names {name}, which is paired. Name {self.dim_of[name]}.")
        if name not in self.dims:
            raise InputError(
                f"{what} names {name}, which is not an axis. Choose from: {', '.join(self.dims)}."
            )
        return name

    @staticmethod
    def check_names(variables: Iterable[str], coordinates: Iterable[str]) -> None:
        if shared := set(variables) & set(coordinates):
            raise InputError(
                f"{min(shared)} is the name of an axis or an input that varies, and also of a "
                "variable of the result. Rename one of them."
            )

    def _labelled(self, name: str, dims: tuple[str, ...], values: NDArray[Any]) -> xr.Variable:
        return xr.Variable(dims, values, self.model.labels.metadata(name))

    def _dims_of(self, names: Iterable[str]) -> tuple[str, ...]:
        """The dimensions along which any of these inputs varies."""
        found = set(map(self.dim_of.get, self.ties.roots(names)))
        return tuple(dim for dim in self.dims if dim in found)

    def _check_size(self) -> None:
        def count(names: Iterable[str]) -> int:
            return math.prod(len(self.axes[dim]) for dim in self._dims_of(names))

        if self.size > MOST_POINTS:
            raise InputError(
                f"The grid has {self.size:,} points, but the limit is {MOST_POINTS:,}. "
                "Use fewer axes or fewer values."
            )
        distribution_count = count(
            filter(self.model.is_worth_broadcasting, (*self.dim_of, *self.ties.names))
        )
        if distribution_count > MOST_DEFECT_DISTRIBUTIONS:
            raise InputError(
                f"The defect axes combine to {distribution_count:,} distributions, but the limit is "
                f"{MOST_DEFECT_DISTRIBUTIONS:,}. Use fewer values on them."
            )
        for name in self.ties.names:
            if count([name]) > MOST_AXIS_VALUES:
                raise InputError(
                    f"The tie gives {name} {count([name]):,} values, but the limit is "
                    f"{MOST_AXIS_VALUES:,}. Tie it to fewer axes, or use fewer values on them."
                )


def _read(model: Model, axes: Axes) -> tuple[Ties, dict[str, Axis]]:
    ties = Ties(model, named_axes(model, axes))
    parts = {
        dim: (read_cases if is_case_table(given) and not model.is_input(dim) else read_axis)(
            model, dim, given
        )
        for dim, given in ties.others.items()
    }
    varied = [*ties.names, *(name for each in parts.values() for name in each.columns)]
    if twice := [name for name in varied if varied.count(name) > 1]:
        raise InputError(f"{twice[0]} is a column of a table, and is given again. Remove one.")
    _warn_of_crossing(ties.others)
    return ties, parts


def _warn_of_crossing(axes: Axes) -> None:
    """xarray would pair two arrays along a dimension that they share."""
    labelled = {name: each for name, each in axes.items() if isinstance(each, xr.DataArray)}
    for (one, first), (other, second) in combinations(labelled.items(), 2):
        if first.dims == second.dims != ("dim_0",):
            warn(
                f"{listed([one, other])} share the dimension {first.dims[0]!r}, but as two axes "
                "they are crossed: every value meets every other. To pair them, give one table, "
                f"as in {{'case': pd.DataFrame({{{one!r}: ..., {other!r}: ...}})}}."
            )
            return


MOST_DEFECT_DISTRIBUTIONS = 10**7
MOST_POINTS = 10**14
