"""Explains why a cycle cannot happen, and finds the inputs at which that changes."""

import math
from typing import Any, NamedTuple

import numpy as np

from epq_kernels.formulas import (
    CYCLE_OVERRUN,
    DEMAND_NOT_COVERED,
    FEASIBLE,
    NO_EARLY_SHIPMENT,
    SHARE_TOLERANCE,
    feasibility,
    lost_share,
)
from sensitivity.formatting import format_count, format_number
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats

REASON_DIGITS = 5  # the significant digits of a number in a reason
# A printed limit may lie beyond the true one by this share, which the formulas still accept.
PRINTED_LIMIT_SLACK = SHARE_TOLERANCE / 4
_BISECTION_STEPS = 50

# Each field in braces is an attribute of `FeasibilityInputs`. A report's what-if fills in the same
# sentences.
_WORST = "at the worst defect rate, {worst_percent} %,"
_REMEDY = (
    "Both policies work with a rework rate of at least {least_rework_rate} (now {rework_rate}), "
    "or a demand of at most {most_demand} (now {demand})."
)
REASONS = {
    DEMAND_NOT_COVERED: f"Neither policy is feasible: {_WORST} good items come at a rate of "
    "{good_rate}, which does not exceed the demand of {demand}. No rework rate mends that. "
    "Both policies work with a demand of at most {most_demand}.",
    CYCLE_OVERRUN: f"Neither policy is feasible: {_WORST} making and reworking a lot takes longer "
    f"than the lot lasts. {_REMEDY}",
    NO_EARLY_SHIPMENT: f"Policy n+1 is not feasible: {_WORST} the run yields too few good items "
    f"for an early shipment that lasts until rework ends. {_REMEDY}",
}
SCRAP_REMEDY = (
    " They also work if at least {least_scrap_percent} % of the defective items are scrapped "
    "unreworked (now {scrap_percent} %)."
)


class FeasibilityInputs(NamedTuple):
    """The inputs that decide whether a cycle is feasible, as numbers or as arrays.

    The properties that begin with `least_` or `most_` give the limit of one input up to which both
    policies are feasible. In the symbols of docs/model.md, that is where U = 1 − x_max.
    """

    demand: Any
    production_rate: Any
    rework_rate: Any
    scrap_share: Any
    worst_rate: Any

    @property
    def worst_percent(self) -> Any:
        return 100 * self.worst_rate

    @property
    def scrap_percent(self) -> Any:
        return 100 * self.scrap_share

    @property
    def good_rate(self) -> Any:
        """The rate at which the worst run makes good items."""
        return self.production_rate * (1 - self.worst_rate)

    @property
    def reworked_share(self) -> Any:
        """The share of the worst lot that is reworked."""
        return self.worst_rate * (1 - self.scrap_share)

    @property
    def most_demand(self) -> Any:
        """The greatest demand that allows an early shipment, and is below the good output."""
        time_per_item = 1 / self.production_rate + self.reworked_share / self.rework_rate
        return np.minimum((1 - self.worst_rate) / time_per_item, self.good_rate * (1 - 1e-12))

    @property
    def least_rework_rate(self) -> Any:
        """The slowest rework that will do. It has a meaning only if good output covers demand."""
        spare_share = 1 - self.worst_rate - self.demand / self.production_rate
        return self.demand * self.reworked_share / spare_share

    @property
    def least_scrap_percent(self) -> Any:
        """The least share of defective items to scrap, so that rework keeps up with the rest."""
        return 100 * (1 - (1 - self.scrap_share) * self.rework_rate / self.least_rework_rate)

    def status(self, rework_failure_share: Any) -> Any:
        """The feasibility status, by the same formula as in the cost model."""
        r = self.demand / self.production_rate
        s = (1 - self.scrap_share) * (self.demand / self.rework_rate)
        phi = lost_share(self.scrap_share, rework_failure_share)
        status, _, _ = feasibility(r, s, phi, self.worst_rate)
        return status

    def edge(self, name: str, rework_failure_share: Floats, ships_early: Any) -> Floats:
        """Find by bisection the value of one input at which a policy stops being feasible.

        `ships_early` tells at each point whether the policy is n+1. The result is NaN where the
        policy is infeasible already, or never becomes so.
        """

        def is_feasible(values: Floats) -> Any:
            status = self._replace(**{name: values}).status(rework_failure_share)
            return (status == FEASIBLE) | ((status == NO_EARLY_SHIPMENT) & ~ships_early)

        inside = getattr(self, name)
        if name == "demand":
            outside = self.production_rate
        elif name == "worst_rate":
            outside = 1.0
        else:  # a rate of production or of rework, which fails by being too low
            outside = 1e-9 * inside
        has_edge = is_feasible(inside) & ~is_feasible(outside)
        for _ in range(_BISECTION_STEPS):
            middle = (inside + outside) / 2
            is_inside = is_feasible(middle)
            inside = np.where(is_inside, middle, inside)
            outside = np.where(is_inside, outside, middle)
        return np.where(has_edge, inside, np.nan)


def explain_status(
    status: int, process: FeasibilityInputs, distribution: Distribution | None = None
) -> str:
    """Give the reason for a status and the remedy, in sentences. Empty if it is feasible.

    If `distribution` holds the rates of observed lots, this also counts the lots at fault.
    """
    if status == FEASIBLE:
        return ""
    template = REASONS[status]
    if process.scrap_share and status != DEMAND_NOT_COVERED:
        template += SCRAP_REMEDY
    reason = template.format_map(_ReasonFields(process))
    if isinstance(distribution, Empirical):
        return f"{reason} {_describe_lots_at_fault(process, distribution)}"
    return reason


def _describe_lots_at_fault(process: FeasibilityInputs, observed: Empirical) -> str:
    rates = np.array(observed.rates) * observed.scale
    if observed.weights:
        rates = rates[np.array(observed.weights) > 0]
    # Failed rework can only turn status 3 into status 2, so it does not change the count.
    statuses = process._replace(worst_rate=rates).status(rework_failure_share=0)
    at_fault = np.count_nonzero(statuses)
    verb = "is" if at_fault == 1 else "are"
    return f"{at_fault:,} of the {format_count(len(rates), 'observed lot')} {verb} at fault."


class _ReasonFields:
    """Formats the fields of a reason on demand, since the others may not be computable."""

    def __init__(self, process: FeasibilityInputs) -> None:
        self._process = process

    def __getitem__(self, name: str) -> str:
        value = float(getattr(self._process, name))
        if name.startswith(("least_", "most_")):
            return _format_limit(value, round_up=name.startswith("least_"))
        if name == "worst_percent":
            return format_number(value)
        return format_number(value, REASON_DIGITS)


def _format_limit(limit: float, *, round_up: bool) -> str:
    """Round a limit towards its feasible side, so that the printed value really works."""
    if not 0 < limit < math.inf:
        return format_number(limit)
    last_digit = 10.0 ** min(0, math.floor(math.log10(limit)) + 1 - REASON_DIGITS)
    if round_up:
        steps = math.ceil(limit * (1 - PRINTED_LIMIT_SLACK) / last_digit)
    else:
        steps = math.floor(limit * (1 + PRINTED_LIMIT_SLACK) / last_digit)
    return format_number(steps * last_digit, REASON_DIGITS)
