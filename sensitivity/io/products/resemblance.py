"""Unused columns that look like an input which the table lacks."""

import difflib
import re
from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import replace

import tomli_w

from sensitivity.formatting import listed
from sensitivity.io.products.conversion import PER_TIME, misfit
from sensitivity.io.products.headers import Headers
from sensitivity.io.products.monthly import monthly_series
from sensitivity.io.products.recognition import input_named_within, setup_time, trade_heading
from sensitivity.io.products.unread import about, unread_in_unit
from sensitivity.io.products.vocabulary import (
    CURRENT,
    CYCLE_TIME,
    FORMS,
    LIMIT_HEADERS,
    TRADE_HEADERS,
    abbreviated,
)
from sensitivity.io.tables import periods, units
from sensitivity.io.tables.headers import ParsedHeader, quoted, unit_of
from sensitivity.io.tables.numbers import has_numbers
from sensitivity.io.tables.table import Table
from sensitivity.model.epq.outputs import OUTPUTS
from sensitivity.model.epq.parameters import FRACTIONS
from sensitivity.model.epq.plans.limits import LIMITS

_MONEY, _NO_COST = r"cost|price|value|[$€£]", r"time|hour|minute|days|date|qty|quantity"
_FREIGHT = r"shipping|freight|transport|(delivery|logistics) cost"
# Words that are too loose to be taken for an input unasked, and words that rule it out.
_CUES = {
    "demand": (r"demand|usage|sales|volume|forecast|consum|requirement|annual q", _MONEY),
    "production_rate": (
        r"capacity|throughput|output|speed|production|(run|line) rate|(pcs|parts|units) ?(/|per )h",
        f"{_MONEY}|rework|time|rpm|truck|lorry|trailer|vehicle|tank|kettle|mixer|oven",
    ),
    "rework_rate": (r"(rework|repair).*(capacity|speed|rate|output)", _MONEY),
    "setup_cost": (r"set.?up|change.?over|order(ing)? cost|per order|fixed cost|tooling", _NO_COST),
    "unit_cost": (
        r"^costs?\b|price|cogs|"
        r"(material|product\w*|manufactur\w*|variable|total|average|avg|labou?r) cost",
        r"sales|selling|list|order|scrap",
    ),
    "rework_cost": (r"(rework|repair).*(cost|[$€£])", r"hold"),
    "holding_cost": (
        r"holding|carrying|interest|(stor\w+|inventory|stock|warehous\w+|capital) cost",
        f"{_NO_COST}|rework|customer",
    ),
    "shipment_cost": (
        rf"{_FREIGHT}|(?=.*truck).*({_MONEY}|rate)|(shipment|delivery) (cost|fee|charge)",
        _NO_COST,
    ),
    "unit_shipping_cost": (_FREIGHT, _NO_COST),
    "installments": (
        r"shipments|deliveries|install?ments|drops",
        f"{_MONEY}|year|annual|month|week",
    ),
    "customer_holding_cost": (r"(customer|client).*(hold|stock|inventory|carry)", _NO_COST),
    "scrap_cost": (rf"(?=.*(scrap|dispos)).*({_MONEY}|fee)", r"value|price|revenue|total|annual"),
    "setup_time": (r"set.?up|change.?over|\bc/o\b", _MONEY),
    "defect_rate": (
        r"defect|reject|scrap|yield|ppm|nonconform|fail|rework.*%",
        f"{_MONEY}|mpa|ksi|strength",
    ),
    "current_lot_size": (
        r"(current|today|present|actual|usual).*(lot|batch|run|order)",
        f"{_MONEY}|deliver|ship|time",
    ),
    "current_installments": (
        r"(current|today|present|actual|usual).*(deliver|shipments|drops)",
        _MONEY,
    ),
    "min_lot_size": (
        r"\bmin.*(lot|batch|run)|(lot|batch).*\bmin(imum)?\b(?!\))|\bmoq",
        f"{_MONEY}|time|deliver",
    ),
    "max_lot_size": (
        r"\bmax.*(lot|batch|run)|(lot|batch).*\bmax|(tank|kettle|mixer|oven) (size|capacity)",
        f"{_MONEY}|time|rate",
    ),
    "lot_multiple": (
        r"multiple|rounding|(per |/)(pack|case|box|carton|pallet)$|"
        r"(pack|case|box|carton) (size|qty)",
        f"{_MONEY}|kg|weight",
    ),
    "max_cycle_time": (r"shelf|expir|best before|\bmax.*(cover|cycle|days of)", _MONEY),
    "max_shipment": (
        r"(truck|lorry|trailer|vehicle|container) ?(cap|load|size|max)|"
        r"(per |/)(truck|lorry|trailer|load)$",
        _MONEY,
    ),
}
_RESULTS = re.compile(
    r"input |recommended |best |cost of (min|max|lot)|saving|cost today|"
    r"lot size without|max installments|"
    r"items delivered|setup starts|broken limits"
)
# Plants count their losses in many ways, so these get the definition and no mere name.
_LOSSES = {
    "rework_failure_share": (
        r"(rework|repair)\b.*(fail|scrap|loss|yield|success)|failed rework|^(θ|theta) ?[1₁]\b",
        "If it is the share of the reworked items that fail, give {}. A share that succeeds must "
        "first be taken from 100 %.",
    ),
    "scrap_share": (
        r"scrap|reworkable|repairable|^(θ|theta)\b",
        "If it is the share of the defective items that is scrapped, give {}. A share of the lot "
        "is a defect_rate instead, with a scrap_share of 1 if none of it is reworked.",
    ),
}
_NO_SHARE = rf"{_MONEY}|qty|quantity|count|pcs|kg|weight|date|code|reason"
_HOURLY_COST = re.compile(
    r"(?=.*(cost|[$€£])).*(hour|/ ?hr?\b)|(machine|labou?r|hourly) rate\b(?!.*pcs)", re.I
)
_OF_SOMETHING_ELSE = re.compile(
    r"(supplier|vendor|raw|purchas|customer).*(moq|shelf|min)|max.*cycle time \((s|sec|min)"
)
_A_PART_OF_A_COST = re.compile(r"(?i)^(?!.*total).*(material|labou?r|overhead)")
_REMAINING_LIFE = re.compile(r"\b(remaining|residual|rem\.?) (shelf )?life")
_NUMBER_WITH_UNIT = re.compile(r"\d[\d.,]* ?/?[^\W\d]{1,8}")
_JUDGED_ROWS, _JUDGED_COLUMNS = 20, 500


