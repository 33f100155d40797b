"""Shapley effects: each input's share of an output's variance, even if inputs are correlated."""

import json
from collections.abc import Iterable, Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import ndtri

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import (
    normal_correlations,
    normal_probabilities,
    read_correlations,
)
from sensitivity.analysis.sampling.quantile_table import with_quantile_tables
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, check_seed, read_uncertainty
from sensitivity.analysis.variance.estimators import (
    POWER_SUM_COUNT,
    MissingOutputError,
    OutputMoments,
    VarianceEstimate,
)
from sensitivity.analysis.variance.shares import VarianceShares, check_samples
from sensitivity.model.interface import Values
from sensitivity.model_kinds import Base
from sensitivity.values import Floats

_JITTER = 1e-8  # lets a perfect correlation have a Cholesky factor too


def shapley(
    base: Base,
    inputs: Values,
    *,
    output: str | Iterable[str] | None = None,
    correlations: Mapping[tuple[str, str], float] | None = None,
    samples: int = 2**14,
    seed: int | None = 0,
    tolerance: float | None = 0.01,
    max_samples: int = 2**20,
    workers: int | None = None,
) -> xr.Dataset:
    """Shapley effects (Owen, 2014): shares of an output's variance that add up to 1.

    An input's effect is the variance that learning its value explains, averaged over all orders
    in which the inputs could be learnt. What inputs explain only together, or each in place of
    the other, is split evenly among them.

    Args:
        base: A scenario, or a function of named arrays.
        inputs: For each uncertain input a distribution, a (low, high) pair or choices.
            A function of other inputs ties an input to them.
        output: By default the saving. A list shares one sample, and adds the dimension `output`.
        correlations: Spearman's rank correlation for pairs of inputs; 0 for any other pair.
        samples: A power of 2. For k inputs, each sample takes k + 1 evaluations.
        seed: None takes a fresh seed. The result records the seed.
        tolerance: The sample doubles, up to `max_samples`, until every bound is this close to
            its estimate. With None the sample does not grow.
        workers: The number of threads. By default all cores for a scenario, and one for a
            function.

    Returns:
        A dataset along `parameter` with `effect`, and its 95 % bounds `effect_low` and
        `effect_high`. The attribute `verdict` is as for `sobol`.

    Raises:
        InfeasibleError: Some draws are infeasible. It names the share and the inputs responsible.
    """
    response = Response(base, output, varied=inputs, workers=1)
    uncertainty = read_uncertainty(response, inputs)
    pairs = {} if correlations is None else correlations
    rank_correlations = read_correlations(response, uncertainty, pairs)
    samples = check_samples(samples)
    shares = VarianceShares(
        title="Shapley effects",
        response=response,
        uncertainty=uncertainty,
        long_names={"effect": "Shapley effect"},
        parameters=list(uncertainty),
        seed=check_seed(seed),
        tolerance=tolerance,
        correlations=rank_correlations if correlations else None,
    )
    make_estimator = partial(
        _ShapleyEstimator,
        response,
        with_quantile_tables(uncertainty),
        normal_correlations(rank_correlations),
    )
    results = shares.estimate(make_estimator, samples, max_samples, workers)
    return shares.combine(results, output, correlations=json.dumps(rank_correlations.tolist()))


