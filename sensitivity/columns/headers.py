"""Which column of a table of products holds which input."""

import re
from collections.abc import Collection, Mapping

from sensitivity.columns.conversion import CARRYING_RATE, Column, misfit
from sensitivity.errors import InputError, unknown
from sensitivity.formatting import listed
from sensitivity.model.laws import KINDS
from sensitivity.model.outputs import OUTPUTS
from sensitivity.model.parameters import DEFECT_PREFIX, FRACTIONS, INPUTS, find_name, spelling_key
from sensitivity.model.scenario import CHOICES
from sensitivity.tables import units
from sensitivity.tables.headers import Heading, read_heading, same_header, unit_of
from sensitivity.tables.numbers import has_numbers
from sensitivity.tables.reader import Vocabulary
from sensitivity.tables.table import Table

PRODUCT, DISTRIBUTION, EARLY = "product", "defect_distribution", "current_early_shipment"
WORDS = {**CHOICES, DISTRIBUTION: tuple(KINDS)}
# The plan in use, and the inputs whose values its columns take.
CURRENT = {"current_lot_size": "lot_size", "current_installments": "installments"}
SETUP_TIME = "setup_time"  # read only for a shared line
# Other forms of an input.
YIELD = "yield"
_FORMS = {CARRYING_RATE: "holding_cost", YIELD: "defect_rate"}
IGNORE, _FREIGHT, _VOLUME = "ignore", "freight", "volume"

# Of several such columns the earliest here names the product, and the others pass through.
_PRODUCT_HEADERS = [
    spelling_key(f"{thing} {word}")
    for thing in ("product", "sku", "item", "part", "article", "material", "")
    for word in ("", "name", "code", "id", "number", "no")
    if thing or word in ("name", "code", "id")
] + ["pn", "products", "skus"]
_OWN_HEADERS = (
    dict.fromkeys(_PRODUCT_HEADERS, PRODUCT)
    | {spelling_key(name): name for name in (*WORDS, *CURRENT, EARLY)}
    | {
        spelling_key(form.format(word)): DEFECT_PREFIX + field
        for field, words in (("low", ("low", "min")), ("high", ("high", "max")))
        for word in words
        for form in ("defect {}", "defect rate {}", "{} defect rate")
    }
)
_TRADE_WORDS = {
    "demand": "usage, consumption, demand rate, usage rate, demand quantity, demand qty",
    "production_rate": "run rate, line rate, line speed, output rate, production speed",
    "rework_rate": "rework speed, rework throughput",
    "setup_cost": "changeover cost, cost per changeover, cost per setup",
    "unit_cost": "standard cost, std cost, piece cost, item cost, unit production cost, "
    "cost per unit, cost per item, cost per piece",
    "rework_cost": "unit rework cost, cost of rework",
    "holding_cost": "carrying cost, inventory carrying cost, inventory holding cost, "
    "stock holding cost, unit holding cost",
    CARRYING_RATE: "carrying rate, holding rate, carrying charge, carrying cost rate, "
    "holding cost rate, inventory carrying rate",
    "shipment_cost": "cost per shipment, cost per delivery, cost per trip, fixed shipment cost, "
    "fixed shipping cost, fixed delivery cost",
    "unit_shipping_cost": "unit freight cost, unit transport cost, unit delivery cost",
    "installments": "number of installments, no of installments, deliveries per lot, "
    "deliveries per batch",
    "defect_rate": "reject rate, rejection rate, defective rate, fraction defective, rework share",
    "scrap_share": "scrapped share of defectives, share of defects scrapped",
    "rework_failure_share": "rework failure rate",
    "scrap_cost": "unit scrap cost, cost per scrapped item, disposal cost",
    YIELD: "yield, first pass yield, first time yield, first time right, fpy",
    "current_lot_size": "current plan lot size, current batch size, today lot size, "
    "lot size today, today's lot size, lot size current",
    "current_installments": "current plan installments, current instalments, today installments, "
    "installments today, installments current",
    # These are certain only with their unit.
    _FREIGHT: "freight, freight cost, shipping cost, delivery cost, transport cost",
    _VOLUME: "volume, requirement, forecast",
    "% defect_rate": "defective, defects, reject, rejected",
    "% scrap_share": "defectives scrapped, of defectives scrapped, of defects scrapped, "
    "of rejects scrapped",
    "% rework_failure_share": "rework failures, failed rework",
}
_TRADE_HEADERS = {
    spelling_key(words): name for name, each in _TRADE_WORDS.items() for words in each.split(", ")
}


