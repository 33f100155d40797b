"""The estimator behind `sobol(conditional=True)`, which looks only at the feasible draws."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.analysis.variance.estimators import (
    POWER_SUM_COUNT,
    OutputMoments,
    VarianceEstimate,
    draw_pairs,
)
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats

_FINEST_BINS = 1024  # sums are kept for this many bins, and merged into fewer for an estimate
_FEW_VALUES = 32  # an input with no more values than this gets a bin for each


class ConditionalSobolEstimator:
    """Estimates first-order indices among the feasible draws, from binned means.

    The index of input i is Var(E[f | xᵢ, feasible]) / Var(f | feasible).

    The inputs of feasible draws are not independent, so the pick-freeze method does not apply.
    Instead each input is cut into bins, which are finer in its tails. There are two independent
    sets of points, A and B. A bin's mean in A times its mean in B estimates its squared mean,
    without the bias that noise gives a square.
    """

    evaluations_per_sample = 2

    def __init__(
        self, response: Response, uncertainty: Uncertainty, centres: Sequence[float]
    ) -> None:
        self.dimensions = 2 * len(uncertainty)
        self._response = response
        self._uncertainty = uncertainty
        self._centres = centres

    def sum_block(self, probabilities: Floats) -> Floats:
        pairs = draw_pairs(self._uncertainty, probabilities)
        bins = self._assign_bins(probabilities)
        results = self._response.evaluate(pairs)
        return np.array(
            [
                _sum_output(values - centre, bins)
                for values, centre in zip(results.values(), self._centres, strict=True)
            ]
        )

    def estimate(self, sums: Floats) -> VarianceEstimate:
        moments = OutputMoments.from_sums(sums)
        feasible_count = moments.evaluations
        draw_count = sums[POWER_SUM_COUNT]
        bin_sums = sums[POWER_SUM_COUNT + 1 :]
        with np.errstate(divide="ignore", invalid="ignore"):  # too few feasible draws give NaN
            variance = moments.variance if moments.variance > 0 else np.nan
            bin_count = _choose_bin_count(feasible_count)
            fine = self._variance_of_bin_means(bin_sums, bin_count, moments.mean) / variance
            coarse = self._variance_of_bin_means(bin_sums, bin_count // 2, moments.mean) / variance
        # Doubling the bins at least halves their bias, so the last gain bounds what is left.
        bias = np.asarray(abs(fine - coarse), np.float64)
        return VarianceEstimate(moments, {"S1": fine}, feasible_count / draw_count, bias)

    def _assign_bins(self, probabilities: Floats) -> NDArray[np.intp]:
        """Each draw's bin, as [input, set, sample]. The bins of B are numbered after those of A."""
        by_input = probabilities.reshape(len(self._uncertainty), 2, -1)
        positions = np.arccos(1 - 2 * by_input) / np.pi  # from 0 to 1, with the tails stretched
        for at, uncertain_input in enumerate(self._uncertainty.values()):
            distribution = uncertain_input.distribution
            if not isinstance(distribution, Empirical):
                continue
            levels = distribution.scale * np.unique(distribution.rates)
            if len(levels) <= _FEW_VALUES:  # no bin may straddle two of them
                ranks = np.searchsorted(levels, distribution.ppf(by_input[at]))
                positions[at] = (ranks + 0.5) / len(levels)
        bins = (positions * _FINEST_BINS).astype(np.intp)
        bins[:, 1] += _FINEST_BINS
        return bins

    def _variance_of_bin_means(self, bin_sums: Floats, bin_count: int, mean: float) -> Floats:
        """Var(E[f | xᵢ, feasible]) for each input, with the finest bins merged into `bin_count`."""
        shape = 2, len(self._uncertainty), 2, bin_count, -1
        counts, totals = bin_sums.reshape(shape).sum(axis=-1)  # each is [input, set, bin]
        is_in_both_sets = counts.all(axis=1)
        weights = np.where(is_in_both_sets, counts.sum(axis=1), 0)
        squared_means = (totals / counts.clip(min=1) - mean).prod(axis=1)
        return np.asarray((weights * squared_means).sum(axis=1) / weights.sum(axis=1))


def _sum_output(deviations: Floats, bins: NDArray[np.intp]) -> Floats:
    """The power sums, the number of draws, and the count and total of each input's bins."""
    is_feasible = ~np.isnan(deviations)
    feasible = deviations[is_feasible]
    counts = []
    totals = []
    for bins_of_input in bins:
        feasible_bins = bins_of_input[is_feasible]
        counts.append(np.bincount(feasible_bins, minlength=2 * _FINEST_BINS))
        totals.append(np.bincount(feasible_bins, feasible, minlength=2 * _FINEST_BINS))
    return np.concatenate([OutputMoments.power_sums(feasible), [deviations.size], *counts, *totals])


def _choose_bin_count(feasible_count: float) -> int:
    """The power of 2 nearest to half the root of the number of draws, and at least 2.

    That balances wide bins, which hide variance, against narrow ones, which run empty.
    """
    exponent = round(np.log2(max(feasible_count, 16)) / 2 - 1)
    return int(min(2**exponent, _FINEST_BINS))
