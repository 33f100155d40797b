"""Which column of a table of products holds which input or limit."""

import re
from collections.abc import Collection, Iterator, Mapping

from sensitivity.errors import InputError, unknown_name_error
from sensitivity.formatting import listed
from sensitivity.io.products.conversion import PER_TIME, Column
from sensitivity.io.products.monthly import (
    demand_by_month,
    is_month_of_demand,
    monthly_series,
    unit_of_demand,
)
from sensitivity.io.products.recognition import (
    EARLY,
    IGNORE,
    PRODUCT,
    PRODUCT_HEADERS,
    WORDS,
    find_own,
    fitting_trade_heading,
    limit_heading,
    own_heading,
    setup_time,
)
from sensitivity.io.products.unread import unread_in_name
from sensitivity.io.products.vocabulary import (
    CURRENT,
    CYCLE_TIME,
    FORMS,
    LIMIT_HEADERS,
    SETUP_TIME,
)
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import ParsedHeader, parse_header, same_header, unit_of
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.reader import Vocabulary
from sensitivity.io.tables.table import Table
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.spelling import spelling_key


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
        heading = next(stated, None) or self.own(header) or fitting_trade_heading(header)
        return None if heading is None or heading.name == IGNORE else _input(heading)

    def own(self, header: object) -> ParsedHeader | None:
        """What a header says by an input's own name."""
        return (setup_time(header) if self.with_setup_time else None) or own_heading(header)

    @property
    def vocabulary(self) -> Vocabulary:
        return Vocabulary(
            self.recognise,
            is_additive=lambda header: (
                self.recognise(header) == "demand" or is_month_of_demand(header)
            ),
            is_key=lambda header: self.recognise(header) == PRODUCT,
        )

    def match(self, table: Table) -> dict[str, Column]:
        """What the user states comes first, then an input's own names, trade words and months."""
        stated = self._stated_columns(table)
        free = [
            at for at, text in enumerate(table.headers) if not (at in stated or limit_heading(text))
        ]
        demands = [
            each for each in monthly_series(table, free) if unit_of_demand(each.rest) is not None
        ]
        free = [at for at in free if not any(at in each.places for each in demands)]
        own = {at: heading for at in free if (heading := self.own(table.headers[at]))}
        trade = {
            at: heading
            for at in free
            if at not in own and (heading := fitting_trade_heading(table.headers[at]))
        }
        trade = {at: heading for at, heading in trade.items() if has_numbers(table, at)}
        rates = {at: heading for at, heading in trade.items() if heading.name != CYCLE_TIME}

        columns = _matched(table, [each for each in stated.values() if each.form not in LIMITS], ())
        columns |= _matched(table, _as_columns(own), columns)
        has_distribution = any(name.startswith(DEFECT_PREFIX) for name in columns)
        columns |= _matched(
            table, _as_columns(rates), [*columns, "defect_rate" if has_distribution else ""]
        )
        cycle_times = {at: heading for at, heading in trade.items() if at not in rates}
        columns |= _matched(table, _as_columns(cycle_times), columns)
        if "demand" not in columns:
            columns |= demand_by_month(table, demands)
        return dict(sorted(columns.items(), key=lambda item: item[1].at))

    def limits(self, table: Table) -> list[Column]:
        """The columns that hold limits. Several may hold the same one."""
        stated = self._stated_columns(table)
        found = [each._replace(is_stated=True) for each in stated.values() if each.form in LIMITS]
        for at, header in enumerate(table.headers):
            if at not in stated and (heading := limit_heading(header)):
                found.append(Column(at, *heading))
        return found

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

    def mapped(self, table: Table, at: int, meaning: ParsedHeader) -> Column:
        """A column as the user maps it. A meaning without a unit keeps that of the header."""
        header, name = table.headers[at], _input(meaning)
        if meaning.unit:
            return Column(at, *meaning, is_stated=True)
        known = self.own(header) or fitting_trade_heading(header) or limit_heading(header)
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
        counted, is_ratio, _ = units.slashed(text).partition("/")
        if name in LIMITS and is_ratio and units.counted_in(counted):  # as in "Cases per pallet"
            unit = f"{units.counted_in(counted)} {unit}"
        unread = tuple(unread_in_name(name, text, unit))
        return Column(at, meaning.name, unit, is_stated=not unit, unread=unread)

    def _meaning(self, stated: object) -> ParsedHeader:
        def find(words: str) -> str | None:
            others = {spelling_key(name): name for name in (*FORMS, IGNORE)} | LIMIT_HEADERS
            return find_own(words) or others.get(spelling_key(words))

        if heading := setup_time(stated):
            return heading if self.with_setup_time else ParsedHeader(IGNORE, "")
        if heading := parse_header(stated, find):
            return heading
        known = [PRODUCT, *INPUTS, *WORDS, *CURRENT, EARLY, SETUP_TIME, *FORMS, *LIMITS, IGNORE]
        raise unknown_name_error("input", stated, known)


def is_written_plan(table: Table) -> bool:
    return {"cost_n", "cost_n_plus_1", "saving_percent_of_total"} <= set(table.headers)


def without_copies(table: Table, limits: list[Column]) -> list[Column]:
    """A written plan has each limit converted, beside copies that have lost their formats."""
    if not is_written_plan(table):
        return limits
    converted = {each.form: each for each in limits if has_exact_name(table, each.at, each.form)}
    return [each for each in limits if converted.get(each.form, each) == each]


def has_exact_name(table: Table, at: int, name: str) -> bool:
    """Whether a header is an input's name as a plan writes it, with or without a unit."""
    return str(table.headers[at]).partition(" (")[0] == name


def _places(table: Table, typed: str) -> list[int]:
    """The columns that a user means by a header or a letter."""
    places = range(len(table.headers))
    return (
        [at for at in places if same_header(table.headers[at], typed)]
        or [at for at in places if _is_meant(table.headers[at], typed)]
        or [at for at in places if same_header(table.line(at), typed)]
    )


def _as_columns(headings: Mapping[int, ParsedHeader]) -> list[Column]:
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
            labels.append((PRODUCT_HEADERS.index(key) if key in PRODUCT_HEADERS else 99, at))
        elif (first := columns.setdefault(name, column).at) != at:
            table.problems.add(
                table.place(column=at),
                f"{name} is also in {table.place(column=first)}. If each holds a part of it, put "
                "their sum in one column. If only that other one counts, give "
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


def _input(heading: ParsedHeader) -> str:
    return FORMS.get(heading.name, heading.name)
