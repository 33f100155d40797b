"""The progress bar of long runs."""

import sys
from typing import Any

from tqdm import tqdm


def progress_bar(total_points: int, show: bool | None, finished_points: int = 0) -> "tqdm[Any]":
    """A bar on stderr with the rate and the time left, which appears after a second.

    With `show=None` it appears only where someone is watching: in a terminal or a notebook.
    """
    in_terminal = sys.stderr is not None and sys.stderr.isatty()
    in_notebook = "ipykernel" in sys.modules
    is_watched = in_terminal or in_notebook
    if show is None:
        show = is_watched
    return tqdm(
        total=total_points,
        initial=finished_points,
        unit=" points",
        unit_scale=True,
        delay=1,
        mininterval=0.2 if is_watched else 5,  # a log file needs few lines
        smoothing=0.05,
        disable=not show,
    )
