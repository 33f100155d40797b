"""Which columns of inspection records give the defect rate. Where two would differ, it asks."""

from collections.abc import Mapping

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.io.inspection.vocabulary import (
    COUNTS_DEFECTS,
    COUNTS_ITEMS,
    IS_LAST_RESORT,
    IS_NO_COUNT,
    ROLES,
    SUGGESTS_A_SAMPLE,
    SUGGESTS_FAULTS,
    is_named,
    role,
)
from sensitivity.io.tables.numbers import has_numbers, peek_numbers
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import parts_in_a_whole
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

WORDS = {
    "column": "the defect rate",
    "yields": "the yield",
    "defectives": "the defectives",
    "good": "the good items",
    "size": "the size",
    "result": "the result",
    "lot": "the lot",
    "serial": "the serial number",
    "product_column": "the product",
}
COUNTS = ("defectives", "good", "size")  # each may be a sum of several columns
LEAST_JUDGED_SHARE = 0.8  # of the size, that good and bad items make up; the rest may be scrap
MEASURES = ("column", "yields", "defectives", "good", "result")


def find_columns(table: Table, name: str) -> list[int]:
    """The columns that a user may mean by a header."""
    exact = [at for at, header in enumerate(table.headers) if header == name]
    if found := exact or [at for at, header in enumerate(table.headers) if is_named(header, name)]:
        return found
    raise InputError(f"{table.problems.source} has no column {name!r}. {_choices(table)}")


def _choices(table: Table) -> str:
    return f"Its columns are {listed(map(repr, table.headers[:30]))}."


def _giving_way(table: Table, roles: Mapping[int, str | None]) -> list[int]:
    """The columns such as "Defects found", where others give the same."""
    headers = {at: str(table.headers[at]) for at in roles}
    weak = [at for at in roles if IS_LAST_RESORT.search(headers[at].partition("(")[0])]
    usual = {roles[at] for at in roles if at not in weak and not COUNTS_DEFECTS.search(headers[at])}
    rivals = {
        "defectives": {"defectives", "column", "yields"},
        "good": {"good", "column", "yields", "size", "lot_size"},
        "size": {"size"},
        "lot_size": {"size", "lot_size"},
    }
    return [at for at in weak if usual & rivals.get(roles[at] or "", set())]


