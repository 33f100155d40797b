"""What can go wrong. A message names the field, the value and the remedy."""

import difflib
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping


class InputError(ValueError):
    """An argument or a file is not acceptable. The command line exits with status 2."""


class InfeasibleError(ValueError):
    """The question has no answer, because a cycle cannot happen. Exit status 1."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished. Exit status 1."""


class SensitivityWarning(UserWarning):
    """A result stands, but needs a caveat."""


def warn(message: str) -> None:
    """A caveat, shown at the user's own line."""
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sensitivity."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SensitivityWarning, stacklevel=level)


def mark_raised_by_function(error: BaseException) -> None:
    """Mark an error as that of a user's function, so that it is never reworded as one of ours."""
    vars(error)["is_from_model"] = True


def was_raised_by_function(error: BaseException) -> bool:
    return "is_from_model" in vars(error)


def unknown_name_error(
    kind: str, given: object, known: Collection[str], cautions: Mapping[str, str] | None = None
) -> InputError:
    """The error for a name that is not among `known`, with the likeliest intended one."""
    remedy = f"Choose from: {', '.join(known)}."
    for close in difflib.get_close_matches(str(given).casefold(), known, n=1):
        remedy = f"Did you mean {close!r}? {(cautions or {}).get(close, '')}".rstrip()
    return InputError(f"Unknown {kind} {given!r}. {remedy}")


def check_choice(kind: str, given: object, known: Collection[str]) -> str:
    """Return `given` if it is one of `known`."""
    if not isinstance(given, str) or given not in known:
        raise unknown_name_error(kind, given, known)
    return given


def as_names(what: str, given: object) -> list[str]:
    """One name or several, as a list with each once."""
    several = isinstance(given, Iterable) and not isinstance(given, str)
    names = list(given) if several else [given]  # type: ignore[call-overload]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} is {given!r:.60}, but must be a name or a list of names.")
    return list(dict.fromkeys(map(str, names)))


def check_count(name: str, given: object, least: int = 1, most: int | None = None) -> int:
    """Return `given` as an int, if it is a whole number within the bounds."""
    try:
        count = int(given)  # type: ignore[call-overload]
        is_whole = bool(count == given)
    except (TypeError, ValueError, OverflowError):
        count, is_whole = least, False
    if isinstance(given, bool) or not is_whole or not least <= count <= (most or count):
        bounds = f"from {least:,} to {most:,}" if most else f"of at least {least:,}"
        raise InputError(f"{name} is {given!r}, but must be a whole number {bounds}.")
    return int(count)
