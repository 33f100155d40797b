"""Columns that hold one month each. Twelve of them add up to a year's demand."""

from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sensitivity.formatting import counted
from sensitivity.tables.months import read_month
from sensitivity.tables.numbers import Numbers
from sensitivity.tables.table import Table


class MonthlySeries(NamedTuple):
    """Columns whose headers differ only in the month."""

    rest: str  # what the headers say besides
    places: tuple[int, ...]
    months: tuple[int, ...]

    @property
    def is_a_year(self) -> bool:
        steps = {(later - earlier) % 12 for earlier, later in pairwise(self.months)}
        return len(self.months) == 12 and steps in ({1}, {11})

    def span(self, table: Table) -> str:
        return f"{table.header(self.places[0])} to {table.header(self.places[-1])}"


def monthly_series(table: Table, places: Iterable[int]) -> list[MonthlySeries]:
    found: dict[str, dict[int, int]] = {}
    spellings: dict[str, str] = {}
    for at in places:
        if header := read_month(table.headers[at]):
            rest = spellings.setdefault(header.rest.casefold(), header.rest)
            found.setdefault(rest, {})[at] = header.month
    return [
        MonthlySeries(rest, tuple(months), tuple(months.values()))
        for rest, months in found.items()
        if len(months) > 1
    ]


def add_months(months: list[Numbers]) -> Numbers:
    """An empty cell counts as 0."""
    first, table = months[0], months[0].table
    blanks = np.array([each.blank for each in months])
    has_gap = blanks.any(axis=0) & ~blanks.all(axis=0)
    if has_gap.any():
        table.doubt(
            f"A month is empty in {counted(has_gap.sum(), 'row')}, first in "
            f"{table.place(int(has_gap.argmax()))}, and counts as no demand there."
        )
    total = np.where(blanks, 0, [each.values for each in months]).sum(axis=0)
    return replace(
        first,
        values=np.where(blanks.all(axis=0), np.nan, total),
        blank=np.asarray(blanks.all(axis=0)),
        is_percent=np.any([each.is_percent for each in months], axis=0),
        currencies=frozenset().union(*(each.currencies for each in months)),
        formats=frozenset().union(*(each.formats for each in months)),
    )
