"""Warns of unused columns that look like an input which the table lacks, and says what to do."""

import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import tomli_w

from sensitivity.formatting import format_list
from sensitivity.io.products.conversion import PER_TIME_INPUTS, Column
from sensitivity.io.products.header_meanings import guess_trade_header, parse_setup_time_header
from sensitivity.io.products.lookalike_cues import (
    NAMES_MONEY,
    guess_inputs,
    guess_loss_share,
    plain_words,
    snake_case_name,
    suggests_demand,
)
from sensitivity.io.products.matching import ColumnMatcher
from sensitivity.io.products.monthly import MonthlySeries, find_monthly_series
from sensitivity.io.products.unit_checks import unit_complaint
from sensitivity.io.products.unused_columns import MOST_EXAMINED_COLUMNS
from sensitivity.io.products.vocabulary import (
    TIME_PER_PIECE,
    parameter_of,
    unread_in_unit,
    without_current,
)
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import ParsedHeader, clip_header, quote_words
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import SCRAP_SHARES
from sensitivity.model.epq.plans.limits import DURATION_LIMITS, LIMITS
from sensitivity.model.quantities import Parameter

_MOST_EXAMINED_ROWS = 20
_MOST_LISTED_HEADERS = 20
_MOST_HEADERS_IN_A_BLOCK = 60

# The start of a result's header, in a plan that is read again: "best lot size", "cost today".
_RESULT_OF_A_PLAN = re.compile(
    r"input |recommended |best |cost of (min|max|lot)|saving|cost today|"
    r"lot size without|max installments|items delivered|setup starts|broken limits"
)
_HOURLY_COST = re.compile(  # "Line cost ($/h)", "Machine rate"; no input is such a cost
    r"(?=.*(cost|[$€£])).*(hour|/ ?hr?\b)|(machine|labou?r|hourly) rate\b(?!.*pcs)", re.I
)
_LIMIT_OF_SOMETHING_ELSE = re.compile(  # "supplier moq", "max cycle time (s)"
    r"(supplier|vendor|raw|purchas|customer).*(moq|shelf|min)|max.*cycle time \((s|sec|min)"
)
_REMAINING_LIFE = re.compile(r"\b(remaining|residual|rem\.?) (shelf )?life")  # "rem. shelf life"
_PART_OF_A_COST = re.compile(r"(?i)^(?!.*total).*(material|labou?r|overhead)")  # "Labour cost"
_WHOLE_AMOUNT = re.compile("(?i)price|total")  # "Total cost", which is no part of anything
_NUMBER_WITH_UNIT = re.compile(r"\d[\d.,]* ?/?[^\W\d]{1,8}")  # a cell such as "9M" or "1500/hr"

# Plants count their losses in many ways, so these remedies define the share as well as name it.
_LOSS_REMEDIES = {
    "rework_failure_share": "If it is the share of the reworked items that fail, give {mapping}. "
    "A share that succeeds must first be taken from 100 %.",
    "scrap_share": "If it is the share of the defective items that is scrapped, give {mapping}. "
    "A share of the lot is a defect_rate instead, with a scrap_share of 1 if none of it is "
    "reworked.",
}


def lookalike_warnings(
    table: Table,
    unused: list[int],
    absent: Collection[str],
    supplied: Collection[str],
    measure: str = "item",
) -> Iterator[str]:
    """A warning for each unused column that looks like an absent input or limit.

    Args:
        absent: The inputs and limits that have no column.
        supplied: The inputs to which the study gives a value.
        measure: What the demand counts.
    """
    unused = unused[:MOST_EXAMINED_COLUMNS]
    for series in find_monthly_series(table, unused):
        unused = [position for position in unused if position not in series.positions]
        if "demand" in absent:
            yield _unused_months_warning(table, series, supplied)
    if "setup_cost" in absent:
        yield from _setup_time_warnings(table, unused, supplied)

    headers = {position: clip_header(table.headers[position]) for position in unused}
    measures = {measure}
    if "demand" in absent:  # then its measure shows only in a header that is not known yet
        measures.update(map(units.measure_in, filter(suggests_demand, headers.values())))
    measures -= {"", "item"}

    first_rows = replace(table, cells=table.cells[:_MOST_EXAMINED_ROWS])
    guesses_by_position = {}
    for position, header in headers.items():
        yield from _written_plan_warnings(header, absent, supplied)
        if _is_no_input(header, measures):
            continue
        if _REMAINING_LIFE.search(plain_words(header)):
            yield (
                f"The column {header!r} is not used. If customers need that much life left, take "
                "it off the shelf life, and then delete the column."
            )
            continue
        is_numeric = _holds_figures(first_rows, position)
        loss = guess_loss_share(header)
        if loss and loss in absent and is_numeric:
            remedy = _LOSS_REMEDIES[loss].format(
                mapping=table.options.spell_column_option(header, loss)
            )
            yield f"The column {header!r} is not used. {remedy}"
        elif guesses := guess_inputs(header, absent, is_numeric):
            guesses_by_position[position] = guesses
    yield from _did_you_mean_warnings(table, guesses_by_position, supplied, measure)


