"""The one rule by which a header is read, in tables of products, customers and inspections alike.

Take the header "Annual_Usage (1000 pcs, gross)".

1. **Normalise it.** An underscore is a space. Case, spacing and punctuation do not count in a name.
2. **Split the name from the unit.** The unit is what stands in brackets, after a word such as
   "per", or in a first word such as "annual". Every such split is tried, the longest name first.
3. **Look the name up** in the reader's `HeaderVocabulary`. The first split with a known name wins:
   "Usage" stands for the demand, and "Annual 1000 pcs, gross" is its unit.
4. **Account for the words that are left.** Each must be one that `units.py` reads, one of the
   reader's `ExpectedWords`, or harmless, as "average" is. Any other word is *unread*, like "gross"
   here. It could change what the numbers mean, so the reader warns of it.

A reader supplies the vocabulary and the expected words, and judges whether the unit suits the name.
Where a user has said what a column holds, steps 2 and 4 still apply; see `unit_of`. Three kinds of
header are matched by a pattern in place of steps 2 and 3: months, setup times and customers' names.
"""

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from sensitivity.formatting import format_list
from sensitivity.io.tables import units
from sensitivity.numerals import CURRENCY
from sensitivity.spelling import spelling_key

# Step 1: normalise

LONGEST_HEADER = 200  # characters; this bounds the time that a pattern can take

# The time at the start of a German compound: the "Monats" of "Monatsbedarf".
_TIME_IN_COMPOUND = re.compile(
    r"\b(jahr|quartal|monat|woche|tag|stunde|schicht)(?:es|s|n)?(?=\w{5})", re.I
)
_WORD = re.compile(r"""[^\s()\[\]{}/,.:;'"’_&+*#=–-]+""")  # "pcs", "100", "€"


def clip_header(header: object) -> str:
    """A header as text, cut to a length that is safe to search."""
    return str(header)[:LONGEST_HEADER]


def normalise_header(header: object) -> str:
    """A clipped header with spaces for its underscores."""
    return clip_header(header).replace("_", " ")


def split_compounds(header: object) -> str:
    """A normalised header whose times are words of their own: "Monat bedarf" for "Monatsbedarf"."""
    return _TIME_IN_COMPOUND.sub(r"\1 ", normalise_header(header))


def words_in(text: str) -> list[str]:
    """The words, numbers and signs of a text, in lower case."""
    return _WORD.findall(units.normalise_unit(text))


# Step 2: split the name from the unit

_BRACKETS = re.compile(r"[(\[{]([^)\]}]*)[)\]}]")  # "(pcs)", "[€]"
_SHARE_SIGN = re.compile(r"[%‰]")
_SHARE_OR_MONEY_SIGN = re.compile(r"[%‰$€£¥]")
# Where a unit without brackets may begin: "Demand/year", "Demand, pcs", "Demand per year".
_START_OF_UNIT = re.compile(
    rf"[/,:\n%‰]|\s(?:per|in|an?|pct|percent|ppm|p\.a\.|units|items|pcs|{CURRENCY})(?!\w)", re.I
)
_LEADING_FREQUENCY = re.compile(  # "Annual demand"
    r"(?P<frequency>annual|yearly|quarterly|monthly|weekly|daily|hourly)\s(?P<name>.*)", re.I | re.S
)
_LONGEST_SYMBOL = 2  # a name this short, such as "K", is split off only on good evidence


class _HeaderSplit(NamedTuple):
    """One way to read a header as a name and a unit."""

    name: str
    unit_parts: list[str]


def _splits(header: str, look_up: Callable[[str], str | None]) -> Iterator[_HeaderSplit]:
    """Every way to split a normalised header, the longest name first."""
    bracketed = _BRACKETS.findall(header)
    text = _BRACKETS.sub(" ", header).strip()
    signs = _SHARE_OR_MONEY_SIGN.findall(text)

    # A word in brackets may belong to the name: "Holding cost (customer)".
    for index, word in enumerate(bracketed):
        if word.isalpha():
            others = [*signs, *bracketed[:index], *bracketed[index + 1 :]]
            yield _HeaderSplit(f"{text} {word}", others)
            yield _HeaderSplit(f"{word} {text}", others)
    yield _HeaderSplit(text, [*signs, *bracketed])

    unit_parts = bracketed
    if leading := _LEADING_FREQUENCY.fullmatch(text):
        text = leading["name"]
        unit_parts = [leading["frequency"], *bracketed]
        yield _HeaderSplit(text, [*signs, *unit_parts])
    for name, ending in _split_endings(text, look_up):
        yield _HeaderSplit(name, [ending, *unit_parts])


