"""Writes NetCDF-4 files, whole or a block at a time.

HDF5 does not survive a failed write: the process crashes later, when the file is closed. So it is
given a file that never fails, and runs on a thread of its own, which Ctrl-C does not reach.
"""

import io
from collections.abc import Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from sensitivity.atomic import atomic_write
from sensitivity.extras import import_extra


def require_netcdf() -> None:
    for module in ("h5netcdf", "h5py"):
        import_extra(module, "netcdf", "Writing NetCDF")


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset that is in memory, whole or not at all."""
    require_netcdf()
    arrays = {str(name): variable.to_numpy() for name, variable in dataset.data_vars.items()}
    with atomic_write(path) as partial:
        stream_netcdf(dataset, [((), arrays)], partial)


def stream_netcdf(
    template: xr.Dataset, parts: Iterable[tuple[tuple[slice, ...], Mapping[str, Any]]], path: Path
) -> None:
    """Write a file like `template`, with the values of its variables taken from `parts`."""
    with _PatientFile(path, "w+") as raw, ThreadPoolExecutor(1) as hdf5, ExitStack() as opened:
        try:
            variables = hdf5.submit(_lay_out, template, raw, opened).result()
            for block, arrays in parts:
                for name, values in arrays.items():
                    hdf5.submit(variables[name].__setitem__, block or ..., values).result()
                raw.raise_failure()
        finally:
            hdf5.submit(opened.close).result()
    raw.raise_failure()


def _lay_out(template: xr.Dataset, raw: io.FileIO, opened: ExitStack) -> dict[Any, Any]:
    import h5netcdf
    import h5py

    file = opened.enter_context(h5netcdf.File(raw, "w"))
    file.attrs.update(template.attrs)
    file.dimensions = dict(template.sizes)
    variables = {}
    for name in (*template.coords, *template.data_vars):
        each = template.variables[name]
        if each.dtype == bool:  # NetCDF has no truth values; xarray knows them by this attribute
            each = xr.Variable(
                each.dims, each.values.astype(np.int8), each.attrs | {"dtype": "bool"}
            )
        dtype = each.dtype if each.dtype.kind in "if" else h5py.string_dtype()
        variables[name] = variable = file.create_variable(name, each.dims, dtype)
        for key, value in each.attrs.items():
            # CF wants flags in the type of their variable.
            variable.attrs[key] = np.array(value, dtype) if key == "flag_values" else value
        if name in template.coords:
            variable[...] = each.to_numpy()
        elif companions := [str(n) for n in template[name].coords if n not in template.dims]:
            variable.attrs["coordinates"] = " ".join(companions)
    return variables


class _PatientFile(io.FileIO):
    """Keeps the first error of a write, such as a full disk, until it is asked for."""

    failure: OSError | None = None

    def write(self, content: Any, /) -> int:
        remaining = whole = memoryview(content).cast("B")
        try:
            while remaining and not self.failure:
                remaining = remaining[super().write(remaining) :]
        except OSError as error:
            self.failure = error.with_traceback(None)  # its frames hold HDF5's own memory
        return len(whole)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self.failure = self.failure or error
            return size or 0

    def raise_failure(self) -> None:
        if self.failure:
            raise self.failure
