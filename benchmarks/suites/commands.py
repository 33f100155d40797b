"""Whole commands: start-up and compiling."""

import subprocess
import sys
from functools import partial

from benchmarks.harness import Section, Settings, Target, Timing, in_fresh_process, race

# A second call has nothing left to plan or compile, so the difference is what those take.
_COMPILE = """
import time, numpy as np, sensitivity as sa
from benchmarks import grids
from epq_kernels import compilation
compilation.PATIENCE_SECONDS = 0
six = grids.grid("mixed", 1e5)
fifteen = {
    name: [value, value + (1 if name == "installments" else 0.01)]
    for name, value in sa.EXAMPLE.replace(lot_size=3000).inputs().items()
}
measured = {}
sa.summarize, sa.sweep
for name, call in {
    "a process's first, with Numba's start": lambda: sa.summarize(sa.EXAMPLE, six),
    "summary, 6 axes": lambda: sa.summarize(sa.EXAMPLE, six, keep="demand"),
    "sweep, 6 axes": lambda: sa.sweep(sa.EXAMPLE, six, chunks=None),
    "summary, 15 axes": lambda: sa.summarize(sa.EXAMPLE, fifteen, keep="demand"),
    "sweep, 15 axes": lambda: sa.sweep(sa.EXAMPLE, fifteen, chunks=None),
    "other lengths": lambda: sa.sweep(sa.EXAMPLE, grids.grid("mixed", 3e5), chunks=None),
}.items():
    times = [time.perf_counter()] + [(call(), time.perf_counter())[1] for _ in range(2)]
    measured[name] = max(0, -np.diff(times, 2)[0])
"""


def _python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def run(settings: Settings) -> list[Section]:
    imports = 'python -c "import numpy"'
    solve = "sensitivity solve"
    timings = race(
        {
            "sensitivity --help": _python("-m", "sensitivity", "--help"),
            imports: _python("-c", "import numpy"),
            solve: _python("-m", "sensitivity", "solve"),
        },
        3 * settings.repeats,
    )
    slowdown = timings[imports].times_faster_than(timings[solve])
    targets = [Target("time of solve against importing NumPy", slowdown, at_most=5)]
    sections = []
    if not settings.quick:  # it has no small form
        sections.append(_compiling(settings))
    table = [["command", "time"], *([f"`{name}`", str(each)] for name, each in timings.items())]
    return [Section("Commands", table, targets, timings), *sections]


def _compiling(settings: Settings) -> Section:
    runs = [in_fresh_process(_COMPILE) for _ in range(2 * settings.repeats)]
    timings = {name: Timing([run[name] for run in runs]) for name in runs[0] if name != "peak_mb"}
    return Section(
        "Planning and compiling",
        [["kernel", "time"], *([name, str(each)] for name, each in timings.items())],
        [
            Target(f"planning and compiling a {name}", each.median, " s", at_most=0.5)
            for name, each in timings.items()
            if name.endswith("axes")
        ],
        timings,
    )
