"""The standard grids around the paper's example, and the questions asked of them."""

import math
from typing import NamedTuple

import numpy as np

import sensitivity as sa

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


class Question(NamedTuple):
    """The arguments of a summary."""

    base: sa.Scenario
    axes: dict[str, np.ndarray]
    output: str = "saving"
    keep: tuple[str, ...] = ("demand", "rework_rate")

    def summarize(self, **options):
        base, axes, output, keep = self
        return sa.summarize(base, axes, keep=keep, output=output, progress=False, **options)


def with_free_installments(axes: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The `installments` axis gives way to one on which the best count really varies."""
    customer = "customer_holding_cost", np.linspace(50, 200, 8)
    return dict(customer if name == "installments" else (name, axes[name]) for name in axes)


def questions(points: float = POINTS) -> dict[str, Question]:
    """The saving on each standard grid, then other questions on the mixed one."""
    mixed = grid("mixed", points)
    return {name: Question(sa.EXAMPLE, grid(name, points)) for name in NAMES} | {
        "cost_n_plus_1": Question(sa.EXAMPLE, mixed, "cost_n_plus_1"),
        "saving_percent": Question(sa.EXAMPLE, mixed, "saving_percent"),
        "fixed lot": Question(sa.EXAMPLE.replace(lot_size=3000), mixed),
        "costs kept": Question(sa.EXAMPLE, mixed, keep=("holding_cost", "shipment_cost")),
        "best n": Question(sa.EXAMPLE.replace(compare="best"), with_free_installments(mixed)),
    }
