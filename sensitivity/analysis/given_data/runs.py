"""A table of runs that exist already, and which of its columns are inputs."""

import json
import math
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import NDArray

from sensitivity.analysis.risk.draws import OF_THE_MODEL, draws
from sensitivity.errors import InputError, as_names, check_choice, warn
from sensitivity.formatting import counted, first_few
from sensitivity.memory import check_memory
from sensitivity.model.alignment import align_by_index
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import INPUTS, find_name
from sensitivity.model_kinds import labels_of
from sensitivity.values import Floats

_MOST_CATEGORIES = 50
_SAVED_INDEX = "Unnamed: 0"  # as pandas reads back its own row numbers
# What `draws` and the plans of a table hold beside the model's outputs.
_RESULTS = (
    "regret", "robust_regret", "is_infeasible", "policy", "reason", "cycle_days", "cost_today",
    "recommended_lot_size", "recommended_installments", "recommended_cost", "items_delivered",
    "saving_against_today", "saving_without_early", "lot_size_without_early",
)  # fmt: skip


@dataclass(frozen=True)
class Input:
    """A column as numbers. Those of a column of labels count its `categories`."""

    values: Floats
    categories: tuple[str, ...] = ()

    def of(self, rows: NDArray[Any]) -> "Input":
        return Input(self.values[rows], self.categories)

    @cached_property
    def codes(self) -> NDArray[np.intp]:
        return coded(self.values)


def coded(values: NDArray[Any]) -> NDArray[np.intp]:
    """Equal values get the same number, counting from 0 as they first appear."""
    return np.asarray(pd.factorize(values)[0], np.intp)


class Runs:
    """From a DataFrame, a mapping of columns, a sweep, or the result of `propagate`."""

    def __init__(self, table: object) -> None:
        self.frame = frame = _as_frame(table)
        self._columns = {str(name): frame.iloc[:, at] for at, name in enumerate(frame.columns)}
        if len(self._columns) < frame.shape[1]:
            twice = next(n for n in self._columns if list(map(str, frame.columns)).count(n) > 1)
            raise InputError(f"The table has the column {twice!r} twice. Rename or remove one.")
        self._levels = {
            str(name): frame.index.get_level_values(name).to_series(index=frame.index)
            for name in frame.index.names
            if name is not None and str(name) not in self._columns
        }
        self.attributes = {key: frame.attrs[key] for key in OF_THE_MODEL if key in frame.attrs}
        if not (self.attributes or self._is_built_in()):
            self.attributes = {"function": ""}  # so that a column "demand" gets no unit of ours
        self.words = labels_of(self.attributes).in_sentence
        # A sweep, or the draws of `propagate`, as long as no run has been repeated since.
        is_whole = isinstance(table, xr.Dataset) or frame.index.name == "draw"
        self.is_our_design = is_whole and "inputs" in frame.attrs and frame.index.is_unique
        # To a planner, a run is one of production.
        self.noun = "draw" if frame.index.name == "draw" else "run"

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: object) -> bool:
        return name in self._columns or name in self._levels

    def column(self, name: object) -> pd.Series:
        known = self._levels | self._columns
        return known[check_choice("column", self._spelled(str(name)), known)]

    def numbers(self, name: str) -> Floats:
        """NaN where a cell is empty or infinite."""
        if (values := _as_numbers(column := self.column(name))) is None:
            raise InputError(
                f"{name} holds {_first_text(column)!r:.60}, but must be numeric. "
                "Correct that cell, or name another column."
            )
        return np.where(np.isfinite(values), values, np.nan)

    def inputs(self, given: str | Iterable[str] | None, but: Collection[str]) -> dict[str, Input]:
        """The named columns; by default all that vary and are neither `but` nor results."""
        if given is not None:
            found = {n: self._input(n) for n in map(self._spelled, as_names("inputs", given))}
        else:
            found = {name: self._input(name) for name in self._likely_inputs(but)}
            found = {name: each for name, each in found.items() if np.ptp(each.values)}
        if not found:
            raise InputError("No input varies in this table. Name its inputs with inputs=[...].")
        return found

    def _spelled(self, name: str) -> str:
        """The built-in model's inputs answer to their symbols too."""
        return name if name in self or "function" in self.attributes else find_name(name) or name

    def _is_built_in(self) -> bool:
        return any(name in self for name in OUTPUTS if name.endswith(("_n", "_n_plus_1")))

    def _likely_inputs(self, but: Collection[str]) -> list[str]:
        if "inputs" in self.frame.attrs:
            stated = [name for name in json.loads(self.frame.attrs["inputs"]) if name in self]
            if stated:
                return stated
        is_crossed = self.frame.index.nlevels > 1
        names = [name for name in self._levels if is_crossed or name in INPUTS]
        names += [name for name in self._columns if name not in (*but, _SAVED_INDEX)]
        results = [name for name in names if name in (*OUTPUTS, *_RESULTS)]
        if "function" in self.attributes and "policy" in results:  # in other simulators, an input
            results.remove("policy")
        unfit = [n for n in names if n not in results and self._is_no_input(self.column(n))]
        for why, left_out in {
            "have the names of results": results * ("function" in self.attributes),
            "hold empty cells, or too many different texts or dates": unfit,
        }.items():
            if left_out:
                warn(
                    f"Not taken as inputs, since they {why}: {first_few(left_out, len(left_out))}. To "
                    "choose the inputs, give inputs=[...]."
                )
        return [name for name in names if name not in (*results, *unfit)]

    @staticmethod
    def _is_no_input(column: pd.Series) -> bool:
        if column.isna().any():
            return True
        return _as_numbers(column) is None and column.nunique() > min(
            _MOST_CATEGORIES, len(column) / 2
        )

    def _input(self, name: str) -> Input:
        values = _as_numbers(column := self.column(name))
        unusable = column.isna().to_numpy() if values is None else ~np.isfinite(values)
        if unusable.any():
            raise InputError(
                f"The input {name} is empty or infinite in {counted(unusable.sum(), 'row')}, first "
                f"in row {column.index[unusable.argmax()]}. Fill or drop those rows."
            )
        if values is not None and column.dtype.kind != "b":
            return Input(values)
        codes, labels = pd.factorize(column.astype(str), sort=True)
        if len(labels) > _MOST_CATEGORIES:
            raise InputError(
                f"The input {name} holds {len(labels):,} different texts, such as "
                f"{_first_text(column)!r:.60}, but may have at most {_MOST_CATEGORIES}. Make it "
                "numeric, or leave it out."
            )
        return Input(codes.astype(np.float64), tuple(labels))


