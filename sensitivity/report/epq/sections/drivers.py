"""What moves the saving, the cost and the lot size when one input changes at a time."""

from sensitivity.analysis.tornado import tornado
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.report.content import ContentBlock, Section
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.sections import drivers


def build(context: ScenarioContext) -> Section:
    policy = context.solution.require()
    title = drivers.TITLE
    blocks = drivers.explain_tornadoes(
        context, bars_stop_where="the plan would no longer be feasible"
    )
    if context.study.asks_for_a_plan:
        title = "What drives the comparison"
        blocks.append("Here “the saving” is that of policy n+1 over policy n.")
    if policy == "n" and context.base.compare == "same_shipments":
        blocks.append(
            "In these charts, the installments are the count in the study, one fewer than "
            "policy n uses."
        )

    if context.output == "saving":
        blocks += drivers.tornado_blocks(context, "saving", "the saving", context.tornado)
    costs = context.compute_tornado(f"cost_{policy}")
    blocks += drivers.tornado_blocks(context, "cost", f"the cost of {POLICIES[policy]}", costs)
    blocks += _lot_size_blocks(context, policy)
    blocks += drivers.percent_change_blocks(context)
    return Section(title, blocks)


def _lot_size_blocks(context: ScenarioContext, policy: str) -> list[ContentBlock]:
    """The tornado of the best lot size. Here the lot size is an output, and so cannot be moved."""
    ranges = {name: given for name, given in context.ranges.items() if name != "lot_size"}
    tied = {name: tie for name, tie in context.tied.items() if name != "lot_size"}
    if not ranges or "lot_size" in context.ties.roots(tied):
        return []
    base = context.base.replace(lot_size=None)
    lot_sizes = tornado(base, ranges, output=f"lot_size_{policy}", tied=tied)
    output_words = f"the best lot size of {POLICIES[policy]}"
    return drivers.tornado_blocks(context, "lot-size", output_words, lot_sizes)
