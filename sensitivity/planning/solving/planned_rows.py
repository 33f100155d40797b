"""Each planned row as a study of its own, and how far it is from infeasibility."""

from collections import defaultdict
from dataclasses import dataclass, replace
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import first_few
from sensitivity.io.inspection.history import product_key
from sensitivity.io.study.study import Study
from sensitivity.model.epq.feasibility import Process
from sensitivity.model.epq.implied import REWORK_INPUTS
from sensitivity.model.epq.plans.limits import Limits
from sensitivity.model.epq.plans.search import Columns, plan_inputs
from sensitivity.model.epq.scenario import EXAMPLE
from sensitivity.model.epq.today import Today
from sensitivity.planning.group import Group
from sensitivity.planning.products import Products

_MOVED = ("demand", "production_rate", "rework_rate", "worst_rate")


@dataclass(frozen=True)
class PlannedRows:
    products: Products
    groups: list[Group]

    def find(self, name: str) -> int:
        """The row of a product, whatever its case and spacing if that leaves no doubt."""
        names = self.products.names
        rows = [row for row, each in enumerate(names) if each == name] or [
            row for row, each in enumerate(names) if product_key(each) == product_key(name)
        ]
        if len(rows) > 1:
            places = first_few(map(self.products.table.place, rows), len(rows))
            raise InputError(f"The product {name!r} stands in {places}. Give each its own name.")
        if not rows:
            for note in self.products.table.notes:
                if repr(name) in note and "left out" in note:
                    raise InputError(f"{name!r} has no plan. {note}")
            close = get_close_matches(name, names, n=1)
            remedy = (
                f"Did you mean {close[0]!r}?"
                if close
                else f"Choose from {first_few(map(repr, names), len(names))}."
            )
            raise InputError(f"The table has no product {name!r}. {remedy}")
        return rows[0]

    def study(self, row: int, title: str, lot_size: float | None = None) -> Study:
        """With a line's `lot_size`, the row has no choice of a plan, and so none in use either."""
        group, place = self._places[row]
        values = {name: float(each[place]) for name, each in group.values.items()}
        values |= {name: 0.0 for name in REWORK_INPUTS if self._lacks(name, row)}
        base = group.base.replace(**values, **({"lot_size": lot_size} if lot_size else {}))
        today = None
        if in_use := group.today:
            plan = {name: each[place] for name, each in in_use.values.items()}
            today = Today(**plan, early_shipment=in_use.policy == "n_plus_1")
        study = Study(base, title=title, units=self.products.units)
        if lot_size:
            return study
        own = {name: each[row] for name, each in self.products.limits.items()}
        limits = Limits(**{name: value for name, value in own.items() if not np.isnan(value)})
        is_free = self.products.customer_stock_is_free
        return replace(study, today=today, limits=limits, customer_stock_is_free=is_free)

    def plan_inputs(self) -> Columns:
        """Every row's inputs, limits and plan in use, as the search for a plan takes them."""
        products = self.products
        columns: Columns = defaultdict(lambda: np.empty(len(products.table)))
        for group in self.groups:
            settings: dict[str, Any] = {
                name: each[group.rows] for name, each in products.limits.items()
            }
            settings["customer_stock_is_free"] = products.customer_stock_is_free
            if in_use := group.today:
                counts = in_use.values.get("installments", group.input("installments"))
                settings["current_early_shipment"] = in_use.policy == "n_plus_1"
                settings["current_installments"] = counts
                settings["current_lot_size"] = in_use.values.get("lot_size", np.nan)
            own = plan_inputs(group.base, group.values, settings, len(group.rows))
            for name, values in own.items():
                columns[name][group.rows] = values
        return dict(columns) or plan_inputs(EXAMPLE, {}, {}, 0)

    def edges(self, is_early: np.ndarray) -> tuple[pd.DataFrame, pd.DataFrame]:
        """By row and input: today's value, and the last at which the row's policy is feasible."""
        columns = np.empty((len(Process._fields) + 1, len(is_early)))
        for group in self.groups:
            own = map(group.input, ("rework_failure_share", *Process._fields[:-1]))
            columns[:, group.rows] = [*own, group.moments.worst_rate]
        failures, process = columns[0], Process(*columns[1:])
        today = pd.DataFrame({name: getattr(process, name) for name in _MOVED})
        edges = pd.DataFrame({name: process.edge(name, failures, is_early) for name in _MOVED})
        return today, edges.where(today > 0)

    @cached_property
    def has_plan_in_use(self) -> np.ndarray:
        return np.array([bool(self._places[row][0].today) for row in range(len(self._places))])

    @cached_property
    def _places(self) -> dict[int, tuple[Group, int]]:
        return {
            row: (each, at) for each in self.groups for at, row in enumerate(each.rows.tolist())
        }

    def _lacks(self, name: str, row: int) -> bool:
        """Where nothing is reworked, a group holds a stand-in for such an input."""
        if (numbers := self.products.numbers.get(name)) is None:
            return name not in self.products.defaults
        return bool(numbers.blank[row] or numbers.values[row] == 0)
