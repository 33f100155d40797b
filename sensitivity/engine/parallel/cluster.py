"""Runs numbered tasks on a dask.distributed cluster."""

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
from typing import Any

import cloudpickle

from sensitivity import __version__
from sensitivity.engine.parallel.threads import Result
from sensitivity.errors import InputError, RunError, warn, was_raised_by_function
from sensitivity.extras import import_extra

_CONNECT_SECONDS = 5.0
_PATIENCE_SECONDS = 3.0  # without any worker, before saying so
_POLL_SECONDS = 0.5
_AHEAD = 4  # batches in flight for each thread of the cluster
_BATCH_SECONDS = 1.0
_BATCH_BYTES = 2**22  # of results
_LONGEST_BATCH = 64
_MOST_GATHERED = 32  # batches fetched at once, which bounds the client's memory
_MOST_INLINE_BYTES = 2**16  # a larger task is sent once, rather than with every batch


@contextmanager
def connect(address: str) -> Iterator[Any]:
    """A client of our own, which leaves the user's default client as it is."""
    if not isinstance(address, str) or not address.strip():
        raise _bad_address(address)
    distributed = import_extra("distributed", "cluster", "Running on a scheduler")
    try:
        with ThreadPoolExecutor(1) as pool:  # a notebook's own thread already runs an event loop
            pool.submit(lambda: asyncio.run(_knock(address))).result()
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError):
        raise _bad_address(address) from None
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


@contextmanager
def _without_logged_tracebacks() -> Iterator[None]:
    """Whichever part of Dask meets a lost connection logs one. We raise a plain error instead."""

    def is_plain(record: logging.LogRecord) -> bool:
        return not record.exc_info

    known = list(logging.root.manager.loggerDict)
    logs = [logging.getLogger(name) for name in known if name.startswith("distributed.")]
    for log in logs:
        log.addFilter(is_plain)
    try:
        yield
    finally:
        for log in logs:
            log.removeFilter(is_plain)


async def _knock(address: str) -> None:
    """A client would wait for ever on a port that accepts the connection and then says nothing."""
    from distributed import Security
    from distributed.comm import core

    options = Security().get_connection_args("client")
    async with asyncio.timeout(_CONNECT_SECONDS):
        await (await core.connect(address, _CONNECT_SECONDS, **options)).close()


def _bad_address(address: object) -> InputError:
    return InputError(f"scheduler is {address!r}, but must be an address such as tcp://host:8786.")


def check_workers(client: Any) -> None:
    """Refuse a cluster on which any worker lacks this version of the package."""
    with _plain_errors(client):
        # A worker that is just leaving answers with an OSError, and does no harm.
        answers = client.run(_on_worker(), (), pickle.dumps(None), on_error="return")
        for answer in answers.values():
            if isinstance(answer, ImportError):
                raise RunError(str(answer))


def run_on_cluster(
    client: Any, task: Callable[[int], Result], numbers: Iterable[int]
) -> Generator[tuple[int, Result], None, None]:
    """Yield each number with its task's result, in order, with few tasks in flight.

    The scheduler repeats the tasks of a worker that dies, so `task` must be safe to run twice.
    """
    name, call, remaining = f"sensitivity-{secrets.token_hex(8)}", _on_worker(), iter(numbers)
    capacity, length = _Capacity(client), 1
    pending: deque[tuple[tuple[int, ...], Any]] = deque()
    with _plain_errors(client):
        pickled = _share(client, _packed(task), name)
        try:
            while True:
                room = _AHEAD * capacity.threads() - len(pending)
                wanted = (tuple(islice(remaining, length)) for _ in range(room))
                if batches := list(takewhile(len, wanted)):
                    keys = [f"{name}-{batch[0]}" for batch in batches]
                    futures = client.map(call, batches, key=keys, pickled=pickled)
                    pending.extend(zip(batches, futures, strict=True))
                if not pending:
                    return
                for results, seconds in _leading(client, [future for _, future in pending]):
                    length = batch_length(results, seconds)
                    yield from zip(pending.popleft()[0], results, strict=True)
        finally:
            for _, future in pending:
                future.release()


