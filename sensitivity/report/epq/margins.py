"""How far each input can move, alone, before the answer changes."""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from sensitivity.analysis.break_even import break_even
from sensitivity.analysis.response import Response
from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_number
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import Solution
from sensitivity.model.interface import Span, Values

SEARCH_FACTOR = 10  # each input is searched from a tenth to ten times its base value
_STEP_BEYOND = 1e-6  # this share of the way to an edge, added to it, is sure to cross it


class Margin(NamedTuple):
    """A value of one input at which the answer changes.

    Attributes:
        consequence: What happens there, such as "policy n becomes the cheaper".
        is_break_even: True if the cheaper policy changes, and False if feasibility does.
    """

    name: str
    base_value: float
    value: float
    consequence: str
    is_break_even: bool

    @property
    def percent_change(self) -> float:
        """The change from the base value. It is NaN where that is 0."""
        if not self.base_value:
            return math.nan
        return 100 * (self.value - self.base_value) / abs(self.base_value)

    @property
    def distance(self) -> tuple[float, float]:
        """A key that sorts the nearest first: by percentage, and where that is equal by size."""
        percent = abs(self.percent_change) if self.base_value else math.inf
        return percent, abs(self.value - self.base_value)

    @property
    def is_rise(self) -> bool:
        return self.value > self.base_value

    def __str__(self) -> str:
        words = SCENARIO_LABELS.in_sentence(self.name)
        if self.name == "installments":
            words = f"number of {words}"
        moves = "rises" if self.is_rise else "falls"
        if self.base_value:
            moves += f" by {format_number(abs(self.percent_change), 2)} %,"
        return (
            f"{self.consequence} if the {words} {moves} "
            f"from {format_number(self.base_value)} to {format_number(self.value)}"
        )


def find_margins(solution: Solution, tied: Values) -> list[Margin]:
    """Find each input's nearest break-even and feasibility edge on either side, nearest first."""
    response = Response(solution.scenario, "saving", tied=tied)
    margins: list[Margin] = []
    for name in response.base_values:
        low, high = _search_span(solution.scenario, response, name)
        if low < high:
            with suppress(InputError):  # so far out, a tie may leave its valid values
                margins += _search_input(solution, response, name, (low, high), tied)

    nearest: dict[tuple[str, str, bool], Margin] = {}
    for margin in sorted(margins, key=lambda margin: margin.distance):
        kind = "break-even" if margin.is_break_even else margin.consequence
        nearest.setdefault((margin.name, kind, margin.is_rise), margin)
    return list(nearest.values())


def _search_span(base: Scenario, response: Response, name: str) -> Span:
    base_value = response.base_values[name]
    low, high = sorted((base_value / SEARCH_FACTOR, base_value * SEARCH_FACTOR))
    if name == "customer_holding_cost" and not base_value:
        # This is the one input whose 0 usually means that nobody filled it in.
        high = SEARCH_FACTOR * base.holding_cost
    least, most = response.bounds(name)
    low, high = max(low, least), min(high, most)
    if name == "installments":
        return math.ceil(low), math.floor(high)
    return low, high


def _search_input(
    solution: Solution, response: Response, name: str, span: Span, tied: Values
) -> Iterator[Margin]:
    """Give every break-even and feasibility edge along one input."""
    base = solution.scenario
    base_value = response.base_values[name]
    are_both_feasible = solution.status == 0

    with suppress(InfeasibleError):  # policy n+1 works nowhere along this input
        savings = break_even(base, name, span, tied=tied)
        for edge in savings.edges:
            beyond = np.clip(edge + _STEP_BEYOND * (edge - base_value), *span)
            if np.isnan(response.evaluate({name: beyond}, ["cost_n"])["cost_n"]):
                consequence = "neither policy is feasible"
            elif are_both_feasible:
                consequence = "policy n+1 stops being feasible"
            else:
                consequence = "policy n+1 becomes feasible"
            yield Margin(name, base_value, edge, consequence, is_break_even=False)

        for root, saving_rises in zip(savings.roots, savings.dataset["rises"].values, strict=True):
            winner = "policy n+1" if bool(saving_rises) == (root > base_value) else "policy n"
            # The root of a count is the first value above the change. Coming from above, the
            # change shows one further down.
            value = root - 1 if name == "installments" and root <= base_value else root
            consequence = f"{winner} becomes the cheaper"
            yield Margin(name, base_value, value, consequence, is_break_even=True)

    if not are_both_feasible:
        consequence = "policy n stops being feasible"
        for edge in break_even(base, name, span, output="cost_n", tied=tied).edges:
            yield Margin(name, base_value, edge, consequence, is_break_even=False)
