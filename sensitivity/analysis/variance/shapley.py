"""Each input's share of an output's variance, also where the inputs are correlated."""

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
from sensitivity.analysis.sampling.quantile_table import with_tables
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, check_seed, read_uncertainty
from sensitivity.analysis.variance.estimators import (
    SUMS_OF_MOMENTS,
    Estimate,
    OutputMoments,
    UnansweredError,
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
        seed: None takes a fresh one. The result records it.
        tolerance: The sample doubles, up to `max_samples`, until every bound is this close to
            its estimate. With None it stays as it is.
        workers: Threads. By default all cores for a scenario, and one for a function.

    Returns:
        A dataset along `parameter` with `effect`, and its 95 % bounds `effect_low` and
        `effect_high`. The attribute `verdict` is as for `sobol`.

    Raises:
        InfeasibleError: Some draws are infeasible. It names the share and the inputs responsible.
    """
    response = Response(base, output, among=inputs, workers=1)
    uncertainty = read_uncertainty(response, inputs)
    ranks = read_correlations(response, uncertainty, {} if correlations is None else correlations)
    samples = check_samples(samples)
    shares = VarianceShares(
        "Shapley effects",
        response,
        uncertainty,
        {"effect": "Shapley effect"},
        list(uncertainty),
        check_seed(seed),
        tolerance,
        ranks if correlations else None,
    )
    make_estimator = partial(
        _RandomOrders, response, with_tables(uncertainty), normal_correlations(ranks)
    )
    results = shares.sampled(make_estimator, samples, max_samples, workers)
    return shares.joined(results, output, correlations=json.dumps(ranks.tolist()))


class _RandomOrders:
    """Goda's estimator (2021), with conditional draws from a Gaussian copula.

    Each sample has a point and an order of the inputs. Its step j keeps the first j inputs of
    the point, and draws the others anew, given those. Half the squared distance of that output
    from the point's own estimates the variance that the j inputs leave unexplained. What this
    loses from one step to the next goes to the input that was added.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        correlations: Floats,
        centres: Sequence[float],
    ) -> None:
        self.response = response
        self.uncertainty = uncertainty
        self.centres = centres
        self.dimensions = 3 * len(uncertainty)  # the point, the new draws, and the order
        self.evaluations_per_sample = len(uncertainty) + 1
        self.correlated = np.flatnonzero(np.count_nonzero(correlations, axis=0) > 1)
        among = correlations[np.ix_(self.correlated, self.correlated)]
        self.correlations = among + _JITTER * np.eye(len(among))

    def tally(self, probabilities: Floats) -> Floats:
        point, fresh, keys = np.split(probabilities, 3)  # each [input, sample]
        turns = keys.argsort(axis=0).argsort(axis=0)
        inputs = self._inputs(point, fresh, turns)
        sums = []
        for outputs, centre in zip(
            self.response.evaluate(inputs).values(), self.centres, strict=True
        ):
            if (failed := np.isnan(outputs)).any():
                raise UnansweredError({name: values[failed] for name, values in inputs.items()})
            unexplained = (outputs - outputs[-1]) ** 2 / 2
            gains = np.take_along_axis(-np.diff(unexplained, axis=0), turns, axis=0)
            sums.append([*OutputMoments.sums(outputs - centre), *gains.sum(axis=1)])
        return np.array(sums)

    def estimate(self, sums: Floats) -> Estimate:
        gains = sums[SUMS_OF_MOMENTS:]
        effects = gains / (gains.sum() if gains.sum() > 0 else np.nan)
        return Estimate(OutputMoments.of(sums), 1.0, {"effect": effects + 0.0})

    def _inputs(self, point: Floats, fresh: Floats, turns: NDArray[np.intp]) -> dict[str, Any]:
        """Each input's values, as [step, sample]."""
        is_kept = turns[:, None] < np.arange(self.evaluations_per_sample)[:, None]
        among = self.correlated
        scores = self._conditional_scores(ndtri(point[among]), ndtri(fresh[among]), turns[among])
        kept_among = is_kept[among].sum(axis=0)
        conditional = dict(zip(among.tolist(), normal_probabilities(scores), strict=True))
        inputs = {}
        for at, (name, each) in enumerate(self.uncertainty.items()):
            if at in conditional:
                inputs[name] = np.take_along_axis(each.quantile(conditional[at]), kept_among, 0)
            else:
                inputs[name] = np.where(
                    is_kept[at], each.quantile(point[at]), each.quantile(fresh[at])
                )
        return inputs

    def _conditional_scores(self, point: Floats, fresh: Floats, turns: NDArray[np.intp]) -> Floats:
        """The correlated inputs as normal variables: [input, number of them kept, sample].

        With the Cholesky factor of a sample's own order, each input is made from its own
        independent variable and from those before it. So new ones for the later inputs draw
        them given the earlier.
        """
        order = turns.argsort(axis=0).T  # [sample, position]
        factors = np.linalg.cholesky(self.correlations[order[:, :, None], order[:, None, :]])
        kept, new = (np.take_along_axis(each.T, order, axis=1)[:, None] for each in (point, fresh))
        scores = np.empty((*order.shape, len(point) + 1))
        scores[...] = (factors * kept).sum(axis=2, keepdims=True)
        changes = factors * (new - kept)
        scores[..., :-1] += changes[..., ::-1].cumsum(axis=2)[..., ::-1]
        by_input = np.take_along_axis(scores, order.argsort(axis=1)[..., None], axis=1)
        return by_input.transpose(1, 2, 0)
