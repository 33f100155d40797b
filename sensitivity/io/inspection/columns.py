"""Chooses the columns of inspection records that give the defect rate.

Where two choices would give different rates, it raises an error that offers both.
"""

from collections.abc import Mapping

import numpy as np

from sensitivity.errors import InputError
from sensitivity.formatting import format_list
from sensitivity.io.inspection.vocabulary import (
    COUNT_ROLES,
    COUNTS_DEFECTIVE_ITEMS,
    COUNTS_FLAWS,
    JUDGED_ITEM_ROLES,
    LAST_RESORT,
    NOT_A_COUNT,
    QUALITY_ROLES,
    ROLE_LABELS,
    SHARE_ROLES,
    SUGGESTS_A_SAMPLE,
    SUGGESTS_BAD_ITEMS,
    Role,
    role_of,
)
from sensitivity.io.tables.headers import is_same_up_to_unit
from sensitivity.io.tables.numbers import has_numbers, peek_numbers
from sensitivity.io.tables.table import Table
from sensitivity.io.tables.units import parts_in_a_whole
from sensitivity.spelling import spelling_key
from sensitivity.values import Floats

# Good and bad items must make up this share of the size. The rest may have been scrapped.
LEAST_JUDGED_SHARE = 0.8
MOST_EXAMINED_COLUMNS = 100
_MOST_LISTED_HEADERS = 30

# A last-resort header in the first role gives way to a usual header in any of the others.
_PREFERRED_ROLES: dict[Role | None, set[Role]] = {
    Role.DEFECTIVES: {Role.DEFECTIVES, Role.RATE, Role.YIELD},
    Role.GOOD: {Role.GOOD, Role.RATE, Role.YIELD, Role.SIZE, Role.LOT_SIZE},
    Role.SIZE: {Role.SIZE},
    Role.LOT_SIZE: {Role.SIZE, Role.LOT_SIZE},
}
# The spelling keys of headers that give way to any other header in the same role.
_WEAK_KEYS = ("fail", "fails", "failrate", "np")


def find_columns(table: Table, typed: str) -> list[int]:
    """The columns that a user may mean by a header."""
    headers = list(enumerate(table.headers))
    if exact := [column for column, header in headers if header == typed]:
        return exact
    if similar := [column for column, header in headers if is_same_up_to_unit(header, typed)]:
        return similar
    raise InputError(f"{table.errors.source} has no column {typed!r}. {_list_headers(table)}")


def _list_headers(table: Table) -> str:
    return f"Its columns are {format_list(map(repr, table.headers[:_MOST_LISTED_HEADERS]))}."


