"""An input's column in a table of runs, and the integer codes by which its values are counted."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.values import Floats

# One number for each run. Runs with equal values share a code, and codes count from 0 without gaps.
Codes: TypeAlias = NDArray[np.intp]
RunMask: TypeAlias = NDArray[np.bool_]  # True for some of the runs
RunSelection: TypeAlias = NDArray[Any]  # a mask, or the positions of some runs


@dataclass(frozen=True)
class InputColumn:
    """An input's value in each run. For labels, the values are positions among `categories`."""

    values: Floats
    categories: tuple[str, ...] = ()

    @cached_property
    def codes(self) -> Codes:
        return encode(self.values)

    @cached_property
    def level_count(self) -> int:
        """The number of different values."""
        return count_levels(self.codes)

    def select(self, runs: RunSelection) -> "InputColumn":
        return InputColumn(self.values[runs], self.categories)

    def slices(self, count: int) -> Codes:
        """Cut the input into at most `count` equally filled slices, and give each run's slice.

        Equal values stay together. Labels, and values that are few enough, get a slice each.
        """
        levels, level_of_run = np.unique(self.values, return_inverse=True)
        if self.categories or len(levels) <= count:
            return level_of_run
        cuts = np.quantile(self.values, np.arange(1, count) / count)
        # A value that fills whole slices would take all greater ones into its own. So there is a
        # further cut just above each repeated cut, and above one that falls on the lowest value.
        repeated_cuts = cuts[1:][cuts[1:] == cuts[:-1]]
        cuts = np.append(cuts, np.nextafter(repeated_cuts, np.inf))
        cuts = np.append(cuts, np.nextafter(cuts[cuts == levels[0]], np.inf))
        cuts_below_level = np.searchsorted(np.sort(cuts), levels, "right")
        return dense_ranks(cuts_below_level)[level_of_run]


InputColumns: TypeAlias = Mapping[str, InputColumn]


def select_runs(inputs: InputColumns, runs: RunSelection) -> InputColumns:
    return {name: column.select(runs) for name, column in inputs.items()}


def encode(values: NDArray[Any]) -> Codes:
    """Number the different values in the order in which they first appear."""
    return np.asarray(pd.factorize(values)[0], np.intp)


def dense_ranks(values: NDArray[Any]) -> Codes:
    """Number the different values in ascending order."""
    return np.unique(values, return_inverse=True)[1]


def first_runs(values: NDArray[Any]) -> NDArray[np.intp]:
    """The first run that has each different value, in ascending order of the values."""
    return np.unique(values, return_index=True)[1]


def count_levels(codes: Codes) -> int:
    return int(codes.max(initial=-1)) + 1


def combine_codes(columns: Sequence[Codes]) -> Codes:
    """Give each combination of the columns' codes a code of its own."""
    combined = columns[0]
    for codes in columns[1:]:
        combined = encode(combined * count_levels(codes) + codes)
    return combined


def count_chance_combinations(columns: Sequence[Codes]) -> int:
    """Count the combinations that occur when each column is shuffled, and so is independent."""
    generator = np.random.default_rng(0)
    return count_levels(combine_codes([generator.permutation(codes) for codes in columns]))


def chi_square(first: Codes, second: Codes) -> float:
    """Pearson's statistic of independence. It builds no table of the pairs that never occur."""
    pairs = combine_codes([first, second])
    observed = np.bincount(pairs)[pairs]
    expected = np.bincount(first)[first] * (np.bincount(second)[second] / len(first))
    return max(float((observed / expected - 1).sum()), 0.0)
