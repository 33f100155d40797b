"""What moves a function's outputs when one input changes at a time."""

import math

import pandas as pd

from sensitivity.report.content import ContentBlock, ReportTable, Section
from sensitivity.report.sections import drivers
from sensitivity.report.user.context import FunctionContext

_MOST_TORNADOES = 4


def build(context: FunctionContext) -> Section:
    blocks: list[ContentBlock] = [
        _base_case_table(context),
        *drivers.explain_tornadoes(context, bars_stop_where="the model gives no value"),
        *_tornadoes(context),
        *drivers.percent_change_blocks(context),
    ]
    return Section(drivers.TITLE, blocks)


def _base_case_table(context: FunctionContext) -> ReportTable:
    model = context.model
    tied_values = {name: float(value) for name, value in context.ties.tied_values({}).items()}
    settings = {name: str(model.base_categories[name]) for name in context.categories}
    inputs = {**model.base_values, **tied_values, **settings}
    rows = []
    for role, values in (("Input", inputs), ("Output", context.base_outputs)):
        for name, value in values.items():
            quantity = context.labels.quantity(name)
            rows.append((role, quantity.label, value, quantity.unit()))
    frame = pd.DataFrame(rows, columns=["Role", "Name", "Value", "Unit"])
    return ReportTable("base", "Today", frame, digits=6)


def _tornadoes(context: FunctionContext) -> list[ContentBlock]:
    """A tornado for the followed output, and for the first few others that have a base value."""
    other_outputs = [
        name
        for name, value in context.base_outputs.items()
        if name != context.output and not math.isnan(value)
    ]
    tornadoes = [context.tornado]
    tornadoes += map(context.compute_tornado, other_outputs[: _MOST_TORNADOES - 1])
    blocks: list[ContentBlock] = []
    for number, tornado in enumerate(tornadoes, 1):
        output_words = context.name_output(tornado.attrs["output"])
        blocks += drivers.tornado_blocks(context, str(number), output_words, tornado)
    return blocks
