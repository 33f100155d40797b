"""A table's columns as the model's inputs, one product a row."""

from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError
from sensitivity.formatting import first_few, listed
from sensitivity.io.inspection.history import product_key
from sensitivity.io.products import neighbours
from sensitivity.io.products.conversion import counting_unit
from sensitivity.io.products.doubts import warn_of_odd_values
from sensitivity.io.products.headers import Headers, without_copies
from sensitivity.io.products.inputs import read_inputs
from sensitivity.io.products.limits import odd_limit_warnings, read_limits
from sensitivity.io.products.neighbours import unit_column
from sensitivity.io.products.recognition import EARLY, PRODUCT, WORDS
from sensitivity.io.products.remarks import remark_warnings
from sensitivity.io.products.resemblance import columns_block, lookalike_warnings, scenario_block
from sensitivity.io.products.vocabulary import CURRENT, CYCLE_TIME, SETUP_TIME
from sensitivity.io.products.working_year import WorkingYear
from sensitivity.io.study.study import TableDefaults
from sensitivity.io.study.values import ProductDistributions, as_truth, read_choice
from sensitivity.io.tables.layout import is_number
from sensitivity.io.tables.numbers import has_numbers, holds_nothing, peek_numbers
from sensitivity.io.tables.status import status_warnings
from sensitivity.io.tables.table import MOST_ROWS, Cells, Mask, Table, cell_text
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.defect_fields import DEFECT_PREFIX
from sensitivity.model.epq.implied import REWORK_INPUTS, CarryingRate
from sensitivity.model.epq.parameters import EXTENSIONS, FRACTIONS, INPUTS, PARAMETERS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.epq.scenario import EXAMPLE, SETTING_CHOICES
from sensitivity.model.units import DAYS_IN
from sensitivity.planning.template import EXAMPLE_NAME
from sensitivity.values import Floats


