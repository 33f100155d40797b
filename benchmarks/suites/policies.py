"""The choice of the best number of installments, and the simulator."""

from functools import partial

import numpy as np

import sensitivity as sa
from benchmarks import grids
from benchmarks.harness import Section, Settings, Target, race


def run(settings: Settings) -> list[Section]:
    return [_best(settings), _simulator(settings)]


def _best(settings: Settings) -> Section:
    section = Section(
        'Fixed n against compare="best": million points a second',
        [["grid", "call", "fixed n", "best n"]],
    )
    for name in grids.NAMES:
        points = 100_000 if settings.quick else grids.POINTS
        axes = grids.with_free_installments(grids.grid(name, points))
        for call, function in (
            ("sweep", partial(sa.sweep, axes=axes, chunks=None)),
            (
                "summarize",
                partial(sa.summarize, axes=axes, keep=["demand", "rework_rate"], progress=False),
            ),
        ):
            bases = {"fixed": sa.EXAMPLE, "best": sa.EXAMPLE.replace(compare="best")}
            timings = race(
                {kind: partial(function, base) for kind, base in bases.items()},
                2 * settings.repeats,
                rehearse=True,
            )
            section.table.append(
                [name, call, *(each.rate(grids.size(axes)) for each in timings.values())]
            )
            section.timings |= {f"{name}: {call}, {kind}": each for kind, each in timings.items()}
            cost = timings["fixed"].times_faster_than(timings["best"])
            section.targets.append(
                Target(f"time of best n against fixed n, {call}, {name}", cost, at_most=2)
            )
    return section


def _simulator(settings: Settings) -> Section:
    cycles = 10_000 if settings.quick else 5_000_000
    laws = (
        sa.Uniform(0, 0.3),
        sa.Triangular(0, 0.1, 0.3),
        sa.Beta(2, 5, 0, 0.3),
        sa.Normal(0.1, 0.05, 0, 0.3),
        sa.Empirical(np.linspace(0, 0.3, 50)),
    )
    timings = race(
        {
            law.kind: partial(sa.simulate, sa.EXAMPLE.replace(defect=law), cycles=cycles)
            for law in laws
        },
        settings.repeats,
    )
    slowest = max(each.median for each in timings.values())
    return Section(
        "Simulator at n = 3, one thread: million cycles a second",
        [["defect law", "rate"], *([kind, each.rate(cycles)] for kind, each in timings.items())],
        [
            Target(
                "simulated cycles a second, slowest law",
                cycles / slowest / 1e6,
                " million",
                at_least=5,
            )
        ],
        timings,
    )
