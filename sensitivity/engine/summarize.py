"""Statistics over a grid that is never stored."""

import math
from collections.abc import Iterable
from contextlib import closing
from dataclasses import dataclass
from typing import Any

import numpy as np
import xarray as xr

from epq_kernels import cells
from epq_kernels.tally import Tally
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.limits import check_memory
from sensitivity.engine.progress import progress_bar
from sensitivity.engine.schedulers import run_blocks
from sensitivity.errors import InputError, as_names, check_choice
from sensitivity.model.outputs import OUTPUTS, quantity
from sensitivity.model.parameters import Floats, canonical_name
from sensitivity.model.scenario import Scenario

# Block sizes follow from the grid alone, never from the workers, so that results do not either.
_FEWEST_BLOCKS = 64
_BLOCK_POINTS = 2**23, 2**26


def summarize(
    base: Scenario,
    axes: Axes,
    *,
    keep: str | Iterable[str] = (),
    output: str = "saving",
    locate: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: bool | None = None,
) -> xr.Dataset:
    """Reduce one output over every axis but those in `keep`.

    Only points at which the output exists count: for `cost_n`, those where policy n is feasible.
    The result has the same bits for any number of workers.

    Args:
        base: Supplies every input that is not an axis.
        axes: As for `sweep`.
        keep: The axes that remain, as dimensions in this order.
        output: Any output but `status`.
        locate: Also give each other axis's value at the extremes, as `<axis>_at_min` and
            `<axis>_at_max`. Of equal extremes, the first in the grid is named.
        workers: Local threads; by default all cores.
        scheduler: The address of a dask.distributed scheduler to run on.
        progress: Whether to show a bar; by default, in a terminal or a notebook.

    Returns:
        `mean`, `std` (of the population), `min`, `max`, `positive_share` and `feasible_count`.
        A cell without a feasible point is NaN, with a count of 0.
    """
    grid = Grid(base, axes)
    if check_choice("output", output, OUTPUTS) == "status":
        raise InputError("output is 'status', whose codes have no mean. Use 'feasible'.")
    kept = _kept_dims(grid, keep)
    kept_axes = tuple(sorted(map(grid.dims.index, kept)))
    cell_shape = [
        length if dim in kept else 1 for dim, length in zip(grid.dims, grid.shape, strict=True)
    ]
    columns = 2 * cells.STATISTICS + 4 * len(grid.dims) * locate
    check_memory(
        8 * columns * math.prod(cell_shape),
        f"A summary of {math.prod(cell_shape):,} cells",
        "Keep fewer axes.",
    )

    tally = Tally(grid.points, output, kept_axes, bool(locate))
    smallest, largest = _BLOCK_POINTS
    points = min(max(grid.size // _FEWEST_BLOCKS, smallest), largest)
    blocks = Blocks(grid.shape, tally.block_shape(points))
    task = _TallyBlock(tally, blocks)
    total = np.zeros((cells.STATISTICS if locate else cells.LEAST_AT, *cell_shape))
    parts = run_blocks(task, range(len(blocks)), workers=workers, scheduler=scheduler)
    with closing(parts), progress_bar(grid.size, progress) as bar:
        for number, part in parts:
            place = (
                span if dim in kept else slice(None)
                for dim, span in zip(grid.dims, blocks[number], strict=True)
            )
            cells.merge(total[:, *place], part)
            bar.update(blocks.points_in(number))

    total = np.moveaxis(total, [1 + grid.dims.index(dim) for dim in kept], range(1, 1 + len(kept)))
    total = total.reshape(total.shape[: 1 + len(kept)])
    variables = _statistics(total, output) | (_locations(total, grid, kept) if locate else {})
    return xr.Dataset(
        {name: (kept, values, attributes) for name, (values, attributes) in variables.items()},
        grid.coordinates(kept),
        grid.attributes()
        | {"output": output, "points_per_cell": grid.size // math.prod(cell_shape)},
    )


@dataclass(frozen=True, eq=False)
class _TallyBlock:
    tally: Tally
    blocks: Blocks

    def __call__(self, number: int) -> Floats:
        return self.tally(self.blocks[number])


def _kept_dims(grid: Grid, keep: str | Iterable[str] | None) -> tuple[str, ...]:
    names = [] if keep is None else as_names("keep", keep)
    kept = tuple(dict.fromkeys(map(canonical_name, names)))
    for name in kept:
        if name not in grid.dims:
            raise InputError(
                f"keep names {name}, which is not an axis. Choose from: {', '.join(grid.dims)}."
            )
    return kept


def _statistics(total: Floats, output: str) -> dict[str, tuple[Any, dict[str, str]]]:
    """The results are views of `total`, since fresh memory would take longer than the sums."""
    count = total[cells.COUNT]
    label, unit = OUTPUTS[output].label, OUTPUTS[output].attributes()["units"]
    np.copyto(total[cells.MEAN : cells.LEAST_AT], np.nan, where=count == 0)
    total[cells.SQUARES] /= count
    total[cells.POSITIVE] /= count
    np.sqrt(total[cells.SQUARES, ...], out=total[cells.SQUARES, ...])

    def described(row: int, statistic: str, units: str = unit) -> tuple[Any, dict[str, str]]:
        return total[row, ...], {"long_name": f"{label}: {statistic}", "units": units}

    return {
        "mean": described(cells.MEAN, "mean"),
        "std": described(cells.SQUARES, "standard deviation"),
        "min": described(cells.LEAST, "minimum"),
        "max": described(cells.MOST, "maximum"),
        "positive_share": described(cells.POSITIVE, "share above 0", "1"),
        "feasible_count": (
            count.astype(np.int64),
            {"long_name": "Points at which the output exists", "units": "1"},
        ),
    }


def _locations(
    total: Floats, grid: Grid, kept: tuple[str, ...]
) -> dict[str, tuple[Any, dict[str, str]]]:
    found = total[cells.COUNT] > 0
    variables = {}
    for extreme, column in (("min", cells.LEAST_AT), ("max", cells.MOST_AT)):
        flat = np.where(found, total[column], 0).astype(np.int64)
        for axis, dim in enumerate(grid.dims):
            if dim not in kept:
                values = grid.axes[dim][
                    flat // math.prod(grid.shape[axis + 1 :]) % grid.shape[axis]
                ]
                attributes = quantity(dim).attributes()
                attributes["long_name"] += f" at the {extreme}imum"
                missing = np.array("", object) if dim == "defect" else np.nan
                variables[f"{dim}_at_{extreme}"] = np.where(found, values, missing), attributes
    return variables
