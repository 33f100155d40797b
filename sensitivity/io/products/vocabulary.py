"""The words that plants use for the inputs and the limits."""

import re
from collections.abc import Mapping

from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.spelling import spelling_key

# Other forms of an input.
CARRYING_RATE, YIELD, CYCLE_TIME = "carrying_rate", "yield", "time_per_piece"
FORMS = {CARRYING_RATE: "holding_cost", YIELD: "defect_rate", CYCLE_TIME: "production_rate"}
# The plan in use, and the inputs whose values its columns take.
CURRENT = {"current_lot_size": "lot_size", "current_installments": "installments"}
SETUP_TIME = "setup_time"  # read only for a shared line
FREIGHT, VOLUME = "freight", "volume"

# Headers that are certain enough to be taken unasked.
_TRADE_WORDS = {
    "demand": "usage, consumption, demand rate, usage rate, demand quantity, demand qty",
    "production_rate": "run rate, line rate, line speed, output rate, production speed",
    CYCLE_TIME: "cycle time, piece time, unit run time",
    "rework_rate": "rework speed, rework throughput",
    "setup_cost": "changeover cost, cost per changeover, cost per setup",
    "unit_cost": "standard cost, std cost, piece cost, item cost, unit production cost, "
    "cost per unit, cost per item, cost per piece",
    "rework_cost": "unit rework cost, cost of rework",
    "holding_cost": "carrying cost, inventory carrying cost, inventory holding cost, "
    "stock holding cost, unit holding cost",
    CARRYING_RATE: "carrying rate, holding rate, carrying charge, carrying cost rate, "
    "holding cost rate, inventory carrying rate",
    "shipment_cost": "cost per shipment, cost per delivery, cost per trip, fixed shipment cost, "
    "fixed shipping cost, fixed delivery cost",
    "unit_shipping_cost": "unit freight cost, unit transport cost, unit delivery cost",
    "installments": "number of installments, no of installments, deliveries per lot, "
    "deliveries per batch",
    "defect_rate": "reject rate, rejection rate, defective rate, fraction defective, rework share",
    "scrap_share": "scrapped share of defectives, share of defects scrapped",
    "rework_failure_share": "rework failure rate",
    "scrap_cost": "unit scrap cost, cost per scrapped item, disposal cost",
    YIELD: "yield, first pass yield, first time yield, first time right, fpy",
    "current_lot_size": "current plan lot size, current batch size, today lot size, "
    "lot size today, today's lot size, lot size current",
    "current_installments": "current plan installments, current instalments, today installments, "
    "installments today, installments current, current deliveries per lot, "
    "current deliveries per batch",
    # These are certain only with their unit.
    FREIGHT: "freight, freight cost, shipping cost, delivery cost, transport cost",
    VOLUME: "volume, requirement, forecast",
    f"per item {CYCLE_TIME}": "run time, machine time, processing time, time",
    "% defect_rate": "defective, defects, reject, rejected",
    "% scrap_share": "defectives scrapped, of defectives scrapped, of defects scrapped, "
    "of rejects scrapped",
    "% rework_failure_share": "rework failures, failed rework",
}
TRADE_HEADERS = {
    spelling_key(words): name for name, each in _TRADE_WORDS.items() for words in each.split(", ")
}


def _bounds(words: str, things: str) -> str:
    """Each thing with each word before it, and after it."""
    pairs = [(word, thing) for word in words.split(", ") for thing in things.split(", ")]
    return ", ".join(f"{word} {thing}, {thing} {word}" for word, thing in pairs)


_LOTS = (
    "lot, lot size, lot qty, batch, batch size, batch qty, run, run size, run qty, run quantity, "
    "order qty, order quantity"
)
_LIMIT_WORDS = {
    "min_lot_size": f"moq, {_bounds('min, minimum', _LOTS)}",
    "max_lot_size": _bounds("max, maximum", _LOTS),
    "lot_multiple": "pack size, rounding value, rounding qty, rounding quantity, "
    "pack qty, pack quantity, "
    "case pack, standard pack, std pack, fixed lot multiplier, order increment, lot increment, "
    + _bounds("multiple", "lot, lot size, batch, order, pack"),
    "max_cycle_time": "shelf life, total shelf life",
    "max_shipment": "truck capacity, units per truck, pieces per truck, "
    "vehicle capacity, truckload, full truckload, "
    + _bounds("max, maximum", "shipment, shipment size, shipment qty, delivery size, delivery qty"),
    "min_installments": "fewest deliveries, "
    + _bounds("min, minimum", "installments, deliveries, deliveries per lot"),
}
LIMIT_HEADERS = {
    spelling_key(words): name
    for name, limit in LIMITS.items()
    for words in (name, limit.label, *_LIMIT_WORDS[name].split(", "))
}

