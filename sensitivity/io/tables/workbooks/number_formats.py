"""Reads Excel's format codes, such as `0.0%` or `#,##0, "k€"`, for what they say of a number."""

import re
from functools import lru_cache

from sensitivity.io.tables.table import CellFormat, FormattedNumber, Percentage

# A file gives Excel's own formats only by number. These are the two that matter here.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"}

_LONGEST_CODE = 255
_ZERO_PADDED = re.compile("00+")  # shows 7 as 007, which makes it a code and no amount
_SECTION_END = re.compile(r';(?=(?:[^"]*"[^"]*")*[^"]*$)')  # a semicolon outside quotes
# The parts of a code that do not stand for digits.
_LITERALS = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]')
# The groups hold what a code prints beside the digits.
_PRINTED_TEXT = re.compile(
    r"""
    "([^"]*)"                   # text in quotes
    | \\(.)                     # an escaped character
    | [_*].                     # padding
    | \[\$([^\]-]*)[^\]]*\]     # a currency and its locale, as in [$€-407]
    | \[[^\]]*\]                # a colour or a condition
    | ([$€£¥₹/])(?![?\#\d])     # a bare sign, unless a digit follows, as in a fraction
    """,
    re.VERBOSE,
)
_SCALING_COMMAS = re.compile(r"[0#?](,+)(?![0#?,])")  # each shows the number divided by 1000


def may_change_meaning(code: str) -> bool:
    """Whether a format may change what its number means, as "0%", "000" or '0 "kg"' do."""
    if _ZERO_PADDED.fullmatch(code) or _shows_percent_sign(code):
        return True
    return _parse_format(code) != CellFormat()


def apply_format(value: float, code: str) -> object:
    """A number as its format shows it: a code with leading zeros, or a `FormattedNumber`."""
    if _ZERO_PADDED.fullmatch(code):
        return f"{value:0{len(code)}.0f}" if value == int(value) else value
    if not _shows_percent_sign(code):
        number = FormattedNumber(value)
    elif "%" in _LITERALS.sub("", code):
        number = Percentage(value)
    else:  # a sign in quotes is only printed, so the cell that shows 5% holds 5
        number = Percentage(value / 100)
    number.cell_format = _parse_format(code)
    return number


def _shows_percent_sign(code: str) -> bool:
    return "%" in code.replace("_%", "")  # "_%" only leaves a gap as wide as the sign


@lru_cache(maxsize=1024)
def _parse_format(code: str) -> CellFormat:
    """The label and the scale that a format gives a positive number."""
    positive_section = _SECTION_END.split(code[:_LONGEST_CODE])[0]
    placeholders = _LITERALS.sub("", positive_section)
    if not re.search(r"[0#?]|general", placeholders, re.I):  # it is for a date or a text
        return CellFormat()

    printed = "".join("".join(groups) for groups in _PRINTED_TEXT.findall(positive_section))
    label = " ".join(printed.replace("%", " ").split())
    if not re.search(r"[^\s().,'+-]", label):  # punctuation alone is no unit
        label = ""
    commas = _SCALING_COMMAS.search(placeholders)
    scale = 1000 ** len(commas[1]) if commas else 1
    return CellFormat(label, scale)
