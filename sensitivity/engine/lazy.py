"""A sweep's outputs as dask arrays."""

import hashlib
import operator
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.grid import Grid
from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.model.outputs import output_dtype
from sensitivity.model.parameters import canonical_keys
from sensitivity.model.points import Points, Results

# Small chunks stay in the cache, but a graph grows with their number.
_CHUNK_POINTS = 2**20, 2**22
_MANY_CHUNKS = 1024


def plan_chunks(grid: Grid, chunks: object) -> Blocks:
    """The blocks that a `chunks` argument asks for."""
    if isinstance(chunks, str):
        if chunks != "auto":
            raise InputError(f"chunks is {chunks!r}. Use 'auto', None, or lengths by axis.")
        if grid.size > _MANY_CHUNKS * _CHUNK_POINTS[1]:
            # Such a grid is sliced, not scanned, and a slice should meet few chunks.
            return Blocks.compact(_CHUNK_POINTS[1] // 2, grid.shape)
        return Blocks.about(_MANY_CHUNKS, _CHUNK_POINTS, grid.shape)
    given = (
        canonical_keys(chunks) if isinstance(chunks, Mapping) else dict.fromkeys(grid.dims, chunks)
    )
    lengths = dict(zip(grid.dims, grid.shape, strict=True))
    for dim, length in given.items():
        check_choice("axis in chunks", dim, grid.dims)
        if not (isinstance(length, int | np.integer) and length == -1):
            lengths[dim] = min(lengths[dim], check_count(f"The chunk length of {dim}", length))
    return Blocks(grid.shape, tuple(lengths.values()))


@dataclass(frozen=True, eq=False)
class _EvaluateBlock:
    points: Points
    outputs: tuple[str, ...]
    blocks: Blocks

    def __call__(self, block_id: tuple[int, ...]) -> Results:
        return self.points.evaluate(self.outputs, self.blocks.at(block_id))

    def __dask_tokenize__(self) -> str:
        values, *layout = self.points.inputs
        rest = repr((layout, self.points.rules, self.outputs, self.blocks))
        return hashlib.sha256(values.tobytes() + rest.encode()).hexdigest()


def lazy_outputs(points: Points, outputs: tuple[str, ...], blocks: Blocks) -> dict[str, Any]:
    """One dask array for each output. The outputs of a block share one kernel call."""
    import dask.array as da

    def meta(dtype: type) -> Any:
        return np.empty((0,) * len(blocks.shape), dtype)

    evaluated = da.map_blocks(
        _EvaluateBlock(points, outputs, blocks),
        chunks=da.core.normalize_chunks(blocks.chunk, blocks.shape),
        meta=meta(object),
        token="sweep",
    )
    return {
        name: evaluated.map_blocks(
            operator.getitem, name, meta=meta(output_dtype(name)), token=name
        )
        for name in outputs
    }
