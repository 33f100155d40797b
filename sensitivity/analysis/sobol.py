"""The share of an output's variance that each input causes."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from sensitivity.analysis.groups import read_groups
from sensitivity.analysis.infeasibility import infeasible_draws, unanswered
from sensitivity.analysis.labels import along_output, names, with_bounds
from sensitivity.analysis.quantile_table import with_tables
from sensitivity.analysis.sampling import (
    CONFIDENCE,
    MOST_SAMPLES,
    probabilities,
    refuse_correlations,
)
from sensitivity.analysis.sobol_estimators import Conditional, PickFreeze, UnansweredError
from sensitivity.analysis.sobol_sample import Sample
from sensitivity.analysis.subject import Subject
from sensitivity.analysis.uncertainty import (
    Uncertainty,
    check_seed,
    describe,
    draw,
    read_uncertainty,
)
from sensitivity.engine.threads import worker_count
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import number
from sensitivity.model.model import Values
from sensitivity.model.models import Base
from sensitivity.model.parameters import POSITIVE, Floats, as_number

_DEFAULT_TOLERANCE = 0.01
_PILOT = 64
_SHARE_SAMPLES = 2**14
_LONG_NAMES = {"S1": "First-order index", "ST": "Total index", "S2": "Second-order index"}
_UNSETTLED = "not converged"
_PER_OUTPUT = {
    "verdict": "Verdict",
    "margin": "Widest distance from an estimate to its bound",
    "feasible_share": "Share of feasible draws",
    "mean": "Mean of the output",
    "variance": "Variance of the output",
}


def sobol(
    base: Base,
    inputs: Values,
    *,
    output: str | Iterable[str] | None = None,
    samples: int = 2**14,
    seed: int | None = 0,
    groups: Mapping[str, Iterable[str]] | None = None,
    second_order: bool = False,
    conditional: bool = False,
    tolerance: float | None = None,
    max_samples: int = 2**22,
    correlations: None = None,
    workers: int | None = None,
) -> xr.Dataset:
    """Sobol' indices of an output, with 95 % bounds.

    Args:
        base: A scenario, or a function of named arrays.
        inputs: For each uncertain input a distribution, a (low, high) pair or a `range`.
            A function of other inputs ties an input to them.
        output: A list shares one sample, and adds the dimension `output`. The attributes that
            differ between outputs are then variables along it.
        samples: A power of 2.
        seed: None takes a fresh one. The result records it.
        groups: Names for sets of inputs that are to count as one.
        second_order: Also give `S2`, over `parameter` and `other`.
        conditional: Give only `S1`, among the feasible draws.
        tolerance: Double the sample, up to `max_samples`, until every bound is this close to
            its estimate. Without it the verdict is judged at 0.01.
        correlations: Refused, since the indices assume independent inputs.
        workers: Threads. By default all cores for a scenario, and one for a function.

    Returns:
        A dataset along `parameter` with `S1` and `ST`, each with `_low` and `_high`. Estimates
        are never clipped. The attribute `verdict` is "converged", "not converged" or
        "constant"; a constant output has no variance to share, and so NaN indices.

    Raises:
        InfeasibleError: Some draws are infeasible. It names the share and the inputs responsible.
    """
    refuse_correlations("sa.sobol", correlations)
    subject = Subject(base, output, among=inputs, workers=1)
    uncertainty = read_uncertainty(subject, inputs)
    members = read_groups(subject, list(uncertainty), {} if groups is None else groups)
    if conditional and (groups or second_order):
        raise InputError(
            "conditional gives first-order indices only. Drop groups and second_order."
        )
    samples, seed = _check_samples(samples), check_seed(seed)
    max_samples = check_count("max_samples", max_samples, most=MOST_SAMPLES)
    goal = _DEFAULT_TOLERANCE if tolerance is None else as_number("tolerance", tolerance)
    POSITIVE.check("tolerance", goal)
    threads = 1 if workers is None and not subject.model.is_thread_safe else worker_count(workers)

    centres, noises = _pilot(subject, uncertainty, seed).T.tolist()
    quick = with_tables(uncertainty)
    estimator = (
        Conditional(subject, quick, centres)
        if conditional
        else PickFreeze(subject, quick, list(members.values()), centres)
    )
    wanted = ["S1"] if conditional else ["S1", "ST", "S2"] if second_order else ["S1", "ST"]
    sample = Sample(estimator, len(uncertainty), seed, threads)
    while True:
        try:
            sample.grow_to(2 * sample.size or samples)
        except UnansweredError as error:
            raise _infeasible(subject, uncertainty, seed, error.draws) from None
        results = {
            name: _result(sample, place, noises[place], wanted, list(members), conditional, goal)
            for place, name in enumerate(subject.outputs)
        }
        if not all(each.attrs["feasible_share"] for each in results.values()):
            raise _infeasible(subject, uncertainty, seed)
        margins = [r.attrs["margin"] for r in results.values() if r.attrs["verdict"] == _UNSETTLED]
        if not margins or tolerance is None or 2 * sample.size > max_samples:
            break

    if tolerance is not None and margins:
        warn(
            f"The Sobol indices are within {number(max(margins), 2)} after {sample.size:,} "
            f"samples, not within the tolerance of {goal:g}. Raise max_samples or the tolerance."
        )
    is_list = not isinstance(output, str | None)
    return (
        along_output(results, _PER_OUTPUT) if is_list else results[subject.output]
    ).assign_attrs(
        subject.attributes(),
        inputs=describe(uncertainty),
        groups=json.dumps({name: members[name] for name in groups or ()}),
        seed=seed,
        samples=sample.size,
        evaluations=sample.evaluations,
        tolerance=goal,
        confidence=CONFIDENCE,
        conditional=int(conditional),
    )


def _result(
    sample: Sample,
    output: int,
    noise: float,
    wanted: list[str],
    groups: list[str],
    conditional: bool,
    goal: float,
) -> xr.Dataset:
    """One output's indices so far, with the attributes of `_PER_OUTPUT`."""
    estimate = sample.estimate(output)
    table = {
        index: np.array([estimate.indices[index], *sample.bounds(output, index)])
        for index in wanted
    }
    # A handful of feasible draws can agree by chance.
    constant = estimate.variance <= noise**2 and estimate.feasible_share * sample.size >= 16
    margin, result = _margin(table), _labelled(table, groups, conditional)
    return (result.where(False) if constant else result).assign_attrs(
        verdict="constant" if constant else "converged" if margin <= goal else _UNSETTLED,
        margin=np.nan if constant else margin,
        feasible_share=estimate.feasible_share,
        mean=estimate.mean,
        variance=0.0 if constant else estimate.variance,
    )


