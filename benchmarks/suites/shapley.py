"""Shapley effects of ten correlated inputs of the built-in model: time and error."""

from functools import partial

import sensitivity as sa
from benchmarks.harness import Section, Settings, Target, race
from benchmarks.suites.sobol import RANGES

_INPUTS = RANGES | dict.fromkeys(
    ["production_rate", "unit_cost", "rework_cost", "rework_holding_cost"], "20%"
)
_CORRELATIONS = {
    "independent": None,
    "three pairs correlated": {
        ("demand", "setup_cost"): 0.4,
        ("holding_cost", "rework_holding_cost"): 0.8,
        ("defect_high", "rework_rate"): -0.5,
    },
    "all correlated": {(one, other): 0.4 for one in _INPUTS for other in _INPUTS if one < other},
}


def run(settings: Settings) -> Section:
    """The error is the distance from a much larger sample with another seed."""
    small = {"samples": 2**8, "tolerance": None} if settings.quick else {}
    large = small or {"samples": 2**21, "tolerance": None}
    jobs = {
        name: partial(sa.shapley, sa.EXAMPLE, _INPUTS, correlations=pairs, **small)
        for name, pairs in _CORRELATIONS.items()
    }
    timings = race(jobs, settings.repeats)
    table = [["Inputs", "Time", "Samples", "Widest bound", "Worst error"]]
    targets = []
    for name, job in jobs.items():
        found = job()
        samples = found.attrs["samples"]
        margin = found.attrs["margin"]
        error = float(abs(found.effect - job(seed=1, **large).effect).max())
        table.append([name, str(timings[name]), f"{samples:,}", f"{margin:.4f}", f"{error:.4f}"])
        targets += [
            Target(f"Shapley effects, {name}", timings[name].median, " s", at_most=10),
            Target(f"Shapley bound, {name}", margin, "", at_most=0.01),
            Target(f"Shapley error, {name}", error, "", at_most=0.01),
        ]
    return Section(f"Shapley effects: {len(_INPUTS)} inputs", table, targets, timings)
