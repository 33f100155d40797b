"""From a study or a store to a folder with the report."""

import os
from pathlib import Path

import xarray as xr

from sensitivity.errors import InputError
from sensitivity.io.study.study import Study
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.units import Units
from sensitivity.model.user.record import FunctionRecord
from sensitivity.model_kinds import Base, model_record
from sensitivity.report.epq.report import ScenarioReport
from sensitivity.report.model_report import ModelReport
from sensitivity.report.output.figure_renderer import FigureRenderer
from sensitivity.report.output.publish import publish
from sensitivity.report.user.report import FunctionReport


def write_report(study: Study | Base | xr.Dataset, folder: str | os.PathLike[str]) -> Path:
    """Write index.html, with its figures and tables beside it, and return the page's path.

    Args:
        study: A study, a scenario, a function, or a sweep such as `open_sweep` gives. The maps of
            a sweep are read from it a few chunks at a time. A function gets the sections drivers,
            maps and risk, and a sweep of a function gets only its maps.
        folder: It is made if need be. An earlier report in it is replaced only by a complete new
            one, and no other file is touched.
    """
    return publish(make_report(study).outline(), Path(folder), FigureRenderer())


def make_report(source: object) -> ModelReport:
    """The report on anything that `write_report` takes."""
    if isinstance(source, Scenario) or callable(source):
        source = Study(source)
    if isinstance(source, Study):
        return _report_class(source)(source)
    if isinstance(source, xr.Dataset) and _report_class(source).is_sweep(source):
        return _make_report_on_sweep(source)
    raise InputError(
        "A report needs a Study, a Scenario, a function, or a sweep with its status, not this "
        f"{type(source).__name__}. Read a file with sa.load_study, or a store with sa.open_sweep."
    )


def _report_class(source: Study | xr.Dataset) -> type[ModelReport]:
    """The one place where the report tells the built-in model from a user's function."""
    if isinstance(source, Study):
        is_function = callable(source.scenario)
    else:
        is_function = isinstance(model_record(source.attrs), FunctionRecord)
    return FunctionReport if is_function else ScenarioReport


def _make_report_on_sweep(sweep: xr.Dataset) -> ModelReport:
    if "status" in sweep and (sweep["status"] < 0).any():
        raise InputError("The sweep has points that were never computed. Finish it first.")
    title = sweep.attrs.get("title", Study.title)
    units = Units(sweep.attrs.get("currency", ""), sweep.attrs.get("time_unit", "year"))
    report_class = _report_class(sweep)
    return report_class(report_class.study_of_sweep(sweep, title, units), stored=sweep)
