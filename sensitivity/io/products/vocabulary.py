"""The words that plants use for the inputs and the limits.

A phrase here is certain enough to be taken without asking. Looser ones are in `lookalike_cues.py`.
"""

import re

from sensitivity.io.tables.headers import ExpectedWords
from sensitivity.io.tables.units import parts_in_a_whole
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.quantities import Parameter
from sensitivity.spelling import spelling_key

# A column may hold an input in another form, from which the input is then worked out.
CARRYING_RATE = "carrying_rate"
YIELD = "yield"
TIME_PER_PIECE = "time_per_piece"
INPUT_BY_FORM = {
    CARRYING_RATE: "holding_cost",
    YIELD: "defect_rate",
    TIME_PER_PIECE: "production_rate",
}

# The columns of the plan in use, each with the input whose kind of value it holds.
INPUT_BY_CURRENT_COLUMN = {"current_lot_size": "lot_size", "current_installments": "installments"}
SETUP_TIME = "setup_time"  # read only for a shared line

# Trade words whose meaning depends on their unit: "Volume per year" is a demand, but "Volume (l)"
# is not, and "Rejects (%)" is a defect rate, but "Rejects" is a count.
FREIGHT = "freight"
VOLUME = "volume"
RUN_TIME = "run_time"
_DEFECTIVES = "defectives"
_SCRAPPED_DEFECTIVES = "scrapped_defectives"
_FAILED_REWORK = "failed_rework"
SHARE_BY_COUNT = {
    _DEFECTIVES: "defect_rate",
    _SCRAPPED_DEFECTIVES: "scrap_share",
    _FAILED_REWORK: "rework_failure_share",
}


def _in_both_orders(words: list[str], things: list[str]) -> list[str]:
    """Each word before and after each thing: "min lot" and "lot min"."""
    phrases = []
    for word in words:
        for thing in things:
            phrases += [f"{word} {thing}", f"{thing} {word}"]
    return phrases


TRADE_PHRASES = {
    "demand": [
        "usage", "consumption", "demand rate", "usage rate", "demand quantity", "demand qty",
    ],
    "production_rate": ["run rate", "line rate", "line speed", "output rate", "production speed"],
    TIME_PER_PIECE: ["cycle time", "piece time", "unit run time"],
    "rework_rate": ["rework speed", "rework throughput"],
    "setup_cost": ["changeover cost", "cost per changeover", "cost per setup"],
    "unit_cost": [
        "standard cost", "std cost", "piece cost", "item cost", "unit production cost",
        "cost per unit", "cost per item", "cost per piece",
    ],
    "rework_cost": ["unit rework cost", "cost of rework"],
    "holding_cost": [
        "carrying cost", "inventory carrying cost", "inventory holding cost", "stock holding cost",
        "unit holding cost",
    ],
    CARRYING_RATE: [
        "carrying rate", "holding rate", "carrying charge", "carrying cost rate",
        "holding cost rate", "inventory carrying rate",
    ],
    "shipment_cost": [
        "cost per shipment", "cost per delivery", "cost per trip", "fixed shipment cost",
        "fixed shipping cost", "fixed delivery cost",
    ],
    "unit_shipping_cost": ["unit freight cost", "unit transport cost", "unit delivery cost"],
    "installments": [
        "number of installments", "no of installments", "deliveries per lot",
        "deliveries per batch",
    ],
    "defect_rate": [
        "reject rate", "rejection rate", "defective rate", "fraction defective", "rework share",
    ],
    "scrap_share": ["scrapped share of defectives", "share of defects scrapped"],
    "rework_failure_share": ["rework failure rate"],
    "scrap_cost": ["unit scrap cost", "cost per scrapped item", "disposal cost"],
    YIELD: ["yield", "first pass yield", "first time yield", "first time right", "fpy"],
    "current_lot_size": [
        "current plan lot size", "current batch size", "today lot size", "lot size today",
        "today's lot size", "lot size current",
    ],
    "current_installments": [
        "current plan installments", "current instalments", "today installments",
        "installments today", "installments current", "current deliveries per lot",
        "current deliveries per batch",
    ],
    FREIGHT: ["freight", "freight cost", "shipping cost", "delivery cost", "transport cost"],
    VOLUME: ["volume", "requirement", "forecast"],
    RUN_TIME: ["run time", "machine time", "processing time", "time"],
    _DEFECTIVES: ["defective", "defects", "reject", "rejected"],
    _SCRAPPED_DEFECTIVES: [
        "defectives scrapped", "of defectives scrapped", "of defects scrapped",
        "of rejects scrapped",
    ],
    _FAILED_REWORK: ["rework failures", "failed rework"],
}  # fmt: skip

