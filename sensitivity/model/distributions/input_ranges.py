"""Whether a law draws only valid values of an input, and what to do about its tails."""

import math

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_percent
from sensitivity.model.distributions.base import INVALID_TAIL, Distribution
from sensitivity.model.distributions.families import Constant, Empirical, Normal
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.values import LARGEST, SMALLEST, ValidRange

_ROUNDING = 1e-9  # the gap between a share's open end, 1, and its greatest valid value


def without_negligible_tails(distribution: Distribution, valid: ValidRange) -> Distribution | None:
    """The law between two far quantiles, if only its tails beyond those are not valid."""
    if (
        valid.whole
        or not isinstance(distribution, Normal | Truncated)
        or _fits(distribution, valid)
    ):
        return None
    low, high = distribution.ppf(np.array([INVALID_TAIL, 1 - INVALID_TAIL])).tolist()
    if valid.excludes(np.array([low, high])).any():
        return None
    return distribution.replace(low=low, high=high)


def _fits(distribution: Distribution, valid: ValidRange) -> bool:
    """A continuous law never draws its own ends, so they may touch an open limit."""
    least = {SMALLEST: 0, -LARGEST: -math.inf}.get(valid.low, valid.low)
    most = math.inf if valid.high == LARGEST else round(valid.high + _ROUNDING)
    return least <= distribution.support[0] and distribution.support[1] <= most


def warn_of_default_cut(name: str, distribution: Normal) -> None:
    """An input that cannot be negative cuts the law at 0, which can surprise."""
    cut = math.erfc(distribution.mean / distribution.std / math.sqrt(2)) / 2
    if not distribution.states_low and distribution.high == math.inf and cut > 1e-3:
        warn(
            f"The normal law of {name} is cut at 0, which removes {format_percent(cut)} of it and raises "
            "its mean. State low and high to confirm that, or to move the cut."
        )


def check_draws(name: str, distribution: Distribution, valid: ValidRange) -> None:
    low, high = distribution.support
    if isinstance(distribution, Empirical):
        possible = (
            np.ones(len(distribution.rates))
            if distribution.weights is None
            else np.array(distribution.weights)
        )
        valid.check(name, distribution.scale * np.array(distribution.rates)[possible > 0])
    elif isinstance(distribution, Constant) or low == high:
        valid.check(name, low)
    elif valid.whole:
        raise InputError(
            f"{name} has a continuous law, but must be a whole number. "
            "Give it a range, such as range(1, 6)."
        )
    elif not _fits(distribution, valid):
        raise InputError(
            f"The law of {name} can draw values from {low:g} to {high:g}, but {name} must be "
            f"{valid.words}. Truncate it: give it a low and a high, or wrap a SciPy law in "
            "sa.Truncated(law, low, high)."
        )
