"""Warnings about the columns that are used: words that were not understood, and odd values."""

import re
from collections.abc import Collection, Mapping

import numpy as np

from sensitivity.formatting import first_few, format_number, format_percent
from sensitivity.io.products.conversion import PER_TIME, Column
from sensitivity.io.products.unread import about, unread_in_unit
from sensitivity.io.products.vocabulary import CYCLE_TIME, SETUP_TIME
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import not_understood, unit_of
from sensitivity.io.tables.numbers import Numbers
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.implied import HOLDING_COSTS
from sensitivity.model.epq.parameters import HIGHEST_LIKELY_DEFECT_RATE
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

# As shares of the unit cost, a year. An amount that is marked as money is doubted less.
_LIKELY_CARRYING_RATES, _POSSIBLE_CARRYING_RATES = (0.02, 1.5), (0.005, 5)
_NO_DEMAND = re.compile(r"value|revenue|turnover|umsatz|stock|inventory|on hand|[$€£]", re.I)


def reading(name: str, value: float, plan_units: Units) -> str:
    """A value as it enters the plan, such as '12,000 items per year'."""
    parameter = about(name)
    if name == "max_cycle_time":
        return f"{format_number(value * plan_units.days, 3)} calendar days"
    if parameter is None:  # a setup time
        return f"{format_number(value)} {plan_units.time_unit}s"
    if parameter.valid.high <= 1:
        return f"{format_number(100 * value)} %"
    return f"{format_number(value, 6)} {parameter.unit(plan_units)}".strip()


def _warn_of_a_dropped_multiple(
    name: str, column: Column, numbers: Numbers, row: int, plan_units: Units
) -> None:
    """A mapping's unit replaces the header's, and it is easy to leave the thousands out."""
    table = numbers.table
    if not column.is_confirmed or units.unit_multipliers(column.unit) != (1, 1):
        return
    header = str(table.headers[column.at])[:200]
    own = unit_of(header)
    if re.search("[万萬千]", header) or (
        units.unit_multipliers(own) != (1, 1) and not units.is_uncertain(own)
    ):
        table.doubt(
            f"{table.shown(row, column.at)} under {table.header(column.at)} was read as "
            f"{reading(name, numbers.values[row], plan_units)}, since the mapping states no "
            'multiple. If the header does, state it too, as in "demand (1000 items per year)". '
            "If not, rename the column."
        )


def warn_of_unread_words(name: str, column: Column, numbers: Numbers, plan_units: Units) -> None:
    """Quotes what nothing accounts for in a header or its cells, and shows the reading taken."""
    table, rows = numbers.table, np.flatnonzero(numbers.values > 0)
    if not rows.size:
        return
    header, row = table.headers[column.at], int(rows[0])
    is_a_duration = column.form in (SETUP_TIME, CYCLE_TIME)  # whose unit is read whole, or refused
    in_unit = [] if is_a_duration else unread_in_unit(name, column.unit)
    words = [*column.unread, *in_unit]
    parameter = about(name)
    if parameter and "{money}" not in parameter.unit_template and not column.is_confirmed:
        words += sorted(numbers.currencies)
    is_amount = not (numbers.is_percent[row] or is_a_duration)
    lacks_time = name in PER_TIME and is_amount and not units.time_units(column.unit)
    if words:
        doubt = not_understood(words, header)
    elif lacks_time and _may_hide_a_time(name, header, plan_units):
        doubt = "the header states no time that is understood"
    else:
        _warn_of_a_dropped_multiple(name, column, numbers, row, plan_units)
        return
    understood = column.unit
    for word in in_unit:
        understood = re.sub(rf"(?i)(/ ?|\bper )?(?<!\w){re.escape(word)}(?!\w)", " ", understood)
    understood = re.sub(r"^\s*/", "per ", understood)
    if lacks_time:
        understood += f" per {plan_units.time_unit}"
    meaning = f"{column.form} ({' '.join(understood.split()) or _plain_unit(name, plan_units)})"
    cell = "The sum of the months" if column.months else table.shown(row, column.at).strip("'")
    table.doubt(
        f"{cell} under {table.header(column.at)} was read as "
        f"{reading(name, numbers.values[row], plan_units)}, and {doubt}. If that reading is right, "
        f"confirm it with {table.options.mapping(header, meaning)}. If not, convert the values or "
        "state their unit in the header."
    )


def _may_hide_a_time(name: str, header: object, plan_units: Units) -> bool:
    """An unknown word may name one, and "2027" names a year."""
    text = units.split_compound(header)
    is_dated = plan_units.time_unit != "year" and re.search(r"\b20\d\d\b", text)
    return bool(is_dated or unread_in_unit(name, text))


def _plain_unit(name: str, plan_units: Units) -> str:
    parameter = about(name)
    if parameter is None:
        return f"{plan_units.time_unit}s"
    return "share" if parameter.valid.high <= 1 else parameter.unit(plan_units) or "number"