def _as_numbers(column: pd.Series) -> Floats | None:
    if (column := column.infer_objects()).dtype.kind not in "biuf":
        return None
    return np.asarray(column.to_numpy(np.float64, na_value=np.nan))


def _first_text(column: pd.Series) -> object:
    """One that is no number, if there is any."""
    filled = column.dropna().astype(str)
    return next(iter([*filled[pd.to_numeric(filled, errors="coerce").isna()][:1], *filled[:1]]), "")


def _as_frame(table: Any) -> pd.DataFrame:
    if isinstance(table, xr.Dataset):
        frame = _draws(table) if "draw" in table.dims else _points(table)
    elif isinstance(table, pd.DataFrame):
        frame = table
    elif isinstance(table, Mapping) and len({_shape(each) for each in table.values()}) == 1:
        columns, index = align_by_index(table)
        frame = pd.DataFrame({name: np.ravel(each) for name, each in columns.items()})
        if index is not None and index.nlevels == 1:  # so that `cases` is paired by it too
            frame.index = index.rename(None)
    else:
        raise InputError(
            f"The table is a {type(table).__name__}, but must be a DataFrame, a mapping from names "
            "to lists of one length, a sweep, or the result of sa.propagate. Read a file with "
            "pandas.read_csv."
        )
    if len(frame) < 2:
        raise InputError(f"The table has {counted(len(frame), 'row')}. Give it more runs.")
    return frame


def _shape(column: Any) -> tuple[int, ...]:
    """Named dimensions may come in any order."""
    return tuple(sorted(column.shape)) if isinstance(column, xr.DataArray) else np.shape(column)


def _draws(risk: xr.Dataset) -> pd.DataFrame:
    frame = draws(risk)
    if "is_infeasible" in risk and "is_infeasible" not in frame:
        frame["is_infeasible"] = risk["is_infeasible"].to_series()
    return frame


def _points(sweep: xr.Dataset) -> pd.DataFrame:
    """A row for each point. Several dimensions, or one of a sweep of ours, are the inputs."""
    size = math.prod(sweep.sizes.values())
    check_memory(
        24 * size * len(sweep.variables),
        f"A table of {size:,} points",
        "Select a part of the sweep, or sample its inputs with sa.propagate.",
    )
    if not sweep.sizes:
        return pd.DataFrame()
    frame = sweep.to_dataframe()
    frame.attrs = {key: sweep.attrs[key] for key in OF_THE_MODEL if key in sweep.attrs}
    if frame.attrs or len(sweep.sizes) > 1:
        frame.attrs["inputs"] = json.dumps(list(map(str, sweep.sizes)))
    return frame
