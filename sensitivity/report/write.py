"""From a study or a store to a folder with the report."""

import json
import os
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import Any

import xarray as xr

from sensitivity.errors import InputError, SensitivityWarning
from sensitivity.model.scenario import Scenario
from sensitivity.model.units import Units
from sensitivity.report.companions import write_figures, write_tables
from sensitivity.report.content import Picture, Section, Table
from sensitivity.report.folder import PAGE, files_in, staged
from sensitivity.report.inquiry import Inquiry
from sensitivity.report.page import render_page
from sensitivity.report.sections import answer, drivers, maps, method, policies, risk
from sensitivity.study.study import Study
from sensitivity.study.writer import study_to_toml

_BUILDERS: dict[str, Callable[[Inquiry], Section]] = {
    "answer": answer.build,
    "policies": policies.build,
    "drivers": drivers.build,
    "maps": maps.build,
    "risk": risk.build,
    "method": method.build,
}
_NEED_A_PLAN = ("policies", "drivers", "risk")


def write_report(study: Study | Scenario | xr.Dataset, folder: str | os.PathLike[str]) -> Path:
    """Write index.html, with its figures and tables beside it, and return the page's path.

    Args:
        study: A study; a scenario alone; or a sweep, as from `open_sweep`, whose maps are then
            read from it a few chunks at a time.
        folder: Made if need be. An earlier report in it is replaced only by a complete new one,
            and no other file is touched.
    """
    return write_inquiry(inquire(study), Path(folder))


def write_inquiry(inquiry: Inquiry, folder: Path) -> Path:
    study = inquiry.study
    wanted = list(study.sections)
    if inquiry.solution.policy is None:  # whatever was asked for, the reader must learn why
        wanted = ["answer", *(name for name in wanted if name not in _NEED_A_PLAN)]

    if inquiry.mismatch:
        warnings.warn(inquiry.mismatch, SensitivityWarning, stacklevel=3)

    with staged(folder, study.sources) as fresh:
        sections = {name: build(inquiry) for name, build in _BUILDERS.items() if name in wanted}
        blocks = [block for section in sections.values() for block in section.blocks]
        drawings = write_figures(
            [each for each in blocks if isinstance(each, Picture)], fresh / "figures"
        )
        write_tables([each for each in blocks if isinstance(each, Table)], fresh / "tables")
        (fresh / method.STUDY_FILE).write_text(study_to_toml(study), "utf-8")
        page = render_page(study.title, sections, drawings, files_in(fresh))
        (fresh / PAGE).write_text(page, "utf-8", newline="\n")
    return folder / PAGE


def inquire(given: object) -> Inquiry:
    if isinstance(given, Study | Scenario):
        return Inquiry(given if isinstance(given, Study) else Study(given))
    if isinstance(given, xr.Dataset) and "scenario" in given.attrs and "status" in given:
        return Inquiry(_study_of_sweep(given), stored=given)
    raise InputError(
        f"A report needs a Study, a Scenario, or a sweep with its status, not this "
        f"{type(given).__name__}. Read a file with sa.load_study, or a store with sa.open_sweep."
    )


def _study_of_sweep(result: xr.Dataset) -> Study:
    """The study that gives this sweep, or this selection from one."""
    if (result["status"] < 0).any():
        raise InputError("The sweep has points that were never computed. Finish it first.")
    about = result.attrs
    laws = json.loads(about.get("defect_laws", "{}"))
    axes: dict[str, Any] = {str(dim): result[dim].values for dim in result["status"].dims}
    if "defect" in axes:
        axes["defect"] = {label: laws[label] for label in axes["defect"]}
    held = {str(name): value.item() for name, value in result.coords.items() if not value.ndim}
    if "defect" in held:
        held["defect"] = laws[held["defect"]]
    return Study(
        Scenario.from_dict(json.loads(about["scenario"])).replace(**held),
        title=about.get("title", Study.title),
        sweep=axes,
        units=Units(about.get("currency", ""), about.get("time_unit", "year")),
    )
