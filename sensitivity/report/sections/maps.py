"""An output over two inputs at a time, and over the whole sweep."""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np
import xarray as xr

from sensitivity import plot
from sensitivity.engine.sweep import sweep
from sensitivity.formatting import format_number, format_percent
from sensitivity.io.study.study import Heatmap
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.user.ties import Ties
from sensitivity.plot.decision_chart import NEEDED_OUTPUTS
from sensitivity.plot.parts.maps import MOST_CELLS, MOST_PANELS, select_map
from sensitivity.report.axes import (
    axis_for,
    default_axis,
    thinned,
    usual_inputs,
)
from sensitivity.report.content import Block, Picture, Section
from sensitivity.report.context import ReportContext
from sensitivity.report.whole_sweep import whole_sweep

_DEFAULT_CELLS, _DEFAULT_PANELS = 121, 3


def build(context: ReportContext) -> Section:
    stored, is_built_in = context.stored, context.is_built_in
    if stored is None:
        output = "saving" if is_built_in else context.output
        lengths = dict(zip(context.grid.dims, context.grid.shape, strict=True))
    else:
        output = _stored_output(context, stored)
        lengths = {str(dim): length for dim, length in stored[output].sizes.items()}
    blocks: list[Block] = [
        "Each map varies two inputs together, while the others stay at or near today's values."
        if not is_built_in
        else "Each map varies two inputs together. Blue is where policy n+1 is cheaper, orange "
        "where policy n is, and hatching marks where a policy is not feasible."
        if output == "saving"
        else "The stored sweep does not hold the saving, so its maps show another output.",
        "An axis of the sweep that a map does not show stays at today's values."
        * (is_built_in and stored is None and len(lengths) > 2),
        Ties(context.model, context.map_ties).sentence(context.words),
        context.mismatch,
    ]
    known = () if is_built_in else context.today if stored is None else stored
    usual = usual_inputs(context, lengths)
    default = [Heatmap(usual[0], usual[1], output=output)] if len(usual) > 1 else []
    for count, wanted in enumerate(context.study.heatmaps or default, 1):
        is_unnamed = not is_built_in and wanted.output == "saving" and "saving" not in known
        blocks.append(
            _heatmap(context, lengths, wanted, output if is_unnamed else wanted.output, count)
        )
    if is_built_in:
        blocks.append(_decision_map(context))
    if lengths:
        blocks += whole_sweep(context, lengths, output)
    if len(usual) < 2:
        blocks.append("Fewer than two inputs vary, so there is no map.")
    return Section("Where each policy wins" if is_built_in else "Two inputs at a time", blocks)


def _stored_output(context: ReportContext, stored: xr.Dataset) -> str:
    usual = "saving" if context.is_built_in else context.output
    names = (usual, stored.attrs.get("first_output"), *stored)
    return next((str(name) for name in names if name in stored and name != "status"), "status")


def _with_ties(context: ReportContext, axes: dict[str, Any]) -> dict[str, Any]:
    """The maps' ties hold, but for inputs that are axes here."""
    return axes | {name: tie for name, tie in context.map_ties.items() if name not in axes}


def _swept(context: ReportContext, axes: dict[str, Any], output: str) -> xr.Dataset:
    return sweep(context.model, _with_ties(context, axes), outputs=[output, "status"], chunks=None)


def _heatmap(
    context: ReportContext, lengths: Mapping[str, int], wanted: Heatmap, output: str, count: int
) -> Picture:
    x, y, panels = (
        name if not name or name in lengths else context.model.input_name(name)
        for name in (wanted.x, wanted.y, wanted.panels or "")
    )
    if context.is_built_in and not context.base.rework_rate and "rework_rate" not in lengths:
        other = "setup_cost" if "production_rate" in (x, y) else "production_rate"
        x, y = (other if name == "rework_rate" else name for name in (x, y))  # none is reworked
    sizes = {x: (MOST_CELLS, _DEFAULT_CELLS), y: (MOST_CELLS, _DEFAULT_CELLS)}
    if panels:
        sizes[panels] = MOST_PANELS, 6 if panels == "installments" else _DEFAULT_PANELS
    if context.stored is not None and sizes.keys() <= lengths.keys():
        result = context.stored
    else:
        axes = thinned(context.grid, {n: most for n, (most, _) in sizes.items() if n in lengths})
        axes |= {n: axis_for(context, n, usual) for n, (_, usual) in sizes.items() if n not in axes}
        result = _swept(context, axes, output)
    drawn = select_map(result, [output], x, y, panels or None)
    over = f"{context.words(x)} and {context.words(y)}"
    return Picture(
        f"heatmap-{count}",
        f"{context.label(output)}, by {over}",
        partial(
            plot.heatmap,
            drawn.data,
            x=x,
            y=y,
            panels=drawn.panels,
            output=output,
            units=context.units,
            **_colour_limits(drawn.values(output)),
        ),
        _map_reading(context, drawn.values(output), output),
        f"Heatmap of the {context.words(output)} over {over}.",
    )


def _colour_limits(values: Any) -> dict[str, Any]:
    """Without the few values near a pole, beside which all others would have one colour."""
    if not (known := values[~np.isnan(values)]).size:
        return {}
    least, low, high, most = np.quantile(known, [0, 0.05, 0.95, 1])
    gaps = {"vmin": (low, low - least), "vmax": (high, most - high)}
    return {name: end for name, (end, gap) in gaps.items() if gap > 10 * (high - low) > 0}


def _map_reading(context: ReportContext, values: Any, output: str) -> str:
    known = values[~np.isnan(values)]
    who = "policy n" if output.endswith("_n") else "policy n+1"
    who = who if context.is_built_in else "the model"
    if not known.size:
        return f"{who.capitalize()} is feasible nowhere on this map."
    gap = (
        f"; {who} is infeasible on {format_percent(1 - known.size / values.size)} of all its points"
    )
    gap *= known.size < values.size
    low, high = known.min(), known.max()
    if output != "saving" or not context.is_built_in:
        unit = context.labels.quantity(output).unit(context.units)
        return f"The values run from {format_number(low)} to {f'{format_number(high)} {unit}'.strip()}{gap}."
    if low < 0 < high:
        return (
            f"Policy n+1 is cheaper at {format_percent((known > 0).mean())} of the feasible points, by up "
            f"to {context.per_time(high)}, and policy n at the others{gap}."
        )
    least, most = sorted(map(abs, (low, high)))
    return (
        f"Where both are feasible, policy {'n+1' if high > 0 else 'n'} is cheaper throughout, by "
        f"{context.units.money(least)} to {context.per_time(most)}{gap}."
    )


def _decision_map(context: ReportContext) -> Picture:
    base = context.base.replace(compare="best")
    most = 5 * base.holding_cost + base.customer_holding_cost
    axes = {
        "customer_holding_cost": np.linspace(0, most, 201),
        "demand": default_axis(context.model, "demand", 201),
    }
    result = sweep(base, _with_ties(context, axes), outputs=NEEDED_OUTPUTS, chunks=None)
    share = float(early_wins(result["saving"], result["cost_n"]).mean())
    return Picture(
        "decision-map",
        "The best plan when the number of shipments is free",
        partial(plot.decision_map, result, units=context.units),
        f"Policy n+1 is the best plan on {format_percent(share)} of all this map's points; labels "
        "count the installments, with +1 for an early shipment.",
        "Map of the cheapest policy and its number of installments, over the customer's holding "
        "cost and demand.",
    )
