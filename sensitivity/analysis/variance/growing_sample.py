"""A growing sample for Sobol' indices, and bounds on what it estimates.

One long sequence gives the estimates, since its error falls faster than that of several short
ones together. It cannot tell its own error, so independent short scramblings give the bounds.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sensitivity.analysis.sampling.probabilities import CONFIDENCE, SobolSequence
from sensitivity.analysis.variance.estimators import Estimate, Estimator
from sensitivity.engine.parallel.threads import run_on_threads
from sensitivity.values import Floats

_SCRAMBLINGS = 8
_BLOCK_EVALUATIONS = 2**18  # with fewer, threads mostly wait for each other's turn in Python


class Sample:
    """The sums of the long sequence, and of each short one."""

    def __init__(self, estimator: Estimator, seed: int, workers: int | None) -> None:
        self._estimator, self._workers = estimator, workers
        generators = np.random.default_rng(seed).spawn(1 + _SCRAMBLINGS)
        self._sequences = [
            SobolSequence(estimator.dimensions, generator) for generator in generators
        ]
        self._sums: list[Any] = [0.0] * len(generators)

    @property
    def size(self) -> int:
        return self._sequences[0].drawn

    @property
    def evaluations(self) -> int:
        return self._estimator.evaluations_per_sample * sum(each.drawn for each in self._sequences)

    def grow_to(self, size: int) -> None:
        """Carry every sequence on. Sums are added in order, so threads do not change them."""
        waiting: dict[int, tuple[int, Floats]] = {}

        def numbers() -> Iterator[int]:
            for number, block in enumerate(self._blocks(size)):
                waiting[number] = block
                yield number

        def tally(number: int) -> tuple[int, Floats]:
            sequence, probabilities = waiting.pop(number)
            return sequence, self._estimator.tally(probabilities)

        for _, (sequence, sums) in run_on_threads(tally, numbers(), self._workers):
            self._sums[sequence] += sums

    def estimate(self, output: int, sums: Floats | None = None) -> Estimate:
        """By default from the long sequence."""
        own = (self._sums[0] if sums is None else sums)[output]
        return self._estimator.estimate(own)

    def bounds(self, output: int, index: str) -> tuple[Floats, Floats]:
        """Student's interval from the jackknife over scramblings, widened to hold the estimate."""
        short = np.array(self._sums[1:])
        pooled = self.estimate(output, short.sum(axis=0))
        without_one = [
            self.estimate(output, np.delete(short, left_out, axis=0).sum(axis=0)).indices[index]
            for left_out in range(_SCRAMBLINGS)
        ]
        error = np.std(without_one, axis=0) * np.sqrt(_SCRAMBLINGS - 1)
        margin = stdtrit(_SCRAMBLINGS - 1, (1 + CONFIDENCE) / 2) * error + pooled.bias
        centre, estimate = pooled.indices[index], self.estimate(output).indices[index]
        # Short sequences share a bias on a rare event, which can put all of this above 1.
        low = np.minimum(np.minimum(centre - margin, estimate), 1)
        return low, np.maximum(centre + margin, estimate)

    def _blocks(self, size: int) -> Iterator[tuple[int, Floats]]:
        # Together the short sequences double a small sample, and add a quarter to a large one.
        short = size // (8 if size < 2**13 else 16 if size < 2**16 else 32)
        rows = max(_BLOCK_EVALUATIONS // self._estimator.evaluations_per_sample, 256)
        rows = min(1 << (rows.bit_length() - 1), 2**14)
        for number, sequence in enumerate(self._sequences):
            while left := (short if number else size) - sequence.drawn:
                yield number, sequence.take(min(left, rows))
