"""Runs numbered tasks on a dask.distributed cluster.

The numbers travel in batches, and the task travels as a pickle. Dask's many ways to fail become
a `RunError` or an `InputError` with a remedy.
"""

import asyncio
import logging
import pickle
import secrets
import socket
import time
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from itertools import islice, takewhile
from typing import Any, TypeAlias

import cloudpickle

from sensitivity import __version__
from sensitivity.engine.parallel.threads import TaskResult
from sensitivity.errors import InputError, RunError, warn, was_raised_by_function
from sensitivity.extras import import_extra

Batch: TypeAlias = tuple[int, ...]  # numbers that go to a worker together
# A batch's results, and the seconds that they took. A plain tuple, since it must be built on a
# worker that may lack this package.
BatchOutcome: TypeAlias = tuple[list[Any], float]

_CONNECT_SECONDS = 5.0
_NO_WORKER_WARNING_SECONDS = 3.0
_POLL_SECONDS = 0.5
_PENDING_BATCHES_PER_THREAD = 4
_TARGET_BATCH_SECONDS = 1.0
_MOST_BATCH_RESULT_BYTES = 2**22
_LONGEST_BATCH = 64
_MOST_BATCHES_FETCHED = 32  # at once, which bounds the client's memory
_MOST_INLINE_TASK_BYTES = 2**16  # a larger task is sent once, rather than with every batch


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """Give a client of our own, which leaves the user's default client as it is."""
    if not isinstance(address, str) or not address.strip():
        raise _bad_address_error(address)
    distributed = import_extra("distributed", "cluster", "Running on a scheduler")
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's own thread already runs an event loop
            pool.submit(lambda: asyncio.run(_probe_scheduler(address))).result()
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise _bad_address_error(address) from None
    except (OSError, RuntimeError):
        raise RunError(
            f"No Dask scheduler answered at {address} within {_CONNECT_SECONDS:g} seconds. "
            "Check the address, and that `dask scheduler` runs there."
        ) from None
    with _without_logged_tracebacks():
        try:
            yield client
        finally:
            with suppress(OSError, CancelledError):
                client.close(timeout=_CONNECT_SECONDS)


async def _probe_scheduler(address: str) -> None:
    """Open and close a connection, within a time limit.

    A client would wait for ever on a port that accepts the connection and then says nothing.
    """
    from distributed import Security
    from distributed.comm import core

    options = Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        connection = await core.connect(address, _CONNECT_SECONDS, **options)
        await connection.close()


