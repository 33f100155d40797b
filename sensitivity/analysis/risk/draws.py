"""The sample of `propagate` as a table."""

import json

import pandas as pd
import xarray as xr

from sensitivity.errors import InputError

# The result's own variables, for any model and for the built-in one.
_RESERVED = (
    "base_value", "draw", "infeasible_share", "is_infeasible", "mean", "output", "parameter",
    "quantile", "quantiles", "responsibility", "std",
)  # fmt: skip
_OF_A_PLAN = "win_chance", "robust_lot_size"
OF_THE_MODEL = "scenario", "function", "labels"  # the attributes that label a result


def drawn_name(name: str) -> str:
    """The variable that holds the draws of an input or an output."""
    return f"drawn_{name}" if name in _RESERVED else name


def draws(risk: xr.Dataset) -> pd.DataFrame:
    """One row for each draw of `propagate`, and a column for each input and output.

    It holds the draws that remain after a selection, by `isel` or by `where`. The dataset's own
    `to_dataframe` would cross the draws with every other dimension.
    """
    if not (isinstance(risk, xr.Dataset) and "draw" in risk.dims):
        raise InputError(f"draws needs the result of sa.propagate, not this {type(risk).__name__}.")
    inputs = [name for key in ("inputs", "ties") for name in json.loads(risk.attrs.get(key, "{}"))]
    outputs = risk["output"].values.ravel().tolist() if "output" in risk.coords else []
    statistics = _RESERVED + _OF_A_PLAN * ("scenario" in risk.attrs)  # `where` gives them draws
    names = dict.fromkeys([*inputs, *outputs])
    names |= dict.fromkeys(n for n in risk if n not in (*statistics, *map(drawn_name, names)))
    held = {name: risk.get(drawn_name(name)) for name in names}
    columns = {n: v.values for n, v in held.items() if v is not None and v.dims == ("draw",)}
    table = pd.DataFrame(columns, risk.get_index("draw"))
    table.attrs = {key: risk.attrs[key] for key in (*OF_THE_MODEL, "inputs") if key in risk.attrs}
    return table.dropna(how="all", subset=[name for name in inputs if name in table] or None)
