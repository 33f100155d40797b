"""The traced steps of a user's function as plain data."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.model.categories import Categories, decode_categories
from sensitivity.model.interface import Model
from sensitivity.model.programs import Program, as_program

_CHECKED_POINTS = 4096


def function_program(model: Model, categories: Mapping[str, Categories]) -> Program | None:
    """With every input of the base free to move. None if the function cannot be traced.

    Each switch or label in `categories` is an input too, and its value is its place there.
    """
    generator = np.random.default_rng(0)
    values: dict[str, Any] = {}
    for name, today in model.base_values.items():  # as far as its slider goes
        moves = generator.uniform(-0.8, 1, _CHECKED_POINTS) * (abs(today) or 1)
        values[name] = (
            np.full(_CHECKED_POINTS, today) if model.valid_range(name).whole else today + moves
        )
    for name, own in categories.items():
        codes = generator.integers(len(own), size=_CHECKED_POINTS).astype(np.float64)
        codes[: len(own)] = range(len(own))  # labels are numbered as they first appear
        values[name] = decode_categories(codes, own)
    recorded = model.bind(values, None, is_grid=True).trace
    return as_program(recorded.graph, recorded.outputs) if recorded else None
