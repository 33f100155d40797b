"""Runs an estimator of Sobol' indices or Shapley effects, and judges whether it has converged."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import join_along_output, text_variable, variables_with_bounds
from sensitivity.analysis.sampling.infeasibility import has_missing_output, infeasible_draws_error
from sensitivity.analysis.sampling.probabilities import (
    CONFIDENCE,
    MOST_SAMPLES,
    correlate,
    sobol_probabilities,
)
from sensitivity.analysis.sampling.uncertain_inputs import (
    Uncertainty,
    draw_inputs,
    uncertainty_to_json,
)
from sensitivity.analysis.variance.estimators import (
    Estimator,
    MissingOutputError,
    VarianceEstimate,
)
from sensitivity.analysis.variance.growing_sample import GrowingSample
from sensitivity.analysis.variance.tails import HEAVY_TAIL_WARNING, TailSearch, is_heavy_tailed
from sensitivity.engine.parallel.threads import worker_count
from sensitivity.errors import InfeasibleError, InputError, check_count, warn
from sensitivity.formatting import format_list, format_number
from sensitivity.values import POSITIVE, Floats, as_number

# For the name of each index, three rows: its estimates, their lower bounds and their upper bounds.
BoundedIndices: TypeAlias = Mapping[str, Floats]
# Makes an estimator, given the centre of each output.
EstimatorFactory: TypeAlias = Callable[[list[float]], Estimator]

_DEFAULT_TOLERANCE = 0.01
_PILOT_DRAWS = 64
_FEASIBILITY_DRAWS = 2**14  # enough to measure the share of draws that is infeasible
_MOST_TAIL_DRAWS = 2048
_FEWEST_TO_CALL_CONSTANT = 16  # a handful of feasible draws can agree by chance
_NOT_CONVERGED = "not converged"
# The attributes that differ between outputs, with their long names.
_OUTPUT_ATTRIBUTES = {
    "verdict": "Verdict",
    "margin": "Widest distance from an estimate to its bound",
    "is_unreliable": "A few extreme runs carry most of the variance",
    "feasible_share": "Share of feasible draws",
    "mean": "Mean of the output",
    "variance": "Variance of the output",
}


class TypicalValue(NamedTuple):
    """A typical value of an output, and the size of its rounding error."""

    centre: float
    noise: float


@dataclass(frozen=True)
class VarianceShares:
    """One request to share out the variance of some outputs among the inputs.

    Attributes:
        title: What messages call the method's results.
        long_names: The indices that are wanted, with the long name of each.
        parameters: The inputs or groups of inputs that get indices.
        tolerance: If given, the sample grows until the bounds are this close to the estimates.
        correlations: The inputs' rank correlations, or None if they are independent.
    """

    title: str
    response: Response
    uncertainty: Uncertainty
    long_names: Mapping[str, str]
    parameters: list[str]
    seed: int
    tolerance: float | None
    correlations: Floats | None = None

    def estimate(
        self, make_estimator: EstimatorFactory, samples: int, max_samples: int, workers: int | None
    ) -> dict[str, xr.Dataset]:
        """Estimate each output's indices. With a tolerance, double the sample until it is met."""
        allowed_margin = self._allowed_margin
        max_samples = check_count("max_samples", max_samples, most=MOST_SAMPLES)
        threads = self._thread_count(workers)
        typical_values = self._run_pilot()
        tail_search = self._search_tails(samples)
        estimator = make_estimator([typical.centre for typical in typical_values])
        sample = GrowingSample(estimator, self.seed, threads)

        size = samples
        while True:
            try:
                sample.grow_to(size)
            except MissingOutputError as error:
                raise self._infeasible_error(error.draws) from None
            results = self._judge_sample(sample, typical_values, tail_search)
            unconverged = [
                result for result in results.values() if result.attrs["verdict"] == _NOT_CONVERGED
            ]
            if not unconverged or self.tolerance is None:
                return results
            if 2 * size > max_samples:
                break
            size *= 2

        # Unreliable indices get a warning of their own, from `combine`.
        margins = [
            result.attrs["margin"] for result in unconverged if not result.attrs["is_unreliable"]
        ]
        if margins:
            warn(
                f"The {self.title} are within {format_number(max(margins), 3)} after {size:,} "
                f"samples, not within the tolerance of {allowed_margin:g}. Raise max_samples or "
                "the tolerance."
            )
        return results

    def judge(
        self,
        indices: BoundedIndices,
        estimate: VarianceEstimate,
        samples: int,
        typical: TypicalValue,
        *,
        misses_tails: bool = False,
    ) -> xr.Dataset:
        """Label one output's indices, and add the verdict and the other `_OUTPUT_ATTRIBUTES`."""
        moments = estimate.moments
        feasible_samples = estimate.feasible_share * samples
        is_constant = (
            moments.variance <= typical.noise**2 and feasible_samples >= _FEWEST_TO_CALL_CONSTANT
        )
        result = self._label(indices)
        if is_constant:
            result = result.where(False)  # there is no variance to share, so every index is NaN
            margin = np.nan
            verdict = "constant"
            is_unreliable = misses_tails
        else:
            margin = _widest_margin(indices)
            verdict = "converged" if margin <= self._allowed_margin else _NOT_CONVERGED
            # Each sample holds two independent points.
            is_unreliable = misses_tails or is_heavy_tailed(moments, 2 * feasible_samples)
        return result.assign_attrs(
            verdict=_NOT_CONVERGED if is_unreliable else verdict,
            margin=margin,
            is_unreliable=int(is_unreliable),
            feasible_share=estimate.feasible_share,
            mean=typical.centre + moments.mean,
            variance=0.0 if is_constant else moments.variance,
        )

    def combine(
        self, results: Mapping[str, xr.Dataset], requested_output: object, **attributes: Any
    ) -> xr.Dataset:
        """Build the final result. If a list of outputs was requested, it lies along `output`."""
        unreliable = [name for name, result in results.items() if result.attrs["is_unreliable"]]
        if unreliable:
            warn(
                f"{HEAVY_TAIL_WARNING.format(format_list(unreliable))} Use many more samples, or "
                "analyse the output's logarithm, or whether it passes a threshold."
            )
        if isinstance(requested_output, str | None):
            combined = results[self.response.output]
        else:
            combined = join_along_output(results, _OUTPUT_ATTRIBUTES)
        return combined.assign_attrs(
            self.response.attributes(),
            inputs=uncertainty_to_json(self.uncertainty),
            seed=self.seed,
            tolerance=self._allowed_margin,
            confidence=CONFIDENCE,
            **attributes,
        )

    @cached_property
    def _allowed_margin(self) -> float:
        """The tolerance by which the verdict is given, whether or not the user has stated one."""
        if self.tolerance is None:
            return _DEFAULT_TOLERANCE
        return float(POSITIVE.check("tolerance", as_number("tolerance", self.tolerance)))

    def _thread_count(self, workers: int | None) -> int:
        if workers is None and not self.response.model.is_thread_safe:
            return 1
        return worker_count(workers)

    def _draw(self, count: int) -> dict[str, Floats]:
        """Draw the inputs, apart from the growing sample."""
        points = sobol_probabilities(len(self.uncertainty), count, np.random.default_rng(self.seed))
        if self.correlations is not None:
            points = correlate(points, self.correlations)
        return draw_inputs(self.uncertainty, points)

    def _run_pilot(self) -> list[TypicalValue]:
        """Find each output's median and noise in a small sample, or failing that a larger one."""
        for count in (_PILOT_DRAWS, _FEASIBILITY_DRAWS):
            # [output, value or noise, draw]
            pilot = np.array(self.response.evaluate_each_with_noise(self._draw(count)))
            is_never_feasible = np.isnan(pilot).all(axis=-1)
            if not is_never_feasible.any():
                medians = np.nanmedian(pilot, axis=-1).tolist()
                return [TypicalValue(centre, noise) for centre, noise in medians]
        raise self._infeasible_error()

    def _search_tails(self, samples: int) -> TailSearch | None:
        """Search the inputs' tails, unless the model is known to have no poles there."""
        if self.response.model.is_smooth:
            return None
        draw_count = min(samples // 2, _MOST_TAIL_DRAWS)
        return TailSearch(self.response, self.uncertainty, self.correlations, draw_count, self.seed)

    def _judge_sample(
        self,
        sample: GrowingSample,
        typical_values: list[TypicalValue],
        tail_search: TailSearch | None,
    ) -> dict[str, xr.Dataset]:
        """Each output's result, from the sample at its present size."""
        results = {}
        for output_number, output in enumerate(self.response.outputs):
            estimate = sample.estimate(output_number)
            if not estimate.feasible_share:
                raise self._infeasible_error()
            indices = {
                index: np.array([estimate.indices[index], *sample.bounds(output_number, index)])
                for index in self.long_names
            }
            typical = typical_values[output_number]
            misses_tails = tail_search is not None and tail_search.finds_missed_variance(
                output, estimate.moments, typical.centre, typical.noise
            )
            result = self.judge(indices, estimate, sample.size, typical, misses_tails=misses_tails)
            results[output] = result.assign_attrs(
                samples=sample.size, evaluations=sample.evaluations
            )
        return results

    def _infeasible_error(self, infeasible: dict[str, Floats] | None = None) -> InfeasibleError:
        """The error that names the infeasible share of the draws, and the inputs responsible.

        The share is measured on a separate sample, since the estimator stops at its first failure.
        If that sample has no failure, the `infeasible` draws that the estimator met stand in.
        """
        draws = self._draw(_FEASIBILITY_DRAWS)
        is_infeasible = has_missing_output(self.response.evaluate(draws))
        if is_infeasible.any() or infeasible is None:
            infeasible = {name: values[is_infeasible] for name, values in draws.items()}
        share = max(1, is_infeasible.sum()) / is_infeasible.size
        return infeasible_draws_error(self.response, self.uncertainty, infeasible, share, self.seed)

    def _label(self, indices: BoundedIndices) -> xr.Dataset:
        dims = ("parameter", "other") if "S2" in indices else ("parameter",)
        variables: dict[str, xr.Variable] = {}
        for index, rows in indices.items():
            variables |= variables_with_bounds(
                index, dims[: rows.ndim - 1], rows, self.long_names[index]
            )
        return xr.Dataset(variables, {dim: text_variable(dim, self.parameters) for dim in dims})


def check_samples(given: object) -> int:
    """Return `given` as a number of samples, if it is a power of 2 that is large enough."""
    samples = check_count("samples", given, least=64, most=MOST_SAMPLES)
    if samples.bit_count() != 1:
        raise InputError(
            f"samples is {samples:,}, but must be a power of 2, which keeps Sobol' points "
            f"balanced. Use {1 << samples.bit_length():,}."
        )
    return samples


def _widest_margin(indices: BoundedIndices) -> float:
    """The greatest distance from an estimate to a bound. It is infinite if a bound is unknown."""
    margins = []
    for index, rows in indices.items():
        distances = abs(rows[1:] - rows[0])
        if index == "S2":  # an input has no second-order index with itself
            is_diagonal = np.eye(distances.shape[-1], dtype=bool)
            distances = distances[:, ~is_diagonal]
        margins.append(distances)
    return float(np.nan_to_num(np.concatenate(margins, axis=None), nan=np.inf).max())
