"""Draws a report's figures into files, which takes most of its time. Other processes can help.

This module imports little, so that helpers start while the caller is still importing.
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
from typing import TYPE_CHECKING, TypeAlias

from sensitivity.errors import warn

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Job: TypeAlias = Callable[[], list[Warning]]
Outcome: TypeAlias = Future[list[Warning] | None]  # None: the helper could not do it

_MOST_HELPERS = 3
_NEEDED = (
    "sensitivity.plot.parts.files",
    "sensitivity.plot.parts.labels",
    "matplotlib.backends.backend_pdf",
)


def collect_seldom() -> None:
    """For a process that ends with the report. Figures are many objects, and little garbage."""
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)


def spare_cores() -> int:
    """As many as are worth a helper each."""
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min((usable or 1) - 1, _MOST_HELPERS)


class FigureRenderer:
    """Helpers take figures from the front, and `finish` takes the rest from the back.

    Whatever a helper fails at is drawn again here, so any error is the caller's own. Close it.
    """

    def __init__(self, helpers: int = 0) -> None:
        self._jobs: list[tuple[Job, Outcome]] = []
        self._waiting: SimpleQueue[tuple[Job, Outcome] | None] = SimpleQueue()
        self._helpers: list[subprocess.Popen[bytes]] = []
        with suppress(OSError):
            for _ in range(helpers):
                self._helpers.append(helper := _start_helper())
                threading.Thread(target=self._feed, args=[helper], daemon=True).start()

    def add(self, draw: Callable[[], "Figure"], stem: Path) -> None:
        """For a PNG, an SVG and a PDF file."""
        from sensitivity.plot.parts.files import save_figure

        self._jobs.append((partial(save_figure, draw, stem.absolute()), Future()))
        self._waiting.put(self._jobs[-1])

    def finish(self) -> None:
        caught = [each for job, outcome in self._jobs[::-1] if outcome.cancel() for each in job()]
        for job, outcome in self._jobs:
            if not outcome.cancelled():
                caught += job() if (found := outcome.result()) is None else found
        notices = {str(each): each for each in caught}
        if any(text.startswith("Glyph") for text in notices):
            warn(
                "No installed font has some characters of the labels, so the PNG and PDF figures "
                "show boxes for them. The page and the SVG files are not affected. Install a font "
                "such as Noto Sans."
            )
        for text, notice in notices.items():
            if not text.startswith("Glyph"):
                warnings.warn(notice, stacklevel=2)

    def close(self) -> None:
        while self._helpers:
            self._waiting.put(None)
            (helper := self._helpers.pop()).kill()
            helper.wait()

    def _feed(self, helper: subprocess.Popen[bytes]) -> None:
        assert helper.stdin and helper.stdout  # noqa: PT018
        with suppress(Exception), helper.stdin, helper.stdout:
            pickle.load(helper.stdout)  # it is ready
            for job, outcome in iter(self._waiting.get, None):
                if outcome.set_running_or_notify_cancel():
                    found = None
                    try:
                        helper.stdin.write(pickle.dumps(job))
                        helper.stdin.flush()
                        found = pickle.load(helper.stdout)
                    finally:
                        outcome.set_result(found)


def _start_helper() -> subprocess.Popen[bytes]:
    """Not by multiprocessing, whose workers import the caller's script and outlive a killed one."""
    return subprocess.Popen(
        [sys.executable, "-P", "-c", f"import {__name__} as easel; easel.serve()"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": os.pathsep.join(sys.path)},
    )


def serve() -> None:
    """A helper's life. It ends with its input."""
    requests, replies, sys.stdout = sys.stdin.buffer, sys.stdout.buffer, sys.stderr
    collect_seldom()
    for module in _NEEDED:
        importlib.import_module(module)

    reply: list[Warning] = []
    while True:
        pickle.dump(reply, replies)
        replies.flush()
        reply = pickle.load(requests)()
