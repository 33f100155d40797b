"""A user's function as formulas that call the function itself, without a trace."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from sensitivity.model.points import common_shape, spread_sample
from sensitivity.model.user.calling.batches import call_each_point_alone
from sensitivity.model.user.calling.caller import FunctionCaller
from sensitivity.model.user.calling.columns import PointColumns, differing_outputs
from sensitivity.model.user.calling.failures import call_with_recovery
from sensitivity.model.user.function_warnings import MIXES_POINTS
from sensitivity.values import Floats

# How many points of a batch are called alone, as a check on its results.
_CHECKED_POINTS = 4
_CHECKED_POINTS_IF_SUSPECT = 32


def infinity_to_nan(values: Any) -> Any:
    """Replace infinity, which is no answer either, by NaN. This arithmetic can be traced."""
    return values - (values - values)


def status_of(outputs: Iterable[Any]) -> Any:
    """A sweep's status: 1 where any output is not finite, and else 0. This can be traced."""
    return np.where(np.isnan(sum(0 * values for values in outputs)), 1, 0)


class _FunctionOutputs(dict[str, Any]):
    """A function's outputs, with NaN for infinity. The status is computed only if it is read."""

    def __init__(self, results: Mapping[str, Any]) -> None:
        for name, values in results.items():
            is_all_finite = np.isfinite(values.sum())  # a sum is the quickest test
            self[name] = values if is_all_finite else infinity_to_nan(values)

    def __missing__(self, name: str) -> Any:
        if name != "status":
            raise KeyError(name)
        return status_of(self.values())


def precomputed_formulas(**results: Any) -> dict[str, Any]:
    """Formulas whose inputs are the function's results, which were computed beforehand."""
    return _FunctionOutputs(results)


class DirectFormulas:
    """Formulas that call the function itself.

    A function that is known to be elementwise gets arrays that broadcast, which spare it work. Any
    other gets flat ones, and is checked in each call: a guard such as `if np.any(...)` may be set
    off by points that no trial had.
    """

    def __init__(self, caller: FunctionCaller, is_elementwise: bool) -> None:
        self._caller = caller
        self._is_elementwise = is_elementwise

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        caller = self._caller
        if self._is_elementwise and not (caller.fixed_inputs or caller.categories):
            with suppress(Exception):  # as when `+=` meets a larger shape
                return _FunctionOutputs(caller.call_on_arrays(inputs))

        shape = common_shape(inputs)
        count = math.prod(shape)
        columns = {name: np.broadcast_to(values, shape).ravel() for name, values in inputs.items()}
        can_be_checked = count > 1 and caller.takes == "arrays" and caller.is_deterministic
        if can_be_checked and not self._is_elementwise:
            results = _call_and_check(caller, columns, count)
        else:
            results = call_with_recovery(caller, columns, count)
        return _FunctionOutputs(
            {
                name: values.reshape(shape) if values.ndim else values
                for name, values in results.items()
            }
        )


def _call_and_check(caller: FunctionCaller, columns: PointColumns, count: int) -> dict[str, Floats]:
    """Call a batch at once, but point by point if a few points give other results alone."""
    pointwise = caller.with_arrays_of_one()

    def call_sample_alone(max_points: int) -> list[dict[str, Floats]]:
        sample = spread_sample(columns, (count,), min(count, max_points))
        return call_each_point_alone(pointwise, sample)

    alone = call_sample_alone(_CHECKED_POINTS)
    results = call_with_recovery(caller, columns, count)
    if any(map(_looks_constant, results.values())):
        alone = call_sample_alone(_CHECKED_POINTS_IF_SUSPECT)
    if not differing_outputs(spread_sample(results, (count,), len(alone)), alone):
        return results
    caller.report_warning(MIXES_POINTS)
    return call_with_recovery(pointwise, columns, count)


def _looks_constant(values: Floats) -> bool:
    """Whether an output begins as it ends, as it does once a guard has replaced all its values."""
    ends = values.flat[[0, -1]]
    return bool(np.isnan(ends).all() or ends[0] == ends[1])
