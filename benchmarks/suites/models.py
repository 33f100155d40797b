"""A user's own model, compiled and not, and quantiles, against their peers."""

import warnings
from functools import partial

import numpy as np
import scipy.special
import scipy.stats

import sensitivity as sa
from benchmarks import grids, peers
from benchmarks.harness import Section, Settings, Target, in_fresh_process, race
from benchmarks.suites.speed import HAS_JAX, JAX, NUMPY, OURS, check_agreement

_ENDS = {
    "demand": (500, 3000),
    "rate": (4000, 9000),
    "setup": (4, 40),
    "holding": (0.1, 2),
    "shortage": (0.5, 20),
}
_SLABS = "jax.jit, a slab at a time"
_KEEP = "demand", "rate"
_LEVELS = [0.05, 0.5, 0.95]


def backorders(demand, rate, setup, holding, shortage, xp=np):
    """The least cost of the classic EPQ with backorders, as studies/backorders.py has it."""
    idle = 1 - demand / rate
    in_stock = shortage / (holding + shortage)
    return xp.sqrt(2 * demand * setup * holding * idle * in_stock)


def grouped(demand, rate, setup, holding, shortage, xp=np):
    """The same cost as a product of roots, each of which reads only some inputs."""
    in_stock = shortage / (holding + shortage)
    return xp.sqrt(2 * demand * (1 - demand / rate) * setup) * xp.sqrt(holding * in_stock)


def discounted(demand, rate, setup, holding, shortage, xp=np):
    """Each point needs an exp of its own."""
    return setup / (
        1 - xp.exp(-0.1 * setup / backorders(demand, rate, setup, holding, shortage, xp))
    )


def with_safety_stock(demand, rate, setup, holding, shortage):
    """SciPy keeps it from compiling, and broadcasting spares plain NumPy most calls of SciPy."""
    factor = scipy.special.ndtri(shortage / (holding + shortage))
    return backorders(demand, rate, setup, holding, shortage) + holding * factor * np.sqrt(demand)


def with_scipy_stats(demand, rate, setup, holding, shortage):
    """The same through scipy.stats, which hides whether it works point by point."""
    factor = scipy.stats.norm.ppf(shortage / (holding + shortage))
    return backorders(demand, rate, setup, holding, shortage) + holding * factor * np.sqrt(demand)


def chance_of_overrun(demand, rate, setup, holding, shortage):
    """Each point needs a call of SciPy of its own."""
    return scipy.special.ndtr(backorders(demand, rate, setup, holding, shortage) / 200 - 1)


def axes_of(points):
    lengths = np.array([50, 50, 50, 20, 20]) * (points / 5e7) ** (1 / len(_ENDS))
    pairs = zip(_ENDS.items(), lengths.round().astype(int), strict=True)
    return {name: np.linspace(*ends, length) for (name, ends), length in pairs}


def ours(function, axes, keep=_KEEP):
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*cannot be compiled")
        summary = sa.summarize(function, axes, keep=keep)
    return [summary[name].values for name in ("mean", "min", "max")]


def in_numpy(function, axes, keep=_KEEP):
    values = function(*np.ix_(*axes.values()))
    over = tuple(at for at, name in enumerate(axes) if name not in keep)
    return values.mean(over), values.min(over), values.max(over)


def _jax_forms(function, axes, keep):
    """All at once, and a slab at a time, which stays in the cache."""
    import jax

    jax.config.update("jax_enable_x64", True)
    over = tuple(at for at, name in enumerate(axes) if name not in keep)
    columns = [jax.numpy.asarray(each) for each in np.ix_(*axes.values())]

    def whole(*columns):
        values = function(*columns, xp=jax.numpy)
        return values.mean(over), values.min(over), values.max(over)

    def slabs(*columns):
        return peers.by_slab(whole, columns, None if 0 in over else 0)

    return {
        name: lambda form=form: jax.block_until_ready(form(*columns))
        for name, form in ((JAX, jax.jit(whole)), (_SLABS, jax.jit(slabs)))
    }


def run(settings: Settings) -> list[Section]:
    points = 100_000 if settings.quick else 5e7
    return [_summaries(settings, points), _memory(settings, points), _quantiles(settings, points)]


