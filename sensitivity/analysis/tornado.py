"""How far an output swings as each input in turn moves over its range."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from sensitivity.analysis.curve import Curve
from sensitivity.analysis.response import Response, check_one_output
from sensitivity.analysis.results import result_variable, sort_largest_first, text_variable
from sensitivity.analysis.sampling.default_ranges import default_spans
from sensitivity.analysis.sampling.uncertain_inputs import (
    is_read_by_quantiles,
    read_category_values,
    read_choices,
    read_span,
    takes_whole_numbers,
)
from sensitivity.engine.ties import is_tie
from sensitivity.errors import InputError, warn
from sensitivity.formatting import format_list
from sensitivity.model.categories import Categories
from sensitivity.model.interface import DOMAIN_ERRORS, Span, Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

_SCAN_POINTS = 65
# Next to a feasibility edge, an output this many times larger than elsewhere counts as unbounded.
_UNBOUNDED_RATIO = 1e6


class _TornadoBar(NamedTuple):
    """One input's row of the result. The defaults describe a range with no feasible value."""

    low: float
    high: float
    low_is_cut: bool = True
    high_is_cut: bool = True
    at_low: float = math.nan
    at_high: float = math.nan
    minimum: float = math.nan
    maximum: float = math.nan
    minimum_at: float = math.nan
    maximum_at: float = math.nan
    swing: float = math.nan
    is_unbounded: bool = False
    base: float = math.nan
    from_quantiles: bool = False
    low_label: str = ""
    high_label: str = ""
    base_label: str = ""


# The fields of a bar become the result's variables, with these long names.
_INPUT_VARIABLES = {
    "base": "Input's base value",
    "from_quantiles": "The range is from 5 % to 95 %",
    "low": "Input's low value",
    "high": "Input's high value",
    "low_is_cut": "The low end was infeasible",
    "high_is_cut": "The high end was infeasible",
    "is_unbounded": "The output grows without bound within the range",
    "minimum_at": "Input at the output's minimum",
    "maximum_at": "Input at the output's maximum",
}
_OUTPUT_VARIABLES = {
    "at_low": "Output at the low value",
    "at_high": "Output at the high value",
    "minimum": "Least output over the range",
    "maximum": "Greatest output over the range",
    "swing": "Greatest less least output",
}
_CATEGORY_VARIABLES = {
    "low_label": "Switch or label at the low end",
    "high_label": "Switch or label at the high end",
    "base_label": "Switch or label at the base",
}


def tornado(
    base: Base,
    ranges: Values | None = None,
    *,
    output: str | None = None,
    tied: Values | None = None,
    plain: bool = False,
) -> xr.Dataset:
    """Move one input at a time, and rank the inputs by the swing of the output.

    Args:
        base: A scenario, or a function of named arrays with defaults.
        ranges: For each input a (low, high) pair, a `range`, choices or a distribution. A
            distribution gives its ends, or its 5 % and 95 % quantiles if it is unbounded. By
            default every input moves by ±20 %, as far as is valid.
        output: The output to follow; by default the saving.
        tied: Inputs that follow others, each given as a function of those others. `ranges` may
            hold such ties too.
        plain: Take only the base and the ends of each range, which for k inputs is 2k + 1 calls
            of a slow function. Turning points, poles and edges are then not found.

    Returns:
        A dataset along `parameter`, largest `swing` first. The swing is `maximum` − `minimum`
        over the whole range, so it also counts a turning point between `at_low` and `at_high`.
        An infeasible end is moved in to the feasibility edge and flagged. A range without any
        feasible value has a swing of NaN.
    """
    if plain:
        base = as_model(base).with_plain_calls()
    stated_ranges = None if _holds_only_ties(ranges) else ranges
    if stated_ranges is None:
        # The user did not choose the default ranges, so a function may refuse some of their points.
        base = as_model(base).with_tolerated_errors(DOMAIN_ERRORS, is_quiet=False)
    response = Response(base, check_one_output("tornado", output), tied=tied, varied=ranges)
    ranges = default_spans(response) if stated_ranges is None else stated_ranges
    ranges = response.untied_by_name(ranges)
    spans = {name: read_span(response, name, given) for name, given in ranges.items()}
    if not spans:
        raise InputError("ranges is empty. Give at least one, as in {'demand': (3000, 3800)}.")
    base_output = response.base_output()

    categories = {
        name: read_category_values(response, name, given) for name, given in ranges.items()
    }
    bars = {}
    for name, given in ranges.items():
        if categories[name]:
            bar = _categorical_bar(response, name, categories[name])
        else:
            bar = _numeric_bar(response, name, spans[name], given, plain)
        bars[name] = bar._replace(from_quantiles=is_read_by_quantiles(response, name, given))

    result = _to_dataset(response, bars, has_categories=any(categories.values()))
    return sort_largest_first(result.assign_attrs(base_value=base_output), "swing")


def _holds_only_ties(ranges: object) -> bool:
    return isinstance(ranges, Mapping) and bool(ranges) and all(map(is_tie, ranges.values()))


