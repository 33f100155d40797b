"""A scenario and the axes along which it varies, checked and labelled."""

import json
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence, Set, Sized, ValuesView
from itertools import islice
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from sensitivity import __version__
from sensitivity.engine.limits import (
    MOST_AXIS_VALUES,
    MOST_DEFECT_LAWS,
    MOST_POINTS,
    check_axis_length,
)
from sensitivity.errors import InputError
from sensitivity.model.distributions import Distribution
from sensitivity.model.laws import as_defect_law
from sensitivity.model.outputs import quantity
from sensitivity.model.parameters import INPUTS, canonical_keys
from sensitivity.model.points import Points
from sensitivity.model.scenario import SETTINGS, Scenario

Axes: TypeAlias = Mapping[str, Any]


class Grid:
    """Every combination of the axes' values, around a base scenario.

    `axes` holds the coordinates by canonical name, in the order given. Those of a `defect` axis
    are its labels, and `laws` maps them to distributions.
    """

    def __init__(self, base: Scenario, axes: Axes) -> None:
        given = canonical_keys(axes, SETTINGS)
        for name in given.keys() & SETTINGS:
            raise InputError(f"{name} cannot be an axis. Run one sweep for each of its values.")
        self.base = base
        self.laws = _labelled_laws(given["defect"]) if "defect" in given else {}
        self.axes: dict[str, NDArray[Any]] = {
            name: np.array(list(self.laws), object) if name == "defect" else _numbers(name, values)
            for name, values in given.items()
        }
        self.dims = tuple(self.axes)
        self.shape = tuple(map(len, self.axes.values()))
        self.size = math.prod(self.shape)
        self._check_size()

        crossed = dict(zip(self.dims, np.ix_(*self.axes.values()), strict=True))
        laws = None
        if crossed.pop("defect", None) is not None:
            laws = self.dims.index("defect") - len(self.dims), list(self.laws.values())
        self.points = Points.bind(base, crossed, laws)

    def _check_size(self) -> None:
        if self.size > MOST_POINTS:
            raise InputError(
                f"The grid has {self.size:,} points, but the limit is {MOST_POINTS:,}. "
                "Use fewer axes or fewer values."
            )
        law_count = math.prod(len(self.axes[dim]) for dim in self.dims if dim.startswith("defect"))
        if law_count > MOST_DEFECT_LAWS:
            raise InputError(
                f"The defect axes combine to {law_count:,} distributions, but the limit is "
                f"{MOST_DEFECT_LAWS:,}. Use fewer values on them."
            )

    def coordinates(self, dims: Iterable[str] | None = None) -> dict[str, xr.Variable]:
        """The labelled coordinates of all or some dimensions."""
        return {
            dim: xr.Variable(dim, self.axes[dim], quantity(dim).attributes())
            for dim in (self.dims if dims is None else dims)
        }

    def attributes(self) -> dict[str, str]:
        """What a result needs in order to be understood alone. All text, so any format holds it."""
        attributes = {"scenario": json.dumps(self.base.to_dict()), "package_version": __version__}
        if self.laws:
            laws = {label: law.to_dict() for label, law in self.laws.items()}
            attributes["defect_laws"] = json.dumps(laws)
        return attributes


def _numbers(name: str, values: Any) -> NDArray[Any]:
    if isinstance(values, Set):
        values = sorted(values)
    elif isinstance(values, Iterator | ValuesView):
        values = list(islice(values, MOST_AXIS_VALUES + 1))
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
        check_axis_length(name, len(values))
    numbers = INPUTS[name].check(values)
    if numbers.ndim != 1:
        raise InputError(
            f"The axis {name} has shape {numbers.shape}, but must be a flat list of values. "
            f"To set one value, use base.replace({name}=...)."
        )
    if not numbers.size:
        raise InputError(f"The axis {name} is empty. Give it at least one value.")
    ordered = numbers if (numbers[1:] > numbers[:-1]).all() else np.sort(numbers)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise InputError(f"The axis {name} holds {repeated[0]:.12g} twice. List each value once.")
    return numbers.astype(np.int64 if INPUTS[name].valid.whole else np.float64)


def _labelled_laws(given: object) -> dict[str, Distribution]:
    if isinstance(given, Sequence) and all(isinstance(law, Distribution) for law in given):
        pairs = [(str(law), law) for law in given]
    elif isinstance(given, Mapping):
        pairs = [(str(label), law) for label, law in given.items()]
    else:
        raise InputError(
            "The axis defect must map labels to distributions, as in {'today': sa.Uniform(0, 0.3)}."
            " For plain numbers use a field, such as defect_high."
        )
    if not pairs:
        raise InputError("The axis defect is empty. Give it at least one distribution.")
    laws: dict[str, Distribution] = {}
    for label, law in pairs:
        if label in laws:
            raise InputError(f"The axis defect holds {label!r} twice. Give each its own label.")
        try:
            laws[label] = as_defect_law(law)
        except InputError as error:
            raise InputError(f"On the axis defect, at {label!r}: {error}") from None
    return laws
