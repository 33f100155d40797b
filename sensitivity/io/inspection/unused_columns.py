"""Checks whether the unused columns of inspection records change what the used ones mean."""

import json
from collections.abc import Collection

import numpy as np
import pandas as pd

from sensitivity.formatting import format_list
from sensitivity.io.inspection.columns import MOST_EXAMINED_COLUMNS, InspectionColumns
from sensitivity.io.inspection.vocabulary import (
    COUNTS_DEFECTIVE_ITEMS,
    COUNTS_FLAWS,
    NAMES_AN_ORDER,
    NOT_A_COUNT,
    SUGGESTS_BAD_ITEMS,
    Role,
)
from sensitivity.io.tables.units import parts_in_a_whole

# If a typical lot has fewer rows than this, a row that states the lot's size is no single item.
_FEWEST_ITEMS_IN_A_LOT = 5
# With at most this many rows to a typical lot, rows are so likely to be samples that we refuse.
_MOST_SAMPLES_OF_A_LOT = 2


def check_unused_columns(
    columns: InspectionColumns, summed: Collection[int], named_defectives: list[str]
) -> None:
    """Raise an error or warn where an unused column speaks against the choice of columns.

    Args:
        summed: The columns that were added up, and so are in use too.
        named_defectives: The headers that the user gave for the defective items.
    """
    used = columns.used
    bad_counts = _unused_bad_counts(columns, summed)
    if not columns.candidates[Role.LOT]:
        _warn_of_an_unused_lot(columns)
    if not named_defectives:
        _warn_of_counts_beyond_the_sample(columns)
    if Role.RESULT in used:
        _check_that_rows_are_items(columns, bad_counts)
    elif Role.YIELD in used and Role.YIELD not in columns.named and bad_counts:
        _check_that_yields_are_shares(columns, bad_counts)
    elif Role.DEFECTIVES in used and bad_counts:
        _warn_of_uncounted_bad_items(columns, bad_counts, named_defectives)


def _unused_bad_counts(columns: InspectionColumns, summed: Collection[int]) -> list[int]:
    """The unused columns that seem to count bad items, such as "Scrap qty"."""
    possible = [
        column for column, role in columns.header_roles.items() if role in (None, Role.DEFECTIVES)
    ]
    in_use = {*summed, *columns.used.values()}
    return [
        column
        for column in possible[:MOST_EXAMINED_COLUMNS]
        if column not in in_use and _seems_to_count_bad_items(columns, column)
    ]


def _seems_to_count_bad_items(columns: InspectionColumns, column: int) -> bool:
    header = columns.header_text(column)
    if not SUGGESTS_BAD_ITEMS.match(header) or NOT_A_COUNT.match(header):
        return False
    return not parts_in_a_whole(header) and bool((columns.whole_numbers(column) > 0).any())


def _warn_of_an_unused_lot(columns: InspectionColumns) -> None:
    table = columns.table
    for column in columns.unknown[:MOST_EXAMINED_COLUMNS]:
        names_an_order = NAMES_AN_ORDER.search(columns.header_text(column))
        if names_an_order and table.cells[column].duplicated().any():
            table.warn(
                f"Several rows have the same {table.quote_header(column)}, which was not taken as "
                f"the lot. If it names the lot, give {columns.option(Role.LOT, column)}; if not, "
                "delete the column."
            )
            return


def _warn_of_counts_beyond_the_sample(columns: InspectionColumns) -> None:
    """Warn if there are more good items than were inspected.

    Some systems book a whole lot as accepted or rejected, whatever its sample held.
    """
    table = columns.table
    used = columns.used
    good_columns = columns.candidates[Role.GOOD]
    if Role.DEFECTIVES not in used or Role.SIZE not in used or len(good_columns) != 1:
        return
    good = good_columns[0]
    if (columns.whole_numbers(good) > columns.whole_numbers(used[Role.SIZE])).any():
        table.warn(
            f"{table.quote_header(good)} exceeds {table.quote_header(used[Role.SIZE])}, so it and "
            f"{table.quote_header(used[Role.DEFECTIVES])} may say what became of the lot. Name the "
            'column that counts the bad items of the sample with defectives = "...".'
        )


