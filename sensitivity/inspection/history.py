"""A defect law from inspection records."""

import os
import warnings
from dataclasses import replace
from typing import TypeAlias

import numpy as np

from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.formatting import listed, number, percent
from sensitivity.inspection.fit import fit_defect_law
from sensitivity.model.distributions import Distribution, Empirical
from sensitivity.model.parameters import SHARE, Floats, Range, spelling_key
from sensitivity.tables.headers import Heading, read_heading
from sensitivity.tables.numbers import Wanted, read_numbers
from sensitivity.tables.problems import Problems
from sensitivity.tables.reader import read_table
from sensitivity.tables.table import ReadOptions, Table

_FAULTS = ("defect", "defective", "reject", "rejected", "rejection", "nonconforming", "failure")
# The usual headers, by the option that names another.
_HEADERS = {
    "column": (
        "rate", "p", "x", "share", "fraction", "proportion", "percent", "percentage",
        *(f"{fault} {word}" for fault in _FAULTS for word in ("rate", "share", "fraction")),
        *(f"{word} {fault}" for fault in _FAULTS for word in ("fraction", "proportion", "percent")),
    ),
    "defectives": (
        "d", "bad", "failed", "nok", "ng", "reworked",
        *(form.format(fault) for fault in _FAULTS for form in (
            "{}", "{}s", "{} count", "{} units", "{} items", "{} qty", "qty {}", "number {}",
            "number of {}s", "n {}",
        )),
    ),
    "size": (
        "size", "n", "sample size", "lot size", "batch size", "inspected", "number inspected",
        "units inspected", "items inspected", "qty inspected", "inspected qty", "tested",
        "checked", "produced", "units produced", "quantity", "qty", "units", "total",
    ),
}  # fmt: skip
_ROLES = {spelling_key(header): role for role, headers in _HEADERS.items() for header in headers}
_NAMES = {"column": "the defect rate", "defectives": "the defectives", "size": "the size"}
_VALID = {
    "column": SHARE,
    "defectives": Range(0, 1e15, "a whole number, 0 or more", whole=True),
    "size": Range(1, 1e15, "a whole number, 1 or more", whole=True),
}
_Columns: TypeAlias = dict[str, int]  # positions, by role
_MUCH_NOISE = 0.25  # as a share of the variance


def read_defect_history(
    path: str | os.PathLike[str],
    *,
    column: str | None = None,
    defectives: str | None = None,
    size: str | None = None,
    fit: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    percent: bool = False,
) -> Distribution:
    """The defect law of a table with one lot a row. Every lot weighs the same.

    Args:
        path: A CSV, TSV, XLSX or Parquet file.
        column: The header of the rates, if it is not a usual one.
        defectives: The header of the counts of defective items, likewise.
        size: The header of the counts of inspected items, likewise.
        fit: "beta" or "triangular", for such a law in place of the `Empirical` one.
        sheet: The workbook's sheet, if several hold such a table.
        decimal: "point" or "comma", if the file's numbers leave it open.
        encoding: The code page of a text file that is not Unicode or Western European.
        percent: Whether a plain rate of 5 means 5 %.
    """
    given = {"column": column, "defectives": defectives, "size": size}
    named = {role: header for role, header in given.items() if header is not None}
    if column is not None and defectives is not None:
        raise InputError("column and defectives are both given. Name the rates, or the counts.")

    def recognise(header: str) -> str | None:
        return next((role for role in named if _is_named(header, named[role])), _role(header))

    table = read_table(path, recognise, ReadOptions(sheet, decimal, encoding, percent))
    rates, sizes = _read_rates(table, *_choose_columns(table, named))
    if sizes is not None:
        _warn_of_noise(table.problems.source, rates, sizes)
    history = Empirical(rates.tolist())
    return history if fit is None else fit_defect_law(history, fit)


def _heading(header: object) -> Heading:
    """A header's unit, whatever its name."""
    known = read_heading(header, lambda words: _ROLES.get(spelling_key(words)))
    return Heading(known.name if known else "", str(header).replace("_", " "))


def _role(header: object) -> str | None:
    heading = _heading(header)
    if heading.parts_in_a_whole and heading.name == "defectives":  # "% defective"
        return "column"
    return heading.name or None


def _is_named(header: object, name: str) -> bool:
    def find(words: str) -> str | None:
        return name if spelling_key(words) == spelling_key(name) else None

    return str(header) == name or read_heading(header, find) is not None


