"""Which sections the report on the built-in model has, and what the command prints."""

from functools import cached_property, partial

import xarray as xr

from sensitivity.engine.sweep_arguments import recover_sweep_arguments
from sensitivity.io.study.study import Study
from sensitivity.io.study.writer import study_to_toml
from sensitivity.model.epq import comparison
from sensitivity.model.epq.plans import recommend
from sensitivity.model.units import Units
from sensitivity.report.content import SectionBuilder
from sensitivity.report.epq import chances
from sensitivity.report.epq.context import ScenarioContext
from sensitivity.report.epq.plan_context import PlanContext
from sensitivity.report.epq.sections import (
    answer,
    drivers,
    maps,
    method,
    plan,
    policies,
    risk,
    what_if,
)
from sensitivity.report.model_report import ModelReport, select_builders

# By anchor, in the page's order.
_SECTIONS = {
    "answer": answer.build,
    "what-if": what_if.build,
    "policies": policies.build,
    "drivers": drivers.build,
    "maps": maps.build,
    "risk": risk.build,
    "method": method.build,
}
_NEED_A_FEASIBLE_POLICY = ("policies", "drivers", "risk")
# Where a plan's sections take these anchors, the comparison's sections get others.
_COMPARISON_ANCHORS = {"answer": "comparison", "risk": "comparison-risk"}


class ScenarioReport(ModelReport):
    """The report on one product. It compares the two policies, after any plan that is asked for."""

    context: ScenarioContext

    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        self.context = ScenarioContext(study, stored)

    @staticmethod
    def is_sweep(result: xr.Dataset) -> bool:
        return "scenario" in result.attrs and "status" in result

    @staticmethod
    def study_of_sweep(sweep: xr.Dataset, title: str, units: Units) -> Study:
        base, axes = recover_sweep_arguments(sweep["status"], sweep.attrs)
        return Study(base, title, sweep=axes, units=units)

    @property
    def kicker(self) -> str:
        return "Lot size and shipment policy"

    @cached_property
    def plan(self) -> PlanContext | None:
        """The context of the recommended plan, if the study asks for one and one is allowed."""
        context = self.context
        if context.study.asks_for_a_plan and context.best.policy:
            return PlanContext(context.study, context.best)
        return None

    def section_builders(self) -> dict[str, SectionBuilder]:
        context = self.context
        wanted = context.study.sections
        if context.solution.policy is None:
            # Whatever was asked for, the reader must learn why neither policy is feasible.
            possible = [name for name in wanted if name not in _NEED_A_FEASIBLE_POLICY]
            return select_builders(_SECTIONS, ["answer", *possible], context)
        builders = select_builders(_SECTIONS, wanted, context)
        return self._lead_with_the_plan(builders) if context.study.asks_for_a_plan else builders

    def _lead_with_the_plan(
        self, comparison_builders: dict[str, SectionBuilder]
    ) -> dict[str, SectionBuilder]:
        """Let the plan take over the answer and the risk, and put the comparison after them."""
        builders: dict[str, SectionBuilder] = {}
        if self.plan is None:
            # Whatever was asked for, the reader must learn why no plan is allowed.
            builders["answer"] = partial(plan.build_refusal, self.context)
        elif "answer" in comparison_builders:
            builders["answer"] = partial(plan.build_answer, self.plan)
        if "what-if" in comparison_builders:
            builders["what-if"] = comparison_builders["what-if"]
        if self.plan is not None and "risk" in comparison_builders:
            builders["risk"] = partial(plan.build_risk, self.plan)
        for anchor, build in comparison_builders.items():
            builders[_COMPARISON_ANCHORS.get(anchor, anchor)] = build
        return builders

    def text_files(self) -> dict[str, str]:
        study = self.context.study
        return {method.STUDY_FILE: study_to_toml(study)} if study.is_data else {}

    def lead_paragraphs(self) -> list[str]:
        return [*self._answer_paragraphs(), *self.context.study.notes]

    def _answer_paragraphs(self) -> list[str]:
        context = self.context
        study = context.study
        solution = context.solution
        if not solution.policy:
            return [solution.reason]
        has_draws = "answer" in study.sections or "risk" in study.sections
        if study.asks_for_a_plan:
            paragraphs = [
                *recommend.answer_sentences(context.best),
                *recommend.note_sentences(context.best),
            ]
            if has_draws and self.plan is not None:
                paragraphs.append(self.plan.summarize_risk())
            return paragraphs
        paragraphs = [comparison.POLICIES_EXPLAINED, comparison.describe_winner(solution)]
        if has_draws:
            paragraphs.append(chances.summarize_risk(context))
        return paragraphs

    @property
    def has_answer(self) -> bool:
        """Whether the study's limits leave a plan, or without limits, a policy is feasible."""
        best = self.context.best
        if best.limits.to_dict():
            return best.policy is not None
        return self.context.solution.policy is not None
