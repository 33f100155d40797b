"""Deals with the errors of a user's function: by a slower way to call it, or by saying where."""

from dataclasses import replace

from sensitivity.errors import was_raised_by_function
from sensitivity.model.user.calling.batches import call_batch
from sensitivity.model.user.calling.caller import FunctionCaller, ignore_warning
from sensitivity.model.user.calling.columns import PointColumns, select_rows
from sensitivity.model.user.function_warnings import IS_SLOW
from sensitivity.values import Floats


def call_with_recovery(
    caller: FunctionCaller, columns: PointColumns, count: int
) -> dict[str, Floats]:
    """The outputs at each point of a batch.

    If the batch fails, its points are called one at a time where that helps. Otherwise the
    function's own error is raised, with a note that names the first point to fail.
    """
    try:
        return call_batch(caller, columns, count)
    except Exception as error:
        failing, failing_count = _narrow_down(caller, error, columns, count)
        if _fails_only_on_arrays(caller, error, failing, failing_count):
            caller.report_warning(
                f"{IS_SLOW}. With arrays, it fails at some points with “{error!s:.100}”."
            )
            return call_with_recovery(caller.with_numbers(), columns, count)
        if not was_raised_by_function(error):
            raise
        if caller.takes == "arrays" and isinstance(error, caller.tolerated.types):
            return call_with_recovery(caller.with_arrays_of_one(), columns, count)
        _add_notes(caller, error, failing)
        raise


def find_error(caller: FunctionCaller, columns: PointColumns, count: int) -> Exception | None:
    """The error that a batch raises, if there is one."""
    try:
        call_batch(replace(caller, report_warning=ignore_warning), columns, count)
    except Exception as error:
        return error
    return None


def _narrow_down(
    caller: FunctionCaller, error: Exception, columns: PointColumns, count: int
) -> tuple[PointColumns, int]:
    """Halve a batch for as long as one half raises the same type of error."""
    if count > 1:
        middle = count // 2
        for start, stop in ((0, middle), (middle, count)):
            half = select_rows(columns, slice(start, stop))
            if type(find_error(caller, half, stop - start)) is type(error):
                return _narrow_down(caller, error, half, stop - start)
    return columns, count


def _fails_only_on_arrays(
    caller: FunctionCaller, error: Exception, columns: PointColumns, count: int
) -> bool:
    """Whether plain numbers work, as when a branch that no trial reached uses `math`."""
    if caller.takes == "numbers" or isinstance(error, MemoryError):
        return False
    strict = caller.tolerating_nothing()
    if not find_error(strict, columns, count):
        return False
    return not find_error(strict.with_numbers(), columns, count)


def _add_notes(caller: FunctionCaller, error: Exception, failing: PointColumns) -> None:
    arguments = {
        name: caller.array_argument(name, values) if name in caller.categories else values
        for name, values in failing.items()
    }
    error.add_note(caller.describe_error_origin(arguments))
    if isinstance(error, ArithmeticError | ValueError):
        error.add_note("Where the model has no answer, let it return NaN.")
