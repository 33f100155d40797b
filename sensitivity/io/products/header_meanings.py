"""Says what one header stands for by itself: an input, a trade word for one, or a limit.

Each parser here looks the header up in one vocabulary, and then rules out the units that show it
to mean something else.
"""

import re

from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.vocabulary import (
    DEFECT_RANGE_PHRASES,
    FREIGHT,
    INPUT_BY_CURRENT_COLUMN,
    INPUT_BY_FORM,
    LIMIT_HEADERS,
    PRODUCT_KEYS,
    RUN_TIME,
    SETUP_TIME,
    SHARE_BY_COUNT,
    TIME_PER_PIECE,
    TRADE_PHRASES,
    UNIT_COLUMN_HEADER,
    VOLUME,
    YIELD,
    without_current,
)
from sensitivity.io.tables import units
from sensitivity.io.tables.headers import (
    HeaderVocabulary,
    ParsedHeader,
    clip_header,
    normalise_header,
)
from sensitivity.model.distributions.conversion import FAMILIES
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import SCRAP_SHARES, find_name
from sensitivity.model.epq.plans.limits import DURATION_LIMITS
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.spelling import spelling_key

# What a column may hold, besides a number.
PRODUCT = "product"
DEFECT_DISTRIBUTION = "defect_distribution"
CURRENT_EARLY_SHIPMENT = "current_early_shipment"
IGNORE = "ignore"  # what a user maps a column to, so that it is not read
# The columns that hold one of a few words, with those words.
CHOICES_BY_COLUMN = {**SETTING_CHOICES, DEFECT_DISTRIBUTION: tuple(FAMILIES)}

_LONGEST_WITHOUT_PLURAL = 5  # letters; the final "s" of so short a word may be no plural

_SETUP_HEADER = re.compile(  # "Setup time (h)", "Changeover (min)"
    r"(?:set.?up|change.?over) ?(?P<says_time>times?|duration)?\b(?P<rest>.*)", re.I | re.S
)
_AROUND_A_SETUP_UNIT = re.compile(  # all but the "h" of "(h per run)"
    r"[()\[\],:]|(per |/ ?)(set.?up|change.?over|run|lot|batch)\b", re.I
)
_SAYS_COST = re.compile("cost|[$€£]", re.I)  # "Setup time cost"
_FINAL_TIME = re.compile(r"(?i)[ _](days|weeks|months|years)$")  # "Shelf life days"
_IN_BEFORE_BRACKET = re.compile(r"(?i) in \(")  # "Shelf life in (days)"
_SAYS_SCRAP_OR_REWORK = re.compile("scrap|rework", re.I)
_SAYS_SHIPMENT = re.compile("shipment|delivery|trip|truck", re.I)


class _InputVocabulary(HeaderVocabulary):
    """The names, labels and symbols of the model's inputs, which come before the given phrases."""

    def look_up(self, phrase: str) -> str | None:
        name = find_name(phrase) or super().look_up(phrase)
        return "defect_rate" if name == "defect" else name


class _TradeVocabulary(HeaderVocabulary):
    """Trade words and the inputs' own names, in the singular or the plural."""

    def look_up(self, phrase: str) -> str | None:
        key = spelling_key(phrase)
        if name := self.names_by_key.get(key):
            return name
        has_plural = len(key) > _LONGEST_WITHOUT_PLURAL
        singular = key.removesuffix("s") if has_plural else key
        if name := self.names_by_key.get(singular):
            # The "s" of "Cycle time (s)" is its unit.
            return None if name in (TIME_PER_PIECE, RUN_TIME) else name
        name = _INPUT_VOCABULARY.look_up(singular)
        if name is None and has_plural:
            name = _INPUT_VOCABULARY.look_up(f"{key}s")
        return None if name == PRODUCT else name


_INPUT_PHRASES = {
    PRODUCT: PRODUCT_KEYS,
    **{
        name: [name]
        for name in (*CHOICES_BY_COLUMN, *INPUT_BY_CURRENT_COLUMN, CURRENT_EARLY_SHIPMENT)
    },
    **DEFECT_RANGE_PHRASES,
}
_INPUT_VOCABULARY = _InputVocabulary(_INPUT_PHRASES)
TRADE_VOCABULARY = _TradeVocabulary(TRADE_PHRASES)
LIMIT_VOCABULARY = HeaderVocabulary(LIMIT_HEADERS)
# What a user may map a column to, as in "demand (items per month)".
MAPPING_VOCABULARY = _InputVocabulary(
    {name: [name] for name in (*INPUT_BY_FORM, IGNORE)} | LIMIT_HEADERS | _INPUT_PHRASES
)


