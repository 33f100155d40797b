"""The vector instructions that add one value to the running statistics of each lane.

This is the same arithmetic, in the same order, as `statistics.lanes.accumulate` does in NumPy.
The two must give the same bits, so change them together.
"""

from collections.abc import Sequence
from typing import Any

from epq_kernels.compiler.vectors import VectorBuilder


def emit_statistics_update(
    vectors: VectorBuilder, variables: Sequence[Any], value: Any, mask: Any, position: Any | None
) -> None:
    """Emit the update of one output's statistics.

    Args:
        variables: A pointer to each running statistic, in the order of `initial_statistics`.
        mask: 0 in the lanes that hold a point, and NaN in those that only repeat one as padding.
        position: The point's flat position in the grid, or None unless extremes are located.
    """
    builder = vectors.builder
    count, origin, total, squares, least, most, positive, *located = map(builder.load, variables)

    def add_where(condition: Any, running_sum: Any, term: Any) -> Any:
        return vectors.select(condition, builder.fadd(running_sum, term), running_sum)

    def position_of_extreme(relation: str, extreme: Any, extreme_at: Any) -> Any:
        is_earlier = vectors.compare("<", position, extreme_at)
        is_earlier_equal = builder.and_(vectors.compare("==", value, extreme), is_earlier)
        takes_over = builder.or_(vectors.compare(relation, value, extreme), is_earlier_equal)
        return vectors.select(takes_over, position, extreme_at)

    # Only counts and sums need the mask, since a repeated point changes no extreme.
    is_counted = vectors.neither_is_nan(value, mask)
    origin = vectors.select(vectors.is_nan(origin), value, origin)
    distance = builder.fsub(value, origin)
    one = vectors.constant(1.0)

    count = add_where(is_counted, count, one)
    total = add_where(is_counted, total, distance)
    squares = add_where(is_counted, squares, builder.fmul(distance, distance))
    new_least = vectors.select(vectors.compare("<", value, least), value, least)
    new_most = vectors.select(vectors.compare(">", value, most), value, most)
    is_positive = vectors.compare(">", value, mask)  # above 0, and no padding
    positive = add_where(is_positive, positive, one)

    updated = [count, origin, total, squares, new_least, new_most, positive]
    if position is not None:
        least_at, most_at = located
        updated.append(position_of_extreme("<", least, least_at))
        updated.append(position_of_extreme(">", most, most_at))
    for variable, statistic in zip(variables, updated, strict=True):
        builder.store(statistic, variable)
