"""Ranges for inputs whose uncertainty nobody has stated."""

import math
from itertools import pairwise

from sensitivity.analysis.response import Response
from sensitivity.model.distributions.input_ranges import ORDERED_DEFECT_FIELDS
from sensitivity.model.interface import Span
from sensitivity.model.percent_ranges import span_around
from sensitivity.values import round_to_15_digits

DEFAULT_SPREAD = 0.2  # the share of its base value by which an input moves each way


def default_spans(response: Response) -> dict[str, Span]:
    """The base value ±20 % of every input that has a finite one, as far as is valid."""
    return {
        name: _default_span(response, name)
        for name, base_value in response.select_inputs(None).items()
        if math.isfinite(base_value)
    }


def default_joint_spans(response: Response) -> dict[str, Span]:
    """Default spans for inputs that all move at once.

    Inputs that must keep an order, such as `defect_low` and `defect_high`, get spans that do not
    overlap. They are known by their names, in any model.
    """
    spans = default_spans(response)
    ordered = [name for name in ORDERED_DEFECT_FIELDS if name in response.base_values]
    for lower, upper in pairwise(ordered):
        if lower not in spans or upper not in spans:
            continue
        lower_start, lower_end = spans[lower]
        upper_start, upper_end = spans[upper]
        if lower_end > upper_start:
            halfway = (response.base_values[lower] + response.base_values[upper]) / 2
            border = min(max(halfway, upper_start), lower_end)
            spans[lower] = (lower_start, border)
            spans[upper] = (border, upper_end)
    return spans


def _default_span(response: Response, name: str) -> Span:
    low, high = span_around(response.base_values[name], DEFAULT_SPREAD, response.valid_range(name))
    least, most = response.bounds(name)
    return max(round_to_15_digits(low), least), min(round_to_15_digits(high), most)
