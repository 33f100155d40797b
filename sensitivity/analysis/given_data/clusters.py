"""Runs that are not independent, because they share the values of some inputs.

When 120 scenarios are each run under 50 policies, the 6,000 runs hold only 120 draws of a
scenario's inputs. The runs of one scenario are then a cluster, and so are those of one policy.
"""

import math
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import chdtrc

from sensitivity.analysis.given_data.runs import Input, coded
from sensitivity.formatting import first_few
from sensitivity.values import Floats

Codes: TypeAlias = NDArray[np.intp]

FEWEST_CLUSTERS = 20  # for statistics over them
_REPEATS = 1.5  # runs for each value, on average, from which values count as repeated
_SPARSER = 1.5  # how many times as many combinations chance must give, for sharing to be real
_DEPENDENT = 0.001  # a p-value
_MOST_LEVELS = 9  # of a designed input
_OF_CHANCE = 0.3  # the most that a design has of the squared correlation between random inputs


class Clustering(NamedTuple):
    """Each run's cluster, and the inputs that have one value in each."""

    of_run: Codes
    inputs: tuple[str, ...]
    is_small: bool  # whether the whole table has too few clusters for statistics over them

    @classmethod
    def among(cls, of_run: Codes, inputs: Iterable[str]) -> Self:
        return cls(of_run, tuple(inputs), _count(of_run) < FEWEST_CLUSTERS)

    @property
    def size(self) -> int:
        return _count(self.of_run)

    def of(self, rows: NDArray[Any]) -> Self:
        return self._replace(of_run=coded(self.of_run[rows]))

    def cluster_means(self, values: NDArray[Any]) -> Floats:
        return np.bincount(self.of_run, values) / np.bincount(self.of_run)

    def means(self, values: Floats) -> Floats:
        """For each run, the mean of its cluster."""
        return self.cluster_means(values)[self.of_run]

    def described(self, words: Callable[[str], str]) -> str:
        """Such as '120 combinations of demand and price'."""
        noun = "combinations" if len(self.inputs) > 1 else "values"
        return f"{self.size:,} {noun} of {first_few(map(words, self.inputs), len(self.inputs), 4)}"


def find_clusterings(inputs: Mapping[str, Input]) -> list[Clustering]:
    """The ways in which runs share values, with the fewest clusters first.

    Inputs with a few levels repeat their values too, but meet in all combinations by chance.
    """
    if is_one_at_a_time(inputs.values()):  # the base values repeat, but by design
        return []
    codes = {name: each.codes for name, each in inputs.items()}
    codes = {name: own for name, own in codes.items() if 1 < _count(own) <= len(own) / _REPEATS}
    found: dict[tuple[str, ...], Clustering] = {}
    for clusters in (*_by_one_input(inputs, codes), *_by_combination(inputs, codes)):
        members = tuple(name for name, own in codes.items() if _is_constant_in(clusters, own))
        found.setdefault(members, Clustering.among(clusters, members))
    real = [
        one for one in found.values() if not any(_has_chance_ties(one, x) for x in found.values())
    ]
    return sorted(real, key=lambda each: each.size)


def repeated_points(inputs: Collection[Input]) -> Codes | None:
    """Each run's point, if runs repeat whole points, as a simulator's replications do.

    Inputs with few values meet again by chance too, but then just as often when shuffled.
    """
    codes = [each.codes for each in inputs]
    runs = len(codes[0])
    if _REPEATS * max(map(_count, codes)) > runs or is_one_at_a_time(inputs):
        return None
    points = _joint(codes)
    if _REPEATS * _count(points) > runs:
        return None
    return points if _count_by_chance(codes) > min(4 * _count(points), 0.8 * runs) else None


def is_balanced(inputs: Collection[Input]) -> bool:
    """Whether the values of any two inputs meet equally often, as in an orthogonal array."""
    codes = [each.codes for each in inputs]
    runs = len(codes[0])
    if max(map(_count, codes)) == runs:
        return False
    if len(codes) == 1:
        return not np.ptp(np.bincount(codes[0]))
    return all(_chi_square(one, other) < 1e-12 * runs for one, other in combinations(codes, 2))


def is_nearly_balanced(inputs: Collection[Input]) -> bool:
    """Whether inputs with few levels are far less correlated than chance would leave them.

    So are those of a balanced design that has lost a few runs, or has gained centre points.
    """
    codes = [each.codes for each in inputs]
    runs = len(codes[0])
    if len(codes) < 2 or max(map(_count, codes)) > _MOST_LEVELS:
        return False
    if sum(_count(each) - 1 for each in codes) >= runs - 1 or min(map(_count, codes)) < 2:
        return False
    correlations = np.asarray(np.corrcoef([each.values for each in inputs]))
    squares = correlations[np.triu_indices(len(codes), 1)] ** 2
    return bool(runs * squares.mean() < _OF_CHANCE)


def is_one_at_a_time(inputs: Collection[Input]) -> bool:
    """Whether each run differs from one base point in at most one input."""
    codes = [each.codes for each in inputs]
    moved = np.array([each != np.bincount(each).argmax() for each in codes])
    return bool(moved.any(axis=1).sum() > 1 and moved.sum(axis=0).max() == 1)


def point_means(inputs: Collection[Input], values: Floats) -> Floats:
    """For each run, the mean of all runs that have the same inputs."""
    return Clustering.among(_joint([each.codes for each in inputs]), ()).means(values)


def is_full_grid(inputs: Collection[Input]) -> bool:
    codes = [each.codes for each in inputs]
    return _count(_joint(codes)) == math.prod(map(_count, codes))


def clustering_of(name: str, clusterings: Sequence[Clustering]) -> Clustering | None:
    """The first in whose clusters this input has one value."""
    return next((each for each in clusterings if name in each.inputs), None)


