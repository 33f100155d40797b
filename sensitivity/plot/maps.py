"""What maps over two axes share: the slice to draw, its cells, and the marks on it."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle
from matplotlib.ticker import LogLocator, MaxNLocator, NullFormatter

from sensitivity.engine.slices import base_inputs, slice_around_base
from sensitivity.errors import InputError, check_choice
from sensitivity.model.outputs import quantity
from sensitivity.model.parameters import Floats, find_name
from sensitivity.model.units import Units
from sensitivity.plot.style import GREY, INK, Thousands, caption, figure_number, panel_grid, plain

MOST_CELLS = 400  # along an axis; print cannot show more
MOST_PANELS = 12
_HATCH: dict[str, Any] = {"fc": "white", "ec": GREY, "hatch": "////", "lw": 0}
_BASE_MARK: dict[str, Any] = {
    "marker": "o",
    "ms": 7,
    "mfc": "white",
    "mec": INK,
    "mew": 1.5,
    "ls": "",
}


@dataclass(frozen=True)
class Scale:
    """How one dimension is laid along an axis."""

    name: str
    values: Any

    @property
    def discrete(self) -> bool:
        """Labels and a few whole counts get equal cells with a tick each."""
        counts = self.name == "installments" and len(self.values) <= 30
        return bool(self.values.dtype.kind not in "iuf" or counts or len(self.values) == 1)

    @property
    def logarithmic(self) -> bool:
        values = self.values
        if self.discrete or len(values) < 3 or values[0] <= 0 or values[-1] < 5 * values[0]:
            return False
        steps = np.diff(np.log(values))
        return bool(
            steps.max() < 2.1 * steps.min()
            and np.ptp(steps) / steps.mean() < np.ptp(np.diff(values)) / np.diff(values).mean()
        )

    @property
    def centres(self) -> Floats:
        return np.asarray(np.arange(len(self.values)) if self.discrete else self.values, float)

    @property
    def edges(self) -> Floats:
        centres = self.centres
        if self.discrete:
            return np.append(centres - 0.5, centres[-1] + 0.5)
        line = np.log(centres) if self.logarithmic else centres
        padded = np.concatenate([[2 * line[0] - line[1]], line, [2 * line[-1] - line[-2]]])
        middles: Floats = (padded[1:] + padded[:-1]) / 2
        return np.exp(middles) if self.logarithmic else middles

    def place(self, value: object) -> float | None:
        """Where a value lies on the axis, if it does."""
        if self.discrete:
            return next((float(at) for at, own in enumerate(self.values) if own == value), None)
        inside = isinstance(value, int | float) and self.values[0] <= value <= self.values[-1]
        return float(value) if inside else None  # type: ignore[arg-type]

    def mark(self, axis: Axis, most_ticks: int) -> None:
        if self.discrete:
            every = (
                1
                if self.values.dtype.kind not in "iuf"
                else math.ceil(len(self.values) / (2 * most_ticks))
            )
            axis.set_ticks(self.centres[::every], list(map(value_label, self.values[::every])))
            return
        if self.logarithmic:
            few_decades = self.values[-1] < 200 * self.values[0]
            axis.set_major_locator(LogLocator(subs=(1, 2, 5) if few_decades else (1,)))
            axis.set_minor_formatter(NullFormatter())
        else:
            axis.set_major_locator(
                MaxNLocator(
                    most_ticks, steps=[1, 2, 2.5, 5, 10], integer=self.name == "installments"
                )
            )
        axis.set_major_formatter(Thousands())


@dataclass(frozen=True)
class Map:
    """A sweep cut down to what is drawn: dimensions (panel, y, x), in memory and in order."""

    data: xr.Dataset
    x: Scale
    y: Scale
    panels: str | None
    held: dict[str, Any]  # the value at which each other dimension is held
    base: dict[str, Any]

    def values(self, name: str) -> Floats:
        """One variable, as [panel, y, x]."""
        shape = (-1, len(self.y.values), len(self.x.values))
        return np.asarray(self.data[name].values, np.float64).reshape(shape)

    def lay_out(self, ax: Axes | None, units: Units) -> tuple[Figure, list[Axes]]:
        """One set of axes for each panel, labelled, over a hatched ground that NaN leaves bare."""
        count = self.data.sizes[self.panels] if self.panels else 1
        columns = 2 if count == 4 else min(count, 3)
        height = (
            4.6 if count == 1 else 1.1 + (2.6 if columns == 2 else 2.1) * math.ceil(count / columns)
        )
        figure, axes = panel_grid(ax, count, columns, height)
        for number, panel in enumerate(axes):
            panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **_HATCH))
            panel.set(
                xscale="log" if self.x.logarithmic else "linear",
                yscale="log" if self.y.logarithmic else "linear",
                xlim=self.x.edges[[0, -1]],
                ylim=self.y.edges[[0, -1]],
            )
            self.x.mark(panel.xaxis, 7 if columns == 1 else 6 - columns)
            self.y.mark(panel.yaxis, 7 if columns == 1 else 5)
            panel.spines[:].set_visible(True)
            panel.tick_params(labelleft=number % columns == 0)
            if (
                self.x.values.dtype.kind not in "iuf"
                and sum(map(len, map(str, self.x.values))) > 60 / columns
            ):
                for label in panel.get_xticklabels():
                    label.set(rotation=30, ha="right", rotation_mode="anchor")
            if number % columns == 0:
                panel.set_ylabel(caption(self.y.name, units))
            if number + columns >= count:
                panel.set_xlabel(caption(self.x.name, units).replace(" (", "\n(", columns > 2))
            if self.panels:
                panel.set_title(
                    _setting(self.panels, self.data[self.panels].values[number]), fontsize=9
                )
        return figure, axes

    def annotate(self, figure: Figure, axes: list[Axes], keys: list[Artist], gaps: str) -> None:
        """Mark the base point, and put the legend and the held values under the map.

        `gaps` says what the hatching means, and is empty if none shows.
        """
        x, y = self.x.place(self.base.get(self.x.name)), self.y.place(self.base.get(self.y.name))
        homes = axes
        if self.panels:
            pairs = zip(axes, self.data[self.panels].values, strict=True)
            homes = [panel for panel, value in pairs if _same(value, self.base.get(self.panels))]
        if x is not None and y is not None and homes:
            homes[0].plot(x, y, clip_on=False, zorder=5, **_BASE_MARK)
            in_plane = all(_same(value, self.base.get(name)) for name, value in self.held.items())
            label = "Base case" if in_plane else "Base case, projected"
            keys = [*keys, Line2D([], [], label=label, **_BASE_MARK)]
        if gaps:
            keys = [*keys, Patch(label=gaps, **_HATCH)]
        settings = [_setting(name, value) for name, value in self.held.items()]
        held = "\n".join("; ".join(settings[at : at + 3]) for at in range(0, len(settings), 3))
        if not (keys or held):
            return
        options: dict[str, Any] = {
            "handles": keys or [Patch(fc="none", label=" ")],
            "ncols": 5,
            "title": held,
            "title_fontsize": 8,
        }
        if len(figure.axes) <= len(axes) + 1 and figure.get_constrained_layout():
            figure.legend(loc="outside lower center", **options)
        else:  # a share of the caller's figure
            axes[0].legend(loc="best", frameon=True, **options | {"ncols": 1})


def select_map(
    result: object, names: list[str], x: str | None, y: str | None, panels: str | None
) -> Map:
    """Choose the dimensions to draw, and hold the others at the values nearest the base."""
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Expected the Dataset of a sweep, not a {type(result).__name__}.")
    if missing := [name for name in names if name not in result.data_vars]:
        raise InputError(
            f"The dataset lacks {', '.join(missing)}; it holds {', '.join(map(str, result))}. "
            "Name one of those, or ask the sweep for it with outputs=[...]."
        )
    dims = [str(dim) for dim in result[names[0]].dims]
    x, y, panels = (
        name and check_choice("dimension", find_name(name) or name, dims) for name in (x, y, panels)
    )
    spare = [dim for dim in dims if dim not in (x, y, panels)]
    spare.sort(key=lambda dim: result.sizes[dim] == 1)
    if len(spare) < (not x) + (not y) or len({x or "x", y or "y", panels}) < 3:
        raise InputError(
            f"A map needs two different dimensions, but has {', '.join(dims) or 'none'}."
        )
    x, y = x or spare.pop(0), y or spare.pop(0)
    if panels is None and len(dims) == 3 and result.sizes[spare[0]] <= MOST_PANELS:
        panels = spare[0]

    most = {y: MOST_CELLS, x: MOST_CELLS}
    data = slice_around_base(result[names], {panels: MOST_PANELS} | most if panels else most)
    held = {
        str(name): value.item()
        for name, value in data.coords.items()
        if not value.ndim and value.dtype.kind != "M"
    }
    return Map(
        data,
        Scale(x, data[x].values),
        Scale(y, data[y].values),
        panels,
        held,
        base_inputs(result.attrs),
    )


def value_label(value: Any) -> str:
    return (
        figure_number(float(value)) if isinstance(value, int | float | np.number) else plain(value)
    )


def _setting(name: str, value: Any) -> str:
    return f"{plain(quantity(name).label)}: {value_label(value)}"


def _same(value: Any, base: Any) -> bool:
    numeric = isinstance(base, int | float) and isinstance(value, int | float | np.number)
    return math.isclose(value, base, rel_tol=1e-9) if numeric else bool(value == base)


def borders(x: Scale, y: Scale, regions: Floats) -> list[Any]:
    """The cell edges, as line segments, between different regions. NaN belongs to none."""
    xs, ys = x.edges, y.edges
    across, up = abs(np.diff(regions, axis=1)) > 0, abs(np.diff(regions, axis=0)) > 0
    return [[(xs[i + 1], ys[j]), (xs[i + 1], ys[j + 1])] for j, i in np.argwhere(across)] + [
        [(xs[i], ys[j + 1]), (xs[i + 1], ys[j + 1])] for j, i in np.argwhere(up)
    ]
