"""Named arrays in, named arrays out, on all cores."""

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
from sensitivity.model.points import Points, Results, allocate, output_dtype

_BLOCK_POINTS = 2**18, 2**22  # enough to repay a thread; few enough to keep Ctrl-C prompt


def evaluate_arrays(
    base: Scenario,
    values: Mapping[str, Any],
    outputs: str | Iterable[str] | None = None,
    *,
    workers: int | None = None,
) -> Results:
    """Evaluate `base` with some inputs replaced by arrays that broadcast together."""
    return evaluate_in_place(bind_scenario(base, values), check_outputs(outputs), workers)


def evaluate_in_place(
    points: Points, outputs: tuple[str, ...], workers: int | None, dtype: DTypeLike | None = None
) -> Results:
    """Allocate each output once, and let the threads fill their own parts of it."""
    check_memory(
        points.size * sum(np.dtype(output_dtype(name)).itemsize for name in outputs),
        f"A result of {points.size:,} points",
        "Ask for fewer outputs, or use a lazy sweep, summarize or sweep_to_store.",
    )
    threads = worker_count(workers)
    results = allocate(outputs, points.shape, dtype)
    least, most = map(points.limit, _BLOCK_POINTS)
    blocks = Blocks.about(8 * threads, (least, most), points.shape)

    def fill(number: int) -> None:
        block = blocks[number]
        view: Any = (*block, ...)  # with the dots, an array without axes gives a view too
        points.fill({name: array[view] for name, array in results.items()}, block)

    for _ in run_on_threads(fill, range(len(blocks)), max(1, min(threads, len(blocks)))):
        pass
    return results
