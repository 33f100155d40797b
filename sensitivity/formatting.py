"""Writes numbers, lists and small tables as text for people to read."""

import math
from collections.abc import Iterable, Sequence
from itertools import islice

MISSING = "–"  # stands for NaN


def format_number(value: float, digits: int = 4) -> str:
    """A number with at least `digits` significant digits and grouped thousands: 13,064, 0.1235."""
    magnitude = abs(value)
    if not 1e-5 <= magnitude < 1e15:
        if math.isnan(value):
            return MISSING
        if value == 0:  # −0 too, which should not show its sign
            return "0"
        return f"{value:.{digits}g}"
    decimals = max(0, digits - 1 - math.floor(math.log10(magnitude)))
    text = f"{value:,.{decimals}f}"
    return text.rstrip("0").rstrip(".") if decimals else text


def format_percent(share: float) -> str:
    """A share from 0 to 1 as a percentage. It reads 0 % or 100 % only if it is exactly that."""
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


def format_count(count: float, noun: str) -> str:
    """A count with its noun: 1 shipment, 4 shipments."""
    return f"{count:,.0f} {noun}{'' if count == 1 else 's'}"


def format_list(items: Iterable[str], conjunction: str = "and") -> str:
    """The items as a list in a sentence: a, b and c."""
    *others, last = list(items) or [""]
    return f"{', '.join(others)} {conjunction} {last}" if others else last


def format_first_few(items: Iterable[str], count: int, most: int = 8) -> str:
    """A list in a sentence that names at most `most` of `count` items: a, b and 98 more."""
    shown = list(islice(items, most))
    if count > most:
        shown.append(f"{count - most:,} more")
    return format_list(shown)


def shorten_name(name: str, longest: int = 40) -> str:
    """A name on one line, cut if it is long."""
    name = " ".join(name.split())
    return name if len(name) <= longest else f"{name[: longest - 1]}…"


def html_table(
    header: Sequence[str], rows: Iterable[Sequence[str]], notes: Iterable[str] = ()
) -> str:
    """A table below paragraphs of notes. It has no style, so that a notebook applies its own."""
    from html import escape  # here, since the command line loads this module as it starts

    def html_row(tag: str, cells: Sequence[str]) -> str:
        elements = "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells)
        return f"<tr>{elements}</tr>"

    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes if note)
    head = html_row("th", header)
    body = "".join(html_row("td", row) for row in rows)
    return f"{paragraphs}<table><thead>{head}</thead><tbody>{body}</tbody></table>"
