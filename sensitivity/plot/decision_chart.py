"""Which policy wins, and with how many installments, over two axes."""

from typing import Any

import numpy as np
import xarray as xr
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from matplotlib.path import Path
from numpy.typing import NDArray
from scipy import ndimage

from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.maps import Map, draw_borders, select_map
from sensitivity.plot.parts.style import GREY, INK, POLICY_COLOURS, styled
from sensitivity.values import Floats

NEEDED_OUTPUTS = ["cost_n", "saving", "installments_n", "installments_n_plus_1"]
_MOST_LABELS = 30
_DOTS: dict[str, Any] = {"fc": "none", "ec": GREY, "hatch": "..", "lw": 0}


@styled
def decision_map(
    result: xr.Dataset,
    ax: Axes | None = None,
    *,
    x: str | None = None,
    y: str | None = None,
    panels: str | None = None,
    units: Units = DEFAULT_UNITS,
) -> Figure:
    """Colour each point by its cheaper feasible policy, and label regions "2" or "3+1".

    `result` is a sweep, usually with `compare="best"`, that holds `cost_n`, `saving`,
    `installments_n` and `installments_n_plus_1`. The dimensions are chosen as in `heatmap`.
    """
    grid = select_map(result, NEEDED_OUTPUTS, x, y, panels)
    early = early_wins(grid.values("saving"), grid.values("cost_n"))
    counts = np.where(early, grid.values("installments_n_plus_1"), grid.values("installments_n"))
    feasible = ~np.isnan(counts)
    most = counts[feasible].max(initial=2)
    depth = 0.25 + 0.5 * np.log(np.where(feasible, counts, 1)) / np.log(most)
    hue = np.where(
        early[..., None], to_rgb(POLICY_COLOURS["n_plus_1"]), to_rgb(POLICY_COLOURS["n"])
    )
    colours = np.concatenate([1 - depth[..., None] * (1 - hue), feasible[..., None]], axis=-1)

    figure, axes = grid.lay_out(ax, units)
    plans = np.where(early, counts, -counts)
    for panel, layer, plan in zip(axes, colours, plans, strict=True):
        panel.pcolormesh(grid.x.edges, grid.y.edges, layer, rasterized=True)
        draw_borders(panel, grid, plan, "white", 0.6)
        draw_borders(panel, grid, np.sign(plan), INK, 1.2)
        _label_regions(panel, grid, plan)
    keys: list[Artist] = [
        Patch(fc=POLICY_COLOURS[policy], alpha=0.55, label=f"{POLICIES[policy].capitalize()} wins")
        for policy, wins in (("n", feasible & ~early), ("n_plus_1", early))
        if wins.any()
    ]
    # Policy n also wins where it has no rival, which a planner should be able to tell.
    unopposed = feasible & np.isnan(grid.values("saving"))
    for panel, layer in zip(axes, unopposed, strict=True):
        _dot(panel, grid, layer)
    if unopposed.any():
        keys.append(Patch(label="Only n is feasible", **_DOTS))
    grid.annotate(figure, axes, keys, "" if feasible.all() else "Infeasible")
    return figure


def _dot(panel: Axes, grid: Map, marked: NDArray[np.bool_]) -> None:
    """Dot the marked cells, as one path of a rectangle for each run along a row."""
    xs, ys = grid.x.edges, grid.y.edges
    rows, turns = np.nonzero(np.diff(np.pad(marked, ((0, 0), (1, 1))), axis=1))
    runs = [
        [
            (xs[first], ys[row]),
            (xs[last], ys[row]),
            (xs[last], ys[row + 1]),
            (xs[first], ys[row + 1]),
        ]
        for row, first, last in zip(rows[::2], turns[::2], turns[1::2], strict=True)
    ]
    if runs:
        panel.add_artist(PathPatch(Path.make_compound_path_from_polys(np.array(runs)), **_DOTS))


def _label_regions(panel: Axes, grid: Map, plans: Floats) -> None:
    """Name each plan where its region is widest, if a label fits there."""
    found, areas = np.unique(plans[~np.isnan(plans)], return_counts=True)
    cell = 1 / np.array(plans.shape)
    for plan in found[np.argsort(-areas)[:_MOST_LABELS]]:
        room = ndimage.distance_transform_edt(np.pad(plans == plan, 1), cell)[1:-1, 1:-1]
        widest = np.argwhere(room >= 0.98 * room.max())
        row, column = widest[len(widest) // 2]
        if room[row, column] >= (0.04 if grid.panels else 0.022):
            text = f"{plan:.0f}+1" if plan > 0 else f"{-plan:.0f}"
            panel.text(
                grid.x.centres[column],
                grid.y.centres[row],
                text,
                ha="center",
                va="center",
                fontsize=8.5,
            )
