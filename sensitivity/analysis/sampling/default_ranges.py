"""Ranges for inputs whose uncertainty nobody has stated."""

import math
from itertools import pairwise

from sensitivity.analysis.response import Response
from sensitivity.model.epq.scenario_model import ORDERED_FIELDS
from sensitivity.model.interface import Span
from sensitivity.model.percent_ranges import span_around

SPREAD = 0.2


def default_span(response: Response, name: str) -> Span:
    """Today's value ±20 %, as far as is valid. A whole number moves by at least 1."""
    low, high = span_around(response.base_values[name], SPREAD, response.valid_range(name))
    least, most = response.bounds(name)
    return max(_tidy(low), least), min(_tidy(high), most)


def default_spans(response: Response) -> dict[str, Span]:
    """±20 % on every input that has a finite value."""
    chosen = response.chosen(None).items()
    return {name: default_span(response, name) for name, value in chosen if math.isfinite(value)}


def joint_spans(response: Response) -> dict[str, Span]:
    """The same for inputs that move at once: fields that keep an order stop where they meet."""
    spans = default_spans(response)
    for lower, upper in pairwise(name for name in ORDERED_FIELDS if name in response.base_values):
        if lower in spans and upper in spans and spans[lower][1] > spans[upper][0]:
            halfway = (response.base_values[lower] + response.base_values[upper]) / 2
            border = min(max(halfway, spans[upper][0]), spans[lower][1])
            spans[lower], spans[upper] = (spans[lower][0], border), (border, spans[upper][1])
    return spans


def _tidy(value: float) -> float:
    """Without the last digits' noise, so that 0.3 + 20 % is 0.36."""
    return float(f"{value:.15g}")
