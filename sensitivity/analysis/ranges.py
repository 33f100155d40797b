"""Ranges for inputs whose uncertainty nobody has stated."""

import math
from collections.abc import Mapping

import numpy as np

from sensitivity.analysis.subject import Subject
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import listed, number
from sensitivity.model.distributions import Distribution, Uniform
from sensitivity.model.model import Span, Values
from sensitivity.model.outputs import quantity
from sensitivity.model.scenario import Scenario
from sensitivity.model.scenario_model import ORDERED_FIELDS
from sensitivity.model.solve import solve

SPREAD = 0.2

# Feasibility is judged from these alone, and moves one way with each.
_BEAR_ON_FEASIBILITY = (
    "demand", "production_rate", "rework_rate", "defect_high", "defect_rate", "defect_scale",
    "scrap_share", "rework_failure_share",
)  # fmt: skip
# Round figures to try in turn, in percent: 20, 19, ... 10, 9.9, ... 1, 0.9, ... 0.1.
_NARROWER = (*range(20, 10, -1), *(tenths / 10 for tenths in range(100, 0, -1)))


def span_around(subject: Subject, name: str, spread: float = SPREAD) -> Span:
    """Today's value ± a share of it, as far as is valid. A whole number moves by at least 1."""
    value = subject.point[name]
    step = max(1, round(spread * value)) if subject.valid(name).whole else spread * abs(value)
    least, most = subject.limits(name)
    return max(_tidy(value - step), least), min(_tidy(value + step), most)


def default_spans(subject: Subject) -> dict[str, Span]:
    """±20 % on every input that has a finite value."""
    chosen = subject.chosen(None).items()
    return {name: span_around(subject, name) for name, value in chosen if math.isfinite(value)}


def laws_within(subject: Subject, spans: Mapping[str, Span]) -> dict[str, Distribution | range]:
    """Every value of a span as likely, for the spans that leave room."""
    return {
        name: range(int(low), int(high) + 1) if subject.valid(name).whole else Uniform(low, high)
        for name, (low, high) in spans.items()
        if low < high
    }


def default_uncertainty(
    base: Scenario, tied: Values | None = None
) -> tuple[dict[str, Distribution | range], str]:
    """±20 % on every input, as laws, and a note that says so in words.

    The inputs that bear on feasibility get less where that is needed to keep every combination
    feasible for the policies that are feasible today. Inputs at 0 are left out.
    """
    solution = solve(base)
    if not solution.feasible_policies:
        raise InfeasibleError(solution.reason)
    both = len(solution.feasible_policies) == 2
    subject = Subject(base, "saving" if both else "cost_n", tied=tied)
    critical = [name for name in _BEAR_ON_FEASIBILITY if subject.point.get(name)]
    spread = next(
        (
            percent / 100
            for percent in _NARROWER
            if _is_feasible(subject, {n: _span_in_box(subject, n, percent / 100) for n in critical})
        ),
        0.0,
    )
    spans = {
        name: _span_in_box(subject, name, spread if name in critical else SPREAD)
        for name in subject.chosen(None)
        if name != "installments" or base.compare != "best"
    }
    policies = "both policies" if both else "policy n"
    return laws_within(subject, spans), _note(spans, critical, spread, policies)


def _tidy(value: float) -> float:
    """Without the last digits' noise, so that 0.3 + 20 % is 0.36."""
    return float(f"{value:.15g}")


def _span_in_box(subject: Subject, name: str, spread: float) -> Span:
    """Like `span_around`, but fields that must stay in order stop halfway to each other."""
    value = subject.point[name]
    low, high = span_around(subject, name, spread) if spread else (value, value)
    if name in ORDERED_FIELDS:
        place = ORDERED_FIELDS.index(name)
        for other, field in enumerate(ORDERED_FIELDS):
            halfway = (value + subject.point.get(field, math.nan)) / 2
            low = halfway if other < place and halfway > low else low
            high = halfway if other > place and halfway < high else high
    return low, high


def _is_feasible(subject: Subject, spans: Mapping[str, Span]) -> bool:
    corners = np.ix_(*(np.array(span) for span in spans.values()))
    return not np.isnan(subject(dict(zip(spans, corners, strict=True)))).any()


def _note(spans: Mapping[str, Span], critical: list[str], spread: float, policies: str) -> str:
    note = f"Each input varies by up to ±{number(100 * SPREAD)} %"
    if "installments" in spans:
        low, high = spans["installments"]
        note += f", and the installments from {number(low)} to {number(high)}"
    if spread == SPREAD:
        return f"{note}."
    shrunk = listed(quantity(name).label.lower() for name in critical).capitalize()
    treatment = f"vary by only ±{number(100 * spread)} %" if spread else "are held fixed"
    return f"{note}. {shrunk} {treatment}, to keep {policies} feasible in every combination."
