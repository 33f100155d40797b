"""The statistics of a summary's cells, and how cells are pooled.

An array of cells has one row for each statistic along its first axis.
"""

from typing import Any

import numpy as np

from epq_kernels.arrays import Floats, Shape

# The rows. SQUARES is the sum of squared distances from the mean, and POSITIVE counts the values
# above 0. The last two rows exist only where the extremes are located. They are flat positions in
# the grid, which a float64 holds exactly. A new row goes before them, and in the same order in
# `lanes.py`.
COUNT, MEAN, SQUARES, LEAST, MOST, POSITIVE, LEAST_AT, MOST_AT = range(8)
ROW_COUNT = LEAST_AT  # without the extremes' positions
MAX_ROW_COUNT = MOST_AT + 1


def summarize_rows(rows: Floats, positions: Floats | None) -> Floats:
    """Make a cell of each row of values, skipping NaN. With `positions`, locate the extremes."""
    least = np.fmin.reduce(rows, axis=1, initial=np.inf)
    most = np.fmax.reduce(rows, axis=1, initial=-np.inf)

    count = np.full(len(rows), rows.shape[1])
    total = rows.sum(axis=1)
    is_missing = None
    if np.isnan(total).any():
        is_missing = np.isnan(rows)
        count = count - np.count_nonzero(is_missing, axis=1)
        total = np.where(is_missing, 0.0, rows).sum(axis=1)

    # Clipping makes the mean of equal values exactly that value.
    mean = np.where(count > 0, np.clip(total / np.maximum(count, 1), least, most), 0.0)
    distances = rows - mean[:, None]
    if is_missing is not None:
        distances[is_missing] = 0.0
    squares = np.einsum("ij,ij->i", distances, distances)
    positive = count if (least > 0).all() else np.count_nonzero(rows > 0, axis=1)

    statistics = [count, mean, squares, least, most, positive]
    if positions is not None:
        for extreme in (least, most):
            statistics.append(first_position(rows, extreme[:, None], positions, axes=(1,))[:, 0])
    return np.array(statistics)


def pool(cells: Floats, axes: Shape) -> Floats:
    """Pool cells along some axes, which remain with length 1.

    `axes` are numbered without the first axis, along which the statistics lie. The squares add up
    by the law of total variance.
    """
    if all(cells.shape[1 + axis] == 1 for axis in axes):
        return cells
    counts, means, squares, leasts, mosts, positives, *located = cells

    def total(values: Floats) -> Floats:
        return np.asarray(values.sum(axes, keepdims=True))

    count = total(counts)
    least = leasts.min(axes, keepdims=True)
    most = mosts.max(axes, keepdims=True)
    # The means are measured from the point of their range that is nearest to 0. That way equal
    # values keep their bits, and an outlier blurs nothing.
    origin = np.where(count > 0, np.clip(0.0, least, most), 0.0)
    mean = origin + total(counts * (means - origin)) / np.maximum(count, 1)
    pooled_squares = total(squares + counts * np.square(means - mean))

    statistics = [count, mean, pooled_squares, least, most, total(positives)]
    if located:
        least_at, most_at = located
        statistics.append(first_position(leasts, least, least_at, axes))
        statistics.append(first_position(mosts, most, most_at, axes))
    return np.array(statistics)


def merge(total: Floats, part: Floats) -> None:
    """Pool the cells of `part` into those of `total`, which has the same shape.

    `total` must either hold cells throughout, or still be all zeros.
    """
    if total[COUNT].any():
        total[...] = pool(np.stack([total, part], axis=1), axes=(0,))[:, 0]
    else:
        total[...] = part


def first_position(values: Floats, extreme: Floats, positions: Any, axes: Shape) -> Floats:
    """The least position at which the values equal `extreme`. `axes` remain with length 1."""
    return np.asarray(np.where(values == extreme, positions, np.inf).min(axes, keepdims=True))
