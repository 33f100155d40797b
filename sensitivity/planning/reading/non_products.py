"""Leaves out the rows of a table that are records, but no products to plan."""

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


def leave_out_non_products(table: Table, columns: Mapping[str, Column]) -> None:
    """Drop headings, products without demand, and the template's example."""
    if table.is_from_grid and len(columns) > 2:
        _leave_out(table, _find_headings(table), "for holding only a name", warns=True)
    if "demand" in columns:
        has_no_demand = is_blank_or_zero(table, *columns["demand"].positions)
        # The command prints the notes. A caller in Python might not read them, and so is warned.
        _leave_out(table, has_no_demand, "for having no demand", warns=not table.options.as_flags)
    if table.is_from_grid and PRODUCT in columns:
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
    is_heading = ~table.blank_mask(0) & table.blank_mask(
        1
    )  # two columns rule out most rows quickly
    candidates = table.cells[is_heading].to_numpy()
    is_heading[is_heading] = [not is_number(row[0]) and (row[1:] == "").all() for row in candidates]
    return is_heading


def _find_template_example(table: Table, columns: Mapping[str, Column]) -> Mask:
    """The rows that still have the name and the numbers of the template's example."""
    is_example: Mask = table.cells[columns[PRODUCT].position].to_numpy() == EXAMPLE_NAME
    for name, value in EXAMPLE.inputs().items():
        if name in columns and value and is_example.any():
            readings = peek_numbers(table, columns[name].position)
            is_example &= np.isclose(readings, value).any(axis=0)
    return is_example
