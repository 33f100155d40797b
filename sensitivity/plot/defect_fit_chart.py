"""Observed defect rates, and the law that was fitted to them."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.errors import InputError
from sensitivity.formatting import format_count
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution
from sensitivity.model.distributions.families import Empirical
from sensitivity.plot.parts.style import (
    BLUE,
    GREY,
    INK,
    LIGHT,
    SKY,
    canvas,
    figure_number,
    plain,
    styled,
)
from sensitivity.values import Floats

_MOST_BINS = 40


@styled
def defect_fit(
    history: Empirical, fit: Distribution | None = None, *, ax: Axes | None = None
) -> Figure:
    """A histogram of the lots' defect rates, with the density of a fitted law over it.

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

    figure, ax = canvas(ax, height=3.4)
    ax.bar(
        edges[:-1],
        shares,
        np.diff(edges),
        align="edge",
        color=SKY,
        edgecolor="white",
        label=f"Observed, {format_count(len(rates), 'lot')}",
    )
    top = shares.max()
    if fit is not None:
        fit = as_defect_distribution(fit)
        places, density = _density(fit)
        curve = density * (edges[1] - edges[0])
        ax.plot(places, curve, color=BLUE, linewidth=2, label=plain(f"Fitted {fit}"))
        top = min(max(top, curve.max(initial=0)), 1.5 * top)  # a density may have no bound
    marks = {"mean": float(np.average(rates, weights=weights)), "worst": history.support[1]}
    for (name, rate), dashes in zip(marks.items(), ("--", ":"), strict=True):
        label = f"{name.capitalize()} rate, {figure_number(100 * rate, 3)} %"
        ax.axvline(rate, ymax=0.78, color=INK if name == "worst" else GREY, ls=dashes, label=label)

    ax.set(xlabel="Defect rate of a lot", ylabel="Share of lots", ylim=(0, 1.35 * top))
    ax.set_title("Defect rates in the inspection records")
    for axis in (ax.xaxis, ax.yaxis):
        axis.set_major_formatter(lambda share, _: f"{figure_number(round(100 * share, 9), 6)} %")
    ax.set_axisbelow(True)
    ax.grid(axis="y", color=LIGHT)
    ax.legend(loc="upper right", ncols=2)
    return figure


def _bin_edges(rates: Floats) -> Floats:
    """Counts in samples of one size fall on a lattice, of which each bin must span as much."""
    distinct = np.unique(rates.round(12))
    if distinct.size == 1:
        return np.asarray(distinct[0] + np.array([-0.005, 0.005]))
    span, step = distinct[-1] - distinct[0], np.diff(distinct).min()
    width = step * math.ceil(span / step / min(_MOST_BINS, 2 * len(rates) ** (1 / 3) + 1))
    return np.asarray(
        distinct[0] - step / 2 + width * np.arange(math.ceil((span + step) / width) + 1)
    )


def _density(distribution: Distribution) -> tuple[Floats, Floats]:
    """From the quantiles, which every law has. They crowd towards the ends, to draw the tails."""
    chances = (1 - np.cos(np.pi * (1 - np.cos(np.linspace(0, np.pi, 400))) / 2)) / 2
    quantiles = distribution.ppf(chances)
    widths = np.diff(quantiles)
    rises = widths > 1e-12
    return (quantiles[:-1] + widths / 2)[rises], np.diff(chances)[rises] / widths[rises]
