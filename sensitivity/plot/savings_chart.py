"""The products that save most, for a plant's report."""

import pandas as pd
from matplotlib.figure import Figure

from sensitivity.formatting import shorten_name
from sensitivity.plot.parts.bars import Bar, BarRow, BarSeries, draw_bar_rows, fit_end_labels
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.style import BLUE, styled
from sensitivity.plot.parts.text import escape_mathtext, format_chart_number


@styled
def savings(saving_by_product: pd.Series, x_label: str) -> Figure:
    """A bar for each product's saving. All savings must be above 0."""
    figure, ax = figure_and_axes(None, height=0.8 + 0.26 * max(len(saving_by_product), 3))
    rows = []
    for product, saving in saving_by_product.items():
        bar = Bar(BarSeries("", BLUE), format_chart_number(saving, 3), saving)
        rows.append(BarRow(escape_mathtext(shorten_name(str(product))), [bar]))
    _, end_labels = draw_bar_rows(ax, rows)
    ax.set_xlabel(escape_mathtext(x_label))
    fit_end_labels(ax, end_labels, 0)
    return figure
