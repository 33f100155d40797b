"""Leaves out the rows of a table that hold no product to plan."""

from collections.abc import Mapping

import numpy as np

from sensitivity.io.products.conversion import Column
from sensitivity.io.products.header_meanings import PRODUCT
from sensitivity.io.tables.layout import is_number
from sensitivity.io.tables.numbers import is_blank_or_zero, peek_numbers
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.planning.template import EXAMPLE_NAME
from sensitivity.values import Mask

# With fewer columns in use, a lone name is as likely a product whose one number is missing.
_FEWEST_COLUMNS_FOR_HEADINGS = 3


def leave_out_non_products(table: Table, columns: Mapping[str, Column]) -> None:
    """Drop headings, products without demand, and the template's example."""
    if table.is_from_sheet and len(columns) >= _FEWEST_COLUMNS_FOR_HEADINGS:
        _leave_out(table, _find_headings(table), "for holding only a name", warns=True)
    if "demand" in columns:
        has_no_demand = is_blank_or_zero(table, *columns["demand"].positions)
        # The command prints the notes. A caller in Python might not read them, and so is warned.
        _leave_out(table, has_no_demand, "for having no demand", warns=not table.options.as_flags)
    if table.is_from_sheet and PRODUCT in columns:
        is_example = _find_template_example(table, columns)
        if is_example.all():
            table.notes.append("The only row is the template's example. Add your own below it.")
        _leave_out(table, is_example, "as the template's example", warns=False)


def _leave_out(table: Table, rows: Mask, why: str, *, warns: bool) -> None:
    """Drop the rows, unless none would remain: their errors then say more than an empty plan."""
    if not rows.all():
        table.leave_out(rows, why, warns=warns)


def _find_headings(table: Table) -> Mask:
    """The rows that have a text in the first column, and nothing else."""
    # The first two columns rule out most rows quickly.
    candidates = np.flatnonzero(~table.blank_mask(0) & table.blank_mask(1))
    is_heading = np.zeros(len(table), bool)
    for row, cells in zip(candidates, table.cells.iloc[candidates].to_numpy(), strict=True):
        is_heading[row] = not is_number(cells[0]) and (cells[1:] == "").all()
    return is_heading


def _find_template_example(table: Table, columns: Mapping[str, Column]) -> Mask:
    """The rows that still have the name and the numbers of the template's example."""
    is_example: Mask = table.cells[columns[PRODUCT].position].to_numpy() == EXAMPLE_NAME
    for name, value in EXAMPLE.inputs().items():
        # An input of 0 is not compared, since its cell may be blank.
        if name in columns and value != 0 and is_example.any():
            # The decimal mark is not settled yet, so either reading of a cell may match.
            readings = peek_numbers(table, columns[name].position)
            is_example &= np.isclose(readings, value).any(axis=0)
    return is_example
