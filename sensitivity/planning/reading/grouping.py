"""Sorts a table's rows into groups, and checks the rules that involve several cells of a row."""

from collections.abc import Callable, Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_count
from sensitivity.io.products.header_meanings import CURRENT_EARLY_SHIPMENT
from sensitivity.io.products.inputs import fill_blanks
from sensitivity.io.products.vocabulary import INPUT_BY_CURRENT_COLUMN, SETUP_TIME
from sensitivity.io.tables.table import Table
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS
from sensitivity.model.epq.implied import REWORK_INPUTS
from sensitivity.model.epq.parameters import EXTENSIONS, PARAMETERS
from sensitivity.model.epq.scenario import SETTING_CHOICES, Scenario, check_fixed_costs
from sensitivity.model.epq.today import Today
from sensitivity.planning.reading.products import Products
from sensitivity.planning.reading.row_distributions import defect_inputs_of, find_distribution
from sensitivity.planning.reading.row_group import (
    PlansInUse,
    Positions,
    RowGroup,
    select_defect_fields,
)
from sensitivity.values import Floats

_MOST_FAILURES = 1000  # the search for rows that break a rule stops after so many
_PLACEHOLDER = 1  # a valid value for an input that has no effect, and so was not given
# A row in which one of these is blank is computed in another way than one in which it is filled.
_BLANKS_THAT_MATTER = (*DEFECT_FIELDS, *INPUT_BY_CURRENT_COLUMN, "lot_size", "installments")


class _GroupDraft(NamedTuple):
    """A group without its scenario, which can be made only once the table has no errors."""

    rows: Positions
    distribution: Distribution
    values: dict[str, Floats]
    today: PlansInUse | None


def group_rows(products: Products) -> list[RowGroup]:
    """Sort the rows into groups that one call of the kernels can evaluate.

    Raises:
        InputError: With every error of the table, including those that were recorded earlier.
    """
    table = products.table
    numbers = products.numbers
    _fill_optional_blanks(products)
    inputs = _inputs_by_row(products)

    drafts = []
    default_lows = np.full(len(table), np.nan)  # what a blank defect_low stands for
    for rows in _find_alike_rows(products):
        blank_inputs = {name for name, column in numbers.items() if column.is_blank[rows[0]]}
        filled_defect_inputs = (numbers.keys() & DEFECT_FIELDS.keys()) - blank_inputs
        distribution = find_distribution(products, rows, filled_defect_inputs)
        if distribution is None:
            continue
        if "defect_low" in blank_inputs and "defect_low" in defect_inputs_of(distribution):
            default_lows[rows] = distribution.support[0]
        values = _values_of_group(inputs, rows, distribution, blank_inputs)
        _check_rules_across_cells(products, rows, distribution, values)
        today = _plans_in_use(products, rows, blank_inputs)
        drafts.append(_GroupDraft(rows, distribution, values, today))
    if "defect_low" in numbers:
        fill_blanks("defect_low", numbers["defect_low"], default_lows, ~np.isnan(default_lows))

    table.errors.raise_if_any()
    return [
        RowGroup(draft.rows, _first_scenario(products, draft), draft.values, draft.today)
        for draft in drafts
    ]


def _fill_optional_blanks(products: Products) -> None:
    """Give the blank cells of optional inputs the study's value, or else 0."""
    for name in ("customer_holding_cost", *EXTENSIONS, SETUP_TIME):
        if name in products.numbers:
            default = products.carrying_costs.get(name, products.study_values.get(name, 0))
            fill_blanks(name, products.numbers[name], default)


def _inputs_by_row(products: Products) -> dict[str, Floats]:
    """Every input that differs by row, with a placeholder where a row needs no value."""
    numbers = products.numbers
    inputs = products.carrying_costs | {name: column.values for name, column in numbers.items()}
    # The checks have let these be blank, or the rework rate 0, only where they have no effect.
    for name in (*REWORK_INPUTS, "installments"):
        if name in numbers:
            is_unset = numbers[name].is_blank
            if name == "rework_rate":
                is_unset = is_unset | (inputs[name] == 0)
            inputs[name] = np.where(is_unset, _PLACEHOLDER, inputs[name])
    return inputs


def _find_alike_rows(products: Products) -> list[Positions]:
    """The sets of rows that have the same choices, blanks and distribution from the study."""
    traits: dict[str, Any] = dict(products.choices)
    for name, column in products.numbers.items():
        if name in _BLANKS_THAT_MATTER:
            traits[name] = column.is_blank
    traits["study_distribution"] = products.study_distribution_ids
    return list(pd.DataFrame(traits).groupby(list(traits), sort=False).indices.values())


