"""The name, the code and the parameters of a user's function."""

import inspect
from collections.abc import Callable
from types import CodeType
from typing import Any

from sensitivity.errors import InputError


def without_partial(function: Any) -> Any:
    """The function within a `functools.partial`, or else the function itself."""
    return getattr(function, "func", function)


def function_name(function: object) -> str:
    inner = without_partial(function)
    return str(getattr(inner, "__name__", type(inner).__name__))


def function_code(function: Any) -> CodeType | None:
    """The code of the function that lies within any partial and any decorators."""
    return getattr(inspect.unwrap(without_partial(function)), "__code__", None)


def function_parameters(function: Callable[..., Any]) -> list[inspect.Parameter]:
    """The function's parameters. Refuses a function that cannot be called with keywords alone."""
    try:
        parameters = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        parameters = None
    if parameters is None or any(map(_is_required_by_position, parameters)):
        raise InputError(
            f"{function_name(function)} takes no named inputs. Wrap it, as in "
            "lambda demand=1.0: f(demand)."
        )
    return parameters


def _is_required_by_position(parameter: inspect.Parameter) -> bool:
    return parameter.kind is parameter.POSITIONAL_ONLY and parameter.default is parameter.empty
