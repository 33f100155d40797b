"""A model's formulas with some inputs replaced by arrays, ready for the kernels."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

from epq_kernels.arrays import Block, Shape, aligned_empty
from epq_kernels.compiler.evaluate import evaluate
from epq_kernels.compiler.graph import TracedFormulas
from epq_kernels.compiler.problem import BoundFormulas
from sensitivity.errors import InputError
from sensitivity.values import Floats

Results: TypeAlias = dict[str, NDArray[Any]]


@dataclass(frozen=True, eq=False)
class Points(BoundFormulas):
    """The one way from named inputs to named outputs. Small enough to send to a worker.

    Attributes:
        outputs: Those that were asked for, or else the model's usual ones.
        trace: The steps of a user's function, if they are known to give its results.
    """

    outputs: tuple[str, ...] = ()
    trace: TracedFormulas | None = None

    def evaluate(self, outputs: Iterable[str], block: Block | None = None) -> Results:
        """New arrays with the outputs of one block, or of all points."""
        block = (slice(None),) * len(self.shape) if block is None else block
        results = allocate(outputs, self.shape_of(block))
        self.fill(results, block)
        return results

    def fill(self, results: Results, block: Block) -> None:
        """Like `evaluate`, into contiguous arrays of the block's shape."""
        evaluate(self, block, results)

    def limit(self, points: int) -> int:
        """The points for a block: fewer where the formulas are slow, to keep Ctrl-C prompt."""
        return min(points, 4 * self.direct_points) if self.direct_points else points


def allocate(outputs: Iterable[str], shape: Shape, dtype: DTypeLike | None = None) -> Results:
    """Arrays for `Points.fill`. Aligning pays only for large ones."""
    empty = aligned_empty if math.prod(shape) > 4096 else np.empty
    return {name: empty(shape, dtype or output_dtype(name)) for name in outputs}


def common_shape(arrays: Mapping[str, Any]) -> Shape:
    try:
        return np.broadcast_shapes(*map(np.shape, arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {np.shape(array)}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast: {shapes}. Make them match.") from None


def spread_over(arrays: Mapping[str, Any], shape: Shape, count: int) -> dict[str, Floats]:
    """The inputs at the first point, at the last, and at others that are the same on every run."""
    shares = np.arange(count)[:, None] * np.sqrt(2.0 + np.arange(len(shape)) * math.pi) % 1
    places = (shares * shape).astype(np.intp)
    places[-1] = np.subtract(shape, 1)
    return values_at(arrays, shape, places.T)


def values_at(
    arrays: Mapping[str, Any], shape: Shape, places: NDArray[np.intp]
) -> dict[str, Floats]:
    """The inputs as flat arrays, at some points. `places` is [axis, point]."""
    return {
        name: np.broadcast_to(each, shape)[tuple(places)] + np.zeros(places.shape[1])
        for name, each in arrays.items()
    }


def output_dtype(name: str) -> type[np.int8 | np.float64]:
    """All outputs are floats, so that they can be NaN, but for `status`."""
    return np.int8 if name == "status" else np.float64
