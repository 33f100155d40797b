"""What it is worth to know an input before the plan is chosen."""

import math
from collections.abc import Mapping

import numpy as np
import xarray as xr
from scipy.special import stdtrit

from sensitivity.analysis.response import Response
from sensitivity.analysis.results import (
    DatasetWithConclusion,
    largest_first,
    names,
    variable,
    with_bounds,
)
from sensitivity.analysis.sampling.probabilities import (
    CONFIDENCE,
    probabilities,
    refuse_correlations,
)
from sensitivity.analysis.sampling.uncertain_inputs import (
    Uncertainty,
    check_seed,
    describe,
    draw,
    read_uncertainty,
)
from sensitivity.errors import InfeasibleError, InputError, check_count
from sensitivity.formatting import counted, format_number, format_percent, listed
from sensitivity.memory import check_memory
from sensitivity.model.epq.common_cycle import ENDS, ProductOptions
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.outputs import COMPONENTS, FIXED_COSTS, POLICIES, STOCK_COSTS, quantity
from sensitivity.model.epq.parameters import DECISIONS
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import ROUNDING_TOLERANCE, Values
from sensitivity.model.units import DEFAULT_UNITS, Units, check_units
from sensitivity.values import COUNT, Floats

_REPEATS = 8  # independent samples, whose spread gives the bounds
_FEWEST_VALUES = 16  # of a known input, in each of them
_TAIL = 0.5 ** np.arange(9, 16)
_BINS = np.sort([*_TAIL, *np.arange(1, 256) / 256, *(1 - _TAIL)])  # as quantiles
_TERM_OUTPUTS = [f"{name}_{policy}" for name in (*FIXED_COSTS, *STOCK_COSTS) for policy in POLICIES]
_UNMOVED_OUTPUTS = [f"{name}_n" for name in COMPONENTS if f"{name}_n" not in _TERM_OUTPUTS]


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
        inputs: As for `propagate`. A law of `installments` or `lot_size` is not read.
        installments: Fixes their number. By default it is chosen, whatever the base compares.
        samples: The draws for each input: a power of 2, from 4,096.
        units: For the sentence.
        correlations: Refused, since each input is taken to tell nothing of the others.

    Returns:
        A dataset that prints as a sentence. `value` lies along `parameter`, largest first, and
        `total` is for all inputs together. Both are in money per time unit, with 95 % bounds in
        `_low` and `_high`. docs/decisions.md lists the rest.
    """
    refuse_correlations("sa.value_of_information", correlations)
    check_units(units)
    response, uncertainty = _read(base, inputs)
    samples, seed = check_count("samples", samples, least=2**12, most=2**30), check_seed(seed)
    if samples & (samples - 1):
        raise InputError(f"samples is {samples:,}, but must be a power of 2, such as 2**18.")
    check_memory(800 * samples, f"A sample of {samples:,} draws", "Use fewer samples.")
    counts = 1, base.max_installments
    if installments is not None:
        counts = (check_count("installments", installments, most=int(COUNT.high)),) * 2

    generator, each = np.random.default_rng(seed), samples // _REPEATS
    points = [probabilities(len(uncertainty), each, generator) for _ in range(_REPEATS)]
    drawn = draw(uncertainty, np.stack(points, axis=1))
    terms, works = _terms(response, {name: values[..., None] for name, values in drawn.items()})
    if not works[0].any():
        reason = response.infeasibility_reason(
            {name: values.flat[0] for name, values in drawn.items()}
        )
        raise InfeasibleError(f"No draw has a feasible policy. In one of them: {reason}")
    blind = _choices(terms.sum(axis=(2, 3, 4)) / works[0].sum(), counts)
    costs, chosen, lots = blind.best_alone()
    early = int(costs[1] < (1 - ROUNDING_TOLERANCE) * costs[0])
    total = _gain(terms, works[0], counts)
    values = dict.fromkeys(drawn, total)
    if len(drawn) > 1:
        fixed, stock = _choices(terms[:, early], counts).terms_of(chosen[early])
        regrets = fixed / lots[early] + stock * lots[early] / 2 - _least_cost(terms, counts)
        stakes = _stakes(works[0], np.maximum(regrets - ROUNDING_TOLERANCE * costs[early], 0))
        for name in drawn:
            tried, weights = _telling_values(drawn[name], stakes, generator)
            values[name] = _gain_of(response, drawn, name, tried, weights, counts)
            values[name][:2] = np.minimum(values[name][:2], total[0])  # none is worth more than all

    unmoved = np.nanmean(np.sum(list(response.evaluate(drawn, _UNMOVED_OUTPUTS).values()), axis=0))
    money = quantity("saving")
    result = xr.Dataset(
        with_bounds("value", "parameter", np.transpose([*values.values()]), "Value", money)
        | with_bounds("total", (), total, "Value of knowing all inputs", money)
        | {
            "cost": variable((), unmoved + costs[early], "Cost without knowing any", money),
            "infeasible_share": variable((), 1 - works[0].mean(), "Share of all draws left out"),
            "fallback_share": variable(
                (), (works[0] & ~works[1]).mean(), "Share of all draws with only policy n"
            ),
        },
        {"parameter": names("parameter", values)},
        ScenarioModel(base).attributes() | response.ties.attributes(),
    ).assign_attrs(
        policy=list(POLICIES)[early], installments=int(chosen[early]), lot_size=float(lots[early]),
        inputs=describe(uncertainty), samples=samples, seed=seed, confidence=CONFIDENCE,
    )  # fmt: skip
    result = largest_first(result, "value")
    return DatasetWithConclusion.of(result, *information_sentences(result, units))


def _read(base: object, inputs: Values) -> tuple[Response, Uncertainty]:
    if not isinstance(base, Scenario):
        raise InputError(
            f"sa.value_of_information needs a Scenario, not a {type(base).__name__}: only there is "
            "a plan to choose. For a function, sa.sobol tells what knowing an input explains."
        )
    named = ScenarioModel(base).with_input_names(inputs)
    unknown = {name: given for name, given in named.items() if name not in DECISIONS}
    if named and not unknown:
        raise InputError(f"The plan chooses {listed(named)}. Give an input that is uncertain.")
    response = Response(base.replace(compare="same_installments"), "cost_n", among=unknown)
    if decided := sorted(response.ties.roots(response.ties.names) & set(DECISIONS)):
        raise InputError(f"An input is tied to {decided[0]}, which the plan chooses. Untie it.")
    return response, read_uncertainty(response, unknown)


def _terms(response: Response, drawn: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """The four terms of `ProductOptions` by policy and draw, with 0 if left out; and where each works."""
    found = response.evaluate(
        {**drawn, "lot_size": 1.0, "installments": ENDS[:, None, None, None]}, _TERM_OUTPUTS
    )
    by_policy = []
    for shipments, policy in enumerate(POLICIES, 1):
        setups, shipping = (found[f"{name}_{policy}"][0] for name in FIXED_COSTS)
        stock = 2 * np.sum([found[f"{name}_{policy}"] for name in STOCK_COSTS], axis=0)
        by_policy.append([setups + shipping, shipping / shipments, *stock])
    terms = np.array(by_policy).swapaxes(0, 1)
    works = ~np.isnan(terms[2])
    return np.where(works[0], np.where(works, terms, terms[:, :1]), 0), works


def _choices(terms: Floats, counts: tuple[int, int]) -> ProductOptions:
    fewest, most = np.array(counts, np.float64)
    return ProductOptions(terms[0], terms[1], (terms[2], terms[3]), (fewest, most))


def _least_cost(sums: Floats, counts: tuple[int, int]) -> Floats:
    """√(2AB) of sums is that of means, times their count."""
    return np.asarray(np.nan_to_num(_choices(sums, counts).best_alone()[0]).min(axis=0))


def _stakes(*measures: Floats) -> Floats:
    """Each draw's claim to attention: an equal part for all, and a part by each measure."""
    parts = [each.ravel() / each.sum() for each in measures if each.any()]
    return np.asarray(np.sum(parts, axis=0) + 1 / measures[0].size)


