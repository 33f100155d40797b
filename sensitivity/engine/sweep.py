"""Every point of a grid, as a labelled dataset."""

from collections.abc import Iterable, Mapping
from typing import Any, Literal

import xarray as xr

from sensitivity.engine.arrays import evaluate_in_place
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.lazy import lazy_outputs, plan_chunks
from sensitivity.engine.threads import worker_count
from sensitivity.model.outputs import check_outputs, output_attributes
from sensitivity.model.scenario import Scenario


def sweep(
    base: Scenario,
    axes: Axes,
    *,
    outputs: str | Iterable[str] | None = None,
    chunks: Literal["auto"] | int | Mapping[str, int] | None = "auto",
    workers: int | None = None,
) -> xr.Dataset:
    """Evaluate `base` at every combination of the axes' values.

    Args:
        base: Supplies every input that is not an axis.
        axes: Values by input name or symbol. `defect` maps labels to distributions.
        outputs: By default both lot sizes and costs, `saving` and `status`.
        chunks: "auto" gives a lazy, dask-chunked dataset. So does a chunk length for every
            axis, or a mapping of lengths by axis, where -1 or no entry means the whole axis.
            None computes everything now, in memory.
        workers: Threads for `chunks=None`; by default all cores. Lazy results use dask's.

    Returns:
        One variable for each output, over the axes in the order given. An infeasible
        point is NaN, and its `status` says why.
    """
    grid, names = Grid(base, axes), check_outputs(outputs)
    workers = worker_count(workers)
    arrays: Mapping[str, Any]
    if chunks is None or not grid.dims:
        arrays = evaluate_in_place(grid.points, names, workers)
    else:
        arrays = lazy_outputs(grid.points, names, plan_chunks(grid, chunks))
    variables = {name: (grid.dims, arrays[name], output_attributes(name)) for name in names}
    return xr.Dataset(variables, grid.coordinates(), grid.attributes())
