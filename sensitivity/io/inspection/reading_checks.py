"""What the headers and the unused columns of inspection records say against their reading."""

import json
import re
from collections.abc import Collection, Mapping

import numpy as np
import pandas as pd

from sensitivity.formatting import format_number, format_percent, listed
from sensitivity.io.inspection.columns import LEAST_JUDGED_SHARE, WORDS, Columns
from sensitivity.io.inspection.vocabulary import (
    COUNTS_DEFECTS,
    COUNTS_ITEMS,
    IS_NO_COUNT,
    IS_SETTLED,
    NAMES_AN_ORDER,
    SUGGESTS_FAULTS,
    SUGGESTS_GOOD_ITEMS,
    WORDS_IN_HEADERS,
)
from sensitivity.io.tables import units
from sensitivity.io.tables.headers import not_understood, unit_of
from sensitivity.io.tables.numbers import Numbers
from sensitivity.io.tables.status import status_warnings
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.parameters import HIGHEST_LIKELY_DEFECT_RATE
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

_JUDGED_COLUMNS = 100
_FEWEST_ITEMS = 5  # with fewer rows in a usual lot, a row with a count is no single item
_OPPOSITES = {"good": "defectives", "defectives": "good", "yields": "column"}
_RUNNING = re.compile(r"(?i)\b(cum(ul\w*)?|running|accumulated|to date|[ymw]td)\b")


class SumHeader(str):
    """The header of a column that adds up others, whose own headers have been checked."""


def check_units(table: Table, numbers: Mapping[int, Numbers], *, is_count: bool) -> None:
    """Every word of a used column's unit must be accounted for. Counts share one measure."""
    measures = {}
    for at, own in numbers.items():
        header = str(table.headers[at]).replace("_", " ")
        unit = own.unit_with_format(unit_of(header))
        measures[at] = (
            units.counted_in(units.without_container(f"{header} {unit}")) if is_count else ""
        )
        if is_count and units.unit_multipliers(unit) != (1, 1):
            complaint = f"Its unit is {unit!r}. Give the counts in single items."
            table.problems.add(table.place(column=at), complaint)
            continue
        unread = units.words_left(
            unit, WORDS_IN_HEADERS, per="lot|batch|sample", is_amount=is_count
        )
        unread += [*(found[0] for found in _RUNNING.finditer(header)), *sorted(own.currencies)]
        rows = np.flatnonzero(own.values > 0)
        if unread and rows.size and not isinstance(table.headers[at], SumHeader):
            value = own.values[rows[0]]
            reading = (
                f"{format_number(value)} items"
                if is_count
                else f"{format_number(100 * value)} % defective"
            )
            table.doubt(
                f"{table.shown(int(rows[0]), at)} under {table.header(at)} was read as {reading}, "
                f"and {not_understood(unread, header)}. If that reading is right, take "
                "those words out of the header."
            )
    stated = listed(table.header(at) for at, measure in measures.items() if measure)
    kinds = set(measures.values())
    if len(kinds - {""}) > 1:
        table.problems.add("", f"{stated} count different things. Bring them to one measure.")
    elif len(kinds) > 1 and "item" not in kinds:
        table.doubt(
            f"Only {stated} names the measure {max(kinds)!r}. The rates are right only if all the "
            "counts are in it."
        )


def warn_of_high_shares(rates: Numbers, columns: Columns) -> None:
    """Plain rates below 1 are read as shares, but such high ones are likelier percentages."""
    table, header = rates.table, str(rates.table.headers[rates.column])
    plain = rates.values[~rates.is_percent & ~np.isnan(rates.values)]
    states_its_unit = units.parts_in_a_whole(header) or units.unit_multipliers(header)[1] > 1
    is_a_share = re.search(r"(?i)share|fraction|proportion|^(p|defect_rate)$", header)
    if states_its_unit or is_a_share or table.options.percent or table.problems.count:
        return
    if plain.size and plain.mean() >= HIGHEST_LIKELY_DEFECT_RATE:
        table.doubt(
            f"{table.header(rates.column)} was read as shares, {format_percent(plain.mean())} defective "
            f"on average. If they are percentages, give {table.options.spelt('percent')}; if not, "
            f"{columns.option('column', rates.column)}."
        )


