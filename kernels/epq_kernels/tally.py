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

from epq_kernels import cells
from epq_kernels.arrays import Block, Floats, Shape, aligned_empty, cut_to
from epq_kernels.compilation import vector_width
from epq_kernels.layout import GROUP, Layout, best_layout, largest_piece
from epq_kernels.problem import Problem, Program, position_name

_NUMPY_PASSES = 25  # over a block's points, to count them without a kernel


@dataclass(frozen=True, eq=False)
class Tally:
    """Statistics of `output` over all axes but `keep`, skipping NaN.

    `locate` also finds where the extremes are.
    """

    problem: Problem
    output: str
    keep: tuple[int, ...]
    locate: bool

    @property
    def _program(self) -> Program:
        return self.problem.program((self.output,), keep=self.keep, locate=self.locate)

    def block_shape(self, points: int) -> Shape:
        """A block of at most so many points that keeps the reuse of the inner loops."""
        program, shape = self._program, self.problem.shape
        piece = largest_piece(program.plan, tuple(shape[axis] for axis in program.order))
        lengths = dict(zip(program.order, cut_to(points, piece, range(len(piece))), strict=True))
        return tuple(lengths.get(axis, 1) for axis in range(len(shape)))

    def __call__(self, block: Block) -> Floats:
        """The cells of a block no larger than `block_shape`. Other axes remain with length 1."""
        program, lengths = self._program, self.problem.shape_of(block)
        shape, kept = tuple(lengths[axis] for axis in program.order), program.plan.kept or ()
        layout = best_layout(program.plan, shape, GROUP)
        leaves = program.leaves(self.problem.inputs_in(block) | self._positions(block))
        if kernel := program.kernel_for(shape, _NUMPY_PASSES):
            lanes = cells.settled(partial(_count_in_kernel, kernel, layout, leaves, self.locate))
        else:
            results = program.graph.replay(leaves)
            mask = _in_turn(layout, 0.0, constant_values=np.nan)
            columns = [_in_turn(layout, each, mode="edge") for each in results]
            lanes = cells.settled(lambda origins: cells.running(origins, mask, *columns))

        found = layout.unpadded(lanes, kept)
        found = cells.pool(found, tuple(loop for loop in range(len(shape) + 1) if loop not in kept))
        loops = sorted(range(len(shape)), key=program.order.__getitem__)
        in_grid_order = found[..., 0].transpose(0, *(1 + loop for loop in loops))
        cell_shape = (n if axis in self.keep else 1 for axis, n in enumerate(lengths))
        return in_grid_order.reshape(len(found), *cell_shape)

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
    kernel: Callable[..., None],
    layout: Layout,
    leaves: Mapping[int, Any],
    locate: bool,
    origins: Any,
) -> Floats:
    starts = cells.running_rows(locate)
    lanes = aligned_empty((len(starts), layout.sizes[layout.plan.kept or ()]), np.float64)
    lanes.T[...], lanes[1] = starts, origins
    _scratch, words = layout.lay_out(leaves)  # held until the kernel returns
    words += range(lanes.ctypes.data, lanes.ctypes.data + lanes.nbytes, lanes[0].nbytes)
    for first_lane in range(0, GROUP, vector_width()):  # narrower vectors take turns at a group
        kernel(layout.routes(), np.array(words, np.int64) + 8 * first_lane)
    return lanes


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
