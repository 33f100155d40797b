"""The progress bar of long runs."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(points: int, shown: bool | None, done: int = 0) -> "tqdm[Any]":
    """A bar on stderr with the rate and the time left, which appears after a second.

    With `shown=None` it appears only where someone is watching: a terminal or a notebook.
    """
    watched = (sys.stderr is not None and sys.stderr.isatty()) or "ipykernel" in sys.modules
    return tqdm(
        total=points,
        initial=done,
        unit=" points",
        unit_scale=True,
        delay=1,
        mininterval=0.2 if watched else 5,  # a log file needs few lines
        smoothing=0.05,
        disable=not (watched if shown is None else shown),
    )
