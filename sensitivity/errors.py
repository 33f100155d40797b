"""The package's errors and warnings, and the checks of arguments that every layer needs.

Every message names the field, the value and the remedy.
"""

import difflib
import sys
import warnings
from collections.abc import Collection, Iterable, Mapping
from typing import Any

_FUNCTION_MARK = "is_from_model"  # the attribute that marks an error of a user's function


class InputError(ValueError):
    """An argument or a file is not acceptable. The command line exits with status 2."""


class InfeasibleError(ValueError):
    """The question has no answer, because a cycle cannot happen. The exit status is 1."""


class RunError(RuntimeError):
    """The input was fine, but the work could not be finished. The exit status is 1."""


class SensitivityWarning(UserWarning):
    """A result was computed, but there is something to know before relying on it."""


def warn(message: str) -> None:
    """Issue a `SensitivityWarning` that points at the first caller outside this package."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("sensitivity."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, SensitivityWarning, stacklevel=level)


def mark_raised_by_function(error: BaseException) -> None:
    """Mark an error as that of a user's function, so that it is never reworded as one of ours."""
    vars(error)[_FUNCTION_MARK] = True


def was_raised_by_function(error: BaseException) -> bool:
    """Whether an error has been marked as that of a user's function."""
    return _FUNCTION_MARK in vars(error)


def unknown_name_error(
    kind: str, given: object, known: Collection[str], hints: Mapping[str, str] | None = None
) -> InputError:
    """The error for a name that is not among `known`, which suggests the closest one.

    `hints` has a sentence for each known name that is easily misunderstood when suggested.
    """
    matches = difflib.get_close_matches(str(given).casefold(), known, n=1)
    if matches:
        hint = (hints or {}).get(matches[0], "")
        remedy = f"Did you mean {matches[0]!r}? {hint}".rstrip()
    else:
        remedy = f"Choose from: {', '.join(known)}."
    return InputError(f"Unknown {kind} {given!r}. {remedy}")


def check_choice(kind: str, given: object, known: Collection[str]) -> str:
    """Return `given` if it is one of `known`."""
    if not isinstance(given, str) or given not in known:
        raise unknown_name_error(kind, given, known)
    return given


def as_names(what: str, given: object) -> list[str]:
    """Turn one name or several into a list without repeats. `what` names the argument."""
    names = list(given) if isinstance(given, Iterable) and not isinstance(given, str) else [given]
    if not all(isinstance(name, str) for name in names):
        raise InputError(f"{what} is {given!r:.60}, but must be a name or a list of names.")
    return list(dict.fromkeys(map(str, names)))


def check_count(name: str, given: object, least: int = 1, most: int | None = None) -> int:
    """Return `given` as an int, if it is a whole number within the bounds."""
    count = _as_whole_number(given)
    if count is None or count < least or (most and count > most):
        bounds = f"from {least:,} to {most:,}" if most else f"of at least {least:,}"
        raise InputError(f"{name} is {given!r}, but must be a whole number {bounds}.")
    return count


def _as_whole_number(given: Any) -> int | None:
    """The int that equals `given`, or None if there is none. True and False do not count."""
    if isinstance(given, bool):
        return None
    try:
        number = int(given)
        return number if number == given else None
    except (TypeError, ValueError, OverflowError):
        return None
