"""The running statistics that each lane of a kernel keeps, and their conversion into cells.

In place of a mean, a lane keeps an origin and the sums of the distances from it, and of their
squares. That way a cost of 400,000 that varies by 1 keeps its spread.
"""

from collections.abc import Callable

import numpy as np

from epq_kernels.arrays import Floats
from epq_kernels.statistics import cells
from epq_kernels.statistics.cells import first_position

# The first rows of the running statistics. From SQUARES on, they are in the order of a cell's rows.
COUNT, ORIGIN, TOTAL, SQUARES = range(4)

# An origin is an outlier if it lies this many standard deviations from the mean. The corner of an
# ordinary grid is nearer than that.
_OUTLIER_DEVIATIONS = 10
_SHORT_SUM_TERMS = 64  # a sum of so few terms is never redone


def initial_statistics(locate: bool) -> list[float]:
    """The value with which each running statistic of a lane starts."""
    initial = [
        0.0,  # the count
        np.nan,  # the origin, which the lane's first value replaces while it is NaN
        0.0,  # the sum of the distances from the origin
        0.0,  # the sum of their squares
        np.inf,  # the least value
        -np.inf,  # the greatest value
        0.0,  # the count of positive values
    ]
    if locate:
        initial += [np.inf, np.inf]  # the positions of the least and of the greatest value
    return initial


def accumulate(
    values: Floats, origins: Floats | float, mask: Floats, positions: Floats | None
) -> Floats:
    """Compute, to the bit, what a kernel's lanes hold after they have met `values[trip, lane]`.

    NumPy adds the rows of a C-ordered array one after the other, just as the instructions of
    `compiler.emit_statistics` do. The mask is 0 where a lane holds a point, and NaN where it only
    repeats one as padding.
    """
    has_value = ~np.isnan(values)
    first_values = np.take_along_axis(values, has_value.argmax(axis=0)[None], axis=0)[0]
    origin = np.where(np.isnan(origins), first_values, origins)
    is_counted = has_value & (mask == 0)
    distances = np.where(is_counted, values - origin, 0.0)
    least = np.fmin.reduce(values, initial=np.inf)
    most = np.fmax.reduce(values, initial=-np.inf)

    statistics = [
        is_counted.sum(axis=0),
        origin,
        distances.sum(axis=0),
        np.square(distances).sum(axis=0),
        least,
        most,
        (values > mask).sum(axis=0),  # above 0, and no padding
    ]
    if positions is not None:
        for extreme in (least, most):
            statistics.append(first_position(values, extreme, positions, axes=(0,))[0])
    return np.array(statistics)


def compute_cells(accumulate_from: Callable[[Floats | float], Floats]) -> Floats:
    """Make a cell of each lane.

    `accumulate_from` takes the lanes' origins, and returns their running statistics. A long sum
    loses digits if its first value was an outlier, so it is then called again with the means.
    """
    running = accumulate_from(np.nan)
    means, has_outlying_origin = _centre_on_means(running)
    if has_outlying_origin:
        running = accumulate_from(means)
        means, _ = _centre_on_means(running)

    # A cell has one row fewer than a lane. The cells therefore reuse the lanes' memory from the
    # second row on, so that the rows from SQUARES on are already in place.
    counts = running[COUNT]
    result = running[1:]
    result[cells.COUNT] = counts
    result[cells.MEAN] = np.where(counts > 0, means, 0.0)
    return result


def _centre_on_means(running: Floats) -> tuple[Floats, bool]:
    """Change the sums of squares, in place, to be those of distances from the means.

    Returns the means, and whether the origin of any long sum was an outlier.
    """
    counts, origins, totals, squares = running[: SQUARES + 1]
    shifts = totals / np.maximum(counts, 1)
    means = origins + shifts
    cancelled = shifts * totals
    np.maximum(squares - cancelled, 0.0, out=squares)
    is_outlier = cancelled > _OUTLIER_DEVIATIONS**2 * squares
    return means, bool((is_outlier & (counts > _SHORT_SUM_TERMS)).any())
