"""The traced steps of a user's function as plain data, for a report's what-if."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.model.categories import Categories, decode_categories
from sensitivity.model.interface import Model
from sensitivity.model.programs import Program, as_program

_CHECKED_POINTS = 4096
_SLIDER_REACH = (-0.8, 1)  # how far a slider moves an input, as shares of its base value


def function_program(model: Model, categories: Mapping[str, Categories]) -> Program | None:
    """The function's steps, with all inputs of the base case free. None if it cannot be traced.

    Each switch or label in `categories` is an input too, whose value is its index there. The trace
    is verified at random points within the reach of the sliders.
    """
    generator = np.random.default_rng(0)
    values: dict[str, Any] = {}
    for name, base_value in model.base_values.items():
        moves = generator.uniform(*_SLIDER_REACH, _CHECKED_POINTS) * (abs(base_value) or 1)
        if model.valid_range(name).whole:
            values[name] = np.full(_CHECKED_POINTS, base_value)
        else:
            values[name] = base_value + moves
    for name, choices in categories.items():
        codes = generator.integers(len(choices), size=_CHECKED_POINTS).astype(np.float64)
        codes[: len(choices)] = range(len(choices))  # labels are numbered as they first appear
        values[name] = decode_categories(codes, choices)
    trace = model.bind(values, None, is_grid=True).trace
    return as_program(trace.graph, trace.outputs) if trace else None
