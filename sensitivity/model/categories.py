"""Inputs of a user's function that are not numbers: switches (true or false) and labels (text).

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

_LARGEST_COMBINED_CODE = 2**31  # beyond this, one more input could overflow an int64


def read_categories(name: str, given: Any, default: object) -> NDArray[Any] | None:
    """The switches or labels that a user has listed, or None if `given` is something else.

    `default` is the input's default in the user's function.
    """
    if not _may_list_categories(given):
        return None
    items = np.asarray(given, object) if hasattr(given, "ndim") else given
    values = [item.item() if isinstance(item, np.generic) else item for item in items]

    if all(isinstance(value, bool) for value in values):
        dtype: type = bool
    elif _are_meant_as_labels(values, default):
        _check_labels(name, values)
        dtype = object
    else:
        return None
    if isinstance(given, Set):  # it has no order of its own
        values.sort()
    return np.array(values, dtype)


def _may_list_categories(given: Any) -> bool:
    """Whether this is a flat collection that is neither empty nor an array of numbers."""
    is_flat = isinstance(given, list | tuple | Set) or getattr(given, "ndim", None) == 1
    if not is_flat or not len(given):
        return False
    dtype = getattr(given, "dtype", None)
    return getattr(dtype, "kind", "O") not in "iuf"


def _are_meant_as_labels(values: list[Any], default: object) -> bool:
    texts = [value for value in values if isinstance(value, str)]
    if not texts or isinstance(default, int | float | np.number):
        return False
    # Text such as "20%" is likelier a misplaced range than a label, unless the default is text.
    return isinstance(default, str) or not any(text.endswith("%") for text in texts)


def _check_labels(name: str, labels: list[Any]) -> None:
    for label in labels:
        if type(label) is not str:  # an Enum would not come back as itself from a store
            raise InputError(
                f"{name} has {label!r:.60} among its labels, but each must be plain text. "
                "Give it a name, and look that up inside the function."
            )


def encode_categories(name: str, values: Any) -> tuple[Floats, Categories]:
    """Turn switches or labels into codes, and return those with the categories they stand for.

    Numbers are returned as floats, with no categories.
    """
    array = np.asanyarray(values)
    if array.dtype == bool:
        return array.astype(np.float64), SWITCH
    if array.size and isinstance(array.flat[0], str):
        from pandas import factorize

        codes, labels = factorize(array.astype(object, copy=False).ravel())
        return codes.astype(np.float64).reshape(array.shape), tuple(labels)
    return as_floats(name, values), ()


def decode_categories(codes: Floats, categories: Categories) -> NDArray[Any]:
    """Turn codes back into an array of switches or labels."""
    dtype = bool if isinstance(categories[0], bool) else object
    decoded = np.array(categories, dtype)[np.asarray(codes, np.intp)]
    return np.asarray(decoded, dtype)  # indexing by a single code gives no array


def rows_of_each_combination(codes: Mapping[str, Floats]) -> Iterator[NDArray[np.intp]]:
    """Group the rows of flat arrays of codes, and yield the row numbers of each combination."""
    # Each input is one digit of a combined code, in the base of its number of categories.
    combined: Any = 0
    for input_codes in codes.values():
        category_count = int(input_codes.max()) + 1
        combined = combined * category_count + input_codes.astype(np.int64)
        if combined.max() > _LARGEST_COMBINED_CODE:
            _, combined = np.unique(combined, return_inverse=True)
    combined = combined.astype(np.min_scalar_type(combined.max()))  # narrow integers sort faster
    order = np.argsort(combined, kind="stable")
    group_starts = np.flatnonzero(np.diff(combined[order])) + 1
    yield from np.split(order, group_starts)
