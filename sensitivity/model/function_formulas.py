"""A user's function as formulas for the kernels: traced if it can be, and else called directly."""

import math
from collections.abc import Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from epq_kernels.trace import Recorded, UntraceableError, trace
from sensitivity.model.calling import TRIAL_POINTS, Call, Choice, Columns, agree, as_result
from sensitivity.model.model import Values
from sensitivity.model.points import common_shape, spread_over

_FEW_POINTS = 2**10  # for these, checking a broadcast call costs more than it spares
_SAME = 1e-9


def _finished(results: Mapping[str, Any], with_status: bool) -> dict[str, Any]:
    """With NaN for infinity, which is no answer either."""
    numbers = {name: 1.0 * results[name] for name in sorted(results)}
    finished = {name: each - (each - each) for name, each in numbers.items()}
    if with_status:
        finished["status"] = np.where(np.isnan(sum(0 * each for each in numbers.values())), 1, 0)
    return finished


@np.errstate(all="ignore")
def traced_formulas(choice: Choice, trial: Columns) -> Recorded:
    """Raises `UntraceableError` unless the trace has the function's own answers.

    Names are sorted, so that the order of the axes and of the outputs changes no step.
    """
    names = (*sorted(choice.answers), "status")
    try:
        graph = trace(lambda **x: _finished(choice.call.once(x), True), sorted(trial), names)
    except UntraceableError:
        raise
    except Exception as error:
        raise UntraceableError(f"a step that needs real values ({error!r:.100})") from None
    recorded = Recorded.of(graph, names)
    results = recorded(**trial)
    if not (
        choice.repeats and agree({n: results[n] for n in choice.answers}, choice.answers, _SAME)
    ):
        raise UntraceableError("results that differ between calls")
    return recorded


class DirectFormulas:
    """Formulas that call the function itself."""

    def __init__(self, call: Call, with_status: bool) -> None:
        self.call, self.with_status = call, with_status
        self.broadcasts = call.takes == "arrays" and not call.also

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        shape = common_shape(inputs)
        size = math.prod(shape)
        if self.broadcasts and size > _FEW_POINTS and any(v.size < size for v in inputs.values()):
            if results := self._broadcast(inputs, shape):
                return _finished(results, self.with_status)
            self.broadcasts = False
        columns = {name: np.broadcast_to(each, shape).ravel() for name, each in inputs.items()}
        results = {
            n: v.reshape(shape) if v.ndim else v for n, v in self.call(columns, size).items()
        }
        return _finished(results, self.with_status)

    def _broadcast(self, inputs: Values, shape: tuple[int, ...]) -> dict[str, Any] | None:
        """Smaller arrays spare work, but not every function can take them. So check each call."""
        with suppress(Exception):
            returned = self.call.once({n: self.call.typed(n, v) for n, v in inputs.items()})
            results = {name: as_result(name, each) for name, each in returned.items()}
            expected = self.call.attempt(spread_over(inputs, shape, TRIAL_POINTS), TRIAL_POINTS)
            if agree(spread_over(results, shape, TRIAL_POINTS), expected, _SAME):
                return results
        return None
