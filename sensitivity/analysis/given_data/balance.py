"""Tests for the patterns that a planned experiment leaves in its inputs."""

from collections.abc import Collection
from itertools import combinations

import numpy as np

from sensitivity.analysis.given_data.columns import InputColumn, chi_square

_CHI_SQUARE_TOLERANCE = 1e-12  # for each run; anything smaller is rounding error
_MOST_PLANNED_LEVELS = 9
# A planned design has at most this share of the squared correlation that random inputs show.
_SHARE_OF_CHANCE_CORRELATION = 0.3


def is_balanced(inputs: Collection[InputColumn]) -> bool:
    """Whether the values of any two inputs meet equally often, as in an orthogonal array."""
    codes = [column.codes for column in inputs]
    run_count = len(codes[0])
    if any(column.level_count == run_count for column in inputs):
        return False
    if len(codes) == 1:
        return bool(np.ptp(np.bincount(codes[0])) == 0)
    tolerance = _CHI_SQUARE_TOLERANCE * run_count
    return all(chi_square(first, second) < tolerance for first, second in combinations(codes, 2))


def is_nearly_balanced(inputs: Collection[InputColumn]) -> bool:
    """Whether inputs with few levels are far less correlated than chance would leave them.

    That holds for a balanced design that has lost a few runs, or has gained centre points.
    """
    values = [column.values for column in inputs]
    run_count = len(values[0])
    has_few_levels = all(2 <= column.level_count <= _MOST_PLANNED_LEVELS for column in inputs)
    if len(inputs) < 2 or not has_few_levels or count_main_effects(inputs) >= run_count - 1:
        return False
    correlations = np.asarray(np.corrcoef(values))[np.triu_indices(len(inputs), 1)]
    # The squared correlation of two random inputs is about 1/n on average, for n runs.
    return bool(run_count * (correlations**2).mean() < _SHARE_OF_CHANCE_CORRELATION)


def is_one_at_a_time(inputs: Collection[InputColumn]) -> bool:
    """Whether several inputs move, but each run differs from one base point in at most one."""
    # [input, run]. An input's base value is the one that it has most often.
    has_moved = np.array([column.codes != np.bincount(column.codes).argmax() for column in inputs])
    moving_inputs = has_moved.any(axis=1).sum()
    most_moves_in_a_run = has_moved.sum(axis=0).max()
    return bool(moving_inputs > 1 and most_moves_in_a_run == 1)


def count_main_effects(inputs: Collection[InputColumn]) -> int:
    """The degrees of freedom that it takes to fit a mean to each level of each input."""
    return sum(column.level_count - 1 for column in inputs)
