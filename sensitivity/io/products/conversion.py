"""Brings the numbers of a table to the model's units. Where that is not certain, it asks."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_list, format_number
from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.vocabulary import CARRYING_RATE, TIME_PER_PIECE, unread_in_unit
from sensitivity.io.products.working_year import WORKING_TIMES, WorkingYear
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import quote_words
from sensitivity.io.tables.numbers import NumberColumn
from sensitivity.io.tables.table import Table
from sensitivity.model.epq import implied
from sensitivity.model.epq.implied import HOLDING_COSTS
from sensitivity.model.epq.parameters import PARAMETERS, SCRAP_SHARES
from sensitivity.model.units import DAYS_IN, Units

# The inputs whose units have a time in them, and those whose units have items.
PER_TIME_INPUTS = [
    name for name, parameter in PARAMETERS.items() if "{time}" in parameter.unit_template
]
ITEM_INPUTS = [name for name, parameter in PARAMETERS.items() if "item" in parameter.unit_template]

_ISO_CODES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "₹": "INR", "Fr.": "CHF"}
_SAYS_SHARE = re.compile(r"\bshare\b", re.I)  # "holding_cost (share)"
_SAYS_KIND_OF_TIME = re.compile("calendar|work", re.I)  # "per working day"
# If this many columns state one measure, and no other is silent, it is surely used throughout.
_ENOUGH_COLUMNS_IN_A_MEASURE = 5


class Column(NamedTuple):
    """A column of a table, with what it holds.

    Attributes:
        position: Its position in the table.
        form: The name of its input or limit, or of the other form in which it holds an input.
        is_stated: Whether the unit, or the lack of one, rests on a mapping and not on the file.
        unread_words: The words of its header, outside the unit, that nothing accounts for.
        month_positions: The twelve columns of a demand that is their sum.
    """

    position: int
    form: str
    unit: str
    is_stated: bool = False
    unread_words: tuple[str, ...] = ()
    month_positions: tuple[int, ...] = ()

    @property
    def positions(self) -> tuple[int, ...]:
        """The positions of all the columns that it is read from."""
        return self.month_positions or (self.position,)

    @property
    def is_confirmed(self) -> bool:
        """Whether the user has stated a unit, which takes the place of all that the file says."""
        return self.is_stated and bool(self.unit)

    def mapping(self, table: Table, meaning: str) -> str:
        """The option by which a user would give this column a meaning."""
        return table.options.spell_column_option(table.headers[self.position], meaning)


def demand_measure(columns: Mapping[str, Column]) -> str:
    """The measure in which the demand is counted, such as "case". By default it is "item"."""
    if "demand" not in columns:
        return "item"
    return units.measure_in(columns["demand"].unit) or "item"


class UnitConverter:
    """Chooses the units of a plan, converts a table's numbers to them in place, and notes how.

    Attributes:
        plan_units: The currency and the time unit of the plan.
        without_time: The rates and holding costs whose columns state no time.
    """

    def __init__(
        self,
        table: Table,
        columns: Mapping[str, Column],
        numbers: Mapping[str, NumberColumn],
        study_units: Units | None,
        year: WorkingYear,
    ) -> None:
        self.table = table
        self.columns = columns
        self.numbers = numbers
        self.year = year
        self._holding_costs = [name for name in HOLDING_COSTS if name in numbers]
        for name in self._holding_costs:
            self._mark_percentages(name)

        self._time_by_input: dict[str, str] = {}
        self.without_time: list[str] = []
        for name in filter(self._has_amounts, PER_TIME_INPUTS):
            if times := units.time_units(columns[name].unit):
                self._time_by_input[name] = times[0]
            else:
                self.without_time.append(name)
        # The seconds for a piece say nothing of the time by which other columns count.
        self._header_times = [
            time
            for name, time in self._time_by_input.items()
            if columns[name].form != TIME_PER_PIECE
        ]

        currency = self._choose_currency(study_units.currency if study_units else "")
        time_unit = study_units.time_unit if study_units else self._choose_time_unit()
        self.plan_units = Units(currency, time_unit)

    def convert(self, study_unit_cost: float | None) -> None:
        """Convert all columns. Percentages are of the study's unit cost if the table has none."""
        for name in self.without_time:
            self._ask_for_time_if_unclear(name)
        self._check_measures()

        headers_by_conversion: dict[str, list[str]] = {}
        for name, numbers in self.numbers.items():
            if name not in PARAMETERS:
                continue
            with self.table.errors.catching_at(self.table.location(column=numbers.column)):
                self._check_unit(name)
                if conversion := self._scale(name):
                    header = self.table.quote_header(numbers.column)
                    headers_by_conversion.setdefault(conversion, []).append(header)
        self._turn_percentages_into_amounts(study_unit_cost)
        for conversion, headers in headers_by_conversion.items():
            self.table.notes.append(f"{format_list(headers)}: {conversion}.")

    def _has_amounts(self, name: str) -> bool:
        """Whether an input has a cell above 0 that is no percentage."""
        numbers = self.numbers.get(name)
        return numbers is not None and bool((numbers.values[~numbers.is_percent] > 0).any())

    # Holding costs as percentages

    def _mark_percentages(self, name: str) -> None:
        """If a holding cost's header calls it a share of the unit cost, mark its cells as such."""
        numbers = self.numbers[name]
        column = self.columns[name]
        is_plain = ~numbers.is_percent
        parts = units.parts_in_a_whole(column.unit)
        is_carrying_rate = column.form == CARRYING_RATE and not units.currencies(column.unit)
        is_share = is_carrying_rate or _SAYS_SHARE.search(column.unit)

        if parts:
            self._refuse_tiny_percentages(name)
        elif is_share:
            as_percentage = column.mapping(self.table, f"{CARRYING_RATE} % {column.unit}".strip())
            numbers.refuse(
                is_plain & (numbers.values >= 1),
                f"is not a share below 1. If it is a percentage, give {as_percentage}; "
                f"if an amount, {column.mapping(self.table, name)}.",
            )
        if not parts:
            numbers.warn_of_plain_shares(is_plain)
        if parts or is_share:
            numbers.values[is_plain] /= parts or 1
            numbers.is_percent[:] = True
        numbers.refuse(
            numbers.is_percent & (numbers.values > implied.CARRYING_RATE.high),
            "is too large a percentage of the unit cost. If it is an amount, take the % away.",
        )

    def _refuse_tiny_percentages(self, name: str) -> None:
        """Under "Holding cost (%)", a 0.2 is more likely to mean 20 % than 0.2 %."""
        numbers = self.numbers[name]
        column = self.columns[name]
        is_plain = ~numbers.is_percent & (numbers.values > 0)
        is_yearly = units.time_units(column.unit) in ([], ["year"])
        if is_yearly and numbers.values[is_plain].max(initial=0) < 1 and not column.is_stated:
            as_percentage = column.mapping(self.table, f"{name} (%)")
            as_share = column.mapping(self.table, f"{name} (share)")
            numbers.refuse(
                is_plain,
                f"would be under 1 % a year. If it is, give {as_percentage}; "
                f"if 0.2 means 20 %, {as_share}.",
            )

    def _turn_percentages_into_amounts(self, study_unit_cost: float | None) -> None:
        unit_cost = np.nan if study_unit_cost is None else study_unit_cost
        unit_costs = self.numbers["unit_cost"].values if "unit_cost" in self.numbers else unit_cost
        for name in self._holding_costs:
            numbers = self.numbers[name]
            amounts = numbers.values * unit_costs
            numbers.values = np.where(numbers.is_percent, amounts, numbers.values)

    # The units of the plan

    def _choose_currency(self, study_currency: str) -> str:
        """The one currency that the study, the headers and the cells name. Empty if they differ."""
        signs = {sign for numbers in self.numbers.values() for sign in numbers.currencies}
        for column in self.columns.values():
            signs.update(units.currencies(column.unit))
        all_signs = sorted((signs | {study_currency}) - {""})
        if len({_ISO_CODES.get(sign, sign) for sign in all_signs}) > 1:
            self.table.warn(
                f"The amounts are in {format_list(all_signs)}, and nothing is converted. Each "
                "product's costs must be in one currency."
            )
            return ""
        return study_currency or min(signs, default="")

    def _choose_time_unit(self) -> str:
        """The time on which all headers agree, or else the year."""
        times = set(self._header_times)
        if len(times) != 1 or self.year != WorkingYear():
            return "year"
        time = times.pop()
        # A percentage is a year's, and a year has no known number of working hours or days.
        if time not in DAYS_IN or (time in WORKING_TIMES and self._has_yearly_percentages()):
            return "year"
        all_units = " ".join(self.columns[name].unit for name in self._time_by_input).casefold()
        mixes_kinds_of_time = "calendar" in all_units and "work" in all_units
        return "year" if mixes_kinds_of_time else time

    def _has_yearly_percentages(self) -> bool:
        return any(
            self.numbers[name].is_percent.any() and not units.time_units(self.columns[name].unit)
            for name in self._holding_costs
        )

    # Checking the units

    def _ask_for_time_if_unclear(self, name: str) -> None:
        """A column without a time is a problem if other columns suggest several for it."""
        time_unit = self.plan_units.time_unit
        likely = list(dict.fromkeys([time_unit, *self._header_times]))
        if name in HOLDING_COSTS:  # nobody states these by the hour or the shift
            likely = [
                time for time in likely if time in (time_unit, "day") or time not in WORKING_TIMES
            ]
        if len(likely) > 1:
            self.table.errors.add(
                self.table.location(column=self.columns[name].position),
                "The time units differ, and this column states none. "
                f"{self._missing_time_remedy(name, likely)}",
            )

    def _missing_time_remedy(self, name: str, times: list[str]) -> str:
        """Offer a mapping for each time, unless an unread word of the header may be the time."""
        column = self.columns[name]
        if unread := unread_in_unit(name, column.unit):
            words = quote_words(unread, self.table.headers[column.position])
            return f"Put it in the header, in place of {words}."
        if name != "demand":
            mappings = self._mappings_per(times, column)
            return f"Put it in the header, or give {format_list(mappings, 'or')}."
        mappings = self._mappings_per(dict.fromkeys([*times, "month"]), column)
        return (
            f"Put it in the header, or give the one that is true of {format_list(mappings)}. For a "
            "period such as six months, add a column 'Annual demand'."
        )

    def _mappings_per(self, times: Iterable[str], column: Column) -> list[str]:
        """For each time, the mapping that gives a column that time and keeps its other units."""
        rest = units.without_time(column.unit)
        mappings = []
        for time in times:
            meaning = f"{column.form} ({rest} per {time})" if rest else f"{column.form} per {time}"
            mappings.append(column.mapping(self.table, meaning))
        return mappings

    def _check_measures(self) -> None:
        """Kilograms or pallets serve as well as items, but only if they are used throughout."""
        measures = {}
        for name, column in self.columns.items():
            if name not in (*ITEM_INPUTS, "current_lot_size"):
                continue
            if not (self.numbers[name].is_percent.all() or units.is_uncertain(column.unit)):
                measures[name] = units.measure_symbol(units.measure_in(column.unit))
        distinct = set(measures.values())
        other_than_items = distinct - {"", "item"}
        is_used_throughout = len(distinct) == 1 and len(measures) >= _ENOUGH_COLUMNS_IN_A_MEASURE
        if not other_than_items or is_used_throughout:
            return

        headers = {name: self.table.quote_header(self.columns[name].position) for name in measures}
        with_measure = format_list(headers[name] for name in measures if measures[name])
        if len(distinct - {""}) > 1:
            complaint = f"{with_measure} count different things. Bring them to one measure."
            self.table.errors.add("", complaint)
            return
        warning = (
            f"The measure {other_than_items.pop()!r} in {with_measure} is not converted to items. "
            "The plan is right only if every rate, lot size and cost per item is in that measure."
        )
        if without_measure := [headers[name] for name in measures if not measures[name]]:
            warning += f" Check {format_list(without_measure)}."
        self.table.warn(warning)

    def _check_unit(self, name: str) -> None:
        """Raise an error with a remedy if a column's unit does not suit its input."""
        column = self.columns[name]
        complaint = unit_complaint(name, column.unit)
        if not complaint:
            return
        self.numbers[name].values[:] = np.nan
        if name == "demand" and periods.names_one_month(column.unit):
            mapping = column.mapping(self.table, "demand per month")
            remedy = f"If it is the items of one typical month, give {mapping}."
        elif name == "rework_rate" and units.parts_in_a_whole(column.unit):
            mapping = column.mapping(self.table, "defect_rate")
            remedy = f"If it is the share of a lot that is reworked, give {mapping}."
        else:
            remedy = "If the column holds something else, rename it."
        raise InputError(f"{complaint} Convert the values and change the header. {remedy}")

    # Converting

    def _scale(self, name: str) -> str:
        """Multiply a column by the factors of its unit. Returns what was done, in words."""
        numbers = self.numbers[name]
        column = self.columns[name]
        if name not in (*HOLDING_COSTS, *SCRAP_SHARES):
            numbers.refuse_percentages(name)
        steps = []

        multiple, divisor = units.unit_multipliers(column.unit)
        amount_factor = multiple / divisor
        if amount_factor != 1:
            steps.append(f"× {format_number(amount_factor)} for the unit")

        time = self._time_by_input.get(name)
        time_factor = self._time_factor(name, time) if time else 1
        if time_factor != 1:
            amount_factor *= time_factor
            time_unit = self.plan_units.time_unit
            steps.append(f"× {format_number(time_factor)}, from per {time} to per {time_unit}")

        percentage_factor = 1.0
        if name in HOLDING_COSTS and (numbers.is_percent & ~numbers.is_blank).any():
            (percentage_time,) = units.time_units(column.unit) or ["year"]
            percentage_factor = self._time_factor(name, percentage_time)
            steps.append(f"a percentage is of the unit cost, per {percentage_time}")

        if steps:
            numbers.values *= np.where(numbers.is_percent, percentage_factor, amount_factor)
        return "; ".join(steps)

    def _time_factor(self, name: str, time: str) -> float:
        """What turns an input per `time` into one per the plan's time unit."""
        time_unit = self.plan_units.time_unit
        if time == time_unit:
            return 1
        column = self.columns[name]
        is_ambiguous = time in WORKING_TIMES and not _SAYS_KIND_OF_TIME.search(column.unit)
        if name in HOLDING_COSTS and is_ambiguous:
            mappings = self._mappings_per([f"calendar {time}", f"working {time}"], column)
            raise InputError(
                f"Stock also costs while the line stands. Give {format_list(mappings, 'or')}."
            )
        as_flags = self.table.options.as_flags
        return self.year.count_in(time, time_unit, header_unit=column.unit, as_flags=as_flags)
