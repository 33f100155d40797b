"""Finds the period that a header or a title covers: one year, or some other period."""

import re

from sensitivity.io.tables.headers import is_fully_read
from sensitivity.io.tables.months import MONTH_NAME, month_number
from sensitivity.io.tables.units import (
    COUNTED_TIME,
    TIME,
    normalise_unit,
    scales_numbers,
    time_units,
)

_LONGEST_TEXT = 240  # characters

_WHOLE_YEAR = re.compile(  # "last 12 months", "52 wks", "LTM"
    r"(?<![$€£¥₹])\b(?:(?:last|past|next|rolling|trailing) )?"
    r"(?:12[ -]?(?:m|mo|mths?|months?)|52[ -]?(?:w|wks?|weeks?)|365[ -]?(?:d|days)|1y|[lnr]12m|"
    r"[lt]tm)\b",
    re.I,
)
_TO = r" ?(?:[-–]|to|bis|until|through) ?"
_RANGE_OF_MONTHS = re.compile(  # "Apr to Mar", "Jan 26 - Jun 26"
    rf"({MONTH_NAME})(?:[ '-]?\d{{2,4}})?{_TO}({MONTH_NAME})(?:[ '-]?\d{{2,4}})?", re.I
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"  # "31.5.2026", "2026-05-31"
_SPAN_OF_DATES = re.compile(
    rf"{_DATE}{_TO}{_DATE}"  # "1.1.2026 - 31.5.2026"
    r"|(?<![\d./-])(?:20\d\d[-/.]\d\d|\d\d?[/.]20\d\d)(?![-/.]?\d)"  # "2026-07"
    # The label that such dates have at the top of an exported report: "Period", "From date:".
    r"|\b(?:periods?|periode|zeitraum|date range)\b|^(?:date )?(?:from|von|start)(?: date)?:?$",
    re.I,
)
# "jan", "q1", "ytd", "24m", "week 12"
_NAMED_PERIOD = rf"{MONTH_NAME}|\b(?:[qh]\d|[ymq]td|[ln]?\d+[mwdy]|(?:c?w|wk|week|kw) ?\d+)\b"
_PERIOD = f"{_NAMED_PERIOD}|{COUNTED_TIME}"
_FILLER_IN_A_PERIOD = r"\b(?:\d\d|to)\b"  # as in "jan 27 to jun 27"
# The date of the figures, or the span of an average, is not the period that they cover:
# "as of March", "3y avg", "3rd May", "May 3". By itself "Jan 26" may be a day or a month, and is
# taken for a day here. In a range, as in "Jan 26 - Jun 26", it is a month.
_NOT_A_PERIOD = re.compile(
    rf"\b(?:as (?:of|at)|exported|printed|updated|stand)\b.*|\b\d+y av\w+|"
    rf"\b\d\d?(?:st|nd|rd|th|\.)?[ -]{MONTH_NAME}|{MONTH_NAME}\.? \d\d?\b",
    re.I,
)
# These have other meanings too, such as "standard" for "std".
_AMBIGUOUS_TIME_WORDS = ("std", "second", "mo", "mos", "mon", "pa", "tag", "mes")


def with_year_spelt_out(unit: str) -> str:
    """Put "year" in place of "last 12 months" or "Apr to Mar", unless another time is stated."""
    spelt_out = _WHOLE_YEAR.sub("year", unit)
    spelt_out = _RANGE_OF_MONTHS.sub(_year_if_twelve_months, spelt_out)
    return spelt_out if time_units(spelt_out) == ["year"] else unit


def _year_if_twelve_months(month_range: re.Match[str]) -> str:
    first, last = map(month_number, month_range.groups())
    return "year" if (last - first) % 12 == 11 else month_range[0]


def names_other_period(text: str) -> bool:
    """Whether a text names a period other than one year: "Jan", "Q1", "24M" or "6 months"."""
    text = with_year_spelt_out(text[:_LONGEST_TEXT])
    if not _RANGE_OF_MONTHS.search(text):
        text = _NOT_A_PERIOD.sub(" ", text)
    return re.search(_PERIOD, normalise_unit(text)) is not None


def is_plainly_other_period(unit: str) -> bool:
    """Whether a unit names a period such as "Jan" or "Q1", and has no unread word besides.

    With such a word the period is not certain: a "May forecast" may be that of a whole year.
    """
    rest = re.sub(f"{_PERIOD}|{_FILLER_IN_A_PERIOD}", " ", normalise_unit(unit))
    return names_other_period(unit) and is_fully_read(rest)


def names_one_month(text: str) -> bool:
    return len(re.findall(MONTH_NAME, text, re.I)) == 1


def quote_periods(text: str) -> str:
    """The words that state a header's period, as one text: "q1" for "Demand Q1".

    A header without such a period gives its time words instead, as `quote_time_words` does.
    """
    spelt_out = normalise_unit(with_year_spelt_out(text))
    if not names_other_period(text):
        return quote_time_words(spelt_out)
    return " ".join(re.findall(f"{COUNTED_TIME}|{_NAMED_PERIOD}", spelt_out))


def quote_time_words(text: str) -> str:
    """The words for time units in a text, joined by spaces: "month" for "Demand per month".

    A word that has a count before it, or that has another meaning too, is left out.
    """
    without_counted_times = re.sub(COUNTED_TIME, " ", normalise_unit(text))
    words = re.findall(TIME, without_counted_times)
    return " ".join(word for word in words if word not in _AMBIGUOUS_TIME_WORDS)


def states_a_period_or_scale(text: str) -> bool:
    """Whether any text, such as a title, may say what the numbers near it are counted by."""
    if scales_numbers(text) or names_other_period(text):
        return True
    return _SPAN_OF_DATES.search(text[:_LONGEST_TEXT]) is not None
