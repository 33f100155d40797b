"""Decides which column of a table holds which input or limit.

A *mapping* is what a user says that a header means, as in `{"Bedarf": "demand per month"}`.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping

from sensitivity.errors import InputError, unknown_name_error
from sensitivity.formatting import format_list
from sensitivity.io.products.conversion import PER_TIME_INPUTS, Column
from sensitivity.io.products.header_meanings import (
    CHOICES_BY_COLUMN,
    CURRENT_EARLY_SHIPMENT,
    IGNORE,
    MAPPING_VOCABULARY,
    PRODUCT,
    parse_input_header,
    parse_limit_header,
    parse_setup_time_header,
    parse_trade_header,
)
from sensitivity.io.products.monthly import (
    demand_column,
    find_monthly_series,
    is_month_of_demand,
    unit_of_monthly_demand,
)
from sensitivity.io.products.vocabulary import (
    INPUT_BY_CURRENT_COLUMN,
    INPUT_BY_FORM,
    PRODUCT_KEYS,
    SETUP_TIME,
    TIME_PER_PIECE,
    expected_words,
    input_of,
)
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import (
    ParsedHeader,
    is_same_header,
    is_same_up_to_brackets,
    split_compounds,
    unit_of,
    words_in,
)
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.reader import LayoutVocabulary
from sensitivity.io.tables.table import Table
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.parameters import INPUTS
from sensitivity.model.epq.plans.limits import DURATION_LIMITS, LIMITS
from sensitivity.spelling import spelling_key

_MOST_LISTED_HEADERS = 30


class ColumnMatcher:
    """Matches the columns of a table to inputs and limits, by their headers and any mappings.

    Args:
        mappings: The user's mappings for this table. Each must find its column.
        study_mappings: The mappings of a study, which may serve other tables too.
        with_setup_time: Whether a setup time is read, as it is for a shared line.
    """

    def __init__(
        self,
        mappings: Mapping[str, str],
        study_mappings: Mapping[str, str] | None = None,
        *,
        with_setup_time: bool = False,
    ) -> None:
        if not isinstance(mappings, Mapping):
            raise InputError(
                f"columns is {mappings!r:.60}, but must be like {{'Usage': 'demand'}}."
            )
        self.with_setup_time = with_setup_time
        self._mappings = {
            str(header): self._parse_meaning(text) for header, text in mappings.items()
        }
        # An input has only one column, so its mapping for this table replaces that of the study.
        replaced = {input_of(meaning.name) for meaning in self._mappings.values()}
        replaced -= {IGNORE, *LIMITS}
        self._study_mappings = {}
        for header, text in (study_mappings or {}).items():
            try:
                meaning = self._parse_meaning(text)
            except InputError as error:
                raise InputError(f"[columns] of the study, at {header!r}: {error}") from None
            if input_of(meaning.name) not in replaced:
                self._study_mappings[str(header)] = meaning

    def recognise(self, header: object) -> str | None:
        """The name of the input that a header stands for."""
        for typed, meaning in (*self._mappings.items(), *self._study_mappings.items()):
            if is_same_up_to_brackets(header, typed):
                return None if meaning.name == IGNORE else input_of(meaning.name)
        parsed = self.parse_own_name(header) or parse_trade_header(header)
        return input_of(parsed.name) if parsed else None

    def parse_own_name(self, header: object) -> ParsedHeader | None:
        """Read a header that calls an input by its own name, and not by a trade word."""
        parsed = parse_setup_time_header(header) if self.with_setup_time else None
        return parsed or parse_input_header(header)

    @property
    def layout_vocabulary(self) -> LayoutVocabulary:
        """What the reader of tables needs to know of headers, to find their row and any totals."""
        return LayoutVocabulary(
            self.recognise,
            is_additive=lambda header: (
                self.recognise(header) == "demand" or is_month_of_demand(header)
            ),
            is_key=lambda header: self.recognise(header) == PRODUCT,
        )

    def match_inputs(self, table: Table) -> dict[str, Column]:
        """The column of each input, in the order of the table.

        Mappings come first, then the inputs' own names, then trade words, and last twelve months.
        """
        mapped = self._mapped_columns(table)
        free = [
            position
            for position, header in enumerate(table.headers)
            if position not in mapped and not parse_limit_header(header)
        ]
        monthly_demands = [
            series
            for series in find_monthly_series(table, free)
            if unit_of_monthly_demand(series.rest) is not None
        ]
        months = {position for series in monthly_demands for position in series.positions}
        free = [position for position in free if position not in months]
        by_own_name, by_trade_word = self._recognised_columns(table, free)

        mapped_inputs = [column for column in mapped.values() if column.form not in LIMITS]
        columns = _assign_columns(table, mapped_inputs, taken=())
        columns |= _assign_columns(table, by_own_name, taken=columns)

        taken = set(columns)
        if any(name.startswith(DEFECT_PREFIX) for name in columns):
            taken.add("defect_rate")  # a "Yield" gives way to any field of a distribution
        # A time per piece gives way to a trade word for the production rate itself.
        times_per_piece = [column for column in by_trade_word if column.form == TIME_PER_PIECE]
        others = [column for column in by_trade_word if column.form != TIME_PER_PIECE]
        columns |= _assign_columns(table, others, taken)
        columns |= _assign_columns(table, times_per_piece, taken=columns)

        if "demand" not in columns:
            demand = demand_column(table, monthly_demands)
            if demand is not None:
                columns["demand"] = demand
        return dict(sorted(columns.items(), key=lambda item: item[1].position))

    def match_limits(self, table: Table) -> list[Column]:
        """The columns that hold limits. Several may hold the same one."""
        mapped = self._mapped_columns(table)
        columns = [
            column._replace(is_stated=True) for column in mapped.values() if column.form in LIMITS
        ]
        for position, header in enumerate(table.headers):
            parsed = None if position in mapped else parse_limit_header(header)
            if parsed:
                columns.append(Column(position, parsed.name, parsed.unit))
        return columns

    def ignored_positions(self, table: Table) -> set[int]:
        """The positions of the columns that are mapped to "ignore"."""
        return {
            column.position
            for column in self._mapped_columns(table).values()
            if column.form == IGNORE
        }

    def unmatched_mapping_warnings(self, table: Table, found: Collection[str]) -> Iterator[str]:
        """A warning for each mapping of the study that has no column, unless its input is found."""
        for typed, meaning in self._study_mappings.items():
            name = input_of(meaning.name)
            if name not in (*found, IGNORE) and not _find_positions(table, typed):
                yield (
                    f"The study's [columns] takes {name} from {typed!r}, but the table has no such "
                    "column."
                )

    def map_column(self, table: Table, position: int, meaning: ParsedHeader) -> Column:
        """A column as a mapping reads it. A meaning without a unit keeps that of the header."""
        if meaning.unit:
            return Column(position, meaning.name, meaning.unit, is_stated=True)
        header = table.headers[position]
        name = input_of(meaning.name)
        known = (
            self.parse_own_name(header) or parse_trade_header(header) or parse_limit_header(header)
        )
        if known and (input_of(known.name) == name or name not in PER_TIME_INPUTS):
            return Column(position, meaning.name, known.unit, is_stated=not known.unit)

        text = split_compounds(header)
        unit = unit_of(header)
        if text.endswith(f" {unit}") and self.parse_own_name(unit) == ParsedHeader(name, ""):
            unit = ""  # the end of "Gross unit cost" looks like a unit, but is the input's name
        if name == "demand":
            text = periods.with_year_spelt_out(text)
            unit = periods.with_year_spelt_out(unit)
        unit = _complete_unit(name, unit, text)
        unread = expected_words(name).unread_in_name(text, unit)
        return Column(position, meaning.name, unit, is_stated=not unit, unread_words=tuple(unread))

    def _recognised_columns(
        self, table: Table, positions: Iterable[int]
    ) -> tuple[list[Column], list[Column]]:
        """The columns with an input's own name, and the numeric ones with a trade word."""
        by_own_name = []
        by_trade_word = []
        for position in positions:
            header = table.headers[position]
            if parsed := self.parse_own_name(header):
                by_own_name.append(Column(position, parsed.name, parsed.unit))
                continue
            parsed = parse_trade_header(header)
            if parsed and has_numbers(table, position):
                by_trade_word.append(Column(position, parsed.name, parsed.unit))
        return by_own_name, by_trade_word

    def _mapped_columns(self, table: Table) -> dict[int, Column]:
        """The columns that the mappings name, by position."""
        columns: dict[int, Column] = {}
        for typed, meaning in (*self._study_mappings.items(), *self._mappings.items()):
            positions = _find_positions(table, typed)
            is_for_this_table = typed in self._mappings
            if is_for_this_table and not positions:
                headers = map(table.quote_header, range(len(table.headers))[:_MOST_LISTED_HEADERS])
                raise InputError(
                    f"{table.errors.source} has no column {typed!r}. Its headers are "
                    f"{format_list(headers)}."
                )
            # The inputs of a written plan are converted already, so a study must not do it again.
            may_be_converted = not is_for_this_table and is_written_plan(table)
            for position in positions:
                if may_be_converted and has_exact_name(table, position, input_of(meaning.name)):
                    continue
                columns[position] = self.map_column(table, position, meaning)
        return columns

    def _parse_meaning(self, text: object) -> ParsedHeader:
        """Read the right-hand side of a mapping, such as "demand (items per month)"."""
        if parsed := parse_setup_time_header(text):
            return parsed if self.with_setup_time else ParsedHeader(IGNORE, "")
        if parsed := MAPPING_VOCABULARY.parse(text):
            return parsed
        known = [
            PRODUCT, *INPUTS, *CHOICES_BY_COLUMN, *INPUT_BY_CURRENT_COLUMN, CURRENT_EARLY_SHIPMENT,
            SETUP_TIME, *INPUT_BY_FORM, *LIMITS, IGNORE,
        ]  # fmt: skip
        raise unknown_name_error("input", text, known)


