"""The figure and the axes on which a chart is drawn."""

import math

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.errors import InputError
from sensitivity.plot.parts.style import new_figure


def figure_and_axes(ax: Axes | None, height: float = 3.8) -> tuple[Figure, Axes]:
    """The caller's axes and their figure, or else new ones that are `height` inches high."""
    ax = ax or new_figure(height).add_subplot()
    figure = ax.get_figure(root=True)
    assert figure is not None
    return figure, ax


def figure_and_panels(
    ax: Axes | None, count: int, columns: int, height: float
) -> tuple[Figure, list[Axes]]:
    """Several axes in rows: on a new figure, or in the place of the caller's axes."""
    rows = math.ceil(count / columns)
    if ax is None:
        figure = new_figure(height)
        return figure, [figure.add_subplot(rows, columns, index + 1) for index in range(count)]

    figure, ax = figure_and_axes(ax)
    if count == 1:
        return figure, [ax]
    subplot_spec = ax.get_subplotspec()
    if subplot_spec is None:
        raise InputError(f"ax cannot be divided into {count} panels. Pass a subplot, or no axes.")
    cells = subplot_spec.subgridspec(rows, columns)
    parent = ax.get_figure(root=False) or figure
    ax.remove()
    return figure, [parent.add_subplot(cells[index]) for index in range(count)]
