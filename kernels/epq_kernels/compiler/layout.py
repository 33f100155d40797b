"""Fits a plan to a block: which axes lie along a vector's lanes, and where each table is.

A kernel does not know which axes those are. Their points are flattened, and the outermost of
their loops advances over them a group at a time, while the others turn once. A table that is the
same in every lane repeats its value in each. So lengths reach a kernel only as turns and strides.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Floats, Shape, aligned_empty, dense_strides, limit_shape
from epq_kernels.compiler.loop_nests import LoopNest, LoopPlan, Loops, cost

GROUP = 8  # lanes. Not the processor's number, so that no sum's order depends on the processor.
MOST_TABLE_POINTS = 2**17

# The rows of a nest's route. Those of `Plan.table_spans` follow.
TURNS, MASK, TARGET, FIRST_SPAN = range(4)

# In additions of vectors: a loop's turn, and storing or counting its results.
_TURN_COST, _RESULT_COST = 6, 16
# The same for one number that NumPy must put in a table, and for one lane of a tally to pool.
_TABLE_COST, _CELL_COST = 3, 150


@dataclass(frozen=True, eq=False)
class Layout:
    """`shape` holds each loop's length. The kernel advances `step` lanes at a time."""

    plan: LoopPlan
    shape: Shape
    lanes: range  # of loops
    step: int

    @cached_property
    def lane_count(self) -> int:
        return math.prod(self.shape[loop] for loop in self.lanes)

    @property
    def padded_count(self) -> int:
        return -(-self.lane_count // GROUP) * GROUP

    def crosses(self, span: Loops) -> bool:
        """Whether a value differs between lanes."""
        return any(loop in self.lanes for loop in span)

    def table_shape(self, span: Loops) -> Shape:
        """An axis for each loop outside the lanes, and then the lanes in whole groups."""
        outer = (n if at in span else 1 for at, n in enumerate(self.shape) if at not in self.lanes)
        return *outer, self.padded_count if self.crosses(span) else GROUP

    @cached_property
    def sizes(self) -> dict[Loops, int]:
        return {span: math.prod(self.table_shape(span)) for span in self.plan.table_spans}

    def unpadded(self, tables: Floats, span: Loops) -> Floats:
        """A view of [table, number] with an axis for each loop, and last the lanes that repeat."""
        shape, strides = self._views[span]
        strides = tables.strides[0], *(8 * stride for stride in strides)
        return np.ndarray((len(tables), *shape), np.float64, tables, strides=strides)

    @cached_property
    def _views(self) -> dict[Loops, tuple[Shape, Shape]]:
        """For each span, the shape and the strides of `unpadded`."""
        views = {}
        for span in self.plan.table_spans:
            crosses = self.crosses(span)
            held = {*span, *self.lanes} if crosses else set(span)
            shape = [length if loop in held else 1 for loop, length in enumerate(self.shape)]
            lanes = slice(self.lanes.start, self.lanes.stop)
            strides = list(dense_strides(self.table_shape(span))[:-1])
            strides[lanes.start : lanes.start] = dense_strides(shape[lanes])
            views[span] = (*shape, 1 if crosses else GROUP), (*strides, 1)
        return views

    def turns(self, nest: LoopNest) -> dict[int, int]:
        turns = {loop: 1 if loop in self.lanes else self.shape[loop] for loop in nest.loops}
        return turns | dict.fromkeys(self._lane_loop(nest), -(-self.lane_count // self.step))

    def _lane_loop(self, nest: LoopNest) -> list[int]:
        return [loop for loop in nest.loops if loop in self.lanes][:1]

    @cached_property
    def _table_routes(self) -> NDArray[np.int64]:
        spans = self.plan.table_spans
        routes = np.zeros((len(self.plan.nests), FIRST_SPAN + len(spans), len(self.shape)), "i8")
        for row, span in enumerate(spans, FIRST_SPAN):
            routes[:, row] = self._views[span][1][:-1]
        crossing = [MASK, *(row for row, s in enumerate(spans, FIRST_SPAN) if self.crosses(s))]
        for route, nest in zip(routes, self.plan.nests, strict=True):
            route[:, self.lanes] = 0
            route[TURNS, list(nest.loops)] = list(self.turns(nest).values())
            for loop in self._lane_loop(nest):
                route[crossing, loop] = self.step
        return routes

    def routes(self, target_strides: Sequence[int] = ()) -> NDArray[np.int64]:
        """[nest, row, loop]: how often each loop turns, and how far that moves in each table."""
        routes = self._table_routes.copy()
        for loop, stride in enumerate(target_strides):
            routes[-1, TARGET, loop] = self.step if loop in self.lanes else stride
        return routes

    @cached_property
    def _starts(self) -> list[int]:
        """Where each value's table begins in the scratch space, then the mask, then the end."""
        tables = set(self.plan.tables)
        sizes = (self.sizes[span] if at in tables else 0 for at, span in enumerate(self.plan.spans))
        return list(itertools.accumulate([0, *sizes, self.padded_count]))

    def lay_out(self, leaves: Mapping[int, Any]) -> tuple[Floats, list[int]]:
        """Scratch space with the leaves in it, and the address of each table and of the mask.

        Lanes that only fill up a group repeat the last point. The mask is NaN there, and else 0.
        """
        (*starts, end), count = self._starts, self.lane_count
        scratch = aligned_empty((end,), np.float64)
        for value, values in leaves.items():
            table = scratch[starts[value] : starts[value + 1]]
            if span := self.plan.spans[value]:
                self.unpadded(table[None], span)[0] = values[..., None]
                if count % GROUP and self.crosses(span):
                    rows = table.reshape(-1, self.padded_count)
                    rows[:, count:] = rows[:, count - 1, None]
            else:
                table.fill(values)
        scratch[starts[-1] :] = 0.0
        scratch[starts[-1] + count :] = np.nan
        address = scratch.ctypes.data
        return scratch, [address + 8 * start for start in starts]

    def effort(self) -> float:
        """Roughly how long the block takes, or infinity if a table outgrows its bound."""
        plan, sizes, effort = self.plan, self.sizes, 0.0
        if max(sizes.values()) > GROUP * MOST_TABLE_POINTS:
            return math.inf
        crossing = {span for span in sizes if self.crosses(span)}
        # A pass over long lanes pushes its tables out of the first cache, and then the second.
        passed = self.lane_count * sum(plan.spans[value] in crossing for value in plan.tables)
        far_load_cost = 0 if passed < 2**12 else 2 if passed < 2**16 else 6
        for nest, levels in zip(plan.nests, _level_costs(plan), strict=True):
            visits = 1
            for turns, (work, loads) in zip(self.turns(nest).values(), levels, strict=True):
                visits *= turns
                effort += visits * (work + far_load_cost * sum(span in crossing for span in loads))
        for value in plan.tables:
            is_leaf = not plan.steps[value].operands
            effort += sizes[plan.spans[value]] * (_TABLE_COST if is_leaf else 1)
        return effort + (0 if plan.kept is None else _CELL_COST * sizes[plan.kept])


@lru_cache(maxsize=16)
def _level_costs(plan: LoopPlan) -> list[list[tuple[int, list[Loops]]]]:
    """For each loop of each nest, the cost of a turn and the spans of the tables that it loads."""

    def of_level(nest: LoopNest, depth: int) -> tuple[int, list[Loops]]:
        level = nest.levels[depth]
        work = sum(1 if value in nest.reads else cost(plan.steps[value]) for value in level)
        work += _TURN_COST + _RESULT_COST * (depth == len(plan.nests[-1].loops))
        return work, [plan.spans[value] for value in level if value in nest.reads]

    return [[of_level(nest, 1 + at) for at in range(len(nest.loops))] for nest in plan.nests]


@lru_cache(maxsize=256)
def best_layout(plan: LoopPlan, shape: Shape, step: int, contiguous_from: int = 0) -> Layout:
    """The quickest choice of lanes. Stores need the last loops, whose points lie side by side."""

    ends = itertools.combinations(range(contiguous_from, len(shape) + 1), 2)
    choices = (range(*each) for each in ends if plan.kept is not None or each[1] == len(shape))
    layouts = (Layout(plan, shape, lanes, step) for lanes in choices)
    return min(layouts, key=Layout.effort, default=Layout(plan, shape, range(0), step))


def largest_piece(plan: LoopPlan, shape: Shape) -> Shape:
    """The shape in which to take a block, so that no table or tally outgrows the cache."""
    for span in plan.table_spans:
        shape = limit_shape(MOST_TABLE_POINTS, shape, span)
    return shape
