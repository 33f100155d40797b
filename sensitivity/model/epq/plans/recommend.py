"""`recommend`: the cheapest plan that a plant can run, for one scenario."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from sensitivity.errors import InfeasibleError, InputError
from sensitivity.formatting import format_list, format_number, html_table
from sensitivity.model.epq.customers import Customers
from sensitivity.model.epq.plans.best_plans import (
    BestPlans,
    PlanFigures,
    flagged_limits,
    plan_inputs,
)
from sensitivity.model.epq.plans.limits import Limits, check_limits, describe_limit
from sensitivity.model.epq.plans.wording import STOCK_IS_FREE, STOCK_IS_PRICED, PlanWording
from sensitivity.model.epq.scenario import Scenario, check_scenario
from sensitivity.model.epq.schedule import Schedule, schedule
from sensitivity.model.epq.solve import PolicyName, solve
from sensitivity.model.epq.today import Today, check_today
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units


@dataclass(frozen=True, repr=False)
class Recommendation:
    """The result of `recommend`. It prints as sentences.

    If no plan is allowed, `policy`, `installments` and `lot_size` are None, the amounts are NaN,
    and `reason` says why. Amounts are per time unit.
    """

    scenario: Scenario
    limits: Limits
    today: Today | None
    customer_stock_is_free: bool
    units: Units

    @cached_property
    def _plans(self) -> BestPlans:
        """The result of the search, in which this scenario is the only product: row 0."""
        return BestPlans.of(plan_inputs(self.scenario, {}, plan_settings(self), count=1))

    @property
    def policy(self) -> PolicyName | None:
        """Policy "n_plus_1" has an early shipment, and policy "n" has none."""
        if not self._plans.is_allowed[0]:
            return None
        return "n_plus_1" if self._plans.best.has_early_shipment[0] else "n"

    @property
    def installments(self) -> int | None:
        """The equal deliveries of a finished lot, without the early one."""
        return int(self._plans.best.installments[0]) if self.policy else None

    @property
    def lot_size(self) -> int | None:
        """The items that each run starts."""
        return int(self._plans.best.lot_size[0]) if self.policy else None

    @property
    def cost(self) -> float:
        """The expected cost of the recommended plan."""
        return float(self._plans.best.cost[0])

    @property
    def cost_today(self) -> float:
        """The cost of the plan in use, priced in the same way. NaN without a feasible one."""
        return float(self._plans.in_use.cost[0])

    @property
    def saving_against_today(self) -> float:
        """How much less this costs than the plan in use. Negative only if that is not allowed."""
        return float(self._plans.saving[0])

    @property
    def producer_saving(self) -> float:
        """The saving in the plant's own costs, which leave out the customer's stock."""
        return float(self._plans.producer_saving[0])

    @property
    def binding(self) -> dict[str, float]:
        """The limits that make the plan dearer, each with what lifting it alone would save.

        That is 0 for limits that bind only together. If no plan is allowed, these are the limits
        that conflict, each with NaN.
        """
        costs = self._plans.limit_costs
        return {name: float(costs[name][0]) for name in flagged_limits(self._plans.binding, 0)}

    @property
    def reason(self) -> str:
        """Why no plan is allowed, or "" if one is."""
        if self.policy:
            return ""
        return wording_of(self).conflict() or solve(self.scenario).reason

    @property
    def notes(self) -> tuple[str, ...]:
        """What to check before the plan is run, and how the customer's stock was priced."""
        if not self.policy:
            return ()
        notes = list(wording_of(self).plan_warnings())
        if not self.scenario.customer_holding_cost:
            notes.append(STOCK_IS_FREE if self.customer_stock_is_free else STOCK_IS_PRICED)
        return (*notes, *unpriced_customer_notes(self.scenario.customers))

    def to_dict(self) -> dict[str, Any]:
        """The plan, its figures and its saving. `today` has the figures of the plan in use."""
        in_use = None
        if self.today:
            in_use = {"policy": self.today.policy, **_figures_as_dict(self._plans.in_use)}
        return {
            "policy": self.policy,
            **_figures_as_dict(self._plans.best),
            "installments": self.installments,
            "lot_size": self.lot_size,
            "saving_against_today": self.saving_against_today,
            "producer_saving": self.producer_saving,
            "binding": self.binding,
            "today": in_use,
        }

    def schedule(self) -> Schedule:
        """The plan's cycle in whole items and days.

        Raises:
            InfeasibleError: If no plan is allowed.
        """
        if not self.policy:
            raise InfeasibleError(self.reason)
        planned = self.scenario.replace(
            lot_size=self.lot_size, installments=self.installments, compare="same_installments"
        )
        return schedule(planned, self.policy, units=self.units)

    def __str__(self) -> str:
        return " ".join([*answer_sentences(self), *note_sentences(self)])

    def __repr__(self) -> str:
        return f"<Recommendation: {self}>"

    def _repr_html_(self) -> str:
        header, *rows = figure_rows(self)
        return html_table(
            header, rows if self.policy else [], [*answer_sentences(self), *note_sentences(self)]
        )