def _split_endings(text: str, look_up: Callable[[str], str | None]) -> Iterator[tuple[str, str]]:
    """Every way to split a text without brackets into a name and the unit that ends it."""
    for marker in reversed(list(_START_OF_UNIT.finditer(text, 1))):
        name = text[: marker.start()].strip()
        ending = text[marker.start() :].strip(", :\n")
        if len(name) > _LONGEST_SYMBOL or units.time_units(ending):  # "C/O" is no unit cost
            yield name, ending

    # The last word may repeat the name as a symbol: "Demand λ".
    name, _, last_word = text.rpartition(" ")
    if look_up(name) == look_up(last_word):
        yield name, last_word

    # A plain unit needs no marker: "Setup cost k€", "Demand monthly".
    for space in reversed(list(re.finditer(" ", text))):
        name = text[: space.start()]
        ending = text[space.end() :]
        if len(name) > _LONGEST_SYMBOL and units.is_unit(ending):
            yield name, ending


def unit_of(header: object) -> str:
    """The unit in a header whose name is not known: the longest that any split gives."""
    text = normalise_header(header)
    candidates = (split.unit_parts for split in _splits(text, look_up=str))
    unit = " ".join(max(candidates, key=lambda parts: len("".join(parts))))

    # A sign, or a word with a sign or a digit such as "k€", counts wherever it stands.
    stray_words = [
        word
        for word in _BRACKETS.sub(" ", text).split()
        if word not in unit and not word.isalpha() and units.is_unit(word)
    ]
    stray_signs = [sign for sign in _SHARE_SIGN.findall(text) if sign not in unit]
    return " ".join(dict.fromkeys([*stray_words, *stray_signs, unit])).strip()


# Step 3: look the name up

_THOUSANDS_OF_MONEY = re.compile(rf"k ?{CURRENCY}")  # "k€", which is not the symbol K
_POSSIBLE_SYMBOL = re.compile(r"(?!k$)[\w ]+")  # "K" or "h1", but not "k" or "k€"


class ParsedHeader(NamedTuple):
    """A header that is understood."""

    name: str  # as the reader calls it, such as "demand" for "Usage"
    unit: str  # the rest of the header


class HeaderVocabulary:
    """The names that a reader knows, each with the phrases that stand for it in a header.

    A phrase that is listed twice stands for the later name. A subclass overrides `look_up` for what
    a list of phrases cannot express.
    """

    def __init__(self, phrases_by_name: Mapping[str, Iterable[str]]) -> None:
        self.names_by_key = {
            spelling_key(phrase): name
            for name, phrases in phrases_by_name.items()
            for phrase in phrases
        }

    def look_up(self, phrase: str) -> str | None:
        """The name that a phrase without a unit stands for."""
        return self.names_by_key.get(spelling_key(phrase))

    def parse(self, header: object) -> ParsedHeader | None:
        """Split a header into a known name and its unit. None if it holds no known name."""
        if not isinstance(header, str) or len(header) > LONGEST_HEADER:
            return None
        for split in _splits(normalise_header(header).strip(), self.look_up):
            name = self.look_up(split.name)
            if name and not _THOUSANDS_OF_MONEY.fullmatch(split.name):
                unit_parts = [part for part in split.unit_parts if not self._is_symbol(part, name)]
                return ParsedHeader(name, " ".join(unit_parts).strip())
        return None

    def _is_symbol(self, text: str, name: str) -> bool:
        """Whether a text only repeats a name, as the "K" of "Setup cost (K)" does."""
        return self.look_up(text) == name and _POSSIBLE_SYMBOL.fullmatch(text) is not None


# Step 4: account for the words that are left

# Words that cannot change what a number means: "of", "average", "2027".
_HARMLESS_WORD = re.compile(
    r"per|pro|je|par|por|in|an?|and|of|de|the|for|all|1|x|no|nr|number|avg|ave|average|ø|typical|"
    r"std|standard|expected|est|estimated|planned|plan|actual|budget|approx|(?:fy)?20\d\d|fy|"
    r"last|coût|cout|coste|costo|kosten|taux|tasa|du|des|del|la|"
    # These stand above groups of columns.
    r"data|inputs?|planning|production|logistics|quality|finance"
)
# "a.m." is one word, for "a month", and not "a" with "metre". Only "p.a." is understood.
_INITIALS = re.compile(r"\b(?!p\. ?a\b)[a-z]\. ?[a-z]\b\.?")
_WORD_AFTER_SLASH = re.compile(r"/(\w+)")  # the "line" of "pcs/line"
# Part of a longer word that may state a unit: the "hund" of "Hundertpreis".
_UNIT_INSIDE_A_WORD = re.compile(
    r"hund|thous|tausend|mill|dozen|dutzend|month|monat|week|woche|kilo"
)


