"""What the text of a unit says: a share, a time, a currency, a multiple."""

import math
import re

from sensitivity.numerals import CODES, CURRENCY

_TIME_WORDS = {
    "year": r"years?|yrs?|yearly|annual(?:ly)?|annum|p\. ?a|pa|jahr|année|año|(?<=/)(?:a|an|y|j)",
    "quarter": r"quarters?|quarterly|qtr|quartal",
    "month": r"months?|monthly|mos?|mths?|mon|monat|mois|mes",
    "week": r"weeks?|weekly|wks?|woche|semaine|semana|(?<=/)w",
    "day": r"(?:work(?:ing)?)?days?|daily|(?:arbeits)?tag|jour|día|(?<=/)d",
    "hour": r"hours?|hourly|hrs?|std|stunde|heure|[pu]ph|(?<=/)h",
    "shift": r"shifts?|schicht",
    "minute": r"minutes?|(?<=/)mins?",
    "second": r"seconds?|(?<=/)(?:s|sec)",
}
_TIME = rf"\b(?:{'|'.join(_TIME_WORDS.values())})\b"
_ITEM = r"(?:items?|units?|pieces?|pcs?|parts?|ea|each|stk|stück)\b"
_SHARES = {r"%|\bper ?cent(?:age)?\b|\bpct\b": 100, "‰": 1000, r"\bd?ppm\b": 10**6}
_MONEY = rf"(?:[$€£¥₹]|(?:{CODES})\b)"
_MULTIPLES = {
    rf"\b(?:millions?|mio|mn|mln)\b|\bm(?= ?{_MONEY})|(?<=[$€£¥₹]) ?m\b": 1e6,
    rf"\b(?:thousands?|tsd|ths|k)\b|\b[kt](?= ?{_MONEY})|\bk(?={_ITEM})|(?<![\d.,])000s?\b": 1e3,
    r"\bhundreds?\b": 100.0,
    r"\bdozens?\b": 12.0,
    r"(?<!per )\bcents?\b": 0.01,
}
_POWER_OF_TEN = r"(?<![\d.,])1(?:(?:[,.' ]000)+|00+)s?(?!\d)"
_MULTIPLE = re.compile("|".join(f"({each})" for each in (_POWER_OF_TEN, *_MULTIPLES)), re.I)
_LESSER_WORDS = (
    r"\b(?:per|pro|je|in|an?|of|all|x|1|run|set-?up|changeover|lot|batch|order|shipment|delivery|"
    r"trip|reworked|work(?:ing)?|calendar|number|no|count|share|fraction|amounts?|costs?|value|"
    r"20\d\d|kg|t|l|m|h|s|min|sec)\b"
)
_MEASURES = (
    r"kg|kilos?|g|t|tons?|tonnes?|lbs?|m|m[23²³]|met(?:re|er)s?|ft|l|lit(?:re|er)s?|gal|pallets?|"
    r"cases?|box(?:es)?|cartons?|packs?|crates?|bags?|drums?|rolls?|sheets?"
)
_FEW = r"(?:(?!1 )\d{1,3}(?:[.,]\d+)?|two|three|four|six|twelve|half(?: an?)?|bi|semi)"
_UNCERTAIN = re.compile(
    rf"(?<![\w.,]){_FEW}[ -]?(?:{_TIME[2:]}|h\b(?! ?shift))|\b(?:q[1-4]|ytd|fortnight\w*)\b"
    rf"|/(?!10{{2,}}|1[,.' ]000|1 )\d+ ?{_ITEM}"
)
# Symbols, or else thousands and millions.
_UNCERTAIN_LETTER = re.compile(rf"(?<![$€£¥₹])\b(?:K(?! {_ITEM})|MM?)\b(?![$€£¥₹])")
_LONGEST = 60


def parts_in_a_whole(unit: str) -> int | None:
    """100 for a unit that says percent, a million for ppm."""
    return next((parts for sign, parts in _SHARES.items() if re.search(sign, unit, re.I)), None)


