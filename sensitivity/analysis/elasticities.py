"""The percentage change of an output for a change of 1 % in each input."""

import math
from collections.abc import Iterable

import numpy as np
import xarray as xr

from sensitivity.analysis.derivatives import differentiate
from sensitivity.analysis.response import Response, check_one_output
from sensitivity.analysis.results import result_variable, sort_largest_first, text_variable
from sensitivity.errors import warn
from sensitivity.formatting import format_list
from sensitivity.model.interface import DOMAIN_ERRORS, Values
from sensitivity.model_kinds import Base, as_model

_WARNING = (
    "{output} moves in steps, jitters or has a kink along {inputs}, so no slope can be trusted "
    "there. Return it unrounded and in float64, or use sa.tornado, with a range for an input that "
    "counts."
)
_PLAIN_WARNING = (
    "{output} bends sharply, jitters or moves in steps along {inputs}, so no slope can be trusted "
    "from a step of 1 %. Leave out plain=True for those inputs."
)


def elasticities(
    base: Base,
    parameters: str | Iterable[str] | None = None,
    *,
    output: str | None = None,
    tied: Values | None = None,
    plain: bool = False,
) -> xr.Dataset:
    """The elasticity (x/f)·∂f/∂x of an output f against each input x, at the base.

    Derivatives are central differences with Richardson's extrapolation, at the step that gives
    the least error. They are one-sided at the end of a valid range, a feasibility edge or a
    kink. An input that counts takes a step of one. An output that is rounded gets steps long
    enough to see past the rounding, or a warning if no step is that long.

    `tied` gives inputs that follow others, each given as a function of them. `plain` takes one
    step of 1 % each way, which for k inputs is 2k + 1 calls of a slow function.

    Returns:
        A dataset along `parameter`, largest size first, with `elasticity`, `derivative`, the
        input's `base` value and the `difference` taken. Where the output is 0 the elasticity
        is NaN, and the derivative still holds.
    """
    model = as_model(base).with_tolerated_errors(DOMAIN_ERRORS, is_quiet=True)
    if plain:
        model = model.with_plain_calls()
    output = check_one_output("elasticities", output)
    response = Response(model, output, tied=tied, varied=parameters)
    base_inputs = response.select_inputs(parameters)
    base_output = response.base_output()
    _, noise = response.evaluate_with_noise({})

    derivatives = {name: differentiate(response, name, plain) for name in base_inputs}
    if doubtful := [name for name, derivative in derivatives.items() if derivative.is_doubtful]:
        template = _PLAIN_WARNING if plain else _WARNING
        warn(template.format(output=response.output, inputs=format_list(doubtful)))
    slopes, differences, is_doubtful = zip(*derivatives.values(), strict=True)

    base_values = np.array(list(base_inputs.values()), np.float64)
    base_values = np.nan_to_num(base_values, posinf=np.nan, neginf=np.nan)
    divisor = math.nan if abs(base_output) <= noise else base_output
    elasticity = base_values * slopes / divisor + 0.0  # the sum turns −0 into 0
    result = xr.Dataset(
        {
            "elasticity": result_variable("parameter", elasticity, "Elasticity"),
            "derivative": result_variable(
                "parameter", slopes, "Change of the output per unit of input"
            ),
            "base": result_variable("parameter", base_values, "Input's base value"),
            "is_doubtful": result_variable(
                "parameter", is_doubtful, "The output moves in steps, jitters or has a kink"
            ),
            "difference": text_variable("parameter", differences, "Kind of difference"),
        },
        {"parameter": text_variable("parameter", base_inputs)},
        response.attributes() | {"base_value": base_output},
    )
    with_size = result.assign(size=abs(result.elasticity))
    return sort_largest_first(with_size, "size").drop_vars("size")
