"""Why a cycle cannot happen, and what would mend it."""

import math
from collections.abc import Callable

import numpy as np

from epq_kernels.formulas import CYCLE_OVERRUN, DEMAND_NOT_COVERED, FEASIBLE, ROUNDING
from sensitivity.formatting import counted, number
from sensitivity.model.distributions import Distribution, Empirical

_DIGITS = 5


def most_demand(production_rate: float, rework_rate: float, worst_rate: float) -> float:
    """The demand above which policy n+1 is infeasible: where U = 1 − x_max."""
    return (1 - worst_rate) / (1 / production_rate + worst_rate / rework_rate)


def least_rework_rate(demand: float, production_rate: float, worst_rate: float) -> float:
    """The rework rate below which policy n+1 is infeasible; infinite where none is enough."""
    slack = 1 - worst_rate - demand / production_rate
    return demand * worst_rate / slack if slack > 0 else math.inf


def explain(
    status: int,
    demand: float,
    production_rate: float,
    rework_rate: float,
    worst_rate: float,
    law: Distribution | None = None,
) -> str:
    """The reason for a status and the remedy, in words. Empty for a feasible one.

    Where `law` is a record of lots, it also says how many of them are at fault.
    """
    reason = _reason(status, demand, production_rate, rework_rate, worst_rate)
    if not (reason and isinstance(law, Empirical)):
        return reason
    rates = np.array(law.rates)[np.array(law.weights or np.ones(len(law.rates))) > 0] * law.scale
    too_bad = demand / production_rate + demand / rework_rate * rates > 1 - rates + ROUNDING
    at_fault = int((too_bad | (demand / production_rate >= 1 - rates - ROUNDING)).sum())
    return (
        f"{reason} {at_fault:,} of the {counted(len(rates), 'observed lot')} "
        f"{'is' if at_fault == 1 else 'are'} at fault."
    )


def _reason(
    status: int, demand: float, production_rate: float, rework_rate: float, worst_rate: float
) -> str:
    if status == FEASIBLE:
        return ""
    worst = f"at the worst defect rate, {number(100 * worst_rate)} %,"
    # Demand may reach the edge of status 3, but must stay below the good output.
    covered = production_rate * (1 - worst_rate) * (1 - 1e-12)
    demand_limit = _inside(
        min(most_demand(production_rate, rework_rate, worst_rate), covered), math.floor, -1
    )
    if status == DEMAND_NOT_COVERED:
        good = number(production_rate * (1 - worst_rate), _DIGITS)
        return (
            f"Neither policy is feasible: {worst} good items come at a rate of {good}, which does "
            f"not exceed the demand of {number(demand, _DIGITS)}. No rework rate mends that. "
            f"Both policies work with a demand of at most {demand_limit}."
        )
    rework_limit = _inside(least_rework_rate(demand, production_rate, worst_rate), math.ceil, +1)
    remedy = (
        f"Both policies work with a rework rate of at least {rework_limit} "
        f"(now {number(rework_rate, _DIGITS)}), or a demand of at most {demand_limit} "
        f"(now {number(demand, _DIGITS)})."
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
