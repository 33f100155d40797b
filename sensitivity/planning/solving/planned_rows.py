"""Gives a table's rows in the forms that the model's search, and the reports, work with."""

from collections import defaultdict
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import format_first_few
from sensitivity.io.inspection.defect_history import product_key
from sensitivity.io.study.study import Study
from sensitivity.model.epq.feasibility import FeasibilityInputs
from sensitivity.model.epq.implied import REWORK_INPUTS
from sensitivity.model.epq.plans.best_plans import ProductColumns, plan_inputs
from sensitivity.model.epq.plans.limits import Limits
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.model.epq.today import Today
from sensitivity.planning.reading.products import Products
from sensitivity.planning.reading.row_group import RowGroup
from sensitivity.planning.solving.policy_comparison import PROCESS_INPUTS
from sensitivity.values import Floats

_INPUTS_WITH_EDGES = ("demand", "production_rate", "rework_rate", "worst_rate")


@dataclass(frozen=True)
class PlannedRows:
    """The products of a table together with their groups, addressed by row."""

    products: Products
    groups: list[RowGroup]

    def search_inputs(self) -> ProductColumns:
        """Every row's inputs, limits and plan in use, as the search for a plan takes them."""
        if not self.groups:
            return plan_inputs(EXAMPLE, {}, {}, 0)  # the same columns, without rows
        columns: ProductColumns = defaultdict(lambda: np.empty(len(self.products.table)))
        for group in self.groups:
            settings = self._search_settings(group)
            inputs = plan_inputs(group.base, group.values, settings, len(group.rows))
            for name, values in inputs.items():
                columns[name][group.rows] = values
        return dict(columns)

    def find_row(self, name: str) -> int:
        """The row of a product. Case and spacing are ignored if no name matches exactly."""
        names = self.products.names
        rows = [row for row, candidate in enumerate(names) if candidate == name]
        if not rows:
            key = product_key(name)
            rows = [row for row, candidate in enumerate(names) if product_key(candidate) == key]
        if not rows:
            raise self._unknown_product_error(name)
        if len(rows) > 1:
            locations = format_first_few(map(self.products.table.location, rows), len(rows))
            raise InputError(f"The product {name!r} stands in {locations}. Give each its own name.")
        return rows[0]

    def study_of_row(self, row: int, title: str, lot_size: float | None = None) -> Study:
        """One row as a study of its own.

        `lot_size` is the one that a shared line sets. The product then has no choice of a plan, so
        its study has neither limits nor a plan in use.
        """
        products = self.products
        group, member = self._group_and_member_by_row[row]
        inputs = {name: float(values[member]) for name, values in group.values.items()}
        # For a rework input that was not given, a group holds only a placeholder.
        inputs |= {name: 0.0 for name in REWORK_INPUTS if self._lacks_input(name, row)}
        if lot_size:
            inputs["lot_size"] = lot_size
        study = Study(group.base.replace(**inputs), title=title, units=products.units)
        if lot_size:
            return study

        today = None
        if in_use := group.today:
            plan = {name: values[member] for name, values in in_use.values.items()}
            today = Today(**plan, early_shipment=in_use.has_early_shipment)
        limits = {
            name: values[row]
            for name, values in products.limits.items()
            if not np.isnan(values[row])
        }
        return replace(
            study,
            today=today,
            limits=Limits(**limits),
            customer_stock_is_free=products.customer_stock_is_free,
        )

    def feasibility_edges(self, is_early: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """How far each input can move before a row's policy stops being feasible.

        Args:
            is_early: Whether each row's policy has an early shipment.

        Returns:
            The base values and the last feasible values, each by row and input.
        """
        process_inputs = {name: self._gather_input(name) for name in PROCESS_INPUTS}
        worst_rates = np.empty(len(self.products.table))
        for group in self.groups:
            worst_rates[group.rows] = group.moments.worst_rate
        process = FeasibilityInputs(**process_inputs, worst_rate=worst_rates)
        failure_shares = self._gather_input("rework_failure_share")

        base_values = pd.DataFrame({name: getattr(process, name) for name in _INPUTS_WITH_EDGES})
        edges = pd.DataFrame(
            {name: process.edge(name, failure_shares, is_early) for name in _INPUTS_WITH_EDGES}
        )
        return base_values, edges.where(base_values > 0)

    @cached_property
    def has_plan_in_use(self) -> np.ndarray:
        has_plan = np.zeros(len(self.products.table), bool)
        for group in self.groups:
            has_plan[group.rows] = group.today is not None
        return has_plan

    @cached_property
    def _group_and_member_by_row(self) -> dict[int, tuple[RowGroup, int]]:
        """Each row's group, and its position in that group."""
        return {
            row: (group, member)
            for group in self.groups
            for member, row in enumerate(group.rows.tolist())
        }

    def _gather_input(self, name: str) -> Floats:
        values = np.empty(len(self.products.table))
        for group in self.groups:
            values[group.rows] = group.input(name)
        return values

    def _search_settings(self, group: RowGroup) -> dict[str, Any]:
        """A group's limits and plans in use, and how the customer's stock is priced."""
        limits = self.products.limits
        settings: dict[str, Any] = {name: values[group.rows] for name, values in limits.items()}
        settings["customer_stock_is_free"] = self.products.customer_stock_is_free
        if in_use := group.today:
            entered_installments = group.input("installments")
            settings["current_early_shipment"] = in_use.has_early_shipment
            settings["current_installments"] = in_use.values.get(
                "installments", entered_installments
            )
            settings["current_lot_size"] = in_use.values.get("lot_size", np.nan)
        return settings

    def _lacks_input(self, name: str, row: int) -> bool:
        column = self.products.numbers.get(name)
        if column is None:
            return name not in self.products.study_values
        return bool(column.is_blank[row] or column.values[row] == 0)

    def _unknown_product_error(self, name: str) -> InputError:
        for note in self.products.table.notes:
            if repr(name) in note and "left out" in note:
                return InputError(f"{name!r} has no plan. {note}")
        names = self.products.names
        if close := get_close_matches(name, names, n=1):
            remedy = f"Did you mean {close[0]!r}?"
        else:
            remedy = f"Choose from {format_first_few(map(repr, names), len(names))}."
        return InputError(f"The table has no product {name!r}. {remedy}")
