"""The long-run cost of a policy, found by playing cycles rather than by formula."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from epq_kernels.simulation import CYCLE_RECORDS, Factory, simulate_cycles
from sensitivity.errors import check_count
from sensitivity.model.epq.outputs import COMPONENTS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, solve
from sensitivity.values import Floats

_BATCH_CYCLES = 2**14
_BATCH_EVENTS = 2**24  # keeps Ctrl-C prompt however many installments there are


@dataclass(frozen=True)
class Simulation:
    """The result of `simulate`. Costs are per time unit, and stocks in items."""

    policy: PolicyName
    lot_size: float
    installments: int
    cycles: int
    seed: int
    cost: float
    standard_error: float
    components: Mapping[str, float]
    peak_stock: float  # at the producer, defective items included
    peak_customer_stock: float


def simulate(
    base: Scenario, policy: PolicyName = "n_plus_1", *, cycles: int = 100_000, seed: int = 0
) -> Simulation:
    """Play `cycles` cycles, each with a defect rate of its own, at the plan that `solve` gives.

    The cost is that of all cycles over their length, since scrap makes some shorter than others.
    It converges to that of `expectation="exact"` at the same lot size.

    Raises:
        InfeasibleError: If the policy's cycle cannot happen.
    """
    cycles, seed = check_count("cycles", cycles, least=2), check_count("seed", seed, least=0)
    solution = solve(base)
    solution.require(policy)
    factory = Factory(
        base.demand,
        base.production_rate,
        base.rework_speed,
        base.scrap_share,
        base.rework_failure_share,
        lot_size=solution.of(policy, "lot_size"),
        installments=int(solution.of(policy, "installments")),
        ships_early=policy == "n_plus_1",
    )

    generator = np.random.default_rng(seed)
    batch = max(1, min(_BATCH_CYCLES, _BATCH_EVENTS // factory.installments))
    totals = dict.fromkeys(COMPONENTS, 0.0)
    peaks, sums, products = np.zeros(2), np.zeros(2), np.zeros((2, 2))
    first = np.zeros((2, 1))  # sums of distances from one cycle's cost and length do not cancel
    for done in range(0, cycles, batch):
        rates = base.defect.sample(generator, min(batch, cycles - done))
        records = np.empty((len(CYCLE_RECORDS), len(rates)))
        simulate_cycles(factory, rates, records)
        costs, lengths = np.zeros(len(rates)), records[0]
        for name, cost in _cycle_costs(base, factory, records).items():
            totals[name] += float(np.mean(cost)) * len(rates)
            costs += cost
        pairs = np.array([costs, lengths])
        first = first if done else pairs[:, :1]
        pairs = pairs - first
        sums += pairs.sum(axis=1)
        products += np.einsum("ik,jk", pairs, pairs)
        peaks = np.maximum(peaks, records[-2:].max(axis=1))

    time = float(cycles * first[1, 0] + sums[1])
    components = {name: total / time for name, total in totals.items()}
    # The error of a ratio of sums is that of each cycle's cost less the mean rate for its length.
    weights = np.array([1, -sum(components.values())])
    covariance = (products - np.outer(sums, sums) / cycles) / (cycles - 1)
    variance = max(float(weights @ covariance @ weights), 0.0)
    return Simulation(
        policy=policy,
        lot_size=factory.lot_size,
        installments=factory.installments,
        cycles=cycles,
        seed=seed,
        cost=sum(components.values()),
        standard_error=math.sqrt(variance * cycles) / time,
        components=components,
        peak_stock=float(peaks[0]),
        peak_customer_stock=float(peaks[1]),
    )


def _cycle_costs(base: Scenario, factory: Factory, records: Floats) -> dict[str, float | Floats]:
    _, reworked, scrapped, delivered, producer_area, rework_area, customer_area, *_ = records
    return {
        "cost_production": base.unit_cost * factory.lot_size,
        "cost_rework": base.rework_cost * reworked,
        "cost_unit_shipping": base.unit_shipping_cost * delivered,
        "cost_setup": base.setup_cost,
        "cost_shipments": base.shipment_cost * (factory.installments + factory.ships_early),
        "cost_holding": base.holding_cost * producer_area,
        "cost_rework_holding": base.rework_holding_cost * rework_area,
        "cost_customer_holding": base.customer_holding_cost * customer_area,
        "cost_scrap": base.scrap_cost * scrapped,
    }
