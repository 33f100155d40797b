"""Both policies side by side."""

from functools import partial

import pandas as pd

from sensitivity import plot
from sensitivity.formatting import format_count, format_list, format_number
from sensitivity.model.epq import comparison
from sensitivity.model.epq.outputs import COMPONENTS, POLICIES
from sensitivity.model.epq.solve import CUSTOMER_HEADERS, solve
from sensitivity.report.content import ContentBlock, Picture, ReportTable, Section
from sensitivity.report.epq.context import ScenarioContext

_MOST_DRAWN_SHIPMENTS = 200


def build(context: ScenarioContext) -> Section:
    solution = context.solution
    blocks = [*_cost_blocks(context), *_customer_blocks(context)]
    if max(map(solution.shipments, solution.feasible_policies)) <= _MOST_DRAWN_SHIPMENTS:
        blocks.append(_stock_picture(context))
    blocks += [_lot_size_picture(context), _shipments_picture(context)]
    return Section("The two policies", blocks)


def _cost_blocks(context: ScenarioContext) -> list[ContentBlock]:
    rows = comparison.comparison_rows(context.solution, context.units)
    frame = pd.DataFrame(
        [(label, *values) for label, values in rows.items()],
        columns=["Quantity", "Policy n", "Policy n+1"],
    )
    # The expected cost is the last row before its components.
    total_row = len(rows.keys() - COMPONENTS.values()) - 1
    explanation = "The rows under the expected cost add up to it."
    if not context.are_both_feasible:
        explanation += " Policy n+1 is not feasible, so its column is empty."
    return [
        explanation,
        ReportTable("policies", "The plans and their costs", frame, total_row=total_row),
    ]


def _customer_blocks(context: ScenarioContext) -> list[ContentBlock]:
    customers = context.solution.by_customer()
    if not customers:
        return []
    rows = [(name, *figures.values()) for name, figures in customers.items()]
    return [
        comparison.introduce_customer_costs(context.solution, context.units),
        ReportTable("customers", "The customers", pd.DataFrame(rows, columns=CUSTOMER_HEADERS)),
    ]


def _stock_picture(context: ScenarioContext) -> Picture:
    return Picture(
        "stock",
        "Stock over one cycle",
        partial(plot.stock, context.solution, units=context.units),
        _describe_stock(context),
        "Line chart of the producer's good items over the days of one cycle, for each "
        "feasible policy.",
    )


def _describe_stock(context: ScenarioContext) -> str:
    # Where each policy takes its best number of installments, another lot size would change those.
    if not context.are_both_feasible or context.base.compare == "best":
        return "Stock builds up during the run and the rework, and falls with each installment."
    solution = context.solution
    same_lot = solve(context.base.replace(lot_size=solution.of(solution.require(), "lot_size")))
    percent_change = 100 * (same_lot.cost_holding_n_plus_1 / same_lot.cost_holding_n - 1)
    direction = "less" if percent_change <= 0 else "more"
    return (
        f"At the same lot size, the producer holds {format_number(abs(percent_change), 2)} % "
        f"{direction} stock on average under policy n+1."
    )


def _lot_size_picture(context: ScenarioContext) -> Picture:
    policy = context.solution.require()
    best_lot = solve(context.base.replace(lot_size=None))
    lot_size = best_lot.of(policy, "lot_size")
    smaller_lot = solve(context.base.replace(lot_size=0.8 * lot_size))
    extra_cost = smaller_lot.of(policy, "cost") - best_lot.of(policy, "cost")
    return Picture(
        "cost-against-lot-size",
        "Cost against the lot size",
        partial(plot.cost_against_lot_size, context.solution, units=context.units),
        f"{POLICIES[policy].capitalize()} is cheapest at {format_number(lot_size)} items (Q*), "
        f"and a lot 20 % smaller costs {context.money_per_time(extra_cost)} more.",
        "Two line charts over the lot size: the U-shaped total cost of each feasible policy, and "
        "the components of the cheaper one.",
    )


def _shipments_picture(context: ScenarioContext) -> Picture:
    free_choice = solve(context.base.replace(compare="best"))
    choices = []
    for policy in free_choice.feasible_policies:
        shipments = format_count(free_choice.shipments(policy), "shipment")
        cost = context.money_per_time(free_choice.of(policy, "cost"))
        choices.append(f"{POLICIES[policy]} is cheapest with {shipments} ({cost})")
    caption = f"Free to choose, {format_list(choices)}"
    if not context.base.customer_holding_cost:
        caption += ", because the customer's stock is counted as free"
    return Picture(
        "cost-against-shipments",
        "Cost against the number of shipments",
        partial(plot.cost_against_shipments, context.solution, units=context.units),
        f"{caption}.",
        "Line chart of each feasible policy's cost for each number of shipments, the "
        "cheapest starred.",
    )
