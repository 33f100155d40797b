"""Cost against the planner's two decisions: the lot size and the number of shipments."""

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.errors import check_count
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import COMPONENTS, PER_POLICY_OUTPUTS, POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, Solution, as_solution, solve
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.layout import figure_and_axes, figure_and_panels
from sensitivity.plot.parts.style import GREEN, GREY, INK, PINK, POLICY_COLOURS, RED, styled
from sensitivity.plot.parts.text import axis_label, escape_mathtext, format_chart_number
from sensitivity.plot.parts.ticks import ThousandsFormatter
from sensitivity.values import Floats

# The components of the cost that depend on the lot size, each with its colour and line style.
_STYLE_BY_COMPONENT = {
    "cost_setup": (INK, "-"),
    "cost_shipments": (GREY, "--"),
    "cost_holding": (GREEN, "-"),
    "cost_rework_holding": (PINK, "--"),
    "cost_customer_holding": (RED, "-."),
}
_MOST_SHIPMENT_COUNTS = 200  # that are evaluated
_MOST_DOTS = 40


@styled
def cost_against_lot_size(
    result: Solution | Scenario,
    ax: Axes | None = None,
    *,
    policy: PolicyName | None = None,
    units: Units = DEFAULT_UNITS,
) -> Figure:
    """The expected cost of both policies against the lot size, with each best lot size marked.

    A second panel shows the components of one policy's cost, by default the cheaper policy's.
    """
    solution = as_solution(result)
    policy = solution.require(policy)
    base = solution.scenario
    optimum = solve(base.replace(lot_size=None))
    marked_lots = [optimum.of(name, "lot_size") for name in optimum.feasible_policies]
    marked_lots += [solution.of(name, "lot_size") for name in optimum.feasible_policies]
    lot_sizes = np.linspace(0.35 * min(marked_lots), 2.2 * max(marked_lots), 300)
    outputs = [f"cost_{name}" for name in POLICIES]
    outputs += [f"{component}_{policy}" for component in COMPONENTS]
    costs = evaluate_arrays(base, {"lot_size": lot_sizes}, outputs)

    figure, (total_panel, component_panel) = figure_and_panels(ax, count=2, columns=2, height=3.9)
    _draw_total_costs(total_panel, optimum, lot_sizes, costs)
    if base.lot_size is not None:
        label = f"Fixed lot: {format_chart_number(base.lot_size)}"
        total_panel.axvline(base.lot_size, color=GREY, lw=0.8, label=label)
    total_panel.set(title="Total", ylabel=_cost_label(units))
    _draw_components(component_panel, optimum, policy, lot_sizes, costs)

    for panel, legend_columns in ((total_panel, 1), (component_panel, 2)):
        _format_cost_axes(panel, axis_label(SCENARIO_LABELS, "lot_size", units))
        panel.xaxis.set_major_locator(MaxNLocator(5))
        panel.legend(
            loc="upper left", bbox_to_anchor=(-0.03, -0.18), ncols=legend_columns, columnspacing=1
        )
    return figure


def _draw_total_costs(
    ax: Axes, optimum: Solution, lot_sizes: Floats, costs: Mapping[str, Floats]
) -> None:
    for policy in optimum.feasible_policies:
        best_lot = optimum.of(policy, "lot_size")
        colour = POLICY_COLOURS[policy]
        label = f"{POLICIES[policy].capitalize()}: Q* = {format_chart_number(best_lot)}"
        ax.plot(lot_sizes, costs[f"cost_{policy}"], color=colour, lw=1.8, label=label)
        ax.plot(best_lot, optimum.of(policy, "cost"), "o", color=colour, mec="white", ms=7)


