"""A group of a table's rows that one call of the kernels can evaluate."""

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

Positions: TypeAlias = NDArray[np.intp]


class PlansInUse(NamedTuple):
    """The plans that a group's products follow now."""

    values: dict[str, Floats]  # their lot sizes and installments, which replace the group's
    policy: str

    @property
    def has_early_shipment(self) -> bool:
        return self.policy == "n_plus_1"


@dataclass(frozen=True)
class RowGroup:
    """Rows that share a kind of defect distribution and all settings, and differ only in numbers.

    Attributes:
        rows: Their positions in the table.
        base: The scenario of the first row.
        values: The inputs that differ by row. They replace those of `base`.
        today: The plans in use, if the rows have any.
    """

    rows: Positions
    base: Scenario
    values: dict[str, Floats]
    today: PlansInUse | None

    def input(self, name: str) -> Floats:
        """An input's value in each row."""
        return np.broadcast_to(self.values.get(name, getattr(self.base, name)), self.rows.shape)

    @property
    def moments(self) -> Moments:
        """The moments of each row's defect distribution."""
        moments = self.base.defect.defect_moments(**select_defect_fields(self.values))
        return Moments(*(np.broadcast_to(moment, self.rows.shape) for moment in moments))

    def distributions(self, members: Iterable[int]) -> Iterator[Distribution]:
        """The defect distributions of some rows, which are given by their position in the group."""
        fields = select_defect_fields(self.values)

        @cache
        def distribution_with(*field_values: float) -> Distribution:
            if not fields:
                return self.base.defect
            return self.base.defect.replace(**dict(zip(fields, field_values, strict=True)))

        for member in members:
            yield distribution_with(*(values[member] for values in fields.values()))

    def evaluate(self, outputs: Iterable[str]) -> Results:
        return evaluate_arrays(self.base, self.values, outputs)

    def evaluate_as_entered(self, outputs: Iterable[str], changes: dict[str, Floats]) -> Results:
        """Evaluate both policies with the installments as they are given, after some `changes`."""
        base = self.base.replace(compare="same_installments")
        return evaluate_arrays(base, self.values | changes, outputs)


def select_defect_fields(inputs: dict[str, Floats]) -> dict[str, Floats]:
    """The inputs that are fields of the defect distribution, such as "high" for defect_high."""
    return {
        name.removeprefix(DEFECT_PREFIX): values
        for name, values in inputs.items()
        if name in DEFECT_FIELDS
    }
