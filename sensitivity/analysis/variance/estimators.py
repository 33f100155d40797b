"""What every estimator of variance shares has in common.

An estimator reduces each block of the sample to sums, and turns the total of any blocks' sums into
indices. So memory does not grow with the sample.
"""

from typing import NamedTuple, Protocol, Self

import numpy as np

from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.values import Floats


class MissingOutputError(Exception):
    """Some draws have no output. `draws` holds the values of their inputs."""

    def __init__(self, draws: dict[str, Floats]) -> None:
        self.draws = draws


class OutputMoments(NamedTuple):
    """The raw moments of an output's deviations from its centre, which is a typical value.

    They are taken over the evaluations in which the output has a value.
    """

    evaluations: float
    mean: float
    mean_square: float
    mean_fourth_power: float

    @staticmethod
    def power_sums(deviations: Floats) -> Floats:
        """The number of the deviations, and the sums of their first, second and fourth powers."""
        flat = deviations.ravel()
        with np.errstate(over="ignore"):
            squares = flat * flat
        sum_of_fourth_powers = np.einsum("p,p->", squares, squares)
        return np.array([flat.size, flat.sum(), squares.sum(), sum_of_fourth_powers])

    @classmethod
    def from_sums(cls, sums: Floats) -> Self:
        """Read the moments off an estimator's sums, which begin with the `power_sums`."""
        evaluations = sums[0]
        with np.errstate(invalid="ignore"):  # without a feasible draw, the moments are NaN
            return cls(evaluations, *(sums[1:POWER_SUM_COUNT] / evaluations))

    @classmethod
    def from_deviations(cls, deviations: Floats) -> Self:
        return cls.from_sums(cls.power_sums(deviations))

    @property
    def variance(self) -> float:
        return self.mean_square - self.mean * self.mean


POWER_SUM_COUNT = len(OutputMoments._fields)


class VarianceEstimate(NamedTuple):
    """What an estimator finds for one output."""

    moments: OutputMoments
    indices: dict[str, Floats]  # by the name of the index, such as "S1"
    feasible_share: float = 1.0  # of the draws
    bias: Floats | float = 0.0  # a bound on the error that all scramblings share


class Estimator(Protocol):
    """A way to estimate indices from sums over a quasi-random sample.

    An estimator subtracts each output's centre before it sums, so that the sums keep their digits.
    """

    dimensions: int  # the number of probabilities that one sample needs
    evaluations_per_sample: int

    def sum_block(self, probabilities: Floats) -> Floats:
        """Reduce a block's probabilities, as [dimension, sample], to sums, as [output, sum]."""

    def estimate(self, sums: Floats) -> VarianceEstimate:
        """Turn one output's sums into its indices."""


def draw_pairs(uncertainty: Uncertainty, probabilities: Floats) -> dict[str, Floats]:
    """Each input's values in two independent sets of points, A and B, as [set, sample].

    Rows 2i and 2i + 1 of the probabilities belong to input i in A and in B.
    """
    pairs = probabilities.reshape(len(uncertainty), 2, -1)
    return {
        name: uncertain_input.quantile(pair)
        for (name, uncertain_input), pair in zip(uncertainty.items(), pairs, strict=True)
    }
