"""A model's formulas with some inputs replaced by arrays, ready for the kernels."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from epq_kernels.arrays import Block, Shape, aligned_empty
from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.graph import TracedFormulas
from sensitivity.errors import InputError
from sensitivity.values import Floats

Results: TypeAlias = dict[str, NDArray[Any]]  # an array for each output, by name

_LARGEST_UNALIGNED = 4096  # points; aligning an array pays only beyond that
_DIRECT_CALLS_PER_BLOCK = 4


@dataclass(frozen=True, eq=False)
class Points(BoundFormulas):
    """The points at which a model is to be evaluated, as `Model.bind` returns them.

    Every sweep and analysis computes its outputs through this class. It holds only the formulas
    and their inputs, so it is small enough to send to a worker.

    Attributes:
        outputs: The outputs that were asked for, or else the model's usual ones.
        trace: The steps of a user's function, if they are known to give its results.
    """

    outputs: tuple[str, ...] = ()
    trace: TracedFormulas | None = None

    def evaluate(self, outputs: Iterable[str], block: Block | None = None) -> Results:
        """Compute the outputs of one block, or of all points, into new arrays."""
        if block is None:
            block = (slice(None),) * len(self.shape)
        results = allocate_results(outputs, self.shape_of(block))
        self.fill(results, block)
        return results

    def fill(self, results: Results, block: Block) -> None:
        """Compute the outputs of a block into `results`: contiguous arrays of the block's shape."""
        evaluate(self, block, results)

    def limit(self, points: int) -> int:
        """Lower a block's number of points if the formulas are slow, to keep Ctrl-C prompt."""
        if not self.direct_points:
            return points
        return min(points, _DIRECT_CALLS_PER_BLOCK * self.direct_points)


def allocate_results(
    outputs: Iterable[str], shape: Shape, dtype: DTypeLike | None = None
) -> Results:
    """Make an empty array for each output, as `Points.fill` needs them."""
    empty = aligned_empty if math.prod(shape) > _LARGEST_UNALIGNED else np.empty
    return {name: empty(shape, dtype or output_dtype(name)) for name in outputs}


def common_shape(arrays: Mapping[str, Any]) -> Shape:
    """The shape to which the inputs broadcast. If there is none, the error names them."""
    try:
        return np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast: {shapes}. Make them match.") from None


def spread_sample(arrays: Mapping[str, Any], shape: Shape, count: int) -> dict[str, Floats]:
    """The inputs at `count` points that are spread over a grid, and are the same on every run.

    They include the grid's first point and its last.
    """
    # Each axis advances by its own irrational share of its length, and wraps around.
    steps = np.sqrt(2.0 + np.arange(len(shape)) * math.pi)
    shares = np.arange(count)[:, None] * steps % 1
    indices = (shares * shape).astype(np.intp)
    indices[-1] = np.subtract(shape, 1)
    return values_at(arrays, shape, indices.T)


def values_at(
    arrays: Mapping[str, Any], shape: Shape, indices: NDArray[np.intp]
) -> dict[str, Floats]:
    """The inputs at some points of a grid, as flat arrays. `indices` is [axis, point]."""
    # Adding zeros gives a float for each point, even where the grid has no axes.
    zeros = np.zeros(indices.shape[1])
    return {
        name: np.broadcast_to(array, shape)[tuple(indices)] + zeros
        for name, array in arrays.items()
    }


def output_dtype(name: str) -> type[np.int8 | np.float64]:
    """An output's type. `status` is an integer, and the others are floats that can be NaN."""
    return np.int8 if name == "status" else np.float64
