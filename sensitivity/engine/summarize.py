"""Statistics over a grid that is never stored."""

import dataclasses
import math
from collections.abc import Iterable
from contextlib import closing
from typing import Any, TypeAlias

import numpy as np
import xarray as xr
from tqdm import tqdm

from epq_kernels.compiler.reduce import Reduction
from epq_kernels.statistics import cells
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.schedulers import Runner, block_runner
from sensitivity.engine.quantiles import QuantileRequest, find_quantiles
from sensitivity.errors import InputError, as_names
from sensitivity.memory import check_memory
from sensitivity.model.user.return_values import only_output
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

Variables: TypeAlias = dict[str, tuple[Any, dict[str, str]]]  # [output, *cells], and attributes

# Block sizes follow from the grid alone, never from the workers, so that results do not either.
_FEWEST_BLOCKS = 64
_BLOCK_POINTS = 2**23, 2**26
_STATISTICS = {
    "mean": (cells.MEAN, "mean"),
    "std": (cells.SQUARES, "standard deviation"),
    "min": (cells.LEAST, "minimum"),
    "max": (cells.MOST, "maximum"),
    "positive_share": (cells.POSITIVE, "share of the feasible points above 0"),
}


def summarize(
    base: Base,
    axes: Axes,
    *,
    keep: str | Iterable[str] = (),
    output: str | Iterable[str] | None = None,
    locate: bool = False,
    quantiles: Iterable[float] | None = None,
    quantile_tolerance: float = 0.001,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Reduce an output over every axis but those in `keep`.

    Only points at which the output exists count: for `cost_n`, those where policy n is feasible.
    The result has the same bits for any number of workers.

    Args:
        base: A scenario, or a function of named arrays.
        axes: As for `sweep`.
        keep: The axes that remain, as dimensions in this order.
        output: Any but `status`; by default the saving, or a function's only output. A list is
            reduced in one pass, and adds the dimension `output`.
        locate: Also give each other axis's value at the extremes, as `<axis>_at_min` and
            `<axis>_at_max`. Of equal extremes, the first in the grid is named.
        quantiles: Probabilities. They add `quantiles` along `quantile`, from a second pass, and
            `quantile_error`, which bounds the distance from `np.nanquantile` of the cell.
        quantile_tolerance: The most that this bound may be, as a share of a cell's range.
        workers: Local threads; by default all cores.
        scheduler: The address of a dask.distributed scheduler to run on.
        progress: Whether to show a bar; by default, in a terminal or a notebook.

    Returns:
        `mean`, `std` (of the population), `min`, `max`, `positive_share` and `feasible_count`.
        A cell without a feasible point is NaN, with a count of 0.
    """
    model = as_model(base)
    grid = Grid(model, axes, model.main_output if output is None else output)
    is_list = not isinstance(output, str | None)
    outputs = grid.outputs if is_list else (only_output(grid.outputs),)
    if "status" in outputs:
        raise InputError("output is 'status', whose codes have no mean. Use 'feasible'.")
    names = [] if keep is None else as_names("keep", keep)
    kept = tuple(dict.fromkeys(grid.dimension("keep", name) for name in names))
    request = None if quantiles is None else QuantileRequest.of(quantiles, quantile_tolerance)
    coordinates = grid.coordinates(kept)
    own_names = [*_STATISTICS, "feasible_count", *["output"] * is_list]
    grid.check_names(own_names + ["quantile", "quantiles"] * bool(request), coordinates)
    cell_count = math.prod(len(grid.axes[dim]) for dim in kept)
    columns = 2 * cells.STATISTICS + 4 * len(grid.dims) * locate
    columns += 2 * len(request.levels) if request else 0
    check_memory(
        8 * columns * len(outputs) * cell_count,
        f"A summary of {cell_count:,} cells",
        "Keep fewer axes.",
    )

    tally = Reduction(grid.points, outputs, tuple(sorted(map(grid.dims.index, kept))), bool(locate))
    with (
        block_runner(workers, scheduler) as run,
        progress_bar(grid.size * (2 if request else 1), progress) as bar,
    ):
        total = _tallied(tally, [grid.dims.index(dim) for dim in kept], run, bar)
        variables = _statistics(total, grid, outputs)
        if request:
            variables |= _quantiles(request, total, tally, grid, kept, run, bar)
            coordinates["quantile"] = xr.Variable(
                "quantile", request.levels, {"long_name": "Probability"}
            )
    variables |= _locations(total, grid, kept) if locate else {}

    attributes: dict[str, Any] = grid.attributes() | {"output": outputs[0]}
    attributes["points_per_cell"] = grid.size // cell_count
    dims = ("output", *kept, "quantile")
    if is_list:
        labels = np.array(outputs, object)
        coordinates["output"] = xr.Variable("output", labels, {"long_name": "Output"})
    labelled = {name: xr.Variable(dims[: v.ndim], v, own) for name, (v, own) in variables.items()}
    return xr.Dataset(
        labelled if is_list else {name: each[0] for name, each in labelled.items()},
        coordinates,
        attributes,
    )


@dataclasses.dataclass(frozen=True, eq=False)
class _TallyBlock:
    tally: Reduction
    blocks: Blocks

    def __call__(self, number: int) -> Floats:
        return self.tally(self.blocks[number])


def _tallied(tally: Reduction, kept: list[int], run: Runner, bar: "tqdm[Any]") -> Floats:
    """[statistic, output, *cells], with the kept axes in the order given."""
    shape, (smallest, largest) = tally.problem.shape, _BLOCK_POINTS
    points = min(max(tally.problem.size // _FEWEST_BLOCKS, smallest), largest)
    blocks = Blocks(shape, tally.block_shape(points))
    rows = cells.STATISTICS if tally.locate else cells.LEAST_AT
    cell_shape = [length if axis in kept else 1 for axis, length in enumerate(shape)]
    total = np.zeros((rows, len(tally.outputs), *cell_shape))
    with closing(run(_TallyBlock(tally, blocks), range(len(blocks)))) as parts:
        for number, part in parts:
            spans = enumerate(blocks[number])
            cells.merge(
                total[:, :, *(s if axis in kept else slice(None) for axis, s in spans)], part
            )
            bar.update(blocks.points_in(number))
    total = np.moveaxis(total, [2 + axis for axis in kept], range(2, 2 + len(kept)))
    return total.reshape(total.shape[: 2 + len(kept)])


def _described(grid: Grid, outputs: tuple[str, ...], statistic: str) -> dict[str, str]:
    """Several outputs have no one label or unit."""
    if len(outputs) > 1:
        return {"long_name": statistic.capitalize()}
    own = grid.model.labels.metadata(outputs[0])
    return own | {"long_name": f"{own['long_name']}: {statistic}"}


def _statistics(total: Floats, grid: Grid, outputs: tuple[str, ...]) -> Variables:
    """The results are views of `total`, since fresh memory would take longer than the sums."""
    count = total[cells.COUNT]
    np.copyto(total[cells.MEAN : cells.LEAST_AT], np.nan, where=count == 0)
    total[cells.SQUARES] /= count
    total[cells.POSITIVE] /= count
    np.sqrt(total[cells.SQUARES], out=total[cells.SQUARES])
    variables = {
        name: (total[row], _described(grid, outputs, words))
        for name, (row, words) in _STATISTICS.items()
    }
    variables["positive_share"][1]["units"] = "1"
    counted = {"long_name": "Points at which the output exists", "units": "1"}
    return variables | {"feasible_count": (count.astype(np.int64), counted)}


def _quantiles(
    request: QuantileRequest,
    total: Floats,
    tally: Reduction,
    grid: Grid,
    kept: tuple[str, ...],
    run: Runner,
    bar: "tqdm[Any]",
) -> Variables:
    first = [grid.dims.index(dim) for dim in kept]
    order = [*first, *(axis for axis in tally.axis_order if axis not in first)]
    points = dataclasses.replace(grid.points.transposed(order), outputs=tally.outputs)
    ends = np.stack([total[cells.LEAST].ravel(), total[cells.MOST].ravel()], axis=-1)
    ends = ends.reshape(len(tally.outputs), -1, 2)
    found, error = find_quantiles(request, points, len(kept), ends, run, bar)
    return {
        "quantiles": (
            found.reshape(*total.shape[1:], -1),
            _described(grid, tally.outputs, "quantile"),
        ),
        "quantile_error": (
            error.reshape(total.shape[1:]),
            _described(grid, tally.outputs, "bound on the quantiles' error"),
        ),
    }


def _locations(total: Floats, grid: Grid, kept: tuple[str, ...]) -> Variables:
    found = total[cells.COUNT] > 0
    variables = {}
    for extreme, column in (("min", cells.LEAST_AT), ("max", cells.MOST_AT)):
        flat = np.where(found, total[column], 0).astype(np.int64)
        for axis, dim in enumerate(grid.dims):
            if dim not in kept:
                values = grid.axes[dim][
                    flat // math.prod(grid.shape[axis + 1 :]) % grid.shape[axis]
                ]
                attributes = grid.model.labels.metadata(dim)
                attributes["long_name"] += f" at the {extreme}imum"
                missing = np.array("", object) if values.dtype == object else np.nan
                if values.dtype != bool or not found.all():
                    values = np.where(found, values, missing)
                variables[f"{dim}_at_{extreme}"] = values, attributes
    return variables