class _ShapleyEstimator:
    """Goda's estimator of Shapley effects (2021), with conditional draws from a Gaussian copula.

    Each sample has a point and a random order of the inputs. Step j keeps the point's first j
    inputs, and draws the others afresh, given those. The last step is therefore the point itself.

    Half the squared difference between the outputs of step j and of the point estimates the
    variance that the j inputs leave unexplained. Its fall from one step to the next is credited
    to the input that the step adds.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        copula_correlations: Floats,
        centres: Sequence[float],
    ) -> None:
        self.dimensions = 3 * len(uncertainty)  # for the point, the fresh draws, and the order
        self.evaluations_per_sample = len(uncertainty) + 1
        self._response = response
        self._uncertainty = uncertainty
        self._centres = centres
        # Only the inputs that are correlated with another need conditional draws.
        self._correlated = np.flatnonzero(np.count_nonzero(copula_correlations, axis=0) > 1)
        submatrix = copula_correlations[np.ix_(self._correlated, self._correlated)]
        self._correlations = submatrix + _JITTER * np.eye(len(submatrix))

    def sum_block(self, probabilities: Floats) -> Floats:
        point, fresh, sort_keys = np.split(probabilities, 3)  # each is [input, sample]
        positions = sort_keys.argsort(axis=0).argsort(axis=0)  # of each input in the order
        inputs = self._step_inputs(point, fresh, positions)
        results = self._response.evaluate(inputs)
        sums = []
        for outputs, centre in zip(results.values(), self._centres, strict=True):
            is_missing = np.isnan(outputs)
            if is_missing.any():
                raise MissingOutputError({name: row[is_missing] for name, row in inputs.items()})
            unexplained = (outputs - outputs[-1]) ** 2 / 2
            gain_by_step = -np.diff(unexplained, axis=0)
            gain_by_input = np.take_along_axis(gain_by_step, positions, axis=0)
            sums.append([*OutputMoments.power_sums(outputs - centre), *gain_by_input.sum(axis=1)])
        return np.array(sums)

    def estimate(self, sums: Floats) -> VarianceEstimate:
        gains = sums[POWER_SUM_COUNT:]
        total_gain = gains.sum() if gains.sum() > 0 else np.nan
        effects = gains / total_gain + 0.0  # adding 0 turns −0 into 0
        return VarianceEstimate(OutputMoments.from_sums(sums), {"effect": effects})

    def _step_inputs(
        self, point: Floats, fresh: Floats, positions: NDArray[np.intp]
    ) -> dict[str, Any]:
        """Each input's values, as [step, sample]."""
        steps = np.arange(self.evaluations_per_sample)
        is_kept = positions[:, None] < steps[:, None]  # [input, step, sample]

        correlated = self._correlated
        scores = self._conditional_scores(
            ndtri(point[correlated]), ndtri(fresh[correlated]), positions[correlated]
        )
        conditional = dict(zip(correlated.tolist(), normal_probabilities(scores), strict=True))
        correlated_kept_count = is_kept[correlated].sum(axis=0)  # [step, sample]

        inputs = {}
        for at, (name, uncertain_input) in enumerate(self._uncertainty.items()):
            quantile = uncertain_input.quantile
            if at in conditional:
                by_kept_count = quantile(conditional[at])
                inputs[name] = np.take_along_axis(by_kept_count, correlated_kept_count, axis=0)
            else:
                inputs[name] = np.where(is_kept[at], quantile(point[at]), quantile(fresh[at]))
        return inputs

    def _conditional_scores(
        self, point: Floats, fresh: Floats, positions: NDArray[np.intp]
    ) -> Floats:
        """The correlated inputs as normal scores: [input, number of them kept, sample].

        `point` and `fresh` are independent normal variables. Take the Cholesky factor of the
        correlations in a sample's own order. Each input's score then depends only on its own
        variable and on those before it. So replacing the variables of the later inputs draws those
        inputs afresh, given the earlier ones.
        """
        order = positions.argsort(axis=0).T  # the input at each [sample, position]
        factors = np.linalg.cholesky(self._correlations[order[:, :, None], order[:, None, :]])
        ordered_point = np.take_along_axis(point.T, order, axis=1)[:, None]
        ordered_fresh = np.take_along_axis(fresh.T, order, axis=1)[:, None]

        scores = np.empty((*order.shape, len(point) + 1))  # [sample, position, number kept]
        scores[...] = (factors * ordered_point).sum(axis=2, keepdims=True)
        # Keeping j inputs replaces the variables from j on, so their changes add up from the end.
        changes = factors * (ordered_fresh - ordered_point)
        scores[..., :-1] += changes[..., ::-1].cumsum(axis=2)[..., ::-1]
        by_input = np.take_along_axis(scores, order.argsort(axis=1)[..., None], axis=1)
        return by_input.transpose(1, 2, 0)
