"""A table's columns as the model's inputs, one product a row."""

import difflib
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.formatting import counted, listed
from sensitivity.model.laws import KINDS
from sensitivity.model.outputs import OUTPUTS
from sensitivity.model.parameters import (
    DEFECT_PREFIX,
    INPUTS,
    PARAMETERS,
    find_name,
    spelling_key,
)
from sensitivity.model.units import Units
from sensitivity.study.values import CHOICES, choice
from sensitivity.tables.headers import Heading, read_heading
from sensitivity.tables.numbers import Numbers, Wanted, read_numbers
from sensitivity.tables.table import Cells, Mask, Table

PRODUCT, DISTRIBUTION = "product", "defect_distribution"
SHARES = tuple(DEFECT_PREFIX + field for field in ("rate", "low", "mode", "high", "mean", "std"))

_WORDS = {**CHOICES, DISTRIBUTION: tuple(KINDS)}
_PER_TIME = [name for name, parameter in PARAMETERS.items() if "{time}" in parameter.unit_template]
# Usual headers that are too loose to be taken for an input unasked.
_LIKELY = dict.fromkeys(("shipments", "deliveries"), "installments") | {
    "batch_size": "lot_size",
    "capacity": "production_rate",
    "production_capacity": "production_rate",
    "annual_production_capacity": "production_rate",
}
_ISO_CODES = {"€": "EUR", "$": "USD", "US$": "USD", "£": "GBP", "₹": "INR", "Fr.": "CHF"}
# Of several such columns the earliest here names the product, and the others pass through.
_PRODUCT_HEADERS = [
    spelling_key(f"{thing} {word}")
    for thing in ("product", "sku", "item", "part", "article", "material", "")
    for word in ("", "name", "code", "id", "number", "no")
    if thing or word in ("name", "code", "id")
] + ["pn"]
_OTHER_HEADERS = (
    dict.fromkeys(_PRODUCT_HEADERS, PRODUCT)
    | {spelling_key(name): name for name in _WORDS}
    | {
        spelling_key(form.format(word)): DEFECT_PREFIX + field
        for field, words in (("low", ("low", "min")), ("high", ("high", "max")))
        for word in words
        for form in ("defect {}", "defect rate {}", "{} defect rate")
    }
)


def recognise(header: object) -> str | None:
    """The name of the column that a header stands for."""
    return heading.name if (heading := _heading(header)) else None


def _heading(header: object) -> Heading | None:
    # In a plan that is read again, installments_n is an output, not a name with its symbol.
    return None if header in OUTPUTS else read_heading(header, _find)


def _find(words: str) -> str | None:
    name = find_name(words) or _OTHER_HEADERS.get(spelling_key(words))
    return "defect_rate" if name == "defect" else name


