"""Which column of a table of products holds which input or limit."""

import re
from collections.abc import Collection, Iterator, Mapping

from sensitivity.columns.conversion import PER_TIME, Column, misfit
from sensitivity.columns.monthly import MonthlySeries, monthly_series
from sensitivity.columns.unread import unread_in_name, unread_in_unit
from sensitivity.columns.vocabulary import (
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
from sensitivity.errors import InputError, unknown
from sensitivity.formatting import listed
from sensitivity.model.laws import KINDS
from sensitivity.model.limits import LIMITS
from sensitivity.model.outputs import OUTPUTS
from sensitivity.model.parameters import DEFECT_PREFIX, FRACTIONS, INPUTS, find_name, spelling_key
from sensitivity.model.scenario import CHOICES
from sensitivity.tables import periods, units
from sensitivity.tables.headers import Heading, read_heading, same_header, unit_of
from sensitivity.tables.months import read_month
from sensitivity.tables.numbers import has_numbers
from sensitivity.tables.reader import Vocabulary
from sensitivity.tables.table import Table

PRODUCT, DISTRIBUTION, EARLY = "product", "defect_distribution", "current_early_shipment"
WORDS = {**CHOICES, DISTRIBUTION: tuple(KINDS)}
IGNORE = "ignore"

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
_SETUP = re.compile(r"(?:set.?up|change.?over) ?(times?|duration)?\b(.*)", re.I | re.S)
_AROUND_A_SETUP_UNIT = re.compile(
    r"[()\[\],:]|(per |/ ?)(set.?up|change.?over|run|lot|batch)\b", re.I
)


class Headers:
    """Reads headers.

    Args:
        stated: What the user says that some headers of this table mean.
        kept: The same from a study, which may serve other tables too.
    """

    def __init__(
        self,
        stated: Mapping[str, str],
        kept: Mapping[str, str] | None = None,
        *,
        with_setup_time: bool = False,
    ) -> None:
        if not isinstance(stated, Mapping):
            raise InputError(f"columns is {stated!r:.60}, but must be like {{'Usage': 'demand'}}.")
        self.with_setup_time = with_setup_time
        self._stated = {str(header): self._meaning(meaning) for header, meaning in stated.items()}
        replaced = {_input(each) for each in self._stated.values()} - {IGNORE, *LIMITS}
        self._kept = {}
        for header, meaning in (kept or {}).items():
            try:
                heading = self._meaning(meaning)
            except InputError as error:
                raise InputError(f"[columns] of the study, at {header!r}: {error}") from None
            if _input(heading) not in replaced:
                self._kept[str(header)] = heading

    def recognise(self, header: object) -> str | None:
        """The name of the input that a header stands for."""
        typed = (*self._stated.items(), *self._kept.items())
        stated = (meaning for text, meaning in typed if _is_meant(header, text))
        heading = next(stated, None) or self.own(header) or _by_trade_word(header)
        return None if heading is None or heading.name == IGNORE else _input(heading)

    def own(self, header: object) -> Heading | None:
        """What a header says by an input's own name."""
        return (setup_time(header) if self.with_setup_time else None) or _own(header)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            self.recognise,
            is_additive=lambda header: self.recognise(header) == "demand" or _is_month(header),
            is_key=lambda header: self.recognise(header) == PRODUCT,
        )

    def match(self, table: Table) -> dict[str, Column]:
        """What the user states comes first, then an input's own names, trade words and months."""
        stated = self._stated_columns(table)
        free = [at for at, text in enumerate(table.headers) if not (at in stated or _limit(text))]
        demands = [
            each for each in monthly_series(table, free) if _unit_of_demand(each.rest) is not None
        ]
        free = [at for at in free if not any(at in each.places for each in demands)]
        own = {at: heading for at in free if (heading := self.own(table.headers[at]))}
        trade = {
            at: heading
            for at in free
            if at not in own and (heading := _by_trade_word(table.headers[at]))
        }
        trade = {at: heading for at, heading in trade.items() if has_numbers(table, at)}
        rates = {at: heading for at, heading in trade.items() if heading.name != CYCLE_TIME}

        columns = _matched(table, [each for each in stated.values() if each.form not in LIMITS], ())
        columns |= _matched(table, _as_columns(own), columns)
        has_law = any(name.startswith(DEFECT_PREFIX) for name in columns)
        columns |= _matched(table, _as_columns(rates), [*columns, "defect_rate" if has_law else ""])
        cycle_times = {at: heading for at, heading in trade.items() if at not in rates}
        columns |= _matched(table, _as_columns(cycle_times), columns)
        if "demand" not in columns:
            columns |= _demand_by_month(table, demands)
        return dict(sorted(columns.items(), key=lambda item: item[1].at))

    def limits(self, table: Table) -> list[Column]:
        """The columns that hold limits. Several may hold the same one."""
        stated = self._stated_columns(table)
        found = [each._replace(is_stated=True) for each in stated.values() if each.form in LIMITS]
        for at, header in enumerate(table.headers):
            if at not in stated and (heading := _limit(header)):
                found.append(Column(at, *heading))
        if not is_written_plan(table):
            return found
        # Its other columns are copies, which have lost their formats and decimal mark.
        converted = {each.form: each for each in found if has_exact_name(table, each.at, each.form)}
        return [each for each in found if converted.get(each.form, each) == each]

    def ignored(self, table: Table) -> set[int]:
        return {at for at, each in self._stated_columns(table).items() if each.form == IGNORE}

    def not_found(self, table: Table, found: Collection[str]) -> Iterator[str]:
        """A sentence for each header of the study whose input is not among those `found`."""
        for header, meaning in self._kept.items():
            if _input(meaning) not in (*found, IGNORE) and not _places(table, header):
                yield (
                    f"The study's [columns] takes {_input(meaning)} from {header!r}, but the table "
                    "has no such column."
                )

    def _stated_columns(self, table: Table) -> dict[int, Column]:
        columns: dict[int, Column] = {}
        for typed, meaning in (*self._kept.items(), *self._stated.items()):
            places = _places(table, typed)
            if not places and typed in self._stated:
                raise InputError(
                    f"{table.problems.source} has no column {typed!r}. Its headers are "
                    f"{listed(map(table.header, range(len(table.headers))[:30]))}."
                )
            if typed not in self._stated and is_written_plan(table):  # whose inputs are converted
                places = [at for at in places if not has_exact_name(table, at, _input(meaning))]
            columns |= {at: self.mapped(table, at, meaning) for at in places}
        return columns

    def mapped(self, table: Table, at: int, meaning: Heading) -> Column:
        """A column as the user maps it. A meaning without a unit keeps that of the header."""
        header, name = table.headers[at], _input(meaning)
        if meaning.unit:
            return Column(at, *meaning, is_stated=True)
        known = self.own(header) or _by_trade_word(header) or _limit(header)
        if known and (_input(known) == name or name not in PER_TIME):
            return Column(at, meaning.name, known.unit, is_stated=not known.unit)
        text, unit = units.split_compound(header), unit_of(header)
        if name == "demand":
            text, unit = map(periods.with_year_spelt_out, (text, unit))
        if name in (*PER_TIME, "max_cycle_time") and not units.time_units(unit):
            # A time counts wherever it stands, and so does the period of a demand.
            found = periods.periods_in(text) if name == "demand" else periods.times_in(text)
            if set(units.words_in(found)) - set(units.words_in(unit)):
                unit = f"{unit} {found}".strip()
        unread = tuple(unread_in_name(name, text, unit))
        return Column(at, meaning.name, unit, is_stated=not unit, unread=unread)

    def _meaning(self, stated: object) -> Heading:
        def find(words: str) -> str | None:
            others = {spelling_key(name): name for name in (*FORMS, IGNORE)} | LIMIT_HEADERS
            return _find_own(words) or others.get(spelling_key(words))

        if heading := setup_time(stated):
            return heading if self.with_setup_time else Heading(IGNORE, "")
        if heading := read_heading(stated, find):
            return heading
        known = [PRODUCT, *INPUTS, *WORDS, *CURRENT, EARLY, SETUP_TIME, *FORMS, *LIMITS, IGNORE]
        raise unknown("input", stated, known)


