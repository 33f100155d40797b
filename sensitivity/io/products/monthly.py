"""Columns that hold one month each. Twelve of them add up to a year's demand."""

import re
from collections.abc import Iterable
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import counted
from sensitivity.io.products.conversion import Column, misfit
from sensitivity.io.products.unread import unread_in_unit
from sensitivity.io.products.vocabulary import names_of
from sensitivity.io.tables import units
from sensitivity.io.tables.months import read_month
from sensitivity.io.tables.numbers import Numbers, has_numbers
from sensitivity.io.tables.table import Table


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


def is_month_of_demand(header: object) -> bool:
    month = read_month(header)
    return month is not None and unit_of_demand(month.rest) is not None


def unit_of_demand(rest: str) -> str | None:
    """The unit of monthly columns, if the rest of their headers does not rule out demand."""
    if unread_in_unit("demand", rest) or re.search("production|plan|st(an)?d", rest, re.I):
        return None
    names = names_of("demand")
    words = re.sub(r"[()\[\]]", " ", units.without_time(rest)).split()
    unit = " ".join(
        word for word in words if units.counted_in(word) or not units.is_harmless(word, names)
    )
    is_monthly = units.time_units(rest) in ([], ["month"])
    return unit if is_monthly and not misfit("demand", unit) else None


def demand_by_month(table: Table, demands: list[MonthlySeries]) -> dict[str, Column]:
    """The sum of twelve months. Other counts are an error if their headers say "demand"."""
    demands = [each for each in demands if any(has_numbers(table, at) for at in each.places)]
    if len(demands) == 1 and demands[0].is_a_year:
        (series,) = demands
        unit = f"{unit_of_demand(series.rest)} per year".strip()
        return {"demand": Column(series.places[0], "demand", unit, months=series.places)}
    for series in demands:
        if "demand" in series.rest.casefold():
            raise InputError(
                f"{table.problems.source}: Only one set of twelve months can be added up, but "
                f"{series.span(table)} are {len(series.places)}"
                f"{', beside another set' if len(demands) > 1 else ''}. "
                "Add a column 'Annual demand'."
            )
    return {}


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
