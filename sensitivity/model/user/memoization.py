"""A slow function that is never run twice for the same point."""

import copy
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any, NamedTuple

from sensitivity.model.user.calling.caller import function_name
from sensitivity.model.user.calling.casts import log_again, logging_casts


class _Run(NamedTuple):
    returned: Any = None
    invalid_casts: int = 0
    error: Exception | None = None


class MemoizedFunction:
    """Takes single values. An argument that equals its default counts as left out."""

    def __init__(self, function: Callable[..., Any], defaults: Mapping[str, Any]) -> None:
        self.__name__ = function_name(function)
        self._function = function
        self._defaults = defaults
        self.func = getattr(function, "func", function)  # as a partial has it
        self._runs: dict[object, _Run] = {}
        self._takes_floats = False
        # One call gives the base, and shows that no whole default needs to stay an integer.
        whole = {name: float(each) for name, each in defaults.items() if _is_whole(each)}
        if whole and (base := self._run(whole)).error is None:
            self._runs[frozenset()] = base
            self._takes_floats = True

    def __call__(self, /, **arguments: Any) -> Any:
        key = frozenset(
            (name, type(value), value)
            for name, value in arguments.items()
            if not self._is_default(name, value)
        )
        if key not in self._runs:
            self._runs[key] = self._run(arguments)
        run = self._runs[key]
        if run.error is not None:
            raise run.error
        log_again(run.invalid_casts)
        return run.returned

    def _run(self, arguments: Mapping[str, Any]) -> _Run:
        with logging_casts() as log:
            try:  # a copy, since a simulator may refill what it returned
                return _Run(copy.deepcopy(self._function(**arguments)), log.count)
            except Exception as error:
                return _Run(error=error)

    def _is_default(self, name: str, value: object) -> bool:
        default = self._defaults.get(name)
        if type(value) is float and _is_whole(default):
            return self._takes_floats and value == default
        return isinstance(default, type(value)) and value == default


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
