"""Finds the inputs that make draws infeasible."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import sobol_probabilities
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw_inputs
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_list, format_percent
from sensitivity.values import Floats

_TRIALS = 4096


def has_missing_output(results: Mapping[str, Floats]) -> NDArray[np.bool_]:
    """For each point, whether any of the outputs is missing there."""
    return np.asarray(np.isnan(list(results.values())).any(axis=0))


def responsibility_by_input(
    response: Response, uncertainty: Uncertainty, infeasible: Mapping[str, Floats], seed: int
) -> dict[str, float]:
    """For each input, the share of the infeasible draws that a fresh value of it would mend.

    `infeasible` holds the inputs of the draws at which any of the response's outputs is missing.
    """
    count = max(map(len, infeasible.values()), default=0)
    if not count:
        return dict.fromkeys(uncertainty, 0.0)

    generator = np.random.default_rng(seed)
    rows = generator.integers(count, size=_TRIALS)
    trials = {name: values[rows] for name, values in infeasible.items()}
    fresh_values = draw_inputs(
        uncertainty, sobol_probabilities(len(uncertainty), _TRIALS, generator)
    )
    mended_shares = {}
    for name in uncertainty:
        results = response.evaluate(trials | {name: fresh_values[name]})
        mended_shares[name] = float(np.mean(~has_missing_output(results)))
    return mended_shares


def infeasible_draws_error(
    response: Response,
    uncertainty: Uncertainty,
    infeasible: Mapping[str, Floats],
    share: float,
    seed: int,
) -> InfeasibleError:
    """The error to raise when a method needs every draw, but a `share` of them is infeasible."""
    mended_shares = responsibility_by_input(response, uncertainty, infeasible, seed)
    ranked_inputs = sorted(mended_shares, key=lambda name: -mended_shares[name])
    culprits = [
        f"{name} ({format_percent(mended_shares[name])})"
        for name in ranked_inputs
        if mended_shares[name]
    ]
    outputs = format_list(response.outputs, "or")
    opening = f"{outputs} is infeasible in {format_percent(share)} of all draws."
    if not culprits:
        first_draw = {name: values[0] for name, values in infeasible.items()}
        reason = response.infeasibility_reason(first_draw)
        return InfeasibleError(f"{opening} No one input mends them. {reason}")

    remedies = ["Narrow their ranges"]
    if response.model.feasibility_output:
        remedies.append(f"analyse output={response.model.feasibility_output!r}")
    remedies.append("use sa.sobol with conditional=True")
    return InfeasibleError(
        f"{opening} The inputs responsible, with the share of those draws that a new value of "
        f"each mends: {format_list(culprits)}. {format_list(remedies, 'or')}."
    )
