"""The live what-if of one product."""

from sensitivity.model.epq.comparison import POLICIES_EXPLAINED
from sensitivity.report.content import Section
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.epq.what_if_data import make_what_if
from sensitivity.report.sections.what_if import TITLE, explain_what_if, sweep_spans


def build(context: ScenarioContext) -> Section:
    study = context.study
    sentences = [explain_what_if(context)]
    if context.base.customers:
        sentences.append("The customers count as one.")
    are_policies_explained = study.asks_for_a_plan or "answer" in study.sections
    if not are_policies_explained:
        sentences.append(POLICIES_EXPLAINED)
    return Section(TITLE, [" ".join(sentences), make_what_if([study], sweep_spans(context))])
