"""A user's function as formulas for the kernels: traced if it can be, and else called directly."""

import math
from collections.abc import Iterable, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from epq_kernels.trace import Recorded, UntraceableError, trace
from sensitivity.model.calling import Call, Choice, Columns, agree, as_result
from sensitivity.model.model import Values
from sensitivity.model.points import common_shape, spread_over

_FEW_POINTS = 2**10  # for these, checking a broadcast call costs more than it spares
_CHECKED = 16  # points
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
    if not (
        choice.repeats and agree({n: results[n] for n in choice.answers}, choice.answers, _SAME)
    ):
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

    Arrays that broadcast spare it work, but not every function can take them. So each
    combination of their shapes is checked once against flat arrays.
    """

    def __init__(self, call: Call) -> None:
        self._call = call
        self._broadcasts: dict[object, bool] = {}

    def __call__(self, /, **inputs: Any) -> dict[str, Any]:
        shape = common_shape(inputs)
        size, shapes = math.prod(shape), tuple(each.shape for each in inputs.values())
        is_sparse = size > _FEW_POINTS and any(each.size < size for each in inputs.values())
        if is_sparse and self._broadcasts.get(
            shapes, self._call.takes == "arrays" and not self._call.also
        ):
            with suppress(Exception):
                typed = {name: self._call.typed(name, each) for name, each in inputs.items()}
                results = {n: as_result(n, each) for n, each in self._call.once(typed).items()}
                if shapes in self._broadcasts or self._is_right(results, inputs, shape):
                    self._broadcasts[shapes] = True
                    return _Outputs(results)
            self._broadcasts[shapes] = False
        columns = {name: np.broadcast_to(each, shape).ravel() for name, each in inputs.items()}
        results = self._call(columns, size)
        return _Outputs(
            {n: each.reshape(shape) if each.ndim else each for n, each in results.items()}
        )

    def _is_right(self, results: Values, inputs: Values, shape: tuple[int, ...]) -> bool:
        expected = self._call.attempt(spread_over(inputs, shape, _CHECKED), _CHECKED)
        return agree(spread_over(results, shape, _CHECKED), expected, _SAME)