def is_written_plan(table: Table) -> bool:
    """Whether a table is a plan that this program wrote."""
    return {"cost_n", "cost_n_plus_1", "saving_percent_of_total"} <= set(table.headers)


def without_copied_limits(table: Table, limits: list[Column]) -> list[Column]:
    """Of a written plan's columns for one limit, keep only the converted one.

    The others are copies of the original columns, and have lost their number formats.
    """
    if not is_written_plan(table):
        return limits
    converted = {
        column.form: column
        for column in limits
        if has_exact_name(table, column.position, column.form)
    }
    return [column for column in limits if converted.get(column.form, column) == column]


def has_exact_name(table: Table, position: int, name: str) -> bool:
    """Whether a header is an input's name as a plan writes it, with or without a unit."""
    return str(table.headers[position]).partition(" (")[0] == name


def _complete_unit(name: str, unit: str, header: str) -> str:
    """Add to the unit of an unknown header what its other words say of a time or a measure."""
    if name in (*PER_TIME_INPUTS, *DURATION_LIMITS) and not units.time_units(unit):
        # A time counts wherever it stands, and so does the period of a demand.
        times = (
            periods.quote_periods(header) if name == "demand" else periods.quote_time_words(header)
        )
        if set(words_in(times)) - set(words_in(unit)):
            unit = f"{unit} {times}".strip()
    numerator, slash, _ = units.normalise_unit(header).partition("/")
    if name in LIMITS and slash and units.measure_in(numerator):  # as in "Cases per pallet"
        unit = f"{units.measure_in(numerator)} {unit}"
    return unit


