"""The built-in families of distributions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from epq_kernels.moments import beta_moments, normal_moments, uniform_moments
from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_count, format_number
from sensitivity.model.alignment import have_different_indexes
from sensitivity.model.distributions.base import Distribution, point_moments
from sensitivity.values import FINITE, NOT_NEGATIVE, POSITIVE, Floats, ValidRange

TRUNCATION_BOUND = ValidRange(-math.inf, math.inf, "a number")

# Marks a field that must be given. A dataclass allows no field without a default after `low`,
# which has one, so `Distribution.__post_init__` reports the missing value instead.
_REQUIRED: Any = None
_BATCH_VALUES = 2**20  # scaled rates that are held at once, which bounds the memory


@dataclass(frozen=True)
class Constant(Distribution):
    """A distribution that always gives `rate`."""

    rate: float = _REQUIRED

    kind = "constant"
    numeric_fields: ClassVar = {"rate": FINITE}

    @property
    def support(self) -> tuple[float, float]:
        return self.rate, self.rate

    def ppf(self, probability: ArrayLike) -> Floats:
        return np.full(np.shape(probability), self.rate)

    def _worst_rate(self, fields: Mapping[str, Floats]) -> Floats:
        return fields["rate"]

    def _moments(self, rate: Floats) -> Floats:
        return point_moments(rate)


@dataclass(frozen=True)
class Uniform(Distribution):
    """A distribution in which every value from `low` to `high` is equally likely."""

    low: float = 0.0
    high: float = _REQUIRED

    kind = "uniform"
    numeric_fields: ClassVar = {"low": FINITE, "high": FINITE}

    def ppf(self, probability: ArrayLike) -> Floats:
        quantiles: Floats = self.low + (self.high - self.low) * np.asarray(probability)
        return np.minimum(quantiles, self.high)

    def _moments(self, low: Floats, high: Floats) -> Floats:
        return uniform_moments(low, high)


@dataclass(frozen=True)
class Triangular(Distribution):
    """A distribution whose density rises from `low` to `mode` and falls to `high`."""

    low: float = 0.0
    mode: float = _REQUIRED
    high: float = _REQUIRED

    kind = "triangular"
    numeric_fields: ClassVar = {"low": FINITE, "mode": FINITE, "high": FINITE}

    def ppf(self, probability: ArrayLike) -> Floats:
        probability = np.asarray(probability)
        width = self.high - self.low
        rising = self.low + np.sqrt(probability * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - probability) * width * (self.high - self.mode))
        is_below_mode = probability * width < self.mode - self.low
        quantiles: Floats = np.where(is_below_mode, rising, falling)
        return np.clip(quantiles, self.low, self.high)

    def _moments(self, low: Floats, mode: Floats, high: Floats) -> Floats:
        # A triangle is a mixture of its two sides, which are Beta(2, 1) and Beta(1, 2).
        low, mode, high = np.broadcast_arrays(low, mode, high)
        rising = beta_moments(2, 1, low, mode)
        falling = beta_moments(1, 2, mode, high)
        rising_weight: Floats = (mode - low) / np.where(high > low, high - low, 1)
        return rising_weight * rising + (1 - rising_weight) * falling


@dataclass(frozen=True)
class Beta(Distribution):
    """A beta distribution with shapes `alpha` and `beta`, stretched over `low` to `high`."""

    alpha: float = _REQUIRED
    beta: float = _REQUIRED
    low: float = 0.0
    high: float = 1.0

    kind = "beta"
    numeric_fields: ClassVar = {"alpha": POSITIVE, "beta": POSITIVE, "low": FINITE, "high": FINITE}

    def ppf(self, probability: ArrayLike) -> Floats:
        from scipy.special import betaincinv

        standard = betaincinv(self.alpha, self.beta, np.asarray(probability, np.float64))
        return self._stretch(standard)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self._stretch(generator.beta(self.alpha, self.beta, count))

    def _stretch(self, standard: Floats) -> Floats:
        """Map values from [0, 1] onto [low, high]."""
        return Uniform(self.low, self.high).ppf(standard)

    def _moments(self, alpha: Floats, beta: Floats, low: Floats, high: Floats) -> Floats:
        return beta_moments(alpha, beta, low, high)


class _Unstated(float):
    """A default value that can be told apart from the same number given by the user."""


_UNSTATED_ZERO = _Unstated(0)


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal distribution with `mean` and `std`, then truncated to `low` to `high`.

    Without a `low`, it is cut at 0 only for a quantity that cannot be negative.
    """

    mean: float = _REQUIRED
    std: float = _REQUIRED
    low: float = _UNSTATED_ZERO
    high: float = math.inf

    kind = "normal"
    numeric_fields: ClassVar = {
        "mean": FINITE,
        "std": POSITIVE,
        "low": TRUNCATION_BOUND,
        "high": TRUNCATION_BOUND,
    }

    def __post_init__(self) -> None:
        # The default cut at 0 would leave nothing below a `high` of 0 or less.
        if not self.states_low and isinstance(self.high, int | float) and self.high <= 0:
            object.__setattr__(self, "low", -math.inf)
        states_low = self.states_low
        super().__post_init__()  # this turns `low` into a plain float
        if not states_low:
            object.__setattr__(self, "low", _UNSTATED_ZERO)

    @property
    def states_low(self) -> bool:
        """Whether `low` was given, rather than left at its default."""
        return not isinstance(self.low, _Unstated)

    def ppf(self, probability: ArrayLike) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        probability = np.asarray(probability, np.float64)
        z_start = (self.low - self.mean) / self.std
        z_end = (self.high - self.mean) / self.std
        sign = 1
        # The normal CDF Φ keeps its digits in the lower tail only, so mirror the upper one.
        if z_start > -z_end:
            z_start, z_end = -z_start, -z_end
            sign = -1
        # Φ(z) = (1 − p)·Φ(z_start) + p·Φ(z_end), in logarithms so that a far tail does not vanish.
        with np.errstate(divide="ignore"):
            log_cdf = np.logaddexp(
                np.log1p(-probability) + log_ndtr(z_start), np.log(probability) + log_ndtr(z_end)
            )
        quantiles: Floats = self.mean + sign * self.std * ndtri_exp(np.minimum(log_cdf, 0))
        return np.clip(quantiles, self.low, self.high)

    def _moments(self, mean: Floats, std: Floats, low: Floats, high: Floats) -> Floats:
        return normal_moments(mean, std, low, high)