def parse_input_header(header: object) -> ParsedHeader | None:
    """Read a header that calls an input by the model's own name, label or symbol."""
    # In a plan that is read again, installments_n is an output, and not a name with its symbol.
    if header in OUTPUTS:
        return None
    parsed = _INPUT_VOCABULARY.parse(header)
    return None if parsed is None or _means_something_else(header, parsed) else parsed


def _means_something_else(header: object, parsed: ParsedHeader) -> bool:
    """Whether it is like a lot size in weeks, scrap in % of the lot, or a θ that may mean decay."""
    name, unit = parsed
    if name in SCRAP_SHARES and not _SAYS_SCRAP_OR_REWORK.search(str(header)):
        return True
    return name in (*INPUT_BY_CURRENT_COLUMN, *SCRAP_SHARES) and bool(
        unit_complaint(without_current(name), unit)
    )


def parse_trade_header(header: object) -> ParsedHeader | None:
    """Read a header with a trade word, if its unit fits too: "Annual usage (€)" is no demand."""
    parsed = guess_trade_header(header)
    if parsed is None:
        return None
    name, unit = parsed
    if name == TIME_PER_PIECE:
        return parsed if _is_time_of_a_piece(unit) else None
    if name == YIELD:
        is_plain = not unit or units.parts_in_a_whole(unit) == 100
    else:
        is_plain = units.has_only_unit_words(unit) and units.measure_in(unit) in ("", "item")
    fits = is_plain and not unit_complaint(without_current(name), unit)
    return parsed if fits and not _means_something_else(header, parsed) else None


def _is_time_of_a_piece(unit: str) -> bool:
    time = units.time_per_item(unit)
    if time == "hour":  # hours that are not said to be a piece's may be those of a batch
        return "/" in units.normalise_unit(unit)
    return time in ("second", "minute")


def guess_trade_header(header: object) -> ParsedHeader | None:
    """What a trade word in a header suggests, even if the unit does not fit that input."""
    if header in OUTPUTS:
        return None
    parsed = TRADE_VOCABULARY.parse(header)
    if parsed is None:
        return None
    name = _settle_by_unit(parsed.name, parsed.unit)
    return ParsedHeader(name, parsed.unit) if name else None


def _settle_by_unit(name: str, unit: str) -> str | None:
    """The input that an ambiguous trade word stands for with this unit. Other names are kept."""
    if name == FREIGHT:
        if _SAYS_SHIPMENT.search(unit):
            return "shipment_cost"
        return "unit_shipping_cost" if units.is_per_item(unit) else None
    if name == VOLUME:
        return "demand" if units.time_units(unit) else None
    if name == RUN_TIME:
        return TIME_PER_PIECE if units.is_per_item(unit) else None
    if name in SHARE_BY_COUNT:
        return SHARE_BY_COUNT[name] if units.states_a_share(unit) else None
    return name


def parse_limit_header(header: object) -> ParsedHeader | None:
    """Read a header that names a limit, such as "MOQ" or "Shelf life days"."""
    text = _FINAL_TIME.sub(r" (\1)", clip_header(header))
    parsed = LIMIT_VOCABULARY.parse(_IN_BEFORE_BRACKET.sub(" (", text))
    if parsed is None or UNIT_COLUMN_HEADER.fullmatch(text):
        return None
    time = units.duration_in(parsed.unit)
    if parsed.name in DURATION_LIMITS:
        return None if time in ("second", "minute") else parsed  # that is a machine's cycle
    return None if time else parsed  # "Min run (h)" is the length of a run, and not its size


def parse_setup_time_header(header: object) -> ParsedHeader | None:
    """Read the header of a setup time. It must say "time", or have a time for its unit."""
    match = _SETUP_HEADER.fullmatch(normalise_header(header).strip())
    if match is None:
        return None
    unit = " ".join(_AROUND_A_SETUP_UNIT.sub(" ", match["rest"]).split())
    is_called_a_time = match["says_time"] and not _SAYS_COST.search(unit)
    if is_called_a_time or units.duration_in(unit):
        return ParsedHeader(SETUP_TIME, unit)
    return None
