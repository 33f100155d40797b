"""Evaluates every point of a grid, into a labelled dataset."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import xarray as xr

from sensitivity.engine.arrays import evaluate_points
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.lazy import choose_chunks, lazy_outputs
from sensitivity.engine.parallel.threads import worker_count
from sensitivity.model_kinds import Base


def sweep(
    base: Base,
    axes: Axes,
    *,
    outputs: str | Iterable[str] | None = None,
    chunks: Literal["auto"] | int | Mapping[str, int] | None = "auto",
    workers: int | None = None,
) -> xr.Dataset:
    """Evaluate `base` at every combination of the axes' values.

    Args:
        base: A scenario, or a function of named arrays. It supplies the inputs that do not vary.
        axes: Values by input name or symbol. `defect` maps labels to distributions. A table under
            any other name pairs its columns along one dimension. A function of other inputs
            ties an input to them, and adds no dimension.
        outputs: By default both lot sizes, both costs, `saving` and `status`. For a function, the
            default is all of its outputs.
        chunks: "auto" gives a lazy, dask-chunked dataset. So does a chunk length for every
            axis, or a mapping of lengths by axis, where -1 or no entry means the whole axis.
            None computes everything now, in memory.
        workers: Threads for `chunks=None`; by default all cores. A lazy result uses dask's own.

    Returns:
        One variable for each output, over the axes in the order given. An infeasible
        point is NaN, and its `status` says why.
    """
    grid = Grid(base, axes, outputs)
    threads = worker_count(workers)
    arrays: Mapping[str, Any]
    if chunks is None or not grid.dims:
        arrays = evaluate_points(grid.points, grid.outputs, threads)
    else:
        arrays = lazy_outputs(grid.points, grid.outputs, choose_chunks(grid, chunks))
    variables = {
        name: (grid.dims, arrays[name], grid.model.labels.metadata(name)) for name in grid.outputs
    }
    return xr.Dataset(variables, grid.coordinates(), grid.attributes())
