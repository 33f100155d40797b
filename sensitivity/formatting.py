"""Numbers and lists as people read them."""

import math
from collections.abc import Iterable
from itertools import islice

MISSING = "–"


def format_number(value: float, digits: int = 4) -> str:
    """At least `digits` significant digits, thousands separated: 13,064 or 0.1235."""
    if not 1e-5 <= (magnitude := abs(value)) < 1e15:
        return MISSING if math.isnan(value) else f"{value or 0:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(magnitude)))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def format_percent(share: float) -> str:
    """A share from 0 to 1, which reads as 0 % or 100 % only if it is exactly that."""
    if 0 < share < 0.001:
        return "under 0.1 %"
    if 0.999 < share < 1:
        return "over 99.9 %"
    return f"{format_number(round(100 * share, 1), 3)} %"


def format_bytes(byte_count: float) -> str:
    """A number of bytes, in decimal units: 2.05 GB."""
    for unit in ("bytes", "kB", "MB", "GB", "TB"):
        if byte_count < 1000:
            return f"{format_number(byte_count, 3)} {unit}"
        byte_count /= 1000
    return f"{format_number(byte_count, 3)} PB"


def counted(count: float, noun: str) -> str:
    """A count with its noun: 1 shipment, 4 shipments."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def listed(items: Iterable[str], conjunction: str = "and") -> str:
    """a, b and c."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def first_few(items: Iterable[str], count: int, most: int = 8) -> str:
    """The first of `count` items: a, b and 98 more."""
    shown = list(islice(items, most))
    return listed([*shown, f"{count - most:,} more"] if count > most else shown)


def shortened(name: str, longest: int = 40) -> str:
    """A name on one line, cut if it is long."""
    name = " ".join(name.split())
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def escape_formula(text: str) -> str:
    """Text for a CSV file, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@")) else text
