"""Runs numbered tasks on this machine's cores."""

import itertools
import os
import sys
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress
from typing import TypeVar

import numpy as np
from dask.system import CPU_COUNT

from sensitivity.errors import check_count

Result = TypeVar("Result")

_AHEAD = 3  # tasks in flight for each thread
_KEPT_BYTES = 2**24


def worker_count(workers: int | None) -> int:
    """The requested number of threads; by default, the cores that this process may use."""
    return int(CPU_COUNT) if workers is None else check_count("workers", workers, most=4096)


def _spread(tickets: Iterator[int]) -> None:
    """Move a new thread to a core of its own, and then leave it free again.

    Linux can keep new threads on their parent's core for 10 ms, which is half of a summary.
    """
    if sys.platform == "linux":
        with suppress(OSError):
            cores = os.sched_getaffinity(0)
            os.sched_setaffinity(0, [sorted(cores)[next(tickets) % len(cores)]])
            os.sched_setaffinity(0, cores)


def run_on_threads(
    task: Callable[[int], Result], numbers: Iterable[int], workers: int | None = None
) -> Generator[tuple[int, Result], None, None]:
    """Yield each number with its task's result, in order, with few tasks in flight.

    Closing the generator, as an error or Ctrl-C does, drops the tasks that have not begun and
    waits for the others.
    """
    threads = worker_count(workers)
    # glibc returns freed memory to the system unless it has seen a larger array freed. Showing it
    # one, never touched, spares each task the page faults of its temporary arrays.
    np.empty(_KEPT_BYTES, np.uint8)
    if threads == 1:
        yield from ((number, task(number)) for number in numbers)
        return
    pending: deque[tuple[int, Future[Result]]] = deque()
    pool = ThreadPoolExecutor(threads, "sensitivity", _spread, (itertools.count(),))
    try:
        for number in numbers:
            pending.append((number, pool.submit(task, number)))
            if len(pending) >= _AHEAD * threads:
                first, future = pending.popleft()
                yield first, future.result()
        for number, future in pending:
            yield number, future.result()
    finally:
        pool.shutdown(cancel_futures=True)
