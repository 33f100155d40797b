"""Recovers, from a sweep of the built-in model, the arguments that would compute it again."""

import json
from typing import Any

import xarray as xr

from sensitivity.errors import InputError
from sensitivity.model.epq.parameters import DEFECT, INPUTS
from sensitivity.model.epq.scenario import Scenario


def recover_sweep_arguments(
    result: xr.DataArray | xr.Dataset, attributes: Any
) -> tuple[Scenario, dict[str, Any]]:
    """The base case and the axes of a sweep, or of a selection from one.

    `attributes` are those of the whole dataset, which a single variable does not carry.
    """
    distributions = json.loads(attributes.get("defect_laws", "{}"))
    ties = json.loads(attributes.get("ties", "{}"))
    inputs = [str(name) for name in result.coords if name in (*INPUTS, DEFECT.name)]

    def values_of(name: str) -> Any:
        """A coordinate's value or values, with distributions in place of their labels."""
        values = result[name].values.tolist()
        if name != DEFECT.name:
            return values
        if isinstance(values, str):
            return distributions[values]
        return [distributions[label] for label in values]

    axes: dict[str, Any] = {}
    for dim in map(str, result.dims):
        if dim == DEFECT.name:
            labels = result[dim].values.tolist()
            axes[dim] = dict(zip(labels, values_of(dim), strict=True))
        elif dim in inputs:
            axes[dim] = result[dim].values
        else:  # a table of cases
            paired = [name for name in inputs if result[name].dims == (dim,) and name not in ties]
            axes[dim] = {name: values_of(name) for name in (dim, *paired)}

    # A selection of one value along a dimension leaves its inputs as scalar coordinates.
    held_inputs = [name for name in inputs if result[name].ndim == 0]
    for name, tie in ties.items():
        if "of" in tie:
            axes[name] = tie
        elif name not in held_inputs:
            raise InputError(
                f"{name} was tied by a Python function, which a sweep cannot keep. Pass "
                "sa.Study(base, sweep=axes) in its place."
            )
    held_values = {name: values_of(name) for name in held_inputs}
    base = Scenario.from_dict(json.loads(attributes["scenario"]))
    return base.replace(**held_values), axes
