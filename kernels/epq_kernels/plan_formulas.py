"""The formulas of a plan: a policy, a number of installments and a whole lot size.

Like the formulas of the cost, they take numbers, arrays or the stand-ins of a trace. They always
use the exact expectation. A limit that is not set is NaN.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from epq_kernels.formulas import (
    Policy,
    Value,
    best_whole_number,
    holding_ends,
    mean_cycle,
    policy_outputs,
)

# A value this close to a limit meets it, so that 0.3 years of 1,000 items allow a lot of 300.
_LIMIT_TOLERANCE = 1e-13


class LotTerms(NamedTuple):
    """The terms of one policy's A/Q + B·Q/2, and its cycle and shipments in proportion to Q."""

    setup: Value  # A without the installments
    installment: Value  # what each installment adds to A
    holding_at_one: Value  # B with one installment
    holding_at_infinity: Value  # B with infinitely many
    cycle_time: Value  # for each item of the lot
    shipped_early: Value  # as a share of the lot
    shipped_late: Value  # in all installments together, as a share of the lot


class AllowedLots(NamedTuple):
    """The lot sizes that the limits leave, counted in packs."""

    pack: Value  # the items in one pack
    fewest: Value
    most: Value
    most_per_installment: Value  # the most packs in a lot, for each installment that it has


class PlanFigures(NamedTuple):
    """A plan, and its figures at the mean defect rate. These are NaN if it is infeasible."""

    has_early_shipment: Value
    installments: Value
    lot_size: Value
    cost: Value
    producer_cost: Value  # without the customer's stock
    cycle_time: Value
    changeovers: Value  # in a time unit
    early_shipment_size: Value
    installment_size: Value
    mean_stock: Value  # the producer's, with the items in rework
    stock_value: Value  # that stock at the unit cost
    customer_stock: Value


def with_customer_stock_priced(given: SimpleNamespace) -> SimpleNamespace:
    """Give the customer the producer's holding cost if it has none, unless its stock is free."""
    lacks_price = np.logical_and(
        given.customer_holding_cost == 0, np.logical_not(given.customer_stock_is_free)
    )
    price = np.where(lacks_price, given.holding_cost, given.customer_holding_cost)
    return SimpleNamespace(**vars(given) | {"customer_holding_cost": price})


def lot_terms(given: SimpleNamespace, has_early_shipment: bool) -> LotTerms:
    """The terms of the policy with an early shipment, or of the one without."""
    cycle = mean_cycle(given, "exact")
    policy = cycle.early if has_early_shipment else cycle.late
    started = given.demand * cycle.items.started
    at_one, at_infinity = holding_ends(
        policy, given.holding_cost, given.rework_holding_cost, given.customer_holding_cost
    )
    shipped_early = policy.early_shipments * cycle.u
    return LotTerms(
        setup=started * (given.setup_cost + policy.early_shipments * given.shipment_cost),
        installment=started * given.shipment_cost,
        holding_at_one=at_one * cycle.items.started,
        holding_at_infinity=at_infinity * cycle.items.started,
        cycle_time=1 / started,
        shipped_early=shipped_early,
        shipped_late=np.maximum(cycle.items.delivered - shipped_early, 0),
    )


def allowed_lots(limits: SimpleNamespace, terms: LotTerms) -> AllowedLots:
    """The lots that meet the limits. A fixed `lot_size` is both a lower and an upper limit."""
    pack = np.fmax(limits.lot_multiple, 1)
    smallest = np.fmax(limits.min_lot_size, limits.lot_size)
    largest = np.fmin(limits.max_lot_size, limits.lot_size)
    largest = np.fmin(largest, limits.max_cycle_time / terms.cycle_time)
    largest = np.fmin(largest, limits.max_shipment / terms.shipped_early)
    return AllowedLots(
        pack=pack,
        fewest=np.fmax(np.ceil(smallest / pack * (1 - _LIMIT_TOLERANCE)), 1),
        most=np.fmin(largest / pack, np.inf),
        most_per_installment=limits.max_shipment / terms.shipped_late / pack,
    )


