"""Friedman and Fisher's patient rule induction (PRIM): a box that holds the marked runs."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy.special import comb, stdtr

from sensitivity.analysis.given_data.clusters import Clustering, clustering_of
from sensitivity.analysis.given_data.runs import Input
from sensitivity.values import Floats

Mask: TypeAlias = NDArray[np.bool_]

_PEELED = 0.05  # of the box, in each step
_LEAST_GAIN, _LEAST_EVIDENCE = 0.01, 0.001  # of a limit: a share of the score, and a p-value
_FEW_CLUSTERS, _OF_CLUSTERS = 20, 0.01  # so few seldom reach a smaller p-value
_ROUNDING_LOSS = 0.02  # of what the score lacks, so a sharp limit stays sharp
_ROUNDS = 10
_USUAL_COVERAGE = 0.7


class Limit(NamedTuple):
    """`side` is +1 for values from `at` up, −1 for those up to it, and 0 for all but that one."""

    name: str
    side: int
    at: float

    def holds(self, values: Floats) -> Mask:
        return self.side * values >= self.side * self.at if self.side else values != self.at


Box: TypeAlias = list[Limit]


def inside(box: Box, inputs: Mapping[str, Input], count: int) -> Mask:
    within = np.ones(count, bool)
    for limit in box:
        within &= limit.holds(inputs[limit.name].values)
    return within


def chance_of(cases: Mask, chosen: Mask) -> float:
    """That as many runs, chosen blindly, would hold as many cases: Fisher's exact test."""
    from scipy.stats import hypergeom

    return float(hypergeom.sf(cases[chosen].sum() - 1, len(cases), cases.sum(), chosen.sum()))


def chance_among_clusters(cases: Mask, chosen: Mask, clustering: Clustering) -> float:
    """The same where whole clusters are chosen: a t-test of their shares of cases."""
    shares = clustering.cluster_means(cases)
    is_chosen = np.bincount(clustering.of_run, chosen) > 0
    within, beyond = shares[is_chosen], shares[~is_chosen]
    if not (within.size and beyond.size) or len(shares) < 3 or within.mean() <= beyond.mean():
        return 1.0
    pooled = (within.var() * within.size + beyond.var() * beyond.size) / (len(shares) - 2)
    error = math.sqrt(pooled * (1 / within.size + 1 / beyond.size)) or 1e-12
    chance = stdtr(len(shares) - 2, (beyond.mean() - within.mean()) / error)
    # However clean the split, chance would hit on it once among all the ways to choose.
    return float(max(chance, 1 / comb(len(shares), within.size), chance_of(cases, chosen)))


