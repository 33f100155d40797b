"""Decides where blocks run."""

from collections.abc import Callable, Generator, Iterable

from sensitivity.engine.threads import Result, run_on_threads


def run_blocks(
    task: Callable[[int], Result],
    numbers: Iterable[int],
    *,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[int, Result], None, None]:
    """Yield each block's number with its result, in order. `task` must be picklable."""
    return run_on_threads(task, numbers, workers)
