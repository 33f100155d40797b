"""Reads the text of a unit, such as "k€ per 100 pcs": its share, time, currency and multiples.

Most patterns here expect the text as `normalise_unit` leaves it: in lower case, with "/" for "per".
"""

import re
from typing import NamedTuple

from sensitivity.numerals import CURRENCY, CURRENCY_CODES

_LONGEST_UNIT = 60  # characters
_LONGEST_TITLE = 240

# "per" with the spaces around it: " / ", " per ", " pro " or " je ", but not "per cent".
_PER = re.compile(r"\s*(/|\bper\b(?! ?cent)|\bpro\b|\bje\b)\s*")

# The words for each time unit. An ambiguous one, such as "h" or "min", counts only after a slash.
# Each key needs a length, in `DAYS_IN` of model/units.py or `WORKING_TIMES` of the products.
_TIME_WORDS = {
    "year": r"years?|yrs?|yr?ly|yearly|ann?u[ae]l(?:ly|le)?|annum|p\. ?a|pa|jahr|jährlich|"
    r"année|año|(?<=/)(?:a|an|y|j)",
    "quarter": r"quarters?|quarterly|qtr(?:ly)?|quartal",
    "month": r"months?|monthly|mos?|mn?th(?:s|ly)?|mon|monat(?:lich)?|mois|mes|mensu[ae]l(?:le)?",
    "week": r"weeks?|weekly|wk(?:s|ly)?|woche|wöchentlich|semaine|semana|(?<=/)w",
    "day": r"(?:work(?:ing)?)?days?|daily|(?:arbeits)?tage?|jours?|días?|(?<=/)d",
    "hour": r"hours?|hourly|hrs?|std|stunden?|heure|[pu]ph|(?<=/)h",
    "shift": r"shifts?|schicht|turno",
    "minute": r"minutes?|(?<=/)mins?",
    "second": r"seconds?|(?<=/)(?:s|secs?|sek)",
}
_TIME_WORD = rf"(?:{'|'.join(_TIME_WORDS.values())})\b"
TIME = rf"\b{_TIME_WORD}"  # "year", "wkly"
_KIND_OF_TIME = r"\b(?:work(?:ing)?|calendar)\b"  # as in "per working day"
_DURATION_PREFIX = re.compile(r"^in |work(ing)? |calendar ")  # as in "in working hours"
_PER_TIME = re.compile(rf"/(?:working |calendar )?{TIME}|ly\b")  # "/calendar day", "monthly"
_TIME_PHRASE = re.compile(rf"/?(?:working |calendar )?{TIME}")  # "/working day", "annual"
# A count other than 1 that stands before a time: the "4 " of "4 weeks", the "bi-" of "bi-weekly".
_COUNT_BEFORE_TIME = (
    r"(?<![\w.,])(?:(?!1 )\d{1,3}(?:[.,]\d+)?|two|three|four|six|twelve|half(?: an?)?|bi|semi)[ -]?"
)
COUNTED_TIME = rf"{_COUNT_BEFORE_TIME}{_TIME_WORD}"  # "6 months", "half a year"

# A word for one item: "pcs", "each", "Stück".
ITEM = r"(?:items?|units?|pieces?|pcs?|parts?|ea|each|stk|stck|st|stück|pce|uds?|nos|pièces?)\b"
# These count single items for certain, whereas a "unit" or a "part" may be a case or a kilogram.
_PIECE = re.compile(r"\b(?:items?|pieces?|pcs?|stk)\b")
_SINGLE_ITEM = re.compile(rf"/?(?:1|(?:1 ?)?{ITEM}\.?|nos?\.?|un)")  # "1", "1 pc", "/each"
_ITEMS_OR_PER_ANNUM = re.compile(rf"\b{ITEM}|p\. ?a", re.I)  # "pcs", "p.a."
# What may be counted in place of items: "kg", "litres", "pallets".
_MEASURE = (
    r"(?:kg|kilos?|g|t|tons?|tonnes?|lbs?|m|m[23²³]|met(?:re|er)s?|km|ft|h?l|bbl|lit(?:re|er)s?|"
    r"gal|pallets?|cases?|box(?:es)?|cartons?|packs?|crates?|bags?|drums?|rolls?|sheets?)(?!\w)"
)
_MEASURE_WORD = rf"\b{_MEASURE}"
_PLURAL_ENDING = re.compile(r"(?<=box)es$|(?<=\w\w)s$")  # of "boxes" or "cases"
_MEASURE_SYMBOLS = {
    "litre": "l", "liter": "l", "metre": "m", "meter": "m", "kilo": "kg", "tonne": "t",
}  # fmt: skip

