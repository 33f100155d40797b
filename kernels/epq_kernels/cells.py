"""The running statistics of a summary's cells, and how two sets of them are merged."""

from collections.abc import Sequence

import numpy as np

from epq_kernels.compilation import inlined, kernel
from epq_kernels.tile import Floats

# SQUARES is the sum of squared distances from the mean. The last two are flat positions in the
# grid, which a float64 holds exactly.
COUNT, MEAN, SQUARES, LEAST, MOST, POSITIVE, LEAST_AT, MOST_AT = range(8)
STATISTICS = 8
_EMPTY = np.array([0.0, 0.0, 0.0, np.inf, -np.inf, 0.0, np.inf, np.inf])


def empty_cells(shape: Sequence[int]) -> Floats:
    """Cells that have seen nothing, with the statistics along a last axis."""
    cells = np.empty((*shape, STATISTICS))
    cells[...] = _EMPTY
    return cells


@inlined
def beats(value: float, at: float, record: float, record_at: float) -> bool:
    """Whether a value is a new minimum. Of equal values the first in the grid wins."""
    return (value < record) | ((value == record) & (at < record_at))


@inlined
def absorb(cells: Floats, cell: int, part: tuple[float, ...]) -> None:
    """Merge a non-empty part into a cell, by the update of Chan, Golub and LeVeque (1979)."""
    count, mean, squares, least, most, positive, least_at, most_at = part
    weight = count / (cells[cell, COUNT] + count)
    gap = mean - cells[cell, MEAN]
    cells[cell, MEAN] += gap * weight
    cells[cell, SQUARES] += squares + gap * gap * cells[cell, COUNT] * weight
    cells[cell, COUNT] += count
    cells[cell, POSITIVE] += positive
    if beats(least, least_at, cells[cell, LEAST], cells[cell, LEAST_AT]):
        cells[cell, LEAST], cells[cell, LEAST_AT] = least, least_at
    if beats(-most, most_at, -cells[cell, MOST], cells[cell, MOST_AT]):
        cells[cell, MOST], cells[cell, MOST_AT] = most, most_at


def merge_cells(total: Floats, part: Floats) -> None:
    """Merge `part` into `total`, which has the same shape and may be a view."""
    if total.shape != part.shape:
        raise ValueError(f"cannot merge cells of shape {part.shape} into {total.shape}")
    merged = np.ascontiguousarray(total)
    _merge(
        merged.reshape(-1, STATISTICS),
        np.require(part, requirements=["C", "W"]).reshape(-1, STATISTICS),
    )
    if merged is not total:
        total[...] = merged


@kernel
def _merge(total: Floats, part: Floats) -> None:
    for cell in range(len(total)):
        count, mean, squares, least, most, positive, least_at, most_at = part[cell]
        if count:
            absorb(total, cell, (count, mean, squares, least, most, positive, least_at, most_at))
