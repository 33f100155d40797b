"""Any continuous SciPy distribution, truncated to an interval."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.errors import InputError, RunError
from sensitivity.formatting import format_number
from sensitivity.model.distributions.base import Distribution, point_moments
from sensitivity.model.distributions.families import TRUNCATION_BOUND
from sensitivity.model.distributions.quadrature import Indices, integrate_over_probability
from sensitivity.values import Floats

_BATCH_INTERVALS = 256  # integrated at once, which bounds the memory
_LISTED_PROBABILITIES = np.arange(1, 32) / 32  # whose quantiles describe a custom distribution

# SciPy has two interfaces. This maps the methods of its classic, frozen distributions to those of
# its newer random variables.
_METHOD_NAMES = {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf", "support": "support"}


def is_scipy_distribution(given: object) -> bool:
    """Whether this is a `scipy.stats` distribution: frozen, ready-made, or a random variable."""
    is_classic = all(hasattr(given, method) for method in _METHOD_NAMES)
    return is_classic or all(hasattr(given, method) for method in _METHOD_NAMES.values())


def with_frozen_methods(distribution: Any) -> Any:
    """Give a SciPy random variable the methods of a frozen distribution. Others stay as they are.

    The result has `pmf` if it is discrete, and `pdf` if it is continuous.
    """
    if not hasattr(distribution, "icdf"):
        return distribution
    if isinstance(distribution, type) or np.ndim(distribution.median()):
        raise InputError(
            f"The SciPy law {distribution!s:.60} needs one value for each of its parameters, "
            "as in scipy.stats.Normal(mu=0.1, sigma=0.05)."
        )
    return _RandomVariable(distribution)


class _RandomVariable:
    """Adapts one of SciPy's random variables to the interface of a frozen distribution."""

    def __init__(self, variable: Any) -> None:
        for classic, newer in _METHOD_NAMES.items():
            setattr(self, classic, getattr(variable, newer))
        # SciPy has no public test for discreteness, and `pmf` fails on a transformed variable.
        median = variable.median()
        is_discrete = np.isinf(variable.pdf(median)) and variable.pmf(median) > 0
        if is_discrete:
            self.pmf = variable.pmf
            # In SciPy 1.17, iccdf fails for a discrete distribution that has no formula for it.
            self.isf = lambda probability: variable.icdf(1 - probability)
        else:
            self.pdf = variable.pdf


class _Truncation(NamedTuple):
    """Intervals, with the untruncated distribution's probability below, within and above each."""

    low: Floats
    high: Floats
    below: Floats
    within: Floats
    above: Floats


