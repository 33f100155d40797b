"""Decides where blocks run: on local threads, or on a dask.distributed cluster."""

import sys
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, Protocol

from sensitivity.engine.parallel.cluster import check_workers, connect, run_on_cluster
from sensitivity.engine.parallel.threads import Result, run_on_threads, worker_count
from sensitivity.errors import warn


class Runner(Protocol):
    """Yields each block's number with its result, in order. `task` must be picklable."""

    def __call__(
        self, task: Callable[[int], Result], numbers: Iterable[int]
    ) -> Generator[tuple[int, Result], None, None]: ...


@contextmanager
def block_runner(workers: int | None = None, scheduler: str | None = None) -> Iterator[Runner]:
    """A runner that is known to work, so that a caller can fail before it changes anything.

    It uses `scheduler`, or else `workers` threads, or else the active client, or else all cores.
    """
    threads = worker_count(workers)
    if scheduler is not None:
        if workers is not None:
            message = f"workers is {workers}, but has no effect: the cluster has its own threads."
            warn(message)
        with connect(scheduler) as client:
            check_workers(client)
            yield partial(run_on_cluster, client)
    elif workers is None and (client := _active_client()) is not None:
        check_workers(client)
        yield partial(run_on_cluster, client)
    else:
        yield partial(run_on_threads, workers=threads)


def _active_client() -> Any:
    distributed = sys.modules.get("distributed")  # whoever has a client has imported it
    if distributed is None:
        return None
    try:
        distributed.get_worker()
    except ValueError:
        pass
    else:
        return None  # a task that waits for other tasks can deadlock its cluster
    try:
        client = distributed.default_client()
    except ValueError:
        return None
    return None if client.asynchronous else client
