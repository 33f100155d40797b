"""A user's own model: a function of named arrays, whose defaults are the base case."""

import copy
import inspect
import json
import math
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Shape
from epq_kernels.compiler.last_digits import depends_on_last_digits
from epq_kernels.compiler.trace import ADDS_TRUTH_VALUES, UntraceableError
from sensitivity.errors import InputError, check_choice, was_raised_by_function
from sensitivity.formatting import format_list
from sensitivity.model.categories import Categories, Category, encode_categories, read_categories
from sensitivity.model.fingerprint import Fingerprint
from sensitivity.model.interface import DistributionAxis, Model, Values
from sensitivity.model.points import Points, common_shape, spread_sample
from sensitivity.model.user.calling.caller import FunctionCaller, InputForm, ToleratedErrors
from sensitivity.model.user.calling.selection import select_caller
from sensitivity.model.user.direct_formulas import DirectFormulas, precomputed_formulas
from sensitivity.model.user.fingerprinting import take_fingerprint
from sensitivity.model.user.function_warnings import ADDS_COMPARISONS, IS_SLOW, FunctionWarner
from sensitivity.model.user.introspection import function_name, function_parameters
from sensitivity.model.user.labels import FunctionLabels, function_labels
from sensitivity.model.user.memoization import MemoizedFunction
from sensitivity.model.user.tracing import sample_of_grid, trace_and_verify
from sensitivity.values import FINITE, ValidRange

# How many points go into one call of the formulas.
_POINTS_PER_ARRAY_CALL = 2**18
_POINTS_PER_POINTWISE_CALL = 2**12
_MIN_POINTS_TO_COMPILE = 10**6  # below this, NumPy is done before a kernel could be compiled

# How many points a trial has. One point is tried twice, to show whether the function takes arrays.
_TRIAL_POINTS = 5
_TRIAL_POINTS_WITH_CATEGORIES = 20  # each combination of them has its own call, on fewer points
_TRIAL_POINTS_FOR_ONE = 2

_INDEX_RANGE = ValidRange(0, 2**53, "a whole number, 0 or more, as the function needs", whole=True)
_WHOLE_RANGE = ValidRange(-(2**53), 2**53, "a whole number, as the function needs", whole=True)


