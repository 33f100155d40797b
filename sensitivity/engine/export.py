"""Writes a sweep to one NetCDF, Parquet or CSV file, block by block."""

import json
import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from epq_kernels.arrays import Block, slice_block
from sensitivity.atomic import atomic_write, check_target
from sensitivity.csv_writer import LINE_END, QUOTED_EMPTY_CELL, CsvBatch, CsvWriter, number_cells
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.disk_checks import check_disk_space, check_variable_names, free_disk_bytes
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.netcdf import require_netcdf, stream_netcdf
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.threads import run_on_threads, worker_count
from sensitivity.engine.store.folders import is_url
from sensitivity.engine.stored_outputs import StoredOutputs
from sensitivity.engine.study_attributes import make_study_attributes, with_study_attributes
from sensitivity.errors import InputError, RunError, was_raised_by_function
from sensitivity.extras import import_extra
from sensitivity.formatting import format_list
from sensitivity.model.points import Results
from sensitivity.model.units import Units
from sensitivity.model_kinds import Base

BlockResults: TypeAlias = Generator[tuple[Block, Results], None, None]

# Text takes many times the memory of its numbers. In Parquet a block is a row group.
_BLOCK_POINTS = {".nc": 2**20, ".parquet": 2**19, ".csv": 2**15}
EXPORT_FORMATS = tuple(_BLOCK_POINTS)

# One thread writes, and two compute faster than it can. More would only hold memory.
_MOST_COMPUTING_THREADS = 2
_MOST_CHARACTERS_PER_NUMBER = {"float64": 24, "float32": 19}
_BYTES_PER_PARQUET_COORDINATE = 8
_CSV = CsvWriter()


def export_sweep(
    base: Base,
    axes: Axes,
    path: str | os.PathLike[str],
    *,
    outputs: str | Iterable[str] | None = None,
    dtype: Literal["float64", "float32"] = "float64",
    title: str | None = None,
    units: Units | None = None,
    workers: int | None = None,
    progress: bool | None = None,
) -> None:
    """Write a sweep to a `.nc`, `.parquet` or `.csv` file, which is replaced only when complete.

    NetCDF keeps the dimensions. Parquet and CSV have a row for each point, with the last axis
    changing fastest. The grid is never in memory as a whole. The arguments are those of
    `sweep_to_store`, but an export runs on local threads and cannot be resumed.
    """
    grid = Grid(base, axes, outputs)
    study_attributes = make_study_attributes(title, units)
    stored_outputs = StoredOutputs.from_arguments(grid.outputs, dtype)
    job = ExportJob(grid, as_local_path(path), stored_outputs, study_attributes)
    job.run(workers, progress)


def as_local_path(path: str | os.PathLike[str]) -> Path:
    """The path of an output file. A URL is refused, since as a `Path` it would name a folder."""
    if not isinstance(path, str | os.PathLike) or is_url(path):
        raise InputError(
            f"The output is {path!r}, but must be a local path. Only a .zarr store can go to a URL."
        )
    return Path(path).expanduser()