def _check_samples(given: object) -> int:
    samples = check_count("samples", given, least=64, most=MOST_SAMPLES)
    if samples & (samples - 1):
        raise InputError(
            f"samples is {samples:,}, but must be a power of 2, which keeps Sobol' points "
            f"balanced. Use {1 << samples.bit_length():,}."
        )
    return samples


def _draws(uncertainty: Uncertainty, count: int, seed: int) -> dict[str, Floats]:
    return draw(uncertainty, probabilities(len(uncertainty), count, np.random.default_rng(seed)))


def _pilot(subject: Subject, uncertainty: Uncertainty, seed: int) -> Floats:
    """A typical value of each output, around which sums keep their digits, and then its noise."""
    for count in (_PILOT, _SHARE_SAMPLES):
        draws = _draws(uncertainty, count, seed)
        found = np.array(subject.with_noises(draws))
        if not np.isnan(found).all(axis=-1).any():
            return np.asarray(np.nanmedian(found, axis=-1))
    raise _infeasible(subject, uncertainty, seed)


def _infeasible(
    subject: Subject, uncertainty: Uncertainty, seed: int, found: dict[str, Floats] | None = None
) -> Exception:
    """Measure the share on a sample of its own, since the run stopped at its first failure."""
    draws = _draws(uncertainty, _SHARE_SAMPLES, seed)
    failed = unanswered(subject.evaluate(draws))
    if failed.any() or found is None:
        found = {name: values[failed] for name, values in draws.items()}
    return infeasible_draws(subject, uncertainty, found, max(1, failed.sum()) / failed.size, seed)


def _margin(table: Mapping[str, Floats]) -> float:
    """The greatest distance from an estimate to a bound; infinite if a bound is unknown."""
    distances = [abs(rows[1:] - rows[0]) for rows in table.values()]
    if "S2" in table:
        distances[-1] = distances[-1][:, ~np.eye(len(distances[-1][0]), dtype=bool)]
    return float(np.nan_to_num(np.concatenate(distances, axis=None), nan=np.inf).max())


def _labelled(table: Mapping[str, Floats], groups: list[str], conditional: bool) -> xr.Dataset:
    dims = ("parameter", "other")
    given = ", conditional on feasibility" if conditional else ""
    variables: dict[str, xr.Variable] = {}
    for index, rows in table.items():
        variables |= with_bounds(index, dims[: rows.ndim - 1], rows, _LONG_NAMES[index] + given)
    return xr.Dataset(variables, {dim: names(dim, groups) for dim in dims[: 1 + ("S2" in table)]})
