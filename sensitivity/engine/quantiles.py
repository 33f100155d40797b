"""The quantiles of a summary's cells, from a second pass over the grid."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from tqdm import tqdm

from epq_kernels.statistics import quantiles
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.parallel.schedulers import Runner
from sensitivity.errors import InputError
from sensitivity.model.points import Points
from sensitivity.values import PROBABILITY, Floats, ValidRange, as_number, as_share

_BLOCK_POINTS = 2**20  # their values stay in the cache between being computed and being counted
_TOLERANCE = ValidRange(1e-6, 1, "a share of a cell's range from 0.000001 to 1, such as 0.001")


@dataclass(frozen=True, eq=False)
class QuantileRequest:
    """The probabilities, ascending, and the number of bins that keeps the error in tolerance."""

    levels: Floats
    bins: int

    @classmethod
    def of(cls, levels: Iterable[float] | float, tolerance: float) -> Self:
        given = (
            list(levels) if isinstance(levels, Iterable) and not isinstance(levels, str) else levels
        )
        checked = np.unique(PROBABILITY.check("A quantile", as_share(given)))
        if not checked.size:
            raise InputError("quantiles is empty. List probabilities, as in [0.05, 0.5, 0.95].")
        what = "quantile_tolerance"
        share = float(_TOLERANCE.check(what, as_number(what, as_share(tolerance))))
        return cls(checked, 1 << math.floor(1 / share).bit_length())


def find_quantiles(
    request: QuantileRequest,
    points: Points,
    kept_count: int,
    ends: Floats,
    run: Runner,
    bar: "tqdm[Any]",
) -> tuple[Floats, Floats]:
    """[output, cell, level], and [output, cell] a bound on their error.

    The first `kept_count` axes of `points` make the cells. `ends` is [output, cell, 2], the
    least and the greatest value.
    """
    cell_points = math.prod(points.shape[kept_count:])
    blocks = Blocks.of_at_most(points.limit(_BLOCK_POINTS), points.shape)
    holds_cells = blocks.chunk[kept_count:] == points.shape[kept_count:]
    sorts = holds_cells and (len(blocks) == 1 or cell_points <= request.bins // 4)
    task = _Block(request, points, blocks, cell_points, ends, holds_cells, sorts)

    found = np.empty((*ends.shape[:2], len(request.levels)))
    counts: Any = 0
    with closing(run(task, range(len(blocks)))) as parts:
        for number, part in parts:
            start, size = task.start_of(number), blocks.points_in(number)
            cell = start // cell_points
            if holds_cells:
                found[:, cell : cell + part.shape[1]] = part
            elif (start + size) % cell_points:
                counts += part
            else:  # blocks come in order, so the cell is complete
                for row, whole, own in zip(found, counts + part, ends, strict=True):
                    row[cell] = quantiles.from_histogram(whole, own[cell], request.levels)
                counts = 0
            bar.update(size)
    return found, np.ptp(ends, axis=-1) * (0.0 if sorts else 1 / request.bins)


@dataclass(frozen=True, eq=False)
class _Block:
    """Gives [output, cell, level] if it holds whole cells, and else [output, bin]."""

    request: QuantileRequest
    points: Points
    blocks: Blocks
    cell_points: int
    ends: Floats
    holds_cells: bool
    sorts: bool

    def start_of(self, number: int) -> int:
        start = 0
        for part, length in zip(self.blocks[number], self.blocks.shape, strict=True):
            start = start * length + part.start
        return start

    def __call__(self, number: int) -> Any:
        results = self.points.evaluate(self.points.outputs, self.blocks[number])
        ends = self.ends[:, self.start_of(number) // self.cell_points :]
        return np.array(list(map(self._of_output, results.values(), ends)))

    def _of_output(self, values: Floats, ends: Floats) -> Any:
        if not self.holds_cells:
            return quantiles.histogram(values, ends[0], self.request.bins)
        rows = values.reshape(-1, self.cell_points)
        if self.sorts:
            return quantiles.by_sorting(rows, self.request.levels)
        return quantiles.by_counting(rows, ends, self.request.levels, self.request.bins)
