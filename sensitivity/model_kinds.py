"""Tells the built-in model from a user's function, in a base case or in a result.

Code that serves both kinds then asks the `Model` or the `ModelRecord` for what differs.
"""

from collections.abc import Callable, Mapping
from typing import Any, TypeAlias

from sensitivity.errors import InputError
from sensitivity.model.epq.record import ScenarioRecord
from sensitivity.model.epq.scenario import Scenario
from sensitivity.model.epq.scenario_model import ScenarioModel
from sensitivity.model.interface import Model
from sensitivity.model.labels import Labels
from sensitivity.model.record import ModelRecord
from sensitivity.model.user.function_model import FunctionModel
from sensitivity.model.user.record import FunctionRecord

# What sweeps and analyses accept as their first argument.
Base: TypeAlias = Scenario | Callable[..., Any] | Model


def as_model(base: object) -> Model:
    """Wrap a scenario or a function in its kind of model. A model is returned as it is."""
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


def model_record(attributes: Mapping[Any, Any]) -> ModelRecord:
    """What a result's attributes say about the model that gave it."""
    if "function" in attributes:
        return FunctionRecord(attributes)
    return ScenarioRecord(attributes)


def labels_of(attributes: Mapping[Any, Any]) -> Labels:
    """The labels of the model that gave a result."""
    return model_record(attributes).labels
