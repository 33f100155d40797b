"""Sobol' indices from the fewest runs, for a slow function."""

from collections.abc import Sequence

import numpy as np
import xarray as xr

from sensitivity.analysis.sampling.infeasibility import unanswered
from sensitivity.analysis.sampling.probabilities import REACH, probabilities
from sensitivity.analysis.sampling.uncertain_inputs import draw
from sensitivity.analysis.variance.estimators import Estimate, OutputMoments
from sensitivity.analysis.variance.shares import VarianceShares
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_percent, listed
from sensitivity.values import Floats

_RESAMPLES = 200


def saltelli_design(
    shares: VarianceShares, groups: Sequence[Sequence[str]], samples: int
) -> dict[str, xr.Dataset]:
    """Each output's result, from A, B, and A with each group from B (Saltelli and others, 2010)."""
    response, uncertainty = shares.response, shares.uncertainty
    generator = np.random.default_rng(shares.seed)
    a, b = np.split(probabilities(2 * len(uncertainty), samples, generator), 2)
    is_from_b = np.array([[False, True, *(n in group for group in groups)] for n in uncertainty])
    points = np.where(is_from_b[:, :, None], b[:, None], a[:, None])  # [input, row, sample]
    found = response.with_noises(draw(uncertainty, points))
    outputs = {name: values for name, (values, _) in zip(response.outputs, found, strict=True)}
    if (failed := unanswered(outputs)).any():  # finding the inputs responsible takes many runs
        raise InfeasibleError(
            f"{listed(outputs, 'or')} is infeasible in {format_percent(failed.mean())} of all draws. "
            "Narrow the ranges."
        )

    results = {}
    for name, (values, noise) in zip(outputs, found, strict=True):
        centre = float(values[:2].mean())
        distances = values - centre
        indices = _indices(distances)
        resampled = [
            _indices(distances[:, generator.integers(samples, size=samples)])
            for _ in range(_RESAMPLES)
        ]
        margin = REACH * np.std(resampled, axis=0, ddof=1)
        bounded = np.stack([indices, indices - margin, indices + margin], axis=1)
        estimate = Estimate(OutputMoments.of(OutputMoments.sums(distances)), 1.0, {})
        results[name] = shares.judged(
            {"S1": bounded[0], "ST": bounded[1]}, estimate, samples, centre, np.median(noise)
        ).assign_attrs(samples=samples, evaluations=values.size)
    return results


def _indices(outputs: Floats) -> Floats:
    """[first-order or total, group]"""
    changes = outputs[2:] - outputs[0]
    variance = outputs[:2].var() or np.nan
    parts = (outputs[1] * changes).mean(axis=1), (changes**2).mean(axis=1) / 2
    return np.array([each / variance for each in parts])
