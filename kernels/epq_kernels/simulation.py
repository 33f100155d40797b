"""Plays production cycles event by event.

This is the check on the closed forms, so it shares no code with them: it knows only how stock
flows, and adds up the area under each stock level.
"""

from typing import Any, NamedTuple

import numpy as np

from epq_kernels.arrays import Floats
from epq_kernels.compilation import deferred_loops

# What is recorded of each cycle. Areas are in items × time.
CYCLE_RECORDS = (
    "length", "reworked", "scrapped", "delivered",
    "producer_area", "rework_area", "customer_area", "producer_peak", "customer_peak",
)  # fmt: skip
_SECONDS_AN_EVENT = 3e-5, 3e-8  # in NumPy: for the calls, and for each cycle


class Factory(NamedTuple):
    demand: float
    production_rate: float
    rework_rate: float
    scrap_share: float
    rework_failure_share: float
    lot_size: float
    installments: int
    ships_early: bool


class _State(NamedTuple):
    good: float  # at the producer
    waiting: float  # defective, waiting for the run to end
    in_rework: float
    customer: float  # counted from the customer's stock at the start of the cycle
    producer_area: float
    rework_area: float
    customer_area: float
    producer_peak: float
    customer_low: float
    customer_high: float


def _flow(
    now: _State, time: float, good: float, waiting: float, reworked: float, demand: float
) -> _State:
    """Let time pass while stocks change at constant rates. `good` includes what rework mends."""
    producer_before = now.good + now.waiting
    producer_after = producer_before + (good + waiting) * time
    in_rework = now.in_rework - reworked * time
    customer = now.customer - demand * time
    return _State(
        now.good + good * time,
        now.waiting + waiting * time,
        in_rework,
        customer,
        now.producer_area + 0.5 * (producer_before + producer_after) * time,
        now.rework_area + 0.5 * (now.in_rework + in_rework) * time,
        now.customer_area + 0.5 * (now.customer + customer) * time,
        np.maximum(now.producer_peak, producer_after + in_rework),
        np.minimum(now.customer_low, customer),
        now.customer_high,
    )


def _move(now: _State, shipped: float, to_rework: float, scrapped: float) -> _State:
    """Ship good items, or send defective ones to rework or to scrap, in an instant."""
    return _State(
        now.good - shipped,
        now.waiting - to_rework - scrapped,
        now.in_rework + to_rework,
        now.customer + shipped,
        now.producer_area,
        now.rework_area,
        now.customer_area,
        now.producer_peak,
        now.customer_low,
        np.maximum(now.customer_high, now.customer + shipped),
    )


def simulate_cycles(factory: Factory, defect_rates: Floats, records: Floats) -> None:
    """Play one cycle for each defect rate, and fill `records[record, cycle]`."""
    for_calls, for_a_cycle = _SECONDS_AN_EVENT
    seconds = (factory.installments + 2) * (for_calls + for_a_cycle * len(defect_rates))
    signature = "void(f8, f8, f8, f8, f8, f8, i8, b1, f8[:], f8[:, :])"
    deferred = deferred_loops(_one_by_one, signature, _cycle, _flow, _move)
    if compiled := deferred.if_worthwhile(seconds):
        compiled(*factory, defect_rates, records)
    else:
        records[:] = _cycle(factory, defect_rates)


def _one_by_one(
    demand: float,
    production_rate: float,
    rework_rate: float,
    scrap_share: float,
    rework_failure_share: float,
    lot: float,
    installments: int,
    ships_early: bool,
    defect_rates: Floats,
    records: Floats,
) -> None:
    factory = Factory(
        demand, production_rate, rework_rate, scrap_share, rework_failure_share, lot, installments,
        ships_early,
    )  # fmt: skip
    for cycle in range(len(defect_rates)):
        found = _cycle(factory, defect_rates[cycle])
        for record in range(len(found)):
            records[record, cycle] = found[record]


def _cycle(factory: Factory, defect_rate: Any) -> tuple[Any, ...]:
    """The `CYCLE_RECORDS` of one cycle, or of an array of them."""
    demand, rework_rate, installments = factory.demand, factory.rework_rate, factory.installments
    run_time = factory.lot_size / factory.production_rate
    failing = rework_rate * factory.rework_failure_share
    bad_flow = factory.production_rate * defect_rate
    good_flow = factory.production_rate - bad_flow
    rejected = bad_flow * run_time * factory.scrap_share
    reworked = bad_flow * run_time - rejected
    rework_time = reworked / rework_rate
    now = _State(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    run_left, early = run_time, 0.0
    if factory.ships_early:
        early = demand * (run_time + rework_time)
        now = _flow(now, early / good_flow, good_flow, bad_flow, 0.0, demand)
        now = _move(now, early, 0.0, 0.0)
        run_left -= early / good_flow
    now = _flow(now, run_left, good_flow, bad_flow, 0.0, demand)
    now = _move(now, 0.0, reworked, rejected)
    now = _flow(now, rework_time, rework_rate - failing, 0.0, rework_rate, demand)

    # The next run starts when the customer has used up as much as this one delivers.
    delivered, installment = early + now.good, now.good / installments
    length = delivered / demand
    interval = (length - run_time - rework_time) / installments
    for _ in range(installments):
        now = _flow(_move(now, installment, 0.0, 0.0), interval, 0.0, 0.0, 0.0, demand)

    return (
        length,
        reworked,
        rejected + failing * rework_time,
        delivered,
        now.producer_area,
        now.rework_area,
        now.customer_area - now.customer_low * length,  # it starts with just enough not to run out
        now.producer_peak,
        now.customer_high - now.customer_low,
    )