_SETUP = re.compile(r"(?:set.?up|change.?over) ?(times?|duration)?\b(.*)", re.I | re.S)
_AROUND_A_SETUP_UNIT = re.compile(
    r"[()\[\],:]|(per |/ ?)(set.?up|change.?over|run|lot|batch)\b", re.I
)


class Headers:
    """Reads headers. `stated` holds what the user says that some of them mean."""

    def __init__(self, stated: Mapping[str, str], *, with_setup_time: bool = False) -> None:
        if not isinstance(stated, Mapping):
            raise InputError(f"columns is {stated!r:.60}, but must be like {{'Usage': 'demand'}}.")
        self.with_setup_time = with_setup_time
        self._stated = {str(header): self._meaning(meaning) for header, meaning in stated.items()}

    def recognise(self, header: object) -> str | None:
        """The name of the input that a header stands for."""
        stated = (each for typed, each in self._stated.items() if _is_meant(header, typed))
        heading = next(stated, None) or self.own(header) or _by_trade_word(header)
        return None if heading is None or heading.name == IGNORE else _input(heading)

    def own(self, header: object) -> Heading | None:
        """What a header says by an input's own name."""
        return (_setup_time(header) if self.with_setup_time else None) or _own(header)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            self.recognise,
            is_additive=lambda header: self.recognise(header) == "demand",
            is_key=lambda header: self.recognise(header) == PRODUCT,
        )

    def match(self, table: Table) -> dict[str, Column]:
        """What the user states comes first, then an input's own names, then trade words."""
        stated = self._stated_columns(table)
        free = [(at, header) for at, header in enumerate(table.headers) if at not in stated]
        own = {at: heading for at, header in free if (heading := self.own(header))}
        columns = _matched(table, stated, ())
        columns |= _matched(table, own, columns)
        has_law = any(name.startswith(DEFECT_PREFIX) for name in columns)
        trade = {
            at: heading
            for at, header in free
            if at not in own and (heading := _by_trade_word(header)) and has_numbers(table, at)
        }
        columns |= _matched(table, trade, [*columns, *["defect_rate"] * has_law])
        for name, column in columns.items():
            if column.at in stated and stated[column.at] in self._stated.values():
                columns[name] = column._replace(is_stated=True)
        return dict(sorted(columns.items(), key=lambda item: item[1].at))

    def ignored(self, table: Table) -> set[int]:
        return {at for at, each in self._stated_columns(table).items() if each.name == IGNORE}

    def _stated_columns(self, table: Table) -> dict[int, Heading]:
        """A meaning without a unit keeps that of the header."""
        columns, places = {}, range(len(table.headers))
        for typed, meaning in self._stated.items():
            found = (
                [at for at in places if same_header(table.headers[at], typed)]
                or [at for at in places if _is_meant(table.headers[at], typed)]
                or [at for at in places if same_header(table.line(at), typed)]
            )
            if not found:
                raise InputError(
                    f"{table.problems.source} has no column {typed!r}. Its headers are "
                    f"{listed(map(table.header, places[:30]))}."
                )
            for at in found:
                known = self.own(table.headers[at]) or _by_trade_word(table.headers[at])
                unit = meaning.unit or (known.unit if known else unit_of(table.headers[at]))
                columns[at] = Heading(meaning.name, unit)
        return columns

    def _meaning(self, stated: object) -> Heading:
        def find(words: str) -> str | None:
            others = {spelling_key(name): name for name in (*_FORMS, IGNORE)}
            return _find_own(words) or others.get(spelling_key(words))

        if heading := _setup_time(stated):
            return heading if self.with_setup_time else Heading(IGNORE, "")
        if heading := read_heading(stated, find):
            return heading
        known = [PRODUCT, *INPUTS, *WORDS, *CURRENT, EARLY, SETUP_TIME, *_FORMS, IGNORE]
        raise unknown("input", stated, known)