def lookalike_warnings(
    table: Table,
    unused: list[int],
    absent: Collection[str],
    supplied: Collection[str],
    measure: str = "item",
) -> Iterator[str]:
    """A sentence for each such column.

    `absent` inputs have no column, and `supplied` ones a value. `measure` is what demand counts.
    """
    first_rows = replace(table, cells=table.cells[:_JUDGED_ROWS])
    unused = unused[:_JUDGED_COLUMNS]
    for series in monthly_series(table, unused):
        unused = [at for at in unused if at not in series.places]
        if "demand" in absent:
            what = "are not known to hold demand" if series.is_a_year else "are not one year"
            yield (
                f"The {len(series.places)} monthly columns {series.span(table)} {what}, so they "
                f"are not used{_instead(table, ['demand'], supplied)}. "
                "Add a column 'Annual demand'."
            )
    if "setup_cost" in absent:
        yield from _setup_cost_to_add(table, unused, supplied)
    measures = {measure} - {"item"}
    if "demand" in absent:  # then its measure shows only in a header that is not known yet
        texts = (str(table.headers[at])[:200].casefold() for at in unused)
        like_demand = (text for text in texts if re.search(_CUES["demand"][0], text))
        measures |= set(map(units.counted_in, like_demand)) - {"", "item"}
    candidates = {}
    for at in unused:
        header = str(table.headers[at])[:200]
        words = " ".join(header.casefold().replace("_", " ").split())
        stem = "_".join(words.partition("(")[0].split())
        if stem == "max_installments":
            yield f"The column {header!r} is not used. Set it for all rows in a study."
        if stem == "items_delivered" and set(FRACTIONS) <= set(absent) - set(supplied):
            yield (
                f"The column {header!r} comes from a plan with scrap, but no scrap is given now. "
                "If a study supplied it, give that study again."
            )
        if stem in OUTPUTS or _RESULTS.match(words):  # from a plan that is read again
            continue
        if _HOURLY_COST.match(header):  # no input is one
            continue
        if _OF_SOMETHING_ELSE.search(words):
            continue
        is_money = re.search(f"{_MONEY}|{_FREIGHT}", words) or units.currencies(header)
        if any(units.is_per(each, words) for each in measures) and not is_money:
            continue  # such as the bottles in a case
        if _REMAINING_LIFE.search(words):
            yield (
                f"The column {header!r} is not used. If customers need that much life left, take "
                "it off the shelf life, and then delete the column."
            )
            continue
        # Numbers may carry their units, as in "9M" or "1500/hr".
        is_numeric = has_numbers(first_rows, at) or any(
            _NUMBER_WITH_UNIT.fullmatch(str(cell)) for cell in first_rows.cells[at]
        )
        loss = next((name for name, (cue, _) in _LOSSES.items() if re.search(cue, words)), None)
        if loss and loss in absent and not re.search(_NO_SHARE, words) and is_numeric:
            remedy = _LOSSES[loss][1].format(table.options.mapping(header, loss))
            yield f"The column {header!r} is not used. {remedy}"
        elif meant := _meant(header, words, stem, absent, is_numeric):
            candidates[at] = meant
    yield from _suggestions(table, candidates, supplied, measure)


