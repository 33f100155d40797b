"""Evaluates a block of a grid and reduces it on the way, so that it is never stored.

Each lane keeps statistics of its own, and adds its points in the order of the loops. That order
follows from the grid alone, so neither the processor nor compiling changes a bit.
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from epq_kernels.arrays import Block, Floats, Shape, aligned_empty, limit_shape
from epq_kernels.compilation import vector_width
from epq_kernels.compiler.layout import GROUP, Layout, best_layout, largest_piece
from epq_kernels.compiler.problem import BoundFormulas, Program, position_name
from epq_kernels.statistics import cells

_NUMPY_PASSES = 25  # over a block's points, to count them without a kernel


@dataclass(frozen=True, eq=False)
class Reduction:
    """Statistics of `outputs` over all axes but `keep`, skipping NaN.

    `locate` also finds where the extremes are.
    """

    problem: BoundFormulas
    outputs: tuple[str, ...]
    keep: tuple[int, ...]
    locate: bool

    @property
    def _program(self) -> Program:
        return self.problem.program(self.outputs, keep=self.keep, locate=self.locate)

    @property
    def axis_order(self) -> tuple[int, ...]:
        """All axes, from the one that should change least often."""
        order = () if self.problem.direct_points else self._program.order
        return *order, *(axis for axis in range(len(self.problem.shape)) if axis not in order)

    def block_shape(self, points: int) -> Shape:
        """A block of at most so many points that keeps the reuse of the inner loops."""
        if self.problem.direct_points:
            return self.problem.direct_shape(self.problem.shape)
        program, shape = self._program, self.problem.shape
        piece = largest_piece(program.plan, tuple(shape[axis] for axis in program.order))
        lengths = dict(
            zip(program.order, limit_shape(points, piece, range(len(piece))), strict=True)
        )
        return tuple(lengths.get(axis, 1) for axis in range(len(shape)))

    def __call__(self, block: Block) -> Floats:
        """[statistic, output, *cells] of a block no larger than `block_shape`.

        The axes that are not kept remain with length 1.
        """
        lengths = self.problem.shape_of(block)
        found = self._stored(block) if self.problem.direct_points else self._traced(block)
        cell_shape = (n if axis in self.keep else 1 for axis, n in enumerate(lengths))
        return found.reshape(len(found), len(self.outputs), *cell_shape)

    def _traced(self, block: Block) -> Floats:
        program, lengths = self._program, self.problem.shape_of(block)
        shape, kept = tuple(lengths[axis] for axis in program.order), program.plan.kept or ()
        layout, count = best_layout(program.plan, shape, GROUP), len(self.outputs)
        leaves = program.leaves(self.problem.inputs_in(block) | self._positions(block))
        if kernel := program.kernel_for(shape, _NUMPY_PASSES * count, self.problem.size):
            lanes = cells.settled(partial(_count_in_kernel, kernel, layout, leaves))
        else:
            results = program.graph.replay(leaves)
            mask = _in_turn(layout, 0.0, constant_values=np.nan)
            columns = [_in_turn(layout, each, mode="edge") for each in results]
            lanes = cells.settled(partial(_count_in_numpy, mask, columns[:count], columns[count:]))

        found = layout.unpadded(lanes.reshape(len(lanes) * count, -1), kept)
        found = found.reshape(len(lanes), count, *found.shape[1:])
        pooled = tuple(1 + loop for loop in range(len(shape) + 1) if loop not in kept)
        loops = sorted(range(len(shape)), key=program.order.__getitem__)
        return cells.pool(found, pooled)[..., 0].transpose(0, 1, *(2 + loop for loop in loops))

    def _stored(self, block: Block) -> Floats:
        lengths = self.problem.shape_of(block)
        results = self.problem.call(self.problem.inputs_in(block))

        def rows(values: Any) -> Floats:
            by_cell = np.moveaxis(
                np.broadcast_to(values, lengths), self.keep, range(len(self.keep))
            )
            cell_count = math.prod(lengths[axis] for axis in self.keep)
            return np.ascontiguousarray(by_cell, np.float64).reshape(cell_count, -1)

        positions = rows(sum(self._positions(block).values())) if self.locate else None
        return np.stack([cells.of_rows(rows(results[name]), positions) for name in self.outputs], 1)

    def _positions(self, block: Block) -> dict[str, Any]:
        if not self.locate:
            return {}
        shape = self.problem.shape
        places = np.ix_(
            *(np.arange(*part.indices(n)) for part, n in zip(block, shape, strict=True))
        )
        return {
            position_name(axis): place * float(math.prod(shape[axis + 1 :]))
            for axis, place in enumerate(places)
        }


def _count_in_kernel(
    kernel: Callable[..., None], layout: Layout, leaves: Mapping[int, Any], origins: Any
) -> Floats:
    plan = layout.plan
    starts = cells.running_rows(plan.locate)
    lanes = aligned_empty((len(starts), plan.tallied, layout.sizes[plan.kept or ()]), np.float64)
    lanes.T[...], lanes[1] = starts, origins
    _scratch, words = layout.lay_out(leaves)  # held until the kernel returns
    words += range(lanes.ctypes.data, lanes.ctypes.data + lanes.nbytes, lanes[0, 0].nbytes)
    for first_lane in range(0, GROUP, vector_width()):  # narrower vectors take turns at a group
        kernel(layout.routes(), np.array(words, np.int64) + 8 * first_lane)
    return lanes


def _count_in_numpy(
    mask: Floats, outputs: list[Floats], positions: list[Floats], origins: Any
) -> Floats:
    starts = np.broadcast_to(origins, (len(outputs), mask.shape[1]))
    pairs = zip(starts, outputs, strict=True)
    return np.stack([cells.running(own, mask, values, *positions) for own, values in pairs], 1)


def _in_turn(layout: Layout, values: Any, **padding: Any) -> Floats:
    """A column for each lane of each cell, with its points in the order that a kernel has."""
    first, stop, kept = layout.lanes.start, layout.lanes.stop, layout.plan.kept or ()
    before, after = layout.shape[:first], layout.shape[stop:]
    points = np.broadcast_to(np.asarray(values, np.float64), layout.shape)
    points = points.reshape(math.prod(before), layout.lane_count, -1)
    points = np.pad(
        points, ((0, 0), (0, layout.padded_count - layout.lane_count), (0, 0)), **padding
    )

    # Two axes now stand for the lanes' loops: the groups, and the lanes of a group.
    shift = 2 - len(layout.lanes)
    own = [loop + shift * (loop >= first) for loop in kept if loop not in layout.lanes]
    own += [first, first + 1] if layout.crosses(kept) else [first + 1]
    in_turn = np.moveaxis(points.reshape(*before, -1, GROUP, *after), own, range(-len(own), 0))
    return np.ascontiguousarray(in_turn).reshape(-1, layout.sizes[kept])
