"""Evaluates a block of a grid and reduces it on the way, so that it is never stored.

Each lane keeps statistics of its own, and adds its points in the order of the loops. The lanes of a
cell are pooled afterwards. That order follows from the grid alone, and NumPy imitates it while
there is no kernel, so neither the processor nor compiling changes a bit.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from epq_kernels.arrays import FLOAT_BYTES, Block, Floats, Shape, aligned_empty, limit_shape
from epq_kernels.compilation import Kernel, vector_width
from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.layout import LANE_GROUP, LaneLayout, best_layout, largest_piece
from epq_kernels.compiler.program import LoopProgram, position_name
from epq_kernels.statistics import cells, lanes

_NUMPY_PASSES = 25  # over a block's points, to find one output's statistics without a kernel


@dataclass(frozen=True, eq=False)
class Reduction:
    """Statistics of `outputs` over all axes but those to `keep`, skipping NaN.

    With `locate`, it also finds where the extremes are.
    """

    bound: BoundFormulas
    outputs: tuple[str, ...]
    keep: tuple[int, ...]
    locate: bool

    @property
    def axis_order(self) -> tuple[int, ...]:
        """All axes, beginning with the one that should change least often."""
        loop_axes = () if self.bound.direct_points else self._program.loop_axes
        other_axes = [axis for axis in range(len(self.bound.shape)) if axis not in loop_axes]
        return (*loop_axes, *other_axes)

    def block_shape(self, max_points: int) -> Shape:
        """The shape of a block. Outer loops are cut first, so that inner ones keep their reuse."""
        grid_shape = self.bound.shape
        if self.bound.direct_points:
            return self.bound.direct_call_shape(grid_shape)
        program = self._program
        loop_lengths = tuple(grid_shape[axis] for axis in program.loop_axes)
        loop_lengths = largest_piece(program.plan, loop_lengths)
        loop_lengths = limit_shape(max_points, loop_lengths, range(len(loop_lengths)))
        length_of_axis = dict(zip(program.loop_axes, loop_lengths, strict=True))
        return tuple(length_of_axis.get(axis, 1) for axis in range(len(grid_shape)))

    def __call__(self, block: Block) -> Floats:
        """Reduce a block, which is no larger than `block_shape`, to [statistic, output, *axes].

        The statistics are the rows of `statistics.cells`. Axes that are not kept have length 1.
        """
        shape = self.bound.shape_of(block)
        if self.bound.direct_points:
            statistics = self._reduce_directly(block, shape)
        else:
            statistics = self._reduce_traced(block, shape)
        cell_shape = [length if axis in self.keep else 1 for axis, length in enumerate(shape)]
        return statistics.reshape(len(statistics), len(self.outputs), *cell_shape)

    @property
    def _program(self) -> LoopProgram:
        return self.bound.program(self.outputs, keep=self.keep, locate=self.locate)

    def _reduce_traced(self, block: Block, shape: Shape) -> Floats:
        program = self._program
        loop_lengths = tuple(shape[axis] for axis in program.loop_axes)
        layout = best_layout(program.plan, loop_lengths, LANE_GROUP)
        inputs = self.bound.inputs_in(block) | self._position_inputs(block)
        leaf_values = program.leaf_values(inputs)

        passes = _NUMPY_PASSES * len(self.outputs)
        if kernel := program.kernel_for(loop_lengths, passes, self.bound.size):
            accumulate = partial(_accumulate_in_kernel, kernel, layout, leaf_values)
        else:
            results = program.graph.replay(leaf_values)
            mask = _arrange_by_lane(layout, 0.0, constant_values=np.nan)
            arranged = [_arrange_by_lane(layout, result, mode="edge") for result in results]
            positions = arranged.pop() if self.locate else None
            accumulate = partial(_accumulate_in_numpy, mask, arranged, positions)
        statistics = _pool_lanes(layout, lanes.compute_cells(accumulate))

        loops_by_axis = sorted(range(len(loop_lengths)), key=lambda loop: program.loop_axes[loop])
        return statistics.transpose(0, 1, *(2 + loop for loop in loops_by_axis))

    def _reduce_directly(self, block: Block, shape: Shape) -> Floats:
        """Call the formulas on the whole block, and reduce the arrays that they return."""
        results = self.bound.call(self.bound.inputs_in(block))
        cell_count = math.prod(shape[axis] for axis in self.keep)

        def row_for_each_cell(values: Any) -> Floats:
            kept_first = np.moveaxis(
                np.broadcast_to(values, shape), self.keep, range(len(self.keep))
            )
            return np.ascontiguousarray(kept_first, np.float64).reshape(cell_count, -1)

        positions = None
        if self.locate:
            positions = row_for_each_cell(sum(self._position_inputs(block).values()))
        by_output = [
            cells.summarize_rows(row_for_each_cell(results[name]), positions)
            for name in self.outputs
        ]
        return np.stack(by_output, axis=1)

    def _position_inputs(self, block: Block) -> dict[str, Any]:
        """An extra input for each axis. Their sum is each point's flat position in the grid."""
        if not self.locate:
            return {}
        grid_shape = self.bound.shape
        indices = [
            np.arange(*part.indices(length)) for part, length in zip(block, grid_shape, strict=True)
        ]
        return {
            position_name(axis): along_axis * float(math.prod(grid_shape[axis + 1 :]))
            for axis, along_axis in enumerate(np.ix_(*indices))
        }


