"""The producer's stock of good items over one cycle."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.schedule import cycle_phases
from sensitivity.model.epq.solve import Solution, as_solution
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.style import GREY, LIGHT, POLICY_COLOURS, YELLOW, styled
from sensitivity.plot.parts.text import format_chart_number
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats


class _StockCurve(NamedTuple):
    """The corners of a stock curve. A shipment is two corners at one time."""

    times: Floats
    levels: Floats


@styled
def stock(
    result: Solution | Scenario, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS
) -> Figure:
    """Both policies' stock, at the cheaper one's lot size and the mean defect rate.

    The gap between the two is shaded. For the cycle without defects, pass `base.replace(defect=0)`.
    """
    solution = as_solution(result)
    base = solution.scenario
    lot_size = solution.of(solution.require(), "lot_size")
    defect_rate = float(base.defect.defect_moments().mean_rate)
    curves = {}
    for policy in solution.feasible_policies:
        installments = int(solution.of(policy, "installments"))
        curves[policy] = _stock_curve(base, lot_size, installments, defect_rate, policy)

    figure, ax = figure_and_axes(ax)
    for policy, curve in curves.items():
        shipments = f"{solution.of(policy, 'installments'):,.0f}"
        if policy == "n_plus_1":
            shipments += " + 1"
        label = f"{POLICIES[policy].capitalize()} ({shipments})"
        days = curve.times * units.days
        ax.plot(days, curve.levels, color=POLICY_COLOURS[policy], lw=1.8, label=label)
    if len(curves) == 2:
        _shade_gap(ax, curves["n"], curves["n_plus_1"], units.days)

    cycle = cycle_phases(base, lot_size, 1, defect_rate)
    run_ends = cycle.run_ends * units.days
    rework_ends = cycle.rework_ends * units.days
    cycle_ends = cycle.cycle_ends * units.days
    ax.axvspan(0, run_ends, color=LIGHT, lw=0, zorder=0, label="Run")
    if rework_ends > run_ends:
        ax.axvspan(run_ends, rework_ends, color=LIGHT, alpha=0.45, lw=0, zorder=0, label="Rework")
    if cycle.scrapped:
        _mark_level(ax, "Started", lot_size, lot_size, cycle_ends)
        _mark_level(ax, "Delivered", lot_size - cycle.scrapped, lot_size, cycle_ends)

    ax.set(
        xlabel=f"Days into the cycle ({_describe_lot(lot_size, defect_rate, cycle.scrapped)})",
        ylabel="Good items at the producer",
        xlim=(0, cycle_ends),
        ylim=(-0.01 * lot_size, 1.05 * lot_size),
    )
    ax.xaxis.set_major_formatter(ThousandsFormatter())
    ax.yaxis.set_major_formatter(ThousandsFormatter())
    ax.legend(loc="lower left", bbox_to_anchor=(0, 1), ncols=6, columnspacing=1, handlelength=1.3)
    return figure


def _stock_curve(
    base: Scenario, lot_size: float, installments: int, defect_rate: float, policy: str
) -> _StockCurve:
    cycle = cycle_phases(base, lot_size, installments, defect_rate)
    corners = [(0.0, 0.0)]
    early_shipment = 0.0
    if policy == "n_plus_1":
        # The early shipment covers the demand until the rework ends, and leaves once it is made.
        early_shipment = base.demand * cycle.rework_ends
        departure = early_shipment / (base.production_rate * (1 - defect_rate))
        corners += [(departure, early_shipment), (departure, 0.0)]
    corners.append((cycle.run_ends, lot_size * (1 - defect_rate) - early_shipment))

    steps = np.linspace(lot_size - cycle.scrapped - early_shipment, 0, installments + 1)
    for time, before, after in zip(cycle.installments, steps, steps[1:], strict=False):
        corners += [(time, before), (time, after)]
    corners.append((cycle.cycle_ends, 0.0))
    times, levels = np.array(corners).T
    return _StockCurve(times, levels)


def _shade_gap(
    ax: Axes, curve_n: _StockCurve, curve_n_plus_1: _StockCurve, days_per_time_unit: float
) -> None:
    """Shade the stock that policy n+1 saves, and hatch the stock that it adds."""
    # The curves jump at their corners, so read them just before and just after each.
    corner_times = np.union1d(curve_n.times, curve_n_plus_1.times)
    times = np.add.outer(corner_times, np.array([-1e-9, 1e-9]) * corner_times[-1]).ravel()
    stock_n = np.interp(times, curve_n.times, curve_n.levels)
    stock_n_plus_1 = np.interp(times, curve_n_plus_1.times, curve_n_plus_1.levels)
    days = times * days_per_time_unit

    lower = np.minimum(stock_n, stock_n_plus_1)
    ax.fill_between(days, lower, stock_n, color=YELLOW, alpha=0.6, lw=0, label="Stock saved")
    tolerance = 1e-6 * stock_n.max()
    if (stock_n_plus_1 - stock_n > tolerance).any():
        upper = np.maximum(stock_n, stock_n_plus_1)
        ax.fill_between(
            days, stock_n, upper, fc="none", ec=GREY, hatch="////", lw=0, label="Stock added"
        )


def _mark_level(ax: Axes, name: str, level: float, lot_size: float, right_edge: float) -> None:
    """Draw a dotted line. Its label is above it for the whole lot, and else below it."""
    is_whole_lot = level == lot_size
    ax.axhline(level, color=GREY, lw=0.7, ls=":")
    ax.annotate(
        f"{name}: {format_chart_number(level, 3)}",
        xy=(right_edge, level),
        xytext=(-2, 1 if is_whole_lot else -2),
        textcoords="offset points",
        ha="right",
        va="bottom" if is_whole_lot else "top",
        fontsize=8,
        color=GREY,
    )


def _describe_lot(lot_size: float, defect_rate: float, scrapped: float) -> str:
    parts = [f"a lot of {format_chart_number(lot_size)} items"]
    if defect_rate:
        parts.append(f"{format_chart_number(100 * defect_rate, 3)} % defective")
    else:
        parts.append("no defects")
    if scrapped:
        parts.append(f"{format_chart_number(scrapped, 2)} scrapped")
    return ", ".join(parts)
