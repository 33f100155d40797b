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
from sensitivity.model.epq.solve import Solution
from sensitivity.model.interface import Values

REACH = 10  # each input is searched from a tenth to ten times today's value
_JUST = 1e-6  # of the way to an edge: a step that is sure to cross it


class Margin(NamedTuple):
    name: str
    today: float
    value: float
    consequence: str
    is_break_even: bool

    @property
    def change(self) -> float:
        """In percent; NaN for an input that is 0 today."""
        return 100 * (self.value - self.today) / abs(self.today) if self.today else math.nan

    @property
    def distance(self) -> float:
        return abs(self.change) if self.today else math.inf

    def __str__(self) -> str:
        direction = "rises" if self.value > self.today else "falls"
        change = f" by {format_number(self.distance, 2)} %," if self.today else ""
        return (
            f"{self.consequence} if the {SCENARIO_LABELS.in_sentence(self.name)} {direction}{change} "
            f"from {format_number(self.today)} to {format_number(self.value)}"
        ).replace("the installments", "the number of installments")


def margins(solution: Solution, tied: Values) -> list[Margin]:
    """Each input's nearest break-even and feasibility edge on either side, nearest first."""
    base = solution.scenario
    subject = Response(base, "saving", tied=tied)
    found: list[Margin] = []
    for name, today in subject.base_values.items():
        ends = sorted((today / REACH, today * REACH))
        if name == "customer_holding_cost" and not today:
            ends[1] = REACH * base.holding_cost  # the one zero that is usually just not filled in
        least, most = subject.bounds(name)
        low, high = max(ends[0], least), min(ends[1], most)
        bounds = (math.ceil(low), math.floor(high)) if name == "installments" else (low, high)
        if bounds[0] < bounds[1]:
            with suppress(InputError):  # so far out, a tie may leave its valid values
                found += _along(solution, subject, name, bounds, tied)
    nearest: dict[tuple[str, str, bool], Margin] = {}
    for each in sorted(found, key=lambda each: (each.distance, abs(each.value - each.today))):
        kind = "break-even" if each.is_break_even else each.consequence
        nearest.setdefault((each.name, kind, each.value > each.today), each)
    return list(nearest.values())


def _along(
    solution: Solution, subject: Response, name: str, bounds: tuple[float, float], tied: Values
) -> Iterator[Margin]:
    base, today = solution.scenario, subject.base_values[name]
    with suppress(InfeasibleError):  # policy n+1 works nowhere along this input
        savings = break_even(base, name, bounds, tied=tied)
        turns = "stops being" if solution.status == 0 else "becomes"
        for edge in savings.edges:
            beyond = np.clip(edge + _JUST * (edge - today), *bounds)
            ends_both = np.isnan(subject.evaluate({name: beyond}, ["cost_n"])["cost_n"])
            consequence = "neither policy is" if ends_both else f"policy n+1 {turns}"
            yield Margin(name, today, edge, f"{consequence} feasible", False)
        for root, rises in zip(savings.roots, savings.dataset["rises"].values, strict=True):
            early_wins = bool(rises) == (root > today)
            # A step's root is the first value above it, so from above it lies one further.
            value = root - 1 if name == "installments" and root <= today else root
            winner = "policy n+1" if early_wins else "policy n"
            yield Margin(name, today, value, f"{winner} becomes the cheaper", True)
    if solution.status != 0:
        for edge in break_even(base, name, bounds, output="cost_n", tied=tied).edges:
            yield Margin(name, today, edge, "policy n stops being feasible", False)
