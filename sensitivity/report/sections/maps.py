"""The saving over two inputs at a time, over the whole sweep, and in the explorer."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity import plot
from sensitivity.analysis.subject import Subject
from sensitivity.analysis.uncertainty import is_whole, read_choices, read_span
from sensitivity.engine.grid import Grid
from sensitivity.engine.slices import slice_around_base
from sensitivity.engine.summarize import summarize
from sensitivity.engine.sweep import sweep
from sensitivity.formatting import counted, listed, number, percent
from sensitivity.model.solve import early_wins
from sensitivity.model.ties import Ties
from sensitivity.plot.decision_chart import NEEDED_OUTPUTS
from sensitivity.plot.maps import MOST_CELLS, MOST_PANELS, select_map
from sensitivity.report import explorer
from sensitivity.report.axes import default_axis, exploring_axes, fair_counts, thinned
from sensitivity.report.content import Block, Picture, Section, Table
from sensitivity.report.inquiry import Inquiry
from sensitivity.study.study import Heatmap

_DEFAULT_CELLS, _DEFAULT_PANELS = 121, 3
_MOST_SUMMARISED = 10**10  # some seconds of work


def build(inquiry: Inquiry) -> Section:
    stored, is_built_in = inquiry.stored, inquiry.is_built_in
    if stored is None:
        output = "saving" if is_built_in else inquiry.output
        lengths = dict(zip(inquiry.grid.dims, inquiry.grid.shape, strict=True))
    else:
        output = _stored_output(inquiry, stored)
        lengths = {str(dim): length for dim, length in stored[output].sizes.items()}
    blocks: list[Block] = [
        "Each map varies two inputs together, while the others stay at or near today's values."
        if not is_built_in
        else "Each map varies two inputs together. Blue is where policy n+1 is cheaper, orange "
        "where policy n is, and hatching marks where a policy is not feasible."
        if output == "saving"
        else "The stored sweep does not hold the saving, so its maps show another output.",
        Ties(inquiry.model, inquiry.map_ties).sentence(inquiry.words),
        inquiry.mismatch,
    ]
    known = () if is_built_in else inquiry.today if stored is None else stored
    usual = _usual_inputs(inquiry, lengths)
    default = [Heatmap(usual[0], usual[1], output=output)] if len(usual) > 1 else []
    for count, wanted in enumerate(inquiry.study.heatmaps or default, 1):
        is_unnamed = not is_built_in and wanted.output == "saving" and "saving" not in known
        blocks.append(
            _heatmap(inquiry, lengths, wanted, output if is_unnamed else wanted.output, count)
        )
    if is_built_in:
        blocks.append(_decision_map(inquiry))
    if lengths:
        blocks += _whole_sweep(inquiry, lengths, output)
    if len(usual) > 1:
        blocks.append(_explorer(inquiry, lengths, output))
    else:
        blocks.append("Fewer than two inputs vary, so there is no map.")
    return Section("Where each policy wins" if is_built_in else "Two inputs at a time", blocks)


def _stored_output(inquiry: Inquiry, stored: xr.Dataset) -> str:
    usual = "saving" if inquiry.is_built_in else inquiry.output
    names = (usual, stored.attrs.get("first_output"), *stored)
    return next((str(name) for name in names if name in stored and name != "status"), "status")


def _usual_inputs(inquiry: Inquiry, lengths: Mapping[str, int]) -> list[str]:
    """What to map unless the study says: the sweep's axes, or else the inputs that matter most."""
    if len(lengths) > 1 or not (inquiry.is_built_in or inquiry.stored is None):
        return list(lengths)
    taken = (*inquiry.map_ties, *inquiry.grid.companions)
    if inquiry.is_built_in:
        return [
            n for n in ("demand", "rework_rate", "setup_cost", "holding_cost") if n not in taken
        ]
    ranked = [*inquiry.tornado["parameter"].values, *inquiry.model.point]
    movable = [name for name in ranked if inquiry.model.point.get(name) and name not in taken]
    return list(dict.fromkeys([*lengths, *movable]))


def _axis(inquiry: Inquiry, name: str, count: int) -> Any:
    """For an input that is not in the sweep. A function may know no values beyond its ranges."""
    if inquiry.is_built_in or name not in inquiry.own_ranges:
        return default_axis(inquiry.model, name, count)
    subject, given = Subject(inquiry.model, inquiry.output), inquiry.own_ranges[name]
    if (values := read_choices(subject, name, given)) is None:
        values = np.linspace(*read_span(subject, name, given), count)
    return np.unique(values.round().astype(int) if is_whole(subject, name, given) else values)


def _swept(inquiry: Inquiry, axes: dict[str, Any], output: str) -> xr.Dataset:
    """With the sweep's ties, but for inputs that are axes here."""
    tied = {name: tie for name, tie in inquiry.map_ties.items() if name not in axes}
    return sweep(inquiry.model, axes | tied, outputs=[output, "status"], chunks=None)


