"""What maps over two axes share: the slice to draw, its cells, and the marks on it."""

import json
import math
import textwrap
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch, Rectangle

from sensitivity.engine.slices import slice_around_base
from sensitivity.errors import InputError, check_choice
from sensitivity.formatting import format_list
from sensitivity.model.epq.parameters import find_name
from sensitivity.model.labels import Labels
from sensitivity.model.units import Units
from sensitivity.model_kinds import labels_of, model_record
from sensitivity.plot.parts.scales import Scale, Spacing, value_label
from sensitivity.plot.parts.style import GREY, INK, WIDTH, caption, panel_grid, plain
from sensitivity.values import Floats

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
class Map:
    """A sweep cut down to what is drawn: dimensions (panel, y, x), in memory and in order."""

    data: xr.Dataset
    x: Scale
    y: Scale
    panels: str | None
    held: dict[str, Any]  # the value at which each other dimension is held
    base: dict[str, Any]

    @property
    def dims(self) -> tuple[str, ...]:
        return (*filter(None, [self.panels]), self.y.name, self.x.name)

    @property
    def labels(self) -> Labels:
        return labels_of(self.data.attrs)

    def values(self, name: str) -> Floats:
        """One variable, as [panel, y, x]."""
        shape = (-1, len(self.y.values), len(self.x.values))
        return np.asarray(
            self.data[name].broadcast_like(self.data).transpose(*self.dims).values, np.float64
        ).reshape(shape)

    def lay_out(self, ax: Axes | None, units: Units) -> tuple[Figure, list[Axes]]:
        """One set of axes for each panel, labelled, over a hatched ground that NaN leaves bare."""
        count = self.data.sizes[self.panels] if self.panels else 1
        columns = 2 if count == 4 else min(count, 3)
        height = (
            4.6 if count == 1 else 1.1 + (2.6 if columns == 2 else 2.1) * math.ceil(count / columns)
        )
        figure, axes = panel_grid(ax, count, columns, height)
        inches = (WIDTH - 1.8) / columns  # the rest is for labels and the colour bar
        for number, panel in enumerate(axes):
            panel.add_artist(Rectangle((0, 0), 1, 1, transform=panel.transAxes, zorder=0, **_HATCH))
            panel.set(
                xscale="log" if self.x.spacing == "log" else "linear",
                yscale="log" if self.y.spacing == "log" else "linear",
                xlim=self.x.edges[[0, -1]],
                ylim=self.y.edges[[0, -1]],
            )
            self.x.mark(panel.xaxis, 7 if columns == 1 else 6 - columns)
            self.y.mark(panel.yaxis, 7 if columns == 1 else 5)
            panel.spines[:].set_visible(True)
            panel.tick_params(labelleft=number % columns == 0)
            ticks = [label.get_text() for label in panel.get_xticklabels()]
            if self.x.spacing == "even" and len(ticks) * max(map(len, ticks)) > 60 / columns:
                for label in panel.get_xticklabels():
                    label.set(rotation=30, ha="right", rotation_mode="anchor")
            if number % columns == 0:
                panel.set_ylabel(
                    _wrapped(caption(self.y.name, units, self.labels), 2.1 if count > 1 else 4)
                )
            if number + columns >= count:
                panel.set_xlabel(_wrapped(caption(self.x.name, units, self.labels), inches))
            if self.panels:
                value = self.data[self.panels].values[number]
                title = (
                    plain(value) if isinstance(value, str) else self._setting(self.panels, value)
                )
                panel.set_title(_wrapped(title, inches), fontsize=9)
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
            in_plane &= "ties" not in self.data.attrs or self._ties_hold_at_base
            label = "Base case" if in_plane else "Base case, projected"
            keys = [*keys, Line2D([], [], label=label, **_BASE_MARK)]
        if gaps:
            keys = [*keys, Patch(label=gaps, **_HATCH)]
        settings = [self._setting(name, value) for name, value in self.held.items()]
        held = "\n".join("; ".join(settings[at : at + 3]) for at in range(0, len(settings), 3))
        held = "\n".join(filter(None, [held, self._ties()]))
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

    def _setting(self, name: str, value: Any) -> str:
        return f"{plain(self.labels.quantity(name).label)}: {value_label(value)}"

    def _ties(self) -> str:
        tied = [
            name for name in json.loads(self.data.attrs.get("ties", "{}")) if name not in self.held
        ]
        return plain(
            f"Tied to other inputs: {format_list(map(self.labels.in_sentence, tied))}"
        ) * bool(tied)

    @property
    def _ties_hold_at_base(self) -> bool:
        """As far as can be told: a function's tie is not kept."""
        return all(
            "of" in tie
            and _same(tie["times"] * self.base.get(tie["of"], math.nan), self.base.get(name))
            for name, tie in json.loads(self.data.attrs["ties"]).items()
        )


