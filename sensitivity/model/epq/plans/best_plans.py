"""`BestPlans`: the cheapest allowed plan of many products, beside their plans in use."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels import plan_formulas
from epq_kernels.plan_formulas import PlanFigures as PlanFigures  # for the layers above
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.plans.binding_limits import LimitFlags, weigh_limits
from sensitivity.model.epq.plans.branch_and_bound import PlanSearch
from sensitivity.model.epq.plans.limits import NO_LIMITS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.interface import ROUNDING_TOLERANCE, Values
from sensitivity.values import Floats, Mask

ProductColumns: TypeAlias = dict[str, Floats]  # by name, an array with a value for each product

_BLOCK = 2**13  # products at a time, whose arrays then stay in the cache
# The columns that describe the plan in use. Where there is none, its installments are NaN.
_IN_USE_COLUMNS = ("current_early_shipment", "current_installments", "current_lot_size")
# By default a product has no limits and no plan in use, and its customer's stock is not free.
DEFAULT_PLAN_SETTINGS = (
    NO_LIMITS | dict.fromkeys(_IN_USE_COLUMNS, np.nan) | {"customer_stock_is_free": 0.0}
)


def plan_inputs(base: Scenario, values: Values, settings: Values, count: int) -> ProductColumns:
    """Build the columns that `BestPlans.of` takes.

    Args:
        base: Supplies every input that `values` does not.
        values: The inputs that differ from those of `base`.
        settings: Any limits, the plan in use, and `customer_stock_is_free`.
        count: The number of products.
    """
    given = {**DEFAULT_PLAN_SETTINGS, **bind_scenario(base, values).inputs, **settings}
    return {name: np.broadcast_to(np.asarray(value, float), count) for name, value in given.items()}


@dataclass(frozen=True)
class BestPlans:
    """For each product, the cheapest allowed plan beside the plan in use.

    Attributes:
        inputs: The columns as they were given, with the customer's stock not yet priced.
        best: The figures of the cheapest allowed plan. They are NaN where none is allowed.
        in_use: The figures of the plan in use. They are NaN where there is none.
        binding: Whether each limit binds, or where no plan is allowed, is part of the conflict.
        limit_costs: What lifting each limit alone would save.
        cost_of_limits: What lifting all of them would save.
        broken_in_use: Whether the plan in use breaks each limit.
    """

    inputs: ProductColumns
    best: PlanFigures
    in_use: PlanFigures
    binding: LimitFlags
    limit_costs: ProductColumns
    cost_of_limits: Floats
    broken_in_use: LimitFlags

    @classmethod
    def of(cls, inputs: ProductColumns) -> Self:
        """Find the plans of all products, from the columns of `plan_inputs`."""
        product_count = len(inputs["demand"])
        blocks = []
        for start in range(0, max(product_count, 1), _BLOCK):  # no products make one empty block
            rows = slice(start, start + _BLOCK)
            blocks.append(_plan_block({name: column[rows] for name, column in inputs.items()}))
        return cls(
            inputs=inputs,
            best=_join_figures([block.best for block in blocks]),
            in_use=_join_figures([block.in_use for block in blocks]),
            binding=_join_columns([block.binding for block in blocks]),
            limit_costs=_join_columns([block.limit_costs for block in blocks]),
            cost_of_limits=np.concatenate([block.cost_of_limits for block in blocks]),
            broken_in_use=_join_columns([block.broken_in_use for block in blocks]),
        )

    @cached_property
    def is_allowed(self) -> Mask:
        """Where any plan is feasible and within the limits."""
        return np.asarray(~np.isnan(self.best.cost))

    @cached_property
    def has_plan_in_use(self) -> Mask:
        return np.asarray(~np.isnan(self.in_use.installments))

    @cached_property
    def is_lot_in_use_assumed(self) -> Mask:
        """Where the plan in use states no lot size, and was priced at the cheapest allowed one."""
        is_unstated = np.isnan(self.inputs["current_lot_size"]) & np.isnan(self.inputs["lot_size"])
        return np.asarray(is_unstated & ~np.isnan(self.in_use.cost))

    @cached_property
    def saving(self) -> Floats:
        """How much less the best plan costs than the plan in use."""
        return np.where(self.is_kept, 0.0, self._difference(self.in_use.cost, self.best.cost))

    @cached_property
    def producer_saving(self) -> Floats:
        """The saving in the plant's own costs, which leave out the customer's stock."""
        difference = self._difference(self.in_use.producer_cost, self.best.producer_cost)
        return np.where(self.is_kept, 0.0, difference)

    @cached_property
    def in_use_breaks_a_limit(self) -> Mask:
        return np.asarray(np.any(list(self.broken_in_use.values()), axis=0))

    @cached_property
    def is_kept(self) -> Mask:
        """Where the plan in use is allowed, and nothing is cheaper."""
        is_as_cheap = self._difference(self.in_use.cost, self.best.cost) <= 0
        return is_as_cheap & ~self.in_use_breaks_a_limit

    @cached_property
    def is_capped(self) -> Mask:
        """Where `max_installments` may hold the plan back."""
        at_the_cap = self.best.installments == self.inputs["max_installments"]
        return np.asarray(at_the_cap & (self.best.installments > 1))

    def worst_early_shipment(self, row: int) -> float:
        """The items that a product's early shipment needs at its worst defect rate."""
        inputs = {name: column[row] for name, column in self.inputs.items()}
        inputs["mean_rate"] = inputs["worst_rate"]
        best = self.best
        figures, _ = price_plans(
            inputs, best.has_early_shipment[row], best.installments[row], best.lot_size[row]
        )
        return float(figures.early_shipment_size)

    def _difference(self, first: Floats, second: Floats) -> Floats:
        """The difference of two costs, or 0 where that is only rounding error."""
        difference = first - second
        return np.where(abs(difference) <= ROUNDING_TOLERANCE * self.best.cost, 0.0, difference)


