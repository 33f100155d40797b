"""Morris's screening: the effect of one large step in each input, from many starting points."""

import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from numpy.typing import NDArray
from scipy.special import stdtrit

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import (
    join_along_output,
    result_variable,
    text_variable,
    variables_with_bounds,
)
from sensitivity.analysis.sampling.groups import read_groups
from sensitivity.analysis.sampling.infeasibility import has_missing_output, infeasible_draws_error
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, refuse_correlations
from sensitivity.analysis.sampling.uncertain_inputs import (
    UncertainInput,
    Uncertainty,
    check_seed,
    read_uncertainty,
    uncertainty_to_json,
)
from sensitivity.errors import InputError, check_count, warn
from sensitivity.memory import check_memory
from sensitivity.model.distributions.families import Empirical
from sensitivity.model.interface import Values
from sensitivity.model.quantities import Quantity
from sensitivity.model_kinds import Base
from sensitivity.values import Floats

_DECADE = 10
_MOST_CHOICES = 50  # with more values, an input is taken for a measured quantity
_BYTES_PER_VALUE = 32


class _InputSteps(NamedTuple):
    """One input's step in each trajectory."""

    start: NDArray[Any]
    end: NDArray[Any]
    # The signed share of the input's range that each step covers, as [scale, trajectory]. The first
    # scale is linear and the second logarithmic.
    range_shares: Floats


class _MorrisDesign(NamedTuple):
    """The points of all trajectories, and the step that each group of inputs takes in them.

    An input that is in no group counts as a group of its own.
    """

    points: dict[str, NDArray[Any]]  # each input's values, as [point, trajectory]
    turns: NDArray[np.int64]  # the step at which a group moves, as [group, trajectory]
    range_shares: Floats  # as [scale, group, trajectory]
    has_sign: NDArray[np.bool_]  # for each group, whether its step has a direction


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

    Each input takes `levels` values, evenly spaced in probability between the ends of its
    distribution, or between its 5 % and 95 % quantiles if it is unbounded. A trajectory moves each
    input once, by half the number of levels. An input with separate values steps between any two
    of them. An effect is the output's change, scaled up to the input's whole range. That range is
    measured on a log scale if it spans decades and the effects vary less on that scale.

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
    response = Response(base, output, varied=inputs)
    uncertainty = read_uncertainty(response, inputs)
    members = read_groups(response, list(uncertainty), {} if groups is None else groups)
    trajectories = check_count("trajectories", trajectories, least=2)
    levels = check_count("levels", levels, least=2, most=1000)
    seed = check_seed(seed)
    if levels % 2:
        raise InputError(f"levels is {levels}, but must be even, so that all are equally likely.")
    design_bytes = _BYTES_PER_VALUE * trajectories * (len(uncertainty) + 1) ** 2
    check_memory(design_bytes, "The design", "Use fewer trajectories.")

    design = _draw_design(uncertainty, members, trajectories, levels, np.random.default_rng(seed))
    outputs = response.evaluate(design.points)
    is_infeasible = has_missing_output(outputs)
    if is_infeasible.any():
        infeasible = {name: values[is_infeasible] for name, values in design.points.items()}
        raise infeasible_draws_error(response, uncertainty, infeasible, is_infeasible.mean(), seed)

    attributes = response.attributes() | {
        "inputs": uncertainty_to_json(uncertainty),
        "seed": seed,
        "trajectories": trajectories,
        "levels": levels,
        "confidence": CONFIDENCE,
        "groups": json.dumps({name: members[name] for name in groups or ()}),
    }
    results = {}
    for name, values in outputs.items():
        measures = _measure_effects(design, values, response.quantity(name))
        results[name] = xr.Dataset(
            measures, {"parameter": text_variable("parameter", members)}, attributes
        )
    if isinstance(output, str | None):
        return results[response.output]
    return join_along_output(results, {})


