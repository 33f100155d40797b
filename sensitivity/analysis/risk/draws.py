"""The sample of `propagate` as a table."""

import json
from collections.abc import Hashable
from typing import Any

import pandas as pd
import xarray as xr

from sensitivity.errors import InputError

# The names that the result of `propagate` needs for itself, whatever the model.
_RESERVED_NAMES = (
    "base_value", "draw", "infeasible_share", "is_infeasible", "mean", "output", "parameter",
    "quantile", "quantiles", "responsibility", "std",
)  # fmt: skip
# The single numbers that a comparison of policies adds to the result.
_COMPARISON_SUMMARIES = "win_chance", "robust_lot_size"
# The attributes from which a result's model, and so its labels, can be told.
_MODEL_ATTRIBUTES = "scenario", "function", "labels"


def draws(risk: xr.Dataset) -> pd.DataFrame:
    """A table with one row for each draw of `propagate`, and a column for each input and output.

    It holds the draws that remain after a selection, by `isel` or by `where`. The dataset's own
    `to_dataframe` would cross the draws with every other dimension.
    """
    if not (isinstance(risk, xr.Dataset) and "draw" in risk.dims):
        raise InputError(f"draws needs the result of sa.propagate, not this {type(risk).__name__}.")
    inputs = [name for key in ("inputs", "ties") for name in json.loads(risk.attrs.get(key, "{}"))]
    columns = {}
    for name in _column_names(risk, inputs):
        values = risk.get(draws_variable_name(name))
        if values is not None and values.dims == ("draw",):
            columns[name] = values.values
    table = pd.DataFrame(columns, risk.get_index("draw"))
    table.attrs = model_attributes(risk)
    if "inputs" in risk.attrs:
        table.attrs["inputs"] = risk.attrs["inputs"]
    # `where` does not drop the draws that it deselects, but fills them with NaN.
    input_columns = [name for name in inputs if name in table]
    return table.dropna(how="all", subset=input_columns or None)


def draws_variable_name(name: str) -> str:
    """The variable that holds the draws of an input or an output."""
    return f"drawn_{name}" if name in _RESERVED_NAMES else name


def model_attributes(result: xr.Dataset | pd.DataFrame) -> dict[Hashable, Any]:
    """The attributes that a table of runs must keep, so that its columns can be labelled."""
    return {key: result.attrs[key] for key in _MODEL_ATTRIBUTES if key in result.attrs}


def _column_names(risk: xr.Dataset, inputs: list[str]) -> list[Any]:
    """The inputs, the outputs, and any other variable that is no summary of the draws."""
    outputs = risk["output"].values.ravel().tolist() if "output" in risk.coords else []
    listed_names = [*inputs, *outputs]
    # A summary cannot be told by its dimensions, since `where` spreads it along `draw` too.
    skipped = {*_RESERVED_NAMES, *map(draws_variable_name, listed_names)}
    if "policy" in risk.attrs:  # every comparison of policies records the one that it chose
        skipped.update(_COMPARISON_SUMMARIES)
    other_names = [name for name in risk if name not in skipped]
    return list(dict.fromkeys([*listed_names, *other_names]))
