"""Which sections the report on a user's function has."""

import xarray as xr

from sensitivity.errors import InputError
from sensitivity.formatting import format_list
from sensitivity.io.study.study import Study
from sensitivity.model.units import Units
from sensitivity.report.content import SectionBuilder
from sensitivity.report.model_report import ModelReport, select_builders
from sensitivity.report.user import drivers, maps, risk, what_if
from sensitivity.report.user.context import FunctionContext

# By anchor, in the page's order.
_SECTIONS = {
    "what-if": what_if.build,
    "drivers": drivers.build,
    "maps": maps.build,
    "risk": risk.build,
}
_NAMEABLE_SECTIONS = ("drivers", "maps", "risk")


class FunctionReport(ModelReport):
    """The report on a user's function."""

    context: FunctionContext

    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        self.context = FunctionContext(study, stored)

    @staticmethod
    def is_sweep(result: xr.Dataset) -> bool:
        is_analysis_or_summary = "output" in result.attrs or "points_per_cell" in result.attrs
        return "base" in result.attrs and not is_analysis_or_summary

    @staticmethod
    def study_of_sweep(sweep: xr.Dataset, title: str, units: Units) -> Study:
        output = sweep.attrs.get("first_output", next(iter(sweep)))
        return Study(_missing_function, title, units=units, sections=("maps",), output=output)

    @property
    def kicker(self) -> str:
        stored = self.context.stored
        attributes = self.context.model.attributes() if stored is None else stored.attrs
        return f"The model {attributes['function']}"

    def section_builders(self) -> dict[str, SectionBuilder]:
        builders = select_builders(_SECTIONS, self.context.study.sections, self.context)
        if not builders:
            raise InputError(
                f"A function has only the sections {format_list(_NAMEABLE_SECTIONS)}. Name one."
            )
        return builders


def _missing_function() -> None:
    """Stand in for the function of a stored sweep, whose maps need only the stored values."""
    raise InputError("A sweep does not keep its function. Pass sa.Study(function, sweep=axes).")
