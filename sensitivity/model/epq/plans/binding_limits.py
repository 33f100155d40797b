"""Finds out which limits bind and what they cost, by searching again with limits lifted."""

from collections.abc import Mapping
from typing import NamedTuple, TypeAlias

import numpy as np

from sensitivity.model.epq.plans.branch_and_bound import PlanSearch
from sensitivity.model.epq.plans.limits import ALL_LIMITS, NO_LIMITS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats, Mask

LimitFlags: TypeAlias = dict[str, Mask]  # for each limit, the products for which it is marked


class LimitEffects(NamedTuple):
    """What the limits do to each product. The costs are NaN where no plan is allowed."""

    binding: LimitFlags  # whether each limit binds, or is part of a conflict
    costs: dict[str, Floats]  # what lifting each limit alone would save
    total_cost: Floats  # what lifting all of them would save


def weigh_limits(search: PlanSearch, lot_cost: Floats) -> LimitEffects:
    """Find the effects of the limits, given the `lot_cost` of the cheapest plans under them."""
    has_plan = np.isfinite(lot_cost)
    is_set = {name: ~np.isnan(values) for name, values in search.limits.items()}
    # There is always a cap on the installments, so it is named only where it may leave no plan.
    is_set["max_installments"] = ~has_plan & search.is_feasible
    has_limits = np.any(list(is_set.values()), axis=0)
    total_cost = _saving_from_lifting(search, lot_cost, is_set, has_limits)
    is_restricted = has_plan & (total_cost > 0)

    costs = {}
    binding = {}
    for name in ALL_LIMITS:
        rows = is_set[name] & is_restricted
        costs[name] = _saving_from_lifting(search, lot_cost, {name: rows}, rows)
        binding[name] = costs[name] > 0

    # Where two limits stop at the same lot size, lifting only one of them saves nothing.
    seems_free = {name: is_set[name] & ~binding[name] for name in ALL_LIMITS}
    has_several = np.sum(list(seems_free.values()), axis=0) > 1
    joint = _jointly_binding(search, lot_cost, seems_free, is_restricted & has_several)
    # The saving is infinite where there is no plan with the limits, but one without them.
    conflicting = _conflicting(search, is_set, np.isinf(total_cost))

    for name in ALL_LIMITS:
        binding[name] |= joint[name] | conflicting[name]
        costs[name][~has_plan] = np.nan
    return LimitEffects(binding, costs, np.where(has_plan, total_cost, np.nan))


def _jointly_binding(
    search: PlanSearch, lot_cost: Floats, candidates: LimitFlags, rows: Mask
) -> LimitFlags:
    """A minimal set of the candidates that saves something when all of it is lifted.

    It begins with all of them lifted, and puts each back if lifting the rest still saves something.
    """
    rows = _saving_from_lifting(search, lot_cost, candidates, rows) > 0
    lifted = {name: is_candidate & rows for name, is_candidate in candidates.items()}
    for name in candidates:
        others = {other: is_lifted for other, is_lifted in lifted.items() if other != name}
        lifted[name] &= _saving_from_lifting(search, lot_cost, others, lifted[name]) == 0
    return lifted


def _conflicting(search: PlanSearch, is_set: LimitFlags, rows: Mask) -> LimitFlags:
    """A minimal set of limits that leaves no plan.

    It begins with all that are set, and drops each if the rest still leave no plan.
    """
    in_conflict = {name: is_set[name] & rows for name in is_set}
    for name in reversed(ALL_LIMITS):
        tested = in_conflict[name].copy()
        if tested.any():
            lifted = {other: ~is_kept for other, is_kept in in_conflict.items()}
            lifted[name] = tested
            plans = search.cheapest(tested, _lift(search.limits, lifted))
            in_conflict[name][tested] = np.isfinite(plans.lot_cost)
    return in_conflict


def _saving_from_lifting(
    search: PlanSearch, lot_cost: Floats, lifted: LimitFlags, rows: Mask
) -> Floats:
    """What the products in `rows` save if the marked limits are lifted. The others get 0."""
    saving = np.zeros(len(rows))
    if rows.any():
        before = lot_cost[rows]
        after = search.cheapest(rows, _lift(search.limits, lifted)).lot_cost
        saving[rows] = np.where(after < before * (1 - ROUNDING_TOLERANCE), before - after, 0)
    return saving


def _lift(limits: Mapping[str, Floats], lifted: LimitFlags) -> dict[str, Floats]:
    """A copy of the limits, in which the marked ones restrict nothing."""
    changed = {name: np.where(rows, NO_LIMITS[name], limits[name]) for name, rows in lifted.items()}
    return {**limits, **changed}
