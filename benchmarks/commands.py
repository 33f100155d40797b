"""Whole commands: start-up, compiling, and the report."""

import os
import subprocess
import sys
from functools import partial

from benchmarks.harness import Section, Settings, Target, in_fresh_process, race

_COMPILE = """
import time, sensitivity as sa
measured = {}
for name, call in {
    "solve and sweep": lambda: sa.solve(sa.EXAMPLE),
    "summarize": lambda: sa.summarize(sa.EXAMPLE, {"demand": [3400]}),
    "simulate": lambda: sa.simulate(sa.EXAMPLE, cycles=2),
}.items():
    sa.EXAMPLE, sa.summarize, sa.simulate
    start = time.perf_counter()
    call()
    measured[name] = time.perf_counter() - start
"""


def _python(*arguments):
    command = [sys.executable, *map(str, arguments)]
    return partial(subprocess.run, command, check=True, capture_output=True)


def run(settings: Settings) -> list[Section]:
    imports, solve = 'python -c "import numba, xarray"', "sensitivity solve"
    timings = race(
        {
            "sensitivity --help": _python("-m", "sensitivity", "--help"),
            imports: _python("-c", "import numba, xarray"),
            solve: _python("-m", "sensitivity", "solve"),
        },
        3 * settings.repeats,
    )
    slowdown = timings[imports].times_faster_than(timings[solve])
    targets = [Target("warm solve against importing numba and xarray", slowdown, at_most=1.5)]
    sections = []
    if not settings.quick:  # neither has a small form
        report = _python("-m", "sensitivity", "report", "-o", settings.scratch)
        timings |= race({"sensitivity report": report}, 3)
        page_size = (settings.scratch / "index.html").stat().st_size / 1e6
        targets += [
            Target(
                "the example's report, warm", timings["sensitivity report"].median, " s", at_most=20
            ),
            Target("its page", page_size, " MB", at_most=3),
        ]
        sections.append(_compiling(settings))
    table = [["command", "time"], *([f"`{name}`", str(each)] for name, each in timings.items())]
    return [Section("Commands, with a warm cache", table, targets, timings), *sections]


def _compiling(settings: Settings) -> Section:
    env = os.environ | {"NUMBA_CACHE_DIR": str(settings.scratch / "cache")}
    cold, warm = in_fresh_process(_COMPILE, env), in_fresh_process(_COMPILE, env)
    rows = [[name, f"{cold[name]:.2f}", f"{warm[name]:.2f}"] for name in cold if name != "peak_mb"]
    return Section(
        "First call in a process: seconds", [["kernels of", "compiled", "cached"], *rows]
    )