def _suggestions(
    table: Table, candidates: dict[int, list[str]], supplied: Collection[str], measure: str
) -> Iterator[str]:
    """Several columns that look like one cost or demand may be its parts."""
    parts = [at for at in candidates if not re.search("(?i)price|total", str(table.headers[at]))]
    counts = Counter(name for at in parts for name in candidates[at])
    for at, meant in candidates.items():
        remedies = [_remedy(table, at, name, measure) for name in meant]
        additive = (name for name in meant if name == "demand" or name.endswith("cost"))
        if at in parts and any(counts[name] > 1 for name in additive):
            remedies.insert(
                0, "Other columns look like it too. If they are parts, take their total."
            )
        yield (
            f"The column {str(table.headers[at])[:200]!r} is not used"
            f"{_instead(table, meant, supplied)}. Did you mean {listed(meant, 'or')}? "
            f"{' '.join(dict.fromkeys(remedies))}"
        )


def scenario_block(missing: list[str]) -> str:
    """The inputs that no column holds, as a block of a study to fill in."""
    return "\n".join(
        [
            "[scenario]  # for inputs that are the same in all rows",
            *(f"# {name} = " for name in missing),
        ]
    )


def columns_block(table: Table, unused: list[int]) -> str:
    """The headers that are not known, as a block of a study to fill in."""
    unused = [at for at in unused if not periods.is_part_of_a_year(str(table.headers[at])[:200])]
    if not unused:
        return ""
    headers = dict.fromkeys(" ".join(str(table.headers[at]).split()) for at in unused[:60])
    lines = "".join(tomli_w.dumps({header: ""}) for header in headers)
    study = "with --study" if table.options.as_flags else "as the base"
    return (
        f"These headers are not known: {listed(map(table.header, unused[:20]))}. To say what they "
        f"hold, fill in this block, save it as plant.toml, and give that file {study}. Write each "
        'input with its unit, as in "demand (items per month)" or "unit_cost (EUR per 100)", and '
        "leave the others empty."
        f"\n\n[columns]\n{lines}"
    ).rstrip()


def _meant(
    header: str, words: str, stem: str, absent: Collection[str], is_numeric: bool
) -> list[str]:
    meant = difflib.get_close_matches(stem, absent, n=1, cutoff=0.8)
    if stem in ("batch_size", "order_quantity"):
        return [name for name in ("current_lot_size", "lot_size") if name in absent]
    traded = trade_heading(header)
    if traded and traded.name == CYCLE_TIME:
        is_of_a_piece = not {"day", "week"} & set(units.time_units(traded.unit))
        return ["production_rate"] if is_of_a_piece and "production_rate" in absent else []
    if is_numeric:
        cued = [
            name
            for name, (cue, veto) in _CUES.items()
            if name in absent and re.search(cue, words) and not re.search(veto, words)
        ]
        if not cued:
            named = traded.name if traded else input_named_within(words)
            if not named and " " not in words:
                named = abbreviated(stem, LIMIT_HEADERS | TRADE_HEADERS) or ""
            named = FORMS.get(named, named)
            is_ruled_out = named in _CUES and re.search(_CUES[named][1], words)
            cued = [named] if named in absent and not is_ruled_out else []
        meant = cued or meant
    # A unit that is certain and does not fit shows that the column holds something else.
    unit = unit_of(header)
    if (
        units.is_uncertain(unit)
        or periods.is_part_of_a_year(unit)
        or re.search("cycle|time", words)
    ):
        return meant
    return [name for name in meant if not misfit(name, unit)]


