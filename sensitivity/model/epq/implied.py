"""Inputs that follow from others: a holding cost in percent, and rework where there is none."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

from sensitivity.errors import InputError
from sensitivity.formatting import format_number, listed
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.values import ValidRange

HOLDING_COSTS = ("holding_cost", "rework_holding_cost", "customer_holding_cost")
REWORK_INPUTS = ("rework_rate", "rework_cost", "rework_holding_cost")
# These may count only the time that is worked, so their number in a year is not known.
WORKING_TIMES = ("day", "hour")
CARRYING_RATE = ValidRange(0, 5, "a share of the unit cost from 0 to 5, which is 500 %")

_PER_TIME = re.compile(rf"\s*(?:(?:an? |per |/ ?)({'|'.join(DAYS_IN)})|p\.? ?a\.?)\s*$", re.I)


@dataclass(frozen=True)
class CarryingRate:
    """A holding cost as a share of the unit cost."""

    share: float
    time_unit: str = "year"

    @staticmethod
    def split(text: str) -> tuple[str, str]:
        """The number and the time unit in "20%" or "2% a month"."""
        per = _PER_TIME.search(text[:100])
        return (text[: per.start()], (per[1] or "year").casefold()) if per else (text, "year")

    def per(self, time_unit: str) -> Self:
        """The same rate in another time unit."""
        if time_unit == self.time_unit:
            return self
        if time_unit in WORKING_TIMES:
            example = f"0.05% {Units('', time_unit).per_time}"
            raise InputError(
                f"A holding cost is {self}, but a year may have any number of working "
                f'{time_unit}s. Give it as an amount, or as in "{example}".'
            )
        return type(self)(self.share * DAYS_IN[time_unit] / DAYS_IN[self.time_unit], time_unit)

    def __str__(self) -> str:
        return f"{format_number(100 * self.share)} % of the unit cost {Units('', self.time_unit).per_time}"


Implied: TypeAlias = Mapping[str, CarryingRate | None]  # None: a rework input that was left out


def needs_rework(values: Mapping[str, Any], varied: Collection[str | None] = ()) -> bool:
    """Whether any item is reworked under a scenario's values, or may be as some of them vary."""
    distribution = values.get("defect")
    has_defects = not isinstance(distribution, Distribution) or distribution.support[1] > 0
    may_have_defects = has_defects or any(name in varied for name in ("defect", *DEFECT_FIELDS))
    return may_have_defects and (values.get("scrap_share") != 1 or "scrap_share" in varied)


def resolve_implied(
    values: Mapping[str, Any], units: Units, varied: Collection[str | None] = ()
) -> tuple[dict[str, Any], Implied]:
    """A scenario's values with the implied ones filled in, and what those stood for."""
    filled = {name: value for name, value in values.items() if value is not None}
    implied: dict[str, CarryingRate | None] = {}
    for name in HOLDING_COSTS:
        if isinstance(rate := filled.get(name), CarryingRate) and "unit_cost" in filled:
            amount = float(f"{filled['unit_cost'] * rate.per(units.time_unit).share:.15g}")
            if name == "holding_cost" and not amount:
                raise InputError(f"{name} is {rate}, which is 0. Give it as an amount above 0.")
            filled[name], implied[name] = amount, rate
    unneeded = () if needs_rework(filled, varied) else REWORK_INPUTS
    absent = [name for name in unneeded if name not in filled]
    return filled | dict.fromkeys(absent, 0), implied | dict.fromkeys(absent)


def implied_still_valid(implied: Implied, base: Scenario, units: Units) -> Implied:
    """A study's scenario may have been replaced since it was read."""

    def holds(value: float, rate: CarryingRate | None) -> bool:
        if rate is None:
            return not (value or needs_rework(vars(base)))
        return math.isclose(
            value, base.unit_cost * rate.share * units.days / DAYS_IN[rate.time_unit]
        )

    return {name: rate for name, rate in implied.items() if holds(getattr(base, name), rate)}


def explain_implied(implied: Implied, base: Scenario, units: Units) -> list[str]:
    notes = [
        f"{name} is {rate}: {format_number(getattr(base, name))} per item and {units.time_unit}."
        for name, rate in implied.items()
        if rate
    ]
    if absent := [name for name, rate in implied.items() if rate is None]:
        why = "Every defective item is scrapped" if base.has_scrap else "There are no defects"
        notes.append(f"{why}, so {listed(absent)} need not be given.")
    return notes