def _accumulate_in_kernel(
    kernel: Kernel, layout: LaneLayout, leaf_values: Mapping[int, Any], origins: Any
) -> Floats:
    """Run the kernel, and return its running statistics as [statistic, output, lane]."""
    plan = layout.plan
    initial = lanes.initial_statistics(plan.locate)
    table_size = layout.table_sizes[plan.statistics_span]
    running = aligned_empty((len(initial), plan.output_count, table_size), np.float64)
    running.T[...] = initial
    running[lanes.ORIGIN] = origins

    _scratch, words = layout.allocate_tables(leaf_values)  # held until the kernel returns
    address = running.ctypes.data
    words += range(address, address + running.nbytes, FLOAT_BYTES * table_size)
    # Vectors that are narrower than a group take turns at it. All words are addresses, so moving
    # them all moves the kernel on to the next lanes.
    for first_lane in range(0, LANE_GROUP, vector_width()):
        kernel(layout.loop_parameters(), np.array(words, np.int64) + FLOAT_BYTES * first_lane)
    return running


def _accumulate_in_numpy(
    mask: Floats, outputs: Sequence[Floats], positions: Floats | None, origins: Any
) -> Floats:
    """Find a kernel's running statistics from arrays that `_arrange_by_lane` has made."""
    origins = np.broadcast_to(origins, (len(outputs), mask.shape[1]))
    by_output = [
        lanes.accumulate(values, output_origins, mask, positions)
        for values, output_origins in zip(outputs, origins, strict=True)
    ]
    return np.stack(by_output, axis=1)


def _arrange_by_lane(layout: LaneLayout, values: Any, **padding: Any) -> Floats:
    """Arrange a block's values as [trip, lane], in the order in which a kernel meets them.

    There is a column for each lane of each cell. `padding` tells `np.pad` how to fill up a group.
    """
    lane_loops = layout.lane_loops
    outer_shape = layout.shape[: lane_loops.start]
    inner_shape = layout.shape[lane_loops.stop :]
    points = np.broadcast_to(np.asarray(values, np.float64), layout.shape)
    points = points.reshape(math.prod(outer_shape), layout.lane_count, -1)
    padding_lanes = layout.padded_lane_count - layout.lane_count
    points = np.pad(points, ((0, 0), (0, padding_lanes), (0, 0)), **padding)

    # Two axes now take the place of the lane loops: the groups, and the lanes of a group.
    points = points.reshape(*outer_shape, -1, LANE_GROUP, *inner_shape)
    group_axis = lane_loops.start
    lane_axis = group_axis + 1

    # The axes that tell the columns apart go last, in the order of a table of statistics.
    kept_loops = layout.plan.statistics_span
    column_axes = [loop for loop in kept_loops if loop < lane_loops.start]
    column_axes += [loop - len(lane_loops) + 2 for loop in kept_loops if loop >= lane_loops.stop]
    if layout.varies_by_lane(kept_loops):
        column_axes.append(group_axis)
    column_axes.append(lane_axis)
    points = np.moveaxis(points, column_axes, range(-len(column_axes), 0))
    return np.ascontiguousarray(points).reshape(-1, layout.table_sizes[kept_loops])


def _pool_lanes(layout: LaneLayout, by_lane: Floats) -> Floats:
    """Pool [statistic, output, lane] into one cell for each point of the kept loops.

    The result is [statistic, output, *loops], in which the reduced loops have length 1.
    """
    kept_loops = layout.plan.statistics_span
    statistic_count, output_count, _ = by_lane.shape
    tables = layout.view_by_loop(by_lane.reshape(statistic_count * output_count, -1), kept_loops)
    by_loop = tables.reshape(statistic_count, output_count, *tables.shape[1:])
    # A statistic's axes are the output, the loops, and last the lanes that share a point.
    loop_count = len(layout.shape)
    reduced_axes = [1 + loop for loop in range(loop_count) if loop not in kept_loops]
    return cells.pool(by_loop, (*reduced_axes, 1 + loop_count))[..., 0]
