"""The table of inputs: names, symbols, labels, units and valid ranges."""

from collections.abc import Mapping
from typing import Any

from sensitivity.errors import InputError, unknown_name_error
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.quantities import Parameter, Quantity
from sensitivity.spelling import spelling_key, with_canonical_keys
from sensitivity.values import COUNT, FRACTION, NOT_NEGATIVE, POSITIVE

# From this value up, a defect rate that a file gives without a unit is likelier a percentage.
HIGHEST_LIKELY_DEFECT_RATE = 0.2

_RATE = "items per {time}"
_PER_ITEM = "{money} per item"
_HOLDING = "{money} per item and {time}"

# The numeric inputs that are fields of a `Scenario`.
PARAMETERS = {
    parameter.name: parameter
    for parameter in (
        Parameter("demand", "Demand", _RATE, POSITIVE, ("λ", "lambda")),
        Parameter(
            "production_rate", "Production rate", _RATE, POSITIVE, ("P",),
            meaning="How fast items are made while the run lasts.",
        ),
        Parameter(
            "rework_rate", "Rework rate", _RATE, POSITIVE, ("P₁",),
            meaning="How fast defective items are reworked: a speed, not a share.",
        ),
        Parameter("setup_cost", "Setup cost", "{money} per run", NOT_NEGATIVE, ("K",)),
        Parameter("unit_cost", "Unit cost", _PER_ITEM, NOT_NEGATIVE, ("C",)),
        Parameter(
            "rework_cost", "Rework cost", "{money} per reworked item", NOT_NEGATIVE, ("C_R",)
        ),
        Parameter(
            "holding_cost", "Holding cost", _HOLDING, POSITIVE, ("h",),
            meaning="The cost of keeping one item in stock: an amount, or a % of the unit cost.",
        ),
        Parameter(
            "rework_holding_cost", "Rework holding cost", _HOLDING, NOT_NEGATIVE, ("h₁",),
            meaning="The same for an item that is being reworked.",
        ),
        Parameter(
            "shipment_cost", "Shipment cost", "{money} per shipment", NOT_NEGATIVE, ("K₁",),
            meaning="The fixed cost of one delivery, whatever its size.",
        ),
        Parameter("unit_shipping_cost", "Unit shipping cost", _PER_ITEM, NOT_NEGATIVE, ("C_T",)),
        Parameter(
            "installments", "Installments", "", COUNT, ("n",),
            meaning="The equal deliveries of a finished lot, without the early one.",
        ),
        Parameter(
            "customer_holding_cost", "Customer holding cost", _HOLDING, NOT_NEGATIVE, ("h₂",),
            meaning="Without it, a recommendation prices the customer's stock like the plant's.",
            example=80, required=False,
        ),
        Parameter(
            "lot_size", "Lot size", "items", POSITIVE, ("Q",),
            meaning="Without it, each policy takes its own best lot size.",
            example=3500, required=False,
        ),
        Parameter(
            "scrap_share", "Share of defectives scrapped", "", FRACTION, ("θ", "theta"),
            meaning="A share of the defective items, not of the lot. Without it, all are reworked.",
            example=0.1, required=False, is_extension=True,
        ),
        Parameter(
            "rework_failure_share", "Share of rework that fails", "", FRACTION, ("θ₁", "theta1"),
            meaning="A share of the reworked items, which are then scrapped. Without it, none are.",
            example=0.05, required=False, is_extension=True,
        ),
        Parameter(
            "scrap_cost", "Scrap cost", "{money} per scrapped item", NOT_NEGATIVE, ("C_S",),
            meaning="The cost of disposal. That of making the item is counted already.",
            example=20, required=False, is_extension=True,
        ),
    )
}  # fmt: skip
DECISIONS = ("installments", "lot_size")  # the inputs that a plant chooses
EXTENSIONS = tuple(name for name, parameter in PARAMETERS.items() if parameter.is_extension)
SCRAP_SHARES = tuple(name for name, parameter in PARAMETERS.items() if parameter.valid is FRACTION)

INPUTS = PARAMETERS | DEFECT_FIELDS  # every numeric input that can vary
PERCENT_INPUTS = (*SCRAP_SHARES, *DEFECT_FIELDS)  # these may be written as "30%"
DEFECT = Quantity("defect", "Defect distribution", "")

_NAME_BY_SPELLING = {
    spelling_key(spelling): parameter.name
    for parameter in INPUTS.values()
    for spelling in (parameter.name, parameter.label, *parameter.symbols)
} | {"defect": "defect", "x": "defect", "instalments": "installments"}


def find_name(spelling: object) -> str | None:
    """The input, or "defect", that a name, label or symbol stands for. None if it is unknown."""
    if not isinstance(spelling, str):
        return None
    return _NAME_BY_SPELLING.get(spelling_key(spelling))


def canonical_name(spelling: object, others: tuple[str, ...] = ()) -> str:
    """The input, or the name among `others`, that a spelling stands for.

    Raises:
        InputError: If the spelling is unknown.
    """
    others_by_spelling = {spelling_key(name): name for name in others}
    name = find_name(spelling) or others_by_spelling.get(spelling_key(str(spelling)))
    if name is None:
        # Someone who types "scrap_rate" may well mean a share of the lot, which these are not.
        hints = {share: PARAMETERS[share].meaning for share in SCRAP_SHARES}
        raise unknown_name_error("parameter", spelling, [*INPUTS, DEFECT.name, *others], hints)
    return name


def canonical_keys(values: Mapping[str, Any], others: tuple[str, ...] = ()) -> dict[str, Any]:
    """Copy a mapping, with canonical names as its keys. An input given twice is an error."""
    if not isinstance(values, Mapping):
        raise InputError(
            f"Expected a mapping from parameter names to values, not a {type(values).__name__}."
        )
    return with_canonical_keys(values, lambda spelling: canonical_name(spelling, others))
