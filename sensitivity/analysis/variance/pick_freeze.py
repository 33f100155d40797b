"""The pick-freeze estimator, which `sobol` uses unless it is asked for another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.analysis.variance.estimators import (
    POWER_SUM_COUNT,
    MissingOutputError,
    OutputMoments,
    VarianceEstimate,
    draw_pairs,
)
from sensitivity.values import Floats


class PickFreezeEstimator:
    """Estimates first-order, total and second-order Sobol' indices by the pick-freeze method.

    A sample is two independent points, A and B. Each group of inputs in turn is swapped between
    them, while the other inputs stay frozen. With dᵢ = f(A with i from B) − f(A), and
    eᵢ = f(B with i from A) − f(B):

        V·Sᵢ = −E[dᵢeᵢ]/2        V·STᵢ = E[dᵢ² + eᵢ²]/4        V·Sᵢⱼ = E[dᵢeⱼ + dⱼeᵢ]/2

    The second is Jansen's estimator, and the first has the numerator of Azzini, Mara and
    Rosati's. Only differences enter, so an input without effect gets exactly 0.

    The design has one row for each evaluation of a sample. Its first half is A, followed by A with
    each group from B. Its second half is the mirror image, in which A and B change places.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        groups: Sequence[Sequence[str]],
        centres: Sequence[float],
    ) -> None:
        self.dimensions = 2 * len(uncertainty)
        self.evaluations_per_sample = 2 * (len(groups) + 1)
        self._response = response
        self._uncertainty = uncertainty
        self._centres = centres
        self._group_count = len(groups)

        is_swapped = np.array(
            [[False, *(name in group for group in groups)] for name in uncertainty]
        )
        # [input, row]: 0 where the row takes the input from A, and 1 where it takes it from B.
        self._sources = np.hstack([is_swapped, ~is_swapped]).astype(np.intp)
        self._is_costly = np.array(
            [response.model.is_worth_broadcasting(name) for name in uncertainty]
        )
        self._batches = _batch_rows(self._sources[self._is_costly])

    def sum_block(self, probabilities: Floats) -> Floats:
        pairs = draw_pairs(self._uncertainty, probabilities)
        sample_count = probabilities.shape[1]
        deviations = np.empty((len(self._centres), self.evaluations_per_sample, sample_count))
        for rows in self._batches:
            results = self._response.evaluate(self._batch_inputs(pairs, rows))
            for output, values in enumerate(results.values()):
                values -= self._centres[output]
                deviations[output, rows] = values
        return np.array([self._sum_output(of_output, pairs) for of_output in deviations])

    def estimate(self, sums: Floats) -> VarianceEstimate:
        moments = OutputMoments.from_sums(sums)
        sample_count = moments.evaluations / self.evaluations_per_sample
        divisor = sample_count * moments.variance if moments.variance > 0 else np.nan
        shares = sums[POWER_SUM_COUNT:] / divisor
        squares = shares[: self._group_count]
        products = shares[self._group_count :].reshape(self._group_count, self._group_count)

        first_order = 0.0 - products.diagonal() / 2  # a bare minus would turn 0 into −0
        second_order = (products + products.T) / 2
        np.fill_diagonal(second_order, np.nan)
        return VarianceEstimate(moments, {"S1": first_order, "ST": squares / 4, "S2": second_order})

    def _batch_inputs(self, pairs: dict[str, Floats], rows: NDArray[np.intp]) -> dict[str, Floats]:
        """Each input's values in a batch of rows. A costly input is left to broadcast."""
        inputs = {}
        for (name, pair), sources, is_costly in zip(
            pairs.items(), self._sources[:, rows], self._is_costly, strict=True
        ):
            inputs[name] = pair[sources[:, :1] if is_costly else sources]
        return inputs

    def _sum_output(self, deviations: Floats, pairs: dict[str, Floats]) -> Floats:
        """The power sums, Σ(dᵢ² + eᵢ²) and Σdᵢeⱼ. It overwrites the [row, sample] deviations."""
        power_sums = OutputMoments.power_sums(deviations)
        if np.isnan(power_sums[1]):  # one missing value makes the whole sum NaN
            raise MissingOutputError(self._inputs_where(np.isnan(deviations), pairs))
        halves = deviations.reshape(2, self._group_count + 1, -1)
        changes = halves[:, 1:]  # d in the first half, and e in the second
        changes -= halves[:, :1].copy()
        squares = np.einsum("hip,hip->i", changes, changes)
        products = np.einsum("ip,jp->ij", *changes)
        return np.concatenate([power_sums, squares, products.ravel()])

    def _inputs_where(
        self, is_chosen: NDArray[np.bool_], pairs: dict[str, Floats]
    ) -> dict[str, Floats]:
        """Each input's values in the evaluations that a [row, sample] mask chooses."""
        rows, samples = np.nonzero(is_chosen)
        return {
            name: pair[sources, samples]
            for (name, pair), sources in zip(pairs.items(), self._sources[:, rows], strict=True)
        }


def _batch_rows(costly_sources: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Batch the rows of the design that agree in the costly inputs, so that they share that work.

    A batch has two lines of row numbers. The second holds the mirror images of the first.
    """
    half = costly_sources.shape[1] // 2
    batches: dict[bytes, list[tuple[int, int]]] = {}
    for row in range(half):
        first, mirror = sorted((row, row + half), key=lambda at: costly_sources[:, at].tolist())
        batches.setdefault(costly_sources[:, first].tobytes(), []).append((first, mirror))
    return [np.transpose(rows) for rows in batches.values()]
