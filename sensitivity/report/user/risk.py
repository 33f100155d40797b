"""How a function's output spreads when all inputs move at once."""

from sensitivity.formatting import format_percent
from sensitivity.report.content import Section
from sensitivity.report.context import capitalize_article
from sensitivity.report.sections import risk
from sensitivity.report.user.context import FunctionContext


def build(context: FunctionContext) -> Section:
    blocks = [
        *risk.opening_blocks(context, _describe_chances(context)),
        *risk.failure_blocks(context),
        *risk.spread_blocks(context),
    ]
    return Section(risk.TITLE, blocks)


def _describe_chances(context: FunctionContext) -> str:
    output_words = capitalize_article(context.output_words)
    if failing_share := float(context.risk["infeasible_share"]):
        return f"{output_words} has no value in {format_percent(failing_share)} of all draws."
    return f"{output_words} has a value in all draws."