def time_units(unit: str) -> list[str]:
    slashed = _slashed(unit)
    return [name for name, words in _TIME_WORDS.items() if re.search(rf"\b(?:{words})\b", slashed)]


def duration_in(unit: str) -> str | None:
    """The one time that a unit names, as "hour" for "in working h". None if it says more."""
    bare = re.sub(r"^in |work(ing)? |calendar ", "", _slashed(unit))
    return time_units(f"/{bare}")[0] if re.fullmatch(f"/{_TIME}", f"/{bare}") else None


def is_uncertain(unit: str) -> bool:
    """Whether it holds a factor that cannot be relied on, as "per 4 weeks" and "M pcs" do."""
    has_stray_words = multiples(unit) != (1, 1) and not has_only_unit_words(unit)
    return has_stray_words or bool(
        _UNCERTAIN.search(_slashed(unit)) or _UNCERTAIN_LETTER.search(unit)
    )


def counted_in(unit: str) -> str:
    """What a unit counts, such as "kg", "pallet" or "item". Empty if it does not say."""
    rest = _MULTIPLE.sub(" ", _slashed(unit))
    if found := re.search(rf"\b(?:{_MEASURES})(?!\w)", rest):
        return re.sub(r"(?<=box)es$|(?<=\w\w)s$", "", found[0])
    return "item" * bool(re.search(r"\b(?:items?|pieces?|pcs?|stk)\b", rest))


def is_per(things: str, unit: str) -> bool:
    return re.search(rf"/(?:{things})s?\b", _slashed(unit)) is not None


def without_time(unit: str) -> str:
    return re.sub(rf"/?(?:working |calendar )?{_TIME}", "", _slashed(unit)).strip()


def is_per_item(unit: str) -> bool:
    return is_per(_ITEM, unit)


def currencies(unit: str) -> list[str]:
    return re.findall(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", _MULTIPLE.sub(" ", unit))


def multiples(unit: str) -> tuple[float, float]:
    """What multiplies the unit and what divides it: 1000 and 100 for "k€ per 100 pcs"."""
    slashed, factors = _slashed(unit), ([1.0], [1.0])
    for found in _MULTIPLE.finditer(slashed):
        place = (found.lastindex or 1) - 2
        factor = [*_MULTIPLES.values()][place] if place >= 0 else 10.0 ** found[0].count("0")
        factors["/" in slashed[: found.start()][-1:]].append(factor)
    return math.prod(factors[0]), math.prod(factors[1])


def has_only_unit_words(text: str) -> bool:
    rest = _slashed(text) if len(text) <= _LONGEST else "text"
    for words in (_MULTIPLE.pattern, *_SHARES, _TIME, rf"\b{_ITEM}", CURRENCY, _LESSER_WORDS):
        rest = re.sub(words, " ", rest, flags=re.I)
    return re.search(r"\w", rest) is None


def scales_numbers(text: str) -> bool:
    """Whether any text, such as a title, states a multiple of money or items, or a rate's time."""
    slashed = _slashed(text[: 4 * _LONGEST])
    is_rate = re.search(rf"/(?:working |calendar )?{_TIME}|ly\b", slashed) and time_units(slashed)
    is_amount = re.search(rf"{_MONEY}|{_ITEM}|thousand|million", slashed, re.I)
    return bool(is_rate or (is_amount and multiples(slashed) != (1, 1)))


def is_unit(text: str) -> bool:
    """Whether a cell is plainly a unit and nothing else. A bare "Week" might be a name."""
    return has_only_unit_words(text) and bool(
        scales_numbers(text)
        or parts_in_a_whole(text)
        or currencies(text)
        or re.search(rf"\b{_ITEM}|p\. ?a", text, re.I)
    )


def _slashed(unit: str) -> str:
    return re.sub(r"\s*(/|\bper\b(?! ?cent)|\bpro\b)\s*", "/", unit.casefold())
