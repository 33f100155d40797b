"""Finds columns that hold one month each, and adds twelve of them up to a year's demand."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_count
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.vocabulary import expected_words
from sensitivity.io.tables import units
from sensitivity.io.tables.months import read_month
from sensitivity.io.tables.numbers import NumberColumn, has_numbers
from sensitivity.io.tables.table import Table

# Words that are harmless elsewhere, but show that months hold no demand: "Production plan Jan".
_NOT_DEMAND = re.compile("production|plan|st(an)?d", re.I)
_BRACKET = re.compile(r"[()\[\]]")


class MonthlySeries(NamedTuple):
    """Columns whose headers differ only in the month."""

    rest: str  # what the headers say besides
    positions: tuple[int, ...]
    months: tuple[int, ...]  # of each column, from 1 to 12

    @property
    def is_a_year(self) -> bool:
        """Whether these are twelve months in a row, forwards or backwards."""
        steps = {(right - left) % 12 for left, right in pairwise(self.months)}
        return len(self.months) == 12 and steps in ({1}, {11})

    def span(self, table: Table) -> str:
        """The first and the last header, for a message: "'Jan' to 'Dec'"."""
        return (
            f"{table.quote_header(self.positions[0])} to {table.quote_header(self.positions[-1])}"
        )


def find_monthly_series(table: Table, positions: Iterable[int]) -> list[MonthlySeries]:
    """Every series of two or more months among these columns."""
    months_by_rest: dict[str, dict[int, int]] = {}
    first_spellings: dict[str, str] = {}
    for position in positions:
        if header := read_month(table.headers[position]):
            rest = first_spellings.setdefault(header.rest.casefold(), header.rest)
            months_by_rest.setdefault(rest, {})[position] = header.month
    return [
        MonthlySeries(rest, positions=tuple(months), months=tuple(months.values()))
        for rest, months in months_by_rest.items()
        if len(months) > 1
    ]


def is_month_of_demand(header: object) -> bool:
    month = read_month(header)
    return month is not None and unit_of_monthly_demand(month.rest) is not None


def unit_of_monthly_demand(rest: str) -> str | None:
    """The unit in the rest of a month's header. None if that rest rules out a demand."""
    expected = expected_words("demand", rest)
    if expected.unread_in_unit(rest) or _NOT_DEMAND.search(rest):
        return None
    if units.time_units(rest) not in ([], ["month"]):
        return None
    words = _BRACKET.sub(" ", units.without_time(rest)).split()
    unit_words = [
        word for word in words if units.measure_in(word) or not expected.is_harmless(word)
    ]
    unit = " ".join(unit_words)
    return None if unit_complaint("demand", unit) else unit


def demand_column(table: Table, candidates: list[MonthlySeries]) -> Column | None:
    """The demand as a sum of twelve months, if the table has exactly one such series.

    Any other series is an error if its headers say "demand".
    """
    numeric = [
        series
        for series in candidates
        if any(has_numbers(table, position) for position in series.positions)
    ]
    if len(numeric) == 1 and numeric[0].is_a_year:
        year = numeric[0]
        unit = f"{unit_of_monthly_demand(year.rest)} per year".strip()
        return Column(year.positions[0], "demand", unit, month_positions=year.positions)
    for series in numeric:
        if "demand" in series.rest.casefold():
            beside_another = ", beside another set" if len(numeric) > 1 else ""
            raise InputError(
                f"{table.errors.source}: Only one set of twelve months can be added up, but "
                f"{series.span(table)} are {len(series.positions)}{beside_another}. "
                "Add a column 'Annual demand'."
            )
    return None


def add_months(months: list[NumberColumn]) -> NumberColumn:
    """The sum of the months in each row. An empty cell counts as 0, unless all are empty."""
    table = months[0].table
    blanks = np.array([month.is_blank for month in months])
    is_all_blank = np.asarray(blanks.all(axis=0))
    has_gap = blanks.any(axis=0) & ~is_all_blank
    if has_gap.any():
        table.warn(
            f"A month is empty in {format_count(has_gap.sum(), 'row')}, first in "
            f"{table.location(int(has_gap.argmax()))}, and counts as no demand there."
        )
    total = np.where(blanks, 0, [month.values for month in months]).sum(axis=0)
    return replace(
        months[0],
        values=np.where(is_all_blank, np.nan, total),
        is_blank=is_all_blank,
        is_percent=np.any([month.is_percent for month in months], axis=0),
        currencies=frozenset().union(*(month.currencies for month in months)),
        formats=frozenset().union(*(month.formats for month in months)),
    )
