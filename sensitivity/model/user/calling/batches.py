"""Calls a user's function on a batch of points: all at once, or one point at a time."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from sensitivity.errors import warn, was_raised_by_function
from sensitivity.model.categories import rows_of_each_combination
from sensitivity.model.user.calling.caller import FunctionCaller, ToleratedErrors
from sensitivity.model.user.calling.casts import InvalidCastError, counting_invalid_casts
from sensitivity.model.user.calling.columns import PointColumns, select_rows, single_points
from sensitivity.model.user.function_warnings import CASTS_NAN
from sensitivity.model.user.return_values import UNNAMED, as_column, as_result, join_point_results
from sensitivity.values import Floats


def call_batch(caller: FunctionCaller, columns: PointColumns, count: int) -> dict[str, Floats]:
    """The outputs at each point. An output that is one value for all points stays a single value.

    An error is raised just as it comes. `failures.call_with_recovery` does more about it.
    """
    fixed = {name: np.full(count, value) for name, value in caller.fixed_inputs.items()}
    columns = {**fixed, **columns}
    if caller.takes != "arrays":
        return _call_point_by_point(caller, columns, count)
    if caller.categories and caller.categories_as != "arrays":
        return _call_for_each_combination(caller, columns, count)
    return _call_all_at_once(caller, columns, count)


def call_each_point_alone(caller: FunctionCaller, columns: PointColumns) -> list[dict[str, Floats]]:
    """Each point's outputs from a batch of its own, for checking those of a whole batch.

    A point that raises an error, or that would need a warning, has no outputs.
    """
    strict = replace(caller, tolerated=ToleratedErrors(), report_warning=_raise_warning_as_error)
    count = len(next(iter(columns.values())))
    results = []
    for point in single_points(columns, count):
        try:
            results.append(call_batch(strict, point, 1))
        except Exception:
            results.append({})
    return results


def _raise_warning_as_error(warning: str) -> None:
    raise ArithmeticError(warning)


def _call_for_each_combination(
    caller: FunctionCaller, columns: PointColumns, count: int
) -> dict[str, Floats]:
    """Make one call for each combination of switches and labels."""
    codes = {name: columns[name] for name in caller.categories}
    results: dict[str, Floats] = {}
    for rows in rows_of_each_combination(codes):
        for name, values in _call_all_at_once(
            caller, select_rows(columns, rows), len(rows)
        ).items():
            if name not in results:
                results[name] = np.full(count, np.nan)
            results[name][rows] = values
    if len(results) > 1 and UNNAMED in results and np.isnan(results[UNNAMED]).all():
        del results[UNNAMED]  # some combination returned a bare NaN, which stood for all outputs
    return results


def _call_all_at_once(
    caller: FunctionCaller, columns: PointColumns, count: int
) -> dict[str, Floats]:
    try:
        results = caller.call_on_arrays(columns)
    except InvalidCastError as error:
        return _isolate_invalid_casts(caller, columns, count, error.results)
    return {name: as_column(values, count) for name, values in results.items()}


def _isolate_invalid_casts(
    caller: FunctionCaller, columns: PointColumns, count: int, suspect_results: PointColumns
) -> dict[str, Floats]:
    """Halve a batch until the points that cast a NaN are found, and make their outputs NaN.

    Points that have no finite output anyway are not called again.
    """
    results = {name: np.full(count, np.nan) for name in suspect_results}
    has_value = np.zeros(count, bool)
    for values in suspect_results.values():
        has_value |= np.isfinite(as_column(values, count))
    rows = np.flatnonzero(has_value)
    if count == 1 and rows.size:
        caller.report_warning(CASTS_NAN)
        return results
    for half in np.array_split(rows, 2):
        if half.size:
            half_results = _call_all_at_once(caller, select_rows(columns, half), len(half))
            for name, values in half_results.items():
                results[name][half] = values
    return results


def _call_point_by_point(
    caller: FunctionCaller, columns: PointColumns, count: int
) -> dict[str, Floats]:
    arguments = [caller.argument_for_each_point(name, values) for name, values in columns.items()]
    points = zip(*arguments, strict=True) if arguments else [()] * count
    rows = []
    with counting_invalid_casts() as casts:
        for point in points:
            casts_before = casts.count
            row = _call_tolerantly(caller, dict(zip(columns, point, strict=True)))
            if casts.count > casts_before and _has_finite_output(row):
                caller.report_warning(CASTS_NAN)
                row = dict.fromkeys(row, math.nan)
            rows.append(row)
    # Unless the outputs are known, the first point that has any names them.
    names = caller.outputs or next((row for row in rows if row), [UNNAMED])
    return {
        name: join_point_results(name, [row.get(name, math.nan) for row in rows]) for name in names
    }


def _call_tolerantly(caller: FunctionCaller, arguments: Mapping[str, Any]) -> dict[str, Any]:
    """Call the function at one point. If it raises a tolerated error, there are no outputs."""
    try:
        return caller.call(arguments)
    except caller.tolerated.types as error:
        if not was_raised_by_function(error):
            raise
        tolerated = caller.tolerated
        if not tolerated.is_quiet and type(error) not in tolerated.warned_of:
            tolerated.warned_of.add(type(error))
            arrays = {name: np.ravel(value) for name, value in arguments.items()}
            origin = caller.describe_error_origin(arrays)
            warn(f"{error!r:.100}. {origin} Such points count as having no value.")
        return {}


def _has_finite_output(row: Mapping[str, Any]) -> bool:
    return any(np.isfinite(as_result(name, value)).any() for name, value in row.items())
