"""The data of the live what-if: traced formulas, the inputs, and each product's values."""

import base64
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np

from sensitivity.errors import InputError, RunError
from sensitivity.io.study.study import Study
from sensitivity.io.study.writer import toml_entries, toml_heading
from sensitivity.model.categories import Categories
from sensitivity.model.distributions.base import Distribution, Moments
from sensitivity.model.distributions.families import Constant
from sensitivity.model.epq.comparison import COMPARISON_TITLE, IS_NO_ADVICE, POLICIES_EXPLAINED
from sensitivity.model.epq.feasibility import DIGITS, REASONS, SCRAP_REMEDY, SLACK
from sensitivity.model.epq.labels import SCENARIO_LABELS
from sensitivity.model.epq.parameters import PARAMETERS
from sensitivity.model.epq.plans.limits import LIMIT_WORDS, LIMITS
from sensitivity.model.epq.plans.wording import LONGEST_USUAL_CYCLE, STOCK_IS_FREE, figure_labels
from sensitivity.model.epq.programs import plan_programs, scenario_programs
from sensitivity.model.interface import ROUNDING_TOLERANCE, Model, Span
from sensitivity.model.quantities import Quantity
from sensitivity.model.units import Units
from sensitivity.model.user.programs import function_program
from sensitivity.plot.parts.colours import DIVERGING
from sensitivity.report.axes import SCALE_OF_ZERO
from sensitivity.report.content import WhatIf
from sensitivity.values import Floats, ValidRange

TITLE = "What if"
OPENING = (
    "Type a value or move a slider, and the answer follows. A click on the map sets its two inputs."
)

_MAPPED = ("saving", "cost_n", "cost_n_plus_1", "lot_size_n", "lot_size_n_plus_1")
_FACTORS = np.arange(41) / 20  # of today's defect rates
_MOST_DEFECTIVE = 0.95
_SHAPES = ("alpha", "beta")  # the fields of a law that do not scale with its rates
_SOME_DEFECTS = Constant(0.1)  # what the slider scales for a product without any


def for_studies(studies: Sequence[Study], spans: Mapping[str, Span]) -> WhatIf:
    """The studies share their units. The sliders cover `spans`, whose first two are mapped."""
    units = studies[0].units
    distributions = {
        distribution: at
        for at, distribution in enumerate(dict.fromkeys(s.scenario.defect for s in studies))
    }
    usual = "demand", "rework_rate" if studies[0].scenario.rework_rate else "production_rate"
    before, _, after = units.money(777).partition("777")
    return WhatIf(
        {
            "programs": scenario_programs(),
            "inputs": [
                _input(each, each.valid, units, spans) | {"scale": SCALE_OF_ZERO.get(name)}
                for name, each in PARAMETERS.items()
            ],
            "outputs": [_output(SCENARIO_LABELS.quantity(name), units) for name in _MAPPED],
            "subjects": [
                _product(study, distributions[study.scenario.defect]) for study in studies
            ],
            "axes": _two_of([*spans, *usual], PARAMETERS),
            "colours": DIVERGING,
            "plans": {
                "laws": list(map(_defect_slider, distributions)),
                "moments": Moments._fields,
                "reasons": {str(status): text for status, text in REASONS.items()},
                "scrapRemedy": SCRAP_REMEDY,
                "digits": DIGITS,
                "slack": SLACK,
                "tie": ROUNDING_TOLERANCE,
                "money": [before, after],
                "perTime": units.per_time,
                "days": units.days,
            },
            **({"recommendation": _recommendation(units)} if studies[0].asks_for_a_plan else {}),
        }
    )


def _recommendation(units: Units) -> dict[str, Any]:
    """The longest cycle is entered in days."""
    limits = [_input(each, each.valid, units, {}) for each in LIMITS.values()]
    for limit in limits:
        limit |= {"isLimit": True, "unit": "days" if "cycle" in limit["name"] else limit["unit"]}
    return {
        "programs": plan_programs(),
        "limits": limits,
        "limitWords": LIMIT_WORDS,
        "figures": figure_labels(units),
        "longestUsualCycle": LONGEST_USUAL_CYCLE,
        "stockIsPriced": "The customer's stock has no cost given, so it takes the plant's.",
        "stockIsFree": STOCK_IS_FREE,
        "comparison": [COMPARISON_TITLE, f"{POLICIES_EXPLAINED} {IS_NO_ADVICE}"],
    }


