"""Sweeps and summaries against their peers, side by side."""

import importlib.util
from functools import partial

import numpy as np

import sensitivity as sa
from benchmarks import grids, peers
from benchmarks.harness import Section, Settings, Target, Timing, race

OURS, LIMIT, LOOP = "epq-sensitivity", "filling fresh arrays (the limit)", "Python loop, small grid"
NUMPY, JAX, XARRAY, GUFUNC = "NumPy broadcasting", "jax.jit", "xarray on dask", "numba.guvectorize"
ONE_THREAD = f"{OURS}, 1 thread"
HAS_JAX = importlib.util.find_spec("jax") is not None
_ENGINES = {NUMPY: "numpy"} | ({JAX: "jax"} if HAS_JAX else {})


def run(settings: Settings) -> list[Section]:
    if settings.study:
        base, named = settings.study.scenario, {"your grid": dict(settings.study.sweep)}
    else:
        points = 100_000 if settings.quick else grids.POINTS
        names = grids.NAMES[:1] if settings.quick else grids.NAMES
        base, named = sa.EXAMPLE, {name: grids.grid(name, points) for name in names}
    sections = []
    for title, contenders, targets in (
        ("Sweep in memory, default outputs", _sweeps, _sweep_targets),
        ("Summary of the saving", _summaries, _summary_targets),
        ("Mean saving of a lazy sweep", _lazy_means, _lazy_targets),
    ):
        # All grids run within each round, so that their times can be compared too.
        entries = {
            (grid, name): call
            for grid, axes in named.items()
            for name, call in contenders(base, axes).items()
        }
        repeats = settings.repeats * (1 if contenders is _sweeps else 2)
        timings = race(entries, repeats, rehearse=True)
        sections.append(_section(title, timings, named, targets))
    return sections


def _section(title, timings, named, targets) -> Section:
    section = Section(f"{title}: million points a second", [["", *named]])
    by_grid = {
        grid: {name: t for (own, name), t in timings.items() if own == grid} for grid in named
    }
    for name in dict.fromkeys(name for _, name in timings):
        sizes = {
            grid: grids.size(_thinned(axes) if name == LOOP else axes)
            for grid, axes in named.items()
        }
        section.table.append([name, *(by_grid[grid][name].rate(sizes[grid]) for grid in named)])
        section.rates[name] = {
            grid: sizes[grid] / by_grid[grid][name].median / 1e6 for grid in named
        }
    for grid, own in by_grid.items():
        section.timings |= {f"{grid}: {name}": timing for name, timing in own.items()}
        section.targets += targets(grid, own)
    return section


def check_agreement(name, theirs, ours, cost):
    """Stop unless a peer's answers are ours, to 1e-12 of the cost."""
    for their_values, our_values in zip(theirs, ours, strict=True):
        scale = max(cost, np.nanmax(np.abs(our_values), initial=0))
        if not np.allclose(their_values, our_values, rtol=0, atol=1e-12 * scale, equal_nan=True):
            raise sa.RunError(f"{name} disagrees with epq-sensitivity, so its time means nothing.")


def _fastest(forms):
    if len(forms) == 1:
        return forms[0]
    timings = race({form: form for form in forms}, repeats=2, rehearse=True)
    return min(forms, key=lambda form: timings[form].median)


def _cost(base, axes):
    return float(np.nan_to_num(sa.summarize(base, axes, output="cost_n")["min"]))


def _thinned(axes):
    """A grid that a Python loop finishes."""
    most = max(2, round(100_000 ** (1 / len(axes))))
    return {name: np.asarray(axis)[:: -(-len(axis) // most)] for name, axis in axes.items()}


def _sweeps(base, axes):
    peers.check_supported(base, axes)
    ours, cost = partial(sa.sweep, base, axes, chunks=None), _cost(base, axes)
    rivals = {
        name: _fastest(peers.sweep_forms(engine, base, axes)) for name, engine in _ENGINES.items()
    }
    rivals[XARRAY] = lambda: [
        each.values for each in peers.xarray_on_dask(base, axes).compute().values()
    ]
    rivals[GUFUNC] = peers.guvectorize(base, axes)
    answers = [each.values for each in ours().values()]
    for name, rival in rivals.items():
        check_agreement(name, rival(), answers, cost)

    rivals[LOOP] = peers.python_loop(base, _thinned(axes))
    small = sa.sweep(base, _thinned(axes), chunks=None).to_dataarray().values
    check_agreement(LOOP, np.transpose(rivals[LOOP]()), small.reshape(len(small), -1), cost)
    limit = partial(peers.fill, grids.size(axes))
    return {LIMIT: limit, OURS: ours, ONE_THREAD: partial(ours, workers=1), **rivals}


def _sweep_targets(grid: str, timings: dict[str, Timing]) -> list[Target]:
    rivals = [timings[name] for name in (*_ENGINES, XARRAY, GUFUNC)]
    lead = min(map(timings[OURS].times_faster_than, rivals))
    share = 100 * timings[OURS].times_faster_than(timings[LIMIT])
    return [
        Target(f"sweep against the fastest peer, {grid}", lead, at_least=3),
        Target(f"sweep as a share of the fill limit, {grid}", share, " %", at_least=60),
    ]


def _summaries(base, axes):
    keep = [name for name in axes if name in ("demand", "rework_rate")] or list(axes)[:1]
    ours = partial(sa.summarize, base, axes, keep=keep, progress=False)
    answer = ours()
    # Where no point is infeasible, peers may use their much faster plain reductions.
    skip_nan = int(answer.feasible_count.sum()) < grids.size(axes)
    rivals = {
        name: _fastest(peers.summary_forms(engine, base, axes, keep, skip_nan))
        for name, engine in _ENGINES.items()
    }
    for name, rival in rivals.items():
        answers = [answer[statistic].values for statistic in ("mean", "min", "max")]
        check_agreement(name, rival(), answers, _cost(base, axes))
    roots = partial(peers.bare_roots, grids.size(axes))
    return {
        OURS: ours,
        ONE_THREAD: partial(ours, workers=1),
        **rivals,
        "two square roots a point, and nothing else": partial(roots, None),
        "the same, 1 thread": partial(roots, 1),
    }


def _summary_targets(grid: str, timings: dict[str, Timing]) -> list[Target]:
    return [
        Target(
            f"summarize against {name}, {grid}",
            timings[OURS].times_faster_than(timings[rival]),
            at_least=least,
        )
        for name, rival, least in (
            ("JAX", JAX, 5),
            ("NumPy", NUMPY, 15),
            ("1 thread", ONE_THREAD, 1.8),
        )
        if rival in timings
    ]


def _lazy_means(base, axes):
    def mean_of(build, **options):
        return lambda: build(base, axes, **options).saving.mean().compute()

    ours = mean_of(sa.sweep)
    rival = _fastest(
        [mean_of(peers.xarray_on_dask, chunk_points=2**power) for power in (20, 21, 22, 23)]
    )
    check_agreement(XARRAY, [rival().values], [ours().values], _cost(base, axes))
    stored = sa.sweep(base, axes, outputs="saving").persist()
    return {
        "dask's mean alone, of stored chunks (the limit)": lambda: stored.saving.mean().compute(),
        OURS: ours,
        f'{OURS}, outputs="saving"': mean_of(sa.sweep, outputs="saving"),
        XARRAY: rival,
    }


def _lazy_targets(grid: str, timings: dict[str, Timing]) -> list[Target]:
    lead = timings[OURS].times_faster_than(timings[XARRAY])
    return [Target(f"lazy mean against xarray on dask, {grid}", lead, at_least=3)]
