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
from sensitivity.plot.parts.map_drawing import annotate_map, draw_borders, lay_out_map
from sensitivity.plot.parts.maps import MapSlice, select_map
from sensitivity.plot.parts.style import GREY, INK, POLICY_COLOURS, styled
from sensitivity.values import Floats

DECISION_MAP_OUTPUTS = ["cost_n", "saving", "installments_n", "installments_n_plus_1"]
_MOST_REGION_LABELS = 30
_DOT_PATTERN: dict[str, Any] = {"fc": "none", "ec": GREY, "hatch": "..", "lw": 0}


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
    map_slice = select_map(result, DECISION_MAP_OUTPUTS, x, y, panels)
    saving = map_slice.values("saving")
    n_plus_1_wins = early_wins(saving, map_slice.values("cost_n"))
    installments = np.where(
        n_plus_1_wins, map_slice.values("installments_n_plus_1"), map_slice.values("installments_n")
    )
    is_feasible = ~np.isnan(installments)
    # Policy n also wins where it has no rival, which a planner should be able to tell.
    only_n_is_feasible = is_feasible & np.isnan(saving)
    # One number stands for a decision: the installments, with a minus sign under policy n.
    decision_codes = np.where(n_plus_1_wins, installments, -installments)
    colours = _cell_colours(n_plus_1_wins, installments)

    figure, panel_axes = lay_out_map(map_slice, ax, units)
    for index, panel in enumerate(panel_axes):
        panel.pcolormesh(map_slice.x.edges, map_slice.y.edges, colours[index], rasterized=True)
        draw_borders(panel, map_slice, decision_codes[index], "white", 0.6)
        draw_borders(panel, map_slice, np.sign(decision_codes[index]), INK, 1.2)
        _label_regions(panel, map_slice, decision_codes[index])
        _dot_cells(panel, map_slice, only_n_is_feasible[index])

    handles: list[Artist] = []
    for policy, wins in (("n", is_feasible & ~n_plus_1_wins), ("n_plus_1", n_plus_1_wins)):
        if wins.any():
            label = f"{POLICIES[policy].capitalize()} wins"
            handles.append(Patch(fc=POLICY_COLOURS[policy], alpha=0.55, label=label))
    if only_n_is_feasible.any():
        handles.append(Patch(label="Only n is feasible", **_DOT_PATTERN))
    hatching_label = "" if is_feasible.all() else "Infeasible"
    annotate_map(map_slice, figure, panel_axes, handles, hatching_label)
    return figure


def _cell_colours(n_plus_1_wins: NDArray[np.bool_], installments: Floats) -> Floats:
    """RGBA: the winner's hue, deeper for more installments, and transparent where infeasible."""
    is_feasible = ~np.isnan(installments)
    most_installments = installments[is_feasible].max(initial=2)
    log_installments = np.log(np.where(is_feasible, installments, 1))
    depth = 0.25 + 0.5 * log_installments / np.log(most_installments)
    hue = np.where(
        n_plus_1_wins[..., None], to_rgb(POLICY_COLOURS["n_plus_1"]), to_rgb(POLICY_COLOURS["n"])
    )
    rgb = 1 - depth[..., None] * (1 - hue)
    return np.concatenate([rgb, is_feasible[..., None]], axis=-1)


def _dot_cells(panel: Axes, map_slice: MapSlice, is_dotted: NDArray[np.bool_]) -> None:
    """Cover cells with dots, as one path that has a rectangle for each stretch along a row."""
    x_edges, y_edges = map_slice.x.edges, map_slice.y.edges
    # With a blank cell added at both ends of each row, the changes alternate: start, then stop.
    padded = np.pad(is_dotted, ((0, 0), (1, 1)))
    rows, changes = np.nonzero(np.diff(padded, axis=1))
    rectangles = []
    for row, start, stop in zip(rows[::2], changes[::2], changes[1::2], strict=True):
        left, right = x_edges[start], x_edges[stop]
        bottom, top = y_edges[row], y_edges[row + 1]
        rectangles.append([(left, bottom), (right, bottom), (right, top), (left, top)])
    if rectangles:
        path = Path.make_compound_path_from_polys(np.array(rectangles))
        panel.add_artist(PathPatch(path, **_DOT_PATTERN))


def _label_regions(panel: Axes, map_slice: MapSlice, decision_codes: Floats) -> None:
    """Name each plan where its region is widest, if a label fits there."""
    codes, areas = np.unique(decision_codes[~np.isnan(decision_codes)], return_counts=True)
    largest_first = codes[np.argsort(-areas)]
    # Distances are shares of the panel's height and width.
    cell_size = 1 / np.array(decision_codes.shape)
    clearance_needed = 0.04 if map_slice.panel_dim else 0.022
    for code in largest_first[:_MOST_REGION_LABELS]:
        region = np.pad(decision_codes == code, 1)  # so that the panel's edge counts as a border
        clearance = ndimage.distance_transform_edt(region, cell_size)[1:-1, 1:-1]
        clearest_cells = np.argwhere(clearance >= 0.98 * clearance.max())
        row, column = clearest_cells[len(clearest_cells) // 2]
        if clearance[row, column] >= clearance_needed:
            text = f"{code:.0f}+1" if code > 0 else f"{-code:.0f}"
            x, y = map_slice.x.centres[column], map_slice.y.centres[row]
            panel.text(x, y, text, ha="center", va="center", fontsize=8.5)
