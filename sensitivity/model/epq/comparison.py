"""Puts the comparison of the two policies into sentences and a table.

The terminal and the report share these words. `plans/wording.py` has those for a recommended plan.
"""

import math

from sensitivity.formatting import format_count, format_number
from sensitivity.model.epq.outputs import COMPONENTS, POLICIES, SCRAP_OUTPUTS
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE, describe_shipments
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, Solution, solve
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.units import Units, format_money_per_time

COMPARISON_TITLE = "Comparing the two shipment policies"
COMPARISON_DISCLAIMER = (
    "This comparison is no plan to run, and may disagree with the recommended one. It ignores any "
    "limits, and prices the customer's stock only if its cost is given."
)
HOW_TO_GET_A_PLAN = (
    "For the cheapest plan that a plant can run, add [limits] or [today] to the study."
)
POLICIES_EXPLAINED = (
    "Under policy n, a lot leaves in equal installments once its run and any rework are done. "
    "Under policy n+1, one early shipment leaves during the run and covers demand until then."
)


def describe_winner(solution: Solution) -> str:
    """Say which policy wins, and with what plan. If neither is feasible, say why."""
    if solution.policy is None:
        return solution.reason
    winner = POLICIES[solution.policy].capitalize()
    plan = _describe_plan(solution, solution.policy)
    if solution.status:
        return f"{winner} is the only feasible one of the two: {plan}."
    return f"{winner} is the cheaper of the two: {plan}."


def costs_are_equal(solution: Solution) -> bool:
    """Whether both policies cost the same, but for rounding."""
    return abs(solution.saving) <= ROUNDING_TOLERANCE * solution.cost_n


def describe_difference(solution: Solution, units: Units) -> str:
    """Say how the losing policy compares with the winner. Empty if neither is feasible."""
    if solution.policy is None:
        return ""
    if math.isnan(solution.saving):  # the losing policy is infeasible
        return solution.reason
    if costs_are_equal(solution):
        return "Both policies cost the same, and policy n is the simpler: it has no early shipment."

    amount = format_money_per_time(abs(solution.saving), units)
    percent = format_number(abs(solution.saving_percent_of_total), 2)
    share = f"{percent} % of the total cost"
    if solution.policy == "n_plus_1":
        return f"That saves {amount} ({share}) over policy n with {_describe_plan(solution, 'n')}."
    return (
        f"An early shipment does not pay: policy n+1, with {_describe_plan(solution, 'n_plus_1')}, "
        f"would cost {amount} more ({share})."
    )


def _describe_plan(solution: Solution, policy: PolicyName) -> str:
    """A policy's plan as a phrase, such as 'lots of 3,427 items, delivered in 4 installments'."""
    lot_size = solution.of(policy, "lot_size")
    items = (
        format_count(lot_size, "item") if lot_size >= 1 else f"{format_number(lot_size, 2)} items"
    )
    shipments = describe_shipments(policy == "n_plus_1", solution.of(policy, "installments"))
    if not solution.scenario.has_scrap:
        return f"lots of {items}, delivered in {shipments}"
    delivered = format_number(solution.of(policy, "items_delivered"), 3)
    return f"lots of {items} started, of which on average {delivered} are delivered, in {shipments}"


def comparison_warnings(solution: Solution, units: Units) -> list[str]:
    """Warn of what the comparison takes as given, where a reader could think it was chosen."""
    sentences = list(solution.notes)
    winner = solution.policy
    if winner is None:
        return sentences
    scenario = solution.scenario
    if scenario.compare == "same_shipments":
        sentences += _extra_installment_warnings(solution, winner, units)
    if solution.of(winner, "cycle_time") * units.days > LONGEST_USUAL_CYCLE:
        sentences.append(_long_cycle_warning(scenario))
    if scenario.lot_size is not None:
        sentences.append(_fixed_lot_warning(solution, winner, units))
    return sentences


