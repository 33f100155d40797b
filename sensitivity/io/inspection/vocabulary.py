"""The usual headers of inspection records, and the words that hint at what other columns hold."""

import re
from enum import StrEnum

from sensitivity.io.tables.headers import ExpectedWords, HeaderVocabulary
from sensitivity.io.tables.units import parts_in_a_whole, unit_multipliers
from sensitivity.spelling import spelling_key


class Role(StrEnum):
    """What a column holds. If a user can name the column, the value is the option that does so."""

    RATE = "column"
    YIELD = "yields"
    DEFECTIVES = "defectives"
    GOOD = "good"
    SIZE = "size"  # the number of items inspected
    RESULT = "result"  # Pass or Fail, for a single item
    LOT = "lot"
    SERIAL = "serial"
    PRODUCT = "product_column"
    # These are known only by their headers.
    LOT_SIZE = "lot_size"
    DATE = "date"
    SAMPLE_ORIGIN = "sample_origin"  # a shift, line or machine, or the sample's number
    DEFECT_TYPE = "defect_type"
    CATEGORY = "category"  # perhaps of the defect, and perhaps of something else


# The roles that a user can name, and what messages call them.
ROLE_LABELS = {
    Role.RATE: "the defect rate",
    Role.YIELD: "the yield",
    Role.DEFECTIVES: "the defectives",
    Role.GOOD: "the good items",
    Role.SIZE: "the size",
    Role.RESULT: "the result",
    Role.LOT: "the lot",
    Role.SERIAL: "the serial number",
    Role.PRODUCT: "the product",
}
SHARE_ROLES = (Role.RATE, Role.YIELD)
JUDGED_ITEM_ROLES = (Role.DEFECTIVES, Role.GOOD)
COUNT_ROLES = (*JUDGED_ITEM_ROLES, Role.SIZE)  # each may be a sum of several columns
QUALITY_ROLES = (*SHARE_ROLES, *JUDGED_ITEM_ROLES, Role.RESULT)  # these say how good a lot was

_BAD_WORDS = (
    "defect", "defective", "reject", "rejected", "rejection", "nonconforming", "failure", "failed",
    "fail", "bad", "nok", "ng", "reworked",
)  # fmt: skip
_GOOD_WORDS = ("good", "ok", "pass", "passed", "accepted", "conforming")
_INSPECTED_WORDS = ("inspected", "sampled", "tested", "checked", "examined", "audited")

_COUNT_TEMPLATES = (
    "{}", "{}s", "{} count", "{} units", "{} items", "{} parts", "{} pcs", "{} qty", "{} quantity",
    "qty {}", "quantity {}", "units {}", "items {}", "parts {}", "pcs {}", "total {}", "total {}s",
    "number {}", "number of {}s", "no {}", "no of {}s", "n {}",
    "pieces {}", "{}s found", "{} produced",
)  # fmt: skip
_SHARE_TEMPLATES = (
    "{} rate", "{} rates", "{} share", "{} fraction", "fraction {}", "proportion {}", "percent {}",
)  # fmt: skip
_NAME_TEMPLATES = ("{}", "{}s", "{} id", "{} no", "{} number", "{} code", "{} name")
_TYPE_TEMPLATES = ("{} type", "{} code", "{} category", "{} reason", "{} mode", "{} description")

# These do not say whether they are a share of bad items or of good ones.
BARE_RATE_HEADERS = ("rate", "p", "x", "share", "fraction", "proportion", "percent", "percentage")


def _phrases(templates: tuple[str, ...], words: tuple[str, ...]) -> list[str]:
    """Each word in each template."""
    return [template.format(word) for word in words for template in templates]


_PHRASES: dict[str, list[str]] = {
    Role.RATE: [*BARE_RATE_HEADERS, *_phrases(_SHARE_TEMPLATES, _BAD_WORDS)],
    Role.YIELD: [
        "yield", "yields", "first pass yield", "first time yield", "first time right",
        "right first time", "fpy", "fty", "ftq", "quality rate",
        *_phrases(_SHARE_TEMPLATES, _GOOD_WORDS),
    ],
    Role.DEFECTIVES: ["d", "np", *_phrases(_COUNT_TEMPLATES, _BAD_WORDS)],
    Role.GOOD: _phrases(_COUNT_TEMPLATES, _GOOD_WORDS),
    Role.SIZE: [
        "size", "n", "sample size", "sample qty", "sample quantity", "subgroup size",
        *_phrases(_COUNT_TEMPLATES, _INSPECTED_WORDS),
    ],
    Role.LOT_SIZE: [
        "lot size", "batch size", "lot qty", "batch qty", "lot quantity", "batch quantity",
        "quantity", "qty", "units", "total", "output",
        *_phrases(_COUNT_TEMPLATES, ("produced", "made")),
    ],
    Role.RESULT: [
        "test result", "inspection result", "result", "outcome", "verdict", "status", "pass fail",
        "ok nok", "disposition",
    ],
    Role.LOT: _phrases(_NAME_TEMPLATES, ("lot", "batch", "run", "work order", "job")),
    Role.DATE: ["date", "day", "week", "month", "inspection date", "production date", "timestamp"],
    Role.SAMPLE_ORIGIN: ["shift", "line", "machine", "sample", "sample no", "subgroup"],
    Role.PRODUCT: _phrases(
        _NAME_TEMPLATES, ("product", "sku", "item", "part", "article", "material", "model")
    ),
    Role.SERIAL: [*_phrases(_NAME_TEMPLATES, ("serial",)), "barcode", "sn", "unit id"],
    Role.DEFECT_TYPE: _phrases(_TYPE_TEMPLATES, _BAD_WORDS),
    Role.CATEGORY: ["reason", "cause", "type", "category"],
}  # fmt: skip


