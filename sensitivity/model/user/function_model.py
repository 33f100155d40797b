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
from numpy.typing import NDArray

from epq_kernels.arrays import Shape
from epq_kernels.compiler.last_digits import depends_on_last_digits
from epq_kernels.compiler.trace import ADDS_TRUTH_VALUES, UntraceableError
from sensitivity.errors import InputError, check_choice, warn, was_raised_by_function
from sensitivity.formatting import listed
from sensitivity.model.categories import Categories, Category, encode_categories, listed_categories
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.interface import DistributionAxis, Model, Values
from sensitivity.model.points import Points, common_shape, spread_over
from sensitivity.model.user.calling.selection import TRIAL_POINTS, choose_call
from sensitivity.model.user.calling.caller import SLOW, Call, Leniency, Takes, function_name
from sensitivity.model.user.fingerprinting import take_fingerprint
from sensitivity.model.user.direct_formulas import DirectFormulas, from_table
from sensitivity.model.user.labels import FunctionLabels, function_labels
from sensitivity.model.user.memoization import MemoizedFunction
from sensitivity.model.user.tracing import checked_trace, sample_of_grid
from sensitivity.values import FINITE, ValidRange

_ARRAY_POINTS, _NUMBER_POINTS = 2**18, 2**12  # in one call of the formulas
_LARGE_JOB = 10**6  # points; below it, NumPy is done before a kernel could be compiled
_INDEX = ValidRange(0, 2**53, "a whole number, 0 or more, as the function needs", whole=True)
_WHOLE = ValidRange(-(2**53), 2**53, "a whole number, as the function needs", whole=True)


def _opening(caveat: str) -> str:
    return caveat.partition(",")[0]


@dataclass(frozen=True)
class _Caveats:
    """Says each once. It can travel to a worker."""

    title: str
    said: set[str] = field(default_factory=set)

    def __call__(self, caveat: str) -> None:
        opening = _opening(caveat)
        if opening not in self.said:
            self.said.add(opening)
            warn(f"{self.title} {caveat}")


