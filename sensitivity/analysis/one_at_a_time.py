"""The table of outputs as each input in turn changes by set percentages."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import result_variable, text_variable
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
    """Change one input at a time by each of several percentages, and tabulate the outputs.

    Args:
        parameters: The inputs to change; by default, all.
        output: One output or several; by default the saving. The spider plot draws the first.
        changes: The changes, in percent. An input that counts is rounded to the nearest whole
            number, with halves away from the base value.
        tied: Inputs that follow others, each given as a function of those others.

    Returns:
        A dataset over `parameter` and `change`. `value` is the input's value, or NaN if that
        would not be valid. Each output is there under its name, NaN where it is infeasible,
        and as `<name>_change`, its change in percent of the size of its base value.
    """
    model = as_model(base).with_tolerated_errors(DOMAIN_ERRORS, is_quiet=False)
    response = Response(model, output, tied=tied, varied=parameters)
    base_inputs = response.select_inputs(parameters)
    percents = _read_percents(changes)
    base_output = response.base_output()
    outputs = response.outputs

    input_table = np.array([_changed_values(response, name, percents) for name in base_inputs])
    is_invalid = np.isnan(input_table)
    results_by_input = []
    for (name, base_value), row in zip(base_inputs.items(), input_table, strict=True):
        valid_row = np.where(np.isnan(row), base_value, row)
        results_by_input.append(response.evaluate({name: valid_row}, outputs))

    base_values = np.array(list(base_inputs.values()), float)
    variables = {
        "base": result_variable("parameter", base_values, "Input's base value"),
        "value": result_variable(_DIMS, input_table, "Input's value"),
    }
    for name, (at_base, noise) in zip(outputs, response.evaluate_each_with_noise({}), strict=True):
        if name in (*variables, *_DIMS):
            raise InputError(f"The result already has a variable {name!r}. Rename that output.")
        table = np.where(is_invalid, np.nan, [results[name] for results in results_by_input])
        base_size = abs(at_base) if abs(at_base) > noise else math.nan
        percent_change = 100 * (table - at_base) / base_size
        quantity = response.quantity(name)
        variables[name] = result_variable(_DIMS, table, quantity.label, quantity)
        variables[f"{name}_change"] = result_variable(
            _DIMS, percent_change, f"{quantity.label}: change in percent"
        )

    coordinates = {
        "parameter": text_variable("parameter", base_inputs),
        "change": result_variable("change", percents, "Change of the input in percent"),
    }
    return xr.Dataset(variables, coordinates, response.attributes() | {"base_value": base_output})


def _read_percents(changes: object) -> Floats:
    """The distinct percentages in `changes`, ascending."""
    percents = FINITE.check("changes", list(changes) if isinstance(changes, Iterable) else changes)
    if percents.ndim != 1 or not percents.size:
        raise InputError(f"changes is {changes!r:.60}, but must list percentages, as in [-10, 10].")
    return np.unique(percents)


def _changed_values(response: Response, name: str, percents: Floats) -> Floats:
    """An input's value after each change, or NaN where that would not be valid."""
    base_value = response.base_values[name]
    least, most = response.bounds(name)
    size = abs(base_value) if math.isfinite(base_value) else 0
    steps = size * percents / 100
    if response.valid_range(name).whole:
        steps = np.trunc(steps + np.copysign(0.5, steps))  # halves are rounded away from 0
    values = base_value + steps
    return np.where((least <= values) & (values <= most), values, np.nan)
