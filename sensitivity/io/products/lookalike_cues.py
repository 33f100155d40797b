"""Guesses which input an unknown header may stand for. A guess is only ever offered, never used.

The patterns here are searched for in a header's `plain_words`.
"""

import difflib
import re
from collections.abc import Collection
from typing import NamedTuple

from sensitivity.io.products.header_meanings import (
    LIMIT_VOCABULARY,
    TRADE_VOCABULARY,
    guess_trade_header,
)
from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.vocabulary import TIME_PER_PIECE, input_of
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import normalise_header, unit_of, words_in
from sensitivity.spelling import spelling_key

_LEAST_SIMILARITY = 0.8  # of a misspelt name, as difflib measures it
_MOST_EXAMINED_WORDS = 12
# An abbreviation keeps at least this many letters of its phrase, and this share of them.
_SHORTEST_ABBREVIATION = 5
_LEAST_SHARE_OF_LETTERS = 0.6

_MONEY = r"cost|price|value|[$€£]"
_NOT_A_COST = r"time|hour|minute|days|date|qty|quantity"
_FREIGHT = r"shipping|freight|transport|(delivery|logistics) cost"
_NOT_A_SHARE = re.compile(rf"{_MONEY}|qty|quantity|count|pcs|kg|weight|date|code|reason")
_NAMES_A_TIME = re.compile("cycle|time")
NAMES_MONEY = re.compile(f"{_MONEY}|{_FREIGHT}")  # "price per case", "freight per case"


class _Cue(NamedTuple):
    """Words that are too loose to be taken for an input without asking."""

    suggests: str  # a pattern of words that suggest the input
    rules_out: str  # a pattern of words that rule it out


_CUES = {
    "demand": _Cue(  # "sales 2027", but not "sales value"
        r"demand|usage|sales|volume|forecast|consum|requirement|annual q", _MONEY
    ),
    "production_rate": _Cue(  # "line capacity", but not "truck capacity"
        r"capacity|throughput|output|speed|production|(run|line) rate|(pcs|parts|units) ?(/|per )h",
        f"{_MONEY}|rework|time|rpm|truck|lorry|trailer|vehicle|tank|kettle|mixer|oven",
    ),
    "rework_rate": _Cue(  # "repair capacity"
        r"(rework|repair).*(capacity|speed|rate|output)", _MONEY
    ),
    "setup_cost": _Cue(  # "ordering cost", but not "setup hours"
        r"set.?up|change.?over|order(ing)? cost|per order|fixed cost|tooling", _NOT_A_COST
    ),
    "unit_cost": _Cue(  # "variable cost", but not "list price"
        r"^costs?\b|price|cogs|"
        r"(material|product\w*|manufactur\w*|variable|total|average|avg|labou?r) cost",
        r"sales|selling|list|order|scrap",
    ),
    "rework_cost": _Cue(r"(rework|repair).*(cost|[$€£])", r"hold"),  # "repair cost"
    "holding_cost": _Cue(  # "storage cost", but not "customer storage cost"
        r"holding|carrying|interest|(stor\w+|inventory|stock|warehous\w+|capital) cost",
        f"{_NOT_A_COST}|rework|customer",
    ),
    "shipment_cost": _Cue(  # "truck rate", but not "shipping date"
        rf"{_FREIGHT}|(?=.*truck).*({_MONEY}|rate)|(shipment|delivery) (cost|fee|charge)",
        _NOT_A_COST,
    ),
    "unit_shipping_cost": _Cue(_FREIGHT, _NOT_A_COST),  # "transport"
    "installments": _Cue(  # "drops", but not "drops per year"
        r"shipments|deliveries|install?ments|drops", f"{_MONEY}|year|annual|month|week"
    ),
    "customer_holding_cost": _Cue(  # "client stock cost"
        r"(customer|client).*(hold|stock|inventory|carry)", _NOT_A_COST
    ),
    "scrap_cost": _Cue(  # "disposal fee", but not "total scrap cost"
        rf"(?=.*(scrap|dispos)).*({_MONEY}|fee)", r"value|price|revenue|total|annual"
    ),
    "setup_time": _Cue(r"set.?up|change.?over|\bc/o\b", _MONEY),  # "c/o"
    "defect_rate": _Cue(  # "ppm", but not "yield strength"
        r"defect|reject|scrap|yield|ppm|nonconform|fail|rework.*%", f"{_MONEY}|mpa|ksi|strength"
    ),
    "current_lot_size": _Cue(  # "usual run"
        r"(current|today|present|actual|usual).*(lot|batch|run|order)",
        f"{_MONEY}|deliver|ship|time",
    ),
    "current_installments": _Cue(  # "usual drops"
        r"(current|today|present|actual|usual).*(deliver|shipments|drops)", _MONEY
    ),
    "min_lot_size": _Cue(  # "min. production run", but not "batch (min)"
        r"\bmin.*(lot|batch|run)|(lot|batch).*\bmin(imum)?\b(?!\))|\bmoq", f"{_MONEY}|time|deliver"
    ),
    "max_lot_size": _Cue(  # "tank size"
        r"\bmax.*(lot|batch|run)|(lot|batch).*\bmax|(tank|kettle|mixer|oven) (size|capacity)",
        f"{_MONEY}|time|rate",
    ),
    "lot_multiple": _Cue(  # "bottles per case", but not "kg per case"
        r"multiple|rounding|(per |/)(pack|case|box|carton|pallet)$|"
        r"(pack|case|box|carton) (size|qty)",
        f"{_MONEY}|kg|weight",
    ),
    "max_cycle_time": _Cue(  # "best before", "max days of cover"
        r"shelf|expir|best before|\bmax.*(cover|cycle|days of)", _MONEY
    ),
    "max_shipment": _Cue(  # "trailer load", "pallets per truck"
        r"(truck|lorry|trailer|vehicle|container) ?(cap|load|size|max)|"
        r"(per |/)(truck|lorry|trailer|load)$",
        _MONEY,
    ),
}
# The first that fits counts, since "rework scrap" would fit both.
_LOSS_CUES = {
    "rework_failure_share": re.compile(  # "repair yield", "θ1"
        r"(rework|repair)\b.*(fail|scrap|loss|yield|success)|failed rework|^(θ|theta) ?[1₁]\b"
    ),
    "scrap_share": re.compile(r"scrap|reworkable|repairable|^(θ|theta)\b"),  # "scrap %", "θ"
}