def _draw_components(
    ax: Axes, optimum: Solution, policy: PolicyName, lot_sizes: Floats, costs: Mapping[str, Floats]
) -> None:
    """Draw the components that depend on the lot size, and state the sum of the others."""
    for component, (colour, line_style) in _STYLE_BY_COMPONENT.items():
        curve = costs[f"{component}_{policy}"]
        if curve.any():
            ax.plot(lot_sizes, curve, color=colour, ls=line_style, label=COMPONENTS[component])
    best_lot = optimum.of(policy, "lot_size")
    ax.axvline(best_lot, color=POLICY_COLOURS[policy], lw=0.8, ls=":", label="Q*")
    ax.set(title=f"Components, {POLICIES[policy]}", ylim=(0, None))

    constant_cost = sum(
        cost
        for component, cost in optimum.components(policy).items()
        if component not in _STYLE_BY_COMPONENT
    )
    handling = "reworking, scrapping" if optimum.scenario.has_scrap else "reworking"
    ax.annotate(
        f"Not drawn: {format_chart_number(constant_cost)} for making,\n"
        f"{handling} and shipping each item,\nwhatever the lot size",
        xy=(1, 0.98),
        xycoords="axes fraction",
        ha="right",
        va="top",
        fontsize=7.5,
        color=GREY,
        bbox={"fc": "white", "ec": "none", "pad": 1},
    )
    ax.set_ylim(top=1.15 * ax.get_ylim()[1])  # room for that text


@styled
def cost_against_shipments(
    result: Solution | Scenario,
    ax: Axes | None = None,
    *,
    most: int | None = None,
    units: Units = DEFAULT_UNITS,
) -> Figure:
    """Each policy's cost for every number of shipments up to `most`, with the cheapest marked."""
    solution = as_solution(result)
    solution.require()
    base = solution.scenario
    policies = solution.feasible_policies
    optimum = solve(base.replace(compare="best"))
    marked_counts = [int(optimum.shipments(policy)) for policy in policies]
    marked_counts += [int(solution.shipments(policy)) for policy in policies]
    most = max(8, max(marked_counts) + 3) if most is None else check_count("most", most, least=2)
    even_counts = np.linspace(1, most, min(most, _MOST_SHIPMENT_COUNTS)).round()
    counts = np.union1d(even_counts, [1, 2, *marked_counts])

    figure, ax = figure_and_axes(ax)
    for policy in policies:
        colour = POLICY_COLOURS[policy]
        shipments, costs = _costs_by_shipments(base, policy, counts[counts <= most])
        dot_size = 4 if most <= _MOST_DOTS else 0
        label = POLICIES[policy].capitalize()
        ax.plot(shipments, costs, "-o", color=colour, ms=dot_size, label=label)
        if optimum.shipments(policy) <= most:
            cheapest = optimum.shipments(policy), optimum.of(policy, "cost")
            ax.plot(*cheapest, "*", color=colour, mec=INK, mew=0.6, ms=14)
        if base.compare != "best" and solution.shipments(policy) <= most:
            as_compared = solution.shipments(policy), solution.of(policy, "cost")
            ax.plot(*as_compared, "o", mfc="none", mec=INK, ms=11)

    # These empty lines give the markers their entries in the legend.
    ax.plot([], [], "*", mfc="none", mec=INK, mew=0.6, ms=11, label="Cheapest")
    if base.compare != "best":
        ax.plot([], [], "o", mfc="none", mec=INK, ms=9, label="As compared")
    _format_cost_axes(ax, "Shipments a cycle, the early one included")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.set_ylabel(_cost_label(units))
    ax.legend()
    return figure


def _costs_by_shipments(base: Scenario, policy: str, counts: Floats) -> tuple[Floats, Floats]:
    """The numbers of shipments among `counts` that a policy can have, and its cost at each."""
    early_shipments = 1 if policy == "n_plus_1" else 0
    shipments = counts[counts > early_shipments]
    outputs = evaluate_arrays(
        base.replace(compare="same_installments"), {"installments": shipments - early_shipments}
    )
    return shipments, outputs[f"cost_{policy}"]


def _cost_label(units: Units) -> str:
    return escape_mathtext(PER_POLICY_OUTPUTS["cost"].caption(units))


def _format_cost_axes(ax: Axes, x_label: str) -> None:
    ax.set_xlabel(x_label)
    ax.xaxis.set_major_formatter(ThousandsFormatter())
    ax.yaxis.set_major_formatter(ThousandsFormatter())
    ax.grid(axis="y")