def is_written_plan(table: Table) -> bool:
    return {"cost_n", "cost_n_plus_1", "saving_percent_of_total"} <= set(table.headers)


def has_exact_name(table: Table, at: int, name: str) -> bool:
    """Whether a header is an input's name as a plan writes it, with or without a unit."""
    return str(table.headers[at]).partition(" (")[0] == name


def setup_time(header: object) -> Heading | None:
    if found := _SETUP.fullmatch(str(header)[:200].replace("_", " ").strip()):
        unit = " ".join(_AROUND_A_SETUP_UNIT.sub(" ", found[2]).split())
        if (found[1] and not re.search("cost|[$€£]", unit, re.I)) or units.duration_in(unit):
            return Heading(SETUP_TIME, unit)
    return None


def _places(table: Table, typed: str) -> list[int]:
    """The columns that a user means by a header or a letter."""
    places = range(len(table.headers))
    return (
        [at for at in places if same_header(table.headers[at], typed)]
        or [at for at in places if _is_meant(table.headers[at], typed)]
        or [at for at in places if same_header(table.line(at), typed)]
    )


def _as_columns(headings: Mapping[int, Heading]) -> list[Column]:
    return [Column(at, *heading) for at, heading in headings.items()]


def _matched(table: Table, found: list[Column], taken: Collection[str]) -> dict[str, Column]:
    columns: dict[str, Column] = {}
    labels = []
    for column in found:
        name, at = FORMS.get(column.form, column.form), column.at
        if name in taken or name == IGNORE:
            continue
        if name == PRODUCT:
            key = spelling_key(str(table.headers[at]))
            labels.append((_PRODUCT_HEADERS.index(key) if key in _PRODUCT_HEADERS else 99, at))
        elif (first := columns.setdefault(name, column).at) != at:
            table.problems.add(
                table.place(column=at),
                f"{name} is also in {table.place(column=first)}. If each holds a part of it, put "
                "their sum in one column. If only that other one counts, give "
                f"{table.options.mapping(_handle(table, at), IGNORE)}.",
            )
    return columns | ({PRODUCT: Column(min(labels)[1], PRODUCT, "")} if labels else {})


