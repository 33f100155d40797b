"""Writes a sweep to one file, block by block."""

import csv
import io
import json
import os
from collections.abc import Generator, Iterable, Iterator, Mapping
from contextlib import closing
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any, Literal, TypeAlias

import numpy as np
import xarray as xr

from sensitivity.atomic import check_target, replacing
from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Axes, Grid
from sensitivity.engine.netcdf import require_netcdf, stream_netcdf
from sensitivity.engine.progress import progress_bar
from sensitivity.engine.recording import (
    Recording,
    check_disk,
    free_disk,
    study_attributes,
    with_study,
)
from sensitivity.engine.store.folders import is_url
from sensitivity.engine.threads import run_on_threads, worker_count
from sensitivity.errors import InputError, RunError
from sensitivity.extras import require
from sensitivity.formatting import defuse, listed
from sensitivity.model.outputs import output_attributes
from sensitivity.model.points import Results
from sensitivity.model.scenario import Scenario
from sensitivity.model.units import Units

Parts: TypeAlias = Generator[tuple[tuple[slice, ...], Results], None, None]

# Text takes many times the memory of its numbers. In Parquet a block is a row group.
_BLOCK_POINTS = {".nc": 2**20, ".parquet": 2**19, ".csv": 2**15}
FORMATS = tuple(_BLOCK_POINTS)
_LONGEST_NUMBER = {"float64": 24, "float32": 19}  # characters


def export_sweep(
    base: Scenario,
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
    recording, study = Recording.of(outputs, dtype), study_attributes(title, units)
    Export(Grid(base, axes), local_file(path), recording, study).run(workers, progress)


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
        if self.format not in FORMATS:
            raise InputError(
                f"The name of the output {self.path} must end in {listed(FORMATS, 'or')}."
            )
        check_target(self.path)
        if self.format == ".nc":
            require_netcdf()
        elif self.format == ".parquet":
            require("pyarrow", "parquet", "Writing Parquet")

    @property
    def format(self) -> str:
        return self.path.suffix.casefold()

    @property
    def blocks(self) -> Blocks:
        return self.recording.blocks(self.grid.shape, _BLOCK_POINTS[self.format])

    def most_bytes(self) -> int:
        """The size of the data if nothing compresses and every number has all its digits."""
        row = self.recording.bytes_per_point
        if self.format == ".parquet":
            row += 8 * len(self.grid.dims)
        elif self.format == ".csv":
            numbers = len(self.recording.outputs) - 1
            row = numbers * (_LONGEST_NUMBER[self.recording.precision] + 1) + len("0\r\n")
            row += sum(max(len(text.encode()) for text in axis) + 1 for axis in self._axis_texts())
        return self.grid.size * row

    def check_room(self) -> None:
        check_disk(self.most_bytes(), free_disk(self.path), self.path)

    def run(self, workers: int | None, progress: bool | None) -> None:
        threads = worker_count(workers)
        self.check_room()
        write = {".nc": self._netcdf, ".parquet": self._parquet, ".csv": self._csv}[self.format]
        try:
            with replacing(self.path) as partial, closing(self._parts(threads, progress)) as parts:
                write(partial, parts)
        except OSError as error:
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
            return xr.Variable(self.grid.dims, values, output_attributes(name))

        variables = {name: unfilled(name) for name in self.recording.outputs}
        template = xr.Dataset(variables, self.grid.coordinates(), self.grid.attributes())
        stream_netcdf(with_study(template, self.study), parts, path)

    def _parquet(self, path: Path, parts: Parts) -> None:
        import pyarrow as pa
        import pyarrow.parquet as pq

        dims, axes = self.grid.dims, self.grid.axes
        types = {
            dim: pa.string() if dim == "defect" else pa.from_numpy_dtype(axes[dim].dtype)
            for dim in dims
        } | {
            name: pa.from_numpy_dtype(self.recording.dtype(name)) for name in self.recording.outputs
        }
        attributes = json.dumps(self.grid.attributes() | dict(self.study))
        schema = pa.schema(types, metadata={"PANDAS_ATTRS": attributes})  # becomes frame.attrs
        with (
            path.open("wb") as file,
            pq.ParquetWriter(file, schema, use_dictionary=[*dims, "status"]) as writer,
        ):
            for block, results in parts:
                spans = (axes[dim][span] for dim, span in zip(dims, block, strict=True))
                arrays = [*np.meshgrid(*spans, indexing="ij"), *results.values()]
                columns = [pa.array(array.reshape(-1), from_pandas=True) for array in arrays]
                writer.write_table(pa.table(columns, schema=schema))

    def _csv(self, path: Path, parts: Parts) -> None:
        axes = list(self._axis_texts())
        # Excel takes a file for UTF-8 only if it has the mark, which plain ASCII can do without.
        encoding = "ascii" if "".join(self.grid.laws).isascii() else "utf-8-sig"
        with path.open("w", encoding=encoding, newline="") as file:
            file.write(",".join(self.grid.dims + self.recording.outputs) + "\r\n")
            for block, results in parts:
                places = product(*(axis[span] for axis, span in zip(axes, block, strict=True)))
                cells = zip(*map(_number_texts, results.values()), strict=True)
                rows = zip(places, cells, strict=True)
                file.write("".join([",".join(place + row) + "\r\n" for place, row in rows]))

    def _axis_texts(self) -> Iterator[list[str]]:
        for dim, values in self.grid.axes.items():
            yield list(map(_label_text, values)) if dim == "defect" else _number_texts(values)


def _number_texts(values: Any) -> list[str]:
    """The shortest text that reads back as the same number; none for NaN."""
    flat = values.reshape(-1)
    texts = map(str, flat if flat.dtype == np.float32 else flat.tolist())
    return ["" if text == "nan" else text.removesuffix(".0") for text in texts]


def _label_text(label: str) -> str:
    csv.writer(line := io.StringIO()).writerow([defuse(label)])
    return line.getvalue().removesuffix("\r\n")
