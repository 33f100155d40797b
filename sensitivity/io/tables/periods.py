"""The period that a header or a title covers: a year, or only a part of one."""

import re

from sensitivity.io.tables.months import MONTH_NAME, month_number
from sensitivity.io.tables.units import (
    COUNT_OF_TIMES,
    TIME,
    scales_numbers,
    slashed,
    time_units,
    words_left,
)

_LONGEST = 240
_A_YEAR = re.compile(
    r"(?<![$€£¥₹])\b(?:(?:last|past|next|rolling|trailing) )?"
    r"(?:12[ -]?(?:m|mo|mths?|months?)|52[ -]?(?:w|wks?|weeks?)|365[ -]?(?:d|days)|1y|[lnr]12m|"
    r"[lt]tm)\b",
    re.I,
)
_TO = r" ?(?:[-–]|to|bis|until|through) ?"
_MONTHS = re.compile(
    rf"({MONTH_NAME})(?:[ '-]?\d{{2,4}})?{_TO}({MONTH_NAME})(?:[ '-]?\d{{2,4}})?", re.I
)
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}"
# Dates from and to, a month in figures, or the label that such a parameter has in a report.
_A_SPAN = re.compile(
    rf"{_DATE}{_TO}{_DATE}|(?<![\d./-])(?:20\d\d[-/.]\d\d|\d\d?[/.]20\d\d)(?![-/.]?\d)|"
    r"\b(?:periods?|periode|zeitraum|date range)\b|^(?:date )?(?:from|von|start)(?: date)?:?$",
    re.I,
)
_COUNTED_TIME = rf"(?<![\w.,]){COUNT_OF_TIMES}[ -]?{TIME[2:]}"
_NAMED_PART = rf"{MONTH_NAME}|\b(?:[qh]\d|[ymq]td|[ln]?\d+[mwdy]|(?:c?w|wk|week|kw) ?\d+)\b"
# A date of the figures, or the span of an average, is not the period that they cover.
_NO_PERIOD = re.compile(
    rf"\b(?:as (?:of|at)|exported|printed|updated|stand)\b.*|\b\d+y av\w+|"
    rf"\b\d\d?(?:st|nd|rd|th|\.)?[ -]{MONTH_NAME}|{MONTH_NAME}\.? \d\d?\b",
    re.I,
)
_HAVE_OTHER_MEANINGS = ("std", "second", "mo", "mos", "mon", "pa", "tag", "mes")


def with_year_spelt_out(unit: str) -> str:
    """'year' in place of "last 12 months" or "Apr to Mar", unless another time is stated."""

    def if_twelve(months: re.Match[str]) -> str:
        first, last = map(month_number, months.groups())
        return "year" if (last - first) % 12 == 11 else months[0]

    spelt = _MONTHS.sub(if_twelve, _A_YEAR.sub("year", unit))
    return spelt if time_units(spelt) == ["year"] else unit


def is_part_of_a_year(text: str) -> bool:
    """Whether it names a period such as "Jan", "Q1", "24M" or "6 months"."""
    text = with_year_spelt_out(text[:_LONGEST])
    rest = text if _MONTHS.search(text) else _NO_PERIOD.sub(" ", text)
    return re.search(f"{_NAMED_PART}|{_COUNTED_TIME}", slashed(rest)) is not None


def is_only_a_part_of_a_year(unit: str) -> bool:
    """The same, if the unit says nothing else. "May forecast" may be that of a whole year."""
    rest = re.sub(rf"{_NAMED_PART}|{_COUNTED_TIME}|\b(?:\d\d|to)\b", " ", slashed(unit))
    return is_part_of_a_year(unit) and not words_left(rest)


def is_one_month(text: str) -> bool:
    return len(re.findall(MONTH_NAME, text, re.I)) == 1


def periods_in(text: str) -> str:
    """Every time and period in a header, each with the count before it."""
    spelt = slashed(with_year_spelt_out(text))
    if not is_part_of_a_year(text):
        return times_in(spelt)
    return " ".join(re.findall(f"{_COUNTED_TIME}|{_NAMED_PART}", spelt))


def times_in(text: str) -> str:
    """The words that can only be times, and have no count before them."""
    words = re.findall(TIME, re.sub(_COUNTED_TIME, " ", slashed(text)))
    return " ".join(word for word in words if word not in _HAVE_OTHER_MEANINGS)


def states_a_period_or_scale(text: str) -> bool:
    """Whether any text, such as a title, may say what the numbers near it are counted by."""
    return scales_numbers(text) or is_part_of_a_year(text) or bool(_A_SPAN.search(text[:_LONGEST]))
