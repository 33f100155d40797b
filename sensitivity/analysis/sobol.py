"""The share of an output's variance that each input causes."""

import json
import warnings
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from sensitivity.analysis.infeasibility import infeasible_draws
from sensitivity.analysis.labels import names, variable
from sensitivity.analysis.quantile_table import with_tables
from sensitivity.analysis.sampling import (
    CONFIDENCE,
    MOST_SAMPLES,
    probabilities,
    refuse_correlations,
)
from sensitivity.analysis.sobol_estimators import Conditional, PickFreeze, UnansweredError
from sensitivity.analysis.sobol_sample import Sample
from sensitivity.analysis.subject import Base, Subject, Values, subject_of
from sensitivity.analysis.uncertainty import (
    Uncertainty,
    check_seed,
    describe,
    draw,
    read_uncertainty,
)
from sensitivity.engine.threads import worker_count
from sensitivity.errors import InputError, SensitivityWarning, check_choice, check_count
from sensitivity.formatting import number
from sensitivity.model.parameters import POSITIVE, Floats, as_number

_DEFAULT_TOLERANCE = 0.01
_PILOT = 64
_SHARE_SAMPLES = 2**14
_LONG_NAMES = {"S1": "First-order index", "ST": "Total index", "S2": "Second-order index"}


def sobol(
    base: Base,
    inputs: Values,
    *,
    output: str | None = None,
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
    subject = subject_of(base, output, workers=1)
    uncertainty = read_uncertainty(subject, inputs)
    members = _read_groups(subject, list(uncertainty), {} if groups is None else groups)
    if conditional and (groups or second_order):
        raise InputError(
            "conditional gives first-order indices only. Drop groups and second_order."
        )
    samples, seed = _check_samples(samples), check_seed(seed)
    max_samples = check_count("max_samples", max_samples, most=MOST_SAMPLES)
    goal = _DEFAULT_TOLERANCE if tolerance is None else as_number("tolerance", tolerance)
    POSITIVE.check("tolerance", goal)
    threads = 1 if workers is None and callable(base) else worker_count(workers)

    centre, noise = _pilot(subject, uncertainty, seed)
    quick = with_tables(uncertainty)
    estimator = (
        Conditional(subject, quick, centre)
        if conditional
        else PickFreeze(subject, quick, list(members.values()), centre)
    )
    wanted = ["S1"] if conditional else ["S1", "ST", "S2"] if second_order else ["S1", "ST"]
    sample = Sample(estimator, len(uncertainty), seed, threads)
    while True:
        try:
            sample.grow_to(2 * sample.size or samples)
        except UnansweredError as error:
            raise _infeasible(subject, uncertainty, seed, error.draws) from None
        estimate = sample.estimate()
        if not estimate.feasible_share:
            raise _infeasible(subject, uncertainty, seed)
        table = {
            index: np.array([estimate.indices[index], *sample.bounds(index)]) for index in wanted
        }
        # A handful of feasible draws can agree by chance.
        constant = estimate.variance <= noise**2 and estimate.feasible_share * sample.size >= 16
        margin = _margin(table)
        if constant or tolerance is None or margin <= goal or 2 * sample.size > max_samples:
            break

    verdict = "constant" if constant else "converged" if margin <= goal else "not converged"
    if tolerance is not None and verdict == "not converged":
        warnings.warn(
            f"The Sobol indices are within {number(margin, 2)} after {sample.size:,} samples, "
            f"not within the tolerance of {goal:g}. Raise max_samples or the tolerance.",
            SensitivityWarning,
            stacklevel=2,
        )
    result = _labelled(table, list(members), conditional)
    return (result.where(False) if constant else result).assign_attrs(
        subject.attributes(),
        inputs=describe(uncertainty),
        groups=json.dumps({name: members[name] for name in groups or ()}),
        seed=seed,
        samples=sample.size,
        evaluations=sample.evaluations,
        verdict=verdict,
        margin=np.nan if constant else margin,
        tolerance=goal,
        confidence=CONFIDENCE,
        conditional=int(conditional),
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


def _read_groups(
    subject: Subject, inputs: list[str], groups: Mapping[str, Iterable[str]]
) -> dict[str, list[str]]:
    """Each group's inputs. An input in no group is one of its own."""
    if not isinstance(groups, Mapping):
        raise InputError("groups must map names to inputs, as in {'costs': ['K', 'K1']}.")
    group_of: dict[str, str] = {}
    for group, given in groups.items():
        spellings = (
            list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
        )
        if not spellings or not isinstance(group, str):
            raise InputError(f"The group {group!r} needs a name in text and at least one input.")
        for spelling in spellings:
            name = check_choice("uncertain input", subject.name(spelling), inputs)
            if group_of.setdefault(name, group) != group:
                raise InputError(f"{name} is in {group_of[name]!r} and in {group!r}. Keep one.")
    members: dict[str, list[str]] = {}
    for name in inputs:
        if name in groups and name not in group_of:
            raise InputError(f"The group {name!r} has the name of an input outside it. Rename it.")
        members.setdefault(group_of.get(name, name), []).append(name)
    return members


def _draws(uncertainty: Uncertainty, count: int, seed: int) -> dict[str, Floats]:
    return draw(uncertainty, probabilities(len(uncertainty), count, np.random.default_rng(seed)))


def _pilot(subject: Subject, uncertainty: Uncertainty, seed: int) -> tuple[float, float]:
    """A typical output, around which sums keep their digits, and its rounding noise."""
    for count in (_PILOT, _SHARE_SAMPLES):
        outputs, noise = subject.with_noise(_draws(uncertainty, count, seed))
        if (feasible := ~np.isnan(outputs)).any():
            return float(np.median(outputs[feasible])), float(np.median(noise[feasible]))
    raise _infeasible(subject, uncertainty, seed)


def _infeasible(
    subject: Subject, uncertainty: Uncertainty, seed: int, found: dict[str, Floats] | None = None
) -> Exception:
    """Measure the share on a sample of its own, since the run stopped at its first failure."""
    draws = _draws(uncertainty, _SHARE_SAMPLES, seed)
    failed = np.isnan(subject(draws))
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
    variables = {
        index + suffix: variable(dims[: row.ndim], row, _LONG_NAMES[index] + given + words)
        for index, rows in table.items()
        for row, suffix, words in zip(
            rows, ("", "_low", "_high"), ("", ": lower bound", ": upper bound"), strict=True
        )
    }
    return xr.Dataset(variables, {dim: names(dim, groups) for dim in dims[: 1 + ("S2" in table)]})