def _bad_address_error(address: object) -> InputError:
    return InputError(f"scheduler is {address!r}, but must be an address such as tcp://host:8786.")


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Drop the tracebacks that Dask logs for a lost connection, since we raise a plain error."""

    def has_no_traceback(record: logging.LogRecord) -> bool:
        return not record.exc_info

    names = list(logging.root.manager.loggerDict)
    loggers = [logging.getLogger(name) for name in names if name.startswith("distributed.")]
    for logger in loggers:
        logger.addFilter(has_no_traceback)
    try:
        yield
    finally:
        for logger in loggers:
            logger.removeFilter(has_no_traceback)


def check_workers(client: Any) -> None:
    """Refuse a cluster on which any worker lacks this version of the package."""
    with _translate_dask_errors(client):
        # An empty batch runs nothing but the check of the version.
        answers = client.run(_make_batch_function(), (), pickle.dumps(None), on_error="return")
        for answer in answers.values():
            # A worker that is just leaving answers with an OSError, which does no harm.
            if isinstance(answer, ImportError):
                raise RunError(str(answer))


def run_on_cluster(
    client: Any, task: Callable[[int], TaskResult], numbers: Iterable[int]
) -> Generator[tuple[int, TaskResult], None, None]:
    """Yield each number with its task's result, in order, with few batches pending at a time.

    The scheduler repeats the tasks of a worker that dies, so `task` must be safe to run twice.
    """
    run_key = f"sensitivity-{secrets.token_hex(8)}"
    run_batch = _make_batch_function()
    unsent_numbers = iter(numbers)
    cluster_size = _ClusterSize(client)
    length = 1
    pending: deque[tuple[Batch, Any]] = deque()  # each batch with its future
    with _translate_dask_errors(client):
        pickled_task = _upload_if_large(client, _pickle_task(task), run_key)
        try:
            while True:
                free_slots = _PENDING_BATCHES_PER_THREAD * cluster_size.threads() - len(pending)
                if batches := _take_batches(unsent_numbers, length, free_slots):
                    keys = [f"{run_key}-{batch[0]}" for batch in batches]
                    futures = client.map(run_batch, batches, key=keys, pickled_task=pickled_task)
                    pending.extend(zip(batches, futures, strict=True))
                if not pending:
                    return
                for results, seconds in _fetch_next(client, [future for _, future in pending]):
                    length = batch_length(results, seconds)
                    batch = pending.popleft()[0]
                    yield from zip(batch, results, strict=True)
        finally:
            for _, future in pending:
                future.release()


def batch_length(results: Sequence[object], seconds: float) -> int:
    """How many numbers to send at once, judging by a batch that has come back.

    A scheduler spends milliseconds on whatever it is sent, so single blocks would let it feed
    only a few threads. Growth is gradual, which keeps a short run spread over all workers.
    """
    count = len(results)
    result_bytes = sum(getattr(result, "nbytes", 0) for result in results)
    limit_by_time = count * _TARGET_BATCH_SECONDS / max(seconds, 1e-9)
    limit_by_size = count * _MOST_BATCH_RESULT_BYTES / max(result_bytes, 1)
    return max(1, int(min(2 * count, limit_by_time, limit_by_size, _LONGEST_BATCH)))


def _take_batches(numbers: Iterator[int], length: int, most_batches: int) -> list[Batch]:
    batches = []
    for _ in range(most_batches):
        batch = tuple(islice(numbers, length))
        if not batch:
            break
        batches.append(batch)
    return batches


def _make_batch_function() -> Callable[[Batch, bytes], BatchOutcome]:
    """The function that runs a batch on a worker.

    It is nested so that it is pickled by value. A worker that lacks this package can then still
    run it, and say what is wrong.
    """
    client_version = __version__

    def run_batch(numbers: Batch, pickled_task: bytes) -> BatchOutcome:
        worker = f"A worker on {socket.gethostname()}"
        problem = ""
        try:
            from sensitivity import __version__ as worker_version
        except ImportError as error:
            problem = f"cannot load epq-sensitivity ({error})"
        else:
            if worker_version != client_version:
                problem = f"has epq-sensitivity {worker_version}"
        if problem:
            raise ImportError(
                f"{worker} {problem}. Install version {client_version} on every worker, and "
                "restart them."
            )

        try:
            task = pickle.loads(pickled_task)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"{worker} cannot load what the model needs ({error}). Install that on every "
                "worker, or send your module with client.upload_file."
            ) from None
        start = time.perf_counter()
        results = list(map(task, numbers))
        return results, time.perf_counter() - start

    return run_batch


def _pickle_task(task: object) -> bytes:
    """With cloudpickle, a function from a notebook or a script travels whole, with its globals."""
    try:
        return bytes(cloudpickle.dumps(task))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The model cannot be sent to a cluster: {error}. Create that object inside the "
            "function, or run on local threads with workers=."
        ) from None


def _upload_if_large(client: Any, pickled_task: bytes, key: str) -> Any:
    """Return a small pickle as it is. Send a large one now, and return its future.

    It is submitted rather than scattered, because only then can the scheduler make it again when
    the worker that holds it dies.
    """
    if len(pickled_task) <= _MOST_INLINE_TASK_BYTES:
        return pickled_task
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, pickled_task, key=key)


def _fetch_next(client: Any, futures: list[Any]) -> list[BatchOutcome]:
    """Fetch the finished futures at the front of the list. Return none if the first is slow."""
    from distributed import wait

    first = futures[0]
    if not first.done():
        try:
            with client.as_current():
                wait(first, timeout=_POLL_SECONDS)
        except TimeoutError:
            return []
    also_done = takewhile(lambda future: future.done(), futures[1:_MOST_BATCHES_FETCHED])
    return list(client.gather([first, *also_done]))


class _ClusterSize:
    """Counts the threads of a cluster whose workers come and go, and warns if it has none."""

    def __init__(self, client: Any) -> None:
        now = time.monotonic()
        self._client = client
        self._threads = 0
        self._next_count_at = now
        self._last_had_workers_at = now
        self._has_warned = False

    def threads(self) -> int:
        """The count, but at least 1, since it takes waiting tasks to make a cluster adapt."""
        now = time.monotonic()
        if now >= self._next_count_at:
            self._threads = sum(self._client.nthreads().values())
            self._next_count_at = now + _POLL_SECONDS
        if self._threads:
            self._last_had_workers_at = now
            self._has_warned = False
        elif now - self._last_had_workers_at > _NO_WORKER_WARNING_SECONDS and not self._has_warned:
            self._has_warned = True
            warn("The scheduler has no workers. Waiting for one; start it with `dask worker`.")
        return max(self._threads, 1)


@contextmanager
def _translate_dask_errors(client: Any) -> Iterator[None]:
    """Raise a `RunError` for a failure of the cluster. A task's own errors pass unchanged."""
    from distributed import KilledWorker
    from distributed.comm.core import CommClosedError

    try:
        yield
    except KilledWorker:
        raise RunError(
            "Several workers in turn died on the same block. See their logs; the usual cause is "
            "too little memory for their threads."
        ) from None
    except Exception as error:
        if was_raised_by_function(error):
            raise
        if isinstance(error, ImportError):
            raise RunError(str(error)) from None
        # A lost connection shows in many forms, depending on which call meets it first.
        if client.status != "running" or isinstance(error, CancelledError | CommClosedError):
            raise RunError(
                "The connection to the scheduler was lost, or it cancelled the work."
            ) from None
        raise
