"""A box, which is a few limits on the inputs, and tests of whether it holds its cases by chance."""

import math
from typing import NamedTuple, Self, TypeAlias

import numpy as np
from scipy.special import comb, stdtr

from sensitivity.analysis.given_data.clusters import Clustering
from sensitivity.analysis.given_data.columns import InputColumns, RunMask
from sensitivity.values import Floats

# The sides of a limit. Multiplying an input by its side turns an upper limit into a lower one.
LOWER = 1  # keeps the values from the threshold up
UPPER = -1  # keeps the values up to the threshold
ALL_BUT = 0  # keeps every label but the one at the threshold


class BoxLimit(NamedTuple):
    """A condition on one input."""

    name: str
    side: int
    threshold: float

    def keeps(self, values: Floats) -> RunMask:
        if self.side == LOWER:
            return values >= self.threshold
        if self.side == UPPER:
            return values <= self.threshold
        return np.not_equal(values, self.threshold)

    def moved_to(self, threshold: float) -> Self:
        return self._replace(threshold=float(threshold))

    def supersedes(self, other: "BoxLimit") -> bool:
        """Whether both limit the same end of the same input, so that a box needs only one."""
        return self.side != ALL_BUT and (self.name, self.side) == (other.name, other.side)


Box: TypeAlias = list[BoxLimit]


def without_limit(box: Box, dropped: BoxLimit) -> Box:
    return [limit for limit in box if limit != dropped]


def replace_limit(box: Box, old: BoxLimit, new: BoxLimit) -> Box:
    return [new if limit == old else limit for limit in box]


def limited_inputs(box: Box) -> list[str]:
    """The inputs that have a limit, in the order of their first ones."""
    return list(dict.fromkeys(limit.name for limit in box))


def runs_inside(box: Box, inputs: InputColumns, run_count: int) -> RunMask:
    """The runs that keep every limit."""
    is_inside = np.ones(run_count, bool)
    for limit in box:
        is_inside &= limit.keeps(inputs[limit.name].values)
    return is_inside


def fisher_p_value(is_case: RunMask, is_inside: RunMask) -> float:
    """Fisher's exact test: the chance that as many runs, chosen blindly, hold as many cases."""
    from scipy.stats import hypergeom

    cases_inside = is_case[is_inside].sum()
    return float(hypergeom.sf(cases_inside - 1, len(is_case), is_case.sum(), is_inside.sum()))


def cluster_p_value(is_case: RunMask, is_inside: RunMask, clustering: Clustering) -> float:
    """The chance that as many whole clusters, chosen blindly, are as rich in cases.

    It is a one-sided t-test between the shares of cases in the clusters inside and outside.
    """
    shares = clustering.means_by_cluster(is_case)
    is_cluster_inside = np.bincount(clustering.cluster_of_run, is_inside) > 0
    inside, outside = shares[is_cluster_inside], shares[~is_cluster_inside]
    degrees_of_freedom = len(shares) - 2
    if inside.size == 0 or outside.size == 0 or degrees_of_freedom < 1:
        return 1.0
    if inside.mean() <= outside.mean():
        return 1.0
    sum_of_squares = inside.var() * inside.size + outside.var() * outside.size
    pooled_variance = sum_of_squares / degrees_of_freedom
    standard_error = math.sqrt(pooled_variance * (1 / inside.size + 1 / outside.size)) or 1e-12
    p_value = stdtr(degrees_of_freedom, (outside.mean() - inside.mean()) / standard_error)
    # However clean the split, chance would hit on it once among all the ways to choose clusters.
    least_p_value = 1 / comb(len(shares), inside.size)
    return float(max(p_value, least_p_value, fisher_p_value(is_case, is_inside)))
