"""What the text of a unit says: a share, a time, a currency, a multiple."""

import math
import re
from collections.abc import Collection

from sensitivity.numerals import CODES, CURRENCY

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
TIME = rf"\b(?:{'|'.join(_TIME_WORDS.values())})\b"
_ITEM = r"(?:items?|units?|pieces?|pcs?|parts?|ea|each|stk|stck|st|stück|pce|uds?|nos|pièces?)\b"
_SHARES = {r"%|\bper ?cent(?:age)?\b|\bpct\b": 100, "‰": 1000, r"\bd?ppm\b": 10**6}
_MONEY = rf"(?:[$€£¥₹]|(?:{CODES})\b)"
_MULTIPLES = {
    rf"\b(?:millions?|mio|mn|mln)\b|\bm(?= ?{_MONEY})|(?<=[$€£¥₹]) ?m\b": 1e6,
    rf"\b(?:thousands?|tausend|tsd|ths|k)\b|\b[kt](?= ?{_MONEY})|\bk(?={_ITEM})|\bt(?=stk\b)"
    r"|(?<![\d.,])000s?\b": 1e3,
    r"\b(?:lakhs?|lacs)\b": 1e5,
    r"\bcrores?\b": 1e7,
    r"\bhundreds?\b": 100.0,
    r"\bdozens?\b": 12.0,
    r"(?<!per )\b(?:cents?|pence)\b": 0.01,
}
_POWER_OF_TEN = r"(?<![\d.,])1(?:(?:[,.' ]000)+|00+)s?(?!\d)"
_MULTIPLE = re.compile("|".join(f"({each})" for each in (_POWER_OF_TEN, *_MULTIPLES)), re.I)
_LESSER_WORDS = (
    r"\b(?:per|pro|je|in|an?|of|all|x|1|run|set-?up|changeover|lot|batch|order|shipment|delivery|"
    r"trip|reworked|work(?:ing)?|calendar|number|no|count|share|fraction|amounts?|costs?|value|"
    r"20\d\d|kg|t|h?l|k?m|h|s|min|sec)\b"
)
_MEASURES = (
    r"kg|kilos?|g|t|tons?|tonnes?|lbs?|m|m[23²³]|met(?:re|er)s?|km|ft|h?l|bbl|lit(?:re|er)s?|gal|"
    r"pallets?|"
    r"cases?|box(?:es)?|cartons?|packs?|crates?|bags?|drums?|rolls?|sheets?"
)
_SYMBOLS = {"litre": "l", "liter": "l", "metre": "m", "meter": "m", "kilo": "kg", "tonne": "t"}
COUNT_OF_TIMES = r"(?:(?!1 )\d{1,3}(?:[.,]\d+)?|two|three|four|six|twelve|half(?: an?)?|bi|semi)"
_UNCERTAIN = re.compile(
    rf"(?<![\w.,]){COUNT_OF_TIMES}[ -]?(?:{TIME[2:]}|h\b(?! ?shift))"
    r"|\b(?:q[1-4]|ytd|fortnight\w*)\b"
    rf"|/(?!10{{2,}}|1[,.' ]000|1 )\d+ ?{_ITEM}"
)
# Symbols, or else thousands and millions.
_UNCERTAIN_LETTER = re.compile(rf"(?<![$€£¥₹])\b(?:K(?! {_ITEM})|MM?)\b(?![$€£¥₹])")
_COMPOUND = re.compile(r"\b(jahr|quartal|monat|woche|tag|stunde|schicht)(?:es|s|n)?(?=\w{5})", re.I)
_HIDDEN_UNITS = re.compile(r"hund|thous|tausend|mill|dozen|dutzend|month|monat|week|woche|kilo")
_WORD = re.compile(r"""[^\s()\[\]{}/,.:;'"’_&+*#=–-]+""")
# "a.m." is one word, for "a month", and not "a" with "metre".
_INITIALS = re.compile(r"\b(?!p\. ?a\b)[a-z]\. ?[a-z]\b\.?")
_HARMLESS = re.compile(
    r"per|pro|je|par|por|in|an?|and|of|de|the|for|all|1|x|no|nr|number|avg|ave|average|ø|typical|"
    r"std|standard|expected|est|estimated|planned|plan|actual|budget|approx|(?:fy)?20\d\d|fy|"
    r"last|coût|cout|coste|costo|kosten|taux|tasa|du|des|del|la|"
    # These head groups of columns.
    r"data|inputs?|planning|production|logistics|quality|finance"
)
_LONGEST = 60


