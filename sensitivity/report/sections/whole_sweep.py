"""Statistics over all of a study's sweep, computed afresh or read from its store."""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import xarray as xr

from sensitivity.engine.summarize import summarize
from sensitivity.report.axes import share_out_points, thin_axes
from sensitivity.report.context import ReportContext

# Each limit is some seconds of work: the first for compiled formulas, the second for direct calls.
_MOST_SUMMARIZED_POINTS = 10**10
_MOST_CALLS = 1000


class WholeSweepSummary(NamedTuple):
    """An output's statistics, under the names that `summarize` gives them."""

    statistics: dict[str, float]
    points: int  # that were counted, which for a huge sweep are an even selection

    @property
    def feasible_share(self) -> float:
        return self.statistics["feasible_count"] / self.points


def summarize_whole_sweep(
    context: ReportContext, lengths: Mapping[str, int], output: str
) -> WholeSweepSummary:
    """Summarize an output over the sweep, whose axes have these lengths."""
    size = math.prod(lengths.values())
    if context.stored is not None:
        return WholeSweepSummary(_read_stored_statistics(context.stored[output]), size)

    points_per_call = context.grid.points.direct_points
    most_points = _MOST_CALLS * points_per_call if points_per_call else _MOST_SUMMARIZED_POINTS
    axes = context.study.sweep
    if size > most_points:
        axes = thin_axes(context.grid, share_out_points(lengths, most_points)) | context.map_ties
    summary = summarize(context.model, axes, output=output)
    return WholeSweepSummary(_as_floats(summary), summary.attrs["points_per_cell"])


def _read_stored_statistics(stored: xr.DataArray) -> dict[str, float]:
    """Read the store a few chunks at a time: once for the mean, and once for the spread."""
    values = stored.astype(np.float64)
    reductions = {
        "count": values.count(),
        "positive_count": (values > 0).sum(),
        "min": values.fillna(np.inf).min(),
        "max": values.fillna(-np.inf).max(),
        "sum": values.sum(),
    }
    totals = _as_floats(xr.Dataset(reductions).compute())
    count = totals["count"]
    if not count:
        undefined = dict.fromkeys(("positive_share", "min", "max", "mean", "std"), math.nan)
        return {"feasible_count": 0, **undefined}
    mean = totals["sum"] / count
    return {
        "feasible_count": count,
        "positive_share": totals["positive_count"] / count,
        "min": totals["min"],
        "max": totals["max"],
        "mean": mean,
        "std": float(np.sqrt(((values - mean) ** 2).sum() / count)),
    }


def _as_floats(scalars: xr.Dataset) -> dict[str, float]:
    return {str(name): float(value) for name, value in scalars.items()}
