"""Inputs of a user's function that are no numbers: switches and labels.

Axes and samples hold them as they are, in arrays of truth values or of objects. Within a kernel
each is a code: its place among the input's categories.
"""

from collections.abc import Iterator, Mapping, Set
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.values import Floats, as_floats

Category: TypeAlias = bool | str
Categories: TypeAlias = tuple[Category, ...]

SWITCH: Categories = False, True


def listed_categories(name: str, given: Any, default: object) -> NDArray[Any] | None:
    """The switches or labels that a user has listed. None if the values are something else."""
    is_listed = isinstance(given, list | tuple | Set) or getattr(given, "ndim", None) == 1
    if (
        not is_listed
        or not len(given)
        or getattr(getattr(given, "dtype", None), "kind", "O") in "iuf"
    ):
        return None
    values = [each.item() if isinstance(each, np.generic) else each for each in _members(given)]
    if all(isinstance(each, bool) for each in values):
        return np.array(sorted(values) if isinstance(given, Set) else values)
    has_number_default = isinstance(default, int | float | np.number)
    if has_number_default or not any(isinstance(each, str) for each in values):
        return None
    if not isinstance(default, str) and any(map(_states_a_range, values)):
        return None
    for each in values:
        if type(each) is not str:  # an Enum would not come back as itself from a store
            raise InputError(
                f"{name} has {each!r:.60} among its labels, but each must be plain text. "
                "Give it a name, and look that up inside the function."
            )
    return np.array(sorted(values) if isinstance(given, Set) else values, object)


def _states_a_range(value: object) -> bool:
    """Such text is likelier a slip than a label, where no default says that it is one."""
    return isinstance(value, str) and value.endswith("%")


def _members(given: Any) -> Any:
    return np.asarray(given, object) if hasattr(given, "ndim") else given


def encode_categories(name: str, values: Any) -> tuple[Floats, Categories]:
    """The codes and what they stand for; or for numbers, those and no categories."""
    array = np.asanyarray(values)
    if array.dtype == bool:
        return array.astype(np.float64), SWITCH
    if array.size and isinstance(array.flat[0], str):
        from pandas import factorize

        codes, labels = factorize(array.astype(object, copy=False).ravel())
        return codes.astype(np.float64).reshape(array.shape), tuple(labels)
    return as_floats(name, values), ()


def decode_categories(codes: Floats, categories: Categories) -> NDArray[Any]:
    dtype = bool if isinstance(categories[0], bool) else object
    return np.asarray(np.array(categories, dtype)[np.asarray(codes, np.intp)], dtype)


def rows_of_each_combination(codes: Mapping[str, Floats]) -> Iterator[NDArray[np.intp]]:
    """The points that agree in all of these flat arrays."""
    combinations: Any = 0
    for each in codes.values():
        combinations = combinations * (int(each.max()) + 1) + each.astype(np.int64)
        if combinations.max() > 2**31:
            combinations = np.unique(combinations, return_inverse=True)[1]
    narrow = combinations.astype(np.min_scalar_type(combinations.max()))  # which sorts faster
    order = np.argsort(narrow, kind="stable")
    yield from np.split(order, np.flatnonzero(np.diff(narrow[order])) + 1)
