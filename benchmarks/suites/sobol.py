"""Sobol' indices of six inputs: speed and error against SciPy and SALib, and memory.

Both peers evaluate the model with this package's kernels, so only the methods differ.
"""

import statistics
import time
import warnings
from functools import partial

import numpy as np
import scipy.stats

import sensitivity as sa
from benchmarks.harness import Section, Settings, Target, Timing, in_fresh_process, race
from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.values import Floats

# ±8 % on the inputs that bear on feasibility, and ±20 % on the others.
RANGES = {
    "demand": (3128, 3672),
    "rework_rate": (2024, 2376),
    "defect_high": (0.276, 0.324),
    "setup_cost": (16_000, 24_000),
    "holding_cost": (16, 24),
    "shipment_cost": (3520, 5280),
}

FROZEN = {
    "uniform": lambda low, high: scipy.stats.uniform(low, high - low),
    "triangular": lambda low, high: scipy.stats.triang(0.4, low, high - low),
    "beta": lambda low, high: scipy.stats.beta(2, 3, low, high - low),
}

_OURS = "epq-sensitivity, with intervals"
_SCIPY = "SciPy, without intervals"
_SALIB = "SALib, with intervals"
_PAIRS = ", to second order"  # which is SALib's default


def _saving(rows: Floats) -> Floats:
    return evaluate_arrays(sa.EXAMPLE, dict(zip(RANGES, rows, strict=True)), "saving")["saving"]


def exact_indices(nodes: int = 8) -> Floats:
    """First-order and total indices by Gauss–Legendre quadrature, which needs no sampling."""
    points, weights = np.polynomial.legendre.leggauss(nodes)
    weights /= 2
    saving = _saving(np.ix_(*(a + (b - a) * (points + 1) / 2 for a, b in RANGES.values())))

    def mean(values: Floats, axes: list[int]) -> Floats:
        for axis in sorted(axes, reverse=True):
            values = np.average(values, axis, weights)
        return values

    def variance(values: Floats) -> Floats:
        every = list(range(values.ndim))
        return mean((values - mean(values, every)) ** 2, every)

    inputs = range(len(RANGES))
    first = [variance(mean(saving, [j for j in inputs if j != i])) for i in inputs]
    total = [variance(saving) - variance(mean(saving, [i])) for i in inputs]
    return np.array([first, total]) / variance(saving)


def with_this_package(samples: int, seed: int, second_order: bool = False) -> Floats:
    result = sa.sobol(sa.EXAMPLE, RANGES, samples=samples, seed=seed, second_order=second_order)
    return np.array([result["S1"], result["ST"]])


def with_frozen_distributions(family: str, samples: int) -> None:
    laws = {name: FROZEN[family](*ends) for name, ends in RANGES.items()}
    sa.sobol(sa.EXAMPLE, laws, samples=samples, seed=1)


def with_scipy(samples: int, seed: int) -> Floats:
    laws = [FROZEN["uniform"](*ends) for ends in RANGES.values()]
    result = scipy.stats.sobol_indices(func=_saving, n=samples, dists=laws, rng=seed)
    return np.array([result.first_order, result.total_order])


def with_salib(samples: int, seed: int, second_order: bool) -> Floats:
    from SALib.analyze.sobol import analyze
    from SALib.sample.sobol import sample

    problem = {"num_vars": len(RANGES), "names": list(RANGES), "bounds": list(RANGES.values())}
    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        design = sample(problem, samples, calc_second_order=second_order, seed=seed)
        result = analyze(problem, _saving(design.T), calc_second_order=second_order, seed=seed)
    return np.array([result["S1"], result["ST"]])


def _peak_mb(samples: int) -> float:
    code = f"import sensitivity as sa\nsa.sobol(sa.EXAMPLE, {RANGES}, samples={samples})\n"
    return in_fresh_process(code)["peak_mb"]


def _once_with_salib(samples: int, second_order: bool) -> tuple[Timing, Floats]:
    with_salib(2**4, 1, second_order)  # leaves its imports out of the time
    start = time.perf_counter()
    indices = with_salib(samples, 1, second_order)
    return Timing([time.perf_counter() - start]), indices


def run(settings: Settings) -> Section:
    samples, seeds = (2**8, range(1, 3)) if settings.quick else (2**17, range(1, 22))
    exact = exact_indices()
    methods = {
        _OURS: partial(with_this_package, samples),
        _OURS + _PAIRS: partial(with_this_package, samples, second_order=True),
        _SCIPY: partial(with_scipy, samples),
    }
    frozen = {
        f"{_OURS}, SciPy's {family} laws": partial(with_frozen_distributions, family, samples)
        for family in FROZEN
    }
    timings = race(
        {name: partial(method, 1) for name, method in methods.items()} | frozen,
        3 * settings.repeats,
    )
    errors = {
        name: statistics.median(float(abs(method(seed) - exact).max()) for seed in seeds)
        for name, method in methods.items()
    }
    for name, second_order in ((_SALIB, False), (_SALIB + _PAIRS, True)):
        timings[name], indices = _once_with_salib(samples, second_order)
        errors[name] = float(abs(indices - exact).max())

    table = [["Method", "Time", "Worst error in S1 and ST", "Seeds behind that median"]] + [
        [name, str(timing), f"{errors[name]:.1e}", str(len(seeds) if name in methods else 1)]
        if name in errors
        else [name, str(timing), "–", "–"]
        for name, timing in timings.items()
    ]
    targets = [
        Target(
            f"Sobol against SALib{name.removeprefix(_OURS)}",
            timings[_SALIB + _PAIRS * name.endswith(_PAIRS)].median / timings[name].median,
            at_least=100,
        )
        for name in (_OURS, _OURS + _PAIRS, *frozen)
    ] + [
        Target(
            "Sobol against SciPy", timings[_OURS].times_faster_than(timings[_SCIPY]), at_least=2
        ),
        Target("Sobol error, of SciPy's", errors[_OURS] / errors[_SCIPY], at_most=1),
    ]
    if not settings.quick:
        growth = _peak_mb(32 * samples) - _peak_mb(samples)
        targets.append(Target("Sobol memory added by 32× the sample", growth, " MB", at_most=20))
    title = f"Sobol indices: {len(RANGES)} inputs, {samples:,} samples"
    return Section(title, table, targets, timings)
