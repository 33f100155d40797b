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

# What one event takes in NumPy: a fixed time for the calls, and a time for each cycle.
_SECONDS_PER_EVENT = 3e-5
_SECONDS_PER_EVENT_AND_CYCLE = 3e-8


class Factory(NamedTuple):
    """The rates and the plan that are simulated."""

    demand: float
    production_rate: float
    rework_rate: float
    scrap_share: float
    rework_failure_share: float
    lot_size: float
    installments: int
    ships_early: bool


class _Stocks(NamedTuple):
    """The stock levels at one moment of a cycle, with their areas and extremes so far."""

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
    stocks: _Stocks,
    time: float,
    good_flow: float,
    defective_flow: float,
    rework_flow: float,
    demand: float,
) -> _Stocks:
    """Let time pass while stocks change at constant rates.

    `good_flow` includes the items that rework mends.
    """
    producer_before = stocks.good + stocks.waiting
    producer_after = producer_before + (good_flow + defective_flow) * time
    in_rework = stocks.in_rework - rework_flow * time
    customer = stocks.customer - demand * time
    return _Stocks(
        stocks.good + good_flow * time,
        stocks.waiting + defective_flow * time,
        in_rework,
        customer,
        stocks.producer_area + 0.5 * (producer_before + producer_after) * time,
        stocks.rework_area + 0.5 * (stocks.in_rework + in_rework) * time,
        stocks.customer_area + 0.5 * (stocks.customer + customer) * time,
        np.maximum(stocks.producer_peak, producer_after + in_rework),
        np.minimum(stocks.customer_low, customer),
        stocks.customer_high,
    )


def _move(stocks: _Stocks, shipped: float, to_rework: float, scrapped: float) -> _Stocks:
    """Ship good items, or send defective ones to rework or to scrap, in an instant."""
    return _Stocks(
        stocks.good - shipped,
        stocks.waiting - to_rework - scrapped,
        stocks.in_rework + to_rework,
        stocks.customer + shipped,
        stocks.producer_area,
        stocks.rework_area,
        stocks.customer_area,
        stocks.producer_peak,
        stocks.customer_low,
        np.maximum(stocks.customer_high, stocks.customer + shipped),
    )


def simulate_cycles(factory: Factory, defect_rates: Floats, records: Floats) -> None:
    """Play one cycle for each defect rate, and fill `records[record, cycle]`."""
    event_count = factory.installments + 2
    seconds = event_count * (_SECONDS_PER_EVENT + _SECONDS_PER_EVENT_AND_CYCLE * len(defect_rates))
    signature = "void(f8, f8, f8, f8, f8, f8, i8, b1, f8[:], f8[:, :])"
    deferred = deferred_loops(_play_each_cycle, signature, _play_cycle, _flow, _move)
    if compiled := deferred.compile_if_worthwhile(seconds):
        compiled(*factory, defect_rates, records)
    else:
        records[:] = _play_cycle(factory, defect_rates)


def _play_each_cycle(
    demand: float,
    production_rate: float,
    rework_rate: float,
    scrap_share: float,
    rework_failure_share: float,
    lot_size: float,
    installments: int,
    ships_early: bool,
    defect_rates: Floats,
    records: Floats,
) -> None:
    """The loop that Numba compiles. Its signature spells out the factory's fields."""
    factory = Factory(
        demand, production_rate, rework_rate, scrap_share, rework_failure_share, lot_size,
        installments, ships_early,
    )  # fmt: skip
    for cycle in range(len(defect_rates)):
        cycle_records = _play_cycle(factory, defect_rates[cycle])
        for record in range(len(cycle_records)):
            records[record, cycle] = cycle_records[record]


def _play_cycle(factory: Factory, defect_rate: Any) -> tuple[Any, ...]:
    """Return the `CYCLE_RECORDS` of one cycle, or of many if the defect rate is an array."""
    demand = factory.demand
    rework_rate = factory.rework_rate
    installments = factory.installments
    run_time = factory.lot_size / factory.production_rate
    failure_flow = rework_rate * factory.rework_failure_share
    defective_flow = factory.production_rate * defect_rate
    good_flow = factory.production_rate - defective_flow
    rejected = defective_flow * run_time * factory.scrap_share
    reworked = defective_flow * run_time - rejected
    rework_time = reworked / rework_rate
    stocks = _Stocks(0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)

    # The run, during which an early shipment leaves as soon as it has been made.
    run_time_left = run_time
    early_shipment = 0.0
    if factory.ships_early:
        early_shipment = demand * (run_time + rework_time)
        stocks = _flow(stocks, early_shipment / good_flow, good_flow, defective_flow, 0.0, demand)
        stocks = _move(stocks, early_shipment, 0.0, 0.0)
        run_time_left -= early_shipment / good_flow
    stocks = _flow(stocks, run_time_left, good_flow, defective_flow, 0.0, demand)

    # The rework.
    stocks = _move(stocks, 0.0, reworked, rejected)
    stocks = _flow(stocks, rework_time, rework_rate - failure_flow, 0.0, rework_rate, demand)

    # The installments. The next run starts when the customer has used up all that is delivered.
    delivered = early_shipment + stocks.good
    installment = stocks.good / installments
    length = delivered / demand
    interval = (length - run_time - rework_time) / installments
    for _ in range(installments):
        stocks = _move(stocks, installment, 0.0, 0.0)
        stocks = _flow(stocks, interval, 0.0, 0.0, 0.0, demand)

    return (
        length,
        reworked,
        rejected + failure_flow * rework_time,
        delivered,
        stocks.producer_area,
        stocks.rework_area,
        # The customer starts with just enough stock not to run out.
        stocks.customer_area - stocks.customer_low * length,
        stocks.producer_peak,
        stocks.customer_high - stocks.customer_low,
    )
