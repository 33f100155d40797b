"""Fits a plan to a block: which loops lie along a vector's lanes, and where each table is.

Some neighbouring loops are chosen as the *lane loops*, and their points are flattened into one row.
The outermost of them advances along that row, several lanes at a time, while the others run only
once. A table that does not vary along the lane loops repeats its value in every lane.

A kernel does not know which loops were chosen. It learns all about a block from two arrays:

- The *loop parameters*, indexed as [nest, row, loop]. One row holds each loop's trip count. Each
  other row holds a stride: how far one trip of the loop moves the offset into some memory.
- The *words*, which begin with the addresses from `LaneLayout.allocate_tables`. `emit` lists them.
"""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import (
    FLOAT_BYTES,
    Floats,
    Shape,
    aligned_empty,
    ceil_divide,
    dense_strides,
    limit_shape,
)
from epq_kernels.compiler.loop_nests import LoopNest, LoopPlan, Loops, step_cost

# Tables are padded to whole groups of this many lanes. It is not the processor's vector width, so
# that the order of no sum depends on the processor.
LANE_GROUP = 8
MAX_TABLE_POINTS = 2**17

# The rows of the loop parameters: the trip counts, the strides in the padding mask, the strides in
# the output arrays, and then the strides for each of `LoopPlan.table_spans`.
TRIP_COUNT_ROW, MASK_ROW, OUTPUT_ROW, FIRST_TABLE_ROW = range(4)

# Estimated costs, counted in additions of vectors.
_TRIP_COST = 6  # for one trip of a loop
_RESULT_COST = 16  # for storing or counting the results of one trip
_LEAF_TABLE_COST = 3  # for one number that NumPy must put in a table
_POOLING_COST = 150  # for pooling the statistics of one lane of a reduction


class _TableView(NamedTuple):
    """How to see a flat table with one axis for each loop. The strides are in elements."""

    shape: Shape
    strides: Shape


class _LoopBodyCost(NamedTuple):
    """What one trip of a loop does, apart from the loops within it."""

    work: int
    loaded_spans: list[Loops]


