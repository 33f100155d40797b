"""Cuts a grid into blocks, each of which can be found from its number alone."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Self

from epq_kernels.arrays import Block, limit_shape, limit_shape_evenly


@dataclass(frozen=True)
class Blocks:
    """A grid cut into rectangular blocks, which are numbered in C order.

    Attributes:
        shape: The shape of the grid.
        chunk: The shape of a block. Blocks at the grid's far edges may be smaller.
    """

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of_at_most(cls, points: int, shape: Sequence[int]) -> Self:
        """Blocks of at most so many points.

        The first axes are cut first, so that every block is contiguous in a C-ordered array.
        """
        return cls(tuple(shape), limit_shape(points, shape, range(len(shape))))

    @classmethod
    def of_about_count(
        cls, count: int, shape: Sequence[int], *, least_points: int, most_points: int
    ) -> Self:
        """About `count` contiguous blocks, as far as the bounds on a block's size allow."""
        points = math.prod(shape) // count
        return cls.of_at_most(min(max(points, least_points), most_points), shape)

    @classmethod
    def balanced(cls, points: int, shape: Sequence[int]) -> Self:
        """Blocks of at most so many points, with each axis cut to about one power of its length.

        A small slice of the grid then meets few blocks, along whichever axes it runs.
        """
        return cls(tuple(shape), limit_shape_evenly(points, shape))

    @property
    def counts(self) -> tuple[int, ...]:
        """The number of blocks along each axis."""
        return tuple(map(_blocks_along, self.shape, self.chunk))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def __getitem__(self, number: int) -> Block:
        """A block's slice of each axis."""
        position = self.position(number)
        return tuple(
            slice(index * step, min((index + 1) * step, length))
            for index, step, length in zip(position, self.chunk, self.shape, strict=True)
        )

    def position(self, number: int) -> tuple[int, ...]:
        """A block's index along each axis, counted in blocks."""
        indices = []
        for count in reversed(self.counts):
            number, index = divmod(number, count)
            indices.append(index)
        if number:
            raise IndexError("no such block")
        return tuple(reversed(indices))

    def points_in(self, number: int) -> int:
        """The number of points in a block."""
        return math.prod(span.stop - span.start for span in self[number])

    def first_point(self, number: int) -> int:
        """The index of a block's first point in the flattened grid."""
        return flat_index([span.start for span in self[number]], self.shape)


def flat_index(indices: Iterable[int], shape: Sequence[int]) -> int:
    """The position of an element in a flattened, C-ordered array of this shape."""
    position = 0
    for index, length in zip(indices, shape, strict=True):
        position = position * length + index
    return position


def _blocks_along(axis_length: int, block_length: int) -> int:
    if axis_length == 0:  # its block length may be 0 too
        return 0
    return (axis_length + block_length - 1) // block_length
