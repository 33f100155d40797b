"""Scrap in summaries, and a shared line."""

import math
import subprocess
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path

import numba
import numpy as np

import sensitivity as sa
from benchmarks import grids, peers
from benchmarks.grids import Question
from benchmarks.harness import Section, Settings, Target, race
from benchmarks.suites.plan import products
from benchmarks.suites.speed import HAS_JAX, JAX, NUMPY, OURS, PRANGE, check_agreement, fastest
from sensitivity.model.epq.scenario_model import ScenarioModel

_FORMULAS = "kernels/epq_kernels/formulas.py"
_BASE = sa.EXAMPLE.replace(rework_failure_share=0.05, scrap_cost=20)


def run(settings: Settings) -> list[Section]:
    points = 100_000 if settings.quick else grids.POINTS
    return [_without_scrap(settings, points), _with_scrap(settings, points), _line(settings)]


@cache
def _formulas_before_scrap():
    """From the repository's history. None in a copy that has none."""

    def git(*words):
        folder = Path(__file__).parents[2]
        return subprocess.run(["git", *words], cwd=folder, capture_output=True, check=True).stdout

    try:
        added = git("log", "--format=%H", "-Sscrap_share", "--", _FORMULAS).split()[-1].decode()
        source = git("show", f"{added}^:{_FORMULAS}")
    except (OSError, IndexError, subprocess.CalledProcessError):
        return None
    names = {"__name__": __name__}
    exec(source, names)
    return names["cost_model"]


@dataclass(frozen=True)
class _OldFormulas:
    compare: str
    expectation: str

    def __call__(self, **inputs):
        return _formulas_before_scrap()(self.compare, self.expectation, **inputs)


class _BeforeScrap(ScenarioModel):
    def bind(self, *arguments, **options):
        old = _OldFormulas(self.scenario.compare, self.scenario.expectation)
        return replace(super().bind(*arguments, **options), formulas=old)


def _without_scrap(settings: Settings, points: float) -> Section:
    before = "the formulas that had no scrap"
    section = Section("Summaries without scrap: million points a second", [["", OURS, before]])
    if _formulas_before_scrap() is None:
        section.table.append(["not measured: it needs the git history", "", ""])
        return section
    for name, question in list(grids.questions(points).items())[: 1 if settings.quick else None]:
        old = question._replace(base=_BeforeScrap(question.base))
        check_agreement(before, [old.summarize()["mean"]], [question.summarize()["mean"]], 0)
        timings = race({OURS: question.summarize, before: old.summarize}, 10 * settings.repeats)
        size = grids.size(question.axes)
        section.table.append([name, *(each.rate(size) for each in timings.values())])
        section.timings |= {f"{name}: {rival}": each for rival, each in timings.items()}
        ratio = timings[before].times_faster_than(timings[OURS])
        section.targets.append(Target(f"time against before scrap, {name}", ratio, at_most=1.1))
    return section


def _with_scrap(settings: Settings, points: float) -> Section:
    section = Section(
        "Summaries over a scrap axis: million points a second", [["", OURS, NUMPY, JAX, PRANGE]]
    )
    for name in grids.NAMES[: 1 if settings.quick else 2]:
        axes = grids.grid(name, points)
        axes["defect_high"] = axes["defect_high"][4::5]
        question = Question(_BASE, axes | {"scrap_share": np.linspace(0, 1, 5)})
        rivals = {rival: fastest(forms) for rival, forms in _peer_forms(question).items()}
        answer = question.summarize()
        for rival, form in rivals.items():
            check_agreement(rival, form(), [answer[n].values for n in ("mean", "min", "max")], 4e5)
        timings = race({OURS: question.summarize, **rivals}, 3 * settings.repeats, rehearse=True)
        rates = {rival: each.rate(grids.size(question.axes)) for rival, each in timings.items()}
        section.table.append([name, *(rates.get(rival, "") for rival in section.table[0][1:])])
        section.timings |= {f"{name}: {rival}": each for rival, each in timings.items()}
        section.targets += [
            Target(f"scrap axis, {name}, against {rival}", lead, at_least=3)
            for rival in rivals
            for lead in [timings[OURS].times_faster_than(timings[rival])]
        ]
    return section


def _stocks(lam, p1, m1, g, theta, p, failing, h1):
    """2λ/y², h₁·b, and each policy's a + D/n and D. For h₂ = 0, where all is feasible."""
    r = lam / p
    s = (1 - theta) * lam / p1
    phi = theta + (1 - theta) * failing
    y = 1 - phi * m1
    u = r + s * m1
    e = r + s * m1 * (2 - (1 + phi) * m1)
    w = r * r * (1 + m1 + g) + 2 * r * s * (m1 + g) + s * s * g
    late = y * (y - u)
    early = (y - u) * (y - u)
    in_rework = h1 * (1 - theta) * s * m1 * m1
    return 2 * lam / (y * y), in_rework, e + late, late, e + 2 * (r * w - u * u) + early, early


