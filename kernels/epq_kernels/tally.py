"""Evaluates a block of a grid and reduces it on the way, so that it is never stored.

Each lane keeps statistics of its own, and hands them to its cell of the result when the walk
leaves that cell. No sum is reordered, so the result does not depend on the processor.
"""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from epq_kernels import formulas
from epq_kernels.cells import STATISTICS, absorb, beats, empty_cells
from epq_kernels.compilation import inlined, kernel
from epq_kernels.formulas import CYCLE_READS, FIXED_COST_READS, HOLDING_READS, INSTALLMENTS_READS
from epq_kernels.steps import Rules, finish, prepare
from epq_kernels.tile import OUTPUTS, Floats, Integers, Tile, own_tile
from epq_kernels.walk import (
    ALL_INPUTS,
    INPUT_COUNT,
    Block,
    Inputs,
    Strides,
    Walk,
    begin,
    dense_strides,
    fill_lanes,
    load,
    offset,
    plan_walks,
    turn,
)

_POSITION, _CELL = INPUT_COUNT, INPUT_COUNT + 1  # streams
_SAVING_ROW = OUTPUTS["saving"].row
_PRICE_READS = (HOLDING_READS | FIXED_COST_READS) & ~CYCLE_READS
_DEAREST_FIRST = (CYCLE_READS, INSTALLMENTS_READS, HOLDING_READS, FIXED_COST_READS)


def tally(
    inputs: Inputs, rules: Rules, block: Block, keep: tuple[int, ...], output: str, locate: bool
) -> Floats:
    """The cells of one block: statistics of `output` over all axes but `keep`, skipping NaN.

    The other axes remain with length 1. `locate` also finds where the extremes are.
    """
    corner, shape = inputs.locate(block)
    cells = empty_cells(_cell_shape(shape, keep))
    for walk in _plan(inputs.strides, inputs.shape, shape, keep):
        _tally(
            *own_tile(), inputs.values, inputs.starts, corner, walk, rules,
            *OUTPUTS[output], locate, cells.reshape(-1, STATISTICS),
        )  # fmt: skip
    return cells


def cutting_order(inputs: Inputs, keep: tuple[int, ...]) -> list[int]:
    """The order in which to cut axes into blocks so as to leave `tally` its speed."""
    lane_axes, loop_axes = _arrange(inputs.strides, inputs.shape, keep)
    return sorted(loop_axes, key=lambda axis: axis == lane_axes[0])


def _cell_shape(shape: tuple[int, ...], keep: tuple[int, ...]) -> list[int]:
    return [length if axis in keep else 1 for axis, length in enumerate(shape)]


def _arrange(
    strides: Strides, shape: tuple[int, ...], keep: tuple[int, ...]
) -> tuple[list[int], list[int]]:
    """Axes for the lanes and for the loops: the more work a step along one undoes, the rarer."""

    def cheapness(axis: int) -> int:
        moves = sum(1 << stream for stream, along in enumerate(strides) if along[axis])
        steps = (rank for rank, reads in enumerate(_DEAREST_FIRST) if moves & reads)
        return next(steps, len(_DEAREST_FIRST))

    axes = range(len(shape))
    return (
        sorted(axes, key=lambda axis: (cheapness(axis), -shape[axis], -axis)),
        sorted(axes, key=lambda axis: (axis not in keep, cheapness(axis))),
    )


@lru_cache(maxsize=256)
def _plan(
    strides: Strides, grid_shape: tuple[int, ...], shape: tuple[int, ...], keep: tuple[int, ...]
) -> list[Walk]:
    lane_axes, loop_axes = _arrange(strides, shape, keep)
    positions, cells = dense_strides(grid_shape), dense_strides(_cell_shape(shape, keep))
    in_lanes = fill_lanes(shape, lane_axes)
    return plan_walks(shape, (*strides, positions), (cells,), in_lanes, loop_axes)


@inlined
def _clear(tile: Tile, width: int) -> None:
    for i in range(width):
        tile.count[i] = tile.sum[i] = tile.squares[i] = tile.positive[i] = 0.0
        tile.least[i], tile.most[i] = np.inf, -np.inf
        tile.least_at[i] = tile.most_at[i] = np.inf


