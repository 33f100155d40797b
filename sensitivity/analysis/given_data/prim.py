"""Friedman and Fisher's patient rule induction method (PRIM), which finds a box around the cases.

A box's coverage is the share of all cases that it holds. Its density is the share of cases among
the runs that it holds. The search has four steps:

1. Peeling shrinks the box, by one thin slice of the runs at a time.
2. Pasting moves each limit to its best place, and adds the limits that are missing.
3. Pruning drops the limits that add little, or that may be due to chance.
4. Rounding gives each limit as few digits as will do.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from sensitivity.analysis.given_data.boxes import (
    ALL_BUT,
    LOWER,
    UPPER,
    Box,
    BoxLimit,
    cluster_p_value,
    fisher_p_value,
    limited_inputs,
    replace_limit,
    runs_inside,
    without_limit,
)
from sensitivity.analysis.given_data.clusters import Clustering, clustering_of
from sensitivity.analysis.given_data.columns import InputColumns, RunMask, select_runs
from sensitivity.values import Floats

_PEELED_SHARE = 0.05  # of the runs in the box, in each step
_MOST_PASTING_ROUNDS = 10
_USUAL_COVERAGE = 0.7  # a box with less is penalized, unless the user aims at another coverage
_LEAST_GAIN = 0.01  # a limit must add this share to the score
_SIGNIFICANCE = 0.001  # and its p-value must not exceed this
_FEW_CLUSTERS = 20
_SIGNIFICANCE_AMONG_FEW_CLUSTERS = 0.01  # so few seldom reach a smaller p-value
# Rounding may cost this share of what the score lacks to 1, so a sharp limit stays sharp.
_ROUNDING_LOSS = 0.02
_MOST_DIGITS = 12


class PrimSearch:
    """Searches some runs for the best box. Some of the runs must be cases, and some not.

    Attributes:
        target_coverage: The coverage to aim at. With None, coverage and density are balanced.
    """

    def __init__(
        self,
        inputs: InputColumns,
        is_case: RunMask,
        target_coverage: float | None,
        clusterings: Sequence[Clustering],
    ) -> None:
        self.inputs = inputs
        self.is_case = is_case
        self.target_coverage = target_coverage
        self.clusterings = clusterings

    def select(self, runs: RunMask) -> "PrimSearch":
        """The same search among some of the runs."""
        clusterings = [clustering.select(runs) for clustering in self.clusterings]
        inputs = select_runs(self.inputs, runs)
        return PrimSearch(inputs, self.is_case[runs], self.target_coverage, clusterings)

    def find_box(self, max_inputs: int) -> Box:
        """Find the best box. The limit that adds most to its score comes first."""
        _, peeled = max(self._peel(), key=lambda step: step[0])
        # Cases at both ends of an input leave no thin slice to peel. Pasting can cut deep, so it
        # also starts from a box without limits.
        candidates = [self._prune(self._extend(start), max_inputs) for start in (peeled, [])]
        unrounded = max(candidates, key=self._score)
        box = unrounded
        for limit in unrounded:
            box = replace_limit(box, limit, self._round_limit(limit, without_limit(box, limit)))
        return sorted(box, key=lambda limit: self._score(without_limit(box, limit)))

    def runs_inside(self, box: Box) -> RunMask:
        return runs_inside(box, self.inputs, len(self.is_case))

    def p_value_of_limit(self, limit: BoxLimit, box: Box) -> float:
        """The chance that a limit without effect would add as much to the box's other limits."""
        is_within_others = self.runs_inside(without_limit(box, limit))
        is_case = self.is_case[is_within_others]
        is_inside = self.runs_inside(box)[is_within_others]
        clustering = clustering_of(limit.name, self.clusterings)
        if clustering and not clustering.has_too_few:
            return cluster_p_value(is_case, is_inside, clustering.select(is_within_others))
        return fisher_p_value(is_case, is_inside)

    # Scoring

    def _score(self, box: Box) -> float:
        is_inside = self.runs_inside(box)
        return float(self._score_counts(self.is_case[is_inside].sum(), is_inside.sum()))

    def _score_counts(self, cases_inside: Any, size: Any) -> Any:
        """Score a box, or an array of boxes, by the number of cases and of runs inside.

        By default the score is the correlation between being inside and being a case, reduced for
        any shortfall in coverage. With a target coverage it is the gain in density, and a
        shortfall weighs much more.
        """
        runs = float(len(self.is_case))
        cases = float(self.is_case.sum())
        coverage = cases_inside / cases
        excess = runs * cases_inside - cases * size  # it is 0 for a box of average density
        if self.target_coverage:
            density_gain = excess / np.maximum(size * (runs - cases), 1)
            preference_for_size = coverage**0.05  # of equally dense boxes, the larger wins
            shortfall_penalty = np.minimum(1, coverage / self.target_coverage) ** 40
            return density_gain * preference_for_size * shortfall_penalty
        correlation = excess / np.sqrt(np.maximum(size * (runs - size) * cases * (runs - cases), 1))
        return correlation * np.minimum(1, coverage / _USUAL_COVERAGE)

    # Peeling

    def _peel(self) -> Iterator[tuple[float, Box]]:
        """Yield the peeling trajectory: ever smaller boxes, each after its score."""
        box: Box = []
        # These two hold only the runs that are still inside.
        columns = {name: column.values for name, column in self.inputs.items()}
        is_case = self.is_case
        while True:
            yield float(self._score_counts(is_case.sum(), len(is_case))), box
            peel = self._choose_peel(columns, is_case)
            if peel is None:
                return
            box = [limit for limit in box if not peel.supersedes(limit)] + [peel]
            is_kept = peel.keeps(columns[peel.name])
            columns = {name: values[is_kept] for name, values in columns.items()}
            is_case = is_case[is_kept]

    def _choose_peel(self, columns: Mapping[str, Floats], is_case: RunMask) -> BoxLimit | None:
        """Choose the limit that adds most density for each run that it removes."""
        if is_case.all() or not is_case.any():
            return None
        density = is_case.mean()
        options = []
        for name, values in columns.items():
            for limit in self._possible_peels(name, values):
                is_kept = limit.keeps(values)
                kept_count = np.count_nonzero(is_kept)
                if 0 < kept_count < len(values):
                    density_gain = np.count_nonzero(is_case & is_kept) / kept_count - density
                    options.append((density_gain / (len(values) - kept_count), limit))
        if not options:
            return None
        _, best = max(options)
        return best

    def _possible_peels(self, name: str, values: Floats) -> Iterator[BoxLimit]:
        """Yield the limits that remove one label of an input, or a thin slice from either end."""
        if self.inputs[name].categories:
            for label_position in np.unique(values).tolist():
                yield BoxLimit(name, ALL_BUT, label_position)
            return
        last_peeled = math.ceil(_PEELED_SHARE * len(values)) - 1
        for side in (LOWER, UPPER):
            signed = side * values
            last_peeled_value = np.partition(signed, last_peeled)[last_peeled]
            remaining = signed[signed > last_peeled_value]  # equal values are peeled together
            if remaining.size:
                yield BoxLimit(name, side, float(side * remaining.min()))

    # Pasting

    def _extend(self, box: Box) -> Box:
        """Paste, and add the best limit on a side that has none, for as long as that pays."""
        box = self._paste(box)
        numeric = [name for name, column in self.inputs.items() if not column.categories]
        all_sides = {(name, side) for name in numeric for side in (LOWER, UPPER)}
        for _ in range(_MOST_PASTING_ROUNDS):
            open_sides = sorted(all_sides - {(limit.name, limit.side) for limit in box})
            options = ([*box, self._best_limit(name, side, box)] for name, side in open_sides)
            extended = max(options, key=self._score, default=box)
            if self._score(extended) <= (1 + _LEAST_GAIN) * self._score(box):
                break
            box = self._paste(extended)
        return box

    def _paste(self, box: Box) -> Box:
        """Move each limit in turn to its best place, outwards or inwards, until none moves."""
        for _ in range(_MOST_PASTING_ROUNDS):
            before = box
            for limit in before:
                if limit.side != ALL_BUT:
                    moved = self._best_limit(limit.name, limit.side, without_limit(box, limit))
                    box = replace_limit(box, limit, moved)
            if box == before:
                break
        return box

    def _best_limit(self, name: str, side: int, other_limits: Box) -> BoxLimit:
        """The limit on one side of an input that scores best beside the other limits."""
        is_inside = self.runs_inside(other_limits)
        # With this sign, the limit keeps the values up to its threshold. So running sums over the
        # sorted values count the runs and the cases that each threshold keeps.
        signed = -side * self.inputs[name].values[is_inside]
        thresholds, threshold_of_run, run_counts = np.unique(
            signed, return_inverse=True, return_counts=True
        )
        case_counts = np.bincount(threshold_of_run, self.is_case[is_inside])
        scores = self._score_counts(case_counts.cumsum(), run_counts.cumsum())
        return BoxLimit(name, side, float(-side * thresholds[scores.argmax()]))

    # Pruning

    def _prune(self, box: Box, max_inputs: int) -> Box:
        """Drop weak limits and surplus inputs one at a time, and paste after each."""
        while True:
            if weak_limit := self._find_weak_limit(box):
                box = self._paste(without_limit(box, weak_limit))
            elif len(limited_inputs(box)) > max_inputs:
                box = self._paste(self._without_weakest_input(box))
            else:
                return box

    def _find_weak_limit(self, box: Box) -> BoxLimit | None:
        """Find the least useful of the limits that add too little or may be due to chance."""
        nearly_as_good = (1 - _LEAST_GAIN) * self._score(box)
        score_without = {limit: self._score(without_limit(box, limit)) for limit in box}
        for limit in sorted(box, key=lambda limit: -score_without[limit]):
            if score_without[limit] >= nearly_as_good or self._may_be_chance(limit, box):
                return limit
        return None

    def _may_be_chance(self, limit: BoxLimit, box: Box) -> bool:
        clustering = clustering_of(limit.name, self.clusterings)
        significance = _SIGNIFICANCE
        if clustering and clustering.has_too_few:
            # A limit on a second input of so few clusters would only pick out single clusters.
            other_inputs = set(limited_inputs(box)) - {limit.name}
            if other_inputs.intersection(clustering.inputs):
                return True
        elif clustering and clustering.cluster_count <= _FEW_CLUSTERS:
            significance = _SIGNIFICANCE_AMONG_FEW_CLUSTERS
        return self.p_value_of_limit(limit, box) > significance

    def _without_weakest_input(self, box: Box) -> Box:
        options = ([limit for limit in box if limit.name != name] for name in limited_inputs(box))
        return max(options, key=self._score)

    # Rounding

    def _round_limit(self, limit: BoxLimit, other_limits: Box) -> BoxLimit:
        """Move a limit to the roundest number that serves nearly as well."""
        if limit.side == ALL_BUT:
            return limit

        def score_with(option: BoxLimit) -> float:
            return self._score([*other_limits, option])

        score = score_with(limit)
        least_score = score - _ROUNDING_LOSS * abs(1 - score)
        values = self.inputs[limit.name].values
        coarsest_step = float(np.ptp(values))
        is_shared_value = np.count_nonzero(values == limit.threshold) > 1
        if is_shared_value:  # a value that several runs share keeps more digits
            coarsest_step = min(coarsest_step, abs(limit.threshold) or coarsest_step) / 1000
        else:
            limit = self._centre_in_gap(limit, other_limits)

        fewest_decimals = -math.floor(math.log10(coarsest_step))
        for decimals in range(fewest_decimals, fewest_decimals + _MOST_DIGITS):
            options = map(limit.moved_to, _round_numbers_near(limit.threshold, decimals))
            best = max(options, key=score_with)
            if score_with(best) >= least_score:
                return best
        return limit

    def _centre_in_gap(self, limit: BoxLimit, other_limits: Box) -> BoxLimit:
        """Move a limit halfway to the nearest run that no other limit shuts out."""
        values = self.inputs[limit.name].values
        shut_out = values[self.runs_inside(other_limits) & ~limit.keeps(values)]
        if shut_out.size == 0:
            return limit
        nearest = shut_out.max() if limit.side == LOWER else shut_out.min()
        return limit.moved_to((limit.threshold + nearest) / 2)


def _round_numbers_near(value: float, decimals: int) -> list[float]:
    """A value rounded to the nearest, downwards and upwards, without repeats."""
    step = 10.0**-decimals
    rounded = [round(value + shift * step, decimals) for shift in (0, -0.5, 0.5)]
    return [number + 0.0 for number in dict.fromkeys(rounded)]  # adding 0 turns −0 into 0
