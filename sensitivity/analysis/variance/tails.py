"""Detects heavy tails: a few extreme runs that carry the variance make its shares unreliable."""

import copy
from contextlib import suppress

import numpy as np
from scipy.special import expit, logit

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import correlate
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw_inputs
from sensitivity.analysis.variance.estimators import OutputMoments
from sensitivity.errors import InputError
from sensitivity.values import Floats

HEAVY_TAIL_WARNING = (
    "A few extreme runs carry most of the variance of {}, so the indices and their bounds are "
    "unreliable."
)

_HEAVY_KURTOSIS = 20  # a normal distribution has 3, and an exponential one 9
_FEWEST_CARRYING_RUNS = 100
_LARGEST_LOG_ODDS = 14  # the search of the tails reaches chances of one in a million
_NOISE_MARGIN = 1e3  # a value must pass the sample's extreme by this many times its noise
_MOST_MISSED_VARIANCE = 0.1  # as a share of the variance that the sample has found


def is_heavy_tailed(moments: OutputMoments, independent_runs: float) -> bool:
    """Whether too few of the runs carry the variance.

    With a kurtosis of k, about one run in every k carries it.
    """
    with np.errstate(all="ignore"):
        kurtosis = np.float64(moments.mean_fourth_power) / moments.mean_square / moments.mean_square
    return bool(kurtosis > max(_HEAVY_KURTOSIS, independent_runs / _FEWEST_CARRYING_RUNS))


class TailSearch:
    """Searches the inputs' far tails for events that are too rare for the sample to meet.

    It uses importance sampling: it draws the tails far too often, and weights them back.
    """

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        correlations: Floats | None,
        draw_count: int,
        seed: int,
    ) -> None:
        points, self._weights = _oversample_tails(len(uncertainty), draw_count, seed)
        if correlations is not None:
            points = correlate(points, correlations)
        # The user has not asked for these points, so a failure there must not end the analysis.
        lenient = copy.copy(response)
        lenient.model = response.model.with_tolerated_errors((Exception,), is_quiet=True)
        self._results: dict[str, Floats] = {}
        with suppress(InputError):
            self._results = lenient.evaluate(draw_inputs(uncertainty, points))

    def finds_missed_variance(
        self, output: str, moments: OutputMoments, centre: float, noise: float
    ) -> bool:
        """Whether values beyond any in the sample would add much to its variance."""
        if output not in self._results:
            return False
        with np.errstate(all="ignore"):
            distances = abs(self._results[output] - centre)
            # The sample keeps no extremes, but its sum of fourth powers bounds them.
            farthest_seen = np.float64(moments.evaluations * moments.mean_fourth_power) ** 0.25
            is_beyond = distances > farthest_seen + _NOISE_MARGIN * noise
            missed_variance = np.where(is_beyond, self._weights * distances**2, 0).mean()
        return bool(missed_variance > _MOST_MISSED_VARIANCE * moments.variance)


def _oversample_tails(input_count: int, draw_count: int, seed: int) -> tuple[Floats, Floats]:
    """Draw probabilities, as [input, draw], and give each draw's importance weight.

    Half of an input's draws are uniform. The others are uniform in log odds, which favours both
    of its ends.
    """
    generator = np.random.default_rng(seed)
    shape = input_count, draw_count
    tail_points = expit(generator.uniform(-_LARGEST_LOG_ODDS, _LARGEST_LOG_ODDS, shape))
    takes_tail_point = generator.random(shape) < 0.5
    points = np.where(takes_tail_point, tail_points, generator.random(shape))

    is_in_reach = abs(logit(points)) < _LARGEST_LOG_ODDS
    tail_density = is_in_reach / (2 * _LARGEST_LOG_ODDS * points * (1 - points))
    # The points have the density (1 + tail_density)/2, where they should have 1.
    return points, np.prod(2 / (1 + tail_density), axis=0)
