"""Cost against the planner's two decisions: the lot size and the number of shipments."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from sensitivity.engine.arrays import evaluate_arrays
from sensitivity.errors import check_count
from sensitivity.model.epq.outputs import COMPONENTS, PER_POLICY_OUTPUTS, POLICIES
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.solve import PolicyName, Solution, as_solution, solve
from sensitivity.model.units import DEFAULT_UNITS, Units
from sensitivity.plot.parts.style import (
    GREEN,
    GREY,
    INK,
    PINK,
    POLICY_COLOURS,
    RED,
    Thousands,
    canvas,
    caption,
    figure_number,
    panel_grid,
    plain,
    styled,
)

_MOVING_PARTS = {
    "cost_setup": (INK, "-"),
    "cost_shipments": (GREY, "--"),
    "cost_holding": (GREEN, "-"),
    "cost_rework_holding": (PINK, "--"),
    "cost_customer_holding": (RED, "-."),
}


@styled
def cost_against_lot_size(
    result: Solution | Scenario,
    ax: Axes | None = None,
    *,
    policy: PolicyName | None = None,
    units: Units = DEFAULT_UNITS,
) -> Figure:
    """E[TCU(Q)] of both policies with Q* marked, beside the components of one (the cheaper)."""
    solution = as_solution(result)
    policy, base = solution.require(policy), solution.scenario
    best = solve(base.replace(lot_size=None))
    marked = [each.of(p, "lot_size") for each in (best, solution) for p in best.feasible_policies]
    lots = np.linspace(0.35 * min(marked), 2.2 * max(marked), 300)
    names = [f"cost_{p}" for p in POLICIES] + [f"{part}_{policy}" for part in COMPONENTS]
    curves = evaluate_arrays(base, {"lot_size": lots}, names)

    figure, (totals, parts) = panel_grid(ax, 2, 2, height=3.9)
    for each in best.feasible_policies:
        lot, colour = best.of(each, "lot_size"), POLICY_COLOURS[each]
        label = f"{POLICIES[each].capitalize()}: Q* = {figure_number(lot)}"
        totals.plot(lots, curves[f"cost_{each}"], color=colour, lw=1.8, label=label)
        totals.plot(lot, best.of(each, "cost"), "o", color=colour, mec="white", ms=7)
    if base.lot_size is not None:
        totals.axvline(
            base.lot_size, color=GREY, lw=0.8, label=f"Fixed lot: {figure_number(base.lot_size)}"
        )
    totals.set(title="Total", ylabel=plain(PER_POLICY_OUTPUTS["cost"].caption(units)))

    for part, (colour, dashes) in _MOVING_PARTS.items():
        if (curve := curves[f"{part}_{policy}"]).any():
            parts.plot(lots, curve, color=colour, ls=dashes, label=COMPONENTS[part])
    flat = sum(cost for part, cost in best.components(policy).items() if part not in _MOVING_PARTS)
    parts.axvline(
        best.of(policy, "lot_size"), color=POLICY_COLOURS[policy], lw=0.8, ls=":", label="Q*"
    )
    parts.set(title=f"Components, {POLICIES[policy]}", ylim=(0, None))
    parts.annotate(
        f"Not drawn: {figure_number(flat)} for making,\n"
        f"reworking{', scrapping' * base.has_scrap} and shipping each item,\nwhatever the lot size",
        (1, 0.98), xycoords="axes fraction", ha="right", va="top", fontsize=7.5, color=GREY,
        bbox={"fc": "white", "ec": "none", "pad": 1},
    )  # fmt: skip
    parts.set_ylim(top=1.15 * parts.get_ylim()[1])
    for panel, columns in ((totals, 1), (parts, 2)):
        _finish(panel, caption("lot_size", units))
        panel.xaxis.set_major_locator(MaxNLocator(5))
        panel.legend(
            loc="upper left", bbox_to_anchor=(-0.03, -0.18), ncols=columns, columnspacing=1
        )
    return figure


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
    base, policies = solution.scenario, solution.feasible_policies
    best = solve(base.replace(compare="best"))
    marked = [int(each.shipments(policy)) for each in (best, solution) for policy in policies]
    most = max(8, max(marked) + 3) if most is None else check_count("most", most, least=2)
    counts = np.union1d(np.linspace(1, most, min(most, 200)).round(), [1, 2, *marked])

    figure, ax = canvas(ax)
    for policy in policies:
        early, colour = policy == "n_plus_1", POLICY_COLOURS[policy]
        shipments = counts[(counts > early) & (counts <= most)]
        costs = evaluate_arrays(
            base.replace(compare="same_installments"), {"installments": shipments - early}
        )[f"cost_{policy}"]
        ax.plot(
            shipments,
            costs,
            "-o",
            color=colour,
            ms=4 if most <= 40 else 0,
            label=POLICIES[policy].capitalize(),
        )
        if best.shipments(policy) <= most:
            ax.plot(
                best.shipments(policy),
                best.of(policy, "cost"),
                "*",
                color=colour,
                mec=INK,
                mew=0.6,
                ms=14,
            )
        if base.compare != "best" and solution.shipments(policy) <= most:
            ax.plot(
                solution.shipments(policy),
                solution.of(policy, "cost"),
                "o",
                mfc="none",
                mec=INK,
                ms=11,
            )
    ax.plot([], [], "*", mfc="none", mec=INK, mew=0.6, ms=11, label="Cheapest")
    if base.compare != "best":
        ax.plot([], [], "o", mfc="none", mec=INK, ms=9, label="As compared")
    _finish(ax, "Shipments a cycle, the early one included")
    ax.xaxis.set_major_locator(MaxNLocator(12, integer=True))
    ax.set_ylabel(plain(PER_POLICY_OUTPUTS["cost"].caption(units)))
    ax.legend()
    return figure


def _finish(ax: Axes, label: str) -> None:
    ax.set_xlabel(label)
    ax.xaxis.set_major_formatter(Thousands())
    ax.yaxis.set_major_formatter(Thousands())
    ax.grid(axis="y")
