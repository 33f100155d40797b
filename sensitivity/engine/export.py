"""Writes a sweep to one file, block by block."""

import csv
import io
import json
import os
from collections.abc import Generator, Iterable, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr
from numpy.typing import NDArray

from epq_kernels.compiler.problem import slice_block
from sensitivity.atomic import atomic_write, check_target
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.netcdf import require_netcdf, stream_netcdf
from sensitivity.engine.parallel.progress import progress_bar
from sensitivity.engine.parallel.threads import run_on_threads, worker_count
from sensitivity.engine.recording import (
    Recording,
    check_disk,
    check_file_names,
    free_disk,
    study_attributes,
    with_study,
)
from sensitivity.engine.store.folders import is_url
from sensitivity.errors import InputError, RunError, was_raised_by_function
from sensitivity.extras import import_extra
from sensitivity.formatting import escape_formula, listed
from sensitivity.model.points import Results
from sensitivity.model.units import Units
from sensitivity.model_kinds import Base

Parts: TypeAlias = Generator[tuple[tuple[slice, ...], Results], None, None]

# Text takes many times the memory of its numbers. In Parquet a block is a row group.
_BLOCK_POINTS = {".nc": 2**20, ".parquet": 2**19, ".csv": 2**15}
EXPORT_FORMATS = tuple(_BLOCK_POINTS)
_LONGEST_NUMBER = {"float64": 24, "float32": 19}  # characters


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

    NetCDF keeps the dimensions. The other two have a row for each point, the last axis changing
    fastest. The grid is never in memory as a whole. The arguments are those of `sweep_to_store`,
    but an export runs on local threads and cannot be resumed.
    """
    grid, study = Grid(base, axes, outputs), study_attributes(title, units)
    recording = Recording.of(grid.outputs, dtype)
    Export(grid, local_file(path), recording, study).run(workers, progress)


def local_file(path: str | os.PathLike[str]) -> Path:
    """The path of an output file. As a `Path`, a URL would quietly name a local folder."""
    if not isinstance(path, str | os.PathLike) or is_url(path):
        raise InputError(
            f"The output is {path!r}, but must be a local path. Only a .zarr store can go to a URL."
        )
    return Path(path).expanduser()


@dataclass(frozen=True, eq=False)
class Export:
    """A sweep and the file that it goes to. Only `run` changes anything."""

    grid: Grid
    path: Path
    recording: Recording
    study: Mapping[str, str]

    def __post_init__(self) -> None:
        if self.format not in EXPORT_FORMATS:
            raise InputError(
                f"The name of the output {self.path} must end in {listed(EXPORT_FORMATS, 'or')}."
            )
        check_target(self.path)
        if self.format == ".nc":
            require_netcdf()
            check_file_names([*self.grid.coordinates(), *self.recording.outputs])
        elif self.format == ".parquet":
            import_extra("pyarrow", "parquet", "Writing Parquet")

    @property
    def format(self) -> str:
        return self.path.suffix.casefold()

    @property
    def blocks(self) -> Blocks:
        return self.recording.blocks(self.grid.points, _BLOCK_POINTS[self.format])

    def most_bytes(self) -> int:
        """The size of the data if nothing compresses and every number has all its digits."""
        row = self.recording.bytes_per_point
        if self.format == ".parquet":
            row += 8 * len(self.grid.coordinates())
        elif self.format == ".csv":
            numbers = len(self.recording.outputs) - 1
            row = numbers * (_LONGEST_NUMBER[self.recording.precision] + 1) + len("0\r\n")
            texts = self._coordinate_texts().values()
            row += sum(max(len(text.encode()) for text in each.flat) + 1 for each in texts)
        return self.grid.size * row

    def check_room(self) -> None:
        check_disk(self.most_bytes(), free_disk(self.path), self.path)

    def run(self, workers: int | None, progress: bool | None) -> None:
        threads = worker_count(workers)
        self.check_room()
        write = {".nc": self._netcdf, ".parquet": self._parquet, ".csv": self._csv}[self.format]
        try:
            with (
                atomic_write(self.path) as partial,
                closing(self._parts(threads, progress)) as parts,
            ):
                write(partial, parts)
        except OSError as error:
            if was_raised_by_function(error):
                raise
            raise RunError(
                f"Could not write {self.path}: {error.strerror or error}. Nothing was replaced."
            ) from error

    def _parts(self, threads: int, progress: bool | None) -> Parts:
        blocks = self.blocks

        def evaluate(number: int) -> Results:
            return self.recording.evaluate(self.grid.points, blocks[number])

        # One thread writes, and two compute faster than it can. More would only hold memory.
        results = run_on_threads(evaluate, range(len(blocks)), min(threads, 2))
        with closing(results), progress_bar(self.grid.size, progress) as bar:
            for number, values in results:
                yield blocks[number], values
                bar.update(blocks.points_in(number))

    def _netcdf(self, path: Path, parts: Parts) -> None:
        def unfilled(name: str) -> xr.Variable:
            values = np.broadcast_to(np.zeros((), self.recording.dtype(name)), self.grid.shape)
            return xr.Variable(self.grid.dims, values, self.grid.model.labels.metadata(name))

        variables = {name: unfilled(name) for name in self.recording.outputs}
        template = xr.Dataset(variables, self.grid.coordinates(), self.grid.attributes())
        stream_netcdf(with_study(template, self.study), parts, path)

    def _parquet(self, path: Path, parts: Parts) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        coordinates = self._coordinates()
        types = {
            name: pa.string() if each.dtype == object else pa.from_numpy_dtype(each.dtype)
            for name, each in coordinates.items()
        } | {
            name: pa.from_numpy_dtype(self.recording.dtype(name)) for name in self.recording.outputs
        }
        attributes = json.dumps(self.grid.attributes() | dict(self.study))
        schema = pa.schema(types, metadata={"PANDAS_ATTRS": attributes})  # becomes frame.attrs
        with (
            path.open("wb") as file,
            pq.ParquetWriter(file, schema, use_dictionary=[*coordinates, "status"]) as writer,
        ):
            for block, results in parts:
                arrays = [*_in_block(coordinates, block, results), *results.values()]
                columns = [pa.array(array.reshape(-1), from_pandas=True) for array in arrays]
                writer.write_table(pa.table(columns, schema=schema))

    def _csv(self, path: Path, parts: Parts) -> None:
        texts, header = self._coordinate_texts(), [*self._coordinates(), *self.recording.outputs]
        labels = (each.flat for each in self._coordinates().values() if each.dtype == object)
        # Excel takes a file for UTF-8 only if it has the mark, which plain ASCII can do without.
        encoding = "ascii" if all(map(str.isascii, chain(header, *labels))) else "utf-8-sig"
        with path.open("w", encoding=encoding, newline="") as file:
            file.write(",".join(map(_label_text, header)) + "\r\n")
            for block, results in parts:
                places = (each.ravel().tolist() for each in _in_block(texts, block, results))
                rows = zip(*places, *map(_number_texts, results.values()), strict=True)
                file.write("\r\n".join(map(",".join, rows)) + "\r\n")

    def _coordinates(self) -> dict[str, NDArray[Any]]:
        """The axes and their companions, each with all of the grid's dimensions."""
        grid = self.grid
        others = {n: grid.spread(each.values, each.dims) for n, each in grid.companions.items()}
        return {dim: grid.spread(values, [dim]) for dim, values in grid.axes.items()} | others

    def _coordinate_texts(self) -> dict[str, NDArray[Any]]:
        def texts(values: NDArray[Any]) -> list[str]:
            is_text = values.dtype == object
            return list(map(_label_text, values.flat)) if is_text else _number_texts(values)

        return {
            name: np.array(texts(values), object).reshape(values.shape)
            for name, values in self._coordinates().items()
        }


def _in_block(arrays: Results, block: tuple[slice, ...], results: Results) -> list[NDArray[Any]]:
    return [
        np.broadcast_to(slice_block(each, block), results["status"].shape)
        for each in arrays.values()
    ]


def _number_texts(values: Any) -> list[str]:
    """The shortest text that reads back as the same number; none for NaN."""
    flat = values.reshape(-1)
    texts = map(str, flat if flat.dtype == np.float32 else flat.tolist())
    return ["" if text == "nan" else text.removesuffix(".0") for text in texts]


def _label_text(label: str) -> str:
    csv.writer(line := io.StringIO()).writerow([escape_formula(label)])
    return line.getvalue().removesuffix("\r\n")
