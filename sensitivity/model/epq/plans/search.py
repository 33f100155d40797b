"""Finds the cheapest allowed plan of many products at once, and what their limits cost."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from types import SimpleNamespace
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels import plan_formulas
from epq_kernels.plan_formulas import AllowedLots, LotTerms
from epq_kernels.plan_formulas import PlanFigures as PlanFigures
from sensitivity.model.epq.binding import bind_scenario
from sensitivity.model.epq.plans.limits import ALL_LIMITS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.interface import ROUNDING_TOLERANCE, Values
from sensitivity.values import COUNT, Floats

Mask: TypeAlias = NDArray[np.bool_]
Columns: TypeAlias = dict[str, Floats]  # a value for each product, by name

# The plan in use. Where there is none, its installments are NaN.
IN_USE = ("current_early_shipment", "current_installments", "current_lot_size")
_BLOCK = 2**13  # products at a time, whose arrays then stay in the cache
_NO_LIMITS = dict.fromkeys(ALL_LIMITS, np.nan) | {"max_installments": COUNT.high}
NO_SETTINGS = _NO_LIMITS | dict.fromkeys(IN_USE, np.nan) | {"customer_stock_is_free": 0.0}


class CheapestPlans(NamedTuple):
    """A plan for each product, and its A/Q + B·Q/2. Where none is allowed, that is infinite."""

    has_early_shipment: Mask
    installments: Floats
    lot_size: Floats
    lot_cost: Floats


def plan_inputs(base: Scenario, values: Values, settings: Values, count: int) -> Columns:
    """The columns that a search takes, for `count` products.

    Args:
        values: Replace inputs of `base`.
        settings: Any limits, the plan in use, and `customer_stock_is_free`.
    """
    given = {**NO_SETTINGS, **bind_scenario(base, values).inputs, **settings}
    return {name: np.broadcast_to(np.asarray(each, float), count) for name, each in given.items()}


@dataclass(frozen=True)
class BestPlans:
    """For each product, the cheapest allowed plan beside the plan in use.

    Attributes:
        inputs: As they were given, with the customer's stock not yet priced.
        binding: Whether each limit binds, or where no plan is allowed, is part of the conflict.
        limit_costs: What lifting each limit alone would save.
        cost_of_limits: What lifting all of them would save.
        broken_in_use: Whether the plan in use breaks each limit.
    """

    inputs: Columns
    best: PlanFigures
    in_use: PlanFigures
    binding: dict[str, Mask]
    limit_costs: Columns
    cost_of_limits: Floats
    broken_in_use: dict[str, Mask]

    @classmethod
    def of(cls, inputs: Columns) -> Self:
        starts = range(0, max(len(inputs["demand"]), 1), _BLOCK)
        blocks = ({n: each[at : at + _BLOCK] for n, each in inputs.items()} for at in starts)
        by_field = zip(*map(_plan_block, blocks), strict=True)
        return cls(inputs, *map(_concatenated, by_field))

    @cached_property
    def is_allowed(self) -> Mask:
        return np.asarray(~np.isnan(self.best.cost))

    @cached_property
    def has_plan_in_use(self) -> Mask:
        return np.asarray(~np.isnan(self.in_use.installments))

    @cached_property
    def is_lot_in_use_assumed(self) -> Mask:
        is_open = np.isnan(self.inputs["current_lot_size"]) & np.isnan(self.inputs["lot_size"])
        return np.asarray(is_open & ~np.isnan(self.in_use.cost))

    @cached_property
    def saving(self) -> Floats:
        return np.where(self.is_kept, 0.0, self._difference(self.in_use.cost, self.best.cost))

    @cached_property
    def producer_saving(self) -> Floats:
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
        """Where max_installments may hold the plan back."""
        at_the_cap = self.best.installments == self.inputs["max_installments"]
        return np.asarray(at_the_cap & (self.best.installments > 1))

    def worst_early_shipment(self, row: int) -> float:
        """The items that a product's early shipment needs at its worst defect rate."""
        inputs = {name: each[row] for name, each in self.inputs.items()}
        inputs["mean_rate"] = inputs["worst_rate"]
        figures, _ = price_plans(inputs, *(each[row] for each in self.best[:3]))
        return float(figures.early_shipment_size)

    def _difference(self, first: Floats, second: Floats) -> Floats:
        return np.where(
            abs(first - second) <= ROUNDING_TOLERANCE * self.best.cost, 0.0, first - second
        )


@np.errstate(all="ignore")
def _plan_block(inputs: Columns) -> tuple[Any, ...]:
    """The fields of `BestPlans` that follow from its inputs."""
    search = _Search.of(inputs)
    choice = search.cheapest()
    best = search.figures(*choice[:3])
    in_use = search.figures(*search.plan_in_use())
    broken = plan_formulas.broken_limits(search.given, in_use)
    return best, in_use, *search.weigh_limits(choice), broken