def _telling_values(
    draws: Floats, stakes: Floats, generator: np.random.Generator
) -> tuple[Floats, Floats]:
    """A few of an input's draws for each repeat, with the weights that keep their mean fair.

    Knowing a value gains no more than hindsight does there. So values are taken most often where
    the regret is, which may be a thin tail, and where a plan works at all.
    """
    count = max(1 << (draws.shape[1].bit_length() - 4) // 2, _FEWEST_VALUES)
    order = np.argsort(draws, axis=None)
    values = draws.ravel()[order]
    if len(levels := np.unique(values)) <= count:
        return np.tile(levels, (_REPEATS, 1)), (draws[..., None] == levels).mean(axis=1)
    cuts = values[(_BINS * len(values)).astype(int)]
    bins = np.searchsorted(cuts, values, "left") + np.searchsorted(cuts, values, "right")
    density = np.bincount(bins, stakes[order])[bins] / np.bincount(bins)[bins]
    places = (np.arange(count) + generator.random((_REPEATS, count))) / count
    below = density.cumsum()
    picked = np.searchsorted(below, places * below[-1])
    return values[picked], density.mean() / density[picked]


def _gain_of(
    response: Response,
    drawn: Mapping[str, Floats],
    known: str,
    values: Floats,
    weights: Floats,
    counts: tuple[int, int],
) -> Floats:
    """Each value of the known input meets the same draws of the others.

    So an input that changes no decision gains exactly nothing, and none gains less.
    """
    each = drawn[known].shape[1] >> (values.shape[1] - 1).bit_length()  # a power of 2
    crossed = {name: draws[:, None, :each] for name, draws in drawn.items()}
    terms, works = _terms(response, crossed | {known: values[..., None]})
    return _gain(terms * weights[..., None], works[0] * weights[..., None], counts)


def _gain(terms: Floats, works: Floats, counts: tuple[int, int]) -> Floats:
    """The value and its bounds, from draws by repeat, by what is known, and by what is not."""

    def gains_from(given: Floats) -> Floats:
        blind = _least_cost(given.sum(axis=-1), counts)
        informed = _least_cost(given, counts).sum(axis=-1)
        return np.where(blind - informed > ROUNDING_TOLERANCE * blind, blind - informed, 0)

    gains, sizes = gains_from(terms.sum(axis=-1)), works.sum(axis=(1, 2))
    value = gains.sum() / (count := sizes.sum() or 1)
    error = np.std(gains - value * sizes, ddof=1) * math.sqrt(_REPEATS) / count
    reach = stdtrit(_REPEATS - 1, (1 + CONFIDENCE) / 2) * error
    # A plan also fits the luck of the draws that price it. With half as many, it does so at least
    # twice as much, which bounds that excess.
    halves = sum(gains_from(half.sum(axis=-1)).sum() for half in np.array_split(terms, 2, axis=-1))
    excess = max(halves / count - value, 0)
    return np.array([value, max(value - reach - excess, 0), value + reach])


def information_sentences(
    result: xr.Dataset, units: Units, *, names_a_plan: bool = True
) -> list[str]:
    values, about = result["value"].to_series(), result.attrs
    worth = [
        f"{SCENARIO_LABELS.in_sentence(n)} ({units.money(v)})"
        for n, v in values[values > 0][:3].items()
    ]
    idle = listed(map(SCENARIO_LABELS.in_sentence, values.index[values == 0]), "or")
    total, left_out = float(result["total"]), float(result["infeasible_share"])
    fallback = float(result["fallback_share"]) * (about["policy"] == "n_plus_1")
    of_the_plan = [
        f"Without knowing any, the best plan is {POLICIES[about['policy']]} with "
        f"{counted(about['installments'], 'installment')} and lots of {format_number(about['lot_size'])}.",
        f"In about {format_percent(fallback)} of all draws, it must do without the early shipment."
        if fallback
        else "",
    ]
    return [
        f"Knowing every uncertain input before choosing the plan would save {units.money(total)} "
        f"{units.per_time}."
        if total
        else "No measurement would change the plan, so none is worth paying for.",
        f"Alone, most is saved by knowing {listed(worth)}." * bool(worth),
        f"Knowing {idle} alone changes no decision." * bool(idle and total),
        *(of_the_plan if names_a_plan else []),
        f"Neither policy works in about {format_percent(left_out)} of all draws, which are left out."
        * bool(left_out),
    ]
