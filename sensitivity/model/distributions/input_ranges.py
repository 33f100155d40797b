"""The rules for the range of an uncertain input, which analyses and study files share.

They say what a pair, a list or a `range` means, and whether a distribution draws only valid values.
Percentages such as "20%" need a base case, so `model/percent_ranges.py` reads those.
"""

import math
from typing import Any

import numpy as np

from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_list, format_percent
from sensitivity.model.distributions.base import MOST_INVALID_PROBABILITY, Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Constant, Empirical, Normal, Uniform
from sensitivity.model.distributions.truncated import Truncated
from sensitivity.values import LARGEST, SMALLEST, ValidRange

# Each of these inputs must not exceed the next.
ORDERED_DEFECT_FIELDS = ("defect_low", "defect_mode", "defect_high")

_OPEN_END_GAP = 1e-9  # between a share's open end, 1, and its greatest valid value
_NOTICEABLE_CUT = 1e-3  # a share of a normal distribution's probability


def is_sequence(given: object) -> bool:
    """Whether numbers are given one by one, either as two ends or as a list of choices."""
    return isinstance(given, tuple | list | np.ndarray)


def is_pair(given: Any) -> bool:
    """Whether a sequence gives the ends of a range. Two numbers are never read as choices."""
    return is_sequence(given) and len(given) == 2


def is_flat_sequence(given: Any) -> bool:
    """Whether this is a sequence with no further sequence in it."""
    if isinstance(given, np.ndarray):
        return given.ndim == 1
    return is_sequence(given) and all(map(_is_single, given))


def _is_single(item: object) -> bool:
    return not isinstance(item, list | tuple | range) and not getattr(item, "ndim", 0)


def is_range_with_gaps(given: object) -> bool:
    """Whether this is a `range` that skips numbers, so that its ends do not describe it."""
    return isinstance(given, range) and abs(given.step) > 1


def ends_of_range(numbers: range) -> list[int]:
    """The least and the greatest number of a `range`, which may count downwards."""
    return sorted([numbers[0], numbers[-1]])


def read_pair(name: str, given: object, valid: ValidRange) -> tuple[float, float]:
    """Read two valid numbers, the lower one first."""
    ends = valid.check(name, given)
    if ends.shape != (2,) or ends[0] > ends[1]:
        raise InputError(
            f"The range of {name} is {given!r:.60}, but must be two numbers, the lower first."
        )
    return float(ends[0]), float(ends[1])


def uniform_between(low: float, high: float, valid: ValidRange) -> Uniform | range:
    """What two ends stand for. An input that counts takes every whole number between them."""
    if valid.whole:
        return range(int(low), int(high) + 1)
    return Uniform(low, high)


def check_stated_range(
    name: str, distribution: Distribution, valid: ValidRange
) -> Distribution | range:
    """Check the ends that a study file states, and return the range as an analysis takes it.

    Ends of 0 and +∞ are not judged here. `check_draws` does that once an analysis runs.
    """
    ends = np.array(distribution.support)
    if isinstance(distribution, Normal | Truncated):
        # These distributions never draw an end that is 0 or infinite.
        ends = np.where(ends == -np.inf, distribution.ppf(MOST_INVALID_PROBABILITY), ends)
        ends = ends[(ends != 0) & (ends != np.inf)]
    valid.check(f"An end of the range of {name}", ends)

    if isinstance(distribution, Uniform):
        return uniform_between(distribution.low, distribution.high, valid)
    if valid.whole:
        raise InputError(f"{name} moves in whole steps. Give its least and most, as in [2, 5].")
    return distribution


def check_draws(name: str, distribution: Distribution, valid: ValidRange) -> None:
    """Refuse a distribution that can draw a value that is not valid for the input."""
    low, high = distribution.support
    if isinstance(distribution, Empirical):
        values = distribution.scale * np.array(distribution.rates)
        if distribution.weights is not None:
            values = values[np.array(distribution.weights) > 0]
        valid.check(name, values)
    elif isinstance(distribution, Constant) or low == high:
        valid.check(name, low)
    elif valid.whole:
        raise InputError(
            f"{name} has a continuous law, but must be a whole number. "
            "Give it a range, such as range(1, 6)."
        )
    elif not _has_valid_support(distribution, valid):
        raise InputError(
            f"The law of {name} can draw values from {low:g} to {high:g}, but {name} must be "
            f"{valid.words}. Truncate it: give it a low and a high, or wrap a SciPy law in "
            "sa.Truncated(law, low, high)."
        )


def cut_negligible_tails(distribution: Distribution, valid: ValidRange) -> Distribution | None:
    """Truncate a distribution at two far quantiles, if only the tails beyond them are invalid.

    Returns None if the distribution needs no cut, or if such a cut would not make it valid.
    """
    if valid.whole or not isinstance(distribution, Normal | Truncated):
        return None
    if _has_valid_support(distribution, valid):
        return None
    low, high = distribution.ppf(
        np.array([MOST_INVALID_PROBABILITY, 1 - MOST_INVALID_PROBABILITY])
    ).tolist()
    if valid.excludes(np.array([low, high])).any():
        return None
    return distribution.replace(low=low, high=high)


def _has_valid_support(distribution: Distribution, valid: ValidRange) -> bool:
    """Whether a continuous distribution stays within the valid range.

    It never draws its own ends, so they may touch an open limit: 0, 1 or an infinity.
    """
    open_lower_limits = {SMALLEST: 0, -LARGEST: -math.inf}
    lower_limit = open_lower_limits.get(valid.low, valid.low)
    upper_limit = math.inf if valid.high == LARGEST else round(valid.high + _OPEN_END_GAP)
    low, high = distribution.support
    return lower_limit <= low and high <= upper_limit


def warn_of_default_cut(name: str, distribution: Normal) -> None:
    """Warn if the default cut at 0, which can surprise, removes much of a normal distribution."""
    share_below_zero = math.erfc(distribution.mean / distribution.std / math.sqrt(2)) / 2
    has_default_ends = not distribution.states_low and distribution.high == math.inf
    if has_default_ends and share_below_zero > _NOTICEABLE_CUT:
        warn(
            f"The normal law of {name} is cut at 0, which removes "
            f"{format_percent(share_below_zero)} of it and raises its mean. State low and high to "
            "confirm that, or to move the cut."
        )


def check_defect_field(name: str, distribution: Distribution, article: str = "the") -> None:
    """Refuse an input such as `defect_mode` if the defect distribution has no such field."""
    field = name.removeprefix(DEFECT_PREFIX)
    if name in DEFECT_FIELDS and field not in distribution.numeric_fields:
        raise InputError(
            f"{name} does not apply to {article} {distribution.kind} defect rate. "
            f"Use {list_defect_fields(distribution)}."
        )


def list_defect_fields(distribution: Distribution) -> str:
    """The inputs that vary a defect distribution, as in "defect_low or defect_high"."""
    return format_list((DEFECT_PREFIX + field for field in distribution.numeric_fields), "or")
