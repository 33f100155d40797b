"""Probability laws, for the defect rate of a lot and for inputs that are uncertain."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from epq_kernels.moments import beta_moments, normal_moments, uniform_moments
from sensitivity.errors import InputError, warn
from sensitivity.formatting import counted, format_number
from sensitivity.model.alignment import have_different_indexes
from sensitivity.model.distributions.base import (
    Distribution,
    point_moments,
)
from sensitivity.values import FINITE, NOT_NEGATIVE, POSITIVE, Floats, ValidRange

_BOUND = ValidRange(-math.inf, math.inf, "a number")
_REQUIRED: Any = None  # the default of a field that follows `low`, which has a real one


@dataclass(frozen=True)
class Constant(Distribution):
    """Always `rate`."""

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
    """Every value from `low` to `high` is as likely."""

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
    """The density rises from `low` to `mode` and falls to `high`."""

    low: float = 0.0
    mode: float = _REQUIRED
    high: float = _REQUIRED

    kind = "triangular"
    numeric_fields: ClassVar = {"low": FINITE, "mode": FINITE, "high": FINITE}

    def ppf(self, probability: ArrayLike) -> Floats:
        share, width = np.asarray(probability), self.high - self.low
        rising = self.low + np.sqrt(share * width * (self.mode - self.low))
        falling = self.high - np.sqrt((1 - share) * width * (self.high - self.mode))
        quantiles: Floats = np.where(share * width < self.mode - self.low, rising, falling)
        return np.clip(quantiles, self.low, self.high)

    def _moments(self, low: Floats, mode: Floats, high: Floats) -> Floats:
        # Its two sides are the beta laws (2, 1) and (1, 2).
        low, mode, high = np.broadcast_arrays(low, mode, high)
        rising: Floats = (mode - low) / np.where(high > low, high - low, 1)
        return rising * beta_moments(2, 1, low, mode) + (1 - rising) * beta_moments(
            1, 2, mode, high
        )


@dataclass(frozen=True)
class Beta(Distribution):
    """A beta law with shapes `alpha` and `beta`, stretched over `low` to `high`."""

    alpha: float = _REQUIRED
    beta: float = _REQUIRED
    low: float = 0.0
    high: float = 1.0

    kind = "beta"
    numeric_fields: ClassVar = {"alpha": POSITIVE, "beta": POSITIVE, "low": FINITE, "high": FINITE}

    def ppf(self, probability: ArrayLike) -> Floats:
        from scipy.special import betaincinv

        shares = betaincinv(self.alpha, self.beta, np.asarray(probability, np.float64))
        return Uniform(self.low, self.high).ppf(shares)

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        return Uniform(self.low, self.high).ppf(generator.beta(self.alpha, self.beta, count))

    def _moments(self, alpha: Floats, beta: Floats, low: Floats, high: Floats) -> Floats:
        return beta_moments(alpha, beta, low, high)


class _Unstated(float):
    """A default that can be told from the same number, where the user has given that."""


_UNSTATED_ZERO = _Unstated(0)


@dataclass(frozen=True)
class Normal(Distribution):
    """A normal law with `mean` and `std`, then truncated to `low` to `high`.

    Without a `low`, it is cut at 0 only for a quantity that cannot be negative.
    """

    mean: float = _REQUIRED
    std: float = _REQUIRED
    low: float = _UNSTATED_ZERO
    high: float = math.inf

    kind = "normal"
    numeric_fields: ClassVar = {"mean": FINITE, "std": POSITIVE, "low": _BOUND, "high": _BOUND}

    def __post_init__(self) -> None:
        if not self.states_low and isinstance(self.high, int | float) and self.high <= 0:
            object.__setattr__(self, "low", -math.inf)
        states_low = self.states_low
        super().__post_init__()
        if not states_low:
            object.__setattr__(self, "low", _UNSTATED_ZERO)

    @property
    def states_low(self) -> bool:
        return not isinstance(self.low, _Unstated)

    def ppf(self, probability: ArrayLike) -> Floats:
        from scipy.special import log_ndtr, ndtri_exp

        share = np.asarray(probability, np.float64)
        low, high, side = (self.low - self.mean) / self.std, (self.high - self.mean) / self.std, 1
        if low > -high:  # Φ keeps its digits in the lower tail only, so mirror the upper one
            low, high, side = -low, -high, -1
        with np.errstate(divide="ignore"):
            log_share = np.logaddexp(
                np.log1p(-share) + log_ndtr(low), np.log(share) + log_ndtr(high)
            )
        quantiles: Floats = self.mean + side * self.std * ndtri_exp(np.minimum(log_share, 0))
        return np.clip(quantiles, self.low, self.high)

    def _moments(self, mean: Floats, std: Floats, low: Floats, high: Floats) -> Floats:
        return normal_moments(mean, std, low, high)


@dataclass(frozen=True)
class Empirical(Distribution):
    """The observed `rates`, each times `scale`, with equal or the given `weights`."""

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
                    f"There are {counted(weights.size, 'weight')} adding up to {weights.sum():g}, "
                    f"for {counted(rates.size, 'rate')}. Give one for each rate, not all 0."
                )
            object.__setattr__(self, "weights", tuple(weights.tolist()))

    @cached_property
    def _outcomes(self) -> tuple[Floats, Floats]:
        """The distinct rates that can occur, unscaled and ascending, and their probabilities."""
        rates, groups = np.unique(self.rates, return_inverse=True)
        weights = np.bincount(groups, self.weights)
        return rates[weights > 0], weights[weights > 0] / weights.sum()

    @property
    def values(self) -> Floats:
        """Those that can be drawn, each once and ascending."""
        return self.scale * self._outcomes[0]

    @property
    def support(self) -> tuple[float, float]:
        rates, _ = self._outcomes
        return float(rates[0] * self.scale), float(rates[-1] * self.scale)

    def ppf(self, probability: ArrayLike) -> Floats:
        rates, chances = self._outcomes
        return self.scale * rates[np.searchsorted(chances.cumsum()[:-1], np.asarray(probability))]

    def to_dict(self) -> dict[str, Any]:
        weights = {} if self.weights is None else {"weights": list(self.weights)}
        scale = {} if self.scale == 1 else {"scale": self.scale}
        return {"distribution": self.kind, "rates": list(self.rates), **weights, **scale}

    def __str__(self) -> str:
        low, high = map(format_number, self.support)
        return f"empirical ({counted(len(self.rates), 'observation')} from {low} to {high})"

    def check_as_defect(self, **changes: Floats) -> None:
        super().check_as_defect(**changes)
        NOT_NEGATIVE.check("The lowest defect rate", self._outcomes[0][0])

    def _worst_rate(self, fields: Mapping[str, Floats]) -> Floats:
        return np.asarray(fields["scale"] * self._outcomes[0][-1])

    def _moments(self, scale: Floats) -> Floats:
        rates, chances = self._outcomes
        batches = np.array_split(scale.ravel(), 1 + scale.size * rates.size // 2**20)
        moments = [(point_moments(np.outer(batch, rates)) * chances).sum(-1) for batch in batches]
        return np.concatenate(moments, axis=1).reshape(3, *scale.shape)
