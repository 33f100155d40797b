"""Checks that the products have every input they need, and warns of what may have been misread."""

from collections.abc import Iterator

import numpy as np

from sensitivity.formatting import format_list
from sensitivity.io.products import unused_columns as neighbours
from sensitivity.io.products.conversion import demand_measure
from sensitivity.io.products.free_text import free_text_warnings
from sensitivity.io.products.header_meanings import (
    CHOICES_BY_COLUMN,
    CURRENT_EARLY_SHIPMENT,
    PRODUCT,
)
from sensitivity.io.products.limits import odd_limit_warnings
from sensitivity.io.products.lookalikes import columns_block, lookalike_warnings, scenario_block
from sensitivity.io.products.matching import ColumnMatcher
from sensitivity.io.products.reading_warnings import warn_of_odd_values
from sensitivity.io.products.vocabulary import INPUT_BY_CURRENT_COLUMN, SETUP_TIME
from sensitivity.io.tables.numbers import has_numbers, peek_numbers
from sensitivity.io.tables.status import status_warnings
from sensitivity.io.tables.table import MOST_ROWS
from sensitivity.model.epq.implied import REWORK_INPUTS
from sensitivity.model.epq.parameters import INPUTS, PARAMETERS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.epq.scenario import SETTING_CHOICES
from sensitivity.model.units import DAYS_IN
from sensitivity.planning.reading.products import Products
from sensitivity.values import Mask

_JUDGED_COLUMNS = 100
_SHARE_OF_DEMANDS = 0.75  # a column may hold demands if more of its cells than this are 1 or more


def check_products(products: Products, headers: ColumnMatcher) -> None:
    """Record an error for each input that is missing. If there is no error, issue any warnings."""
    has_rework = _has_rework(products)
    needed = _needed_inputs(products, has_rework)
    missing = [
        name for name, rows in needed.items() if np.any(rows) and not products.is_given(name)
    ]
    _check_columns(products, missing, headers)
    _check_cells(products, needed, has_rework)
    if not products.table.errors.count:
        _warn_of_possible_misreadings(products)


def check_products_for_line(products: Products) -> None:
    """Record an error for what a shared line cannot take: a fixed lot size, or no product."""
    table = products.table
    remedy = "On a shared line the common cycle sets the lot sizes. Leave it out, or"
    if lot_sizes := products.numbers.get("lot_size"):
        lot_sizes.refuse(~lot_sizes.is_blank, f"is a fixed lot. {remedy} call it current_lot_size.")
    elif "lot_size" in products.inputs_from_study:
        table.errors.add("", f"The study fixes lot_size. {remedy} move it to [today].")
    if not len(table):
        table.errors.add("", "The table has no rows. A line needs at least one product.")


def _has_rework(products: Products) -> Mask:
    """Whether each product may have defective items that are not all scrapped."""
    numbers = products.numbers
    _, first_rows, codes = np.unique(
        products.study_distribution_ids, return_index=True, return_inverse=True
    )
    distinct_worst_rates = [
        distribution.support[1] if distribution else np.nan
        for distribution in products.study_distributions[first_rows]
    ]
    worst_rates = np.array(distinct_worst_rates)[codes]
    for name in ("defect_high", "defect_rate"):
        if name in numbers:
            worst_rates = np.where(numbers[name].is_blank, worst_rates, numbers[name].values)
    if "defect_scale" in numbers:
        worst_rates = np.where(numbers["defect_scale"].values == 0, 0, worst_rates)

    scrap_shares = products.study_values.get("scrap_share", 0)
    if scrap_column := numbers.get("scrap_share"):
        scrap_shares = np.where(scrap_column.is_blank, scrap_shares, scrap_column.values)
    return np.asarray((worst_rates != 0) & (scrap_shares != 1))


def _needed_inputs(products: Products, has_rework: Mask) -> dict[str, Mask | bool]:
    """The rows that need each input. True stands for all of them."""
    needed: dict[str, Mask | bool] = {
        name: True for name, parameter in PARAMETERS.items() if parameter.required
    }
    needed |= dict.fromkeys(REWORK_INPUTS, has_rework)
    compare = products.choices.get("compare", products.study_values.get("compare"))
    needed["installments"] = np.asarray(compare != "best")
    return needed


def _check_cells(products: Products, needed: dict[str, Mask | bool], has_rework: Mask) -> None:
    """Record an error for each blank cell that needs a value, and for a rework rate of 0."""
    table = products.table
    for name, rows in needed.items():
        if name in products.numbers:
            products.numbers[name].require_values(rows)
    for name in SETTING_CHOICES:
        if name in products.columns:
            column = products.columns[name].position
            table.add_errors(
                table.blank_mask(column), column, lambda _: "It is empty. Give it a value."
            )
    if rework_rates := products.numbers.get("rework_rate"):
        rework_rates.refuse(
            has_rework & (rework_rates.values == 0),
            "is no rework rate for a product with defects. Give one above 0.",
        )


