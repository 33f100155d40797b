"""What one header stands for by itself: an input, a trade word or a limit."""

import re

from sensitivity.io.products.conversion import misfit
from sensitivity.io.products.vocabulary import (
    CURRENT,
    CYCLE_TIME,
    FORMS,
    FREIGHT,
    LIMIT_HEADERS,
    SETUP_TIME,
    TRADE_HEADERS,
    UNIT_OF_A_COLUMN,
    VOLUME,
    YIELD,
)
from sensitivity.io.tables import units
from sensitivity.io.tables.headers import ParsedHeader, parse_header
from sensitivity.model.distributions.conversion import FAMILIES
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import FRACTIONS, find_name
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.spelling import spelling_key

PRODUCT, DISTRIBUTION, EARLY = "product", "defect_distribution", "current_early_shipment"
WORDS = {**SETTING_CHOICES, DISTRIBUTION: tuple(FAMILIES)}
IGNORE = "ignore"

# Of several such columns the earliest here names the product, and the others pass through.
PRODUCT_HEADERS = [
    spelling_key(f"{thing} {word}")
    for thing in ("product", "sku", "item", "part", "article", "material", "")
    for word in ("", "name", "code", "id", "number", "no")
    if thing or word in ("name", "code", "id")
] + ["pn", "products", "skus"]
_OWN_HEADERS = (
    dict.fromkeys(PRODUCT_HEADERS, PRODUCT)
    | {spelling_key(name): name for name in (*WORDS, *CURRENT, EARLY)}
    | {
        spelling_key(form.format(word)): DEFECT_PREFIX + field
        for field, words in (("low", ("low", "min")), ("high", ("high", "max")))
        for word in words
        for form in ("defect {}", "defect rate {}", "{} defect rate")
    }
)
_SETUP = re.compile(r"(?:set.?up|change.?over) ?(times?|duration)?\b(.*)", re.I | re.S)
_AROUND_A_SETUP_UNIT = re.compile(
    r"[()\[\],:]|(per |/ ?)(set.?up|change.?over|run|lot|batch)\b", re.I
)


def setup_time(header: object) -> ParsedHeader | None:
    if found := _SETUP.fullmatch(str(header)[:200].replace("_", " ").strip()):
        unit = " ".join(_AROUND_A_SETUP_UNIT.sub(" ", found[2]).split())
        if (found[1] and not re.search("cost|[$€£]", unit, re.I)) or units.duration_in(unit):
            return ParsedHeader(SETUP_TIME, unit)
    return None


def limit_heading(header: object) -> ParsedHeader | None:
    def find(words: str) -> str | None:
        return LIMIT_HEADERS.get(spelling_key(words))

    # "Shelf life days" ends in its unit.
    text = re.sub(r"(?i)[ _](days|weeks|months|years)$", r" (\1)", str(header)[:200])
    heading = parse_header(re.sub(r"(?i) in \(", " (", text), find)
    time = heading and units.duration_in(heading.unit)
    is_of_a_cycle = (
        heading and heading.name == "max_cycle_time" and time not in ("second", "minute")
    )
    is_a_time = time and not is_of_a_cycle  # such as a machine's cycle, or the length of a run
    return None if is_a_time or UNIT_OF_A_COLUMN.fullmatch(text) else heading


def own_heading(header: object) -> ParsedHeader | None:
    # In a plan that is read again, installments_n is an output, not a name with its symbol.
    heading = None if header in OUTPUTS else parse_header(header, find_own)
    return None if heading is None or _is_something_else(header, *heading) else heading


def _is_something_else(header: object, name: str, unit: str) -> bool:
    """Such as a lot size in weeks, scrap in % of the lot, or a θ that may be a rate of decay."""
    if name in FRACTIONS and not re.search("scrap|rework", str(header), re.I):
        return True
    return name in (*CURRENT, *FRACTIONS) and bool(misfit(CURRENT.get(name, name), unit))


def find_own(words: str) -> str | None:
    name = find_name(words) or _OWN_HEADERS.get(spelling_key(words))
    return "defect_rate" if name == "defect" else name


def trade_heading(header: object) -> ParsedHeader | None:
    """What a trade word in a header suggests, whether or not the unit fits."""
    if header in OUTPUTS or (heading := parse_header(header, _find_trade_word)) is None:
        return None
    name, unit = heading
    if name == FREIGHT and re.search(r"shipment|delivery|trip|truck", unit, re.I):
        return ParsedHeader("shipment_cost", unit)
    if name == FREIGHT:
        return ParsedHeader("unit_shipping_cost", unit) if units.is_per_item(unit) else None
    if name == VOLUME:
        return ParsedHeader("demand", unit) if units.time_units(unit) else None
    if name.startswith("per item "):
        return (
            ParsedHeader(name.removeprefix("per item "), unit) if units.is_per_item(unit) else None
        )
    if name.startswith("% "):  # or else it is a count
        is_share = units.parts_in_a_whole(unit) or units.unit_multipliers(unit)[1] > 1
        return ParsedHeader(name.removeprefix("% "), unit) if is_share else None
    return heading


def input_named_within(header: str) -> str:
    """The input whose name or trade word is the longest run of a header's words, or ""."""
    words = units.words_in(header)[:12]
    for length in range(len(words), 1, -1):
        for start in range(len(words) - length + 1):
            if name := _find_trade_word(" ".join(words[start : start + length])):
                return FORMS.get(name, name)
    return ""


def fitting_trade_heading(header: object) -> ParsedHeader | None:
    """Such a word counts only if its unit fits: "Annual usage (€)" is no demand."""
    if (heading := trade_heading(header)) is None:
        return None
    name, unit = heading
    if name == CYCLE_TIME:
        # Hours that are not said to be a piece's may be those of a batch.
        likely = (
            ("second", "minute", "hour") if "/" in units.slashed(unit) else ("second", "minute")
        )
        return heading if units.time_per_item(unit) in likely else None
    is_plain = units.has_only_unit_words(unit) and units.counted_in(unit) in ("", "item")
    if name == YIELD:
        is_plain = not unit or units.parts_in_a_whole(unit) == 100
    fits = is_plain and not misfit(CURRENT.get(name, name), unit)
    return heading if fits and not _is_something_else(header, name, unit) else None


def _find_trade_word(words: str) -> str | None:
    key = spelling_key(words)
    singular = key.removesuffix("s") if len(key) > 5 else key
    if name := TRADE_HEADERS.get(key) or TRADE_HEADERS.get(singular):
        has_lost_seconds = name.endswith(CYCLE_TIME) and key not in TRADE_HEADERS  # "time (s)"
        return None if has_lost_seconds else name
    name = find_own(singular) or find_own(f"{key}s" if len(key) > 5 else "")
    return None if name == PRODUCT else name
