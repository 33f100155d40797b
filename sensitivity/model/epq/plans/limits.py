"""The limits that a plant puts on its plans."""

import math
from dataclasses import dataclass

from sensitivity.errors import InputError
from sensitivity.formatting import format_count, format_number
from sensitivity.model.quantities import Parameter
from sensitivity.model.units import Units
from sensitivity.values import COUNT, NOT_NEGATIVE, POSITIVE, as_number

LIMITS = {
    limit.name: limit
    for limit in (
        Parameter(
            "min_lot_size", "Minimum lot size", "items", NOT_NEGATIVE, example=500,
            meaning="The fewest items that a run may start.",
        ),
        Parameter(
            "max_lot_size", "Maximum lot size", "items", POSITIVE, example=8000,
            meaning="The most items that a run may start.",
        ),
        Parameter(
            "lot_multiple", "Pack multiple", "items", COUNT, example=250,
            meaning="The lot size must be a multiple of this.",
        ),
        Parameter(
            "max_cycle_time", "Longest cycle", "{time}s", POSITIVE, example=0.5,
            meaning="The longest time from one run to the next, such as a shelf life.",
        ),
        Parameter(
            "max_shipment", "Largest shipment", "items", POSITIVE, example=900,
            meaning="The most items in one delivery, such as a truckload.",
        ),
        Parameter(
            "min_installments", "Fewest installments", "", COUNT, example=2,
            meaning="The fewest deliveries of a finished lot, without the early one.",
        ),
    )
}  # fmt: skip
# Readers and writers treat these apart. Any other limit is an upper bound or a multiple.
DURATION_LIMITS = tuple(name for name, limit in LIMITS.items() if limit.unit_template == "{time}s")
LOWER_LIMITS = tuple(name for name in LIMITS if name.startswith("min_"))
# A scenario's own fixed lot and its cap on the installments restrict a plan too.
ALL_LIMITS = (*LIMITS, "lot_size", "max_installments")
# For each limit, the value at which it restricts nothing.
NO_LIMITS = dict.fromkeys(ALL_LIMITS, math.nan) | {"max_installments": COUNT.high}
# What a sentence calls each limit.
LIMIT_PHRASES = {name: limit.label.lower() for name, limit in LIMITS.items()} | {
    "lot_size": "fixed lot size",
    "max_installments": "most installments",
}

# In days. A longer `max_cycle_time` that states no unit may have been meant in another time unit.
LONGEST_LIKELY_CYCLE_DAYS = 5 * 365


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What a plan must keep to. A limit that is left out does not apply.

    Attributes:
        min_lot_size: The fewest items that a run may start.
        max_lot_size: The most items that a run may start.
        lot_multiple: A whole number of items, such as a pack, of which the lot is a multiple.
        max_cycle_time: The longest mean cycle, in the time unit of the scenario's rates.
        max_shipment: The most items in any one shipment, at the mean defect rate.
        min_installments: The fewest installments. The early shipment is not one of them.
    """

    min_lot_size: float | None = None
    max_lot_size: float | None = None
    lot_multiple: int | None = None
    max_cycle_time: float | None = None
    max_shipment: float | None = None
    min_installments: int | None = None

    def __post_init__(self) -> None:
        for name, value in self.to_dict().items():
            checked = float(LIMITS[name].check(as_number(name, value)))
            object.__setattr__(self, name, int(checked) if LIMITS[name].valid.whole else checked)

    def to_dict(self) -> dict[str, float]:
        """The limits that are set, by name."""
        return {name: value for name, value in vars(self).items() if value is not None}


def check_limits(given: object) -> None:
    """Refuse an argument `limits` that is neither a `Limits` nor None."""
    if not isinstance(given, Limits | None):
        raise InputError(f"limits is {given!r:.60}, but must be like sa.Limits(lot_multiple=250).")


def describe_limit(name: str, value: float, units: Units) -> str:
    """A limit and its value as a phrase, such as 'the longest cycle of 90 days'."""
    if name == "min_installments":
        return f"the minimum of {format_count(value, 'installment')}"
    if name == "max_installments":
        return f"the cap of {format_count(value, 'installment')} (max_installments)"
    if name in DURATION_LIMITS:
        return f"the {LIMIT_PHRASES[name]} of {format_number(value * units.days)} days"
    return f"the {LIMIT_PHRASES[name]} of {describe_items(value)}"


def describe_items(count: float) -> str:
    """A number of items that need not be whole: '1 item', '3,000.5 items'."""
    noun = "item" if count == 1 else "items"
    return f"{format_number(count, 8)} {noun}"
