"""The kinds of array that kernels work on."""

import itertools
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Shape: TypeAlias = tuple[int, ...]
Block: TypeAlias = tuple[slice, ...]

_CACHE_LINE = 64


def aligned_empty(shape: Shape, dtype: DTypeLike) -> NDArray[Any]:
    """Like `np.empty`, but on a cache line, so that no vector straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(length + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + length].view(dtype).reshape(shape)


def limit_shape(points: int, shape: Sequence[int], axes: Iterable[int]) -> Shape:
    """A shape in which `axes` span at most so many points: cut evenly, and no more than needed."""
    lengths, axes = list(shape), list(axes)
    for axis in axes:
        if (spanned := math.prod(lengths[each] for each in axes)) > points:
            cuts = -(-lengths[axis] // max(1, points // (spanned // lengths[axis])))
            lengths[axis] = -(-lengths[axis] // cuts)
    return tuple(lengths)


def limit_shape_evenly(points: int, shape: Sequence[int], row: int = 1) -> Shape:
    """A shape of at most so many points, with each axis cut to the same power of its length.

    The last axes stay whole, as long as they span at most `row` points.
    """
    lengths = list(shape)
    cuttable = [axis for axis in range(len(shape)) if math.prod(shape[axis:]) > min(row, points)]
    while math.prod(lengths) > points:
        least_cut = max(cuttable, key=lambda axis: math.log(lengths[axis], max(2, shape[axis])))
        lengths[least_cut] = -(-lengths[least_cut] // 2)
    return tuple(lengths)


def pieces(shape: Shape, most: Shape) -> Iterator[Block]:
    """The boxes of at most `most` that make up a shape."""
    for corner in itertools.product(*map(range, itertools.repeat(0), shape, most)):
        yield tuple(slice(first, first + n) for first, n in zip(corner, most, strict=True))


def dense_strides(shape: Sequence[int]) -> Shape:
    """Strides of a C-ordered array in elements, with 0 for an axis of length 1."""
    return tuple(math.prod(shape[axis + 1 :]) * (length > 1) for axis, length in enumerate(shape))
