"""The cost model: the only copy of its formulas. docs/model.md derives them.

Each step reads and writes one lane of a tile. The steps follow the way in which the model
separates, so that a kernel can skip those whose inputs did not move. The `*_READS` masks name
the inputs that a step reads, directly or through an earlier step.

An infeasible policy gets a NaN stock in `describe_cycle`, and so NaN in all that follows from it.
"""

from typing import NamedTuple

import numpy as np

from epq_kernels.compilation import inlined
from epq_kernels.tile import N_PLUS_1, N, Tile, input_bits

FEASIBLE, DEMAND_NOT_COVERED, CYCLE_OVERRUN, NO_EARLY_SHIPMENT = 0, 1, 2, 3
# Shares this close are equal, so that round numbers on a boundary fall on the side they should.
ROUNDING = 4e-15

CYCLE_READS = input_bits(
    "demand",
    "production_rate",
    "rework_rate",
    "mean_rate",
    "mean_square_rate",
    "mean_square_over_yield",
    "worst_rate",
)
INSTALLMENTS_READS = input_bits("installments")
FIXED_COST_READS = INSTALLMENTS_READS | input_bits("setup_cost", "shipment_cost")
HOLDING_READS = (
    CYCLE_READS
    | INSTALLMENTS_READS
    | input_bits("holding_cost", "rework_holding_cost", "customer_holding_cost")
)
BEST_INSTALLMENTS_READS = HOLDING_READS | FIXED_COST_READS | input_bits("lot_size")


class Prices(NamedTuple):
    """What the last steps need apart from the cycle. A loop can hold them in registers."""

    holding_cost: float
    rework_holding_cost: float
    customer_holding_cost: float
    installment_share: tuple[float, float]
    root_fixed_cost: tuple[float, float]


@inlined
def prices_at(tile: Tile, i: int) -> Prices:
    return Prices(
        tile.holding_cost[i],
        tile.rework_holding_cost[i],
        tile.customer_holding_cost[i],
        (tile.installment_share[N, i], tile.installment_share[N_PLUS_1, i]),
        (tile.root_fixed_cost[N, i], tile.root_fixed_cost[N_PLUS_1, i]),
    )


@inlined
def _cycle_shares(tile: Tile, i: int) -> tuple[float, float, float, float]:
    """r, s, u and v."""
    r = tile.demand[i] / tile.production_rate[i]
    s = tile.demand[i] / tile.rework_rate[i]
    m1, g = tile.mean_rate[i], tile.mean_square_over_yield[i]
    return r, s, r + s * m1, r + (r + s) * (m1 + g)


@inlined
def describe_cycle(tile: Tile, i: int) -> None:
    """Feasibility, and the mean stocks in units of Q/2, apart from their dependence on n."""
    r, s, u, v = _cycle_shares(tile, i)
    m1, m2, g = tile.mean_rate[i], tile.mean_square_rate[i], tile.mean_square_over_yield[i]
    b = s * m2
    u2 = r * (u + s * m1) + s * b
    w = r * (v + s * (m1 + g)) + s * s * g

    worst_yield = 1.0 - tile.worst_rate[i]
    worst_busy = r + s * tile.worst_rate[i]
    overruns, falls_short = worst_busy > 1.0 + ROUNDING, r >= worst_yield - ROUNDING
    status = float(NO_EARLY_SHIPMENT) if worst_busy > worst_yield + ROUNDING else float(FEASIBLE)
    status = float(CYCLE_OVERRUN) if overruns else status
    status = float(DEMAND_NOT_COVERED) if falls_short else status
    tile.status[i] = status

    # a is written as its value at n = 1 plus (1 − 1/n)·n·d, which does not cancel when u is tiny.
    a = u + s * m1 - b
    tile.least_stock[N, i] = np.nan if overruns | falls_short else a
    tile.least_stock[N_PLUS_1, i] = a + 2.0 * (r * w - u2) if status == FEASIBLE else np.nan
    tile.delivery_stock[N, i] = 1.0 - u
    tile.delivery_stock[N_PLUS_1, i] = 1.0 - 2.0 * u + u2
    tile.least_customer_stock[N, i] = u
    tile.least_customer_stock[N_PLUS_1, i] = u2 + 2.0 * r * (v - w)
    tile.rework_stock[i] = b


