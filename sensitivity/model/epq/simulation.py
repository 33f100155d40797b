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
    cycles = check_count("cycles", cycles, least=2)
    seed = check_count("seed", seed, least=0)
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
    batch_size = max(1, min(_BATCH_CYCLES, _BATCH_EVENTS // factory.installments))
    totals = _CycleTotals()
    for done in range(0, cycles, batch_size):
        defect_rates = base.defect.sample(generator, min(batch_size, cycles - done))
        records = np.empty((len(CYCLE_RECORDS), len(defect_rates)))
        simulate_cycles(factory, defect_rates, records)
        totals.add(records, _cycle_costs(base, factory, records))

    components = totals.cost_rates()
    cost = sum(components.values())
    return Simulation(
        policy=policy,
        lot_size=factory.lot_size,
        installments=factory.installments,
        cycles=cycles,
        seed=seed,
        cost=cost,
        standard_error=totals.standard_error(cost),
        components=components,
        peak_stock=float(totals.peak_stock),
        peak_customer_stock=float(totals.peak_customer_stock),
    )


class _CycleTotals:
    """Running totals over the cycles that have been played."""

    def __init__(self) -> None:
        self.peak_stock = 0.0
        self.peak_customer_stock = 0.0
        self._cycles = 0
        self._costs = dict.fromkeys(COMPONENTS, 0.0)
        # The sums and cross products of each cycle's (cost, length). They are measured from the
        # first cycle's, so that the variance is not a small difference of large numbers.
        self._origin = np.zeros(2)
        self._sums = np.zeros(2)
        self._products = np.zeros((2, 2))

    def add(self, records: Floats, components: Mapping[str, float | Floats]) -> None:
        """Count a batch of cycles, given their `CYCLE_RECORDS` and the components of their cost."""
        lengths, *_, producer_peaks, customer_peaks = records
        costs = np.zeros(len(lengths))
        for name, component in components.items():
            self._costs[name] += float(np.mean(component)) * len(lengths)
            costs += component

        pairs = np.array([costs, lengths])
        if not self._cycles:
            self._origin = pairs[:, 0]
        deviations = pairs - self._origin[:, None]
        self._sums += deviations.sum(axis=1)
        self._products += np.einsum("ik,jk", deviations, deviations)
        self._cycles += len(lengths)

        self.peak_stock = np.maximum(self.peak_stock, producer_peaks.max())
        self.peak_customer_stock = np.maximum(self.peak_customer_stock, customer_peaks.max())

    def cost_rates(self) -> dict[str, float]:
        """Each component of the cost, per time unit."""
        return {name: total / self._time for name, total in self._costs.items()}

    def standard_error(self, cost_rate: float) -> float:
        """The standard error of `cost_rate`, which is the total cost over the total time.

        It follows from the variance of a cycle's cost less `cost_rate` times the cycle's length.
        """
        cycles = self._cycles
        covariance = (self._products - np.outer(self._sums, self._sums) / cycles) / (cycles - 1)
        weights = np.array([1, -cost_rate])
        variance = max(float(weights @ covariance @ weights), 0.0)
        return math.sqrt(variance * cycles) / self._time

    @property
    def _time(self) -> float:
        """The length of all cycles together."""
        return float(self._cycles * self._origin[1] + self._sums[1])


def _cycle_costs(base: Scenario, factory: Factory, records: Floats) -> dict[str, float | Floats]:
    """Each component of each cycle's cost. One that is the same in all cycles is a number."""
    _, reworked, scrapped, delivered, producer_area, rework_area, customer_area, *_ = records
    shipments = factory.installments + 1 if factory.ships_early else factory.installments
    return {
        "cost_production": base.unit_cost * factory.lot_size,
        "cost_rework": base.rework_cost * reworked,
        "cost_unit_shipping": base.unit_shipping_cost * delivered,
        "cost_setup": base.setup_cost,
        "cost_shipments": base.shipment_cost * shipments,
        "cost_holding": base.holding_cost * producer_area,
        "cost_rework_holding": base.rework_holding_cost * rework_area,
        "cost_customer_holding": base.customer_holding_cost * customer_area,
        "cost_scrap": base.scrap_cost * scrapped,
    }
