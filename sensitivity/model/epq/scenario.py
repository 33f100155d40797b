"""One factory and product, and the comparison to make."""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.formatting import format_number, listed
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution, as_distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Uniform
from sensitivity.model.epq.customers import CUSTOMER_INPUTS, Customers, check_joint
from sensitivity.model.epq.notebook import html_table
from sensitivity.model.epq.parameters import EXTENSIONS, FRACTIONS, PARAMETERS, canonical_keys
from sensitivity.values import COUNT, Floats, as_number, as_share

Expectation = Literal["paper", "exact"]
Comparison = Literal["same_shipments", "same_installments", "best"]
SETTINGS = ("expectation", "compare", "max_installments")
SETTING_CHOICES = {"expectation": get_args(Expectation), "compare": get_args(Comparison)}
CUSTOMERS = "customers"

_FROM_CUSTOMERS: Any = None


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The model's inputs, checked and frozen. docs/model.md explains each.

    `defect` may also be given as a number, a frozen SciPy law, or a mapping as in a study file.
    Without a `lot_size`, each policy takes its own optimal one. Where nothing is reworked,
    `rework_rate` may be 0, and then counts as not set.

    `customers` maps names to their own `demand`, `shipment_cost`, `unit_shipping_cost` and
    `customer_holding_cost`, or is a DataFrame with a row each. Those four then follow from it.
    """

    demand: float = _FROM_CUSTOMERS
    production_rate: float
    rework_rate: float
    setup_cost: float
    unit_cost: float
    rework_cost: float
    holding_cost: float
    rework_holding_cost: float
    shipment_cost: float = _FROM_CUSTOMERS
    unit_shipping_cost: float = _FROM_CUSTOMERS
    installments: int
    defect: Distribution
    customer_holding_cost: float = _FROM_CUSTOMERS  # without customers, 0
    lot_size: float | None = None
    scrap_share: float = 0.0
    rework_failure_share: float = 0.0
    scrap_cost: float = 0.0
    customers: Customers | None = None
    expectation: Expectation = "paper"
    compare: Comparison = "same_shipments"
    max_installments: int = 100

    def __post_init__(self) -> None:
        checked: dict[str, Any] = {"defect": as_defect_distribution(self.defect)}
        joint = {"customer_holding_cost": 0.0}
        if self.customers is not None:
            checked[CUSTOMERS] = Customers(self.customers)
            joint = checked[CUSTOMERS].joint()
        for name in PARAMETERS:
            value = joint.get(name) if getattr(self, name) is None else getattr(self, name)
            if value is None and name in CUSTOMER_INPUTS:
                raise InputError(
                    f"{name} is not set, but must be numeric, unless customers are given."
                )
            if name != "lot_size" or value is not None:
                checked[name] = _checked(name, value)
        checked["max_installments"] = check_count(
            "max_installments", self.max_installments, most=int(COUNT.high)
        )
        for name, checked_value in checked.items():
            object.__setattr__(self, name, checked_value)
        check_choice("expectation", self.expectation, get_args(Expectation))
        check_choice("comparison", self.compare, get_args(Comparison))
        check_fixed_costs(np.asarray(self.setup_cost), np.asarray(self.shipment_cost))
        if not self.rework_rate:
            check_no_rework(self.defect.support[1], self.scrap_share)
        for name, value in joint.items() if self.customers else ():
            check_joint(name, getattr(self, name), value)

    def replace(self, **changes: Any) -> Self:
        """A copy with changes, by name or symbol. `defect_high=0.2` changes a field of the law.

        With customers, a new value of one of their four inputs scales every customer's alike.
        """
        changes = canonical_keys(changes, (*SETTINGS, CUSTOMERS))
        if (customers := changes.get(CUSTOMERS, self.customers)) is not None:
            moved = {n: _checked(n, changes[n]) for n in CUSTOMER_INPUTS if n in changes}
            if CUSTOMERS in changes:
                changes = dict.fromkeys(CUSTOMER_INPUTS) | changes
            changes[CUSTOMERS] = Customers(customers).scaled_to(moved) if moved else customers
        if fields := {f: as_share(each) for f, each in take_defect_fields(changes).items()}:
            distribution = as_distribution("defect", as_share(changes.get("defect", self.defect)))
            distribution.check_as_defect(
                **{
                    field: np.asarray(as_number(DEFECT_PREFIX + field, value))
                    for field, value in fields.items()
                }
            )
            changes["defect"] = distribution.replace(**fields)
        return dataclasses.replace(self, **changes)

    def inputs(self) -> dict[str, float]:
        """Every numeric input that is set, the defect law's fields included, by name."""
        values = {name: getattr(self, name) for name in PARAMETERS} | {
            DEFECT_PREFIX + field: getattr(self.defect, field)
            for field in self.defect.numeric_fields
        }
        values |= {name: values[name] or None for name in ("rework_rate", *EXTENSIONS)}
        return {name: value for name, value in values.items() if value is not None}

    @property
    def rework_speed(self) -> float:
        """The rework rate to divide by. Where it is 0, nothing is reworked and any will do."""
        return self.rework_rate or self.production_rate

    @property
    def has_scrap(self) -> bool:
        """Whether any item can be lost."""
        return bool((self.scrap_share or self.rework_failure_share) and self.defect.support[1])

    def to_dict(self) -> dict[str, Any]:
        """Plain values for JSON or TOML, which `from_dict` reads back."""
        values = {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}
        values["defect"] = self.defect.to_dict()
        values[CUSTOMERS] = self.customers and self.customers.to_dict()
        values |= {name: values[name] or None for name in EXTENSIONS}
        return {name: value for name, value in values.items() if value is not None}

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Build a scenario from values by name or symbol. None is ever taken from the example."""
        given = canonical_keys(values, (*SETTINGS, CUSTOMERS))
        if stray := [name for name in given if name in DEFECT_FIELDS]:
            raise InputError(
                f"{listed(stray)} must be given inside defect, as in "
                'defect = { distribution = "uniform", low = 0, high = 0.3 }.'
            )
        if given.get("compare") == "best":
            given.setdefault("installments", 1)  # not read: each policy finds its own
        required = [name for name, parameter in PARAMETERS.items() if parameter.required]
        if given.get(CUSTOMERS) is not None:
            given = dict.fromkeys(CUSTOMER_INPUTS) | given
        if missing := [name for name in (*required, "defect") if name not in given]:
            raise InputError(f"The scenario lacks {listed(missing)}. Give a value for each.")
        return cls(**given)

    def _repr_html_(self) -> str:
        rows = [
            (name, each.symbols[0], format_number(value, 6), each.unit())
            for name, each in PARAMETERS.items()
            if (value := getattr(self, name)) is not None and (value or not each.is_extension)
        ]
        rows.append(("defect", "x", str(self.defect), ""))
        rows += [(CUSTOMERS, "", listed(self.customers), "")] if self.customers else []
        rows += [(name, "", str(getattr(self, name)), "") for name in SETTINGS]
        return html_table(("Input", "Symbol", "Value", "Unit"), rows)


def _checked(name: str, given: object) -> float:
    value = as_number(name, as_share(given) if name in FRACTIONS else given)
    if name == "rework_rate" and value == 0:  # judged with the defects
        return 0.0
    PARAMETERS[name].check(value)
    return int(value) if PARAMETERS[name].valid.whole else value


def take_defect_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Remove the `defect_*` entries, and return them under the law's own field names."""
    names = [name for name in values if name in DEFECT_FIELDS]
    return {name.removeprefix(DEFECT_PREFIX): values.pop(name) for name in names}


def check_no_rework(worst_rate: Floats | float, scrap_share: Floats | float) -> None:
    """Refuse defects that nothing would rework."""
    if _meet(np.greater(worst_rate, 0), np.less(scrap_share, 1)):
        raise InputError(
            f"rework_rate is 0, but must be a number above 0 with defect rates of up to "
            f"{np.max(worst_rate):.12g}. Say how fast defective items are reworked."
        )


def check_fixed_costs(setup_cost: Floats, shipment_cost: Floats) -> None:
    """Refuse any point without a cost per lot, where the best lot would be empty."""
    if _meet(setup_cost < 1e-60, shipment_cost < 1e-60):
        raise InputError("setup_cost and shipment_cost are both 0. Make one of them positive.")


def _meet(first: Any, second: Any) -> bool:
    """Whether both hold at any point, without building the grid that they may span."""
    if not (first.any() and second.any()):
        return False
    are_crossed = np.broadcast(first, second).size == first.size * second.size
    return bool(are_crossed or (first & second).any())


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