@inlined
def set_installments(tile: Tile, policy: int, i: int, count: float) -> None:
    tile.installment_count[policy, i] = count
    tile.installment_share[policy, i] = 1.0 / count


@inlined
def _holding_terms(
    tile: Tile, policy: int, i: int, prices: Prices, share: float
) -> tuple[float, float, float]:
    """h·a, h₁·b and h₂·c, where `share` is 1/n."""
    d = tile.delivery_stock[policy, i] * share
    a = tile.least_stock[policy, i] + (tile.delivery_stock[policy, i] - d)
    c = tile.least_customer_stock[policy, i] + d
    return (
        prices.holding_cost * a,
        prices.rework_holding_cost * tile.rework_stock[i],
        prices.customer_holding_cost * c,
    )


@inlined
def _holding_cost(tile: Tile, policy: int, i: int, prices: Prices, share: float) -> float:
    """B."""
    producer, rework, customer = _holding_terms(tile, policy, i, prices, share)
    return producer + rework + customer


@inlined
def _shipment_costs(tile: Tile, policy: int, i: int) -> float:
    """S·K₁. The index of a policy is also its number of early shipments."""
    return float((tile.installment_count[policy, i] + policy) * tile.shipment_cost[i])


@inlined
def best_installments(tile: Tile, policy: int, i: int, lot_is_fixed: bool, cap: float) -> float:
    """The cheapest n. With B = B∞ + D/n, it is the least n with n(n+1) ≥ gain/price."""
    d = (tile.customer_holding_cost[i] - tile.holding_cost[i]) * tile.delivery_stock[policy, i]
    if lot_is_fixed:
        gain = d * tile.lot_size[i] * tile.lot_size[i]
        price = tile.shipment_cost[i] * 2.0 * tile.demand[i]
    else:
        gain = d * (tile.setup_cost[i] + policy * tile.shipment_cost[i])
        price = tile.shipment_cost[i] * _holding_cost(tile, policy, i, prices_at(tile, i), 0.0)
    count = np.ceil(np.sqrt(gain / price * (1.0 - 1e-13) + 0.25) - 0.5)  # a tie rounds down
    count = count if count > 1.0 else 1.0  # also where D ≤ 0 made it NaN
    return float(count if count < cap else cap)


@inlined
def price_runs(tile: Tile, i: int) -> None:
    """√(A/λ) of both policies."""
    setup = tile.setup_cost[i]
    tile.root_fixed_cost[N, i] = np.sqrt(setup + _shipment_costs(tile, N, i))
    tile.root_fixed_cost[N_PLUS_1, i] = np.sqrt(setup + _shipment_costs(tile, N_PLUS_1, i))


@inlined
def price_stock(tile: Tile, i: int, prices: Prices) -> None:
    """√(2λB) of both policies."""
    holding_n = _holding_cost(tile, N, i, prices, prices.installment_share[N])
    holding_n_plus_1 = _holding_cost(tile, N_PLUS_1, i, prices, prices.installment_share[N_PLUS_1])
    tile.root_holding_cost[N, i] = np.sqrt(2.0 * tile.demand[i] * holding_n)
    tile.root_holding_cost[N_PLUS_1, i] = np.sqrt(2.0 * tile.demand[i] * holding_n_plus_1)


@inlined
def _optimal_lot(tile: Tile, policy: int, i: int, root_fixed: float) -> tuple[float, float]:
    """Q* = √(2A/B) and its cost √(2AB), from two roots that each move with few of the inputs."""
    root_holding = tile.root_holding_cost[policy, i]
    return 2.0 * tile.demand[i] * root_fixed / root_holding, root_fixed * root_holding


@inlined
def _fixed_lot(tile: Tile, policy: int, i: int) -> tuple[float, float]:
    """Q and its cost A/Q + B·Q/2."""
    lot = tile.lot_size[i]
    per_run = tile.setup_cost[i] + _shipment_costs(tile, policy, i)
    holding = _holding_cost(tile, policy, i, prices_at(tile, i), tile.installment_share[policy, i])
    return np.nan if np.isnan(holding) else lot, tile.demand[i] / lot * per_run + lot * holding / 2


