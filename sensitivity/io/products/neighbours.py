"""Unused columns, and repeated names, that could change what the used columns mean."""

import re
from collections.abc import Callable, Collection, Iterator, Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd

from sensitivity.formatting import counted, first_few, format_number, listed
from sensitivity.io.products.conversion import PER_TIME, Column
from sensitivity.io.products.monthly import monthly_series
from sensitivity.io.products.recognition import PRODUCT, PRODUCT_HEADERS
from sensitivity.io.products.vocabulary import CARRYING_RATE, CYCLE_TIME, UNIT_OF_A_COLUMN
from sensitivity.io.tables import units
from sensitivity.io.tables.numbers import peek_numbers
from sensitivity.io.tables.table import Table, cell_text
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

_JUDGED_COLUMNS, _JUDGED_CELLS = 500, 50
_OF_ITEMS = [name for name, each in PARAMETERS.items() if "item" in each.unit_template]
_OF_ITEMS += [name for name, each in LIMITS.items() if each.unit_template == "items"]
_MONEY = [name for name, each in PARAMETERS.items() if "{money}" in each.unit_template]
_PRICES = [name for name in _OF_ITEMS if name in _MONEY]
_PER_CYCLE = r"(parts|pcs|pieces) ?(per |/)?(cycle|shot|stroke|sheet)"
_JOINED_WORDS = re.compile(
    r"(unit|cost|price|quantity|qty|uom|currency|factor|multiplier|period|basis|measure)"
)
_ONE_PRICE = "each was read as that of one item. Divide by that column, and then delete it"
_ONE_UNIT = "units are read only from headers. Bring all rows to one unit, and state it there"


class _Qualifier(NamedTuple):
    """A kind of column that qualifies others."""

    header: str  # a pattern of the whole header, in lower case and without brackets
    inputs: Collection[str]  # those that it could qualify
    matters: Callable[[set[str]], bool]  # given its different cells
    applies: Callable[[Column], bool] = lambda column: True  # given one of their columns
    remedy: str = _ONE_UNIT


def _not_single_items(cells: set[str]) -> bool:
    return not all(map(units.is_single_item, cells))


def _not_a_year(cells: set[str]) -> bool:
    return not all(
        units.time_units(each) == ["year"] or re.fullmatch(r"(FY ?)?20\d\d", each) for each in cells
    )


def _not_one(cells: set[str]) -> bool:
    return bool(cells - {"1", "100%", "100 %"})


def _are_powers_of_ten(cells: set[str]) -> bool:
    """As the quantities that prices are quoted for are, with at least one of 100 or more."""
    wholes = {re.sub(r"[.,](00?|0{4,})$|[., ](?=000)", "", each) for each in cells}
    return wholes <= {"1", "10", "100", "1000", "10000"} and not wholes <= {"1", "10"}


def _states_no_time(column: Column) -> bool:
    """In the file, that is. A mapping cannot answer for a time that differs by row."""
    return column.is_stated or not units.time_units(column.unit)


def _is_per_item(column: Column) -> bool:
    """A time per piece is, but a rate or a percentage is not."""
    is_a_share = column.form == CARRYING_RATE or units.parts_in_a_whole(column.unit)
    return column.form != "production_rate" and not is_a_share


def _may_count_cycles(column: Column) -> bool:
    return column.form == CYCLE_TIME or units.counted_in(column.unit) != "item"


def _are_units(cells: set[str]) -> bool:
    """Whether the cells are units that scale a number, whatever their header."""
    scales = any(units.unit_multipliers(each) != (1, 1) and not each.isdigit() for each in cells)
    return scales and all(
        re.search(r"[^\W\d]", each) and not units.words_left(each, is_money=True) for each in cells
    )


def _are_measures(cells: set[str]) -> bool:
    measures = {units.counted_in(each) for each in cells} - {"", "item"}
    return bool(measures) or any(map(units.scales_numbers, cells))


def _are_times(cells: set[str]) -> bool:
    is_time = (units.time_units(each) and not units.words_left(each) for each in cells)
    return all(is_time) and _not_a_year(cells)


