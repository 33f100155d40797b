"""Both policies side by side."""

from functools import partial

import pandas as pd

from sensitivity import plot
from sensitivity.formatting import counted, format_number, listed
from sensitivity.model.epq import comparison
from sensitivity.model.epq.outputs import COMPONENTS, POLICIES
from sensitivity.model.epq.solve import CUSTOMER_HEADERS, solve
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.context import ReportContext

_MOST_DRAWN_INSTALLMENTS = 200


def build(context: ReportContext) -> Section:
    solution = context.solution
    rows = comparison.side_by_side(solution, context.units)
    frame = pd.DataFrame(
        [(label, *values) for label, values in rows.items()],
        columns=["Quantity", "Policy n", "Policy n+1"],
    )
    total_row = len(rows.keys() - COMPONENTS.values()) - 1
    blocks: list[Block] = [
        "The rows under the expected cost add up to it."
        + " Policy n+1 is not feasible, so its column is empty." * (solution.status != 0),
        Table("policies", "The plans and their costs", frame, total_row=total_row),
    ]
    if customers := solution.by_customer():
        own = [(name, *values.values()) for name, values in customers.items()]
        blocks += [
            comparison.customer_costs(solution, context.units),
            Table("customers", "The customers", pd.DataFrame(own, columns=CUSTOMER_HEADERS)),
        ]
    if max(map(solution.shipments, solution.feasible_policies)) <= _MOST_DRAWN_INSTALLMENTS:
        blocks.append(_stock(context))
    return Section("The two policies", [*blocks, _lot_size(context), _shipments(context)])


def _stock(context: ReportContext) -> Picture:
    solution = context.solution
    reading = "Stock builds up during the run and the rework, and falls with each installment."
    if solution.status == 0:
        lot = solution.of(solution.require(), "lot_size")
        alike = solve(context.base.replace(lot_size=lot))
        if context.base.compare != "best":  # there, another lot size would change the counts
            change = 100 * (alike.cost_holding_n_plus_1 / alike.cost_holding_n - 1)
            reading = (
                f"At the same lot size, the producer holds {format_number(abs(change), 2)} % "
                f"{'less' if change <= 0 else 'more'} stock on average under policy n+1."
            )
    return Picture(
        "stock",
        "Stock over one cycle",
        partial(plot.stock, solution, units=context.units),
        reading,
        "Line chart of the producer's good items over the days of one cycle, for each "
        "feasible policy.",
    )


def _lot_size(context: ReportContext) -> Picture:
    policy = context.solution.require()
    best = solve(context.base.replace(lot_size=None))
    lot, cost = best.of(policy, "lot_size"), best.of(policy, "cost")
    extra = solve(context.base.replace(lot_size=0.8 * lot)).of(policy, "cost") - cost
    return Picture(
        "cost-against-lot-size",
        "Cost against the lot size",
        partial(plot.cost_against_lot_size, context.solution, units=context.units),
        f"{POLICIES[policy].capitalize()} is cheapest at {format_number(lot)} items (Q*), and a lot 20 % "
        f"smaller costs {context.per_time(extra)} more.",
        "Two line charts over the lot size: the U-shaped total cost of each feasible policy, and "
        "the components of the cheaper one.",
    )


def _shipments(context: ReportContext) -> Picture:
    best = solve(context.base.replace(compare="best"))
    choices = listed(
        f"{POLICIES[policy]} is cheapest with {counted(best.shipments(policy), 'shipment')} "
        f"({context.per_time(best.of(policy, 'cost'))})"
        for policy in best.feasible_policies
    )
    free = ", because the customer's stock is counted as free" * (
        not context.base.customer_holding_cost
    )
    return Picture(
        "cost-against-shipments",
        "Cost against the number of shipments",
        partial(plot.cost_against_shipments, context.solution, units=context.units),
        f"Free to choose, {choices}{free}.",
        "Line chart of each feasible policy's cost for each number of shipments, the "
        "cheapest starred.",
    )
