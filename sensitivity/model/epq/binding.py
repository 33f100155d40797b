"""Binds the built-in formulas to a scenario, with some of its inputs replaced by arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epq_kernels.formulas import cost_model
from sensitivity.errors import InputError
from sensitivity.model.distributions.base import Moments
from sensitivity.model.epq.parameters import INPUTS, PARAMETERS, canonical_keys
from sensitivity.model.epq.scenario import (
    Scenario,
    check_fixed_costs,
    check_no_rework,
    check_scenario,
    pop_defect_fields,
)
from sensitivity.model.interface import DistributionAxis, Values
from sensitivity.model.points import Points, Results, common_shape
from sensitivity.values import Floats


def bind_scenario(
    base: Scenario,
    values: Values,
    distributions: DistributionAxis | None = None,
    outputs: tuple[str, ...] = (),
) -> Points:
    """The points of a scenario, with some of its inputs replaced by the arrays in `values`.

    The formulas see a defect distribution only through its moments, which are computed here, once
    for each distribution. No field of a distribution may vary along the axis of `distributions`.
    """
    check_scenario(base)
    given = canonical_keys(values)
    if "defect" in given:
        raise InputError("defect is not a number. Vary one of its fields, such as defect_high.")
    arrays = {name: INPUTS[name].check(array) for name, array in given.items()}
    shape = common_shape(arrays)
    fields = pop_defect_fields(arrays)
    base_values = {name: getattr(base, name) for name in (*PARAMETERS, "max_installments")}
    inputs = {
        name: float(value) for name, value in base_values.items() if value is not None
    } | arrays
    check_fixed_costs(np.asarray(inputs["setup_cost"]), np.asarray(inputs["shipment_cost"]))

    if distributions is None:
        moments = base.defect.defect_moments(**fields)
    else:
        moments = _stack_moments(distributions, fields)
        shape = np.broadcast_shapes(shape, moments.mean_rate.shape)
    if not base.rework_rate and "rework_rate" not in arrays:
        check_no_rework(moments.worst_rate, inputs["scrap_share"])
        inputs["rework_rate"] = base.rework_speed
    formulas = _CostFormulas(base.compare, base.expectation)
    return Points.of(formulas, inputs | moments._asdict(), shape, outputs=outputs)


@dataclass(frozen=True)
class _CostFormulas:
    """The cost formulas under a scenario's settings.

    Unlike closures, instances with the same settings compare equal. They therefore share their
    traces, even on a worker.
    """

    compare: str
    expectation: str

    def __call__(self, **inputs: Any) -> Results:
        return cost_model(self.compare, self.expectation, **inputs)


def _stack_moments(distribution_axis: DistributionAxis, fields: Mapping[str, Floats]) -> Moments:
    """The moments of several distributions, joined along their axis."""
    axis, distributions = distribution_axis
    least_shape = (1,) * abs(axis)  # has just enough dimensions to hold the axis
    shape = np.broadcast_shapes(least_shape, *(array.shape for array in fields.values()))
    if shape[axis] > 1:
        raise InputError(
            "A field of the defect law varies along the same cases as the law itself. "
            "Put the field's values into those laws."
        )

    def stack(arrays: Sequence[Floats]) -> Floats:
        return np.concatenate([np.broadcast_to(array, shape) for array in arrays], axis)

    by_distribution = [distribution.defect_moments(**fields) for distribution in distributions]
    by_moment = zip(*by_distribution, strict=True)
    return Moments(*map(stack, by_moment))
