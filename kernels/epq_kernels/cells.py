"""The statistics of a summary's cells, held along a first axis, and how cells are pooled."""

import numpy as np

from epq_kernels.arrays import Floats, Shape

# SQUARES is the sum of squared distances from the mean. The last two rows exist only where the
# extremes are located. They are flat positions in the grid, which a float64 holds exactly.
COUNT, MEAN, SQUARES, LEAST, MOST, POSITIVE, LEAST_AT, MOST_AT = range(8)
STATISTICS = 8


def empty_cells(shape: Shape, locate: bool) -> Floats:
    """A total to `merge` parts into."""
    return np.zeros((STATISTICS if locate else LEAST_AT, *shape))


def running_rows(locate: bool) -> tuple[float, ...]:
    """What a lane starts with. In place of the mean it keeps its first value and a sum.

    Sums are of distances from that value, so a cost of 400,000 that varies by 1 keeps its spread.
    """
    return 0.0, np.nan, 0.0, 0.0, np.inf, -np.inf, 0.0, *(np.inf, np.inf) * locate


def running(mask: Floats, values: Floats, *positions: Floats) -> Floats:
    """What a kernel's lanes hold after counting these rows of values, to the bit.

    NumPy adds the rows of a C-ordered array one after the other, just as a kernel does.
    """
    exists = ~np.isnan(values)
    first = np.take_along_axis(values, exists.argmax(axis=0)[None], axis=0)[0]
    exists &= mask == 0
    distances = np.where(exists, values - first, 0.0)
    extremes = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    rows = [exists.sum(0), first, distances.sum(0), np.square(distances).sum(0), *extremes]
    places = [_first_place(values, best, at, 0) for at in positions for best in extremes]
    return np.array([*rows, (values > mask).sum(0), *places])


def settle(lanes: Floats) -> Floats:
    """Turn running statistics into cells, in place."""
    count, first, total, squares = lanes[:4]
    shift = total / np.maximum(count, 1)
    np.maximum(squares - shift * total, 0.0, out=squares)
    total[...] = np.where(count > 0, first + shift, 0.0)
    first[...] = count
    return lanes[1:]


def pool(cells: Floats, axes: Shape) -> Floats:
    """Pool cells along some of their own axes, which remain with length 1.

    The squares add up by the law of total variance. Means are taken from the least value, so that
    a constant keeps its bits and has no spread.
    """
    if all(cells.shape[1 + axis] == 1 for axis in axes):
        return cells
    counts, means, squares, leasts, mosts, positives, *places = cells

    def total(values: Floats) -> Floats:
        return np.asarray(values.sum(axes, keepdims=True))

    count = total(counts)
    least, most = leasts.min(axes, keepdims=True), mosts.max(axes, keepdims=True)
    origin = np.where(count > 0, least, 0.0)
    mean = origin + total(counts * (means - origin)) / np.maximum(count, 1)
    spread = total(squares + counts * np.square(means - mean))
    places = [
        np.expand_dims(_first_place(values, best, at, axes), axes)
        for values, best, at in zip((leasts, mosts), (least, most), places, strict=False)
    ]
    return np.array([count, mean, spread, least, most, total(positives), *places])


def merge(total: Floats, part: Floats) -> None:
    """Pool `part` into `total`, a view of the same shape that is wholly new or wholly used."""
    total[...] = pool(np.stack([total, part], 1), (0,))[:, 0] if total[COUNT].any() else part


def _first_place(values: Floats, best: Floats, places: Floats, axis: int | Shape) -> Floats:
    return np.asarray(np.where(values == best, places, np.inf).min(axis))
