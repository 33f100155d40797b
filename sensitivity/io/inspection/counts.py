"""Reads the bad items and the inspected items in each row of inspection records."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.formatting import format_count, format_percent
from sensitivity.io.inspection.columns import InspectionColumns
from sensitivity.io.inspection.reading_checks import (
    SumHeader,
    check_count_units,
    check_share_units,
    warn_of_high_shares,
)
from sensitivity.io.inspection.vocabulary import (
    BARE_RATE_HEADERS,
    JUDGED_ITEM_ROLES,
    ROLE_LABELS,
    SHARE_ROLES,
    Role,
    role_of,
)
from sensitivity.io.tables.error_collector import ErrorCollector
from sensitivity.io.tables.numbers import NumberColumn, is_blank_or_zero, read_numbers
from sensitivity.io.tables.table import Cells, Table, cell_text
from sensitivity.io.tables.units import parts_in_a_whole
from sensitivity.numerals import TRUTH_WORDS
from sensitivity.spelling import spelling_key
from sensitivity.values import SHARE, Floats, Mask, ValidRange

VALID_SIZE = ValidRange(1, 1e15, "a whole number, 1 or more", whole=True)
_VALID_COUNT = ValidRange(0, 1e15, "a whole number, 0 or more", whole=True)
_RATE_TOLERANCE = 0.00501  # just more than rounding to a whole percent explains

# The spelling keys of the verdicts on a single item.
_PASSED = ("pass", "passed", "p", "ok", "good", "accept", "accepted", "conforming", "io", "go")
_FAILED = (
    "fail", "failed", "f", "nok", "notok", "ng", "bad", "reject", "rejected", "rework", "reworked",
    "defect", "defective", "nonconforming", "nio", "nogo", "scrap",
)  # fmt: skip


class RowCounts(NamedTuple):
    """The figures of each row. If the records hold only rates, each row counts as one item."""

    bad: Floats
    sizes: Floats | None  # None if the records hold only rates
    rates: Floats


def read_counts(
    columns: InspectionColumns, constant_size: float | None, is_by_defect_type: bool
) -> RowCounts:
    """Read the used columns, after leaving the idle rows out of the table.

    Raises:
        InputError: With every problem of the table.
    """
    table = columns.table
    table.leave_out(_idle_rows(columns), "as idle: nothing was inspected")
    if not len(table):
        raise InputError(f"{table.errors.source} has no row in which anything was inspected.")
    if Role.RESULT in columns.used:
        failed = _read_verdicts(columns)
        table.errors.raise_if_any()
        return RowCounts(failed, np.ones(len(table)), failed)

    values = _read_columns(table, columns.used, columns, is_by_defect_type)
    auxiliary = _read_auxiliary_columns(columns, is_by_defect_type)
    if constant_size is None:
        sizes = values.get(Role.SIZE, auxiliary.get(Role.SIZE))
    else:
        sizes = np.full(len(table), constant_size)
    if columns.quality_role in SHARE_ROLES:
        table.errors.raise_if_any()
        rates = values[columns.quality_role]
        return RowCounts(rates * (1 if sizes is None else sizes), sizes, rates)

    if Role.DEFECTIVES in values and Role.GOOD in values:
        sizes = values[Role.DEFECTIVES] + values[Role.GOOD]
    assert sizes is not None
    bad = values[Role.DEFECTIVES] if Role.DEFECTIVES in values else sizes - values[Role.GOOD]
    table.add_errors(
        bad < 0,
        columns.used.get(Role.GOOD),
        lambda row: (
            f"{values[Role.GOOD][row]:,.0f} good items are more than all {sizes[row]:,.0f}."
        ),
    )
    if Role.RATE in auxiliary:
        _compare_with_stated_rates(columns, auxiliary[Role.RATE], bad, sizes)
    table.errors.raise_if_any()
    return RowCounts(bad, sizes, bad / sizes)


def filled_down(table: Table, column: int) -> Cells:
    """A column as text. A blank cell repeats the one above it, as in a ledger."""
    filled = table.cells[column].mask(table.blank_mask(column)).ffill().bfill()
    codes, distinct = filled.factorize()
    texts = np.array([*map(cell_text, distinct), ""], object)  # the code −1 picks the last
    return np.asarray(texts[codes])


def append_sum_column(table: Table, parts: list[int], role: Role) -> str:
    """Add a column with the sum of several counts, in which a blank is 0. Returns its header."""
    counts = list(read_numbers(table, parts, whole=parts).values())
    for numbers in counts:
        numbers.refuse_percentages(ROLE_LABELS[role])
        numbers.check_range(ROLE_LABELS[role], _VALID_COUNT)
    check_count_units(table, counts)
    table.errors.raise_if_any()

    header = " + ".join(str(table.headers[column]) for column in parts)
    table.cells[len(table.headers)] = np.nansum([numbers.values for numbers in counts], axis=0)
    table.headers.append(SumHeader(header))
    if table.file_columns is not None:
        table.file_columns.append(table.file_columns[parts[0]])
    return header


def _idle_rows(columns: InspectionColumns) -> Mask:
    """The rows in which nothing was inspected."""
    table = columns.table
    used = columns.used
    if Role.RESULT in used:
        return np.zeros(len(table), bool)
    in_use = used | columns.auxiliary
    counts = [column for role, column in in_use.items() if role not in SHARE_ROLES]
    if Role.SIZE not in in_use and len(counts) < 2:
        # Without sizes, a 0 is a flawless lot. Only a date without any figure is idle.
        if not columns.candidates[Role.DATE]:
            return np.zeros(len(table), bool)
        return np.asarray(np.all([table.blank_mask(column) for column in used.values()], axis=0))
    is_idle = is_blank_or_zero(table, *counts)
    if columns.quality_role in SHARE_ROLES:  # a row with a rate may only lack its size
        is_idle &= table.blank_mask(used[columns.quality_role]) | ~table.blank_mask(counts[0])
    return np.asarray(is_idle)


def _read_auxiliary_columns(
    columns: InspectionColumns, is_by_defect_type: bool
) -> dict[Role, Floats]:
    """Read these columns in silence, and drop them if they have any problem."""
    scratch = replace(columns.table, errors=ErrorCollector(""), notes=[], warnings=[])
    with warnings.catch_warnings(action="ignore", category=SensitivityWarning):
        values = _read_columns(scratch, columns.auxiliary, columns, is_by_defect_type)
    return {} if scratch.errors.count else values


def _read_columns(
    table: Table, wanted: dict[Role, int], columns: InspectionColumns, is_by_defect_type: bool
) -> dict[Role, Floats]:
    """The values of the wanted columns, with a yield turned into a defect rate."""
    counts = [column for role, column in wanted.items() if role not in SHARE_ROLES]
    shares = [column for role, column in wanted.items() if role in SHARE_ROLES]
    numbers_by_column = read_numbers(table, wanted.values(), whole=counts)
    for role, column in wanted.items():
        numbers = numbers_by_column[column]
        header = columns.header_text(column).replace("_", " ")
        if role == Role.SIZE and is_by_defect_type:
            _fill_sizes_down(numbers, columns.lot_keys)
        if role == Role.DEFECTIVES and (Role.SIZE in wanted or Role.GOOD in wanted):
            _read_blanks_as_zero(numbers)
        numbers.require_values()
        if role == Role.YIELD:
            numbers.convert_yields(header)
        elif role == Role.RATE:
            _read_as_rates(numbers, header, columns)
        else:
            numbers.refuse_percentages(ROLE_LABELS[role])
            numbers.check_range(
                ROLE_LABELS[role], VALID_SIZE if role == Role.SIZE else _VALID_COUNT
            )
    check_count_units(table, [numbers_by_column[column] for column in counts])
    check_share_units([numbers_by_column[column] for column in shares])
    return {role: numbers_by_column[column].values for role, column in wanted.items()}


def _fill_sizes_down(sizes: NumberColumn, lot_keys: list[int]) -> None:
    """A log with a row for each defect type often states the size only once for each lot."""
    table = sizes.table
    keys = [filled_down(table, column) for column in lot_keys]
    continues_lot = np.all([key == np.roll(key, 1) for key in keys], axis=0)
    takes_size_above = sizes.is_blank & continues_lot
    source_rows = np.maximum.accumulate(np.where(takes_size_above, 0, np.arange(len(table))))
    sizes.values = sizes.values[source_rows]
    sizes.is_blank = sizes.is_blank[source_rows]


def _read_blanks_as_zero(bad: NumberColumn) -> None:
    """Inspectors often leave the cell empty where they found nothing."""
    if bad.is_blank.any() and not bad.is_blank.all():
        table = bad.table
        table.warn(
            f"{table.quote_header(bad.column)} is empty in "
            f"{format_count(bad.is_blank.sum(), 'row')}, first in "
            f"{table.location(int(bad.is_blank.argmax()))}, and is read as 0 there. If the count "
            "is not known, delete the row."
        )
        bad.values[bad.is_blank] = 0
        bad.is_blank = np.zeros(len(table), bool)


def _read_as_rates(rates: NumberColumn, header: str, columns: InspectionColumns) -> None:
    """Turn a column into shares, unless it looks like yields and nothing says otherwise."""
    known = rates.values[~np.isnan(rates.values)]
    role = role_of(header)
    says_defects = (
        role in (Role.RATE, Role.DEFECTIVES) and spelling_key(header) not in BARE_RATE_HEADERS
    )
    is_chosen = Role.RATE in columns.named and role != Role.YIELD
    whole = 100 if known.max(initial=0) > 1 else 1  # the figure that would mean all items

    is_high = known.size > 0 and whole / 2 < known.mean() <= known.max() <= whole
    agrees_with_header = parts_in_a_whole(header) in (None, whole) or rates.is_percent.all()
    if is_high and agrees_with_header and not (says_defects or is_chosen):
        complaint = (
            f"As defect rates, these would average {format_percent(known.mean() / whole)}. "
            f"If they are yields, give {columns.option(Role.YIELD, rates.column)}."
        )
        if role != Role.YIELD:
            and_percent = " and percent = true" if whole == 100 else ""
            complaint += f" If not, give {columns.option(Role.RATE, rates.column)}{and_percent}."
        rates.table.errors.add(rates.table.location(column=rates.column), complaint)
        return

    could_be_counts = (known == np.floor(known)).all()
    rates.convert_defect_rates(
        header, _offer_counts(rates.column, columns) if could_be_counts else ""
    )
    rates.check_range(ROLE_LABELS[Role.RATE], SHARE)
    if not is_chosen:
        warn_of_high_shares(rates, columns)


def _offer_counts(column: int, columns: InspectionColumns) -> str:
    offer = f"If they count items, give {columns.option(Role.DEFECTIVES, column)}"
    if columns.candidates[Role.SIZE]:
        return f"{offer}."
    return f"{offer} and the sample size, as in size = 100."


def _compare_with_stated_rates(
    columns: InspectionColumns, stated_rates: Floats, bad: Floats, sizes: Floats
) -> None:
    table = columns.table
    column = columns.auxiliary[Role.RATE]
    table.add_errors(
        abs(stated_rates - bad / sizes) > _RATE_TOLERANCE,
        column,
        lambda row: (
            f"{table.quote_cell(row, column)} is not {bad[row]:g} in {sizes[row]:g}. "
            'Say which holds, with column = "..." or with defectives = "...".'
        ),
    )


def _read_verdicts(columns: InspectionColumns) -> Floats:
    """1 for each item that failed, and 0 for each that passed."""
    table = columns.table
    column = columns.used[Role.RESULT]
    meanings = _verdict_meanings(column, columns)
    codes, distinct = table.cells[column].factorize(use_na_sentinel=False)
    # The spelling key of "-1" would be that of "1".
    words = [
        "" if text.startswith("-") else spelling_key(text) for text in map(cell_text, distinct)
    ]
    failed: Floats = np.array([meanings.get(word, np.nan) for word in words])[codes]

    def complaint(row: int) -> str:
        remedy = "Write Pass or Fail, or delete the row."
        if words[codes[row]] in TRUTH_WORDS:
            remedy = (
                f"If 1 or yes marks a bad item, give {columns.option(Role.DEFECTIVES, column)}; "
                f"if a good one, {columns.option(Role.GOOD, column)}."
            )
        return f"{table.quote_cell(row, column)} does not say whether the item passed. {remedy}"

    table.add_errors(np.isnan(failed), column, complaint)
    return failed


def _verdict_meanings(column: int, columns: InspectionColumns) -> dict[str, float]:
    """1 for each word that marks a bad item, and 0 for a good one. "Yes" depends on the header."""
    meanings = dict.fromkeys(_PASSED, 0.0) | dict.fromkeys(_FAILED, 1.0)
    for role in JUDGED_ITEM_ROLES:
        if role in columns.named:
            has_role = column in columns.candidates[role]
        else:
            has_role = role_of(columns.table.headers[column]) == role
        if has_role:
            yes_is_bad = role == Role.DEFECTIVES
            meanings |= {word: float(truth == yes_is_bad) for word, truth in TRUTH_WORDS.items()}
    return meanings