@dataclass(frozen=True, eq=False)
class LaneLayout:
    """One choice of lane loops for a block, and the tables and strides that follow from it."""

    plan: LoopPlan
    shape: Shape  # the length of each loop
    lane_loops: range
    lanes_per_trip: int

    @cached_property
    def lane_count(self) -> int:
        """How many points the lane loops span together."""
        return math.prod(self.shape[loop] for loop in self.lane_loops)

    @property
    def padded_lane_count(self) -> int:
        return ceil_divide(self.lane_count, LANE_GROUP) * LANE_GROUP

    def varies_by_lane(self, span: Loops) -> bool:
        return any(loop in self.lane_loops for loop in span)

    @cached_property
    def table_sizes(self) -> dict[Loops, int]:
        """How many numbers a table of each span holds, with its padding."""
        return {span: math.prod(self._table_shape(span)) for span in self.plan.table_spans}

    def view_by_loop(self, tables: Floats, span: Loops) -> Floats:
        """View flat tables of one span as [table, *loops, copy], without their padding.

        The last axis runs over the lanes of a group if these share a point of the span. Otherwise
        it has length 1.
        """
        view = self._table_views[span]
        byte_strides = (tables.strides[0], *(FLOAT_BYTES * stride for stride in view.strides))
        return np.ndarray((len(tables), *view.shape), np.float64, tables, strides=byte_strides)

    def loop_parameters(self, output_strides: Sequence[int] = ()) -> NDArray[np.int64]:
        """The kernel's first argument. `output_strides` are those of the arrays that it fills."""
        parameters = self._parameters_without_outputs.copy()
        for loop, stride in enumerate(output_strides):
            is_lane_loop = loop in self.lane_loops
            parameters[-1, OUTPUT_ROW, loop] = self.lanes_per_trip if is_lane_loop else stride
        return parameters

    def allocate_tables(self, leaf_values: Mapping[int, Any]) -> tuple[Floats, list[int]]:
        """Allocate scratch memory for all tables, and fill in the leaves and the padding mask.

        Lanes that only pad a group repeat the last point. The mask is NaN there, and 0 elsewhere.

        Returns:
            The memory, which the caller must hold until the kernel returns, and the addresses in
            it: that of a table for each step, and then that of the mask.
        """
        *starts, end = self._scratch_offsets
        scratch = aligned_empty((end,), np.float64)
        for index, values in leaf_values.items():
            table = scratch[starts[index] : starts[index + 1]]
            if span := self.plan.spans[index]:
                self._fill_table(table, span, values)
            else:
                table.fill(values)
        mask = scratch[starts[-1] :]
        mask[: self.lane_count] = 0.0
        mask[self.lane_count :] = np.nan
        address = scratch.ctypes.data
        return scratch, [address + FLOAT_BYTES * start for start in starts]

    def estimated_cost(self) -> float:
        """Roughly how long the block takes, or infinity if a table outgrows its bound."""
        plan = self.plan
        if max(self.table_sizes.values()) > LANE_GROUP * MAX_TABLE_POINTS:
            return math.inf
        cost = self._cost_of_loops()
        for index in plan.tables:
            cost_per_number = _LEAF_TABLE_COST if plan.steps[index].is_leaf else 1
            cost += cost_per_number * self.table_sizes[plan.spans[index]]
        if plan.is_reduction:
            cost += _POOLING_COST * self.table_sizes[plan.statistics_span]
        return cost

    def _cost_of_loops(self) -> float:
        plan = self.plan
        lane_spans = {span for span in self.table_sizes if self.varies_by_lane(span)}
        lane_table_count = sum(plan.spans[index] in lane_spans for index in plan.tables)
        miss_cost = _cache_miss_cost(self.lane_count * lane_table_count)
        cost = 0.0
        for nest, bodies in zip(plan.nests, _loop_body_costs(plan), strict=True):
            total_trips = 1
            for trip_count, body in zip(self._trip_counts(nest), bodies, strict=True):
                total_trips *= trip_count
                lane_loads = sum(span in lane_spans for span in body.loaded_spans)
                cost += total_trips * (body.work + miss_cost * lane_loads)
        return cost

    def _fill_table(self, table: Floats, span: Loops, values: Floats) -> None:
        self.view_by_loop(table[None], span)[0] = values[..., None]
        if self.lane_count % LANE_GROUP and self.varies_by_lane(span):
            rows = table.reshape(-1, self.padded_lane_count)
            rows[:, self.lane_count :] = rows[:, self.lane_count - 1, None]

    def _table_shape(self, span: Loops) -> Shape:
        """A table's shape in memory: an axis for each loop but the lane loops, then the lanes."""
        outer_shape = [
            length if loop in span else 1
            for loop, length in enumerate(self.shape)
            if loop not in self.lane_loops
        ]
        lanes = self.padded_lane_count if self.varies_by_lane(span) else LANE_GROUP
        return (*outer_shape, lanes)

    @cached_property
    def _table_views(self) -> dict[Loops, _TableView]:
        return {span: self._table_view(span) for span in self.plan.table_spans}

    def _table_view(self, span: Loops) -> _TableView:
        if self.varies_by_lane(span):
            # The lane loops are flattened together, so a table along one of them spans them all.
            stored_loops = {*span, *self.lane_loops}
            copies = 1
        else:
            stored_loops = set(span)
            copies = LANE_GROUP
        shape = [length if loop in stored_loops else 1 for loop, length in enumerate(self.shape)]
        first, stop = self.lane_loops.start, self.lane_loops.stop
        outer_strides = dense_strides(self._table_shape(span))[:-1]
        lane_strides = dense_strides(shape[first:stop])
        strides = (*outer_strides[:first], *lane_strides, *outer_strides[first:])
        return _TableView((*shape, copies), (*strides, 1))

    def _advancing_loop(self, nest: LoopNest) -> int | None:
        """The loop that advances along the lanes: the nest's outermost lane loop, if it has one."""
        for loop in nest.loops:
            if loop in self.lane_loops:
                return loop
        return None

    def _trip_counts(self, nest: LoopNest) -> list[int]:
        advancing_loop = self._advancing_loop(nest)
        trip_counts = []
        for loop in nest.loops:
            if loop == advancing_loop:
                trip_counts.append(ceil_divide(self.lane_count, self.lanes_per_trip))
            elif loop in self.lane_loops:
                trip_counts.append(1)
            else:
                trip_counts.append(self.shape[loop])
        return trip_counts

    @cached_property
    def _parameters_without_outputs(self) -> NDArray[np.int64]:
        spans = self.plan.table_spans
        row_count = FIRST_TABLE_ROW + len(spans)
        parameters = np.zeros((len(self.plan.nests), row_count, len(self.shape)), np.int64)
        rows_along_lanes = [MASK_ROW]
        for row, span in enumerate(spans, FIRST_TABLE_ROW):
            parameters[:, row] = self._table_views[span].strides[:-1]
            if self.varies_by_lane(span):
                rows_along_lanes.append(row)
        for of_nest, nest in zip(parameters, self.plan.nests, strict=True):
            of_nest[:, self.lane_loops] = 0
            of_nest[TRIP_COUNT_ROW, list(nest.loops)] = self._trip_counts(nest)
            advancing_loop = self._advancing_loop(nest)
            if advancing_loop is not None:
                of_nest[rows_along_lanes, advancing_loop] = self.lanes_per_trip
        return parameters

    @cached_property
    def _scratch_offsets(self) -> list[int]:
        """Where each step's table begins in the scratch memory, then the mask, and then the end."""
        tables = set(self.plan.tables)
        sizes = [
            self.table_sizes[span] if index in tables else 0
            for index, span in enumerate(self.plan.spans)
        ]
        return list(itertools.accumulate([0, *sizes, self.padded_lane_count]))


