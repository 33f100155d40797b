"""Inputs that a file need not give as numbers, because the other inputs imply them.

A holding cost may be a percentage of the unit cost. The inputs of rework may be left out if
nothing is reworked.
"""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from sensitivity.errors import InputError
from sensitivity.formatting import format_list, format_number
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.values import ValidRange, round_to_15_digits

HOLDING_COSTS = ("holding_cost", "rework_holding_cost", "customer_holding_cost")
REWORK_INPUTS = ("rework_rate", "rework_cost", "rework_holding_cost")
CARRYING_RATE = ValidRange(0, 5, "a share of the unit cost from 0 to 5, which is 500 %")

# These time units may count only the time that is worked, so their number in a year is not known.
_WORKING_TIME_UNITS = ("day", "hour")
# Matches an ending such as "a month", "per week", "/year" or "p.a.".
_PER_TIME = re.compile(rf"\s*(?:(?:an? |per |/ ?)({'|'.join(DAYS_IN)})|p\.? ?a\.?)\s*$", re.I)
_MOST_SEARCHED = 100  # characters


@dataclass(frozen=True)
class CarryingRate:
    """A holding cost as a share of the unit cost."""

    share: float
    time_unit: str = "year"

    @staticmethod
    def split(text: str) -> tuple[str, str]:
        """Split text such as "2% a month" into its number and its time unit, by default a year."""
        ending = _PER_TIME.search(text[:_MOST_SEARCHED])
        if ending is None:
            return text, "year"
        time_unit = ending[1] or "year"  # "p.a." names no unit
        return text[: ending.start()], time_unit.casefold()

    def per(self, time_unit: str) -> Self:
        """The same rate in another time unit."""
        if time_unit == self.time_unit:
            return self
        if time_unit in _WORKING_TIME_UNITS:
            example = f"0.05% {Units(time_unit=time_unit).per_time}"
            raise InputError(
                f"A holding cost is {self}, but a year may have any number of working "
                f'{time_unit}s. Give it as an amount, or as in "{example}".'
            )
        return type(self)(self.share * DAYS_IN[time_unit] / DAYS_IN[self.time_unit], time_unit)

    def __str__(self) -> str:
        per_time = Units(time_unit=self.time_unit).per_time
        return f"{format_number(100 * self.share)} % of the unit cost {per_time}"


# How each implied input was given: as a carrying rate, or None for a rework input left out.
ImpliedInputs: TypeAlias = Mapping[str, CarryingRate | None]


def needs_rework(values: Mapping[str, Any], varied: Collection[str | None] = ()) -> bool:
    """Whether any item is reworked under a scenario's values, or may be as some of them vary."""
    distribution = values.get("defect")
    is_free_of_defects = isinstance(distribution, Distribution) and distribution.support[1] <= 0
    defects_vary = any(name in varied for name in ("defect", *DEFECT_FIELDS))
    if is_free_of_defects and not defects_vary:
        return False
    return values.get("scrap_share") != 1 or "scrap_share" in varied


def resolve_implied(
    values: Mapping[str, Any], units: Units, varied: Collection[str | None] = ()
) -> tuple[dict[str, Any], ImpliedInputs]:
    """Fill in the implied values of a scenario. Return all values, and how those were given."""
    filled = {name: value for name, value in values.items() if value is not None}
    implied: dict[str, CarryingRate | None] = {}
    for name in HOLDING_COSTS:
        rate = filled.get(name)
        if isinstance(rate, CarryingRate) and "unit_cost" in filled:
            amount = round_to_15_digits(filled["unit_cost"] * rate.per(units.time_unit).share)
            if name == "holding_cost" and not amount:
                raise InputError(f"{name} is {rate}, which is 0. Give it as an amount above 0.")
            filled[name] = amount
            implied[name] = rate
    if not needs_rework(filled, varied):
        for name in REWORK_INPUTS:
            if name not in filled:
                filled[name] = 0
                implied[name] = None
    return filled, implied


def implied_still_valid(implied: ImpliedInputs, base: Scenario, units: Units) -> ImpliedInputs:
    """The entries that still describe `base`, which may have replaced the scenario in the file."""

    def is_valid(value: float, rate: CarryingRate | None) -> bool:
        if rate is None:
            return value == 0 and not needs_rework(vars(base))
        amount = base.unit_cost * rate.share * units.days / DAYS_IN[rate.time_unit]
        return math.isclose(value, amount)

    return {name: rate for name, rate in implied.items() if is_valid(getattr(base, name), rate)}


def explain_implied(implied: ImpliedInputs, base: Scenario, units: Units) -> list[str]:
    """Notes that tell the user which values were filled in, and why."""
    notes = [
        f"{name} is {rate}: {format_number(getattr(base, name))} per item and {units.time_unit}."
        for name, rate in implied.items()
        if rate is not None
    ]
    if left_out := [name for name, rate in implied.items() if rate is None]:
        why = "Every defective item is scrapped" if base.has_scrap else "There are no defects"
        notes.append(f"{why}, so {format_list(left_out)} need not be given.")
    return notes
