"""First-order indices from given data: the share of the variance that one input explains.

The index is the R² of a regression on that input alone. All functions take the output as `centred`,
its deviations from its mean. `confidence` is the chance that an input without effect stays below
its noise level.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtri

from sensitivity.analysis.given_data.clusters import FEWEST_CLUSTERS, Clustering, variance_of_sum
from sensitivity.analysis.given_data.columns import Codes, InputColumn
from sensitivity.analysis.sampling.probabilities import CRITICAL_Z
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

FEWEST_RUNS_PER_SLICE = 2
_MOST_USUAL_SLICES = 200
_REFINEMENTS = 4, 16  # these multiples of the usual slices are tried, to find a narrow effect
_FEWEST_DRAWS_PER_REFINED_SLICE = 8
_CLEAR_GAIN = 4  # the standard errors by which a refinement must improve the fit
_NEGLIGIBLE_SHARE = 1e-9  # of the variance; a smaller one is rounding error


class IndexEstimate(NamedTuple):
    """One input's sensitivity index, with its bounds. Whatever cannot be told is NaN."""

    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    noise: float = math.nan  # the level that an input without effect stays below


def estimate_from_planned_runs(
    inputs: Sequence[InputColumn], centred: Floats, is_orthogonal: bool, confidence: float
) -> list[IndexEstimate]:
    """Estimate every input's index by an analysis of variance (ANOVA).

    In planned runs, the mean at each of an input's values is exact. Chance lies only in the
    residual, which all inputs together leave unexplained. The noise level is that of an F-test.
    """
    slice_count = len(centred) // FEWEST_RUNS_PER_SLICE
    fits = [_SlicedFit(column, centred, slice_count, None, is_exact=True) for column in inputs]
    estimates = [fit.estimate((), confidence) for fit in fits]
    # An input's unique share is what it explains beyond all the others.
    if is_orthogonal:
        unique_shares = [estimate.value for estimate in estimates]
        residual_share = 1 - sum(unique_shares)
    else:
        residual_share = _residual_share(inputs, centred)
        unique_shares = [
            _residual_share([*inputs[:at], *inputs[at + 1 :]], centred) - residual_share
            for at in range(len(inputs))
        ]

    residual_freedom = len(centred) - 1 - sum(fit.coefficient_count for fit in fits)
    if residual_freedom < 1:  # then there is no residual, with or without noise
        return estimates
    if is_orthogonal and residual_share < _NEGLIGIBLE_SHARE:  # no noise, so the bounds close
        return [IndexEstimate(share, share, share, _NEGLIGIBLE_SHARE) for share in unique_shares]

    with_noise = []
    for estimate, fit, unique_share in zip(estimates, fits, unique_shares, strict=True):
        f_quantile = fdtri(max(fit.coefficient_count, 1), residual_freedom, confidence)
        by_chance = fit.coefficient_count * residual_share / residual_freedom * f_quantile
        borrowed = estimate.value - unique_share  # from other inputs, through the lack of balance
        noise = max(borrowed + by_chance + _NEGLIGIBLE_SHARE, 0)
        with_noise.append(estimate._replace(noise=noise))
    return with_noise


def estimate_from_random_runs(
    column: InputColumn,
    centred: Floats,
    own_clustering: Clustering | None,
    clusterings: Sequence[Clustering],
    confidence: float,
) -> IndexEstimate:
    """Estimate one input's index by a regression on its slices.

    The runs in a cluster of `own_clustering` share one draw of this input. `clusterings` are all
    those of the table.
    """
    if own_clustering and own_clustering.has_too_few:
        return _estimate_from_few_clusters(column, centred, own_clustering, confidence)
    draw_count = _effective_draws(own_clustering, len(centred))
    usual_slices = min(_MOST_USUAL_SLICES, round(1.2 * math.cbrt(draw_count)))
    best = _SlicedFit(column, centred, usual_slices, own_clustering)
    for factor in _REFINEMENTS:
        slice_count = factor * usual_slices
        if slice_count * _FEWEST_DRAWS_PER_REFINED_SLICE <= draw_count:
            refined = _SlicedFit(column, centred, slice_count, own_clustering)
            if refined.is_clearly_better_than(best, clusterings):
                best = refined
    return best.estimate(clusterings, confidence)


def _estimate_from_few_clusters(
    column: InputColumn, centred: Floats, clustering: Clustering, confidence: float
) -> IndexEstimate:
    """Estimate the index of an input that has one value in each of a few clusters.

    Any input that tells the clusters apart would explain as much, so the bounds are wide.
    """
    fit = _SlicedFit(column, centred, FEWEST_CLUSTERS, clustering, is_exact=True)
    residual_freedom = clustering.cluster_count - 1 - fit.coefficient_count
    by_chance = _r_squared_by_chance(fit.coefficient_count, residual_freedom, confidence)
    noise = by_chance * fit.ceiling + _NEGLIGIBLE_SHARE
    return IndexEstimate(fit.share, low=0, high=max(fit.ceiling, fit.share), noise=noise)


