"""Timing, memory measurement, and the records that every suite returns."""

import gc
import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TypeVar

import sensitivity as sa

Name = TypeVar("Name")


@dataclass(frozen=True)
class Settings:
    """`quick` shrinks every size to prove that the code runs; its figures mean nothing."""

    quick: bool
    repeats: int
    scratch: Path  # an empty folder, removed afterwards
    study: sa.Study | None = None  # a user's own grid, in place of the three standard ones


@dataclass(frozen=True)
class Timing:
    """Seconds taken in each round."""

    rounds: list[float]

    @property
    def median(self) -> float:
        return statistics.median(self.rounds)

    def times_faster_than(self, other: "Timing") -> float:
        """The median of the ratios within rounds, which a machine's slow spells affect least."""
        return statistics.median(b / a for a, b in zip(self.rounds, other.rounds, strict=True))

    def rate(self, points: float) -> str:
        """Million points a second: the median, and the range over the rounds."""
        median, slowest, fastest = (
            f"{points / seconds / 1e6:,.{0 if points / seconds > 1e7 else 2}f}"
            for seconds in (self.median, max(self.rounds), min(self.rounds))
        )
        return f"{median} ({slowest}–{fastest})"

    def __str__(self) -> str:
        return f"{self.median:.3g} s ({min(self.rounds):.3g}–{max(self.rounds):.3g})"


@dataclass(frozen=True)
class Target:
    """A measured figure and the bound that it should keep."""

    name: str
    measured: float
    unit: str = "×"
    at_least: float | None = None
    at_most: float | None = None

    @property
    def met(self) -> bool:
        return (self.at_least is None or self.measured >= self.at_least) and (
            self.at_most is None or self.measured <= self.at_most
        )


@dataclass
class Section:
    """One suite's results: a table with its header first, targets, and the raw timings."""

    title: str
    table: list[list[str]]
    targets: list[Target] = field(default_factory=list)
    timings: dict[str, Timing] = field(default_factory=dict)
    rates: dict[str, dict[str, float]] = field(default_factory=dict)  # to chart: [engine][grid]


def race(
    contenders: Mapping[Name, Callable[[], object]], repeats: int, *, rehearse: bool = False
) -> dict[Name, Timing]:
    """Time contenders in turn, round after round. An untimed call precedes each one's first.

    With `rehearse` one precedes every timed call. A virtual machine hands idle memory back to its
    host, and whoever touches it next pays several times the usual price.
    """
    rounds: dict[Name, list[float]] = {name: [] for name in contenders}
    for turn in range(repeats):
        gc.collect()
        for name, contender in contenders.items():
            if rehearse or not turn:
                contender()
            start = time.perf_counter()
            result = contender()
            rounds[name].append(time.perf_counter() - start)
            del result  # freeing it is not part of the work
    return {name: Timing(seconds) for name, seconds in rounds.items()}


# On Linux ru_maxrss carries over from the parent process, and VmHWM does not.
_REPORT = """
import json, sys, psutil
if sys.platform == "linux":
    peak = 1024 * next(int(l.split()[1]) for l in open("/proc/self/status") if "VmHWM" in l)
elif sys.platform == "win32":
    peak = psutil.Process().memory_info().peak_wset
else:
    import resource
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(json.dumps({"peak_mb": peak / 1e6} | globals().get("measured", {})))
"""


def in_fresh_process(code: str) -> dict[str, float]:
    """Run code in a new interpreter. Returns `peak_mb`, and its own dict `measured` if any."""
    done = subprocess.run(
        [sys.executable, "-c", code + _REPORT],
        cwd=Path(__file__).parent.parent,
        stdout=subprocess.PIPE,
        text=True,
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])
