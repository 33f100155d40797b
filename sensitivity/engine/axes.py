"""Reads one axis of a grid: the values of an input, whole defect laws, or paired cases."""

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
from sensitivity.formatting import listed
from sensitivity.model.alignment import align_by_index
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution
from sensitivity.model.interface import Model
from sensitivity.values import ValidRange


@dataclass(frozen=True)
class Axis:
    """A dimension's coordinate, and the inputs that vary along it.

    The column of the input that is a whole law holds labels, which `laws` maps to distributions.
    """

    coordinate: NDArray[Any]
    columns: Mapping[str, NDArray[Any]]
    distributions: Mapping[str, Distribution] = field(default_factory=dict)

    def given(self, dim: str, places: Any) -> Any:
        """Some of its places, in the form that `sweep` takes."""
        columns: dict[str, Any] = {name: each[places] for name, each in self.columns.items()}
        if self.distributions:
            distributions = [self.distributions[label] for label in columns["defect"]]
            columns["defect"] = (
                dict(zip(columns[dim], distributions, strict=True))
                if dim in columns
                else distributions
            )
        return columns.get(dim, {dim: self.coordinate[places], **columns})


def is_case_table(given: object) -> bool:
    """Whether this is a table of cases, given that it does not stand under an input's name."""
    if isinstance(given, Mapping):
        return not {"of", *AXIS_RANGE_KEYS} & given.keys()
    return hasattr(given, "columns")


def named_axes(model: Model, axes: Mapping[str, Any]) -> dict[str, Any]:
    """The same axes, each under its input's own name. A table of cases keeps the name it has."""
    if not isinstance(axes, Mapping):
        return model.with_input_names(axes)
    tables = [
        n for n in axes if isinstance(n, str) and is_case_table(axes[n]) and not model.is_input(n)
    ]
    model.with_input_names(
        {name: None for name in axes if name not in tables}
    )  # refuses one given twice
    return {
        name if name in tables else model.input_name(name): given for name, given in axes.items()
    }


def read_axis(model: Model, name: str, given: Any) -> Axis:
    """The axis of one input."""
    if name == model.distribution_input:
        distributions = _labelled_distributions(given)
        labels = np.array(list(distributions), object)
        return Axis(labels, {name: labels}, distributions)
    if hasattr(given, "columns"):
        raise InputError(
            f"A table of cases stands under {name}, which is an input. Name its dimension "
            "otherwise, as in {'case': table}."
        )
    if isinstance(given, Iterator | ValuesView):
        given = list(islice(given, MOST_AXIS_VALUES + 1))
    if (categories := model.categories(name, given)) is not None:
        if repeated := [each for each, count in Counter(categories.tolist()).items() if count > 1]:
            raise InputError(f"The axis {name} holds {repeated[0]!r} twice. List each value once.")
        return Axis(categories, {name: categories})
    given = model.read_values(name, given)
    if isinstance(given, Mapping):
        for key in given:
            check_choice(f"key of the axis {name}", key, AXIS_RANGE_KEYS)
        around = "around" in given
        given = (
            axis_around(model, name, given)
            if around
            else axis_between(name, given, model.valid_range(name))
        )
    values = distinct_numbers(name, given, model.valid_range(name), model.keeps_integers)
    return Axis(values, {name: values})


def distinct_numbers(
    name: str, given: Any, valid: ValidRange, keeps_integers: bool = False
) -> NDArray[Any]:
    values = _numbers(name, given, valid, keeps_integers)
    ordered = values if (values[1:] > values[:-1]).all() else np.sort(values)
    if (repeated := ordered[1:][ordered[1:] == ordered[:-1]]).size:
        raise InputError(f"The axis {name} holds {repeated[0]:.12g} twice. List each value once.")
    return values


