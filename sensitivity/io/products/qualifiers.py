"""The kinds of column that qualify others, as "Price unit" does "Unit cost".

No such column is applied to the numbers, so each that could matter draws a warning.
"""

import re
from collections.abc import Callable, Collection
from typing import NamedTuple

from sensitivity.io.products.conversion import ITEM_INPUTS, PER_TIME_INPUTS, Column
from sensitivity.io.products.vocabulary import CARRYING_RATE, TIME_PER_PIECE
from sensitivity.io.tables import units
from sensitivity.io.tables.headers import clip_header, is_fully_read
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import LIMITS

_ITEM_LIMITS = [name for name, limit in LIMITS.items() if limit.unit_template == "items"]
_COUNTED_IN_ITEMS = [*ITEM_INPUTS, *_ITEM_LIMITS]
_COSTS_PER_ITEM = [name for name in ITEM_INPUTS if "{money}" in PARAMETERS[name].unit_template]

_ANY_HEADER = ".*"
_PIECES_PER_CYCLE = r"(parts|pcs|pieces) ?(per |/)?(cycle|shot|stroke|sheet)"  # "parts/stroke"
# Punctuation, and a unit such as "(kg)". A bracket such as "(parts/stroke)" keeps its words.
_UNIT_OR_PUNCTUATION = re.compile(rf"\((?!{_PIECES_PER_CYCLE}).*?\)|[_.:()]")
_WORD_IN_A_FIELD_NAME = re.compile(  # the three words of "unitcostquantity"
    r"(unit|cost|price|quantity|qty|uom|currency|factor|multiplier|period|basis|measure)"
)
_YEAR_LABEL = re.compile(r"(FY ?)?20\d\d")  # "2027", "FY 2027"
# The ".00" of "100.00", and the "," of "1,000".
_ZERO_DECIMALS_OR_SEPARATOR = re.compile(r"[.,](00?|0{4,})$|[., ](?=000)")
_LETTER = re.compile(r"[^\W\d]")

STATE_ONE_UNIT = "units are read only from headers. Bring all rows to one unit, and state it there"
_DIVIDE_BY_IT = "each was read as that of one item. Divide by that column, and then delete it"


class Qualifier(NamedTuple):
    """A kind of column that qualifies others.

    Attributes:
        header: A pattern of its whole header, as `header_spellings` gives that.
        inputs: The inputs and limits that it could qualify.
        cells_matter: Whether its distinct cells would change a number.
        applies_to: Whether it could qualify this column of one of those inputs.
        remedy: The end of the warning, which follows the word "but".
    """

    header: str
    inputs: Collection[str]
    cells_matter: Callable[[set[str]], bool]
    applies_to: Callable[[Column], bool] = lambda column: True
    remedy: str = STATE_ONE_UNIT


def header_spellings(header: object) -> set[str]:
    """A header in lower case and without its unit, also with any word breaks that were dropped."""
    plain = _UNIT_OR_PUNCTUATION.sub(" ", clip_header(header).casefold())
    with_breaks = _WORD_IN_A_FIELD_NAME.sub(r" \1 ", plain)
    return {" ".join(plain.split()), " ".join(with_breaks.split())}


# Tests of a qualifier's cells


def not_all_single_items(cells: set[str]) -> bool:
    return not all(map(units.is_single_item, cells))


def _not_all_years(cells: set[str]) -> bool:
    return not all(
        units.time_units(cell) == ["year"] or _YEAR_LABEL.fullmatch(cell) for cell in cells
    )


def _not_all_ones(cells: set[str]) -> bool:
    return bool(cells - {"1", "100%", "100 %"})


def _are_price_quantities(cells: set[str]) -> bool:
    """Whether all are powers of ten, as a price is quoted for, and one is 100 or more."""
    numbers = {_ZERO_DECIMALS_OR_SEPARATOR.sub("", cell) for cell in cells}
    return numbers <= {"1", "10", "100", "1000", "10000"} and not numbers <= {"1", "10"}


def _are_scaled_units(cells: set[str]) -> bool:
    """Whether all are units, and one has a multiple, as "1000 pcs" does."""
    has_multiple = any(units.has_multipliers(cell) and not cell.isdigit() for cell in cells)
    return has_multiple and all(
        _LETTER.search(cell) and is_fully_read(cell, is_money=True) for cell in cells
    )


def _name_a_measure_or_scale(cells: set[str]) -> bool:
    measures = set(map(units.measure_in, cells)) - {"", "item"}
    return bool(measures) or any(map(units.scales_numbers, cells))


def _are_times_other_than_years(cells: set[str]) -> bool:
    are_times = all(units.time_units(cell) and is_fully_read(cell) for cell in cells)
    return are_times and _not_all_years(cells)


# Tests of the column that it would qualify


def _file_states_no_time(column: Column) -> bool:
    """A mapping does not count, since it cannot answer for a time that differs by row."""
    return column.is_stated or not units.time_units(column.unit)


