"""The statistics of a summary's cells, held along a first axis, and how cells are pooled."""

from collections.abc import Callable
from typing import Any

import numpy as np

from epq_kernels.arrays import Floats, Shape

# SQUARES is the sum of squared distances from the mean. The last two rows exist only where the
# extremes are located. They are flat positions in the grid, which a float64 holds exactly.
COUNT, MEAN, SQUARES, LEAST, MOST, POSITIVE, LEAST_AT, MOST_AT = range(8)
STATISTICS = 8
_OUTLYING = 10  # standard deviations. The corner of an ordinary grid is nearer to its mean.


def running_rows(locate: bool) -> tuple[float, ...]:
    """What a lane starts with. In place of the mean it keeps an origin and a sum.

    Sums are of distances from the origin, so a cost of 400,000 that varies by 1 keeps its spread.
    An origin that is NaN gives way to the lane's first value.
    """
    return 0.0, np.nan, 0.0, 0.0, np.inf, -np.inf, 0.0, *(np.inf, np.inf) * locate


def running(origins: Floats | float, mask: Floats, values: Floats, *positions: Floats) -> Floats:
    """What a kernel's lanes hold after counting these rows of values, to the bit.

    NumPy adds the rows of a C-ordered array one after the other, just as a kernel does. The mask
    is 0 where a lane holds a point, and NaN where it only repeats one.
    """
    exists = ~np.isnan(values)
    first = np.take_along_axis(values, exists.argmax(axis=0)[None], axis=0)[0]
    first = np.where(np.isnan(origins), first, origins)
    exists &= mask == 0
    distances = np.where(exists, values - first, 0.0)
    extremes = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    rows = [exists.sum(0), first, distances.sum(0), np.square(distances).sum(0), *extremes]
    places = [_first_place(values, best, at, (0,))[0] for at in positions for best in extremes]
    return np.array([*rows, (values > mask).sum(0), *places])


def settled(run: Callable[[Floats | float], Floats]) -> Floats:
    """A cell for each lane. `run` takes the lanes' origins, and gives their running statistics."""
    origins: Floats | float = np.nan
    for _ in range(2):
        lanes = run(origins)
        count, origin, total, squares = lanes[:4]
        shift = total / np.maximum(count, 1)
        origins, cancelled = origin + shift, shift * total
        np.maximum(squares - cancelled, 0.0, out=squares)
        # A long sum loses digits if its first value was an outlier. Then start from the mean.
        if not ((cancelled > _OUTLYING**2 * squares) & (count > 64)).any():
            break
    origin[...], total[...] = count, np.where(count > 0, origins, 0.0)
    return lanes[1:]


def of_rows(rows: Floats, positions: Floats | None) -> Floats:
    """A cell for each row of values that are in memory already."""
    least, most = np.fmin.reduce(rows, 1, initial=np.inf), np.fmax.reduce(rows, 1, initial=-np.inf)
    extremes = () if positions is None else (least, most)
    places = [_first_place(rows, best[:, None], positions, (1,))[:, 0] for best in extremes]
    count, total, gaps = np.full(len(rows), rows.shape[1]), rows.sum(1), None
    if np.isnan(total).any():
        gaps = np.isnan(rows)
        count, total = count - np.count_nonzero(gaps, 1), np.where(gaps, 0.0, rows).sum(1)
    # Within its range, a constant keeps its bits.
    mean = np.where(count > 0, np.clip(total / np.maximum(count, 1), least, most), 0.0)
    distances = rows - mean[:, None]
    if gaps is not None:
        distances[gaps] = 0.0
    squares = np.einsum("ij,ij->i", distances, distances)
    positive = count if (least > 0).all() else np.count_nonzero(rows > 0, 1)
    return np.array([count, mean, squares, least, most, positive, *places])


def pool(cells: Floats, axes: Shape) -> Floats:
    """Pool cells along some of their own axes, which remain with length 1.

    The squares add up by the law of total variance. Means are taken from the point of their range
    nearest 0, so that a constant keeps its bits and an outlier blurs nothing.
    """
    if all(cells.shape[1 + axis] == 1 for axis in axes):
        return cells
    counts, means, squares, leasts, mosts, positives, *places = cells

    def total(values: Floats) -> Floats:
        return np.asarray(values.sum(axes, keepdims=True))

    count = total(counts)
    least, most = leasts.min(axes, keepdims=True), mosts.max(axes, keepdims=True)
    origin = np.where(count > 0, np.clip(0.0, least, most), 0.0)
    mean = origin + total(counts * (means - origin)) / np.maximum(count, 1)
    spread = total(squares + counts * np.square(means - mean))
    places = [
        _first_place(values, best, at, axes)
        for values, best, at in zip((leasts, mosts), (least, most), places, strict=False)
    ]
    return np.array([count, mean, spread, least, most, total(positives), *places])


def merge(total: Floats, part: Floats) -> None:
    """Pool `part` into `total`, a view of the same shape: all zeros, or all cells."""
    total[...] = pool(np.stack([total, part], 1), (0,))[:, 0] if total[COUNT].any() else part


def _first_place(values: Floats, best: Floats, places: Any, axes: Shape) -> Floats:
    return np.asarray(np.where(values == best, places, np.inf).min(axes, keepdims=True))
