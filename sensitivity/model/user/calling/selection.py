"""Finds the quickest way to call a user's function that gives its own answers.

Each way is tried on a small batch, the *trial*, and its results are compared with those that the
function gives for each point alone.
"""

import dis
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from itertools import pairwise, product
from numbers import Integral
from typing import Any, get_args

import numpy as np

from sensitivity.errors import InputError, was_raised_by_function
from sensitivity.model.agreement import results_agree
from sensitivity.model.categories import SWITCH
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.user.calling.batches import call_batch, call_each_point_alone
from sensitivity.model.user.calling.caller import CategoryForm, FunctionCaller, InputForm
from sensitivity.model.user.calling.casts import reaches_integer_cast
from sensitivity.model.user.calling.columns import (
    BATCH_TOLERANCE,
    PointColumns,
    differing_outputs,
    select_rows,
    single_points,
)
from sensitivity.model.user.calling.failures import call_with_recovery, find_error
from sensitivity.model.user.function_warnings import (
    ADDS_SWITCHES,
    DIFFERS_ON_ARRAYS,
    IS_RANDOM,
    IS_SLOW,
    MIXES_POINTS,
)
from sensitivity.model.user.introspection import function_code

_NUMPY_ADVICE = "In NumPy, np.sqrt stands for math.sqrt, and np.where for if."
_PLAIN_ADVICE = (
    "If it must be slow, plain=True gives a tornado, elasticities or sobol the fewest calls."
)


@dataclass(frozen=True)
class SelectedCaller:
    """A way to call the function that works, and the warnings that the user should get."""

    caller: FunctionCaller
    warnings: tuple[str, ...] = ()


@np.errstate(all="ignore")
def select_caller(
    preferred: FunctionCaller, defaults: Mapping[str, float], trial: PointColumns, count: int
) -> SelectedCaller:
    """Select the first way to call the function that works on the trial's points.

    `preferred` is tried first. If it takes plain numbers, so do all the others. If no way works,
    the function's own error is raised.
    """
    if preferred.takes == "arrays":
        casts = reaches_integer_cast(preferred.call_for_floats, preferred.array_arguments(trial))
        preferred = replace(preferred, casts_to_integers=casts)
    candidates = list(_candidates(preferred, defaults, trial))
    trouble_with_arrays = ""
    for candidate in candidates:
        try:
            results = call_batch(candidate, trial, count)
        except Exception as error:
            if not trouble_with_arrays:
                trouble_with_arrays = f"it fails with “{error!s:.100}”. {_NUMPY_ADVICE}"
            continue

        refined = _allow_inverted_switches(
            _minimize_integers(candidate, trial, count), trial, count
        )
        if refined.caller != candidate:
            results = call_with_recovery(refined.caller, trial, count)
        caller = replace(refined.caller, outputs=tuple(results))

        if caller.takes == "arrays":
            verified = _verify_array_caller(caller, trial, count, results)
        else:
            slow_warning = f"{IS_SLOW}. With arrays, {trouble_with_arrays} {_PLAIN_ADVICE}"
            verified = _verify_pointwise_caller(caller, trial, results, slow_warning)
        if verified:
            return SelectedCaller(verified.caller, verified.warnings + refined.warnings)
        trouble_with_arrays = "it does not give each point its own result."

    # This call raises the error that the user should see, unless the function fails at random.
    call_with_recovery(_most_successful(candidates, trial, count), trial, count)
    raise InputError("The function fails on some calls and not on others. Mend that.")


def _candidates(
    preferred: FunctionCaller, defaults: Mapping[str, float], trial: PointColumns
) -> Iterator[FunctionCaller]:
    """Yield the ways to call the function, in the order in which to try them."""
    unvaried = {name: value for name, value in defaults.items() if name not in trial}
    whole = {name for name, values in trial.items() if (values == np.rint(values)).all()}
    whole |= {name for name, value in unvaried.items() if isinstance(value, Integral)}
    whole -= preferred.categories.keys()

    input_forms = get_args(InputForm) if preferred.takes == "arrays" else [preferred.takes]
    category_forms = get_args(CategoryForm) if preferred.categories else [preferred.categories_as]
    integer_options = [False, True] if whole else [False]
    for takes in input_forms:
        # A function may need its unvaried inputs as arrays too, as for np.max([a, b], axis=0).
        fixed_options = [{}, unvaried] if unvaried and takes != "numbers" else [{}]
        options = product(category_forms, integer_options, fixed_options)
        for categories_as, passes_integers, fixed_inputs in options:
            integer_inputs: frozenset[str] = frozenset()
            if passes_integers:
                integer_inputs = frozenset(whole & {*trial, *fixed_inputs})
                if not integer_inputs:  # that is the same as a way with floats
                    continue
            yield replace(
                preferred,
                takes=takes,
                categories_as=categories_as,
                integer_inputs=integer_inputs,
                fixed_inputs=fixed_inputs,
            )


def _minimize_integers(caller: FunctionCaller, trial: PointColumns, count: int) -> FunctionCaller:
    """Pass as floats all inputs that need not be integers, since those overflow in silence."""
    for name in sorted(caller.integer_inputs):
        with_float = replace(caller, integer_inputs=caller.integer_inputs - {name})
        if not find_error(with_float, trial, count):
            caller = with_float
    return caller


