"""Warns where a used column may have been misread: for its header, a title, or its odd values.

Most warnings show what one cell was read as, and offer the mapping that confirms that reading.
"""

import re
from collections.abc import Collection, Mapping

import numpy as np

from sensitivity.formatting import format_first_few, format_number, format_percent
from sensitivity.io.products.conversion import PER_TIME_INPUTS, Column
from sensitivity.io.products.vocabulary import (
    SETUP_TIME,
    TIME_PER_PIECE,
    parameter_of,
    unread_in_unit,
)
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import clip_header, not_understood, split_compounds, unit_of
from sensitivity.io.tables.numbers import NumberColumn
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.implied import HOLDING_COSTS
from sensitivity.model.epq.parameters import HIGHEST_LIKELY_DEFECT_RATE
from sensitivity.model.epq.plans.limits import DURATION_LIMITS
from sensitivity.model.units import DAYS_IN, Units
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

# Holding costs outside these shares of the unit cost a year draw a warning. The wider range is for
# a column that is marked as money, and so is less likely to hold percentages.
_LIKELY_CARRYING_RATES = (0.02, 1.5)
_POSSIBLE_CARRYING_RATES = (0.005, 5)
_LONGEST_QUOTED_TITLE = 80

_NOT_DEMAND = re.compile(  # a title such as "Revenue by month"
    r"value|revenue|turnover|umsatz|stock|inventory|on hand|[$€£]", re.I
)
_CHINESE_MULTIPLE = re.compile("[万萬千]")  # ten thousand, in two scripts, and a thousand
_YEAR_NUMBER = re.compile(r"\b20\d\d\b")  # "2027"
_LEADING_SLASH = re.compile(r"^\s*/")  # "/month"
_SAYS_SHARE = re.compile("share|fraction", re.I)


def format_reading(name: str, value: float, plan_units: Units) -> str:
    """A value as it enters the plan, such as "12,000 items per year"."""
    if name in DURATION_LIMITS:
        return f"{format_number(value * plan_units.days, 3)} calendar days"
    parameter = parameter_of(name)
    if parameter is None:  # a setup time
        return f"{format_number(value)} {plan_units.time_unit}s"
    if parameter.valid.high <= 1:
        return f"{format_number(100 * value)} %"
    return f"{format_number(value, 6)} {parameter.unit(plan_units)}".strip()


# Headers and titles


def warn_of_unclear_header(
    name: str, column: Column, numbers: NumberColumn, plan_units: Units
) -> None:
    """Warn of unread words in a header or its cells, of a hidden time, or of a dropped multiple."""
    nonzero_rows = np.flatnonzero(numbers.values > 0)
    if not nonzero_rows.size:
        return
    row = int(nonzero_rows[0])
    table = numbers.table
    header = table.headers[column.position]

    # The unit of a duration is either read whole or refused.
    is_duration = column.form in (SETUP_TIME, TIME_PER_PIECE)
    in_unit = [] if is_duration else unread_in_unit(name, column.unit)
    unread = [*column.unread_words, *in_unit, *_unexpected_currencies(name, column, numbers)]
    is_amount = not (numbers.is_percent[row] or is_duration)
    lacks_time = name in PER_TIME_INPUTS and is_amount and not units.time_units(column.unit)
    if unread:
        finding = not_understood(unread, header)
    elif lacks_time and _may_hide_a_time(name, header, plan_units):
        finding = "the header states no time that is understood"
    else:
        _warn_of_a_dropped_multiple(name, column, numbers, row, plan_units)
        return

    unit = _without_words(column.unit, in_unit)
    if lacks_time:
        unit += f" per {plan_units.time_unit}"
    unit = " ".join(unit.split()) or _default_unit(name, plan_units)
    confirmation = column.mapping(table, f"{column.form} ({unit})")
    cell = "The sum of the months" if column.month_positions else _unquoted_cell(numbers, row)
    table.warn(
        f"{cell} under {table.quote_header(column.position)} was read as "
        f"{format_reading(name, numbers.values[row], plan_units)}, and {finding}. If that reading "
        f"is right, confirm it with {confirmation}. If not, convert the values or state their unit "
        "in the header."
    )


