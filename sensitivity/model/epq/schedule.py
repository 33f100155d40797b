"""Lays out one cycle in whole items and in days: what to make and ship when."""

import math
from dataclasses import dataclass, field
from typing import NamedTuple

from epq_kernels.formulas import lost_share
from sensitivity.errors import InputError
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, solve
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units

_MOST_INSTALLMENTS = 10_000
_ITEM_TOLERANCE = 1e-9  # an amount this close to a whole number of items counts as that number


class Shipment(NamedTuple):
    """One delivery: its day, its items, and whether it is the early shipment."""

    day: float
    quantity: int
    early: bool


@dataclass(frozen=True)
class Timeline:
    """A cycle at one defect rate. Days count from the start of the run.

    `customers` gives each customer's items in each of the shipments.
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
        """The items of all shipments together."""
        return sum(shipment.quantity for shipment in self.shipments)


@dataclass(frozen=True)
class Schedule:
    """The result of `schedule`. In each timeline, the shipments and the scrap add up to the lot."""

    policy: PolicyName
    lot_size: int
    cycle_days: float
    at_mean: Timeline
    at_worst: Timeline


class CyclePhases(NamedTuple):
    """When a cycle's events happen, in time units, for a lot that need not be whole."""

    run_ends: float
    rework_ends: float
    cycle_ends: float
    installments: list[float]  # the time at which each leaves
    scrapped: float  # items


def cycle_phases(
    base: Scenario, lot_size: float, installments: int, defect_rate: float
) -> CyclePhases:
    """The times of one cycle with a known defect rate."""
    if installments > _MOST_INSTALLMENTS:
        raise InputError(
            f"installments is {installments:,}, but at most {_MOST_INSTALLMENTS:,} can be laid out."
        )
    scrapped = lot_size * defect_rate * lost_share(base.scrap_share, base.rework_failure_share)
    reworked = (1 - base.scrap_share) * defect_rate * lot_size
    run_ends = lot_size / base.production_rate
    rework_ends = run_ends + reworked / base.rework_speed
    cycle_ends = (lot_size - scrapped) / base.demand
    interval = (cycle_ends - rework_ends) / installments
    times = [rework_ends + count * interval for count in range(installments)]
    return CyclePhases(run_ends, rework_ends, cycle_ends, times, scrapped)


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
    lot_size = _whole_lot_size(base, policy, solution.of(policy, "lot_size"))
    installments = int(solution.of(policy, "installments"))
    moments = base.defect.defect_moments()
    at_mean = _timeline(base, policy, lot_size, installments, float(moments.mean_rate), units)
    at_worst = _timeline(base, policy, lot_size, installments, float(moments.worst_rate), units)
    return Schedule(policy, lot_size, at_mean.cycle_ends, at_mean, at_worst)


def _whole_lot_size(base: Scenario, policy: PolicyName, lot_size: float) -> int:
    """Round a fixed lot size to the nearest whole one, and an optimal one to the cheaper."""
    if base.lot_size is not None:
        return max(1, round(lot_size))

    def cost(whole_lot_size: int) -> float:
        return solve(base.replace(lot_size=whole_lot_size)).of(policy, "cost")

    neighbours = {max(1, math.floor(lot_size)), math.ceil(lot_size)}
    return min(sorted(neighbours), key=cost)


def _timeline(
    base: Scenario,
    policy: PolicyName,
    lot_size: int,
    installments: int,
    defect_rate: float,
    units: Units,
) -> Timeline:
    times = cycle_phases(base, lot_size, installments, defect_rate)
    scrapped = round(times.scrapped)
    remaining = lot_size - scrapped
    shipments = []
    if policy == "n_plus_1":
        # Round up, so that it lasts until rework ends; but only good items can leave.
        needed = math.ceil(base.demand * times.rework_ends - _ITEM_TOLERANCE)
        good_items = math.floor(lot_size * (1 - defect_rate) + _ITEM_TOLERANCE)
        quantity = min(needed, good_items)
        good_rate = base.production_rate * (1 - defect_rate)
        shipments.append(Shipment(units.days * quantity / good_rate, quantity, early=True))
        remaining -= quantity

    # The odd items go first, so that the customer is never behind.
    even_quantity, odd_items = divmod(remaining, installments)
    for position, time in enumerate(times.installments):
        quantity = even_quantity + 1 if position < odd_items else even_quantity
        shipments.append(Shipment(units.days * time, quantity, early=False))
    shipments = [shipment for shipment in shipments if shipment.quantity]

    by_customer = {}
    if base.customers:
        by_customer = base.customers.apportion(shipment.quantity for shipment in shipments)
    return Timeline(
        defect_rate=defect_rate,
        run_ends=units.days * times.run_ends,
        rework_ends=units.days * times.rework_ends,
        shipments=tuple(shipments),
        cycle_ends=units.days * times.cycle_ends,
        scrapped=scrapped,
        customers=by_customer,
    )