def _values_of_group(
    inputs: dict[str, Floats], rows: Positions, distribution: Distribution, blank_inputs: set[str]
) -> dict[str, Floats]:
    """The part of `inputs` that replaces the inputs of a group's scenario."""
    used_defect_inputs = set(defect_inputs_of(distribution)) - blank_inputs
    left_out = (DEFECT_FIELDS.keys() - used_defect_inputs) | {*INPUT_BY_CURRENT_COLUMN, SETUP_TIME}
    if "lot_size" in blank_inputs:
        left_out.add("lot_size")
    return {name: values[rows] for name, values in inputs.items() if name not in left_out}


def _plans_in_use(products: Products, rows: Positions, blank_inputs: set[str]) -> PlansInUse | None:
    """A group's plans in use: from its cells, else the study's [today], else its own inputs."""
    numbers = products.numbers
    early_shipment = (
        products.choices[CURRENT_EARLY_SHIPMENT][rows[0]]
        if CURRENT_EARLY_SHIPMENT in products.choices
        else ""
    )
    values = {
        input_name: numbers[column_name].values[rows]
        for column_name, input_name in INPUT_BY_CURRENT_COLUMN.items()
        if column_name in numbers and column_name not in blank_inputs
    }
    if not (values or early_shipment or products.today):
        return None

    study_today = products.today or Today()
    for name in INPUT_BY_CURRENT_COLUMN.values():
        study_value = getattr(study_today, name)
        if study_value and name not in values:
            values[name] = np.full(len(rows), study_value, float)

    has_own_installments = products.is_given("installments") and "installments" not in blank_inputs
    if not has_own_installments and "installments" not in values:
        products.table.warn(
            f"The plan in use lacks its installments in {format_count(len(rows), 'row')}, first in "
            f"{products.table.location(rows[0])}, so no saving against it is given. Add a column "
            "'Current installments', with 1 where a lot leaves in one delivery."
        )
        return None
    if early_shipment:
        return PlansInUse(values, Today(early_shipment=early_shipment == "yes").policy)
    return PlansInUse(values, study_today.policy)


def _check_rules_across_cells(
    products: Products, rows: Positions, distribution: Distribution, values: dict[str, Floats]
) -> None:
    """Record an error for each row whose defect fields, or whose fixed costs, do not agree."""
    fields = select_defect_fields(values)

    def values_in_rows(name: str) -> Floats:
        given = values.get(name, products.study_values.get(name, np.nan))
        return np.broadcast_to(given, rows.shape)

    setup_costs = values_in_rows("setup_cost")
    shipment_costs = values_in_rows("shipment_cost")

    def check_distribution(members: Positions) -> None:
        distribution.check_as_defect(**{name: field[members] for name, field in fields.items()})

    def check_costs(members: Positions) -> None:
        check_fixed_costs(setup_costs[members], shipment_costs[members])

    if fields:
        _record_failures(products.table, rows, check_distribution, list(fields.values()))
    _record_failures(products.table, rows, check_costs, [setup_costs, shipment_costs])


def _record_failures(
    table: Table, rows: Positions, check: Callable[[Positions], None], checked: list[Floats]
) -> None:
    """Record the error of each row of a group that fails a check of the arrays in `checked`."""
    sound_members = np.flatnonzero(~np.isnan(checked).any(axis=0))  # the others have an error
    failures = islice(_find_failures(check, sound_members), _MOST_FAILURES)
    if messages := {int(rows[member]): message for member, message in failures}:
        table.add_errors(
            table.row_mask(list(messages)),
            None,
            lambda row: messages[row],
            at_least=len(messages) == _MOST_FAILURES,
        )


def _find_failures(
    check: Callable[[Positions], None], members: Positions
) -> Iterator[tuple[int, str]]:
    """Find by bisection the members that fail a check of many at once, each with its message."""
    if not members.size:
        return
    try:
        check(members)
    except InputError as error:
        if members.size == 1:
            yield int(members[0]), str(error)
        else:
            for half in np.array_split(members, 2):
                yield from _find_failures(check, half)


def _first_scenario(products: Products, draft: _GroupDraft) -> Scenario:
    """The scenario of a group's first row."""
    # The checks have made sure that the rework inputs are given wherever they have an effect.
    given: dict[str, Any] = dict.fromkeys(REWORK_INPUTS, _PLACEHOLDER)
    for name, value in products.study_values.items():
        if name not in products.columns:
            given[name] = value
    for name in SETTING_CHOICES:
        if name in products.choices:
            given[name] = products.choices[name][draft.rows[0]]
    for name, values in draft.values.items():
        if name in PARAMETERS:
            given[name] = values[0]
    given["defect"] = draft.distribution
    return Scenario.from_dict(given)
