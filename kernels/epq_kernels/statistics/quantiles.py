"""Quantiles of rows of values, as `np.nanquantile` defines them.

Short rows are sorted. Long ones are counted into equal bins between their extremes. Each of the two
values that a quantile lies between is then known to within its bin, and so is the quantile.
"""

from collections.abc import Callable
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Floats
from epq_kernels.compilation import deferred_loops

Counts: TypeAlias = NDArray[np.int64]

_PYTHON_SECONDS = 1e-6  # for one value or one bin
_STRETCH, _STREAMS = 2048, 4


def by_sorting(rows: Floats, levels: Floats) -> Floats:
    """[row, level], exactly. It sorts the rows in place."""
    rows.sort()  # NaN goes last
    counts = np.full(len(rows), rows.shape[1])
    gappy = np.isnan(rows[:, -1])
    counts[gappy] -= np.isnan(rows[gappy]).sum(axis=1)
    last = np.maximum(counts - 1, 0)[:, None]
    ranks = np.floor(last * levels).astype(np.int64)
    lower, upper = (np.take_along_axis(rows, at, 1) for at in (ranks, np.minimum(ranks + 1, last)))
    share = last * levels - ranks
    gap = upper - lower  # taken from the nearer end, as NumPy does
    return np.asarray(np.where(share < 0.5, lower + gap * share, upper - gap * (1 - share)))


def by_counting(rows: Floats, ends: Floats, levels: Floats, bins: int) -> Floats:
    """[row, level], to within a bin. `ends` holds each row's least and greatest value."""
    found = np.empty((len(rows), len(levels)))
    _loops(rows.size + bins * len(rows))(rows, ends, levels, np.zeros(bins + 1, np.int64), found)
    return found


def histogram(part: Floats, ends: Floats, bins: int) -> Counts:
    """For a part of one long row. The counts of its parts add up, for `from_histogram`."""
    counts = np.zeros(bins + 1, np.int64)
    _loops(part.size)(part.reshape(1, -1), ends[None], np.empty(0), counts, np.empty((1, 0)))
    return counts


def from_histogram(counts: Counts, ends: Floats, levels: Floats) -> Floats:
    found = np.empty((1, len(levels)))
    _loops(counts.size)(np.empty((1, 0)), ends[None], levels, counts, found)
    return found.reshape(-1)


def _loops(work: int) -> Callable[..., None]:
    signature = "void(f8[:, ::1], f8[:, ::1], f8[::1], i8[::1], f8[:, ::1])"
    loops = deferred_loops(_count_and_read, signature, _count, _read, _value_at)
    return loops.if_worthwhile(_PYTHON_SECONDS * work) or np.errstate(all="ignore")(_count_and_read)


def _count_and_read(
    rows: Floats, ends: Floats, levels: Floats, counts: Counts, out: Floats
) -> None:
    """The first row adds to `counts`, whose last bin is for NaN. Each other starts afresh."""
    places = np.empty(_STRETCH, np.uint32)
    for row in range(len(rows)):
        if row:
            for at in range(len(counts)):
                counts[at] = 0
        least, most = ends[row, 0], ends[row, 1]
        for start in range(0, rows.shape[1], _STRETCH):
            _count(rows[row, start : start + _STRETCH], least, most, counts, places)
        _read(counts, least, most, levels, out[row])


def _count(values: Floats, least: float, most: float, counts: Counts, places: Any) -> None:
    bins = len(counts) - 1.0
    scale = min(bins / (most - least), 1e300)
    for at in range(len(values)):  # apart from the counting, this runs in vectors
        place = (values[at] - least) * scale
        place = 0.0 if place < 0 else bins - 1 if place > bins - 1 else place
        places[at] = np.int32(place if place < bins else bins)
    # Neighbours often share a bin, and would wait for each other.
    length = len(values) // _STREAMS
    for at in range(length):
        for stream in range(_STREAMS):
            counts[places[np.uint64(at + stream * length)]] += 1
    for at in range(_STREAMS * length, len(values)):
        counts[places[at]] += 1


def _read(counts: Counts, least: float, most: float, levels: Floats, out: Floats) -> None:
    """The levels ascend, so one walk along the bins serves them all."""
    last = -1
    for at in range(len(counts) - 1):
        last += counts[at]
    at, before = 0, 0
    for number in range(len(levels)):
        rank = int(last * levels[number])
        at, before, lower = _value_at(counts, at, before, rank, last, least, most)
        _, _, upper = _value_at(counts, at, before, min(rank + 1, last), last, least, most)
        out[number] = lower + (upper - lower) * (last * levels[number] - rank)


def _value_at(
    counts: Counts, at: int, before: int, rank: int, last: int, least: float, most: float
) -> tuple[int, int, float]:
    """Walk on to a rank's bin, whose values are taken as evenly spread over it."""
    if rank <= 0 or rank == last:
        return at, before, most if rank > 0 else least
    while before + counts[np.uint64(at)] <= rank:
        before += counts[np.uint64(at)]
        at += 1
    within = (rank - before + 0.5) / counts[at]
    return at, before, least + (most - least) * ((at + within) / (len(counts) - 1))
