"""The live what-if of a user's function."""

from collections.abc import Mapping

import numpy as np

from sensitivity.model.interface import Span
from sensitivity.model.user.programs import function_program
from sensitivity.plot.parts.colours import DIVERGING_COLOURS
from sensitivity.report.content import Section, WhatIf
from sensitivity.report.sections.what_if import (
    TITLE,
    choose_map_axes,
    explain_what_if,
    input_data,
    quantity_data,
    sweep_spans,
)
from sensitivity.report.user.context import FunctionContext
from sensitivity.values import ValidRange


def build(context: FunctionContext) -> Section:
    if context.stored is not None:
        return Section(TITLE, ["A stored sweep does not keep its function, so it has no what-if."])
    what_if = _make_what_if(context, sweep_spans(context))
    if what_if is None:
        return Section(TITLE, ["The function does not compile, so this page cannot evaluate it."])
    return Section(TITLE, [explain_what_if(context), what_if])


def _make_what_if(context: FunctionContext, spans: Mapping[str, Span]) -> WhatIf | None:
    """The data of the what-if, or None if the function cannot be traced."""
    model = context.model
    units = context.units
    outputs = dict.fromkeys([context.output, *context.base_outputs])
    if not all(map(np.isfinite, model.base_values.values())):
        return None
    program = function_program(model, context.categories)
    if not program:
        return None

    quantity = model.labels.quantity
    values = dict(model.base_values)
    inputs = [input_data(quantity(name), model.valid_range(name), units, spans) for name in values]
    # The page holds a switch or a label as its position among the settings.
    for name, settings in context.categories.items():
        values[name] = settings.index(model.base_categories[name])
        valid = ValidRange(0, len(settings) - 1, "one of its settings", whole=True)
        data = input_data(quantity(name), valid, units, {name: (valid.low, valid.high)})
        inputs.append(data | {"choices": list(map(str, settings))})
    traced_outputs = [name for name in outputs if name in program["results"]]
    return WhatIf(
        {
            "programs": {"function": program},
            "inputs": inputs,
            "outputs": [quantity_data(quantity(name), units) for name in traced_outputs],
            "subjects": [{"values": values}],
            "axes": choose_map_axes([*spans, *values], values),
            "colours": DIVERGING_COLOURS,
        }
    )
