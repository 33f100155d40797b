"""A quasi-random sample that can grow, and confidence bounds on what it estimates.

One long Sobol' sequence gives the estimates, since its error falls faster than that of several
short ones together. It cannot tell its own error, so short sequences that are scrambled
independently give the bounds.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.special import stdtrit

from sensitivity.analysis.sampling.probabilities import CONFIDENCE, SobolSequence
from sensitivity.analysis.variance.estimators import Estimator, VarianceEstimate
from sensitivity.engine.parallel.threads import run_on_threads
from sensitivity.values import Floats

_SHORT_SEQUENCES = 8
_BLOCK_EVALUATIONS = 2**18  # with fewer, threads mostly wait for each other's turn in Python
_SMALLEST_BLOCK = 2**8  # in samples
_LARGEST_BLOCK = 2**14


class GrowingSample:
    """An estimator's running sums over the long sequence, and over each short one."""

    def __init__(self, estimator: Estimator, seed: int, workers: int | None) -> None:
        self._estimator = estimator
        self._workers = workers
        generators = np.random.default_rng(seed).spawn(1 + _SHORT_SEQUENCES)
        # In both lists, the long sequence comes first.
        self._sequences = [
            SobolSequence(estimator.dimensions, generator) for generator in generators
        ]
        self._sums: list[Any] = [0.0] * len(generators)

    @property
    def size(self) -> int:
        """The number of samples in the long sequence."""
        return self._sequences[0].points_taken

    @property
    def evaluations(self) -> int:
        """How often the model has been evaluated, for all sequences together."""
        sample_count = sum(sequence.points_taken for sequence in self._sequences)
        return self._estimator.evaluations_per_sample * sample_count

    def grow_to(self, size: int) -> None:
        """Extend every sequence. Sums are added in order, so threads do not change them."""
        # Threads take numbered tasks, so each block waits here until its task begins.
        waiting: dict[int, tuple[int, Floats]] = {}

        def queue_blocks() -> Iterator[int]:
            for task_number, block in enumerate(self._draw_blocks(size)):
                waiting[task_number] = block
                yield task_number

        def sum_block(task_number: int) -> tuple[int, Floats]:
            sequence_number, probabilities = waiting.pop(task_number)
            return sequence_number, self._estimator.sum_block(probabilities)

        for _, (sequence_number, sums) in run_on_threads(sum_block, queue_blocks(), self._workers):
            self._sums[sequence_number] += sums

    def estimate(self, output_number: int) -> VarianceEstimate:
        """The estimate for one output, from the long sequence."""
        return self._estimator.estimate(self._sums[0][output_number])

    def bounds(self, output_number: int, index: str) -> tuple[Floats, Floats]:
        """The lower and upper bounds of an index.

        They are Student's interval from the jackknife over the short sequences, widened to hold
        the estimate of the long one.
        """
        short_sums = np.array(self._sums[1:])  # [sequence, output, sum]

        def pool(sums: Floats) -> VarianceEstimate:
            return self._estimator.estimate(sums.sum(axis=0)[output_number])

        pooled = pool(short_sums)
        leave_one_out = [
            pool(np.delete(short_sums, left_out, axis=0)).indices[index]
            for left_out in range(_SHORT_SEQUENCES)
        ]
        standard_error = np.std(leave_one_out, axis=0) * np.sqrt(_SHORT_SEQUENCES - 1)
        t_quantile = stdtrit(_SHORT_SEQUENCES - 1, (1 + CONFIDENCE) / 2)
        margin = t_quantile * standard_error + pooled.bias

        estimate = self.estimate(output_number).indices[index]
        low = np.minimum(pooled.indices[index] - margin, estimate)
        high = np.maximum(pooled.indices[index] + margin, estimate)
        # Short sequences share a bias on a rare event, which can put the whole interval above 1.
        return np.minimum(low, 1), high

    def _draw_blocks(self, size: int) -> Iterator[tuple[int, Floats]]:
        """Yield the blocks that are still missing, each after the number of its sequence."""
        block_size = _block_size(self._estimator.evaluations_per_sample)
        for sequence_number, sequence in enumerate(self._sequences):
            length = size if sequence_number == 0 else _short_length(size)
            while missing := length - sequence.points_taken:
                yield sequence_number, sequence.take(min(missing, block_size))


def _short_length(size: int) -> int:
    """The length of a short sequence.

    Together the short sequences double a small sample, and add a quarter to a large one.
    """
    if size < 2**13:
        return size // 8
    if size < 2**16:
        return size // 16
    return size // 32


def _block_size(evaluations_per_sample: int) -> int:
    """The number of samples in a block. A Sobol' sequence needs it to be a power of 2."""
    size = max(_BLOCK_EVALUATIONS // evaluations_per_sample, _SMALLEST_BLOCK)
    power_of_two = 1 << (size.bit_length() - 1)
    return min(power_of_two, _LARGEST_BLOCK)