@dataclass(frozen=True, eq=False)
class ExportJob:
    """A sweep and the file that it goes to. Only `run` changes anything on disk."""

    grid: Grid
    path: Path
    outputs: StoredOutputs
    study_attributes: Mapping[str, str]

    def __post_init__(self) -> None:
        if self._extension not in EXPORT_FORMATS:
            raise InputError(
                f"The name of the output {self.path} must end in "
                f"{format_list(EXPORT_FORMATS, 'or')}."
            )
        check_target(self.path)
        if self._extension == ".nc":
            require_netcdf()
            check_variable_names([*self.grid.coordinates(), *self.outputs.names])
        elif self._extension == ".parquet":
            import_extra("pyarrow", "parquet", "Writing Parquet")

    @property
    def _extension(self) -> str:
        return self.path.suffix.casefold()

    @property
    def blocks(self) -> Blocks:
        return self.outputs.choose_blocks(self.grid.points, _BLOCK_POINTS[self._extension])

    def most_bytes(self) -> int:
        """The size of the data if nothing compresses and every number has all its digits."""
        if self._extension == ".csv":
            return self.grid.size * self._most_bytes_per_csv_row()
        bytes_per_point = self.outputs.bytes_per_point
        if self._extension == ".parquet":
            bytes_per_point += _BYTES_PER_PARQUET_COORDINATE * len(self.grid.coordinates())
        return self.grid.size * bytes_per_point

    def check_fits_on_disk(self) -> None:
        check_disk_space(self.most_bytes(), free_disk_bytes(self.path), self.path)

    def run(self, workers: int | None, progress: bool | None) -> None:
        """Compute the sweep and write the file."""
        threads = worker_count(workers)
        self.check_fits_on_disk()
        writers = {
            ".nc": self._write_netcdf,
            ".parquet": self._write_parquet,
            ".csv": self._write_csv,
        }
        try:
            with (
                atomic_write(self.path) as temporary_path,
                closing(self._evaluate_blocks(threads, progress)) as block_results,
            ):
                writers[self._extension](temporary_path, block_results)
        except OSError as error:
            if was_raised_by_function(error):
                raise
            raise RunError(
                f"Could not write {self.path}: {error.strerror or error}. Nothing was replaced."
            ) from error

    def _evaluate_blocks(self, threads: int, progress: bool | None) -> BlockResults:
        """Yield each block with its outputs, in the order of the file's rows."""
        blocks = self.blocks

        def evaluate_block(number: int) -> Results:
            return self.outputs.evaluate(self.grid.points, blocks[number])

        threads = min(threads, _MOST_COMPUTING_THREADS)
        numbered_results = run_on_threads(evaluate_block, range(len(blocks)), threads)
        with closing(numbered_results), progress_bar(self.grid.size, progress) as bar:
            for number, results in numbered_results:
                yield blocks[number], results
                bar.update(blocks.points_in(number))

    def _write_netcdf(self, path: Path, block_results: BlockResults) -> None:
        grid = self.grid
        variables = {}
        for name in self.outputs.names:
            # It has the output's shape and type, but takes no memory.
            placeholder = np.broadcast_to(np.zeros((), self.outputs.dtype(name)), grid.shape)
            variables[name] = xr.Variable(grid.dims, placeholder, grid.model.labels.metadata(name))
        template = xr.Dataset(variables, grid.coordinates(), grid.attributes())
        stream_netcdf(with_study_attributes(template, self.study_attributes), block_results, path)

    def _write_parquet(self, path: Path, block_results: BlockResults) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        coordinates = self._coordinate_arrays()
        column_types = {
            name: pa.string() if values.dtype == object else pa.from_numpy_dtype(values.dtype)
            for name, values in coordinates.items()
        }
        for name in self.outputs.names:
            column_types[name] = pa.from_numpy_dtype(self.outputs.dtype(name))
        # pandas reads this metadata into `frame.attrs`.
        attributes = json.dumps({**self.grid.attributes(), **self.study_attributes})
        schema = pa.schema(column_types, metadata={"PANDAS_ATTRS": attributes})

        with (
            path.open("wb") as file,
            pq.ParquetWriter(file, schema, use_dictionary=[*coordinates, "status"]) as writer,
        ):
            for block, results in block_results:
                arrays = [*_coordinate_columns(coordinates, block), *results.values()]
                columns = [pa.array(array.reshape(-1), from_pandas=True) for array in arrays]
                writer.write_table(pa.table(columns, schema=schema))

    def _write_csv(self, path: Path, block_results: BlockResults) -> None:
        coordinates = self._coordinate_arrays()
        coordinate_cells = {name: _csv_cells(values) for name, values in coordinates.items()}

        def batches() -> Iterator[CsvBatch]:
            for block, results in block_results:
                columns = [cells.tolist() for cells in _coordinate_columns(coordinate_cells, block)]
                yield [*columns, *map(number_cells, results.values())]

        headers = [_label_cell(name) for name in (*coordinates, *self.outputs.names)]
        labels = [values.flat for values in coordinates.values() if values.dtype == object]
        _CSV.write(path, headers, batches(), texts=chain(*labels))

    def _most_bytes_per_csv_row(self) -> int:
        float_count = len(self.outputs.names) - 1  # all but `status`
        cell_bytes = [_MOST_CHARACTERS_PER_NUMBER[self.outputs.precision]] * float_count
        for values in self._coordinate_arrays().values():
            cell_bytes.append(max(len(cell.encode()) for cell in _csv_cells(values).flat))
        # A comma follows each of those cells. The row ends with the one digit of `status`.
        return sum(cell_bytes) + len(cell_bytes) + 1 + len(LINE_END)

    def _coordinate_arrays(self) -> dict[str, NDArray[Any]]:
        """The axes and the auxiliary coordinates, each shaped to broadcast over the grid."""
        grid = self.grid
        arrays = {dim: grid.expand_dims(values, [dim]) for dim, values in grid.axes.items()}
        for name, variable in grid.auxiliary_coordinates.items():
            arrays[name] = grid.expand_dims(variable.values, variable.dims)
        return arrays


def _coordinate_columns(
    coordinates: Mapping[str, NDArray[Any]], block: Block
) -> list[NDArray[Any]]:
    """For each coordinate, a flat array with its value at every point of a block."""
    shape = [span.stop - span.start for span in block]
    return [
        np.broadcast_to(slice_block(values, block), shape).reshape(-1)
        for values in coordinates.values()
    ]


def _csv_cells(coordinate: NDArray[Any]) -> NDArray[Any]:
    """A coordinate's values as CSV cells, in an array of the same shape."""
    if coordinate.dtype == object:
        cells = [_label_cell(label) for label in coordinate.flat]
    else:
        cells = number_cells(coordinate)
    return np.array(cells, object).reshape(coordinate.shape)


def _label_cell(label: str) -> str:
    """An empty label is quoted, unlike the empty cell that stands for NaN."""
    return _CSV.cell(label) or QUOTED_EMPTY_CELL