def check_unused_columns(columns: Columns, summed: Collection[int], defectives: list[str]) -> None:
    """Raises or warns where such a column could change what the used ones mean.

    Args:
        summed: The columns that were added up, and so are in use too.
        defectives: The headers that the user gave for those.
    """
    table, used = columns.table, columns.used
    others = [at for at, role in columns.roles.items() if role in (None, "defectives")]
    others = [at for at in others[:_JUDGED_COLUMNS] if at not in (*summed, *used.values())]
    counts = [at for at in others if _could_count_items(columns, at)]
    faults = [at for at in counts if SUGGESTS_FAULTS.match(str(table.headers[at]))]
    _warn_of_an_unused_lot(columns)
    if not defectives:
        _warn_of_counts_beyond_the_sample(columns)
    if "result" in used:
        _check_that_rows_are_items(columns, faults)
    elif "yields" in used and "yields" not in columns.named and faults:
        _check_that_yields_are_shares(columns, faults)
    elif "defectives" in used and faults:
        _warn_of_uncounted_faults(columns, faults, defectives)


def check_counted_rows(
    columns: Columns, bad: Floats, sizes: Floats | None, unused: list[int]
) -> None:
    """Warns where the rest of a row says that its counts are not those of a finished inspection."""
    table, used = columns.table, columns.used
    for sentence in status_warnings(table, unused, IS_SETTLED):
        table.doubt(sentence)
    if sizes is None or "defectives" not in used or "good" in used:
        return
    if "size" in columns.named and SUGGESTS_GOOD_ITEMS.match(str(table.headers[used["size"]])):
        table.doubt(
            f"{table.header(used['size'])} was read as all the items inspected. If it counts only "
            f"the good ones, give {columns.option('good', used['size'])} in its place."
        )
    goods = [at for at in columns.found["good"] if at in unused]
    if len(goods) == 1:
        judged = columns.counts(goods[0]) + bad
        is_short = judged < LEAST_JUDGED_SHARE * sizes
        is_confirmed = is_short.all() and "size" in columns.named
        if is_short.any() and not is_confirmed:
            row = int(is_short.argmax())
            table.doubt(
                f"In {table.place(row)}, {table.header(goods[0])} and "
                f"{table.header(used['defectives'])} account for only {format_number(judged[row])} of "
                f"{format_number(sizes[row])} items, and the rest were read as good. If they were "
                "not inspected, correct the size or delete the row."
            )


def warn_if_most_are_bad(columns: Columns, rates: Floats) -> None:
    """A header such as "No OK" may mean either kind of item, and only the figures show which."""
    role, at = next(iter(columns.used.items()))
    if role in _OPPOSITES and role not in columns.named and 0.5 < rates.mean() <= 1:
        columns.table.doubt(
            f"{columns.table.header(at)} was read as {WORDS[role]}, which makes "
            f"{format_percent(rates.mean())} of the items defective. If it holds "
            f"{WORDS[_OPPOSITES[role]]}, give {columns.option(_OPPOSITES[role], at)}; if not, "
            f"{columns.option(role, at)}."
        )


def _warn_of_uncounted_faults(columns: Columns, faults: list[int], defectives: list[str]) -> None:
    table, used = columns.table, columns.used
    counted = defectives or [str(table.headers[used["defectives"]])]
    items = [at for at in faults if COUNTS_ITEMS.search(str(table.headers[at]))]
    faults = [at for at in faults if not COUNTS_DEFECTS.search(str(table.headers[at]))]
    if items and COUNTS_DEFECTS.search(counted[0]):
        table.doubt(
            f"{counted[0]!r} was read as defective items, but an item may have several defects. "
            f"If {table.header(items[0])} counts the items, give "
            f"{columns.option('defectives', items[0])}."
        )
    elif faults and not _add_up_to(columns, faults, used["defectives"]):
        table.doubt(
            f"The rates count only {table.header(used['defectives'])}, and not "
            f"{listed(map(table.header, faults))}. If those are further defective items, give "
            f"{_as_list('defectives', [*counted, *(str(table.headers[at]) for at in faults)])}. If "
            "they are among those counted, delete the column."
        )


def _add_up_to(columns: Columns, parts: list[int], total: int) -> bool:
    """Whether several columns are a breakdown of another, in every row."""
    sums = np.nansum([columns.counts(at) for at in parts], axis=0)
    return len(parts) > 1 and bool((sums == np.nan_to_num(columns.counts(total))).all())