def _find_positions(table: Table, typed: str) -> list[int]:
    """The columns that a user means by a header, or by a place such as "column C"."""
    headers = list(enumerate(table.headers))
    return (
        [position for position, header in headers if is_same_header(header, typed)]
        or [position for position, header in headers if is_same_up_to_brackets(header, typed)]
        or [
            position
            for position, _ in headers
            if is_same_header(table.column_location(position), typed)
        ]
    )


def _assign_columns(
    table: Table, candidates: list[Column], taken: Collection[str]
) -> dict[str, Column]:
    """Give each input that is not taken its column. A second column for it is a problem."""
    columns: dict[str, Column] = {}
    product_positions = []
    for column in candidates:
        name = input_of(column.form)
        if name in taken or name == IGNORE:
            continue
        if name == PRODUCT:
            product_positions.append(column.position)
        elif name in columns:
            ignore_it = table.options.spell_column_option(
                _unique_reference(table, column.position), IGNORE
            )
            table.errors.add(
                table.location(column=column.position),
                f"{name} is also in {table.location(column=columns[name].position)}. If each "
                "holds a part of it, put their sum in one column. If only that other one counts, "
                f"give {ignore_it}.",
            )
        else:
            columns[name] = column
    if product_positions:
        best = min(sorted(product_positions), key=lambda position: _product_rank(table, position))
        columns[PRODUCT] = Column(best, PRODUCT, "")
    return columns


def _product_rank(table: Table, position: int) -> int:
    """How well a header names the product; the lowest is best."""
    key = spelling_key(str(table.headers[position]))
    return PRODUCT_KEYS.index(key) if key in PRODUCT_KEYS else len(PRODUCT_KEYS)


def _unique_reference(table: Table, position: int) -> str:
    """What names a column in a mapping: its header, or its place if another has that header."""
    is_unique = table.headers.count(table.headers[position]) == 1
    return str(table.headers[position]) if is_unique else table.column_location(position)
