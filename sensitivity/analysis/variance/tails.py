"""Whether a few extreme runs carry an output's variance, so that its shares cannot be trusted."""

import copy
from contextlib import suppress

import numpy as np
from scipy.special import expit, logit

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import correlate
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw
from sensitivity.analysis.variance.estimators import OutputMoments
from sensitivity.errors import InputError
from sensitivity.values import Floats

UNRELIABLE = (
    "A few extreme runs carry most of the variance of {}, so the indices and their bounds are "
    "unreliable."
)

_HEAVY_KURTOSIS = 20  # a normal law has 3, and an exponential one 9
_FEWEST_CARRIERS = 100
_LOG_ODDS = 14  # the search of the tails reaches chances of one in a million
_MISSED_SHARE = 0.1


def is_carried_by_few(moments: OutputMoments, runs: float) -> bool:
    """Of these independent runs, about one in every `kurtosis` carries the variance."""
    with np.errstate(all="ignore"):
        kurtosis = np.float64(moments.fourth_power) / moments.square / moments.square
    return bool(kurtosis > max(_HEAVY_KURTOSIS, runs / _FEWEST_CARRIERS))


class TailSearch:
    """Importance sampling of the inputs' far tails, for events too rare for the sample to meet."""

    def __init__(
        self,
        response: Response,
        uncertainty: Uncertainty,
        correlations: Floats | None,
        count: int,
        seed: int,
    ) -> None:
        generator = np.random.default_rng(seed)
        shape = len(uncertainty), count
        # Half of each input's draws are even in log odds, which favours both its ends.
        far = expit(generator.uniform(-_LOG_ODDS, _LOG_ODDS, shape))
        points = np.where(generator.random(shape) < 0.5, far, generator.random(shape))
        far_density = (abs(logit(points)) < _LOG_ODDS) / (2 * _LOG_ODDS * points * (1 - points))
        self._weights = np.prod(2 / (1 + far_density), axis=0)
        if correlations is not None:
            points = correlate(points, correlations)
        # The user has not asked for these points, so a failure there must not end the analysis.
        lenient = copy.copy(response)
        lenient.model = response.model.tolerating((Exception,), is_quiet=True)
        self._outputs: dict[str, Floats] = {}
        with suppress(InputError):
            self._outputs = lenient.evaluate(draw(uncertainty, points))

    def finds_more(self, output: str, centre: float, moments: OutputMoments, noise: float) -> bool:
        """Whether values beyond any in the sample would add much to its variance."""
        if output not in self._outputs:
            return False
        with np.errstate(all="ignore"):
            distances = abs(self._outputs[output] - centre)
            farthest_seen = np.float64(moments.size * moments.fourth_power) ** 0.25  # at most
            is_beyond = distances > farthest_seen + 1e3 * noise
            missed = np.where(is_beyond, self._weights * distances**2, 0).mean()
        return bool(missed > _MISSED_SHARE * moments.variance)