class _SlicedFit:
    """A regression of the output on one input, with a straight line in each slice of the input.

    If the fit `is_exact`, the input's values are taken as planned, and R² is not adjusted.

    Attributes:
        coefficient_count: The number of fitted coefficients, beside the overall mean.
        ceiling: The share of the variance that lies between the input's draws, which is the most
            that the input can explain.
        share: The adjusted R².
        influence: The influence function: what each run adds to the error of `share`.
    """

    def __init__(
        self,
        column: InputColumn,
        centred: Floats,
        slice_count: int,
        own_clustering: Clustering | None,
        *,
        is_exact: bool = False,
    ) -> None:
        residuals, self.coefficient_count = _fit_lines(column, centred, column.slices(slice_count))
        variance = np.mean(centred**2)
        self._draw_count = _effective_draws(own_clustering, len(centred))
        self._residual_freedom = self._draw_count - 1 - self.coefficient_count
        self._is_determined = is_exact or self._residual_freedom > 0

        if own_clustering is None:
            self.ceiling = 1.0
            between_draws = residuals
        else:
            self.ceiling = float(np.mean(own_clustering.means_by_run(centred) ** 2) / variance)
            between_draws = own_clustering.means_by_run(residuals)

        # By chance, each coefficient explains a little of what lies between the draws. The
        # adjustment makes up for that by inflating this part of the residuals.
        self._inflation = 1.0
        if not is_exact and self._residual_freedom > 0:
            self._inflation = (self._draw_count - 1) / self._residual_freedom
        unexplained = (residuals**2 + (self._inflation - 1) * between_draws**2) / variance
        self.share = float(1 - unexplained.mean())
        self.influence = unexplained - unexplained.mean() * centred**2 / variance
        self._unadjusted_share = float(1 - np.mean(residuals**2) / variance)

    def is_clearly_better_than(
        self, other: "_SlicedFit", clusterings: Sequence[Clustering]
    ) -> bool:
        error = self._standard_error(self.influence - other.influence, clusterings)
        gain = self.share - other.share
        return self._is_determined and gain > _CLEAR_GAIN * error + ROUNDING_TOLERANCE

    def estimate(self, clusterings: Sequence[Clustering], confidence: float) -> IndexEstimate:
        if self.coefficient_count == 0:  # the input is constant
            return IndexEstimate(0, 0, 0, 0)
        if not self._is_determined:
            return IndexEstimate()
        value = self.share if self.share > ROUNDING_TOLERANCE else 0.0
        margin = CRITICAL_Z * self._standard_error(self.influence, clusterings)
        low = max(value - margin, 0)
        # Evenly spread draws explain less by chance than random ones do, so the adjustment may be
        # too large. The upper bound allows for none at all.
        high = min(max(value + margin, self._unadjusted_share), 1)
        by_chance = _r_squared_by_chance(self.coefficient_count, self._residual_freedom, confidence)
        noise = self.ceiling * (1 - self._inflation * (1 - by_chance))
        return IndexEstimate(value, low, high, noise)

    def _standard_error(self, influence: Floats, clusterings: Sequence[Clustering]) -> float:
        of_sampling = variance_of_sum(influence, clusterings) / len(influence) ** 2
        residual_per_draw = (self.ceiling - self.share) / self._draw_count
        of_fitting = 2 * self.coefficient_count * residual_per_draw**2
        return math.sqrt(of_sampling + of_fitting)


def _fit_lines(column: InputColumn, centred: Floats, slices: Codes) -> tuple[Floats, int]:
    """Fit a line in each slice by least squares.

    Returns:
        The residuals, and the number of coefficients beside the overall mean.
    """
    sizes = np.bincount(slices)

    def subtract_slice_means(values: Floats) -> Floats:
        return values - (np.bincount(slices, values) / sizes)[slices]

    # Measuring from each slice's lowest value makes the offsets of equal values exactly 0.
    lowest = np.full(len(sizes), np.inf)
    np.minimum.at(lowest, slices, column.values)
    input_range = np.ptp(column.values) or 1
    offsets = subtract_slice_means((column.values - lowest[slices]) / input_range)
    sums_of_squares = np.bincount(slices, offsets**2)

    residuals = subtract_slice_means(centred)
    sums_of_products = np.bincount(slices, offsets * residuals)
    slopes = sums_of_products / np.where(sums_of_squares > 0, sums_of_squares, 1)
    residuals -= slopes[slices] * offsets
    slope_count = int(np.count_nonzero(sums_of_squares))
    return residuals, len(sizes) + slope_count - 1


def _residual_share(inputs: Sequence[InputColumn], centred: Floats) -> float:
    """The share of the variance that a regression on these inputs' main effects leaves."""
    dummies = np.hstack([column.values[:, None] == np.unique(column.values) for column in inputs])
    matrix = dummies.astype(np.float64)
    effects = np.linalg.lstsq(matrix.T @ matrix, matrix.T @ centred, rcond=1e-10)[0]
    return float(np.mean((centred - matrix @ effects) ** 2) / np.mean(centred**2))


def _r_squared_by_chance(
    coefficient_count: int, residual_freedom: float, confidence: float
) -> float:
    """The R² that a fit to pure noise stays below. That R² has a beta distribution."""
    if residual_freedom <= 0:
        return 1
    quantile: float = betaincinv(coefficient_count / 2, residual_freedom / 2, confidence)
    return quantile


def _effective_draws(clustering: Clustering | None, run_count: int) -> float:
    """The number of independent draws that the runs are worth: Kish's effective sample size.

    Clusters of unequal sizes are worth fewer draws than their number.
    """
    if clustering is None:
        return run_count
    return run_count**2 / float((np.bincount(clustering.cluster_of_run) ** 2).sum())