def plain_words(header: object) -> str:
    """A header in lower case, with single spaces: "annual sales (pcs)"."""
    return " ".join(normalise_header(header).casefold().split())


def snake_case_name(header: object) -> str:
    """A header as far as its bracket, spelt like the name of an input: "annual_sales"."""
    return "_".join(plain_words(header).partition("(")[0].split())


def suggests_demand(header: str) -> bool:
    """Whether a header has a word for demand, even beside one that rules it out."""
    return re.search(_CUES["demand"].suggests, header.casefold()) is not None


def guess_loss_share(header: str) -> str | None:
    """The share of scrap or of failed rework that a header suggests."""
    words = plain_words(header)
    if _NOT_A_SHARE.search(words):
        return None
    return next((name for name, cue in _LOSS_CUES.items() if cue.search(words)), None)


def guess_inputs(header: str, absent: Collection[str], is_numeric: bool) -> list[str]:
    """The absent inputs and limits that a header may stand for."""
    name = snake_case_name(header)
    if name in ("batch_size", "order_quantity"):
        return [lot for lot in ("current_lot_size", "lot_size") if lot in absent]
    trade = guess_trade_header(header)
    if trade and trade.name == TIME_PER_PIECE:
        is_of_a_piece = {"day", "week"}.isdisjoint(units.time_units(trade.unit))
        return ["production_rate"] if is_of_a_piece and "production_rate" in absent else []

    guesses = []
    if is_numeric:
        guesses = _guess_by_cues(header, absent)
    if is_numeric and not guesses:
        guesses = _guess_by_phrase(header, trade.name if trade else None, absent)
    if not guesses:
        guesses = difflib.get_close_matches(name, absent, n=1, cutoff=_LEAST_SIMILARITY)

    # A unit that is certain and does not fit shows that the column holds something else.
    unit = unit_of(header)
    is_unit_uncertain = units.is_uncertain(unit) or periods.names_other_period(unit)
    if is_unit_uncertain or _NAMES_A_TIME.search(plain_words(header)):
        return guesses
    return [guess for guess in guesses if not unit_complaint(guess, unit)]


def _guess_by_cues(header: str, absent: Collection[str]) -> list[str]:
    words = plain_words(header)
    return [
        name
        for name, cue in _CUES.items()
        if name in absent and re.search(cue.suggests, words) and not re.search(cue.rules_out, words)
    ]


def _guess_by_phrase(header: str, trade_name: str | None, absent: Collection[str]) -> list[str]:
    """Guess by a known phrase: the header's own, one within it, or one that it abbreviates."""
    words = plain_words(header)
    form = trade_name or _find_phrase_within(words)
    if form is None and " " not in words:
        form = _expand_abbreviation(snake_case_name(header))
    if form is None:
        return []
    name = input_of(form)
    is_ruled_out = name in _CUES and re.search(_CUES[name].rules_out, words)
    return [name] if name in absent and not is_ruled_out else []


def _find_phrase_within(header: str) -> str | None:
    """What the longest known run of two or more of a header's words stands for."""
    words = words_in(header)[:_MOST_EXAMINED_WORDS]
    for length in range(len(words), 1, -1):
        for start in range(len(words) - length + 1):
            if name := TRADE_VOCABULARY.look_up(" ".join(words[start : start + length])):
                return name
    return None


def _expand_abbreviation(header: str) -> str | None:
    """What a header such as "SHLFLIFE" stands for, if it leaves letters out of a known phrase."""
    short = spelling_key(header)
    for key, name in (LIMIT_VOCABULARY.names_by_key | TRADE_VOCABULARY.names_by_key).items():
        fewest_letters = max(_SHORTEST_ABBREVIATION, _LEAST_SHARE_OF_LETTERS * len(key))
        if len(short) >= fewest_letters and short[0] == key[0] and _is_subsequence(short, key):
            return name
    return None


def _is_subsequence(short: str, long: str) -> bool:
    remaining = iter(long)  # each search goes on from where the last one ended
    return all(letter in remaining for letter in short)
