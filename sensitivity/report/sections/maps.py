"""An output over two inputs at a time, and over the whole sweep."""

import math
from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import partial
from typing import Any, ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.engine.sweep import sweep
from sensitivity.engine.ties import Ties
from sensitivity.formatting import format_count, format_list, format_number, format_percent
from sensitivity.io.study.study import Heatmap
from sensitivity.plot.parts.maps import MOST_CELLS, MOST_PANELS, select_map
from sensitivity.report.axes import thin_axes
from sensitivity.report.content import ContentBlock, Picture, ReportTable, Section
from sensitivity.report.context import ReportContext
from sensitivity.report.sections.whole_sweep import WholeSweepSummary, summarize_whole_sweep
from sensitivity.values import Floats

_DEFAULT_CELLS = 121
_DEFAULT_PANELS = 3
_INSTALLMENT_PANELS = 6
# An extreme value is near a pole if it lies this many times the values' usual spread beyond them.
_POLE_DISTANCE = 10
_STATISTIC_HEADERS = {
    "min": "Least",
    "mean": "Mean",
    "max": "Greatest",
    "std": "Standard deviation",
}


class _AxisLength(NamedTuple):
    """How many values one axis of a heatmap gets."""

    from_sweep: int  # at most, if the sweep has the axis
    default: int  # if it has not