def cheapest_lot(
    terms: LotTerms, allowed: AllowedLots, fewest_installments: Value, most_installments: Value
) -> tuple[Value, Value]:
    """The cheapest allowed lot and its A/Q + B·Q/2, or NaN if there is none.

    The result is exact where `fewest_installments` equals `most_installments`. Otherwise it takes
    the best of each term within that range, and so gives a lower bound on every cost in it.
    """
    fixed = terms.setup + terms.installment * fewest_installments
    holding = np.minimum(
        _holding_term(terms, fewest_installments), _holding_term(terms, most_installments)
    )
    room = np.fmin(allowed.most, allowed.most_per_installment * most_installments)
    most_packs = np.floor(room * (1 + _LIMIT_TOLERANCE))
    ideal_packs = np.sqrt(2 * fixed / holding) / allowed.pack
    packs = np.fmax(best_whole_number(ideal_packs, most_packs), allowed.fewest)
    lot = np.where(allowed.fewest <= most_packs, packs * allowed.pack, np.nan)
    return lot, fixed / lot + holding * lot / 2


def _holding_term(terms: LotTerms, installments: Value) -> Value:
    """B, which is linear in 1/n."""
    share = 1 / installments
    return terms.holding_at_one * share + terms.holding_at_infinity * (1 - share)


def plan_figures(
    given: SimpleNamespace, has_early_shipment: Value, installments: Value, lot_size: Value
) -> PlanFigures:
    """The cost, the shipments and the stocks of a given plan."""
    cycle = mean_cycle(given, "exact")
    pairs = zip(cycle.early, cycle.late, strict=True)
    policy = Policy(*(np.where(has_early_shipment, early, late) for early, late in pairs))

    def outputs_with(**changes: Value) -> dict[str, Value]:
        inputs = SimpleNamespace(**vars(given) | changes | {"lot_size": lot_size})
        return policy_outputs(inputs, cycle.items, policy, installments, cycle.u)[0]

    priced = outputs_with()
    # At a price of 1, the cost of a stock is its mean size.
    stocks = outputs_with(holding_cost=1.0, rework_holding_cost=1.0, customer_holding_cost=1.0)
    mean_stock = stocks["cost_holding"] + stocks["cost_rework_holding"]
    shipped_early = policy.early_shipments * cycle.u * priced["lot_size"]
    return PlanFigures(
        has_early_shipment=has_early_shipment,
        installments=installments,
        lot_size=lot_size,
        cost=priced["cost"],
        producer_cost=priced["cost"] - priced["cost_customer_holding"],
        cycle_time=priced["cycle_time"],
        changeovers=1 / priced["cycle_time"],
        early_shipment_size=shipped_early,
        installment_size=(priced["items_delivered"] - shipped_early) / installments,
        mean_stock=mean_stock,
        stock_value=mean_stock * given.unit_cost,
        customer_stock=stocks["cost_customer_holding"],
    )


def broken_limits(limits: SimpleNamespace, plan: PlanFigures) -> dict[str, Value]:
    """For each limit, whether the plan breaks it."""

    def exceeds(value: Value, limit: Value) -> Value:
        # The tolerance is wider here, so that no allowed plan fails by rounding.
        return value > limit * (1 + 10 * _LIMIT_TOLERANCE)

    packs = plan.lot_size / limits.lot_multiple
    largest_shipment = np.maximum(plan.early_shipment_size, plan.installment_size)
    return {
        "min_lot_size": exceeds(limits.min_lot_size, plan.lot_size),
        "max_lot_size": exceeds(plan.lot_size, limits.max_lot_size),
        "lot_multiple": np.abs(packs - np.rint(packs)) > _LIMIT_TOLERANCE * packs,
        "max_cycle_time": exceeds(plan.cycle_time, limits.max_cycle_time),
        "max_shipment": exceeds(largest_shipment, limits.max_shipment),
        "min_installments": plan.installments < limits.min_installments,
        "lot_size": np.abs(plan.lot_size - limits.lot_size) > 0,
        "max_installments": plan.installments > limits.max_installments,
    }