def _concatenated(parts: Sequence[Any]) -> Any:
    """Blocks of arrays, of figures or of columns, as one."""
    if isinstance(parts[0], dict):
        return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    if isinstance(parts[0], PlanFigures):
        return PlanFigures(*map(np.concatenate, zip(*parts, strict=True)))
    return np.concatenate(parts)


@np.errstate(all="ignore")
def least_allowed_cost(inputs: Columns) -> Floats:
    search = _Search.of(inputs)
    return np.asarray(search.figures(*search.cheapest()[:3]).cost)


@np.errstate(all="ignore")
def price_plans(
    inputs: Values, has_early_shipment: Mask, installments: Floats, lot_size: Floats
) -> tuple[PlanFigures, dict[str, Mask]]:
    """The figures of given plans, and whether they break each limit."""
    given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
    figures = plan_formulas.plan_figures(given, has_early_shipment, installments, lot_size)
    return figures, plan_formulas.broken_limits(given, figures)


def flagged_limits(flags: Mapping[str, Mask], row: int) -> list[str]:
    """The limits that are marked for one product."""
    return [name for name, marked in flags.items() if marked[row]]


def flagged_limits_as_text(flags: Mapping[str, Mask]) -> NDArray[np.object_]:
    """The same for every product, as text such as "lot_multiple, max_shipment"."""
    codes = np.sum([marked * 2**place for place, marked in enumerate(flags.values())], axis=0)
    _, examples, kinds = np.unique(codes, return_index=True, return_inverse=True)
    return np.array([", ".join(flagged_limits(flags, row)) for row in examples], object)[kinds]


@dataclass(frozen=True)
class _Search:
    given: SimpleNamespace  # with the customer's stock priced
    terms: tuple[LotTerms, LotTerms]  # of policy n, and of policy n+1

    @classmethod
    def of(cls, inputs: Columns) -> Self:
        given = plan_formulas.with_customer_stock_priced(SimpleNamespace(**inputs))
        return cls(
            given, (plan_formulas.lot_terms(given, False), plan_formulas.lot_terms(given, True))
        )

    @property
    def limits(self) -> Columns:
        return {name: getattr(self.given, name) for name in ALL_LIMITS}

    def figures(self, has_early_shipment: Mask, installments: Floats, lot: Floats) -> PlanFigures:
        return plan_formulas.plan_figures(self.given, has_early_shipment, installments, lot)

    def cheapest(
        self, rows: Mask | slice = slice(None), limits: Columns | None = None
    ) -> CheapestPlans:
        """For some of the products, under their own limits or others. A tie takes policy n."""
        own = SimpleNamespace(**{n: each[rows] for n, each in (limits or self.limits).items()})
        late, early = (
            _cheapest_installments(LotTerms(*(each[rows] for each in terms)), own)
            for terms in self.terms
        )
        early_wins = early[-1] < late[-1] * (1 - ROUNDING_TOLERANCE)
        return CheapestPlans(early_wins, *np.where(early_wins, early, late))

    def plan_in_use(self) -> tuple[Mask, Floats, Floats]:
        """Without a lot size of its own, it takes the fixed one, or else the cheapest allowed."""
        given, installments = self.given, self.given.current_installments
        is_early = given.current_early_shipment == 1
        lot = np.where(np.isnan(given.current_lot_size), given.lot_size, given.current_lot_size)
        if (np.isnan(lot) & ~np.isnan(installments)).any():
            terms = LotTerms(*np.where(is_early, self.terms[1], self.terms[0]))
            allowed = plan_formulas.allowed_lots(given, terms)
            cheapest, _ = plan_formulas.cheapest_lot(terms, allowed, installments, installments)
            lot = np.where(np.isnan(lot), cheapest, lot)
        return is_early, installments, np.where(np.isnan(installments), np.nan, lot)

    def weigh_limits(self, choice: CheapestPlans) -> tuple[dict[str, Mask], Columns, Floats]:
        """Which limits bind, what each costs, and what all cost together."""
        has_plan = np.isfinite(choice.lot_cost)
        is_set = {name: ~np.isnan(values) for name, values in self.limits.items()}
        # The cap on the installments is named only where it leaves no plan.
        is_set["max_installments"] = ~has_plan & ~np.isnan(self.terms[0].holding_at_one)
        together = self._gain(choice, np.any(list(is_set.values()), axis=0), is_set)
        binding, costs = {}, {}
        for name in ALL_LIMITS:
            rows = is_set[name] & has_plan & (together > 0)
            costs[name] = self._gain(choice, rows, {name: rows})
            binding[name] = costs[name] > 0

        # Where no plan is allowed, or two limits stop at the same lot, lifting one may not help.
        idle = {name: is_set[name] & ~binding[name] for name in ALL_LIMITS}
        could_hide = (together > 0) & (np.sum(list(idle.values()), axis=0) > 1) & has_plan
        hidden = self._fewest_to_lift(choice, self._gain(choice, could_hide, idle) > 0, idle)
        conflict = self._fewest_in_conflict(np.isinf(together), is_set)
        for name in ALL_LIMITS:
            binding[name] |= hidden[name] | conflict[name]
            costs[name][~has_plan] = np.nan
        return binding, costs, np.where(has_plan, together, np.nan)

    def _gain(self, choice: CheapestPlans, rows: Mask, lifted: Mapping[str, Mask]) -> Floats:
        """What lifting the marked limits saves in these rows. It is 0 in the others."""
        gain = np.zeros(len(rows))
        if rows.any():
            cost = choice.lot_cost[rows]
            freer = self.cheapest(rows, self._without(lifted)).lot_cost
            gain[rows] = np.where(freer < cost * (1 - ROUNDING_TOLERANCE), cost - freer, 0)
        return gain

    def _without(self, lifted: Mapping[str, Mask]) -> Columns:
        limits = self.limits
        return limits | {n: np.where(rows, _NO_LIMITS[n], limits[n]) for n, rows in lifted.items()}

    def _fewest_to_lift(
        self, choice: CheapestPlans, rows: Mask, candidates: Mapping[str, Mask]
    ) -> dict[str, Mask]:
        """Puts back one limit after another, wherever lifting the rest still saves something."""
        lifted = {name: marked & rows for name, marked in candidates.items()}
        for name in candidates:
            others = {other: marked for other, marked in lifted.items() if other != name}
            lifted[name] &= self._gain(choice, lifted[name], others) == 0
        return lifted

    def _fewest_in_conflict(self, rows: Mask, is_set: Mapping[str, Mask]) -> dict[str, Mask]:
        """Lifts one limit after another, wherever the rest still leave no plan."""
        needed = {name: marked & rows for name, marked in is_set.items()}
        for name in reversed(ALL_LIMITS):
            if (tried := needed[name].copy()).any():
                lifted = {other: ~marked | (other == name) for other, marked in needed.items()}
                freer = self.cheapest(tried, self._without(lifted))
                needed[name][tried] = np.isfinite(freer.lot_cost)
        return needed