def _is_per_item(column: Column) -> bool:
    """A cost or a time per piece is per item, but a rate or a percentage is not."""
    is_share = column.form == CARRYING_RATE or units.parts_in_a_whole(column.unit)
    return column.form != "production_rate" and not is_share


def _may_count_machine_cycles(column: Column) -> bool:
    return column.form == TIME_PER_PIECE or units.measure_in(column.unit) != "item"


# A column is of the first kind that fits it.
QUALIFIERS = (
    # "Price unit" or "PE", with 100
    Qualifier(
        header=r"pe|peinh|(\w+ )?(price|pricing|cost|preis) ?(unit|per|basis|base|qty|quantity|uom|"
        r"einheit|factor|divisor)|costing lot size",
        inputs=_COSTS_PER_ITEM,
        cells_matter=not_all_single_items,
        applies_to=_is_per_item,
        remedy=_DIVIDE_BY_IT,
    ),
    # "Process quantity", with 150
    Qualifier(
        header=r"(process|operation|run|routing) (base )?(qty|quantity)",
        inputs=["production_rate"],
        cells_matter=not_all_single_items,
        applies_to=_is_per_item,
        remedy=_DIVIDE_BY_IT,
    ),
    # "Per" or "Base quantity", with 100
    Qualifier(
        header=r"per|(per|base) (qty|quantity|units?)",
        inputs=["production_rate", *_COSTS_PER_ITEM],
        cells_matter=not_all_single_items,
        applies_to=_is_per_item,
        remedy="each was read as that of one item. Divide whichever it applies to, and then "
        "delete it",
    ),
    # Any header that mentions a price, such as "Prix pour", with 1 and 1000
    Qualifier(
        header=r".*(cost|pric|preis|prix|prec|prezz|\bper\b|bas[ei]).*",
        inputs=["unit_cost"],
        cells_matter=_are_price_quantities,
        remedy=_DIVIDE_BY_IT,
    ),
    # "Base UoM", with "CS"
    Qualifier(
        header=r"(\w+ )?(uom|u/m|um|unit of measure|base unit|stock\w* unit|sales unit)|"
        r"b?me|meins|\w*einheit",
        inputs=_COUNTED_IN_ITEMS,
        cells_matter=not_all_single_items,
    ),
    # "Unit", with "kg"
    Qualifier(
        header=r"(\w+ )?units?( symbol| code| id)?|measure|in",
        inputs=_COUNTED_IN_ITEMS,
        cells_matter=_name_a_measure_or_scale,
    ),
    # "Conversion factor", with 12
    Qualifier(
        header=r"(\w+ )?(multiplier|factor|scale)",
        inputs=_COUNTED_IN_ITEMS,
        cells_matter=_not_all_ones,
    ),
    # "Currency", with "EUR" and "CZK"
    Qualifier(
        header=r"(\w+ )?(currency|curr|ccy|crcy|währung)( \w+)?",
        inputs=PARAMETERS,
        cells_matter=lambda cells: len(cells) > 1,
    ),
    # "Period" or "Months of history", with 6
    Qualifier(
        header=r"(\w+ )?(period|bucket|horizon|time ?unit|zeitraum)|per|"
        r"((no|number) of |# ?)?(months?|weeks?|quarters?|days|monate?)"
        r"( (of )?(history|data|covered|sold|usage))?",
        inputs=["demand"],
        cells_matter=_not_all_years,
        applies_to=_file_states_no_time,
        remedy="it was not applied. If each demand is that of such a period, add a column "
        "'Annual demand'",
    ),
    # Any header, with "per week"
    Qualifier(
        header=_ANY_HEADER,
        inputs=[*PER_TIME_INPUTS, "installments", "current_installments"],
        cells_matter=_are_times_other_than_years,
        applies_to=_file_states_no_time,
    ),
    # Any header, with "1000 pcs"
    Qualifier(header=_ANY_HEADER, inputs=_COUNTED_IN_ITEMS, cells_matter=_are_scaled_units),
    # "Cavities" or "Parts per stroke", with 4
    Qualifier(
        header=rf".*(\bcavs?\b|cavit|kavit|impressions|lanes|nester|{_PIECES_PER_CYCLE}).*|"
        r"(\w+ )?up",
        inputs=["production_rate"],
        cells_matter=_not_all_ones,
        applies_to=_may_count_machine_cycles,
        remedy="the rate was read as finished items. If it counts machine cycles, replace it by a "
        "column 'Production rate (pcs/h)'",
    ),
    # "OEE", with 80 %
    Qualifier(
        header=r"(\w+ )?(oee|efficiency|utili[sz]ation|uptime|availability|machines)( ?%)?",
        inputs=["production_rate"],
        cells_matter=_not_all_ones,
        remedy="it was not applied. If it changes the rate, work it in and delete the column",
    ),
)
