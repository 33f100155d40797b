"""The reader's own numbers, tried on the page."""

from sensitivity.model.epq.comparison import POLICIES_EXPLAINED
from sensitivity.model.interface import Span
from sensitivity.report.content import Section
from sensitivity.report.context import Inquiry
from sensitivity.report.what_if import OPENING, TITLE, for_function, for_studies


def build(inquiry: Inquiry) -> Section:
    if not inquiry.is_built_in and inquiry.stored is not None:
        return Section(TITLE, ["A stored sweep does not keep its function, so it has no what-if."])
    spans: dict[str, Span] = {
        name: (float(axis.min()), float(axis.max()))
        for name, axis in inquiry.grid.axes.items()
        if axis.dtype.kind in "iuf"
    }
    follows = bool(inquiry.tied or inquiry.map_ties or any(inquiry.study.implied.values()))
    opening = OPENING + " Here every input moves alone: none follows another." * follows
    if inquiry.is_built_in:
        opening += " The customers count as one." * bool(inquiry.base.customers)
        if not inquiry.study.asks_for_a_plan and "answer" not in inquiry.study.sections:
            opening += f" {POLICIES_EXPLAINED}"
        return Section(TITLE, [opening, for_studies([inquiry.study], spans)])
    outputs = list(dict.fromkeys([inquiry.output, *inquiry.today]))
    if live := for_function(inquiry.model, outputs, inquiry.units, spans, inquiry.categories):
        return Section(TITLE, [opening, live])
    return Section(TITLE, ["The function does not compile, so this page cannot evaluate it."])
