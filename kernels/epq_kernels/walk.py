"""Moves a tile over a block of a grid, without ever broadcasting the inputs.

Some of the block's axes are laid along the tile's lanes. The others are loops, turned like an
odometer. Shapes and strides are plain data, so no grid needs a compile of its own.
"""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from epq_kernels.compilation import inlined
from epq_kernels.tile import INPUTS, LANE_GROUP, LANES, Floats, Integers

Block: TypeAlias = tuple[slice, ...]
Strides: TypeAlias = tuple[tuple[int, ...], ...]  # hashable, so that walks can be cached

INPUT_COUNT = len(INPUTS)
ALL_INPUTS = (1 << INPUT_COUNT) - 1


class Inputs(NamedTuple):
    """Every input's values, end to end, and where a point of the grid finds its own."""

    values: Floats
    starts: Integers  # [input]
    strides: Strides  # [input][axis]; 0 along an axis on which the input does not depend
    shape: tuple[int, ...]

    @classmethod
    def pack(cls, arrays: Mapping[str, Floats], shape: Sequence[int]) -> "Inputs":
        """Take one array for each name in `INPUTS`, all broadcastable to `shape`."""
        ordered = [np.asarray(arrays[name], np.float64) for name in INPUTS]
        for array in ordered:
            if array.ndim:
                np.broadcast_to(array, tuple(shape))  # kernels do not check their bounds
        strides = tuple(
            (0,) * (len(shape) - array.ndim) + dense_strides(array.shape) for array in ordered
        )
        starts = np.cumsum([0] + [array.size for array in ordered[:-1]], dtype=np.int64)
        values = np.concatenate([array.ravel() for array in ordered])
        return cls(values, starts, strides, tuple(shape))

    def locate(self, block: Block) -> tuple[Integers, tuple[int, ...]]:
        """A block's first corner and its shape."""
        spans = [range(length)[part] for length, part in zip(self.shape, block, strict=True)]
        return np.array([span.start for span in spans], np.int64), tuple(map(len, spans))


def dense_strides(shape: Sequence[int]) -> tuple[int, ...]:
    """Strides of a C-ordered array in elements, with 0 for an axis of length 1."""
    return tuple(math.prod(shape[axis + 1 :]) * (length > 1) for axis, length in enumerate(shape))


class Walk(NamedTuple):
    """A route over a box of points. A stream is an input, or a place to which results go."""

    lanes: int
    width: int  # `lanes`, rounded up to whole groups
    lengths: Integers  # [loop], outermost first
    origins: Integers  # [stream]: where the walk begins, from the block's corner
    corner_strides: Integers  # [stream, axis]: where the block's corner is, from the grid's
    strides: Integers  # [stream, loop]
    lane_offsets: Integers  # [stream, lane]
    moved_by: Integers  # [loop]: the streams that move when this loop turns, as a bit mask
    varying: int  # the streams that differ between lanes, as a bit mask


def fill_lanes(shape: Sequence[int], axes: Sequence[int]) -> dict[int, int]:
    """How much of each axis lies along the lanes: `axes` in turn, until the tile is full."""
    in_lanes: dict[int, int] = {}
    for axis in axes:
        others = math.prod(in_lanes.values())
        if others * shape[axis] > LANES:
            in_lanes[axis] = _piece_length(shape[axis], others)
            break
        in_lanes[axis] = shape[axis]
    return in_lanes


