"""The table of inputs: names, symbols, labels, units and valid ranges."""

import math
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from sensitivity.errors import InputError, unknown
from sensitivity.model.units import Quantity
from sensitivity.numerals import read_numeral

Floats: TypeAlias = NDArray[np.float64]

# Within these magnitudes no product in the formulas can overflow or vanish.
LARGEST = 1e30
SMALLEST = 1e-30
# Closer to 1, E[x²/(1−x)] would be mostly rounding error.
WORST_RATE = 1 - 1e-9
# From here on, a plain rate in a file is likelier a percentage than a share.
HIGHEST_LIKELY_DEFECT_RATE = 0.2


@dataclass(frozen=True)
class Range:
    """Valid values, from `low` to `high` inclusive, and the same in words."""

    low: float
    high: float
    words: str
    whole: bool = False

    def excludes(self, values: Floats) -> NDArray[np.bool_]:
        """Which values are not valid. NaN never is."""
        valid = (values >= self.low) & (values <= self.high)
        return ~(valid & (values == np.floor(values)) if self.whole else valid)

    def complaint(self, name: str, value: float) -> str:
        """Why a value is not valid."""
        words = self.words
        if math.isfinite(value) and (abs(value) > LARGEST or 0 < value < self.low == SMALLEST):
            words += f", of a size from {SMALLEST:g} to {LARGEST:g}"
        return f"{name} is {value:.12g}, but must be {words}."

    def check(self, name: str, values: object) -> Floats:
        """Return the values as floats, if all are valid."""
        floats = as_floats(name, values)
        if (
            floats.size > 1
            and not self.whole
            and self.low <= floats.min() <= floats.max() <= self.high
        ):
            return floats  # the quick way for large samples
        if (excluded := self.excludes(floats)).any():
            raise InputError(self.complaint(name, floats[excluded].flat[0]))
        return floats


POSITIVE = Range(SMALLEST, LARGEST, "a number above 0")
NOT_NEGATIVE = Range(0, LARGEST, "a number, 0 or more")
FINITE = Range(-LARGEST, LARGEST, "a finite number")
COUNT = Range(1, 1e9, "a whole number from 1 to 1,000,000,000", whole=True)
PROBABILITY = Range(0, 1, "a probability from 0 to 1")
SHARE = Range(0, WORST_RATE, "a share from 0 to just below 1 (write 30 % as 0.3)")
FRACTION = Range(0, 1, "a share from 0 to 1 (write 30 % as 0.3)")


@dataclass(frozen=True)
class Parameter(Quantity):
    """A numeric input. The first of its symbols is the one to print.

    Attributes:
        meaning: What to enter, where the label leaves doubt.
        example: A value that starter files suggest for an optional input.
        is_extension: Whether it counts as not set while it is 0, and so is in no list of inputs.
    """

    valid: Range
    symbols: tuple[str, ...] = ()
    required: bool = True
    meaning: str = ""
    example: float | None = None
    is_extension: bool = False

    def check(self, values: object) -> Floats:
        """Return the values as floats, if all are valid."""
        return self.valid.check(self.name, values)


_RATE, _PER_ITEM, _HOLDING = "items per {time}", "{money} per item", "{money} per item and {time}"

_OPTIONAL: dict[str, Any] = {"required": False}
_EXTENSION = _OPTIONAL | {"is_extension": True}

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
            example=80, **_OPTIONAL,
        ),
        Parameter(
            "lot_size", "Lot size", "items", POSITIVE, ("Q",),
            meaning="Without it, each policy takes its own best lot size.",
            example=3500, **_OPTIONAL,
        ),
        Parameter(
            "scrap_share", "Share of defectives scrapped", "", FRACTION, ("θ", "theta"),
            meaning="A share of the defective items, not of the lot. Without it, all are reworked.",
            example=0.1, **_EXTENSION,
        ),
        Parameter(
            "rework_failure_share", "Share of rework that fails", "", FRACTION, ("θ₁", "theta1"),
            meaning="A share of the reworked items, which are then scrapped. Without it, none are.",
            example=0.05, **_EXTENSION,
        ),
        Parameter(
            "scrap_cost", "Scrap cost", "{money} per scrapped item", NOT_NEGATIVE, ("C_S",),
            meaning="The cost of disposal. That of making the item is counted already.",
            example=20, **_EXTENSION,
        ),
    )
}  # fmt: skip
DECISIONS = ("installments", "lot_size")  # the inputs that a plant chooses
EXTENSIONS = tuple(name for name, each in PARAMETERS.items() if each.is_extension)
FRACTIONS = tuple(name for name, each in PARAMETERS.items() if each.valid is FRACTION)

