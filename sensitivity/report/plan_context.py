"""The former way to a plan's context. New code reads `ScenarioReport.plan`."""

from sensitivity.report.context import ReportContext
from sensitivity.report.epq.plan_context import PlanContext
from sensitivity.report.epq.report import ScenarioReport


def plan_context(context: ReportContext) -> PlanContext | None:
    return ScenarioReport(context.study).plan
