"""Checks the result that a chart is given, and picks the output to draw."""

import xarray as xr

from sensitivity.errors import InputError, check_choice


def check_result(result: object, method: str, variable: str) -> None:
    """Refuse anything but the result of `method`, which is recognised by one of its variables."""
    if not isinstance(result, xr.Dataset) or variable not in result:
        raise InputError(f"This figure needs the result of sa.{method}, which holds {variable!r}.")
    if "parameter" in result.coords and "parameter" not in result.dims:
        raise InputError("This figure needs a list of inputs, as in .sel(parameter=['demand']).")


def select_output(result: xr.Dataset, output: str | None = None) -> xr.Dataset:
    """Cut a result of several outputs down to one, by default the first.

    What is returned looks like the result of an analysis of that output alone.
    """
    if "output" not in result.coords:
        only_output = result.attrs.get("output", "")
        check_choice("output", output or only_output, [only_output])
        return result

    outputs = result["output"].values.ravel().tolist()
    name = check_choice("output", output or outputs[0], outputs)
    if "output" in result.dims:
        result = result.isel(output=outputs.index(name))
    # A result of one output keeps its single numbers as attributes.
    scalars = {
        str(key): variable.values.tolist() for key, variable in result.items() if variable.ndim == 0
    }
    return result.drop_vars("output").assign_attrs(scalars | {"output": name})
