"""Reduces a grid to statistics, without ever storing it.

A *cell* is one combination of values of the kept axes. Its statistics are taken over all the
other axes. Each block is reduced on its own, and then merged into the totals of its cells.
"""

import dataclasses
import math
from collections.abc import Iterable
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from tqdm import tqdm

from epq_kernels.compiler.reduce import Reduction
from epq_kernels.statistics import cells
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Axes, Grid, check_names_differ
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.schedulers import BlockRunner, block_runner
from sensitivity.engine.quantiles import QuantileRequest, find_quantiles
from sensitivity.errors import InputError, as_names
from sensitivity.memory import check_memory
from sensitivity.model.user.return_values import output_to_follow
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import Floats

# Block sizes follow from the grid alone, never from the workers, so that results do not either.
_TARGET_BLOCK_COUNT = 64
_LEAST_BLOCK_POINTS = 2**23
_MOST_BLOCK_POINTS = 2**26

# For each statistic, its row in the totals and its name in words.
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
        output: Any output but `status`; by default the saving, or a function's only output. A list
            of outputs is reduced in one pass, and adds the dimension `output`.
        locate: Also give each other axis's value at the extremes, as `<axis>_at_min` and
            `<axis>_at_max`. If several points share an extreme, the first in the grid is named.
        quantiles: Probabilities, whose quantiles a second pass over the grid finds. They add
            `quantiles` along the dimension `quantile`, and `quantile_error`, which bounds the
            distance from `np.nanquantile` of the cell.
        quantile_tolerance: The most that `quantile_error` may be, as a share of a cell's range.
        workers: Local threads; by default all cores.
        scheduler: The address of a dask.distributed scheduler to run on.
        progress: Whether to show a progress bar; by default, only in a terminal or a notebook.

    Returns:
        `mean`, `std` (of the population), `min`, `max`, `positive_share` and `feasible_count`.
        A cell without a feasible point is NaN, with a count of 0.
    """
    model = as_model(base)
    grid = Grid(model, axes, model.main_output if output is None else output)
    has_output_dim = not isinstance(output, str | None)
    outputs = grid.outputs if has_output_dim else (output_to_follow(grid.outputs),)
    if "status" in outputs:
        raise InputError("output is 'status', whose codes have no mean. Use 'feasible'.")
    kept_dims = _read_kept_dims(grid, keep)
    quantile_request = None
    if quantiles is not None:
        quantile_request = QuantileRequest.from_arguments(quantiles, quantile_tolerance)

    job = _SummaryJob(grid, outputs, kept_dims, has_output_dim, bool(locate), quantile_request)
    job.check_names()
    job.check_fits_in_memory()
    return job.run(workers, scheduler, progress)


def _read_kept_dims(grid: Grid, keep: str | Iterable[str] | None) -> tuple[str, ...]:
    """The dimensions that `keep` names, each once."""
    if keep is None:
        return ()
    dims = [grid.find_dim(name, "keep") for name in as_names("keep", keep)]
    return tuple(dict.fromkeys(dims))


class _SummaryVariable(NamedTuple):
    """A variable of the result, before its dimensions are named."""

    values: NDArray[Any]  # [output, *cells], and for quantiles [output, *cells, level]
    attributes: dict[str, Any]


@dataclasses.dataclass(frozen=True, eq=False)
class _ReductionTask:
    """Reduces one block, given its number, on a thread or a cluster's worker."""

    reduction: Reduction
    blocks: Blocks

    def __call__(self, number: int) -> Floats:
        return self.reduction(self.blocks[number])


