"""A function's outputs over two inputs at a time."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import (
    read_choices,
    read_span,
    takes_whole_numbers,
)
from sensitivity.formatting import format_percent
from sensitivity.io.study.study import Heatmap
from sensitivity.model.categories import SWITCH
from sensitivity.report.axes import default_axis
from sensitivity.report.content import ContentBlock, Section
from sensitivity.report.sections.maps import MapsSection
from sensitivity.report.sections.whole_sweep import WholeSweepSummary
from sensitivity.report.user.context import FunctionContext


def build(context: FunctionContext) -> Section:
    return FunctionMaps(context, context.output).build()


class FunctionMaps(MapsSection):
    """The maps of a user's function."""

    title = "Two inputs at a time"
    context: FunctionContext

    def explain_maps(self) -> list[ContentBlock]:
        return [
            "Each map varies two inputs together, while the others stay at or near today's values."
        ]

    def requested_heatmaps(self) -> Sequence[Heatmap]:
        """The study's heatmaps. Where the function has no `saving`, that default means `output`."""
        heatmaps = self.context.study.heatmaps
        if self.context.stored is not None or "saving" in self.context.base_outputs:
            return heatmaps
        return [
            replace(heatmap, output=self.output) if heatmap.output == "saving" else heatmap
            for heatmap in heatmaps
        ]

    def suggest_inputs(self) -> list[str]:
        """The sweep's axis if it has one, and then the inputs that matter most."""
        context = self.context
        if context.stored is not None:  # without the function, no other axis can be computed
            return list(self.lengths)
        base_values = context.model.base_values
        ranked = self.without_followers([*context.tornado["parameter"].values, *base_values])
        movable = [name for name in ranked if base_values.get(name) or name in context.categories]
        return list(dict.fromkeys([*self.lengths, *movable]))

    def make_axis(self, name: str, count: int) -> Any:
        """Keep to an input's range if it has one, since the function may fail beyond it."""
        context = self.context
        if name in context.categories:
            return context.categories[name]
        if isinstance(context.model.base_categories.get(name), bool):
            return SWITCH
        if name not in context.study_ranges:
            return default_axis(context.model, name, count)

        response = Response(context.model, context.output)
        given = context.study_ranges[name]
        values = read_choices(response, name, given)
        if values is None:
            values = np.linspace(*read_span(response, name, given), count)
        if takes_whole_numbers(response, name, given):
            return np.unique(values.round().astype(int))
        return np.unique(values)

    def name_what_is_feasible(self, output: str) -> str:
        return "the model"

    def describe_feasible_share(self, summary: WholeSweepSummary) -> str:
        return f"The model is feasible in {format_percent(summary.feasible_share)} of all of them."
