"""Matches names that users may spell in several ways."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from sensitivity.errors import InputError


def spelling_key(text: str) -> str:
    """The key by which spellings are compared. It ignores case, punctuation and subscripting."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def with_canonical_keys(given: Mapping[str, Any], name_of: Callable[[str], str]) -> dict[str, Any]:
    """Replace each key by the name that it spells. Two spellings of one name are an error."""
    spellings: dict[str, str] = {}
    for spelling in given:
        name = name_of(spelling)
        if name in spellings:
            raise InputError(
                f"{name} is given twice, as {spellings[name]!r} and as {spelling!r}. Remove one."
            )
        spellings[name] = spelling
    return {name: given[spelling] for name, spelling in spellings.items()}
