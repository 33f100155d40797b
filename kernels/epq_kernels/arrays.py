"""Helpers for arrays: aligned memory, strides, and cutting a shape into blocks."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Block: TypeAlias = tuple[slice, ...]  # a box within a grid, with one slice for each axis

FLOAT_BYTES = 8
_CACHE_LINE_BYTES = 64


def ceil_divide(dividend: int, divisor: int) -> int:
    return -(-dividend // divisor)


def aligned_empty(shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
    """Like `np.empty`, but starting on a cache line, so that no vector straddles two lines."""
    byte_count = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(byte_count + _CACHE_LINE_BYTES, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE_BYTES
    return memory[start : start + byte_count].view(dtype).reshape(shape)


def limit_shape(max_points: int, shape: Sequence[int], axes: Iterable[int]) -> Shape:
    """Shrink a shape until `axes` together span at most `max_points`.

    The axes are cut in the given order, each into equal parts, and no further than needed.
    """
    lengths = list(shape)
    axes = list(axes)
    for axis in axes:
        points = math.prod(lengths[other] for other in axes)
        if points > max_points:
            points_of_other_axes = points // lengths[axis]
            max_length = max(1, max_points // points_of_other_axes)
            part_count = ceil_divide(lengths[axis], max_length)
            lengths[axis] = ceil_divide(lengths[axis], part_count)
    return tuple(lengths)


def limit_shape_evenly(max_points: int, shape: Sequence[int], row_points: int = 1) -> Shape:
    """Shrink a shape to at most `max_points`, cutting each axis to the same power of its length.

    The last axes stay whole, as long as together they span at most `row_points`.
    """
    lengths = list(shape)
    uncut_points = min(row_points, max_points)
    cuttable = [axis for axis in range(len(shape)) if math.prod(shape[axis:]) > uncut_points]
    while math.prod(lengths) > max_points:
        least_cut = max(cuttable, key=lambda axis: math.log(lengths[axis], max(2, shape[axis])))
        lengths[least_cut] = ceil_divide(lengths[least_cut], 2)
    return tuple(lengths)


def split_into_pieces(shape: Shape, piece_shape: Shape) -> Iterator[Block]:
    """Yield the boxes that tile a shape. Those at its far edges may be smaller than the rest."""
    starts = [range(0, length, step) for length, step in zip(shape, piece_shape, strict=True)]
    for corner in itertools.product(*starts):
        yield tuple(
            slice(start, start + length) for start, length in zip(corner, piece_shape, strict=True)
        )


def dense_strides(shape: Sequence[int]) -> Shape:
    """The strides of a C-ordered array, in elements, with 0 for an axis of length 1."""
    return tuple(
        math.prod(shape[axis + 1 :]) if length > 1 else 0 for axis, length in enumerate(shape)
    )


def slice_block(values: Any, block: Block) -> Any:
    """The part of an array within a block. An axis along which it broadcasts stays as it is."""
    if not values.ndim:
        return values
    parts_and_lengths = zip(block, values.shape, strict=True)
    return values[tuple(part if length > 1 else slice(None) for part, length in parts_and_lengths)]