_QUALIFIERS = (
    _Qualifier(
        r"pe|peinh|(\w+ )?(price|pricing|cost|preis) ?(unit|per|basis|base|qty|quantity|uom|"
        r"einheit|factor|divisor)|costing lot size",
        _PRICES,
        _not_single_items,
        _is_per_item,
        _ONE_PRICE,
    ),
    _Qualifier(
        r"(process|operation|run|routing) (base )?(qty|quantity)",
        ["production_rate"],
        _not_single_items,
        _is_per_item,
        _ONE_PRICE,
    ),
    _Qualifier(
        r"per|(per|base) (qty|quantity|units?)",
        ["production_rate", *_PRICES],
        _not_single_items,
        _is_per_item,
        "each was read as that of one item. Divide whichever it applies to, and then delete it",
    ),
    _Qualifier(  # whatever else its header says
        r".*(cost|pric|preis|prix|prec|prezz|\bper\b|bas[ei]).*",
        ["unit_cost"],
        _are_powers_of_ten,
        remedy=_ONE_PRICE,
    ),
    _Qualifier(
        r"(\w+ )?(uom|u/m|um|unit of measure|base unit|stock\w* unit|sales unit)|"
        r"b?me|meins|\w*einheit",
        _OF_ITEMS,
        _not_single_items,
    ),
    _Qualifier(
        r"(\w+ )?units?( symbol| code| id)?|measure|in",
        _OF_ITEMS,
        _are_measures,
    ),
    _Qualifier(r"(\w+ )?(multiplier|factor|scale)", _OF_ITEMS, _not_one),
    _Qualifier(
        r"(\w+ )?(currency|curr|ccy|crcy|währung)( \w+)?", PARAMETERS, lambda cells: len(cells) > 1
    ),
    _Qualifier(
        r"(\w+ )?(period|bucket|horizon|time ?unit|zeitraum)|per|"
        r"((no|number) of |# ?)?(months?|weeks?|quarters?|days|monate?)"
        r"( (of )?(history|data|covered|sold|usage))?",
        ["demand"],
        _not_a_year,
        _states_no_time,
        "it was not applied. If each demand is that of such a period, add a column 'Annual demand'",
    ),
    _Qualifier(
        r".*", [*PER_TIME, "installments", "current_installments"], _are_times, _states_no_time
    ),
    _Qualifier(r".*", _OF_ITEMS, _are_units),
    _Qualifier(
        rf".*(\bcavs?\b|cavit|kavit|impressions|lanes|nester|{_PER_CYCLE}).*|(\w+ )?up",
        ["production_rate"],
        _not_one,
        _may_count_cycles,
        "the rate was read as finished items. If it counts machine cycles, replace it by a column "
        "'Production rate (pcs/h)'",
    ),
    _Qualifier(
        r"(\w+ )?(oee|efficiency|utili[sz]ation|uptime|availability|machines)( ?%)?",
        ["production_rate"],
        _not_one,
        remedy="it was not applied. If it changes the rate, work it in and delete the column",
    ),
)


def qualifying_columns(
    table: Table, unused: list[int], columns: Mapping[str, Column]
) -> Iterator[str]:
    """A sentence for each unused column that may give the rows a unit or a factor of their own."""
    numeric = (each for each in columns.values() if each.form != PRODUCT)
    owners = {unit_column(table, each): each.at for each in numeric}
    for at in unused[:_JUDGED_COLUMNS]:
        spellings = _spellings(str(table.headers[at])[:200])
        filled = table.cells[at][~table.blanks(at)].astype(object)
        if not len(filled) or not np.isscalar(filled.iloc[0]):
            continue
        cells = set(map(cell_text, filled.drop_duplicates().head(_JUDGED_CELLS)))
        if at in owners and _not_single_items(cells):
            yield _sentence(table, at, cells, [table.header(owners[at])], _ONE_UNIT)
            continue
        for kind in _QUALIFIERS:
            used = [
                table.header(column.at)
                for name, column in columns.items()
                if name in kind.inputs and kind.applies(column)
            ]
            is_of_kind = any(re.fullmatch(kind.header, each) for each in spellings)
            if used and is_of_kind and kind.matters(cells):
                yield _sentence(table, at, cells, used, kind.remedy)
                break