def outermost(clusterings: Sequence[Clustering]) -> list[Clustering]:
    """Without those that only divide the clusters of another further, as lines divide plants."""
    return [
        each
        for each in clusterings
        if not any(
            set(other.inputs) < set(each.inputs) and not other.is_small for other in clusterings
        )
    ]


def separate_groups(clusterings: Sequence[Clustering]) -> Clustering:
    """Groups that share no cluster with any other, such as the blocks of Saltelli's design."""
    from scipy.sparse import coo_array, csgraph

    offsets = np.cumsum([0, *(each.size for each in clusterings)])
    nodes = np.array([each.of_run for each in clusterings]) + offsets[:-1, None]
    firsts = np.broadcast_to(nodes[0], nodes.shape).ravel()
    links = coo_array((np.ones(nodes.size), (firsts, nodes.ravel())), shape=(offsets[-1],) * 2)
    groups = csgraph.connected_components(links.tocsr(), directed=False)[1]
    return Clustering.among(coded(groups[nodes[0]]), ())


def variance_of_sum(values: Floats, clusterings: Sequence[Clustering]) -> float:
    """How much the sum of these values would vary between tables like this one.

    Each clustering adds the variance of its clusters' sums, which errs a little on the safe side.
    """
    centred = values - values.mean()
    variance = float(centred @ centred)
    for each in outermost(clusterings):
        sums = np.bincount(each.of_run, centred)
        variance += float(sums @ sums) * len(sums) / max(len(sums) - 1, 1)
    return variance


def _by_one_input(inputs: Mapping[str, Input], codes: Mapping[str, Codes]) -> Iterator[Codes]:
    """An input's values mark clusters if they look drawn, or if another input comes with them."""

    def comes_with(name: str, other: str) -> bool:
        if not _is_constant_in(codes[name], codes[other]) or _is_tied(inputs[name], inputs[other]):
            return False
        return _count_by_chance([codes[name], codes[other]]) >= _SPARSER * _count(codes[name])

    for name, own in codes.items():
        if _looks_drawn(inputs[name]) or any(comes_with(name, n) for n in codes if n != name):
            yield own


def _by_combination(inputs: Mapping[str, Input], codes: Mapping[str, Codes]) -> Iterator[Codes]:
    """Inputs with a few levels mark clusters if just some combinations occur, about as often."""
    groups = [{name} for name in codes]
    for one, other in combinations(codes, 2):
        freedom = (_count(codes[one]) - 1) * (_count(codes[other]) - 1)
        if chdtrc(freedom, _chi_square(codes[one], codes[other])) < _DEPENDENT:
            joined = [group for group in groups if group & {one, other}]
            groups = [*(group for group in groups if group not in joined), set().union(*joined)]
    taken: set[str] = set()
    # With few runs in a cluster, the dependence shows only among all inputs but the policy's.
    for names in (*groups, *(codes.keys() - group for group in groups), set(codes)):
        own = [each for name, each in codes.items() if name in names]
        if len(own) < 2 or names & taken:
            continue
        clusters = _joint(own)
        count = _count(clusters)
        rare, common = np.quantile(np.bincount(clusters), [0.1, 0.9])
        is_even = count <= len(clusters) / _REPEATS and common <= 4 * rare
        if not is_even or is_balanced([inputs[name] for name in names]):
            continue
        # A few clusters that one input tells apart, or that are whole points, are found elsewhere.
        if count < FEWEST_CLUSTERS and (count == max(map(_count, own)) or len(own) == len(inputs)):
            continue
        if _count_by_chance(own) >= _SPARSER * count:
            taken |= names
            yield clusters


def _has_chance_ties(coarse: Clustering, fine: Clustering) -> bool:
    """Whether it only joins a few of the finer clusters, as rounding one of their inputs does."""
    if not set(coarse.inputs) < set(fine.inputs):
        return False
    firsts = np.unique(fine.of_run, return_index=True)[1]
    return bool(np.quantile(np.bincount(coarse.of_run[firsts]), 0.25) <= 1)


def _looks_drawn(column: Input) -> bool:
    """The gaps between random draws change erratically, and those of a designed axis do not."""
    levels, counts = np.unique(column.values, return_counts=True)
    if len(levels) < FEWEST_CLUSTERS:
        return False
    is_erratic = np.median(abs(np.diff(np.log(np.diff(levels))))) > 0.4
    return bool(is_erratic and np.quantile(counts, 0.25) > 1)


def _is_tied(one: Input, other: Input) -> bool:
    """Whether one rises or falls with the other throughout, as if computed from it."""
    if one.categories or other.categories:
        return False
    steps = np.diff(other.values[np.unique(one.values, return_index=True)[1]])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _count(codes: Codes) -> int:
    return int(codes.max(initial=-1)) + 1


def _joint(columns: Sequence[Codes]) -> Codes:
    joint = columns[0]
    for each in columns[1:]:
        joint = coded(joint * _count(each) + each)
    return joint


def _count_by_chance(columns: Sequence[Codes]) -> int:
    """The combinations that occur when each column is shuffled."""
    generator = np.random.default_rng(0)
    return _count(_joint([generator.permutation(each) for each in columns]))


def _is_constant_in(clusters: Codes, column: Codes) -> bool:
    one_value = np.zeros(_count(clusters), np.intp)
    one_value[clusters] = column
    return bool((one_value[clusters] == column).all())


def _chi_square(one: Codes, other: Codes) -> float:
    """Pearson's statistic of independence, without a table of the pairs that never occur."""
    pairs = _joint([one, other])
    expected = np.bincount(one)[one] * (np.bincount(other)[other] / len(one))
    return max(float((np.bincount(pairs)[pairs] / expected - 1).sum()), 0.0)
