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

from epq_kernels.arrays import Block
from sensitivity.atomic import atomic_write
from sensitivity.extras import import_extra

_WHOLE_ARRAY: Block = ()


def require_netcdf() -> None:
    """Refuse to go on unless the optional NetCDF libraries are installed."""
    for module in ("h5netcdf", "h5py"):
        import_extra(module, "netcdf", "Writing NetCDF")


def write_netcdf(dataset: xr.Dataset, path: Path) -> None:
    """Write a dataset that is in memory, whole or not at all."""
    require_netcdf()
    arrays = {str(name): variable.to_numpy() for name, variable in dataset.data_vars.items()}
    with atomic_write(path) as temporary_path:
        stream_netcdf(dataset, [(_WHOLE_ARRAY, arrays)], temporary_path)


def stream_netcdf(
    template: xr.Dataset, block_results: Iterable[tuple[Block, Mapping[str, Any]]], path: Path
) -> None:
    """Write a file laid out like `template`, and fill its data variables block by block."""
    with (
        _DeferredErrorFile(path, "w+") as file,
        ThreadPoolExecutor(1) as hdf5_thread,
        ExitStack() as cleanup,
    ):
        try:
            variables = hdf5_thread.submit(_create_variables, template, file, cleanup).result()
            for block, arrays in block_results:
                index = ... if block == _WHOLE_ARRAY else block
                for name, values in arrays.items():
                    hdf5_thread.submit(variables[name].__setitem__, index, values).result()
                file.raise_deferred_error()
        finally:
            hdf5_thread.submit(cleanup.close).result()
    file.raise_deferred_error()


def _create_variables(template: xr.Dataset, file: io.FileIO, cleanup: ExitStack) -> dict[Any, Any]:
    """Write all of `template` but the values of its data variables. `cleanup` ends the writing."""
    import h5netcdf

    netcdf = cleanup.enter_context(h5netcdf.File(file, "w"))
    netcdf.attrs.update(template.attrs)
    netcdf.dimensions = dict(template.sizes)
    variables = {}
    for name in template.coords:
        coordinate = _encode_booleans(template.variables[name])
        variables[name] = _create_variable(netcdf, name, coordinate)
        variables[name][...] = coordinate.to_numpy()
    for name in template.data_vars:
        variables[name] = _create_variable(netcdf, name, _encode_booleans(template.variables[name]))
        auxiliary_names = [
            str(coordinate)
            for coordinate in template[name].coords
            if coordinate not in template.dims
        ]
        if auxiliary_names:
            variables[name].attrs["coordinates"] = " ".join(auxiliary_names)
    return variables


def _create_variable(netcdf: Any, name: object, source: xr.Variable) -> Any:
    """Create a variable with the dimensions, type and attributes of `source`, but no values."""
    import h5py

    dtype = source.dtype if source.dtype.kind in "if" else h5py.string_dtype()
    variable = netcdf.create_variable(name, source.dims, dtype)
    for key, value in source.attrs.items():
        # The Climate and Forecast conventions want flags in the type of their variable.
        variable.attrs[key] = np.array(value, dtype) if key == "flag_values" else value
    return variable


def _encode_booleans(variable: xr.Variable) -> xr.Variable:
    """NetCDF has no truth values. xarray writes them as bytes, and marks them with an attribute."""
    if variable.dtype != bool:
        return variable
    attributes = variable.attrs | {"dtype": "bool"}
    return xr.Variable(variable.dims, variable.values.astype(np.int8), attributes)


class _DeferredErrorFile(io.FileIO):
    """A file whose writes always seem to succeed.

    It keeps the first error, such as a full disk, until `raise_deferred_error` is called.
    """

    _error: OSError | None = None

    def write(self, content: Any, /) -> int:
        all_bytes = memoryview(content).cast("B")
        remaining = all_bytes
        try:
            while remaining and not self._error:
                written_count = super().write(remaining)
                remaining = remaining[written_count:]
        except OSError as error:
            self._error = error.with_traceback(None)  # its frames hold HDF5's own memory
        return len(all_bytes)

    def truncate(self, size: int | None = None, /) -> int:
        try:
            return super().truncate(size)
        except OSError as error:
            self._error = self._error or error
            return size or 0

    def raise_deferred_error(self) -> None:
        if self._error:
            raise self._error
