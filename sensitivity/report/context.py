"""The study under report, and the results that several sections share."""

import math
from abc import ABC, abstractmethod
from collections.abc import Mapping
from functools import cached_property
from typing import Any, ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.risk.draws import draws
from sensitivity.analysis.risk.propagate import propagate
from sensitivity.analysis.sampling.uncertain_inputs import read_span
from sensitivity.analysis.tornado import tornado
from sensitivity.engine.axes import axes_by_input_name
from sensitivity.engine.grid import Grid
from sensitivity.engine.ties import Ties, is_tie
from sensitivity.formatting import format_list, format_number
from sensitivity.io.study.study import Study
from sensitivity.model.interface import DOMAIN_ERRORS
from sensitivity.model_kinds import as_model, labels_of
from sensitivity.report.failures import Failure

_SAMPLES = 2**14


class ReportContext(ABC):
    """A study, with the results and the wording that the sections of its report share.

    Each kind of model has a subclass, which supplies what differs. A result is computed once,
    and only if a section asks for it.

    Attributes:
        stored: The sweep that the report is about, if it was given one in place of a study.
        study_ranges: The ranges in the study's [uncertainty], by input.
        tied: The ties in the study's [uncertainty] as they were given. `ties` evaluates them.
        map_ties: The ties that hold on the maps.
    """

    # Begins the file names of the risk's figures and tables, since a page may have two risks.
    file_prefix: ClassVar[str] = ""
    # The outputs of `risk` that the table of quantiles leaves out.
    untabulated_outputs: ClassVar[tuple[str, ...]] = ()

    def __init__(self, study: Study, stored: xr.Dataset | None = None) -> None:
        self.study = study
        self.stored = stored
        self.units = study.units
        # A report goes beyond the ranges that the user gave, so a function may refuse some points.
        self.model = as_model(study.scenario).with_tolerated_errors(DOMAIN_ERRORS, is_quiet=False)
        self.labels = self.model.labels if stored is None else labels_of(stored.attrs)

        uncertainty = self.model.with_input_names(study.uncertainty)
        self.ties = Ties(self.model, uncertainty)
        self.study_ranges = self.ties.untied
        self.tied = {name: uncertainty[name] for name in self.ties.names}
        # The maps follow the ties of the sweep, or without a sweep those of [uncertainty].
        axes = axes_by_input_name(self.model, study.sweep) or self.tied
        self.map_ties = {name: given for name, given in axes.items() if is_tie(given)}

    # What each kind of model supplies

    @property
    @abstractmethod
    def output(self) -> str:
        """The output that the analyses follow."""

    @property
    @abstractmethod
    def output_words(self) -> str:
        """The followed output as a sentence names it, such as "the saving"."""

    @property
    @abstractmethod
    def risk_outputs(self) -> list[str] | None:
        """The outputs to compute for each random draw. None stands for the model's usual ones."""

    @property
    @abstractmethod
    def failures(self) -> list[Failure]:
        """The ways in which the answer goes wrong in some of the draws."""

    @abstractmethod
    def default_ranges(self) -> Mapping[str, Any]:
        """The ranges of a study that gives none: ±20 % around the base case."""

    @abstractmethod
    def name_range(self, name: str, table: str) -> str:
        """Name the range that an input has in a table of the study, such as "[sweep]"."""

    @property
    def samples(self) -> int:
        """The number of random draws."""
        return _SAMPLES

    # Shared results

    @cached_property
    def grid(self) -> Grid:
        """The grid of the study's sweep."""
        return Grid(self.model, self.study.sweep or self.map_ties, self.output)

    @cached_property
    def ranges(self) -> Mapping[str, Any]:
        """The one set of ranges for all analyses."""
        return self.study_ranges or self.default_ranges()

    @cached_property
    def distributions(self) -> Mapping[str, Any]:
        """What the random draws follow: the ranges that leave room to move, and the ties."""
        if self.study_ranges:
            return {**self.study_ranges, **self.tied}
        moving = {name: ends for name, ends in self.ranges.items() if ends[0] != ends[-1]}
        return {**moving, **self.tied}

    @cached_property
    def risk(self) -> xr.Dataset:
        """The result of drawing all uncertain inputs at once."""
        outputs = self.risk_outputs
        return propagate(
            self.model,
            self.distributions,
            outputs=outputs,
            samples=self.samples,
            seed=self.study.seed,
        )

    @cached_property
    def draws(self) -> pd.DataFrame:
        """The inputs and outputs of `risk`, with a row for each draw."""
        return draws(self.risk)

    @cached_property
    def tornado(self) -> xr.Dataset:
        """The tornado of the followed output."""
        return self.compute_tornado(self.output)

    def compute_tornado(self, output: str) -> xr.Dataset:
        return tornado(self.model, self.ranges, output=output, tied=self.tied)

    def make_response(self) -> Response:
        """The followed output as a function of the inputs, with the ties in force."""
        return Response(self.model, self.output, tied=self.tied)

    @cached_property
    def inputs_moved_by_ties(self) -> list[str]:
        """The inputs that a tie in [uncertainty] moves away from their base values."""
        base_values = self.model.base_values
        return [
            name
            for name, tied_value in self.ties.tied_values({}).items()
            if not math.isclose(tied_value, base_values.get(name, tied_value))
        ]

    # Shared wording

    def label(self, name: object) -> str:
        """The label of an input or an output, as a table shows it."""
        return self.labels.quantity(name).label

    def words(self, name: str) -> str:
        """The label of an input or an output, as it reads within a sentence."""
        return self.labels.in_sentence(name)

    def parameter_labels(self, result: xr.Dataset) -> list[str]:
        """The labels of the inputs along a result's dimension `parameter`."""
        return [self.label(name) for name in result["parameter"].values]

    def format_interval(self, low: float, high: float, output: str) -> str:
        """Write two values of an output, as in "between 900 and 1,200 items"."""
        unit = self.labels.quantity(output).unit(self.units)
        return f"between {format_number(low)} and {format_number(high)} {unit}".strip()

    def describe_held_inputs(self) -> str:
        """Say which inputs the study's own ranges leave out, and which they tie."""
        held = [
            self.words(name)
            for name, value in self.model.base_values.items()
            if value and name not in self.study_ranges and name not in self.tied
        ]
        on_ties = self.ties.sentence(self.words)
        if not (self.study_ranges and held):
            return on_ties
        it_is = "it is" if len(held) == 1 else "those are"
        on_held = f"The study gives no range for {format_list(held)}, so {it_is} held fixed."
        return f"{on_held} {on_ties}".strip()

    @cached_property
    def range_warning(self) -> str:
        """A warning of ranges that miss the base case, as those left over from a starter file do.

        It is empty if there are none.
        """
        missing = self.find_ranges_missing_the_base()
        if not missing:
            return ""
        return (
            "Today's value lies outside the study's range for "
            f"{format_list(dict.fromkeys(missing))}. Results that use those ranges describe "
            "another situation than today's."
        )

    def find_ranges_missing_the_base(self) -> list[str]:
        """Name each axis, range and tie of the study that does not reach its base value."""
        base_values = self.model.base_values
        response = self.make_response()
        axes = {name: axis for name, axis in self.grid.axes.items() if name in base_values}
        spans = {
            name: np.array(read_span(response, name, given))
            for name, given in self.study_ranges.items()
            if name in base_values
        }
        missing = []
        for table, values_by_input in (("[sweep]", axes), ("[uncertainty]", spans)):
            for name, values in values_by_input.items():
                if not values.min() <= base_values[name] <= values.max():
                    missing.append(self.name_range(name, table))
        for name in self.inputs_moved_by_ties:
            missing.append(f"{self.words(name)}, which is tied")
        return missing


def leading_inputs(effects: xr.DataArray, count: int) -> list[str]:
    """Up to `count` inputs with the largest effects, leaving out those without any."""
    sizes = abs(effects).to_series().sort_values(ascending=False, kind="stable")
    return list(sizes.index[sizes > 0][:count])


def capitalize_article(words: str) -> str:
    """Make words fit the start of a sentence. A bare name, which has no article, stays as it is."""
    return "T" + words[1:] if words.startswith("the ") else words