def batch_length(results: Sequence[object], seconds: float) -> int:
    """How many numbers to send at once, judging by a batch that has come back.

    A scheduler spends milliseconds on whatever it is sent, so single blocks would let it feed
    only a few threads. Growth is gradual, which keeps a short run spread over all workers.
    """
    count = len(results)
    by_time = count * _BATCH_SECONDS / max(seconds, 1e-9)
    by_size = count * _BATCH_BYTES / max(sum(getattr(each, "nbytes", 0) for each in results), 1)
    return max(1, int(min(2 * count, by_time, by_size, _LONGEST_BATCH)))


def _on_worker() -> Callable[[Sequence[int], bytes], tuple[list[Any], float]]:
    """A nested function travels by value: it can run, and complain, without this package."""
    wanted = __version__

    def call(numbers: Sequence[int], pickled: bytes) -> tuple[list[Any], float]:
        try:
            from sensitivity import __version__ as found

            problem = "" if found == wanted else f"has epq-sensitivity {found}"
        except ImportError as error:
            problem = f"cannot load epq-sensitivity ({error})"
        worker = f"A worker on {socket.gethostname()}"
        if problem:
            raise ImportError(
                f"{worker} {problem}. Install version {wanted} on every worker, and restart them."
            )
        try:
            task = pickle.loads(pickled)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"{worker} cannot load what the model needs ({error}). Install that on every "
                "worker, or send your module with client.upload_file."
            ) from None
        start = time.perf_counter()
        return list(map(task, numbers)), time.perf_counter() - start

    return call


def _packed(task: object) -> bytes:
    """A function from a notebook or a script travels whole, with the globals that it reads."""
    try:
        return bytes(cloudpickle.dumps(task))
    except (pickle.PicklingError, TypeError) as error:
        raise InputError(
            f"The model cannot be sent to a cluster: {error}. Create that object inside the "
            "function, or run on local threads with workers=."
        ) from None


def _share(client: Any, pickled: bytes, name: str) -> Any:
    """Unlike scattered data, a task's result can be made again when its worker dies."""
    if len(pickled) <= _MOST_INLINE_BYTES:
        return pickled
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Sending large graph")
        return client.submit(bytes, pickled, key=name)


def _leading(client: Any, futures: list[Any]) -> list[Any]:
    """The results that are next in order. Empty if the first takes a while."""
    from distributed import wait

    if not futures[0].done():
        try:
            with client.as_current():
                wait(futures[0], timeout=_POLL_SECONDS)
        except TimeoutError:
            return []
    done = takewhile(lambda future: future.done(), futures[1:_MOST_GATHERED])
    return list(client.gather([futures[0], *done]))


class _Capacity:
    """Follows the size of a cluster whose workers come and go."""

    def __init__(self, client: Any) -> None:
        self._client = client
        self._threads = 0
        self._next_count = self._last_staffed = time.monotonic()
        self._warned = False

    def threads(self) -> int:
        """At least 1, since it takes waiting tasks to make an adaptive cluster grow."""
        if (now := time.monotonic()) >= self._next_count:
            self._threads = sum(self._client.nthreads().values())
            self._next_count = now + _POLL_SECONDS
        if self._threads:
            self._last_staffed, self._warned = now, False
        elif now - self._last_staffed > _PATIENCE_SECONDS and not self._warned:
            self._warned = True
            message = "The scheduler has no workers. Waiting for one; start it with `dask worker`."
            warn(message)
        return max(self._threads, 1)


@contextmanager
def _plain_errors(client: Any) -> Iterator[None]:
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
        if client.status == "running" and not isinstance(error, CancelledError | CommClosedError):
            raise
        raise RunError(
            "The connection to the scheduler was lost, or it cancelled the work."
        ) from None
