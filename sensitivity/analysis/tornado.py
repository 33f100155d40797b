"""How far an output swings as each input in turn moves over its range."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from sensitivity.analysis.curve import Curve
from sensitivity.analysis.labels import largest_first, names, variable
from sensitivity.analysis.ranges import default_spans
from sensitivity.analysis.subject import Subject, one_output
from sensitivity.analysis.uncertainty import is_read_by_quantiles, is_whole, read_choices, read_span
from sensitivity.errors import InputError
from sensitivity.model.model import OUT_OF_DOMAIN, Span, Values
from sensitivity.model.models import Base, as_model
from sensitivity.model.parameters import Floats
from sensitivity.model.scenario_model import ScenarioModel
from sensitivity.model.ties import is_tie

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


_OF_THE_INPUT = {
    "low": "Input's low value",
    "high": "Input's high value",
    "low_is_cut": "The low end was infeasible",
    "high_is_cut": "The high end was infeasible",
    "is_unbounded": "The output grows without bound at a feasibility edge",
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
) -> xr.Dataset:
    """Move one input at a time, and rank the inputs by the swing of the output.

    Args:
        base: A scenario, or a function of named arrays with defaults.
        ranges: For each input a (low, high) pair, a `range` or a distribution. A distribution
            gives its ends, or if it is unbounded its 5 % and 95 % quantiles. By default every
            input moves by ±20 %, as far as is valid.
        output: The output to follow; by default the saving.
        tied: Inputs that follow others, each as a function of those. `ranges` may hold them too.

    Returns:
        A dataset along `parameter`, largest `swing` first. The swing is `maximum` − `minimum`
        over the whole range, so it also counts a turning point between `at_low` and `at_high`.
        An infeasible end is moved in to the feasibility edge and flagged. A range without any
        feasible value has a swing of NaN.
    """
    only_ties = isinstance(ranges, Mapping) and ranges and all(map(is_tie, ranges.values()))
    if ranges is None or only_ties:
        base = as_model(base).lenient(OUT_OF_DOMAIN, is_quiet=False)
    subject = Subject(base, one_output("tornado", output), tied=tied, among=ranges)
    ranges = subject.named(default_spans(subject) if ranges is None or only_ties else ranges)
    spans = {name: read_span(subject, name, given) for name, given in ranges.items()}
    if not spans:
        raise InputError("ranges is empty. Give at least one, as in {'demand': (3000, 3800)}.")
    base_value = subject.base_value()
    bars = [_bar(subject, name, span, ranges[name]) for name, span in spans.items()]
    columns = dict(zip(_Bar._fields, zip(*bars, strict=True), strict=True))
    today = [_today(subject, name) for name in spans]
    trimmed = [is_read_by_quantiles(subject, name, given) for name, given in ranges.items()]
    result = xr.Dataset(
        {"base": variable("parameter", today, "Input's base value")}
        | {"from_quantiles": variable("parameter", trimmed, "The range is from 5 % to 95 %")}
        | {key: variable("parameter", columns[key], text) for key, text in _OF_THE_INPUT.items()}
        | {
            key: variable("parameter", columns[key], text, subject.quantity(subject.output))
            for key, text in _OF_THE_OUTPUT.items()
        },
        {"parameter": names("parameter", spans)},
        subject.attributes() | {"base_value": base_value},
    )
    return largest_first(result, "swing")


def _bar(subject: Subject, name: str, span: Span, given: object) -> _Bar:
    if (choices := read_choices(subject, name, given)) is None:
        curve = Curve.trace(subject, name, span, _POINTS, is_whole(subject, name, given))
    else:
        curve = Curve.through(subject, name, choices)
    feasible = ~np.isnan(curve.outputs)
    if not feasible.any():
        return _Bar(*span)
    inputs, outputs = curve.inputs[feasible], curve.outputs[feasible]
    tie = curve.noise[feasible].max()
    least, most = (_first_peak(sign * outputs, tie) for sign in (-1, 1))
    at_edges = abs(outputs[[0, -1]][~feasible[[0, -1]]])
    elsewhere = abs(outputs[2:-2]).max(initial=0)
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
        is_unbounded=bool(0 < _BOUNDLESS * elsewhere < at_edges.max(initial=0)),
    )


def _first_peak(heights: Floats, tie: float) -> int:
    """Where the heights are greatest. An end wins a tie, so rounding makes no turning point."""
    peak = int(heights.argmax())
    return next((end for end in (0, -1) if heights[end] >= heights[peak] - tie), peak)


def _today(subject: Subject, name: str) -> float:
    """An unset lot size stands at the optimum of the output's policy."""
    if isinstance(subject.model, ScenarioModel) and name not in subject.point:
        optimum = "lot_size_n" if subject.output.endswith("_n") else "lot_size_n_plus_1"
        return float(subject.evaluate({}, [optimum])[optimum])
    return float(subject.chosen(name)[name])
