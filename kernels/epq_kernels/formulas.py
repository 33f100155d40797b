"""The cost model: the only copy of its formulas, in the symbols of docs/model.md.

They take numbers, arrays that broadcast together, or the stand-ins of a trace. Products are
grouped by the inputs that they read, so that a grid can reuse the roots among them.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple, TypeAlias

import numpy as np

Value: TypeAlias = Any

FEASIBLE, DEMAND_NOT_COVERED, CYCLE_OVERRUN, NO_EARLY_SHIPMENT = 0, 1, 2, 3
# Shares this close are equal, so that round numbers on a boundary fall on the side they should.
ROUNDING = 4e-15


class Policy(NamedTuple):
    """A way to ship, with its mean stocks in units of Q/2 apart from their dependence on n."""

    early_shipments: int
    holds: Value  # 1 where the cycle can happen, and NaN where it cannot
    producer: Value  # a at n = 1, from which no tiny stock is found as a difference of large ones
    in_rework: Value  # b
    customer: Value  # c − d
    batched: Value  # n·d


def cost_model(compare: str, expectation: str, /, **inputs: Value) -> dict[str, Value]:
    """Every output, from the numeric inputs and the moments of the defect law.

    Where `lot_size` is not among the inputs, each policy takes its own Q*.
    """
    given = SimpleNamespace(**{"lot_size": None} | inputs)
    r, s = given.demand / given.production_rate, given.demand / given.rework_rate
    m1, g = given.mean_rate, given.mean_square_over_yield
    m2 = m1 * m1 if expectation == "paper" else given.mean_square_rate

    b = s * m2
    u = r + s * m1
    u2 = r * (u + s * m1) + s * b
    v = r + (r + s) * (m1 + g)
    w = r * (v + s * (m1 + g)) + s * s * g
    a = u + s * m1 - b

    status, n_holds, both_hold = feasibility(r, s, given.worst_rate)
    late = Policy(0, n_holds, a, b, u, 1 - u)
    early = Policy(1, both_hold, a + 2 * (r * w - u2), b, u2 + 2 * r * (v - w), 1 - 2 * u + u2)
    if compare == "best":
        counts = None, None
    else:
        extra = compare == "same_shipments"
        counts = given.installments + 1 if extra else given.installments, given.installments
    n, lot_cost_n = policy_outputs(given, late, counts[0], u)
    n_plus_1, lot_cost_n_plus_1 = policy_outputs(given, early, counts[1], u)

    # V cancels in the saving, and is left out so that it cannot blur the difference.
    saving = lot_cost_n - lot_cost_n_plus_1
    return {
        "status": status,
        "feasible": status == FEASIBLE,
        "saving": saving,
        "saving_percent": 100 * saving / (handling_cost(given) + lot_cost_n_plus_1),
        "saving_percent_of_total": 100 * saving / n["cost"],
        **{f"{name}_n": value for name, value in n.items()},
        **{f"{name}_n_plus_1": value for name, value in n_plus_1.items()},
        "early_shipment_size": u * n_plus_1["lot_size"],
        "early_shipment_time": v * n_plus_1["production_time"],
    }


def feasibility(r: Value, s: Value, worst_rate: Value) -> tuple[Value, Value, Value]:
    """The status, then 1 or NaN for whether policy n holds, and the same for policy n+1."""
    busy, good = r + s * worst_rate, 1 - worst_rate
    status = np.where(busy > good + ROUNDING, NO_EARLY_SHIPMENT, FEASIBLE)
    status = np.where(overruns := busy > 1 + ROUNDING, CYCLE_OVERRUN, status)
    status = np.where(falls_short := r >= good - ROUNDING, DEMAND_NOT_COVERED, status)
    n_holds = np.where(overruns | falls_short, np.nan, 1.0)
    return status, n_holds, np.where(status == FEASIBLE, 1.0, np.nan)


def handling_cost(given: SimpleNamespace) -> Value:
    """V − λC."""
    return given.demand * (given.rework_cost * given.mean_rate + given.unit_shipping_cost)


def policy_outputs(
    given: SimpleNamespace, policy: Policy, installments: Value | None, u: Value
) -> tuple[dict[str, Value], Value]:
    """One policy's outputs, and its A/Q + B·Q/2. Without `installments` it takes the best n."""
    demand, lot, holds = given.demand, given.lot_size, policy.holds
    h, h1, h2 = given.holding_cost, given.rework_holding_cost, given.customer_holding_cost

    # B is linear in 1/n. As a weighted mean of its two ends, none of its terms can cancel.
    always = h * (holds * policy.producer) + (h1 * policy.in_rework + h2 * policy.customer)
    at_one, at_infinity = always + h2 * policy.batched, always + h * policy.batched
    n = installments
    if n is None:
        n = best_installments(given, policy, (h2 - h) * policy.batched, at_infinity)
    share = 1 / n
    holding = at_one * share + at_infinity * (1 - share)  # B

    shipping = (n + policy.early_shipments) * given.shipment_cost
    per_run = given.setup_cost + shipping  # A/λ
    if lot is not None:
        lot, lot_cost = holds * lot, demand / lot * per_run + 0.5 * lot * holding
    else:
        if installments is None:  # both factors move with every input, so one root is quickest
            lot_cost = np.sqrt(per_run * (2 * demand * holding))
        else:
            lot_cost = np.sqrt(per_run) * np.sqrt(2 * demand * holding)
        lot = 2 * demand * per_run / lot_cost  # √(2A/B) = 2A/√(2AB)

    cycle, d = lot / demand, policy.batched * share
    return {
        "lot_size": lot,
        "cost": demand * given.unit_cost + handling_cost(given) + lot_cost,
        "installments": holds * n,
        "cycle_time": cycle,
        "production_time": lot / given.production_rate,
        "rework_time": given.mean_rate * lot / given.rework_rate,
        "delivery_time": cycle * (1 - u),
        "cost_production": holds * demand * given.unit_cost,
        "cost_rework": holds * demand * given.rework_cost * given.mean_rate,
        "cost_unit_shipping": holds * demand * given.unit_shipping_cost,
        "cost_setup": given.setup_cost / cycle,
        "cost_shipments": shipping / cycle,
        "cost_holding": 0.5 * lot * (h * (policy.producer + (policy.batched - d))),
        "cost_rework_holding": 0.5 * lot * (h1 * policy.in_rework),
        "cost_customer_holding": 0.5 * lot * (h2 * (policy.customer + d)),
    }, lot_cost


def best_installments(
    given: SimpleNamespace, policy: Policy, slope: Value, at_infinity: Value
) -> Value:
    """The cheapest n, where B = B∞ + D/n: the least with n(n+1) ≥ x², for the best real count x."""
    price = np.abs(given.shipment_cost)  # −0 is valid, but a division by it must give +∞
    if given.lot_size is None:
        other_costs = given.setup_cost + policy.early_shipments * price
        x = np.sqrt(slope / at_infinity) * np.sqrt(other_costs / price)
    else:
        x = np.sqrt(slope / (2 * given.demand)) * (given.lot_size / np.sqrt(price))
    below = np.fmax(np.floor(x), 1)  # 1 also where D ≤ 0 made it NaN
    short = below * (below + 1) < x * x * (1 - 1e-13)  # a tie rounds down
    return np.fmin(np.where(short, below + 1, below), given.max_installments)
