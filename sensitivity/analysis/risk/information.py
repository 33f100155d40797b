"""The value of information: what it is worth to know an input before the plan is chosen."""

import numpy as np
import xarray as xr

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import (
    DatasetWithConclusion,
    result_variable,
    sort_largest_first,
    text_variable,
    variables_with_bounds,
)
from sensitivity.analysis.risk.evpi import InformationEstimator
from sensitivity.analysis.sampling.probabilities import CONFIDENCE, refuse_correlations
from sensitivity.analysis.sampling.uncertain_inputs import (
    Uncertainty,
    check_seed,
    read_uncertainty,
    uncertainty_to_json,
)
from sensitivity.errors import InputError, check_count
from sensitivity.formatting import format_count, format_list, format_number, format_percent
from sensitivity.memory import check_memory
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import POLICIES, find_quantity
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import Values
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units, format_money_per_time
from sensitivity.values import COUNT

_BYTES_PER_DRAW = 800
_MOST_NAMED_INPUTS = 3  # among the valuable ones, in the sentence


def value_of_information(
    base: Scenario,
    inputs: Values,
    *,
    installments: int | None = None,
    samples: int = 2**18,
    seed: int | None = 0,
    units: Units = DEFAULT_UNITS,
    correlations: object = None,
) -> DatasetWithConclusion:
    """How much less the plant would pay if it knew an input before it chose its plan.

    A plan is a policy, a number of installments and a lot size Q. It costs V + A/Q + BQ/2, so the
    best one for any state of knowledge follows from the means of A and B. Where policy n+1 proves
    infeasible, the lot ships under policy n. Draws in which neither works are left out.

    Args:
        inputs: As for `propagate`. A distribution of `installments` or `lot_size` is ignored.
        installments: Fixes their number. By default it is chosen, whatever the base compares.
        samples: The number of draws for each input: a power of 2, from 4,096.
        units: The currency and the time unit of the sentence.
        correlations: Refused, since each input is taken to tell nothing of the others.

    Returns:
        A dataset that prints as a sentence. `value` lies along `parameter`, largest first, and
        `total` is for all inputs together. Both are in money per time unit, with 95 % bounds in
        `_low` and `_high`. docs/decisions.md lists the rest.
    """
    refuse_correlations("sa.value_of_information", correlations)
    check_units(units)
    response, uncertainty = _read_inputs(base, inputs)
    samples = check_count("samples", samples, least=2**12, most=2**30)
    seed = check_seed(seed)
    if samples.bit_count() != 1:
        raise InputError(f"samples is {samples:,}, but must be a power of 2, such as 2**18.")
    check_memory(_BYTES_PER_DRAW * samples, f"A sample of {samples:,} draws", "Use fewer samples.")
    installment_range = _installment_range(base, installments)

    estimator = InformationEstimator(response, uncertainty, installment_range, samples, seed)
    result = _estimate_values(estimator).assign_attrs(
        ScenarioModel(base).attributes() | response.ties.attributes(),
        policy=list(POLICIES)[estimator.plan.policy_number],
        installments=int(estimator.plan.installments),
        lot_size=float(estimator.plan.lot_size),
        inputs=uncertainty_to_json(uncertainty),
        samples=samples,
        seed=seed,
        confidence=CONFIDENCE,
    )
    result = sort_largest_first(result, "value")
    return DatasetWithConclusion.from_result(result, *information_sentences(result, units))


def information_sentences(
    result: xr.Dataset, units: Units, *, names_a_plan: bool = True
) -> list[str]:
    """The conclusion of `value_of_information`. It can leave out the best uninformed plan."""
    values = result["value"].to_series()
    total = float(result["total"])
    sentences = []
    if total:
        sentences.append(
            "Knowing every uncertain input before choosing the plan would save "
            f"{format_money_per_time(total, units)}."
        )
    else:
        sentences.append("No measurement would change the plan, so none is worth paying for.")

    most_valuable = [
        f"{SCENARIO_LABELS.in_sentence(name)} ({units.money(value)})"
        for name, value in values[values > 0][:_MOST_NAMED_INPUTS].items()
    ]
    if most_valuable:
        sentences.append(f"Alone, most is saved by knowing {format_list(most_valuable)}.")
    worthless = [SCENARIO_LABELS.in_sentence(name) for name in values.index[values == 0]]
    if worthless and total:
        sentences.append(f"Knowing {format_list(worthless, 'or')} alone changes no decision.")
    if names_a_plan:
        sentences += _plan_sentences(result)
    if infeasible_share := float(result["infeasible_share"]):
        sentences.append(
            f"Neither policy works in about {format_percent(infeasible_share)} of all draws, "
            "which are left out."
        )
    return sentences


def _plan_sentences(result: xr.Dataset) -> list[str]:
    """Describe the best plan without any knowledge."""
    policy = result.attrs["policy"]
    sentences = [
        f"Without knowing any, the best plan is {POLICIES[policy]} with "
        f"{format_count(result.attrs['installments'], 'installment')} and lots of "
        f"{format_number(result.attrs['lot_size'])}."
    ]
    fallback_share = float(result["fallback_share"])
    if policy == "n_plus_1" and fallback_share:
        sentences.append(
            f"In about {format_percent(fallback_share)} of all draws, it must do without the early "
            "shipment."
        )
    return sentences


def _read_inputs(base: object, inputs: Values) -> tuple[Response, Uncertainty]:
    """Read the uncertain inputs, without those that the plan decides."""
    if not isinstance(base, Scenario):
        raise InputError(
            f"sa.value_of_information needs a Scenario, not a {type(base).__name__}: only there is "
            "a plan to choose. For a function, sa.sobol tells what knowing an input explains."
        )
    named = ScenarioModel(base).with_input_names(inputs)
    uncertain = {name: given for name, given in named.items() if name not in DECISIONS}
    if named and not uncertain:
        raise InputError(f"The plan chooses {format_list(named)}. Give an input that is uncertain.")
    response = Response(base.replace(compare="same_installments"), "cost_n", varied=uncertain)
    tie_sources = response.ties.roots(response.ties.names)
    if decisions := sorted(tie_sources.intersection(DECISIONS)):
        raise InputError(f"An input is tied to {decisions[0]}, which the plan chooses. Untie it.")
    return response, read_uncertainty(response, uncertain)


def _installment_range(base: Scenario, installments: int | None) -> tuple[int, int]:
    """The fewest and the most installments that a plan may choose."""
    if installments is None:
        return 1, base.max_installments
    fixed = check_count("installments", installments, most=int(COUNT.high))
    return fixed, fixed


def _estimate_values(estimator: InformationEstimator) -> xr.Dataset:
    """Estimate the variables of the result, and label them."""
    values = estimator.estimate_each_value()
    cost = estimator.estimate_uninformed_cost()
    infeasible_share = 1 - estimator.is_feasible.mean()
    fallback_share = estimator.needs_fallback.mean()
    money = find_quantity("saving")
    return xr.Dataset(
        {
            **variables_with_bounds(
                "value", "parameter", np.transpose([*values.values()]), "Value", money
            ),
            **variables_with_bounds(
                "total", (), estimator.value_of_all, "Value of knowing all inputs", money
            ),
            "cost": result_variable((), cost, "Cost without knowing any", money),
            "infeasible_share": result_variable(
                (), infeasible_share, "Share of all draws left out"
            ),
            "fallback_share": result_variable(
                (), fallback_share, "Share of all draws with only policy n"
            ),
        },
        {"parameter": text_variable("parameter", values)},
    )
