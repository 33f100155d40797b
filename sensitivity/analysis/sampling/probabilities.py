"""Evenly spread probabilities, independent or with rank correlations."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from scipy.special import ndtr, ndtri

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.errors import InputError, check_choice
from sensitivity.values import Floats, ValidRange, as_number

CONFIDENCE = 0.95
REACH = float(ndtri((1 + CONFIDENCE) / 2))  # of the bounds, in standard errors
_BITS = 30
MOST_SAMPLES = 2**_BITS
_HALF_CELL = 0.5 / MOST_SAMPLES
_CORRELATION = ValidRange(-1, 1, "a number from -1 to 1")


class SobolSequence:
    """One scrambling of Sobol' points, strictly between 0 and 1 so that quantiles are finite."""

    def __init__(self, dimensions: int, generator: np.random.Generator) -> None:
        from scipy.stats import qmc  # slow to import, and a report has figures to draw meanwhile

        self._engine = qmc.Sobol(dimensions, bits=_BITS, rng=generator)

    @property
    def drawn(self) -> int:
        return int(self._engine.num_generated)

    def take(self, count: int) -> Floats:
        """The next points, a row for each dimension. The first count must be a power of 2."""
        points: Floats = np.add(self._engine.random(count).T, _HALF_CELL, order="C")
        return points


def probabilities(dimensions: int, count: int, generator: np.random.Generator) -> Floats:
    """Any number of points of a fresh sequence."""
    return SobolSequence(dimensions, generator).take(1 << (count - 1).bit_length())[:, :count]


def read_correlations(
    response: Response, uncertainty: Uncertainty, given: Mapping[Any, float]
) -> Floats:
    """Spearman's matrix, from a mapping of pairs of inputs."""
    if not isinstance(given, Mapping) or not all(
        isinstance(pair, tuple) and len(pair) == 2 for pair in given
    ):
        raise InputError(
            f"correlations is {given!r:.60}, but must map pairs of inputs to numbers, "
            "as in {('demand', 'setup_cost'): 0.5}."
        )
    inputs = list(uncertainty)
    matrix, seen = np.eye(len(inputs)), set()
    for pair, value in given.items():
        one, other = (
            check_choice("uncertain input", response.input_name(each), inputs) for each in pair
        )
        what = f"The correlation of {one} and {other}"
        if one == other or frozenset((one, other)) in seen:
            raise InputError(f"{what} is already set. Give each pair of different inputs once.")
        if not (uncertainty[one].has_order and uncertainty[other].has_order):
            raise InputError(
                f"{what} needs values that have an order, which labels lack. Give the labels as "
                "numbers, or tie the other input to them."
            )
        seen.add(frozenset((one, other)))
        i, j = inputs.index(one), inputs.index(other)
        matrix[i, j] = matrix[j, i] = _CORRELATION.check(what, as_number(what, value))
    return matrix


def normal_correlations(rank_correlations: Floats) -> Floats:
    """Those of the normal variables whose copula has these rank correlations."""
    matrix: Floats = 2 * np.sin(np.pi / 6 * rank_correlations)
    if np.linalg.eigvalsh(matrix)[0] < -1e-9:
        raise InputError(
            "The correlations contradict each other. Weaken them, or state those that they "
            "imply: a pair that is left out counts as 0."
        )
    return matrix


def normal_probabilities(scores: Floats) -> Floats:
    return np.asarray(np.clip(ndtr(scores), _HALF_CELL, 1 - _HALF_CELL))


def correlate(independent: Floats, rank_correlations: Floats) -> Floats:
    """Give rows of probabilities these rank correlations, through a Gaussian copula."""
    variances, axes = np.linalg.eigh(normal_correlations(rank_correlations))
    root = (axes * np.sqrt(variances.clip(0))) @ axes.T
    return normal_probabilities(root @ ndtri(independent))


def refuse_correlations(method: str, correlations: object) -> None:
    """For the methods that move inputs separately."""
    if correlations is not None and not (isinstance(correlations, Mapping) and not correlations):
        raise InputError(
            f"{method} cannot take correlations: it changes each input while the others stay, "
            "which correlated inputs never do. Use sa.shapley to share out the variance, or "
            "sa.propagate for the distribution."
        )
