"""One cycle in whole items and days."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from sensitivity.errors import InputError
from sensitivity.model.scenario import Scenario
from sensitivity.model.solve import Policy, solve
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

MOST_LISTED = 10_000
_ROUNDING = 1e-9  # items


class Shipment(NamedTuple):
    day: float
    quantity: int
    early: bool


@dataclass(frozen=True)
class Timeline:
    """A cycle at one defect rate. Days count from the start of the run."""

    defect_rate: float
    run_ends: float
    rework_ends: float
    shipments: tuple[Shipment, ...]


@dataclass(frozen=True)
class Schedule:
    """The result of `schedule`. The shipments of each timeline add up to the lot."""

    policy: Policy
    lot_size: int
    cycle_days: float
    at_mean: Timeline
    at_worst: Timeline


class Phases(NamedTuple):
    """When a cycle's events happen, in time units, for a lot of any real size."""

    run_ends: float
    rework_ends: float
    cycle_ends: float
    installments: list[float]


def phases(base: Scenario, lot: float, installments: int, defect_rate: float) -> Phases:
    """The times of one cycle with a known defect rate."""
    if installments > MOST_LISTED:
        raise InputError(
            f"installments is {installments:,}, but at most {MOST_LISTED:,} can be laid out."
        )
    run_ends, cycle_ends = lot / base.production_rate, lot / base.demand
    rework_ends = run_ends + defect_rate * lot / base.rework_speed
    interval = (cycle_ends - rework_ends) / installments
    times = [rework_ends + count * interval for count in range(installments)]
    return Phases(run_ends, rework_ends, cycle_ends, times)


def schedule(
    base: Scenario, policy: Policy | None = None, *, units: Units = DEFAULT_UNITS
) -> Schedule:
    """What to make and ship when, at the mean defect rate and at the worst.

    Args:
        base: The scenario.
        policy: By default the cheaper one.
        units: Gives the days in the scenario's time unit.

    Raises:
        InfeasibleError: If the policy's cycle cannot happen.
    """
    check_units(units)
    solution = solve(base)
    policy = solution.require(policy)
    ideal = solution.of(policy, "lot_size")
    lots = (
        {max(1, math.floor(ideal)), math.ceil(ideal)}
        if base.lot_size is None
        else {max(1, round(ideal))}
    )
    lot = min(sorted(lots), key=lambda lot: solve(base.replace(lot_size=lot)).of(policy, "cost"))
    installments = int(solution.of(policy, "installments"))
    moments = base.defect.defect_moments()
    at_mean, at_worst = (
        _timeline(base, policy, lot, installments, float(rate), units.days)
        for rate in (moments.mean_rate, moments.worst_rate)
    )
    return Schedule(policy, lot, lot / base.demand * units.days, at_mean, at_worst)


def _timeline(
    base: Scenario, policy: Policy, lot: int, installments: int, rate: float, days: float
) -> Timeline:
    times = phases(base, lot, installments, rate)
    shipments, early = [], 0
    if policy == "n_plus_1":
        # Round up, so that it lasts until rework ends; but only good items can leave.
        needed = math.ceil(base.demand * times.rework_ends - _ROUNDING)
        early = min(needed, math.floor(lot * (1 - rate) + _ROUNDING))
        shipments.append(Shipment(days * early / (base.production_rate * (1 - rate)), early, True))
    # The odd items go first, so that the customer is never behind.
    each, odd = divmod(lot - early, installments)
    shipments += [
        Shipment(days * time, each + (count < odd), False)
        for count, time in enumerate(times.installments)
    ]
    filled = tuple(shipment for shipment in shipments if shipment.quantity)
    return Timeline(rate, days * times.run_ends, days * times.rework_ends, filled)
