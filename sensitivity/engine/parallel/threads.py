"""Runs numbered tasks on this machine's cores."""

from collections import deque
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

import numpy as np
from dask.system import CPU_COUNT

from sensitivity.errors import check_count

TaskResult = TypeVar("TaskResult")

_MOST_WORKERS = 4096
_PENDING_TASKS_PER_THREAD = 3
_LARGEST_REUSED_ARRAY_BYTES = 2**24


def worker_count(workers: int | None) -> int:
    """The requested number of threads; by default, the cores that this process may use."""
    if workers is None:
        return int(CPU_COUNT)
    return check_count("workers", workers, most=_MOST_WORKERS)


def run_on_threads(
    task: Callable[[int], TaskResult], numbers: Iterable[int], workers: int | None = None
) -> Generator[tuple[int, TaskResult], None, None]:
    """Yield each number with its task's result, in order, with few tasks pending at a time.

    Closing the generator, as an error or Ctrl-C does, drops the tasks that have not begun and
    waits for the others.
    """
    threads = worker_count(workers)
    _make_allocator_reuse_memory()
    if threads == 1:
        for number in numbers:
            yield number, task(number)
        return

    pending: deque[tuple[int, Future[TaskResult]]] = deque()
    pool = ThreadPoolExecutor(threads, thread_name_prefix="sensitivity")
    try:
        for number in numbers:
            pending.append((number, pool.submit(task, number)))
            if len(pending) >= _PENDING_TASKS_PER_THREAD * threads:
                oldest_number, future = pending.popleft()
                yield oldest_number, future.result()
        for number, future in pending:
            yield number, future.result()
    finally:
        pool.shutdown(cancel_futures=True)


def _make_allocator_reuse_memory() -> None:
    """Allocate and free one large array, so that glibc keeps the memory of smaller ones.

    glibc returns a freed array's memory to the system, unless it has seen a larger array freed.
    Every task would then pay page faults for its temporary arrays. Without those, the summary of a
    function that runs in NumPy is about twice as fast. The array is never touched, so it is cheap.
    """
    np.empty(_LARGEST_REUSED_ARRAY_BYTES, np.uint8)