class Columns:
    """A table's columns by role. Roles that a user can name are called like their options.

    Attributes:
        used: The position of each column that gives the rates.
        spare: Those that only help to judge them.
        roles: What the header of each column says, apart from those that the user named.
    """

    def __init__(self, table: Table, named: Mapping[str, str], has_size: bool) -> None:
        self.table, self.named = table, named
        self.found = {each: find_columns(table, name) for each, name in named.items()}
        taken = {at for each in self.found.values() for at in each}
        roles = {at: role(header) for at, header in enumerate(table.headers) if at not in taken}
        roles |= dict.fromkeys(_giving_way(table, roles))
        for each in set(ROLES) - named.keys():
            self.found[each] = [at for at in roles if roles[at] == each]
        self.roles = roles
        self.unknown = [at for at in roles if roles[at] is None]
        self.is_whole_lot = not (self.found["size"] or has_size)
        if self.is_whole_lot:
            self.found["size"] = self.found["lot_size"]
        elif "size" not in named and self._keys("size") == ["size"]:  # of a sample, or of a shoe
            self.found["size"] += self.found["lot_size"]
        self._has_size = has_size or bool(self.found["size"])
        if has_size:
            self.found["size"] = []

        self._check_the_named_size()
        self._take_counts_for_what_they_are()
        self._prefer_items_to_their_defects()
        self.used = {each: self.only(each) for each in self._measures()}
        if len(set(self.used.values())) < len(self.used):
            raise InputError(
                "The counts and the sizes are the same column. Name two different ones."
            )
        is_counted = bool(self.used.keys() & {"defectives", "good"})
        spare = ["column"] * (not named) if is_counted else ["size"]
        self.spare = {
            each: self.found[each][0]
            for each in spare
            if len(self.found[each]) == 1 and each not in self.used and "result" not in self.used
        }
        if is_counted and "size" in self.used and self.is_whole_lot:
            self._look_for_a_sample()

    @property
    def lot_keys(self) -> list[int]:
        """The columns that tell lots apart: their names, or else their dates."""
        return self.found["lot"] or self.found["date"]

    def only(self, of: str) -> int:
        """The one column in a role."""
        if len(rivals := self.found[of]) > 1:
            raise self.error(
                f"{WORDS[of]} could be in {listed(map(self.table.header, rivals), 'or')}. "
                f"Choose one, with {listed((self.option(of, at) for at in rivals), 'or')}."
                + (" If each counts other items, give a list of them." if of in COUNTS else "")
            )
        return rivals[0]

    def option(self, of: str, column: int) -> str:
        return self.table.options.spelt(of, str(self.table.headers[column]))

    def is_numbering(self, column: int) -> bool:
        """Whether a column runs 1, 2, 3."""
        return len(self.table) > 1 and bool((np.diff(self.counts(column)) == 1).all())

    def _keys(self, of: str) -> list[str]:
        return [spelling_key(str(self.table.headers[at])) for at in self.found[of]]

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.table.problems.source}: {complaint}")

    def counts(self, column: int) -> Floats:
        """A column's whole numbers, and NaN for any other cell."""
        both = peek_numbers(self.table, column)
        return np.asarray(np.fmax(*np.where(both == np.floor(both), both, np.nan)))

    def _check_the_named_size(self) -> None:
        at = self.found["size"][0] if "size" in self.named else None
        if at is not None and role(self.table.headers[at]) == "good":
            raise self.error(
                f"{self.table.header(at)} counts only the good items, but the size is all that "
                f"were inspected. Give {self.option('good', at)} in its place."
            )

    def _prefer_items_to_their_defects(self) -> None:
        """An item may have several defects, so those give too high a rate."""
        rivals, headers = self.found["defectives"], self.table.headers
        faults = [at for at in rivals if COUNTS_DEFECTS.search(str(headers[at]))]
        items = [at for at in rivals if COUNTS_ITEMS.search(str(headers[at]))]
        if faults and items and "defectives" not in self.named:
            self.found["defectives"] = [at for at in rivals if at not in faults]
            self.roles = {at: each for at, each in self.roles.items() if at not in faults}
            self.table.notes.append(
                f"{self.table.header(faults[0])} is not used, since an item may have several."
            )

    def _take_counts_for_what_they_are(self) -> None:
        found, named = self.found, self.named
        for each in (each for each in ("defectives", "good", "column") if each not in named):
            for at, key in list(zip(found[each], self._keys(each), strict=True)):
                has_others = sum(len(found[measure]) for measure in MEASURES) > 1
                if has_others and each != "column" and not has_numbers(self.table, at):
                    found[each].remove(at)
                    found["type"] += [at] * (key == "defect")  # Scratch, Dent
                elif len(found[each]) > 1 and key in ("fail", "fails", "failrate", "np"):
                    found[each].remove(at)
        if named.keys() & MEASURES or found["defectives"] or not self._has_size:
            return
        for at in found["column"]:  # in statistics, x of n is a count
            is_whole = ~np.isnan(self.counts(at)) | self.table.blanks(at)
            if spelling_key(str(self.table.headers[at])) == "x" and is_whole.all():
                if self.table.options.percent:
                    self.table.doubt(
                        "x is read as a percentage. If it counts items, leave out percent."
                    )
                else:
                    found["column"], found["defectives"] = [], [at]

    def _measures(self) -> list[str]:
        """Counts come first: they are exact, where rates are rounded."""
        named, has_size = self.named, self._has_size
        stated = [each for each in MEASURES if each in named]
        if len(stated) > 1 and stated != ["defectives", "good"]:
            raise InputError(f"{listed(stated)} are both given. Name the rates, or the counts.")
        has = {each for each in MEASURES if self.found[each]}
        if stated:
            has &= {"defectives", "good"} if stated[0] in ("defectives", "good") else set(stated)
        size = ["size"] * bool(self.found["size"])
        if {"defectives", "good"} <= has:
            if not has_size or "good" in named:
                return ["defectives", "good"]
            self._check_that_the_lot_was_inspected()
        if "column" in has and "defectives" not in has:  # what is not good may also be scrap
            has.discard("good")
        if has_size and (counted := [each for each in ("defectives", "good") if each in has]):
            return [counted[0], *size]
        if rates := [each for each in ("column", "yields") if each in has]:
            return [rates[0], *size * ("size" in named)]
        return self._without_sizes(has)

    def _without_sizes(self, has: set[str]) -> list[str]:
        headers, found = self.table.headers, self.found
        has_lots = bool(self.lot_keys)
        if "result" in has and (has_lots or "result" in self.named):
            return ["result"]
        for each in has & {"defectives", "good"}:
            at = self.only(each)
            if has_lots and self._is_tick(at) and self._repeats(self.lot_keys[0]):
                found["result"] = [at]
                return ["result"]
            if spelling_key(str(headers[at])) == "defect" and not self.named:
                found["column"] = [at]
                return ["column"]
            if each == "good":
                raise self.error(
                    f"{self.table.header(at)} counts the good items. Name the columns of the bad "
                    f'ones with defectives = ["...", "..."], or that of all with size = "...". '
                    f"{_choices(self.table)}"
                )
            raise self.error(
                f"{self.table.header(at)} counts items, but there are no sizes. Name their header "
                'with size = "...", or that of the good items with good = "...". Or give one size '
                'for all, as in size = 100, or name the rates with column = "...". '
                f"{_choices(self.table)}"
            )
        if "result" in has:
            raise self.error(
                f'Each row is an item. Name its lot with lot = "...". {_choices(self.table)}'
            )
        if len(headers) == 1 and not found["size"]:
            each = "defectives" if self._has_size else "column"
            found[each] = [0]
            return [each]
        raise self.error(
            'There is no usual header for defect rates. Name theirs with column = "...", or those '
            'of the counts with defectives = "..." and either size = "..." for all items or '
            f'good = "..." for the good ones. Each takes a list of columns to add. '
            f"{_choices(self.table)}"
        )

    def _is_tick(self, column: int) -> bool:
        return not (peek_numbers(self.table, column) > 1).any()

    def _repeats(self, column: int) -> bool:
        return bool(self.table.cells[column].duplicated().any())

    def _check_that_the_lot_was_inspected(self) -> None:
        """Good and bad items may be a sample of it. A few that are missing were scrapped."""
        if not self.is_whole_lot:
            return
        good, bad, size = map(self.only, ("good", "defectives", "size"))
        if (self.counts(good) + self.counts(bad) < LEAST_JUDGED_SHARE * self.counts(size)).any():
            raise self.error(
                f"{self.table.header(good)} and {self.table.header(bad)} do not add up to "
                f"{self.table.header(size)}. If they are all that was inspected, give "
                f"{self.option('good', good)}; if the whole lot was, {self.option('size', size)}."
            )

    def _look_for_a_sample(self) -> None:
        """Rejects from a sample, divided by the lot, would make every rate far too low."""
        size = self.used["size"]
        sizes = self.counts(size)
        counts = self.counts(self.used.get("defectives", self.used.get("good", size)))
        for at in (*self.unknown[:100], *self.found["place"]):
            header = str(self.table.headers[at])
            if SUGGESTS_A_SAMPLE.match(header) and parts_in_a_whole(header):
                raise self.error(
                    f"{self.table.header(at)} says that only a share was inspected. Add a column "
                    f"that counts them; if whole lots were, give {self.option('size', size)}."
                )
            is_something_else = IS_NO_COUNT.match(header) or SUGGESTS_FAULTS.match(header)
            if is_something_else and not SUGGESTS_A_SAMPLE.match(header):
                continue
            values = self.counts(at)
            fits = ((counts <= values) & (values <= sizes)) | ~(sizes > 0)
            if (
                fits.all()
                and (values < sizes).any()
                and (values > counts).any()
                and not self.is_numbering(at)
            ):
                choice = (
                    f"If {self.table.header(at)} counts the items inspected, give "
                    f"{self.option('size', at)}; if whole lots were, {self.option('size', size)}."
                )
                if SUGGESTS_A_SAMPLE.match(header):
                    raise self.error(choice)
                self.table.doubt(f"The rates are of {self.table.header(size)}. {choice}")
