"""Says whether the unit in a header suits an input: a demand cannot be in €, nor a cost in %."""

import re
from typing import NamedTuple

from sensitivity.io.tables import periods, units
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.implied import HOLDING_COSTS
from sensitivity.model.epq.parameters import PARAMETERS, SCRAP_SHARES


class _ShareBasis(NamedTuple):
    """The items that a share is a share of."""

    label: str
    pattern: re.Pattern[str]  # how a header may name them


_SHARE_BASES = {
    "scrap_share": _ShareBasis(
        "the defective items", re.compile(r"defect|reject|non.?conform|\bbad\b", re.I)
    ),
    "rework_failure_share": _ShareBasis("the reworked items", re.compile(r"rework|repair", re.I)),
}
_NAMES_A_BASIS = re.compile(  # "% of output", "per lot"
    r"\bof (?!1\b|one\b)|\b(lot|batch|run|produc|output|input|start|total|made|item|unit|part|pc)",
    re.I,
)
_PER_ITEM_TEMPLATE = re.compile(r"per (\w+ )?item")  # "{money} per reworked item"
_BARE_DURATIONS = ("h", "min", "mins", "s", "sec")
# A cost per item cannot be per lot, and a cost per run or shipment cannot be by weight or distance.
_LOT_OR_SHIPMENT = "lot|batch|run|order|shipment|delivery"
_WEIGHT_OR_DISTANCE = "km|mile|kg|t|ton|pallet"


def unit_complaint(name: str, unit: str) -> str:
    """Why the numbers under a unit cannot be those of an input. Empty if they can."""
    if name not in PARAMETERS:
        is_shape = name in DEFECT_FIELDS and name.endswith(("alpha", "beta", "scale"))
        if is_shape and (units.parts_in_a_whole(unit) or units.has_multipliers(unit)):
            return f"Its unit is {unit!r}, but {name} must be a plain number."
        return ""

    basis = _SHARE_BASES.get(name)
    if basis and _NAMES_A_BASIS.search(unit) and not basis.pattern.search(unit):
        return f"Its unit is {unit!r}, but {name} must be a share of {basis.label}."
    if name == "demand" and not units.time_units(unit) and periods.is_plainly_other_period(unit):
        return f"It covers only {unit!r}, but demand must be in items per time unit."

    template = PARAMETERS[name].unit_template
    is_unsuitable = (
        units.is_uncertain(unit)
        or (units.parts_in_a_whole(unit) and name not in (*HOLDING_COSTS, *SCRAP_SHARES))
        or _has_wrong_time(template, unit)
        or _has_wrong_divisor(template, unit)
        or _has_wrong_amount(template, unit)
    )
    if not is_unsuitable:
        return ""
    if not template:
        return f"Its unit is {unit!r}, but {name} must be a plain number."
    expected = template.format(money="money", time="time unit")
    return f"Its unit is {unit!r}, but {name} must be in {expected}."


def _has_wrong_time(template: str, unit: str) -> bool:
    """Whether a unit is a length of time, or names more times than the input has."""
    allowed_count = 1 if "{time}" in template else 0
    return len(units.time_units(unit)) > allowed_count or unit.casefold() in _BARE_DURATIONS


def _has_wrong_divisor(template: str, unit: str) -> bool:
    """Whether a unit is per something that the input cannot be per."""
    is_money = "{money}" in template
    if _PER_ITEM_TEMPLATE.search(template):
        return is_money and units.is_per(_LOT_OR_SHIPMENT, unit)
    if units.is_per_item(unit) or units.unit_multipliers(unit).divisor != 1:
        return True
    return is_money and units.is_per(_WEIGHT_OR_DISTANCE, unit)


def _has_wrong_amount(template: str, unit: str) -> bool:
    """Whether a unit is money where the input is none, or a multiple of a plain number."""
    multiple = units.unit_multipliers(unit).multiple
    says_money = bool(units.currencies(unit)) or multiple < 1  # only cents are less than 1
    if says_money and "{money}" not in template:
        return True
    return multiple != 1 and not template
