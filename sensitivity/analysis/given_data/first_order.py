"""The share of the variance that one input explains, from runs that exist already."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv, fdtri

from sensitivity.analysis.given_data.clusters import (
    FEWEST_CLUSTERS,
    Clustering,
    Codes,
    variance_of_sum,
)
from sensitivity.analysis.given_data.runs import Input
from sensitivity.analysis.sampling.probabilities import REACH
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

RUNS_A_SLICE = 2
_FINER = 4, 16  # times as many slices, which are tried for a narrow effect
_FEWEST_IN_A_FINER_SLICE = 8
_CLEAR_GAIN = 4  # standard errors
_NOISELESS = 1e-9  # a share of the variance


class Index(NamedTuple):
    value: float = math.nan
    low: float = math.nan
    high: float = math.nan
    noise: float = math.nan


def sliced(column: Input, count: int) -> Codes:
    """Each run's slice. Equal values stay together, and a few get a slice each."""
    levels, codes = np.unique(column.values, return_inverse=True)
    if column.categories or len(levels) <= count:
        return codes
    cuts = np.quantile(column.values, np.arange(1, count) / count)
    # A value that fills whole slices would otherwise take all greater ones into its own.
    cuts = np.append(cuts, np.nextafter(cuts[1:][cuts[1:] == cuts[:-1]], np.inf))
    cuts = np.append(cuts, np.nextafter(cuts[cuts == levels[0]], np.inf))
    return np.unique(np.searchsorted(np.sort(cuts), levels, "right"), return_inverse=True)[1][codes]