# The header of a column that gives another its unit, as "Shelf life unit" does.
UNIT_OF_A_COLUMN = re.compile(r"(?i)(?!.*\bin units)(.+?)[ _(]+(?:uom|u/m|unit(?: of measure)?)\)?")

# Words that say nothing against an input, once a column is known to hold it.
_COST = "cost price charge fee rate amount fixed variable unit"
_HOLDING = f"{_COST} carry storage warehouse inventory stock value of at"
_SHARE = "share fraction rate ratio percentage lot batch production output"
_SHIPPING = f"{_COST} freight shipping transport delivery logistics outbound"
_LOOSE_WORDS = {
    "demand": "sales sold volume forecast requirement qty quantity total shipped customer",
    "production_rate": "capacity throughput output speed machine make",
    "rework_rate": "capacity throughput output repair",
    "setup_cost": f"{_COST} set up change over order ordering tooling",
    "unit_cost": f"{_COST} total cogs manufacturing product part coût cout coste costo kosten "
    "unitaire unitario",
    "rework_cost": f"{_COST} repair defective",
    "holding_cost": _HOLDING,
    "rework_holding_cost": f"{_HOLDING} carrying repair",
    "customer_holding_cost": f"{_HOLDING} carrying client",
    "shipment_cost": f"{_SHIPPING} truck",
    "unit_shipping_cost": _SHIPPING,
    "installments": "shipments drops count",
    "scrap_share": f"{_SHARE} scrap defective rejects bad",
    "rework_failure_share": f"{_SHARE} reworked repair",
    "scrap_cost": _COST,
    "lot_size": "batch order run qty quantity fixed",
    "defect_rate": f"{_SHARE} scrap rework rejects nonconforming min max low high mean",
    SETUP_TIME: "set up change over changeover duration",
    "max_cycle_time": "max maximum time expiry",
    "lot_multiple": "mult ord lote múltiplo",
    "min_lot_size": "mini ord lote mínimo",
    "max_lot_size": "maxi ord lote máximo",
}
# What an input may be counted per, apart from times and items.
_RUN = "runs?|set-?ups?|change-?overs?|lots?|batch|orders?"
_SHIPMENT = "shipments?|deliver(?:y|ies)|trips?|truck|drop"
COUNTED_PER = {
    "setup_cost": _RUN,
    SETUP_TIME: _RUN,
    "shipment_cost": _SHIPMENT,
    "max_shipment": _SHIPMENT,
    "rework_cost": "reworked|defective|reject",
    "scrap_cost": "scrapped",
} | dict.fromkeys(
    ("installments", "min_installments", "lot_size", "min_lot_size", "max_lot_size"),
    "lot|batch|run|cycle",
) | {"lot_multiple": "pack|case|box|carton"}  # fmt: skip


def abbreviated(header: str, known: Mapping[str, str]) -> str | None:
    """What a header such as "SHLFLIFE" stands for, if it leaves letters out of a known key."""
    short = spelling_key(header)
    for key, meaning in known.items():
        letters = iter(key)
        is_like = key[:1] == short[:1] and max(5, 0.6 * len(key)) <= len(short)
        if is_like and all(letter in letters for letter in short):
            return meaning
    return None


def names_of(name: str) -> set[str]:
    """The single words that may stand in the header of an input or a limit, besides its unit."""
    kin = {name, CURRENT.get(name, name), *(form for form in FORMS if FORMS[form] == name)}
    if name.startswith("defect_"):
        kin.add("defect_rate")
    phrases = list(kin)
    for each in kin:
        phrases += [words.get(each, "") for words in (_TRADE_WORDS, _LIMIT_WORDS, _LOOSE_WORDS)]
        if about := INPUTS.get(each) or LIMITS.get(each):
            phrases += [about.label, *about.symbols, *map(spelling_key, about.symbols)]
    return set(re.findall(r"[^\W_]+", " ".join(phrases).casefold()))
