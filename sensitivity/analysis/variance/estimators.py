"""Sobol' indices from running sums, so that memory does not grow with the sample.

A block of the sample is two independent sets of points, A and B. An estimator turns each block
into sums, and the total of any blocks' sums into indices.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats

_BINS = 1024
_FEW_VALUES = 32


class UnansweredError(Exception):
    """Some draws have no output. Holds their inputs."""

    def __init__(self, draws: dict[str, Floats]) -> None:
        self.draws = draws


class OutputMoments(NamedTuple):
    """Of an output's distances from a typical value, over the evaluations that have one."""

    size: float
    mean: float
    square: float
    fourth_power: float

    @staticmethod
    def sums(distances: Floats) -> Floats:
        flat = distances.ravel()
        with np.errstate(over="ignore"):
            squares = flat * flat
        return np.array(
            [flat.size, flat.sum(), squares.sum(), np.einsum("p,p->", squares, squares)]
        )

    @classmethod
    def of(cls, sums: Floats) -> Self:
        """From the first of an estimator's sums."""
        with np.errstate(invalid="ignore"):  # NaN says: no feasible draw
            return cls(sums[0], *(sums[1:SUMS_OF_MOMENTS] / sums[0]))

    @property
    def variance(self) -> float:
        return self.square - self.mean * self.mean


SUMS_OF_MOMENTS = len(OutputMoments._fields)


class Estimate(NamedTuple):
    """An output's moments, the share of draws that have a value, and its indices."""

    moments: OutputMoments
    feasible_share: float
    indices: dict[str, Floats]
    bias: Floats | float = 0.0  # a bound on the error that all scramblings share


class Estimator(Protocol):
    """It takes each output's sums around a typical value, its centre, to keep their digits."""

    dimensions: int
    evaluations_per_sample: int

    def tally(self, probabilities: Floats) -> Floats:
        """The sums of a block, for each output. Rows 2i and 2i + 1 are input i in A and in B."""

    def estimate(self, sums: Floats) -> Estimate:
        """From one output's sums."""


def _draw_pairs(uncertainty: Uncertainty, probabilities: Floats) -> dict[str, Floats]:
    pairs = probabilities.reshape(len(uncertainty), 2, -1)
    return {
        name: each.quantile(pair)
        for (name, each), pair in zip(uncertainty.items(), pairs, strict=True)
    }


