"""The PAWN index of Pianosi and Wagener, from given data.

An input is cut into slices. Its index is the median, over the slices, of the Kolmogorov–Smirnov
distance between the output's distribution in the slice and that in all runs.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from sensitivity.analysis.given_data.clusters import Clustering
from sensitivity.analysis.given_data.columns import Codes, dense_ranks, first_runs
from sensitivity.analysis.given_data.first_order import IndexEstimate
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, CRITICAL_Z
from sensitivity.values import Floats

_OUTPUT_BINS = 1024  # resampling works on a histogram of the output, with this many bins
_BOOTSTRAP_RESAMPLES = 50  # enough for a standard error
_NULL_RESAMPLES = 400  # enough for a high quantile
_NULL_LEVELS = 0.5, CONFIDENCE


def estimate_pawn(
    slices: Codes,
    output_ranks: Codes,
    own_clustering: Clustering | None,
    clusterings: Sequence[Clustering],
    confidence: float,
    seed: int,
) -> IndexEstimate:
    """Estimate one input's index, with bootstrap bounds and a noise level from resampling.

    Args:
        slices: Each run's slice of the input.
        output_ranks: The dense rank of each run's output.
        own_clustering: The clustering in whose clusters the runs share one draw of the input.
        clusterings: All clusterings of the table.
        confidence: The chance that an input without effect stays below the noise level.
    """
    slice_sizes = np.bincount(slices)
    runs_up_to_rank = np.bincount(output_ranks).cumsum()
    index = _index_of_runs(slices, slice_sizes, output_ranks, runs_up_to_rank)
    bin_of_rank = dense_ranks((runs_up_to_rank - 1) * _OUTPUT_BINS // len(output_ranks))
    bins = bin_of_rank[output_ranks]

    # The null distribution is that of the index of an input without effect.
    if own_clustering:
        null_indices = _permute_clusters(slices, bins, own_clustering, seed)
        null_median, null_high = np.quantile(null_indices, _NULL_LEVELS)
        null_high += 1 / _OUTPUT_BINS  # what the bins may hide
    else:
        null_median, null_high = _null_quantiles(
            tuple(np.sort(slice_sizes)), tuple(np.bincount(bins)), seed
        )
    noise = _extrapolate_quantile(null_median, null_high, confidence)

    if clusterings:
        bootstrapped = _bootstrap_clusters(slices, bins, clusterings, seed)
    else:
        bootstrapped = _resample(slice_sizes, _histograms(slices, bins), _BOOTSTRAP_RESAMPLES, seed)
    margin = CRITICAL_Z * bootstrapped.std(ddof=1)
    # Sampling only ever lengthens a small distance, by up to what an input without effect shows.
    low = max(index - max(margin, null_high), 0)
    high = min(index + margin, 1)
    return IndexEstimate(index, low, high, noise)


def _index_of_runs(
    slices: Codes, slice_sizes: Codes, output_ranks: Codes, runs_up_to_rank: Codes
) -> float:
    """The exact index, from the empirical distribution functions (CDFs) of the output."""
    overall_cdf = runs_up_to_rank / len(output_ranks)
    distances = []
    for slice_number, size in enumerate(slice_sizes):
        counts = np.bincount(output_ranks[slices == slice_number], minlength=len(overall_cdf))
        distances.append(abs(counts.cumsum() / size - overall_cdf).max())
    return float(np.median(distances))


def _histograms(slices: Codes, bins: Codes, weights: Floats | None = None) -> Floats:
    """The output's histogram in each slice, as [slice, bin]."""
    slice_count = slices.max() + 1
    bin_count = bins.max() + 1
    counts = np.bincount(slices * bin_count + bins, weights, minlength=slice_count * bin_count)
    return counts.reshape(slice_count, bin_count).astype(np.float64)


def _index_of_histograms(histograms: Floats) -> Floats:
    """The index, from histograms as [..., slice, bin]. No slice may be empty."""
    by_slice = histograms.cumsum(axis=-1)
    overall = by_slice.sum(axis=-2, keepdims=True)
    cdf_gaps = by_slice / by_slice[..., -1:] - overall / overall[..., -1:]
    return np.asarray(np.median(abs(cdf_gaps).max(axis=-1), axis=-1))


def _resample(slice_sizes: Codes, histograms: Floats, count: int, seed: int) -> Floats:
    """The index of each resample, in which every slice draws its runs anew from a histogram.

    There can be one histogram for each slice, or one that all slices share.
    """
    chances = histograms / histograms.sum(axis=-1, keepdims=True)
    generator = np.random.default_rng(seed)
    resampled = generator.multinomial(slice_sizes, chances, (count, len(slice_sizes)))
    return _index_of_histograms(resampled.astype(np.float64))


@lru_cache(maxsize=8)  # inputs without equal values all have slices of the same sizes
def _null_quantiles(slice_sizes: tuple[int, ...], histogram: tuple[int, ...], seed: int) -> Floats:
    """The `_NULL_LEVELS` of the index, when all slices draw from the same histogram."""
    indices = _resample(np.array(slice_sizes), np.array(histogram), _NULL_RESAMPLES, seed)
    return np.quantile(indices, _NULL_LEVELS)


def _extrapolate_quantile(median: float, high: float, level: float) -> float:
    """A quantile beyond the resamples' reach, from a lognormal tail through the `_NULL_LEVELS`."""
    if median == 0:
        return median
    quantile: float = median * (high / median) ** (ndtri(level) / ndtri(CONFIDENCE))
    return quantile


def _permute_clusters(slices: Codes, bins: Codes, clustering: Clustering, seed: int) -> Floats:
    """The indices of a permutation test, in which whole clusters swap their values of the input."""
    generator = np.random.default_rng(seed)
    slice_of_cluster = slices[first_runs(clustering.cluster_of_run)]
    indices = []
    for _ in range(_NULL_RESAMPLES):
        permuted = generator.permutation(slice_of_cluster)[clustering.cluster_of_run]
        indices.append(_index_of_histograms(_histograms(permuted, bins)))
    return np.array(indices)


def _bootstrap_clusters(
    slices: Codes, bins: Codes, clusterings: Sequence[Clustering], seed: int
) -> Floats:
    """The indices of a Bayesian bootstrap, in which each cluster gets a random weight."""
    generator = np.random.default_rng(seed)
    indices = []
    for _ in range(_BOOTSTRAP_RESAMPLES):
        weights = [
            generator.exponential(size=clustering.cluster_count)[clustering.cluster_of_run]
            for clustering in clusterings
        ]
        indices.append(_index_of_histograms(_histograms(slices, bins, np.prod(weights, axis=0))))
    return np.array(indices)
