"""Morris's screening: the effect of one large step in each input, from many starting points."""

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from sensitivity.analysis.infeasibility import infeasible_draws
from sensitivity.analysis.labels import names, variable
from sensitivity.analysis.sampling import CONFIDENCE, refuse_correlations
from sensitivity.analysis.subject import Base, Values, subject_of
from sensitivity.analysis.uncertainty import check_seed, describe, read_uncertainty
from sensitivity.engine.limits import check_memory
from sensitivity.errors import InputError, check_count


def morris(
    base: Base,
    inputs: Values,
    *,
    output: str | None = None,
    trajectories: int = 1000,
    levels: int = 4,
    seed: int | None = 0,
    correlations: None = None,
) -> xr.Dataset:
    """Elementary effects after Morris (1991), with the μ* of Campolongo and others (2007).

    Each input takes `levels` values, evenly spaced in probability between the ends of its law,
    or if that is unbounded between its 5 % and 95 % quantiles. A trajectory moves each input
    once, by half the number of levels. An effect is the output's change, scaled up to the
    input's whole range.

    Returns:
        A dataset along `parameter`, in the output's unit: `mu_star`, the mean size of the
        effects, with 95 % bounds `mu_star_low` and `mu_star_high`; `mu`, their mean; and
        `sigma`, their standard deviation, which shows curvature or interaction.

    Raises:
        InfeasibleError: Some points are infeasible. It names the share and the inputs responsible.
    """
    refuse_correlations("sa.morris", correlations)
    subject = subject_of(base, output)
    uncertainty = read_uncertainty(subject, inputs)
    trajectories = check_count("trajectories", trajectories, least=2)
    levels, seed = check_count("levels", levels, least=2, most=1000), check_seed(seed)
    if levels % 2:
        raise InputError(f"levels is {levels}, but must be even, so that all are equally likely.")
    count = len(uncertainty)
    check_memory(32 * trajectories * (count + 1) ** 2, "The design", "Use fewer trajectories.")

    generator = np.random.default_rng(seed)
    starts = generator.integers(levels, size=(count, trajectories))
    ends = (starts + levels // 2) % levels
    turns = generator.permuted(np.tile(np.arange(count)[:, None], trajectories), axis=0)
    has_moved = turns[:, None] < np.arange(count + 1)[:, None]  # [input, point, trajectory]
    visited = np.where(has_moved, ends[:, None], starts[:, None])
    grids = np.array(
        [each.quantile(np.linspace(*each.reach, levels)) for each in uncertainty.values()]
    )
    points = {
        name: grid[level] for name, grid, level in zip(uncertainty, grids, visited, strict=True)
    }
    outputs = subject(points)
    if (failed := np.isnan(outputs)).any():
        found = {name: values[failed] for name, values in points.items()}
        raise infeasible_draws(subject, uncertainty, found, failed.mean(), seed)

    changes = np.take_along_axis(np.diff(outputs, axis=0), turns, axis=0)
    steps = np.take_along_axis(grids, ends, 1) - np.take_along_axis(grids, starts, 1)
    effects = changes * np.ptp(grids, axis=1, keepdims=True) / np.where(steps, steps, 1)
    # Two levels of a discrete law can be one value. Such a step shows nothing, and is left out.
    moved = (steps != 0) | ((steps != 0).sum(axis=1, keepdims=True) < 2)
    mu_star = abs(effects).mean(axis=1, where=moved)
    error = abs(effects).std(axis=1, ddof=1, where=moved) / np.sqrt(moved.sum(axis=1))
    margin = stdtrit(trajectories - 1, (1 + CONFIDENCE) / 2) * error
    measures = {
        "mu_star": (mu_star, "Mean size of the effects"),
        "mu_star_low": (mu_star - margin, "Mean size of the effects: lower bound"),
        "mu_star_high": (mu_star + margin, "Mean size of the effects: upper bound"),
        "mu": (effects.mean(axis=1, where=moved), "Mean effect"),
        "sigma": (effects.std(axis=1, ddof=1, where=moved), "Standard deviation of the effects"),
    }
    design = {"trajectories": trajectories, "levels": levels, "confidence": CONFIDENCE}
    return xr.Dataset(
        {key: variable("parameter", *measure, subject.output) for key, measure in measures.items()},
        {"parameter": names("parameter", uncertainty)},
        subject.attributes() | {"inputs": describe(uncertainty), "seed": seed} | design,
    )