def _piece_length(length: int, others: int) -> int:
    """The piece of an axis that wastes least on short tiles and on part-filled lane groups."""

    def effort(piece: int) -> int:
        whole, rest = divmod(length, piece)
        return whole * _tile_effort(piece * others) + (_tile_effort(rest * others) if rest else 0)

    return min(range(LANES // others, 0, -1), key=effort)


def _tile_effort(lanes: int) -> int:
    """Roughly, in lanes: a tile has an overhead, and a remainder runs in scalar code."""
    return 48 + lanes + 4 * (lanes % LANE_GROUP)


def plan_walks(
    shape: Sequence[int],
    grid_strides: Strides,
    block_strides: Strides,
    in_lanes: Mapping[int, int],
    loop_axes: Sequence[int],
) -> list[Walk]:
    """Cover a block with one walk, or two where an axis does not divide into whole tiles.

    The streams are those of `grid_strides`, which span the grid, then those of `block_strides`,
    which start afresh in each block. The first axis of `in_lanes` runs fastest along the lanes.
    What is left of each axis is looped over in the order of `loop_axes`, outermost first.
    """
    strides = np.array(grid_strides + block_strides, np.int64)
    corner_strides = strides * (np.arange(len(strides)) < len(grid_strides))[:, None]
    turns = {axis: shape[axis] // in_lanes.get(axis, 1) for axis in loop_axes}
    walks = [_walk(strides, corner_strides, in_lanes, turns, np.zeros(len(strides), np.int64))]
    for axis, piece in in_lanes.items():
        if rest := shape[axis] % piece:
            origins = strides[:, axis] * (shape[axis] - rest)
            last_piece, once = {**in_lanes, axis: rest}, turns | {axis: 1}
            walks.append(_walk(strides, corner_strides, last_piece, once, origins))
    return walks


def _walk(
    strides: Integers,
    corner_strides: Integers,
    in_lanes: Mapping[int, int],
    turns: Mapping[int, int],
    origins: Integers,
) -> Walk:
    streams = len(strides)
    lane_offsets = np.zeros((streams, 1), np.int64)
    for axis, length in in_lanes.items():
        along_axis = strides[:, axis, None] * np.arange(length)
        lane_offsets = (along_axis[:, :, None] + lane_offsets[:, None, :]).reshape(streams, -1)

    loops = [axis for axis, count in turns.items() if count > 1]
    loop_strides = strides[:, loops] * np.array([in_lanes.get(axis, 1) for axis in loops], np.int64)
    bits = 1 << np.arange(streams, dtype=np.int64)
    # When a loop turns, all loops inside it start again, so their streams move too.
    moved_by = np.bitwise_or.accumulate((bits @ (loop_strides != 0))[::-1])[::-1]
    lanes = lane_offsets.shape[1]
    return Walk(
        lanes=lanes,
        width=math.ceil(lanes / LANE_GROUP) * LANE_GROUP,
        lengths=np.array([turns[axis] for axis in loops], np.int64),
        origins=origins,
        corner_strides=corner_strides,
        strides=np.ascontiguousarray(loop_strides),
        lane_offsets=np.ascontiguousarray(lane_offsets),
        moved_by=moved_by.copy(),
        varying=int(bits @ lane_offsets.any(axis=1)),
    )


@inlined
def begin(input_starts: Integers, walk: Walk, corner: Integers) -> Integers:
    """Where each stream stands at the first tile of a walk."""
    starts = np.empty(len(walk.origins), np.int64)
    for stream in range(len(starts)):
        starts[stream] = offset(walk.origins, walk.corner_strides, corner, stream)
        if stream < INPUT_COUNT:
            starts[stream] += input_starts[stream]
    return starts


@inlined
def turn(lengths: Integers, moved_by: Integers, odometer: Integers) -> int:
    """Go to the next tile. Return the streams that moved, or −1 at the end of the walk."""
    for loop in range(len(odometer) - 1, -1, -1):
        odometer[loop] += 1
        if odometer[loop] < lengths[loop]:
            return int(moved_by[loop])
        odometer[loop] = 0
    return -1


@inlined
def offset(starts: Integers, strides: Integers, odometer: Integers, stream: int) -> int:
    """Where the tile's first lane stands in a stream."""
    position = starts[stream]
    for loop in range(len(odometer)):
        position += odometer[loop] * strides[stream, loop]
    return int(position)


@inlined
def load(
    rows: Floats, values: Floats, starts: Integers, walk: Walk, odometer: Integers, moved: int
) -> None:
    """Refill the rows of the inputs that moved."""
    waiting = moved & ALL_INPUTS
    while waiting:
        stream: int = trailing_zeros(waiting)  # type: ignore[call-arg]
        waiting &= waiting - 1
        first = offset(starts, walk.strides, odometer, stream)
        if walk.varying >> stream & 1:
            for i in range(walk.lanes):
                rows[stream, i] = values[np.uint64(first + walk.lane_offsets[stream, i])]
        else:
            value = values[first]
            for i in range(walk.width):
                rows[stream, i] = value