def _is_month(header: object) -> bool:
    month = read_month(header)
    return month is not None and _unit_of_demand(month.rest) is not None


def _unit_of_demand(rest: str) -> str | None:
    """The unit of monthly columns, if the rest of their headers does not rule out demand."""
    if unread_in_unit("demand", rest) or re.search("production|plan|st(an)?d", rest, re.I):
        return None
    unit = units.without_time(rest)
    is_monthly = units.time_units(rest) in ([], ["month"])
    return unit if is_monthly and not misfit("demand", unit_of(unit)) else None


def _demand_by_month(table: Table, demands: list[MonthlySeries]) -> dict[str, Column]:
    """The sum of twelve months. Other counts are an error if their headers say "demand"."""
    demands = [each for each in demands if any(has_numbers(table, at) for at in each.places)]
    if len(demands) == 1 and demands[0].is_a_year:
        (series,) = demands
        unit = unit_of(f"demand {_unit_of_demand(series.rest)}")
        unit = f"{unit} per year".strip()
        return {"demand": Column(series.places[0], "demand", unit, months=series.places)}
    for series in demands:
        if "demand" in series.rest.casefold():
            raise InputError(
                f"{table.problems.source}: Only one set of twelve months can be added up, but "
                f"{series.span(table)} are {len(series.places)}"
                f"{', beside another set' if len(demands) > 1 else ''}. "
                f"Add a column 'Annual demand'."
            )
    return {}


def _handle(table: Table, column: int) -> str:
    """What names a column in a mapping: its header, unless another has the same."""
    is_unique = table.headers.count(table.headers[column]) == 1
    return str(table.headers[column]) if is_unique else table.line(column)


def _is_meant(header: object, typed: str) -> bool:
    return same_header(header, typed) or same_header(
        re.sub(r"[(\[].*", "", str(header)[:200]), typed
    )


def _input(heading: Heading) -> str:
    return FORMS.get(heading.name, heading.name)


def _limit(header: object) -> Heading | None:
    def find(words: str) -> str | None:
        return LIMIT_HEADERS.get(spelling_key(words))

    # "Shelf life days" ends in its unit.
    text = re.sub(r"(?i)[ _](days|weeks|months|years)$", r" (\1)", str(header)[:200])
    heading = read_heading(re.sub(r"(?i) in \(", " (", text), find)
    is_a_time = heading and heading.name != "max_cycle_time" and units.duration_in(heading.unit)
    return None if is_a_time or UNIT_OF_A_COLUMN.fullmatch(text) else heading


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


def trade_heading(header: object) -> Heading | None:
    """What a trade word in a header suggests, whether or not the unit fits."""
    if header in OUTPUTS or (heading := read_heading(header, _find_trade_word)) is None:
        return None
    name, unit = heading
    if name == FREIGHT and re.search(r"shipment|delivery|trip|truck", unit, re.I):
        return Heading("shipment_cost", unit)
    if name == FREIGHT:
        return Heading("unit_shipping_cost", unit) if units.is_per_item(unit) else None
    if name == VOLUME:
        return Heading("demand", unit) if units.time_units(unit) else None
    if name.startswith("per item "):
        return Heading(name.removeprefix("per item "), unit) if units.is_per_item(unit) else None
    if name.startswith("% "):  # or else it is a count
        is_share = units.parts_in_a_whole(unit) or units.multiples(unit)[1] > 1
        return Heading(name.removeprefix("% "), unit) if is_share else None
    return heading


def input_named_within(header: str) -> str:
    """The input whose name or trade word is the longest run of a header's words, or ""."""
    words = units.words_in(header)[:12]
    for length in range(len(words), 1, -1):
        for start in range(len(words) - length + 1):
            if name := _find_trade_word(" ".join(words[start : start + length])):
                return FORMS.get(name, name)
    return ""


def _by_trade_word(header: object) -> Heading | None:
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
        return name
    name = _find_own(singular) or _find_own(f"{key}s" if len(key) > 5 else "")
    return None if name == PRODUCT else name
