"""Reads a table's columns as the model's inputs, with one product in each row."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.formatting import format_first_few
from sensitivity.io.inspection.defect_history import product_key
from sensitivity.io.products.conversion import Column
from sensitivity.io.products.header_meanings import (
    CHOICES_BY_COLUMN,
    CURRENT_EARLY_SHIPMENT,
    PRODUCT,
)
from sensitivity.io.products.inputs import read_inputs
from sensitivity.io.products.limits import read_limits
from sensitivity.io.products.matching import ColumnMatcher, without_copied_limits
from sensitivity.io.products.unused_columns import find_unit_column
from sensitivity.io.products.vocabulary import TIME_PER_PIECE
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.study import TableDefaults
from sensitivity.io.study.values import ProductDistributions, match_spelling, read_truth_value
from sensitivity.io.tables.table import Cells, Table, cell_text
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.implied import CarryingRate
from sensitivity.model.epq.parameters import EXTENSIONS, PARAMETERS, SCRAP_SHARES
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.planning.reading.non_products import leave_out_non_products
from sensitivity.values import Floats

_UNSET_IF_ZERO = ("rework_rate", *EXTENSIONS)


class Products:
    """The products of a table: its columns as inputs, and the study's values for the rest.

    A bad cell is recorded among the table's errors, which `group_rows` raises later.

    Attributes:
        study_values: The inputs and settings that the study gives for all rows.
        inputs_from_study: The names of those inputs for which the table has no column.
        columns: The column of each input, setting or name that the table has.
        limit_columns: The columns that hold limits.
        other_columns: The positions of all columns that are not in `columns`. These pass through
            to the plan, and include the limits.
        unused_columns: The other columns that nothing accounts for.
        numbers: The columns of numbers, converted to `units`.
        choices: The columns that hold a choice among words, with "" for a blank or bad cell.
        carrying_costs: The holding costs that the study gives as a share of the unit cost, as an
            amount for each row.
        study_distributions: The study's defect distribution for each row, or None.
        limits: Each limit that the table or the study gives, with NaN where a row has none.
    """

    def __init__(
        self, table: Table, headers: ColumnMatcher, study: TableDefaults, working_year: WorkingYear
    ) -> None:
        self.table = table
        self.today = study.today
        self.customer_stock_is_free = study.customer_stock_is_free
        self.study_values = _stated_values(study)

        # Decide what each column holds.
        self.columns = headers.match_inputs(table)
        limits_with_copies = headers.match_limits(table)
        self.limit_columns = without_copied_limits(table, limits_with_copies)
        self._pass_over_scrap_cost_without_scrap()
        self._pass_over_cycle_time_without_hours(working_year)
        if not self.is_given("installments") and "compare" not in self.columns:
            self.study_values["compare"] = "best"  # which has the installments chosen
        used = {position for column in self.columns.values() for position in column.positions}
        self.other_columns = [column for column in range(len(table.headers)) if column not in used]
        self.inputs_from_study = list(filter(self._comes_from_study, self.study_values))

        # Decide which rows are products.
        table.key_column = self.columns[PRODUCT].position if PRODUCT in self.columns else None
        leave_out_non_products(table, self.columns)

        # Read the cells.
        self.choices = {
            name: self._read_choices(name)
            for name in (*CHOICES_BY_COLUMN, CURRENT_EARLY_SHIPMENT)
            if name in self.columns
        }
        study_unit_cost = self.study_values.get("unit_cost")
        nonzero_from_study = [name for name in self.inputs_from_study if self.study_values[name]]
        self.numbers, self.units = read_inputs(
            table, self.columns, working_year, study.units, study_unit_cost, nonzero_from_study
        )
        self.carrying_costs = self._compute_carrying_costs()
        self.study_distributions = self._match_study_distributions()
        self.limits = self._read_limits(study)
        self.unused_columns = self._find_unused_columns(headers, limits_with_copies)

    @cached_property
    def names(self) -> list[str]:
        """Each product's name or, if no column holds names, the location of its row."""
        table = self.table
        column = self.name_column
        if column is None:
            return list(map(table.location, range(len(table))))
        return list(map(cell_text, table.cells[column].tolist()))

    @property
    def name_column(self) -> int | None:
        """The column headed as the product; failing that the first, if it is full and no input."""
        if PRODUCT in self.columns:
            return self.columns[PRODUCT].position
        if self.other_columns[:1] == [0] and not self.table.blank_mask(0).any():
            return 0
        return None

    @property
    def has_defect_columns(self) -> bool:
        return any(name.startswith(DEFECT_PREFIX) for name in self.columns)

    @property
    def may_scrap(self) -> bool:
        """Whether the table or the study gives any share of items that are scrapped."""
        return any(map(self.is_given, SCRAP_SHARES))

    @cached_property
    def study_distribution_ids(self) -> NDArray[np.int64]:
        """A number for each row, which is equal where rows share one of `study_distributions`."""
        distributions = self.study_distributions
        return np.fromiter(map(id, distributions), np.int64, len(distributions))

    def is_given(self, name: str) -> bool:
        """Whether a column or the study gives an input."""
        return name in self.columns or name in self.study_values

    def _comes_from_study(self, name: str) -> bool:
        if name == "defect":
            return not self.has_defect_columns
        return name in PARAMETERS and name not in self.columns

    def _pass_over_scrap_cost_without_scrap(self) -> None:
        """Where nothing is scrapped, a column such as "Scrap cost" is likely last year's bill."""
        column = self.columns.get("scrap_cost")
        if column is None or self.may_scrap:
            return
        is_meant = column.is_stated or self.table.headers[column.position] == "scrap_cost"
        if not is_meant:
            del self.columns["scrap_cost"]

    def _pass_over_cycle_time_without_hours(self, working_year: WorkingYear) -> None:
        """A time per item gives no rate without the working hours, so the study's rate stands."""
        column = self.columns.get("production_rate")
        if column is None or column.form != TIME_PER_PIECE or column.is_stated:
            return
        if working_year.hours_per_year is None and "production_rate" in self.study_values:
            del self.columns["production_rate"]

    def _read_choices(self, name: str) -> Cells:
        """Read a column of words. Each distinct spelling is read once."""
        table = self.table
        column = self.columns[name].position
        cells = table.cells[column].astype(object).mask(table.blank_mask(column), "")
        codes, spellings = pd.factorize(cells)
        choices = np.full(len(spellings), "", object)
        errors: dict[int, str] = {}
        for code, spelling in enumerate(map(cell_text, spellings)):
            try:
                choices[code] = _read_choice(name, spelling)
            except InputError as error:
                errors[code] = str(error)
        table.add_errors(np.isin(codes, list(errors)), column, lambda row: errors[codes[row]])
        return np.array(choices[codes])

    def _compute_carrying_costs(self) -> dict[str, Floats]:
        """Apply the study's percentages to each row's own unit cost."""
        table = self.table
        if "unit_cost" in self.numbers:
            unit_costs = self.numbers["unit_cost"].values
        else:
            unit_costs = np.full(len(table), self.study_values.get("unit_cost", np.nan))
        costs = {}
        for name, rate in self.study_values.items():
            if isinstance(rate, CarryingRate):
                costs[name] = unit_costs * rate.per(self.units.time_unit).share
                if name in self.inputs_from_study:
                    table.notes.append(f"{name} is {rate}.")
        if "holding_cost" in costs and "holding_cost" in self.inputs_from_study:
            message = "holding_cost is a percentage of the unit cost, and so 0. It must be above 0."
            table.add_errors(costs["holding_cost"] == 0, None, lambda _: message)
        return costs

    def _match_study_distributions(self) -> Cells:
        """The study's one distribution for all rows, or each product's own from its history."""
        table = self.table
        defect = self.study_values.get("defect")
        if not isinstance(defect, ProductDistributions):
            return np.full(len(table), defect, object)

        history = defect.history
        keys = list(map(product_key, self.names))
        distributions: dict[str, Distribution] = {}
        for key in dict.fromkeys(keys):
            if key in history.lots_by_product:
                with table.errors.catching_at(f"The lots of {key!r}"):
                    distributions[key] = defect.distribution(key)
        names = dict(zip(keys, self.names, strict=True))
        matched = (f"{names[key]!r} ({history.summarize_rates(key)})" for key in distributions)
        listing = format_first_few(matched, len(distributions)) or "none"
        table.notes.append(f"Matched to the history by name: {listing}.")
        return np.array([distributions.get(key) for key in keys], object)

    def _read_limits(self, study: TableDefaults) -> dict[str, Floats]:
        """Each row's limits. Its own cell comes first, and then the study's [limits]."""
        limits = read_limits(self.table, self.limit_columns, self.columns, self.units)
        study_limits = study.limits.to_dict() if study.limits else {}
        for name, study_limit in study_limits.items():
            from_table = limits.get(name, np.full(len(self.table), np.nan))
            limits[name] = np.where(np.isnan(from_table), study_limit, from_table)
        return {name: limits[name] for name in LIMITS if name in limits}

    def _find_unused_columns(
        self, headers: ColumnMatcher, limit_columns: list[Column]
    ) -> list[int]:
        """The other columns, less the limits, their units, and those that the user ignores."""
        accounted_for: set[int | None] = set(headers.ignored_positions(self.table))
        for limit in limit_columns:
            accounted_for.add(limit.position)
            if not limit.is_confirmed:
                accounted_for.add(find_unit_column(self.table, limit))
        return [column for column in self.other_columns if column not in accounted_for]


def _stated_values(study: TableDefaults) -> dict[str, Any]:
    """The study's values, without those that only stand for "not given"."""
    return {
        name: value
        for name, value in study.values.items()
        if value is not None and (value or name not in _UNSET_IF_ZERO)
    }


def _read_choice(name: str, spelling: str) -> str:
    if not spelling:
        return ""
    if name == CURRENT_EARLY_SHIPMENT:
        return "yes" if read_truth_value(name, spelling) else "no"
    return match_spelling(name, spelling, CHOICES_BY_COLUMN[name])
