"""From a sweep of the built-in model back to the question that gives it."""

import json
from typing import Any

import xarray as xr

from sensitivity.errors import InputError
from sensitivity.model.epq.parameters import DEFECT, INPUTS
from sensitivity.model.epq.scenario import Scenario


def sweep_arguments(
    result: xr.DataArray | xr.Dataset, about: Any
) -> tuple[Scenario, dict[str, Any]]:
    """The base and the axes of a sweep, or of a selection from one. `about` is its attributes."""
    distributions, ties = (json.loads(about.get(key, "{}")) for key in ("defect_laws", "ties"))

    def values(name: object) -> Any:
        own = result[name].values.tolist()
        if name != DEFECT.name:
            return own
        return (
            distributions[own] if isinstance(own, str) else [distributions[label] for label in own]
        )

    inputs = [str(name) for name in result.coords if name in (*INPUTS, DEFECT.name)]
    axes: dict[str, Any] = {}
    for dim in map(str, result.dims):
        if dim == DEFECT.name:
            axes[dim] = dict(zip(result[dim].values.tolist(), values(dim), strict=True))
        elif dim in inputs:
            axes[dim] = result[dim].values
        else:
            columns = [name for name in inputs if result[name].dims == (dim,) and name not in ties]
            axes[dim] = {name: values(name) for name in (dim, *columns)}
    for name, tie in ties.items():
        if "of" in tie:
            axes[name] = tie
        elif name not in inputs or result[name].ndim:
            raise InputError(
                f"{name} was tied by a Python function, which a sweep cannot keep. Pass "
                "sa.Study(base, sweep=axes) in its place."
            )
    held = {name: values(name) for name in inputs if not result[name].ndim}
    return Scenario.from_dict(json.loads(about["scenario"])).replace(**held), axes