class Search:
    """Peels, pastes and prunes. Some runs must be cases, and some not."""

    def __init__(
        self,
        inputs: Mapping[str, Input],
        cases: Mask,
        coverage: float | None,
        clusterings: Sequence[Clustering] = (),
    ) -> None:
        self.inputs, self.cases, self.coverage = inputs, cases, coverage
        self.clusterings = clusterings

    def best_box(self, most_inputs: int) -> Box:
        """Its limits come in the order of what they add."""
        peeled = max(self._peelings(), key=lambda step: step[0])[1]
        # Cases at both ends of an input leave no thin slice to shed, so a second start cuts deep.
        box = max((self._settled(start, most_inputs) for start in (peeled, [])), key=self._score_of)
        for limit in box:
            rounded = self._rounded(limit, _without(box, limit))
            box = [rounded if each == limit else each for each in box]
        return sorted(box, key=lambda limit: self._score_of(_without(box, limit)))

    def chance_of_limit(self, limit: Limit, box: Box) -> float:
        """That a limit without effect would add as much to the box's other limits."""
        wider = self._inside(_without(box, limit))
        own = clustering_of(limit.name, self.clusterings)
        cases, chosen = self.cases[wider], self._inside(box)[wider]
        if own and not own.is_small:
            return chance_among_clusters(cases, chosen, own.of(wider))
        return chance_of(cases, chosen)

    def _may_be_chance(self, limit: Limit, box: Box) -> bool:
        own = clustering_of(limit.name, self.clusterings)
        evidence = _LEAST_EVIDENCE
        if own and own.is_small:
            # A second input of a few clusters would only pick out single ones.
            if any(each.name != limit.name and each.name in own.inputs for each in box):
                return True
        elif own and own.size <= _FEW_CLUSTERS:
            evidence = _OF_CLUSTERS
        return self.chance_of_limit(limit, box) > evidence

    def _score(self, hits: Any, size: Any) -> Any:
        """The correlation of being inside with being a case, less any shortfall in coverage.

        With a coverage to keep, it is the gain in density, and a shortfall weighs much more.
        """
        runs, cases = float(len(self.cases)), float(self.cases.sum())
        if self.coverage:
            gain = (runs * hits - cases * size) / np.maximum(size * (runs - cases), 1)
            # Of equally dense boxes, the larger wins.
            return gain * (hits / cases) ** 0.05 * np.minimum(1, hits / cases / self.coverage) ** 40
        spread = np.sqrt(np.maximum(size * (runs - size) * cases * (runs - cases), 1))
        return (runs * hits - cases * size) / spread * np.minimum(1, hits / cases / _USUAL_COVERAGE)

    def _inside(self, box: Box) -> Mask:
        return inside(box, self.inputs, len(self.cases))

    def _score_of(self, box: Box) -> float:
        within = self._inside(box)
        return float(self._score(self.cases[within].sum(), within.sum()))

    def _peelings(self) -> Iterator[tuple[float, Box]]:
        """Ever smaller boxes. Each sheds the slice that adds most density for its size."""
        box: Box = []
        columns = {name: each.values for name, each in self.inputs.items()}
        cases = self.cases
        while True:
            yield float(self._score(cases.sum(), len(cases))), box
            options = []
            for name, values in columns.items() if 0 < cases.sum() < len(cases) else ():
                for limit in self._peels(name, values):
                    kept = limit.holds(values)
                    if 0 < (size := np.count_nonzero(kept)) < len(kept):
                        gain = np.count_nonzero(cases & kept) / size - cases.mean()
                        options.append((gain / (len(kept) - size), limit))
            if not options:
                return
            limit = max(options)[1]
            replaced = [each for each in box if each.side and each[:2] == limit[:2]]
            box = [*_without(box, *replaced), limit]
            kept = limit.holds(columns[limit.name])
            columns, cases = {name: each[kept] for name, each in columns.items()}, cases[kept]

    def _peels(self, name: str, values: Floats) -> Iterator[Limit]:
        if self.inputs[name].categories:
            yield from (Limit(name, 0, code) for code in np.unique(values).tolist())
            return
        last = math.ceil(_PEELED * len(values)) - 1
        for side in (1, -1):
            signed = side * values
            beyond = signed[signed > np.partition(signed, last)[last]]  # equal values go together
            if beyond.size:
                yield Limit(name, side, float(side * beyond.min()))

    def _settled(self, box: Box, most_inputs: int) -> Box:
        box = self._pasted(box)
        numeric = [name for name, each in self.inputs.items() if not each.categories]
        for _ in range(_ROUNDS):
            sides = {(name, side) for name in numeric for side in (1, -1)} - {e[:2] for e in box}
            options = ([*box, self._moved(Limit(*side, 0), box)] for side in sorted(sides))
            more = max(options, key=self._score_of, default=box)
            if self._score_of(more) <= (1 + _LEAST_GAIN) * self._score_of(box):
                break
            box = self._pasted(more)
        while (fewer := self._pruned(box, most_inputs)) is not None:
            box = self._pasted(fewer)
        return box

    def _pasted(self, box: Box) -> Box:
        """Each limit in turn moves to its best place, out or in, until none does."""
        for _ in range(_ROUNDS):
            before = box
            for limit in before:
                moved = self._moved(limit, _without(box, limit)) if limit.side else limit
                box = [moved if each == limit else each for each in box]
            if box == before:
                break
        return box

    def _moved(self, limit: Limit, others: Box) -> Limit:
        within = self._inside(others)
        signed = limit.side * self.inputs[limit.name].values[within]
        places, which, sizes = np.unique(-signed, return_inverse=True, return_counts=True)
        scores = self._score(np.bincount(which, self.cases[within]).cumsum(), sizes.cumsum())
        return limit._replace(at=float(-limit.side * places[scores.argmax()]))

    def _pruned(self, box: Box, most_inputs: int) -> Box | None:
        """Without the limit that adds least, if any adds too little or may be chance."""
        least = (1 - _LEAST_GAIN) * self._score_of(box)
        for limit in sorted(box, key=lambda each: -self._score_of(_without(box, each))):
            others = _without(box, limit)
            if self._score_of(others) >= least or self._may_be_chance(limit, box):
                return others
        names = dict.fromkeys(limit.name for limit in box)
        if len(names) <= most_inputs:
            return None
        options = ([each for each in box if each.name != name] for name in names)
        return max(options, key=self._score_of)

    def _rounded(self, limit: Limit, others: Box) -> Limit:
        """At the roundest number that serves as well. A value that runs share keeps more digits."""
        if not limit.side:
            return limit
        values, score = self.inputs[limit.name].values, self._score_of([*others, limit])
        size, beyond = float(np.ptp(values)), values[self._inside(others) & ~limit.holds(values)]
        if np.count_nonzero(values == limit.at) > 1:
            size = min(size, abs(limit.at) or size) / 1000
        elif beyond.size:
            nearest = limit.side * (limit.side * beyond).max()
            limit = limit._replace(at=float(limit.at + nearest) / 2)
        first = -math.floor(math.log10(size))
        for decimals in range(first, first + 12):
            near = (round(limit.at + shift * 10.0**-decimals, decimals) for shift in (0, -0.5, 0.5))
            options = [limit._replace(at=at + 0.0) for at in dict.fromkeys(near)]
            best = max(options, key=lambda each: self._score_of([*others, each]))
            if self._score_of([*others, best]) >= score - _ROUNDING_LOSS * abs(1 - score):
                return best
        return limit


def _without(box: Box, *limits: Limit) -> Box:
    return [each for each in box if each not in limits]
