"""Elasticities as ranked bars."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.labels import (
    check_result,
    fit_labels,
    footnote,
    input_label,
    label_end,
    label_rows,
    listing,
    say_instead,
)
from sensitivity.plot.parts.style import BLUE, INK, ORANGE, canvas, figure_number, plain, styled


@styled
def elasticities(
    result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """One bar for each input that moves the output."""
    check_result(result, "elasticities", "elasticity")
    glossary = labels_of(result.attrs)
    table = result.to_dataframe()
    drawn = table.elasticity[table.elasticity.abs() > 0].sort_values(key=abs, ascending=False)
    figure, ax = canvas(ax, height=1.2 + 0.27 * max(len(drawn), 2))

    ax.barh(range(len(drawn)), drawn, 0.62, color=[ORANGE if e > 0 else BLUE for e in drawn])
    labels = [
        label_end(ax, "+" * (value > 0) + figure_number(value, 3), value, place, value > 0)
        for place, value in enumerate(drawn)
    ]
    label_rows(ax, [input_label(glossary, name) for name in drawn.index])
    if drawn.empty:
        say_instead(ax, "There is no elasticity other than 0.")
    else:
        ax.axvline(0, color=INK, linewidth=0.9)
    output = glossary.quantity(result.attrs["output"]).label
    ax.set_xlabel(plain(f"{output}: change in % for +1 % of the input"))
    at_zero = table.base == 0
    doubtful = table.get("is_doubtful", False) & table.elasticity.notna()
    footnote(
        ax,
        "The output is negative, so a positive elasticity lowers it further."
        * bool(result.attrs["base_value"] < 0),
        listing(
            glossary,
            "From a step of one",
            drawn.index[table.difference[drawn.index] == "unit step"],
        ),
        listing(glossary, "No effect", table.index[(table.elasticity == 0) & ~at_zero & ~doubtful]),
        listing(glossary, "In steps, so without a slope to trust", table.index[doubtful]),
        listing(glossary, "At 0 today", table.index[(table.elasticity == 0) & at_zero]),
        listing(glossary, "Not defined here", table.index[table.elasticity.isna()]),
    )
    fit_labels(ax, labels, 0)
    return figure