def warn_of_titles(table: Table, columns: Mapping[str, Column], silent: Collection[str]) -> None:
    """A title or a sheet's name may say what the headers do not. `silent` inputs state no time."""
    titles = list(dict.fromkeys(table.titles))
    could_matter = periods.states_a_period_or_scale if "demand" in silent else units.scales_numbers
    if apart := [repr(title[:80]) for title in titles if could_matter(title)]:
        table.doubt(
            f"{first_few(apart, len(apart), 4)} {'stands' if len(apart) == 1 else 'stand'} apart from "
            "the header, so no unit or period is taken from there. Put each column's unit in its "
            "header, or in a row next to it."
        )
    if "demand" in columns and columns["demand"].months:
        for title in filter(_NO_DEMAND.search, titles):
            table.doubt(f"The months were read as demand in items, in spite of {title[:80]!r}.")


def warn_of_odd_values(
    columns: Mapping[str, Column],
    found: Mapping[str, Numbers],
    unit_cost: Floats | float | None,
    plan_units: Units,
) -> None:
    """A plain number may be a percentage. A header that is an input's exact name is trusted."""
    for name, numbers in found.items():
        column = columns[name]
        header = str(numbers.table.headers[column.at])
        if column.is_confirmed or header.startswith(name) or len(spelling_key(header)) < 3:
            continue
        if name in HOLDING_COSTS and unit_cost is not None:
            _check_holding_cost(name, column, numbers, unit_cost, plan_units)
        elif name == "defect_rate" and column.form == name:
            _check_defect_rate(column, numbers)
        elif name == "lot_size" and not (column.is_stated or numbers.blank.all()):
            _ask_about_the_lot_size(column, numbers.table)


def _ask_about_the_lot_size(column: Column, table: Table) -> None:
    """Systems keep the lot in use, or one for costing, under that header."""
    header, mapping = table.headers[column.at], table.options.mapping
    fixed = f"lot_size ({column.unit or 'items'})"
    table.doubt(
        f"{table.header(column.at)} was read as a fixed lot size, so no other is recommended. If "
        f"it is the lot in use, give {mapping(header, 'current_lot_size')}; if it must stay, "
        f"{mapping(header, fixed)}."
    )


def _check_holding_cost(
    name: str, column: Column, numbers: Numbers, unit_cost: Floats | float, plan_units: Units
) -> None:
    table = numbers.table
    is_money = numbers.currencies or units.currencies(column.unit) or units.is_per_item(column.unit)
    low, high = _POSSIBLE_CARRYING_RATES if is_money else _LIKELY_CARRYING_RATES
    if plan_units.time_unit in ("day", "hour"):  # which may count only working time
        return
    with np.errstate(all="ignore"):
        rates = numbers.values * (DAYS_IN["year"] / plan_units.days) / unit_cost
    rows = np.flatnonzero((rates > 0) & np.isfinite(rates) & ~numbers.is_percent)
    odd = rows[(rates[rows] < low) | (rates[rows] > high)]
    is_one_figure = len(rows) > 1 and np.ptp(numbers.values[rows]) == 0 and not is_money
    if not odd.size or (2 * len(odd) <= len(rows) and not is_one_figure):
        return
    row, header = int(odd[0]), table.headers[column.at]
    value = numbers.values[row]
    sentence = (
        f"{table.shown(row, column.at).strip(chr(39))} under {table.header(column.at)} was read as "
        f"{reading(name, value, plan_units)}, which is {format_number(100 * rates[row], 2)} % of "
        "the unit cost a year."
    )
    if not (is_money or column.unit) and value < 100:
        share, unit = (value, "share") if value < 1 else (value / 100, "%")
        as_share = table.options.mapping(header, f"{column.form} ({unit})")
        sentence += f" If {format_percent(share)} of the unit cost is meant, give {as_share}."
    as_read = (
        column.unit
        if units.time_units(column.unit)
        else f"{column.unit} per {plan_units.time_unit}"
    )
    confirmed = table.options.mapping(header, f"{column.form} ({as_read.strip()})")
    table.doubt(f"{sentence} If both costs are right, confirm it with {confirmed}.")


def _check_defect_rate(column: Column, numbers: Numbers) -> None:
    table = numbers.table
    has_unit = units.parts_in_a_whole(column.unit) or units.unit_multipliers(column.unit)[1] > 1
    if (
        has_unit
        or table.options.percent
        or re.search("share|fraction", str(table.headers[column.at]), re.I)
    ):
        return
    high = np.flatnonzero((numbers.values >= HIGHEST_LIKELY_DEFECT_RATE) & ~numbers.is_percent)
    if high.size:
        value = numbers.values[high[0]]
        as_share = table.options.mapping(table.headers[column.at], "defect_rate (share)")
        table.doubt(
            f"{value:g} under {table.header(column.at)} was read as {format_percent(value)} defective. If "
            f"it means {value:g} %, give {table.options.spelt('percent')}; if not, {as_share}."
        )
