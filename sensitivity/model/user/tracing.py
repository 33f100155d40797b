"""Traces a user's function, and verifies the trace against the function's own answers."""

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
from sensitivity.model.agreement import results_agree
from sensitivity.model.points import values_at
from sensitivity.model.user.calling.caller import FunctionCaller
from sensitivity.model.user.calling.columns import PointColumns
from sensitivity.model.user.calling.failures import call_with_recovery
from sensitivity.model.user.direct_formulas import infinity_to_nan, status_of
from sensitivity.values import Floats

_SAMPLE_POINTS = 4096
_MAX_CORNERS = 1024
_MAX_COMBINATIONS = 32  # of switches and labels; a kernel takes the steps of all at every point
_TOLERANCE = 1e-12


@np.errstate(all="ignore")
def trace_and_verify(caller: FunctionCaller, sample: PointColumns) -> TracedFormulas:
    """Trace the function for the inputs of a sample.

    Raises:
        UntraceableError: It has no trace, or the trace lacks its own answers in the sample.
    """
    traced = _trace_function(caller, sorted(sample))
    count = len(next(iter(sample.values()))) if sample else 1
    expected = call_with_recovery(caller, sample, count)
    replayed = traced(**sample)
    if not results_agree({name: replayed[name] for name in expected}, expected, _TOLERANCE):
        raise UntraceableError("recorded steps that do not give its own results")
    return traced


def _trace_function(caller: FunctionCaller, input_names: list[str]) -> TracedFormulas:
    """Trace the function once for each combination of switches and labels, into one graph.

    All names are sorted, so that the order of the axes and of the outputs changes no step.
    """
    output_names = sorted(caller.outputs or ())
    codes = {name: range(len(caller.categories[name])) for name in sorted(caller.categories)}
    if caller.categories_as == "arrays":
        raise UntraceableError("a switch or a label that it needs as an array")
    if math.prod(map(len, codes.values())) > _MAX_COMBINATIONS:
        raise UntraceableError(f"over {_MAX_COMBINATIONS} combinations of switches and labels")
    watched = replace(caller, function=partial(call_in_trace, caller.function))

    def formulas(**inputs: Any) -> dict[str, Any]:
        outputs: dict[str, Any] = {}
        for combination in product(*codes.values()):
            chosen = dict(zip(codes, combination, strict=True))
            # The + gives each call stand-ins of its own, since `+=` would change shared ones.
            arguments = {name: +stand_in for name, stand_in in inputs.items()}
            for name, code in chosen.items():
                arguments[name] = caller.category_argument(name, code)
            returned = watched.call(arguments)

            is_chosen: Any = True
            for name, code in chosen.items():
                is_chosen = is_chosen & (inputs[name] == code)
            for name in output_names:
                value = 1.0 * returned[name]  # a float, also for a truth value
                if name in outputs:
                    value = np.where(is_chosen, value, outputs[name])
                outputs[name] = value
        outputs = {name: infinity_to_nan(value) for name, value in outputs.items()}
        return outputs | {"status": status_of(outputs.values())}

    traced_outputs = (*output_names, "status")
    try:
        graph = trace(formulas, input_names, traced_outputs)
    except UntraceableError:
        raise
    except Exception as error:
        raise UntraceableError(f"a step that needs real values ({error!r:.100})") from None
    return TracedFormulas.from_graph(graph, traced_outputs)


def sample_of_grid(arrays: Mapping[str, Floats], shape: Shape) -> dict[str, Floats]:
    """The inputs at a grid's corners, and at thousands of points that cover each axis evenly."""
    extremes = tuple(_indices_of_extremes(arrays, shape, axis) for axis in range(len(shape)))
    return values_at(arrays, shape, _sample_indices(shape, extremes))


def _indices_of_extremes(arrays: Mapping[str, Floats], shape: Shape, axis: int) -> tuple[int, int]:
    """Where an axis has its least and its greatest value, which need not be at its ends."""
    for values in arrays.values():
        if values.ndim == len(shape) and values.size == values.shape[axis] == shape[axis] > 1:
            return int(values.argmin()), int(values.argmax())  # it varies along this axis alone
    return 0, shape[axis] - 1


@lru_cache(maxsize=16)
def _sample_indices(shape: Shape, extremes: tuple[tuple[int, int], ...]) -> NDArray[np.intp]:
    """The indices of the sample's points, as [axis, point]. A small grid is taken whole."""
    axis_count = len(shape)
    if math.prod(shape) <= _SAMPLE_POINTS:
        return np.indices(shape).reshape(axis_count, math.prod(shape))

    # A corner takes one side of each axis: 0 for the least value, and 1 for the greatest.
    generator = np.random.default_rng(0)
    if 2**axis_count <= _MAX_CORNERS:
        sides = np.indices([2] * axis_count).reshape(axis_count, -1)
    else:
        sides = generator.integers(2, size=(axis_count, _MAX_CORNERS))
        sides[:, :2] = 0, 1  # the lowest and the highest corner are always among them
    corners = np.take_along_axis(np.array(extremes), sides, axis=1)

    evenly_spaced = np.outer(shape, np.arange(_SAMPLE_POINTS)) // _SAMPLE_POINTS
    return np.hstack([corners, generator.permuted(evenly_spaced, axis=1)])
