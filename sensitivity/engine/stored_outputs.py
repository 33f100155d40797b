"""Which outputs of a sweep go to a store or a file, and in which precision."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import DTypeLike

from epq_kernels.arrays import Block
from sensitivity.engine.blocks import Blocks
from sensitivity.errors import InputError
from sensitivity.model.points import Points, Results

_PRECISIONS = ("float64", "float32")
_MOST_BLOCK_BYTES = 2**26  # of one thread's results, however many outputs there are
_BYTES_PER_FLOAT64 = 8


@dataclass(frozen=True)
class StoredOutputs:
    """The outputs that a store or an export holds.

    Attributes:
        names: The outputs, with `status` always present and always last.
        precision: The type of every output but `status`: "float64" or "float32".
    """

    names: tuple[str, ...]
    precision: str

    @classmethod
    def from_arguments(cls, outputs: Iterable[str], dtype: DTypeLike) -> Self:
        """Check a user's `dtype`, and put `status` after the other outputs."""
        try:
            precision = np.dtype(dtype).name
        except (TypeError, ValueError):
            precision = ""
        if precision not in _PRECISIONS:
            raise InputError(f"dtype is {dtype!r}, but must be 'float64' or 'float32'.")
        float_outputs = [name for name in outputs if name != "status"]
        return cls((*float_outputs, "status"), precision)

    def dtype(self, name: str) -> np.dtype[Any]:
        """An output's type on disk, which is little-endian on every machine."""
        native = np.dtype(np.int8 if name == "status" else self.precision)
        return native.newbyteorder("<")

    @property
    def bytes_per_point(self) -> int:
        return sum(self.dtype(name).itemsize for name in self.names)

    def choose_blocks(self, points: Points, most_points: int) -> Blocks:
        """Contiguous blocks of at most `most_points`, or fewer if there are many outputs."""
        points_that_fit = _MOST_BLOCK_BYTES // (_BYTES_PER_FLOAT64 * len(self.names))
        return Blocks.of_at_most(points.limit(min(most_points, points_that_fit)), points.shape)

    def evaluate(self, points: Points, block: Block) -> Results:
        """Compute a block's outputs in float64, and then round them to their types on disk."""
        results = points.evaluate(self.names, block)
        for name, values in results.items():
            try:
                with np.errstate(over="raise"):
                    results[name] = values.astype(self.dtype(name), copy=False)
            except FloatingPointError:
                raise InputError(
                    f"{name} reaches {np.nanmax(np.abs(values)):.3g}, which float32 cannot hold. "
                    "Use float64."
                ) from None
        return results