class _RoleVocabulary(HeaderVocabulary):
    """The usual headers of inspection records."""

    def look_up(self, phrase: str) -> str | None:
        # Only the space tells "n OK", the number of good items, from "NOK", the bad ones.
        if spelling_key(phrase) == "nok":
            return Role.GOOD if " " in phrase else Role.DEFECTIVES
        return super().look_up(phrase)


_VOCABULARY = _RoleVocabulary(_PHRASES)
_WORDS = {word for phrases in _PHRASES.values() for phrase in phrases for word in phrase.split()}
WORDS_OF_A_COUNT = ExpectedWords(_WORDS, counted_per="lot|batch|sample")
WORDS_OF_A_SHARE = ExpectedWords(_WORDS, counted_per="lot|batch|sample", is_amount=False)

# How a role changes if the header states a share, as "% defective" and "Bad per 1000" do.
_ROLE_AS_A_SHARE = {
    Role.DEFECTIVES: Role.RATE,
    Role.GOOD: Role.YIELD,
    Role.SIZE: None,
    Role.SAMPLE_ORIGIN: None,
}


def role_of(header: object) -> Role | None:
    """What a column holds, if its header is a usual one."""
    parsed = _VOCABULARY.parse(header)
    if parsed is None:
        return None
    role = Role(parsed.name)
    if parts_in_a_whole(str(header).replace("_", " ")) or unit_multipliers(parsed.unit).divisor > 1:
        return _ROLE_AS_A_SHARE.get(role, role)
    return role


# The patterns below give a column no role. They choose among columns, or lead to a warning.

# The column counts no items, whatever else its header says: "Reject cost", "Test time".
NOT_A_COUNT = re.compile(
    r"(?i).*(cost|value|price|[$€£]|time|hours|minutes|\bmin\b|temp|press|°|code|\bid\b)"
)
# One item may have several flaws, so a count of "defects" can exceed that of "defective" items.
COUNTS_FLAWS = re.compile(r"(?i)defects\b|defect count")
COUNTS_DEFECTIVE_ITEMS = re.compile(r"(?i)defective")
# The header gives way to any more usual one: "Defects found", "Good produced".
LAST_RESORT = re.compile(r"(?i)^pieces|found|(good|ok|bad|rejects?|defects?) produced")
NAMES_A_STEP = re.compile(  # "Operation", "Work centre"
    r"(?i)operation\b|\bop\b|station|step|stage|process|work ?cent|vorgang|\btest"
)
# The column may well differ between the samples of one lot: "Inspector", "Comment".
TELLS_SAMPLES_APART = re.compile(r"(?i)time|inspector|operator|\bby\b|comment|remark|note|\bid\b")
NAMES_AN_ORDER = re.compile(  # "Order no", but not "Order qty"
    r"(?i)\b(order|wo|mo|job|lot|batch|charge|auftrag\w*)\b(?!.*(qty|size))"
)
SUGGESTS_BAD_ITEMS = re.compile(  # "Scrap qty", "Major"
    r"(?i).*(rework|repair|scrap|reject|defect|fail|nonconf|\b(major|minor|critical|bad|nok|ng)\b|"
    r"downgrade|\bhold\b|waste|ausschuss|nacharbeit)"
)
SUGGESTS_GOOD_ITEMS = re.compile(  # "Gutmenge", but not "Good + bad"
    r"(?i)(?!.*( \+ |total|gesamt|goods)).*\b(good|gut|ok\b|i\.?o\b|bon(ne)?s\b|buen|conform)"
)
SUGGESTS_A_SAMPLE = re.compile(  # "QC pulled", but not "Test date"
    r"(?i)(?!.*(temp|time|date|press|hour|°)).*(sampl|insp|check|test|audit|exam|\bqc\b|probe|prüf)"
)
# A cell with the state of a lot whose inspection is over: "Closed", "On hold".
FINISHED_STATUS = re.compile(
    r"(?i)closed|completed?|done|finished|final|released|approved|shipped|posted|inspected|"
    r"pass(ed)?|fail(ed)?|n?ok|not ok|ng|good|bad|accept(ed)?|reject(ed)?|(on )?hold|blocked|"
    r"quarantined?|rework(ed)?|scrap(ped)?|(in|out of) control"
)
