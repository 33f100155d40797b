"""A batch of points, held as one flat array for each input or output.

A batch's count of points is always passed beside it, since it may have no column at all.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from sensitivity.model.agreement import results_agree
from sensitivity.values import Floats

PointColumns: TypeAlias = Mapping[str, Floats]

# The tolerance is loose, since a solver may stop elsewhere for a point among others than alone.
BATCH_TOLERANCE = 1e-6


def select_rows(columns: PointColumns, rows: Any) -> PointColumns:
    return {name: values[rows] for name, values in columns.items()}


def single_points(columns: PointColumns, count: int) -> Iterator[PointColumns]:
    """Yield each point as a batch of its own."""
    return (select_rows(columns, slice(row, row + 1)) for row in range(count))


def differing_outputs(in_batch: PointColumns, alone: Sequence[PointColumns]) -> list[str]:
    """The outputs for which some point has another result alone than in a batch.

    `alone` holds each point's results. These are empty if it failed, which is no difference.
    """

    def differs(name: str) -> bool:
        values_alone = [
            results[name][0] if results else value_in_batch
            for results, value_in_batch in zip(alone, in_batch[name], strict=True)
        ]
        return not results_agree(
            {name: in_batch[name]}, {name: np.array(values_alone)}, BATCH_TOLERANCE
        )

    return [name for name in in_batch if differs(name)]
