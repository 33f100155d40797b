"""Any continuous SciPy law, cut to an interval."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.errors import InputError, RunError
from sensitivity.formatting import format_number
from sensitivity.model.distributions.base import Distribution, point_moments
from sensitivity.model.distributions.families import Normal
from sensitivity.model.distributions.quadrature import means
from sensitivity.values import Floats

_BATCH = 256  # intervals integrated at once, which bounds the memory


_CLASSIC_NAMES = {"ppf": "icdf", "isf": "iccdf", "cdf": "cdf", "sf": "ccdf", "support": "support"}


def is_scipy_distribution(law: object) -> bool:
    """Whether this is a `scipy.stats` law: frozen, ready-made, or a random variable."""
    return any(
        all(hasattr(law, method) for method in methods)
        for methods in (_CLASSIC_NAMES.keys(), _CLASSIC_NAMES.values())
    )


def with_frozen_methods(law: Any) -> Any:
    """A SciPy law with the methods of a frozen one: `pmf` if it is discrete, and else `pdf`."""
    if not hasattr(law, "icdf"):
        return law
    if isinstance(law, type) or np.ndim(law.median()):
        raise InputError(
            f"The SciPy law {law!s:.60} needs one value for each of its parameters, as in "
            "scipy.stats.Normal(mu=0.1, sigma=0.05)."
        )
    return _RandomVariable(law)


class _RandomVariable:
    def __init__(self, variable: Any) -> None:
        for classic, newer in _CLASSIC_NAMES.items():
            setattr(self, classic, getattr(variable, newer))
        # SciPy has no public test for discreteness, and `pmf` fails on a transformed variable.
        if np.isinf(variable.pdf(median := variable.median())) and variable.pmf(median) > 0:
            # In SciPy 1.17, iccdf fails for a discrete law that has no formula for it.
            self.pmf, self.isf = variable.pmf, lambda chance: variable.icdf(1 - chance)
        else:
            self.pdf = variable.pdf


@dataclass(frozen=True)
class Truncated(Distribution):
    """A continuous `scipy.stats` law, given that it falls from `low` to `high`.

    Bounds beyond the law's own support are moved in to it.
    """

    law: Any
    low: float = 0.0
    high: float = math.inf

    kind = "scipy"
    numeric_fields: ClassVar = {bound: Normal.numeric_fields[bound] for bound in ("low", "high")}

    def __post_init__(self) -> None:
        kind = type(self.law).__name__
        object.__setattr__(self, "law", with_frozen_methods(self.law))
        if not (is_scipy_distribution(self.law) and hasattr(self.law, "pdf")):
            raise InputError(
                f"A {kind} is not a continuous SciPy law. Pass one such as "
                "scipy.stats.lognorm(0.5, scale=0.05), or list discrete values in sa.Empirical."
            )
        super().__post_init__()
        try:
            low, high = (float(end) for end in self.law.support())
        except TypeError:
            low = high = math.nan
        if math.isnan(low):
            raise InputError(
                "The SciPy law's parameters are missing or not valid. Give it one value for "
                "each, as in scipy.stats.lognorm(0.5, scale=0.05)."
            )
        self._tails(np.asarray(self.low), np.asarray(self.high))
        object.__setattr__(self, "low", max(self.low, low))
        object.__setattr__(self, "high", min(self.high, high))

    def ppf(self, probability: ArrayLike) -> Floats:
        return self._quantile(np.asarray(probability, np.float64), *self._own_interval)

    @cached_property
    def _own_interval(self) -> tuple[Floats, ...]:
        low, high = np.asarray(self.low), np.asarray(self.high)
        return low, high, *self._tails(low, high)

    def to_dict(self) -> dict[str, Any]:
        """As a study file writes it. A law that SciPy does not know by name lists quantiles."""
        import scipy.stats

        bounds, family = super().to_dict(), vars(self.law).get("dist", self.law)
        known = vars(scipy.stats).get(getattr(family, "name", ""))
        if family is self.law or type(known) is not type(family):
            return bounds | {
                "name": "custom",
                "quantiles": self.ppf(np.arange(1, 32) / 32).tolist(),
            }
        names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
        given = dict(zip(names, self.law.args, strict=False)) | self.law.kwds
        arguments = {name: float(given[name]) for name in names if name in given}
        return bounds | {"name": family.name, "arguments": arguments}

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Truncated) and self.to_dict() == other.to_dict()

    def __hash__(self) -> int:
        return hash(self.support)

    def __str__(self) -> str:
        return f"{self.to_dict()['name']} (from {format_number(self.low)} to {format_number(self.high)})"

    def _tails(self, low: Floats, high: Floats) -> tuple[Floats, Floats, Floats]:
        """The law's probability below, within and above the bounds."""
        below, above = self.law.cdf(low), self.law.sf(high)
        within = np.where(below < above, self.law.cdf(high) - below, self.law.sf(low) - above)
        least, most = self.law.support()
        if (empty := ~(within > 0) & ((low < high) | (low < least) | (high > most))).any():
            first, last = (np.broadcast_to(end, empty.shape)[empty].flat[0] for end in (low, high))
            raise InputError(
                f"The SciPy law has no probability from {first:g} to {last:g}. "
                "Change the bounds, or the law's location and scale."
            )
        return below, within, above

    def _quantile(
        self, share: Floats, low: Floats, high: Floats, below: Floats, within: Floats, above: Floats
    ) -> Floats:
        # Count from the nearer end of the law, where probabilities keep their digits.
        under, over = np.broadcast_arrays(below + share * within, above + (1 - share) * within)
        quantiles, lower_half = np.empty(under.shape), under <= over
        quantiles[lower_half] = self.law.ppf(under[lower_half])
        quantiles[~lower_half] = self.law.isf(over[~lower_half])
        return np.clip(quantiles, low, high)

    def _worst_rate(self, fields: Any) -> Floats:
        return np.asarray(np.minimum(fields["high"], self.law.support()[1]))

    def _moments(self, low: Floats, high: Floats) -> Floats:
        low, high = np.broadcast_arrays(low, high)
        intervals = np.array([low, high, *self._tails(low, high)]).reshape(5, -1)
        batches = np.array_split(intervals, 1 + low.size // _BATCH, axis=1)
        moments = np.concatenate([self._batch_moments(batch) for batch in batches], axis=1)
        if not np.isfinite(moments).all():
            raise RunError(
                f"SciPy gives no quantiles for the defect law {self}. "
                "Draw a large sample from it and pass that to sa.Empirical."
            )
        return moments.reshape(3, *low.shape)

    def _batch_moments(self, intervals: Floats) -> Floats:
        """Integrate over probability rather than over x, so that no spike of density is missed."""
        return means(
            lambda shares, which: point_moments(self._quantile(shares, *intervals[:, which, None])),
            intervals.shape[1],
        )
