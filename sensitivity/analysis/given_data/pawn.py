"""Pianosi and Wagener's index from given data: the median of the slices' KS distances."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy.special import ndtri

from sensitivity.analysis.given_data.clusters import Clustering, Codes
from sensitivity.analysis.given_data.first_order import Index
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, REACH
from sensitivity.values import Floats

_CLASSES = 1024  # of the output, when it is resampled
_FOR_A_SPREAD, _FOR_A_QUANTILE = 50, 400  # resamples


def pawn(
    slices: Codes,
    ranks: Codes,
    own: Clustering | None,
    clusterings: Sequence[Clustering],
    assurance: float,
    seed: int,
) -> Index:
    """`ranks` are the output's, and `own` holds the runs that share one draw of the input."""
    runs, sizes = len(ranks), np.bincount(slices)
    below = np.bincount(ranks).cumsum()
    distances = [
        abs(np.bincount(ranks[slices == at], minlength=len(below)).cumsum() / size - below / runs)
        .max()
        for at, size in enumerate(sizes)
    ]  # fmt: skip
    index = float(np.median(distances))

    classes = np.unique((below - 1) * _CLASSES // runs, return_inverse=True)[1][ranks]
    if own:
        usual, rare = np.quantile(_shuffled(slices, classes, own, seed), [0.5, CONFIDENCE])
        rare += 1 / _CLASSES  # what the classes may hide
    else:
        usual, rare = _noise(tuple(np.sort(sizes)), tuple(np.bincount(classes)), seed)
    # Beyond the resamples' reach, the tail is taken as lognormal.
    noise = usual and usual * (rare / usual) ** (ndtri(assurance) / ndtri(CONFIDENCE))
    if clusterings:
        resampled = _with_clusters_reweighted(slices, classes, clusterings, seed)
    else:
        resampled = _redrawn(sizes, _counts(slices, classes), _FOR_A_SPREAD, seed)
    reach = REACH * resampled.std(ddof=1)
    # Sampling only ever lengthens a small distance, by up to the noise.
    return Index(index, max(index - max(reach, rare), 0), min(index + reach, 1), noise)


def _counts(slices: Codes, classes: Codes, weights: Floats | None = None) -> Floats:
    """[slice, class]"""
    shape = slices.max() + 1, classes.max() + 1
    counts = np.bincount(slices * shape[1] + classes, weights, shape[0] * shape[1])
    return counts.reshape(shape).astype(np.float64)


def _index(counts: Floats) -> Floats:
    """From [..., slice, class]. No slice is empty."""
    below = counts.cumsum(axis=-1)
    overall = below.sum(axis=-2, keepdims=True)
    gaps = below / below[..., -1:] - overall / overall[..., -1:]
    return np.asarray(np.median(abs(gaps).max(axis=-1), axis=-1))


@lru_cache(maxsize=8)  # inputs without equal values all have the same slices
def _noise(sizes: tuple[int, ...], counts: tuple[int, ...], seed: int) -> Floats:
    indices = _redrawn(np.array(sizes), np.array(counts), _FOR_A_QUANTILE, seed)
    return np.quantile(indices, [0.5, CONFIDENCE])


def _redrawn(sizes: Codes, counts: Floats, times: int, seed: int) -> Floats:
    """The index, when each slice draws its runs anew from these counts of the classes."""
    chances = counts / counts.sum(axis=-1, keepdims=True)
    drawn = np.random.default_rng(seed).multinomial(sizes, chances, (times, len(sizes)))
    return _index(drawn.astype(np.float64))


def _shuffled(slices: Codes, classes: Codes, own: Clustering, seed: int) -> Floats:
    """The index, when the clusters swap their values of the input at random."""
    generator = np.random.default_rng(seed)
    of_cluster = slices[np.unique(own.of_run, return_index=True)[1]]
    swapped = (generator.permutation(of_cluster)[own.of_run] for _ in range(_FOR_A_QUANTILE))
    return np.array([_index(_counts(each, classes)) for each in swapped])


def _with_clusters_reweighted(
    slices: Codes, classes: Codes, clusterings: Sequence[Clustering], seed: int
) -> Floats:
    """The index, when each cluster gets a random weight, as in the Bayesian bootstrap."""
    generator = np.random.default_rng(seed)
    indices = []
    for _ in range(_FOR_A_SPREAD):
        weights = [generator.exponential(size=each.size)[each.of_run] for each in clusterings]
        indices.append(_index(_counts(slices, classes, np.prod(weights, axis=0))))
    return np.array(indices)
