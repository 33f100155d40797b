"""Estimates the expected value of perfect information (EVPI), on all inputs or on one.

A plan with the lot size Q costs V + A/Q + BQ/2, and no decision moves V. So the best plan for any
state of knowledge follows from the means of A and B, with no search.

Arrays of draws have three last axes: [replicate, known, unknown]. A replicate is an independent
sample. Along `known` lie the cases that the planner can tell apart, and along `unknown` the draws
that must share one plan.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, sobol_probabilities
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw_inputs
from sensitivity.errors import InfeasibleError
from sensitivity.model.epq.common_cycle import INSTALLMENT_ENDS, ProductOptions
from sensitivity.model.epq.outputs import COMPONENTS, FIXED_COSTS, POLICIES, STOCK_COSTS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats

_REPLICATES = 8  # independent samples, whose spread gives the bounds
_FEWEST_KNOWN_VALUES = 16  # of an input, in each replicate
# Importance sampling cuts an input at these quantiles: evenly, and ever finer in its tails.
_TAIL_LEVELS = 0.5 ** np.arange(9, 16)
_BIN_LEVELS = np.sort([*_TAIL_LEVELS, *np.arange(1, 256) / 256, *(1 - _TAIL_LEVELS)])
# The components of the cost that make up A and B, and those that make up V.
_DECIDED_COSTS = [
    f"{name}_{policy}" for name in (*FIXED_COSTS, *STOCK_COSTS) for policy in POLICIES
]
_UNDECIDED_COSTS = [f"{name}_n" for name in COMPONENTS if f"{name}_n" not in _DECIDED_COSTS]


class UninformedPlan(NamedTuple):
    """The plan with the least expected cost, for a planner who knows no uncertain input."""

    policy_number: int  # its place in `POLICIES`
    installments: float
    lot_size: float
    decided_cost: float  # the mean of A/Q + BQ/2


class InformationEstimator:
    """A sample of the inputs, the best plan without knowledge, and the value of knowing more.

    Each value comes as three numbers: the estimate, its lower bound and its upper bound.

    Attributes:
        is_feasible: The draws in which some policy works. The others are left out.
        needs_fallback: The draws in which only policy n works.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        installment_range: tuple[int, int],
        samples: int,
        seed: int,
    ) -> None:
        self._response = response
        self._installment_range = installment_range
        self._generator = np.random.default_rng(seed)
        replicates = [
            sobol_probabilities(len(uncertainty), samples // _REPLICATES, self._generator)
            for _ in range(_REPLICATES)
        ]
        self._draws = draw_inputs(
            uncertainty, np.stack(replicates, axis=1)
        )  # each is [replicate, draw]

        all_known = {name: values[..., None] for name, values in self._draws.items()}
        self._terms, (self.is_feasible, allows_early_shipment) = _cost_terms(response, all_known)
        if not self.is_feasible.any():
            first_draw = {name: values.flat[0] for name, values in self._draws.items()}
            reason = response.infeasibility_reason(first_draw)
            raise InfeasibleError(f"No draw has a feasible policy. In one of them: {reason}")
        self.needs_fallback = self.is_feasible & ~allows_early_shipment
        self.plan = self._choose_uninformed_plan()
        self.value_of_all = self._estimate_value(self._terms, self.is_feasible)

    def estimate_each_value(self) -> dict[str, Floats]:
        """Estimate the value of knowing each input alone."""
        if len(self._draws) == 1:
            return dict.fromkeys(self._draws, self.value_of_all)
        importance = self._importance()
        values = {}
        for name, draws in self._draws.items():
            known_values, weights = _sample_by_importance(draws, importance, self._generator)
            value = self._estimate_value_of_input(name, known_values, weights)
            # No input is worth more than all together. That caps the estimate and its lower bound.
            value[:2] = np.minimum(value[:2], self.value_of_all[0])
            values[name] = value
        return values

    def estimate_uninformed_cost(self) -> float:
        """Estimate the whole cost of the uninformed plan, with V."""
        components = self._response.evaluate(self._draws, _UNDECIDED_COSTS)
        undecided_cost = np.nanmean(np.sum(list(components.values()), axis=0))
        return float(undecided_cost + self.plan.decided_cost)

    def _options(self, terms: Floats) -> ProductOptions:
        """The plans to choose from, given the four cost terms along the first axis."""
        fewest, most = np.array(self._installment_range, np.float64)
        return ProductOptions(terms[0], terms[1], (terms[2], terms[3]), (fewest, most))

    def _least_cost(self, terms: Floats) -> Floats:
        """The cost √(2AB) of the better policy's best plan.

        Sums of terms over draws may stand in for their means, and then give the draws' total cost.
        """
        costs, _, _ = self._options(terms).best_alone()
        return np.asarray(np.nan_to_num(costs).min(axis=0))

    def _choose_uninformed_plan(self) -> UninformedPlan:
        mean_terms = self._terms.sum(axis=(2, 3, 4)) / self.is_feasible.sum()
        costs, installments, lots = self._options(mean_terms).best_alone()
        best = 1 if costs[1] < (1 - ROUNDING_TOLERANCE) * costs[0] else 0
        return UninformedPlan(best, installments[best], lots[best], costs[best])

    def _importance(self) -> Floats:
        """How much each draw deserves to be sampled, as a flat array.

        Knowing a value gains no more than hindsight does there. So one part of the importance
        follows the regret of the uninformed plan, which may lie in a thin tail. One part goes to
        the draws in which a plan works at all, and one is spread evenly.
        """
        plan = self.plan
        options = self._options(self._terms[:, plan.policy_number])
        fixed, stock = options.terms_of(np.asarray(plan.installments))
        planned_costs = fixed / plan.lot_size + stock * plan.lot_size / 2
        regrets = planned_costs - self._least_cost(self._terms)
        regrets = np.maximum(regrets - ROUNDING_TOLERANCE * plan.decided_cost, 0)
        parts = [
            measure.ravel() / measure.sum()
            for measure in (self.is_feasible, regrets)
            if measure.any()
        ]
        return np.asarray(np.sum(parts, axis=0) + 1 / regrets.size)

    def _estimate_value_of_input(self, name: str, known_values: Floats, weights: Floats) -> Floats:
        """Estimate the value of knowing one input, from [replicate, known] values and weights.

        Each known value meets the same draws of the other inputs (common random numbers). So an
        input that changes no decision gains exactly nothing, and none gains less.
        """
        # The known values share a replicate's draws. Each gets a power of 2, as Sobol' points need.
        halvings = (known_values.shape[1] - 1).bit_length()
        unknown_count = self._draws[name].shape[1] >> halvings
        inputs = {other: draws[:, None, :unknown_count] for other, draws in self._draws.items()}
        inputs[name] = known_values[..., None]
        terms, (is_feasible, _) = _cost_terms(self._response, inputs)
        return self._estimate_value(terms * weights[..., None], is_feasible * weights[..., None])

    def _estimate_value(self, terms: Floats, draw_weights: Floats) -> Floats:
        """Estimate what choosing a plan for each known case saves, with Student's bounds."""
        gains = self._gains(terms)
        replicate_weights = draw_weights.sum(axis=(1, 2))
        total_weight = replicate_weights.sum() or 1
        value = gains.sum() / total_weight
        # The standard error of a ratio estimator, from the spread between the replicates.
        residuals = gains - value * replicate_weights
        standard_error = np.std(residuals, ddof=1) * math.sqrt(_REPLICATES) / total_weight
        margin = stdtrit(_REPLICATES - 1, (1 + CONFIDENCE) / 2) * standard_error
        # The estimate is biased upwards, since a plan also fits the luck of the draws that price
        # it. With half as many draws it does so at least twice as much, which bounds the bias.
        halves = np.array_split(terms, 2, axis=-1)
        value_from_halves = sum(self._gains(half).sum() for half in halves) / total_weight
        bias = max(value_from_halves - value, 0)
        return np.array([value, max(value - margin - bias, 0), value + margin])

    def _gains(self, terms: Floats) -> Floats:
        """Each replicate's total cost with one plan, less that with a plan for each known case."""
        by_known_case = terms.sum(axis=-1)
        uninformed = self._least_cost(by_known_case.sum(axis=-1))
        informed = self._least_cost(by_known_case).sum(axis=-1)
        gains = uninformed - informed
        return np.where(gains > ROUNDING_TOLERANCE * uninformed, gains, 0)


def _cost_terms(
    response: Response, inputs: Mapping[str, Floats]
) -> tuple[Floats, NDArray[np.bool_]]:
    """Evaluate the four cost terms of `ProductOptions`, and where each policy is feasible.

    The terms are [term, policy, replicate, known, unknown]. Where only policy n is feasible,
    policy n+1 falls back on its terms. Where neither is, the terms are 0.
    """
    # At a lot size of 1, the fixed costs are A and the stock costs are B/2.
    decisions = {"lot_size": 1.0, "installments": INSTALLMENT_ENDS[:, None, None, None]}
    costs = response.evaluate({**inputs, **decisions}, _DECIDED_COSTS)
    by_policy = []
    # With one installment, policy n makes one shipment and policy n+1 makes two.
    for shipments, policy in enumerate(POLICIES, start=1):
        setups, shipping = (costs[f"{name}_{policy}"][0] for name in FIXED_COSTS)
        stock_at_ends = 2 * np.sum([costs[f"{name}_{policy}"] for name in STOCK_COSTS], axis=0)
        by_policy.append([setups + shipping, shipping / shipments, *stock_at_ends])
    terms = np.array(by_policy).swapaxes(0, 1)
    is_feasible = ~np.isnan(terms[2])
    with_fallback = np.where(is_feasible, terms, terms[:, :1])
    return np.where(is_feasible[0], with_fallback, 0), is_feasible


def _sample_by_importance(
    draws: Floats, importance: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """Pick a few of an input's draws for each replicate, by importance sampling.

    Returns:
        The values and their weights, both as [replicate, known]. The weights undo the preference
        for important draws, so that weighted means are unbiased.
    """
    # A power of 2 near the root of an eighth of the draws.
    exponent = (draws.shape[1].bit_length() - 4) // 2
    count = max(2**exponent, _FEWEST_KNOWN_VALUES)
    order = np.argsort(draws, axis=None)
    ascending = draws.ravel()[order]
    levels = np.unique(ascending)
    if len(levels) <= count:  # so few values are all taken, each weighted by its frequency
        return np.tile(levels, (_REPLICATES, 1)), (draws[..., None] == levels).mean(axis=1)

    cuts = ascending[(_BIN_LEVELS * len(ascending)).astype(int)]
    # Searching from both sides gives a value that equals a cut a bin of its own.
    bins = np.searchsorted(cuts, ascending, "left") + np.searchsorted(cuts, ascending, "right")
    density = np.bincount(bins, importance[order])[bins] / np.bincount(bins)[bins]
    stratified = (np.arange(count) + generator.random((_REPLICATES, count))) / count
    cumulative = density.cumsum()
    picked = np.searchsorted(cumulative, stratified * cumulative[-1])
    return ascending[picked], density.mean() / density[picked]
