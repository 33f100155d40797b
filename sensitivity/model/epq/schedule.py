"""One cycle in whole items and days."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from epq_kernels.formulas import lost_share
from sensitivity.errors import InputError
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, solve
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

MOST_LISTED = 10_000
_ROUNDING = 1e-9  # items


class Shipment(NamedTuple):
    day: float
    quantity: int
    early: bool


@dataclass(frozen=True)
class Timeline:
    """A cycle at one defect rate. Days count from the start of the run.

    `customers` gives each one's items in each of the shipments.
    """

    defect_rate: float
    run_ends: float
    rework_ends: float
    shipments: tuple[Shipment, ...]
    cycle_ends: float
    scrapped: int
    customers: dict[str, tuple[int, ...]] = field(hash=False)

    @property
    def delivered(self) -> int:
        return sum(shipment.quantity for shipment in self.shipments)


@dataclass(frozen=True)
class Schedule:
    """The result of `schedule`. In each timeline, the shipments and the scrap add up to the lot."""

    policy: PolicyName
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
    scrapped: float  # items


def phases(base: Scenario, lot: float, installments: int, defect_rate: float) -> Phases:
    """The times of one cycle with a known defect rate."""
    if installments > MOST_LISTED:
        raise InputError(
            f"installments is {installments:,}, but at most {MOST_LISTED:,} can be laid out."
        )
    scrapped = lot * defect_rate * lost_share(base.scrap_share, base.rework_failure_share)
    run_ends, cycle_ends = lot / base.production_rate, (lot - scrapped) / base.demand
    rework_ends = run_ends + (1 - base.scrap_share) * defect_rate * lot / base.rework_speed
    interval = (cycle_ends - rework_ends) / installments
    times = [rework_ends + count * interval for count in range(installments)]
    return Phases(run_ends, rework_ends, cycle_ends, times, scrapped)


def schedule(
    base: Scenario, policy: PolicyName | None = None, *, units: Units = DEFAULT_UNITS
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
    return Schedule(policy, lot, at_mean.cycle_ends, at_mean, at_worst)


def _timeline(
    base: Scenario, policy: PolicyName, lot: int, installments: int, rate: float, days: float
) -> Timeline:
    times = phases(base, lot, installments, rate)
    shipments, early, scrapped = [], 0, round(times.scrapped)
    if policy == "n_plus_1":
        # Round up, so that it lasts until rework ends; but only good items can leave.
        needed = math.ceil(base.demand * times.rework_ends - _ROUNDING)
        early = min(needed, math.floor(lot * (1 - rate) + _ROUNDING))
        shipments.append(Shipment(days * early / (base.production_rate * (1 - rate)), early, True))
    # The odd items go first, so that the customer is never behind.
    each, odd = divmod(lot - scrapped - early, installments)
    shipments += [
        Shipment(days * time, each + (count < odd), False)
        for count, time in enumerate(times.installments)
    ]
    filled = tuple(shipment for shipment in shipments if shipment.quantity)
    shares = base.customers.apportion(each.quantity for each in filled) if base.customers else {}
    run_ends, rework_ends, cycle_ends = (days * time for time in times[:3])
    return Timeline(rate, run_ends, rework_ends, filled, cycle_ends, scrapped, shares)
