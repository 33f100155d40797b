"""Sorts a table's rows into groups that one call of the kernels can evaluate."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.model.distributions import (
    Beta,
    Constant,
    Distribution,
    Normal,
    Triangular,
    Uniform,
)
from sensitivity.model.parameters import DEFECT_FIELDS, DEFECT_PREFIX, PARAMETERS, Floats
from sensitivity.model.scenario import Scenario, check_fixed_costs
from sensitivity.model.today import Today
from sensitivity.planning.headers import CURRENT, DISTRIBUTION, EARLY
from sensitivity.planning.products import Products
from sensitivity.study.implied import REWORK_INPUTS
from sensitivity.study.values import CHOICES, ProductLaws
from sensitivity.tables.table import Mask

Rows: TypeAlias = NDArray[np.intp]

# One law of each kind that columns can describe. The columns replace every field but `low`.
_BLANK_LAWS = {
    law.kind: law
    for law in (
        Constant(0),
        Uniform(0, 0),
        Triangular(0, 0, 0),
        Beta(1, 1, 0, 0),
        Normal(0, 1, 0, 0),
    )
}
_ENDS = {"defect_low", "defect_high"}
_MOST_SOUGHT = 1000  # rows that break a rule


class InUse(NamedTuple):
    """The plans in use of a group's rows. `values` replace the group's own."""

    values: dict[str, Floats]
    policy: str


@dataclass(frozen=True)
class Group:
    """Rows that share a kind of law and all settings. `values` replace inputs of `base`."""

    rows: Rows
    base: Scenario
    values: dict[str, Floats]
    today: InUse | None

    def input(self, name: str) -> Floats:
        return np.broadcast_to(self.values.get(name, getattr(self.base, name)), self.rows.shape)

    @property
    def defect_fields(self) -> dict[str, Floats]:
        return _defect_fields(self.values)


def group_rows(products: Products) -> list[Group]:
    """The groups, once every row is sound.

    Raises:
        InputError: With every problem of the table.
    """
    table, numbers, defaults = products.table, products.numbers, products.defaults
    if "customer_holding_cost" in numbers:
        usual = products.derived.get(
            "customer_holding_cost", defaults.get("customer_holding_cost", 0)
        )
        products.fill_blanks("customer_holding_cost", np.ones(len(table), bool), usual)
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
        law = _law(products, rows, {name for name in numbers if name in DEFECT_FIELDS} - blank)
        if law is None:
            continue
        own = {DEFECT_PREFIX + field for field in law.numeric_fields}
        if "defect_low" in own & blank:
            lowest[rows] = law.support[0]
        own -= blank
        unused = (DEFECT_FIELDS.keys() - own) | (blank & {"lot_size"}) | CURRENT.keys()
        values = {name: each[rows] for name, each in inputs.items() if name not in unused}
        _check_rows(products, rows, law, values)
        drafts.append((rows, law, values, _in_use(products, rows, blank)))
    if "defect_low" in numbers:
        products.fill_blanks("defect_low", ~np.isnan(lowest), lowest)
    table.problems.raise_any()
    return [
        Group(rows, _base(products, rows, law, values), values, today)
        for rows, law, values, today in drafts
    ]


def _alike(products: Products) -> list[Rows]:
    traits: dict[str, Any] = products.words | {
        name: each.blank
        for name, each in products.numbers.items()
        if name in (*DEFECT_FIELDS, *CURRENT, "lot_size", "installments")
    }
    traits["law"] = products.law_numbers
    return list(pd.DataFrame(traits).groupby(list(traits), sort=False).indices.values())


def _marked(products: Products, rows: Rows) -> Mask:
    marked = np.zeros(len(products.table), bool)
    marked[rows] = True
    return marked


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
    if "installments" in blank or "installments" not in (*numbers, *products.defaults):
        products.table.complain(
            _marked(products, rows) & ("installments" not in values),
            None,
            lambda _: "The plan in use lacks its installments. Give current_installments.",
        )
    return InUse(values, Today(early_shipment=early == "yes").policy if early else stated.policy)


def _law(products: Products, rows: Rows, filled: set[str]) -> Distribution | None:
    """The law whose fields the rows replace. None, after a complaint, if they describe none."""
    table = products.table
    columns = {name: column.at for name, column in products.columns.items()}
    default: Distribution | None = products.laws[rows[0]]

    def complain(name: str | None, complaint: str) -> None:
        table.complain(_marked(products, rows), columns.get(name or ""), lambda _: complaint)

    by_product = products.defaults.get("defect")
    has_own = filled or (DISTRIBUTION in columns and products.words[DISTRIBUTION][rows[0]])
    if isinstance(by_product, ProductLaws) and not has_own:
        if default is None:
            table.complain(
                _marked(products, rows),
                None,
                lambda row: (
                    f"{by_product.history.source} has no lots of {products.names[row]!r}. "
                    "Spell it alike in both files, or give the row a defect_rate."
                ),
            )
        return default
    if not products.has_law:
        return default

    kind = products.words[DISTRIBUTION][rows[0]] if DISTRIBUTION in columns else ""
    if not kind and DISTRIBUTION in columns and not table.blanks(columns[DISTRIBUTION])[rows].all():
        return None  # its name has been complained of
    kind = kind or _implied_kind(filled, set(columns), default)
    if not kind:
        first = min(
            filled or columns.keys() & {*DEFECT_FIELDS, DISTRIBUTION}, key=columns.__getitem__
        )
        fault = f"No one law follows from {listed(sorted(filled))}" if filled else "It is empty"
        remedy = (
            f"Give defect_rate, or defect_low and defect_high, or {DISTRIBUTION} and its fields"
        )
        complain(first, f"{fault}. {remedy}.")
        return None
    inherits = default is not None and default.kind == kind
    law = default if inherits else _BLANK_LAWS.get(kind)
    if law is None:
        complain(
            DISTRIBUTION, f"A row cannot describe the {kind} distribution. Give it in a study."
        )
        return None

    own = [DEFECT_PREFIX + field for field in law.numeric_fields]
    stray = sorted(filled.difference(own))
    lacking = [
        name
        for name in own
        if name not in (*filled, "defect_low") and (name in columns or not inherits)
    ]
    for name in stray:
        complain(name, f"A {kind} defect rate has no {name}. Empty the cell, or change the law.")
    for name in lacking:
        complain(name, f"A {kind} defect rate needs {name}. Give it a value.")
    return None if stray or lacking else law


def _implied_kind(filled: set[str], columns: set[str], default: Distribution | None) -> str:
    if filled == {"defect_rate"}:
        return Constant.kind
    is_range = bool(filled) and filled <= _ENDS
    if is_range and columns >= _ENDS:
        return Uniform.kind
    # Short of a whole law, the columns vary the study's, as the axes of a sweep do.
    if default and filled and filled <= {DEFECT_PREFIX + field for field in default.numeric_fields}:
        return default.kind
    return Uniform.kind if is_range else ""


def _check_rows(
    products: Products, rows: Rows, law: Distribution, values: dict[str, Floats]
) -> None:
    """The rules that tie a row's cells together."""
    table, fields = products.table, _defect_fields(values)
    costs = [
        np.broadcast_to(values.get(name, products.defaults.get(name, np.nan)), rows.shape)
        for name in ("setup_cost", "shipment_cost")
    ]

    def check_law(some: Rows) -> None:
        law.check_as_defect(**{field: each[some] for field, each in fields.items()})

    def check_costs(some: Rows) -> None:
        check_fixed_costs(costs[0][some], costs[1][some])

    for check, arrays in ((check_law, list(fields.values())), (check_costs, costs)):
        sound = np.flatnonzero(~np.isnan(arrays).any(axis=0)) if arrays else rows[:0]
        found = islice(_failures(check, sound), _MOST_SOUGHT)
        if complaints := {int(rows[place]): complaint for place, complaint in found}:
            marked = _marked(products, np.array(list(complaints)))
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


def _base(products: Products, rows: Rows, law: Distribution, values: dict[str, Floats]) -> Scenario:
    """A scenario of the group's first row."""
    given: dict[str, Any] = dict.fromkeys(REWORK_INPUTS, 1)  # needed only where they are given
    given |= {
        name: value for name, value in products.defaults.items() if name not in products.columns
    }
    given |= {name: products.words[name][rows[0]] for name in CHOICES if name in products.words}
    given |= {name: each[0] for name, each in values.items() if name in PARAMETERS}
    return Scenario.from_dict(given | {"defect": law})


def _defect_fields(values: dict[str, Floats]) -> dict[str, Floats]:
    return {
        name.removeprefix(DEFECT_PREFIX): each
        for name, each in values.items()
        if name in DEFECT_FIELDS
    }