def _remedy(table: Table, at: int, name: str, measure: str) -> str:
    """An option is offered only if the whole header would then be understood."""
    if len(table) and _NUMBER_WITH_UNIT.fullmatch(str(table.cells[at].iloc[0])):
        return f"In place of {table.shown(0, at)}, give a plain number, and its unit in the header."
    if name.endswith("cost") and _A_PART_OF_A_COST.search(str(table.headers[at])):
        return "It seems to be only a part of that cost. Map or add the column with the whole."
    column = Headers({}).mapped(table, at, ParsedHeader(name, ""))
    header, parameter = table.headers[at], about(name)
    unread = [*column.unread, *unread_in_unit(name, column.unit)]
    is_of_items = units.counted_in(units.without_container(column.unit)) in ("", measure)
    traded = trade_heading(header)
    if traded and traded.name == CYCLE_TIME:
        if Headers({}).recognise(header):
            hours = (
                table.options.spelt("hours-per-year", "N")
                if table.options.as_flags
                else "hours_per_year=N"
            )
            return f"To turn it into a rate, give the hours that the line works, with {hours}."
        return (
            "Then add a column 'Cycle time (s/pc)' with the seconds of a machine cycle, divided by "
            "the pieces that it makes."
        )
    is_wrong_unit = bool(misfit(CURRENT.get(name, name), column.unit))
    if name in LIMITS and name != "max_cycle_time":  # a length of run is no number of items
        is_wrong_unit = is_wrong_unit or bool(units.duration_in(column.unit))
    if parameter and (unread or not is_of_items or is_wrong_unit):
        unclear = quoted(unread, header) if unread else repr(column.unit)
        unit = parameter.unit_template.format(money="money", time="year")
        unit = unit.replace("items", units.plural(measure)).replace("item", measure)
        wanted = f"{parameter.label!r} in {unit}" if unit else repr(parameter.label)
        if name in PER_TIME and "money" not in unit:  # such a header must state its time
            wanted = repr(f"{parameter.label} ({unit})")
        if name == "max_cycle_time":
            wanted = repr("Shelf life (days)")
        return f"It cannot be read as it stands, because of {unclear}. Add a column {wanted}."
    if name in (*PER_TIME, "max_cycle_time") and not (column.unit or name.endswith("holding_cost")):
        unit = "in days" if name == "max_cycle_time" else "per year"
        return f"If it is {name} {unit}, give {table.options.mapping(header, f'{name} {unit}')}."
    if name.endswith("installments"):
        mapping = table.options.mapping(header, name)
        return f"If it counts the deliveries of one lot, and not those of a year, give {mapping}."
    if name == "unit_cost" and "price" in str(header).casefold():
        mapping = table.options.mapping(header, name)
        return f"If it is what an item costs to make, and not what it sells for, give {mapping}."
    return f"For {name}, give {table.options.mapping(header, name)}."


def _instead(table: Table, meant: list[str], supplied: Collection[str]) -> str:
    taken = [name for name in meant if name in supplied]
    source = "the study" if table.options.as_flags else "the base"
    verb = "comes" if len(taken) == 1 else "come"
    return f", and {listed(taken)} {verb} from {source}" if taken else ""


def _setup_cost_to_add(table: Table, unused: list[int], supplied: Collection[str]) -> Iterator[str]:
    times = [at for at, header in enumerate(table.headers) if setup_time(header)]
    rates = [at for at in unused if _HOURLY_COST.match(str(table.headers[at])[:200])]
    if times and (rates or "setup_cost" not in supplied):
        rate = table.header(rates[0]) if rates else "the line's cost per hour"
        yield (
            f"{table.header(times[0])} is a time and not a cost"
            f"{_instead(table, ['setup_cost'], supplied)}. Add a column 'Setup cost' with that "
            f"time in hours, multiplied by {rate}."
        )
