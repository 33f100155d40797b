"""Reads one axis of a grid: an input's values, whole defect distributions, or a table of cases."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence, Set, Sized, ValuesView
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.engine.axis_ranges import (
    AXIS_RANGE_KEYS,
    MOST_AXIS_VALUES,
    axis_around,
    axis_between,
    check_axis_length,
)
from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_list
from sensitivity.model.alignment import align_by_index
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution
from sensitivity.model.interface import Model
from sensitivity.values import ValidRange


@dataclass(frozen=True)
class Axis:
    """One dimension of a grid, and the inputs that vary along it.

    Attributes:
        coordinate: The dimension's values, or the labels of a table's cases.
        columns: The values of each input. Only a table of cases has more than one column.
        distributions: The distribution for each label in the column `defect`, if there is one.
    """

    coordinate: NDArray[Any]
    columns: Mapping[str, NDArray[Any]]
    distributions: Mapping[str, Distribution] = field(default_factory=dict)

    def as_sweep_argument(self, dim: str, indices: Any) -> Any:
        """The part of this axis at some indices, in the form that `sweep` takes under `dim`."""
        columns: dict[str, Any] = {name: column[indices] for name, column in self.columns.items()}
        is_single_input = dim in columns
        if self.distributions:
            labels = columns["defect"]
            distributions = [self.distributions[label] for label in labels]
            if is_single_input:
                return dict(zip(labels, distributions, strict=True))
            columns["defect"] = distributions
        if is_single_input:
            return columns[dim]
        return {dim: self.coordinate[indices], **columns}


def is_case_table(given: object) -> bool:
    """Whether an axis has the form of a table of cases, rather than of values, a range or a tie.

    Ask only about an axis whose name is not an input's, since the axis `defect` is a mapping too.
    """
    if isinstance(given, Mapping):
        keys_of_ties_and_ranges = {"of", *AXIS_RANGE_KEYS}
        return keys_of_ties_and_ranges.isdisjoint(given)
    return hasattr(given, "columns")


def axes_by_input_name(model: Model, axes: Mapping[str, Any]) -> dict[str, Any]:
    """The axes under their inputs' own names, in place of symbols. A table keeps its name."""
    if not isinstance(axes, Mapping):
        return model.with_input_names(axes)  # which refuses it
    table_names = [
        name
        for name, given in axes.items()
        if isinstance(name, str) and is_case_table(given) and not model.is_input(name)
    ]
    # This call only refuses an input that is given twice, under two spellings.
    model.with_input_names({name: None for name in axes if name not in table_names})
    return {
        name if name in table_names else model.input_name(name): given
        for name, given in axes.items()
    }


def read_axis(model: Model, name: str, given: Any) -> Axis:
    """Read the axis of a single input."""
    if name == model.distribution_input:
        distributions = _read_labelled_distributions(given)
        labels = np.array(list(distributions), object)
        return Axis(labels, {name: labels}, distributions)
    if hasattr(given, "columns"):
        raise InputError(
            f"A table of cases stands under {name}, which is an input. Name its dimension "
            "otherwise, as in {'case': table}."
        )

    given = _listed_if_iterator(given)
    categories = model.categories(name, given)
    if categories is not None:
        for category, count in Counter(categories.tolist()).items():
            if count > 1:
                raise InputError(f"The axis {name} holds {category!r} twice. List each value once.")
        return Axis(categories, {name: categories})

    given = model.read_values(name, given)
    if isinstance(given, Mapping):
        given = _read_range(model, name, given)
    values = read_distinct_numbers(name, given, model.valid_range(name), model.keeps_integers)
    return Axis(values, {name: values})


def read_distinct_numbers(
    name: str, given: Any, valid: ValidRange, keeps_integers: bool = False
) -> NDArray[Any]:
    """Read the numbers of an axis, and refuse one that is listed twice."""
    values = _read_numbers(name, given, valid, keeps_integers)
    is_ascending = (values[1:] > values[:-1]).all()
    ordered = values if is_ascending else np.sort(values)
    repeated = ordered[1:][ordered[1:] == ordered[:-1]]
    if repeated.size:
        raise InputError(f"The axis {name} holds {repeated[0]:.12g} twice. List each value once.")
    return values


def read_case_table(model: Model, dim: str, table: Any) -> Axis:
    """Read a table of cases, whose columns are inputs that vary together along one dimension.

    A column named like the dimension labels the cases. Without one, the table's index does, and
    without an index the cases are numbered.
    """
    table = _as_table(model, dim, table)
    try:
        inputs = model.with_input_names({name: table[name] for name in table if name != dim})
    except InputError as error:
        raise InputError(
            f"In the table {dim}: {error} A column of labels must be its index, or be named {dim}."
        ) from None

    columns: dict[str, NDArray[Any]] = {}
    distributions: dict[str, Distribution] = {}
    for name, given in inputs.items():
        if name == model.distribution_input:
            columns[name], distributions = _read_distribution_column(dim, given)
        else:
            columns[name] = _read_column(model, name, given)

    if dim in table:
        labels = table[dim]
    elif getattr(table, "index", None) is not None:
        labels = table.index
    else:
        labels = range(max(map(len, columns.values()), default=0))
    _check_column_lengths(dim, columns, labels)
    return Axis(_read_case_labels(dim, labels), columns, distributions)


