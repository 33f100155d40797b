"""The axes of the report's maps: some of the study's own values, or values around the base case."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sensitivity.engine.grid import Grid
from sensitivity.engine.slices import pick_evenly
from sensitivity.errors import InputError
from sensitivity.model.interface import Model
from sensitivity.model_kinds import model_record
from sensitivity.values import Floats

_SPREAD = 0.6  # how far a default axis reaches to either side, as a share of its middle
_MOST_WHOLE_VALUES = 8


def default_axis(model: Model, name: str, count: int) -> NDArray[Any]:
    """About `count` values around an input's base value, which is one of them."""
    base_value = model.base_values.get(name)
    if model.valid_range(name).whole and base_value is not None:
        length = min(count, _MOST_WHOLE_VALUES)
        lowest = min(base_value, 1)  # a count starts at 1, unless its base value is below that
        first = int(max(lowest, base_value - length // 2))
        return np.arange(first, first + length)
    if not base_value:
        raise InputError(f"A heatmap of {name} needs its values. Add {name} to [sweep].")
    return axis_around(model, name, base_value, count)


def axis_around(model: Model, name: str, middle: float, count: int) -> Floats:
    """About `count` values of an input over `middle` ±60 %, as far as they are valid."""
    odd_count = count if count % 2 else count + 1  # so that the middle is one of the values
    values = middle * (1 + _SPREAD * np.linspace(-1, 1, odd_count))
    rounded = [float(f"{value:.12g}") for value in values]
    least, most = model.bounds(name)
    return np.unique(np.clip(rounded, least, most))


def share_out_points(lengths: Mapping[str, int], most_points: int) -> dict[str, int]:
    """Decide how many values each axis keeps. Short axes stay whole; long ones share the rest."""
    counts: dict[str, int] = {}
    for name in sorted(lengths, key=lambda name: lengths[name]):
        points_left = most_points / math.prod(counts.values())
        axes_left = len(lengths) - len(counts)
        even_share = int(points_left ** (1 / axes_left) + 1e-9)  # a whole root may fall just short
        counts[name] = min(lengths[name], max(1, even_share))
    return {name: counts[name] for name in lengths}


def thin_axes(grid: Grid, counts: Mapping[str, int]) -> dict[str, Any]:
    """Pick evenly from each axis in `counts`, keeping the value nearest to the base case."""
    base_values = model_record(grid.attributes()).base_values()
    axes = {}
    for dim, count in counts.items():
        positions = pick_evenly(grid.axes[dim], count, base_values.get(dim))
        axes[dim] = grid.axis_by_dim[dim].as_sweep_argument(dim, positions)
    return axes
