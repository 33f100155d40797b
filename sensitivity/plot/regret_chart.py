"""Expected regret against the lot size to which one commits."""

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from sensitivity.analysis.risk.draws import draws
from sensitivity.formatting import format_percent
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.annotations import add_footnote, add_legend_above, explain_empty_chart
from sensitivity.plot.parts.layout import figure_and_axes
from sensitivity.plot.parts.results import check_result
from sensitivity.plot.parts.style import INK, POLICY_COLOURS, styled
from sensitivity.plot.parts.text import axis_label, escape_mathtext, format_chart_number
from sensitivity.plot.parts.ticks import format_number_axes

_EXPECTED_REGRET = Quantity("regret", "Expected regret", "{money} per {time}")


@styled
def regret(result: xr.Dataset, ax: Axes | None = None, *, units: Units = DEFAULT_UNITS) -> Figure:
    """What each lot size costs beyond the best plan in hindsight, under the base case's policy."""
    check_result(result, "propagate on a scenario", "win_chance")
    figure, ax = figure_and_axes(ax)
    ax.set(
        xlabel=axis_label(SCENARIO_LABELS, "lot_size", units),
        ylabel=escape_mathtext(_EXPECTED_REGRET.caption(units)),
    )
    if "regret" not in result:
        explain_empty_chart(
            ax, "There is no regret to show: no plan is feasible both today and in a draw."
        )
        return figure

    # The curve and its footnote describe all draws, even if only some were selected.
    is_selection = len(draws(result)) < int(result.attrs["samples"])
    statistics = result[["expected_regret", "robust_lot_size", "mean", "infeasible_chance"]]
    if "draw" in statistics.dims:  # `where` repeats every statistic for each draw
        statistics = statistics.max("draw")
    policy = result.attrs["policy"]
    ax.plot(statistics["lot"], statistics["expected_regret"], color=POLICY_COLOURS[policy])

    planned_lot = result.attrs["lot_size"]
    planned_regret = float(statistics["mean"].sel(output="regret"))
    best_lot = float(statistics["robust_lot_size"])
    best_regret = float(statistics["mean"].sel(output="robust_regret"))
    handles = [
        _mark_lot(ax, "Planned lot", planned_lot, planned_regret, marker="o", fill="white", size=9),
        _mark_lot(ax, "Best lot", best_lot, best_regret, marker="D", fill=INK, size=4.5),
    ]
    add_legend_above(ax, handles)
    ax.set_ylim(bottom=0)
    ax.margins(x=0)
    format_number_axes(ax)

    sentences = [
        f"The extra cost of keeping {POLICIES[policy]} and one lot size, against the best policy "
        "and lot size for each draw."
    ]
    infeasible_chance = float(statistics["infeasible_chance"].sel(policy=policy))
    if infeasible_chance > 0:
        share = format_percent(infeasible_chance)
        sentences.append(f"Left out, since the policy is infeasible: {share} of all draws.")
    if is_selection:
        samples = result.attrs["samples"]
        sentences.append(f"This is of all {samples:,} draws, not of those selected.")
    add_footnote(ax, *sentences)
    return figure


def _mark_lot(
    ax: Axes, name: str, lot_size: float, mean_regret: float, marker: str, fill: str, size: float
) -> Line2D:
    label = f"{name} {format_chart_number(lot_size)}: regret {format_chart_number(mean_regret, 3)}"
    (handle,) = ax.plot(
        lot_size, mean_regret, marker, color=INK, mfc=fill, ms=size, clip_on=False, label=label
    )
    return handle
