"""Writes a block of the grid as Zarr chunks, one file for each output.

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
from sensitivity.engine.store.folders import Folder
from sensitivity.engine.store.locks import WritePermit
from sensitivity.engine.stored_outputs import StoredOutputs
from sensitivity.model.points import Points

NOT_COMPUTED = -1  # the status of a point whose chunk is absent
# With this separator, all the chunks of an array lie in one folder, under names such as c.0.3.
CHUNK_KEY_ENCODING: Any = {"name": "default", "separator": "."}

_COMPRESSOR: Any = "lz4"
_COMPRESSION_LEVEL = 5
_CHECKSUM_BYTES = 4
# How far the results of another release or machine may be off, as a share of the value.
_LAST_DIGITS_TOLERANCE = 1e-11


def zarr_codecs() -> tuple[BloscCodec, Crc32cCodec]:
    """The Zarr codecs that describe how chunks are encoded here."""
    compressor = BloscCodec(cname=_COMPRESSOR, clevel=_COMPRESSION_LEVEL, shuffle="shuffle")
    return compressor, Crc32cCodec()


def fill_value(output: str) -> float:
    """An output's value at the points that have not been computed."""
    return NOT_COMPUTED if output == "status" else math.nan


def finished_blocks(folder: Folder, outputs: Sequence[str], blocks: Blocks) -> set[int]:
    """The numbers of the blocks that have a chunk of every output."""
    file_names = set(folder.list_names(outputs[0]))
    for output in outputs[1:]:
        file_names.intersection_update(folder.list_names(output))
    block_counts = blocks.counts
    numbers = (_block_number(file_name, block_counts) for file_name in file_names)
    return {number for number in numbers if number is not None}


@dataclass(frozen=True, eq=False)
class WriteBlockTask:
    """Computes one block, given its number, and writes it, on a thread or a cluster's worker.

    Attributes:
        verify: Whether to leave alone the chunks that already hold the right values.
        ignore_last_digits: Whether values that differ only in their last digits count as right.
        compares_policies: Whether `saving` is the difference of the two policies' costs.
    """

    points: Points
    outputs: StoredOutputs
    blocks: Blocks
    permit: WritePermit
    verify: bool
    ignore_last_digits: bool = False
    compares_policies: bool = False

    def __call__(self, number: int) -> bool:
        """Return whether any chunk had to be written."""
        results = self.outputs.evaluate(self.points, self.blocks[number])
        self.permit.check()
        file_name = _chunk_file_name(self.blocks.position(number))
        chunks = {}
        # `status` is written last, so a block that has its status has all its outputs.
        for output, values in results.items():
            key = f"{output}/{file_name}"
            chunk = _as_chunk(values, self.blocks.chunk, fill_value(output))
            if not (self.verify and self._is_stored(key, chunk, output, number)):
                chunks[key] = chunk
        self.permit.write((key, _encode(chunk)) for key, chunk in chunks.items())
        return bool(chunks)

    def _is_stored(self, key: str, chunk: NDArray[Any], output: str, number: int) -> bool:
        """Whether the store has these values under this key.

        A checksum alone would not notice an intact chunk that belongs somewhere else.
        """
        decoded = _decode(self.permit.folder.read(key))
        if len(decoded) != chunk.nbytes:
            return False
        stored = np.frombuffer(decoded, chunk.dtype)
        if not self.ignore_last_digits or chunk.dtype.kind != "f":
            return np.array_equal(stored, chunk, equal_nan=True)
        return np.allclose(
            stored,
            chunk,
            rtol=max(_LAST_DIGITS_TOLERANCE, float(np.finfo(chunk.dtype).eps)),
            atol=_LAST_DIGITS_TOLERANCE * self._size_of_operands(output, number),
            equal_nan=True,
        )

    def _size_of_operands(self, output: str, number: int) -> Any:
        """For a saving, the size of the costs that it is the difference of. Otherwise 0.

        A difference has the rounding error of its operands, however small it is itself.
        """
        if output.startswith("saving_percent"):
            return 100
        if output == "saving" and self.compares_policies:
            cost = self.points.evaluate(["cost_n"], self.blocks[number])["cost_n"]
            return np.nan_to_num(_as_chunk(cost, self.blocks.chunk, 0))
        return 0


def _chunk_file_name(position: Sequence[int]) -> str:
    return ".".join(["c", *map(str, position)])


def _block_number(file_name: str, block_counts: Sequence[int]) -> int | None:
    """The number of the block that a file holds, or None if the file is not one of the chunks."""
    position = [int(part) for part in file_name.split(".") if part.isdecimal()]
    if len(position) != len(block_counts) or _chunk_file_name(position) != file_name:
        return None
    number = 0
    for index, count in zip(position, block_counts, strict=True):
        if index >= count:
            return None
        number = number * count + index
    return number


def _as_chunk(values: NDArray[Any], chunk_shape: tuple[int, ...], fill: float) -> NDArray[Any]:
    """A block's values as a flat chunk. In Zarr a chunk at the edge is padded to the full size."""
    if values.shape != chunk_shape:
        padding = [
            (0, full - length) for full, length in zip(chunk_shape, values.shape, strict=True)
        ]
        values = np.pad(values, padding, constant_values=fill)
    return values.reshape(-1)


def _encode(chunk: NDArray[Any]) -> tuple[bytes, bytes]:
    """The two parts of a chunk's file: the compressed values, and their checksum."""
    compressed = Blosc(_COMPRESSOR, _COMPRESSION_LEVEL, Blosc.SHUFFLE).encode(chunk)
    return compressed, _checksum(compressed)


def _decode(content: bytes | None) -> bytes:
    """The raw values in a chunk's file. They are empty if the file is missing or damaged."""
    if content is None:
        return b""
    compressed = content[:-_CHECKSUM_BYTES]
    if not compressed or _checksum(compressed) != content[-_CHECKSUM_BYTES:]:
        return b""
    try:
        return bytes(Blosc().decode(compressed))
    except RuntimeError:
        return b""


def _checksum(content: bytes) -> bytes:
    return int(google_crc32c.value(content)).to_bytes(_CHECKSUM_BYTES, "little")