def _check_that_rows_are_items(columns: InspectionColumns, bad_counts: list[int]) -> None:
    """Refuse or warn where a row's pass or fail may be that of a whole sample, and not of one item.

    A verdict on a sample says nothing of how many of its items were bad.
    """
    if not columns.lot_keys or columns.candidates[Role.SERIAL]:
        return
    table = columns.table
    keys = table.cells[columns.lot_keys].replace("", np.nan).ffill()
    lots = keys.groupby(list(keys), dropna=False).ngroup().to_numpy()
    rows_in_lot = np.bincount(lots)[lots]
    typical_rows = np.median(rows_in_lot)

    def fits_single_items(size_column: int) -> bool:
        sizes = columns.whole_numbers(size_column)
        if not (sizes > rows_in_lot).any():
            return True
        # The rows may be items from a larger lot, each of which repeats that lot's size.
        is_lot_size = size_column in columns.candidates[Role.LOT_SIZE]
        is_constant_in_lot = pd.Series(sizes).groupby(lots).nunique().max() <= 1
        return bool(is_lot_size and is_constant_in_lot and typical_rows >= _FEWEST_ITEMS_IN_A_LOT)

    size_columns = sorted({*columns.candidates[Role.SIZE], *columns.candidates[Role.LOT_SIZE]})
    odd_sizes = [column for column in size_columns if not fits_single_items(column)]
    if not (odd_sizes or bad_counts):
        return
    finding = (
        f"{table.quote_header(columns.used[Role.RESULT])} stands beside the counts in "
        f"{format_list(map(table.quote_header, [*odd_sizes, *bad_counts]))}, so a row may be a "
        "whole sample and not one item."
    )
    if bad_counts:
        option = _defectives_option(list(map(columns.header_text, bad_counts)))
        remedy = f"If they count the defective items, give {option}."
    else:
        remedy = "If so, give each lot a row with its counts of inspected and of defective items."
    if odd_sizes and typical_rows <= _MOST_SAMPLES_OF_A_LOT and Role.RESULT not in columns.named:
        raise columns.error(f"{finding} {remedy}")
    table.warn(f"{finding} Each was read as one item. {remedy}")


def _check_that_yields_are_shares(columns: InspectionColumns, bad_counts: list[int]) -> None:
    """Refuse a column "Yield" that seems to count the good pieces, as it does in some systems."""
    table = columns.table
    column = columns.used[Role.YIELD]
    if table.options.percent or columns.header_key(column) not in ("yield", "yields"):
        return
    values = columns.whole_numbers(column)
    if not (values[~table.blank_mask(column)] > 1).all():
        return
    totals = values + np.nansum(list(map(columns.whole_numbers, bad_counts)), axis=0)
    if (totals == 100).all():  # counts and percentages give the same rates
        return
    size_columns = columns.candidates[Role.SIZE]
    sizes = columns.whole_numbers(size_columns[0]) if size_columns else totals
    if (totals != sizes).any():  # the yield is no count
        return
    bad_headers = list(map(columns.header_text, bad_counts))
    raise columns.error(
        f"{table.quote_header(column)} holds whole numbers, beside "
        f"{format_list(map(repr, bad_headers))}. If they count pieces, give "
        f"{columns.option(Role.GOOD, column)} and {_defectives_option(bad_headers)}; if the yield "
        f"is a percentage, {columns.option(Role.YIELD, column)}."
    )


def _warn_of_uncounted_bad_items(
    columns: InspectionColumns, bad_counts: list[int], named_defectives: list[str]
) -> None:
    table = columns.table
    used_column = columns.used[Role.DEFECTIVES]
    used_headers = named_defectives or [columns.header_text(used_column)]
    headers = {column: columns.header_text(column) for column in bad_counts}

    item_counts = [column for column in headers if COUNTS_DEFECTIVE_ITEMS.search(headers[column])]
    if item_counts and COUNTS_FLAWS.search(used_headers[0]):
        table.warn(
            f"{used_headers[0]!r} was read as defective items, but an item may have several "
            f"defects. If {table.quote_header(item_counts[0])} counts the items, give "
            f"{columns.option(Role.DEFECTIVES, item_counts[0])}."
        )
        return

    uncounted = [column for column in headers if not COUNTS_FLAWS.search(headers[column])]
    if uncounted and not _is_breakdown(columns, uncounted, used_column):
        option = _defectives_option([*used_headers, *(headers[column] for column in uncounted)])
        table.warn(
            f"The rates count only {table.quote_header(used_column)}, and not "
            f"{format_list(map(table.quote_header, uncounted))}. If those are further defective "
            f"items, give {option}. If they are among those counted, delete the column."
        )


def _is_breakdown(columns: InspectionColumns, parts: list[int], total: int) -> bool:
    """Whether several columns add up to another, in every row."""
    sums = np.nansum(list(map(columns.whole_numbers, parts)), axis=0)
    return len(parts) > 1 and bool((sums == np.nan_to_num(columns.whole_numbers(total))).all())


def _defectives_option(headers: list[str]) -> str:
    """The option that names these columns as the defective items, as a study would state it."""
    value = headers if len(headers) > 1 else headers[0]
    return f"defectives = {json.dumps(value, ensure_ascii=False)}"
