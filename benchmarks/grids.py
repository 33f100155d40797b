"""The three standard grids, around the paper's example."""

import math

import numpy as np

_RANGES = {
    "demand": (1000, 4000),
    "rework_rate": (2200, 6000),
    "defect_high": (0.02, 0.3),
    "holding_cost": (10, 40),
    "shipment_cost": (1000, 8000),
}
_MIXED = {
    "demand": 50,
    "rework_rate": 50,
    "installments": 8,
    "defect_high": 25,
    "holding_cost": 10,
    "shipment_cost": 10,
}
_COUNTS = {
    "mixed": _MIXED,
    "process": {"demand": 250, "rework_rate": 250, "defect_high": 100, "installments": 8},
    "reversed": dict(reversed(_MIXED.items())),
}
NAMES = tuple(_COUNTS)
POINTS = 50_000_000


def grid(name: str, points: float = POINTS) -> dict[str, np.ndarray]:
    """A standard grid. Another size stretches `demand` and `rework_rate` alike."""
    counts = dict(_COUNTS[name])
    cells = counts["demand"] * counts["rework_rate"] * points / POINTS
    counts["demand"] = max(1, round(math.sqrt(cells)))
    counts["rework_rate"] = max(1, round(cells / counts["demand"]))
    return {
        axis: np.linspace(*_RANGES[axis], count) if axis in _RANGES else np.arange(1, count + 1)
        for axis, count in counts.items()
    }


def deepened(name: str, points: float) -> dict[str, np.ndarray]:
    """Like `grid`, but a larger size refines `defect_high`, and a summary stays small."""
    axes = grid(name, min(points, POINTS))
    count = round(len(axes["defect_high"]) * max(1, points / POINTS))
    return axes | {"defect_high": np.linspace(*_RANGES["defect_high"], count)}


def size(axes: dict[str, np.ndarray]) -> int:
    return math.prod(map(len, axes.values()))
