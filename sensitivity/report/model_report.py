"""What the report on any one model must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import TypeVar

import xarray as xr

from sensitivity.errors import warn
from sensitivity.io.study.study import Study
from sensitivity.model.units import Units
from sensitivity.report.content import Outline, Section, SectionBuilder
from sensitivity.report.context import ReportContext

Context = TypeVar("Context", bound=ReportContext)


class ModelReport(ABC):
    """The report on one model. Each kind of model has a subclass, which chooses the sections."""

    context: ReportContext

    @abstractmethod
    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        """`stored` is the sweep that the study was read from, if it was."""

    @staticmethod
    @abstractmethod
    def is_sweep(result: xr.Dataset) -> bool:
        """Whether a result of this kind of model is a sweep that can be reported on."""

    @staticmethod
    @abstractmethod
    def study_of_sweep(sweep: xr.Dataset, title: str, units: Units) -> Study:
        """The study that gives this sweep, or this selection from one."""

    @property
    @abstractmethod
    def kicker(self) -> str:
        """The small line above the page's title."""

    @abstractmethod
    def section_builders(self) -> dict[str, SectionBuilder]:
        """The builder of each section that the page gets, by its anchor and in order."""

    def text_files(self) -> dict[str, str]:
        """The texts of further files to write beside the page, by name."""
        return {}

    def lead_paragraphs(self) -> list[str]:
        """The answer in brief, which the command prints."""
        return []

    @property
    def has_answer(self) -> bool:
        """False if the report can only explain why nothing is feasible or allowed."""
        return True

    def outline(self, **last_sections: SectionBuilder) -> Outline:
        """Lay out the report, with any further sections at its end."""
        builders = self.section_builders() | last_sections
        if self.context.range_warning:
            warn(self.context.range_warning)
        study = self.context.study
        return Outline(self.kicker, study.title, builders, study.sources, self.text_files())


def select_builders(
    available: Mapping[str, Callable[[Context], Section]], wanted: Collection[str], context: Context
) -> dict[str, SectionBuilder]:
    """Bind the wanted sections to a context, in the order of `available`.

    A study cannot name the what-if. It comes with the maps.
    """
    if "maps" in wanted:
        wanted = [*wanted, "what-if"]
    return {name: partial(build, context) for name, build in available.items() if name in wanted}