def _spellings(header: str) -> set[str]:
    """In lower case, without a unit, and with the word breaks that a system may have dropped."""
    plain = re.sub(rf"\((?!{_PER_CYCLE}).*?\)|[_.:()]", " ", header.casefold())
    return {" ".join(each.split()) for each in (plain, _JOINED_WORDS.sub(r" \1 ", plain))}


def _sentence(table: Table, at: int, cells: set[str], used: list[str], remedy: str) -> str:
    return (
        f"The column {table.header(at)} holds {first_few(map(repr, sorted(cells)), len(cells), 3)}, "
        f"which could change the meaning of {first_few(used, len(used), 4)}, but {remedy}. If it "
        f"changes nothing, give {table.options.mapping(table.headers[at], 'ignore')}."
    )


def unit_column(table: Table, column: Column) -> int | None:
    """The column that gives each row of another its unit, as "MOQ UoM" does for "MOQ"."""
    own = spelling_key(str(table.headers[column.at]))
    for at, header in enumerate(str(each)[:200] for each in table.headers):
        found = UNIT_OF_A_COLUMN.fullmatch(header)
        is_its_own = found and spelling_key(found[1]) and own.startswith(spelling_key(found[1]))
        is_its_period = column.form == "max_cycle_time" and re.match(r"(?i)period ind", header)
        if at != column.at and (is_its_own or is_its_period):
            return at
    return None


def disagreeing_months(
    table: Table, unused: list[int], demand: Column, values: Floats
) -> Iterator[str]:
    """A sentence if a year of unused monthly columns does not add up to the yearly demand."""
    for series in monthly_series(table, unused):
        if series.is_a_year and not series.rest:
            sums = np.nansum([peek_numbers(table, at) for at in series.places], axis=0)
            differs = (abs(sums - values) > 0.02 * values + 6).all(axis=0)
            if differs.any():
                row = int(differs.argmax())
                yield (
                    f"{table.header(demand.at)} was read as {format_number(values[row])} a year in "
                    f"{table.place(row)}, but {series.span(table)} add up to "
                    f"{format_number(sums[:, row].max())} there. The months are not used."
                )


def repeated_products(table: Table, names: list[str], unused: list[int]) -> Iterator[str]:
    """A sentence if a name stands in several rows, with the columns that tell those apart."""
    keys = pd.Series([" ".join(name.casefold().split()) for name in names], dtype=object)
    is_repeated = (keys.duplicated(keep=False) & (keys != "")).to_numpy()
    if not is_repeated.any():
        return
    first = int(is_repeated.argmax())
    rows = np.flatnonzero(keys == keys[first]).tolist()
    differing = [
        table.header(at)
        for at in unused[:_JUDGED_COLUMNS]
        if len(set(map(cell_text, table.cells[at].iloc[rows]))) > 1
    ]
    sentence = (
        f"The product {names[first]!r} stands in {first_few(map(table.place, rows), len(rows), 4)}"
    )
    if differing:
        sentence += f", which differ in {listed(differing[:3])}"
    if others := keys[is_repeated].nunique() - 1:
        sentence += (
            f"; {counted(others, 'other name')} {'repeats' if others == 1 else 'repeat'} too"
        )
    for at in unused[:_JUDGED_COLUMNS]:
        is_a_code = spelling_key(str(table.headers[at])) in PRODUCT_HEADERS
        if is_a_code and table.cells[at].is_unique:
            as_product = table.options.mapping(table.headers[at], PRODUCT)
            sentence += f". If {table.header(at)} names the products, give {as_product}"
            break
    yield (
        f"{sentence}. Each row was planned as a product of its own, with its own setups and only "
        "that row's demand. If they are one product, add its demand up in one row."
    )
