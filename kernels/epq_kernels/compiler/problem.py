"""Formulas with their inputs, and the program that answers one question about them."""

import math
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, Self, TypeAlias

import numpy as np

from epq_kernels.arrays import Block, Shape, limit_shape_evenly
from epq_kernels.compilation import LOCK, Deferred, vector_width
from epq_kernels.compiler.graph import Graph
from epq_kernels.compiler.loop_nests import LoopPlan, Loops, dearest_first, dependence, plan_nests
from epq_kernels.compiler.operations import OPERATIONS
from epq_kernels.compiler.trace import trace

# Traces are kept for each such function and its equals. Wrap one anew if its behaviour may have
# changed: that is traced again, but compiles nothing unless its steps differ.
Formulas: TypeAlias = Callable[..., Mapping[str, Any]]
Varies: TypeAlias = tuple[tuple[str, tuple[int, ...]], ...]  # each input's name and axes

_MOST_KEPT = 128
_NUMPY_SECONDS = 1e-9  # for one operation on one number
_LARGE_GRID = 2**23
_ROW_POINTS = 512


@dataclass(frozen=True, eq=False)
class BoundFormulas:
    """Formulas, and for each input a number or an array that broadcasts to the grid's shape.

    Formulas that cannot be traced are called directly, on `direct_points` at a time.
    """

    formulas: Formulas
    inputs: Mapping[str, Any]
    shape: Shape
    direct_points: int | None = None

    @classmethod
    def of(cls, formulas: Formulas, inputs: Mapping[str, Any], shape: Shape, **more: Any) -> Self:
        """Holds each input as a float64: alone, or in an array with all of the grid's axes."""

        def held(given: Any) -> Any:
            if isinstance(given, float):
                return np.float64(given)
            array = np.asarray(given, np.float64)
            if array.ndim:
                np.broadcast_to(array, shape)  # raises unless it fits
            lacking = (1,) * (len(shape) - array.ndim)
            return array.flat[0] if array.size == 1 else array.reshape(lacking + array.shape)

        arrays = {name: held(given) for name, given in inputs.items()}
        return cls(formulas, arrays, tuple(shape), **more)

    def transposed(self, axes: Sequence[int]) -> Self:
        """The same points, with the grid's axes in another order."""
        inputs = {n: each.transpose(axes) if each.ndim else each for n, each in self.inputs.items()}
        return replace(self, inputs=inputs, shape=tuple(self.shape[axis] for axis in axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def shape_of(self, block: Block) -> Shape:
        return tuple(len(range(n)[part]) for n, part in zip(self.shape, block, strict=True))

    def direct_shape(self, shape: Shape) -> Shape:
        """What to take of a block in one call.

        Even cuts let broadcasting spare the work that depends on only some of the axes, but
        NumPy is slow on short rows.
        """
        return (
            limit_shape_evenly(self.direct_points, shape, _ROW_POINTS)
            if self.direct_points
            else shape
        )

    def inputs_in(self, block: Block) -> dict[str, Any]:
        return {name: slice_block(values, block) for name, values in self.inputs.items()}

    def call(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        """Every output, straight from the formulas."""
        with np.errstate(all="ignore"):  # as in a kernel, NaN and infinity are values
            return self.formulas(**inputs)

    def program(
        self,
        outputs: tuple[str, ...],
        dtypes: tuple[str, ...] = (),
        keep: tuple[int, ...] | None = None,
        locate: bool = False,
    ) -> "Program":
        """To store the outputs as `dtypes`, or to tally them over all axes but those to `keep`."""
        axes = _long_axes(self.shape)
        with LOCK:  # lru_cache alone may build twice for two threads
            return _program(self.formulas, self._varies, axes, outputs, dtypes, keep, locate)

    @cached_property
    def _varies(self) -> Varies:
        return tuple((name, _long_axes(values.shape)) for name, values in self.inputs.items())


@dataclass(frozen=True, eq=False)
class Program:
    """A graph, its plan and its kernel. `order` holds the grid's axis for each loop."""

    graph: Graph
    plan: LoopPlan
    order: tuple[int, ...]
    kernel: Deferred

    def in_loop_order(self, array: Any) -> Any:
        """A view of an array over the grid, with an axis for each loop."""
        idle = [axis for axis in range(array.ndim) if axis not in self.order]
        return array.transpose(*idle, *self.order)[(*(0 for _ in idle), ...)]

    def leaves(self, inputs: Mapping[str, Any]) -> dict[int, Any]:
        """The values of the graph's leaves, in loop order."""
        found = self.graph.leaves_for(inputs)
        return {at: self.in_loop_order(each) if each.ndim else each for at, each in found.items()}

    def kernel_for(self, shape: Shape, passes: int, grid_size: int) -> Callable[..., None] | None:
        """The kernel, unless NumPy should take this block, with `passes` more over its points."""
        if not self._is_exact:  # the choice shows in the bits, so it must not rest on history
            return self.kernel.if_worthwhile(math.inf) if grid_size >= _LARGE_GRID else None
        steps = sum(
            n * math.prod(shape[at] for at in span) for span, n in self._span_counts.items()
        )
        return self.kernel.if_worthwhile(_NUMPY_SECONDS * (steps + passes * math.prod(shape)))

    @cached_property
    def _is_exact(self) -> bool:
        """Whether the kernel has NumPy's bits."""
        return all(OPERATIONS[name].is_exact for name, operands in self.plan.steps if operands)

    @cached_property
    def _span_counts(self) -> Counter[Loops]:
        return Counter(self.plan.spans)


def slice_block(values: Any, block: Block) -> Any:
    """The part of an array within a block. An axis along which it broadcasts stays as it is."""
    if not values.ndim:
        return values
    along = zip(block, values.shape, strict=True)
    return values[tuple(part if length > 1 else slice(None) for part, length in along)]


def position_name(axis: int) -> str:
    """The input that holds an axis's share of each point's flat position."""
    return f"position along {axis}"


def _long_axes(shape: Shape) -> tuple[int, ...]:
    return tuple(axis for axis, length in enumerate(shape) if length != 1)


@lru_cache(maxsize=_MOST_KEPT)
def _program(
    formulas: Formulas,
    varies: Varies,
    axes: tuple[int, ...],
    outputs: tuple[str, ...],
    dtypes: tuple[str, ...],
    keep: tuple[int, ...] | None,
    locate: bool,
) -> Program:
    axes_of = dict(varies) | {position_name(axis): (axis,) for axis in axes}

    def as_loops(some: frozenset[int] | tuple[int, ...]) -> Loops:
        return tuple(loop for loop, axis in enumerate(order) if axis in some)

    graph = trace(formulas, dict(varies), outputs)
    # Stores must follow memory. A tally may take its points in any order.
    order = axes if keep is None else dearest_first(graph, axes_of, axes)
    if locate:
        graph = graph.with_sum([position_name(axis) for axis in order])
    spans = tuple(map(as_loops, dependence(graph, axes_of)))
    # A block of stores seldom turns its outermost loop, so that alone cannot repay a table.
    nests = plan_nests(graph, spans, as_loops(axes), len(axes) - (2 if keep is None else 1))
    kept = None if keep is None else as_loops(keep)
    plan = LoopPlan(graph.steps, spans, nests, dtypes, kept, locate)
    return Program(graph, plan, order, _kernel(plan))


@lru_cache(maxsize=_MOST_KEPT)
def _kernel(plan: LoopPlan) -> Deferred:
    def build() -> Callable[..., None]:
        from epq_kernels.compiler.emit import compile_plan

        return compile_plan(plan, vector_width())

    return Deferred(build)