def of_design(
    inputs: Sequence[Input], centred: Floats, is_orthogonal: bool, assurance: float
) -> list[Index]:
    """Each value's mean is exact. As in an ANOVA, chance lies in what all leave unexplained."""
    fits = [
        _Fit(each, centred, len(centred) // RUNS_A_SLICE, None, is_exact=True) for each in inputs
    ]
    found = [fit.index((), assurance) for fit in fits]
    left, alone = 1 - sum(each.value for each in found), [each.value for each in found]
    if not is_orthogonal:
        left = _left_by(inputs, centred)
        others = ([*inputs[:at], *inputs[at + 1 :]] for at in range(len(inputs)))
        alone = [_left_by(each, centred) - left for each in others]
    spare = len(centred) - 1 - sum(fit.fitted for fit in fits)
    if spare < 1:  # then nothing is left, with or without noise
        return found
    if left < _NOISELESS and is_orthogonal:
        return [Index(each.value, each.value, each.value, _NOISELESS) for each in found]
    indices = []
    for each, fit, own in zip(found, fits, alone, strict=True):
        by_chance = fit.fitted * left / spare * fdtri(max(fit.fitted, 1), spare, assurance)
        borrowed = each.value - own  # from the other inputs, through the lack of balance
        indices.append(each._replace(noise=max(borrowed + by_chance + _NOISELESS, 0)))
    return indices


def _left_by(inputs: Sequence[Input], centred: Floats) -> float:
    """The share of the variance that a sum of one effect for each input's value leaves."""
    dummies = np.hstack([each.values[:, None] == np.unique(each.values) for each in inputs])
    design = dummies.astype(np.float64)
    effects = np.linalg.lstsq(design.T @ design, design.T @ centred, rcond=1e-10)[0]
    return float(np.mean((centred - design @ effects) ** 2) / np.mean(centred**2))


def of_draws(
    column: Input,
    centred: Floats,
    own: Clustering | None,
    clusterings: Sequence[Clustering],
    assurance: float,
) -> Index:
    """`own` holds the runs that share one draw of this input."""
    if own and own.is_small:
        return _of_few_clusters(column, centred, own, assurance)
    draws = _independent_draws(own, len(centred))
    usual = min(200, round(1.2 * math.cbrt(draws)))
    best = _Fit(column, centred, usual, own)
    for factor in _FINER:
        if factor * usual * _FEWEST_IN_A_FINER_SLICE <= draws:
            finer = _Fit(column, centred, factor * usual, own)
            if finer.is_clearly_better_than(best, clusterings):
                best = finer
    return best.index(clusterings, assurance)


def _of_few_clusters(column: Input, centred: Floats, own: Clustering, assurance: float) -> Index:
    """Any input that tells these apart would explain as much, so it proves little."""
    fit = _Fit(column, centred, FEWEST_CLUSTERS, own, is_exact=True)
    spare = own.size - 1 - fit.fitted
    by_chance = betaincinv(fit.fitted / 2, spare / 2, assurance) if spare > 0 else 1
    return Index(fit.share, 0, max(fit.ceiling, fit.share), by_chance * fit.ceiling + _NOISELESS)


def _independent_draws(own: Clustering | None, runs: int) -> float:
    """Clusters of unequal sizes are worth fewer than their number, by Kish's formula."""
    return runs if own is None else runs**2 / float((np.bincount(own.of_run) ** 2).sum())


class _Fit:
    """A straight line in each slice of an input.

    Attributes:
        fitted: The numbers that were fitted, beside the mean.
        ceiling: The share of the variance between the input's draws, and so the most it explains.
        share: The adjusted R².
        influence: What each run adds to its error.
    """

    def __init__(
        self,
        column: Input,
        centred: Floats,
        count: int,
        own: Clustering | None,
        is_exact: bool = False,
    ) -> None:
        left, self.fitted = _residuals(column, centred, sliced(column, count))
        variance = np.mean(centred**2)
        self.draws = _independent_draws(own, len(centred))
        self.spare = self.draws - 1 - self.fitted
        self.is_known = is_exact or self.spare > 0
        self.ceiling = 1.0 if own is None else float(np.mean(own.means(centred) ** 2) / variance)
        # Each fitted number explains a little of what lies between the draws by chance.
        self.inflation = 1.0 if is_exact or self.spare <= 0 else (self.draws - 1) / self.spare
        between = left if own is None else own.means(left)
        squares = (left**2 + (self.inflation - 1) * between**2) / variance
        self.share = float(1 - squares.mean())
        self.unadjusted = float(1 - np.mean(left**2) / variance)
        self.influence = squares - squares.mean() * centred**2 / variance

    def is_clearly_better_than(self, other: "_Fit", clusterings: Sequence[Clustering]) -> bool:
        error = self._error(self.influence - other.influence, clusterings)
        return self.is_known and self.share - other.share > _CLEAR_GAIN * error + ROUNDING_TOLERANCE

    def index(self, clusterings: Sequence[Clustering], assurance: float) -> Index:
        if not self.fitted:
            return Index(0, 0, 0, 0)
        if not self.is_known:
            return Index()
        value = self.share if self.share > ROUNDING_TOLERANCE else 0.0
        margin = REACH * self._error(self.influence, clusterings)
        by_chance = betaincinv(self.fitted / 2, self.spare / 2, assurance) if self.spare > 0 else 1
        # Evenly spread draws explain less by chance than random ones, so the bound allows for 0.
        high = min(max(value + margin, self.unadjusted), 1)
        noise = self.ceiling * (1 - self.inflation * (1 - by_chance))
        return Index(value, max(value - margin, 0), high, noise)

    def _error(self, influence: Floats, clusterings: Sequence[Clustering]) -> float:
        of_the_fit = 2 * self.fitted * ((self.ceiling - self.share) / self.draws) ** 2
        return math.sqrt(variance_of_sum(influence, clusterings) / len(influence) ** 2 + of_the_fit)


def _residuals(column: Input, centred: Floats, slices: Codes) -> tuple[Floats, int]:
    """What a line in each slice leaves, and how many numbers those lines have beside the mean."""
    sizes = np.bincount(slices)

    def from_mean(values: Floats) -> Floats:
        return values - (np.bincount(slices, values) / sizes)[slices]

    ends = np.full(len(sizes), np.inf)
    np.minimum.at(ends, slices, column.values)  # so that equal values give exactly 0
    along = from_mean((column.values - ends[slices]) / (np.ptp(column.values) or 1))
    left, spreads = from_mean(centred), np.bincount(slices, along**2)
    slopes = np.bincount(slices, along * left) / np.where(spreads > 0, spreads, 1)
    left -= slopes[slices] * along
    return left, len(sizes) + int(np.count_nonzero(spreads)) - 1
