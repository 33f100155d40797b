"""Names that users may spell in several ways."""

import unicodedata
from collections.abc import Callable, Mapping
from typing import Any

from sensitivity.errors import InputError


def spelling_key(text: str) -> str:
    """What is left of a name without case, spacing, punctuation and subscripts."""
    return "".join(filter(str.isalnum, unicodedata.normalize("NFKC", text).casefold()))


def under_own_names(given: Mapping[str, Any], own_name: Callable[[str], str]) -> dict[str, Any]:
    """The same mapping with each key replaced by the name that it spells, which must be unique."""
    spellings: dict[str, str] = {}
    for spelling in given:
        name = own_name(spelling)
        if name in spellings:
            raise InputError(
                f"{name} is given twice, as {spellings[name]!r} and as {spelling!r}. Remove one."
            )
        spellings[name] = spelling
    return {name: given[spelling] for name, spelling in spellings.items()}