def scenario_block(missing: list[str]) -> str:
    """The inputs that no column holds, as a block of a study to fill in."""
    lines = ["[scenario]  # for inputs that are the same in all rows"]
    lines += [f"# {name} = " for name in missing]
    return "\n".join(lines)


def columns_block(table: Table, unused: list[int]) -> str:
    """The headers that are not known, as a block of a study to fill in."""
    unknown = [
        position
        for position in unused
        if not periods.names_other_period(clip_header(table.headers[position]))
    ]
    if not unknown:
        return ""
    headers = [str(table.headers[position]) for position in unknown[:_MOST_HEADERS_IN_A_BLOCK]]
    keys = dict.fromkeys(" ".join(header.split()) for header in headers)
    lines = "".join(tomli_w.dumps({key: ""}) for key in keys)
    as_study = "with --study" if table.options.as_flags else "as the base"
    first_headers = format_list(map(table.quote_header, unknown[:_MOST_LISTED_HEADERS]))
    return (
        f"These headers are not known: {first_headers}. To say what they hold, fill in this block, "
        f"save it as plant.toml, and give that file {as_study}. Write each input with its unit, as "
        'in "demand (items per month)" or "unit_cost (EUR per 100)", and leave the others empty.'
        f"\n\n[columns]\n{lines}"
    ).rstrip()


def _is_no_input(header: str, demand_measures: Collection[str]) -> bool:
    """Whether a header is known to hold something else, however much it looks like an input."""
    words = plain_words(header)
    if snake_case_name(header) in OUTPUTS or _RESULT_OF_A_PLAN.match(words):
        return True
    if _HOURLY_COST.match(header) or _LIMIT_OF_SOMETHING_ELSE.search(words):
        return True
    # Where the demand counts cases, the bottles per case are no limit.
    is_money = NAMES_MONEY.search(words) or units.currencies(header)
    return not is_money and any(units.is_per(measure, words) for measure in demand_measures)


def _holds_figures(table: Table, position: int) -> bool:
    """Whether a column has any number, even one that carries its unit."""
    if has_numbers(table, position):
        return True
    return any(_NUMBER_WITH_UNIT.fullmatch(str(cell)) for cell in table.cells[position])


# Warnings


def _unused_months_warning(table: Table, series: MonthlySeries, supplied: Collection[str]) -> str:
    reason = "are not known to hold demand" if series.is_a_year else "are not one year"
    return (
        f"The {len(series.positions)} monthly columns {series.span(table)} {reason}, so they are "
        f"not used{_source_clause(table, ['demand'], supplied)}. Add a column 'Annual demand'."
    )


def _setup_time_warnings(
    table: Table, unused: list[int], supplied: Collection[str]
) -> Iterator[str]:
    """A warning if the table has a setup time, from which the missing setup cost would follow."""
    times = [
        position for position, header in enumerate(table.headers) if parse_setup_time_header(header)
    ]
    hourly_costs = [
        position for position in unused if _HOURLY_COST.match(clip_header(table.headers[position]))
    ]
    if times and (hourly_costs or "setup_cost" not in supplied):
        hourly_cost = (
            table.quote_header(hourly_costs[0]) if hourly_costs else "the line's cost per hour"
        )
        yield (
            f"{table.quote_header(times[0])} is a time and not a cost"
            f"{_source_clause(table, ['setup_cost'], supplied)}. Add a column 'Setup cost' with "
            f"that time in hours, multiplied by {hourly_cost}."
        )


def _written_plan_warnings(
    header: str, absent: Collection[str], supplied: Collection[str]
) -> Iterator[str]:
    """A warning if a plan that is read again shows that it was made with a study's settings."""
    name = snake_case_name(header)
    if name == "max_installments":
        yield f"The column {header!r} is not used. Set it for all rows in a study."
    has_no_scrap = all(share in absent and share not in supplied for share in SCRAP_SHARES)
    if name == "items_delivered" and has_no_scrap:
        yield (
            f"The column {header!r} comes from a plan with scrap, but no scrap is given now. "
            "If a study supplied it, give that study again."
        )


