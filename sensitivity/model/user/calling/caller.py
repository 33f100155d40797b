"""One way to call a user's function: the form that its arguments take, and a single call."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal, Self

import numpy as np

from sensitivity.errors import InputError, mark_raised_by_function
from sensitivity.model.categories import SWITCH, Categories, decode_categories
from sensitivity.model.user.calling.casts import (
    InvalidCastError,
    call_following_casts,
    counting_invalid_casts,
)
from sensitivity.model.user.introspection import function_name
from sensitivity.model.user.return_values import UNNAMED, as_result, named_outputs
from sensitivity.values import Floats

InputForm = Literal["arrays", "numbers", "arrays of one"]  # the quickest first
CategoryForm = Literal["Python values", "NumPy values", "arrays"]  # the likeliest first


@dataclass(frozen=True)
class ToleratedErrors:
    """Errors that only mean "no value", at points that an analysis chose and the user did not."""

    types: tuple[type[Exception], ...] = ()
    is_quiet: bool = True  # if not, the first error of each type gets a warning
    warned_of: set[type[Exception]] = field(default_factory=set)


def ignore_warning(warning: str) -> None:
    pass


@dataclass(frozen=True)
class FunctionCaller:
    """A user's function, and how to call it.

    Attributes:
        outputs: The outputs that are wanted. None stands for all that hold numbers.
        takes: Whether the function gets all points at once in arrays, or each point alone, as
            Python numbers or in arrays of length one.
        fixed_inputs: Inputs that do not vary, but are passed in the same form as those that do.
        integer_inputs: The inputs that are passed as integers.
        categories: What the codes of each switch and label stand for.
        categories_as: The form of switches and labels. Unless they come as arrays, each
            combination of them has a call of its own.
        casts_to_integers: Whether the function casts floats to integers, so that it must be
            watched for casting NaN.
        is_deterministic: Whether the same inputs give the same results.
        prefers_unnamed: Whether an output named "result" is taken alone, if none was asked for.
        report_warning: Takes a warning about the function.
    """

    function: Callable[..., Any]
    outputs: tuple[str, ...] | None
    takes: InputForm = "arrays"
    fixed_inputs: Mapping[str, float] = field(default_factory=dict)
    integer_inputs: frozenset[str] = frozenset()
    categories: Mapping[str, Categories] = field(default_factory=dict)
    categories_as: CategoryForm = "Python values"
    casts_to_integers: bool = False
    is_deterministic: bool = True
    prefers_unnamed: bool = False
    tolerated: ToleratedErrors = field(default_factory=ToleratedErrors)
    report_warning: Callable[[str], None] = ignore_warning

    def with_numbers(self) -> Self:
        return replace(self, takes="numbers", fixed_inputs={})

    def with_arrays_of_one(self) -> Self:
        return replace(self, takes="arrays of one")

    def tolerating_nothing(self) -> Self:
        return replace(self, tolerated=ToleratedErrors())

    # A single call

    def call(self, arguments: Mapping[str, Any]) -> dict[str, Any]:
        """Call the function, and return the wanted outputs as it gave them."""
        try:
            returned = self.function(**arguments)
        except Exception as error:
            mark_raised_by_function(error)
            raise
        if returned is None and self.tolerated.types:  # None is another way to refuse a point
            returned = math.nan
        return named_outputs(returned, self.outputs, self.prefers_unnamed)

    def call_for_floats(self, arguments: Mapping[str, Any]) -> dict[str, Floats]:
        """Call the function, and return the wanted outputs as arrays of floats."""
        returned = self.call(arguments) or {UNNAMED: math.nan}
        return {name: as_result(name, value) for name, value in returned.items()}

    def call_on_arrays(self, inputs: Mapping[str, Floats]) -> dict[str, Floats]:
        """Call the function on arrays of any shapes, watching for casts of NaN.

        Raises:
            InvalidCastError: Some results may rest on a NaN that was cast to an integer.
        """
        arguments = self.array_arguments(inputs)
        with counting_invalid_casts() as casts:
            if self.casts_to_integers and self.is_deterministic:
                results = call_following_casts(self.call_for_floats, arguments)
            else:
                results = self.call_for_floats(arguments)
        if casts.count:
            raise InvalidCastError(results)
        return results

    # From floats and codes to the function's arguments

    def array_arguments(self, inputs: Mapping[str, Floats]) -> dict[str, Any]:
        """The arguments of one call on arrays.

        Unless switches and labels come as arrays, all points must agree in them.
        """
        arguments = {}
        for name, values in inputs.items():
            if self._is_single_category(name):
                arguments[name] = self.category_argument(name, values.flat[0])
            else:
                arguments[name] = self.array_argument(name, values)
        return arguments

    def argument_for_each_point(self, name: str, values: Floats) -> Any:
        """A sequence with one input's argument for each point, where points are called alone."""
        if self._is_single_category(name):
            return [self.category_argument(name, code) for code in values.tolist()]
        array = self.array_argument(name, values)
        return array.tolist() if self.takes == "numbers" else array[:, None]

    def category_argument(self, name: str, code: float) -> Any:
        """A switch or a label as a single value."""
        value = self.categories[name][int(code)]
        if self.categories_as == "NumPy values" and self.categories[name] == SWITCH:
            return np.bool_(value)
        return value

    def array_argument(self, name: str, values: Floats) -> Any:
        """An input as an array. It is always a copy, since the function may change it."""
        if name in self.categories:
            return decode_categories(values, self.categories[name])
        if name not in self.integer_inputs:
            return np.array(values, np.float64)
        is_fractional = values != np.rint(values)
        if is_fractional.any():
            raise InputError(
                f"{name} is {values[is_fractional].flat[0]:.12g}, but the function needs a whole "
                "number. Give it a range, such as range(3)."
            )
        return values.astype(np.int64)

    def _is_single_category(self, name: str) -> bool:
        return name in self.categories and self.categories_as != "arrays"

    def describe_error_origin(self, arguments: Mapping[str, Any]) -> str:
        """The sentence that says which call an error came from. Each argument is a flat array."""
        settings = [_describe_argument(name, values) for name, values in arguments.items()]
        return (
            f"This error is from your function {function_name(self.function)}, called with "
            f"{', '.join(settings) or 'its defaults'}."
        )


def _describe_argument(name: str, values: Any) -> str:
    if values.dtype.kind not in "iuf":
        distinct = dict.fromkeys(values.tolist())
        return f"{name}={' or '.join(map(repr, distinct))}"
    if len(values) == 1:
        return f"{name}={values[0]:.12g}"
    return f"{name} from {values.min():.12g} to {values.max():.12g}"
