"""Reads numbers as people type them: 3,400 or 3.400 or 3'400, 20.000 €, 30 %.

A numeral is read both ways, with a decimal point and with a decimal comma. Most make sense only
one way or the same both ways. For the rest, the caller must find out which way the file is written.
"""

import math
import re
from typing import NamedTuple

# Regular expressions for a currency's code, and for any code or sign of a currency.
CURRENCY_CODES = (
    "AUD|BRL|CAD|CHF|CNY|CZK|DKK|EUR|GBP|HKD|HUF|INR|JPY|KRW|MXN|NOK|NTD|NZD|PLN|RMB|RON|SEK|SGD|"
    "TRY|TWD|USD|ZAR"
)
CURRENCY = rf"(?:[A-Z]{{0,2}}\$|[£¥₠-₿฿￥元円]|{CURRENCY_CODES}|kr\.?|zł|Kč|Ft|Fr\.|Rs\.?)"
# The words that people type for true and false.
TRUTH_WORDS = {
    **dict.fromkeys(("true", "yes", "y", "1", "x"), True),
    **dict.fromkeys(("false", "no", "n", "0"), False),
}

_NUMERAL = re.compile(
    rf"""
    (?P<sign>[-+]?) \s* (?P<before>{CURRENCY})? \s* (?P<late_sign>-?)  # as in -$5 or $-5
    (?P<digits>[.,]?\d(?:[\d.,' ]*\d)?[.,]?) (?:[eE](?P<exponent>[-+]?\d{{1,3}}))?
    \s* (?:(?P<percent>%)|(?P<after>{CURRENCY}))?
    """,
    re.VERBOSE,
)


def _digits_pattern(decimal_mark: str, separators: str) -> re.Pattern[str]:
    """Matches digits with this decimal mark, whose thousands may be set off by one separator."""
    groups_of_three = r"(?:\d{3}(?P=separator))*"
    groups_of_two = r"(?:\d\d(?P=separator))+"  # as in India: 12,34,567
    grouped = (
        rf"[1-9]\d{{0,2}}(?P<separator>[{separators}])(?:{groups_of_three}|{groups_of_two})\d{{3}}"
    )
    return re.compile(rf"(?P<whole>\d*|{grouped})(?:[{decimal_mark}](?P<fraction>\d*))?")


_DIGITS_BY_MARK = {".": _digits_pattern(".", ",' "), ",": _digits_pattern(",", ".' ")}

# Replaces unusual spaces, apostrophes and signs by those of ASCII, and drops invisible characters.
_LOOK_ALIKES = str.maketrans(
    "\u00a0\u202f\u2009\u2007’‘ʼ´−％，．＄", "    ''''-%,.$", "\u200b\u200e\u200f\u2060\ufeff"
)
_MOST_CHARACTERS = 100


class Numeral(NamedTuple):
    """A typed number, as read with a decimal point and with a decimal comma.

    A reading that makes no sense is NaN. 30 % reads as 0.3.
    """

    with_point: float
    with_comma: float
    is_percent: bool = False
    currency: str = ""

    @property
    def is_ambiguous(self) -> bool:
        """Whether both readings make sense, and differ."""
        return abs(self.with_point - self.with_comma) > 0

    @property
    def smaller_reading(self) -> float:
        """The reading to take for a percentage, since no one means 12,500 %."""
        if self.is_ambiguous:
            return min(self.with_point, self.with_comma)
        return self.value(".")

    @property
    def decimal_mark(self) -> str | None:
        """The mark that this numeral proves its writer to use, if any."""
        if math.isnan(self.with_point) == math.isnan(self.with_comma):
            return None
        return "," if math.isnan(self.with_point) else "."

    def value(self, decimal_mark: str) -> float:
        """The only reading, or else the one with the given mark."""
        mark = self.decimal_mark or decimal_mark
        return self.with_point if mark == "." else self.with_comma


NOT_A_NUMERAL = Numeral(math.nan, math.nan)


def read_numeral(text: str) -> Numeral:
    """Read a typed number both ways. Any other text gives `NOT_A_NUMERAL`, and never an error."""
    if not text.isascii():
        text = text.translate(_LOOK_ALIKES)
    # An apostrophe in front is how a spreadsheet user marks text.
    text = text.strip().removeprefix("'")
    parts = _NUMERAL.fullmatch(text) if len(text) <= _MOST_CHARACTERS else None
    if parts is None:
        return NOT_A_NUMERAL
    sign, before, late_sign, digits, exponent, percent, after = parts.groups("")
    if (sign and late_sign) or (before and (percent or after)):
        return NOT_A_NUMERAL
    # Shifting the exponent makes 8.2 % exactly 0.082, which dividing by 100 would not.
    power = int(exponent or 0) - (2 if percent else 0)
    with_point = _read_digits(sign + late_sign, digits, ".", power, bool(exponent))
    with_comma = _read_digits(sign + late_sign, digits, ",", power, bool(exponent))
    if math.isnan(with_point) and math.isnan(with_comma):
        return NOT_A_NUMERAL
    return Numeral(with_point, with_comma, bool(percent), before or after)


def _read_digits(sign: str, digits: str, mark: str, power: int, is_scientific: bool) -> float:
    """The digits times 10 to the `power`, or NaN if they make no sense with this decimal mark."""
    parts = _DIGITS_BY_MARK[mark].fullmatch(digits)
    if parts is None:
        return math.nan
    whole, separator, fraction = parts.groups("")
    if separator and is_scientific:  # the point in 2.000E+03 separates no thousands
        return math.nan
    return float(f"{sign}{whole.replace(separator, '')}.{fraction}e{power}")
