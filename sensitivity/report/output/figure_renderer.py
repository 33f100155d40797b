"""Draws a report's figures into files, with the help of worker processes.

Drawing takes most of a report's time, and matplotlib holds the GIL, so threads cannot help. Each
worker is a plain subprocess, which reads pickled jobs from its standard input, and writes back
the warnings of each. The usual pools do not serve: the workers of `multiprocessing` import the
caller's script, those of both it and loky outlive a killed command, and loky is slower here.

This module imports little, so that the workers start while the caller is still importing.
"""

import atexit
import gc
import importlib
import os
import pickle
import subprocess
import sys
import threading
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from typing import TYPE_CHECKING, NamedTuple

from sensitivity.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_WORKERS = 3
_OBJECTS_BETWEEN_COLLECTIONS = 200_000
# A worker imports these before it reports that it is ready.
_PRELOADED_MODULES = (
    "sensitivity.plot.parts.files",
    "sensitivity.plot.parts.results",
    "matplotlib.backends.backend_pdf",
)


class _FigureJob(NamedTuple):
    """One figure to draw.

    Attributes:
        save: Draws and saves the figure, and returns its warnings.
        outcome: A worker's result of `save`, or None if the worker failed. A worker claims the job
            by starting this future, and the renderer's own process by cancelling it.
    """

    save: Callable[[], list[Warning]]
    outcome: Future[list[Warning] | None]


class FigureRenderer:
    """A queue of figures to draw. It must be closed, which ends its workers.

    The workers take figures from the front of the queue, and `finish` takes the rest from the
    back. Whatever a worker fails at is drawn again in this process, so any error is raised here.
    """

    def __init__(self, workers: int = 0) -> None:
        self._jobs: list[_FigureJob] = []
        self._queue: SimpleQueue[_FigureJob | None] = SimpleQueue()  # a None ends one feeder thread
        self._workers: list[subprocess.Popen[bytes]] = []
        with suppress(OSError):  # without workers, this process draws everything
            for _ in range(workers):
                worker = _start_worker()
                self._workers.append(worker)
                threading.Thread(target=self._feed, args=[worker], daemon=True).start()

    def add(self, draw: Callable[[], "Figure"], stem: Path) -> None:
        """Queue a figure, to be saved as PNG, SVG and PDF under `stem`."""
        from sensitivity.plot.parts.files import save_figure

        job = _FigureJob(partial(save_figure, draw, stem.absolute()), Future())
        self._jobs.append(job)
        self._queue.put(job)

    def finish(self) -> None:
        """Draw what no worker has begun, wait for the rest, and pass on all warnings."""
        caught: list[Warning] = []
        for job in reversed(self._jobs):
            if job.outcome.cancel():
                caught += job.save()
        for job in self._jobs:
            if not job.outcome.cancelled():
                from_worker = job.outcome.result()
                caught += job.save() if from_worker is None else from_worker

        distinct = {str(warning): warning for warning in caught}
        # matplotlib warns of each missing glyph. One plain warning stands for them all.
        others = [warning for text, warning in distinct.items() if not text.startswith("Glyph")]
        if len(others) < len(distinct):
            warn(
                "No installed font has some characters of the labels, so the PNG and PDF figures "
                "show boxes for them. The page and the SVG files are not affected. Install a font "
                "such as Noto Sans."
            )
        for warning in others:
            warnings.warn(warning, stacklevel=2)

    def close(self) -> None:
        """End the workers and the threads that feed them."""
        while self._workers:
            self._queue.put(None)
            worker = self._workers.pop()
            worker.kill()
            worker.wait()

    def _feed(self, worker: subprocess.Popen[bytes]) -> None:
        """Send a worker one job after another. After any failure, it gets no more."""
        requests, replies = worker.stdin, worker.stdout
        assert requests is not None
        assert replies is not None
        with suppress(Exception), requests, replies:
            pickle.load(replies)  # wait until the worker is ready, so that no job waits for it
            for job in iter(self._queue.get, None):
                if not job.outcome.set_running_or_notify_cancel():
                    continue  # `finish` has taken it
                reply = None
                try:
                    requests.write(pickle.dumps(job.save))
                    requests.flush()
                    reply = pickle.load(replies)
                finally:
                    job.outcome.set_result(reply)


def choose_worker_count() -> int:
    """One worker for each core that this process leaves free, as far as more of them pay."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((cores or 1) - 1, _MOST_WORKERS)


def collect_garbage_seldom() -> None:
    """Spare a process that ends with the report most of its garbage collection.

    Figures make many objects, but little garbage.
    """
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    atexit.register(gc.freeze)


def _start_worker() -> subprocess.Popen[bytes]:
    # The worker finds its modules where this process does. -P keeps the current folder out of that.
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"from {__name__} import run_worker; run_worker()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def run_worker() -> None:
    """The main loop of a worker. It ends when its input closes, and so whenever its caller dies."""
    requests, replies = sys.stdin.buffer, sys.stdout.buffer
    sys.stdout = sys.stderr  # so that nothing that is printed gets among the replies
    collect_garbage_seldom()
    for module in _PRELOADED_MODULES:
        importlib.import_module(module)

    reply: list[Warning] = []  # the first reply only says that the worker is ready
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        save = pickle.load(requests)
        reply = save()
