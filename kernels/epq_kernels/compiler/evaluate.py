"""Evaluates a block of a grid into arrays: with direct calls, a replay in NumPy, or a kernel."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import (
    Block,
    Shape,
    dense_strides,
    limit_shape,
    slice_block,
    split_into_pieces,
)
from epq_kernels.compilation import Kernel, vector_width
from epq_kernels.compiler.bound_formulas import BoundFormulas
from epq_kernels.compiler.layout import best_layout, largest_piece
from epq_kernels.compiler.loop_nests import LoopPlan

# For so few points, finding out which steps are needed takes longer than running all of them.
_MAX_UNTRACED_POINTS = 256
_REPLAY_POINTS = 2**15  # at once, so that NumPy's temporary arrays stay in the cache


def evaluate(bound: BoundFormulas, block: Block, out: Mapping[str, NDArray[Any]]) -> None:
    """Fill the arrays in `out`, by output name, with the results for a block.

    Each array must be C-contiguous, of float64 or int8, and of the block's shape.
    """
    shape = bound.shape_of(block)
    inputs = bound.inputs_in(block)
    for name, array in out.items():
        fits = array.shape == shape and array.flags.c_contiguous and array.flags.writeable
        if not (fits and array.dtype in (np.float64, np.int8)):
            raise ValueError(f"{name} must be a contiguous float64 or int8 array of shape {shape}")
    if 0 in shape:
        return
    if bound.direct_points or math.prod(shape) <= _MAX_UNTRACED_POINTS:
        _evaluate_directly(bound, inputs, shape, out)
    else:
        _evaluate_traced(bound, inputs, out)


def _evaluate_directly(
    bound: BoundFormulas, inputs: Mapping[str, Any], shape: Shape, out: Mapping[str, NDArray[Any]]
) -> None:
    for piece in split_into_pieces(shape, bound.direct_call_shape(shape)):
        results = bound.call({name: slice_block(values, piece) for name, values in inputs.items()})
        for name, array in out.items():
            array[piece] = results[name]


def _evaluate_traced(
    bound: BoundFormulas, inputs: Mapping[str, Any], out: Mapping[str, NDArray[Any]]
) -> None:
    dtypes = tuple(array.dtype.name for array in out.values())
    program = bound.program(tuple(out), dtypes)

    # From here on, arrays and shapes have one axis for each loop.
    leaf_values = program.leaf_values(inputs)
    outputs = [program.in_loop_order(array) for array in out.values()]
    shape = outputs[0].shape
    kernel = program.kernel_for(shape, extra_passes=len(outputs), grid_size=bound.size)
    if kernel:
        piece_shape = largest_piece(program.plan, shape)
    else:
        piece_shape = limit_shape(_REPLAY_POINTS, shape, range(len(shape)))

    for piece in split_into_pieces(shape, piece_shape):
        piece_leaves = {index: slice_block(values, piece) for index, values in leaf_values.items()}
        piece_outputs = [array[(*piece, ...)] for array in outputs]
        if kernel:
            _run_kernel(kernel, program.plan, piece_leaves, piece_outputs, shape)
        else:
            results = program.graph.replay(piece_leaves)
            for array, result in zip(piece_outputs, results, strict=True):
                array[...] = result


def _run_kernel(
    kernel: Kernel,
    plan: LoopPlan,
    leaf_values: Mapping[int, Any],
    outputs: Sequence[NDArray[Any]],
    block_shape: Shape,
) -> None:
    """Fill `outputs`, which view one piece of arrays that have the `block_shape`."""
    first_output = outputs[0]
    width = vector_width()
    cut_loops = [
        loop for loop, length in enumerate(first_output.shape) if length != block_shape[loop]
    ]
    layout = best_layout(plan, first_output.shape, width, max(cut_loops, default=0))
    parameters = layout.loop_parameters(dense_strides(block_shape))

    _scratch, words = layout.allocate_tables(leaf_values)  # held until the kernel returns
    words += [array.ctypes.data for array in outputs]
    filled_lanes = layout.lane_count % width
    # In a piece with gaps, a vector would spill into other pieces, so it never may.
    spill_limit = first_output.size - width if first_output.flags.c_contiguous else -1
    words += [filled_lanes, spill_limit]
    kernel(parameters, np.array(words, np.int64))
