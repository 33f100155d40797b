"""How time and memory grow with the grid, and how little the order of its axes matters."""

from functools import partial

import sensitivity as sa
from benchmarks import grids
from benchmarks.harness import Section, Settings, Target, in_fresh_process, race
from benchmarks.suites.speed import HAS_JAX

KEEP = ["demand", "rework_rate"]
_SETUP = """
import time, sensitivity as sa
from benchmarks import grids, peers
base, axes, keep = sa.EXAMPLE, grids.{form}({grid!r}, {points}), ["demand", "rework_rate"]
"""
_ENGINES = {
    "epq-sensitivity": ("sa.sweep(base, axes, chunks=None)", "sa.summarize(base, axes, keep=keep)"),
    "NumPy broadcasting": (
        "peers.sweep_forms('numpy', base, axes)[-1]()",
        "peers.summary_forms('numpy', grids.Question(base, axes))[-1]()",
    ),
    "jax.jit": (
        "peers.sweep_forms('jax', base, axes)[-1]()",
        "peers.summary_forms('jax', grids.Question(base, axes))[-1]()",
    ),
    "xarray on dask": ("peers.xarray_on_dask(base, axes).compute()", None),
    "numba.guvectorize": ("peers.guvectorize(base, axes)()", None),
}
_SLICE = """
import dask.array, xarray
sa.sweep
start = time.perf_counter()
sa.sweep(base, axes).saving.isel(demand=7, rework_rate=9, installments=2).compute()
measured = {"seconds": time.perf_counter() - start}
"""


_PLANE = """
import dask.array, numpy as np
axes |= {name: np.linspace(*axes[name][[0, -1]], 32) for name in ("holding_cost", "shipment_cost")}
sa.sweep
start = time.perf_counter()
sa.sweep(base, axes).saving.isel(dict.fromkeys(list(axes)[2:], 2)).compute()
measured = {"seconds": time.perf_counter() - start}
"""


def run(settings: Settings) -> list[Section]:
    return [_sizes(settings), _orders(settings), _memory(settings)]


def _summary(axes):
    return partial(sa.summarize, sa.EXAMPLE, axes, keep=KEEP, progress=False)


def _sizes(settings: Settings) -> Section:
    powers = (5, 6) if settings.quick else (6, 7, 8, 9, 10)
    section = Section("Summary by grid size: million points a second", [["points", *grids.NAMES]])
    axes = {
        (power, name): grids.deepened(name, 10**power) for power in powers for name in grids.NAMES
    }
    timings = race({key: _summary(each) for key, each in axes.items()}, min(settings.repeats, 3))
    for power in powers:
        rates = [timings[power, name].rate(grids.size(axes[power, name])) for name in grids.NAMES]
        section.table.append([f"1e{power}", *rates])
    section.timings = {f"{name}: 1e{power}": timing for (power, name), timing in timings.items()}

    *_, second, largest = powers
    for name in grids.NAMES:
        growth = grids.size(axes[largest, name]) / grids.size(axes[second, name])
        slowdown = timings[second, name].times_faster_than(timings[largest, name]) / growth
        setup = _SETUP.format(form="deepened", grid=name, points=10**largest)
        peak = in_fresh_process(setup + "sa.summarize(base, axes, keep=keep, progress=False)")
        sliced = in_fresh_process(_SETUP.format(form="grid", grid=name, points=1e11) + _SLICE)
        section.targets += [
            Target(
                f"time a point at 1e{largest} against 1e{second}, {name}", slowdown, at_most=1.1
            ),
            Target(
                f"memory to summarize 1e{largest} points, {name}",
                peak["peak_mb"],
                " MB",
                at_most=500,
            ),
            Target(
                f"a slice of a lazy 1e11-point sweep, {name}", sliced["seconds"], " s", at_most=1
            ),
            Target(f"memory for that slice, {name}", sliced["peak_mb"], " MB", at_most=500),
        ]
        if settings.quick:
            break
    plane = in_fresh_process(_SETUP.format(form="grid", grid="mixed", points=2e9) + _PLANE)
    section.targets.append(
        Target("a plane of 1e5 points from a lazy 2e10", plane["seconds"], " s", at_most=1.5)
    )
    return section


def _orders(settings: Settings) -> Section:
    """Each axis takes a turn as the last, which decides a sweep's memory layout."""
    section = Section(
        "Order of the axes: million points a second",
        [["grid", "call", "slowest order", "fastest order"]],
    )
    for name in ("mixed", "process"):
        axes = list(grids.grid(name, 100_000 if settings.quick else grids.POINTS).items())
        orders = [axes[turn:] + axes[:turn] for turn in range(len(axes))] + [axes[::-1]]
        calls = {
            "sweep": lambda order: partial(sa.sweep, sa.EXAMPLE, order, chunks=None),
            "summarize": _summary,
        }
        for call, contender in calls.items():
            entries = {" ".join(dict(order)): contender(dict(order)) for order in orders}
            timings = race(
                entries, settings.repeats * (5 if call == "summarize" else 2), rehearse=True
            )
            fastest, *_, slowest = sorted(timings.values(), key=lambda timing: timing.median)
            points = grids.size(dict(axes))
            section.table.append([name, call, slowest.rate(points), fastest.rate(points)])
            section.timings |= {f"{call}: {order}": timing for order, timing in timings.items()}
            spread = slowest.median / fastest.median
            section.targets.append(
                Target(f"slowest axis order against fastest, {call}, {name}", spread, at_most=1.5)
            )
    return section


def _memory(settings: Settings) -> Section:
    setup = _SETUP.format(
        form="grid", grid="mixed", points=100_000 if settings.quick else grids.POINTS
    )
    table = [["", "sweep in memory", "summary"]]
    for engine, calls in list(_ENGINES.items())[: 2 if settings.quick else None]:
        if HAS_JAX or engine != "jax.jit":
            peaks = (
                f"{in_fresh_process(setup + call)['peak_mb']:,.0f}" if call else "–"
                for call in calls
            )
            table.append([engine, *peaks])
    return Section("Peak resident memory on the mixed grid: MB", table)