class _Outcomes(NamedTuple):
    """The distinct rates that can occur, unscaled and ascending, and their probabilities."""

    rates: Floats
    probabilities: Floats


@dataclass(frozen=True)
class Empirical(Distribution):
    """A distribution that draws one of the observed `rates`, and multiplies it by `scale`.

    The rates are equally likely, unless `weights` are given.
    """

    rates: Sequence[float] = _REQUIRED
    weights: Sequence[float] | None = None
    scale: float = 1.0

    kind = "empirical"
    numeric_fields: ClassVar = {"scale": NOT_NEGATIVE}

    def __post_init__(self) -> None:
        super().__post_init__()
        if have_different_indexes(self.rates, self.weights):
            warn(
                "rates and weights have different indexes, and were paired by position. If that "
                "is right, give each with .to_numpy()."
            )
        rates = FINITE.check("An empirical rate", [] if self.rates is None else self.rates)
        if rates.ndim != 1 or not rates.size:
            raise InputError(f"rates is {self.rates!r}, but must list one or more numbers.")
        object.__setattr__(self, "rates", tuple(rates.tolist()))
        if self.weights is not None:
            weights = NOT_NEGATIVE.check("An empirical weight", self.weights)
            if weights.shape != rates.shape or not weights.any():
                raise InputError(
                    f"There are {format_count(weights.size, 'weight')} adding up to "
                    f"{weights.sum():g}, for {format_count(rates.size, 'rate')}. Give one for "
                    "each rate, not all 0."
                )
            object.__setattr__(self, "weights", tuple(weights.tolist()))

    @cached_property
    def _outcomes(self) -> _Outcomes:
        rates, positions = np.unique(self.rates, return_inverse=True)
        weights = np.bincount(positions, self.weights)
        can_occur = weights > 0
        return _Outcomes(rates[can_occur], weights[can_occur] / weights.sum())

    @property
    def values(self) -> Floats:
        """The distinct values that can be drawn, in ascending order."""
        return self.scale * self._outcomes.rates

    @property
    def support(self) -> tuple[float, float]:
        rates = self._outcomes.rates
        return float(rates[0] * self.scale), float(rates[-1] * self.scale)

    def ppf(self, probability: ArrayLike) -> Floats:
        rates, probabilities = self._outcomes
        thresholds = probabilities.cumsum()[:-1]
        return self.scale * rates[np.searchsorted(thresholds, np.asarray(probability))]

    def to_dict(self) -> dict[str, Any]:
        entries: dict[str, Any] = {"distribution": self.kind, "rates": list(self.rates)}
        if self.weights is not None:
            entries["weights"] = list(self.weights)
        if self.scale != 1:
            entries["scale"] = self.scale
        return entries

    def __str__(self) -> str:
        low, high = map(format_number, self.support)
        return f"empirical ({format_count(len(self.rates), 'observation')} from {low} to {high})"

    def check_as_defect(self, **changes: Floats) -> None:
        super().check_as_defect(**changes)
        NOT_NEGATIVE.check("The lowest defect rate", self._outcomes.rates[0])

    def _worst_rate(self, fields: Mapping[str, Floats]) -> Floats:
        return np.asarray(fields["scale"] * self._outcomes.rates[-1])

    def _moments(self, scale: Floats) -> Floats:
        rates, probabilities = self._outcomes
        batch_count = 1 + scale.size * rates.size // _BATCH_VALUES
        moments = [
            (point_moments(np.outer(scales, rates)) * probabilities).sum(-1)
            for scales in np.array_split(scale.ravel(), batch_count)
        ]
        return np.concatenate(moments, axis=1).reshape(3, *scale.shape)
