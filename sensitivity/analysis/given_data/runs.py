"""A table of runs that exist already, and which of its columns are inputs."""

import json
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.given_data.column_names import choose_naming
from sensitivity.analysis.given_data.columns import InputColumn, InputColumns
from sensitivity.analysis.given_data.frames import as_frame
from sensitivity.analysis.risk.draws import model_attributes
from sensitivity.errors import InputError, as_names, check_choice, warn
from sensitivity.formatting import format_count, format_first_few
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model_kinds import labels_of
from sensitivity.values import Floats

_MOST_CATEGORIES = 50
_SAVED_INDEX = "Unnamed: 0"  # the name under which pandas reads back its own row numbers


class RunTable:
    """A user's table with a row for each run. The named levels of its index count as columns.

    It can be made from a DataFrame, a mapping of columns, a sweep, or the result of `propagate`.

    Attributes:
        attributes: What a result must record of the table's model.
        in_sentence: Gives a column's label, for the middle of a sentence.
        holds_draws: Whether the rows are draws of `propagate`.
        has_independent_runs: Whether the table is a sweep or a sample of `propagate` in which no
            run has been repeated since. Its runs are then known to form no clusters.
    """

    def __init__(self, table: object) -> None:
        frame = as_frame(table)
        self.frame = frame
        self._columns = _columns_by_name(frame)
        self._index_levels = {
            str(name): frame.index.get_level_values(name).to_series(index=frame.index)
            for name in frame.index.names
            if name is not None and str(name) not in self._columns
        }
        self._naming = choose_naming(model_attributes(frame), self)
        self.attributes = self._naming.attributes
        self.in_sentence = labels_of(self.attributes).in_sentence
        self.holds_draws = frame.index.name == "draw"
        is_sweep_or_sample = isinstance(table, xr.Dataset) or self.holds_draws
        self.has_independent_runs = (
            is_sweep_or_sample and "inputs" in frame.attrs and frame.index.is_unique
        )

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: object) -> bool:
        return name in self._columns or name in self._index_levels

    @property
    def row_noun(self) -> str:
        """What a sentence calls a row. A planner would take "run" for a run of production."""
        return "draw" if self.holds_draws else "run"

    def column(self, name: object) -> pd.Series:
        columns = self._index_levels | self._columns
        return columns[check_choice("column", self._resolve(str(name)), columns)]

    def read_output(self, name: str) -> Floats:
        """Read a numeric column, with NaN where a cell is empty or infinite."""
        column = self.column(name)
        values = _as_numbers(column)
        if values is None:
            raise InputError(
                f"{name} holds {_example_text(column)!r:.60}, but must be numeric. "
                "Correct that cell, or name another column."
            )
        return np.where(np.isfinite(values), values, np.nan)

    def read_inputs(self, given: str | Iterable[str] | None, output: str) -> InputColumns:
        """Read the named inputs. By default, read every column that varies and looks like one.

        `output` names the column that is to be explained, which is no input by default.
        """
        if given is None:
            guessed = {name: self._read_input(name) for name in self._guess_inputs(output)}
            inputs = {name: column for name, column in guessed.items() if np.ptp(column.values)}
        else:
            names = map(self._resolve, as_names("inputs", given))
            inputs = {name: self._read_input(name) for name in names}
        if not inputs:
            raise InputError("No input varies in this table. Name its inputs with inputs=[...].")
        return inputs

    def _resolve(self, spelling: str) -> str:
        return spelling if spelling in self else self._naming.resolve(spelling)

    def _guess_inputs(self, output: str) -> list[str]:
        """The inputs that the table records, or else all columns that can be inputs."""
        recorded = json.loads(self.frame.attrs.get("inputs", "[]"))
        if present := [name for name in recorded if name in self]:
            return present

        # An index with a single level mostly just numbers the rows.
        is_multi_index = self.frame.index.nlevels > 1
        candidates = [name for name in self._index_levels if is_multi_index or name in INPUTS]
        candidates += [name for name in self._columns if name not in (output, _SAVED_INDEX)]
        results = []
        unusable = []
        inputs = []
        for name in candidates:
            if name in self._naming.result_names:
                results.append(name)
            elif _can_be_input(self.column(name)):
                inputs.append(name)
            else:
                unusable.append(name)
        _warn_of_skipped(self._naming.uncertain_results(results), "have the names of results")
        _warn_of_skipped(unusable, "hold empty cells, or too many different texts or dates")
        return inputs

    def _read_input(self, name: str) -> InputColumn:
        column = self.column(name)
        values = _as_numbers(column)
        is_unusable = column.isna().to_numpy() if values is None else ~np.isfinite(values)
        if is_unusable.any():
            raise InputError(
                f"The input {name} is empty or infinite in "
                f"{format_count(is_unusable.sum(), 'row')}, first in row "
                f"{column.index[is_unusable.argmax()]}. Fill or drop those rows."
            )
        is_switch = column.dtype.kind == "b"
        if values is not None and not is_switch:
            return InputColumn(values)
        positions, categories = pd.factorize(column.astype(str), sort=True)
        if len(categories) > _MOST_CATEGORIES:
            raise InputError(
                f"The input {name} holds {len(categories):,} different texts, such as "
                f"{_example_text(column)!r:.60}, but may have at most {_MOST_CATEGORIES}. Make it "
                "numeric, or leave it out."
            )
        return InputColumn(positions.astype(np.float64), tuple(categories))


def _columns_by_name(frame: pd.DataFrame) -> dict[str, pd.Series]:
    names = list(map(str, frame.columns))
    if len(set(names)) < len(names):
        repeated = next(name for name in names if names.count(name) > 1)
        raise InputError(f"The table has the column {repeated!r} twice. Rename or remove one.")
    return {name: frame.iloc[:, position] for position, name in enumerate(names)}


def _can_be_input(column: pd.Series) -> bool:
    """Whether a column is full, and holds either numbers or a few labels that recur."""
    if column.isna().any():
        return False
    if _as_numbers(column) is not None:
        return True
    return bool(column.nunique() <= min(_MOST_CATEGORIES, len(column) / 2))


def _warn_of_skipped(names: Sequence[str], reason: str) -> None:
    if names:
        warn(
            f"Not taken as inputs, since they {reason}: {format_first_few(names, len(names))}. To "
            "choose the inputs, give inputs=[...]."
        )


def _as_numbers(column: pd.Series) -> Floats | None:
    """A column as floats, or None if it holds anything but numbers and truth values."""
    column = column.infer_objects()
    if column.dtype.kind not in "biuf":
        return None
    return np.asarray(column.to_numpy(np.float64, na_value=np.nan))


def _example_text(column: pd.Series) -> object:
    """A cell to show in a message: the first that is no number, or else the first of all."""
    texts = column.dropna().astype(str)
    non_numeric = texts[pd.to_numeric(texts, errors="coerce").isna()]
    examples = non_numeric if len(non_numeric) else texts
    return next(iter(examples), "")