def _allow_inverted_switches(
    caller: FunctionCaller, trial: PointColumns, count: int
) -> SelectedCaller:
    """Pass switches as NumPy's truth values if the function applies ~ to one.

    To Python, ~True is −2, which counts as true. Whoever writes that means NumPy's "not".
    """
    switches = [name for name, categories in caller.categories.items() if categories == SWITCH]
    if caller.categories_as != "Python values" or not switches:
        return SelectedCaller(caller)
    is_inverted = any(name in switches for name in _inverted_variables(caller.function))

    class ProbeSwitch(int):
        """A switch that inverts as the user meant, and notices a ~ within a helper function."""

        def __invert__(self) -> Any:
            nonlocal is_inverted
            is_inverted = True
            return not self

    probes: dict[str, Any] = dict.fromkeys(switches, (ProbeSwitch(False), ProbeSwitch(True)))
    probing = replace(caller, categories={**caller.categories, **probes})
    intended = None
    with suppress(Exception):
        intended = call_batch(probing, trial, count)
    if not is_inverted:
        return SelectedCaller(caller)

    caller = replace(caller, categories_as="NumPy values")
    if intended is None or results_agree(
        call_with_recovery(caller, trial, count), intended, ROUNDING_TOLERANCE
    ):
        return SelectedCaller(caller)
    return SelectedCaller(caller, (ADDS_SWITCHES,))


def _inverted_variables(function: Any) -> Iterator[str]:
    """Yield the variables that stand right behind a ~, also in a branch that no trial reaches."""
    code = function_code(function)
    if code is None:
        return
    for previous, instruction in pairwise(dis.get_instructions(code)):
        if instruction.opname == "UNARY_INVERT":
            loaded = previous.argval  # newer Pythons load two variables at once
            yield loaded[-1] if isinstance(loaded, tuple) else loaded


def _verify_array_caller(
    caller: FunctionCaller, trial: PointColumns, count: int, results: PointColumns
) -> SelectedCaller | None:
    """Compare the results of a call on arrays with those of each point alone.

    Returns None if the function seems to be written for one point, though arrays cause no error.
    """
    if not trial:
        return SelectedCaller(caller)
    if all(not values.ndim and np.isnan(values) for values in results.values()):
        return None  # it has probably caught the error itself
    in_batch = {name: np.broadcast_to(values, count) for name, values in results.items()}

    as_arrays_of_one = call_each_point_alone(caller.with_arrays_of_one(), trial)
    works_at_each_point = all(as_arrays_of_one)
    if differing := differing_outputs(in_batch, as_arrays_of_one):
        if not results_agree(call_with_recovery(caller, trial, count), results, 0):
            return SelectedCaller(replace(caller, is_deterministic=False), (IS_RANDOM,))
        if works_at_each_point and all(results[name].ndim for name in differing):
            return SelectedCaller(caller.with_arrays_of_one(), (MIXES_POINTS,))
        return None

    as_numbers = call_each_point_alone(caller.with_numbers(), trial)
    if differing := differing_outputs(in_batch, as_numbers):
        has_array_results = all(
            results[name].ndim and not np.isnan(results[name]).all() for name in differing
        )
        if works_at_each_point and has_array_results:
            return SelectedCaller(caller, (DIFFERS_ON_ARRAYS,))
        return None
    return SelectedCaller(caller)


def _verify_pointwise_caller(
    caller: FunctionCaller, trial: PointColumns, results: PointColumns, slow_warning: str
) -> SelectedCaller:
    """Call the first point once more, to see whether the function draws random numbers."""
    first_point = slice(1)
    repeated = call_batch(caller, select_rows(trial, first_point), 1)
    if results_agree(repeated, select_rows(results, first_point), BATCH_TOLERANCE):
        return SelectedCaller(caller, (slow_warning,))
    return SelectedCaller(replace(caller, is_deterministic=False), (slow_warning, IS_RANDOM))


def _most_successful(
    candidates: list[FunctionCaller], trial: PointColumns, count: int
) -> FunctionCaller:
    """The way whose error is likeliest to be the function's own, and not due to its inputs' form.

    That is the one that fails at the fewest points and, among those, gets furthest.
    """
    points = list(single_points(trial, count))

    def rank(caller: FunctionCaller) -> tuple[int, float]:
        outcomes = [find_error(caller, point, 1) for point in points]
        errors = [error for error in outcomes if error]
        if not errors:
            return 0, 0
        return len(errors), -_progress_before(errors[0])

    return min((caller for caller in candidates if caller.takes != "arrays"), key=rank)


def _progress_before(error: Exception) -> float:
    """How far the function got: the bytecode offset in its outermost frame, or ∞ if it returned.

    A function with a typo fails in every way that it is called. Without this ranking, a typo after
    `RATES[mode]` would be reported as "list indices must be integers or slices, not float", since
    floats are tried first. So would one after `range(n)`, `x.astype(int)` or `x[mask] = 0`, with
    other such messages. It cannot tell two errors apart that come from the same call of a helper.
    """
    entry = error.__traceback__
    while entry and entry.tb_frame.f_globals.get("__name__", "").startswith("sensitivity."):
        entry = entry.tb_next
    return entry.tb_lasti if entry and was_raised_by_function(error) else math.inf
