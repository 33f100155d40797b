"""The producer's stock of good items over one cycle."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.schedule import cycle_phases
from sensitivity.model.epq.solve import Solution, as_solution
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.style import (
    GREY,
    LIGHT,
    POLICY_COLOURS,
    YELLOW,
    Thousands,
    canvas,
    figure_number,
    styled,
)
from sensitivity.values import Floats


@styled
def stock(
    result: Solution | Scenario, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """Both policies at the cheaper one's lot size and the mean defect rate, the gap shaded.

    For the cycle without defects, pass `base.replace(defect=0)`.
    """
    solution = as_solution(result)
    base, lot = solution.scenario, solution.of(solution.require(), "lot_size")
    rate = float(base.defect.defect_moments().mean_rate)
    curves = {
        policy: _corners(base, lot, int(solution.of(policy, "installments")), rate, policy)
        for policy in solution.feasible_policies
    }

    figure, ax = canvas(ax)
    for policy, (times, levels) in curves.items():
        count = f"{solution.of(policy, 'installments'):,.0f}{' + 1' * (policy == 'n_plus_1')}"
        label = f"{POLICIES[policy].capitalize()} ({count})"
        ax.plot(times * units.days, levels, color=POLICY_COLOURS[policy], lw=1.8, label=label)
    if len(curves) == 2:
        _shade_gap(ax, curves["n"], curves["n_plus_1"], units.days)

    cycle = cycle_phases(base, lot, 1, rate)
    run_ends, rework_ends, cycle_ends = np.multiply(cycle[:3], units.days)
    ax.axvspan(0, run_ends, color=LIGHT, lw=0, zorder=0, label="Run")
    if rework_ends > run_ends:
        ax.axvspan(run_ends, rework_ends, color=LIGHT, alpha=0.45, lw=0, zorder=0, label="Rework")
    defects = f"{figure_number(100 * rate, 3)} % defective" if rate else "no defects"
    if cycle.scrapped:
        defects += f", {figure_number(cycle.scrapped, 2)} scrapped"
        for level, words in ((lot, "Started"), (lot - cycle.scrapped, "Delivered")):
            ax.axhline(level, color=GREY, lw=0.7, ls=":")
            ax.annotate(
                f"{words}: {figure_number(level, 3)}", (cycle_ends, level),
                (-2, 1 if level == lot else -2), textcoords="offset points",
                ha="right", va="bottom" if level == lot else "top", fontsize=8, color=GREY,
            )  # fmt: skip
    ax.set(
        xlabel=f"Days into the cycle (a lot of {figure_number(lot)} items, {defects})",
        ylabel="Good items at the producer",
        xlim=(0, cycle_ends),
        ylim=(-0.01 * lot, 1.05 * lot),
    )
    ax.xaxis.set_major_formatter(Thousands())
    ax.yaxis.set_major_formatter(Thousands())
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, columnspacing=1, handlelength=1.3)
    return figure


def _corners(base: Scenario, lot: float, installments: int, rate: float, policy: str) -> Floats:
    """Times and levels at the curve's corners. A shipment is two corners at one time."""
    times = cycle_phases(base, lot, installments, rate)
    corners, early = [(0.0, 0.0)], 0.0
    if policy == "n_plus_1":
        early = base.demand * times.rework_ends
        leaves = early / (base.production_rate * (1 - rate))
        corners += [(leaves, early), (leaves, 0.0)]
    corners.append((times.run_ends, lot * (1 - rate) - early))
    levels = np.linspace(lot - times.scrapped - early, 0, installments + 1)
    for time, before, after in zip(times.installments, levels, levels[1:], strict=False):
        corners += [(time, before), (time, after)]
    return np.array([*corners, (times.cycle_ends, 0.0)]).T


def _shade_gap(ax: Axes, plain_curve: Floats, early_curve: Floats, days: float) -> None:
    corners = np.union1d(plain_curve[0], early_curve[0])
    times = np.add.outer(corners, np.array([-1e-9, 1e-9]) * corners[-1]).ravel()
    plain, early = (np.interp(times, *curve) for curve in (plain_curve, early_curve))
    gap = plain - early
    rounding = 1e-6 * plain.max()
    ax.fill_between(
        times * days,
        np.minimum(plain, early),
        plain,
        color=YELLOW,
        alpha=0.6,
        lw=0,
        label="Stock saved",
    )
    if (gap < -rounding).any():
        ax.fill_between(
            times * days, plain, np.maximum(plain, early),
            fc="none", ec=GREY, hatch="////", lw=0, label="Stock added",
        )  # fmt: skip
