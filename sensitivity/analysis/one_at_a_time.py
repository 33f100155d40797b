"""The table of outputs as each input in turn changes by set percentages."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import names, variable
from sensitivity.errors import InputError
from sensitivity.model.interface import DOMAIN_ERRORS, Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import FINITE, Floats

_DIMS = ("parameter", "change")


def one_at_a_time(
    base: Base,
    parameters: str | Iterable[str] | None = None,
    *,
    output: str | Sequence[str] | None = None,
    changes: Iterable[float] = range(-50, 51, 10),
    tied: Values | None = None,
) -> xr.Dataset:
    """Change each input alone, by each of some percentages.

    Args:
        parameters: The inputs to change; by default, all.
        output: One output or several; by default the saving. The spider plot draws the first.
        changes: In percent. A whole number is rounded to the nearest, halves away from the base.
        tied: Inputs that follow others, each as a function of those.

    Returns:
        A dataset over `parameter` and `change`. `value` is the input's value, or NaN if that
        would not be valid. Each output is there under its name, NaN where it is infeasible,
        and as `<name>_change`, its change in percent of the size of its base value.
    """
    model = as_model(base).tolerating(DOMAIN_ERRORS, is_quiet=False)
    response = Response(model, output, tied=tied, among=parameters)
    point = response.chosen(parameters)
    percents = FINITE.check("changes", list(changes) if isinstance(changes, Iterable) else changes)
    if percents.ndim != 1 or not percents.size:
        raise InputError(f"changes is {changes!r:.60}, but must list percentages, as in [-10, 10].")
    percents = np.unique(percents)
    base_value, outputs = response.base_value(), response.outputs

    values = np.array([_changed(response, name, percents) for name in point])
    rows = [
        response.evaluate({name: np.where(np.isnan(row), today, row)}, outputs)
        for (name, today), row in zip(point.items(), values, strict=True)
    ]
    variables = {
        "base": variable("parameter", np.array(list(point.values()), float), "Input's base value"),
        "value": variable(_DIMS, values, "Input's value"),
    }
    for name, today_and_noise in zip(outputs, response.with_noises({}), strict=True):
        table = np.where(np.isnan(values), np.nan, [row[name] for row in rows])
        today, noise = today_and_noise
        relative = 100 * (table - today) / (abs(today) if abs(today) > noise else math.nan)
        label = response.quantity(name).label
        if name in (*variables, *_DIMS):
            raise InputError(f"The result already has a variable {name!r}. Rename that output.")
        variables[name] = variable(_DIMS, table, label, response.quantity(name))
        variables[f"{name}_change"] = variable(_DIMS, relative, f"{label}: change in percent")
    coordinates = {
        "parameter": names("parameter", point),
        "change": variable("change", percents, "Change of the input in percent"),
    }
    return xr.Dataset(variables, coordinates, response.attributes() | {"base_value": base_value})


def _changed(response: Response, name: str, percents: Floats) -> Floats:
    today, (least, most) = response.base_values[name], response.bounds(name)
    steps = (abs(today) if math.isfinite(today) else 0) * percents / 100
    if response.valid_range(name).whole:
        steps = np.trunc(steps + np.copysign(0.5, steps))
    values = today + steps
    return np.where((least <= values) & (values <= most), values, np.nan)