def _choose_columns(table: Table, named: dict[str, str]) -> tuple[_Columns, _Columns]:
    """The columns that give the rates, and those that only help to judge them."""
    source, headers = table.problems.source, table.headers
    choices = f"Its columns are {listed(map(repr, headers[:30]))}."
    found: dict[str, list[int]] = {}
    for role, name in named.items():
        exact = [at for at, header in enumerate(headers) if header == name]
        found[role] = exact or [at for at, header in enumerate(headers) if _is_named(header, name)]
        if not found[role]:
            raise InputError(f"{source} has no column {name!r}. {choices}")
    free = [at for at in range(len(headers)) if not any(at in each for each in found.values())]
    for role in _HEADERS.keys() - named.keys():
        found[role] = [at for at in free if _role(headers[at]) == role]

    if "column" not in named and found["defectives"] and found["size"]:
        roles = ["defectives", "size"]  # counts are exact, where rates are rounded
    elif found["column"] and "defectives" not in named:
        roles = ["column", *named.keys() & {"size"}]
    elif [spelling_key(headers[at]) for at in found["defectives"]] == ["defect"] and not named:
        return {"column": found["defectives"][0]}, {}
    elif found["defectives"]:
        raise InputError(
            f"{source} has defectives in {headers[found['defectives'][0]]!r}, but no sizes. Name "
            f'their header with size = "...", or with column = "..." that of the rates. {choices}'
        )
    elif len(headers) == 1 and not found["size"]:
        return {"column": 0}, {}
    else:
        raise InputError(
            f'{source} has no usual header for defect rates. Name theirs with column = "...", or '
            f'those of the counts with defectives = "..." and size = "...". {choices}'
        )
    for role in roles:
        if len(found[role]) > 1:
            rivals = [headers[at] for at in found[role]]
            raise InputError(
                f"{source}: {_NAMES[role]} could be in {listed(map(repr, rivals), 'or')}. "
                f"Choose one, as with {table.options.spelt(role, rivals[0])}."
            )
    spare = ["size"] if "column" in roles else [] if named else ["column"]
    return (
        {role: found[role][0] for role in roles},
        {role: found[role][0] for role in spare if len(found[role]) == 1},
    )


def _read_columns(table: Table, columns: _Columns) -> dict[str, Floats]:
    if len(set(columns.values())) < len(columns):
        raise InputError("The counts and the sizes are the same column. Name two different ones.")
    wanted = {}
    for role, at in columns.items():
        heading = Heading(_NAMES[role], _heading(table.headers[at]).unit)
        wanted[at] = Wanted(heading, _VALID[role], is_share=role == "column")
    numbers = read_numbers(table, wanted)
    for at, each in numbers.items():
        table.complain(each.blank, at, lambda _: "It is empty. Fill it in, or delete the row.")
    return {role: numbers[at].values for role, at in columns.items()}


def _read_rates(table: Table, needed: _Columns, spare: _Columns) -> tuple[Floats, Floats | None]:
    """Each lot's rate, and its size if known."""
    values, columns = _read_columns(table, needed), needed | spare
    trial = replace(table, problems=Problems(""))
    if (spare_values := _read_columns(trial, spare)) and not trial.problems.count:
        values |= spare_values
    if "defectives" not in values:
        table.problems.raise_any()
        return values["column"], values.get("size")

    bad, sizes = values["defectives"], values["size"]
    table.complain(
        bad >= sizes,
        columns["defectives"],
        lambda row: (
            f"{bad[row]:,.0f} of {sizes[row]:,.0f} are defective, but a lot must hold good items."
        ),
    )
    if "column" in values:
        table.complain(
            abs(values["column"] - bad / sizes) > 0.00501,  # more than rounding to whole percent
            columns["column"],
            lambda row: (
                f"{table.shown(row, columns['column'])} is not {bad[row]:g} in {sizes[row]:g}. "
                'Say which holds, with column = "..." or with defectives = "...".'
            ),
        )
    table.problems.raise_any()
    if len(sizes) > 3 and bad[-1] == bad[:-1].sum() and sizes[-1] == sizes[:-1].sum():
        warnings.warn(
            f"{table.problems.source}: {table.place(len(sizes) - 1)} is the sum of the rows above "
            "it, and was left out as a totals row.",
            SensitivityWarning,
            stacklevel=3,
        )
        bad, sizes = bad[:-1], sizes[:-1]
    return bad / sizes, sizes


def _warn_of_noise(source: str, rates: Floats, sizes: Floats) -> None:
    """Even at one true rate p, the rates of samples of n items vary by p(1 − p)/n."""
    if rates.min() == rates.max():
        return
    mean = rates.mean()
    share = float(mean * (1 - mean) * np.mean(1 / sizes) / rates.var(ddof=1))
    if share >= _MUCH_NOISE:
        warnings.warn(
            f"{source}: with samples of about {number(float(np.median(sizes)))}, sampling noise "
            f"explains {'all' if share >= 1 else percent(round(share, 2))} of the variance of the "
            "defect rates. Unless whole lots were inspected, the true rates vary less, and the "
            "worst is likely overstated. Pool samples of the same lot, or inspect more items.",
            SensitivityWarning,
            stacklevel=3,
        )
