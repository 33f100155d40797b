"""Remembers a slow function's results, so that it never runs twice for the same point."""

import copy
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from sensitivity.model.user.calling.casts import add_invalid_casts, counting_invalid_casts
from sensitivity.model.user.introspection import function_name, without_partial


class _CallOutcome(NamedTuple):
    returned: Any = None
    invalid_casts: int = 0
    error: Exception | None = None


class MemoizedFunction:
    """A function of single values that remembers each call's result or error.

    An argument that equals its default counts as left out.
    """

    def __init__(self, function: Callable[..., Any], defaults: Mapping[str, Any]) -> None:
        self.__name__ = function_name(function)
        self.func = without_partial(function)  # so that introspection sees the user's function
        self._function = function
        self._defaults = defaults
        self._outcomes: dict[object, _CallOutcome] = {}
        self._takes_floats = False

        # If the function takes its whole defaults as floats, that one call gives the base case too.
        as_floats = {name: float(value) for name, value in defaults.items() if _is_whole(value)}
        if as_floats:
            base_outcome = self._call_function(as_floats)
            if base_outcome.error is None:
                self._outcomes[frozenset()] = base_outcome
                self._takes_floats = True

    def __call__(self, /, **arguments: Any) -> Any:
        key = frozenset(
            (name, type(value), value)
            for name, value in arguments.items()
            if not self._is_default(name, value)
        )
        if key not in self._outcomes:
            self._outcomes[key] = self._call_function(arguments)
        outcome = self._outcomes[key]
        if outcome.error is not None:
            raise outcome.error
        add_invalid_casts(outcome.invalid_casts)
        return outcome.returned

    def _call_function(self, arguments: Mapping[str, Any]) -> _CallOutcome:
        with counting_invalid_casts() as casts:
            try:
                # A simulator may refill the object that it returned, so a copy is kept.
                returned = copy.deepcopy(self._function(**arguments))
            except Exception as error:
                return _CallOutcome(error=error)
        return _CallOutcome(returned, casts.count)

    def _is_default(self, name: str, value: object) -> bool:
        default = self._defaults.get(name)
        if type(value) is float and _is_whole(default):
            return self._takes_floats and value == default
        return isinstance(default, type(value)) and value == default


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
