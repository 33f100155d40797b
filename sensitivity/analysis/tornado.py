"""How far an output swings as each input in turn moves over its range."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from sensitivity.analysis.curve import Curve
from sensitivity.analysis.response import Response, one_output
from sensitivity.analysis.results import largest_first, names, variable
from sensitivity.analysis.sampling.default_ranges import default_spans
from sensitivity.analysis.sampling.uncertain_inputs import (
    categories_of,
    is_read_by_quantiles,
    is_whole,
    read_choices,
    read_span,
)
from sensitivity.errors import InputError, warn
from sensitivity.formatting import listed
from sensitivity.model.categories import Categories
from sensitivity.model.interface import DOMAIN_ERRORS, Span, Values
from sensitivity.model.user.ties import is_tie
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

_POINTS = 65
_BOUNDLESS = 1e6  # times the output anywhere but next to an edge


class _Bar(NamedTuple):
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
    low_label: str = ""
    high_label: str = ""
    base_label: str = ""


_OF_A_CATEGORY = {
    "low_label": "Switch or label at the low end",
    "high_label": "Switch or label at the high end",
    "base_label": "Switch or label at the base",
}
_OF_THE_INPUT = {
    "low": "Input's low value",
    "high": "Input's high value",
    "low_is_cut": "The low end was infeasible",
    "high_is_cut": "The high end was infeasible",
    "is_unbounded": "The output grows without bound within the range",
    "minimum_at": "Input at the output's minimum",
    "maximum_at": "Input at the output's maximum",
}
_OF_THE_OUTPUT = {
    "at_low": "Output at the low value",
    "at_high": "Output at the high value",
    "minimum": "Least output over the range",
    "maximum": "Greatest output over the range",
    "swing": "Greatest less least output",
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
        ranges: For each input a (low, high) pair, a `range`, choices or a distribution. That
            gives its ends, or if it is unbounded its 5 % and 95 % quantiles. By default every
            input moves by ±20 %, as far as is valid.
        output: The output to follow; by default the saving.
        tied: Inputs that follow others, each as a function of those. `ranges` may hold them too.
        plain: Take only the base and the ends of each range, which for k inputs is 2k + 1 calls
            of a slow function. Turning points, poles and edges are then not found.

    Returns:
        A dataset along `parameter`, largest `swing` first. The swing is `maximum` − `minimum`
        over the whole range, so it also counts a turning point between `at_low` and `at_high`.
        An infeasible end is moved in to the feasibility edge and flagged. A range without any
        feasible value has a swing of NaN.
    """
    base = as_model(base).with_plain_calls() if plain else base
    only_ties = isinstance(ranges, Mapping) and ranges and all(map(is_tie, ranges.values()))
    if ranges is None or only_ties:
        base = as_model(base).tolerating(DOMAIN_ERRORS, is_quiet=False)
    response = Response(base, one_output("tornado", output), tied=tied, among=ranges)
    ranges = response.with_input_names(
        default_spans(response) if ranges is None or only_ties else ranges
    )
    spans = {name: read_span(response, name, given) for name, given in ranges.items()}
    if not spans:
        raise InputError("ranges is empty. Give at least one, as in {'demand': (3000, 3800)}.")
    base_value = response.base_value()
    categories = {name: categories_of(response, name, given) for name, given in ranges.items()}
    bars = [
        _bar_of_categories(response, name, categories[name])
        if categories[name]
        else _bar_of_numbers(response, name, span, ranges[name], plain)
        for name, span in spans.items()
    ]
    columns = dict(zip(_Bar._fields, zip(*bars, strict=True), strict=True))
    trimmed = [is_read_by_quantiles(response, name, given) for name, given in ranges.items()]
    result = xr.Dataset(
        {"base": variable("parameter", columns["base"], "Input's base value")}
        | {"from_quantiles": variable("parameter", trimmed, "The range is from 5 % to 95 %")}
        | {key: variable("parameter", columns[key], text) for key, text in _OF_THE_INPUT.items()}
        | {
            key: variable("parameter", columns[key], text, response.quantity(response.output))
            for key, text in _OF_THE_OUTPUT.items()
        },
        {"parameter": names("parameter", spans)},
        response.attributes() | {"base_value": base_value},
    )
    if any(categories.values()):
        for key, text in _OF_A_CATEGORY.items():
            result[key] = names("parameter", columns[key], text)
    return largest_first(result, "swing")