def _did_you_mean_warnings(
    table: Table, guesses_by_position: dict[int, list[str]], supplied: Collection[str], measure: str
) -> Iterator[str]:
    # Several columns that look like one cost or demand may be its parts.
    possible_parts = {
        position: [name for name in guesses if name == "demand" or name.endswith("cost")]
        for position, guesses in guesses_by_position.items()
        if not _WHOLE_AMOUNT.search(str(table.headers[position]))
    }
    part_counts = Counter(name for names in possible_parts.values() for name in names)
    for position, guesses in guesses_by_position.items():
        remedies = []
        if any(part_counts[name] > 1 for name in possible_parts.get(position, [])):
            remedies.append("Other columns look like it too. If they are parts, take their total.")
        remedies += [_remedy(table, position, name, measure) for name in guesses]
        yield (
            f"The column {clip_header(table.headers[position])!r} is not used"
            f"{_source_clause(table, guesses, supplied)}. Did you mean "
            f"{format_list(guesses, 'or')}? {' '.join(dict.fromkeys(remedies))}"
        )


def _source_clause(table: Table, names: list[str], supplied: Collection[str]) -> str:
    """A clause such as ", and demand comes from the study". Empty if none of them is supplied."""
    from_study = [name for name in names if name in supplied]
    if not from_study:
        return ""
    source = "the study" if table.options.as_flags else "the base"
    verb = "comes" if len(from_study) == 1 else "come"
    return f", and {format_list(from_study)} {verb} from {source}"


# Remedies


def _remedy(table: Table, position: int, name: str, measure: str) -> str:
    """How to have a column read as an input. A mapping is offered only if it reads every word."""
    header = table.headers[position]
    if len(table) and _NUMBER_WITH_UNIT.fullmatch(str(table.cells[position].iloc[0])):
        cell = table.quote_cell(0, position)
        return f"In place of {cell}, give a plain number, and its unit in the header."
    if name.endswith("cost") and _PART_OF_A_COST.search(str(header)):
        return "It seems to be only a part of that cost. Map or add the column with the whole."
    trade = guess_trade_header(header)
    if trade and trade.name == TIME_PER_PIECE:
        return _cycle_time_remedy(table, header)

    column = ColumnMatcher({}).map_column(table, position, ParsedHeader(name, ""))
    unread = [*column.unread_words, *unread_in_unit(name, column.unit)]
    parameter = parameter_of(name)
    if parameter and (unread or _has_wrong_unit(column, measure)):
        obstacle = quote_words(unread, header) if unread else repr(column.unit)
        wanted = _describe_wanted_column(name, parameter, measure)
        return f"It cannot be read as it stands, because of {obstacle}. Add a column {wanted}."
    return _offer_mapping(table, column)


def _cycle_time_remedy(table: Table, header: object) -> str:
    if not ColumnMatcher({}).recognise(header):
        return (
            "Then add a column 'Cycle time (s/pc)' with the seconds of a machine cycle, divided by "
            "the pieces that it makes."
        )
    option = "--hours-per-year N" if table.options.as_flags else "hours_per_year=N"
    return f"To turn it into a rate, give the hours that the line works, with {option}."


def _has_wrong_unit(column: Column, measure: str) -> bool:
    name = column.form
    unit = column.unit
    if units.measure_in(units.without_container(unit)) not in ("", measure):
        return True
    if name in LIMITS and name not in DURATION_LIMITS and units.duration_in(unit):
        return True  # the length of a run is no number of items
    return bool(unit_complaint(without_current(name), unit))


def _describe_wanted_column(name: str, parameter: Parameter, measure: str) -> str:
    """The header under which an input would be read, with its unit."""
    if name in DURATION_LIMITS:
        return repr("Shelf life (days)")
    unit = parameter.unit_template.format(money="money", time="year")
    unit = unit.replace("items", units.measure_plural(measure)).replace("item", measure)
    if name in PER_TIME_INPUTS and "money" not in unit:  # such a header must state its time
        return repr(f"{parameter.label} ({unit})")
    return f"{parameter.label!r} in {unit}" if unit else repr(parameter.label)


def _offer_mapping(table: Table, column: Column) -> str:
    """The mapping for a column, with the condition under which it is right."""
    name = column.form
    needs_time = name in (*PER_TIME_INPUTS, *DURATION_LIMITS) and not name.endswith("holding_cost")
    if needs_time and not column.unit:
        meaning = f"{name} in days" if name in DURATION_LIMITS else f"{name} per year"
        return f"If it is {meaning}, give {column.mapping(table, meaning)}."
    mapping = column.mapping(table, name)
    if name.endswith("installments"):
        return f"If it counts the deliveries of one lot, and not those of a year, give {mapping}."
    if name == "unit_cost" and "price" in str(table.headers[column.position]).casefold():
        return f"If it is what an item costs to make, and not what it sells for, give {mapping}."
    return f"For {name}, give {mapping}."
