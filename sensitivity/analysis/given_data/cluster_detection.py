"""Detects clusters of runs from their inputs alone, by the values that the runs share.

Inputs with a few levels repeat their values too, but they meet in all combinations by chance. So a
pattern counts only if it vanishes when the columns are shuffled, or if the values look drawn.
"""

from collections.abc import Iterator
from itertools import combinations

import numpy as np
from scipy.special import chdtrc

from sensitivity.analysis.given_data.balance import is_balanced
from sensitivity.analysis.given_data.clusters import FEWEST_CLUSTERS, Clustering
from sensitivity.analysis.given_data.columns import (
    Codes,
    InputColumn,
    InputColumns,
    chi_square,
    combine_codes,
    count_chance_combinations,
    count_levels,
    first_runs,
)

_FEWEST_REPEATS = 1.5  # values count as repeated if they have this many runs each, on average
_CHANCE_FACTOR = 1.5  # sharing is real if chance gives this many times as many combinations
_DEPENDENCE_P_VALUE = 0.001
_MOST_SIZE_RATIO = 4  # of large clusters to small ones
_ERRATIC_GAP_CHANGE = 0.4  # the logarithm of the ratio between neighbouring gaps


def detect_clusterings(inputs: InputColumns) -> list[Clustering]:
    """Find the ways in which runs share values. The one with the fewest clusters comes first."""
    repeating = {
        name: column
        for name, column in inputs.items()
        if 1 < column.level_count <= len(column.values) / _FEWEST_REPEATS
    }
    candidates: dict[tuple[str, ...], Clustering] = {}
    for clusters in (*_by_one_input(repeating), *_by_combination(repeating, len(inputs))):
        shared = tuple(
            name for name, column in repeating.items() if _is_constant_in(clusters, column.codes)
        )
        candidates.setdefault(shared, Clustering.from_codes(clusters, shared))
    clusterings = [
        candidate
        for candidate in candidates.values()
        if not any(_merges_by_chance(candidate, other) for other in candidates.values())
    ]
    return sorted(clusterings, key=lambda clustering: clustering.cluster_count)


def detect_replications(inputs: InputColumns) -> Codes | None:
    """Give each run's point, if the runs repeat whole points as a simulator's replications do.

    Inputs with few values meet again by chance too, but then just as often when shuffled.
    """
    codes = [column.codes for column in inputs.values()]
    run_count = len(codes[0])
    if _FEWEST_REPEATS * max(column.level_count for column in inputs.values()) > run_count:
        return None
    points = combine_codes(codes)
    point_count = count_levels(points)
    if _FEWEST_REPEATS * point_count > run_count:
        return None
    # Shuffling must give several times as many points, or one for nearly every run.
    is_beyond_chance = count_chance_combinations(codes) > min(4 * point_count, 0.8 * run_count)
    return points if is_beyond_chance else None


def _by_one_input(repeating: InputColumns) -> Iterator[Codes]:
    """Yield the codes of each input that looks drawn, or that another input comes with."""
    for name, column in repeating.items():
        others = (other for other_name, other in repeating.items() if other_name != name)
        if _looks_drawn(column) or any(_comes_with(column, other) for other in others):
            yield column.codes


def _looks_drawn(column: InputColumn) -> bool:
    """Whether an input repeats many values that are spaced like random draws.

    The gaps between random draws change erratically, and those of a planned axis do not.
    """
    levels, run_counts = np.unique(column.values, return_counts=True)
    if len(levels) < FEWEST_CLUSTERS:
        return False
    gap_changes = abs(np.diff(np.log(np.diff(levels))))
    are_most_repeated = np.quantile(run_counts, 0.25) > 1
    return bool(np.median(gap_changes) > _ERRATIC_GAP_CHANGE and are_most_repeated)


def _comes_with(column: InputColumn, other: InputColumn) -> bool:
    """Whether each value of one input has its own value of another, by neither a tie nor chance."""
    if not _is_constant_in(column.codes, other.codes) or _looks_tied(column, other):
        return False
    by_chance = count_chance_combinations([column.codes, other.codes])
    return by_chance >= _CHANCE_FACTOR * column.level_count


def _looks_tied(column: InputColumn, other: InputColumn) -> bool:
    """Whether the other input rises or falls with this one throughout, as if computed from it."""
    if column.categories or other.categories:
        return False
    steps = np.diff(other.values[first_runs(column.values)])
    return bool((steps >= 0).all() or (steps <= 0).all())


def _by_combination(repeating: InputColumns, input_count: int) -> Iterator[Codes]:
    """Yield the clusters of inputs that meet in only some combinations, each about as often."""
    groups = _dependent_groups(repeating)
    # With few runs in a cluster, no pair of its inputs shows the dependence. It shows only among
    # all the inputs outside another group, such as those of the policies.
    complements = [repeating.keys() - group for group in groups]
    taken: set[str] = set()
    for names in (*groups, *complements, set(repeating)):
        if len(names) < 2 or names & taken:
            continue
        columns = [column for name, column in repeating.items() if name in names]
        clusters = combine_codes([column.codes for column in columns])
        if _are_real_clusters(clusters, columns, input_count):
            taken |= names
            yield clusters


def _dependent_groups(inputs: InputColumns) -> list[set[str]]:
    """Group the inputs that Pearson's chi-square test links, directly or through others."""
    groups = [{name} for name in inputs]
    for (first_name, first), (second_name, second) in combinations(inputs.items(), 2):
        degrees_of_freedom = (first.level_count - 1) * (second.level_count - 1)
        p_value = chdtrc(degrees_of_freedom, chi_square(first.codes, second.codes))
        if p_value < _DEPENDENCE_P_VALUE:
            linked = [group for group in groups if group & {first_name, second_name}]
            groups = [group for group in groups if group not in linked]
            groups.append(set().union(*linked))
    return groups


def _are_real_clusters(clusters: Codes, columns: list[InputColumn], input_count: int) -> bool:
    """Whether these inputs' combinations are evenly repeated, unplanned, and too few for chance."""
    cluster_count = count_levels(clusters)
    if cluster_count > len(clusters) / _FEWEST_REPEATS:
        return False
    small_size, large_size = np.quantile(np.bincount(clusters), [0.1, 0.9])
    if large_size > _MOST_SIZE_RATIO * small_size or is_balanced(columns):
        return False
    # A few clusters are left to `_by_one_input` if one input tells them apart, and to
    # `detect_replications` if they are whole points.
    has_telling_input = any(column.level_count == cluster_count for column in columns)
    are_whole_points = len(columns) == input_count
    if cluster_count < FEWEST_CLUSTERS and (has_telling_input or are_whole_points):
        return False
    by_chance = count_chance_combinations([column.codes for column in columns])
    return by_chance >= _CHANCE_FACTOR * cluster_count


def _merges_by_chance(coarse: Clustering, fine: Clustering) -> bool:
    """Whether a clustering only joins a few clusters of a finer one, as rounding an input does."""
    if not coarse.is_coarser_than(fine):
        return False
    coarse_of_fine = coarse.cluster_of_run[first_runs(fine.cluster_of_run)]
    fine_clusters_in_each = np.bincount(coarse_of_fine)
    return bool(np.quantile(fine_clusters_in_each, 0.25) <= 1)


def _is_constant_in(clusters: Codes, codes: Codes) -> bool:
    """Whether an input has a single code in each cluster."""
    some_code = np.zeros(count_levels(clusters), np.intp)
    some_code[clusters] = codes
    return bool((some_code[clusters] == codes).all())