def _check_columns(products: Products, missing: list[str], headers: ColumnMatcher) -> None:
    """Record one error if columns are missing. If none is, warn of headers that came close."""
    table = products.table
    hints = _hints_at_unused_columns(products, headers)
    lacking = list(missing)
    if not products.has_defect_columns and "defect" not in products.study_values:
        lacking.append("the defect rate (defect_rate, or defect_low and defect_high)")

    if lacking:
        study = "--study" if table.options.as_flags else "the base"
        fault = (
            f"No column holds {format_list(lacking)}. "
            f"Add each as a column, or give one value for all rows through {study}."
        )
    elif products.columns.keys() <= {PRODUCT}:
        fault = "No column holds an input. Give the table headers such as demand and setup_cost."
    else:
        for hint in hints or _hints_at_demand_columns(products):
            table.warn(hint)
        return

    unused = products.unused_columns
    if any(column != products.name_column or has_numbers(table, column) for column in unused):
        hints.append(columns_block(table, unused))
    message = " ".join(filter(None, [fault, *hints]))
    if for_a_study := [name for name in missing if name != "demand"]:
        message += f"\n\n{scenario_block(for_a_study)}"
    table.errors.add("", message, order=MOST_ROWS + 1)  # after the errors of every row


def _hints_at_unused_columns(products: Products, headers: ColumnMatcher) -> list[str]:
    """Sentences on columns that the user named in vain, or whose headers resemble known ones."""
    table = products.table
    found = {*products.columns, *(column.form for column in products.limit_columns)}
    absent = [name for name in _names_worth_suggesting(products, headers) if name not in found]
    from_study = [
        "defect_rate" if name == "defect" else name for name in products.inputs_from_study
    ]
    hints = list(headers.unmatched_mapping_warnings(table, found))
    hints += lookalike_warnings(
        table, products.unused_columns, absent, from_study, demand_measure(products.columns)
    )
    return hints


def _names_worth_suggesting(products: Products, headers: ColumnMatcher) -> list[str]:
    """The names under which a further column would have an effect."""
    names = [*INPUTS, *CHOICES_BY_COLUMN, *INPUT_BY_CURRENT_COLUMN, CURRENT_EARLY_SHIPMENT, *LIMITS]
    if headers.with_setup_time:
        names.append(SETUP_TIME)
    if not products.may_scrap:
        names.remove("scrap_cost")
    if products.has_defect_columns:
        names.remove("defect_rate")
    return names


def _hints_at_demand_columns(products: Products) -> list[str]:
    """Point out a file's unused numbers, if all rows take their demand from the study.

    Products seldom share one demand, so those numbers may well be theirs.
    """
    table = products.table
    if "demand" not in products.inputs_from_study or not table.is_from_sheet:
        return []
    candidates = [
        column
        for column in products.unused_columns[:_JUDGED_COLUMNS]
        if column != products.name_column
        and (peek_numbers(table, column) >= 1).any(axis=0).mean() > _SHARE_OF_DEMANDS
    ]
    if not candidates:
        return []
    opening = "Every row takes its demand from the study, since no column is known to hold one."
    return [f"{opening} {columns_block(table, candidates)}"]


def _warn_of_possible_misreadings(products: Products) -> None:
    numbers = products.numbers
    unit_cost = products.study_values.get("unit_cost")
    if "unit_cost" in numbers:
        unit_cost = numbers["unit_cost"].values
    warn_of_odd_values(products.columns, numbers, unit_cost, products.units)
    for sentence in list(_warnings_from_other_columns(products)):
        products.table.warn(sentence)


def _warnings_from_other_columns(products: Products) -> Iterator[str]:
    """Sentences on the unused columns and limits that call the reading into question."""
    table = products.table
    unused = products.unused_columns
    used = products.columns | {column.form: column for column in products.limit_columns}
    yield from neighbours.qualifier_warnings(table, unused, used)

    unused_beside_names = [column for column in unused if column != products.name_column]
    yield from status_warnings(table, unused_beside_names)
    yield from free_text_warnings(table, unused_beside_names)

    demand_column = products.numbers.get("demand")
    demand = demand_column.values if demand_column else products.study_values["demand"]
    for column in products.limit_columns:
        daily_demand = np.divide(demand, products.units.days)
        yield from odd_limit_warnings(table, column, products.limits, daily_demand)
    if demand_column:
        yearly_demand = demand * DAYS_IN["year"] / products.units.days
        yield from neighbours.disagreeing_month_warnings(
            table, unused, products.columns["demand"], yearly_demand
        )
    if PRODUCT in products.columns or table.is_from_sheet:
        yield from neighbours.repeated_product_warnings(table, products.names, unused)