# The fields of the defect laws. Which of them a scenario has depends on its law.
DEFECT_PREFIX = "defect_"
DEFECT_FIELDS = {
    DEFECT_PREFIX + field: Parameter(DEFECT_PREFIX + field, label, "", valid, required=False)
    for field, label, valid in (
        ("rate", "Defect rate", SHARE),
        ("low", "Lowest defect rate", SHARE),
        ("mode", "Likeliest defect rate", SHARE),
        ("high", "Highest defect rate", SHARE),
        ("alpha", "Defect shape α", POSITIVE),
        ("beta", "Defect shape β", POSITIVE),
        ("mean", "Defect rate's centre", FINITE),
        ("std", "Defect rate's spread", POSITIVE),
        ("scale", "Defect rate multiplier", NOT_NEGATIVE),
    )
}
INPUTS = PARAMETERS | DEFECT_FIELDS
IN_PERCENT = (*FRACTIONS, *DEFECT_FIELDS)  # these may be written as "30%"
DEFECT = Quantity("defect", "Defect distribution", "")


def spelling_key(text: str) -> str:
    """What is left of a name without case, spacing, punctuation and subscripts."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


_BY_SPELLING = {
    spelling_key(spelling): parameter.name
    for parameter in INPUTS.values()
    for spelling in (parameter.name, parameter.label, *parameter.symbols)
} | {"defect": "defect", "x": "defect", "instalments": "installments"}


def find_name(spelling: object) -> str | None:
    """The input, or "defect", that a name, label or symbol stands for."""
    return _BY_SPELLING.get(spelling_key(spelling)) if isinstance(spelling, str) else None


def canonical_name(spelling: object, others: tuple[str, ...] = ()) -> str:
    """Like `find_name`, also among `others`; an unknown spelling is an error."""
    by_key = {spelling_key(name): name for name in others}
    name = find_name(spelling) or by_key.get(spelling_key(str(spelling)))
    if name is None:
        cautions = {share: PARAMETERS[share].meaning for share in FRACTIONS}
        raise unknown("parameter", spelling, [*INPUTS, DEFECT.name, *others], cautions)
    return name


def canonical_keys(values: Mapping[str, Any], others: tuple[str, ...] = ()) -> dict[str, Any]:
    """The same mapping under canonical names. An input given twice is an error."""
    if not isinstance(values, Mapping):
        raise InputError(
            f"Expected a mapping from parameter names to values, not a {type(values).__name__}."
        )
    spellings: dict[str, str] = {}
    for spelling in values:
        name = canonical_name(spelling, others)
        if spellings.setdefault(name, spelling) != spelling:
            raise InputError(
                f"{name} is given twice, as {spellings[name]!r} and as {spelling!r}. Remove one."
            )
    return {name: values[spelling] for name, spelling in spellings.items()}


def as_floats(name: str, values: object) -> Floats:
    """Numbers as a float array. Text and truth values are refused, though NumPy would take them."""
    try:
        array = np.ma.filled(values, np.nan) if np.ma.isMaskedArray(values) else np.asarray(values)
        is_object = array.dtype.kind == "O"
        if array.dtype.kind in "iuf" or (is_object and all(map(_is_number, array.flat))):
            return np.asarray(array, np.float64)
    except (TypeError, ValueError, OverflowError):
        pass
    shown = repr(values)
    hint = " A percentage is not taken here: write 30 % as 0.3." * ("%" in shown)
    raise InputError(f"{name} is {shown[:60]}{'…' * (len(shown) > 60)}, but must be numeric.{hint}")


def as_number(name: str, value: object) -> float:
    """One number as a float."""
    floats = as_floats(name, value)
    if floats.ndim:
        raise InputError(f"{name} has {floats.size} values, but must be one number.")
    return float(floats)


def as_share(given: Any) -> Any:
    """0.3 for "30%", also within a list or a mapping. Anything else stays as it is."""
    if isinstance(given, str) and (numeral := read_numeral(given)).is_percent:
        return float(np.fmin(numeral.with_point, numeral.with_comma))  # no one means 12,500 %
    if isinstance(given, dict):
        return {key: each if key == "around" else as_share(each) for key, each in given.items()}
    return type(given)(map(as_share, given)) if type(given) in (list, tuple) else given


def _is_number(value: object) -> bool:
    return hasattr(value, "__float__") and not isinstance(value, bool | np.bool_ | str)
