"""Formulas bound to their inputs over a grid: what `evaluate` and `reduce` work on."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from epq_kernels.arrays import Block, Shape, limit_shape_evenly, slice_block
from epq_kernels.compilation import COMPILE_LOCK
from epq_kernels.compiler.program import Formulas, InputAxes, LoopProgram, build_program

_UNCUT_ROW_POINTS = 512  # NumPy is slow on short rows


@dataclass(frozen=True, eq=False)
class BoundFormulas:
    """Formulas, and for each input a number or an array that broadcasts to the grid's shape.

    If `direct_points` is set, the formulas are never traced or compiled. They are called directly,
    on at most that many points at a time.
    """

    formulas: Formulas
    inputs: Mapping[str, Any]
    shape: Shape
    direct_points: int | None = None

    @classmethod
    def of(cls, formulas: Formulas, inputs: Mapping[str, Any], shape: Shape, **fields: Any) -> Self:
        """Bind formulas to inputs, which may be any numbers or arrays that broadcast to `shape`."""
        arrays = {name: _as_grid_input(values, shape) for name, values in inputs.items()}
        return cls(formulas, arrays, tuple(shape), **fields)

    def transposed(self, axes: Sequence[int]) -> Self:
        """The same points, with the grid's axes in another order."""
        inputs = {
            name: values.transpose(axes) if values.ndim else values
            for name, values in self.inputs.items()
        }
        return replace(self, inputs=inputs, shape=tuple(self.shape[axis] for axis in axes))

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def shape_of(self, block: Block) -> Shape:
        return tuple(
            len(range(length)[part]) for length, part in zip(self.shape, block, strict=True)
        )

    def direct_call_shape(self, shape: Shape) -> Shape:
        """How much of a block of this shape to take in one direct call.

        The axes are cut evenly, so that broadcasting spares the work that depends on only some.
        """
        if not self.direct_points:
            return shape
        return limit_shape_evenly(self.direct_points, shape, _UNCUT_ROW_POINTS)

    def inputs_in(self, block: Block) -> dict[str, Any]:
        return {name: slice_block(values, block) for name, values in self.inputs.items()}

    def call(self, inputs: Mapping[str, Any]) -> Mapping[str, Any]:
        """Call the formulas directly, and return all of their outputs."""
        with np.errstate(all="ignore"):  # as in a kernel, NaN and infinity are values
            return self.formulas(**inputs)

    def program(
        self,
        outputs: tuple[str, ...],
        dtypes: tuple[str, ...] = (),
        keep: tuple[int, ...] | None = None,
        locate: bool = False,
    ) -> LoopProgram:
        """The program that stores the outputs as `dtypes`, or reduces all axes but `keep`."""
        axes = _varying_axes(self.shape)
        with COMPILE_LOCK:
            return build_program(
                self.formulas, self._input_axes, axes, outputs, dtypes, keep, locate
            )

    @cached_property
    def _input_axes(self) -> InputAxes:
        return tuple((name, _varying_axes(values.shape)) for name, values in self.inputs.items())


def _as_grid_input(values: Any, shape: Shape) -> Any:
    """Convert an input to one float64, or to an array of them that has all of the grid's axes."""
    if isinstance(values, float):
        return np.float64(values)
    array = np.asarray(values, np.float64)
    if array.ndim:
        np.broadcast_to(array, shape)  # raises unless it fits
    if array.size == 1:
        return array.flat[0]
    leading_axes = (1,) * (len(shape) - array.ndim)
    return array.reshape(leading_axes + array.shape)


def _varying_axes(shape: Shape) -> tuple[int, ...]:
    return tuple(axis for axis, length in enumerate(shape) if length != 1)
