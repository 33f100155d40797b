"""The products that save most."""

import pandas as pd
from matplotlib.figure import Figure

from sensitivity.formatting import shorten_name
from sensitivity.plot.parts.bars import Bar, Series, draw_bars
from sensitivity.plot.parts.labels import fit_labels
from sensitivity.plot.parts.style import BLUE, canvas, figure_number, plain, styled


@styled
def savings(by_product: pd.Series, caption: str) -> Figure:
    """A bar for each amount, which is above 0."""
    figure, ax = canvas(None, height=0.8 + 0.26 * max(len(by_product), 3))
    rows = [
        (plain(shorten_name(str(name))), [Bar(Series("", BLUE), figure_number(amount, 3), amount)])
        for name, amount in by_product.items()
    ]
    _, labels = draw_bars(ax, rows)
    ax.set_xlabel(plain(caption))
    fit_labels(ax, labels, 0)
    return figure