def _heatmap(
    inquiry: Inquiry, lengths: Mapping[str, int], wanted: Heatmap, output: str, count: int
) -> Picture:
    x, y, panels = (
        name if not name or name in lengths else inquiry.model.name(name)
        for name in (wanted.x, wanted.y, wanted.panels or "")
    )
    if inquiry.is_built_in and not inquiry.base.rework_rate and "rework_rate" not in lengths:
        other = "setup_cost" if "production_rate" in (x, y) else "production_rate"
        x, y = (other if name == "rework_rate" else name for name in (x, y))  # none is reworked
    sizes = {x: (MOST_CELLS, _DEFAULT_CELLS), y: (MOST_CELLS, _DEFAULT_CELLS)}
    if panels:
        sizes[panels] = MOST_PANELS, 6 if panels == "installments" else _DEFAULT_PANELS
    if inquiry.stored is not None and sizes.keys() <= lengths.keys():
        result = inquiry.stored
    else:
        axes = thinned(inquiry.grid, {n: most for n, (most, _) in sizes.items() if n in lengths})
        axes |= {n: _axis(inquiry, n, usual) for n, (_, usual) in sizes.items() if n not in axes}
        result = _swept(inquiry, axes, output)
    drawn = select_map(result, [output], x, y, panels or None)
    over = f"{inquiry.words(x)} and {inquiry.words(y)}"
    return Picture(
        f"heatmap-{count}",
        f"{inquiry.label(output)}, by {over}",
        plot.heatmap(drawn.data, x=x, y=y, panels=drawn.panels, output=output, units=inquiry.units),
        _map_reading(inquiry, drawn.values(output), output),
        f"Heatmap of the {inquiry.words(output)} over {over}.",
    )


def _map_reading(inquiry: Inquiry, values: Any, output: str) -> str:
    known = values[~np.isnan(values)]
    who = "policy n" if output.endswith("_n") else "policy n+1"
    who = who if inquiry.is_built_in else "the model"
    if not known.size:
        return f"{who.capitalize()} is feasible nowhere on this map."
    gap = f"; {who} is infeasible on {percent(1 - known.size / values.size)} of the map"
    gap *= known.size < values.size
    low, high = known.min(), known.max()
    if output != "saving" or not inquiry.is_built_in:
        unit = inquiry.glossary.quantity(output).unit(inquiry.units)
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
        "demand": default_axis(inquiry.model, "demand", 201),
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


def _whole_sweep(inquiry: Inquiry, lengths: Mapping[str, int], output: str) -> list[Block]:
    points = size = math.prod(lengths.values())
    varied = listed(map(inquiry.words, lengths))
    opening = f"The sweep covers {counted(size, 'combination')} of {varied}."
    if inquiry.stored is not None:
        statistics = _stored_statistics(inquiry.stored[output])
    else:
        axes = inquiry.study.sweep
        is_direct = inquiry.grid.points.direct_points
        if size > (most := _MOST_SUMMARISED if not is_direct else 1000 * is_direct):
            counts = fair_counts(lengths, most, max(lengths.values()))
            axes = thinned(inquiry.grid, counts) | inquiry.map_ties
        summary = summarize(inquiry.model, axes, output=output)
        statistics = {str(name): float(value) for name, value in summary.items()}
        if (points := summary.attrs["points_per_cell"]) < size:
            opening += f" These figures are of an even selection of {points:,}."
    who = "Policy n is" if output.endswith("_n") else "Both policies are"
    who = who if inquiry.is_built_in else "The model is"
    feasible = f" {who} feasible in {percent(statistics['feasible_count'] / points)} of them"
    if inquiry.is_built_in and output == "saving" and statistics["feasible_count"]:
        feasible += (
            f", and policy n+1 is cheaper in {percent(statistics['positive_share'])} of these"
        )
    labels = {"min": "Least", "mean": "Mean", "max": "Greatest", "std": "Standard deviation"}
    frame = pd.DataFrame(
        {"Output": [inquiry.glossary.quantity(output).caption(inquiry.units)]}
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


def _explorer(inquiry: Inquiry, lengths: Mapping[str, int], output: str) -> Block:
    def fair(lengths: Mapping[str, int]) -> dict[str, int]:
        return fair_counts(lengths, explorer.MOST_POINTS, explorer.MOST_VALUES)

    if len(lengths) > 1 and (stored := inquiry.stored) is not None:
        names = [name for name in dict.fromkeys([output, "status"]) if name in stored]
        return explorer.explorer(
            slice_around_base(stored[names], fair(lengths)), output, inquiry.units
        )
    grid = inquiry.grid
    if len(lengths) < 2:
        if inquiry.is_built_in:
            output, axes = "saving", exploring_axes(inquiry.base)
        else:
            names = [name for name in _usual_inputs(inquiry, lengths)[:4] if name not in lengths]
            axes = {name: _axis(inquiry, name, 21) for name in names}
        axes = {name: each for name, each in axes.items() if name not in grid.companions}
        axes |= thinned(grid, dict.fromkeys(lengths, 21)) | inquiry.map_ties
        grid = Grid(inquiry.model, axes, output)
    counts = fair(dict(zip(grid.dims, grid.shape, strict=True)))
    return explorer.explorer(_swept(inquiry, thinned(grid, counts), output), output, inquiry.units)
