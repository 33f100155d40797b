"""Morris's screening: the effect of one large step in each input, from many starting points."""

import json
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

from sensitivity.analysis.groups import read_groups
from sensitivity.analysis.infeasibility import infeasible_draws, unanswered
from sensitivity.analysis.labels import along_output, names, variable
from sensitivity.analysis.sampling import CONFIDENCE, refuse_correlations
from sensitivity.analysis.subject import Subject
from sensitivity.analysis.uncertainty import check_seed, describe, read_uncertainty
from sensitivity.engine.limits import check_memory
from sensitivity.errors import InputError, check_count
from sensitivity.model.model import Values
from sensitivity.model.models import Base
from sensitivity.model.parameters import Floats
from sensitivity.model.units import Quantity


def morris(
    base: Base,
    inputs: Values,
    *,
    output: str | Iterable[str] | None = None,
    trajectories: int = 1000,
    levels: int = 4,
    seed: int | None = 0,
    groups: Mapping[str, Iterable[str]] | None = None,
    correlations: None = None,
) -> xr.Dataset:
    """Elementary effects after Morris (1991), with the μ* of Campolongo and others (2007).

    Each input takes `levels` values, evenly spaced in probability between the ends of its law,
    or if that is unbounded between its 5 % and 95 % quantiles. A trajectory moves each input
    once, by half the number of levels. An effect is the output's change, scaled up to the
    input's whole range.

    The inputs of one of the `groups` move together, each up or down. Such a step has no sign, so
    a group of several has only `mu_star`. A list of outputs adds the dimension `output`.

    Returns:
        A dataset along `parameter`, in the output's unit: `mu_star`, the mean size of the
        effects, with 95 % bounds `mu_star_low` and `mu_star_high`; `mu`, their mean; and
        `sigma`, their standard deviation, which shows curvature or interaction.

    Raises:
        InfeasibleError: Some points are infeasible. It names the share and the inputs responsible.
    """
    refuse_correlations("sa.morris", correlations)
    subject = Subject(base, output, among=inputs)
    uncertainty = read_uncertainty(subject, inputs)
    members = read_groups(subject, list(uncertainty), {} if groups is None else groups)
    trajectories = check_count("trajectories", trajectories, least=2)
    levels, seed = check_count("levels", levels, least=2, most=1000), check_seed(seed)
    if levels % 2:
        raise InputError(f"levels is {levels}, but must be even, so that all are equally likely.")
    count = len(uncertainty)
    check_memory(32 * trajectories * (count + 1) ** 2, "The design", "Use fewer trajectories.")

    generator = np.random.default_rng(seed)
    starts = generator.integers(levels, size=(count, trajectories))
    ends = (starts + levels // 2) % levels
    turns = generator.permuted(np.tile(np.arange(len(members))[:, None], trajectories), axis=0)
    belongs = np.array([[name in group for name in uncertainty] for group in members.values()])
    # [input, point, trajectory]
    has_moved = turns[belongs.argmax(axis=0), None] < np.arange(len(members) + 1)[:, None]
    visited = np.where(has_moved, ends[:, None], starts[:, None])
    grids = np.array(
        [each.quantile(np.linspace(*each.reach, levels)) for each in uncertainty.values()]
    )
    points = {
        name: grid[level] for name, grid, level in zip(uncertainty, grids, visited, strict=True)
    }
    outputs = subject.evaluate(points)
    if (failed := unanswered(outputs)).any():
        found = {name: values[failed] for name, values in points.items()}
        raise infeasible_draws(subject, uncertainty, found, failed.mean(), seed)

    steps = np.take_along_axis(grids, ends, 1) - np.take_along_axis(grids, starts, 1)
    is_single, lead = belongs.sum(axis=1, keepdims=True) == 1, belongs.argmax(axis=1)
    own_scales = np.ptp(grids, axis=1, keepdims=True) / np.where(steps, steps, 1)
    scales = np.where(is_single, own_scales[lead], (levels - 1) / (levels // 2))
    about = subject.attributes() | {"inputs": describe(uncertainty), "seed": seed}
    about |= {"trajectories": trajectories, "levels": levels, "confidence": CONFIDENCE}
    about["groups"] = json.dumps({name: members[name] for name in groups or ()})
    results = {
        name: xr.Dataset(
            _measures(
                np.take_along_axis(np.diff(values, axis=0), turns, axis=0) * scales,
                belongs @ (steps != 0),
                is_single[:, 0],
                subject.quantity(name),
            ),
            {"parameter": names("parameter", members)},
            about,
        )
        for name, values in outputs.items()
    }
    return results[subject.output] if isinstance(output, str | None) else along_output(results, {})


def _measures(
    effects: Floats, stepped: NDArray[np.bool_], has_sign: NDArray[np.bool_], like: Quantity
) -> dict[str, xr.Variable]:
    """From [parameter, trajectory]."""
    # Two levels of a discrete law can be one value. Such a step shows nothing, and is left out.
    moved = stepped | (stepped.sum(axis=1, keepdims=True) < 2)
    mu_star = abs(effects).mean(axis=1, where=moved)
    error = abs(effects).std(axis=1, ddof=1, where=moved) / np.sqrt(moved.sum(axis=1))
    margin = stdtrit(effects.shape[1] - 1, (1 + CONFIDENCE) / 2) * error
    signed = np.where(has_sign[:, None], effects, np.nan)
    measures = {
        "mu_star": (mu_star, "Mean size of the effects"),
        "mu_star_low": (mu_star - margin, "Mean size of the effects: lower bound"),
        "mu_star_high": (mu_star + margin, "Mean size of the effects: upper bound"),
        "mu": (signed.mean(axis=1, where=moved), "Mean effect"),
        "sigma": (signed.std(axis=1, ddof=1, where=moved), "Standard deviation of the effects"),
    }
    return {key: variable("parameter", *measure, like) for key, measure in measures.items()}