def parts_in_a_whole(unit: str) -> int | None:
    """100 for a unit that says percent, a million for ppm."""
    return next((parts for sign, parts in _SHARES.items() if re.search(sign, unit, re.I)), None)


def time_units(unit: str) -> list[str]:
    text = slashed(unit)
    return [name for name, words in _TIME_WORDS.items() if re.search(rf"\b(?:{words})\b", text)]


def duration_in(unit: str) -> str | None:
    """The one time that a unit names, as "hour" for "in working h". None if it says more."""
    bare = re.sub(r"^in |work(ing)? |calendar ", "", slashed(unit))
    return time_units(f"/{bare}")[0] if re.fullmatch(f"/{TIME}", f"/{bare}") else None


def time_per_item(unit: str) -> str | None:
    """The time in "s/pc", "per piece (min)" or "h per 100". None if the unit says more."""
    rest = re.sub(rf"/(?:(?:{_POWER_OF_TEN}) ?(?:{_ITEM})?|{_ITEM})", " ", slashed(unit))
    return duration_in(rest.strip())


def is_uncertain(unit: str) -> bool:
    """Whether it holds a factor that cannot be relied on, as "per 4 weeks" and "M pcs" do."""
    rest, measures = re.subn(rf"\b(?:{_MEASURES})(?!\w)", " ", slashed(unit))
    is_bulk = measures == 1 and unit_multipliers(unit)[0] >= 1000  # "100 packs" may be packs of 100
    has_stray_words = unit_multipliers(unit) != (1, 1) and not has_only_unit_words(
        rest if is_bulk else unit
    )
    return has_stray_words or bool(
        _UNCERTAIN.search(slashed(unit)) or _UNCERTAIN_LETTER.search(unit)
    )


def split_compound(header: object) -> str:
    """'Monat bedarf' for 'Monatsbedarf'."""
    return _COMPOUND.sub(r"\1 ", str(header)[:200].replace("_", " "))


def words_in(text: str) -> list[str]:
    """Its words, numbers and signs, in lower case."""
    return _WORD.findall(slashed(text))


def words_left(
    unit: str,
    names: Collection[str] = (),
    *,
    per: str = "",
    is_money: bool = False,
    is_amount: bool = True,
) -> list[str]:
    """The words of a unit that none of the functions here reads, and that are not harmless.

    Args:
        names: The words that only name what the column holds.
        per: A pattern of what it may be counted per, apart from times, items and measures.
        is_money: Whether a currency is expected.
        is_amount: Whether multiples and measures apply. A share has only a divisor.
    """
    understood = [rf"(?<=/)(?:{per})\b"] if per else []
    if is_amount or unit_multipliers(unit)[0] == 1:
        understood.append(_MULTIPLE.pattern)
    understood += [
        *_SHARES,
        r"\b(?:work(?:ing)?|calendar)\b",
        TIME,
        rf"\b{_ITEM}",
        r"\b0 ?[-–] ?1\b",
    ]
    if is_amount:
        understood.append(rf"\b(?:{_MEASURES})(?!\w)")
    if is_money:
        understood.append(rf"(?<![^\W\d])(?:{CURRENCY}|euros?|dollars?|money)(?![^\W\d])")
    initials = _INITIALS.findall(slashed(unit))
    rest = _INITIALS.sub(" ", slashed(unit))
    for pattern in understood:
        rest = re.sub(pattern, " ", rest, flags=re.I)
    divisors = re.findall(r"/(\w+)", rest)  # "per line" is no name, though "line" may be
    return initials + [
        word for word in _WORD.findall(rest) if word in divisors or not is_harmless(word, names)
    ]


def is_harmless(word: str, names: Collection[str]) -> bool:
    """Whether a word is one of `names`, or cannot change what a number means."""
    is_name = word in names or word.removesuffix("s") in names
    return is_name or bool(_HARMLESS.fullmatch(word) or re.fullmatch(_ITEM, word))


