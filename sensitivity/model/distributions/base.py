"""What every distribution can do, as the defect rate of a lot or as an uncertain input."""

import dataclasses
import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Any, ClassVar, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike

from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_number
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.values import SHARE, Floats, ValidRange, as_number

# The distribution of an uncertain input may give invalid values with at most this probability.
MOST_INVALID_PROBABILITY = 1e-12


class Moments(NamedTuple):
    """All that the cost needs to know of the distribution of the defect rate x."""

    mean_rate: Floats  # E[x]
    mean_square_rate: Floats  # E[x²]
    mean_square_over_yield: Floats  # E[x²/(1−x)]
    worst_rate: Floats  # x_max


@dataclass(frozen=True)
class Distribution(ABC):
    """The base class of all distributions. They are frozen, and check their fields when made.

    A subclass sets `kind` and `numeric_fields`, and implements `ppf` and `_moments`.
    """

    kind: ClassVar[str]  # the family's name in study files and messages
    # The fields that can be varied, each with the range that is valid in any use.
    numeric_fields: ClassVar[Mapping[str, ValidRange]]

    def __post_init__(self) -> None:
        prefix = f"The {self.kind} distribution's "
        for field, valid in self.numeric_fields.items():
            name = prefix + field
            value = getattr(self, field)
            if value is None:
                raise InputError(f"{name} is missing. Give it a value.")
            number = float(valid.check(name, as_number(name, value)))
            object.__setattr__(self, field, number)
        _check_order(self._field_arrays(), prefix)

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that can be drawn."""
        fields = self._field_arrays()
        return float(fields["low"]), float(fields["high"])

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Floats:
        """The quantiles at the given probabilities."""

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Draw `count` independent values."""
        return self.ppf(generator.random(count))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        known = [field.name for field in dataclasses.fields(self)]
        for field in changes:
            check_choice(f"field of the {self.kind} distribution", field, known)
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The distribution as a study file writes it."""
        entries: dict[str, Any] = {"distribution": self.kind}
        for field in self.numeric_fields:
            value = getattr(self, field)
            # An infinite `high` is the default, but a missing `low` would be read back as 0.
            if math.isfinite(value) or field == "low":
                entries[field] = float(value)
        return entries

    def __str__(self) -> str:
        fields = (f"{field} {format_number(getattr(self, field))}" for field in self.numeric_fields)
        return f"{self.kind} ({', '.join(fields)})"

    def defect_moments(self, **fields: Floats) -> Moments:
        """The moments of this distribution as a defect rate. Arrays may replace any fields."""
        return self._compute_moments(fields) if fields else self._cached_moments

    @cached_property
    def _cached_moments(self) -> Moments:
        return self._compute_moments({})

    def _compute_moments(self, changes: Mapping[str, Floats]) -> Moments:
        self.check_as_defect(**changes)
        fields = self._field_arrays(changes)
        mean, mean_square, mean_square_over_yield = self._moments(**fields)
        return Moments(mean, mean_square, mean_square_over_yield, self._worst_rate(fields))

    def check_as_defect(self, **changes: Floats) -> None:
        """Refuse a distribution that could draw a rate outside [0, 1).

        Arrays may replace any of its fields, and are then checked in their place.
        """
        for field in changes:
            if field not in self.numeric_fields:
                applicable = ", ".join(DEFECT_PREFIX + name for name in self.numeric_fields)
                raise InputError(
                    f"{DEFECT_PREFIX}{field} does not apply to a {self.kind} defect rate. "
                    f"Use {applicable}, or another distribution."
                )
        fields = self._field_arrays(changes)
        for field, values in fields.items():
            DEFECT_FIELDS[DEFECT_PREFIX + field].check(values)
        _check_order(fields, DEFECT_PREFIX)
        SHARE.check("The highest defect rate", self._worst_rate(fields))

    def _field_arrays(self, changes: Mapping[str, Floats] | None = None) -> dict[str, Floats]:
        """Each numeric field as an array, with `changes` in place of the stored values."""
        stored = {field: np.asarray(getattr(self, field)) for field in self.numeric_fields}
        return stored | dict(changes or {})

    def _worst_rate(self, fields: Mapping[str, Floats]) -> Floats:
        """The greatest value that can be drawn, for arrays of the fields."""
        return fields["high"]

    @abstractmethod
    def _moments(self, *_: Any, **fields: Any) -> Floats:
        """E[x], E[x²] and E[x²/(1−x)] along a new first axis, for arrays of the fields."""


def _check_order(fields: Mapping[str, Floats], prefix: str) -> None:
    """Refuse any point that breaks low ≤ mode ≤ high. `prefix` begins the message."""
    ordered = [name for name in ("low", "mode", "high") if name in fields]
    for lower_name, upper_name in pairwise(ordered):
        lower, upper = np.broadcast_arrays(fields[lower_name], fields[upper_name])
        is_swapped = lower > upper
        if is_swapped.any():
            raise InputError(
                f"{prefix}{lower_name} is {lower[is_swapped].flat[0]:.12g}, but must not exceed "
                f"{upper_name}, which is {upper[is_swapped].flat[0]:.12g}. Change one of them."
            )


def point_moments(rate: Floats) -> Floats:
    """The moments of a rate that is certain: x, x² and x²/(1−x), along a new first axis."""
    return np.array([rate, rate * rate, rate * rate / (1 - rate)])