_MIN = ["min", "minimum"]
_MAX = ["max", "maximum"]
_LOT = [
    "lot", "lot size", "lot qty", "batch", "batch size", "batch qty", "run", "run size", "run qty",
    "run quantity", "order qty", "order quantity",
]  # fmt: skip
_SHIPMENT = ["shipment", "shipment size", "shipment qty", "delivery size", "delivery qty"]
_TRADE_PHRASES_OF_LIMITS = {
    "min_lot_size": ["moq", *_in_both_orders(_MIN, _LOT)],
    "max_lot_size": _in_both_orders(_MAX, _LOT),
    "lot_multiple": [
        "pack size", "rounding value", "rounding qty", "rounding quantity", "pack qty",
        "pack quantity", "case pack", "standard pack", "std pack", "fixed lot multiplier",
        "order increment", "lot increment",
        *_in_both_orders(["multiple"], ["lot", "lot size", "batch", "order", "pack"]),
    ],
    "max_cycle_time": ["shelf life", "total shelf life"],
    "max_shipment": [
        "truck capacity", "units per truck", "pieces per truck", "vehicle capacity", "truckload",
        "full truckload", *_in_both_orders(_MAX, _SHIPMENT),
    ],
    "min_installments": [
        "fewest deliveries",
        *_in_both_orders(_MIN, ["installments", "deliveries", "deliveries per lot"]),
    ],
}  # fmt: skip
LIMIT_HEADERS = {
    name: [name, limit.label, *_TRADE_PHRASES_OF_LIMITS[name]] for name, limit in LIMITS.items()
}

# The ends of a range of defect rates.
DEFECT_RANGE_PHRASES = {
    f"{DEFECT_PREFIX}{end}": [
        template.format(word)
        for word in words
        for template in ("defect {}", "defect rate {}", "{} defect rate")
    ]
    for end, words in {"low": ("low", "min"), "high": ("high", "max")}.items()
}

# The spelling keys of headers that name the product. Of several such columns, the one that comes
# first here is used, and the others pass through.
PRODUCT_KEYS = [
    *(
        f"{thing}{suffix}"
        for thing in ("product", "sku", "item", "part", "article", "material")
        for suffix in ("", "name", "code", "id", "number", "no")
    ),
    "name", "code", "id", "pn", "products", "skus",
]  # fmt: skip
# The whole header of the customers' names: "Customer", "Client no.", "Ship-to".
CUSTOMER_HEADER = re.compile(
    r"(customer|client|buyer)s?[ _]?(name|code|id|number|no\.?)?|ship.to|name", re.I
)
# The whole header of a column that gives another its unit: "Shelf life unit", "MOQ (UoM)".
UNIT_COLUMN_HEADER = re.compile(
    r"(?i)(?!.*\bin units)(?P<owner>.+?)[ _(]+(?:uom|u/m|unit(?: of measure)?)\)?"
)

