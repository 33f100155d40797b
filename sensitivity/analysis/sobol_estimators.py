"""Sobol' indices from running sums, so that memory does not grow with the sample.

A block of the sample is two independent sets of points, A and B. An estimator turns each block
into sums, and the total of any blocks' sums into indices.
"""

from collections.abc import Sequence
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.subject import Subject
from sensitivity.analysis.uncertainty import Uncertainty
from sensitivity.model.distributions import Empirical
from sensitivity.model.parameters import Floats

_BINS = 1024
_FEW_VALUES = 32


class UnansweredError(Exception):
    """Some draws have no output. Holds their inputs."""

    def __init__(self, draws: dict[str, Floats]) -> None:
        self.draws = draws


class Estimate(NamedTuple):
    """The output's mean and variance, the share of draws that have one, and its indices."""

    mean: float
    variance: float
    feasible_share: float
    indices: dict[str, Floats]
    bias: Floats | float = 0.0  # a bound on the error that all scramblings share


class Estimator(Protocol):
    evaluations_per_sample: int
    centres: Sequence[float]  # a typical value of each output

    def tally(self, probabilities: Floats) -> Floats:
        """The sums of a block, for each output. Rows 2i and 2i + 1 are input i in A and in B."""

    def estimate(self, sums: Floats, centre: float) -> Estimate:
        """From one output's sums, which were taken around its centre."""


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
        subject: Subject,
        uncertainty: Uncertainty,
        groups: Sequence[Sequence[str]],
        centres: Sequence[float],
    ) -> None:
        self.subject, self.uncertainty, self.centres = subject, uncertainty, centres
        self.size = len(groups)
        self.evaluations_per_sample = 2 * (self.size + 1)
        # For each input, whether each row of the design takes it from A (0) or from B (1).
        swapped = np.array([[False, *(name in group for group in groups)] for name in uncertainty])
        self.sides = np.hstack([swapped, ~swapped]).astype(np.intp)
        self.costly = np.array([subject.model.is_costly(name) for name in uncertainty])
        self.batches = _batches(self.sides[self.costly])

    def tally(self, probabilities: Floats) -> Floats:
        pairs = _draw_pairs(self.uncertainty, probabilities)
        tables = np.empty((len(self.centres), self.evaluations_per_sample, probabilities.shape[1]))
        for rows in self.batches:
            results = self.subject.evaluate(self._arrange(pairs, rows))
            for table, values, centre in zip(tables, results.values(), self.centres, strict=True):
                values -= centre
                table[rows] = values
        return np.array([self._sums(table, pairs) for table in tables])

    def _sums(self, outputs: Floats, pairs: dict[str, Floats]) -> Floats:
        total = outputs.sum()
        if np.isnan(total):
            rows, columns = np.nonzero(np.isnan(outputs))
            found = zip(pairs.items(), self.sides[:, rows], strict=True)
            raise UnansweredError({name: pair[sides, columns] for (name, pair), sides in found})
        moments = outputs.size, total, np.einsum("rp,rp->", outputs, outputs)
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

    def estimate(self, sums: Floats, centre: float) -> Estimate:
        mean, mean_square = sums[1:3] / sums[0]
        variance = mean_square - mean * mean
        samples = sums[0] / self.evaluations_per_sample
        shares = sums[3:] / (samples * variance if variance > 0 else np.nan)
        squares, products = shares[: self.size], shares[self.size :].reshape(self.size, self.size)
        second = (products + products.T) / 2
        np.fill_diagonal(second, np.nan)
        indices = {"S1": 0.0 - products.diagonal() / 2, "ST": squares / 4, "S2": second}
        return Estimate(centre + mean, variance, 1.0, indices)


class Conditional:
    """First-order indices among the feasible draws: Var(E[f | xᵢ, feasible])/Var(f | feasible).

    Feasible draws are not independent in their inputs, so nothing can be swapped. Instead each
    input is cut into bins, finer in its tails. A bin's mean in A times its mean in B estimates
    its squared mean without the bias that noise gives a square.
    """

    evaluations_per_sample = 2

    def __init__(
        self, subject: Subject, uncertainty: Uncertainty, centres: Sequence[float]
    ) -> None:
        self.subject, self.uncertainty, self.centres = subject, uncertainty, centres

    def tally(self, probabilities: Floats) -> Floats:
        pairs = _draw_pairs(self.uncertainty, probabilities)
        places = np.arccos(1 - 2 * probabilities.reshape(len(pairs), 2, -1)) / np.pi
        for place, (name, each) in zip(places, self.uncertainty.items(), strict=True):
            if isinstance(each.law, Empirical):  # no bin may straddle two of a few values
                values = each.law.scale * np.unique(each.law.rates)
                if len(values) <= _FEW_VALUES:
                    place[:] = (np.searchsorted(values, pairs[name]) + 0.5) / len(values)
        bins = (places * _BINS).astype(np.intp)
        bins[:, 1] += _BINS
        results = zip(self.subject.evaluate(pairs).values(), self.centres, strict=True)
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
        return np.concatenate([(outputs.size, kept.size, kept.sum(), (kept * kept).sum()), *tables])

    def estimate(self, sums: Floats, centre: float) -> Estimate:
        drawn, feasible = sums[:2]
        with np.errstate(divide="ignore", invalid="ignore"):  # NaN says: too few feasible draws
            mean, mean_square = sums[2:4] / feasible
            variance = mean_square - mean * mean
            # Wide bins hide variance, and narrow ones run empty. This balances the two.
            bins = min(2 ** round(np.log2(max(feasible, 16)) / 2 - 1), _BINS)
            fine, coarse = (
                self._between(sums[4:], count, mean) / (variance if variance > 0 else np.nan)
                for count in (bins, bins // 2)
            )
        # Doubling the bins at least halves their bias, so the last gain bounds what is left.
        bias = np.asarray(abs(fine - coarse), np.float64)
        return Estimate(centre + mean, variance, feasible / drawn, {"S1": fine}, bias)

    def _between(self, tables: Floats, bins: int, mean: float) -> Floats:
        """The variance of the bins' means, for each input."""
        counts, totals = tables.reshape(2, len(self.uncertainty), 2, bins, -1).sum(-1)
        weights = counts.sum(1) * counts.all(1)
        products = (totals / counts.clip(1) - mean).prod(1)
        return np.asarray((weights * products).sum(1) / weights.sum(1))
