"""One factory and product, and the comparison to make."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.formatting import listed, number
from sensitivity.model.distributions import Distribution, Uniform
from sensitivity.model.laws import as_defect_law, as_distribution
from sensitivity.model.notebook import html_table
from sensitivity.model.parameters import (
    COUNT,
    DEFECT_FIELDS,
    DEFECT_PREFIX,
    PARAMETERS,
    Floats,
    as_number,
    as_share,
    canonical_keys,
)

Expectation = Literal["paper", "exact"]
Comparison = Literal["same_shipments", "same_installments", "best"]
SETTINGS = ("expectation", "compare", "max_installments")


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The model's inputs, checked and frozen. docs/model.md explains each.

    `defect` may also be given as a number, a frozen SciPy law, or a mapping as in a study file.
    Without a `lot_size`, each policy takes its own optimal one. Without defects, `rework_rate`
    may be 0, and then counts as not set.
    """

    demand: float
    production_rate: float
    rework_rate: float
    setup_cost: float
    unit_cost: float
    rework_cost: float
    holding_cost: float
    rework_holding_cost: float
    shipment_cost: float
    unit_shipping_cost: float
    installments: int
    defect: Distribution
    customer_holding_cost: float = 0.0
    lot_size: float | None = None
    expectation: Expectation = "paper"
    compare: Comparison = "same_shipments"
    max_installments: int = 100

    def __post_init__(self) -> None:
        checked: dict[str, object] = {}
        for name, parameter in PARAMETERS.items():
            if name == "rework_rate" and as_number(name, self.rework_rate) == 0:
                check_no_rework(as_defect_law(self.defect).support[1])
                checked[name] = 0.0
            elif name != "lot_size" or self.lot_size is not None:
                value = float(parameter.check(as_number(name, getattr(self, name))))
                checked[name] = int(value) if parameter.valid.whole else value
        checked["defect"] = as_defect_law(self.defect)
        checked["max_installments"] = check_count(
            "max_installments", self.max_installments, most=int(COUNT.high)
        )
        for name, checked_value in checked.items():
            object.__setattr__(self, name, checked_value)
        check_choice("expectation", self.expectation, get_args(Expectation))
        check_choice("comparison", self.compare, get_args(Comparison))
        check_fixed_costs(np.asarray(self.setup_cost), np.asarray(self.shipment_cost))

    def replace(self, **changes: Any) -> Self:
        """A copy with changes, by name or symbol. `defect_high=0.2` changes a field of the law."""
        changes = canonical_keys(changes, SETTINGS)
        if fields := {f: as_share(each) for f, each in take_defect_fields(changes).items()}:
            law = as_distribution("defect", as_share(changes.get("defect", self.defect)))
            law.check_as_defect(
                **{
                    field: np.asarray(as_number(DEFECT_PREFIX + field, value))
                    for field, value in fields.items()
                }
            )
            changes["defect"] = law.replace(**fields)
        return dataclasses.replace(self, **changes)

    def inputs(self) -> dict[str, float]:
        """Every numeric input that is set, the defect law's fields included, by name."""
        values = {name: getattr(self, name) for name in PARAMETERS} | {
            DEFECT_PREFIX + field: getattr(self.defect, field)
            for field in self.defect.numeric_fields
        }
        values["rework_rate"] = self.rework_rate or None
        return {name: value for name, value in values.items() if value is not None}

    @property
    def rework_speed(self) -> float:
        """The rework rate to divide by. Where it is 0, nothing is reworked and any will do."""
        return self.rework_rate or self.production_rate

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON or TOML, which `from_dict` reads back."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        values["defect"] = self.defect.to_dict()
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Build a scenario from values by name or symbol. None is ever taken from the example."""
        given = canonical_keys(values, SETTINGS)
        if stray := [name for name in given if name in DEFECT_FIELDS]:
            raise InputError(
                f"{listed(stray)} must be given inside defect, as in "
                'defect = { distribution = "uniform", low = 0, high = 0.3 }.'
            )
        if given.get("compare") == "best":
            given.setdefault("installments", 1)  # not read: each policy finds its own
        required = [name for name, parameter in PARAMETERS.items() if parameter.required]
        if missing := [name for name in (*required, "defect") if name not in given]:
            raise InputError(f"The scenario lacks {listed(missing)}. Give a value for each.")
        return cls(**given)

    def _repr_html_(self) -> str:
        rows = [
            (name, each.symbols[0], number(value, 6), each.unit())
            for name, each in PARAMETERS.items()
            if (value := getattr(self, name)) is not None
        ]
        rows.append(("defect", "x", str(self.defect), ""))
        rows += [(name, "", str(getattr(self, name)), "") for name in SETTINGS]
        return html_table(("Input", "Symbol", "Value", "Unit"), rows)


def take_defect_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Remove the `defect_*` entries, and return them under the law's own field names."""
    names = [name for name in values if name in DEFECT_FIELDS]
    return {name.removeprefix(DEFECT_PREFIX): values.pop(name) for name in names}


def check_no_rework(worst_rate: Floats | float) -> None:
    """Refuse defects that nothing would rework."""
    if np.any(worst_rate):
        raise InputError(
            f"rework_rate is 0, but must be a number above 0 with defect rates of up to "
            f"{np.max(worst_rate):.12g}. Say how fast defective items are reworked."
        )


def check_fixed_costs(setup_cost: Floats, shipment_cost: Floats) -> None:
    """Refuse any point without a cost per lot, where the best lot would be empty."""
    free_setup, free_shipment = setup_cost < 1e-60, shipment_cost < 1e-60
    if not (free_setup.any() and free_shipment.any()):
        return
    crossed = np.broadcast(free_setup, free_shipment).size == free_setup.size * free_shipment.size
    if crossed or (free_setup & free_shipment).any():
        raise InputError("setup_cost and shipment_cost are both 0. Make one of them positive.")


def check_scenario(given: object) -> Scenario:
    """Return `given` if it is a scenario."""
    if not isinstance(given, Scenario):
        raise InputError(
            f"Expected a Scenario, not a {type(given).__name__}. Pass sa.EXAMPLE, "
            "sa.Scenario(...) or a study's .scenario."
        )
    return given


EXAMPLE = Scenario(
    demand=3400,
    production_rate=60_000,
    rework_rate=2200,
    setup_cost=20_000,
    unit_cost=100,
    rework_cost=60,
    holding_cost=20,
    rework_holding_cost=40,
    shipment_cost=4400,
    unit_shipping_cost=0.1,
    installments=3,
    defect=Uniform(0, 0.3),
)
"""The numerical example of Chen, Chiu and Hwang."""