def read_cases(model: Model, dim: str, table: Any) -> Axis:
    """A column named like the dimension labels the cases. Without one, the table's index does."""
    if hasattr(table, "to_dataframe"):
        table = table.to_dataframe()
    if hasattr(table, "columns") and len(set(table.columns)) < len(table.columns):
        raise InputError(f"The table {dim} has two columns of one name. Remove one.")
    if isinstance(table, Mapping):
        table, _ = align_by_index(table)
    index = getattr(table, "index", None)
    if named := [name for name in getattr(index, "names", ()) if model.is_input(name)]:
        raise InputError(
            f"The table {dim} has the input {named[0]} as its index, which only labels the cases. "
            "Make it a column, with reset_index()."
        )
    try:
        given = model.with_input_names({name: table[name] for name in table if name != dim})
    except InputError as error:
        raise InputError(
            f"In the table {dim}: {error} A column of labels must be its index, or be named {dim}."
        ) from None

    distributions: dict[str, Distribution] = {}
    columns = {
        name: _distribution_column(dim, each, distributions)
        if name == model.distribution_input
        else _column(model, name, each)
        for name, each in given.items()
    }
    lengths = {len(each) for each in columns.values()}
    labels = (
        table[dim] if dim in table else range(max(lengths, default=0)) if index is None else index
    )
    coordinate = np.asarray(labels)
    if coordinate.ndim != 1 or lengths != {len(coordinate)}:
        found = listed(f"{name} has {len(each):,}" for name, each in columns.items())
        raise InputError(
            f"The table {dim} needs columns of inputs, each with a value for every case, but "
            f"{found or 'it has none'}, for {coordinate.size:,} labels."
        )
    if coordinate.dtype.kind not in "iuf" or np.isnan(coordinate).any():
        coordinate = np.array(list(map(str, labels)), object)
    else:
        coordinate = coordinate.astype(np.float64 if coordinate.dtype.kind == "f" else np.int64)
    distinct, counts = np.unique(coordinate, return_counts=True)
    if (counts > 1).any():
        raise InputError(
            f"The table {dim} has the label {distinct[counts > 1].tolist()[0]!r} twice. Give each "
            "case its own, or number them with reset_index(drop=True)."
        )
    return Axis(coordinate, columns, distributions)


def _column(model: Model, name: str, given: Any) -> NDArray[Any]:
    if (categories := model.categories(name, given)) is not None:
        return categories
    return _numbers(
        name, model.read_values(name, given), model.valid_range(name), model.keeps_integers
    )


def _numbers(name: str, values: Any, valid: ValidRange, keeps_integers: bool) -> NDArray[Any]:
    if isinstance(values, Set):
        values = sorted(values)
    elif isinstance(values, Iterator | ValuesView):
        values = list(islice(values, MOST_AXIS_VALUES + 1))
    if isinstance(values, str):
        raise InputError(
            f"The axis {name} is {values!r:.60}, but must be a list of values, or a range such "
            "as {'around': '30%', 'points': 21}."
        )
    if isinstance(values, Sized) and getattr(values, "ndim", None) != 0:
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


def _distribution_column(
    dim: str, given: Any, distributions: dict[str, Distribution]
) -> NDArray[Any]:
    """A label for each case's law. `laws` gains them."""
    if isinstance(given, str | Mapping) or not isinstance(given, Sized):
        raise InputError(f"In the table {dim}, defect must list a law for each case.")
    labels = []
    for place, distribution in enumerate(map(as_defect_distribution, given), 1):  # type: ignore[call-overload]
        labels.append(
            str(distribution)
            if distributions.get(str(distribution), distribution) == distribution
            else f"{distribution}, row {place}"
        )
        distributions[labels[-1]] = distribution
    return np.array(labels, object)


def _labelled_distributions(given: object) -> dict[str, Distribution]:
    if isinstance(given, Sequence) and all(
        isinstance(distribution, Distribution) for distribution in given
    ):
        pairs = [(str(distribution), distribution) for distribution in given]
    elif isinstance(given, Mapping):
        pairs = [(str(label), distribution) for label, distribution in given.items()]
    else:
        raise InputError(
            "The axis defect must map labels to distributions, as in {'today': sa.Uniform(0, 0.3)}."
            " For plain numbers use a field, such as defect_high."
        )
    if not pairs:
        raise InputError("The axis defect is empty. Give it at least one distribution.")
    distributions: dict[str, Distribution] = {}
    for label, distribution in pairs:
        if label in distributions:
            raise InputError(f"The axis defect holds {label!r} twice. Give each its own label.")
        try:
            distributions[label] = as_defect_distribution(distribution)
        except InputError as error:
            raise InputError(f"On the axis defect, at {label!r}: {error}") from None
    return distributions