# The signs of a share, each with the number of its parts in a whole: "%", "‰", "ppm".
_PARTS_BY_SIGN = {r"%|\bper ?cent(?:age)?\b|\bpct\b": 100, "‰": 1000, r"\bd?ppm\b": 10**6}
_ZERO_TO_ONE = r"\b0 ?[-–] ?1\b"  # as in "share (0-1)"

_MONEY = rf"(?:[$€£¥₹]|(?:{CURRENCY_CODES})\b)"  # "€", "USD"
_CURRENCY_WORD = re.compile(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])")  # "kr", but not that in "kraft"
_MONEY_WORD = rf"(?<![^\W\d])(?:{CURRENCY}|euros?|dollars?|money)(?![^\W\d])"  # "€", "euros"
_AMOUNT = re.compile(rf"{_MONEY}|{ITEM}|thousand|million", re.I)  # "€", "pcs", "thousands"

_FACTOR_BY_WORD = {
    # "mio", "m€", "$M"
    rf"\b(?:millions?|mio|mn|mln)\b|\bm(?= ?{_MONEY})|(?<=[$€£¥₹]) ?m\b": 1e6,
    # "thousand", "k€", "TEUR", "kpcs", "TStk", "'000"
    rf"\b(?:thousands?|tausend|tsd|ths|k)\b|\b[kt](?= ?{_MONEY})|\bk(?={ITEM})|\bt(?=stk\b)"
    r"|(?<![\d.,])000s?\b": 1e3,
    r"\b(?:lakhs?|lacs)\b": 1e5,
    r"\bcrores?\b": 1e7,
    r"\bhundreds?\b": 100.0,
    r"\bdozens?\b": 12.0,
    r"(?<!per )\b(?:cents?|pence)\b": 0.01,
}
_POWER_OF_TEN = r"(?<![\d.,])1(?:(?:[,.' ]000)+|00+)s?(?!\d)"  # "100", "1,000", "1000s"
# Any multiple. There is a group for each entry of `_FACTOR_BY_WORD`, after that for powers of ten.
_MULTIPLE = re.compile("|".join(f"({words})" for words in (_POWER_OF_TEN, *_FACTOR_BY_WORD)), re.I)
_PER_ITEMS = re.compile(rf"/(?:(?:{_POWER_OF_TEN}) ?(?:{ITEM})?|{ITEM})")  # "/pc", "/100 pcs"

# A factor that cannot be relied on: "4 weeks", "24h", "q1", "ytd", "/50 pcs".
_UNCERTAIN_FACTOR = re.compile(
    rf"{_COUNT_BEFORE_TIME}(?:{_TIME_WORD}|h\b(?! ?shift))"
    r"|\b(?:q[1-4]|ytd|fortnight\w*)\b"
    rf"|/(?!10{{2,}}|1[,.' ]000|1 )\d+ ?{ITEM}"
)
# A capital "K", "M" or "MM" may be a symbol, or stand for thousands or millions.
_UNCERTAIN_LETTER = re.compile(rf"(?<![$€£¥₹])\b(?:K(?! {ITEM})|MM?)\b(?![$€£¥₹])")
# Words that may be part of a unit, though they do not make one: "per", "batch", "2027".
_SUPPORTING_WORD = (
    r"\b(?:per|pro|je|in|an?|of|all|x|1|run|set-?up|changeover|lot|batch|order|shipment|delivery|"
    r"trip|reworked|work(?:ing)?|calendar|number|no|count|share|fraction|amounts?|costs?|value|"
    r"20\d\d|kg|t|h?l|k?m|h|s|min|sec)\b"
)
_LETTER_OR_DIGIT = re.compile(r"\w")


