"""A sweep's outputs as dask arrays."""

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

# Small chunks cost dask more than they cost a kernel, and large ones need fresh memory.
_CHUNK_POINTS = 2**21, 2**22
_MANY_CHUNKS = 1024


def plan_chunks(grid: Grid, chunks: object) -> Blocks:
    """The blocks that a `chunks` argument asks for."""
    if isinstance(chunks, str):
        if chunks != "auto":
            raise InputError(f"chunks is {chunks!r}. Use 'auto', None, or lengths by axis.")
        if grid.size > _MANY_CHUNKS * _CHUNK_POINTS[1]:
            # Such a grid is sliced, not scanned, and a slice should meet few chunks.
            return Blocks.balanced(_CHUNK_POINTS[1], grid.shape)
        least, most = map(grid.points.limit, _CHUNK_POINTS)
        return Blocks.about(_MANY_CHUNKS, (least, most), grid.shape)
    given = chunks if isinstance(chunks, Mapping) else dict.fromkeys(grid.dims, chunks)
    given = {n: v for n, v in given.items() if n in grid.dims} | grid.model.with_input_names(
        {n: v for n, v in given.items() if n not in grid.dims}
    )
    lengths = dict(zip(grid.dims, grid.shape, strict=True))
    for dim, length in given.items():
        check_choice("axis in chunks", dim, grid.dims)
        if not (isinstance(length, int | np.integer) and length == -1):
            lengths[dim] = min(lengths[dim], check_count(f"The chunk length of {dim}", length))
    return Blocks(grid.shape, tuple(lengths.values()))


@dataclass(frozen=True, eq=False)
class _Output:
    """Looks like an array to dask, which then hands it a user's slice rather than whole chunks."""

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
        """Takes a slice, a place or a list of places for each axis, none counted from the end."""
        block, within = zip(*map(_bounding, key), strict=True)
        return self.points.evaluate([self.name], block)[self.name][(*within, ...)]


def _bounding(index: Any) -> tuple[slice, Any]:
    """The slice to compute, and what to pick from it."""
    if isinstance(index, slice):
        return index, slice(None)
    first = np.min(index)
    return slice(first, np.max(index) + 1), np.subtract(index, first)


def lazy_outputs(points: Points, outputs: tuple[str, ...], blocks: Blocks) -> dict[str, Any]:
    """One dask array for each output, which computes only its own values."""
    import dask.array as da

    # Nothing tells whether a function that was not traced still does what it did.
    content = secrets.token_bytes() if points.direct_points else pickle.dumps((points, blocks))
    token = hashlib.sha256(content).hexdigest()[:32]
    chunks = da.core.normalize_chunks(blocks.chunk, blocks.shape)
    return {
        name: da.from_array(
            _Output(points, name),
            chunks,
            name=f"{name}-{token}",
            inline_array=True,  # or else dask lists every chunk's key before it takes a slice
            meta=np.empty((0,) * len(chunks), output_dtype(name)),
        )
        for name in outputs
    }
