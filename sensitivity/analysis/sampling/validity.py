"""Whether a law draws only valid values of an input, and what to do about its tails."""

import math

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.formatting import percent
from sensitivity.model.distributions.base import INVALID_TAIL, Distribution
from sensitivity.model.distributions.families import Constant, Empirical, Normal
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.values import LARGEST, SMALLEST, Range

_ROUNDING = 1e-9  # the gap between a share's open end, 1, and its greatest valid value


def without_negligible_tails(law: Distribution, valid: Range) -> Distribution | None:
    """The law between two far quantiles, if only its tails beyond those are not valid."""
    if valid.whole or not isinstance(law, Normal | Truncated) or _fits(law, valid):
        return None
    low, high = law.ppf(np.array([INVALID_TAIL, 1 - INVALID_TAIL])).tolist()
    if valid.excludes(np.array([low, high])).any():
        return None
    return law.replace(low=low, high=high)


def _fits(law: Distribution, valid: Range) -> bool:
    """A continuous law never draws its own ends, so they may touch an open limit."""
    least = {SMALLEST: 0, -LARGEST: -math.inf}.get(valid.low, valid.low)
    most = math.inf if valid.high == LARGEST else round(valid.high + _ROUNDING)
    return least <= law.support[0] and law.support[1] <= most


def warn_of_default_cut(name: str, law: Normal) -> None:
    """An input that cannot be negative cuts the law at 0, which can surprise."""
    cut = math.erfc(law.mean / law.std / math.sqrt(2)) / 2
    if not law.states_low and law.high == math.inf and cut > 1e-3:
        warn(
            f"The normal law of {name} is cut at 0, which removes {percent(cut)} of it and raises "
            "its mean. State low and high to confirm that, or to move the cut."
        )


def check_draws(name: str, law: Distribution, valid: Range) -> None:
    low, high = law.support
    if isinstance(law, Empirical):
        possible = np.ones(len(law.rates)) if law.weights is None else np.array(law.weights)
        valid.check(name, law.scale * np.array(law.rates)[possible > 0])
    elif isinstance(law, Constant) or low == high:
        valid.check(name, low)
    elif valid.whole:
        raise InputError(
            f"{name} has a continuous law, but must be a whole number. "
            "Give it a range, such as range(1, 6)."
        )
    elif not _fits(law, valid):
        raise InputError(
            f"The law of {name} can draw values from {low:g} to {high:g}, but {name} must be "
            f"{valid.words}. Truncate it: give it a low and a high, or wrap a SciPy law in "
            "sa.Truncated(law, low, high)."
        )
