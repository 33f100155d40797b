"""Sorts a table's rows into groups that one call of the kernels can evaluate."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import counted
from sensitivity.io.products.inputs import fill_blanks
from sensitivity.io.products.recognition import EARLY
from sensitivity.io.products.vocabulary import CURRENT, SETUP_TIME
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.epq.implied import REWORK_INPUTS
from sensitivity.model.epq.parameters import EXTENSIONS, PARAMETERS
from sensitivity.model.epq.scenario import SETTING_CHOICES, Scenario, check_fixed_costs
from sensitivity.model.epq.today import Today
from sensitivity.planning.group import Group, InUse, Rows, defect_fields_in
from sensitivity.planning.products import Products
from sensitivity.planning.row_distributions import distribution_of
from sensitivity.values import Floats

_MOST_SOUGHT = 1000  # rows that break a rule


def group_rows(products: Products) -> list[Group]:
    """The groups, once every row is sound.

    Raises:
        InputError: With every problem of the table.
    """
    table, numbers, defaults = products.table, products.numbers, products.defaults
    for name in ("customer_holding_cost", *EXTENSIONS, SETUP_TIME):
        if name in numbers:
            fill_blanks(name, numbers[name], products.derived.get(name, defaults.get(name, 0)))
    inputs = products.derived | {name: each.values for name, each in numbers.items()}
    # These are blank or 0 only where they have no effect.
    for name in inputs.keys() & {*REWORK_INPUTS, "installments"}:
        is_unset = numbers[name].blank if name in numbers else False
        inputs[name] = np.where(
            is_unset | (name == "rework_rate") & (inputs[name] == 0), 1, inputs[name]
        )

    drafts, lowest = [], np.full(len(table), np.nan)
    for rows in _alike(products):
        blank = {name for name, each in numbers.items() if each.blank[rows[0]]}
        distribution = distribution_of(
            products, rows, {name for name in numbers if name in DEFECT_FIELDS} - blank
        )
        if distribution is None:
            continue
        own = {DEFECT_PREFIX + field for field in distribution.numeric_fields}
        if "defect_low" in own & blank:
            lowest[rows] = distribution.support[0]
        own -= blank
        unused = (DEFECT_FIELDS.keys() - own) | (blank & {"lot_size"}) | {*CURRENT, SETUP_TIME}
        values = {name: each[rows] for name, each in inputs.items() if name not in unused}
        _check_rows(products, rows, distribution, values)
        drafts.append((rows, distribution, values, _in_use(products, rows, blank)))
    if "defect_low" in numbers:
        fill_blanks("defect_low", numbers["defect_low"], lowest, ~np.isnan(lowest))
    table.problems.raise_any()
    return [
        Group(rows, _base(products, rows, distribution, values), values, today)
        for rows, distribution, values, today in drafts
    ]


def _alike(products: Products) -> list[Rows]:
    traits: dict[str, Any] = products.words | {
        name: each.blank
        for name, each in products.numbers.items()
        if name in (*DEFECT_FIELDS, *CURRENT, "lot_size", "installments")
    }
    traits["law"] = products.distribution_numbers
    return list(pd.DataFrame(traits).groupby(list(traits), sort=False).indices.values())


def _in_use(products: Products, rows: Rows, blank: set[str]) -> InUse | None:
    """A row's cells come first, then the study's [today], then the row's own inputs."""
    numbers, stated = products.numbers, products.today or Today()
    early = products.words[EARLY][rows[0]] if EARLY in products.words else ""
    values = {
        name: numbers[column].values[rows]
        for column, name in CURRENT.items()
        if column in numbers.keys() - blank
    }
    if not (values or early or products.today):
        return None
    for name in set(CURRENT.values()) - values.keys():
        if value := getattr(stated, name):
            values[name] = np.full(len(rows), value, float)
    lacks_count = "installments" in blank or "installments" not in (*numbers, *products.defaults)
    if lacks_count and "installments" not in values:
        products.table.doubt(
            f"The plan in use lacks its installments in {counted(len(rows), 'row')}, first in "
            f"{products.table.place(rows[0])}, so no saving against it is given. Add a column "
            "'Current installments', with 1 where a lot leaves in one delivery."
        )
        return None
    return InUse(values, Today(early_shipment=early == "yes").policy if early else stated.policy)


def _check_rows(
    products: Products, rows: Rows, distribution: Distribution, values: dict[str, Floats]
) -> None:
    """The rules that tie a row's cells together."""
    table, fields = products.table, defect_fields_in(values)
    costs = [
        np.broadcast_to(values.get(name, products.defaults.get(name, np.nan)), rows.shape)
        for name in ("setup_cost", "shipment_cost")
    ]

    def check_distribution(some: Rows) -> None:
        distribution.check_as_defect(**{field: each[some] for field, each in fields.items()})

    def check_costs(some: Rows) -> None:
        check_fixed_costs(costs[0][some], costs[1][some])

    for check, arrays in ((check_distribution, list(fields.values())), (check_costs, costs)):
        sound = np.flatnonzero(~np.isnan(arrays).any(axis=0)) if arrays else rows[:0]
        found = islice(_failures(check, sound), _MOST_SOUGHT)
        if complaints := {int(rows[place]): complaint for place, complaint in found}:
            marked = table.marked(list(complaints))
            table.complain(marked, None, complaints.__getitem__, len(complaints) == _MOST_SOUGHT)


def _failures(check: Callable[[Rows], None], places: Rows) -> Iterator[tuple[int, str]]:
    """The places that fail a check of many at once, found by halving."""
    try:
        if places.size:
            check(places)
    except InputError as error:
        if places.size == 1:
            yield int(places[0]), str(error)
        else:
            for half in np.array_split(places, 2):
                yield from _failures(check, half)


def _base(
    products: Products, rows: Rows, distribution: Distribution, values: dict[str, Floats]
) -> Scenario:
    """A scenario of the group's first row."""
    given: dict[str, Any] = dict.fromkeys(REWORK_INPUTS, 1)  # needed only where they are given
    given |= {
        name: value for name, value in products.defaults.items() if name not in products.columns
    }
    given |= {
        name: products.words[name][rows[0]] for name in SETTING_CHOICES if name in products.words
    }
    given |= {name: each[0] for name, each in values.items() if name in PARAMETERS}
    return Scenario.from_dict(given | {"defect": distribution})
