"""What a column's header says: the name of what it holds, and the unit."""

import re
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from sensitivity.formatting import listed
from sensitivity.io.tables.units import is_unit, time_units
from sensitivity.numerals import CURRENCY

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")
_UNIT_BEGINS = re.compile(
    rf"[/,:\n%‰]|\s(?:per|in|an?|pct|percent|ppm|p\.a\.|units|items|pcs|{CURRENCY})(?!\w)",
    re.IGNORECASE,
)
_HOW_OFTEN = re.compile(r"(annual|yearly|quarterly|monthly|weekly|daily|hourly)\s(.*)", re.I | re.S)
_SYMBOL = re.compile(r"(?!k$)[\w ]+")
_LONGEST = 200


class ParsedHeader(NamedTuple):
    name: str
    unit: str  # the rest of the header


def parse_header(header: object, find: Callable[[str], str | None]) -> ParsedHeader | None:
    """Split a header into a name that `find` knows and the rest, if it holds such a name."""
    if not isinstance(header, str) or len(header) > _LONGEST:
        return None
    for words, unit in _splits(header.replace("_", " ").strip(), find):
        if (name := find(words)) and not re.fullmatch(rf"k ?{CURRENCY}", words):  # k€ is not K
            # "Setup cost (K)" repeats the name as its symbol, but "(k€)" is a unit.
            rest = (part for part in unit if find(part) != name or not _SYMBOL.fullmatch(part))
            return ParsedHeader(name, " ".join(rest).strip())
    return None


def unit_of(header: object) -> str:
    """The unit in a header whose name is not known."""
    text = str(header)[:_LONGEST].replace("_", " ")
    longest = max((unit for _, unit in _splits(text, str)), key=lambda unit: len("".join(unit)))
    unit = " ".join(longest)
    plain = [
        word for word in _BRACKETS.sub(" ", text).split() if word not in unit and is_unit(word)
    ]
    signs = [sign for sign in re.findall(r"[%‰]", text) if sign not in unit]
    return " ".join(
        dict.fromkeys([*(word for word in plain if not word.isalpha()), *signs, unit])
    ).strip()


def same_header(header: object, typed: str) -> bool:
    """Whether a user means this header, whatever the case and spacing."""
    return "".join(str(header).casefold().split()) == "".join(typed.casefold().split())


def quoted(words: Iterable[str], header: object) -> str:
    """The words as the header spells them, in a list."""
    found = {word: re.search(re.escape(word), str(header), re.I) for word in words}
    return listed(repr(match[0] if match else word) for word, match in found.items())


def not_understood(words: list[str], header: object) -> str:
    return f"{quoted(words, header)} {'was' if len(set(words)) == 1 else 'were'} not understood"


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
        if len(name) > 2 or time_units(rest):  # "C/O" is no unit cost
            yield name, [rest, *unit]
    name, _, last = words.rpartition(" ")
    if find(name) == find(last):  # "Demand λ"
        yield name, [last, *unit]
    for gap in reversed(list(re.finditer(" ", words))):  # "Setup cost k€", "Demand monthly"
        if gap.start() > 2 and is_unit(rest := words[gap.end() :]):
            yield words[: gap.start()], [rest, *unit]
