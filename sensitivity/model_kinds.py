"""Turns what people give as a base into a `Model`."""

from collections.abc import Callable
from typing import Any, TypeAlias

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import Model
from sensitivity.model.user.function_model import FunctionModel
from sensitivity.model.user.return_values import UNNAMED

Base: TypeAlias = Scenario | Callable[..., Any] | Model


def as_model(base: object) -> Model:
    if isinstance(base, Model):
        return base
    if isinstance(base, Scenario):
        return ScenarioModel(base)
    if callable(base):
        return FunctionModel(base)
    raise InputError(
        f"Expected a Scenario or a function, not a {type(base).__name__}. Pass sa.EXAMPLE, "
        "sa.Scenario(...), a study's .scenario, or your own model."
    )


def only_output(outputs: tuple[str, ...]) -> str:
    """The output to follow where none was named."""
    if len(outputs) > 1 and UNNAMED not in outputs:
        raise InputError(
            f"The function has the outputs {listed(outputs)}. Name the one to follow, as in "
            f"output={outputs[-1]!r}."
        )
    return UNNAMED if UNNAMED in outputs else outputs[0]
