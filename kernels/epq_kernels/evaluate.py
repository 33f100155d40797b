"""Evaluates a block of a grid into arrays."""

from collections.abc import Mapping
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

from epq_kernels import formulas
from epq_kernels.compilation import inlined, kernel
from epq_kernels.formulas import HOLDING_READS
from epq_kernels.steps import Rules, finish, prepare
from epq_kernels.tile import OUTPUTS, SAVING, Floats, Integers, Tile, own_tile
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

_HEADLINE = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1", "saving")
_TARGET = INPUT_COUNT  # the stream of the output arrays
_NO_TARGET = np.empty(0)
_NO_STATUS = np.empty(0, np.int8)


def evaluate(inputs: Inputs, rules: Rules, block: Block, out: Mapping[str, NDArray[Any]]) -> None:
    """Fill the arrays in `out`, by output name, with the results for a block.

    Each is C-contiguous and has the block's shape. `status` is int8, and the others float64.
    """
    corner, shape = inputs.locate(block)
    for name, array in out.items():
        dtype = np.int8 if name == "status" else np.float64
        if array.shape != shape or array.dtype != dtype or not array.flags.c_contiguous:
            raise ValueError(f"{name} must be a contiguous {dtype.__name__} array of shape {shape}")
    if 0 in shape:
        return

    floats = tuple(name for name in out if name != "status")
    direct = set(floats) == set(_HEADLINE) and not rules.lot_is_fixed
    floats = _HEADLINE if direct else floats
    # A tuple's length is part of its type, so padding it spares a compile for each count.
    targets = tuple(out[name].reshape(-1) for name in floats)
    targets += (_NO_TARGET,) * (len(OUTPUTS) - len(floats))
    sources = np.array([OUTPUTS[name].row for name in floats], np.int64)
    status = out["status"].reshape(-1) if "status" in out else _NO_STATUS
    depth = max((OUTPUTS[name].depth for name in out), default=SAVING)
    for walk in _plan(inputs.strides, shape):
        _evaluate(
            *own_tile(), inputs.values, inputs.starts, corner, walk, rules,
            direct, depth, sources, targets, status,
        )  # fmt: skip


@lru_cache(maxsize=256)
def _plan(strides: Strides, shape: tuple[int, ...]) -> list[Walk]:
    """The lanes take the last axes, so that a tile's results are contiguous."""
    loops = list(range(len(shape)))
    in_lanes = fill_lanes(shape, loops[::-1])
    if split := min(in_lanes, default=0):
        # Loop over the pieces of the split axis outside its neighbour: the lanes then keep
        # their values for many tiles, and the writes still stay close together.
        loops[split - 1], loops[split] = split, split - 1
    return plan_walks(shape, strides, (dense_strides(shape),), in_lanes, loops)


@inlined
def _write_headline(
    tile: Tile, lanes: int, reprice: bool, targets: tuple[Floats, ...], first: np.uint64
) -> None:
    """Compute and store in one loop, so that the roots hide the wait for memory."""
    lot_n, lot_n_plus_1, cost_n, cost_n_plus_1, saving = targets[:5]
    for i in range(lanes):
        prices = formulas.prices_at(tile, i)
        if reprice:
            formulas.price_stock(tile, i, prices)
        at = first + np.uint64(i)
        lot_n[at], lot_n_plus_1[at], cost_n[at], cost_n_plus_1[at], saving[at] = formulas.headline(
            tile, i, prices, False
        )


@kernel
def _evaluate(
    tiles: NDArray[np.void],
    rows: Floats,
    values: Floats,
    input_starts: Integers,
    corner: Integers,
    walk: Walk,
    rules: Rules,
    direct: bool,
    depth: int,
    sources: Integers,
    targets: tuple[Floats, ...],
    status: NDArray[np.int8],
) -> None:
    tile = tiles[0]
    starts = begin(input_starts, walk, corner)
    odometer = np.zeros(len(walk.lengths), np.int64)
    moved = ALL_INPUTS
    while moved >= 0:
        load(rows, values, starts, walk, odometer, moved)
        moved = prepare(tile, walk.width, moved, walk.varying, rules, walk.width)
        # An unsigned index cannot count from the end, which lets the stores be packed.
        first = np.uint64(offset(starts, walk.strides, odometer, _TARGET))
        if direct and moved & HOLDING_READS:
            _write_headline(tile, walk.lanes, True, targets, first)
        elif direct:
            _write_headline(tile, walk.lanes, False, targets, first)
        else:
            finish(tile, walk.width, moved, rules, depth)
            for slot in range(len(sources)):
                target, source = targets[slot], sources[slot]
                for i in range(walk.lanes):
                    target[first + np.uint64(i)] = rows[source, i]
        if len(status):
            for i in range(walk.lanes):
                status[first + np.uint64(i)] = np.int32(tile.status[i])
        moved = turn(walk.lengths, walk.moved_by, odometer)