def normalise_unit(unit: str) -> str:
    """The unit in lower case, with a slash for "per": "pcs/year" for "Pcs per year"."""
    return _PER.sub("/", unit.casefold())


def is_per(things: str, unit: str) -> bool:
    """Whether a unit is per one of `things`, which is a pattern such as "lot|batch"."""
    return re.search(rf"/(?:{things})s?\b", normalise_unit(unit)) is not None


# Multiples and shares


class UnitMultipliers(NamedTuple):
    """The factors in a unit: 1000 and 100 for "k€ per 100 pcs"."""

    multiple: float
    divisor: float


def unit_multipliers(unit: str) -> UnitMultipliers:
    """What multiplies the unit, and what divides it. Each is 1 unless the unit states it."""
    text = normalise_unit(unit)
    multiple = divisor = 1.0
    for match in _MULTIPLE.finditer(text):
        if text.endswith("/", 0, match.start()):
            divisor *= _factor(match)
        else:
            multiple *= _factor(match)
    return UnitMultipliers(multiple, divisor)


def _factor(multiple: re.Match[str]) -> float:
    """The value of a match of `_MULTIPLE`."""
    _, *words = multiple.groups()
    for word, factor in zip(words, _FACTOR_BY_WORD.values(), strict=True):
        if word is not None:
            return factor
    return 10.0 ** multiple[0].count("0")


def has_multipliers(unit: str) -> bool:
    return unit_multipliers(unit) != (1, 1)


def without_multiples(unit: str) -> str:
    return _MULTIPLE.sub(" ", unit).strip()


def parts_in_a_whole(unit: str) -> int | None:
    """100 for a unit that says percent, a million for ppm, and None if it has no such sign."""
    for sign, parts in _PARTS_BY_SIGN.items():
        if re.search(sign, unit, re.I):
            return parts
    return None


def states_a_share(unit: str) -> bool:
    """Whether a unit turns a count into a share, as "%" and "per 1000" do."""
    return bool(parts_in_a_whole(unit)) or unit_multipliers(unit).divisor > 1


def is_uncertain(unit: str) -> bool:
    """Whether a unit holds a factor that cannot be relied on, as "per 4 weeks" and "M pcs" do."""
    text = normalise_unit(unit)
    if _UNCERTAIN_FACTOR.search(text) or _UNCERTAIN_LETTER.search(unit):
        return True
    if not has_multipliers(unit):
        return False
    # A number among other words may be no multiple, as in "plant 1000". One measure is allowed
    # after thousands, but "100 packs" may be packs of 100.
    without_measures, measure_count = re.subn(_MEASURE_WORD, " ", text)
    is_bulk = measure_count == 1 and unit_multipliers(unit).multiple >= 1000
    return not has_only_unit_words(without_measures if is_bulk else unit)


# Times


def time_units(unit: str) -> list[str]:
    """The times that a unit names, the longest first: ["month"] for "pcs/mth"."""
    text = normalise_unit(unit)
    return [time for time, words in _TIME_WORDS.items() if re.search(rf"\b(?:{words})\b", text)]


def duration_in(unit: str) -> str | None:
    """The one time that a unit names, as "hour" for "in working h". None if it says more."""
    # The slash lets a single letter count as a time.
    per_time = "/" + _DURATION_PREFIX.sub("", normalise_unit(unit))
    return time_units(per_time)[0] if re.fullmatch(f"/{TIME}", per_time) else None


