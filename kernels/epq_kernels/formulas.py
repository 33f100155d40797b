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
SHARE_TOLERANCE = 4e-15


class Yield(NamedTuple):
    """What becomes of the items of a lot, on average."""

    reworked: Value  # (1 − θ)m₁
    scrapped: Value  # φm₁
    delivered: Value  # y
    started: Value  # 1/y, for each that is delivered


class Policy(NamedTuple):
    """A way to ship, with its mean stocks in units of Q/2y apart from their dependence on n."""

    early_shipments: Value
    one_or_nan: Value  # 1 where the cycle can happen, and NaN where it cannot
    producer: Value  # a at n = 1, from which no tiny stock is found as a difference of large ones
    in_rework: Value  # b
    customer: Value  # c − D/n
    batched: Value  # D


class Cycle(NamedTuple):
    """What follows from the rates and the defects alone, whatever the costs and the lot size."""

    status: Value
    items: Yield
    late: Policy  # policy n
    early: Policy  # policy n+1
    u: Value
    v: Value


def mean_cycle(given: SimpleNamespace, expectation: str) -> Cycle:
    """The mean cycle of both policies. The paper's expectation takes E[x²] to be E[x]²."""
    m1 = given.mean_rate
    g = given.mean_square_over_yield
    m2 = m1 * m1 if expectation == "paper" else given.mean_square_rate
    kept = 1 - given.scrap_share
    phi = lost_share(given.scrap_share, given.rework_failure_share)
    r = given.demand / given.production_rate
    s = kept * (given.demand / given.rework_rate)

    y = 1 - phi * m1
    spread = phi * (m2 - m1 * m1)
    items = Yield(kept * m1, phi * m1, y, 1 / y)
    u = r + s * m1
    u2 = r * (u + s * m1) + s * (s * m2)
    v = r + (r + s) * (m1 + g)
    w = r * (v + s * (m1 + g)) + s * s * g
    y2 = y * y + phi * spread
    z = u * y - s * spread
    a = u + s * m1 - s * ((1 + phi) * m2)
    b = s * (kept * m2)
    bridge = 2 * r * (v - phi * (v - u) - w)

    status, n_holds, both_hold = feasibility(r, s, phi, given.worst_rate)
    late = Policy(0, n_holds, a, b, z, y2 - z)
    early = Policy(1, both_hold, a + 2 * (r * w - u2), b, u2 + bridge, y2 - 2 * z + u2)
    return Cycle(status, items, late, early, u, v)


def cost_model(compare: str, expectation: str, /, **inputs: Value) -> dict[str, Value]:
    """Every output, from the numeric inputs and the moments of the defect rate.

    Where `lot_size` is not among the inputs, each policy takes its own Q*.
    """
    given = SimpleNamespace(**{"lot_size": None} | inputs)
    status, items, late, early, u, v = mean_cycle(given, expectation)
    if compare == "best":
        late_installments = early_installments = None
    elif compare == "same_shipments":
        late_installments, early_installments = given.installments + 1, given.installments
    else:
        late_installments = early_installments = given.installments
    n, lot_cost_n = policy_outputs(given, items, late, late_installments, u)
    n_plus_1, lot_cost_n_plus_1 = policy_outputs(given, items, early, early_installments, u)

    # V cancels in the saving, and is left out so that it cannot blur the difference.
    saving = lot_cost_n - lot_cost_n_plus_1
    return {
        "status": status,
        "feasible": status == FEASIBLE,
        "saving": saving,
        "saving_percent": 100 * saving / (handling_cost(given, items) + lot_cost_n_plus_1),
        "saving_percent_of_total": 100 * saving / n["cost"],
        **{f"{name}_n": value for name, value in n.items()},
        **{f"{name}_n_plus_1": value for name, value in n_plus_1.items()},
        "early_shipment_size": u * n_plus_1["lot_size"],
        "early_shipment_time": v * n_plus_1["production_time"],
    }


def lost_share(scrap_share: Value, rework_failure_share: Value) -> Value:
    """φ: the share of the defective items that is scrapped, before rework or after it."""
    return scrap_share + (1 - scrap_share) * rework_failure_share


def feasibility(r: Value, s: Value, phi: Value, worst_rate: Value) -> tuple[Value, Value, Value]:
    """The status, then 1 or NaN for whether policy n holds, and the same for policy n+1."""
    busy = r + s * worst_rate
    good = 1 - worst_rate
    status = np.where(busy > good + SHARE_TOLERANCE, NO_EARLY_SHIPMENT, FEASIBLE)
    overruns = busy > 1 - phi * worst_rate + SHARE_TOLERANCE
    status = np.where(overruns, CYCLE_OVERRUN, status)
    falls_short = r >= good - SHARE_TOLERANCE
    status = np.where(falls_short, DEMAND_NOT_COVERED, status)
    n_holds = np.where(overruns | falls_short, np.nan, 1.0)
    return status, n_holds, np.where(status == FEASIBLE, 1.0, np.nan)


