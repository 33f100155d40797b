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

INVALID_TAIL = 1e-12  # an uncertain input's law may stray from the valid values with this chance


class Moments(NamedTuple):
    """All that the cost needs to know of a defect law."""

    mean_rate: Floats  # E[x]
    mean_square_rate: Floats  # E[x²]
    mean_square_over_yield: Floats  # E[x²/(1−x)]
    worst_rate: Floats  # x_max


@dataclass(frozen=True)
class Distribution(ABC):
    """The base of every law. Laws are frozen, and check their fields when they are made."""

    kind: ClassVar[str]
    # The fields that can be varied, each with its valid range in any use of the law.
    numeric_fields: ClassVar[Mapping[str, ValidRange]]

    def __post_init__(self) -> None:
        for field, valid in self.numeric_fields.items():
            name, value = f"The {self.kind} distribution's {field}", getattr(self, field)
            if value is None:
                raise InputError(f"{name} is missing. Give it a value.")
            object.__setattr__(self, field, float(valid.check(name, as_number(name, value))))
        _check_order(self._fields(), f"The {self.kind} distribution's ")

    @property
    def support(self) -> tuple[float, float]:
        """The least and the greatest value that can be drawn."""
        fields = self._fields()
        return float(fields["low"]), float(fields["high"])

    @abstractmethod
    def ppf(self, probability: ArrayLike) -> Floats:
        """The quantiles at the given probabilities."""

    def sample(self, generator: np.random.Generator, count: int) -> Floats:
        """Independent draws."""
        return self.ppf(generator.random(count))

    def replace(self, **changes: Any) -> Self:
        """A copy with some fields changed."""
        known = [field.name for field in dataclasses.fields(self)]
        for field in changes:
            check_choice(f"field of the {self.kind} distribution", field, known)
        return dataclasses.replace(self, **changes)

    def to_dict(self) -> dict[str, Any]:
        """The law as a study file writes it."""
        return {"distribution": self.kind} | {
            field: float(value)
            for field in self.numeric_fields
            if math.isfinite(value := getattr(self, field)) or field == "low"
        }

    def __str__(self) -> str:
        fields = (f"{field} {format_number(getattr(self, field))}" for field in self.numeric_fields)
        return f"{self.kind} ({', '.join(fields)})"

    def defect_moments(self, **fields: Floats) -> Moments:
        """The moments as a law of defect rates, with any fields replaced by arrays."""
        return self._checked_moments(fields) if fields else self._own_moments

    @cached_property
    def _own_moments(self) -> Moments:
        return self._checked_moments({})

    def _checked_moments(self, changes: Mapping[str, Floats]) -> Moments:
        fields = self._fields(changes)
        self.check_as_defect(**changes)
        first, second, over_yield = self._moments(**fields)
        return Moments(first, second, over_yield, self._worst_rate(fields))

    def check_as_defect(self, **changes: Floats) -> None:
        """Refuse a law, or arrays of its fields, that could draw a rate outside [0, 1)."""
        for field in changes:
            if field not in self.numeric_fields:
                own = ", ".join(DEFECT_PREFIX + name for name in self.numeric_fields)
                raise InputError(
                    f"{DEFECT_PREFIX}{field} does not apply to a {self.kind} defect rate. "
                    f"Use {own}, or another distribution."
                )
        fields = self._fields(changes)
        for field, values in fields.items():
            DEFECT_FIELDS[DEFECT_PREFIX + field].check(values)
        _check_order(fields, DEFECT_PREFIX)
        SHARE.check("The highest defect rate", self._worst_rate(fields))

    def _fields(self, changes: Mapping[str, Floats] | None = None) -> dict[str, Floats]:
        own = {field: np.asarray(getattr(self, field)) for field in self.numeric_fields}
        return own | dict(changes or {})

    def _worst_rate(self, fields: Mapping[str, Floats]) -> Floats:
        return fields["high"]

    @abstractmethod
    def _moments(self, *_: Any, **fields: Any) -> Floats:
        """E[x], E[x²] and E[x²/(1−x)] along a new first axis."""


def _check_order(fields: Mapping[str, Floats], prefix: str) -> None:
    for lower, upper in pairwise(name for name in ("low", "mode", "high") if name in fields):
        below, above = np.broadcast_arrays(fields[lower], fields[upper])
        if (swapped := below > above).any():
            raise InputError(
                f"{prefix}{lower} is {below[swapped].flat[0]:.12g}, but must not exceed "
                f"{upper}, which is {above[swapped].flat[0]:.12g}. Change one of them."
            )


def point_moments(rate: Floats) -> Floats:
    """x, x² and x²/(1−x), along a new first axis."""
    return np.array([rate, rate * rate, rate * rate / (1 - rate)])
