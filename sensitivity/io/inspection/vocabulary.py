"""The usual headers of inspection records, by what their columns hold."""

import re

from sensitivity.io.tables.headers import parse_header
from sensitivity.io.tables.units import parts_in_a_whole, unit_multipliers
from sensitivity.spelling import spelling_key

_FAULTS = (
    "defect", "defective", "reject", "rejected", "rejection", "nonconforming", "failure", "failed",
    "fail", "bad", "nok", "ng", "reworked",
)  # fmt: skip
_GOOD = ("good", "ok", "pass", "passed", "accepted", "conforming")
_LOOKED_AT = ("inspected", "sampled", "tested", "checked", "examined", "audited")
_COUNTS = (
    "{}", "{}s", "{} count", "{} units", "{} items", "{} parts", "{} pcs", "{} qty", "{} quantity",
    "qty {}", "quantity {}", "units {}", "items {}", "parts {}", "pcs {}", "total {}", "total {}s",
    "number {}", "number of {}s", "no {}", "no of {}s", "n {}",
    "pieces {}", "{}s found", "{} produced",
)  # fmt: skip
_SHARES = (
    "{} rate",
    "{} rates",
    "{} share",
    "{} fraction",
    "fraction {}",
    "proportion {}",
    "percent {}",
)
_NAMES = ("{}", "{}s", "{} id", "{} no", "{} number", "{} code", "{} name")

# These do not say whether they count the bad items or the good.
LOOSE_RATES = ("rate", "p", "x", "share", "fraction", "proportion", "percent", "percentage")


def _each(forms: tuple[str, ...], words: tuple[str, ...]) -> list[str]:
    return [form.format(word) for word in words for form in forms]


_HEADERS = {
    "column": [*LOOSE_RATES, *_each(_SHARES, _FAULTS)],
    "yields": [
        "yield", "yields", "first pass yield", "first time yield", "first time right",
        "right first time", "fpy", "fty", "ftq", "quality rate", *_each(_SHARES, _GOOD),
    ],
    "defectives": ["d", "np", *_each(_COUNTS, _FAULTS)],
    "good": _each(_COUNTS, _GOOD),
    "size": [
        "size", "n", "sample size", "sample qty", "sample quantity", "subgroup size",
        *_each(_COUNTS, _LOOKED_AT),
    ],
    "lot_size": [
        "lot size", "batch size", "lot qty", "batch qty", "lot quantity", "batch quantity",
        "quantity", "qty", "units", "total", "output", *_each(_COUNTS, ("produced", "made")),
    ],
    "result": ["test result", "inspection result", "result", "outcome", "verdict", "status",
               "pass fail", "ok nok", "disposition"],
    "lot": _each(_NAMES, ("lot", "batch", "run", "work order", "job")),
    "date": ["date", "day", "week", "month", "inspection date", "production date", "timestamp"],
    "place": ["shift", "line", "machine", "sample", "sample no", "subgroup"],
    "product_column": _each(
        _NAMES, ("product", "sku", "item", "part", "article", "material", "model")
    ),
    "serial": [*_each(_NAMES, ("serial",)), "barcode", "sn", "unit id"],
    "type": _each(
        ("{} type", "{} code", "{} category", "{} reason", "{} mode", "{} description"), _FAULTS
    ),
    "kind": ["reason", "cause", "type", "category"],  # perhaps of the defect
}  # fmt: skip
_ROLES = {spelling_key(header): role for role, headers in _HEADERS.items() for header in headers}
ROLES = tuple(_HEADERS)
WORDS_IN_HEADERS = {
    word for headers in _HEADERS.values() for each in headers for word in each.split()
}

# Such columns hold no count of items, whatever else their headers say.
IS_NO_COUNT = re.compile(
    r"(?i).*(cost|value|price|[$€£]|time|hours|minutes|\bmin\b|temp|press|°|code|\bid\b)"
)
COUNTS_DEFECTS = re.compile(r"(?i)defects\b|defect count")
# Such a header gives way to any more usual one.
IS_LAST_RESORT = re.compile(r"(?i)^pieces|found|(good|ok|bad|rejects?|defects?) produced")
NAMES_A_STEP = re.compile(
    r"(?i)operation\b|\bop\b|station|step|stage|process|work ?cent|vorgang|\btest"
)
TELLS_SAMPLES_APART = re.compile(r"(?i)time|inspector|operator|\bby\b|comment|remark|note|\bid\b")
NAMES_AN_ORDER = re.compile(
    r"(?i)\b(order|wo|mo|job|lot|batch|charge|auftrag\w*)\b(?!.*(qty|size))"
)
COUNTS_ITEMS = re.compile(r"(?i)defective")
SUGGESTS_FAULTS = re.compile(
    r"(?i).*(rework|repair|scrap|reject|defect|fail|nonconf|\b(major|minor|critical|bad|nok|ng)\b|"
    r"downgrade|\bhold\b|waste|ausschuss|nacharbeit)"
)

SUGGESTS_GOOD_ITEMS = re.compile(
    r"(?i)(?!.*( \+ |total|gesamt|goods)).*\b(good|gut|ok\b|i\.?o\b|bon(ne)?s\b|buen|conform)"
)
# The states of a lot whose inspection is over.
IS_SETTLED = re.compile(
    r"(?i)closed|completed?|done|finished|final|released|approved|shipped|posted|inspected|"
    r"pass(ed)?|fail(ed)?|n?ok|not ok|ng|good|bad|accept(ed)?|reject(ed)?|(on )?hold|blocked|"
    r"quarantined?|rework(ed)?|scrap(ped)?|(in|out of) control"
)
SUGGESTS_A_SAMPLE = re.compile(
    r"(?i)(?!.*(temp|time|date|press|hour|°)).*(sampl|insp|check|test|audit|exam|\bqc\b|probe|prüf)"
)


def role(header: object) -> str | None:
    """What a column holds, if its header is a usual one."""
    heading = parse_header(header, _role_of_words)
    if heading is None:
        return None
    text = str(header).replace("_", " ")
    if (
        parts_in_a_whole(text) or unit_multipliers(heading.unit)[1] > 1
    ):  # "% defective", "bad per 1000"
        shares = {"defectives": "column", "good": "yields", "size": None, "place": None}
        return shares.get(heading.name, heading.name)
    return heading.name


def _role_of_words(words: str) -> str | None:
    """Only the space tells "n OK", the number of good items, from "NOK", those that are not."""
    if spelling_key(words) == "nok":
        return "good" if " " in words else "defectives"
    return _ROLES.get(spelling_key(words))


def is_named(header: object, name: str) -> bool:
    """Whether a user means this header, with or without its unit."""

    def find(words: str) -> str | None:
        return name if spelling_key(words) == spelling_key(name) else None

    return str(header) == name or parse_header(header, find) is not None
