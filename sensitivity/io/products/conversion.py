"""Brings the columns of a table to the model's units, where that is certain. Elsewhere it asks."""

import re
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_number, listed
from sensitivity.io.products.unread import unread_in_unit
from sensitivity.io.products.vocabulary import CARRYING_RATE, CYCLE_TIME
from sensitivity.io.products.working_year import WORKED, WorkingYear
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import quoted
from sensitivity.io.tables.numbers import Numbers
from sensitivity.io.tables.table import Table
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq import implied
from sensitivity.model.epq.implied import HOLDING_COSTS
from sensitivity.model.epq.parameters import FRACTIONS, PARAMETERS
from sensitivity.model.units import DAYS_IN, Units

PER_TIME = [name for name, each in PARAMETERS.items() if "{time}" in each.unit_template]
_OF_ITEMS = [name for name, each in PARAMETERS.items() if "item" in each.unit_template]

_ISO_CODES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "₹": "INR", "Fr.": "CHF"}
# What each share is a share of, in words and as a header may name it.
_WHOLES = {
    "scrap_share": ("the defective items", r"defect|reject|non.?conform|\bbad\b"),
    "rework_failure_share": ("the reworked items", r"rework|repair"),
}
_A_WHOLE = (
    r"\bof (?!1\b|one\b)|\b(lot|batch|run|produc|output|input|start|total|made|item|unit|part|pc)"
)


class Column(NamedTuple):
    """`form` is the input's name, or that of the other form in which the column holds it."""

    at: int
    form: str
    unit: str
    is_stated: bool = False  # whether the user gave the unit apart from the file
    unread: tuple[str, ...] = ()  # the header's words outside the unit that nothing accounts for
    months: tuple[int, ...] = ()  # where the input is a sum of twelve columns, their places

    @property
    def places(self) -> tuple[int, ...]:
        return self.months or (self.at,)

    @property
    def is_confirmed(self) -> bool:
        """Whether the user has stated a unit, which takes the place of all that the file says."""
        return self.is_stated and bool(self.unit)


def counting_unit(columns: Mapping[str, Column]) -> str:
    """What the demand counts, such as "case"; by default "item"."""
    return (units.counted_in(columns["demand"].unit) if "demand" in columns else "") or "item"


def misfit(name: str, unit: str) -> str:
    """Why the numbers under a unit cannot be those of an input. Empty if they can."""
    if (parameter := PARAMETERS.get(name)) is None:
        is_shape = name in DEFECT_FIELDS and name.endswith(("alpha", "beta", "scale"))
        is_odd = is_shape and (
            units.parts_in_a_whole(unit) or units.unit_multipliers(unit) != (1, 1)
        )
        return f"Its unit is {unit!r}, but {name} must be a plain number." if is_odd else ""
    if name in _WHOLES:
        whole, words = _WHOLES[name]
        if re.search(_A_WHOLE, unit, re.I) and not re.search(words, unit, re.I):
            return f"Its unit is {unit!r}, but {name} must be a share of {whole}."
    template, times = parameter.unit_template, units.time_units(unit)
    if name == "demand" and not times and periods.is_only_a_part_of_a_year(unit):
        return f"It covers only {unit!r}, but demand must be in items per time unit."
    multiple, divisor = units.unit_multipliers(unit)
    is_money, is_per_item = "{money}" in template, re.search(r"per (\w+ )?item", template)
    # A cost per item cannot be per lot, nor one per run or shipment per weight or distance.
    others = "lot|batch|run|order|shipment|delivery" if is_per_item else "km|mile|kg|t|ton|pallet"
    if not (
        units.is_uncertain(unit)
        or (units.parts_in_a_whole(unit) and name not in (*HOLDING_COSTS, *FRACTIONS))
        or (times and ("{time}" not in template or len(times) > 1))
        or unit.casefold() in ("h", "min", "mins", "s", "sec")
        or ((units.is_per_item(unit) or divisor != 1) and not is_per_item)
        or (is_money and units.is_per(others, unit))
        or ((units.currencies(unit) or multiple < 1) and not is_money)
        or (multiple != 1 and not template)
    ):
        return ""
    expected = template.format(money="money", time="time unit")
    expected = f"in {expected}" if expected else "a plain number"
    return f"Its unit is {unit!r}, but {name} must be {expected}."