@inlined
def _add(tile: Tile, i: int, value: float) -> None:
    count, first, least, most = tile.count[i], tile.first[i], tile.least[i], tile.most[i]
    first = value if count == 0.0 else first
    distance = 0.0 if np.isnan(value) else value - first
    tile.first[i] = first
    tile.count[i] = count + (0.0 if np.isnan(value) else 1.0)
    tile.sum[i] += distance
    tile.squares[i] += distance * distance
    tile.least[i] = value if value < least else least
    tile.most[i] = value if value > most else most
    tile.positive[i] += 1.0 if value > 0.0 else 0.0


@inlined
def _add_savings(tile: Tile, width: int, reprice: bool, same_prices: bool) -> None:
    """Compute and count in one loop, so that the roots hide the counting."""
    first = formulas.prices_at(tile, 0)
    for i in range(width):
        prices = first if same_prices else formulas.prices_at(tile, i)
        if reprice:
            formulas.price_stock(tile, i, prices)
        _add(tile, i, formulas.headline(tile, i, prices, False)[-1])


@inlined
def _note_extremes(tile: Tile, width: int, at: float) -> None:
    """Before `_add`. Positions are of the tile's first lane, until the lane is handed in."""
    for i in range(width):
        value, least_at, most_at = tile.saving[i], tile.least_at[i], tile.most_at[i]
        tile.least_at[i] = at if beats(value, at, tile.least[i], least_at) else least_at
        tile.most_at[i] = at if beats(-value, at, -tile.most[i], most_at) else most_at


@inlined
def _hand_in(tile: Tile, walk: Walk, cells: Floats, first_cell: int) -> None:
    for i in range(walk.lanes):
        if tile.count[i]:
            shift = tile.sum[i] / tile.count[i]
            part = (
                tile.count[i],
                tile.first[i] + shift,
                max(tile.squares[i] - shift * tile.sum[i], 0.0),
                tile.least[i],
                tile.most[i],
                tile.positive[i],
                tile.least_at[i] + walk.lane_offsets[_POSITION, i],
                tile.most_at[i] + walk.lane_offsets[_POSITION, i],
            )
            absorb(cells, first_cell + walk.lane_offsets[_CELL, i], part)


@kernel
def _tally(
    tiles: NDArray[np.void],
    rows: Floats,
    values: Floats,
    input_starts: Integers,
    corner: Integers,
    walk: Walk,
    rules: Rules,
    row: int,
    depth: int,
    locate: bool,
    cells: Floats,
) -> None:
    tile, width = tiles[0], walk.width
    direct = row == _SAVING_ROW and not (rules.lot_is_fixed or locate)
    same_prices = direct and not (rules.best_up_to or walk.varying & _PRICE_READS)
    starts = begin(input_starts, walk, corner)
    odometer = np.zeros(len(walk.lengths), np.int64)
    first_cell = starts[_CELL]
    _clear(tile, width)
    moved = ALL_INPUTS
    while moved >= 0:
        load(rows, values, starts, walk, odometer, moved)
        moved = prepare(tile, width, moved, walk.varying, rules, 0 if same_prices else width)
        # Separate calls, so that each loop is compiled without its branches.
        if same_prices and moved & HOLDING_READS:
            _add_savings(tile, width, True, True)
        elif same_prices:
            _add_savings(tile, width, False, True)
        elif direct and moved & HOLDING_READS:
            _add_savings(tile, width, True, False)
        elif direct:
            _add_savings(tile, width, False, False)
        else:
            finish(tile, width, moved, rules, depth)
            # Whatever the output, count it from one row, whose place the compiler knows.
            for i in range(width):
                rows[_SAVING_ROW, i] = rows[row, i]
            if locate:
                _note_extremes(tile, width, offset(starts, walk.strides, odometer, _POSITION))
            for i in range(width):
                _add(tile, i, tile.saving[i])

        moved = turn(walk.lengths, walk.moved_by, odometer)
        if moved >> _CELL & 1:  # also at the end, where every bit is set
            _hand_in(tile, walk, cells, first_cell)
            _clear(tile, width)
            first_cell = offset(starts, walk.strides, odometer, _CELL)
