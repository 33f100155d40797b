"""Morris's screening: the effect of one large step in each input, from many starting points."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import along_output, names, variable
from sensitivity.analysis.sampling.groups import read_groups
from sensitivity.analysis.sampling.infeasibility import infeasible_draws, unanswered
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, refuse_correlations
from sensitivity.analysis.sampling.uncertain_inputs import (
    UncertainInput,
    check_seed,
    describe,
    read_uncertainty,
)
from sensitivity.errors import InputError, check_count, warn
from sensitivity.memory import check_memory
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.interface import Values
from sensitivity.model.quantities import Quantity
from sensitivity.model_kinds import Base
from sensitivity.values import Floats

_DECADE = 10
_FEW_VALUES = 50  # with more, an input is taken for a measured quantity and not for choices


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
    once, by half the number of levels. An input with separate values steps between any two of
    them. An effect is the output's change, scaled up to the input's whole range, which is
    measured on a log scale if it spans decades and the effects vary less on that.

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
    response = Response(base, output, among=inputs)
    uncertainty = read_uncertainty(response, inputs)
    members = read_groups(response, list(uncertainty), {} if groups is None else groups)
    trajectories = check_count("trajectories", trajectories, least=2)
    levels, seed = check_count("levels", levels, least=2, most=1000), check_seed(seed)
    if levels % 2:
        raise InputError(f"levels is {levels}, but must be even, so that all are equally likely.")
    count = len(uncertainty)
    check_memory(32 * trajectories * (count + 1) ** 2, "The design", "Use fewer trajectories.")

    generator = np.random.default_rng(seed)
    starts = generator.integers(levels, size=(count, trajectories))
    turns = generator.permuted(np.tile(np.arange(len(members))[:, None], trajectories), axis=0)
    belongs = np.array([[name in group for name in uncertainty] for group in members.values()])
    # [input, point, trajectory]
    has_moved = turns[belongs.argmax(axis=0), None] < np.arange(len(members) + 1)[:, None]
    steps = [
        _between_values(name, each, trajectories, generator)
        if isinstance(each.distribution, Empirical)
        else _between_levels(each, own_starts, levels)
        for (name, each), own_starts in zip(uncertainty.items(), starts, strict=True)
    ]
    points = {
        name: np.where(moved, step.end, step.start)
        for name, step, moved in zip(uncertainty, steps, has_moved, strict=True)
    }
    outputs = response.evaluate(points)
    if (failed := unanswered(outputs)).any():
        found = {name: values[failed] for name, values in points.items()}
        raise infeasible_draws(response, uncertainty, found, failed.mean(), seed)

    is_single, lead = belongs.sum(axis=1) == 1, belongs.argmax(axis=1)
    shares = np.stack([step.shares for step in steps], axis=1)
    shares = np.where(is_single[:, None], shares[:, lead], (levels // 2) / (levels - 1))
    has_sign = is_single & np.array([each.has_order for each in uncertainty.values()])[lead]
    about = response.attributes() | {"inputs": describe(uncertainty), "seed": seed}
    about |= {"trajectories": trajectories, "levels": levels, "confidence": CONFIDENCE}
    about["groups"] = json.dumps({name: members[name] for name in groups or ()})
    results = {
        name: xr.Dataset(
            _measures(
                np.take_along_axis(np.diff(values, axis=0), turns, axis=0),
                shares,
                has_sign,
                response.quantity(name),
            ),
            {"parameter": names("parameter", members)},
            about,
        )
        for name, values in outputs.items()
    }
    return results[response.output] if isinstance(output, str | None) else along_output(results, {})


class _Steps(NamedTuple):
    """One input's step in each trajectory."""

    start: NDArray[Any]
    end: NDArray[Any]
    shares: Floats  # of its range, with their signs: on a linear scale, and on a log scale


def _between_levels(uncertain: UncertainInput, starts: NDArray[np.int64], levels: int) -> _Steps:
    values = uncertain.quantile(np.linspace(*uncertain.reach, levels))
    ends, places = (starts + levels // 2) % levels, _places(values)
    return _Steps(values[starts], values[ends], places[:, ends] - places[:, starts])


def _places(values: Floats) -> Floats:
    """Ascending values from 0 to 1, and again by their logarithms, if those are more even."""
    if not np.ptp(values):
        values = np.linspace(0, 1, len(values))
    linear = (values - values[0]) / np.ptp(values)
    if not 0 < _DECADE * values[0] <= values[-1]:
        return np.array([linear, linear])
    log = np.log(values / values[0]) / np.log(values[-1] / values[0])
    return np.array([linear, log if np.diff(log).max() < np.diff(linear).max() else linear])


def _between_values(
    name: str, uncertain: UncertainInput, trajectories: int, generator: np.random.Generator
) -> _Steps:
    """Any pair is as likely, since fixed levels and a fixed step would never compare some."""
    assert isinstance(uncertain.distribution, Empirical)
    low, high = uncertain.span
    values = uncertain.distribution.values
    numbers = values[(low <= values) & (values <= high)]
    values, count = uncertain.values_of(numbers), len(numbers)
    if count == 1:
        same = values.repeat(trajectories)
        return _Steps(same, same, np.ones((2, trajectories)))
    if trajectories < count <= _FEW_VALUES:
        warn(
            f"{name} has {count} values, so {trajectories} trajectories may miss some of them. "
            f"Use at least {count}."
        )
    starts = generator.permutation(np.resize(generator.permutation(count), trajectories))
    ends = (starts + generator.integers(1, count, trajectories)) % count
    places = _places(numbers)
    shares = (
        places[:, ends] - places[:, starts] if uncertain.has_order else np.ones((2, trajectories))
    )
    return _Steps(values[starts], values[ends], shares)


def _measures(
    changes: Floats, shares: Floats, has_sign: NDArray[np.bool_], like: Quantity
) -> dict[str, xr.Variable]:
    """From [parameter, trajectory]. A step counts by its length, since a short one magnifies."""
    # On the scale that suits the output better, its changes follow the shares more closely.
    linear, log = (changes**2 / abs(shares)).mean(axis=2) * abs(shares).mean(axis=2)
    is_log = log < linear
    shares = np.where(is_log[:, None], shares[1], shares[0])
    effects, trajectories = changes / shares, changes.shape[1]
    weights = abs(shares) / abs(shares).mean(axis=1, keepdims=True)
    mu_star = (weights * abs(effects)).mean(axis=1)
    error = (weights * (abs(effects) - mu_star[:, None])).std(axis=1, ddof=1) / trajectories**0.5
    margin = stdtrit(trajectories - 1, (1 + CONFIDENCE) / 2) * error
    mu = np.where(has_sign, (weights * effects).mean(axis=1), np.nan)
    sigma = np.sqrt((weights * (effects - mu[:, None]) ** 2).sum(axis=1) / (trajectories - 1))
    measures = {
        "mu_star": (mu_star, "Mean size of the effects"),
        "mu_star_low": (mu_star - margin, "Mean size of the effects: lower bound"),
        "mu_star_high": (mu_star + margin, "Mean size of the effects: upper bound"),
        "mu": (mu, "Mean effect"),
        "sigma": (sigma, "Standard deviation of the effects"),
    }
    variables = {key: variable("parameter", *measure, like) for key, measure in measures.items()}
    return variables | {"is_log_scale": variable("parameter", is_log, "Steps are on a log scale")}
