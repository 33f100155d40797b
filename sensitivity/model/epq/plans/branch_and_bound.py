"""Searches for the cheapest allowed plan of many products at once.

For a given policy and number of installments, a formula gives the best lot size. The search is
therefore over the installments alone. Every array has one value for each product.
"""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from epq_kernels import plan_formulas
from epq_kernels.plan_formulas import AllowedLots, LotTerms, PlanFigures
from sensitivity.model.epq.plans.limits import ALL_LIMITS
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.values import Floats, Mask


class CheapestPlans(NamedTuple):
    """The cheapest allowed plan of each product."""

    has_early_shipment: Mask
    installments: Floats
    lot_size: Floats
    lot_cost: Floats  # A/Q + B·Q/2, the part that a plan changes; infinite if none is allowed


class PlanSearch:
    """Finds and prices the plans of a block of products.

    Attributes:
        given: The products' inputs, with the customer's stock priced.
        limits: The value of each limit, which is NaN where it is not set.
    """

    def __init__(self, inputs: Mapping[str, Floats]) -> None:
        self.given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
        self.limits = {name: inputs[name] for name in ALL_LIMITS}
        self._terms_n = plan_formulas.lot_terms(self.given, False)
        self._terms_n_plus_1 = plan_formulas.lot_terms(self.given, True)

    @property
    def is_feasible(self) -> Mask:
        """Where any policy is feasible, limits aside. Policy n is whenever policy n+1 is."""
        return np.asarray(~np.isnan(self._terms_n.holding_at_one))

    def cheapest(
        self, rows: Mask | slice = slice(None), limits: Mapping[str, Floats] | None = None
    ) -> CheapestPlans:
        """The cheapest plans of the products in `rows`, under their own limits or other ones.

        Where both policies cost the same, the plan takes policy n.
        """
        if limits is None:
            limits = self.limits
        row_limits = SimpleNamespace(**{name: values[rows] for name, values in limits.items()})
        late = _search_installments(_select_terms(self._terms_n, rows), row_limits)
        early = _search_installments(_select_terms(self._terms_n_plus_1, rows), row_limits)
        early_wins = early.lot_cost < late.lot_cost * (1 - ROUNDING_TOLERANCE)
        return CheapestPlans(
            has_early_shipment=early_wins,
            installments=np.where(early_wins, early.installments, late.installments),
            lot_size=np.where(early_wins, early.lot_size, late.lot_size),
            lot_cost=np.where(early_wins, early.lot_cost, late.lot_cost),
        )

    def price(self, plans: CheapestPlans) -> PlanFigures:
        """The figures of a plan for each product."""
        return plan_formulas.plan_figures(
            self.given, plans.has_early_shipment, plans.installments, plans.lot_size
        )

    def price_plans_in_use(self) -> PlanFigures:
        """The figures of the plans in use. They are NaN for a product that has none.

        A plan without a lot size takes the scenario's fixed one, or else the cheapest allowed one.
        """
        given = self.given
        has_early_shipment = given.current_early_shipment == 1
        installments = given.current_installments
        has_plan = ~np.isnan(installments)
        lot_size = np.where(
            np.isnan(given.current_lot_size), given.lot_size, given.current_lot_size
        )
        if (has_plan & np.isnan(lot_size)).any():
            terms = LotTerms(*np.where(has_early_shipment, self._terms_n_plus_1, self._terms_n))
            allowed = plan_formulas.allowed_lots(given, terms)
            cheapest, _ = plan_formulas.cheapest_lot(terms, allowed, installments, installments)
            lot_size = np.where(np.isnan(lot_size), cheapest, lot_size)
        lot_size = np.where(has_plan, lot_size, np.nan)
        return plan_formulas.plan_figures(given, has_early_shipment, installments, lot_size)


class _PolicyOptimum(NamedTuple):
    """The cheapest allowed plan of each product under one policy."""

    installments: Floats
    lot_size: Floats
    lot_cost: Floats


class _InstallmentRanges(NamedTuple):
    """Ranges of installments that are still to be searched. A product may have several."""

    products: NDArray[np.intp]
    fewest: Floats
    most: Floats

    def select(self, keep: Mask) -> "_InstallmentRanges":
        return _InstallmentRanges(self.products[keep], self.fewest[keep], self.most[keep])

    def without_empty(self) -> "_InstallmentRanges":
        return self.select(self.fewest <= self.most)

    def split_at(self, counts: Floats) -> "_InstallmentRanges":
        """The parts of each range below and above one of its counts."""
        return _InstallmentRanges(
            products=np.tile(self.products, 2),
            fewest=np.append(self.fewest, counts + 1),
            most=np.append(counts - 1, self.most),
        ).without_empty()

    def middles(self) -> Floats:
        """The geometric middle of each range, rounded down."""
        return np.floor(np.sqrt(self.fewest * self.most)).clip(self.fewest, self.most)


def _search_installments(terms: LotTerms, limits: SimpleNamespace) -> _PolicyOptimum:
    """Find one policy's best plan by branch and bound. Equal costs take the fewest installments.

    Each range of installments is tried at one count and split there. A part is dropped once its
    lower bound cannot beat the product's best plan so far.
    """
    allowed = plan_formulas.allowed_lots(limits, terms)

    def bound(products: NDArray[np.intp], fewest: Floats, most: Floats) -> tuple[Floats, Floats]:
        """A lot size, and a lower bound on the cost. For a single count, both are exact."""
        allowed_lots = AllowedLots(*(values[products] for values in allowed))
        lot_size, cost = plan_formulas.cheapest_lot(
            _select_terms(terms, products), allowed_lots, fewest, most
        )
        return lot_size, cost * _installment_penalty(fewest)

    product_count = len(terms.setup)
    best_installments = np.full(product_count, np.nan)
    best_lot_size = np.full(product_count, np.nan)
    best_cost = np.full(product_count, np.inf)

    ranges = _InstallmentRanges(
        np.arange(product_count), np.fmax(limits.min_installments, 1), limits.max_installments
    ).without_empty()
    # The fewest are the best wherever the customer's stock costs no more than the plant's.
    counts = ranges.fewest
    while ranges.products.size:
        lot_size, cost = bound(ranges.products, counts, counts)
        np.fmin.at(best_cost, ranges.products, cost)
        is_best = cost == best_cost[ranges.products]
        improved = ranges.products[is_best]
        best_installments[improved] = counts[is_best]
        best_lot_size[improved] = lot_size[is_best]

        ranges = ranges.split_at(counts)
        _, lower_bound = bound(*ranges)
        ranges = ranges.select(lower_bound < best_cost[ranges.products])
        counts = ranges.middles()

    best_cost /= _installment_penalty(np.fmax(best_installments, 1))
    return _PolicyOptimum(best_installments, best_lot_size, best_cost)


def _installment_penalty(installments: Floats) -> Floats:
    """A factor on the cost, too near 1 to matter, by which fewer installments win at equal cost."""
    return 1 + ROUNDING_TOLERANCE * np.log(installments)


def _select_terms(terms: LotTerms, rows: Mask | NDArray[np.intp] | slice) -> LotTerms:
    return LotTerms(*(values[rows] for values in terms))
