"""Cuts a grid into boxes, each of which is found from its number alone."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

from epq_kernels.walk import Block


@dataclass(frozen=True)
class Blocks:
    """A grid of `shape` in boxes of `chunk`, numbered in C order. Edge boxes may be smaller."""

    shape: tuple[int, ...]
    chunk: tuple[int, ...]

    @classmethod
    def of_at_most(
        cls, points: int, shape: Sequence[int], order: Sequence[int] | None = None
    ) -> Self:
        """Cut the axes in `order`, and no more of them than needed.

        In the default order, first to last, every block is contiguous in a C-ordered array.
        """
        chunk = list(shape)
        for axis in range(len(shape)) if order is None else order:
            if math.prod(chunk) > points:
                room = max(1, points // (math.prod(chunk) // shape[axis]))
                chunk[axis] = _ceiling(shape[axis], _ceiling(shape[axis], room))
        return cls(tuple(shape), tuple(chunk))

    @classmethod
    def about(cls, count: int, points: tuple[int, int], shape: Sequence[int]) -> Self:
        """About `count` blocks, as far as the least and most `points` in a block allow."""
        return cls.of_at_most(min(max(math.prod(shape) // count, points[0]), points[1]), shape)

    @classmethod
    def compact(cls, points: int, shape: Sequence[int]) -> Self:
        """Halve the longest side until a block is small enough, whatever the order of the axes."""
        chunk = list(shape)
        while math.prod(chunk) > points:
            longest = chunk.index(max(chunk))
            chunk[longest] = _ceiling(chunk[longest], 2)
        return cls(tuple(shape), tuple(chunk))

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