def _summaries(settings: Settings, points: float) -> Section:
    axes = axes_of(points)
    section = Section(
        "An own model's summary: million points a second", [["", OURS, JAX, _SLABS, NUMPY]]
    )
    for name, function, keep, peer, least in (
        ("backorders", backorders, _KEEP, JAX, 8),
        ("backorders, costs kept", backorders, ("holding", "shortage"), JAX, 8),
        ("backorders, roots grouped", grouped, _KEEP, JAX, None),
        ("an exp at each point", discounted, _KEEP, JAX, None),
        ("not compiled, SciPy on two axes", with_safety_stock, _KEEP, NUMPY, 1),
        ("not compiled, scipy.stats on two axes", with_scipy_stats, _KEEP, NUMPY, 1),
        ("not compiled, SciPy at each point", chance_of_overrun, _KEEP, NUMPY, 1),
    )[:: 4 if settings.quick else 1]:
        contenders = {OURS: partial(ours, function, axes, keep)}
        if peer == JAX and HAS_JAX:
            contenders |= _jax_forms(function, axes, keep)
        contenders[NUMPY] = partial(in_numpy, function, axes, keep)
        for rival in contenders.keys() - {OURS}:
            check_agreement(rival, contenders[rival](), contenders[OURS](), 0)
        timings = race(contenders, 3 * settings.repeats, rehearse=True)
        rates = {rival: timing.rate(grids.size(axes)) for rival, timing in timings.items()}
        section.table.append([name, *(rates.get(rival, "") for rival in section.table[0][1:])])
        section.timings |= {f"{name}: {rival}": timing for rival, timing in timings.items()}
        for rival in sorted(timings.keys() & ({JAX, _SLABS} if peer == JAX else {peer})):
            lead = timings[OURS].times_faster_than(timings[rival])
            if least:
                section.targets.append(Target(f"{name}, against {rival}", lead, at_least=least))
    return section


def _memory(settings: Settings, points: float) -> Section:
    """Both import the same, so the work's own memory is the peak less that of doing nothing."""
    setup = "from benchmarks.suites.models import *\nsa.summarize\n" + f"axes = axes_of({points})\n"
    idle = in_fresh_process(setup)["peak_mb"]
    section = Section(
        f"Peak memory of a summary that is not compiled, above the {idle:.0f} MB of the imports",
        [["", OURS, NUMPY]],
    )
    for function in (with_safety_stock, chance_of_overrun)[: 1 if settings.quick else 2]:
        own, plain = (
            in_fresh_process(f"{setup}{way}({function.__name__}, axes)")["peak_mb"] - idle
            for way in ("ours", "in_numpy")
        )
        section.table.append([function.__name__, f"{own:.0f} MB", f"{plain:.0f} MB"])
        share = 100 * own / max(plain, 1)
        section.targets.append(Target(f"memory of {function.__name__}", share, " %", at_most=10))
    return section


def _quantiles(settings: Settings, points: float) -> Section:
    """The peer gets the grid for free: stored already, a cell to a row, and without NaN."""
    section = Section("Three quantiles: million points a second", [["", OURS, "np.quantile"]])
    cases = {
        "backorders, one cell": (backorders, axes_of(points), ()),
        "backorders, 2,500 cells": (backorders, axes_of(points), _KEEP),
    }
    for grid in () if settings.quick else ("mixed", "process"):
        cases[f"the saving, {grid}"] = sa.EXAMPLE, grids.grid(grid), ("demand", "rework_rate")
    for name, (base, axes, keep) in cases.items():
        summarize = partial(sa.summarize, base, axes, keep=keep, quantiles=_LEVELS)
        summary = summarize()
        output = summary.attrs["output"]
        stored = sa.sweep(base, axes, outputs=output, chunks=None)[output].transpose(*keep, ...)
        rows = np.ascontiguousarray(stored.values).reshape(*summary["mean"].shape, -1)
        peer = partial(np.nanquantile if np.isnan(rows).any() else np.quantile, rows, _LEVELS, -1)
        if (abs(summary.quantiles - np.moveaxis(peer(), 0, -1)) > summary.quantile_error).any():
            raise sa.RunError(f"The quantiles of {name} break their bound.")
        timings = race({OURS: summarize, "np.quantile": peer}, 2 * settings.repeats, rehearse=True)
        section.table.append([name, *(each.rate(rows.size) for each in timings.values())])
        section.timings |= {f"{name}: {rival}": timing for rival, timing in timings.items()}
        lead = timings[OURS].times_faster_than(timings["np.quantile"])
        section.targets.append(Target(f"quantiles, {name}", lead, at_least=5))
    return section
