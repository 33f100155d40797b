"""Evaluates plain arrays in memory, on all cores.

`evaluate_points` serves any model. `evaluate_arrays` is a short way to it for a scenario.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.parallel.threads import run_on_threads, worker_count
from sensitivity.memory import check_memory
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.outputs import check_outputs
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.points import Points, Results, allocate_results, output_dtype

_BLOCKS_PER_THREAD = 8
_LEAST_BLOCK_POINTS = 2**18  # enough to repay handing the block to a thread
_MOST_BLOCK_POINTS = 2**22  # few enough to keep Ctrl-C prompt


def evaluate_arrays(
    base: Scenario,
    values: Mapping[str, Any],
    outputs: str | Iterable[str] | None = None,
    *,
    workers: int | None = None,
) -> Results:
    """Evaluate `base` with some inputs replaced by arrays that broadcast together."""
    return evaluate_points(bind_scenario(base, values), check_outputs(outputs), workers)


def evaluate_points(
    points: Points, outputs: tuple[str, ...], workers: int | None, dtype: DTypeLike | None = None
) -> Results:
    """Evaluate all points. Each output is allocated once, and threads fill their parts of it."""
    bytes_per_point = sum(np.dtype(output_dtype(name)).itemsize for name in outputs)
    check_memory(
        points.size * bytes_per_point,
        f"A result of {points.size:,} points",
        "Ask for fewer outputs, or use a lazy sweep, summarize or sweep_to_store.",
    )
    threads = worker_count(workers)
    results = allocate_results(outputs, points.shape, dtype)
    blocks = Blocks.of_about_count(
        _BLOCKS_PER_THREAD * threads,
        points.shape,
        least_points=points.limit(_LEAST_BLOCK_POINTS),
        most_points=points.limit(_MOST_BLOCK_POINTS),
    )

    def fill_block(number: int) -> None:
        block = blocks[number]
        index: Any = (*block, ...)  # with the ellipsis, an array without axes gives a view too
        points.fill({name: array[index] for name, array in results.items()}, block)

    busy_threads = max(1, min(threads, len(blocks)))
    for _ in run_on_threads(fill_block, range(len(blocks)), busy_threads):
        pass
    return results
