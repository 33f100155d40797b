"""Why a cycle cannot happen, what would mend it, and how far one is from that."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from epq_kernels.formulas import (
    CYCLE_OVERRUN,
    DEMAND_NOT_COVERED,
    FEASIBLE,
    NO_EARLY_SHIPMENT,
    ROUNDING,
    feasibility,
    lost_share,
)
from sensitivity.formatting import counted, format_number
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.families import Empirical
from sensitivity.values import Floats

DIGITS, SLACK = 5, ROUNDING / 4  # of a printed limit, and the share by which it may be beyond
_HALVINGS = 50

# Each field is an attribute of `Process`. A report's what-if fills in the same sentences.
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


class Process(NamedTuple):
    """What decides feasibility, as numbers or arrays. The limits are where U = 1 − x_max."""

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
        return self.production_rate * (1 - self.worst_rate)

    @property
    def reworked(self) -> Any:
        """The share of the worst lot."""
        return self.worst_rate * (1 - self.scrap_share)

    @property
    def most_demand(self) -> Any:
        """It may reach the edge of status 3, but must stay below the good output."""
        busy = 1 / self.production_rate + self.reworked / self.rework_rate
        return np.minimum((1 - self.worst_rate) / busy, self.good_rate * (1 - 1e-12))

    @property
    def least_rework_rate(self) -> Any:
        """Where good output covers demand."""
        slack = 1 - self.worst_rate - self.demand / self.production_rate
        return self.demand * self.reworked / slack

    @property
    def least_scrap_percent(self) -> Any:
        return 100 * (1 - (1 - self.scrap_share) * self.rework_rate / self.least_rework_rate)

    def status(self, rework_failure_share: Any) -> Any:
        r = self.demand / self.production_rate
        s = (1 - self.scrap_share) * (self.demand / self.rework_rate)
        lost = lost_share(self.scrap_share, rework_failure_share)
        return feasibility(r, s, lost, self.worst_rate)[0]

    def edge(self, name: str, rework_failure_share: Floats, is_early: Any) -> Floats:
        """The value of one input at which a feasible policy stops being so. NaN if none does."""

        def works(values: Floats) -> Any:
            status = self._replace(**{name: values}).status(rework_failure_share)
            return (status == FEASIBLE) | ((status == NO_EARLY_SHIPMENT) & ~is_early)

        inside = getattr(self, name)
        far = {"demand": self.production_rate, "worst_rate": 1.0}.get(name, 1e-9 * inside)
        has_edge, outside = works(inside) & ~works(far), far
        for _ in range(_HALVINGS):
            holds = works(middle := (inside + outside) / 2)
            inside, outside = np.where(holds, middle, inside), np.where(holds, outside, middle)
        return np.where(has_edge, inside, np.nan)


def explain_status(status: int, process: Process, distribution: Distribution | None = None) -> str:
    """The reason for a status and the remedy, in words. Empty for a feasible one.

    Where `law` is a record of lots, it also says how many of them are at fault.
    """
    if status == FEASIBLE:
        return ""
    may_scrap = bool(process.scrap_share) and status != DEMAND_NOT_COVERED
    reason = (REASONS[status] + SCRAP_REMEDY * may_scrap).format_map(_Figures(process))
    if not isinstance(distribution, Empirical):
        return reason
    rates = (
        np.array(distribution.rates)[
            np.array(distribution.weights or np.ones(len(distribution.rates))) > 0
        ]
        * distribution.scale
    )
    # Failed rework only makes a status 3 a 2.
    at_fault = np.count_nonzero(process._replace(worst_rate=rates).status(0))
    return (
        f"{reason} {at_fault:,} of the {counted(len(rates), 'observed lot')} "
        f"{'is' if at_fault == 1 else 'are'} at fault."
    )


class _Figures:
    def __init__(self, process: Process) -> None:
        self._process = process

    def __getitem__(self, name: str) -> str:
        value = float(getattr(self._process, name))
        if name.startswith("least_"):
            return _inside(value, math.ceil, +1)
        if name.startswith("most_"):
            return _inside(value, math.floor, -1)
        return format_number(value) if name == "worst_percent" else format_number(value, DIGITS)


def _inside(limit: float, rounding: Callable[[float], int], side: int) -> str:
    """A limit rounded to its feasible side, so that the printed value really works."""
    if not 0 < limit < math.inf:
        return format_number(limit)
    step = 10.0 ** min(0, math.floor(math.log10(limit)) + 1 - DIGITS)
    return format_number(rounding(limit * (1 - side * SLACK) / step) * step, DIGITS)