@dataclasses.dataclass(frozen=True, eq=False)
class _SummaryJob:
    """The checked arguments of `summarize`, and the steps that lead from them to its result.

    The steps share `totals`, an array [statistic, output, *cells] whose rows are those that
    `epq_kernels.statistics.cells` names.
    """

    grid: Grid
    outputs: tuple[str, ...]
    kept_dims: tuple[str, ...]
    has_output_dim: bool
    locate: bool
    quantile_request: QuantileRequest | None

    @property
    def _kept_axes(self) -> list[int]:
        """The positions of the kept dimensions among the grid's, in the order of the result."""
        return [self.grid.dims.index(dim) for dim in self.kept_dims]

    @property
    def _cell_count(self) -> int:
        return math.prod(self.grid.shape[axis] for axis in self._kept_axes)

    def check_names(self) -> None:
        """Refuse a kept coordinate that is named like something that the summary adds."""
        added_names = [*_STATISTICS, "feasible_count"]
        if self.has_output_dim:
            added_names.append("output")
        if self.quantile_request:
            added_names += ["quantile", "quantiles"]
        check_names_differ(added_names, self.grid.coordinates(self.kept_dims))

    def check_fits_in_memory(self) -> None:
        floats_per_cell = 2 * cells.MAX_ROW_COUNT
        if self.locate:
            floats_per_cell += 4 * len(self.grid.dims)
        if self.quantile_request:
            floats_per_cell += 2 * len(self.quantile_request.levels)
        float_count = floats_per_cell * len(self.outputs) * self._cell_count
        check_memory(
            float_count * np.dtype(np.float64).itemsize,
            f"A summary of {self._cell_count:,} cells",
            "Keep fewer axes.",
        )

    def run(self, workers: int | None, scheduler: str | None, progress: bool | None) -> xr.Dataset:
        kept_axes = tuple(sorted(self._kept_axes))
        reduction = Reduction(self.grid.points, self.outputs, kept_axes, self.locate)
        passes = 2 if self.quantile_request else 1
        with (
            block_runner(workers, scheduler) as run_blocks,
            progress_bar(passes * self.grid.size, progress) as bar,
        ):
            totals = self._reduce_blocks(reduction, run_blocks, bar)
            variables = self._finish_statistics(totals)
            if self.quantile_request:
                variables |= self._find_quantiles(
                    self.quantile_request, totals, reduction, run_blocks, bar
                )
        if self.locate:
            variables |= self._locate_extremes(totals)
        return self._as_dataset(variables)

    def _reduce_blocks(
        self, reduction: Reduction, run_blocks: BlockRunner, bar: "tqdm[Any]"
    ) -> Floats:
        """Make the first pass over the grid, and return its totals."""
        shape = self.grid.shape
        kept_axes = self._kept_axes
        block_points = self.grid.size // _TARGET_BLOCK_COUNT
        block_points = min(max(block_points, _LEAST_BLOCK_POINTS), _MOST_BLOCK_POINTS)
        blocks = Blocks(shape, reduction.block_shape(block_points))

        # While blocks are merged, the totals have every axis of the grid, the reduced ones with
        # length 1. Without `locate` they lack the rows for the extremes' positions, which are last.
        row_count = cells.MAX_ROW_COUNT if self.locate else cells.ROW_COUNT
        cells_shape = [length if axis in kept_axes else 1 for axis, length in enumerate(shape)]
        totals = np.zeros((row_count, len(self.outputs), *cells_shape))
        task = _ReductionTask(reduction, blocks)
        with closing(run_blocks(task, range(len(blocks)))) as block_results:
            for number, block_totals in block_results:
                cells_of_block = [
                    span if axis in kept_axes else slice(None)
                    for axis, span in enumerate(blocks[number])
                ]
                cells.merge(totals[:, :, *cells_of_block], block_totals)
                bar.update(blocks.points_in(number))

        # Put the kept axes in the user's order, after statistic and output, and drop the others.
        leading_axes = 2
        result_ndim = leading_axes + len(kept_axes)
        sources = [leading_axes + axis for axis in kept_axes]
        totals = np.moveaxis(totals, sources, range(leading_axes, result_ndim))
        return totals.reshape(totals.shape[:result_ndim])

    def _finish_statistics(self, totals: Floats) -> dict[str, _SummaryVariable]:
        """Turn the totals into statistics in place, since fresh memory is slower than the sums."""
        count = totals[cells.COUNT]
        np.copyto(totals[cells.MEAN : cells.ROW_COUNT], np.nan, where=count == 0)
        totals[cells.SQUARES] /= count
        totals[cells.POSITIVE] /= count
        np.sqrt(totals[cells.SQUARES], out=totals[cells.SQUARES])

        variables = {
            name: _SummaryVariable(totals[row], self._attributes_of(in_words))
            for name, (row, in_words) in _STATISTICS.items()
        }
        variables["positive_share"].attributes["units"] = "1"
        variables["feasible_count"] = _SummaryVariable(
            count.astype(np.int64), {"long_name": "Points at which the output exists", "units": "1"}
        )
        return variables

    def _find_quantiles(
        self,
        request: QuantileRequest,
        totals: Floats,
        reduction: Reduction,
        run_blocks: BlockRunner,
        bar: "tqdm[Any]",
    ) -> dict[str, _SummaryVariable]:
        """Make the second pass, with the kept axes outermost so that each cell is contiguous."""
        kept_axes = self._kept_axes
        reduced_axes = [axis for axis in reduction.axis_order if axis not in kept_axes]
        points = self.grid.points.transposed([*kept_axes, *reduced_axes])
        points = dataclasses.replace(points, outputs=self.outputs)
        extremes = np.stack([totals[cells.LEAST].ravel(), totals[cells.MOST].ravel()], axis=-1)
        extremes = extremes.reshape(len(self.outputs), -1, 2)

        estimates, errors = find_quantiles(
            request, points, len(kept_axes), extremes, run_blocks, bar
        )
        shape = totals.shape[1:]
        return {
            "quantiles": _SummaryVariable(
                estimates.reshape(*shape, -1), self._attributes_of("quantile")
            ),
            "quantile_error": _SummaryVariable(
                errors.reshape(shape), self._attributes_of("bound on the quantiles' error")
            ),
        }

    def _locate_extremes(self, totals: Floats) -> dict[str, _SummaryVariable]:
        """The value of each reduced axis at every cell's minimum and maximum."""
        grid = self.grid
        has_points = totals[cells.COUNT] > 0
        variables = {}
        for extreme, row in (("min", cells.LEAST_AT), ("max", cells.MOST_AT)):
            flat_indices = np.where(has_points, totals[row], 0).astype(np.int64)
            for axis, dim in enumerate(grid.dims):
                if dim in self.kept_dims:
                    continue
                stride = math.prod(grid.shape[axis + 1 :])
                values = grid.axes[dim][flat_indices // stride % grid.shape[axis]]
                attributes = grid.model.labels.metadata(dim)
                attributes["long_name"] += f" at the {extreme}imum"
                variables[f"{dim}_at_{extreme}"] = _SummaryVariable(
                    _blank_empty_cells(values, has_points), attributes
                )
        return variables

    def _attributes_of(self, statistic: str) -> dict[str, Any]:
        """The label and unit of a statistic, which is given in words."""
        if len(self.outputs) > 1:  # they have no label or unit in common
            return {"long_name": statistic.capitalize()}
        attributes = self.grid.model.labels.metadata(self.outputs[0])
        return attributes | {"long_name": f"{attributes['long_name']}: {statistic}"}

    def _as_dataset(self, variables: dict[str, _SummaryVariable]) -> xr.Dataset:
        coordinates = self.grid.coordinates(self.kept_dims)
        if self.quantile_request:
            levels = self.quantile_request.levels
            coordinates["quantile"] = xr.Variable("quantile", levels, {"long_name": "Probability"})
        if self.has_output_dim:
            names = np.array(self.outputs, object)
            coordinates["output"] = xr.Variable("output", names, {"long_name": "Output"})

        dims = ("output", *self.kept_dims, "quantile")
        data_variables = {}
        for name, (values, attributes) in variables.items():
            variable = xr.Variable(dims[: values.ndim], values, attributes)
            data_variables[name] = variable if self.has_output_dim else variable[0]

        dataset_attributes = {
            **self.grid.attributes(),
            "output": self.outputs[0],
            "points_per_cell": self.grid.size // self._cell_count,
        }
        return xr.Dataset(data_variables, coordinates, dataset_attributes)


def _blank_empty_cells(values: NDArray[Any], has_points: NDArray[np.bool_]) -> NDArray[Any]:
    """Put NaN, or an empty label, in the cells that have no feasible point."""
    if values.dtype == bool and has_points.all():
        return values  # room for NaN would turn a switch's values into numbers
    blank = np.array("", object) if values.dtype == object else np.nan
    return np.where(has_points, values, blank)