def select_map(
    result: object,
    names: list[str],
    x: str | None,
    y: str | None,
    panels: str | None,
    spacings: tuple[Spacing | None, Spacing | None] = (None, None),
) -> Map:
    """Choose the dimensions to draw, and hold the others at the values nearest the base.

    The variables that tell why a value is missing come along.
    """
    if not isinstance(result, xr.Dataset):
        raise InputError(f"Expected the Dataset of a sweep, not a {type(result).__name__}.")
    if missing := [name for name in names if name not in result.data_vars]:
        raise InputError(
            f"The dataset lacks {', '.join(missing)}; it holds {', '.join(map(str, result))}. "
            "Name one of those, or ask the sweep for it with outputs=[...]."
        )
    dims = [str(dim) for dim in result[names[0]].dims]
    x, y, panels = (
        name and check_choice("dimension", name if name in dims else find_name(name) or name, dims)
        for name in (x, y, panels)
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
    witnesses = [
        n for n in ("status", "feasible_count") if n in result and set(result[n].dims) <= set(dims)
    ]
    data = slice_around_base(
        result[list(dict.fromkeys([*names, *witnesses]))],
        {panels: MOST_PANELS} | most if panels else most,
    )
    held = {
        str(name): value.values.tolist()
        for name, value in data.coords.items()
        if not value.ndim and value.dtype.kind != "M"
    }
    return Map(
        data,
        Scale.of(x, data[x].values, spacings[0]),
        Scale.of(y, data[y].values, spacings[1]),
        panels,
        held,
        model_record(result.attrs).base_values(),
    )


def _wrapped(text: str, inches: float) -> str:
    """In lines that fit, with a unit on its own where that is enough."""
    width = int(14 * inches)
    parts = text.replace(" (", "\n(", 1).split("\n") if len(text) > width else [text]
    return "\n".join(textwrap.fill(part, width, max_lines=3, placeholder=" …") for part in parts)


def _same(value: Any, base: Any) -> bool:
    numeric = isinstance(base, int | float) and isinstance(value, int | float | np.number)
    return math.isclose(value, base, rel_tol=1e-9) if numeric else bool(value == base)


def draw_borders(panel: Axes, grid: Map, regions: Floats, colour: str, width: float) -> None:
    """The cell edges between different regions, as one broken line. NaN belongs to none."""
    strokes = []
    for axis, (down, right) in enumerate(((1, 0), (0, 1))):
        rows, columns = np.nonzero(abs(np.diff(regions, axis=axis)) > 0)
        starts = grid.x.edges[columns + right], grid.y.edges[rows + down]
        ends = grid.x.edges[columns + 1], grid.y.edges[rows + 1]
        strokes.append(np.stack([starts, ends, np.full_like(ends, np.nan, float)], axis=-1))
    xs, ys = np.concatenate(strokes, axis=1).reshape(2, -1)
    panel.add_artist(Line2D(xs, ys, color=colour, lw=width, solid_capstyle="projecting"))
