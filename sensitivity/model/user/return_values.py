"""Reads what a user's function returns."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_list
from sensitivity.values import Floats, as_floats

UNNAMED = "result"  # the name of an output that the function returns bare


def named_outputs(
    returned: Any, wanted: tuple[str, ...] | None, prefers_unnamed: bool
) -> dict[str, Any]:
    """Pick the wanted outputs, or else all that hold numbers. A bare NaN stands for all of them."""
    if returned is np.ma.masked or (isinstance(returned, float) and math.isnan(returned)):
        return dict.fromkeys(wanted or (), math.nan)
    named = _outputs_by_name(returned)
    if named is None:
        named = {wanted[0] if wanted else UNNAMED: returned}
    if wanted is not None:
        for name in wanted:
            if name not in named:
                check_choice("output", name, list(map(str, named)))
        return {name: named[name] for name in wanted}
    if prefers_unnamed and UNNAMED in named:
        return {UNNAMED: named[UNNAMED]}
    if not named or not all(isinstance(name, str) for name in named):
        raise InputError(
            f"The function returned the outputs {list(named)!r:.60}. Give each a name "
            "in text, as in {'cost': cost}."
        )
    numeric = {name: value for name, value in named.items() if not _is_text(value)}
    return numeric or named


def _outputs_by_name(returned: Any) -> dict[Any, Any] | None:
    """The outputs in a mapping, a named tuple, a DataFrame or a Series. None if they lack names."""
    if isinstance(returned, tuple) and hasattr(returned, "_asdict"):
        return dict(returned._asdict())
    is_from_pandas = hasattr(type(returned), "axes")  # found without importing pandas
    if is_from_pandas:
        has_names = returned.axes[-1].inferred_type == "string"
    else:
        has_names = isinstance(returned, Mapping)
    return dict(returned.items()) if has_names else None


def _is_text(value: object) -> bool:
    return value.dtype.kind in "UST" if isinstance(value, np.ndarray) else isinstance(value, str)


def as_result(name: str, returned: Any) -> Floats:
    """Convert an output's numbers or truth values to floats, with NaN for masked ones."""
    try:
        if np.ma.isMaskedArray(returned):
            return np.where(np.ma.getmaskarray(returned), np.nan, as_result(name, returned.data))
        array = np.asarray(returned)
        if array.dtype.kind == "i":  # the least integer is what x86 makes of NaN
            array = np.where(array == np.iinfo(array.dtype).min, np.nan, array)
        return as_floats(name, 1.0 * array if array.dtype == bool else array)
    except ValueError:
        description = name if name == UNNAMED else f"output {name}"
        raise InputError(
            f"The function's {description} is {returned!r:.60}, but must be numeric. For no "
            "answer, return NaN; to leave an output out, name the others."
        ) from None


def as_column(result: Floats, count: int) -> Floats:
    """Flatten a result to one value for each point. A single value for all stays as it is."""
    if result.ndim and result.size != count:
        raise InputError(
            f"The function returned {result.size:,} values for {count:,} points. It must return "
            "one for each; for several outputs, return a dict such as {'lot': lot, 'cost': cost}."
        )
    return result.reshape(count) if result.ndim else result


def join_point_results(name: str, values: list[Any]) -> Floats:
    """Join what the function returned for one output at single points into one array."""
    if not any(map(np.ma.isMaskedArray, values)):  # joining them would drop their masks
        with suppress(ValueError):
            return as_column(as_result(name, values), len(values))
    return np.array([as_column(as_result(name, value), 1).item() for value in values])


def output_to_follow(outputs: tuple[str, ...]) -> str:
    """The output to follow where none was named."""
    if len(outputs) > 1 and UNNAMED not in outputs:
        raise InputError(
            f"The function has the outputs {format_list(outputs)}. Name the one to follow, as in "
            f"output={outputs[-1]!r}."
        )
    return UNNAMED if UNNAMED in outputs else outputs[0]
