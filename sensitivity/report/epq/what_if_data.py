"""The data of the built-in model's what-if: traced formulas, the inputs, and each product's values.

The top of `templates/what_if.js` describes that data.
"""

import base64
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sensitivity.errors import InputError, RunError
from sensitivity.io.study.study import Study
from sensitivity.io.study.writer import toml_entries, toml_top_level_keys
from sensitivity.model.distributions.base import Distribution, Moments
from sensitivity.model.distributions.families import Constant
from sensitivity.model.epq.comparison import (
    COMPARISON_DISCLAIMER,
    COMPARISON_TITLE,
    POLICIES_EXPLAINED,
)
from sensitivity.model.epq.feasibility import (
    PRINTED_LIMIT_SLACK,
    REASON_DIGITS,
    REASONS,
    SCRAP_REMEDY,
)
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import DURATION_LIMITS, LIMIT_PHRASES, LIMITS
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE, STOCK_IS_FREE, figure_labels
from sensitivity.model.epq.programs import plan_programs, scenario_programs
from sensitivity.model.interface import ROUNDING_TOLERANCE, Span
from sensitivity.model.units import Units
from sensitivity.plot.parts.colours import DIVERGING_COLOURS
from sensitivity.report.content import WhatIf
from sensitivity.report.epq.axes import SCALES_OF_ZERO_COSTS
from sensitivity.report.sections.what_if import choose_map_axes, input_data, quantity_data
from sensitivity.values import Floats

_MAPPED_OUTPUTS = ("saving", "cost_n", "cost_n_plus_1", "lot_size_n", "lot_size_n_plus_1")
_SETTINGS = ("compare", "expectation", "max_installments")

# The defect slider multiplies all rates of the base distribution by a factor from 0 to 2.
_DEFECT_FACTORS = np.arange(41) / 20
_HIGHEST_SCALED_RATE = 0.95
_SHAPE_FIELDS = ("alpha", "beta")  # the fields of a distribution that are not rates
_SOME_DEFECTS = Constant(0.1)  # what the slider scales for a product without any


def make_what_if(studies: Sequence[Study], spans: Mapping[str, Span]) -> WhatIf:
    """The what-if of some products, whose studies share their units.

    The sliders reach over `spans`, and the map starts with the first two inputs there.
    """
    first = studies[0]
    units = first.units
    distributions = dict.fromkeys(study.scenario.defect for study in studies)
    positions = {distribution: position for position, distribution in enumerate(distributions)}
    usual_axes = ["demand", "rework_rate" if first.scenario.rework_rate else "production_rate"]
    data = {
        "programs": scenario_programs(),
        "inputs": [_parameter_data(name, units, spans) for name in PARAMETERS],
        "outputs": [
            quantity_data(SCENARIO_LABELS.quantity(name), units) for name in _MAPPED_OUTPUTS
        ],
        "subjects": [_product_data(study, positions[study.scenario.defect]) for study in studies],
        "axes": choose_map_axes([*spans, *usual_axes], PARAMETERS),
        "colours": DIVERGING_COLOURS,
        "plans": _comparison_data(list(distributions), units),
    }
    if first.asks_for_a_plan:
        data["recommendation"] = _recommendation_data(units)
    return WhatIf(data)


def _parameter_data(name: str, units: Units, spans: Mapping[str, Span]) -> dict[str, Any]:
    parameter = PARAMETERS[name]
    data = input_data(parameter, parameter.valid, units, spans)
    return data | {"scale": SCALES_OF_ZERO_COSTS.get(name)}


def _product_data(study: Study, distribution_position: int) -> dict[str, Any]:
    return {
        "name": study.title,
        "values": {name: getattr(study.scenario, name) for name in (*PARAMETERS, *_SETTINGS)},
        "law": distribution_position,
        "today": vars(study.today) if study.today else None,
        "limits": study.limits.to_dict() if study.limits else None,
        "isStockFree": bool(study.customer_stock_is_free),
        "heading": toml_top_level_keys(study),
    }


