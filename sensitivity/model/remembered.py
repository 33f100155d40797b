"""A slow function that is never run twice for the same point."""

import copy
from collections.abc import Callable, Mapping
from contextlib import suppress
from numbers import Integral
from typing import Any

from sensitivity.model.calling import function_name


class Remembered:
    """Takes single values. An argument that equals its default counts as left out."""

    def __init__(self, function: Callable[..., Any], defaults: Mapping[str, Any]) -> None:
        self.__name__ = function_name(function)
        self._function = function
        self._defaults = defaults
        self._results: dict[object, Any] = {}
        self._takes_floats = False
        # One call gives the base, and shows that no whole default needs to stay an integer.
        whole = {name: float(each) for name, each in defaults.items() if _is_whole(each)}
        if whole:
            with suppress(Exception):
                self._results[frozenset()] = copy.deepcopy(function(**whole))
                self._takes_floats = True

    def __call__(self, /, **arguments: Any) -> Any:
        key = frozenset(
            (name, type(value), value)
            for name, value in arguments.items()
            if not self._is_default(name, value)
        )
        if key not in self._results:
            try:  # a copy, since a simulator may refill what it returned
                self._results[key] = copy.deepcopy(self._function(**arguments))
            except Exception as error:
                self._results[key] = error
        if isinstance(self._results[key], Exception):
            raise self._results[key]
        return self._results[key]

    def _is_default(self, name: str, value: object) -> bool:
        default = self._defaults.get(name)
        if type(value) is float and _is_whole(default):
            return self._takes_floats and value == default
        return isinstance(default, type(value)) and value == default


def _is_whole(value: object) -> bool:
    return isinstance(value, Integral) and not isinstance(value, bool)