def _to_dataset(
    response: Response, bars: Mapping[str, _TornadoBar], has_categories: bool
) -> xr.Dataset:
    def column(field: str) -> list[Any]:
        return [getattr(bar, field) for bar in bars.values()]

    variables = {}
    for field, long_name in _INPUT_VARIABLES.items():
        variables[field] = result_variable("parameter", column(field), long_name)
    output = response.quantity(response.output)
    for field, long_name in _OUTPUT_VARIABLES.items():
        variables[field] = result_variable("parameter", column(field), long_name, output)
    result = xr.Dataset(
        variables, {"parameter": text_variable("parameter", bars)}, response.attributes()
    )
    if has_categories:
        for field, long_name in _CATEGORY_VARIABLES.items():
            result[field] = text_variable("parameter", column(field), long_name)
    return result


def _numeric_bar(
    response: Response, name: str, span: Span, given: object, plain: bool
) -> _TornadoBar:
    base_value = _base_value(response, name)
    choices = read_choices(response, name, given)
    if choices is not None:
        curve = Curve.at_values(response, name, choices)
    elif plain:
        low, high = span
        values = [low, high]
        if low < base_value < high:
            values.append(base_value)
        curve = Curve.at_values(response, name, np.unique(values))
    else:
        curve = Curve.scan(
            response, name, span, _SCAN_POINTS, takes_whole_numbers(response, name, given)
        )
    return _measure_bar(curve, span)._replace(base=base_value)


def _base_value(response: Response, name: str) -> float:
    """An input's value in the base case, or the one that the model chooses for it there."""
    if name not in response.base_values:
        output = response.model.output_for_unset_input(name, response.output)
        if output is not None:
            return float(response.evaluate({}, [output])[output])
    return float(response.select_inputs(name)[name])


def _categorical_bar(response: Response, name: str, categories: Categories) -> _TornadoBar:
    """The bar of a switch, whose values are 0 and 1, or of labels, whose values are their codes."""
    is_switch = isinstance(categories[0], bool)
    codes = np.array(categories, float) if is_switch else np.arange(float(len(categories)))
    settings = np.array(categories, bool if is_switch else object)
    outputs, noise = response.evaluate_with_noise({name: settings})
    curve = Curve(response, name, is_whole=True, inputs=codes, outputs=outputs, noise=noise)
    bar = _measure_bar(curve, (codes[0], codes[-1]))

    if not is_switch:
        # Labels have no order. So no end is ever moved in, and the extremes serve as the ends.
        bar = bar._replace(low_is_cut=False, high_is_cut=False)
        if bar.swing > 0:
            bar = bar._replace(
                low=bar.minimum_at, high=bar.maximum_at, at_low=bar.minimum, at_high=bar.maximum
            )
    if infeasible := [repr(categories[index]) for index in np.flatnonzero(np.isnan(outputs))]:
        warn(f"{response.output} has no value where {name} is {format_list(infeasible, 'or')}.")

    label_by_code = dict(zip(codes.tolist(), map(str, categories), strict=True))
    base_setting = response.model.base_categories.get(name, response.base_values.get(name))
    return bar._replace(
        base=codes[categories.index(base_setting)] if base_setting in categories else math.nan,
        low_label=label_by_code[bar.low],
        high_label=label_by_code[bar.high],
        base_label=str(bool(base_setting) if is_switch else base_setting),
        is_unbounded=False,
    )


def _measure_bar(curve: Curve, span: Span) -> _TornadoBar:
    """Read the ends and the extremes off the feasible points of a curve."""
    is_feasible = ~np.isnan(curve.outputs)
    if not is_feasible.any():
        return _TornadoBar(*span)
    inputs = curve.inputs[is_feasible]
    outputs = curve.outputs[is_feasible]
    tolerance = curve.noise[is_feasible].max()
    lowest = _index_of_peak(-outputs, tolerance)
    highest = _index_of_peak(outputs, tolerance)

    is_cut = ~is_feasible[[0, -1]]
    size_at_edges = abs(outputs[[0, -1]][is_cut]).max(initial=0)
    size_elsewhere = abs(outputs[2:-2]).max(initial=0)
    ends_at_a_pole = bool(0 < _UNBOUNDED_RATIO * size_elsewhere < size_at_edges)
    return _TornadoBar(
        low=inputs[0],
        high=inputs[-1],
        low_is_cut=not is_feasible[0],
        high_is_cut=not is_feasible[-1],
        at_low=outputs[0],
        at_high=outputs[-1],
        minimum=outputs[lowest],
        maximum=outputs[highest],
        minimum_at=inputs[lowest],
        maximum_at=inputs[highest],
        swing=outputs[highest] - outputs[lowest],
        is_unbounded=ends_at_a_pole or any(map(curve.has_pole_at, inputs[[lowest, highest]])),
    )


def _index_of_peak(heights: Floats, tolerance: float) -> int:
    """The index of the greatest height.

    An end within the tolerance of it is preferred, so that rounding makes no turning point.
    """
    peak = int(heights.argmax())
    for end in (0, -1):
        if heights[end] >= heights[peak] - tolerance:
            return end
    return peak
