"""Numbers as people type them: 3,400 or 3.400 or 3'400, 20.000 €, 30 %.

A numeral is read both ways, with a decimal point and with a decimal comma. Most make sense only
one way or the same both ways. For the rest, the caller must find out which way the file is written.
"""

import math
import re
from typing import NamedTuple

CODES = (
    "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|KRW|MXN|NOK|NTD|NZD|PLN|RMB|RON|SEK|SGD|"
    "TRY|TWD|USD|ZAR"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥₠-₿฿￥元円]|{CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
TRUTHS = {  # 1 and 0, as people type them
    **dict.fromkeys(("true", "yes", "y", "1", "x"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}

_NUMERAL = re.compile(
    rf"""
    (?P<sign>[-+]?) \s* (?P<before>{CURRENCY})? \s* (?P<late_sign>-?)
    (?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?) (?:[eE](?P<exponent>[-+]?\d{{1,3}}))?
    \s* (?:(?P<percent>%)|(?P<after>{CURRENCY}))?
    """,
    re.VERBOSE,
)
# Groups of three; in India, of two before the last three.
_GROUPED = r"[1-9]\d{{0,2}}(?P<gap>[{gaps}])(?:(?:\d{{3}}(?P=gap))*|(?:\d\d(?P=gap))+)\d{{3}}"
_DIGITS = {
    mark: re.compile(rf"(?P<whole>\d*|{_GROUPED.format(gaps=gaps)})(?:[{mark}](?P<fraction>\d*))?")
    for mark, gaps in ((".", ",' "), (",", ".' "))
}
_LOOK_ALIKES = str.maketrans(
    "\u00a0\u202f\u2009\u2007’‘ʼ´−％，．＄", "    ''''-%,.$", "\u200b\u200e\u200f\u2060\ufeff"
)
_LONGEST = 100


class Numeral(NamedTuple):
    """Both readings of a numeral; NaN where one makes no sense. 30 % reads as 0.3."""

    with_point: float
    with_comma: float
    is_percent: bool = False
    currency: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return abs(self.with_point - self.with_comma) > 0

    @property
    def decimal_mark(self) -> str | None:
        """The mark that this numeral proves its writer to use, if any."""
        if math.isnan(self.with_point) == math.isnan(self.with_comma):
            return None
        return "," if math.isnan(self.with_point) else "."

    def value(self, decimal_mark: str) -> float:
        """The only reading, or else the one with the given mark."""
        return self.with_point if (self.decimal_mark or decimal_mark) == "." else self.with_comma


NOT_A_NUMERAL = Numeral(math.nan, math.nan)


def read_numeral(text: str) -> Numeral:
    """Never raises: anything else is `NOT_A_NUMERAL`."""
    # An apostrophe in front is how a spreadsheet user marks text.
    text = (text if text.isascii() else text.translate(_LOOK_ALIKES)).strip().removeprefix("'")
    parts = _NUMERAL.fullmatch(text) if len(text) <= _LONGEST else None
    if parts is None:
        return NOT_A_NUMERAL
    sign, before, late_sign, digits, exponent, percent, after = parts.groups("")
    if (sign and late_sign) or (before and (percent or after)):
        return NOT_A_NUMERAL
    # Shifting the exponent makes 8.2 % exactly 0.082, which dividing by 100 would not.
    power = int(exponent or 0) - (2 if percent else 0)
    with_point = _reading(sign + late_sign, digits, ".", power, bool(exponent))
    with_comma = _reading(sign + late_sign, digits, ",", power, bool(exponent))
    if math.isnan(with_point) and math.isnan(with_comma):
        return NOT_A_NUMERAL
    return Numeral(with_point, with_comma, bool(percent), before or after)


def _reading(sign: str, digits: str, mark: str, power: int, is_scientific: bool) -> float:
    parts = _DIGITS[mark].fullmatch(digits)
    if parts is None:
        return math.nan
    whole, gap, fraction = parts.groups("")
    if gap and is_scientific:  # 2.000E+03 separates no thousands
        return math.nan
    return float(f"{sign}{whole.replace(gap, '')}.{fraction}e{power}")
