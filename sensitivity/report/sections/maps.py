"""The saving over two inputs at a time, over the whole sweep, and in the explorer."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.engine.grid import Grid
from sensitivity.engine.slices import slice_around_base
from sensitivity.engine.summarize import summarize
from sensitivity.engine.sweep import sweep
from sensitivity.formatting import counted, listed, number, percent
from sensitivity.model.outputs import quantity
from sensitivity.model.parameters import canonical_name
from sensitivity.model.solve import early_wins
from sensitivity.plot.decision_chart import NEEDED_OUTPUTS
from sensitivity.plot.maps import MOST_CELLS, MOST_PANELS, select_map
from sensitivity.report import explorer
from sensitivity.report.axes import default_axis, exploring_axes, fair_counts, thinned
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.inquiry import Inquiry, input_words
from sensitivity.study.study import Heatmap

_DEFAULT_CELLS, _DEFAULT_PANELS = 121, 3
_MOST_SUMMARISED = 10**10  # some seconds of work


def build(inquiry: Inquiry) -> Section:
    study = inquiry.study
    grid = Grid(inquiry.base, study.sweep)
    output = "saving" if inquiry.stored is None else _stored_output(inquiry.stored)
    blocks: list[Block] = [
        "Each map varies two inputs together. Blue is where policy n+1 is cheaper, orange where "
        "policy n is, and hatching marks where a policy is not feasible."
        if output == "saving"
        else "The stored sweep does not hold the saving, so its maps show another output.",
        inquiry.mismatch,
    ]
    x, y = grid.dims[:2] if len(grid.dims) > 1 else ("demand", "rework_rate")
    for count, wanted in enumerate(study.heatmaps or [Heatmap(x, y, output=output)], 1):
        blocks.append(_heatmap(inquiry, grid, wanted, count))
    blocks.append(_decision_map(inquiry))
    if grid.dims:
        blocks += _whole_sweep(inquiry, grid, output)
    return Section("Where each policy wins", [*blocks, *_explorer(inquiry, grid, output)])


def _stored_output(stored: xr.Dataset) -> str:
    return next(
        (str(name) for name in ("saving", *stored) if name in stored and name != "status"), "status"
    )


def _heatmap(inquiry: Inquiry, grid: Grid, wanted: Heatmap, count: int) -> Picture:
    x, y, output = canonical_name(wanted.x), canonical_name(wanted.y), wanted.output
    if not inquiry.base.rework_rate and "rework_rate" not in grid.dims:  # nothing is reworked
        other = "setup_cost" if "production_rate" in (x, y) else "production_rate"
        x, y = (other if name == "rework_rate" else name for name in (x, y))
    panels = canonical_name(wanted.panels) if wanted.panels else None
    sizes = {x: (MOST_CELLS, _DEFAULT_CELLS), y: (MOST_CELLS, _DEFAULT_CELLS)}
    if panels:
        sizes[panels] = MOST_PANELS, 6 if panels == "installments" else _DEFAULT_PANELS
    if inquiry.stored is not None and set(sizes) <= set(grid.dims):
        result = inquiry.stored
    else:
        axes = thinned(grid, {name: most for name, (most, _) in sizes.items() if name in grid.dims})
        for name, (_, default) in sizes.items():
            if name not in axes:
                axes[name] = default_axis(inquiry.base, name, default)
        result = sweep(inquiry.base, axes, outputs=output, chunks=None)
    drawn = select_map(result, [output], x, y, panels)
    over = f"{input_words(x)} and {input_words(y)}"
    return Picture(
        f"heatmap-{count}",
        f"{quantity(output).label}, by {over}",
        plot.heatmap(drawn.data, x=x, y=y, panels=drawn.panels, output=output, units=inquiry.units),
        _map_reading(inquiry, drawn.values(output), output),
        f"Heatmap of the {input_words(output)} over {over}.",
    )


def _map_reading(inquiry: Inquiry, values: Any, output: str) -> str:
    known = values[~np.isnan(values)]
    policy = "policy n" if output.endswith("_n") else "policy n+1"
    if not known.size:
        return f"{policy.capitalize()} is feasible nowhere on this map."
    gap = f"; {policy} is infeasible on {percent(1 - known.size / values.size)} of the map"
    gap *= known.size < values.size
    low, high = known.min(), known.max()
    if output != "saving":
        unit = quantity(output).unit(inquiry.units)
        return f"The values run from {number(low)} to {f'{number(high)} {unit}'.strip()}{gap}."
    if low < 0 < high:
        return (
            f"Policy n+1 is cheaper at {percent((known > 0).mean())} of the feasible points, by up "
            f"to {inquiry.per_time(high)}, and policy n at the others{gap}."
        )
    least, most = sorted(map(abs, (low, high)))
    return (
        f"Where both are feasible, policy {'n+1' if high > 0 else 'n'} is cheaper throughout, by "
        f"{inquiry.units.money(least)} to {inquiry.per_time(most)}{gap}."
    )


def _decision_map(inquiry: Inquiry) -> Picture:
    base = inquiry.base.replace(compare="best")
    most = 5 * base.holding_cost + base.customer_holding_cost
    axes = {
        "customer_holding_cost": np.linspace(0, most, 201),
        "demand": default_axis(base, "demand", 201),
    }
    result = sweep(base, axes, outputs=NEEDED_OUTPUTS, chunks=None)
    share = float(early_wins(result["saving"], result["cost_n"]).mean())
    return Picture(
        "decision-map",
        "The best plan when the number of shipments is free",
        plot.decision_map(result, units=inquiry.units),
        f"Policy n+1 is the best plan on {percent(share)} of this map; labels count the "
        "installments, with +1 for an early shipment.",
        "Map of the cheapest policy and its number of installments, over the customer's holding "
        "cost and demand.",
    )


def _whole_sweep(inquiry: Inquiry, grid: Grid, output: str) -> list[Block]:
    lengths = dict(zip(grid.dims, grid.shape, strict=True))
    varied = listed(map(input_words, grid.dims))
    opening = f"The sweep covers {counted(grid.size, 'combination')} of {varied}."
    points = grid.size
    if inquiry.stored is not None:
        statistics = _stored_statistics(inquiry.stored[output])
    else:
        axes = inquiry.study.sweep
        if grid.size > _MOST_SUMMARISED:
            axes = thinned(grid, fair_counts(lengths, _MOST_SUMMARISED, max(grid.shape)))
        summary = summarize(inquiry.base, axes)
        statistics = {str(name): float(value) for name, value in summary.items()}
        if (points := summary.attrs["points_per_cell"]) < grid.size:
            opening += f" These figures are of an even selection of {points:,}."
    who = "Policy n is" if output.endswith("_n") else "Both policies are"
    feasible = f" {who} feasible in {percent(statistics['feasible_count'] / points)} of them"
    if output == "saving" and statistics["feasible_count"]:
        feasible += (
            f", and policy n+1 is cheaper in {percent(statistics['positive_share'])} of these"
        )
    labels = {"min": "Least", "mean": "Mean", "max": "Greatest", "std": "Standard deviation"}
    frame = pd.DataFrame(
        {"Output": [quantity(output).caption(inquiry.units)]}
        | {label: [statistics[name]] for name, label in labels.items()}
    )
    return [f"{opening}{feasible}.", Table("sweep", "Over the sweep's feasible points", frame)]


def _stored_statistics(stored: xr.DataArray) -> dict[str, float]:
    """Reads the store a few chunks at a time: once for the mean, and once for the spread."""
    values = stored.astype(np.float64)
    reductions = {"feasible_count": values.count(), "positive_share": (values > 0).sum()}
    reductions |= {"min": values.fillna(np.inf).min(), "max": values.fillna(-np.inf).max()}
    known = xr.Dataset(reductions | {"mean": values.sum()}).compute()
    statistics = {str(name): float(value) for name, value in known.items()}
    if not (count := statistics["feasible_count"]):
        return dict.fromkeys([*statistics, "std"], np.nan) | {"feasible_count": 0}
    mean = statistics["mean"] / count
    spread = float(np.sqrt(((values - mean) ** 2).sum() / count))
    return statistics | {
        "mean": mean,
        "std": spread,
        "positive_share": statistics["positive_share"] / count,
    }


def _explorer(inquiry: Inquiry, grid: Grid, output: str) -> list[Block]:
    stored = inquiry.stored if len(grid.dims) > 1 else None
    if len(grid.dims) < 2:
        grid, output = (
            Grid(
                inquiry.base,
                exploring_axes(inquiry.base) | thinned(grid, dict.fromkeys(grid.dims, 21)),
            ),
            "saving",
        )
    lengths = dict(zip(grid.dims, grid.shape, strict=True))
    counts = fair_counts(lengths, explorer.MOST_POINTS, explorer.MOST_VALUES)
    names = list(dict.fromkeys([output, "status"]))
    if stored is None:
        result = sweep(inquiry.base, thinned(grid, counts), outputs=names, chunks=None)
    else:
        result = slice_around_base(stored[names], counts)
    return [explorer.explorer(result, output, inquiry.units)]