def for_function(
    model: Model,
    outputs: Sequence[str],
    units: Units,
    spans: Mapping[str, Span],
    categories: Mapping[str, Categories],
) -> WhatIf | None:
    """None if the function cannot be traced. The page holds a switch or a label as its place."""
    if not all(map(np.isfinite, model.base_values.values())):
        return None
    if not (program := function_program(model, categories)):
        return None
    quantity = model.labels.quantity
    values = dict(model.base_values)
    inputs = [_input(quantity(name), model.valid_range(name), units, spans) for name in values]
    for name, own in categories.items():
        values[name] = own.index(model.base_categories[name])
        places = ValidRange(0, len(own) - 1, "one of its settings", whole=True)
        control = _input(quantity(name), places, units, {name: (places.low, places.high)})
        inputs.append(control | {"choices": list(map(str, own))})
    return WhatIf(
        {
            "programs": {"function": program},
            "inputs": inputs,
            "outputs": [_output(quantity(n), units) for n in outputs if n in program["results"]],
            "subjects": [{"values": values}],
            "axes": _two_of([*spans, *values], values),
            "colours": DIVERGING,
        }
    )


def _two_of(wanted: Iterable[str], known: Collection[str]) -> list[str]:
    return [name for name in dict.fromkeys(wanted) if name in known][:2]


def _output(about: Quantity, units: Units) -> dict[str, Any]:
    return {"name": about.name, "label": about.label, "unit": about.unit(units)}


def _input(
    about: Quantity, valid: ValidRange, units: Units, spans: Mapping[str, Span]
) -> dict[str, Any]:
    return _output(about, units) | {"valid": vars(valid), "span": spans.get(about.name)}


def _product(study: Study, distribution: int) -> dict[str, Any]:
    base, today = study.scenario, study.today
    settings = ("compare", "expectation", "max_installments")
    return {
        "name": study.title,
        "values": {name: getattr(base, name) for name in (*PARAMETERS, *settings)},
        "law": distribution,
        "today": today and vars(today),
        "limits": study.limits and study.limits.to_dict(),
        "isStockFree": bool(study.customer_stock_is_free),
        "heading": toml_heading(study),
    }


def _defect_slider(distribution: Distribution) -> dict[str, Any]:
    """The moments at each position, where all the law's rates are multiplied by one factor."""
    if is_flawless := not distribution.support[1]:
        distribution = _SOME_DEFECTS
    scaled = {
        name: getattr(distribution, name)
        for name in distribution.numeric_fields
        if name not in _SHAPES
    }
    factors = _FACTORS[(_FACTORS <= 1) | (_FACTORS * distribution.support[1] <= _MOST_DEFECTIVE)]
    factors = factors["std" in scaled :]  # a normal law cannot shrink to nothing

    def moments(factors: Floats) -> Floats:
        fields = {
            name: np.array([value if f == 1 else float(f"{value * f:.12g}") for f in factors])
            for name, value in scaled.items()
        }
        return np.transpose(distribution.defect_moments(**fields))

    try:
        found = dict(zip(factors.tolist(), moments(factors), strict=True))
    except (InputError, RunError):  # a SciPy law may have no probability between moved bounds
        found = {}
        for factor in factors.tolist():
            with suppress(InputError, RunError):
                (found[factor],) = moments(np.array([factor]))
    return {
        "factors": list(found),
        "start": list(found).index(0 if is_flawless else 1),
        "moments": base64.b64encode(np.array([*found.values()], "<f8").tobytes()).decode(),
        "scaled": scaled,
        "others": toml_entries(
            {k: v for k, v in distribution.to_dict().items() if k not in scaled}
        ),
    }
