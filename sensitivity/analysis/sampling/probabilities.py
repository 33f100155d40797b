"""Evenly spread probabilities, either independent or with rank correlations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.errors import InputError, check_choice
from sensitivity.values import Floats, ValidRange, as_number

CONFIDENCE = 0.95
# The distance from an estimate to each of its confidence bounds, in standard errors.
CRITICAL_Z = float(ndtri((1 + CONFIDENCE) / 2))

_SOBOL_BITS = 30
MOST_SAMPLES = 2**_SOBOL_BITS
_HALF_CELL = 0.5 / MOST_SAMPLES  # half the spacing of the values that a Sobol' point can take

_VALID_CORRELATION = ValidRange(-1, 1, "a number from -1 to 1")
_EIGENVALUE_TOLERANCE = 1e-9  # rounding can take an eigenvalue of 0 this far below it


class SobolSequence:
    """A scrambled Sobol' sequence, strictly between 0 and 1 so that quantiles are finite."""

    def __init__(self, dimensions: int, generator: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import, and a report has figures to draw meanwhile

        self._engine = qmc.Sobol(dimensions, bits=_SOBOL_BITS, rng=generator)

    @property
    def points_taken(self) -> int:
        """The number of points taken so far."""
        return int(self._engine.num_generated)

    def take(self, count: int) -> Floats:
        """The next points, with a row for each dimension. The first count must be a power of 2."""
        points: Floats = np.add(self._engine.random(count).T, _HALF_CELL, order="C")
        return points


def sobol_probabilities(dimensions: int, count: int, generator: np.random.Generator) -> Floats:
    """The first `count` points of a fresh Sobol' sequence, with a row for each dimension."""
    next_power_of_two = 1 << (count - 1).bit_length()
    return SobolSequence(dimensions, generator).take(next_power_of_two)[:, :count]


def read_correlations(
    response: Response, uncertainty: Uncertainty, given: Mapping[Any, float]
) -> Floats:
    """Build the matrix of Spearman's rank correlations from a mapping of pairs of inputs."""
    if not _is_keyed_by_pairs(given):
        raise InputError(
            f"correlations is {given!r:.60}, but must map pairs of inputs to numbers, "
            "as in {('demand', 'setup_cost'): 0.5}."
        )
    inputs = list(uncertainty)
    matrix = np.eye(len(inputs))
    seen_pairs = set()
    for spellings, value in given.items():
        first, second = (
            check_choice("uncertain input", response.input_name(spelling), inputs)
            for spelling in spellings
        )
        pair = frozenset((first, second))
        label = f"The correlation of {first} and {second}"
        if first == second or pair in seen_pairs:
            raise InputError(f"{label} is already set. Give each pair of different inputs once.")
        if not (uncertainty[first].has_order and uncertainty[second].has_order):
            raise InputError(
                f"{label} needs values that have an order, which labels lack. Give the labels as "
                "numbers, or tie the other input to them."
            )
        seen_pairs.add(pair)
        correlation = _VALID_CORRELATION.check(label, as_number(label, value))
        row, column = inputs.index(first), inputs.index(second)
        matrix[row, column] = correlation
        matrix[column, row] = correlation
    return matrix


def _is_keyed_by_pairs(given: object) -> bool:
    if not isinstance(given, Mapping):
        return False
    return all(isinstance(key, tuple) and len(key) == 2 for key in given)


def normal_correlations(rank_correlations: Floats) -> Floats:
    """The correlation matrix of the Gaussian copula that has these rank correlations."""
    matrix: Floats = 2 * np.sin(np.pi / 6 * rank_correlations)
    least_eigenvalue = np.linalg.eigvalsh(matrix)[0]
    if least_eigenvalue < -_EIGENVALUE_TOLERANCE:
        raise InputError(
            "The correlations contradict each other. Weaken them, or state those that they "
            "imply: a pair that is left out counts as 0."
        )
    return matrix


def normal_probabilities(scores: Floats) -> Floats:
    """The probabilities of standard normal scores, kept strictly between 0 and 1."""
    return np.asarray(np.clip(ndtr(scores), _HALF_CELL, 1 - _HALF_CELL))


def correlate(independent: Floats, rank_correlations: Floats) -> Floats:
    """Give rows of probabilities these rank correlations, through a Gaussian copula."""
    eigenvalues, eigenvectors = np.linalg.eigh(normal_correlations(rank_correlations))
    square_root = (eigenvectors * np.sqrt(eigenvalues.clip(0))) @ eigenvectors.T
    return normal_probabilities(square_root @ ndtri(independent))


def refuse_correlations(method: str, correlations: object) -> None:
    """Refuse any correlations on behalf of a method that moves inputs separately."""
    is_empty = isinstance(correlations, Mapping) and not correlations
    if correlations is not None and not is_empty:
        raise InputError(
            f"{method} cannot take correlations: it changes each input while the others stay, "
            "which correlated inputs never do. Use sa.shapley to share out the variance, or "
            "sa.propagate for the distribution."
        )