def _figures_as_dict(figures: PlanFigures) -> dict[str, float]:
    """The only product's figures, without the one that its policy already states."""
    values = {name: float(column[0]) for name, column in figures._asdict().items()}
    del values["has_early_shipment"]
    return values


def recommend(
    base: Scenario,
    limits: Limits | None = None,
    *,
    today: Today | None = None,
    customer_stock_is_free: bool = False,
    units: Units = DEFAULT_UNITS,
) -> Recommendation:
    """The cheapest policy, number of installments and whole lot size that the limits allow.

    Costs use the exact expectation, whatever `base` compares. A `lot_size` in `base` is kept.

    Args:
        base: The scenario. Its installments are read only as those of the plan in use.
        limits: What the plan must keep to.
        today: The plan in use, against which the saving is measured.
        customer_stock_is_free: Whether a `customer_holding_cost` of 0 stands. By default that
            stock is then priced at the producer's holding cost.
        units: The currency and the time unit of the rates, for the sentences and the schedule.

    Example:
        >>> import sensitivity as sa
        >>> best = sa.recommend(sa.EXAMPLE.replace(h2=80), sa.Limits(lot_multiple=250))
        >>> best.policy, best.installments, best.lot_size
        ('n_plus_1', 3, 2500)
    """
    check_scenario(base)
    check_limits(limits)
    check_today(today)
    check_units(units)
    is_free = check_stock_is_free(customer_stock_is_free)
    return Recommendation(base, limits or Limits(), today, is_free, units)


def check_stock_is_free(given: object) -> bool:
    """Return the argument `customer_stock_is_free` as a bool, if it is a truth value."""
    if not isinstance(given, bool | np.bool_):
        raise InputError(f"customer_stock_is_free is {given!r:.60}, but must be true or false.")
    return bool(given)


def plan_settings(recommendation: Recommendation) -> dict[str, float]:
    """The limits, the plan in use and the pricing, as `plan_inputs` takes them."""
    settings = recommendation.limits.to_dict()
    settings["customer_stock_is_free"] = recommendation.customer_stock_is_free
    if today := recommendation.today:
        settings["current_early_shipment"] = today.early_shipment
        settings["current_installments"] = (
            today.installments or recommendation.scenario.installments
        )
        settings["current_lot_size"] = today.lot_size or math.nan
    return settings


def unpriced_customer_notes(customers: Customers | None) -> list[str]:
    """A note that names the customers without a holding cost, if others have one."""
    if customers is None:
        return []
    unpriced = [name for name, customer in customers.items() if not customer.customer_holding_cost]
    if not unpriced or len(unpriced) == len(customers):
        return []
    return [
        f"The stock at {format_list(map(repr, unpriced))} counts as free, since only the other "
        "customers have a customer_holding_cost."
    ]


def wording_of(recommendation: Recommendation) -> PlanWording:
    """The object that puts this recommendation into words."""
    return PlanWording(recommendation._plans, row=0, units=recommendation.units)


def answer_sentences(recommendation: Recommendation) -> list[str]:
    """Say what to do and what it saves, or else why no plan is allowed."""
    wording = wording_of(recommendation)
    if not recommendation.policy:
        return [f"{recommendation.reason} {wording.describe_breaches()}".rstrip()]
    return [wording.instruction(), wording.saving()]


def note_sentences(recommendation: Recommendation) -> list[str]:
    """The sentences that follow the answer: what the limits cost, and then the notes."""
    if not recommendation.policy:
        return []
    sentences = []
    if binding_limits := wording_of(recommendation).binding():
        sentences.append(binding_limits)
    free_limits = [
        describe_limit(name, value, recommendation.units)
        for name, value in recommendation.limits.to_dict().items()
        if name not in recommendation.binding
    ]
    if free_limits:
        sentences.append(f"The plan keeps to {format_list(free_limits)} at no extra cost.")
    return [*sentences, *recommendation.notes]


def figure_rows(recommendation: Recommendation) -> list[list[str]]:
    """A table of text, with the plan beside the plan in use. Its first row is the header."""
    columns = wording_of(recommendation).side_by_side()
    rows = [["", *columns]]
    for label in columns["Recommended"]:
        values = [format_number(column[label], 3) for column in columns.values()]
        rows.append([label, *values])
    return rows
