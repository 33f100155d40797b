"""The comparison of the two policies in sentences and a table, for the terminal and the report."""

import math

from sensitivity.formatting import counted, format_number
from sensitivity.model.epq.outputs import COMPONENTS, OF_SCRAP, POLICIES
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE, describe_shipments
from sensitivity.model.epq.solve import Solution, solve
from sensitivity.model.interface import ROUNDING_TOLERANCE
from sensitivity.model.units import Units

COMPARISON_TITLE = "Comparing the two shipment policies"
IS_NO_ADVICE = (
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


def plan_words(solution: Solution, policy: str) -> str:
    """'lots of 4,154 items, delivered in one early shipment and 3 installments'."""
    lot = solution.of(policy, "lot_size")
    size = counted(lot, "item") if lot >= 1 else f"{format_number(lot, 2)} items"
    shipments = describe_shipments(policy == "n_plus_1", solution.of(policy, "installments"))
    if not solution.scenario.has_scrap:
        return f"lots of {size}, delivered in {shipments}"
    good = format_number(solution.of(policy, "items_delivered"), 3)
    return f"lots of {size} started, of which on average {good} are delivered, in {shipments}"


def cheaper_policy(solution: Solution) -> str:
    """Which of the two wins; or, if neither is feasible, why."""
    if solution.policy is None:
        return solution.reason
    policy, plan = POLICIES[solution.policy].capitalize(), plan_words(solution, solution.policy)
    if solution.status:
        return f"{policy} is the only feasible one of the two: {plan}."
    return f"{policy} is the cheaper of the two: {plan}."


def _without_early(solution: Solution, units: Units) -> str:
    """Empty unless the installments entered, without an early shipment, beat both policies."""
    plain = solve(solution.scenario.replace(compare="same_installments"))
    cost = solution.of(solution.require(), "cost")
    if cost - plain.cost_n <= ROUNDING_TOLERANCE * cost:
        return ""
    entered = counted(solution.scenario.installments, "installment")
    return (
        f"With the {entered} entered and no early shipment, lots of {format_number(plain.lot_size_n)} "
        f"cost {units.money(cost - plain.cost_n)} {units.per_time} less than either."
    )


def costs_are_equal(solution: Solution) -> bool:
    """Whether both policies cost the same, but for rounding."""
    return abs(solution.saving) <= ROUNDING_TOLERANCE * solution.cost_n


def comparison(solution: Solution, units: Units) -> str:
    """How the other policy compares. Empty if neither is feasible."""
    if math.isnan(solution.saving):
        return solution.reason if solution.policy else ""
    if costs_are_equal(solution):
        return "Both policies cost the same, and policy n is the simpler: it has no early shipment."
    amount = f"{units.money(abs(solution.saving))} {units.per_time}"
    share = f"{format_number(abs(solution.saving_percent_of_total), 2)} % of the total cost"
    if solution.policy == "n_plus_1":
        return f"That saves {amount} ({share}) over policy n with {plan_words(solution, 'n')}."
    return (
        f"An early shipment does not pay: policy n+1, with {plan_words(solution, 'n_plus_1')}, "
        f"would cost {amount} more ({share})."
    )


def caveats(solution: Solution, units: Units) -> list[str]:
    """What the comparison takes as given, where a reader could think it had been chosen."""
    base, policy, sentences = solution.scenario, solution.policy, list(solution.notes)
    if policy and base.compare == "same_shipments":
        sentences.append(
            f"Policy n has one installment more than the {base.installments:,} given, so that both "
            "policies make the same number of shipments."
        )
        sentences += filter(None, [_without_early(solution, units)])
    if policy and solution.of(policy, "cycle_time") * units.days > LONGEST_USUAL_CYCLE:
        why = "" if base.customer_holding_cost else ", and the customer's stock counts as free"
        sentences.append(f"In this comparison a lot lasts more than a year{why}.")
    if policy and base.lot_size is not None:
        free = solve(base.replace(lot_size=None))
        best = free.require()
        gain = solution.of(policy, "cost") - free.of(best, "cost")
        sentences.append(
            f"The lot size is fixed by the input. Were it free, {POLICIES[best]} in lots of "
            f"{format_number(free.of(best, 'lot_size'))} would cost {units.money(max(gain, 0))} "
            f"{units.per_time} less."
        )
    return sentences


def other_expectation(solution: Solution, units: Units) -> str:
    """One sentence on what the other `expectation` gives. Empty if neither policy is feasible."""
    name = "exact" if solution.scenario.expectation == "paper" else "paper"
    other = solve(solution.scenario.replace(expectation=name))
    if other.policy is None:
        return ""
    saving = (
        ""
        if math.isnan(other.saving)
        else f", and the saving of n+1 is {units.money(other.saving)}"
    )
    return (
        f'With expectation = "{name}", {POLICIES[other.policy]} costs '
        f"{units.money(other.of(other.policy, 'cost'))} {units.per_time} in lots of "
        f"{format_number(other.of(other.policy, 'lot_size'))}{saving}."
    )


def side_by_side(solution: Solution, units: Units) -> dict[str, tuple[float, ...]]:
    """A value for each policy, by label: the plan, the total cost, then its parts."""

    def both(name: str, factor: float = 1) -> tuple[float, ...]:
        return tuple(factor * solution.of(policy, name) for policy in POLICIES)

    per = f"{units.currency} {units.per_time}".strip()
    has_scrap = solution.scenario.has_scrap
    lot = {f"Lot size (items{' started' * has_scrap})": both("lot_size")}
    if has_scrap:
        lot["Mean items delivered"] = both("items_delivered")
    return lot | {
        "Installments": both("installments"),
        "Shipments a cycle": tuple(map(solution.shipments, POLICIES)),
        f"{'Mean cycle' if has_scrap else 'Cycle'} (days)": both("cycle_time", units.days),
        f"Expected cost ({per})": both("cost"),
        **{words: both(n) for n, words in COMPONENTS.items() if has_scrap or n not in OF_SCRAP},
    }


def customer_costs(solution: Solution, units: Units) -> str:
    """What introduces the table of `Solution.by_customer`."""
    per = f"{'in ' * bool(units.currency)}{units.currency} {units.per_time}".strip()
    return (
        f"What each customer's shipments and stock cost under {POLICIES[solution.require()]}, "
        f"{per}. All are served on the same days, each with its share of every shipment."
    )
