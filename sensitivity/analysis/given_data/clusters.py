"""Clusters: runs that are not independent, because they share the values of some inputs.

When 120 scenarios are each run under 50 policies, the 6,000 runs hold only 120 draws of a
scenario's inputs. The runs of one scenario are then a cluster, and so are those of one policy.
Such a table has two clusterings, which are crossed.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.given_data.columns import Codes, RunSelection, count_levels, encode
from sensitivity.formatting import format_first_few
from sensitivity.values import Floats

FEWEST_CLUSTERS = 20  # that it takes for statistics over them


class Clustering(NamedTuple):
    """One way to divide the runs into clusters."""

    cluster_of_run: Codes
    inputs: tuple[str, ...]  # those that have a single value in each cluster
    has_too_few: bool  # whether the whole table has too few clusters for statistics over them

    @classmethod
    def from_codes(cls, cluster_of_run: Codes, inputs: Iterable[str] = ()) -> Self:
        return cls(cluster_of_run, tuple(inputs), count_levels(cluster_of_run) < FEWEST_CLUSTERS)

    @property
    def cluster_count(self) -> int:
        return count_levels(self.cluster_of_run)

    def select(self, runs: RunSelection) -> Self:
        """The clustering of some runs. `has_too_few` still speaks of the whole table."""
        return self._replace(cluster_of_run=encode(self.cluster_of_run[runs]))

    def means_by_cluster(self, values: NDArray[Any]) -> Floats:
        return np.bincount(self.cluster_of_run, values) / np.bincount(self.cluster_of_run)

    def means_by_run(self, values: Floats) -> Floats:
        """For each run, the mean of its cluster."""
        return self.means_by_cluster(values)[self.cluster_of_run]

    def is_coarser_than(self, other: "Clustering") -> bool:
        """Whether the other divides these clusters further, as lines divide plants."""
        return set(self.inputs) < set(other.inputs)

    def describe(self, in_sentence: Callable[[str], str]) -> str:
        """The clusters in words, such as "120 combinations of demand and price"."""
        noun = "combinations" if len(self.inputs) > 1 else "values"
        inputs = format_first_few(map(in_sentence, self.inputs), len(self.inputs), most=4)
        return f"{self.cluster_count:,} {noun} of {inputs}"


def clustering_of(name: str, clusterings: Sequence[Clustering]) -> Clustering | None:
    """The first clustering in whose clusters an input has a single value."""
    return next((clustering for clustering in clusterings if name in clustering.inputs), None)


def outermost(clusterings: Sequence[Clustering]) -> list[Clustering]:
    """Leave out each clustering that is nested in another which has enough clusters."""
    return [
        clustering
        for clustering in clusterings
        if not any(
            other.is_coarser_than(clustering) and not other.has_too_few for other in clusterings
        )
    ]


def connected_groups(clusterings: Sequence[Clustering]) -> Clustering:
    """Join the runs into groups that share no cluster, such as the blocks of Saltelli's design."""
    from scipy.sparse import coo_array, csgraph

    # The groups are the connected components of a graph with a node for each cluster. A run links
    # its cluster in the first clustering to its cluster in each of the others.
    offsets = np.cumsum([0, *(clustering.cluster_count for clustering in clusterings)])
    node_count = offsets[-1]
    nodes = np.array([clustering.cluster_of_run for clustering in clusterings]) + offsets[:-1, None]
    first_nodes = np.broadcast_to(nodes[0], nodes.shape)
    links = coo_array(
        (np.ones(nodes.size), (first_nodes.ravel(), nodes.ravel())), shape=(node_count, node_count)
    )
    _, group_of_node = csgraph.connected_components(links.tocsr(), directed=False)
    return Clustering.from_codes(encode(group_of_node[nodes[0]]))


def variance_of_sum(values: Floats, clusterings: Sequence[Clustering]) -> float:
    """The cluster-robust variance of a sum over the runs: how it would vary between such tables.

    Each clustering adds the variance of its clusters' sums, which errs a little on the safe side.
    """
    centred = values - values.mean()
    variance = float(centred @ centred)
    for clustering in outermost(clusterings):
        sums = np.bincount(clustering.cluster_of_run, centred)
        variance += float(sums @ sums) * len(sums) / max(len(sums) - 1, 1)
    return variance
