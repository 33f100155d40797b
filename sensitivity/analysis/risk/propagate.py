"""Uncertainty propagation: the distribution of the outputs, by quasi-Monte Carlo sampling."""

import json
import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import result_variable, text_variable
from sensitivity.analysis.risk.comparison import choose_comparison
from sensitivity.analysis.risk.draws import draws_variable_name
from sensitivity.analysis.sampling.infeasibility import has_missing_output, responsibility_by_input
from sensitivity.analysis.sampling.probabilities import (
    MOST_SAMPLES,
    correlate,
    read_correlations,
    sobol_probabilities,
)
from sensitivity.analysis.sampling.uncertain_inputs import (
    Uncertainty,
    check_seed,
    draw_inputs,
    read_uncertainty,
    uncertainty_to_json,
)
from sensitivity.errors import InputError, check_count
from sensitivity.memory import check_memory
from sensitivity.model.interface import Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import PROBABILITY, Floats, as_share

_ASSUMED_OUTPUT_COUNT = 5  # for the check of memory, before a function has shown its outputs


def propagate(
    base: Base,
    inputs: Values,
    *,
    outputs: str | Iterable[str] | None = None,
    samples: int = 2**14,
    seed: int | None = 0,
    correlations: Mapping[tuple[str, str], float] | None = None,
    quantiles: Iterable[float] = (0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99),
) -> xr.Dataset:
    """Carry the uncertainty of the inputs through to the outputs.

    Args:
        inputs: For each uncertain input a distribution, a (low, high) pair or a `range`.
            A function of other inputs ties an input to them.
        outputs: By default the saving, both costs and both lot sizes. For a function, the
            default is all of its outputs.
        seed: None takes a fresh seed. The result records the seed.
        correlations: Spearman's rank correlation for pairs of inputs; 0 for any other pair.

    Returns:
        A dataset with every input, output and `regret` along `draw`, NaN where infeasible.
        `mean`, `std` and `quantiles`, along `output`, are over the feasible draws. The chances
        are of all draws: `win_chance` for policy n+1, and `infeasible_chance` along `policy`.
        `responsibility` says which inputs cause the `infeasible_share`. `robust_lot_size` has
        the least expected cost. docs/methods.md lists the rest. `draws` makes a table of it.
    """
    model = as_model(base)
    comparison = choose_comparison(model)
    wanted = model.read_output_names(outputs) or comparison.default_outputs
    response = Response(model, None, varied=inputs)
    uncertainty = read_uncertainty(response, inputs)
    samples = check_count("samples", samples, least=2, most=MOST_SAMPLES)
    seed = check_seed(seed)
    levels = np.unique(PROBABILITY.check("quantiles", as_share(quantiles)))
    pairs = {} if correlations is None else correlations
    rank_correlations = read_correlations(response, uncertainty, pairs)
    _check_sample_fits(samples, len(uncertainty), wanted)

    points = sobol_probabilities(len(uncertainty), samples, np.random.default_rng(seed))
    if pairs:
        points = correlate(points, rank_correlations)
    draws = draw_inputs(uncertainty, points)
    if wanted is None:
        results = response.evaluate_all_outputs(draws)
        reported = list(results)
    else:
        results = response.evaluate(draws, dict.fromkeys([*wanted, *comparison.needed_outputs]))
        reported = [name for name in results if name in wanted]

    # The outputs are known only now, and with them the one that tells which draws are feasible.
    response = Response(model, comparison.deciding_output(reported), varied=inputs)
    feasibility = _feasibility(response, uncertainty, draws, results, seed).assign_attrs(
        response.attributes(),
        output=reported[0],
        inputs=uncertainty_to_json(uncertainty),
        seed=seed,
        samples=samples,
        correlations=json.dumps(rank_correlations.tolist()),
    )
    drawn_inputs = {
        name: np.full(samples, values) for name, values in response.with_tied_values(draws).items()
    }
    summaries, regrets = comparison.compare(response, drawn_inputs, results)
    drawn_outputs = {name: results[name] for name in reported} | regrets
    base_values = {}
    if comparison.has_base_case(response, uncertainty):
        base_values = response.evaluate({}, reported)
    statistics = _statistics(drawn_outputs, base_values, levels)

    result = xr.merge([feasibility, *summaries, statistics], combine_attrs="no_conflicts")
    for name, values in (*drawn_inputs.items(), *drawn_outputs.items()):
        if draws_variable_name(name) in result.variables:
            raise InputError(f"{name} is both an input and an output. Rename one of them.")
        result[draws_variable_name(name)] = _label_draws(
            response, name, values, comparison.regret_labels
        )
    return result


def _check_sample_fits(samples: int, input_count: int, outputs: tuple[str, ...] | None) -> None:
    """Refuse a sample that is too large for the memory."""
    output_count = _ASSUMED_OUTPUT_COUNT if outputs is None else len(outputs)
    array_count = 6 * input_count + output_count + 12  # with an allowance for temporary arrays
    check_memory(8 * samples * array_count, f"A sample of {samples:,} draws", "Use fewer samples.")


def _feasibility(
    response: Response,
    uncertainty: Uncertainty,
    draws: Mapping[str, Floats],
    results: Mapping[str, Floats],
    seed: int,
) -> xr.Dataset:
    """Which draws are infeasible, and which inputs are responsible for that."""
    is_infeasible = np.isnan(results[response.output])
    infeasible_draws = {name: values[is_infeasible] for name, values in draws.items()}
    mended_shares = responsibility_by_input(response, uncertainty, infeasible_draws, seed)
    return xr.Dataset(
        {
            "infeasible_share": result_variable(
                (), is_infeasible.mean(), "Share of infeasible draws"
            ),
            "is_infeasible": result_variable(
                "draw", has_missing_output(results), "Some output has no value"
            ),
            "responsibility": result_variable(
                "parameter",
                list(mended_shares.values()),
                "Share of the infeasible draws that a new value of the input mends",
            ),
        },
        {"parameter": text_variable("parameter", uncertainty)},
    )


def _statistics(
    drawn_outputs: Mapping[str, Floats], base_values: Mapping[str, Floats], levels: Floats
) -> xr.Dataset:
    """Each output's base value, and the mean, spread and quantiles of its feasible draws."""
    at_base = [float(base_values.get(name, math.nan)) for name in drawn_outputs]
    means = []
    spreads = []
    quantiles = []
    for values in drawn_outputs.values():
        feasible = values[~np.isnan(values)]
        means.append(feasible.mean() if feasible.size else math.nan)
        spreads.append(feasible.std(ddof=1) if feasible.size > 1 else math.nan)
        quantiles.append(np.quantile(feasible, levels) if feasible.size else levels * math.nan)
    return xr.Dataset(
        {
            "base_value": result_variable("output", at_base, "Value at the base"),
            "mean": result_variable("output", means, "Mean of the feasible draws"),
            "std": result_variable("output", spreads, "Standard deviation of the feasible draws"),
            "quantiles": result_variable(
                ("output", "quantile"), quantiles, "Quantile of feasible draws"
            ),
        },
        {
            "output": text_variable("output", drawn_outputs, "Output"),
            "quantile": result_variable("quantile", levels, "Probability"),
        },
    )


def _label_draws(
    response: Response, name: str, values: Floats, regret_labels: Mapping[str, str]
) -> xr.Variable:
    """The draws of an input, an output or a regret, with their long name and unit."""
    if name in regret_labels:  # a regret is a difference of costs, as the saving is
        return result_variable("draw", values, regret_labels[name], response.quantity("saving"))
    quantity = response.quantity(name)
    return result_variable("draw", values, quantity.label, quantity)