@lru_cache(maxsize=256)
def best_layout(
    plan: LoopPlan, shape: Shape, lanes_per_trip: int, contiguous_from: int = 0
) -> LaneLayout:
    """The layout with the lowest estimated cost.

    Stored results need lanes that lie side by side in memory. Their lane loops must therefore end
    with the innermost loop, and may begin no further out than `contiguous_from`.
    """
    loop_count = len(shape)
    layouts = (
        LaneLayout(plan, shape, range(first, stop), lanes_per_trip)
        for first, stop in itertools.combinations(range(contiguous_from, loop_count + 1), 2)
        if plan.is_reduction or stop == loop_count
    )
    without_loops = LaneLayout(plan, shape, range(0), lanes_per_trip)
    return min(layouts, key=LaneLayout.estimated_cost, default=without_loops)


def largest_piece(plan: LoopPlan, shape: Shape) -> Shape:
    """The shape of the pieces in which to take a block, so that no table outgrows the cache."""
    for span in plan.table_spans:
        shape = limit_shape(MAX_TABLE_POINTS, shape, span)
    return shape


def _cache_miss_cost(numbers_per_pass: int) -> int:
    """The extra cost of a load, if one pass along the lanes reads this many numbers."""
    if numbers_per_pass < 2**12:  # they stay in the first-level cache
        return 0
    if numbers_per_pass < 2**16:  # they stay in the second-level cache
        return 2
    return 6


@lru_cache(maxsize=16)
def _loop_body_costs(plan: LoopPlan) -> list[list[_LoopBodyCost]]:
    """The cost of each loop's body, as [nest][loop]."""
    innermost_depth = len(plan.nests[-1].loops)

    def body_cost(nest: LoopNest, depth: int) -> _LoopBodyCost:
        work = _TRIP_COST
        loaded_spans = []
        for index in nest.levels[depth]:
            if index in nest.loaded:
                work += 1
                loaded_spans.append(plan.spans[index])
            else:
                work += step_cost(plan.steps[index])
        if depth == innermost_depth:
            work += _RESULT_COST
        return _LoopBodyCost(work, loaded_spans)

    return [[body_cost(nest, depth) for depth in range(1, len(nest.levels))] for nest in plan.nests]