class Products:
    """The columns of a table, read and checked. Bad cells go to the table's `problems`.

    Attributes:
        columns: Where each known column is, by name.
        extras: The positions of the others, and of the limits, which pass through as well.
        unused: Those of them that nothing accounts for.
        limits: Each limit that the table or the study gives, with NaN where a row has none.
        words: The columns that hold a choice, with "" for a blank or bad cell.
        derived: The inputs that differ by row, though they have no column.
        laws: The study's defect law for each row, or None.
        supplied: The inputs that come from `defaults`, since the table lacks them.
    """

    def __init__(
        self, table: Table, headers: Headers, given: TableDefaults, year: WorkingYear
    ) -> None:
        self.table, self.today = table, given.today
        self.customer_stock_is_free = given.customer_stock_is_free
        self.defaults = {
            name: value
            for name, value in given.values.items()
            if value is not None and (value or name not in ("rework_rate", *EXTENSIONS))
        }
        self.columns = headers.match(table)
        all_limits = headers.limits(table)
        self.limit_columns = without_copies(table, all_limits)
        self._known = [*INPUTS, *WORDS, *CURRENT, EARLY, *LIMITS]
        if headers.with_setup_time:
            self._known.append(SETUP_TIME)
        if not any(share in (*self.columns, *self.defaults) for share in FRACTIONS):
            self._pass_on_scrap_cost()
        self._pass_on_cycle_time(year)
        self._choose_installments_if_none_are_given()
        table.key = self.columns[PRODUCT].at if PRODUCT in self.columns else None
        used = {at for column in self.columns.values() for at in column.places}
        self.extras = [at for at in range(len(table.headers)) if at not in used]
        self.has_distribution = any(name.startswith(DEFECT_PREFIX) for name in self.columns)
        self.supplied = [
            name
            for name in self.defaults
            if name in (*PARAMETERS, "defect")
            and not (self.has_distribution if name == "defect" else name in self.columns)
        ]
        self._leave_out_what_is_no_product()

        self.words = {
            name: self._read_words(name) for name in (*WORDS, EARLY) if name in self.columns
        }
        nonzero = [name for name in self.supplied if self.defaults[name]]
        self.numbers, self.units = read_inputs(
            table, self.columns, year, given.units, self.defaults.get("unit_cost"), nonzero
        )
        self.derived = self._carrying_costs()
        self.distributions = self._distributions()
        self.distribution_numbers = np.fromiter(
            map(id, self.distributions), np.int64, len(self.distributions)
        )
        self.has_rework = self._has_rework()
        self.limits = self._limits(given)
        accounted_for: set[int | None] = {
            *headers.ignored(table),
            *(column.at for column in all_limits),
        }
        accounted_for |= {unit_column(table, each) for each in all_limits if not each.is_confirmed}
        self.unused = [at for at in self.extras if at not in accounted_for]
        self._check_presence(self.unused, headers)
        if not table.problems.count:
            self._warn_of_what_could_change_the_reading(self.unused)

    @cached_property
    def names(self) -> list[str]:
        """Without a usual header for them: the first column if it is no input, or the row."""
        table = self.table
        if (at := self.name_column) is not None:
            return list(map(cell_text, table.cells[at].tolist()))
        return list(map(table.place, range(len(table))))

    @property
    def name_column(self) -> int | None:
        if PRODUCT in self.columns:
            return self.columns[PRODUCT].at
        return 0 if 0 in self.extras[:1] and not self.table.blanks(0).any() else None

    def _pass_on_scrap_cost(self) -> None:
        """Where nothing is scrapped, such a column is likely last year's bill."""
        self._known.remove("scrap_cost")
        column = self.columns.get("scrap_cost")
        if column and not column.is_stated and self.table.headers[column.at] != "scrap_cost":
            del self.columns["scrap_cost"]

    def _pass_on_cycle_time(self, year: WorkingYear) -> None:
        """Without the working hours it gives no rate, so the study's own stands."""
        column = self.columns.get("production_rate")
        lacks_hours = year.hours_per_year is None and "production_rate" in self.defaults
        if column and column.form == CYCLE_TIME and not column.is_stated and lacks_hours:
            del self.columns["production_rate"]

    def _choose_installments_if_none_are_given(self) -> None:
        given = (*self.columns, *self.defaults)
        if "installments" not in given and "compare" not in self.columns:
            self.defaults["compare"] = "best"

    def _limits(self, given: TableDefaults) -> dict[str, Floats]:
        """A row's own cell comes first, then the study's [limits]."""
        limits = read_limits(self.table, self.limit_columns, self.columns, self.units)
        for name, value in (given.limits.to_dict() if given.limits else {}).items():
            own = limits.get(name, np.full(len(self.table), np.nan))
            limits[name] = np.where(np.isnan(own), value, own)
        return {name: limits[name] for name in LIMITS if name in limits}

    def _leave_out_what_is_no_product(self) -> None:
        table = self.table

        def leave_out(rows: Mask, why: str, in_doubt: bool) -> None:
            if not rows.all():  # then the errors say more
                table.leave_out(rows, why, in_doubt=in_doubt)

        if table.places is not None and len(self.columns) > 2:
            lone = table.blanks(1) & ~table.blanks(0)
            rows = table.cells[lone].to_numpy()
            lone[lone] = [not (is_number(row[0]) or (row[1:] != "").any()) for row in rows]
            leave_out(lone, "for holding only a name", in_doubt=True)
        if "demand" in self.columns:
            idle = holds_nothing(table, *self.columns["demand"].places)
            leave_out(idle, "for having no demand", in_doubt=not table.options.as_flags)
        if table.places is not None and PRODUCT in self.columns:
            is_example = table.cells[self.columns[PRODUCT].at].to_numpy() == EXAMPLE_NAME
            for name, value in EXAMPLE.inputs().items():
                if name in self.columns and value and is_example.any():
                    is_example &= np.isclose(peek_numbers(table, self.columns[name].at), value).any(
                        axis=0
                    )
            if is_example.all():
                table.notes.append("The only row is the template's example. Add your own below it.")
            leave_out(is_example, "as the template's example", in_doubt=False)

    def _read_words(self, name: str) -> Cells:
        at = self.columns[name].at
        codes, cells = pd.factorize(
            self.table.cells[at].astype(object).mask(self.table.blanks(at), "")
        )
        words, complaints = np.full(len(cells), "", object), {}
        for code, spelling in enumerate(map(cell_text, cells)):
            try:
                if spelling and name == EARLY:
                    words[code] = "yes" if as_truth(name, spelling) else "no"
                elif spelling:
                    words[code] = read_choice(name, spelling, WORDS[name])
            except InputError as error:
                complaints[code] = str(error)
        self.table.complain(
            np.isin(codes, list(complaints)), at, lambda row: complaints[codes[row]]
        )
        return np.array(words[codes])

    def _carrying_costs(self) -> dict[str, Floats]:
        """The study's percentages are of each row's own unit cost."""
        table, costs = self.table, {}
        own = self.numbers.get("unit_cost")
        unit_cost = (
            own.values if own else np.full(len(table), self.defaults.get("unit_cost", np.nan))
        )
        for name, rate in self.defaults.items():
            if isinstance(rate, CarryingRate):
                costs[name] = unit_cost * rate.per(self.units.time_unit).share
                if name in self.supplied:
                    table.notes.append(f"{name} is {rate}.")
        if "holding_cost" in costs and "holding_cost" in self.supplied:
            complaint = (
                "holding_cost is a percentage of the unit cost, and so 0. It must be above 0."
            )
            table.complain(costs["holding_cost"] == 0, None, lambda _: complaint)
        return costs

    def _distributions(self) -> Cells:
        default, table = self.defaults.get("defect"), self.table
        if not isinstance(default, ProductDistributions):
            return np.full(len(table), default, object)
        history, keys = default.history, list(map(product_key, self.names))
        distributions: dict[str, Distribution] = {}
        for key in dict.fromkeys(keys):
            if key in history.products:
                with table.problems.at(f"The lots of {key!r}"):
                    distributions[key] = default.distribution(key)
        names = dict(zip(keys, self.names, strict=True))
        matched = (f"{names[key]!r} ({history.figures(key)})" for key in distributions)
        table.notes.append(
            f"Matched to the history by name: {first_few(matched, len(distributions)) or 'none'}."
        )
        return np.array([distributions.get(key) for key in keys], object)

    def _has_rework(self) -> Mask:
        _, firsts, codes = np.unique(
            self.distribution_numbers, return_index=True, return_inverse=True
        )
        worst = np.array(
            [
                distribution.support[1] if distribution else np.nan
                for distribution in self.distributions[firsts]
            ]
        )[codes]
        for name in ("defect_high", "defect_rate"):
            if name in self.numbers:
                worst = np.where(self.numbers[name].blank, worst, self.numbers[name].values)
        if "defect_scale" in self.numbers:
            worst = np.where(self.numbers["defect_scale"].values == 0, 0, worst)
        scrapped = self.defaults.get("scrap_share", 0)
        if own := self.numbers.get("scrap_share"):
            scrapped = np.where(own.blank, scrapped, own.values)
        return np.asarray((worst != 0) & (scrapped != 1))

    def _check_presence(self, unused: list[int], headers: Headers) -> None:
        table = self.table
        finds_own = np.asarray(self.words.get("compare", self.defaults.get("compare")) == "best")
        needed: dict[str, Any] = {name: True for name, each in PARAMETERS.items() if each.required}
        needed |= dict.fromkeys(REWORK_INPUTS, self.has_rework) | {"installments": ~finds_own}
        missing = [
            name
            for name, rows in needed.items()
            if np.any(rows) and name not in (*self.columns, *self.defaults)
        ]
        self._look_at_unused_columns(unused, missing, headers)

        for name in needed.keys() & self.numbers.keys():
            self.numbers[name].require(needed[name])
        for name in SETTING_CHOICES.keys() & self.columns.keys():
            at = self.columns[name].at
            table.complain(table.blanks(at), at, lambda _: "It is empty. Give it a value.")
        if rates := self.numbers.get("rework_rate"):
            rates.refuse(
                self.has_rework & (rates.values == 0),
                "is no rework rate for a product with defects. Give one above 0.",
            )

    def _look_at_unused_columns(
        self, unused: list[int], missing: list[str], headers: Headers
    ) -> None:
        table = self.table
        found = {*self.columns, *(column.form for column in self.limit_columns)}
        absent = [name for name in self._known if name not in found]
        for_a_study = [name for name in missing if name != "demand"]
        if self.has_distribution:
            absent = [name for name in absent if name != "defect_rate"]
        elif "defect" not in self.defaults:
            missing = [*missing, "the defect rate (defect_rate, or defect_low and defect_high)"]
        supplied = ["defect_rate" if name == "defect" else name for name in self.supplied]
        hints = list(headers.not_found(table, found))
        hints += lookalike_warnings(table, unused, absent, supplied, counting_unit(self.columns))
        if not missing and self.columns.keys() - {PRODUCT}:
            if "demand" in supplied and table.places is not None and not hints:
                hints += self._possible_demands(unused)
            for hint in hints:
                table.doubt(hint)
            return
        study = "--study" if table.options.as_flags else "the base"
        complaint = (
            f"No column holds {listed(missing)}. "
            f"Add each as a column, or give one value for all rows through {study}."
            if missing
            else "No column holds an input. Give the table headers such as demand and setup_cost."
        )
        if any(at != self.name_column or has_numbers(table, at) for at in unused):
            hints.append(columns_block(table, unused))
        message = " ".join(filter(None, [complaint, *hints]))
        if for_a_study:
            message += f"\n\n{scenario_block(for_a_study)}"
        table.problems.add("", message, order=MOST_ROWS + 1)

    def _possible_demands(self, unused: list[int]) -> list[str]:
        """Products seldom share one demand, so a file's other numbers may well hold theirs."""
        table = self.table
        others = [at for at in unused[:100] if at != self.name_column]
        numeric = [at for at in others if (peek_numbers(table, at) >= 1).any(axis=0).mean() > 0.75]
        if not numeric:
            return []
        return [
            "Every row takes its demand from the study, since no column is known to hold one. "
            + columns_block(table, numeric)
        ]

    def _warn_of_what_could_change_the_reading(self, unused: list[int]) -> None:
        table, numbers = self.table, self.numbers
        unit_cost = (
            numbers["unit_cost"].values
            if "unit_cost" in numbers
            else self.defaults.get("unit_cost")
        )
        warn_of_odd_values(self.columns, numbers, unit_cost, self.units)
        used = self.columns | {column.form: column for column in self.limit_columns}
        sentences = list(neighbours.qualifying_columns(table, unused, used))
        beside_the_name = [at for at in unused if at != self.name_column]
        sentences += status_warnings(table, beside_the_name)
        sentences += remark_warnings(table, beside_the_name)
        demand = numbers["demand"].values if "demand" in numbers else self.defaults["demand"]
        for column in self.limit_columns:
            sentences += odd_limit_warnings(
                table, column, self.limits, np.divide(demand, self.units.days)
            )
        if "demand" in numbers:
            yearly = numbers["demand"].values * DAYS_IN["year"] / self.units.days
            sentences += neighbours.disagreeing_months(
                table, unused, self.columns["demand"], yearly
            )
        if PRODUCT in self.columns or table.places is not None:
            sentences += neighbours.repeated_products(table, self.names, unused)
        for sentence in sentences:
            table.doubt(sentence)
