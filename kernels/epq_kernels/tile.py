"""The scratch space in which kernels work.

A tile holds up to `LANES` points, with one row for each input, intermediate value and output.
Its rows lie at fixed distances in one small block of memory, so the compiler can prove that they
do not overlap and turns every loop over the lanes into packed instructions.
"""

import math
import threading
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import DTypeLike, NDArray

Floats: TypeAlias = NDArray[np.float64]
Integers: TypeAlias = NDArray[np.int64]
Tile: TypeAlias = Any  # a record of dtype TILE

LANES = 256
LANE_GROUP = 8  # loops run over whole groups, so that no point falls to a scalar remainder
_ROW_LENGTH = LANES + 8  # keeps rows off each other's cache sets
_CACHE_LINE = 64

N, N_PLUS_1 = 0, 1  # the two policies, as indices of a tile's paired rows

INPUTS = (
    "demand",
    "production_rate",
    "rework_rate",
    "setup_cost",
    "unit_cost",
    "rework_cost",
    "holding_cost",
    "rework_holding_cost",
    "shipment_cost",
    "unit_shipping_cost",
    "installments",
    "customer_holding_cost",
    "lot_size",
    "mean_rate",  # m₁ = E[x]
    "mean_square_rate",  # m₂ = E[x²]
    "mean_square_over_yield",  # g = E[x²/(1−x)]
    "worst_rate",  # x_max
)

# Outputs, by how far the evaluation must go to reach them. Pairs map a name to its tile field.
_SAVING_OUTPUTS = ("status", "saving")
_TOTAL_PAIRS = {"lot_size": "lot", "cost": "cost"}
_DETAIL_OUTPUTS = (
    "feasible",
    "saving_percent",
    "saving_percent_of_total",
    "early_shipment_size",
    "early_shipment_time",
)
_DETAIL_PAIRS = {"installments": "installments_used"} | {
    name: name
    for name in (
        "cycle_time",
        "production_time",
        "rework_time",
        "delivery_time",
        "cost_production",
        "cost_rework",
        "cost_unit_shipping",
        "cost_setup",
        "cost_shipments",
        "cost_holding",
        "cost_rework_holding",
        "cost_customer_holding",
    )
}
_WORK_PAIRS = (
    "least_stock",  # a at n = 1
    "delivery_stock",  # n·d
    "least_customer_stock",  # c − d
    "installment_count",  # n
    "installment_share",  # 1/n
    "root_fixed_cost",  # √(A/λ)
    "root_holding_cost",  # √(2λB)
)
_WORK = ("rework_stock",)  # b
# A lane's running statistics. Sums are of the distance from the lane's first value.
_TALLY = ("count", "first", "sum", "squares", "least", "most", "positive")
_TALLY_POSITIONS = ("least_at", "most_at")

TILE = np.dtype(
    [
        (name, np.float64, (_ROW_LENGTH,))
        for name in (
            *INPUTS,
            *_WORK,
            *_TALLY,
            *_TALLY_POSITIONS,
            *_SAVING_OUTPUTS,
            *_DETAIL_OUTPUTS,
        )
    ]
    + [
        (name, np.float64, (2, _ROW_LENGTH))
        for name in (*_WORK_PAIRS, *_TOTAL_PAIRS.values(), *_DETAIL_PAIRS.values())
    ],
    align=True,
)

SAVING, TOTALS, DETAILS = 0, 1, 2


class Place(NamedTuple):
    """Where in a tile an output is found, and the depth of evaluation that fills it."""

    row: int
    depth: int


def _row(field: str) -> int:
    assert TILE.fields is not None
    return int(TILE.fields[field][1]) // (8 * _ROW_LENGTH)


OUTPUTS = {
    name: Place(_row(name), depth)
    for names, depth in ((_SAVING_OUTPUTS, SAVING), (_DETAIL_OUTPUTS, DETAILS))
    for name in names
} | {
    name + suffix: Place(_row(field) + policy, depth)
    for pairs, depth in ((_TOTAL_PAIRS, TOTALS), (_DETAIL_PAIRS, DETAILS))
    for name, field in pairs.items()
    for policy, suffix in ((N, "_n"), (N_PLUS_1, "_n_plus_1"))
}


def input_bits(*names: str) -> int:
    """A set of inputs as a bit mask."""
    return sum(1 << INPUTS.index(name) for name in names)


def aligned_empty(shape: tuple[int, ...], dtype: DTypeLike) -> NDArray[Any]:
    """Like `np.empty`, but on a cache line, so that no packed store straddles two."""
    length = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.empty(length + _CACHE_LINE, np.uint8)
    start = -memory.ctypes.data % _CACHE_LINE
    return memory[start : start + length].view(dtype).reshape(shape)


_THREAD = threading.local()


def own_tile() -> tuple[NDArray[np.void], Floats]:
    """The calling thread's tile, on a cache line: seen by field name, and by row number."""
    if not hasattr(_THREAD, "views"):
        aligned = aligned_empty((TILE.itemsize,), np.uint8)
        aligned.fill(0)
        _THREAD.views = aligned.view(TILE), aligned.view(np.float64).reshape(-1, _ROW_LENGTH)
    views: tuple[NDArray[np.void], Floats] = _THREAD.views
    return views