class Conversion:
    """Converts a table's numbers in place, and notes how.

    Attributes:
        units: Those of the plan.
        silent: The rates and holding costs whose columns state no time.
    """

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, Column],
        numbers: Mapping[str, Numbers],
        study: Units | None,
        year: WorkingYear,
    ) -> None:
        self.table, self.columns, self.numbers, self.year = table, columns, numbers, year
        for name in HOLDING_COSTS:
            if name in numbers:
                self._mark_percentages(name)
        amounts = [
            name
            for name in PER_TIME
            if name in numbers and (numbers[name].values[~numbers[name].is_percent] > 0).any()
        ]
        self._stated = {
            name: times[0] for name in amounts if (times := units.time_units(columns[name].unit))
        }
        # The seconds for a piece say nothing of the time by which other columns count.
        self._times = [
            time for name, time in self._stated.items() if columns[name].form != CYCLE_TIME
        ]
        self.silent = [name for name in amounts if name not in self._stated]
        self.units = Units(self._currency(study), self._time_unit(study))
        self._converted: dict[str, list[str]] = {}

    def apply(self, unit_cost: float | np.ndarray | None = None) -> None:
        """`unit_cost` is the study's, for percentages in a table that has none."""
        self._ask_about_silent_columns()
        self._compare_what_is_counted()
        for name, numbers in self.numbers.items():
            if name in PARAMETERS:
                with self.table.problems.at(self.table.place(column=numbers.column)):
                    self._scale(name, numbers)
        if "unit_cost" in self.numbers:
            unit_cost = self.numbers["unit_cost"].values
        for name in self.numbers.keys() & HOLDING_COSTS:
            numbers = self.numbers[name]
            amounts = numbers.values * (np.nan if unit_cost is None else unit_cost)
            numbers.values = np.where(numbers.is_percent, amounts, numbers.values)
        self.table.notes += [
            f"{listed(headers)}: {how}." for how, headers in self._converted.items()
        ]

    def _mark_percentages(self, name: str) -> None:
        """A holding cost may be a share of the unit cost."""
        numbers, (at, form, unit, is_stated, *_) = self.numbers[name], self.columns[name]
        plain, parts = ~numbers.is_percent, units.parts_in_a_whole(unit)
        is_share = (form == CARRYING_RATE and not units.currencies(unit)) or re.search(
            r"\bshare\b", unit, re.I
        )
        header, mapping = self.table.headers[at], self.table.options.mapping
        is_yearly = units.time_units(unit) in ([], ["year"])
        largest = numbers.values[plain & (numbers.values > 0)].max(initial=0)
        if parts and is_yearly and largest < 1 and not is_stated:
            numbers.refuse(
                plain & (numbers.values > 0),
                f"would be under 1 % a year. If it is, give {mapping(header, f'{name} (%)')}; "
                f"if 0.2 means 20 %, {mapping(header, f'{name} (share)')}.",
            )
        elif is_share and not parts:
            numbers.refuse(
                plain & (numbers.values >= 1),
                f"is not a share below 1. If it is a percentage, give "
                f"{mapping(header, f'{CARRYING_RATE} % {unit}'.strip())}; if an amount, "
                f"{mapping(header, name)}.",
            )
        if not parts:
            numbers.warn_of_plain_shares(plain)
        if parts or is_share:
            numbers.values[plain] /= parts or 1
            numbers.is_percent[:] = True
        numbers.refuse(
            numbers.is_percent & (numbers.values > implied.CARRYING_RATE.high),
            "is too large a percentage of the unit cost. If it is an amount, take the % away.",
        )

    def _scale(self, name: str, numbers: Numbers) -> None:
        at, _, unit, *_ = self.columns[name]
        if complaint := misfit(name, unit):
            numbers.values[:] = np.nan
            remedy = "If the column holds something else, rename it."
            if name == "demand" and periods.is_one_month(unit):
                mapping = self.table.options.mapping(self.table.headers[at], "demand per month")
                remedy = f"If it is the items of one typical month, give {mapping}."
            if name == "rework_rate" and units.parts_in_a_whole(unit):
                mapping = self.table.options.mapping(self.table.headers[at], "defect_rate")
                remedy = f"If it is the share of a lot that is reworked, give {mapping}."
            raise InputError(f"{complaint} Convert the values and change the header. {remedy}")
        if name not in (*HOLDING_COSTS, *FRACTIONS):
            numbers.as_amounts(name)
        multiple, divisor = units.unit_multipliers(unit)
        factor, steps = multiple / divisor, []
        if factor != 1:
            steps.append(f"× {format_number(factor)} for the unit")
        if name in self._stated and (times := self._time_factor(name, self._stated[name])) != 1:
            factor *= times
            steps.append(
                f"× {format_number(times)}, from per {self._stated[name]} to per {self.units.time_unit}"
            )
        of_shares = 1.0
        if name in HOLDING_COSTS and (numbers.is_percent & ~numbers.blank).any():
            (time,) = units.time_units(unit) or ["year"]
            of_shares = self._time_factor(name, time)
            steps.append(f"a percentage is of the unit cost, per {time}")
        if steps:
            self._converted.setdefault("; ".join(steps), []).append(self.table.header(at))
            numbers.values *= np.where(numbers.is_percent, of_shares, factor)

    def _time_factor(self, name: str, time: str) -> float:
        if time == self.units.time_unit:
            return 1
        at, _, unit, *_ = self.columns[name]
        if name in HOLDING_COSTS and time in WORKED and not re.search("calendar|work", unit, re.I):
            choices = (
                self.table.options.mapping(
                    self.table.headers[at], self._with_time(name, f"{kind} {time}")
                )
                for kind in ("calendar", "working")
            )
            raise InputError(
                f"Stock also costs while the line stands. Give {listed(choices, 'or')}."
            )
        as_flags = self.table.options.as_flags
        return self.year.how_many(time, unit, self.units.time_unit, as_flags=as_flags)

    def _with_time(self, name: str, time: str) -> str:
        """A column's meaning with its own unit, and another time."""
        _, form, unit, *_ = self.columns[name]
        own = units.without_time(unit)
        return f"{form} ({own} per {time})" if own else f"{form} per {time}"

    def _time_unit(self, study: Units | None) -> str:
        """The study's; or the one on which the headers agree; or the year."""
        if study:
            return study.time_unit
        times = set(self._times)
        is_agreed = len(times) == 1 and times <= DAYS_IN.keys() and self.year == WorkingYear()
        # A percentage is a year's, and a year has no known number of working hours or days.
        has_percentage = any(
            self.numbers[n].is_percent.any()
            for n in self.numbers.keys() & HOLDING_COSTS
            if not units.time_units(self.columns[n].unit)
        )
        is_agreed &= not (has_percentage and times & WORKED.keys())
        stated = " ".join(self.columns[name].unit for name in self._stated).casefold()
        is_agreed &= not ("calendar" in stated and "work" in stated)
        return times.pop() if is_agreed else "year"

    def _ask_about_silent_columns(self) -> None:
        for name in self.silent:
            times = dict.fromkeys([self.units.time_unit, *self._times])
            likely = [
                time
                for time in times
                if name not in HOLDING_COSTS
                or time in (self.units.time_unit, "day")
                or time not in WORKED
            ]
            if len(likely) > 1:
                self.table.problems.add(
                    self.table.place(column=self.columns[name].at),
                    f"The time units differ, and this column states none. "
                    f"{self._offer(name, likely)}",
                )

    def _offer(self, name: str, times: list[str]) -> str:
        """Options for a column without a time, unless a word that is not understood may be one."""
        column = self.columns[name]
        header = self.table.headers[column.at]
        if unread := unread_in_unit(name, column.unit):
            return f"Put it in the header, in place of {quoted(unread, header)}."
        if name != "demand":
            choices = (self.table.options.mapping(header, self._with_time(name, t)) for t in times)
            return f"Put it in the header, or give {listed(choices, 'or')}."
        times = list(dict.fromkeys([*times, "month"]))
        choices = (self.table.options.mapping(header, self._with_time(name, t)) for t in times)
        return (
            f"Put it in the header, or give the one that is true of {listed(choices)}. For a "
            "period such as six months, add a column 'Annual demand'."
        )

    def _compare_what_is_counted(self) -> None:
        """Kilograms or pallets serve as well as items, but only throughout."""
        measures = {
            name: units.symbol_of(units.counted_in(column.unit))
            for name, column in self.columns.items()
            if name in (*_OF_ITEMS, "current_lot_size")
            and not (self.numbers[name].is_percent.all() or units.is_uncertain(column.unit))
        }
        foreign = {name: each for name, each in measures.items() if each not in ("", "item")}
        if not foreign or (len(set(measures.values())) == 1 and len(measures) > 4):
            return
        stated = listed(
            self.table.header(self.columns[name].at) for name in measures if measures[name]
        )
        if len(set(measures.values()) - {""}) > 1:
            complaint = f"{stated} count different things. Bring them to one measure."
            self.table.problems.add("", complaint)
        else:
            others = [
                self.table.header(self.columns[name].at) for name in measures if not measures[name]
            ]
            self.table.doubt(
                f"The measure {min(foreign.values())!r} in {stated} is not converted to items. The "
                "plan is right only if every rate, lot size and cost per item is in that measure."
                + (f" Check {listed(others)}." if others else "")
            )

    def _currency(self, study: Units | None) -> str:
        signs = {sign for each in self.numbers.values() for sign in each.currencies}
        signs |= {sign for each in self.columns.values() for sign in units.currencies(each.unit)}
        stated = study.currency if study else ""
        if len({_ISO_CODES.get(sign, sign) for sign in signs | {stated} if sign}) > 1:
            self.table.doubt(
                f"The amounts are in {listed(sorted(filter(None, signs | {stated})))}, and nothing "
                "is converted. Each product's costs must be in one currency."
            )
            return ""
        return stated or min(signs, default="")
