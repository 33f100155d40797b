"""Sweeps and summaries against their peers, side by side."""

import importlib.util
from functools import partial

import numpy as np

import sensitivity as sa
from benchmarks import grids, loops, peers
from benchmarks.grids import Question
from benchmarks.harness import Section, Settings, Target, Timing, race

OURS = "epq-sensitivity"
LIMIT = "filling fresh arrays (the limit)"
LOOP = "Python loop, small grid"
NUMPY = "NumPy broadcasting"
JAX = "jax.jit"
XARRAY = "xarray on dask"
GUFUNC = "numba.guvectorize"
PRANGE = "numba.prange, by hand"
ONE_THREAD = f"{OURS}, 1 thread"
HAS_JAX = importlib.util.find_spec("jax") is not None
_ENGINES = {NUMPY: "numpy"} | ({JAX: "jax"} if HAS_JAX else {})


def run(settings: Settings) -> list[Section]:
    if study := settings.study:
        axes = dict(study.sweep)
        peers.check_supported(study.scenario, axes)
        keep = tuple(name for name in ("demand", "rework_rate") if name in axes) or (*axes,)[:1]
        asked = {"your grid": Question(study.scenario, axes, keep=keep)}
    elif settings.quick:
        asked = {"mixed": grids.questions(100_000)["mixed"]}
    else:
        asked = grids.questions()
    of_grids = {name: asked[name] for name in asked if study or name in grids.NAMES}
    sections = []
    for title, cases, contenders, targets, repeats in (
        ("Sweep in memory, default outputs", of_grids, _sweeps, _sweep_targets, 1),
        ("Summary", asked, _summaries, _summary_targets, 3),
        ("Mean saving of a lazy sweep", of_grids, _lazy_means, _lazy_targets, 2),
    ):
        timings = {
            name: race(contenders(case), repeats * settings.repeats, rehearse=True)
            for name, case in cases.items()
        }
        sections.append(_section(title, timings, cases, targets))
    return sections


def _section(title, by_case, cases, targets) -> Section:
    section = Section(f"{title}: million points a second", [["", *cases]])
    for name in next(iter(by_case.values())):
        sizes = {
            case: grids.size(_thinned(each.axes) if name == LOOP else each.axes)
            for case, each in cases.items()
        }
        section.table.append([name, *(by_case[case][name].rate(sizes[case]) for case in cases)])
        section.rates[name] = {
            case: sizes[case] / by_case[case][name].median / 1e6 for case in cases
        }
    for case, own in by_case.items():
        section.timings |= {f"{case}: {name}": timing for name, timing in own.items()}
        section.targets += targets(case, own)
    return section


def check_agreement(name, theirs, ours, cost):
    """Stop unless a peer's answers are ours, to 1e-12 of the cost."""
    for their_values, our_values in zip(theirs, ours, strict=True):
        scale = max(cost, np.nanmax(np.abs(our_values), initial=0))
        if not np.allclose(their_values, our_values, rtol=0, atol=1e-12 * scale, equal_nan=True):
            raise sa.RunError(f"{name} disagrees with epq-sensitivity, so its time means nothing.")


def fastest(forms):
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


def _sweeps(question):
    base, axes, *_ = question
    ours = partial(sa.sweep, base, axes, chunks=None)
    cost = _cost(base, axes)
    rivals = {
        name: fastest(peers.sweep_forms(engine, base, axes)) for name, engine in _ENGINES.items()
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
        Target(f"sweep as a share of the fill limit, {grid}", share, " %", at_least=70),
    ]


def _summaries(question):
    answer = question.summarize()
    cost = _cost(question.base, question.axes)
    # Where no point is infeasible, peers may use their much faster plain reductions.
    skip_nan = int(answer.feasible_count.sum()) < grids.size(question.axes)
    forms = {name: peers.summary_forms(each, question, skip_nan) for name, each in _ENGINES.items()}
    if loops.covers(question) and not skip_nan:
        forms[PRANGE] = [loops.summary_form(question, tuned) for tuned in (False, True)]
    rivals = {name: fastest(each) for name, each in forms.items()}
    for name, rival in rivals.items():
        answers = [answer[statistic].values for statistic in ("mean", "min", "max")]
        check_agreement(name, rival(), answers, cost)
    return {OURS: question.summarize, ONE_THREAD: partial(question.summarize, workers=1), **rivals}


def _summary_targets(case: str, timings: dict[str, Timing]) -> list[Target]:
    leads = {name: timings[OURS].times_faster_than(timing) for name, timing in timings.items()}
    leads["the fastest peer"] = min(leads[name] for name in (*_ENGINES, PRANGE) if name in leads)
    least = {"the fastest peer": 3, JAX: 5, NUMPY: 15, ONE_THREAD: 1.8}
    return [
        Target(f"summarize against {name}, {case}", leads[name], at_least=least[name])
        for name in least
        if name in leads and (name == "the fastest peer" or case in grids.NAMES)
    ]


def _lazy_means(question):
    base, axes, *_ = question

    def mean_of(build, **options):
        return lambda: build(base, axes, **options).saving.mean().compute()

    ours = mean_of(sa.sweep)
    rival = fastest(
        [mean_of(peers.xarray_on_dask, chunk_points=2**power) for power in (20, 21, 22, 23)]
    )
    check_agreement(XARRAY, [rival().values], [ours().values], _cost(base, axes))
    stored = sa.sweep(base, axes, outputs="saving").persist()
    return {
        "dask's mean alone, of stored chunks (the limit)": lambda: stored.saving.mean().compute(),
        OURS: ours,
        XARRAY: rival,
    }


def _lazy_targets(grid: str, timings: dict[str, Timing]) -> list[Target]:
    lead = timings[OURS].times_faster_than(timings[XARRAY])
    return [Target(f"lazy mean against xarray on dask, {grid}", lead, at_least=2.5)]