def _comparison_data(distributions: Sequence[Distribution], units: Units) -> dict[str, Any]:
    # Writing any amount shows what stands before its digits, and what after them.
    before_digits, _, after_digits = units.money(777).partition("777")
    return {
        "laws": list(map(_defect_slider_data, distributions)),
        "moments": Moments._fields,
        "reasons": {str(status): text for status, text in REASONS.items()},
        "scrapRemedy": SCRAP_REMEDY,
        "digits": REASON_DIGITS,
        "slack": PRINTED_LIMIT_SLACK,
        "tie": ROUNDING_TOLERANCE,
        "money": [before_digits, after_digits],
        "perTime": units.per_time,
        "days": units.days,
    }


def _recommendation_data(units: Units) -> dict[str, Any]:
    limits = []
    for name, limit in LIMITS.items():
        data = input_data(limit, limit.valid, units, {}) | {"isLimit": True}
        if name in DURATION_LIMITS:
            data["unit"] = "days"  # the script converts them to the study's time unit
        limits.append(data)
    return {
        "programs": plan_programs(),
        "limits": limits,
        "limitWords": LIMIT_PHRASES,
        "figures": figure_labels(units),
        "longestUsualCycle": LONGEST_USUAL_CYCLE,
        "stockIsPriced": "The customer's stock has no cost given, so it takes the plant's.",
        "stockIsFree": STOCK_IS_FREE,
        "comparison": [COMPARISON_TITLE, f"{POLICIES_EXPLAINED} {COMPARISON_DISCLAIMER}"],
    }


def _defect_slider_data(distribution: Distribution) -> dict[str, Any]:
    """The distribution's moments at each position of the slider, which the page cannot compute."""
    has_defects = bool(distribution.support[1])
    if not has_defects:
        distribution = _SOME_DEFECTS
    rates = {
        name: getattr(distribution, name)
        for name in distribution.numeric_fields
        if name not in _SHAPE_FIELDS
    }
    worst_rates = _DEFECT_FACTORS * distribution.support[1]
    factors = _DEFECT_FACTORS[(_DEFECT_FACTORS <= 1) | (worst_rates <= _HIGHEST_SCALED_RATE)]
    if "std" in rates:
        factors = factors[1:]  # a normal distribution cannot shrink to nothing

    moments = _moments_by_factor(distribution, rates, factors)
    moment_bytes = np.array(list(moments.values()), "<f8").tobytes()
    others = {name: value for name, value in distribution.to_dict().items() if name not in rates}
    return {
        "factors": list(moments),
        "start": list(moments).index(1 if has_defects else 0),
        "moments": base64.b64encode(moment_bytes).decode(),
        "scaled": rates,
        "others": toml_entries(others),
    }


def _moments_by_factor(
    distribution: Distribution, rates: Mapping[str, float], factors: Floats
) -> dict[float, Floats]:
    """The moments at each factor that leaves a valid distribution."""
    with suppress(InputError, RunError):
        rows = _scaled_moments(distribution, rates, factors)
        return dict(zip(factors.tolist(), rows, strict=True))
    # A SciPy distribution may have no probability between moved bounds, so try each factor alone.
    moments = {}
    for factor in factors.tolist():
        with suppress(InputError, RunError):
            moments[factor] = _scaled_moments(distribution, rates, np.array([factor]))[0]
    return moments


def _scaled_moments(
    distribution: Distribution, rates: Mapping[str, float], factors: Floats
) -> Floats:
    """A row of moments for each factor on the distribution's rates."""
    fields = {
        name: np.array([_scale_rate(rate, factor) for factor in factors])
        for name, rate in rates.items()
    }
    return np.transpose(distribution.defect_moments(**fields))


def _scale_rate(rate: float, factor: float) -> float:
    """Round the product as the script does when it writes a study file, so that both agree."""
    return rate if factor == 1 else float(f"{rate * factor:.12g}")
