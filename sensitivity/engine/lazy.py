"""A sweep's outputs as dask arrays, which compute only what is selected from them."""

import hashlib
import pickle
import secrets
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Grid
from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.points import Points, output_dtype

_LEAST_CHUNK_POINTS = 2**21  # a smaller chunk costs dask more time than it costs a kernel
_MOST_CHUNK_POINTS = 2**22  # a larger chunk needs fresh memory
_TARGET_CHUNK_COUNT = 1024
_WHOLE_AXIS = -1  # as a chunk length


def choose_chunks(grid: Grid, chunks: object) -> Blocks:
    """The blocks that the `chunks` argument of `sweep` asks for."""
    if isinstance(chunks, str):
        if chunks != "auto":
            raise InputError(f"chunks is {chunks!r}. Use 'auto', None, or lengths by axis.")
        return _automatic_chunks(grid)
    if isinstance(chunks, Mapping):
        return _chunks_of_lengths(grid, chunks)
    return _chunks_of_lengths(grid, dict.fromkeys(grid.dims, chunks))


def _automatic_chunks(grid: Grid) -> Blocks:
    if grid.size > _TARGET_CHUNK_COUNT * _MOST_CHUNK_POINTS:
        # Users take slices of so large a grid, and a slice should meet few chunks.
        return Blocks.balanced(_MOST_CHUNK_POINTS, grid.shape)
    return Blocks.of_about_count(
        _TARGET_CHUNK_COUNT,
        grid.shape,
        least_points=grid.points.limit(_LEAST_CHUNK_POINTS),
        most_points=grid.points.limit(_MOST_CHUNK_POINTS),
    )


def _chunks_of_lengths(grid: Grid, requested: Mapping[str, Any]) -> Blocks:
    by_dim = {name: length for name, length in requested.items() if name in grid.dims}
    by_symbol = {name: length for name, length in requested.items() if name not in grid.dims}
    by_dim |= grid.model.with_input_names(by_symbol)

    lengths = dict(zip(grid.dims, grid.shape, strict=True))
    for dim, length in by_dim.items():
        check_choice("axis in chunks", dim, grid.dims)
        is_whole_axis = isinstance(length, int | np.integer) and length == _WHOLE_AXIS
        if not is_whole_axis:
            lengths[dim] = min(lengths[dim], check_count(f"The chunk length of {dim}", length))
    return Blocks(grid.shape, tuple(lengths.values()))


def lazy_outputs(points: Points, outputs: tuple[str, ...], blocks: Blocks) -> dict[str, Any]:
    """One dask array for each output, which computes only its own values."""
    import dask.array as da

    token = _dask_token(points, blocks)
    chunks = da.core.normalize_chunks(blocks.chunk, blocks.shape)
    return {
        name: da.from_array(
            _LazyOutput(points, name),
            chunks,
            name=f"{name}-{token}",
            inline_array=True,  # or else dask lists every chunk's key before it takes a slice
            meta=np.empty((0,) * len(chunks), output_dtype(name)),
        )
        for name in outputs
    }


def _dask_token(points: Points, blocks: Blocks) -> str:
    """Text that is the same for two sweeps only if dask may use one's results for the other.

    Nothing tells whether a function that was not traced has changed, so its token is random.
    """
    identity = secrets.token_bytes() if points.direct_points else pickle.dumps((points, blocks))
    return hashlib.sha256(identity).hexdigest()[:32]


@dataclass(frozen=True, eq=False)
class _LazyOutput:
    """One output of a sweep, as an array-like object that computes whatever is indexed.

    dask hands such an object the user's own slice, rather than asking for whole chunks.
    """

    points: Points
    name: str

    @property
    def shape(self) -> tuple[int, ...]:
        return self.points.shape

    @property
    def ndim(self) -> int:
        return len(self.shape)

    @property
    def dtype(self) -> np.dtype[Any]:
        return np.dtype(output_dtype(self.name))

    def __getitem__(self, key: tuple[Any, ...]) -> NDArray[Any]:
        """For each axis, `key` holds a slice, an index or a list of indices, none negative."""
        block, selection = zip(*map(_split_index, key), strict=True)
        values = self.points.evaluate([self.name], block)[self.name]
        return values[(*selection, ...)]


def _split_index(index: Any) -> tuple[slice, Any]:
    """Split an axis's index into the slice to compute, and what to select from that slice."""
    if isinstance(index, slice):
        return index, slice(None)
    first = np.min(index)
    return slice(first, np.max(index) + 1), np.subtract(index, first)
