"""What a column's header says: the name of what it holds, and the unit."""

import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

from sensitivity.errors import InputError
from sensitivity.model.parameters import Parameter
from sensitivity.model.units import DAYS_IN
from sensitivity.tables.numerals import CURRENCY

_TIME_WORDS = {
    "year": r"years?|yrs?|yearly|annual(?:ly)?|annum|p\. ?a|pa|jahr|année|año|(?<=/)(?:a|an|y|j)",
    "quarter": r"quarters?|quarterly|qtr|quartal",
    "month": r"months?|monthly|mos?|mths?|mon|monat|mois|mes",
    "week": r"weeks?|weekly|wks?|woche|semaine|semana|(?<=/)w",
    "day": r"(?:work(?:ing)?)?days?|daily|tag|jour|día|(?<=/)d",
    "hour": r"hours?|hourly|hrs?|std|stunde|heure|(?<=/)h",
    "shift": r"shifts?|schicht",
    "minute": r"minutes?|(?<=/)min",
    "second": r"seconds?|(?<=/)(?:s|sec)",
}
_ITEM = r"(?:items?|units?|pieces?|pcs?|parts?)\b"
_SHARE_UNITS = {r"%|\bper ?cent(?:age)?\b|\bpct\b": 100, "‰": 1000, r"\bd?ppm\b": 10**6}
_MULTIPLE = re.compile(
    r"(?<![\d.,])(?:10{2,}|1?[,.' ]?000s?)(?!\d)"
    r"|\b(?:thousands?|millions?|tsd|mio|mn|dozens?|cents?)\b"
    rf"|\b[kmt] ?{CURRENCY}|{CURRENCY} ?[km]\b|\bk\b",
    re.IGNORECASE,
)
_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_UNIT_BEGINS = re.compile(
    rf"[/,:\n%‰]|\s(?:per|in|an?|pct|percent|ppm|p\.a\.|units|items|pcs|{CURRENCY})(?!\w)",
    re.IGNORECASE,
)
_HOW_OFTEN = re.compile(r"(annual|yearly|quarterly|monthly|weekly|daily|hourly)\s(.*)", re.I | re.S)
_SYMBOL = re.compile(r"(?!k$)[\w ]+")
_LONGEST = 200


class Heading(NamedTuple):
    name: str
    unit: str  # the rest of the header

    @property
    def parts_in_a_whole(self) -> int | None:
        """100 for a header that says percent, a million for ppm."""
        found = (parts for sign, parts in _SHARE_UNITS.items() if re.search(sign, self.unit, re.I))
        return next(found, None)

    @property
    def time_units(self) -> list[str]:
        unit = re.sub(r"\s*(/|\bper\b)\s*", "/", self.unit.casefold())
        return [name for name, words in _TIME_WORDS.items() if re.search(rf"\b(?:{words})\b", unit)]

    @property
    def currencies(self) -> list[str]:
        return re.findall(rf"(?<![^\W\d]){CURRENCY}(?![^\W\d])", self.unit)

    def check_unit(self, parameter: Parameter) -> None:
        """Refuse a unit under which the numbers would mean something else than the model's."""
        unit, template = self.unit.casefold(), parameter.unit_template
        times, per_item = self.time_units, re.search(rf"(?:/|\bper\b)\s*{_ITEM}", unit)
        if (
            self.parts_in_a_whole
            or _MULTIPLE.search(unit.replace("per cent", ""))
            or (times and ("{time}" not in template or len(times) > 1 or times[0] not in DAYS_IN))
            or (per_item and not re.search(r"per (reworked )?item", template))
        ):
            expected = parameter.unit_template.format(money="money", time="time unit")
            raise InputError(
                f"Its unit is {self.unit!r}, but {parameter.name} must be "
                f"{f'in {expected}' if expected else 'a plain number'}. "
                "Convert the values, and change the header."
            )


def read_heading(header: object, find: Callable[[str], str | None]) -> Heading | None:
    """Split a header into a name that `find` knows and the rest, if it holds such a name."""
    if not isinstance(header, str) or len(header) > _LONGEST:
        return None
    for words, unit in _splits(header.replace("_", " ").strip(), find):
        if name := find(words):
            # "Setup cost (K)" repeats the name as its symbol, but "(k€)" is a unit.
            rest = (part for part in unit if find(part) != name or not _SYMBOL.fullmatch(part))
            return Heading(name, " ".join(rest).strip())
    return None


def _splits(header: str, find: Callable[[str], str | None]) -> Iterator[tuple[str, list[str]]]:
    """The ways to read a header as a name and a unit, the longest name first."""
    brackets = _BRACKETS.findall(header)
    words = _BRACKETS.sub(" ", header).strip()
    signs = re.findall(r"[%‰$€£¥]", words)
    for place, inside in enumerate(brackets):  # "Holding cost (customer)"
        if inside.isalpha():
            others = [*signs, *brackets[:place], *brackets[place + 1 :]]
            yield f"{words} {inside}", others
            yield f"{inside} {words}", others
    yield words, [*signs, *brackets]

    unit = brackets
    if often := _HOW_OFTEN.fullmatch(words):
        words, unit = often[2], [often[1], *unit]
        yield words, [*signs, *unit]
    for begins in reversed(list(_UNIT_BEGINS.finditer(words, 1))):
        name, rest = words[: begins.start()].strip(), words[begins.start() :].strip(", :\n")
        if len(name) > 2 or Heading("", rest).time_units:  # "C/O" is no unit cost
            yield name, [rest, *unit]
    name, _, symbol = words.rpartition(" ")  # "Demand λ"
    if find(name) == find(symbol):
        yield name, [symbol, *unit]