def _matched(
    table: Table, headings: dict[int, Heading], taken: Collection[str]
) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    labels = []
    for at, heading in headings.items():
        if (name := _input(heading)) in taken or name == IGNORE:
            continue
        if name == PRODUCT:
            key = spelling_key(str(table.headers[at]))
            labels.append((_PRODUCT_HEADERS.index(key) if key in _PRODUCT_HEADERS else 99, at))
        elif (first := columns.setdefault(name, Column(at, *heading)).at) != at:
            table.problems.add(
                table.place(column=at),
                f"{name} is also in {table.place(column=first)}. Set one aside, as with "
                f"{table.options.mapping(_handle(table, at), IGNORE)}.",
            )
    return columns | ({PRODUCT: Column(min(labels)[1], PRODUCT, "")} if labels else {})


def _handle(table: Table, column: int) -> str:
    """What names a column in a mapping: its header, unless another has the same."""
    is_unique = table.headers.count(table.headers[column]) == 1
    return str(table.headers[column]) if is_unique else table.line(column)


def _is_meant(header: object, typed: str) -> bool:
    return same_header(header, typed) or same_header(
        re.sub(r"[(\[].*", "", str(header)[:200]), typed
    )


def _input(heading: Heading) -> str:
    return _FORMS.get(heading.name, heading.name)


def _setup_time(header: object) -> Heading | None:
    if found := _SETUP.fullmatch(str(header)[:200].replace("_", " ").strip()):
        unit = " ".join(_AROUND_A_SETUP_UNIT.sub(" ", found[2]).split())
        if (found[1] and not re.search("cost|[$€£]", unit, re.I)) or units.duration_in(unit):
            return Heading(SETUP_TIME, unit)
    return None


def _own(header: object) -> Heading | None:
    # In a plan that is read again, installments_n is an output, not a name with its symbol.
    heading = None if header in OUTPUTS else read_heading(header, _find_own)
    return None if heading is None or _is_something_else(header, *heading) else heading


def _is_something_else(header: object, name: str, unit: str) -> bool:
    """Such as a lot size in weeks, scrap in % of the lot, or a θ that may be a rate of decay."""
    if name in FRACTIONS and not re.search("scrap|rework", str(header), re.I):
        return True
    return name in (*CURRENT, *FRACTIONS) and bool(misfit(CURRENT.get(name, name), unit))


def _find_own(words: str) -> str | None:
    name = find_name(words) or _OWN_HEADERS.get(spelling_key(words))
    return "defect_rate" if name == "defect" else name


def _by_trade_word(header: object) -> Heading | None:
    """Such a word counts only if its unit fits: "Annual usage (€)" is no demand."""
    if header in OUTPUTS or (heading := read_heading(header, _find_trade_word)) is None:
        return None
    name, unit = heading
    if name == _FREIGHT:
        is_per_trip = re.search(r"shipment|delivery|trip|truck", unit, re.I)
        name = "shipment_cost" if is_per_trip else "unit_shipping_cost" * units.is_per_item(unit)
    elif name == _VOLUME:
        name = "demand" * bool(units.time_units(unit))
    elif name.startswith("%"):  # or else it is a count
        name = name[2:] * bool(units.parts_in_a_whole(unit) or units.multiples(unit)[1] > 1)
    is_plain = units.has_only_unit_words(unit) and units.counted_in(unit) in ("", "item")
    if name == YIELD:
        is_plain = not unit or units.parts_in_a_whole(unit) == 100
    fits = name and is_plain and not misfit(CURRENT.get(name, name), unit)
    return Heading(name, unit) if fits and not _is_something_else(header, name, unit) else None


def _find_trade_word(words: str) -> str | None:
    key = spelling_key(words)
    singular = key.removesuffix("s") if len(key) > 5 else key
    if name := _TRADE_HEADERS.get(key) or _TRADE_HEADERS.get(singular):
        return name
    name = _find_own(singular) or _find_own(f"{key}s" if len(key) > 5 else "")
    return None if name == PRODUCT else name