class Products:
    """The columns of a table, read and checked. Bad cells go to the table's `problems`.

    Attributes:
        columns: The position of each known column, by name.
        extras: The positions of the others.
        words: The columns that hold a choice, with "" for a blank or bad cell.
        supplied: The inputs that come from `defaults`, since the table lacks them.
    """

    def __init__(self, table: Table, defaults: Mapping[str, Any], units: Units | None) -> None:
        self.table, self.defaults = table, defaults
        self.columns: dict[str, int] = {}
        self._headings: dict[str, Heading] = {}
        self._match_headers()
        self.extras = [at for at in range(len(table.headers)) if at not in self.columns.values()]
        has_defect = any(name.startswith(DEFECT_PREFIX) for name in self.columns)
        self.supplied = [
            name
            for name in defaults
            if name in (*PARAMETERS, "defect")
            and defaults[name] is not None
            and not (has_defect if name == "defect" else name in self.columns)
        ]

        self.words = {name: self._read_words(name) for name in _WORDS if name in self.columns}
        self.numbers = self._read_numbers()
        self._check_presence(has_defect)
        self.units = Units(self._currency(units), self._time_unit(units))

    def _match_headers(self) -> None:
        table = self.table
        labels = []
        for at, header in enumerate(table.headers):
            if (heading := _heading(header)) is None:
                continue
            if heading.name == PRODUCT:
                key = spelling_key(header)
                labels.append((_PRODUCT_HEADERS.index(key) if key in _PRODUCT_HEADERS else 99, at))
            elif (first := self.columns.setdefault(heading.name, at)) != at:
                table.problems.add(
                    table.place(column=at),
                    f"{heading.name} is also in {table.place(column=first)}. Rename or remove one.",
                )
            else:
                self._headings[heading.name] = heading
        if labels:
            self.columns[PRODUCT] = min(labels)[1]

    def _read_words(self, name: str) -> Cells:
        at, blank = self.columns[name], self.table.blanks(self.columns[name])
        codes, spellings = pd.factorize(self.table.cells[at].astype(str).where(~blank, ""))
        words, complaints = np.full(len(spellings), "", object), {}
        for code, spelling in enumerate(spellings):
            try:
                words[code] = spelling and choice(name, spelling, _WORDS[name])
            except InputError as error:
                complaints[code] = str(error)
        self.table.complain(
            np.isin(codes, list(complaints)), at, lambda row: complaints[codes[row]]
        )
        return np.array(words[codes])

    def _read_numbers(self) -> dict[str, Numbers]:
        wanted = {}
        for name, heading in self._headings.items():
            if name in INPUTS:
                wanted[self.columns[name]] = Wanted(heading, INPUTS[name].valid, name in SHARES)
            if name in INPUTS and name not in SHARES:
                with self.table.problems.at(self.table.place(column=self.columns[name])):
                    heading.check_unit(INPUTS[name])
        numbers = read_numbers(self.table, wanted)
        return {wanted[at].heading.name: each for at, each in numbers.items()}

    def _check_presence(self, has_defect: bool) -> None:
        table = self.table
        finds_own = self.words.get("compare", self.defaults.get("compare")) == "best"
        required = [name for name, parameter in PARAMETERS.items() if parameter.required]
        if np.all(finds_own) and "installments" not in self.columns:
            required.remove("installments")
        missing = [name for name in required if name not in (*self.columns, *self.defaults)]
        if not has_defect and "defect" not in self.defaults:
            missing.append("the defect rate (defect_rate, or defect_low and defect_high)")
        self._look_for_misspellings(missing)

        for name in (*required, *CHOICES):
            if name in self.columns:
                blank = table.blanks(self.columns[name])
                if name == "installments":
                    blank &= ~np.asarray(finds_own)
                table.complain(blank, self.columns[name], lambda _: "It is empty. Give it a value.")

    def _look_for_misspellings(self, missing: list[str]) -> None:
        table = self.table
        absent = [name for name in (*INPUTS, *_WORDS) if name not in self.columns]
        hints = []
        for at in self.extras:
            header = str(table.headers[at])
            stem = "_".join(header.casefold().partition("(")[0].split())
            if stem in OUTPUTS:  # from a plan that is read again
                continue
            if stem == "max_installments":
                hints.append(f"The column {header!r} is not used. Set it for all rows in a study.")
            elif (meant := _LIKELY.get(stem)) in absent:
                hints.append(f"The column {header!r} is not used. Did you mean {meant}?")
            elif close := difflib.get_close_matches(stem, absent, n=1, cutoff=0.8):
                hints.append(f"The column {header!r} is not used. Did you mean {close[0]}?")
        if not missing and self.columns.keys() - {PRODUCT}:
            for hint in hints:
                warnings.warn(hint, SensitivityWarning, stacklevel=2)
            return
        if self.extras and not hints:
            others = listed(repr(table.headers[at]) for at in self.extras[:20])
            hints.append(f"These headers are not known: {others}.")
        study = "--study" if table.options.as_flags else "the base"
        complaint = (
            f"No column holds {listed(missing)}. "
            f"Add each as a column, or give one value for all rows through {study}."
            if missing
            else "No column holds an input. Give the table headers such as demand and setup_cost."
        )
        table.problems.add("", " ".join([complaint, *hints]))

    def _time_unit(self, units: Units | None) -> str:
        """The one time unit of the headers and the study. Nothing is converted."""
        stated = {
            self.table.place(column=self.columns[name]): heading.time_units[0]
            for name, heading in self._headings.items()
            if name in _PER_TIME and heading.time_units
        } | ({"the study's time_unit": units.time_unit} if units else {})
        if len(set(stated.values())) > 1:
            each = listed(f"{unit} in {place}" for place, unit in stated.items())
            self.table.problems.add(
                "",
                f"The time units differ: {each}. Convert the rates and holding costs to one unit, "
                "and state that one throughout.",
            )
        if not stated or self.table.problems.count:
            return "year"
        (unit,) = set(stated.values())
        silent = [
            name
            for name in _PER_TIME
            if (name in self.supplied and self.defaults[name])
            or (name in self._headings and not self._headings[name].time_units)
        ]
        if unit != "year" and silent and not units:
            warnings.warn(
                f"A header states the time unit {unit}, so it is also taken for {listed(silent)}. "
                "State it in every header, or as the time_unit of a study.",
                SensitivityWarning,
                stacklevel=2,
            )
        return unit

    def _currency(self, units: Units | None) -> str:
        signs = {sign for each in self.numbers.values() for sign in each.currencies}
        signs |= {sign for each in self._headings.values() for sign in each.currencies}
        stated = units.currency if units else ""
        if len({_ISO_CODES.get(sign, sign) for sign in signs | {stated} if sign}) > 1:
            warnings.warn(
                f"The amounts are in {listed(sorted(filter(None, signs | {stated})))}, and nothing "
                "is converted. Each product's costs must be in one currency.",
                SensitivityWarning,
                stacklevel=2,
            )
            return ""
        return stated or min(signs, default="")

    def fill_blanks(self, name: str, rows: Mask, value: float) -> None:
        """Give an optional input's blank cells a value, and say so if others were filled in."""
        numbers = self.numbers[name]
        if (blank := numbers.blank & rows).any() and not numbers.blank.all():
            warnings.warn(
                f"{name} is empty in {counted(blank.sum(), 'row')}, first in "
                f"{self.table.place(int(blank.argmax()))}, and is taken as {value:g} there.",
                SensitivityWarning,
                stacklevel=2,
            )
        numbers.values[blank] = value
