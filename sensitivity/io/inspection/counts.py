"""The bad items and the inspected items in each row of inspection records."""

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.formatting import counted, format_percent
from sensitivity.io.inspection.columns import WORDS, Columns
from sensitivity.io.inspection.reading_checks import SumHeader, check_units, warn_of_high_shares
from sensitivity.io.inspection.vocabulary import LOOSE_RATES, role
from sensitivity.io.tables.numbers import Numbers, holds_nothing, read_numbers
from sensitivity.io.tables.problems import ErrorCollector
from sensitivity.io.tables.table import Cells, Table, cell_text
from sensitivity.io.tables.units import parts_in_a_whole
from sensitivity.numerals import TRUTHS
from sensitivity.spelling import spelling_key
from sensitivity.values import SHARE, Floats, Mask, ValidRange

SIZE = ValidRange(1, 1e15, "a whole number, 1 or more", whole=True)
_COUNT = ValidRange(0, 1e15, "a whole number, 0 or more", whole=True)
_RATES = ("column", "yields")
_PASSED = ("pass", "passed", "p", "ok", "good", "accept", "accepted", "conforming", "io", "go")
_FAILED = (
    "fail", "failed", "f", "nok", "notok", "ng", "bad", "reject", "rejected", "rework", "reworked",
    "defect", "defective", "nonconforming", "nio", "nogo", "scrap",
)  # fmt: skip


class Counts(NamedTuple):
    """Where the records hold only rates, `sizes` is None and `bad` holds those too."""

    bad: Floats
    sizes: Floats | None
    rates: Floats


def read_counts(columns: Columns, size: float | None, is_by_type: bool) -> Counts:
    """Leaves the idle rows out of the table. `size` is that of every sample, if given.

    Raises:
        InputError: With every problem of the table.
    """
    table = columns.table
    table.leave_out(_idle(columns), "as idle: nothing was inspected")
    if not len(table):
        raise InputError(f"{table.problems.source} has no row in which anything was inspected.")
    if "result" in columns.used:
        failed = _failed(table, columns.used["result"], columns)
        table.problems.raise_any()
        return Counts(failed, np.ones(len(table)), failed)

    values = _read(table, columns.used, columns, is_by_type)
    trial = replace(table, problems=ErrorCollector(""), notes=[], doubts=[])
    with warnings.catch_warnings(action="ignore", category=SensitivityWarning):
        spare = _read(trial, columns.spare, columns, is_by_type)
    if trial.problems.count:
        spare = {}
    sizes = values.get("size", spare.get("size")) if size is None else np.full(len(table), size)
    if rates := [values[each] for each in _RATES if each in values]:
        table.problems.raise_any()
        return Counts(rates[0] * (1 if sizes is None else sizes), sizes, rates[0])

    if {"defectives", "good"} <= values.keys():
        sizes = values["defectives"] + values["good"]
    assert sizes is not None
    bad = values["defectives"] if "defectives" in values else sizes - values["good"]
    table.complain(
        bad < 0,
        columns.used.get("good"),
        lambda row: f"{values['good'][row]:,.0f} good items are more than all {sizes[row]:,.0f}.",
    )
    if "column" in spare:
        at = columns.spare["column"]
        table.complain(
            abs(spare["column"] - bad / sizes) > 0.00501,  # more than rounding to whole percent
            at,
            lambda row: (
                f"{table.shown(row, at)} is not {bad[row]:g} in {sizes[row]:g}. "
                'Say which holds, with column = "..." or with defectives = "...".'
            ),
        )
    table.problems.raise_any()
    return Counts(bad, sizes, bad / sizes)


def labels(table: Table, column: int) -> Cells:
    """A column as text. A blank cell goes on from the one above, as in a ledger."""
    codes, cells = table.cells[column].mask(table.blanks(column)).ffill().bfill().factorize()
    return np.asarray(np.array([*map(cell_text, cells), ""], object)[codes])


def add_up(table: Table, columns: list[int], of: str) -> str:
    """Add a column with the sum of several counts, in which a blank is 0. Returns its header."""
    numbers = read_numbers(table, columns, whole=columns).values()
    for each in numbers:
        each.as_amounts(WORDS[of])
        each.check(WORDS[of], _COUNT)
    check_units(table, {each.column: each for each in numbers}, is_count=True)
    table.problems.raise_any()
    table.cells[len(table.headers)] = np.nansum([each.values for each in numbers], axis=0)
    table.headers.append(SumHeader(" + ".join(str(table.headers[at]) for at in columns)))
    if table.places is not None:
        table.places.append(table.places[columns[0]])
    return str(table.headers[-1])


