"""The reader's own numbers, tried on the page."""

from sensitivity.model.epq.comparison import POLICIES_EXPLAINED
from sensitivity.model.interface import Span
from sensitivity.report.content import Section
from sensitivity.report.context import ReportContext
from sensitivity.report.what_if import OPENING, TITLE, for_function, for_studies


def build(context: ReportContext) -> Section:
    if not context.is_built_in and context.stored is not None:
        return Section(TITLE, ["A stored sweep does not keep its function, so it has no what-if."])
    spans: dict[str, Span] = {
        name: (float(axis.min()), float(axis.max()))
        for name, axis in context.grid.axes.items()
        if axis.dtype.kind in "iuf"
    }
    follows = bool(context.tied or context.map_ties or any(context.study.implied.values()))
    opening = OPENING + " Here every input moves alone: none follows another." * follows
    if context.is_built_in:
        opening += " The customers count as one." * bool(context.base.customers)
        if not context.study.asks_for_a_plan and "answer" not in context.study.sections:
            opening += f" {POLICIES_EXPLAINED}"
        return Section(TITLE, [opening, for_studies([context.study], spans)])
    outputs = list(dict.fromkeys([context.output, *context.today]))
    if live := for_function(context.model, outputs, context.units, spans, context.categories):
        return Section(TITLE, [opening, live])
    return Section(TITLE, ["The function does not compile, so this page cannot evaluate it."])
