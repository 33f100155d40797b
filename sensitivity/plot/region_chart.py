"""The runs that judged a region, and its limits."""

import json
from itertools import combinations

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from sensitivity.formatting import format_percent, shorten_name
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import check_result, input_label, say_instead, small_print
from sensitivity.plot.parts.style import (
    GREY,
    INK,
    RED,
    WIDTH,
    Thousands,
    canvas,
    panel_grid,
    plain,
    styled,
)
from sensitivity.values import Floats

_MOST_INPUTS, _MOST_DOTS, _FEWEST_CASES, _FEW_VALUES = 3, 2000, 40, 50
_OTHERS = "#b4bcc6"


@styled
def region(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """The result of `find_region`, over each pair of its three foremost inputs."""
    check_result(result, "find_region", "is_held_out")
    label, glossary = result.attrs["label"] or "Bad case", labels_of(result.attrs)
    rows = f"{result.attrs['row']}s"
    if not (names := result["parameter"].values.tolist()[:_MOST_INPUTS]):
        figure, ax = canvas(ax, 2)
        share = format_percent(float(result["case_share"]))
        say_instead(ax, f"{label}: {share} of all {rows}. No region describes them.")
        return figure

    generator, held_out = np.random.default_rng(0), np.flatnonzero(result["is_held_out"])
    shuffled = generator.permutation(held_out)
    cases = shuffled[result["is_case"].values[shuffled]][:_FEWEST_CASES]
    runs = result.isel(run=np.union1d(shuffled[:_MOST_DOTS], cases))
    pairs = list(combinations(names, 2)) or [(names[0], None)]
    figure, panels = panel_grid(ax, len(pairs), len(pairs), 3.2 if len(pairs) > 1 else 3.8)
    is_case, labels = runs["is_case"].values, json.loads(result.attrs["category_labels"])
    for panel, pair in zip(panels, pairs, strict=True):
        places, spans = [], []
        for axis, name in zip((panel.xaxis, panel.yaxis), pair, strict=True):
            if name is None:  # one input alone: the dots spread upwards, to be seen
                axis.set_ticks([])
                values, stretches = generator.random(len(is_case)), [(0.0, 1.0)]
            else:
                axis.set_label_text(input_label(glossary, name, units))
                row = runs.sel(parameter=name)
                values, stretches = _along(axis, row, labels.get(name), generator)
            places.append(values)
            spans.append(stretches)
        handles = []
        for chosen, colour, words in ((is_case, RED, label), (~is_case, _OTHERS, f"Other {rows}")):
            handles += panel.plot(
                *(each[chosen] for each in places), "o", color=colour, ms=2.4, mew=0,
                label=plain(shorten_name(words, 60)), rasterized=True,
                zorder=1 + (colour == RED) / 2,
            )  # fmt: skip
        for left, right in spans[0]:
            for bottom, top in spans[1]:
                frame = Rectangle((left, bottom), right - left, top - bottom, label="The region")
                frame.set(fill=False, edgecolor=INK, linewidth=1.3, zorder=3)
                panel.add_patch(frame)
    reading = (
        f"Inside, {result.attrs['conditions']}. That holds "
        f"{format_percent(float(result['coverage']))} of all the cases, and they are "
        f"{format_percent(float(result['density']))} of the {rows} inside."
        + " Each panel shows two of the limits." * (len(pairs) > 1)
        + " The cases are rare, so more of them are drawn than their share."
        * (runs.sizes["run"] > _MOST_DOTS)
    )
    keys = [*handles, frame]
    if ax is None:
        figure.legend(handles=keys, loc="outside upper right", ncols=3, markerscale=2)
        figure.supxlabel(small_print(reading, WIDTH), fontsize=7.5, color=GREY)
    else:
        panels[-1].legend(handles=keys, markerscale=2, frameon=True)
    return figure


def _along(
    axis: Axis, row: xr.Dataset, labels: dict[str, bool] | None, generator: np.random.Generator
) -> tuple[Floats, list[tuple[float, float]]]:
    """The dots' places, spread where many would coincide, and the stretches that are inside."""
    values = row["value"].to_numpy()
    levels = np.unique(values)
    room = 0.4 * np.diff(levels).min() if 1 < len(levels) <= _FEW_VALUES else 0.0
    spread = values + generator.uniform(-room, room, len(values))
    if labels:
        axis.set_ticks(range(len(labels)), [plain(shorten_name(each, 14)) for each in labels])
        return spread, [(at - 0.45, at + 0.45) for at, kept in enumerate(labels.values()) if kept]
    if 0 < 20 * levels[0] < levels[-1] > 4 * np.median(levels):
        axis.axes.set(**{"xscale" if isinstance(axis, XAxis) else "yscale": "log"})
    else:
        axis.set_major_locator(MaxNLocator(4, steps=[1, 2, 5, 10], integer=room >= 0.4))
    axis.set_major_formatter(Thousands())
    low, high = np.clip([float(row["low"]), float(row["high"])], levels[0], levels[-1])
    return spread, [(low - room, high + room)]
