"""Turns each kind of table that the given-data methods accept into a DataFrame."""

import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.risk.draws import draws, model_attributes
from sensitivity.errors import InputError
from sensitivity.formatting import format_count
from sensitivity.memory import check_memory
from sensitivity.model.alignment import align_by_index

_BYTES_PER_CELL = 24


def as_frame(table: Any) -> pd.DataFrame:
    """A frame with a row for each run. If the inputs are known, `attrs["inputs"]` names them."""
    if isinstance(table, xr.Dataset):
        frame = _frame_of_draws(table) if "draw" in table.dims else _frame_of_sweep(table)
    elif isinstance(table, pd.DataFrame):
        frame = table
    elif isinstance(table, Mapping) and len(set(map(_column_shape, table.values()))) == 1:
        frame = _frame_of_columns(table)
    else:
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, a sweep, or the result of sa.propagate. Read a file with "
            "pandas.read_csv."
        )
    if len(frame) < 2:
        raise InputError(f"The table has {format_count(len(frame), 'row')}. Give it more runs.")
    return frame


def _column_shape(column: Any) -> tuple[int, ...]:
    """The shape of a column. Named dimensions may come in any order, so theirs is sorted."""
    return tuple(sorted(column.shape)) if isinstance(column, xr.DataArray) else np.shape(column)


def _frame_of_columns(table: Mapping[Any, Any]) -> pd.DataFrame:
    columns, index = align_by_index(table)
    frame = pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})
    if index is not None and index.nlevels == 1:  # `find_region` pairs its cases by this index too
        frame.index = index.rename(None)
    return frame


def _frame_of_draws(risk: xr.Dataset) -> pd.DataFrame:
    frame = draws(risk)
    if "is_infeasible" in risk and "is_infeasible" not in frame:
        frame["is_infeasible"] = risk["is_infeasible"].to_series()
    return frame


def _frame_of_sweep(sweep: xr.Dataset) -> pd.DataFrame:
    """A row for each point of a sweep, or of any other dataset."""
    point_count = math.prod(sweep.sizes.values())
    check_memory(
        _BYTES_PER_CELL * point_count * len(sweep.variables),
        f"A table of {point_count:,} points",
        "Select a part of the sweep, or sample its inputs with sa.propagate.",
    )
    if not sweep.sizes:
        return pd.DataFrame()
    frame = sweep.to_dataframe()
    frame.attrs = model_attributes(sweep)
    # The dimensions are the inputs, unless a foreign dataset has only one, which may count runs.
    is_our_sweep = bool(frame.attrs)
    if is_our_sweep or len(sweep.sizes) > 1:
        frame.attrs["inputs"] = json.dumps(list(map(str, sweep.sizes)))
    return frame
