"""Evaluates a block of a grid into arrays."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Block, Shape, dense_strides, limit_shape, pieces
from epq_kernels.compilation import vector_width
from epq_kernels.compiler.layout import best_layout, largest_piece
from epq_kernels.compiler.problem import BoundFormulas, Program, slice_block

_FEW_POINTS = 256  # for these, finding out which steps are needed takes longer than all of them
_NUMPY_POINTS = 2**15  # at once, so that the temporary arrays stay in the cache


def evaluate(problem: BoundFormulas, block: Block, out: Mapping[str, NDArray[Any]]) -> None:
    """Fill the arrays in `out`, by output name, with the results for a block.

    Each is C-contiguous, of float64 or int8, and has the block's shape.
    """
    shape, inputs = problem.shape_of(block), problem.inputs_in(block)
    for name, array in out.items():
        is_fit = array.shape == shape and array.flags.c_contiguous and array.flags.writeable
        if not (is_fit and array.dtype in (np.float64, np.int8)):
            raise ValueError(f"{name} must be a contiguous float64 or int8 array of shape {shape}")
    if 0 in shape:
        return
    if problem.direct_points or math.prod(shape) <= _FEW_POINTS:
        for piece in pieces(shape, problem.direct_shape(shape)):
            results = problem.call(
                {name: slice_block(values, piece) for name, values in inputs.items()}
            )
            for name, array in out.items():
                array[piece] = results[name]
        return

    program = problem.program(tuple(out), tuple(array.dtype.name for array in out.values()))
    leaves, targets = program.leaves(inputs), list(map(program.in_loop_order, out.values()))
    shape = targets[0].shape
    kernel = program.kernel_for(shape, len(out), problem.size)
    if kernel:
        most = largest_piece(program.plan, shape)
    else:
        most = limit_shape(_NUMPY_POINTS, shape, range(len(shape)))
    for piece in pieces(shape, most):
        own = {at: slice_block(values, piece) for at, values in leaves.items()}
        parts = [target[(*piece, ...)] for target in targets]
        if kernel:
            _run(kernel, program, own, parts, shape)
        else:
            for part, result in zip(parts, program.graph.replay(own), strict=True):
                part[...] = result


def _run(
    kernel: Callable[..., None],
    program: Program,
    leaves: Mapping[int, Any],
    targets: Sequence[NDArray[Any]],
    whole: Shape,
) -> None:
    shape, width = targets[0].shape, vector_width()
    last_cut = max((loop for loop, length in enumerate(shape) if length != whole[loop]), default=0)
    layout = best_layout(program.plan, shape, width, last_cut)
    routes = layout.routes(dense_strides(whole))
    _scratch, words = layout.lay_out(leaves)  # held until the kernel returns
    spill_limit = targets[0].size - width if targets[0].flags.c_contiguous else -1
    words += [*(target.ctypes.data for target in targets), layout.lane_count % width, spill_limit]
    kernel(routes, np.array(words, np.int64))
