"""The axes of the report's maps: the study's own, or else some around today's values."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.uncertain_inputs import is_whole, read_choices, read_span
from sensitivity.engine.grid import Grid
from sensitivity.engine.slices import evenly_picked
from sensitivity.errors import InputError
from sensitivity.model.categories import SWITCH
from sensitivity.model.epq.parameters import FRACTIONS
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.epq.solve import solve
from sensitivity.model.interface import Model
from sensitivity.model_kinds import model_record
from sensitivity.report.context import ReportContext

SPREAD = 0.6
# For a cost that is 0 today, another that gives it a scale, and by what factor.
SCALE_OF_ZERO = {
    "customer_holding_cost": ("holding_cost", 5),
    "rework_holding_cost": ("holding_cost", 3),
    "scrap_cost": ("unit_cost", 1),
    "setup_cost": ("shipment_cost", 5),
    "shipment_cost": ("setup_cost", 0.5),
}


def default_axis(model: Model, name: str, count: int) -> Any:
    """Today's value ±60 %, as far as is valid, in about `count` values that include it."""
    today = model.base_values.get(name)
    if model.valid_range(name).whole and today is not None:
        first = int(max(min(today, 1), today - min(count, 8) // 2))
        return np.arange(first, first + min(count, 8))
    if not today and isinstance(model, ScenarioModel):
        if name == "lot_size":
            solution = solve(model.scenario)
            today = solution.of(solution.require(), "lot_size")
        elif name in FRACTIONS:
            return np.linspace(0, 1, count)
        elif name in SCALE_OF_ZERO:
            other, factor = SCALE_OF_ZERO[name]
            return np.linspace(0, factor * model.base_values[other], count)
    if not today:
        raise InputError(f"A heatmap of {name} needs its values. Add {name} to [sweep].")
    least, most = model.bounds(name)
    values = today * (1 + SPREAD * np.linspace(-1, 1, count | 1))
    return np.unique(np.clip([float(f"{value:.12g}") for value in values], least, most))


def fair_counts(lengths: Mapping[str, int], most_points: int) -> dict[str, int]:
    """How many values of each axis to keep: short axes stay whole, and long ones share the rest."""
    counts: dict[str, int] = {}
    for done, name in enumerate(sorted(lengths, key=lambda name: lengths[name])):
        room = (most_points / math.prod(counts.values())) ** (1 / (len(lengths) - done))
        counts[name] = min(lengths[name], max(1, int(room + 1e-9)))
    return {name: counts[name] for name in lengths}


def thinned(grid: Grid, counts: Mapping[str, int]) -> dict[str, Any]:
    """Some of the grid's own values, for the axes in `counts`."""
    base = model_record(grid.attributes()).base_values()
    return {
        dim: grid.parts[dim].given(dim, evenly_picked(grid.axes[dim], count, base.get(dim)))
        for dim, count in counts.items()
    }


def usual_inputs(context: ReportContext, lengths: Mapping[str, int]) -> list[str]:
    """What to map unless the study says: the sweep's axes, or else the inputs that matter most."""
    if len(lengths) > 1 or not (context.is_built_in or context.stored is None):
        return list(lengths)
    taken = (*context.map_ties, *context.grid.companions)
    if context.is_built_in:
        return [
            n for n in ("demand", "rework_rate", "setup_cost", "holding_cost") if n not in taken
        ]
    ranked = [*context.tornado["parameter"].values, *context.model.base_values]
    free = [name for name in ranked if name not in taken]
    movable = [
        name for name in free if context.model.base_values.get(name) or name in context.categories
    ]
    return list(dict.fromkeys([*lengths, *movable]))


def axis_for(context: ReportContext, name: str, count: int) -> Any:
    """For an input that is not in the sweep. A function may know no values beyond its ranges."""
    if name in context.categories:
        return context.categories[name]
    if isinstance(context.model.base_categories.get(name), bool):
        return SWITCH
    if context.is_built_in or name not in context.own_ranges:
        return default_axis(context.model, name, count)
    subject, given = Response(context.model, context.output), context.own_ranges[name]
    if (values := read_choices(subject, name, given)) is None:
        values = np.linspace(*read_span(subject, name, given), count)
    return np.unique(values.round().astype(int) if is_whole(subject, name, given) else values)
