"""The sample of `propagate` as a table."""

import json

import pandas as pd
import xarray as xr

from sensitivity.errors import InputError

_STATISTICS = ("win_chance", "infeasible_share", "robust_lot_size", "base_value", "mean", "std")


def draws(risk: xr.Dataset) -> pd.DataFrame:
    """One row for each draw of `propagate`, and a column for each input and output.

    It holds the draws that remain after a selection, by `isel` or by `where`. The dataset's own
    `to_dataframe` would cross the draws with every other dimension.
    """
    if not (isinstance(risk, xr.Dataset) and "draw" in risk.dims):
        raise InputError(f"draws needs the result of sa.propagate, not this {type(risk).__name__}.")
    inputs = [name for key in ("inputs", "ties") for name in json.loads(risk.attrs.get(key, "{}"))]
    outputs = risk["output"].values.ravel().tolist() if "output" in risk.coords else []
    # `where` spreads the statistics along the draws too.
    added = [str(n) for n, each in risk.items() if each.dims == ("draw",) and n not in _STATISTICS]
    names = [name for name in dict.fromkeys([*inputs, *outputs, *added]) if name in added]
    table = pd.DataFrame({name: risk[name].to_numpy() for name in names}, risk.get_index("draw"))
    return table.dropna(how="all", subset=[name for name in inputs if name in names] or names)
