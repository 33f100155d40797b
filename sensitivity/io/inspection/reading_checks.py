"""Checks the used columns of inspection records: the units in their headers, and their figures."""

import re
from collections.abc import Iterable

import numpy as np

from sensitivity.formatting import format_list, format_number, format_percent
from sensitivity.io.inspection.columns import LEAST_JUDGED_SHARE, InspectionColumns
from sensitivity.io.inspection.vocabulary import (
    FINISHED_STATUS,
    ROLE_LABELS,
    SUGGESTS_GOOD_ITEMS,
    WORDS_OF_A_COUNT,
    WORDS_OF_A_SHARE,
    Role,
)
from sensitivity.io.tables import units
from sensitivity.io.tables.headers import ExpectedWords, not_understood, unit_of
from sensitivity.io.tables.numbers import NumberColumn
from sensitivity.io.tables.status import status_warnings
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.parameters import HIGHEST_LIKELY_DEFECT_RATE
from sensitivity.values import Floats

_OPPOSITE_ROLES = {Role.GOOD: Role.DEFECTIVES, Role.DEFECTIVES: Role.GOOD, Role.YIELD: Role.RATE}
_RUNNING_TOTAL = re.compile(  # "Rejects (cumulative)", "Rejects YTD"
    r"(?i)\b(cum(ul\w*)?|running|accumulated|to date|[ymw]td)\b"
)
_SAYS_SHARE = re.compile(r"(?i)share|fraction|proportion|^(p|defect_rate)$")  # "Reject share"


class SumHeader(str):
    """The header of a column that adds up others, whose own headers have been checked."""


def check_count_units(table: Table, counts: Iterable[NumberColumn]) -> None:
    """Check that counts have no multiple and no unread word, and that they share one measure."""
    measures = {}
    for numbers in counts:
        header, unit = _header_and_unit(numbers)
        measures[numbers.column] = units.measure_in(units.without_container(f"{header} {unit}"))
        if units.has_multipliers(unit):
            complaint = f"Its unit is {unit!r}. Give the counts in single items."
            table.errors.add(table.location(column=numbers.column), complaint)
        else:
            _warn_of_unread_words(numbers, header, unit, WORDS_OF_A_COUNT)

    headers = format_list(
        table.quote_header(column) for column, measure in measures.items() if measure
    )
    distinct = set(measures.values())
    if len(distinct - {""}) > 1:
        table.errors.add("", f"{headers} count different things. Bring them to one measure.")
    elif len(distinct) > 1 and "item" not in distinct:
        table.warn(
            f"Only {headers} names the measure {max(distinct)!r}. The rates are right only if all "
            "the counts are in it."
        )


def check_share_units(shares: Iterable[NumberColumn]) -> None:
    """Warn of unread words in the headers of rates and yields."""
    for numbers in shares:
        header, unit = _header_and_unit(numbers)
        _warn_of_unread_words(numbers, header, unit, WORDS_OF_A_SHARE)


def _header_and_unit(numbers: NumberColumn) -> tuple[str, str]:
    header = str(numbers.table.headers[numbers.column]).replace("_", " ")
    return header, numbers.unit_with_format(unit_of(header))


def _warn_of_unread_words(
    numbers: NumberColumn, header: str, unit: str, expected: ExpectedWords
) -> None:
    table = numbers.table
    column = numbers.column
    unread = expected.unread_in_unit(unit)
    unread += [match[0] for match in _RUNNING_TOTAL.finditer(header)]
    unread += sorted(numbers.currencies)
    nonzero_rows = np.flatnonzero(numbers.values > 0)
    if not unread or not nonzero_rows.size or isinstance(table.headers[column], SumHeader):
        return
    row = int(nonzero_rows[0])
    if expected.is_amount:
        reading = f"{format_number(numbers.values[row])} items"
    else:
        reading = f"{format_number(100 * numbers.values[row])} % defective"
    table.warn(
        f"{table.quote_cell(row, column)} under {table.quote_header(column)} was read as "
        f"{reading}, and {not_understood(unread, header)}. If that reading is right, take those "
        "words out of the header."
    )


def warn_of_high_shares(rates: NumberColumn, columns: InspectionColumns) -> None:
    """Warn if plain rates below 1, which are read as shares, are high enough to be percentages."""
    table = rates.table
    header = columns.header_text(rates.column)
    is_certain = units.states_a_share(header) or _SAYS_SHARE.search(header) or table.options.percent
    if is_certain or table.errors.count:
        return
    plain = rates.values[~rates.is_percent & ~np.isnan(rates.values)]
    if plain.size and plain.mean() >= HIGHEST_LIKELY_DEFECT_RATE:
        table.warn(
            f"{table.quote_header(rates.column)} was read as shares, "
            f"{format_percent(plain.mean())} defective on average. If they are percentages, give "
            f"{table.options.spell_option('percent')}; if not, "
            f"{columns.option(Role.RATE, rates.column)}."
        )


def warn_of_unfinished_inspections(
    columns: InspectionColumns, bad: Floats, sizes: Floats | None, unused: list[int]
) -> None:
    """Warn where a row's status or its good items suggest that not all items were inspected."""
    table = columns.table
    used = columns.used
    for warning in status_warnings(table, unused, FINISHED_STATUS):
        table.warn(warning)
    if sizes is None or Role.DEFECTIVES not in used or Role.GOOD in used:
        return
    if Role.SIZE in columns.named:
        _warn_if_size_counts_good_items(columns)
    good_columns = [column for column in columns.candidates[Role.GOOD] if column in unused]
    if len(good_columns) == 1:
        _warn_of_unjudged_items(columns, good_columns[0], bad, sizes)


def _warn_if_size_counts_good_items(columns: InspectionColumns) -> None:
    column = columns.used[Role.SIZE]
    if SUGGESTS_GOOD_ITEMS.match(columns.header_text(column)):
        columns.table.warn(
            f"{columns.table.quote_header(column)} was read as all the items inspected. If it "
            f"counts only the good ones, give {columns.option(Role.GOOD, column)} in its place."
        )


def _warn_of_unjudged_items(
    columns: InspectionColumns, good_column: int, bad: Floats, sizes: Floats
) -> None:
    table = columns.table
    judged = columns.whole_numbers(good_column) + bad
    falls_short = judged < LEAST_JUDGED_SHARE * sizes
    is_confirmed = falls_short.all() and Role.SIZE in columns.named
    if falls_short.any() and not is_confirmed:
        row = int(falls_short.argmax())
        table.warn(
            f"In {table.location(row)}, {table.quote_header(good_column)} and "
            f"{table.quote_header(columns.used[Role.DEFECTIVES])} account for only "
            f"{format_number(judged[row])} of {format_number(sizes[row])} items, and the rest were "
            "read as good. If they were not inspected, correct the size or delete the row."
        )


def warn_if_most_are_bad(columns: InspectionColumns, rates: Floats) -> None:
    """Warn if the figures suggest that a header such as "No OK" means the other kind of item."""
    role = columns.quality_role
    if role in _OPPOSITE_ROLES and role not in columns.named and 0.5 < rates.mean() <= 1:
        column = columns.used[role]
        opposite = _OPPOSITE_ROLES[role]
        columns.table.warn(
            f"{columns.table.quote_header(column)} was read as {ROLE_LABELS[role]}, which makes "
            f"{format_percent(rates.mean())} of the items defective. If it holds "
            f"{ROLE_LABELS[opposite]}, give {columns.option(opposite, column)}; if not, "
            f"{columns.option(role, column)}."
        )