def handling_cost(given: SimpleNamespace, items: Yield) -> Value:
    """The cost of rework, scrap and shipping by the item: V − λC/y.

    The cost of making the items stands apart, because `saving_percent` leaves it out.
    """
    of_defects = given.rework_cost * items.reworked + given.scrap_cost * items.scrapped
    return given.demand * (of_defects * items.started + given.unit_shipping_cost)


def holding_ends(policy: Policy, h: Value, h1: Value, h2: Value) -> tuple[Value, Value]:
    """B·y with one installment, and with infinitely many."""
    always = h * (policy.one_or_nan * policy.producer) + (
        h1 * policy.in_rework + h2 * policy.customer
    )
    return always + h2 * policy.batched, always + h * policy.batched


def policy_outputs(
    given: SimpleNamespace, items: Yield, policy: Policy, installments: Value | None, u: Value
) -> tuple[dict[str, Value], Value]:
    """One policy's outputs, and its A/Q + B·Q/2. Without `installments` it takes the best n."""
    demand = given.demand
    lot = given.lot_size
    one_or_nan = policy.one_or_nan
    h, h1, h2 = given.holding_cost, given.rework_holding_cost, given.customer_holding_cost

    # B is linear in 1/n. As a weighted mean of its two ends, none of its terms can cancel.
    at_one, at_infinity = holding_ends(policy, h, h1, h2)
    n = installments
    if n is None:
        n = best_installments(given, policy, (h2 - h) * policy.batched, at_infinity)
    share = 1 / n
    holding = at_one * share + at_infinity * (1 - share)  # B·y

    shipping = (n + policy.early_shipments) * given.shipment_cost
    per_run = given.setup_cost + shipping
    start_rate = demand * items.started  # items started per time unit; A = per_run · start_rate
    if lot is not None:
        lot_cost = start_rate / lot * per_run + 0.5 * lot * items.started * holding
        lot = one_or_nan * lot
    else:
        stock = 2 * start_rate * items.started * holding
        if installments is None:  # both factors move with every input, so one root is quickest
            lot_cost = np.sqrt(per_run * stock)
        else:
            lot_cost = np.sqrt(per_run) * np.sqrt(stock)
        lot = 2 * start_rate * per_run / lot_cost  # √(2A/B) = 2A/√(2AB)

    cycle = lot / start_rate
    d = policy.batched * share
    stock_unit = 0.5 * lot * items.started
    outputs = {
        "lot_size": lot,
        "items_delivered": lot * items.delivered,
        "cost": start_rate * given.unit_cost + handling_cost(given, items) + lot_cost,
        "installments": one_or_nan * n,
        "cycle_time": cycle,
        "production_time": lot / given.production_rate,
        "rework_time": items.reworked * lot / given.rework_rate,
        "delivery_time": cycle * (1 - u * items.started),
        "cost_production": one_or_nan * start_rate * given.unit_cost,
        "cost_rework": one_or_nan * start_rate * given.rework_cost * items.reworked,
        "cost_unit_shipping": one_or_nan * demand * given.unit_shipping_cost,
        "cost_setup": given.setup_cost / cycle,
        "cost_shipments": shipping / cycle,
        "cost_holding": stock_unit * (h * (policy.producer + (policy.batched - d))),
        "cost_rework_holding": stock_unit * (h1 * policy.in_rework),
        "cost_customer_holding": stock_unit * (h2 * (policy.customer + d)),
        "cost_scrap": one_or_nan * start_rate * given.scrap_cost * items.scrapped,
    }
    return outputs, lot_cost


def best_installments(
    given: SimpleNamespace, policy: Policy, slope: Value, at_infinity: Value
) -> Value:
    """The cheapest n, where B·y = `at_infinity` + `slope`/n."""
    price = np.abs(given.shipment_cost)  # −0 is valid, but a division by it must give +∞
    if given.lot_size is None:
        other_costs = given.setup_cost + policy.early_shipments * price
        x = np.sqrt(slope / at_infinity) * np.sqrt(other_costs / price)
    else:
        x = np.sqrt(slope / (2 * given.demand)) * (given.lot_size / np.sqrt(price))
    return best_whole_number(x, given.max_installments)


def best_whole_number(x: Value, most: Value) -> Value:
    """The whole n up to `most` at which n + x²/n is least: the first with n(n+1) ≥ x²."""
    below = np.fmax(np.floor(x), 1)  # 1 also where a slope below 0 made it NaN
    short = below * (below + 1) < x * x * (1 - 1e-13)  # of two equal costs, the lower n wins
    return np.fmin(np.where(short, below + 1, below), most)