def _as_table(model: Model, dim: str, table: Any) -> Any:
    """A data frame or a mapping of aligned columns, from any kind of table that a user may give."""
    if hasattr(table, "to_dataframe"):
        table = table.to_dataframe()
    if hasattr(table, "columns") and len(set(table.columns)) < len(table.columns):
        raise InputError(f"The table {dim} has two columns of one name. Remove one.")
    if isinstance(table, Mapping):
        table, _ = align_by_index(table)
    index = getattr(table, "index", None)
    for name in getattr(index, "names", ()):
        if model.is_input(name):
            raise InputError(
                f"The table {dim} has the input {name} as its index, which only labels the cases. "
                "Make it a column, with reset_index()."
            )
    return table


def _check_column_lengths(dim: str, columns: Mapping[str, NDArray[Any]], labels: Any) -> None:
    labels = np.asarray(labels)
    lengths = {len(column) for column in columns.values()}
    if labels.ndim != 1 or lengths != {len(labels)}:
        counts = format_list(f"{name} has {len(column):,}" for name, column in columns.items())
        raise InputError(
            f"The table {dim} needs columns of inputs, each with a value for every case, but "
            f"{counts or 'it has none'}, for {labels.size:,} labels."
        )


def _read_case_labels(dim: str, labels: Any) -> NDArray[Any]:
    """The coordinate of a table: numbers if every label is one, and otherwise text."""
    coordinate = np.asarray(labels)
    if coordinate.dtype.kind not in "iuf" or np.isnan(coordinate).any():
        coordinate = np.array(list(map(str, labels)), object)
    elif coordinate.dtype.kind == "f":
        coordinate = coordinate.astype(np.float64)
    else:
        coordinate = coordinate.astype(np.int64)

    distinct, counts = np.unique(coordinate, return_counts=True)
    if repeated := distinct[counts > 1].tolist():
        raise InputError(
            f"The table {dim} has the label {repeated[0]!r} twice. Give each "
            "case its own, or number them with reset_index(drop=True)."
        )
    return coordinate


def _read_column(model: Model, name: str, given: Any) -> NDArray[Any]:
    """Read one input's column of a table. Unlike an axis, it may repeat values."""
    categories = model.categories(name, given)
    if categories is not None:
        return categories
    values = model.read_values(name, given)
    return _read_numbers(name, values, model.valid_range(name), model.keeps_integers)


def _read_range(model: Model, name: str, axis_range: Mapping[str, Any]) -> NDArray[Any]:
    for key in axis_range:
        check_choice(f"key of the axis {name}", key, AXIS_RANGE_KEYS)
    if "around" in axis_range:
        return axis_around(model, name, axis_range)
    return axis_between(name, axis_range, model.valid_range(name))


def _read_numbers(name: str, given: Any, valid: ValidRange, keeps_integers: bool) -> NDArray[Any]:
    """Read a flat list of valid numbers into a new array."""
    values = sorted(given) if isinstance(given, Set) else _listed_if_iterator(given)
    if isinstance(values, str):
        raise InputError(
            f"The axis {name} is {values!r:.60}, but must be a list of values, or a range such "
            "as {'around': '30%', 'points': 21}."
        )
    has_length = isinstance(values, Sized) and getattr(values, "ndim", None) != 0
    if has_length:
        check_axis_length(name, len(values))

    numbers = valid.check(name, values)
    if not numbers.size:
        raise InputError(f"The axis {name} is empty. Give it at least one value.")
    if numbers.ndim != 1:
        raise InputError(
            f"The axis {name} has shape {numbers.shape}, but must be a flat list of values. "
            f"To set one value, change the base, or give the list [{numbers.flat[0]:g}]."
        )
    is_whole = valid.whole or (keeps_integers and np.asarray(values).dtype.kind == "i")
    return numbers.astype(np.int64 if is_whole else np.float64)


def _listed_if_iterator(given: Any) -> Any:
    """An iterator may be endless, so it is read only until it is known to be too long."""
    if isinstance(given, Iterator | ValuesView):
        return list(islice(given, MOST_AXIS_VALUES + 1))
    return given


def _read_distribution_column(dim: str, given: Any) -> tuple[NDArray[Any], dict[str, Distribution]]:
    """Read a table's column `defect`: a label for each case, and the distribution of each label."""
    is_list = isinstance(given, Sized) and not isinstance(given, str | Mapping)
    if not is_list:
        raise InputError(f"In the table {dim}, defect must list a law for each case.")
    labels = []
    distributions: dict[str, Distribution] = {}
    for row, distribution in enumerate(map(as_defect_distribution, given), 1):
        label = str(distribution)
        if label in distributions and distributions[label] != distribution:
            label = f"{label}, row {row}"  # two distributions can differ and yet print alike
        labels.append(label)
        distributions[label] = distribution
    return np.array(labels, object), distributions


def _read_labelled_distributions(given: object) -> dict[str, Distribution]:
    """Read the axis `defect`: a mapping from labels, or a list of distributions."""
    if isinstance(given, Sequence) and all(isinstance(item, Distribution) for item in given):
        labelled = [(str(distribution), distribution) for distribution in given]
    elif isinstance(given, Mapping):
        labelled = [(str(label), distribution) for label, distribution in given.items()]
    else:
        raise InputError(
            "The axis defect must map labels to distributions, as in {'today': sa.Uniform(0, 0.3)}."
            " For plain numbers use a field, such as defect_high."
        )
    if not labelled:
        raise InputError("The axis defect is empty. Give it at least one distribution.")

    distributions: dict[str, Distribution] = {}
    for label, distribution in labelled:
        if label in distributions:
            raise InputError(f"The axis defect holds {label!r} twice. Give each its own label.")
        try:
            distributions[label] = as_defect_distribution(distribution)
        except InputError as error:
            raise InputError(f"On the axis defect, at {label!r}: {error}") from None
    return distributions
