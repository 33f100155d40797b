"""An open study file: its top-level parts, and the problems found in them so far."""

from pathlib import Path
from typing import Any

from sensitivity.errors import InputError
from sensitivity.io.study.study import FORMAT, TOP_LEVEL_OPTIONS
from sensitivity.io.study.syntax import parse_toml
from sensitivity.io.study.values import ValueReader, as_table, decimal_marks, match_spelling
from sensitivity.io.tables.error_collector import ErrorCollector
from sensitivity.io.tables.text import decode_text, read_bytes
from sensitivity.model.epq.parameters import canonical_name, find_name
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.epq.scenario import CUSTOMERS, SETTINGS
from sensitivity.spelling import spelling_key

MOST_BYTES = 5_000_000

_TABLES_WITH_NUMBERS = ("scenario", CUSTOMERS, "sweep", "today", "limits", "uncertainty", "heatmap")
_TOP_LEVEL_KEYS = (*TOP_LEVEL_OPTIONS, *_TABLES_WITH_NUMBERS, "columns")
_TABLE_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xls", ".xlsb", ".ods", ".parquet", ".gz")


class StudyFile:
    """A parsed study file, from which each part is then read in turn.

    Attributes:
        parts: The top-level keys and tables, under their proper spelling.
        problems: Collects the errors of all parts, so that they can be reported at once.
        reader: Reads the single values within the parts.
    """

    def __init__(self, path: Path, by_product: bool = False) -> None:
        self.path = path
        self.problems = ErrorCollector(str(path))
        document = _parse_file(path)
        # This comes first, since what a newer format adds would otherwise be reported as misspelt.
        _check_format(document, path)
        self.parts = self._read_parts(document)
        marks = decimal_marks([self.parts.get(name) for name in _TABLES_WITH_NUMBERS])
        self.reader = ValueReader(path.parent, frozenset(marks), by_product=by_product)

    @property
    def sources(self) -> tuple[Path, ...]:
        """This file and the files that it names, each once."""
        paths = (self.path, *self.reader.other_files)
        return tuple(dict.fromkeys(path.absolute() for path in paths))

    def entries(self, table: str) -> list[tuple[str, Any]]:
        """The keys and values of a table. There are none if it is missing or is not a table."""
        with self.problems.catching_at(""):
            return list(as_table(table, self.parts.get(table, {})).items())
        return []

    def _read_parts(self, document: dict[str, Any]) -> dict[str, Any]:
        parts: dict[str, Any] = {}
        for spelling, given in document.items():
            with self.problems.catching_at(""):
                if find_name(spelling) or spelling in SETTINGS:
                    raise InputError(f"{spelling} must stand below the line [scenario].")
                check_not_a_limit(spelling)
                key = match_spelling("key", spelling, _TOP_LEVEL_KEYS)
                if key in parts:
                    raise InputError(f"{key} is given twice. Remove one.")
                parts[key] = given
        return parts


class InputKeys:
    """Names the inputs that the keys of one table stand for, and refuses any that comes twice."""

    def __init__(self, other_names: tuple[str, ...] = ()) -> None:
        self._other_names = other_names
        self._spellings: dict[str, str] = {}

    def add(self, spelling: str) -> str:
        """Note a key, and return its canonical name."""
        name = canonical_name(spelling, self._other_names)
        first_spelling = self._spellings.setdefault(name, spelling)
        if first_spelling != spelling:
            raise InputError(
                f"{name} is given twice, as {first_spelling!r} and as {spelling!r}. Remove one."
            )
        return name


def check_not_an_option(spelling: str) -> None:
    """Refuse a key within a table if it belongs at the top of the file."""
    if spelling.casefold() in TOP_LEVEL_OPTIONS:
        raise InputError(f"{spelling} must stand at the top, above any [table].")


def check_not_a_limit(spelling: str) -> None:
    """Refuse a key that belongs in [limits]."""
    if spelling in LIMITS:
        raise InputError(f"{spelling} must stand below the line [limits].")


def has_table_suffix(path: Path) -> bool:
    return path.suffix.casefold() in _TABLE_SUFFIXES


def _parse_file(path: Path) -> dict[str, Any]:
    content = read_bytes(path, "study file", MOST_BYTES)
    if has_table_suffix(path):
        raise InputError(f"{path} is a table, not a study file. Try `sensitivity plan {path}`.")
    text, _ = decode_text(content, path, "Save it as UTF-8.")
    return parse_toml(text, path)


def _check_format(document: dict[str, Any], path: Path) -> None:
    for spelling, given in document.items():
        if spelling_key(spelling) == "format" and given not in (FORMAT, str(FORMAT)):
            raise InputError(
                f"{path} has format = {given!r}, but this version reads format {FORMAT}. "
                "Upgrade epq-sensitivity, or correct the number."
            )
