"""Unused columns that look like an input which the table lacks."""

import difflib
import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import replace

from sensitivity.columns.conversion import misfit
from sensitivity.formatting import listed, some
from sensitivity.model.outputs import OUTPUTS
from sensitivity.model.parameters import FRACTIONS, spelling_key
from sensitivity.tables.headers import unit_of
from sensitivity.tables.numbers import has_numbers
from sensitivity.tables.table import Table, cell_text
from sensitivity.tables.units import scales_numbers, time_units

_MONEY, _NO_COST = r"cost|price|value|[$€£]", r"pallet|time|hour|minute|days|date|qty|quantity"
_FREIGHT = r"shipping|freight|transport|(delivery|logistics) cost"
# Words that are too loose to be taken for an input unasked, and words that rule it out.
_CUES = {
    "demand": (r"demand|usage|sales|volume|forecast|consum|requirement|annual q", _MONEY),
    "production_rate": (
        r"capacity|throughput|output|speed|production",
        f"{_MONEY}|rework|time|rpm",
    ),
    "rework_rate": (r"(rework|repair).*(capacity|speed|rate|output)", _MONEY),
    "setup_cost": (r"set.?up|change.?over|order(ing)? cost|per order|fixed cost|tooling", _NO_COST),
    "unit_cost": (
        r"^costs?\b|price|cogs|(material|product\w*|manufactur\w*|variable) cost",
        r"sales|selling|list|order|scrap",
    ),
    "rework_cost": (r"(rework|repair).*(cost|[$€£])", r"hold"),
    "holding_cost": (
        r"holding|carrying|interest|(stor\w+|inventory|stock|warehous\w+|capital) cost",
        f"{_NO_COST}|rework|customer",
    ),
    "shipment_cost": (rf"{_FREIGHT}|truck|(shipment|delivery) (cost|fee|charge)", _NO_COST),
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
}
_UNIT_COLUMNS: dict[str, Callable[[set[str]], object]] = {
    "currency": lambda cells: len(cells) > 1,
    "priceunit": lambda cells: cells - {"1"},
    **dict.fromkeys(
        ("period", "timeunit", "per"),
        lambda cells: any(set(time_units(each)) - {"year"} for each in cells),
    ),
    **dict.fromkeys(
        ("unit", "uom", "unitofmeasure"), lambda cells: any(map(scales_numbers, cells))
    ),
}
_RESULTS = re.compile(
    r"input |recommended |saving|cost today|lot size without|max installments|"
    r"items delivered|setup starts"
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
_JUDGED_ROWS, _JUDGED_COLUMNS = 20, 500


def resemblances(
    table: Table, unused: list[int], absent: Collection[str], supplied: Collection[str]
) -> Iterator[str]:
    """A sentence for each such column. `absent` inputs have no column, and `supplied` a value."""
    first_rows = replace(table, cells=table.cells[:_JUDGED_ROWS])
    for at in unused[:_JUDGED_COLUMNS]:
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
        loss = next((name for name, (cue, _) in _LOSSES.items() if re.search(cue, words)), None)
        if (
            loss
            and loss in absent
            and not re.search(_NO_SHARE, words)
            and has_numbers(first_rows, at)
        ):
            remedy = _LOSSES[loss][1].format(table.options.mapping(header, loss))
            yield f"The column {header!r} is not used. {remedy}"
            continue
        meant = difflib.get_close_matches(stem, absent, n=1, cutoff=0.8)
        if stem in ("batch_size", "order_quantity"):
            meant = [name for name in ("current_lot_size", "lot_size") if name in absent]
        elif has_numbers(first_rows, at):
            meant = [
                name
                for name, (cue, veto) in _CUES.items()
                if name in absent and re.search(cue, words) and not re.search(veto, words)
            ] or meant
        unit = unit_of(header)
        if not re.search(r"\b(q[1-4]|ytd)\b", words) and (
            meant := [name for name in meant if not misfit(name, unit)]
        ):
            taken = [name for name in meant if name in supplied]
            source = "the study" if table.options.as_flags else "the base"
            instead = (
                f", and {listed(taken)} {'comes' if len(taken) == 1 else 'come'} from {source}"
            )
            yield (
                f"The column {header!r} is not used{instead * bool(taken)}. Did you mean "
                f"{listed(meant, 'or')}? Then give "
                f"{listed((table.options.mapping(header, name) for name in meant), 'or')}."
            )


def units_by_row(table: Table, unused: list[int]) -> Iterator[str]:
    """A sentence for each unused column that gives its rows units of their own."""
    for at in unused[:_JUDGED_COLUMNS]:
        if changes_numbers := _UNIT_COLUMNS.get(spelling_key(str(table.headers[at]))):
            cells = set(map(cell_text, table.cells[at][~table.blanks(at)]))
            if changes_numbers(cells):
                held = some(map(repr, sorted(cells)), len(cells), 3)
                yield (
                    f"The column {table.header(at)} holds {held}, but units are read only from "
                    "headers. Bring all rows to one unit, and state it there."
                )