class MapsSection(ABC):
    """Builds the section of maps. Each kind of model has a subclass, with its defaults and words.

    Attributes:
        output: The output that the default map and the statistics show.
        lengths: The length of each axis of the study's sweep, or of the stored one.
    """

    title: ClassVar[str]

    def __init__(self, context: ReportContext, usual_output: str) -> None:
        self.context = context
        if context.stored is None:
            self.output = usual_output
            self.lengths = dict(zip(context.grid.dims, context.grid.shape, strict=True))
        else:
            self.output = _choose_stored_output(context.stored, usual_output)
            sizes = context.stored[self.output].sizes
            self.lengths = {str(dim): length for dim, length in sizes.items()}

    # What each kind of model supplies

    @abstractmethod
    def explain_maps(self) -> list[ContentBlock]:
        """The section's opening paragraphs."""

    @abstractmethod
    def suggest_inputs(self) -> list[str]:
        """The inputs to map, best first, where the sweep has fewer than two axes."""

    @abstractmethod
    def make_axis(self, name: str, count: int) -> Any:
        """About `count` values for an input that is not in the sweep."""

    @abstractmethod
    def name_what_is_feasible(self, output: str) -> str:
        """Name what is feasible wherever an output has a value, such as "the model"."""

    @abstractmethod
    def describe_feasible_share(self, summary: WholeSweepSummary) -> str:
        """Say how much of the whole sweep is feasible."""

    def requested_heatmaps(self) -> Sequence[Heatmap]:
        return self.context.study.heatmaps

    def replace_idle_inputs(self, x: str, y: str) -> tuple[str, str]:
        """The two inputs of a heatmap, with another in place of one that can have no effect."""
        return x, y

    def describe_values(self, values: Floats, output: str) -> str:
        """Sum up the values at a heatmap's feasible points, in a sentence without its full stop."""
        unit = self.context.labels.quantity(output).unit(self.context.units)
        low, high = format_number(values.min()), format_number(values.max())
        return f"The values run from {low} to {high} {unit}".rstrip()

    def further_maps(self) -> list[ContentBlock]:
        """The maps that follow the heatmaps."""
        return []

    # What all kinds share

    def build(self) -> Section:
        context = self.context
        blocks = self.explain_maps()
        blocks.append(Ties(context.model, context.map_ties).sentence(context.words))
        blocks.append(context.range_warning)

        heatmaps = self.requested_heatmaps()
        inputs = list(self.lengths) if len(self.lengths) > 1 else self.suggest_inputs()
        if not heatmaps and len(inputs) > 1:
            heatmaps = [Heatmap(inputs[0], inputs[1], output=self.output)]
        for number, heatmap in enumerate(heatmaps, 1):
            blocks.append(self._heatmap_picture(heatmap, number))
        blocks += self.further_maps()
        if self.lengths:
            blocks += self._whole_sweep_blocks()
        if len(inputs) < 2:
            blocks.append("Fewer than two inputs vary, so there is no map.")
        return Section(self.title, blocks)

    def without_followers(self, names: Sequence[str]) -> list[str]:
        """Leave out the inputs that cannot be an axis, because they are tied or paired."""
        followers = {*self.context.map_ties, *self.context.grid.auxiliary_coordinates}
        return [name for name in names if name not in followers]

    def with_ties(self, axes: dict[str, Any]) -> dict[str, Any]:
        """Add the maps' ties to some axes, except those of inputs that are axes themselves."""
        return axes | {name: tie for name, tie in self.context.map_ties.items() if name not in axes}

    def _heatmap_picture(self, heatmap: Heatmap, number: int) -> Picture:
        context = self.context
        output = heatmap.output
        x, y = self._axis_name(heatmap.x), self._axis_name(heatmap.y)
        panels = self._axis_name(heatmap.panels) if heatmap.panels else None
        x, y = self.replace_idle_inputs(x, y)

        selection = select_map(self._sweep_for(x, y, panels, output), [output], x, y, panels)
        values = selection.values(output)
        draw = partial(
            plot.heatmap,
            selection.data,
            x=x,
            y=y,
            panels=selection.panel_dim,
            output=output,
            units=context.units,
            **_colour_limits(values),
        )
        both_inputs = f"{context.words(x)} and {context.words(y)}"
        return Picture(
            f"heatmap-{number}",
            f"{context.label(output)}, by {both_inputs}",
            draw,
            self._describe_heatmap(values, output),
            f"Heatmap of the {context.words(output)} over {both_inputs}.",
        )

    def _axis_name(self, spelling: str) -> str:
        if not spelling or spelling in self.lengths:
            return spelling
        return self.context.model.input_name(spelling)

    def _sweep_for(self, x: str, y: str, panels: str | None, output: str) -> xr.Dataset:
        """A sweep over a heatmap's axes: the stored one if it has them all, or else a new one."""
        context = self.context
        wanted = dict.fromkeys((x, y), _AxisLength(MOST_CELLS, _DEFAULT_CELLS))
        if panels:
            default = _INSTALLMENT_PANELS if panels == "installments" else _DEFAULT_PANELS
            wanted[panels] = _AxisLength(MOST_PANELS, default)
        if context.stored is not None and wanted.keys() <= self.lengths.keys():
            return context.stored

        counts = {name: wanted[name].from_sweep for name in wanted if name in self.lengths}
        axes = thin_axes(context.grid, counts)
        for name, length in wanted.items():
            if name not in axes:
                axes[name] = self.make_axis(name, length.default)
        return sweep(context.model, self.with_ties(axes), outputs=[output, "status"], chunks=None)

    def _describe_heatmap(self, values: Floats, output: str) -> str:
        feasible = values[~np.isnan(values)]
        what = self.name_what_is_feasible(output)
        if not feasible.size:
            return f"{what.capitalize()} is feasible nowhere on this map."
        sentence = self.describe_values(feasible, output)
        if feasible.size < values.size:
            infeasible_share = format_percent(1 - feasible.size / values.size)
            sentence += f"; {what} is infeasible on {infeasible_share} of all its points"
        return f"{sentence}."

    def _whole_sweep_blocks(self) -> list[ContentBlock]:
        context = self.context
        summary = summarize_whole_sweep(context, self.lengths, self.output)
        size = math.prod(self.lengths.values())
        varied = format_list(map(context.words, self.lengths))
        sentences = [f"The sweep covers {format_count(size, 'combination')} of {varied}."]
        if summary.points < size:
            sentences.append(f"These figures are of an even selection of {summary.points:,}.")
        sentences.append(self.describe_feasible_share(summary))

        row = {"Output": context.labels.quantity(self.output).caption(context.units)}
        statistics = {header: summary.statistics[key] for key, header in _STATISTIC_HEADERS.items()}
        table = ReportTable(
            "sweep", "Over the sweep's feasible points", pd.DataFrame([row | statistics])
        )
        return [" ".join(sentences), table]


def _choose_stored_output(stored: xr.Dataset, usual_output: str) -> str:
    """The usual output if the sweep has it, or else its first. `status` is the last resort."""
    for name in (usual_output, stored.attrs.get("first_output"), *stored):
        if name in stored and name != "status":
            return str(name)
    return "status"


def _colour_limits(values: Floats) -> dict[str, Any]:
    """Cut off the few values near a pole, beside which all others would have one colour."""
    feasible = values[~np.isnan(values)]
    if not feasible.size:
        return {}
    least, low, high, most = np.quantile(feasible, [0, 0.05, 0.95, 1])
    farthest = _POLE_DISTANCE * (high - low)
    limits = {}
    if low - least > farthest > 0:
        limits["vmin"] = low
    if most - high > farthest > 0:
        limits["vmax"] = high
    return limits
