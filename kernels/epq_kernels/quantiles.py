"""Quantiles of rows of values, as `np.nanquantile` defines them.

Short rows are sorted. Long ones are counted into equal bins between their extremes. Each of the two
values that a quantile lies between is then known to within its bin, and so is the quantile.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Floats
from epq_kernels.compilation import deferred_loops

Counts: TypeAlias = NDArray[np.int64]

_NUMPY_SECONDS = 1e-8  # to count one value without a kernel


def by_sorting(rows: Floats, levels: Floats) -> Floats:
    """[row, level], exactly. It sorts the rows in place."""
    rows.sort()  # NaN goes last
    counts = np.full(len(rows), rows.shape[1])
    gappy = np.isnan(rows[:, -1])
    counts[gappy] -= np.isnan(rows[gappy]).sum(axis=1)
    lower, upper, share = _ranks(counts, levels)
    return _between(np.take_along_axis(rows, lower, 1), np.take_along_axis(rows, upper, 1), share)


def histograms(rows: Floats, least: Floats, most: Floats, bins: int) -> Counts:
    """[row, bin], skipping NaN. `least` and `most` are those of the whole of each row's cell."""
    counts = np.zeros((len(rows), bins), np.int64)
    with np.errstate(all="ignore"):
        scales = np.nan_to_num(bins / (most - least), posinf=0.0)
    loops = deferred_loops(_count, "void(f8[:, ::1], f8[::1], f8[::1], i8[:, ::1])")
    if kernel := loops.if_worthwhile(_NUMPY_SECONDS * rows.size):
        kernel(rows, np.array(least), scales, counts)
    else:
        places = np.clip((rows - least[:, None]) * scales[:, None], 0, bins - 1)
        for row, own in zip(counts, places, strict=True):
            row[:] = np.bincount(own[~np.isnan(own)].astype(np.intp), minlength=bins)
    return counts


def _count(rows: Floats, least: Floats, scales: Floats, counts: Counts) -> None:
    last = counts.shape[1] - 1.0
    for row in range(len(rows)):
        own, start, scale = counts[row], least[row], scales[row]
        for value in rows[row]:
            place = (value - start) * scale
            if place == place:
                own[np.uint32(min(max(place, 0.0), last))] += 1


def from_histograms(counts: Counts, least: Floats, most: Floats, levels: Floats) -> Floats:
    """[row, level], to within a bin. The values of a bin are taken as evenly spread over it."""
    (rows, bins), totals = counts.shape, counts.sum(axis=1)
    running, before_row = counts.cumsum(), (totals.cumsum() - totals)[:, None]
    least, most = least[:, None], most[:, None]

    def value_at(rank: Any) -> Floats:
        at = np.searchsorted(running, before_row + rank, "right").clip(max=rows * bins - 1)
        size = counts.reshape(-1)[at]
        within = (before_row + rank - (running[at] - size) + 0.5) / size.clip(1)
        inside = least + (most - least) * ((at % bins + within) / bins)
        return np.where(rank == 0, least, np.where(rank == totals[:, None] - 1, most, inside))

    lower, upper, share = _ranks(totals, levels)
    return _between(value_at(lower), value_at(upper), share)


def _ranks(counts: Counts, levels: Floats) -> tuple[Counts, Counts, Floats]:
    last = np.maximum(counts - 1, 0)[:, None]
    lower = np.floor(last * levels).astype(np.int64)
    return lower, np.minimum(lower + 1, last), last * levels - lower


def _between(lower: Floats, upper: Floats, share: Floats) -> Floats:
    """From the nearer end, which keeps the ends exact."""
    gap = upper - lower
    return np.where(share < 0.5, lower + gap * share, upper - gap * (1 - share))