def hides_a_unit(word: str) -> bool:
    """Whether a word is or holds that of a unit, as "Hundertpreis" does."""
    return bool(_HIDDEN_UNITS.search(word) or not words_left(word, is_money=True))


def is_single_item(text: str) -> bool:
    """Whether a cell says "1", "each" or "per piece"."""
    return (
        re.fullmatch(rf"/?(?:1|(?:1 ?)?{_ITEM}\.?|nos?\.?|un)", slashed(text).strip()) is not None
    )


def without_container(unit: str) -> str:
    """'pcs' for "pcs per case", which counts pieces."""
    return re.sub(rf"/(?:{_MEASURES})(?!\w)", "", slashed(unit))


def without_multiples(unit: str) -> str:
    return _MULTIPLE.sub(" ", unit).strip()


def counted_in(unit: str) -> str:
    """What a unit counts, such as "kg", "pallet" or "item". Empty if it does not say."""
    rest = _MULTIPLE.sub(" ", slashed(unit))
    if found := re.search(rf"\b(?:{_MEASURES})(?!\w)", rest):
        return re.sub(r"(?<=box)es$|(?<=\w\w)s$", "", found[0])
    return "item" * bool(re.search(r"\b(?:items?|pieces?|pcs?|stk)\b", rest))


def symbol_of(measure: str) -> str:
    """One spelling for each of those that `counted_in` gives in several."""
    return _SYMBOLS.get(measure, measure)


def plural(measure: str) -> str:
    """Of what `counted_in` gives. A symbol such as "kg" has none."""
    if len(measure) < 3:
        return measure
    return f"{measure}es" if measure.endswith("x") else f"{measure}s"


def is_per(things: str, unit: str) -> bool:
    return re.search(rf"/(?:{things})s?\b", slashed(unit)) is not None


def without_time(unit: str) -> str:
    return re.sub(rf"/?(?:working |calendar )?{TIME}", "", slashed(unit)).strip()


def is_per_item(unit: str) -> bool:
    return is_per(_ITEM, unit)


def currencies(unit: str) -> list[str]:
    return re.findall(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", _MULTIPLE.sub(" ", unit))


def unit_multipliers(unit: str) -> tuple[float, float]:
    """What multiplies the unit and what divides it: 1000 and 100 for "k€ per 100 pcs"."""
    text, factors = slashed(unit), ([1.0], [1.0])
    for found in _MULTIPLE.finditer(text):
        place = (found.lastindex or 1) - 2
        factor = [*_MULTIPLES.values()][place] if place >= 0 else 10.0 ** found[0].count("0")
        factors["/" in text[: found.start()][-1:]].append(factor)
    return math.prod(factors[0]), math.prod(factors[1])


def has_only_unit_words(text: str) -> bool:
    rest = slashed(text) if len(text) <= _LONGEST else "text"
    for words in (_MULTIPLE.pattern, *_SHARES, TIME, rf"\b{_ITEM}", CURRENCY, _LESSER_WORDS):
        rest = re.sub(words, " ", rest, flags=re.I)
    return re.search(r"\w", rest) is None


def scales_numbers(text: str) -> bool:
    """Whether any text, such as a title, states a multiple of money or items, or a rate's time."""
    text = slashed(text[: 4 * _LONGEST])
    is_rate = re.search(rf"/(?:working |calendar )?{TIME}|ly\b", text) and time_units(text)
    is_amount = re.search(rf"{_MONEY}|{_ITEM}|thousand|million", text, re.I)
    return bool(is_rate or (is_amount and unit_multipliers(text) != (1, 1)))


def is_unit(text: str) -> bool:
    """Whether a cell is plainly a unit and nothing else. A bare "Week" might be a name."""
    return has_only_unit_words(text) and bool(
        scales_numbers(text)
        or parts_in_a_whole(text)
        or currencies(text)
        or re.search(rf"\b{_ITEM}|p\. ?a", text, re.I)
    )


def slashed(unit: str) -> str:
    """In lower case, with a slash for "per"."""
    return re.sub(r"\s*(/|\bper\b(?! ?cent)|\bpro\b|\bje\b)\s*", "/", unit.casefold())