@np.errstate(all="ignore")
def _plan_block(inputs: ProductColumns) -> BestPlans:
    search = PlanSearch(inputs)
    cheapest = search.cheapest()
    in_use = search.price_plans_in_use()
    effects = weigh_limits(search, cheapest.lot_cost)
    return BestPlans(
        inputs=inputs,
        best=search.price(cheapest),
        in_use=in_use,
        binding=effects.binding,
        limit_costs=effects.costs,
        cost_of_limits=effects.total_cost,
        broken_in_use=plan_formulas.broken_limits(search.given, in_use),
    )


def _join_figures(blocks: Sequence[PlanFigures]) -> PlanFigures:
    by_figure = zip(*blocks, strict=True)
    return PlanFigures(*map(np.concatenate, by_figure))


def _join_columns(blocks: Sequence[Mapping[str, NDArray[Any]]]) -> dict[str, NDArray[Any]]:
    return {name: np.concatenate([block[name] for block in blocks]) for name in blocks[0]}


@np.errstate(all="ignore")
def least_allowed_cost(inputs: ProductColumns) -> Floats:
    """The cost of each product's cheapest allowed plan, without the rest of `BestPlans`."""
    search = PlanSearch(inputs)
    return np.asarray(search.price(search.cheapest()).cost)


@np.errstate(all="ignore")
def price_plans(
    inputs: Values, has_early_shipment: Mask, installments: Floats, lot_size: Floats
) -> tuple[PlanFigures, LimitFlags]:
    """The figures of given plans, and whether they break each limit."""
    given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
    figures = plan_formulas.plan_figures(given, has_early_shipment, installments, lot_size)
    return figures, plan_formulas.broken_limits(given, figures)


def flagged_limits(flags: Mapping[str, Mask], row: int) -> list[str]:
    """The names of the limits that are marked for one product."""
    return [name for name, is_marked in flags.items() if is_marked[row]]


def flagged_limits_as_text(flags: Mapping[str, Mask]) -> NDArray[np.object_]:
    """The limits that are marked for each product, as text such as "lot_multiple, max_shipment"."""
    # With one bit for each limit, the text is built only once for each combination that occurs.
    bits = [is_marked * 2**position for position, is_marked in enumerate(flags.values())]
    _, example_rows, combination_of_row = np.unique(
        np.sum(bits, axis=0), return_index=True, return_inverse=True
    )
    texts = [", ".join(flagged_limits(flags, row)) for row in example_rows]
    return np.array(texts, object)[combination_of_row]
