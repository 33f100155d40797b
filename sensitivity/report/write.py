"""From a study or a store to a folder with the report."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, TypeAlias

import xarray as xr

from sensitivity.engine.sweep_arguments import sweep_arguments
from sensitivity.errors import InputError, warn
from sensitivity.formatting import listed
from sensitivity.io.study.study import Study
from sensitivity.io.study.writer import study_to_toml
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.units import Units
from sensitivity.model_kinds import Base
from sensitivity.report.content import Section
from sensitivity.report.context import ReportContext
from sensitivity.report.output.figure_renderer import FigureRenderer
from sensitivity.report.output.publish import Outline, publish
from sensitivity.report.plan_context import PlanContext, plan_context
from sensitivity.report.sections import answer, drivers, maps, method, plan, policies, risk, what_if

_BUILDERS: dict[str, Callable[[ReportContext], Section]] = {
    "answer": answer.build,
    "what-if": what_if.build,
    "policies": policies.build,
    "drivers": drivers.build,
    "maps": maps.build,
    "risk": risk.build,
    "method": method.build,
}
Builders: TypeAlias = dict[str, Callable[[], Section]]  # by the section's anchor
_KICKER = "Lot size and shipment policy"
_NEED_A_PLAN = ("policies", "drivers", "risk")
_FOR_ANY_MODEL = ("drivers", "maps", "risk")


def write_report(study: Study | Base | xr.Dataset, folder: str | os.PathLike[str]) -> Path:
    """Write index.html, with its figures and tables beside it, and return the page's path.

    Args:
        study: A study; a scenario or a function alone; or a sweep, as from `open_sweep`, whose
            maps are then read from it a few chunks at a time. A function gets the sections
            drivers, maps and risk, and a sweep of one gets its maps.
        folder: Made if need be. An earlier report in it is replaced only by a complete new one,
            and no other file is touched.
    """
    context = report_context(study)
    return publish(outline(context, plan_context(context)), Path(folder), FigureRenderer())


def outline(
    context: ReportContext, held: PlanContext | None, **more: Callable[[], Section]
) -> Outline:
    """`held` is about any recommended plan. `more` are further sections, for the end."""
    study = context.study
    wanted = list(study.sections)
    if not context.is_built_in:
        if not (wanted := [name for name in wanted if name in _FOR_ANY_MODEL]):
            raise InputError(
                f"A function has only the sections {listed(_FOR_ANY_MODEL)}. Name one."
            )
    elif context.solution.policy is None:  # whatever was asked for, the reader must learn why
        wanted = ["answer", *(name for name in wanted if name not in _NEED_A_PLAN)]
    wanted += ["what-if"] * ("maps" in wanted)

    if context.mismatch:
        warn(context.mismatch)

    builders: Builders = {
        name: partial(build, context) for name, build in _BUILDERS.items() if name in wanted
    }
    if study.asks_for_a_plan and context.solution.policy:
        builders = _led_by_the_plan(context, held, builders)
    about = context.model.attributes() if context.stored is None else context.stored.attrs
    return Outline(
        f"The model {about['function']}" if "function" in about else _KICKER,
        study.title,
        builders | more,
        study.sources,
        {method.STUDY_FILE: study_to_toml(study)} if study.is_data else {},
    )


def _led_by_the_plan(
    context: ReportContext, held: PlanContext | None, of_the_comparison: Builders
) -> Builders:
    """The plan takes over the answer and the risk, and the comparison follows."""
    first: Builders = {}
    if held is None:  # whatever was asked for, the reader must learn why
        first["answer"] = partial(plan.build_refusal, context.best, context.study.notes)
    elif "answer" in of_the_comparison:
        first["answer"] = partial(plan.build_answer, held)
    if "what-if" in of_the_comparison:
        first["what-if"] = of_the_comparison["what-if"]
    if held and "risk" in of_the_comparison:
        first["risk"] = partial(plan.build_risk, held)
    anchors = {"answer": "comparison", "risk": "comparison-risk"}
    return first | {anchors.get(name, name): build for name, build in of_the_comparison.items()}


def report_context(given: object) -> ReportContext:
    if isinstance(given, xr.Dataset):
        is_own = "base" in given.attrs and not {"output", "points_per_cell"} & given.attrs.keys()
        if is_own or ("scenario" in given.attrs and "status" in given):
            return ReportContext(_study_of_sweep(given), stored=given)
    elif isinstance(given, Study | Scenario) or callable(given):
        return ReportContext(given if isinstance(given, Study) else Study(given))
    raise InputError(
        f"A report needs a Study, a Scenario, a function, or a sweep with its status, not this "
        f"{type(given).__name__}. Read a file with sa.load_study, or a store with sa.open_sweep."
    )


def _study_of_sweep(result: xr.Dataset) -> Study:
    """The study that gives this sweep, or this selection from one."""
    if "status" in result and (result["status"] < 0).any():
        raise InputError("The sweep has points that were never computed. Finish it first.")
    about = result.attrs
    labels: dict[str, Any] = {
        "title": about.get("title", Study.title),
        "units": Units(about.get("currency", ""), about.get("time_unit", "year")),
    }
    if "function" in about:
        first = about.get("first_output", next(iter(result)))
        return Study(_not_kept, sections=("maps",), output=first, **labels)
    base, axes = sweep_arguments(result["status"], about)
    return Study(base, sweep=axes, **labels)


def _not_kept() -> None:
    """Stands for the function of a stored sweep, whose maps need only the stored values."""
    raise InputError("A sweep does not keep its function. Pass sa.Study(function, sweep=axes).")