def _extra_installment_warnings(solution: Solution, winner: PolicyName, units: Units) -> list[str]:
    """Say that policy n got an extra installment, and whether it would win without that."""
    scenario = solution.scenario
    sentences = [
        f"Policy n has one installment more than the {scenario.installments:,} given, so that both "
        "policies make the same number of shipments."
    ]
    as_entered = solve(scenario.replace(compare="same_installments"))
    cost = solution.of(winner, "cost")
    saving = cost - as_entered.cost_n
    if saving > ROUNDING_TOLERANCE * cost:
        installments = format_count(scenario.installments, "installment")
        lot_size = format_number(as_entered.lot_size_n)
        sentences.append(
            f"With the {installments} entered and no early shipment, lots of {lot_size} "
            f"cost {format_money_per_time(saving, units)} less than either."
        )
    return sentences


def _long_cycle_warning(scenario: Scenario) -> str:
    opening = "In this comparison a lot lasts more than a year"
    if scenario.customer_holding_cost:
        return f"{opening}."
    return f"{opening}, and the customer's stock counts as free."


def _fixed_lot_warning(solution: Solution, winner: PolicyName, units: Units) -> str:
    free = solve(solution.scenario.replace(lot_size=None))
    free_winner = free.require()
    lot_size = format_number(free.of(free_winner, "lot_size"))
    saving = max(solution.of(winner, "cost") - free.of(free_winner, "cost"), 0)
    return (
        f"The lot size is fixed by the input. Were it free, {POLICIES[free_winner]} in lots of "
        f"{lot_size} would cost {format_money_per_time(saving, units)} less."
    )


def describe_other_expectation(solution: Solution, units: Units) -> str:
    """Say what the other setting of `expectation` gives. Empty if neither policy is feasible."""
    expectation = "exact" if solution.scenario.expectation == "paper" else "paper"
    other = solve(solution.scenario.replace(expectation=expectation))
    if other.policy is None:
        return ""
    cost = units.money(other.of(other.policy, "cost"))
    lot_size = format_number(other.of(other.policy, "lot_size"))
    opening = (
        f'With expectation = "{expectation}", {POLICIES[other.policy]} costs '
        f"{cost} {units.per_time} in lots of {lot_size}"
    )
    if math.isnan(other.saving):
        return f"{opening}."
    return f"{opening}, and the saving of n+1 is {units.money(other.saving)}."


def comparison_rows(solution: Solution, units: Units) -> dict[str, tuple[float, ...]]:
    """The rows of a table with a column for each policy: the plan, its cost, and the components."""

    def for_each_policy(output: str) -> tuple[float, ...]:
        return tuple(solution.of(policy, output) for policy in POLICIES)

    has_scrap = solution.scenario.has_scrap
    rows = {}
    if has_scrap:
        rows["Lot size (items started)"] = for_each_policy("lot_size")
        rows["Mean items delivered"] = for_each_policy("items_delivered")
    else:
        rows["Lot size (items)"] = for_each_policy("lot_size")
    rows["Installments"] = for_each_policy("installments")
    rows["Shipments a cycle"] = tuple(solution.shipments(policy) for policy in POLICIES)

    cycle_label = "Mean cycle (days)" if has_scrap else "Cycle (days)"
    rows[cycle_label] = tuple(units.days * time for time in for_each_policy("cycle_time"))

    cost_unit = f"{units.currency} {units.per_time}".strip()
    rows[f"Expected cost ({cost_unit})"] = for_each_policy("cost")
    for output, label in COMPONENTS.items():
        if has_scrap or output not in SCRAP_OUTPUTS:
            rows[label] = for_each_policy(output)
    return rows


def introduce_customer_costs(solution: Solution, units: Units) -> str:
    """The sentences that introduce the table of `Solution.by_customer`."""
    cost_unit = f"in {units.currency} {units.per_time}" if units.currency else units.per_time
    return (
        f"What each customer's shipments and stock cost under {POLICIES[solution.require()]}, "
        f"{cost_unit}. All are served on the same days, each with its share of every shipment."
    )
