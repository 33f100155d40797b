"""Rows of a table that one call of the kernels can evaluate."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.model.distributions.base import Distribution, Moments
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.points import Results
from sensitivity.values import Floats

Rows: TypeAlias = NDArray[np.intp]


class InUse(NamedTuple):
    """The plans in use of a group's rows. `values` replace the group's own."""

    values: dict[str, Floats]
    policy: str


@dataclass(frozen=True)
class Group:
    """Rows that share a kind of law and all settings. `values` replace inputs of `base`."""

    rows: Rows
    base: Scenario
    values: dict[str, Floats]
    today: InUse | None

    def input(self, name: str) -> Floats:
        return np.broadcast_to(self.values.get(name, getattr(self.base, name)), self.rows.shape)

    @property
    def defect_fields(self) -> dict[str, Floats]:
        return defect_fields_in(self.values)

    @property
    def moments(self) -> Moments:
        found = self.base.defect.defect_moments(**self.defect_fields)
        return Moments(*(np.broadcast_to(each, self.rows.shape) for each in found))

    def distributions(self, places: Iterable[int]) -> Iterator[Distribution]:
        """Those of some of the group's rows."""
        fields, distribution = self.defect_fields, self.base.defect

        @cache
        def with_values(*values: float) -> Distribution:
            return (
                distribution.replace(**dict(zip(fields, values, strict=True)))
                if fields
                else distribution
            )

        return (with_values(*(each[place] for each in fields.values())) for place in places)

    def evaluate(self, outputs: Iterable[str]) -> Results:
        return evaluate_arrays(self.base, self.values, outputs)

    def as_entered(self, outputs: Iterable[str], changes: dict[str, Floats]) -> Results:
        """With the installments as they are given, under either policy."""
        base = self.base.replace(compare="same_installments")
        return evaluate_arrays(base, self.values | changes, outputs)


def defect_fields_in(values: dict[str, Floats]) -> dict[str, Floats]:
    return {
        name.removeprefix(DEFECT_PREFIX): each
        for name, each in values.items()
        if name in DEFECT_FIELDS
    }
