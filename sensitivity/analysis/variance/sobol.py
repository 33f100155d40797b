"""Sobol' indices: the share of an output's variance that each input causes."""

import json
from collections.abc import Iterable, Mapping

import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.groups import read_groups
from sensitivity.analysis.sampling.probabilities import refuse_correlations
from sensitivity.analysis.sampling.quantile_table import with_quantile_tables
from sensitivity.analysis.sampling.uncertain_inputs import check_seed, read_uncertainty
from sensitivity.analysis.variance.conditional import ConditionalSobolEstimator
from sensitivity.analysis.variance.estimators import Estimator
from sensitivity.analysis.variance.pick_freeze import PickFreezeEstimator
from sensitivity.analysis.variance.saltelli import estimate_by_saltelli
from sensitivity.analysis.variance.shares import VarianceShares, check_samples
from sensitivity.errors import InputError
from sensitivity.model.interface import Values
from sensitivity.model_kinds import Base, as_model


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
    plain: bool = False,
) -> xr.Dataset:
    """Sobol' indices of an output, with 95 % bounds.

    Args:
        base: A scenario, or a function of named arrays.
        inputs: For each uncertain input a distribution, a (low, high) pair or a `range`.
            A function of other inputs ties an input to them.
        output: One output, or a list. A list shares one sample and adds the dimension `output`.
            The attributes that differ between outputs are then variables along it.
        samples: The size of the sample, a power of 2.
        seed: None takes a fresh seed. The result records the seed.
        groups: Names for sets of inputs that are to count as one.
        second_order: Also give `S2`, over `parameter` and `other`.
        conditional: Give only `S1`, among the feasible draws.
        tolerance: Double the sample, up to `max_samples`, until every bound is this close to
            its estimate. Without it the verdict is judged at 0.01.
        correlations: Refused, since the indices assume independent inputs. Use `shapley`.
        workers: The number of threads. By default all cores for a scenario, and one for a
            function.
        plain: Use Saltelli's design alone, which suits a slow function: for k inputs it takes
            (k + 2)·`samples` calls. Its bounds come from the bootstrap, and are wider.

    Returns:
        A dataset along `parameter` with `S1` and `ST`, each with `_low` and `_high`. Estimates
        are never clipped. The attribute `verdict` is "converged", "not converged" or
        "constant"; a constant output has no variance to share, and so NaN indices.

    Raises:
        InfeasibleError: Some draws are infeasible. It names the share and the inputs responsible.
    """
    refuse_correlations("sa.sobol", correlations)
    model = as_model(base)
    if plain:
        model = model.with_plain_calls()
    response = Response(model, output, varied=inputs, workers=1)
    uncertainty = read_uncertainty(response, inputs)
    members = read_groups(response, list(uncertainty), {} if groups is None else groups)
    if conditional and (groups or second_order):
        raise InputError(
            "conditional gives first-order indices only. Drop groups and second_order."
        )
    if plain and (conditional or second_order or tolerance is not None):
        raise InputError(
            "plain takes one sample for S1 and ST. Drop conditional, second_order and tolerance."
        )
    samples = check_samples(samples)
    shares = VarianceShares(
        title="Sobol indices",
        response=response,
        uncertainty=uncertainty,
        long_names=_wanted_indices(conditional, second_order),
        parameters=list(members),
        seed=check_seed(seed),
        tolerance=tolerance,
    )
    swapped_together = list(members.values())

    def make_estimator(centres: list[float]) -> Estimator:
        tabulated = with_quantile_tables(uncertainty)
        if conditional:
            return ConditionalSobolEstimator(response, tabulated, centres)
        return PickFreezeEstimator(response, tabulated, swapped_together, centres)

    if plain:
        results = estimate_by_saltelli(shares, swapped_together, samples)
    else:
        results = shares.estimate(make_estimator, samples, max_samples, workers)
    named_groups = {name: members[name] for name in groups or ()}
    return shares.combine(
        results, output, groups=json.dumps(named_groups), conditional=int(conditional)
    )


def _wanted_indices(conditional: bool, second_order: bool) -> dict[str, str]:
    """The names of the indices that the result holds, with their long names."""
    if conditional:
        return {"S1": "First-order index, conditional on feasibility"}
    long_names = {"S1": "First-order index", "ST": "Total index"}
    if second_order:
        long_names["S2"] = "Second-order index"
    return long_names