def _idle(columns: Columns) -> Mask:
    table, used = columns.table, columns.used
    if "result" in used:
        return np.zeros(len(table), bool)
    counts = [at for each, at in (used | columns.spare).items() if each not in _RATES]
    if not counts or (len(counts) == 1 and "size" not in used | columns.spare):
        blank = np.all([table.blanks(at) for at in used.values()], axis=0)
        return np.asarray(blank & bool(columns.found["date"]))
    idle = holds_nothing(table, *counts)
    for at in (used[each] for each in _RATES if each in used):  # a rate may lack only its size
        idle &= table.blanks(at) | ~table.blanks(counts[0])
    return np.asarray(idle)


def _read(
    table: Table, roles: dict[str, int], columns: Columns, is_by_type: bool
) -> dict[str, Floats]:
    counts = [at for each, at in roles.items() if each not in _RATES]
    numbers = read_numbers(table, roles.values(), whole=counts)
    for each, at in roles.items():
        own, header = numbers[at], str(table.headers[at]).replace("_", " ")
        if each == "size" and is_by_type:  # often written only once for each lot
            keys = [labels(table, key) for key in columns.lot_keys]
            goes_on = own.blank & np.all([each == np.roll(each, 1) for each in keys], axis=0)
            latest = np.maximum.accumulate(np.where(goes_on, 0, np.arange(len(table))))
            own.values, own.blank = own.values[latest], own.blank[latest]
        if each == "defectives" and roles.keys() & {"size", "good"}:
            _take_blanks_for_none(own)
        own.require()
        if each == "yields":
            own.as_yields(header)
        elif each == "column":
            _as_rates(own, header, columns)
        else:
            own.as_amounts(WORDS[each])
            own.check(WORDS[each], SIZE if each == "size" else _COUNT)
    check_units(table, {at: numbers[at] for at in counts}, is_count=True)
    check_units(
        table, {at: each for at, each in numbers.items() if at not in counts}, is_count=False
    )
    return {each: numbers[at].values for each, at in roles.items()}


def _take_blanks_for_none(bad: Numbers) -> None:
    """Inspectors often leave the cell empty where they found nothing."""
    if bad.blank.any() and not bad.blank.all():
        table = bad.table
        table.doubt(
            f"{table.header(bad.column)} is empty in {counted(bad.blank.sum(), 'row')}, first in "
            f"{table.place(int(bad.blank.argmax()))}, and is read as 0 there. If the count is not "
            "known, delete the row."
        )
        bad.values[bad.blank] = 0
        bad.blank = np.zeros(len(table), bool)


def _as_rates(own: Numbers, header: str, columns: Columns) -> None:
    table, at = own.table, own.column
    known = own.values[~np.isnan(own.values)]
    as_counts = f"If they count items, give {columns.option('defectives', at)}"
    as_counts += "." if columns.found["size"] else " and the sample size, as in size = 100."
    says_defects = (
        role(header) in ("column", "defectives") and spelling_key(header) not in LOOSE_RATES
    )
    is_chosen = "column" in columns.named and role(header) != "yields"
    half = 50 if known.max(initial=0) > 1 else 0.5
    is_high = bool(known.size) and half < known.mean() <= known.max() <= 2 * half
    is_high &= (
        parts_in_a_whole(header) in ((None, 100) if half > 1 else (None,)) or own.is_percent.all()
    )
    if is_high and not (says_defects or is_chosen):
        as_rates = columns.option("column", at)
        table.problems.add(
            table.place(column=at),
            f"As defect rates, these would average {format_percent(known.mean() / half / 2)}. If they are "
            f"yields, give {columns.option('yields', at)}."
            + f" If not, give {as_rates}{' and percent = true' * (half > 1)}."
            * (role(header) != "yields"),
        )
        return
    own.as_defect_rates(header, as_counts * bool((known == np.floor(known)).all()))
    own.check(WORDS["column"], SHARE)
    if not is_chosen:
        warn_of_high_shares(own, columns)


def _failed(table: Table, column: int, columns: Columns) -> Floats:
    """1 for each item that failed. What "yes" means depends on the header."""
    meanings = dict.fromkeys(_PASSED, 0.0) | dict.fromkeys(_FAILED, 1.0)
    header_role = role(table.headers[column])
    for each in ("defectives", "good"):
        if column in columns.found[each] if each in columns.named else header_role == each:
            yes_is_bad = each == "defectives"
            meanings |= {word: float(truth == yes_is_bad) for word, truth in TRUTHS.items()}
    codes, cells = table.cells[column].factorize(use_na_sentinel=False)
    words = [spelling_key(cell_text(cell)) if cell_text(cell)[:1] != "-" else "" for cell in cells]
    failed: Floats = np.array([meanings.get(word, np.nan) for word in words])[codes]

    def complaint(row: int) -> str:
        remedy = "Write Pass or Fail, or delete the row."
        if words[codes[row]] in TRUTHS:
            remedy = (
                f"If 1 or yes marks a bad item, give {columns.option('defectives', column)}; "
                f"if a good one, {columns.option('good', column)}."
            )
        return f"{table.shown(row, column)} does not say whether the item passed. {remedy}"

    table.complain(np.isnan(failed), column, complaint)
    return failed
