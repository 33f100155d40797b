"""Elasticities as ranked bars."""

import pandas as pd
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.labels import Labels
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.model_kinds import labels_of
from sensitivity.plot.parts.annotations import add_footnote, explain_empty_chart
from sensitivity.plot.parts.bars import fit_end_labels, label_bar_end, label_rows
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import BLUE, INK, ORANGE, styled
from sensitivity.plot.parts.text import (
    escape_mathtext,
    format_chart_number,
    input_label,
    list_inputs,
)


@styled
def elasticities(
    result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """One bar for each input that moves the output."""
    check_result(result, "elasticities", "elasticity")
    labels = labels_of(result.attrs)
    table = result.to_dataframe()
    drawn = table.elasticity[table.elasticity.abs() > 0].sort_values(key=abs, ascending=False)
    figure, ax = figure_and_axes(ax, height=1.2 + 0.27 * max(len(drawn), 2))

    colours = [ORANGE if elasticity > 0 else BLUE for elasticity in drawn]
    ax.barh(range(len(drawn)), drawn, height=0.62, color=colours)
    end_labels = []
    for position, elasticity in enumerate(drawn):
        is_positive = elasticity > 0
        sign = "+" if is_positive else ""
        text = sign + format_chart_number(elasticity, 3)
        end_labels.append(label_bar_end(ax, text, elasticity, position, rightwards=is_positive))
    label_rows(ax, [input_label(labels, name) for name in drawn.index])
    if drawn.empty:
        explain_empty_chart(ax, "There is no elasticity other than 0.")
    else:
        ax.axvline(0, color=INK, linewidth=0.9)
    output_label = labels.quantity(result.attrs["output"]).label
    ax.set_xlabel(escape_mathtext(f"{output_label}: change in % for +1 % of the input"))

    sentences = []
    if result.attrs["base_value"] < 0:
        sentences.append("The output is negative, so a positive elasticity lowers it further.")
    sentences += _list_special_inputs(table, labels, drawn.index)
    add_footnote(ax, *sentences)
    fit_end_labels(ax, end_labels, 0)
    return figure


def _list_special_inputs(table: pd.DataFrame, labels: Labels, drawn_names: pd.Index) -> list[str]:
    """Sentences that name the inputs without a bar, and those whose bar is not a true slope."""
    is_unit_step = table.difference[drawn_names] == "unit step"
    is_zero = table.elasticity == 0
    has_zero_base = table.base == 0
    is_unreliable = table.get("is_doubtful", False) & table.elasticity.notna()
    return [
        list_inputs(labels, "From a step of one", drawn_names[is_unit_step]),
        list_inputs(labels, "No effect", table.index[is_zero & ~has_zero_base & ~is_unreliable]),
        list_inputs(labels, "In steps, so without a slope to trust", table.index[is_unreliable]),
        list_inputs(labels, "At 0 today", table.index[is_zero & has_zero_base]),
        list_inputs(labels, "Not defined here", table.index[table.elasticity.isna()]),
    ]
