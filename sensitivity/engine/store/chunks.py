"""A block of the grid as Zarr chunks: one file for each output.

Chunks are written here rather than through Zarr, which copies each several times, leaves out
those that are all NaN, and does not flush them to disk. Since every chunk is written, and appears
whole or not at all, the files themselves are the record of which blocks are finished.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import google_crc32c
import numpy as np
from numcodecs import Blosc
from numpy.typing import NDArray
from zarr.codecs import BloscCodec, Crc32cCodec

from sensitivity.engine.blocks import Blocks
from sensitivity.engine.recording import Recording
from sensitivity.engine.store.folders import Folder
from sensitivity.engine.store.locks import Permit
from sensitivity.model.points import Points

NOT_COMPUTED = -1  # the status of a point whose chunk is absent
CHUNK_KEYS: Any = {"name": "default", "separator": "."}  # one folder for each array

_COMPRESSOR: Any = "lz4"
_LEVEL = 5
_RELEASE_TOLERANCE = 1e-11  # of a value, or of the cost for a saving


def zarr_codecs() -> tuple[BloscCodec, Crc32cCodec]:
    """Zarr's names for what `_encode` does."""
    return BloscCodec(cname=_COMPRESSOR, clevel=_LEVEL, shuffle="shuffle"), Crc32cCodec()


def fill_value(name: str) -> float:
    return NOT_COMPUTED if name == "status" else math.nan


def finished_blocks(folder: Folder, outputs: Sequence[str], blocks: Blocks) -> set[int]:
    """The numbers of the blocks that have a chunk of every output."""
    names = set(folder.names(outputs[0]))
    for output in outputs[1:]:
        names.intersection_update(folder.names(output))
    counts = blocks.counts
    return {number for name in names if (number := _block_number(name, counts)) is not None}


@dataclass(frozen=True, eq=False)
class WriteBlock:
    """Computes a block and writes it. Returns whether anything had to be written.

    With `verify`, chunks that already hold the right values are left alone. With
    `is_loose`, they may differ in their last digits.
    """

    points: Points
    recording: Recording
    blocks: Blocks
    permit: Permit
    verify: bool
    is_loose: bool = False

    def __call__(self, number: int) -> bool:
        results = self.recording.evaluate(self.points, self.blocks[number])
        self.permit.check()
        file_name = _chunk_name(self.blocks.position(number))
        chunks = {  # status comes last, and so vouches for the rest
            f"{name}/{file_name}": _padded(values, self.blocks.chunk, fill_value(name))
            for name, values in results.items()
        }
        if self.verify:
            chunks = {
                key: chunk for key, chunk in chunks.items() if not self._holds(key, chunk, number)
            }
        self.permit.write((key, *_encode(chunk)) for key, chunk in chunks.items())
        return bool(chunks)

    def _holds(self, key: str, chunk: NDArray[Any], number: int) -> bool:
        """Comparing values also catches a sound chunk that belongs somewhere else."""
        decoded = _decode(self.permit.folder.read(key))
        if len(decoded) != chunk.nbytes:
            return False
        stored = np.frombuffer(decoded, chunk.dtype)
        if not self.is_loose or chunk.dtype.kind != "f":
            return np.array_equal(stored, chunk, equal_nan=True)
        # A saving is a difference, so its rounding error is that of the costs.
        scale: Any = 100 * key.startswith("saving_percent")
        if key.startswith("saving/") and "mean_rate" in self.points.inputs:
            cost = self.points.evaluate(["cost_n"], self.blocks[number])["cost_n"]
            scale = np.nan_to_num(_padded(cost, self.blocks.chunk, 0))
        relative = max(_RELEASE_TOLERANCE, float(np.finfo(chunk.dtype).eps))
        return np.allclose(stored, chunk, relative, _RELEASE_TOLERANCE * scale, equal_nan=True)


def _chunk_name(position: Sequence[int]) -> str:
    return ".".join(["c", *map(str, position)])


def _block_number(name: str, counts: Sequence[int]) -> int | None:
    """None for a file that is not one of the chunks."""
    position = [int(part) for part in name.split(".") if part.isdecimal()]
    if len(position) != len(counts) or _chunk_name(position) != name:
        return None
    number = 0
    for place, count in zip(position, counts, strict=True):
        if place >= count:
            return None
        number = number * count + place
    return number


def _padded(values: NDArray[Any], shape: tuple[int, ...], fill: float) -> NDArray[Any]:
    """In Zarr a chunk at the edge has the full size too."""
    if values.shape != shape:
        margins = [(0, full - length) for full, length in zip(shape, values.shape, strict=True)]
        values = np.pad(values, margins, constant_values=fill)
    return values.reshape(-1)


def _encode(chunk: NDArray[Any]) -> tuple[bytes, bytes]:
    compressed = Blosc(_COMPRESSOR, _LEVEL, Blosc.SHUFFLE).encode(chunk)
    return compressed, _checksum(compressed)


def _decode(stored: bytes | None) -> bytes:
    """Nothing, if the chunk is missing or damaged."""
    if stored is None or not (compressed := stored[:-4]) or _checksum(compressed) != stored[-4:]:
        return b""
    try:
        return bytes(Blosc().decode(compressed))
    except RuntimeError:
        return b""


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(4, "little")
