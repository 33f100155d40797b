"""Traces formulas, plans their loops and defers their kernel. The results are cached."""

import math
from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, TypeAlias

from epq_kernels.arrays import Shape
from epq_kernels.compilation import DeferredKernel, Kernel, vector_width
from epq_kernels.compiler.graph import Graph
from epq_kernels.compiler.loop_nests import (
    LoopPlan,
    Loops,
    axes_of_steps,
    order_axes_by_work,
    plan_nests,
)
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.trace import trace

# A function from named inputs to named outputs. Its trace is cached, and serves all equal
# functions. If its behaviour may have changed, wrap it anew: it is then traced again, but nothing
# is compiled unless its steps differ.
Formulas: TypeAlias = Callable[..., Mapping[str, Any]]
InputAxes: TypeAlias = tuple[tuple[str, tuple[int, ...]], ...]  # each input's name and its axes

_CACHE_SIZE = 128
_NUMPY_SECONDS_PER_OPERATION = 1e-9  # on one number
_MIN_POINTS_FOR_INEXACT_KERNEL = 2**23


@dataclass(frozen=True, eq=False)
class LoopProgram:
    """A graph with its plan and its kernel. `loop_axes` holds the grid's axis for each loop."""

    graph: Graph
    plan: LoopPlan
    loop_axes: tuple[int, ...]
    kernel: DeferredKernel

    def in_loop_order(self, array: Any) -> Any:
        """View an array over the grid with one axis for each loop, and without the other axes."""
        loopless_axes = [axis for axis in range(array.ndim) if axis not in self.loop_axes]
        only_elements = (0,) * len(loopless_axes)
        return array.transpose(*loopless_axes, *self.loop_axes)[(*only_elements, ...)]

    def leaf_values(self, inputs: Mapping[str, Any]) -> dict[int, Any]:
        """The value of each leaf of the graph, in loop order."""
        return {
            index: self.in_loop_order(values) if values.ndim else values
            for index, values in self.graph.leaf_values(inputs).items()
        }

    def kernel_for(self, shape: Shape, extra_passes: int, grid_size: int) -> Kernel | None:
        """The kernel, or None if NumPy should replay the graph for a block of this shape.

        `extra_passes` says how often NumPy would pass over the block's points after the replay.
        """
        if not self._is_exact:
            # The choice shows in the results' bits, so it must not depend on what ran before.
            if grid_size < _MIN_POINTS_FOR_INEXACT_KERNEL:
                return None
            return self.kernel.compile_if_worthwhile(math.inf)
        operation_count = extra_passes * math.prod(shape)
        for span, step_count in self._steps_per_span.items():
            operation_count += step_count * math.prod(shape[loop] for loop in span)
        return self.kernel.compile_if_worthwhile(_NUMPY_SECONDS_PER_OPERATION * operation_count)

    @cached_property
    def _is_exact(self) -> bool:
        """Whether the kernel gives the same bits as NumPy."""
        return all(step.is_leaf or OPERATIONS[step.operation].is_exact for step in self.plan.steps)

    @cached_property
    def _steps_per_span(self) -> Counter[Loops]:
        return Counter(self.plan.spans)


def position_name(axis: int) -> str:
    """The name of the extra input that holds an axis's term of each point's flat position."""
    return f"position along {axis}"


@lru_cache(maxsize=_CACHE_SIZE)
def build_program(
    formulas: Formulas,
    input_axes: InputAxes,
    grid_axes: tuple[int, ...],
    outputs: tuple[str, ...],
    dtypes: tuple[str, ...],
    kept_axes: tuple[int, ...] | None,
    locate: bool,
) -> LoopProgram:
    """Build the program that stores the outputs or, if there are `kept_axes`, reduces them.

    `grid_axes` are the axes that need a loop. The caller must hold `COMPILE_LOCK`, since the cache
    alone may build twice for two threads.
    """
    graph = trace(formulas, dict(input_axes), outputs)
    axes_by_input = dict(input_axes) | {position_name(axis): (axis,) for axis in grid_axes}

    if kept_axes is None:
        # Stored results must follow the order of memory. A block of them seldom advances its
        # outermost loop, so that loop alone cannot repay a table.
        loop_axes = grid_axes
        max_table_loops = len(grid_axes) - 2
    else:
        # A reduction may take its points in any order.
        loop_axes = order_axes_by_work(graph, axes_by_input, grid_axes)
        max_table_loops = len(grid_axes) - 1
    if locate:
        graph = graph.with_sum_of_inputs([position_name(axis) for axis in loop_axes])

    def loops_over(axes: Collection[int]) -> Loops:
        return tuple(loop for loop, axis in enumerate(loop_axes) if axis in axes)

    spans = tuple(map(loops_over, axes_of_steps(graph, axes_by_input)))
    nests = plan_nests(graph, spans, loops_over(grid_axes), max_table_loops)
    kept_loops = None if kept_axes is None else loops_over(kept_axes)
    plan = LoopPlan(graph.steps, spans, nests, dtypes, kept_loops, locate)
    return LoopProgram(graph, plan, loop_axes, _deferred_kernel(plan))


@lru_cache(maxsize=_CACHE_SIZE)
def _deferred_kernel(plan: LoopPlan) -> DeferredKernel:
    """The kernel of a plan, which all programs with an equal plan share."""

    def build() -> Kernel:
        from epq_kernels.compiler.emit import compile_plan

        return compile_plan(plan, vector_width())

    return DeferredKernel(build)
