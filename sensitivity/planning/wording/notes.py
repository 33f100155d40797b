"""The notes of a plan: what was understood from the table, and what was not used."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import replace

import numpy as np

from sensitivity.formatting import format_count, format_first_few, format_list
from sensitivity.io.products.header_meanings import parse_setup_time_header
from sensitivity.io.products.inputs import describe_columns, describe_first_row
from sensitivity.io.products.matching import is_written_plan
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.planning.reading.products import Products
from sensitivity.planning.solving.policy_comparison import PolicyComparison
from sensitivity.planning.wording.line_sentences import describe_load_if_shared

_JUDGED_ROWS = 20
_JUDGED_COLUMNS = 100
# Headers whose numbers are plainly no input, such as "Plant", "FY total" or "Part no.".
_HEADER_OF_NO_INPUT = re.compile(
    r"(?i)plant|werk|(fy|year)? ?total|.{0,40}\b(id|no\.?|code|number)"
)


def describe_reading(
    products: Products, study_notes: Iterable[str], passed_through: Mapping[int, str]
) -> list[str]:
    """Say how the table was read, what came from the study, and which columns were not used.

    `passed_through` gives, by position, the names that the table's other columns have in the plan.
    """
    table = products.table
    values = {name: column.values for name, column in products.numbers.items()} | products.limits
    notes = [
        describe_columns(table, products.columns),
        *table.notes,
        *describe_first_row(table, values, products.units),
    ]
    fixed_lots = np.isfinite(values["lot_size"]).sum() if "lot_size" in values else 0
    if fixed_lots:
        notes.append(
            f"The table fixes the lot size of {format_count(fixed_lots, 'product')}. Empty those "
            "cells to get the best one, or call the column current_lot_size to compare the two."
        )
    if products.inputs_from_study:
        notes.append(f"From the study: {format_list(products.inputs_from_study)}.")
    notes += study_notes
    limit_positions = {column.position for column in products.limit_columns}
    unused = [name for column, name in passed_through.items() if column not in limit_positions]
    if unused:
        listing = format_first_few(map(repr, unused), len(unused), most=30)
        notes.append(f"Not used, and passed through: {listing}.")
    return notes


def describe_independence(products: Products, comparison: PolicyComparison) -> list[str]:
    """Say that each product was planned on its own, and whether all would fit on one line."""
    how_to_share = "--shared-line" if products.table.options.as_flags else "sa.plan_line"
    sentences = [
        describe_load_if_shared(comparison, how_to_share),
        "Each product is planned on its own: shared machines and trucks are not weighed.",
    ]
    return list(filter(None, sentences))


def headers_of_unused_numbers(products: Products) -> list[str]:
    """The quoted headers of unused columns whose numbers might be inputs or limits."""
    table = products.table
    if is_written_plan(table):
        return []
    first_rows = replace(table, cells=table.cells[:_JUDGED_ROWS])
    headers = []
    for column in products.unused_columns[:_JUDGED_COLUMNS]:
        header = table.headers[column]
        is_explained = (
            column == products.name_column
            or parse_setup_time_header(header)  # a shared line would read it
            or _HEADER_OF_NO_INPUT.fullmatch(str(header))
        )
        if not is_explained and has_numbers(first_rows, column):
            headers.append(table.quote_header(column))
    return headers