def time_per_item(unit: str) -> str | None:
    """The time in "s/pc", "per piece (min)" or "h per 100". None if the unit says more."""
    return duration_in(_PER_ITEMS.sub(" ", normalise_unit(unit)).strip())


def without_time(unit: str) -> str:
    return _TIME_PHRASE.sub("", normalise_unit(unit)).strip()


# Items, measures and money


def is_per_item(unit: str) -> bool:
    return is_per(ITEM, unit)


def is_single_item(text: str) -> bool:
    """Whether a cell says "1", "each" or "per piece"."""
    return _SINGLE_ITEM.fullmatch(normalise_unit(text).strip()) is not None


def measure_in(unit: str) -> str:
    """What a unit counts, such as "kg", "pallet" or "item". Empty if it does not say."""
    text = _MULTIPLE.sub(" ", normalise_unit(unit))
    if measure := re.search(_MEASURE_WORD, text):
        return _PLURAL_ENDING.sub("", measure[0])
    return "item" if _PIECE.search(text) else ""


def without_container(unit: str) -> str:
    """The unit without a measure that divides it: "pcs per case" counts pieces, and not cases."""
    return re.sub(f"/{_MEASURE}", "", normalise_unit(unit))


def measure_symbol(measure: str) -> str:
    """One spelling for a measure that has several: "l" for "litre" and for "liter"."""
    return _MEASURE_SYMBOLS.get(measure, measure)


def measure_plural(measure: str) -> str:
    """The plural of a measure, such as "boxes". A symbol such as "kg" stays as it is."""
    if len(measure) < 3:
        return measure
    return f"{measure}es" if measure.endswith("x") else f"{measure}s"


def currencies(unit: str) -> list[str]:
    """The currency signs and codes in a unit: ["EUR"] for "TEUR"."""
    return _CURRENCY_WORD.findall(_MULTIPLE.sub(" ", unit))


# Telling a unit from other text


def without_unit_words(text: str, *, multiples: bool, measures: bool, money: bool) -> str:
    """A normalised unit without the words that the functions of this module read.

    Shares, times and items always go. The arguments say which other words go too.
    """
    patterns = [_MULTIPLE.pattern] if multiples else []
    patterns += [*_PARTS_BY_SIGN, _KIND_OF_TIME, TIME, rf"\b{ITEM}", _ZERO_TO_ONE]
    if measures:
        patterns.append(_MEASURE_WORD)
    if money:
        patterns.append(_MONEY_WORD)
    return _blank_out(patterns, text)


def has_only_unit_words(text: str) -> bool:
    """Whether each word of a short text could be part of a unit."""
    if len(text) > _LONGEST_UNIT:
        return False
    patterns = [_MULTIPLE.pattern, *_PARTS_BY_SIGN, TIME, rf"\b{ITEM}", CURRENCY, _SUPPORTING_WORD]
    return not _LETTER_OR_DIGIT.search(_blank_out(patterns, normalise_unit(text)))


def _blank_out(patterns: list[str], text: str) -> str:
    for pattern in patterns:
        text = re.sub(pattern, " ", text, flags=re.I)
    return text


def scales_numbers(text: str) -> bool:
    """Whether any text, such as a title, states a multiple of money or items, or a rate's time."""
    text = normalise_unit(text[:_LONGEST_TITLE])
    if _PER_TIME.search(text) and time_units(text):
        return True
    return bool(_AMOUNT.search(text)) and has_multipliers(text)


def is_unit(text: str) -> bool:
    """Whether a cell is plainly a unit and nothing else. A bare "Week" might be a name."""
    return has_only_unit_words(text) and bool(
        scales_numbers(text)
        or parts_in_a_whole(text)
        or currencies(text)
        or _ITEMS_OR_PER_ANNUM.search(text)
    )
