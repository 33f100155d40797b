"""The spider plot: an output against the percentage change of each input."""

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    SERIES_COLOURS,
    check_result,
    footnote,
    input_label,
    legend_beside,
    listing,
    number_axes,
    series_style,
)
from sensitivity.plot.parts.style import GREY, canvas, caption, styled


@styled
def spider(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """One line for each input of `one_at_a_time`. The steeper it is, the more the input matters."""
    check_result(result, "one_at_a_time", "value")
    glossary = labels_of(result.attrs)
    output, base = result.attrs["output"], result.attrs["base_value"]
    reach = abs(result[output] - base).fillna(0).max("change").to_series()
    drawn = reach[reach > 1e-12 * abs(base)].sort_values(ascending=False, kind="stable").index
    figure, ax = canvas(ax, height=4.2)

    lines = []
    for rank, name in enumerate(drawn):
        row = result.sel(parameter=name)
        # A whole number is drawn at the change that it really made.
        changes = 100 * (row["value"] - row["base"]) / abs(row["base"])
        lines += ax.plot(
            changes,
            row[output],
            "-" if rank < len(SERIES_COLOURS) else "--",
            lw=1.2,
            ms=3.5,
            **series_style(rank),
        )
    ax.axhline(base, color=GREY, linewidth=0.7, zorder=1)
    ax.axvline(0, color=GREY, linewidth=0.7, zorder=1)
    ax.set(xlabel="Change of the input (%)", ylabel=caption(output, units, glossary))
    number_axes(ax)
    legend_beside(ax, lines, [input_label(glossary, name) for name in drawn])

    alone = result[output].count("change").to_series() < 2
    idle = reach.index[~alone].difference(drawn, sort=False)
    fixed = ~(abs(result["value"] - result["base"]) > 0).any("change").to_series()[idle]
    stops = np.isnan(result[output].sel(parameter=drawn.to_numpy())).any()
    footnote(
        ax,
        "A line stops where the next step is infeasible or not valid." * bool(stops),
        listing(glossary, "No effect", idle[~fixed]),
        listing(glossary, "Not varied", idle[fixed]),
        listing(glossary, "No room to change", alone.index[alone].difference(drawn, sort=False)),
    )
    return figure