@dataclass(frozen=True)
class Truncated(Distribution):
    """A continuous `scipy.stats` distribution `law`, restricted to values from `low` to `high`.

    A bound that lies beyond the distribution's own support is moved to the end of that support.
    """

    law: Any
    low: float = 0.0
    high: float = math.inf

    kind = "scipy"
    numeric_fields: ClassVar = {"low": TRUNCATION_BOUND, "high": TRUNCATION_BOUND}

    def __post_init__(self) -> None:
        type_name = type(self.law).__name__
        object.__setattr__(self, "law", with_frozen_methods(self.law))
        if not (is_scipy_distribution(self.law) and hasattr(self.law, "pdf")):
            raise InputError(
                f"A {type_name} is not a continuous SciPy law. Pass one such as "
                "scipy.stats.lognorm(0.5, scale=0.05), or list discrete values in sa.Empirical."
            )
        super().__post_init__()
        try:
            least, greatest = (float(end) for end in self.law.support())
        except TypeError:
            least = greatest = math.nan
        if math.isnan(least):
            raise InputError(
                "The SciPy law's parameters are missing or not valid. Give it one value for "
                "each, as in scipy.stats.lognorm(0.5, scale=0.05)."
            )
        self._truncate(np.asarray(self.low), np.asarray(self.high))  # refuses an empty interval
        object.__setattr__(self, "low", max(self.low, least))
        object.__setattr__(self, "high", min(self.high, greatest))

    def ppf(self, probability: ArrayLike) -> Floats:
        return self._quantiles(np.asarray(probability, np.float64), self._truncation)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as a study file writes it.

        One that SciPy does not know by name is called "custom", and lists some of its quantiles.
        """
        import scipy.stats

        entries = super().to_dict()
        family = vars(self.law).get("dist", self.law)  # only a frozen distribution has `dist`
        namesake = vars(scipy.stats).get(getattr(family, "name", ""))
        if family is self.law or type(namesake) is not type(family):
            quantiles = self.ppf(_LISTED_PROBABILITIES).tolist()
            return entries | {"name": "custom", "quantiles": quantiles}

        shape_names = (family.shapes or "").replace(",", " ").split()
        names = [*shape_names, "loc", "scale"]
        given = dict(zip(names, self.law.args, strict=False)) | self.law.kwds
        arguments = {name: float(given[name]) for name in names if name in given}
        return entries | {"name": family.name, "arguments": arguments}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Truncated) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.support)

    def __str__(self) -> str:
        name = self.to_dict()["name"]
        return f"{name} (from {format_number(self.low)} to {format_number(self.high)})"

    @cached_property
    def _truncation(self) -> _Truncation:
        return self._truncate(np.asarray(self.low), np.asarray(self.high))

    def _truncate(self, low: Floats, high: Floats) -> _Truncation:
        """Split the probability at the bounds, and refuse an interval that is left with none."""
        below = self.law.cdf(low)
        above = self.law.sf(high)
        # Subtract within the smaller tail, where probabilities keep their digits.
        within = np.where(below < above, self.law.cdf(high) - below, self.law.sf(low) - above)

        # Equal bounds have no probability either, but within the support they make a constant.
        least, greatest = self.law.support()
        needs_probability = (low < high) | (low < least) | (high > greatest)
        is_empty = needs_probability & ~(within > 0)
        if is_empty.any():
            start = np.broadcast_to(low, is_empty.shape)[is_empty].flat[0]
            end = np.broadcast_to(high, is_empty.shape)[is_empty].flat[0]
            raise InputError(
                f"The SciPy law has no probability from {start:g} to {end:g}. "
                "Change the bounds, or the law's location and scale."
            )
        return _Truncation(low, high, below, within, above)

    def _quantiles(self, probability: Floats, truncation: _Truncation) -> Floats:
        low, high, below, within, above = truncation
        lower_tail, upper_tail = np.broadcast_arrays(
            below + probability * within, above + (1 - probability) * within
        )
        # Invert the smaller tail, where probabilities keep their digits.
        is_lower = lower_tail <= upper_tail
        quantiles = np.empty(lower_tail.shape)
        quantiles[is_lower] = self.law.ppf(lower_tail[is_lower])
        quantiles[~is_lower] = self.law.isf(upper_tail[~is_lower])
        return np.clip(quantiles, low, high)

    def _worst_rate(self, fields: Any) -> Floats:
        return np.asarray(np.minimum(fields["high"], self.law.support()[1]))

    def _moments(self, low: Floats, high: Floats) -> Floats:
        low, high = np.broadcast_arrays(low, high)
        truncation = self._truncate(low, high)
        intervals = np.array(truncation).reshape(len(truncation), -1)
        batches = np.array_split(intervals, 1 + low.size // _BATCH_INTERVALS, axis=1)
        moments = np.concatenate([self._batch_moments(batch) for batch in batches], axis=1)
        if not np.isfinite(moments).all():
            raise RunError(
                f"SciPy gives no quantiles for the defect law {self}. "
                "Draw a large sample from it and pass that to sa.Empirical."
            )
        return moments.reshape(3, *low.shape)

    def _batch_moments(self, intervals: Floats) -> Floats:
        """The moments as [moment, interval], from [field of `_Truncation`, interval].

        The integrals run over probability rather than over x, so no spike of density is missed.
        """

        def integrands(probabilities: Floats, panel_intervals: Indices) -> Floats:
            truncation = _Truncation(*intervals[:, panel_intervals, None])
            return point_moments(self._quantiles(probabilities, truncation))

        return integrate_over_probability(integrands, intervals.shape[1])
