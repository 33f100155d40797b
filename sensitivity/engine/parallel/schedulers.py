"""Decides where blocks run: on local threads, or on a dask.distributed cluster."""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from sensitivity.engine.parallel.cluster import check_workers, connect, run_on_cluster
from sensitivity.engine.parallel.threads import TaskResult, run_on_threads, worker_count
from sensitivity.errors import warn


class BlockRunner(Protocol):
    """A function that runs a task for each block's number.

    It yields each number with the task's result, in order. The task must be picklable.
    """

    def __call__(
        self, task: Callable[[int], TaskResult], numbers: Iterable[int]
    ) -> Generator[tuple[int, TaskResult], None, None]: ...


@contextmanager
def block_runner(workers: int | None = None, scheduler: str | None = None) -> Iterator[BlockRunner]:
    """Give a runner that is known to work, so that a caller can fail before it changes anything.

    It uses the first of these that there is: `scheduler`, `workers` local threads, the user's
    active Dask client, or a thread for each core.
    """
    threads = worker_count(workers)
    if scheduler is not None:
        if workers is not None:
            warn(f"workers is {workers}, but has no effect: the cluster has its own threads.")
        with connect(scheduler) as client:
            check_workers(client)
            yield partial(run_on_cluster, client)
        return

    client = _active_client() if workers is None else None
    if client is None:
        yield partial(run_on_threads, workers=threads)
    else:
        check_workers(client)
        yield partial(run_on_cluster, client)


def _active_client() -> Any:
    """The user's default Dask client, or None if there is none that can be used."""
    distributed = sys.modules.get("distributed")  # whoever has a client has imported it
    if distributed is None:
        return None
    if _is_inside_worker(distributed):
        return None  # a task that waits for other tasks can deadlock its cluster
    try:
        client = distributed.default_client()
    except ValueError:
        return None
    return None if client.asynchronous else client


def _is_inside_worker(distributed: Any) -> bool:
    try:
        distributed.get_worker()
    except ValueError:
        return False
    return True
