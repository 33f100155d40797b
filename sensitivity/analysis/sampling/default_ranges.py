"""Ranges for inputs whose uncertainty nobody has stated."""

import math
from itertools import pairwise

from sensitivity.analysis.response import Subject
from sensitivity.model.epq.scenario_model import ORDERED_FIELDS
from sensitivity.model.interface import Span
from sensitivity.model.percent_ranges import span_around

SPREAD = 0.2


def default_span(subject: Subject, name: str) -> Span:
    """Today's value ±20 %, as far as is valid. A whole number moves by at least 1."""
    low, high = span_around(subject.point[name], SPREAD, subject.valid(name))
    least, most = subject.limits(name)
    return max(_tidy(low), least), min(_tidy(high), most)


def default_spans(subject: Subject) -> dict[str, Span]:
    """±20 % on every input that has a finite value."""
    chosen = subject.chosen(None).items()
    return {name: default_span(subject, name) for name, value in chosen if math.isfinite(value)}


def joint_spans(subject: Subject) -> dict[str, Span]:
    """The same for inputs that move at once: fields that keep an order stop where they meet."""
    spans = default_spans(subject)
    for lower, upper in pairwise(name for name in ORDERED_FIELDS if name in subject.point):
        if lower in spans and upper in spans and spans[lower][1] > spans[upper][0]:
            halfway = (subject.point[lower] + subject.point[upper]) / 2
            border = min(max(halfway, spans[upper][0]), spans[lower][1])
            spans[lower], spans[upper] = (spans[lower][0], border), (border, spans[upper][1])
    return spans


def _tidy(value: float) -> float:
    """Without the last digits' noise, so that 0.3 + 20 % is 0.36."""
    return float(f"{value:.15g}")
