"""Figures that are drawn by a worker process."""

import os
from contextlib import closing
from functools import partial
from pathlib import Path

import sensitivity as sa
from sensitivity.report.output.figure_renderer import FigureRenderer


class Witness:
    """Leaves a mark when another process unpickles it."""

    def __reduce__(self):
        return os.mkdir, (Path("helped").absolute(),)


def stock(_):
    return sa.plot.stock(sa.EXAMPLE)


def test_a_helper_draws_the_same_files_and_what_it_cannot_is_drawn_here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    with closing(FigureRenderer(workers=1)) as renderer:
        renderer.add(partial(stock, Witness()), Path("there"))
        renderer.add(lambda: stock(None), Path("here"))  # no other process can be given a lambda
        # The worker draws the first without any warning, and fails at the second.
        assert [job.outcome.result(60) for job in renderer._jobs] == [[], None]
        renderer.finish()
    assert Path("helped").exists()
    for extension in ("png", "svg", "pdf"):
        assert Path(f"there.{extension}").read_bytes() == Path(f"here.{extension}").read_bytes()