@dataclass(frozen=True)
class ExpectedWords:
    """What may stand in the header of one kind of column, besides shares, times and items.

    Attributes:
        names: The single words that only name what the column holds.
        counted_per: A pattern of what else it may be counted per, such as "lot|batch".
        is_money: Whether a currency is expected.
        is_amount: Whether multiples and measures apply. A share can only have a divisor.
    """

    names: Collection[str] = ()
    counted_per: str = ""
    is_money: bool = False
    is_amount: bool = True

    def unread_in_unit(self, unit: str) -> list[str]:
        """The words of a unit that play no part in reading the numbers, and are not harmless."""
        text = units.normalise_unit(unit)
        initials = _INITIALS.findall(text)
        text = _INITIALS.sub(" ", text)
        if self.counted_per:
            text = re.sub(rf"(?<=/)(?:{self.counted_per})\b", " ", text, flags=re.I)
        text = units.without_unit_words(
            text,
            multiples=self.is_amount or units.unit_multipliers(unit).multiple == 1,
            measures=self.is_amount,
            money=self.is_money,
        )
        # No divisor is harmless: "per line" changes the meaning, though "line" may be a name.
        divisors = _WORD_AFTER_SLASH.findall(text)
        words = _WORD.findall(text)
        return initials + [word for word in words if word in divisors or not self.is_harmless(word)]

    def unread_in_name(self, header: object, unit: str) -> list[str]:
        """The unread words outside the unit, in an unknown header that the user has mapped.

        The mapping accounts for the first of them, unless known words name the column too.
        """
        unit_words = words_in(unit)
        words = [word for word in words_in(split_compounds(header)) if word not in unit_words]
        unread = [word for word in words if not self.is_harmless(word)]
        if not unread or any(map(self._is_name, words)):
            return unread
        could_be_the_name = unread[0].isalpha() and not _may_state_a_unit(unread[0])
        return unread[1:] if could_be_the_name else unread

    def is_harmless(self, word: str) -> bool:
        """Whether a word only names the column, or cannot change what a number means."""
        if self._is_name(word):
            return True
        return bool(_HARMLESS_WORD.fullmatch(word) or re.fullmatch(units.ITEM, word))

    def _is_name(self, word: str) -> bool:
        return word in self.names or word.removesuffix("s") in self.names


def is_fully_read(unit: str, *, is_money: bool = False) -> bool:
    """Whether a unit has no unread word, whatever column it belongs to."""
    return not ExpectedWords(is_money=is_money).unread_in_unit(unit)


def _may_state_a_unit(word: str) -> bool:
    return bool(_UNIT_INSIDE_A_WORD.search(word)) or is_fully_read(word, is_money=True)


def quote_words(words: Iterable[str], header: object) -> str:
    """List words for a message, each spelt as it is in the header."""
    spellings = []
    for word in dict.fromkeys(words):
        in_header = re.search(re.escape(word), str(header), re.I)
        spellings.append(in_header[0] if in_header else word)
    return format_list(map(repr, spellings))


def not_understood(words: list[str], header: object) -> str:
    """The clause of a warning that names unread words: "'gross' was not understood"."""
    verb = "was" if len(set(words)) == 1 else "were"
    return f"{quote_words(words, header)} {verb} not understood"


# Headers that a user types, in order to say what a column holds

_FROM_FIRST_BRACKET = re.compile(r"[(\[].*")  # the "(pcs) 2027" of "Sales (pcs) 2027"


def is_same_header(header: object, typed: str) -> bool:
    """Whether a user has typed this whole header, whatever the case and spacing."""
    return "".join(str(header).casefold().split()) == "".join(typed.casefold().split())


def is_same_up_to_brackets(header: object, typed: str) -> bool:
    """Whether a user has typed this header, either whole or as far as its first bracket."""
    if is_same_header(header, typed):
        return True
    return is_same_header(_FROM_FIRST_BRACKET.sub("", clip_header(header)), typed)


def is_same_up_to_unit(header: object, typed: str) -> bool:
    """Whether a user has typed this header, either exactly or as its name without the unit."""
    return str(header) == typed or HeaderVocabulary({typed: [typed]}).parse(header) is not None