def _bar_of_numbers(response: Response, name: str, span: Span, given: object, plain: bool) -> _Bar:
    today = _today(response, name)
    if (choices := read_choices(response, name, given)) is not None:
        curve = Curve.through(response, name, choices)
    elif plain:
        within = [today] if span[0] < today < span[1] else []
        curve = Curve.through(response, name, np.unique([*span, *within]))
    else:
        curve = Curve.trace(response, name, span, _POINTS, is_whole(response, name, given))
    return _bar(curve, span)._replace(base=today)


def _bar_of_categories(response: Response, name: str, categories: Categories) -> _Bar:
    """Its numbers are places in the list. Labels have no order, so the extremes are its ends."""
    is_switch = isinstance(categories[0], bool)
    places = np.array(categories, float) if is_switch else np.arange(float(len(categories)))
    outputs, noise = response.with_noise(
        {name: np.array(categories, bool if is_switch else object)}
    )
    bar = _bar(Curve(response, name, True, places, outputs, noise), (places[0], places[-1]))
    if not is_switch and bar.swing > 0:
        bar = bar._replace(
            low=bar.minimum_at, high=bar.maximum_at, at_low=bar.minimum, at_high=bar.maximum
        )
    if not is_switch:  # whichever label has no value, no end was moved for it
        bar = bar._replace(low_is_cut=False, high_is_cut=False)
    if np.isnan(outputs).any():
        missing = [repr(each) for each, y in zip(categories, outputs, strict=True) if np.isnan(y)]
        warn(f"{response.output} has no value where {name} is {listed(missing, 'or')}.")
    labels = dict(zip(places.tolist(), map(str, categories), strict=True))
    today = response.model.base_categories.get(name, response.base_values.get(name))
    return bar._replace(
        base=places[categories.index(today)] if today in categories else math.nan,
        low_label=labels[bar.low],
        high_label=labels[bar.high],
        base_label=str(bool(today) if is_switch else today),
        is_unbounded=False,
    )


def _bar(curve: Curve, span: Span) -> _Bar:
    feasible = ~np.isnan(curve.outputs)
    if not feasible.any():
        return _Bar(*span)
    inputs, outputs = curve.inputs[feasible], curve.outputs[feasible]
    tie = curve.noise[feasible].max()
    least, most = (_first_peak(sign * outputs, tie) for sign in (-1, 1))
    at_edges = abs(outputs[[0, -1]][~feasible[[0, -1]]])
    elsewhere = abs(outputs[2:-2]).max(initial=0)
    ends_at_a_pole = 0 < _BOUNDLESS * elsewhere < at_edges.max(initial=0)
    return _Bar(
        low=inputs[0],
        high=inputs[-1],
        low_is_cut=not feasible[0],
        high_is_cut=not feasible[-1],
        at_low=outputs[0],
        at_high=outputs[-1],
        minimum=outputs[least],
        maximum=outputs[most],
        minimum_at=inputs[least],
        maximum_at=inputs[most],
        swing=outputs[most] - outputs[least],
        is_unbounded=bool(ends_at_a_pole) or any(map(curve.has_pole_at, inputs[[least, most]])),
    )


def _first_peak(heights: Floats, tie: float) -> int:
    """Where the heights are greatest. An end wins a tie, so rounding makes no turning point."""
    peak = int(heights.argmax())
    return next((end for end in (0, -1) if heights[end] >= heights[peak] - tie), peak)


def _today(response: Response, name: str) -> float:
    """An input's value in the base case, or the one that the model chooses for it there."""
    if name not in response.base_values:
        chosen = response.model.output_for_unset(name, response.output)
        if chosen is not None:
            return float(response.evaluate({}, [chosen])[chosen])
    return float(response.chosen(name)[name])