# Further words that say nothing against an input, once a column is known to hold it.
_COST_WORDS = "cost price charge fee rate amount fixed variable unit"
_HOLDING_WORDS = f"{_COST_WORDS} carry storage warehouse inventory stock value of at"
_SHARE_WORDS = "share fraction rate ratio percentage lot batch production output"
_SHIPPING_WORDS = f"{_COST_WORDS} freight shipping transport delivery logistics outbound"
_RELATED_WORDS = {
    "demand": "sales sold volume forecast requirement qty quantity total shipped customer",
    "production_rate": "capacity throughput output speed machine make",
    "rework_rate": "capacity throughput output repair",
    "setup_cost": f"{_COST_WORDS} set up change over order ordering tooling",
    "unit_cost": f"{_COST_WORDS} total cogs manufacturing product part coût cout coste costo "
    "kosten unitaire unitario",
    "rework_cost": f"{_COST_WORDS} repair defective",
    "holding_cost": _HOLDING_WORDS,
    "rework_holding_cost": f"{_HOLDING_WORDS} carrying repair",
    "customer_holding_cost": f"{_HOLDING_WORDS} carrying client",
    "shipment_cost": f"{_SHIPPING_WORDS} truck",
    "unit_shipping_cost": _SHIPPING_WORDS,
    "installments": "shipments drops count",
    "scrap_share": f"{_SHARE_WORDS} scrap defective rejects bad",
    "rework_failure_share": f"{_SHARE_WORDS} reworked repair",
    "scrap_cost": _COST_WORDS,
    "lot_size": "batch order run qty quantity fixed",
    "defect_rate": f"{_SHARE_WORDS} scrap rework rejects nonconforming min max low high mean",
    SETUP_TIME: "set up change over changeover duration",
    "max_cycle_time": "max maximum time expiry",
    "lot_multiple": "mult ord lote múltiplo",
    "min_lot_size": "mini ord lote mínimo",
    "max_lot_size": "maxi ord lote máximo",
}

# Patterns of what an input may be counted per, apart from times and items.
_PER_SETUP = "runs?|set-?ups?|change-?overs?|lots?|batch|orders?"
_PER_SHIPMENT = "shipments?|deliver(?:y|ies)|trips?|truck|drop"
_PER_LOT = "lot|batch|run|cycle"
_COUNTED_PER = {
    "setup_cost": _PER_SETUP,
    SETUP_TIME: _PER_SETUP,
    "shipment_cost": _PER_SHIPMENT,
    "max_shipment": _PER_SHIPMENT,
    "rework_cost": "reworked|defective|reject",
    "scrap_cost": "scrapped",
    "installments": _PER_LOT,
    "min_installments": _PER_LOT,
    "lot_size": _PER_LOT,
    "min_lot_size": _PER_LOT,
    "max_lot_size": _PER_LOT,
    "lot_multiple": "pack|case|box|carton",
}
_LETTERS_AND_DIGITS = re.compile(r"[^\W_]+")  # the "setup" and the "cost" of "setup_cost"


def input_of(form: str) -> str:
    """The input that a form gives: "defect_rate" for "yield". Any other name stays as it is."""
    return INPUT_BY_FORM.get(form, form)


def without_current(name: str) -> str:
    """The input behind a column of the plan in use: "lot_size" for "current_lot_size"."""
    return INPUT_BY_CURRENT_COLUMN.get(name, name)


def parameter_of(name: str) -> Parameter | None:
    """The input or limit whose kind of value a column holds. A setup time has none."""
    return INPUTS.get(without_current(name)) or LIMITS.get(name)


def expected_words(name: str, unit: str = "") -> ExpectedWords:
    """What may stand in the header of an input or a limit that has this unit."""
    parameter = parameter_of(name)
    template = parameter.unit_template if parameter else ""
    return ExpectedWords(
        names=_words_that_name(name),
        counted_per=_COUNTED_PER.get(without_current(name), ""),
        is_money="{money}" in template,
        is_amount=bool(template) and not parts_in_a_whole(unit),
    )


def unread_in_unit(name: str, unit: str) -> list[str]:
    """The words of a unit that play no part in reading this input or limit."""
    return expected_words(name, unit).unread_in_unit(unit)


def _words_that_name(name: str) -> set[str]:
    """Every word in any phrase for an input or a limit, or for another form of it."""
    related_names = {name, without_current(name)}
    related_names |= {form for form in INPUT_BY_FORM if input_of(form) == name}
    if name.startswith(DEFECT_PREFIX):
        related_names.add("defect_rate")

    phrases = []
    for related in related_names:
        phrases += [related, _RELATED_WORDS.get(related, "")]
        phrases += TRADE_PHRASES.get(related, [])
        phrases += _TRADE_PHRASES_OF_LIMITS.get(related, [])
        if parameter := INPUTS.get(related) or LIMITS.get(related):
            phrases += [parameter.label, *parameter.symbols, *map(spelling_key, parameter.symbols)]
    return set(_LETTERS_AND_DIGITS.findall(" ".join(phrases).casefold()))
