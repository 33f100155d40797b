"""Observed defect rates, and the distribution that was fitted to them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.errors import InputError
from sensitivity.formatting import format_count
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution
from sensitivity.model.distributions.families import Empirical
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.style import BLUE, GREY, INK, LIGHT, SKY, styled
from sensitivity.plot.parts.text import escape_mathtext, format_chart_number
from sensitivity.values import Floats

_MOST_BINS = 40


@styled
def defect_fit(
    history: Empirical, fit: Distribution | None = None, *, ax: Axes | None = None
) -> Figure:
    """A histogram of the lots' defect rates, with the density of a fitted distribution over it.

    Both come from `read_defect_history`: `history` without its argument `fit`, and `fit` with it.
    """
    if not isinstance(history, Empirical):
        raise InputError(
            f"history is a {type(history).__name__}, but must be the observed rates, which "
            "read_defect_history gives without fit."
        )
    rates = history.scale * np.array(history.rates)
    weights = np.ones(len(rates)) if history.weights is None else np.array(history.weights)
    edges = _bin_edges(rates)
    shares, _ = np.histogram(rates, edges, weights=weights / weights.sum())

    figure, ax = figure_and_axes(ax, height=3.4)
    ax.bar(
        edges[:-1],
        shares,
        np.diff(edges),
        align="edge",
        color=SKY,
        edgecolor="white",
        label=f"Observed, {format_count(len(rates), 'lot')}",
    )
    highest = shares.max()
    if fit is not None:
        fit = as_defect_distribution(fit)
        fitted_rates, density = _density_curve(fit)
        fitted_shares = density * (edges[1] - edges[0])
        label = escape_mathtext(f"Fitted {fit}")
        ax.plot(fitted_rates, fitted_shares, color=BLUE, linewidth=2, label=label)
        # A density may have no bound, so it can raise the axis only so far.
        highest = min(max(highest, fitted_shares.max(initial=0)), 1.5 * highest)
    _mark_rate(ax, "Mean", float(np.average(rates, weights=weights)), GREY, "--")
    _mark_rate(ax, "Worst", history.support[1], INK, ":")

    ax.set(xlabel="Defect rate of a lot", ylabel="Share of lots", ylim=(0, 1.35 * highest))
    ax.set_title("Defect rates in the inspection records")
    ax.xaxis.set_major_formatter(_format_percent_tick)
    ax.yaxis.set_major_formatter(_format_percent_tick)
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=LIGHT)
    ax.legend(loc="upper right", ncols=2)
    return figure


def _mark_rate(ax: Axes, name: str, rate: float, colour: str, line_style: str) -> None:
    label = f"{name} rate, {format_chart_number(100 * rate, 3)} %"
    ax.axvline(rate, ymax=0.78, color=colour, ls=line_style, label=label)  # ends below the legend


def _format_percent_tick(share: float, _position: float) -> str:
    return f"{format_chart_number(round(100 * share, 9), 6)} %"


def _bin_edges(rates: Floats) -> Floats:
    """Bins that each span the same number of possible rates.

    The rates in samples of one size are multiples of one step. Bins that held different numbers of
    those multiples would make the histogram look jagged.
    """
    distinct = np.unique(rates.round(12))
    if distinct.size == 1:
        return np.asarray(distinct[0] + np.array([-0.005, 0.005]))
    span = distinct[-1] - distinct[0]
    step = np.diff(distinct).min()
    wanted_bins = min(_MOST_BINS, 2 * len(rates) ** (1 / 3) + 1)
    width = step * math.ceil(span / step / wanted_bins)
    bin_count = math.ceil((span + step) / width)
    return np.asarray(distinct[0] - step / 2 + width * np.arange(bin_count + 1))


def _density_curve(distribution: Distribution) -> tuple[Floats, Floats]:
    """Rates and the density at each, found from the quantiles, which every distribution has."""
    # Cosine spacing, applied twice, crowds the probabilities towards 0 and 1 to draw the tails.
    angles = np.pi * (1 - np.cos(np.linspace(0, np.pi, 400))) / 2
    probabilities = (1 - np.cos(angles)) / 2
    quantiles = distribution.ppf(probabilities)
    widths = np.diff(quantiles)
    midpoints = quantiles[:-1] + widths / 2
    has_width = widths > 1e-12
    return midpoints[has_width], np.diff(probabilities)[has_width] / widths[has_width]
