"""Why a cycle cannot happen, and what would mend it."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from epq_kernels.formulas import CYCLE_OVERRUN, DEMAND_NOT_COVERED, FEASIBLE, ROUNDING, feasibility
from sensitivity.formatting import counted, number
from sensitivity.model.distributions import Distribution, Empirical

_DIGITS = 5


class Process(NamedTuple):
    """What decides whether policy n+1 is feasible. Its limits are where U = 1 − x_max."""

    demand: float
    production_rate: float
    rework_rate: float
    scrap_share: float
    worst_rate: float

    @property
    def reworked(self) -> float:
        """The share of the worst lot."""
        return self.worst_rate * (1 - self.scrap_share)

    @property
    def most_demand(self) -> float:
        busy = 1 / self.production_rate + self.reworked / self.rework_rate
        return (1 - self.worst_rate) / busy

    @property
    def least_rework_rate(self) -> float:
        """Infinite where none is enough."""
        slack = 1 - self.worst_rate - self.demand / self.production_rate
        return self.demand * self.reworked / slack if slack > 0 else math.inf

    @property
    def least_scrap_share(self) -> float:
        return 1 - (1 - self.scrap_share) * self.rework_rate / self.least_rework_rate


def explain(status: int, process: Process, law: Distribution | None = None) -> str:
    """The reason for a status and the remedy, in words. Empty for a feasible one.

    Where `law` is a record of lots, it also says how many of them are at fault.
    """
    reason = _reason(status, process)
    if not (reason and isinstance(law, Empirical)):
        return reason
    rates = np.array(law.rates)[np.array(law.weights or np.ones(len(law.rates))) > 0] * law.scale
    r = process.demand / process.production_rate
    s = (1 - process.scrap_share) * (process.demand / process.rework_rate)
    at_fault = np.count_nonzero(feasibility(r, s, 0, rates)[0])  # losses only make a 3 a 2
    return (
        f"{reason} {at_fault:,} of the {counted(len(rates), 'observed lot')} "
        f"{'is' if at_fault == 1 else 'are'} at fault."
    )


def _reason(status: int, process: Process) -> str:
    if status == FEASIBLE:
        return ""
    demand, production_rate, rework_rate, scrap_share, worst_rate = process
    worst = f"at the worst defect rate, {number(100 * worst_rate)} %,"
    # Demand may reach the edge of status 3, but must stay below the good output.
    covered = production_rate * (1 - worst_rate) * (1 - 1e-12)
    demand_limit = _inside(min(process.most_demand, covered), math.floor, -1)
    if status == DEMAND_NOT_COVERED:
        good = number(production_rate * (1 - worst_rate), _DIGITS)
        return (
            f"Neither policy is feasible: {worst} good items come at a rate of {good}, which does "
            f"not exceed the demand of {number(demand, _DIGITS)}. No rework rate mends that. "
            f"Both policies work with a demand of at most {demand_limit}."
        )
    rework_limit = _inside(process.least_rework_rate, math.ceil, +1)
    remedy = (
        f"Both policies work with a rework rate of at least {rework_limit} "
        f"(now {number(rework_rate, _DIGITS)}), or a demand of at most {demand_limit} "
        f"(now {number(demand, _DIGITS)})."
    )
    if scrap_share:
        scrap_limit = _inside(100 * process.least_scrap_share, math.ceil, +1)
        remedy += (
            f" They also work if at least {scrap_limit} % of the defective items are scrapped "
            f"unreworked (now {number(100 * scrap_share, _DIGITS)} %)."
        )
    if status == CYCLE_OVERRUN:
        return (
            f"Neither policy is feasible: {worst} making and reworking a lot takes longer than "
            f"the lot lasts. {remedy}"
        )
    return (
        f"Policy n+1 is not feasible: {worst} the run yields too few good items for an early "
        f"shipment that lasts until rework ends. {remedy}"
    )


def _inside(limit: float, rounding: Callable[[float], int], side: int) -> str:
    """A limit rounded to its feasible side, so that the printed value really works."""
    if not 0 < limit < math.inf:
        return number(limit)
    step = 10.0 ** min(0, math.floor(math.log10(limit)) + 1 - _DIGITS)
    return number(rounding(limit * (1 - side * ROUNDING / 4) / step) * step, _DIGITS)
