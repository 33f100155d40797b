"""Statistics over all of a study's sweep, computed afresh or read from its store."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
import xarray as xr

from sensitivity.engine.summarize import summarize
from sensitivity.formatting import counted, format_percent, listed
from sensitivity.report.axes import fair_counts, thinned
from sensitivity.report.content import Block, Table
from sensitivity.report.context import ReportContext

_MOST_SUMMARISED, _MOST_CALLS = 10**10, 1000  # some seconds of work, compiled or not


def whole_sweep(context: ReportContext, lengths: Mapping[str, int], output: str) -> list[Block]:
    points = size = math.prod(lengths.values())
    varied = listed(map(context.words, lengths))
    opening = f"The sweep covers {counted(size, 'combination')} of {varied}."
    if context.stored is not None:
        statistics = _stored_statistics(context.stored[output])
    else:
        axes = context.study.sweep
        at_once = context.grid.points.direct_points
        if size > (most := _MOST_CALLS * at_once if at_once else _MOST_SUMMARISED):
            counts = fair_counts(lengths, most)
            axes = thinned(context.grid, counts) | context.map_ties
        summary = summarize(context.model, axes, output=output)
        statistics = {str(name): float(value) for name, value in summary.items()}
        if (points := summary.attrs["points_per_cell"]) < size:
            opening += f" These figures are of an even selection of {points:,}."
    who = "Policy n is" if output.endswith("_n") else "Both policies are"
    who = who if context.is_built_in else "The model is"
    feasible = (
        f" {who} feasible in {format_percent(statistics['feasible_count'] / points)} of all of them"
    )
    if context.is_built_in and output == "saving" and statistics["feasible_count"]:
        wins = format_percent(statistics["positive_share"])
        feasible += f", and policy n+1 is cheaper in {wins} of the feasible ones"
    labels = {"min": "Least", "mean": "Mean", "max": "Greatest", "std": "Standard deviation"}
    frame = pd.DataFrame(
        {"Output": [context.labels.quantity(output).caption(context.units)]}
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