def _unexpected_currencies(name: str, column: Column, numbers: NumberColumn) -> list[str]:
    """The currency signs in the cells of an input that is not money."""
    parameter = parameter_of(name)
    if parameter is None or "{money}" in parameter.unit_template or column.is_confirmed:
        return []
    return sorted(numbers.currencies)


def _may_hide_a_time(name: str, header: object, plan_units: Units) -> bool:
    """An unknown word may name a time, and "2027" names a year."""
    text = split_compounds(header)
    names_a_year = plan_units.time_unit != "year" and _YEAR_NUMBER.search(text)
    return bool(names_a_year or unread_in_unit(name, text))


def _without_words(unit: str, words: list[str]) -> str:
    """A unit without these words, and without the "per" before any of them."""
    for word in words:
        unit = re.sub(rf"(?i)(/ ?|\bper )?(?<!\w){re.escape(word)}(?!\w)", " ", unit)
    return _LEADING_SLASH.sub("per ", unit)


def _default_unit(name: str, plan_units: Units) -> str:
    """The unit in which a column without one is read, as a mapping would state it."""
    parameter = parameter_of(name)
    if parameter is None:  # a setup time
        return f"{plan_units.time_unit}s"
    if parameter.valid.high <= 1:
        return "share"
    return parameter.unit(plan_units) or "number"


def _unquoted_cell(numbers: NumberColumn, row: int) -> str:
    return numbers.table.quote_cell(row, numbers.column).strip("'")


def _warn_of_a_dropped_multiple(
    name: str, column: Column, numbers: NumberColumn, row: int, plan_units: Units
) -> None:
    """A mapping's unit replaces the header's, and it is easy to leave the thousands out."""
    if not column.is_confirmed or units.has_multipliers(column.unit):
        return
    table = numbers.table
    header = clip_header(table.headers[column.position])
    header_unit = unit_of(header)
    states_a_multiple = units.has_multipliers(header_unit) and not units.is_uncertain(header_unit)
    if states_a_multiple or _CHINESE_MULTIPLE.search(header):
        table.warn(
            f"{table.quote_cell(row, column.position)} under "
            f"{table.quote_header(column.position)} was read as "
            f"{format_reading(name, numbers.values[row], plan_units)}, since the mapping states "
            'no multiple. If the header does, state it too, as in "demand (1000 items per year)". '
            "If not, rename the column."
        )


def warn_of_titles(
    table: Table, columns: Mapping[str, Column], without_time: Collection[str]
) -> None:
    """Warn if a title or a sheet's name states a unit or a period, since neither is applied.

    Args:
        without_time: The inputs whose columns state no time.
    """
    titles = list(dict.fromkeys(table.titles))
    if "demand" in without_time:
        relevant = list(filter(periods.states_a_period_or_scale, titles))
    else:
        relevant = list(filter(units.scales_numbers, titles))
    if relevant:
        verb = "stands" if len(relevant) == 1 else "stand"
        table.warn(
            f"{format_first_few(map(_quote_title, relevant), len(relevant), 4)} {verb} apart from "
            "the header, so no unit or period is taken from there. Put each column's unit in its "
            "header, or in a row next to it."
        )
    if "demand" in columns and columns["demand"].month_positions:
        for title in filter(_NOT_DEMAND.search, titles):
            table.warn(
                f"The months were read as demand in items, in spite of {_quote_title(title)}."
            )


def _quote_title(title: str) -> str:
    return repr(title[:_LONGEST_QUOTED_TITLE])


# Odd values


def warn_of_odd_values(
    columns: Mapping[str, Column],
    inputs: Mapping[str, NumberColumn],
    unit_cost: Floats | float | None,
    plan_units: Units,
) -> None:
    """Warn of plain numbers that may be percentages, and of a lot size that may not be fixed.

    A header that is an input's exact name or its symbol is trusted.
    """
    for name, numbers in inputs.items():
        column = columns[name]
        header = str(numbers.table.headers[column.position])
        is_symbol = len(spelling_key(header)) < 3
        if column.is_confirmed or header.startswith(name) or is_symbol:
            continue
        if name in HOLDING_COSTS and unit_cost is not None:
            _warn_of_odd_holding_cost(name, column, numbers, unit_cost, plan_units)
        elif name == "defect_rate" and column.form == name:
            _warn_of_high_defect_rate(column, numbers)
        elif name == "lot_size" and not (column.is_stated or numbers.is_blank.all()):
            _warn_of_fixed_lot_size(column, numbers.table)


