"""The distribution of the outputs, the chances of each outcome, and regret."""

import json
import math
from collections.abc import Iterable, Mapping

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import names, variable
from sensitivity.analysis.risk.draws import drawn_name
from sensitivity.analysis.risk.regret import regret
from sensitivity.analysis.sampling.infeasibility import responsibility, unanswered
from sensitivity.analysis.sampling.probabilities import (
    MOST_SAMPLES,
    correlate,
    probabilities,
    read_correlations,
)
from sensitivity.analysis.sampling.uncertain_inputs import (
    check_seed,
    describe,
    draw,
    read_uncertainty,
)
from sensitivity.errors import InputError, check_count
from sensitivity.memory import check_memory
from sensitivity.model.epq.outputs import POLICIES
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.epq.solve import early_wins
from sensitivity.model.interface import Values
from sensitivity.model_kinds import Base, as_model
from sensitivity.values import PROBABILITY, Floats, as_share

_OUTPUTS = ("saving", "cost_n", "cost_n_plus_1", "lot_size_n", "lot_size_n_plus_1")
_REGRETS = {"regret": "Regret of today's plan", "robust_regret": "Regret at the robust lot size"}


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
        outputs: By default the saving, both costs and both lot sizes; or all of a function's.
        seed: None takes a fresh one. The result records it.
        correlations: Spearman's rank correlation for pairs of inputs; 0 for any other pair.

    Returns:
        A dataset with every input, output and `regret` along `draw`, NaN where infeasible.
        `mean`, `std` and `quantiles`, along `output`, are over the feasible draws. The chances
        are of all draws: `win_chance` for policy n+1, and `infeasible_chance` along `policy`.
        `responsibility` says which inputs cause the `infeasible_share`. `robust_lot_size` has
        the least expected cost. docs/methods.md lists the rest. `draws` makes a table of it.
    """
    model = as_model(base)
    wanted = model.checked_outputs(outputs)
    scenario = (
        model.scenario if isinstance(model, ScenarioModel) and model.compares_policies else None
    )
    response = Response(model, None, among=inputs)
    uncertainty = read_uncertainty(response, inputs)
    samples, seed = check_count("samples", samples, least=2, most=MOST_SAMPLES), check_seed(seed)
    levels = np.unique(PROBABILITY.check("quantiles", as_share(quantiles)))
    pairs = {} if correlations is None else correlations
    ranks = read_correlations(response, uncertainty, pairs)
    columns = 6 * len(uncertainty) + len(wanted or _OUTPUTS) + 12
    check_memory(8 * samples * columns, f"A sample of {samples:,} draws", "Use fewer samples.")

    points = probabilities(len(uncertainty), samples, np.random.default_rng(seed))
    draws = draw(uncertainty, correlate(points, ranks) if pairs else points)
    if scenario:
        wanted = wanted or _OUTPUTS
        results = response.evaluate(
            draws, dict.fromkeys([*wanted, "saving", "cost_n", "cost_n_plus_1"])
        )
    else:
        results = (
            response.all_outputs(draws) if wanted is None else response.evaluate(draws, wanted)
        )
        wanted = tuple(results)
        response = Response(model, wanted[0], among=inputs)
    failed = np.isnan(results[response.output])  # a saving exists where both policies are feasible
    mended = responsibility(response, uncertainty, {n: v[failed] for n, v in draws.items()}, seed)

    parts = [
        xr.Dataset(
            {
                "infeasible_share": variable((), failed.mean(), "Share of infeasible draws"),
                "is_infeasible": variable("draw", unanswered(results), "Some output has no value"),
                "responsibility": variable(
                    "parameter",
                    list(mended.values()),
                    "Share of the infeasible draws that a new value of the input mends",
                ),
            },
            {"parameter": names("parameter", uncertainty)},
            response.attributes() | {"output": wanted[0], "inputs": describe(uncertainty)},
        ).assign_attrs(seed=seed, samples=samples, correlations=json.dumps(ranks.tolist()))
    ]
    drawn = {name: results[name] for name in wanted}
    drawn_inputs = {n: np.full(samples, v) for n, v in response.with_tied(draws).items()}
    today = {}
    if scenario:
        plan, regrets = regret(scenario.replace(**response.with_tied({})), drawn_inputs)
        parts += [_chances(results), plan]
        drawn |= regrets
    if scenario or all(
        name in response.base_values or name in model.base_categories for name in draws
    ):
        today = response.evaluate({}, wanted)
    parts.append(_statistics(drawn, today, levels))
    result = xr.merge(parts, combine_attrs="no_conflicts")
    for name, values in (*drawn_inputs.items(), *drawn.items()):
        if (stored := drawn_name(name)) in result.variables:
            raise InputError(f"{name} is both an input and an output. Rename one of them.")
        is_regret = scenario and name in _REGRETS
        like = response.quantity("saving" if is_regret else name)
        result[stored] = variable("draw", values, _REGRETS[name] if is_regret else like.label, like)
    return result


def _chances(results: Mapping[str, Floats]) -> xr.Dataset:
    wins = early_wins(results["saving"], results["cost_n"])
    infeasible = [np.isnan(results[f"cost_{policy}"]).mean() for policy in POLICIES]
    return xr.Dataset(
        {
            "win_chance": variable((), wins.mean(), "Chance that n+1 is feasible and cheaper"),
            "infeasible_chance": variable("policy", infeasible, "Chance of being infeasible"),
        },
        {"policy": names("policy", POLICIES, "Policy")},
    )


def _statistics(
    drawn: Mapping[str, Floats], today: Mapping[str, Floats], levels: Floats
) -> xr.Dataset:
    feasible = [values[~np.isnan(values)] for values in drawn.values()]
    means = [each.mean() if each.size else math.nan for each in feasible]
    spreads = [each.std(ddof=1) if each.size > 1 else math.nan for each in feasible]
    quantiles = [np.quantile(each, levels) if each.size else levels * math.nan for each in feasible]
    at_base = [float(today.get(name, math.nan)) for name in drawn]
    return xr.Dataset(
        {
            "base_value": variable("output", at_base, "Value at the base"),
            "mean": variable("output", means, "Mean of the feasible draws"),
            "std": variable("output", spreads, "Standard deviation of the feasible draws"),
            "quantiles": variable(("output", "quantile"), quantiles, "Quantile of feasible draws"),
        },
        {
            "output": names("output", drawn, "Output"),
            "quantile": variable("quantile", levels, "Probability"),
        },
    )