def _batches(costly_sides: NDArray[np.intp]) -> list[NDArray[np.intp]]:
    """Rows that agree in the costly inputs, and so share that work, above their mirror images."""
    count = costly_sides.shape[1]
    batches: dict[bytes, list[tuple[int, int]]] = {}
    for pair in zip(range(count // 2), range(count // 2, count), strict=True):
        first, second = sorted(pair, key=lambda row: costly_sides[:, row].tolist())
        batches.setdefault(costly_sides[:, first].tobytes(), []).append((first, second))
    return [np.transpose(rows) for rows in batches.values()]


class PickFreeze:
    """First-order, total and second-order indices, from swapping each group between A and B.

    With dᵢ = f(A with i from B) − f(A), and eᵢ = f(B with i from A) − f(B):

        V·Sᵢ = −E[dᵢeᵢ]/2        V·STᵢ = E[dᵢ² + eᵢ²]/4        V·Sᵢⱼ = E[dᵢeⱼ + dⱼeᵢ]/2

    The second is Jansen's estimator, and the first has the numerator of Azzini, Mara and
    Rosati's. Only differences enter, so an input without effect gets exactly 0.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        groups: Sequence[Sequence[str]],
        centres: Sequence[float],
    ) -> None:
        self.response, self.uncertainty, self.centres = response, uncertainty, centres
        self.size = len(groups)
        self.dimensions = 2 * len(uncertainty)
        self.evaluations_per_sample = 2 * (self.size + 1)
        # For each input, whether each row of the design takes it from A (0) or from B (1).
        swapped = np.array([[False, *(name in group for group in groups)] for name in uncertainty])
        self.sides = np.hstack([swapped, ~swapped]).astype(np.intp)
        self.costly = np.array([response.model.is_worth_broadcasting(name) for name in uncertainty])
        self.batches = _batches(self.sides[self.costly])

    def tally(self, probabilities: Floats) -> Floats:
        pairs = _draw_pairs(self.uncertainty, probabilities)
        tables = np.empty((len(self.centres), self.evaluations_per_sample, probabilities.shape[1]))
        for rows in self.batches:
            results = self.response.evaluate(self._arrange(pairs, rows))
            for table, values, centre in zip(tables, results.values(), self.centres, strict=True):
                values -= centre
                table[rows] = values
        return np.array([self._sums(table, pairs) for table in tables])

    def _sums(self, outputs: Floats, pairs: dict[str, Floats]) -> Floats:
        moments = OutputMoments.sums(outputs)
        if np.isnan(moments[1]):
            rows, columns = np.nonzero(np.isnan(outputs))
            found = zip(pairs.items(), self.sides[:, rows], strict=True)
            raise UnansweredError({name: pair[sides, columns] for (name, pair), sides in found})
        halves = outputs.reshape(2, self.size + 1, -1)
        changes = halves[:, 1:]
        changes -= halves[:, :1].copy()
        squares = np.einsum("hip,hip->i", changes, changes)
        products = np.einsum("ip,jp->ij", *changes)
        return np.concatenate([moments, squares, products.ravel()])

    def _arrange(self, pairs: dict[str, Floats], rows: NDArray[np.intp]) -> dict[str, Floats]:
        """The inputs of a batch of rows."""
        inputs = zip(pairs.items(), self.sides[:, rows], self.costly, strict=True)
        return {
            name: pair[sides[:, :1] if costly else sides] for (name, pair), sides, costly in inputs
        }

    def estimate(self, sums: Floats) -> Estimate:
        moments = OutputMoments.of(sums)
        samples, variance = moments.size / self.evaluations_per_sample, moments.variance
        shares = sums[SUMS_OF_MOMENTS:] / (samples * variance if variance > 0 else np.nan)
        squares, products = shares[: self.size], shares[self.size :].reshape(self.size, self.size)
        second = (products + products.T) / 2
        np.fill_diagonal(second, np.nan)
        indices = {"S1": 0.0 - products.diagonal() / 2, "ST": squares / 4, "S2": second}
        return Estimate(moments, 1.0, indices)


class Conditional:
    """First-order indices among the feasible draws: Var(E[f | xᵢ, feasible])/Var(f | feasible).

    Feasible draws are not independent in their inputs, so nothing can be swapped. Instead each
    input is cut into bins, finer in its tails. A bin's mean in A times its mean in B estimates
    its squared mean without the bias that noise gives a square.
    """

    evaluations_per_sample = 2

    def __init__(
        self, response: Response, uncertainty: Uncertainty, centres: Sequence[float]
    ) -> None:
        self.response, self.uncertainty, self.centres = response, uncertainty, centres
        self.dimensions = 2 * len(uncertainty)

    def tally(self, probabilities: Floats) -> Floats:
        pairs = _draw_pairs(self.uncertainty, probabilities)
        by_input = probabilities.reshape(len(pairs), 2, -1)
        places = np.arccos(1 - 2 * by_input) / np.pi
        for place, own, each in zip(places, by_input, self.uncertainty.values(), strict=True):
            if isinstance(each.distribution, Empirical):  # no bin may straddle two of a few values
                values = each.distribution.scale * np.unique(each.distribution.rates)
                if len(values) <= _FEW_VALUES:
                    place[:] = (np.searchsorted(values, each.distribution.ppf(own)) + 0.5) / len(
                        values
                    )
        bins = (places * _BINS).astype(np.intp)
        bins[:, 1] += _BINS
        results = zip(self.response.evaluate(pairs).values(), self.centres, strict=True)
        return np.array([self._sums(values - centre, bins) for values, centre in results])

    @staticmethod
    def _sums(outputs: Floats, bins: NDArray[np.intp]) -> Floats:
        feasible = ~np.isnan(outputs)
        kept = outputs[feasible]
        tables = [
            np.bincount(each[feasible], weights, 2 * _BINS)
            for weights in (None, kept)
            for each in bins
        ]
        return np.concatenate([OutputMoments.sums(kept), [outputs.size], *tables])

    def estimate(self, sums: Floats) -> Estimate:
        moments = OutputMoments.of(sums)
        drawn, tables = sums[SUMS_OF_MOMENTS], sums[SUMS_OF_MOMENTS + 1 :]
        feasible, mean, variance = moments.size, moments.mean, moments.variance
        with np.errstate(divide="ignore", invalid="ignore"):  # NaN says: too few feasible draws
            # Wide bins hide variance, and narrow ones run empty. This balances the two.
            bins = min(2 ** round(np.log2(max(feasible, 16)) / 2 - 1), _BINS)
            fine, coarse = (
                self._between(tables, count, mean) / (variance if variance > 0 else np.nan)
                for count in (bins, bins // 2)
            )
        # Doubling the bins at least halves their bias, so the last gain bounds what is left.
        bias = np.asarray(abs(fine - coarse), np.float64)
        return Estimate(moments, feasible / drawn, {"S1": fine}, bias)

    def _between(self, tables: Floats, bins: int, mean: float) -> Floats:
        """The variance of the bins' means, for each input."""
        counts, totals = tables.reshape(2, len(self.uncertainty), 2, bins, -1).sum(-1)
        weights = counts.sum(1) * counts.all(1)
        products = (totals / counts.clip(1) - mean).prod(1)
        return np.asarray((weights * products).sum(1) / weights.sum(1))