def _warn_of_an_unused_lot(columns: Columns) -> None:
    table = columns.table
    for at in () if columns.found["lot"] else columns.unknown[:_JUDGED_COLUMNS]:
        if NAMES_AN_ORDER.search(str(table.headers[at])) and table.cells[at].duplicated().any():
            table.doubt(
                f"Several rows have the same {table.header(at)}, which was not taken as the lot. "
                f"If it names the lot, give {columns.option('lot', at)}; if not, delete the column."
            )
            return


def _warn_of_counts_beyond_the_sample(columns: Columns) -> None:
    """Systems book a whole lot as accepted or rejected, whatever its sample held."""
    table, used = columns.table, columns.used
    if not {"defectives", "size"} <= used.keys() or len(columns.found["good"]) != 1:
        return
    (good,) = columns.found["good"]
    if (columns.counts(good) > columns.counts(used["size"])).any():
        table.doubt(
            f"{table.header(good)} exceeds {table.header(used['size'])}, so it and "
            f"{table.header(used['defectives'])} may say what became of the lot. Name the column "
            'that counts the bad items of the sample with defectives = "...".'
        )


def _could_count_items(columns: Columns, at: int) -> bool:
    header = str(columns.table.headers[at])
    if IS_NO_COUNT.match(header) or units.parts_in_a_whole(header):
        return False
    return bool((columns.counts(at) > 0).any())


def _check_that_rows_are_items(columns: Columns, faults: list[int]) -> None:
    """A verdict on a whole sample says nothing of how many of its items were bad."""
    table = columns.table
    keys = table.cells[columns.lot_keys].replace("", np.nan).ffill()
    lots = keys.groupby(list(keys), dropna=False).ngroup().to_numpy() if columns.lot_keys else None
    if lots is None or columns.found["serial"]:
        return
    rows_of_lot = np.bincount(lots)[lots]
    has_few_rows = np.median(rows_of_lot) < _FEWEST_ITEMS

    def fits_single_items(at: int) -> bool:
        counts = columns.counts(at)
        if not (counts > rows_of_lot).any():
            return True
        is_one_a_lot = pd.Series(counts).groupby(lots).nunique().max() <= 1
        return at in columns.found["lot_size"] and is_one_a_lot and not has_few_rows

    sizes = {*columns.found["size"], *columns.found["lot_size"]}
    odd = [at for at in sorted(sizes) if not fits_single_items(at)]
    if not (odd or faults):
        return
    finding = (
        f"{table.header(columns.used['result'])} stands beside the counts in "
        f"{listed(map(table.header, [*odd, *faults]))}, so a row may be a whole sample and not "
        "one item."
    )
    remedy = "If so, give each lot a row with its counts of inspected and of defective items."
    if faults:
        headers = [str(table.headers[at]) for at in faults]
        remedy = f"If they count the defective items, give {_as_list('defectives', headers)}."
    if odd and np.median(rows_of_lot) <= 2 and "result" not in columns.named:
        raise columns.error(f"{finding} {remedy}")
    table.doubt(f"{finding} Each was read as one item. {remedy}")


def _check_that_yields_are_shares(columns: Columns, faults: list[int]) -> None:
    """Some systems call the count of good pieces the yield."""
    table, at = columns.table, columns.used["yields"]
    values = columns.counts(at)
    is_bare = spelling_key(str(table.headers[at])) in ("yield", "yields")
    if table.options.percent or not is_bare or not (values[~table.blanks(at)] > 1).all():
        return
    wholes = values + np.nansum([columns.counts(each) for each in faults], axis=0)
    sizes = columns.counts(columns.found["size"][0]) if columns.found["size"] else wholes
    if (wholes == 100).all() or (wholes != sizes).any():  # both readings agree, or it is no count
        return
    bad = [str(table.headers[each]) for each in faults]
    raise columns.error(
        f"{table.header(at)} holds whole numbers, beside {listed(map(repr, bad))}. If they count "
        f"pieces, give {columns.option('good', at)} and {_as_list('defectives', bad)}; if the "
        f"yield is a percentage, {columns.option('yields', at)}."
    )


def _as_list(key: str, headers: list[str]) -> str:
    return f"{key} = {json.dumps(headers if len(headers) > 1 else headers[0], ensure_ascii=False)}"
