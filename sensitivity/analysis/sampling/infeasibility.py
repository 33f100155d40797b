"""Finds the inputs that make draws infeasible."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from sensitivity.analysis.response import Response
from sensitivity.analysis.sampling.probabilities import probabilities
from sensitivity.analysis.sampling.uncertain_inputs import Uncertainty, draw
from sensitivity.errors import InfeasibleError
from sensitivity.formatting import format_percent, listed
from sensitivity.values import Floats

_TRIALS = 4096


def unanswered(results: Mapping[str, Floats]) -> NDArray[np.bool_]:
    """The points at which any output is missing."""
    return np.asarray(np.isnan(list(results.values())).any(axis=0))


def responsibility(
    response: Response, uncertainty: Uncertainty, infeasible: Mapping[str, Floats], seed: int
) -> dict[str, float]:
    """For each input, the share of the infeasible draws that drawing it afresh would mend.

    A draw is infeasible if any of the subject's outputs is.
    """
    if not any(map(len, infeasible.values())):
        return dict.fromkeys(uncertainty, 0.0)
    generator = np.random.default_rng(seed)
    picked = generator.integers(len(next(iter(infeasible.values()))), size=_TRIALS)
    stuck = {name: values[picked] for name, values in infeasible.items()}
    fresh = draw(uncertainty, probabilities(len(uncertainty), _TRIALS, generator))
    return {
        name: float(np.mean(~unanswered(response.evaluate(stuck | {name: fresh[name]}))))
        for name in uncertainty
    }


def infeasible_draws(
    response: Response,
    uncertainty: Uncertainty,
    infeasible: Mapping[str, Floats],
    share: float,
    seed: int,
) -> InfeasibleError:
    """The error of a method that needs an answer for every draw."""
    mended = responsibility(response, uncertainty, infeasible, seed)
    culprits = [
        f"{name} ({format_percent(mended[name])})"
        for name in sorted(mended, key=lambda name: -mended[name])
        if mended[name]
    ]
    message = (
        f"{listed(response.outputs, 'or')} is infeasible in {format_percent(share)} of all draws."
    )
    if not culprits:
        first = {name: values[0] for name, values in infeasible.items()}
        return InfeasibleError(
            f"{message} No one input mends them. {response.infeasibility_reason(first)}"
        )
    remedies = ["Narrow their ranges", "use sa.sobol with conditional=True"]
    if response.model.feasibility_output:
        remedies.insert(1, f"analyse output={response.model.feasibility_output!r}")
    return InfeasibleError(
        f"{message} The inputs responsible, with the share of those draws that a new value of "
        f"each mends: {listed(culprits)}. {listed(remedies, 'or')}."
    )
