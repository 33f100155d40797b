"""A user's function as formulas that call the function itself."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from sensitivity.model.points import common_shape, spread_over
from sensitivity.model.user.calling.caller import MIXES_POINTS, Call, Columns, differing
from sensitivity.values import Floats

_CHECKED, _SUSPECTED = 4, 32  # points


def finite(values: Any) -> Any:
    """With NaN for infinity, which is no answer either."""
    return values - (values - values)


def status(outputs: Iterable[Any]) -> Any:
    return np.where(np.isnan(sum(0 * each for each in outputs)), 1, 0)


class _Outputs(dict[str, Any]):
    def __init__(self, returned: Mapping[str, Any]) -> None:
        for name, values in returned.items():  # a sum is the quickest test
            self[name] = values if np.isfinite(values.sum()) else finite(values)

    def __missing__(self, name: str) -> Any:
        if name != "status":
            raise KeyError(name)
        return status(self.values())


def from_table(**results: Any) -> dict[str, Any]:
    """Formulas whose inputs are the function's results, which were computed beforehand."""
    return _Outputs(results)


class DirectFormulas:
    """Formulas that call the function itself.

    One that is known to be elementwise gets arrays that broadcast, which spare it work. Any other
    gets flat ones, and is checked in each call: a guard such as `if np.any(...)` may be set off
    by points that no trial had.
    """

    def __init__(self, call: Call, is_elementwise: bool) -> None:
        self._call = call
        self._is_elementwise = is_elementwise

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        if self._is_elementwise and not (self._call.also or self._call.categories):
            with suppress(Exception):  # as when `+=` meets a larger shape
                return _Outputs(self._call.on_arrays(inputs))
        shape = common_shape(inputs)
        columns = {name: np.broadcast_to(each, shape).ravel() for name, each in inputs.items()}
        results = self._checked(columns, math.prod(shape))
        return _Outputs({n: v.reshape(shape) if v.ndim else v for n, v in results.items()})

    def _checked(self, columns: Columns, count: int) -> dict[str, Floats]:
        call, alone = self._call, replace(self._call, takes="arrays of one")
        if count < 2 or call.takes != "arrays" or not call.repeats or self._is_elementwise:
            return call(columns, count)
        expected = alone.by_point(spread_over(columns, (count,), min(count, _CHECKED)))
        results = call(columns, count)
        ends = [each.flat[[0, -1]] for each in results.values()]
        if any(np.isnan(each).all() or each[0] == each[1] for each in ends):  # as a guard leaves it
            expected = alone.by_point(spread_over(columns, (count,), min(count, _SUSPECTED)))
        if not differing(spread_over(results, (count,), len(expected)), expected):
            return results
        call.say(MIXES_POINTS)
        return alone(columns, count)