class InspectionColumns:
    """The columns of inspection records by role, each known by its position.

    Args:
        named: The header that the user gave for some of the roles.
        has_constant_size: Whether the user gave one sample size for all rows.

    Attributes:
        candidates: The columns that could fill each role.
        used: The columns that give the rates. The first says how good each lot was.
        auxiliary: The columns that only help to judge the rates.
        header_roles: What the header of each column says, apart from those that the user named.
        unknown: The columns whose headers give them no role.
        is_whole_lot: Whether the lot's size stands in for the sample's, since that is not known.
    """

    def __init__(self, table: Table, named: Mapping[Role, str], has_constant_size: bool) -> None:
        self.table = table
        self.named = named
        self.candidates = {role: find_columns(table, header) for role, header in named.items()}
        self.header_roles = self._read_headers()
        for role in Role:
            if role not in named:
                self.candidates[role] = self._columns_with(role)
        self.unknown = self._columns_with(None)

        self.is_whole_lot = not (self.candidates[Role.SIZE] or has_constant_size)
        self._consider_lot_sizes()
        self._has_size = has_constant_size or bool(self.candidates[Role.SIZE])
        if has_constant_size:
            self.candidates[Role.SIZE] = []

        self._refuse_good_items_as_size()
        self._drop_unlikely_candidates()
        self._read_x_as_a_count()
        self._prefer_items_to_their_defects()

        self.used = {role: self._only_candidate(role) for role in self._choose_roles()}
        if len(set(self.used.values())) < len(self.used):
            raise InputError(
                "The counts and the sizes are the same column. Name two different ones."
            )
        uses_counts = any(role in self.used for role in JUDGED_ITEM_ROLES)
        self.auxiliary = self._choose_auxiliary(uses_counts)
        if uses_counts and Role.SIZE in self.used and self.is_whole_lot:
            self._look_for_a_sample_size()

    @property
    def lot_keys(self) -> list[int]:
        """The columns that tell lots apart: their names, or else their dates."""
        return self.candidates[Role.LOT] or self.candidates[Role.DATE]

    @property
    def quality_role(self) -> Role:
        """The role of the used column that says how good each lot was."""
        return next(iter(self.used))

    def header_text(self, column: int) -> str:
        return str(self.table.headers[column])

    def header_key(self, column: int) -> str:
        return spelling_key(self.header_text(column))

    def option(self, role: Role, column: int) -> str:
        """The option by which a user would give a column this role."""
        return self.table.options.spell_option(role, self.header_text(column))

    def error(self, complaint: str) -> InputError:
        return InputError(f"{self.table.errors.source}: {complaint}")

    def whole_numbers(self, column: int) -> Floats:
        """A column's whole numbers, with either decimal mark, and NaN for any other cell."""
        readings = peek_numbers(self.table, column)
        with_point, with_comma = np.where(readings == np.floor(readings), readings, np.nan)
        return np.asarray(np.fmax(with_point, with_comma))

    def is_numbering(self, column: int) -> bool:
        """Whether a column runs 1, 2, 3."""
        return len(self.table) > 1 and bool((np.diff(self.whole_numbers(column)) == 1).all())

    # Finding the candidates

    def _read_headers(self) -> dict[int, Role | None]:
        """The role of each column that the user has not named.

        A last-resort header, such as "Defects found", gets none if a usual one serves instead.
        """
        taken = {column for columns in self.candidates.values() for column in columns}
        roles = {
            column: role_of(header)
            for column, header in enumerate(self.table.headers)
            if column not in taken
        }
        last_resorts = []
        usual_roles = set()
        for column, role in roles.items():
            header = self.header_text(column)
            if LAST_RESORT.search(header.partition("(")[0]):
                last_resorts.append(column)
            elif not COUNTS_FLAWS.search(header):
                usual_roles.add(role)
        for column in last_resorts:
            if usual_roles & _PREFERRED_ROLES.get(roles[column], set()):
                roles[column] = None
        return roles

    def _columns_with(self, role: Role | None) -> list[int]:
        return [column for column, its_role in self.header_roles.items() if its_role == role]

    def _consider_lot_sizes(self) -> None:
        """Make the lot's size a candidate for the size, where the sample's is missing or unsure."""
        sizes = self.candidates[Role.SIZE]
        if self.is_whole_lot:
            self.candidates[Role.SIZE] = self.candidates[Role.LOT_SIZE]
        elif Role.SIZE not in self.named and list(map(self.header_key, sizes)) == ["size"]:
            # A bare "Size" may be that of a sample, or of a shoe.
            sizes.extend(self.candidates[Role.LOT_SIZE])

    def _refuse_good_items_as_size(self) -> None:
        if Role.SIZE not in self.named:
            return
        column = self.candidates[Role.SIZE][0]
        if role_of(self.table.headers[column]) == Role.GOOD:
            raise self.error(
                f"{self.table.quote_header(column)} counts only the good items, but the size is "
                f"all that were inspected. Give {self.option(Role.GOOD, column)} in its place."
            )

    def _drop_unlikely_candidates(self) -> None:
        """Drop counts that hold no numbers, and weak headers, as long as others remain."""
        for role in (Role.DEFECTIVES, Role.GOOD, Role.RATE):
            if role in self.named:
                continue
            candidates = self.candidates[role]
            for column in list(candidates):
                key = self.header_key(column)
                has_others = sum(len(self.candidates[other]) for other in QUALITY_ROLES) > 1
                if has_others and role != Role.RATE and not has_numbers(self.table, column):
                    candidates.remove(column)
                    if key == "defect":  # with cells such as "Scratch" and "Dent"
                        self.candidates[Role.DEFECT_TYPE].append(column)
                elif len(candidates) > 1 and key in _WEAK_KEYS:
                    candidates.remove(column)

    def _read_x_as_a_count(self) -> None:
        """The model's x is the defect rate, but in statistics, x of n is a count."""
        is_named = any(role in self.named for role in QUALITY_ROLES)
        if is_named or self.candidates[Role.DEFECTIVES] or not self._has_size:
            return
        for column in self.candidates[Role.RATE]:
            is_whole = ~np.isnan(self.whole_numbers(column)) | self.table.blank_mask(column)
            if self.header_key(column) != "x" or not is_whole.all():
                continue
            if self.table.options.percent:
                self.table.warn("x is read as a percentage. If it counts items, leave out percent.")
            else:
                self.candidates[Role.RATE] = []
                self.candidates[Role.DEFECTIVES] = [column]

    def _prefer_items_to_their_defects(self) -> None:
        """An item may have several defects, so counting those gives too high a rate."""
        candidates = self.candidates[Role.DEFECTIVES]
        headers = {column: self.header_text(column) for column in candidates}
        defects = [column for column in candidates if COUNTS_FLAWS.search(headers[column])]
        has_items = any(map(COUNTS_DEFECTIVE_ITEMS.search, headers.values()))
        if defects and has_items and Role.DEFECTIVES not in self.named:
            for column in defects:
                candidates.remove(column)
                del self.header_roles[column]
            self.table.notes.append(
                f"{self.table.quote_header(defects[0])} is not used, since an item may have "
                "several."
            )

    # Choosing among them

    def _only_candidate(self, role: Role) -> int:
        """The one column in a role. If there are several, the user must choose."""
        candidates = self.candidates[role]
        if len(candidates) <= 1:
            return candidates[0]
        headers = format_list(map(self.table.quote_header, candidates), "or")
        options = format_list((self.option(role, column) for column in candidates), "or")
        complaint = f"{ROLE_LABELS[role]} could be in {headers}. Choose one, with {options}."
        if role in COUNT_ROLES:
            complaint += " If each counts other items, give a list of them."
        raise self.error(complaint)

    def _available_roles(self) -> set[Role]:
        """The quality roles that have a candidate, and that the user's choice does not exclude."""
        named = [role for role in QUALITY_ROLES if role in self.named]
        if len(named) > 1 and named != [Role.DEFECTIVES, Role.GOOD]:
            raise InputError(f"{format_list(named)} are both given. Name the rates, or the counts.")
        available = {role for role in QUALITY_ROLES if self.candidates[role]}
        if not named:
            return available
        return available.intersection(JUDGED_ITEM_ROLES if named[0] in JUDGED_ITEM_ROLES else named)

    def _choose_roles(self) -> list[Role]:
        """The roles that give the rates. Counts come first, since rates are often rounded."""
        available = self._available_roles()
        if available.issuperset(JUDGED_ITEM_ROLES):
            if not self._has_size or Role.GOOD in self.named:
                return [Role.DEFECTIVES, Role.GOOD]
            if self.is_whole_lot:
                self._check_that_the_lot_was_inspected()
        if Role.RATE in available and Role.DEFECTIVES not in available:
            available.discard(Role.GOOD)  # what is not good may also be scrap

        for role in JUDGED_ITEM_ROLES:
            if role in available and self._has_size:
                return [role, Role.SIZE] if self.candidates[Role.SIZE] else [role]
        for role in SHARE_ROLES:
            if role in available:
                return [role, Role.SIZE] if Role.SIZE in self.named else [role]
        return [self._choose_fallback_role(available)]

    def _choose_fallback_role(self, available: set[Role]) -> Role:
        """The one role to use where there are neither rates nor counts with their sizes."""
        if Role.RESULT in available and (self.lot_keys or Role.RESULT in self.named):
            return Role.RESULT
        for role in JUDGED_ITEM_ROLES:
            if role in available:
                return self._reinterpret_count_without_size(role)
        if Role.RESULT in available:
            raise self.error(
                f'Each row is an item. Name its lot with lot = "...". {_list_headers(self.table)}'
            )
        if len(self.table.headers) == 1 and not self.candidates[Role.SIZE]:
            role = Role.DEFECTIVES if self._has_size else Role.RATE
            self.candidates[role] = [0]
            return role
        raise self.error(
            'There is no usual header for defect rates. Name theirs with column = "...", or those '
            'of the counts with defectives = "..." and either size = "..." for all items or '
            'good = "..." for the good ones. Each takes a list of columns to add. '
            f"{_list_headers(self.table)}"
        )

    def _reinterpret_count_without_size(self, role: Role) -> Role:
        """Give such a column the role of a verdict or a rate, or else ask for the sizes."""
        column = self._only_candidate(role)
        if self._marks_single_items(column):
            self.candidates[Role.RESULT] = [column]
            return Role.RESULT
        if self.header_key(column) == "defect" and not self.named:
            self.candidates[Role.RATE] = [column]
            return Role.RATE
        if role == Role.GOOD:
            raise self.error(
                f"{self.table.quote_header(column)} counts the good items. Name the columns of "
                'the bad ones with defectives = ["...", "..."], or that of all with size = "...". '
                f"{_list_headers(self.table)}"
            )
        raise self.error(
            f"{self.table.quote_header(column)} counts items, but there are no sizes. Name their "
            'header with size = "...", or that of the good items with good = "...". Or give one '
            'size for all, as in size = 100, or name the rates with column = "...". '
            f"{_list_headers(self.table)}"
        )

    def _marks_single_items(self, column: int) -> bool:
        """Whether a column holds no number above 1, in a table whose lots have several rows."""
        if not self.lot_keys or (peek_numbers(self.table, column) > 1).any():
            return False
        return bool(self.table.cells[self.lot_keys[0]].duplicated().any())

    def _choose_auxiliary(self, uses_counts: bool) -> dict[Role, int]:
        """A rate to compare the counts with, or the sizes by which to judge the rates."""
        if Role.RESULT in self.used or (uses_counts and self.named):
            return {}
        role = Role.RATE if uses_counts else Role.SIZE
        if role in self.used or len(self.candidates[role]) != 1:
            return {}
        return {role: self.candidates[role][0]}

    # Checking that whole lots were inspected

    def _check_that_the_lot_was_inspected(self) -> None:
        """The good and bad items may be only a sample of the lot. A few may have been scrapped."""
        good, bad, size = map(self._only_candidate, (Role.GOOD, Role.DEFECTIVES, Role.SIZE))
        judged = self.whole_numbers(good) + self.whole_numbers(bad)
        if (judged < LEAST_JUDGED_SHARE * self.whole_numbers(size)).any():
            raise self.error(
                f"{self.table.quote_header(good)} and {self.table.quote_header(bad)} do not add "
                f"up to {self.table.quote_header(size)}. If they are all that was inspected, give "
                f"{self.option(Role.GOOD, good)}; if the whole lot was, "
                f"{self.option(Role.SIZE, size)}."
            )

    def _look_for_a_sample_size(self) -> None:
        """Rejects from a sample, divided by the lot's size, would make every rate far too low."""
        table = self.table
        size_column = self.used[Role.SIZE]
        lot_sizes = self.whole_numbers(size_column)
        judged = self.whole_numbers(self.used[self.quality_role])
        keep_lot_size = self.option(Role.SIZE, size_column)
        for column in (*self.unknown[:MOST_EXAMINED_COLUMNS], *self.candidates[Role.SAMPLE_ORIGIN]):
            header = self.header_text(column)
            suggests_a_sample = SUGGESTS_A_SAMPLE.match(header)
            if suggests_a_sample and parts_in_a_whole(header):
                raise self.error(
                    f"{table.quote_header(column)} says that only a share was inspected. Add a "
                    f"column that counts them; if whole lots were, give {keep_lot_size}."
                )
            is_something_else = NOT_A_COUNT.match(header) or SUGGESTS_BAD_ITEMS.match(header)
            if is_something_else and not suggests_a_sample:
                continue
            if not self._could_be_sample_sizes(column, judged, lot_sizes):
                continue
            choice = (
                f"If {table.quote_header(column)} counts the items inspected, give "
                f"{self.option(Role.SIZE, column)}; if whole lots were, {keep_lot_size}."
            )
            if suggests_a_sample:
                raise self.error(choice)
            table.warn(f"The rates are of {table.quote_header(size_column)}. {choice}")

    def _could_be_sample_sizes(self, column: int, judged: Floats, lot_sizes: Floats) -> bool:
        """Whether a column lies between the good or bad items and the lot, and repeats neither."""
        values = self.whole_numbers(column)
        is_idle = ~(lot_sizes > 0)
        lies_between = (judged <= values) & (values <= lot_sizes)
        return bool(
            (lies_between | is_idle).all()
            and (values < lot_sizes).any()
            and (values > judged).any()
            and not self.is_numbering(column)
        )
