"""Reads headers that name a month, as in "Jan-27", "2027-01" or "Demand (March)"."""

import re
from typing import NamedTuple

from sensitivity.io.tables.headers import normalise_header

# Each month in English, German, French and Spanish, whole or abbreviated.
_MONTH_NAMES = (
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
# A month's name with no letter next to it: the "Mar" of "Mar27", but not that of "Margin".
MONTH_NAME = rf"(?<![^\W\d_])(?:{'|'.join(_MONTH_NAMES)})(?![^\W\d_])"
_YEAR = r"(?:20\d\d|\d\d)"  # "2027", "27"
_NAMED_MONTH = re.compile(  # "March", "Mar-27", "2027 Mar"
    rf"(?:\b{_YEAR}[ ./-]?)?(?P<name>{MONTH_NAME})\.?(?:[ '/-]{{0,2}}{_YEAR}\b)?", re.I
)
_NUMBERED_MONTHS = [
    re.compile(rf"(?<![\w./-]){pattern}(?![\w./-])", re.I)
    for pattern in (
        r"20\d\d[-/. ]?m?(?P<month>\d\d)(?:[-/.]\d\d(?: 00:00:00)?)?",  # "2027-03", "2027M03"
        r"(?P<month>\d\d?)[-/.]20\d\d",  # "03.2027"
        rf"0?1[/.](?P<month>\d\d?)[/.]{_YEAR}",  # "1.3.2027", the first of March
        rf"(?P<month>\d\d?)/0?1/{_YEAR}",  # "3/1/27", that day in American order
        r"month ?(?P<month>\d\d?)",  # "Month 3"
    )
]
_EMPTY_BRACKETS = re.compile(r"\(\s*\)")  # "( )"
_ALL_IN_BRACKETS = re.compile(r"\([^()]*\)")  # "(1000 pcs)"


class MonthHeader(NamedTuple):
    """A header that names a month."""

    month: int  # from 1 to 12
    rest: str  # the header without the month and its year


def month_number(name: str) -> int:
    """The number, from 1 to 12, of a name that matches `MONTH_NAME`."""
    months = enumerate(_MONTH_NAMES, 1)
    return next(number for number, pattern in months if re.fullmatch(pattern, name, re.I))


def read_month(header: object) -> MonthHeader | None:
    """Split a header into its month and the rest. None if it names no month."""
    text = normalise_header(header)
    if match := _NAMED_MONTH.search(text):
        return MonthHeader(month_number(match["name"]), _text_around(match))
    for pattern in _NUMBERED_MONTHS:
        match = pattern.search(text)
        if match and 1 <= int(match["month"]) <= 12:
            return MonthHeader(int(match["month"]), _text_around(match))
    return None


def _text_around(month: re.Match[str]) -> str:
    """The header without its month, and without the punctuation that set the month apart."""
    rest = f"{month.string[: month.start()]} {month.string[month.end() :]}"
    rest = _EMPTY_BRACKETS.sub(" ", rest)
    rest = " ".join(rest.split()).strip(" ,:-–")
    return rest[1:-1] if _ALL_IN_BRACKETS.fullmatch(rest) else rest
