"""Cuts a grid into boxes, each of which is found from its number alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from epq_kernels.arrays import Block, limit_shape, limit_shape_evenly


@dataclass(frozen=True)
class Blocks:
    """A grid of `shape` in boxes of `chunk`, numbered in C order. Edge boxes may be smaller."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of_at_most(cls, points: int, shape: Sequence[int]) -> Self:
        """Cut the first axes, so that every block is contiguous in a C-ordered array."""
        return cls(tuple(shape), limit_shape(points, shape, range(len(shape))))

    @classmethod
    def about(cls, count: int, points: tuple[int, int], shape: Sequence[int]) -> Self:
        """About `count` blocks, as far as the least and most `points` in a block allow."""
        return cls.of_at_most(min(max(math.prod(shape) // count, points[0]), points[1]), shape)

    @classmethod
    def balanced(cls, points: int, shape: Sequence[int]) -> Self:
        """Cut each axis into about the same power of its length.

        The fewer points a slice has, the fewer blocks it then meets, along whichever axes it runs.
        """
        return cls(tuple(shape), limit_shape_evenly(points, shape))

    @property
    def counts(self) -> tuple[int, ...]:
        """Blocks along each axis."""
        return tuple(map(_ceiling, self.shape, self.chunk))

    def __len__(self) -> int:
        return math.prod(self.counts)

    def position(self, number: int) -> tuple[int, ...]:
        """A block's place along each axis, counted in blocks."""
        places = []
        for count in reversed(self.counts):
            number, place = divmod(number, count)
            places.append(place)
        if number:
            raise IndexError("no such block")
        return tuple(reversed(places))

    def at(self, position: Sequence[int]) -> Block:
        """The slices of the block at a position."""
        return tuple(
            slice(place * step, min((place + 1) * step, length))
            for place, step, length in zip(position, self.chunk, self.shape, strict=True)
        )

    def __getitem__(self, number: int) -> Block:
        return self.at(self.position(number))

    def points_in(self, number: int) -> int:
        return math.prod(part.stop - part.start for part in self[number])


def _ceiling(length: int, step: int) -> int:
    return -(-length // step) if length else 0