_FIXED = _BASE.production_rate, _BASE.rework_failure_share, _BASE.rework_holding_cost
_SETUP = _BASE.setup_cost


def _summary(xp, split, lam, p1, m1, g, theta, h, k1, n):
    scale, in_rework, a0, d0, a1, d1 = _stocks(lam, p1, m1, g, theta, *_FIXED)
    b0, b1 = (scale * (h * stock + in_rework) for stock in (a0 - d0 / (n + 1), a1 - d1 / n))
    runs = _SETUP + (n + 1) * k1
    if split:
        saving = xp.sqrt(runs) * (xp.sqrt(b0) - xp.sqrt(b1))
    else:
        saving = xp.sqrt(runs * b0) - xp.sqrt(runs * b1)
    over = tuple(range(2, saving.ndim))
    return [saving.mean(over), saving.min(over), saving.max(over)]


def _by_slab(xp, split, *values):
    return peers.by_slab(partial(_summary, xp, split), values, 0)


def _peer_forms(question):
    lam, _, p1, _, _, _, h, _, k1, _, n, _, m1, _, g, *_ = peers.arguments(*question[:2])
    theta = question.axes["scrap_share"].reshape(*[1] * (len(question.axes) - 1), -1)
    values = lam, p1, m1, g, theta, h, k1, n
    forms = {NUMPY: [partial(_summary, np, split, *values) for split in (False, True)]}
    if HAS_JAX:
        forms[JAX] = [f for way in (_summary, _by_slab) for f in peers.jax_forms(way, [], values)]
    flat = [np.ravel(each).astype(float) for each in values]
    return forms | {PRANGE: [_loops(tuned, *flat) for tuned in (False, True)]}


def _loops(tuned, lams, p1s, means, gs, thetas, hs, k1s, ns):
    """As in `loops`, the tuned form has `fastmath` and is compiled for the inner lengths."""
    options = {"error_model": "numpy", "fastmath": tuned}
    stocks = numba.njit(forceinline=True, **options)(_stocks)
    h_count = len(hs)
    n_count = len(ns)
    k1_count = len(k1s)
    cell = len(means) * len(thetas) * h_count * n_count * k1_count

    @numba.njit(parallel=True, **options)
    def fill(lams, p1s, means, gs, thetas, hs, shares, roots):
        out = np.empty((3, len(lams), len(p1s)))
        for i in numba.prange(len(lams)):
            for j in range(len(p1s)):
                total = 0.0
                least = 1e300
                most = -1e300
                for x in range(len(means)):
                    for theta in thetas:
                        point = lams[i], p1s[j], means[x], gs[x], theta
                        scale, b, a0, d0, a1, d1 = stocks(*(point + _FIXED))
                        for at in range(h_count if tuned else len(hs)):
                            for n in range(n_count if tuned else shares.shape[1]):
                                gap = math.sqrt(scale * (hs[at] * (a0 - d0 * shares[0, n]) + b))
                                gap -= math.sqrt(scale * (hs[at] * (a1 - d1 * shares[1, n]) + b))
                                for k in range(k1_count if tuned else roots.shape[1]):
                                    y = roots[n, k] * gap
                                    total = total + y
                                    least = min(least, y)
                                    most = max(most, y)
                out[0, i, j] = total / cell
                out[1, i, j] = least
                out[2, i, j] = most
        return out

    tables = 1 / np.array([ns + 1, ns]), np.sqrt(_SETUP + (ns[:, None] + 1) * k1s)
    return partial(fill, lams, p1s, means, gs, thetas, hs, *tables)


def _line(settings: Settings) -> Section:
    count = 20 if settings.quick else 1000
    table = products(count).assign(scrap_share=0.1, compare="best")
    table["demand"] *= 2.5 / count
    table[["setup_cost", "shipment_cost"]] /= count
    table["customer_holding_cost"] = np.linspace(10, 200, count)
    tables = {
        "no setup times": table,
        "setup times that set the cycle": table.assign(setup_time=0.3 / count),
        "the same with beta laws": table.assign(
            setup_time=0.3 / count, defect_distribution="beta", defect_alpha=2, defect_beta=5
        ),
    }
    contenders = {}
    for place, (name, each) in enumerate(tables.items()):
        path = settings.scratch / f"line_{place}.csv"
        each.to_csv(path, index=False)
        contenders[name] = partial(sa.plan_line, None, path)
    timings = race(contenders, settings.repeats)
    return Section(
        f"A line of {count:,} products, from a CSV file, with the chance of overruns",
        [["", "time"], *([name, str(each)] for name, each in timings.items())],
        [Target(f"line, {name}", each.median, " s", at_most=2) for name, each in timings.items()],
        timings,
    )
