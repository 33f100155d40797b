"""A user's own model: a function of named arrays, whose defaults are the base point."""

import copy
import inspect
import json
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np

from epq_kernels.trace import UntraceableError
from sensitivity.errors import InputError, check_choice, is_functions_fault, warn
from sensitivity.formatting import listed
from sensitivity.model.calling import Call, Columns, Leniency, function_name
from sensitivity.model.choosing import TRIAL_POINTS, Choice, choose_call
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.function_formulas import DirectFormulas, traced_formulas
from sensitivity.model.labels import labels_of
from sensitivity.model.model import Laws, Model, Values
from sensitivity.model.parameters import FINITE, Range, as_floats
from sensitivity.model.points import Points, common_shape, spread_over

_ARRAY_POINTS, _NUMBER_POINTS = 2**18, 2**12  # in one call of the formulas
_LARGE_JOB = 10**6
_INDEX = Range(0, 2**53, "a whole number, 0 or more, as the function needs", whole=True)
_WHOLE = Range(-(2**53), 2**53, "a whole number, as the function needs", whole=True)


@dataclass(frozen=True)
class _Caveats:
    """Says each once. It can travel to a worker."""

    title: str
    said: set[str] = field(default_factory=set)

    def __call__(self, caveat: str) -> None:
        if caveat and (opening := caveat.partition(",")[0]) not in self.said:
            self.said.add(opening)
            warn(f"{self.title} {caveat}")


class FunctionModel(Model):
    """Made anew for each job, since a function's globals may have changed."""

    def __init__(self, function: Callable[..., Any], title: str = "") -> None:
        self.function, self.title = function, title or function_name(function)
        self.glossary = labels_of(function)
        arguments = signature_of(function)
        self._takes_any = any(each.kind is each.VAR_KEYWORD for each in arguments)
        self._defaults = {
            each.name: each.default
            for each in arguments
            if each.kind in (each.POSITIONAL_OR_KEYWORD, each.KEYWORD_ONLY)
        }
        self._numbers: dict[str, Any] = {
            name: default
            for name, default in self._defaults.items()
            if isinstance(default, Real) and not isinstance(default, bool)
        }
        self._calls: dict[object, Call] = {}
        self._ranges: dict[str, Range] = {}
        self._leniency, self._lock = Leniency(), threading.RLock()
        self._warn_once = _Caveats(self.title)

    @property
    def point(self) -> Mapping[str, float]:
        return {name: float(default) for name, default in self._numbers.items()}

    def name(self, spelling: object) -> str:
        if self._takes_any and isinstance(spelling, str):
            return spelling
        return check_choice("argument of the function", spelling, self._defaults)

    def is_input(self, spelling: object) -> bool:
        return spelling in self._defaults

    def valid(self, name: str) -> Range:
        """A default such as 3400 says nothing. An input is whole if a float would fail."""
        if name not in self._ranges:
            self._ranges[name] = FINITE
            if isinstance(default := self._numbers.get(name), Integral):
                with suppress(Exception):
                    self._ranges[name] = self._range_of_integer(name, int(default))
        return self._ranges[name]

    def _range_of_integer(self, name: str, default: int) -> Range:
        plain, trial = (
            Call(self.function, None, prefers_unnamed=True),
            {name: np.full(2, float(default))},
        )
        if not choose_call(plain, self._numbers, trial, 2).call.integers:
            return FINITE
        return _INDEX if default >= 0 else _WHOLE

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        laws: Laws | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        arrays = {name: as_floats(name, each) for name, each in values.items()}
        shape = common_shape(arrays)
        size, wanted = math.prod(shape), None if outputs is None else tuple(outputs)
        key = frozenset(arrays), wanted, size > 1
        with self._lock:
            if is_grid or key not in self._calls:
                choice, trial = self._choose(arrays, shape, wanted, is_grid)
                self._calls[key] = choice.call
            call = self._calls[key]
        is_elementwise = False
        # Only a grid has work to spare between its points. A sample gains little from a kernel.
        if is_grid and call.takes == "arrays" and call.repeats:
            try:
                return Points.of(
                    traced_formulas(choice, trial), arrays, shape, outputs=call.outputs
                )
            except UntraceableError as error:
                is_elementwise = error.is_elementwise and not call.also
                self._explain(str(error), size)
        formulas = DirectFormulas(call, is_elementwise, self._warn_once)
        at_once = _ARRAY_POINTS if call.takes == "arrays" else _NUMBER_POINTS
        return Points.of(formulas, arrays, shape, direct_points=at_once, outputs=call.outputs)

    def lenient(self, errors: tuple[type[Exception], ...], *, is_quiet: bool) -> Self:
        if set(errors) <= set(self._leniency.errors):
            return self
        model = copy.copy(self)
        model._leniency, model._calls = Leniency(errors, is_quiet), {}
        return model

    def reason(self, values: Mapping[str, float]) -> str:
        return "The function's result is not a finite number."

    def attributes(self) -> dict[str, str]:
        settings = {n: v for n, v in self._defaults.items() if isinstance(v, str | bool | None)}
        own = {"function": self.title, "base": json.dumps({**self.point, **settings})}
        return own | self.glossary.attributes() | super().attributes()

    def fingerprint(self, points: Points) -> Fingerprint:
        return Fingerprint.of(self.function, points)

    def _choose(
        self, arrays: Values, shape: tuple[int, ...], outputs: tuple[str, ...] | None, is_grid: bool
    ) -> tuple[Choice, Columns]:
        """The way to call the function, and the points on which it was tried."""
        required = [n for n, each in self._defaults.items() if each is inspect.Parameter.empty]
        if missing := [name for name in required if name not in arrays]:
            raise InputError(f"The function has no value for {listed(missing)}. Give it a default.")
        is_many = math.prod(shape) > 1
        count = TRIAL_POINTS if is_many else 2 if arrays else 1
        trial = spread_over(arrays, shape, count)
        plain = Call(self.function, outputs, prefers_unnamed=not is_grid)
        leniency = self._leniency if arrays else Leniency()  # the base is the user's own choice
        try:
            choice = choose_call(plain, self._numbers, trial, count)
        except leniency.errors as error:
            if not (is_functions_fault(error) and arrays.keys() <= self._numbers.keys()):
                raise
            trial = {name: np.full(2, self.point[name]) for name in arrays}
            choice = choose_call(plain, self._numbers, trial, 2)
        if is_grid and "status" in choice.answers:
            raise InputError(
                "The function returns status, which a sweep needs for its own codes. Rename it, "
                "or choose the others with outputs=[...]."
            )
        self._warn_once(choice.caveat * is_many)
        return replace(choice, call=replace(choice.call, leniency=leniency)), trial

    def _explain(self, obstacle: str, size: int) -> None:
        if obstacle == "np.add of truth values alone":
            self._warn_once(
                "adds comparisons, which NumPy reads as “or”. To count, write 1 * (a > b)."
            )
        elif size >= _LARGE_JOB:
            self._warn_once(
                f"cannot be compiled, because of {obstacle}. It runs in NumPy, with the same "
                "results but more slowly."
            )


def signature_of(function: Callable[..., Any]) -> list[inspect.Parameter]:
    try:
        arguments = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        arguments = None
    if arguments is None or any(
        each.kind is each.POSITIONAL_ONLY and each.default is each.empty for each in arguments
    ):
        raise InputError(
            f"{function_name(function)} takes no named inputs. Wrap it, as in "
            "lambda demand=1.0: f(demand)."
        )
    return arguments
