"""What Sobol' indices and Shapley effects share: a growing sample, and the verdict on it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import along_output, names, with_bounds
from sensitivity.analysis.sampling.infeasibility import infeasible_draws, unanswered
from sensitivity.analysis.sampling.probabilities import (
    CONFIDENCE,
    MOST_SAMPLES,
    correlate,
    probabilities,
)
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, describe, draw
from sensitivity.analysis.variance.estimators import Estimate, Estimator, UnansweredError
from sensitivity.analysis.variance.growing_sample import Sample
from sensitivity.analysis.variance.tails import UNRELIABLE, TailSearch, is_carried_by_few
from sensitivity.engine.parallel.threads import worker_count
from sensitivity.errors import InputError, check_count, warn
from sensitivity.formatting import format_number, listed
from sensitivity.values import POSITIVE, Floats, as_number

Table: TypeAlias = Mapping[str, Floats]  # for each index, its estimates and their two bounds
MakeEstimator: TypeAlias = Callable[[list[float]], Estimator]  # given each output's centre

_DEFAULT_TOLERANCE = 0.01
_PILOT, _MOST_IN_THE_TAILS = 64, 2048
_SHARE_SAMPLES = 2**14
_UNSETTLED = "not converged"
_PER_OUTPUT = {
    "verdict": "Verdict",
    "margin": "Widest distance from an estimate to its bound",
    "is_unreliable": "A few extreme runs carry most of the variance",
    "feasible_share": "Share of feasible draws",
    "mean": "Mean of the output",
    "variance": "Variance of the output",
}


@dataclass(frozen=True)
class VarianceShares:
    """One request to share out a variance.

    Attributes:
        title: What the method's results are called.
        long_names: The indices that are wanted.
        parameters: The inputs or groups that get one each.
        tolerance: If given, the sample grows until the bounds are this close.
    """

    title: str
    response: Response
    uncertainty: Uncertainty
    long_names: Mapping[str, str]
    parameters: list[str]
    seed: int
    tolerance: float | None
    correlations: Floats | None = None

    @cached_property
    def goal(self) -> float:
        if self.tolerance is None:
            return _DEFAULT_TOLERANCE
        return float(POSITIVE.check("tolerance", as_number("tolerance", self.tolerance)))

    def sampled(
        self, make_estimator: MakeEstimator, samples: int, max_samples: int, workers: int | None
    ) -> dict[str, xr.Dataset]:
        """Each output's result."""
        response, goal = self.response, self.goal
        max_samples = check_count("max_samples", max_samples, most=MOST_SAMPLES)
        threads = (
            1 if workers is None and not response.model.is_thread_safe else worker_count(workers)
        )
        centres, noises = self._pilot().T.tolist()
        tails = None
        if not response.model.is_smooth:
            count = min(samples // 2, _MOST_IN_THE_TAILS)
            tails = TailSearch(response, self.uncertainty, self.correlations, count, self.seed)
        sample = Sample(make_estimator(centres), self.seed, threads)
        while True:
            try:
                sample.grow_to(2 * sample.size or samples)
            except UnansweredError as error:
                raise self._infeasible(error.draws) from None
            results = {}
            for place, name in enumerate(response.outputs):
                estimate, centre, noise = sample.estimate(place), centres[place], noises[place]
                if not estimate.feasible_share:
                    raise self._infeasible()
                table = {
                    index: np.array([estimate.indices[index], *sample.bounds(place, index)])
                    for index in self.long_names
                }
                is_missing = bool(tails and tails.finds_more(name, centre, estimate.moments, noise))
                results[name] = self.judged(
                    table, estimate, sample.size, centre, noise, is_missing
                ).assign_attrs(samples=sample.size, evaluations=sample.evaluations)
            unsettled = [r.attrs for r in results.values() if r.attrs["verdict"] == _UNSETTLED]
            if not unsettled or self.tolerance is None or 2 * sample.size > max_samples:
                break

        margins = [each["margin"] for each in unsettled if not each["is_unreliable"]]
        if self.tolerance is not None and margins:
            warn(
                f"The {self.title} are within {format_number(max(margins), 3)} after {sample.size:,} "
                f"samples, not within the tolerance of {goal:g}. Raise max_samples or the "
                "tolerance."
            )
        return results

    def judged(
        self,
        table: Table,
        estimate: Estimate,
        samples: int,
        centre: float,
        noise: float,
        misses_tails: bool = False,
    ) -> xr.Dataset:
        """One output's indices, with the attributes of `_PER_OUTPUT`."""
        moments, feasible = estimate.moments, estimate.feasible_share * samples
        # A handful of feasible draws can agree by chance.
        is_flat = moments.variance <= noise**2 and feasible >= 16
        is_unreliable = misses_tails or (not is_flat and is_carried_by_few(moments, 2 * feasible))
        margin, result = np.nan if is_flat else _margin(table), self._labelled(table)
        verdict = "constant" if is_flat else "converged" if margin <= self.goal else _UNSETTLED
        return (result.where(False) if is_flat else result).assign_attrs(
            verdict=_UNSETTLED if is_unreliable else verdict,
            margin=margin,
            is_unreliable=int(is_unreliable),
            feasible_share=estimate.feasible_share,
            mean=centre + moments.mean,
            variance=0.0 if is_flat else moments.variance,
        )

    def joined(self, results: Mapping[str, xr.Dataset], output: object, **more: Any) -> xr.Dataset:
        """The result to return. A list of outputs gives it the dimension `output`."""
        if unreliable := [name for name, each in results.items() if each.attrs["is_unreliable"]]:
            warn(
                f"{UNRELIABLE.format(listed(unreliable))} Use many more samples, or analyse the "
                "output's logarithm, or whether it passes a threshold."
            )
        is_list = not isinstance(output, str | None)
        result = along_output(results, _PER_OUTPUT) if is_list else results[self.response.output]
        return result.assign_attrs(
            self.response.attributes(),
            inputs=describe(self.uncertainty),
            seed=self.seed,
            tolerance=self.goal,
            confidence=CONFIDENCE,
            **more,
        )

    def _draws(self, count: int) -> dict[str, Floats]:
        points = probabilities(len(self.uncertainty), count, np.random.default_rng(self.seed))
        if self.correlations is not None:
            points = correlate(points, self.correlations)
        return draw(self.uncertainty, points)

    def _pilot(self) -> Floats:
        """A typical value of each output, and then its noise."""
        for count in (_PILOT, _SHARE_SAMPLES):
            found = np.array(self.response.with_noises(self._draws(count)))
            if not np.isnan(found).all(axis=-1).any():
                return np.asarray(np.nanmedian(found, axis=-1))
        raise self._infeasible()

    def _infeasible(self, found: dict[str, Floats] | None = None) -> Exception:
        """Measure the share on a sample of its own, since the run stopped at its first failure."""
        draws = self._draws(_SHARE_SAMPLES)
        failed = unanswered(self.response.evaluate(draws))
        if failed.any() or found is None:
            found = {name: values[failed] for name, values in draws.items()}
        share = max(1, failed.sum()) / failed.size
        return infeasible_draws(self.response, self.uncertainty, found, share, self.seed)

    def _labelled(self, table: Table) -> xr.Dataset:
        dims = ("parameter", "other") if "S2" in table else ("parameter",)
        variables: dict[str, xr.Variable] = {}
        for index, rows in table.items():
            variables |= with_bounds(index, dims[: rows.ndim - 1], rows, self.long_names[index])
        return xr.Dataset(variables, {dim: names(dim, self.parameters) for dim in dims})


def check_samples(given: object) -> int:
    samples = check_count("samples", given, least=64, most=MOST_SAMPLES)
    if samples & (samples - 1):
        raise InputError(
            f"samples is {samples:,}, but must be a power of 2, which keeps Sobol' points "
            f"balanced. Use {1 << samples.bit_length():,}."
        )
    return samples


def _margin(table: Table) -> float:
    """The greatest distance from an estimate to a bound; infinite if a bound is unknown."""
    distances = [abs(rows[1:] - rows[0]) for rows in table.values()]
    if "S2" in table:
        distances[-1] = distances[-1][:, ~np.eye(len(distances[-1][0]), dtype=bool)]
    return float(np.nan_to_num(np.concatenate(distances, axis=None), nan=np.inf).max())
