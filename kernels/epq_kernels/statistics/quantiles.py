"""Quantiles of rows of values, as `np.nanquantile` defines them.

Short rows are sorted. Long ones are counted into equal bins between their extremes. Each of the two
values that a quantile lies between is then known to within its bin, and so is the quantile.

A histogram has one more count than it has bins. The last one counts NaN.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Floats
from epq_kernels.compilation import Kernel, deferred_loops

BinCounts: TypeAlias = NDArray[np.int64]

_PYTHON_SECONDS_PER_ITEM = 1e-6  # for one value or one bin
_CHUNK_LENGTH = 2048  # values whose bins are found in one go
_STREAM_COUNT = 4  # parts of a chunk that are counted in turn
_MAX_SCALE = 1e300  # finite even if a row's extremes are equal


def by_sorting(rows: Floats, levels: Floats) -> Floats:
    """The exact quantiles, as [row, level]. The rows are sorted in place."""
    rows.sort()  # NaN goes last
    counts = np.full(len(rows), rows.shape[1])
    has_nan = np.isnan(rows[:, -1])
    counts[has_nan] -= np.isnan(rows[has_nan]).sum(axis=1)
    last_rank = np.maximum(counts - 1, 0)[:, None]
    ranks = np.floor(last_rank * levels).astype(np.int64)
    lower = np.take_along_axis(rows, ranks, axis=1)
    upper = np.take_along_axis(rows, np.minimum(ranks + 1, last_rank), axis=1)
    # Interpolate from the nearer end, as NumPy does.
    share = last_rank * levels - ranks
    gap = upper - lower
    return np.asarray(np.where(share < 0.5, lower + gap * share, upper - gap * (1 - share)))


def by_counting(rows: Floats, extremes: Floats, levels: Floats, bins: int) -> Floats:
    """The quantiles to within a bin, as [row, level].

    `extremes` holds each row's least and greatest value.
    """
    quantiles = np.empty((len(rows), len(levels)))
    counts = np.zeros(bins + 1, np.int64)
    count_and_read = _choose_loops(rows.size + bins * len(rows))
    count_and_read(rows, extremes, levels, counts, quantiles)
    return quantiles


def histogram(part: Floats, extremes: Floats, bins: int) -> BinCounts:
    """Count a part of one long row. The sum of its parts' counts goes to `from_histogram`."""
    counts = np.zeros(bins + 1, np.int64)
    no_levels = np.empty(0)
    count_and_read = _choose_loops(part.size)
    count_and_read(part.reshape(1, -1), extremes[None], no_levels, counts, np.empty((1, 0)))
    return counts


def from_histogram(counts: BinCounts, extremes: Floats, levels: Floats) -> Floats:
    """The quantiles of one row, to within a bin, from its histogram."""
    quantiles = np.empty((1, len(levels)))
    empty_row = np.empty((1, 0))
    count_and_read = _choose_loops(counts.size)
    count_and_read(empty_row, extremes[None], levels, counts, quantiles)
    return quantiles.reshape(-1)


def _choose_loops(item_count: int) -> Kernel:
    """`_count_and_read`, compiled if that pays for so many values and bins."""
    signature = "void(f8[:, ::1], f8[:, ::1], f8[::1], i8[::1], f8[:, ::1])"
    deferred = deferred_loops(
        _count_and_read, signature, _count_values, _read_quantiles, _walk_to_rank
    )
    compiled = deferred.compile_if_worthwhile(_PYTHON_SECONDS_PER_ITEM * item_count)
    return compiled or np.errstate(all="ignore")(_count_and_read)


# The loops below run in Python or in Numba. An unsigned index spares Numba the test for a negative
# one.


def _count_and_read(
    rows: Floats, extremes: Floats, levels: Floats, counts: BinCounts, out: Floats
) -> None:
    """Count each row into a histogram, and read its quantiles from that into `out`.

    The first row is added to what `counts` holds already. Each later row starts from zero.
    """
    bin_indices = np.empty(_CHUNK_LENGTH, np.uint32)
    for row in range(len(rows)):
        if row:
            for bin_index in range(len(counts)):
                counts[bin_index] = 0
        least, most = extremes[row, 0], extremes[row, 1]
        for start in range(0, rows.shape[1], _CHUNK_LENGTH):
            chunk = rows[row, start : start + _CHUNK_LENGTH]
            _count_values(chunk, least, most, counts, bin_indices)
        _read_quantiles(counts, least, most, levels, out[row])


def _count_values(
    values: Floats, least: float, most: float, counts: BinCounts, bin_indices: Any
) -> None:
    """Add values to a histogram. `bin_indices` is scratch memory."""
    bins = len(counts) - 1.0
    scale = min(bins / (most - least), _MAX_SCALE)
    # Finding the bins is kept apart from counting, so that it runs in vectors.
    for index in range(len(values)):
        place = (values[index] - least) * scale
        if place < 0:
            clipped = 0.0
        elif place > bins - 1:
            clipped = bins - 1
        else:
            clipped = place
        bin_indices[index] = np.int32(clipped if clipped < bins else bins)  # NaN goes last

    # Neighbours often share a bin and would wait for each other, so distant values take turns.
    stream_length = len(values) // _STREAM_COUNT
    for index in range(stream_length):
        for stream in range(_STREAM_COUNT):
            counts[bin_indices[np.uint64(index + stream * stream_length)]] += 1
    for index in range(_STREAM_COUNT * stream_length, len(values)):
        counts[bin_indices[index]] += 1


def _read_quantiles(
    counts: BinCounts, least: float, most: float, levels: Floats, out: Floats
) -> None:
    """Read quantiles from a histogram. The levels ascend, so one walk along the bins serves all."""
    last_rank = -1
    for bin_index in range(len(counts) - 1):
        last_rank += counts[bin_index]
    bin_index = 0
    count_before = 0
    for level in range(len(levels)):
        rank = int(last_rank * levels[level])
        bin_index, count_before, lower = _walk_to_rank(
            counts, bin_index, count_before, rank, last_rank, least, most
        )
        next_rank = min(rank + 1, last_rank)
        _, _, upper = _walk_to_rank(
            counts, bin_index, count_before, next_rank, last_rank, least, most
        )
        out[level] = lower + (upper - lower) * (last_rank * levels[level] - rank)


def _walk_to_rank(
    counts: BinCounts,
    bin_index: int,
    count_before: int,
    rank: int,
    last_rank: int,
    least: float,
    most: float,
) -> tuple[int, int, float]:
    """Walk on from a bin, before which lie `count_before` values, to the bin that holds a rank.

    Returns that bin, the count before it, and the value of the rank. The values in a bin are taken
    to be evenly spread over it.
    """
    if rank <= 0 or rank == last_rank:
        return bin_index, count_before, most if rank > 0 else least
    while count_before + counts[np.uint64(bin_index)] <= rank:
        count_before += counts[np.uint64(bin_index)]
        bin_index += 1
    share_of_bin = (rank - count_before + 0.5) / counts[bin_index]
    value = least + (most - least) * ((bin_index + share_of_bin) / (len(counts) - 1))
    return bin_index, count_before, value
