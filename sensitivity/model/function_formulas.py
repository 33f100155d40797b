"""A user's function as formulas for the kernels: traced if it can be, and else called directly."""

import math
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from epq_kernels.trace import Recorded, UntraceableError, trace
from sensitivity.model.calling import MIXES_POINTS, Call, Columns, agree, as_result, differing
from sensitivity.model.choosing import Choice
from sensitivity.model.parameters import Floats
from sensitivity.model.points import common_shape, spread_over

_CHECKED, _SUSPECTED = 4, 32  # points
_SAME = 1e-9


def _finite(values: Any) -> Any:
    """With NaN for infinity, which is no answer either."""
    return values - (values - values)


def _status(outputs: Iterable[Any]) -> Any:
    return np.where(np.isnan(sum(0 * each for each in outputs)), 1, 0)


@np.errstate(all="ignore")
def traced_formulas(choice: Choice, trial: Columns) -> Recorded:
    """Raises `UntraceableError` unless the trace has the function's own answers.

    Names are sorted, so that the order of the axes and of the outputs changes no step.
    """
    names = (*sorted(choice.answers), "status")

    def formulas(**inputs: Any) -> dict[str, Any]:
        returned = choice.call.once(inputs)
        outputs = {name: _finite(1.0 * returned[name]) for name in sorted(returned)}
        return outputs | {"status": _status(outputs.values())}

    try:
        graph = trace(formulas, sorted(trial), names)
    except UntraceableError:
        raise
    except Exception as error:
        raise UntraceableError(f"a step that needs real values ({error!r:.100})") from None
    recorded = Recorded.of(graph, names)
    results = recorded(**trial)
    if not agree({name: results[name] for name in choice.answers}, choice.answers, _SAME):
        raise UntraceableError("results that differ between calls")
    return recorded


class _Outputs(dict[str, Any]):
    def __init__(self, returned: Mapping[str, Any]) -> None:
        for name, values in returned.items():  # a sum is the quickest test
            self[name] = values if np.isfinite(values.sum()) else _finite(values)

    def __missing__(self, name: str) -> Any:
        if name != "status":
            raise KeyError(name)
        return _status(self.values())


class DirectFormulas:
    """Formulas that call the function itself.

    One that is known to be elementwise gets arrays that broadcast, which spare it work. Any other
    gets flat ones, and is checked in each call: a guard such as `if np.any(...)` may be set off
    by points that no trial had.
    """

    def __init__(self, call: Call, is_elementwise: bool, warn_once: Callable[[str], None]) -> None:
        self._call, self._is_elementwise, self._warn_once = call, is_elementwise, warn_once

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        if self._is_elementwise:
            with suppress(Exception):  # as when `+=` meets a larger shape
                typed = {name: self._call.typed(name, each) for name, each in inputs.items()}
                return _Outputs({n: as_result(n, v) for n, v in self._call.once(typed).items()})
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
        self._warn_once(MIXES_POINTS)
        return alone(columns, count)