@inlined
def headline(
    tile: Tile, i: int, prices: Prices, lot_is_fixed: bool
) -> tuple[float, float, float, float, float]:
    """Both lot sizes, both costs E[TCU(Q)] and the saving.

    The compiler drops the work for whichever of them a caller ignores.
    """
    if lot_is_fixed:
        lot_n, cost_n = _fixed_lot(tile, N, i)
        lot_n_plus_1, cost_n_plus_1 = _fixed_lot(tile, N_PLUS_1, i)
    else:
        lot_n, cost_n = _optimal_lot(tile, N, i, prices.root_fixed_cost[N])
        lot_n_plus_1, cost_n_plus_1 = _optimal_lot(
            tile, N_PLUS_1, i, prices.root_fixed_cost[N_PLUS_1]
        )
    per_item = tile.rework_cost[i] * tile.mean_rate[i] + tile.unit_shipping_cost[i]
    variable = tile.demand[i] * (tile.unit_cost[i] + per_item)
    # V cancels in the saving, and is left out so that it cannot blur the difference.
    return lot_n, lot_n_plus_1, variable + cost_n, variable + cost_n_plus_1, cost_n - cost_n_plus_1


@inlined
def detail_policy(tile: Tile, policy: int, i: int) -> None:
    """The eight components and the mean cycle times."""
    lot, demand, m1 = tile.lot[policy, i], tile.demand[i], tile.mean_rate[i]
    holds = 1.0 if lot > 0.0 else np.nan
    tile.installments_used[policy, i] = holds * tile.installment_count[policy, i]

    cycle, production = lot / demand, lot / tile.production_rate[i]
    rework = m1 * lot / tile.rework_rate[i]
    tile.cycle_time[policy, i] = cycle
    tile.production_time[policy, i] = production
    tile.rework_time[policy, i] = rework
    tile.delivery_time[policy, i] = cycle * tile.delivery_stock[N, i]

    producer, in_rework, customer = _holding_terms(
        tile, policy, i, prices_at(tile, i), tile.installment_share[policy, i]
    )
    tile.cost_production[policy, i] = holds * demand * tile.unit_cost[i]
    tile.cost_rework[policy, i] = holds * demand * tile.rework_cost[i] * m1
    tile.cost_unit_shipping[policy, i] = holds * demand * tile.unit_shipping_cost[i]
    tile.cost_setup[policy, i] = tile.setup_cost[i] / cycle
    tile.cost_shipments[policy, i] = _shipment_costs(tile, policy, i) / cycle
    tile.cost_holding[policy, i] = 0.5 * lot * producer
    tile.cost_rework_holding[policy, i] = 0.5 * lot * in_rework
    tile.cost_customer_holding[policy, i] = 0.5 * lot * customer


@inlined
def detail_comparison(tile: Tile, i: int) -> None:
    """The saving in percent, and the mean size and time of the early shipment."""
    beyond_production = (  # E[TCU] − λC, summed because the difference could cancel
        tile.cost_rework[N_PLUS_1, i]
        + tile.cost_unit_shipping[N_PLUS_1, i]
        + tile.cost_setup[N_PLUS_1, i]
        + tile.cost_shipments[N_PLUS_1, i]
        + tile.cost_holding[N_PLUS_1, i]
        + tile.cost_rework_holding[N_PLUS_1, i]
        + tile.cost_customer_holding[N_PLUS_1, i]
    )
    tile.saving_percent[i] = 100.0 * tile.saving[i] / beyond_production
    tile.saving_percent_of_total[i] = 100.0 * tile.saving[i] / tile.cost[N, i]
    tile.feasible[i] = 1.0 if tile.status[i] == FEASIBLE else 0.0
    _, _, u, v = _cycle_shares(tile, i)
    tile.early_shipment_size[i] = u * tile.lot[N_PLUS_1, i]
    tile.early_shipment_time[i] = v * tile.production_time[N_PLUS_1, i]