def _cheapest_installments(terms: LotTerms, limits: SimpleNamespace) -> Floats:
    """One policy's best installments, lot size and cost, as three rows. A tie takes the fewest.

    This is branch and bound. Each range of installments is tried at one count and split there,
    and a part is dropped once its lower bound cannot beat the product's best plan so far.
    """
    allowed = plan_formulas.allowed_lots(limits, terms)
    count = len(terms.setup)
    best = np.tile([[np.nan], [np.nan], [np.inf]], count)

    def bound(products: NDArray[np.intp], fewest: Floats, most: Floats) -> tuple[Floats, Floats]:
        own_terms = LotTerms(*(each[products] for each in terms))
        own_lots = AllowedLots(*(each[products] for each in allowed))
        lot, cost = plan_formulas.cheapest_lot(own_terms, own_lots, fewest, most)
        return lot, cost * _tie_break(fewest)

    fewest = np.fmax(limits.min_installments, 1)
    products = np.flatnonzero(fewest <= limits.max_installments)
    fewest, most = fewest[products], limits.max_installments[products]
    tried = fewest  # which is the best wherever the customer's stock costs no more than the plant's
    while products.size:
        lot, cost = bound(products, tried, tried)
        np.fmin.at(best[2], products, cost)
        wins = cost == best[2, products]
        best[:2, products[wins]] = tried[wins], lot[wins]

        products = np.tile(products, 2)
        fewest, most = np.append(fewest, tried + 1), np.append(tried - 1, most)
        is_open = fewest <= most
        products, fewest, most = products[is_open], fewest[is_open], most[is_open]
        may_win = bound(products, fewest, most)[1] < best[2, products]
        products, fewest, most = products[may_win], fewest[may_win], most[may_win]
        tried = np.floor(np.sqrt(fewest * most)).clip(fewest, most)
    best[2] /= _tie_break(np.fmax(best[0], 1))
    return best


def _tie_break(installments: Floats) -> Floats:
    """A factor on the cost, too near 1 to matter, by which fewer installments win a tie."""
    return 1 + ROUNDING_TOLERANCE * np.log(installments)