def _warn_of_odd_holding_cost(
    name: str, column: Column, numbers: NumberColumn, unit_cost: Floats | float, plan_units: Units
) -> None:
    if plan_units.time_unit in ("day", "hour"):  # these may count only working time
        return
    with np.errstate(all="ignore"):
        carrying_rates = numbers.values * (DAYS_IN["year"] / plan_units.days) / unit_cost
    is_money = bool(
        numbers.currencies or units.currencies(column.unit) or units.is_per_item(column.unit)
    )
    row = _first_odd_row(numbers, carrying_rates, is_money)
    if row is None:
        return

    table = numbers.table
    value = numbers.values[row]
    warning = (
        f"{_unquoted_cell(numbers, row)} under {table.quote_header(column.position)} was read as "
        f"{format_reading(name, value, plan_units)}, which is "
        f"{format_number(100 * carrying_rates[row], 2)} % of the unit cost a year."
    )
    if not (is_money or column.unit) and value < 100:
        share = value if value < 1 else value / 100
        share_unit = "share" if value < 1 else "%"
        as_share = column.mapping(table, f"{column.form} ({share_unit})")
        warning += f" If {format_percent(share)} of the unit cost is meant, give {as_share}."
    unit = column.unit
    if not units.time_units(unit):
        unit += f" per {plan_units.time_unit}"
    confirmation = column.mapping(table, f"{column.form} ({unit.strip()})")
    table.warn(f"{warning} If both costs are right, confirm it with {confirmation}.")


def _first_odd_row(costs: NumberColumn, carrying_rates: Floats, is_money: bool) -> int | None:
    """The first row with an unlikely carrying rate, if the whole column is suspect.

    It is suspect if most rows are unlikely, or if it holds one plain figure for all products.
    """
    low, high = _POSSIBLE_CARRYING_RATES if is_money else _LIKELY_CARRYING_RATES
    rows = np.flatnonzero((carrying_rates > 0) & np.isfinite(carrying_rates) & ~costs.is_percent)
    odd_rows = rows[(carrying_rates[rows] < low) | (carrying_rates[rows] > high)]
    if not odd_rows.size:
        return None
    most_are_odd = 2 * len(odd_rows) > len(rows)
    is_one_plain_figure = len(rows) > 1 and np.ptp(costs.values[rows]) == 0 and not is_money
    return int(odd_rows[0]) if most_are_odd or is_one_plain_figure else None


def _warn_of_high_defect_rate(column: Column, numbers: NumberColumn) -> None:
    table = numbers.table
    says_share = _SAYS_SHARE.search(str(table.headers[column.position]))
    if says_share or units.states_a_share(column.unit) or table.options.percent:
        return
    high_rates = numbers.values[
        (numbers.values >= HIGHEST_LIKELY_DEFECT_RATE) & ~numbers.is_percent
    ]
    if high_rates.size:
        rate = high_rates[0]
        table.warn(
            f"{rate:g} under {table.quote_header(column.position)} was read as "
            f"{format_percent(rate)} defective. If it means {rate:g} %, give "
            f"{table.options.spell_option('percent')}; if not, "
            f"{column.mapping(table, 'defect_rate (share)')}."
        )


def _warn_of_fixed_lot_size(column: Column, table: Table) -> None:
    """Under "Lot size", systems often keep the lot in use, or one that serves for costing."""
    as_current = column.mapping(table, "current_lot_size")
    as_fixed = column.mapping(table, f"lot_size ({column.unit or 'items'})")
    table.warn(
        f"{table.quote_header(column.position)} was read as a fixed lot size, so no other is "
        f"recommended. If it is the lot in use, give {as_current}; if it must stay, {as_fixed}."
    )
