"""Binds the built-in formulas to a scenario, with some of its inputs replaced by arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from epq_kernels.formulas import cost_model
from sensitivity.errors import InputError
from sensitivity.model.distributions.base import Distribution, Moments
from sensitivity.model.epq.parameters import INPUTS, PARAMETERS, canonical_keys
from sensitivity.model.epq.scenario import (
    Scenario,
    check_fixed_costs,
    check_no_rework,
    check_scenario,
    take_defect_fields,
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
    """Each defect law's moments are computed once. No field may vary along the axis of `laws`."""
    check_scenario(base)
    given = canonical_keys(values)
    if "defect" in given:
        raise InputError("defect is not a number. Vary one of its fields, such as defect_high.")
    arrays = {name: INPUTS[name].check(array) for name, array in given.items()}
    shape = common_shape(arrays)
    fields = take_defect_fields(arrays)
    own = {name: getattr(base, name) for name in (*PARAMETERS, "max_installments")}
    inputs = {name: float(value) for name, value in own.items() if value is not None} | arrays
    check_fixed_costs(np.asarray(inputs["setup_cost"]), np.asarray(inputs["shipment_cost"]))

    if distributions is None:
        moments = base.defect.defect_moments(**fields)
    else:
        moments = _stacked_moments(*distributions, fields)
        shape = np.broadcast_shapes(shape, moments.mean_rate.shape)
    if not base.rework_rate and "rework_rate" not in arrays:
        check_no_rework(moments.worst_rate, inputs["scrap_share"])
        inputs["rework_rate"] = base.rework_speed
    formulas = _CostModel(base.compare, base.expectation)
    return Points.of(formulas, inputs | moments._asdict(), shape, outputs=outputs)


@dataclass(frozen=True)
class _CostModel:
    """The formulas under some settings. Equal ones share their traces, also on a worker."""

    compare: str
    expectation: str

    def __call__(self, **inputs: Any) -> Results:
        return cost_model(self.compare, self.expectation, **inputs)


def _stacked_moments(
    axis: int, distributions: Sequence[Distribution], fields: Mapping[str, Floats]
) -> Moments:
    """`axis` counts from the end, as broadcasting does: −1 is the last."""
    shape = np.broadcast_shapes((1,) * -axis, *(array.shape for array in fields.values()))
    if shape[axis] > 1:
        raise InputError(
            "A field of the defect law varies along the same cases as the law itself. "
            "Put the field's values into those laws."
        )
    by_moment = zip(
        *(distribution.defect_moments(**fields) for distribution in distributions), strict=True
    )
    return Moments(
        *(np.concatenate([np.broadcast_to(one, shape) for one in each], axis) for each in by_moment)
    )