class FunctionModel(Model):
    """Made anew for each job, since a function's globals may have changed."""

    def __init__(self, function: Callable[..., Any], title: str = "") -> None:
        self.function, self.title = function, title or function_name(function)
        self.labels: FunctionLabels = function_labels(function)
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
        self._ranges: dict[str, ValidRange] = {}
        self._takes: Takes = "arrays"  # what is tried first
        self._leniency, self._lock = Leniency(), threading.RLock()
        self._warn_once = _Caveats(self.title)

    @property
    def base_values(self) -> Mapping[str, float]:
        return {name: float(default) for name, default in self._numbers.items()}

    @property
    def base_categories(self) -> Mapping[str, Category]:
        return {name: each for name, each in self._defaults.items() if isinstance(each, bool | str)}

    def categories(self, name: str, given: Any) -> NDArray[Any] | None:
        return listed_categories(name, given, self._defaults.get(name))

    def input_name(self, spelling: object) -> str:
        if self._takes_any and isinstance(spelling, str):
            return spelling
        return check_choice("argument of the function", spelling, self._defaults)

    def is_input(self, spelling: object) -> bool:
        return spelling in self._defaults

    def valid_range(self, name: str) -> ValidRange:
        """A default such as 3400 says nothing. An input is whole if a float would fail."""
        if name not in self._ranges:
            self._ranges[name] = FINITE
            if isinstance(default := self._numbers.get(name), Integral):
                with suppress(Exception):
                    self._ranges[name] = self._range_of_integer(name, int(default))
        return self._ranges[name]

    def _range_of_integer(self, name: str, default: int) -> ValidRange:
        first = Call(self.function, None, self._takes, prefers_unnamed=True)
        trial = {name: np.full(2, float(default))}
        if name not in choose_call(first, self._numbers, trial, 2).call.integers:
            return FINITE
        return _INDEX if default >= 0 else _WHOLE

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        arrays, categories = {}, {}
        for name, each in values.items():
            arrays[name], own = encode_categories(name, each)
            if own:
                categories[name] = own
        shape = common_shape(arrays)
        wanted = None if outputs is None else tuple(outputs)
        key = frozenset(arrays), frozenset(categories), wanted, math.prod(shape) > 1
        with self._lock:
            if is_grid or key not in self._calls:
                self._calls[key] = self._choose(arrays, categories, shape, wanted, is_grid)
            call = replace(self._calls[key], categories=categories)
        # A switch that is given as 0 and 1 stays a number, unless the function fails on floats.
        switches = {
            name: arrays[name].astype(bool)
            for name in call.integers & arrays.keys()
            if isinstance(self._defaults.get(name), bool) and np.isin(arrays[name], (0, 1)).all()
        }
        if switches:
            return self.bind({**values, **switches}, outputs, is_grid=is_grid)
        # Only a grid has work to spare between its points. A sample gains little from a kernel.
        if is_grid and call.takes == "arrays" and call.repeats:
            return self._traced(call, arrays, shape)
        return _called_directly(call, arrays, shape, is_elementwise=False)

    def _traced(self, call: Call, arrays: Values, shape: Shape) -> Points:
        size, sample = math.prod(shape), sample_of_grid(arrays, shape)
        try:
            trace = checked_trace(call, sample)
        except UntraceableError as error:
            self._explain(str(error), size)
            return _called_directly(call, arrays, shape, error.is_elementwise)
        if size < _LARGE_JOB:
            # Computed at once, so that a lazy sweep keeps its constants here too.
            direct = _called_directly(call, arrays, shape, is_elementwise=True)
            table = direct.evaluate(direct.outputs)
            points = Points.of(from_table, table, shape, direct_points=_ARRAY_POINTS)
        elif depends_on_last_digits(trace.graph, sample):
            self._explain("a power, exp or log that is rounded, or meets a threshold", size)
            points = Points.of(trace, arrays, shape, direct_points=_ARRAY_POINTS)
        else:
            points = Points.of(trace, arrays, shape)
        return replace(points, outputs=call.outputs or (), trace=trace)

    def with_plain_calls(self) -> Self:
        model = copy.copy(self)
        model.function = MemoizedFunction(self.function, self._defaults)
        model._takes, model._calls, model._ranges = "numbers", {}, {}
        model._warn_once = _Caveats(self.title, {_opening(SLOW)})
        return model

    def tolerating(self, errors: tuple[type[Exception], ...], *, is_quiet: bool) -> Self:
        if set(errors) <= set(self._leniency.errors):
            return self
        model = copy.copy(self)
        model._leniency, model._calls = Leniency(errors, is_quiet), {}
        return model

    def infeasibility_reason(self, values: Values) -> str:
        return "The function's result is not a finite number."

    def attributes(self) -> dict[str, str]:
        settings = {n: v for n, v in self._defaults.items() if isinstance(v, str | bool | None)}
        own = {"function": self.title, "base": json.dumps({**self.base_values, **settings})}
        return own | self.labels.attributes() | super().attributes()

    def fingerprint(self, points: Points) -> Fingerprint:
        return take_fingerprint(self.function, points)

    def _choose(
        self,
        arrays: Values,
        categories: Mapping[str, Categories],
        shape: Shape,
        outputs: tuple[str, ...] | None,
        is_grid: bool,
    ) -> Call:
        required = [n for n, each in self._defaults.items() if each is inspect.Parameter.empty]
        if missing := [name for name in required if name not in arrays]:
            raise InputError(f"The function has no value for {listed(missing)}. Give it a default.")
        is_many = math.prod(shape) > 1
        count = 2 if arrays else 1
        if is_many:  # each combination of switches and labels has its own call, on fewer points
            count = 4 * TRIAL_POINTS if categories else TRIAL_POINTS
        trial = spread_over(arrays, shape, count)
        first = Call(
            self.function, outputs, self._takes, categories=categories, prefers_unnamed=not is_grid
        )
        leniency = self._leniency if arrays else Leniency()  # the base is the user's own choice
        try:
            choice = choose_call(first, self._numbers, trial, count)
        except leniency.errors as error:
            numbers = arrays.keys() - categories.keys()
            if not (was_raised_by_function(error) and numbers <= self._numbers.keys()):
                raise
            trial = {name: np.full(2, self.base_values.get(name, 0.0)) for name in arrays}
            choice = choose_call(first, self._numbers, trial, 2)
        if is_grid and "status" in (choice.call.outputs or ()):
            raise InputError(
                "The function returns status, which a sweep needs for its own codes. Rename it, "
                "or choose the others with outputs=[...]."
            )
        for caveat in choice.caveats if is_many else ():
            self._warn_once(caveat)
        return replace(choice.call, leniency=leniency, say=self._warn_once)

    def _explain(self, obstacle: str, size: int) -> None:
        if obstacle == ADDS_TRUTH_VALUES:
            self._warn_once(
                "adds comparisons, which NumPy reads as “or”. To count, write 1 * (a > b)."
            )
        elif size >= _LARGE_JOB:
            self._warn_once(
                f"cannot be compiled, because of {obstacle}. It runs in NumPy, with the same "
                "results but more slowly."
            )


def _called_directly(call: Call, arrays: Values, shape: Shape, is_elementwise: bool) -> Points:
    formulas = DirectFormulas(call, is_elementwise)
    at_once = _ARRAY_POINTS if call.takes == "arrays" else _NUMBER_POINTS
    return Points.of(formulas, arrays, shape, direct_points=at_once, outputs=call.outputs)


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
