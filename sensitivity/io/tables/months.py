"""Headers that name a month, as in "Jan-27", "2027-01" or "Demand (March)"."""

import re
from typing import NamedTuple

_NAMES = (
    "jan(?:uary?|vier)?|janv|ene(?:ro)?",
    "feb(?:ruary?|rero)?|févr(?:ier)?",
    "mar(?:ch|s|zo)?|mär(?:z)?|mrz",
    "apr(?:il)?|avr(?:il)?|abr(?:il)?",
    "mayo?|mai",
    "jun(?:e|i|io)?|juin",
    "jul(?:y|i|io)?|juil(?:let)?",
    "aug(?:ust)?|août|agosto",
    "sept?(?:ember|embre|iembre)?",
    "o[ck]t(?:ober|obre|ubre)?",
    "nov(?:ember|embre|iembre)?",
    "d[eé][cz](?:ember|embre)?|dic(?:iembre)?",
)
MONTH_NAME = rf"(?<![^\W\d_])(?:{'|'.join(_NAMES)})(?![^\W\d_])"
_YEAR = r"(?:20\d\d|\d\d)"
_NAMED = re.compile(
    rf"(?:\b{_YEAR}[ ./-]?)?(?P<name>{MONTH_NAME})\.?(?:[ '/-]{{0,2}}{_YEAR}\b)?", re.I
)
_NUMBERED = [
    re.compile(rf"(?<![\w./-]){pattern}(?![\w./-])", re.I)
    for pattern in (
        r"20\d\d[-/. ]?m?(?P<month>\d\d)(?:[-/.]\d\d(?: 00:00:00)?)?",
        r"(?P<month>\d\d?)[-/.]20\d\d",
        rf"0?1[/.](?P<month>\d\d?)[/.]{_YEAR}",  # the first of a month, in either order
        rf"(?P<month>\d\d?)/0?1/{_YEAR}",
        r"month ?(?P<month>\d\d?)",
    )
]


class MonthHeader(NamedTuple):
    month: int  # from 1 to 12
    rest: str  # the header without the month and its year


def month_number(name: str) -> int:
    """Of a text that matches `MONTH_NAME`."""
    return next(month for month, each in enumerate(_NAMES, 1) if re.fullmatch(each, name, re.I))


def read_month(header: object) -> MonthHeader | None:
    text = str(header)[:200].replace("_", " ")
    if found := _NAMED.search(text):
        return MonthHeader(month_number(found["name"]), _without(found))
    for pattern in _NUMBERED:
        found = pattern.search(text)
        if found and 1 <= int(found["month"]) <= 12:
            return MonthHeader(int(found["month"]), _without(found))
    return None


def _without(found: re.Match[str]) -> str:
    rest = f"{found.string[: found.start()]} {found.string[found.end() :]}"
    rest = " ".join(re.sub(r"\(\s*\)", " ", rest).split()).strip(" ,:-–")
    return rest[1:-1] if re.fullmatch(r"\([^()]*\)", rest) else rest