def _draw_design(
    uncertainty: Uncertainty,
    members: Mapping[str, list[str]],
    trajectories: int,
    levels: int,
    generator: np.random.Generator,
) -> _MorrisDesign:
    start_levels = generator.integers(levels, size=(len(uncertainty), trajectories))
    turns_in_order = np.tile(np.arange(len(members))[:, None], trajectories)
    turns = generator.permuted(turns_in_order, axis=0)
    steps = []
    for (name, uncertain), starts in zip(uncertainty.items(), start_levels, strict=True):
        if isinstance(uncertain.distribution, Empirical):
            steps.append(_steps_between_values(name, uncertain, trajectories, generator))
        else:
            steps.append(_steps_between_levels(uncertain, starts, levels))

    # Whether an input belongs to a group, as [group, input].
    is_member = np.array([[name in group for name in uncertainty] for group in members.values()])
    group_of_input = is_member.argmax(axis=0)
    point_numbers = np.arange(len(members) + 1)[:, None]
    has_moved = turns[group_of_input, None] < point_numbers  # as [input, point, trajectory]
    points = {
        name: np.where(moved, step.end, step.start)
        for name, step, moved in zip(uncertainty, steps, has_moved, strict=True)
    }

    # A group of one takes its input's step. A larger group takes the nominal step, without a sign.
    is_single = is_member.sum(axis=1) == 1
    first_member = is_member.argmax(axis=1)
    input_shares = np.stack([step.range_shares for step in steps], axis=1)
    nominal_share = (levels // 2) / (levels - 1)
    range_shares = np.where(is_single[:, None], input_shares[:, first_member], nominal_share)
    has_order = np.array([uncertain.has_order for uncertain in uncertainty.values()])
    return _MorrisDesign(points, turns, range_shares, has_sign=is_single & has_order[first_member])


def _steps_between_levels(
    uncertain: UncertainInput, starts: NDArray[np.int64], levels: int
) -> _InputSteps:
    """Step a continuous input by half the number of levels."""
    values = uncertain.quantile(np.linspace(*uncertain.span_probabilities, levels))
    ends = (starts + levels // 2) % levels
    positions = _positions_in_range(values)
    return _InputSteps(values[starts], values[ends], positions[:, ends] - positions[:, starts])


def _steps_between_values(
    name: str, uncertain: UncertainInput, trajectories: int, generator: np.random.Generator
) -> _InputSteps:
    """Step a discrete input between two of its values.

    Every pair is equally likely, since fixed levels and a fixed step would never compare some.
    """
    assert isinstance(uncertain.distribution, Empirical)
    low, high = uncertain.span
    numbers = uncertain.distribution.values
    numbers = numbers[(low <= numbers) & (numbers <= high)]
    values = uncertain.to_input_values(numbers)
    count = len(numbers)
    whole_range = np.ones((2, trajectories))
    if count == 1:
        constant = values.repeat(trajectories)
        return _InputSteps(constant, constant, whole_range)
    if trajectories < count <= _MOST_CHOICES:
        warn(
            f"{name} has {count} values, so {trajectories} trajectories may miss some of them. "
            f"Use at least {count}."
        )

    # Every value is a start equally often, as far as the number of trajectories allows.
    starts = generator.permutation(np.resize(generator.permutation(count), trajectories))
    ends = (starts + generator.integers(1, count, trajectories)) % count
    if not uncertain.has_order:
        return _InputSteps(values[starts], values[ends], whole_range)
    positions = _positions_in_range(numbers)
    return _InputSteps(values[starts], values[ends], positions[:, ends] - positions[:, starts])


def _positions_in_range(values: Floats) -> Floats:
    """Scale ascending values to run from 0 to 1, as [scale, value].

    The first scale is linear. The second is logarithmic if the values span a decade and are spread
    more evenly that way, and otherwise it repeats the first.
    """
    if not np.ptp(values):
        values = np.linspace(0, 1, len(values))
    linear = (values - values[0]) / np.ptp(values)
    if 0 < _DECADE * values[0] <= values[-1]:
        logarithmic = np.log(values / values[0]) / np.log(values[-1] / values[0])
        if np.diff(logarithmic).max() < np.diff(linear).max():
            return np.array([linear, logarithmic])
    return np.array([linear, linear])


def _measure_effects(
    design: _MorrisDesign, outputs: Floats, quantity: Quantity
) -> dict[str, xr.Variable]:
    """Summarize the elementary effects on one output, which is given as [point, trajectory]."""
    # The output's change when each group moves, as [group, trajectory].
    changes = np.take_along_axis(np.diff(outputs, axis=0), design.turns, axis=0)
    trajectories = changes.shape[1]

    # On the scale that suits the output better, its changes follow the steps' lengths more closely.
    lengths = abs(design.range_shares)
    linear_spread, log_spread = (changes**2 / lengths).mean(axis=2) * lengths.mean(axis=2)
    is_log = log_spread < linear_spread
    linear_shares, log_shares = design.range_shares
    shares = np.where(is_log[:, None], log_shares, linear_shares)

    effects = changes / shares
    # Each effect is weighted by the length of its step, since a short step magnifies the change.
    weights = abs(shares) / abs(shares).mean(axis=1, keepdims=True)
    mu_star = (weights * abs(effects)).mean(axis=1)
    residuals = weights * (abs(effects) - mu_star[:, None])
    standard_error = residuals.std(axis=1, ddof=1) / trajectories**0.5
    margin = stdtrit(trajectories - 1, (1 + CONFIDENCE) / 2) * standard_error
    mu = np.where(design.has_sign, (weights * effects).mean(axis=1), np.nan)
    sigma = np.sqrt((weights * (effects - mu[:, None]) ** 2).sum(axis=1) / (trajectories - 1))

    estimate = (mu_star, mu_star - margin, mu_star + margin)
    return {
        **variables_with_bounds(
            "mu_star", "parameter", estimate, "Mean size of the effects", quantity
        ),
        "mu": result_variable("parameter", mu, "Mean effect", quantity),
        "sigma": result_variable("parameter", sigma, "Standard deviation of the effects", quantity),
        "is_log_scale": result_variable("parameter", is_log, "Steps are on a log scale"),
    }
