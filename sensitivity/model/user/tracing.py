"""Traces a user's function, and holds the trace against the function's own answers."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache, partial
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Shape
from epq_kernels.compiler.graph import TracedFormulas
from epq_kernels.compiler.trace import UntraceableError, call_in_trace, trace
from sensitivity.model.agreement import agree
from sensitivity.model.points import values_at
from sensitivity.model.user.calling.caller import Call, Columns
from sensitivity.model.user.direct_formulas import finite, status
from sensitivity.values import Floats

_SAMPLE_POINTS = 4096
_MOST_CORNERS = 1024
_MOST_COMBINATIONS = 32  # of switches and labels; a kernel takes the steps of all at every point
_SAME = 1e-12


@np.errstate(all="ignore")
def checked_trace(call: Call, sample: Columns) -> TracedFormulas:
    """Raises `UntraceableError` unless the trace has the function's own answers in the sample."""
    recorded = _traced(call, sample)
    count = len(next(iter(sample.values()), [0]))
    expected = call(sample, count)
    found = recorded(**sample)
    if not agree({name: found[name] for name in expected}, expected, _SAME):
        raise UntraceableError("recorded steps that do not give its own results")
    return recorded


def _traced(call: Call, sample: Columns) -> TracedFormulas:
    """Names are sorted, so that the order of the axes and of the outputs changes no step."""
    names = sorted(call.outputs or ())
    watched = replace(call, function=partial(call_in_trace, call.function))
    codes = {name: range(len(call.categories[name])) for name in sorted(call.categories)}
    if call.categories_as == "arrays":
        raise UntraceableError("a switch or a label that it needs as an array")
    if math.prod(map(len, codes.values())) > _MOST_COMBINATIONS:
        raise UntraceableError(f"over {_MOST_COMBINATIONS} combinations of switches and labels")

    def formulas(**inputs: Any) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for combination in product(*codes.values()):
            chosen = dict(zip(codes, combination, strict=True))
            # Each call has stand-ins of its own, since `+=` changes them.
            arguments = {name: +each for name, each in inputs.items()}
            arguments |= {name: call.category(name, code) for name, code in chosen.items()}
            returned = watched.once(arguments)
            applies: Any = True
            for name, code in chosen.items():
                applies = applies & (inputs[name] == code)
            for name in names:
                value = 1.0 * returned[name]
                outputs[name] = (
                    np.where(applies, value, outputs[name]) if name in outputs else value
                )
        outputs = {name: finite(each) for name, each in outputs.items()}
        return outputs | {"status": status(outputs.values())}

    try:
        graph = trace(formulas, sorted(sample), (*names, "status"))
    except UntraceableError:
        raise
    except Exception as error:
        raise UntraceableError(f"a step that needs real values ({error!r:.100})") from None
    return TracedFormulas.of(graph, (*names, "status"))


def sample_of_grid(arrays: Mapping[str, Floats], shape: Shape) -> dict[str, Floats]:
    """The inputs at the corners, and at thousands of points that cover each axis evenly."""
    places = _sample_places(shape, tuple(_ends(arrays, shape, axis) for axis in range(len(shape))))
    return values_at(arrays, shape, places)


def _ends(arrays: Mapping[str, Floats], shape: Shape, axis: int) -> tuple[int, int]:
    """The places of an axis's least and greatest value, which need not be its first and last."""
    for each in arrays.values():
        if each.ndim == len(shape) and each.size == each.shape[axis] == shape[axis] > 1:
            return int(each.argmin()), int(each.argmax())
    return 0, shape[axis] - 1


@lru_cache(maxsize=16)
def _sample_places(shape: Shape, ends: tuple[tuple[int, int], ...]) -> NDArray[np.intp]:
    """[axis, point]"""
    if math.prod(shape) <= _SAMPLE_POINTS:
        return np.indices(shape).reshape(len(shape), math.prod(shape))
    generator = np.random.default_rng(0)
    evenly = np.outer(shape, np.arange(_SAMPLE_POINTS)) // _SAMPLE_POINTS
    if 2 ** len(shape) <= _MOST_CORNERS:
        sides = np.indices([2] * len(shape)).reshape(len(shape), -1)
    else:
        sides = generator.integers(2, size=(len(shape), _MOST_CORNERS))
        sides[:, :2] = 0, 1
    corners = np.take_along_axis(np.array(ends), sides, axis=1)
    return np.hstack([corners, generator.permuted(evenly, axis=1)])
