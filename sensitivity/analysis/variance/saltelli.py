"""Sobol' indices from Saltelli's design, which takes the fewest runs of a slow function."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from sensitivity.analysis.sampling.infeasibility import has_missing_output
from sensitivity.analysis.sampling.probabilities import CRITICAL_Z, sobol_probabilities
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw_inputs
from sensitivity.analysis.variance.estimators import OutputMoments, VarianceEstimate
from sensitivity.analysis.variance.shares import TypicalValue, VarianceShares
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_list, format_percent
from sensitivity.values import Floats

_BOOTSTRAP_RESAMPLES = 200


def estimate_by_saltelli(
    shares: VarianceShares, groups: Sequence[Sequence[str]], samples: int
) -> dict[str, xr.Dataset]:
    """Estimate each output's indices as Saltelli and others (2010) do, with bootstrap bounds."""
    response = shares.response
    generator = np.random.default_rng(shares.seed)
    design = _draw_design(shares.uncertainty, groups, samples, generator)
    evaluated = response.evaluate_each_with_noise(design)
    by_output = dict(zip(response.outputs, evaluated, strict=True))

    is_infeasible = has_missing_output({name: values for name, (values, _) in by_output.items()})
    if is_infeasible.any():
        # The message names no inputs, since finding those responsible takes many runs.
        raise InfeasibleError(
            f"{format_list(by_output, 'or')} is infeasible in "
            f"{format_percent(is_infeasible.mean())} of all draws. Narrow the ranges."
        )

    results = {}
    for name, (values, noise) in by_output.items():
        typical = TypicalValue(centre=float(values[:2].mean()), noise=np.median(noise))
        deviations = values - typical.centre
        first_order, total = _indices_with_bounds(deviations, generator)
        estimate = VarianceEstimate(OutputMoments.from_deviations(deviations), indices={})
        result = shares.judge({"S1": first_order, "ST": total}, estimate, samples, typical)
        results[name] = result.assign_attrs(samples=samples, evaluations=values.size)
    return results


def _draw_design(
    uncertainty: Uncertainty,
    groups: Sequence[Sequence[str]],
    samples: int,
    generator: np.random.Generator,
) -> dict[str, Floats]:
    """Each input's values, as [row, sample].

    The rows are two independent sets of points, A and B, followed by A with each group from B.
    """
    set_a, set_b = np.split(sobol_probabilities(2 * len(uncertainty), samples, generator), 2)
    is_from_b = np.array(
        [[False, True, *(name in group for group in groups)] for name in uncertainty]
    )
    return draw_inputs(uncertainty, np.where(is_from_b[:, :, None], set_b[:, None], set_a[:, None]))


def _indices_with_bounds(deviations: Floats, generator: np.random.Generator) -> Floats:
    """The indices as [first-order or total, estimate or lower or upper bound, group]."""
    samples = deviations.shape[1]
    indices = _indices(deviations)
    bootstrapped = [
        _indices(deviations[:, generator.integers(samples, size=samples)])
        for _ in range(_BOOTSTRAP_RESAMPLES)
    ]
    margin = CRITICAL_Z * np.std(bootstrapped, axis=0, ddof=1)
    return np.stack([indices, indices - margin, indices + margin], axis=1)


def _indices(deviations: Floats) -> Floats:
    """The first-order and the total index of each group, from [row, sample] deviations."""
    at_a, at_b = deviations[:2]
    changes = deviations[2:] - at_a
    variance = deviations[:2].var() or np.nan
    first_order = (at_b * changes).mean(axis=1) / variance
    total = (changes**2).mean(axis=1) / 2 / variance
    return np.array([first_order, total])