class FunctionModel(Model):
    """The model that a user's function defines.

    It is made anew for each job, since the function's globals may have changed.
    """

    def __init__(self, function: Callable[..., Any], title: str = "") -> None:
        self.function = function
        self.title = title or function_name(function)
        self.labels: FunctionLabels = function_labels(function)

        parameters = function_parameters(function)
        self._takes_any_keyword = any(
            parameter.kind is parameter.VAR_KEYWORD for parameter in parameters
        )
        self._defaults = {
            parameter.name: parameter.default
            for parameter in parameters
            if parameter.kind in (parameter.POSITIONAL_OR_KEYWORD, parameter.KEYWORD_ONLY)
        }
        self._numeric_defaults: dict[str, Any] = {
            name: default
            for name, default in self._defaults.items()
            if isinstance(default, Real) and not isinstance(default, bool)
        }

        self._preferred_form: InputForm = "arrays"
        self._tolerated = ToleratedErrors()
        self._warn_once = FunctionWarner(self.title)
        self._valid_ranges: dict[str, ValidRange] = {}
        self._callers: dict[object, FunctionCaller] = {}
        self._callers_lock = threading.RLock()

    @property
    def base_values(self) -> Mapping[str, float]:
        return {name: float(default) for name, default in self._numeric_defaults.items()}

    @property
    def base_categories(self) -> Mapping[str, Category]:
        return {
            name: default
            for name, default in self._defaults.items()
            if isinstance(default, bool | str)
        }

    def categories(self, name: str, given: Any) -> NDArray[Any] | None:
        return read_categories(name, given, self._defaults.get(name))

    def input_name(self, spelling: object) -> str:
        if self._takes_any_keyword and isinstance(spelling, str):
            return spelling
        return check_choice("argument of the function", spelling, self._defaults)

    def is_input(self, spelling: object) -> bool:
        return spelling in self._defaults

    def valid_range(self, name: str) -> ValidRange:
        """Any finite number, or only whole ones if the function fails on a float.

        A default such as 3400 is not enough to make an input whole.
        """
        if name not in self._valid_ranges:
            self._valid_ranges[name] = FINITE
            default = self._numeric_defaults.get(name)
            if isinstance(default, Integral):
                with suppress(Exception):
                    self._valid_ranges[name] = self._range_for_whole_default(name, int(default))
        return self._valid_ranges[name]

    def bind(
        self,
        values: Values,
        outputs: Sequence[str] | None,
        distributions: DistributionAxis | None = None,
        *,
        is_grid: bool = False,
    ) -> Points:
        arrays = {}
        categories = {}
        for name, given in values.items():
            arrays[name], input_categories = encode_categories(name, given)
            if input_categories:
                categories[name] = input_categories
        shape = common_shape(arrays)

        wanted = None if outputs is None else tuple(outputs)
        key = (frozenset(arrays), frozenset(categories), wanted, math.prod(shape) > 1)
        with self._callers_lock:
            if is_grid or key not in self._callers:
                self._callers[key] = self._find_caller(arrays, categories, shape, wanted, is_grid)
            caller = replace(self._callers[key], categories=categories)

        # A switch that is given as 0 and 1 stays a number, unless the function fails on floats.
        switches = {
            name: arrays[name].astype(bool)
            for name in caller.integer_inputs & arrays.keys()
            if isinstance(self._defaults.get(name), bool) and np.isin(arrays[name], (0, 1)).all()
        }
        if switches:
            return self.bind({**values, **switches}, outputs, is_grid=is_grid)
        # Only the points of a grid share work. A sample gains little from a kernel.
        if is_grid and caller.takes == "arrays" and caller.is_deterministic:
            return self._bind_traced(caller, arrays, shape)
        return _bind_directly(caller, arrays, shape, is_elementwise=False)

    def with_plain_calls(self) -> Self:
        model = copy.copy(self)
        model.function = MemoizedFunction(self.function, self._defaults)
        model._preferred_form = "numbers"
        model._callers = {}
        model._valid_ranges = {}
        model._warn_once = FunctionWarner(self.title)
        model._warn_once.silence(IS_SLOW)  # the user has asked for one point at a time
        return model

    def with_tolerated_errors(self, errors: tuple[type[Exception], ...], *, is_quiet: bool) -> Self:
        if set(errors) <= set(self._tolerated.types):
            return self
        model = copy.copy(self)
        model._tolerated = ToleratedErrors(errors, is_quiet)
        model._callers = {}
        return model

    def infeasibility_reason(self, values: Values) -> str:
        return "The function's result is not a finite number."

    def attributes(self) -> dict[str, str]:
        settings = {
            name: default
            for name, default in self._defaults.items()
            if isinstance(default, str | bool | None)
        }
        base = json.dumps({**self.base_values, **settings})
        return {
            "function": self.title,
            "base": base,
            **self.labels.attributes(),
            **super().attributes(),
        }

    def fingerprint(self, points: Points) -> Fingerprint:
        return take_fingerprint(self.function, points)

    def _range_for_whole_default(self, name: str, default: int) -> ValidRange:
        preferred = FunctionCaller(self.function, None, self._preferred_form, prefers_unnamed=True)
        trial = {name: np.full(_TRIAL_POINTS_FOR_ONE, float(default))}
        selected = select_caller(preferred, self._numeric_defaults, trial, _TRIAL_POINTS_FOR_ONE)
        if name not in selected.caller.integer_inputs:
            return FINITE
        return _INDEX_RANGE if default >= 0 else _WHOLE_RANGE

    def _find_caller(
        self,
        arrays: Values,
        categories: Mapping[str, Categories],
        shape: Shape,
        outputs: tuple[str, ...] | None,
        is_grid: bool,
    ) -> FunctionCaller:
        """Find how to call the function on these inputs, and issue the warnings about that."""
        self._check_required_inputs(arrays)
        preferred = FunctionCaller(
            self.function,
            outputs,
            self._preferred_form,
            categories=categories,
            prefers_unnamed=not is_grid,
        )
        # Without arrays, the point is the base case. The user chose that, so its errors are real.
        tolerated = self._tolerated if arrays else ToleratedErrors()
        count = _trial_size(arrays, categories, shape)
        trial = spread_sample(arrays, shape, count)
        try:
            selected = select_caller(preferred, self._numeric_defaults, trial, count)
        except tolerated.types as error:
            numeric_inputs = arrays.keys() - categories.keys()
            all_have_defaults = numeric_inputs <= self._numeric_defaults.keys()
            if not (was_raised_by_function(error) and all_have_defaults):
                raise
            # The function may refuse the trial's points, so try the base case instead.
            count = _TRIAL_POINTS_FOR_ONE
            trial = {name: np.full(count, self.base_values.get(name, 0.0)) for name in arrays}
            selected = select_caller(preferred, self._numeric_defaults, trial, count)

        if is_grid and "status" in (selected.caller.outputs or ()):
            raise InputError(
                "The function returns status, which a sweep needs for its own codes. Rename it, "
                "or choose the others with outputs=[...]."
            )
        if math.prod(shape) > 1:
            for warning in selected.warnings:
                self._warn_once(warning)
        return replace(selected.caller, tolerated=tolerated, report_warning=self._warn_once)

    def _check_required_inputs(self, arrays: Values) -> None:
        missing = [
            name
            for name, default in self._defaults.items()
            if default is inspect.Parameter.empty and name not in arrays
        ]
        if missing:
            raise InputError(
                f"The function has no value for {format_list(missing)}. Give it a default."
            )

    def _bind_traced(self, caller: FunctionCaller, arrays: Values, shape: Shape) -> Points:
        """Bind a grid to the function's trace, or to the function itself if it has none."""
        size = math.prod(shape)
        sample = sample_of_grid(arrays, shape)
        try:
            trace = trace_and_verify(caller, sample)
        except UntraceableError as error:
            self._warn_of_obstacle(str(error), size)
            return _bind_directly(caller, arrays, shape, error.is_elementwise)

        if size < _MIN_POINTS_TO_COMPILE:
            # The results are computed at once. Like a trace, they keep a lazy sweep from seeing
            # later changes to the function's globals.
            direct = _bind_directly(caller, arrays, shape, is_elementwise=True)
            results = direct.evaluate(direct.outputs)
            points = Points.of(
                precomputed_formulas, results, shape, direct_points=_POINTS_PER_ARRAY_CALL
            )
        elif depends_on_last_digits(trace.graph, sample):
            self._warn_of_obstacle(
                "a power, exp or log that is rounded, or meets a threshold", size
            )
            points = Points.of(trace, arrays, shape, direct_points=_POINTS_PER_ARRAY_CALL)
        else:
            points = Points.of(trace, arrays, shape)
        return replace(points, outputs=caller.outputs or (), trace=trace)

    def _warn_of_obstacle(self, obstacle: str, grid_size: int) -> None:
        """Say why the function is not compiled, if that is a likely mistake or costs time."""
        if obstacle == ADDS_TRUTH_VALUES:
            self._warn_once(ADDS_COMPARISONS)
        elif grid_size >= _MIN_POINTS_TO_COMPILE:
            self._warn_once(
                f"cannot be compiled, because of {obstacle}. It runs in NumPy, with the same "
                "results but more slowly."
            )


def _trial_size(arrays: Values, categories: Mapping[str, Categories], shape: Shape) -> int:
    if math.prod(shape) > 1:
        return _TRIAL_POINTS_WITH_CATEGORIES if categories else _TRIAL_POINTS
    return _TRIAL_POINTS_FOR_ONE if arrays else 1


def _bind_directly(
    caller: FunctionCaller, arrays: Values, shape: Shape, is_elementwise: bool
) -> Points:
    formulas = DirectFormulas(caller, is_elementwise)
    at_once = _POINTS_PER_ARRAY_CALL if caller.takes == "arrays" else _POINTS_PER_POINTWISE_CALL
    return Points.of(formulas, arrays, shape, direct_points=at_once, outputs=caller.outputs)
