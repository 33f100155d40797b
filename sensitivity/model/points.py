"""A scenario with some inputs replaced by arrays, checked and ready for the kernels."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Self, TypeAlias

import numpy as np
from numpy.typing import NDArray

from epq_kernels.arrays import Block, aligned_empty
from epq_kernels.evaluate import evaluate
from epq_kernels.formulas import cost_model
from epq_kernels.problem import Problem
from sensitivity.errors import InputError
from sensitivity.model.distributions import Distribution, Moments
from sensitivity.model.outputs import output_dtype
from sensitivity.model.parameters import INPUTS, PARAMETERS, Floats, canonical_keys
from sensitivity.model.scenario import (
    Scenario,
    check_fixed_costs,
    check_no_rework,
    check_scenario,
    take_defect_fields,
)

Results: TypeAlias = dict[str, NDArray[Any]]


class Points(Problem):
    """The one way from named inputs to named outputs. Small enough to send to a worker."""

    @classmethod
    def bind(
        cls,
        base: Scenario,
        values: Mapping[str, Any],
        laws: tuple[int, Sequence[Distribution]] | None = None,
    ) -> Self:
        """Replace inputs by arrays that broadcast together.

        `laws` gives an axis, along which no array varies, and a defect law for each place on it.
        """
        check_scenario(base)
        given = canonical_keys(values)
        if "defect" in given:
            raise InputError("defect is not a number. Vary one of its fields, such as defect_high.")
        arrays = {name: INPUTS[name].check(array) for name, array in given.items()}
        shape = _common_shape(arrays)
        fields = take_defect_fields(arrays)
        own = {name: getattr(base, name) for name in (*PARAMETERS, "max_installments")}
        inputs = {name: float(value) for name, value in own.items() if value is not None} | arrays
        check_fixed_costs(np.asarray(inputs["setup_cost"]), np.asarray(inputs["shipment_cost"]))

        if laws is None:
            moments = base.defect.defect_moments(**fields)
        else:
            moments = _stacked_moments(*laws, fields)
            shape = np.broadcast_shapes(shape, moments.mean_rate.shape)
        if not base.rework_rate and "rework_rate" not in arrays:
            check_no_rework(moments.worst_rate)
            inputs["rework_rate"] = base.rework_speed
        return cls.of(_CostModel(base.compare, base.expectation), inputs | moments._asdict(), shape)

    def evaluate(self, outputs: Iterable[str], block: Block | None = None) -> Results:
        """New arrays with the outputs of one block, or of all points."""
        block = (slice(None),) * len(self.shape) if block is None else block
        results = allocate(outputs, self.shape_of(block))
        self.fill(results, block)
        return results

    def fill(self, results: Results, block: Block) -> None:
        """Like `evaluate`, into contiguous arrays of the block's shape."""
        evaluate(self, block, results)


def allocate(outputs: Iterable[str], shape: tuple[int, ...]) -> Results:
    """Arrays for `Points.fill`. Aligning pays only for large ones."""
    empty = aligned_empty if math.prod(shape) > 4096 else np.empty
    return {name: empty(shape, output_dtype(name)) for name in outputs}


@dataclass(frozen=True)
class _CostModel:
    """The formulas under some settings. Equal ones share their traces, also on a worker."""

    compare: str
    expectation: str

    def __call__(self, **inputs: Any) -> Results:
        return cost_model(self.compare, self.expectation, **inputs)


def _common_shape(arrays: Mapping[str, Floats]) -> tuple[int, ...]:
    try:
        return np.broadcast_shapes(*(array.shape for array in arrays.values()))
    except ValueError:
        shapes = ", ".join(f"{name} {array.shape}" for name, array in arrays.items())
        raise InputError(f"These shapes do not broadcast: {shapes}. Make them match.") from None


def _stacked_moments(
    axis: int, laws: Sequence[Distribution], fields: Mapping[str, Floats]
) -> Moments:
    """`axis` counts from the end, as broadcasting does: −1 is the last."""
    shape = np.broadcast_shapes((1,) * -axis, *(array.shape for array in fields.values()))
    by_moment = zip(*(law.defect_moments(**fields) for law in laws), strict=True)
    return Moments(
        *(np.concatenate([np.broadcast_to(one, shape) for one in each], axis) for each in by_moment)
    )
