"""The quantiles of a summary's cells, from a second pass over the grid.

The first pass has found each cell's minimum and maximum. This one counts the cell's values in a
histogram between those, so a quantile is off by at most one bin. Small cells are sorted instead,
which is exact.
"""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from tqdm import tqdm

from epq_kernels.statistics import quantiles
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.parallel.schedulers import BlockRunner
from sensitivity.errors import InputError
from sensitivity.model.points import Points
from sensitivity.values import PROBABILITY, Floats, ValidRange, as_number, as_share

_BLOCK_POINTS = 2**20  # their values stay in the cache between being computed and being counted
_TOLERANCE = ValidRange(1e-6, 1, "a share of a cell's range from 0.000001 to 1, such as 0.001")
_BINS_PER_SORTED_POINT = 4  # a cell is sorted if it has at most one point for so many bins


@dataclass(frozen=True, eq=False)
class QuantileRequest:
    """The quantiles that a user has asked for.

    Attributes:
        levels: Their probabilities, ascending.
        bins: The length of a histogram that keeps their error within the tolerance.
    """

    levels: Floats
    bins: int

    @classmethod
    def from_arguments(cls, levels: Iterable[float] | float, tolerance: float) -> Self:
        """Check the arguments `quantiles` and `quantile_tolerance` of `summarize`."""
        if isinstance(levels, Iterable) and not isinstance(levels, str):
            levels = list(levels)
        probabilities = np.unique(PROBABILITY.check("A quantile", as_share(levels)))
        if not probabilities.size:
            raise InputError("quantiles is empty. List probabilities, as in [0.05, 0.5, 0.95].")

        tolerance = as_number("quantile_tolerance", as_share(tolerance))
        _TOLERANCE.check("quantile_tolerance", tolerance)
        bins = 2 ** math.floor(1 / tolerance).bit_length()  # the next power of 2 above 1/tolerance
        return cls(probabilities, bins)


def find_quantiles(
    request: QuantileRequest,
    points: Points,
    kept_axis_count: int,
    extremes: Floats,
    run_blocks: BlockRunner,
    bar: "tqdm[Any]",
) -> tuple[Floats, Floats]:
    """Return the quantiles as [output, cell, level], and a bound on their error as [output, cell].

    The first `kept_axis_count` axes of `points` make the cells. `extremes` is [output, cell, 2],
    and holds each cell's minimum and maximum.
    """
    points_per_cell = math.prod(points.shape[kept_axis_count:])
    blocks = Blocks.of_at_most(points.limit(_BLOCK_POINTS), points.shape)
    has_whole_cells = blocks.chunk[kept_axis_count:] == points.shape[kept_axis_count:]
    has_small_cells = points_per_cell <= request.bins // _BINS_PER_SORTED_POINT
    uses_sorting = has_whole_cells and (len(blocks) == 1 or has_small_cells)
    task = _QuantileTask(
        request, points, blocks, points_per_cell, extremes, has_whole_cells, uses_sorting
    )

    output_count, cell_count, _ = extremes.shape
    estimates = np.empty((output_count, cell_count, len(request.levels)))
    histograms: Any = 0  # [output, bin], summed over the blocks of the current cell so far
    with closing(run_blocks(task, range(len(blocks)))) as block_results:
        for number, result in block_results:
            first_point = blocks.first_point(number)
            point_count = blocks.points_in(number)
            cell = first_point // points_per_cell
            if has_whole_cells:
                estimates[:, cell : cell + result.shape[1]] = result
            else:
                histograms += result
                # Blocks arrive in order, so a cell is complete once its last block is here.
                if (first_point + point_count) % points_per_cell == 0:
                    for output, histogram in enumerate(histograms):
                        estimates[output, cell] = quantiles.from_histogram(
                            histogram, extremes[output, cell], request.levels
                        )
                    histograms = 0
            bar.update(point_count)

    error_share = 0.0 if uses_sorting else 1 / request.bins
    return estimates, np.ptp(extremes, axis=-1) * error_share


@dataclass(frozen=True, eq=False)
class _QuantileTask:
    """Evaluates one block, given its number, on a thread or a cluster's worker.

    If blocks hold whole cells, it returns their quantiles as [output, cell, level]. Otherwise a
    block is part of one cell, and it returns that part's histograms as [output, bin].
    """

    request: QuantileRequest
    points: Points
    blocks: Blocks
    points_per_cell: int
    extremes: Floats
    has_whole_cells: bool
    uses_sorting: bool

    def __call__(self, number: int) -> Any:
        results = self.points.evaluate(self.points.outputs, self.blocks[number])
        first_cell = self.blocks.first_point(number) // self.points_per_cell
        extremes = self.extremes[:, first_cell:]
        return np.array(list(map(self._reduce_output, results.values(), extremes)))

    def _reduce_output(self, values: Floats, extremes: Floats) -> Any:
        """`extremes` is [cell, 2], from the block's first cell on."""
        if not self.has_whole_cells:
            return quantiles.histogram(values, extremes[0], self.request.bins)
        rows = values.reshape(-1, self.points_per_cell)
        if self.uses_sorting:
            return quantiles.by_sorting(rows, self.request.levels)
        return quantiles.by_counting(rows, extremes, self.request.levels, self.request.bins)
