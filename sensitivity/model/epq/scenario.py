"""`Scenario`: the inputs of the built-in model for one product, and the comparison to make."""

import dataclasses
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, Literal, Self, get_args

import numpy as np

from sensitivity.errors import InputError, check_choice, check_count
from sensitivity.formatting import format_list, format_number, html_table
from sensitivity.model.distributions.base import Distribution
from sensitivity.model.distributions.conversion import as_defect_distribution, as_distribution
from sensitivity.model.distributions.defect_fields import DEFECT_FIELDS, DEFECT_PREFIX
from sensitivity.model.distributions.families import Uniform
from sensitivity.model.epq.customers import CUSTOMER_INPUTS, Customers, check_joint
from sensitivity.model.epq.parameters import EXTENSIONS, PARAMETERS, SCRAP_SHARES, canonical_keys
from sensitivity.values import COUNT, Floats, as_number, as_share

Expectation = Literal["paper", "exact"]
Comparison = Literal["same_shipments", "same_installments", "best"]
# The fields of a scenario that choose how to compute, and so cannot vary within a sweep.
SETTINGS = ("expectation", "compare", "max_installments")
SETTING_CHOICES = {"expectation": get_args(Expectation), "compare": get_args(Comparison)}
CUSTOMERS = "customers"

_FROM_CUSTOMERS: Any = None  # the default of an input that `customers` can supply
_LEAST_FIXED_COST = 1e-60  # a smaller one counts as 0


@dataclass(frozen=True, kw_only=True)
class Scenario:
    """The model's inputs, checked and frozen. docs/model.md explains each.

    `defect` may also be given as a number, a frozen SciPy distribution, or a mapping as in a study
    file. Without a `lot_size`, each policy takes its own optimal one. Where nothing is reworked,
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
        joint: dict[str, float] = {}
        if self.customers is not None:
            checked[CUSTOMERS] = Customers(self.customers)
            joint = checked[CUSTOMERS].joint()
        checked |= self._check_parameters(defaults={"customer_holding_cost": 0.0} | joint)
        checked["max_installments"] = check_count(
            "max_installments", self.max_installments, most=int(COUNT.high)
        )
        for name, value in checked.items():
            object.__setattr__(self, name, value)

        check_choice("expectation", self.expectation, get_args(Expectation))
        check_choice("comparison", self.compare, get_args(Comparison))
        check_fixed_costs(np.asarray(self.setup_cost), np.asarray(self.shipment_cost))
        if not self.rework_rate:
            check_no_rework(self.defect.support[1], self.scrap_share)
        for name, joint_value in joint.items():
            check_joint(name, getattr(self, name), joint_value)

    def _check_parameters(self, defaults: Mapping[str, float]) -> dict[str, float]:
        """Check each parameter, and return them as numbers. `defaults` fills in for None."""
        checked = {}
        for name in PARAMETERS:
            value = getattr(self, name)
            if value is None:
                value = defaults.get(name)
            if value is None and name == "lot_size":
                continue
            if value is None and name in CUSTOMER_INPUTS:
                raise InputError(
                    f"{name} is not set, but must be numeric, unless customers are given."
                )
            checked[name] = _check_parameter(name, value)
        return checked

    def replace(self, **changes: Any) -> Self:
        """A copy with some inputs changed, which may be given by name or by symbol.

        `defect_high=0.2` changes one field of the defect distribution. With customers, a new value
        of one of their four inputs scales every customer's value by the same factor.
        """
        changes = canonical_keys(changes, (*SETTINGS, CUSTOMERS))
        changes = self._with_customer_changes(changes)
        if fields := pop_defect_fields(changes):
            changes["defect"] = _replace_defect_fields(changes.get("defect", self.defect), fields)
        return dataclasses.replace(self, **changes)

    def _with_customer_changes(self, changes: dict[str, Any]) -> dict[str, Any]:
        """Add the changes that keep the customers and their joint inputs in agreement."""
        customers = changes.get(CUSTOMERS, self.customers)
        if customers is None:
            return changes
        new_joint = {
            name: _check_parameter(name, changes[name])
            for name in CUSTOMER_INPUTS
            if name in changes
        }
        if new_joint:
            customers = Customers(customers).scaled_to(new_joint)
        if CUSTOMERS in changes:  # the old joint values must give way to those of the new customers
            changes = dict.fromkeys(CUSTOMER_INPUTS, _FROM_CUSTOMERS) | changes
        return changes | {CUSTOMERS: customers}

    def inputs(self) -> dict[str, float]:
        """Every numeric input that is set, by name. That includes the defect rate's fields."""
        values = {name: getattr(self, name) for name in PARAMETERS}
        for field in self.defect.numeric_fields:
            values[DEFECT_PREFIX + field] = getattr(self.defect, field)
        return _without_unset(values, unset_at_zero=("rework_rate", *EXTENSIONS))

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
        if self.customers is not None:
            values[CUSTOMERS] = self.customers.to_dict()
        return _without_unset(values, unset_at_zero=EXTENSIONS)

    @classmethod
    def from_dict(cls, values: Mapping[str, Any]) -> Self:
        """Build a scenario from values by name or symbol. The example never fills a gap."""
        given = canonical_keys(values, (*SETTINGS, CUSTOMERS))
        if stray := [name for name in given if name in DEFECT_FIELDS]:
            raise InputError(
                f"{format_list(stray)} must be given inside defect, as in "
                'defect = { distribution = "uniform", low = 0, high = 0.3 }.'
            )
        if given.get("compare") == "best":
            given.setdefault("installments", 1)  # not read: each policy finds its own
        required = [name for name, parameter in PARAMETERS.items() if parameter.required]
        if given.get(CUSTOMERS) is not None:
            given = dict.fromkeys(CUSTOMER_INPUTS, _FROM_CUSTOMERS) | given
        if missing := [name for name in (*required, "defect") if name not in given]:
            raise InputError(f"The scenario lacks {format_list(missing)}. Give a value for each.")
        return cls(**given)

    def _repr_html_(self) -> str:
        rows = []
        for name, parameter in PARAMETERS.items():
            value = getattr(self, name)
            is_unset = value is None or (parameter.is_extension and value == 0)
            if not is_unset:
                rows.append((name, parameter.symbols[0], format_number(value, 6), parameter.unit()))
        rows.append(("defect", "x", str(self.defect), ""))
        if self.customers:
            rows.append((CUSTOMERS, "", format_list(self.customers), ""))
        rows += [(name, "", str(getattr(self, name)), "") for name in SETTINGS]
        return html_table(("Input", "Symbol", "Value", "Unit"), rows)


def _check_parameter(name: str, given: object) -> float:
    """Return a parameter's value as a number, if it is valid."""
    value = as_number(name, as_share(given) if name in SCRAP_SHARES else given)
    if name == "rework_rate" and value == 0:  # `check_no_rework` judges that with the defects
        return 0.0
    PARAMETERS[name].check(value)
    return int(value) if PARAMETERS[name].valid.whole else value


def _without_unset(values: Mapping[str, Any], unset_at_zero: Collection[str]) -> dict[str, Any]:
    """Leave out every None, and the zeros of the inputs for which 0 means that they are not set."""
    return {
        name: value
        for name, value in values.items()
        if value is not None and not (name in unset_at_zero and value == 0)
    }


def _replace_defect_fields(defect: object, fields: Mapping[str, Any]) -> Distribution:
    """A copy of a defect distribution with some fields changed. Errors name them as inputs."""
    distribution = as_distribution("defect", as_share(defect))
    values = {field: as_share(value) for field, value in fields.items()}
    arrays = {
        field: np.asarray(as_number(DEFECT_PREFIX + field, value))
        for field, value in values.items()
    }
    distribution.check_as_defect(**arrays)
    return distribution.replace(**values)


def pop_defect_fields(values: dict[str, Any]) -> dict[str, Any]:
    """Remove the `defect_*` entries from `values`, and return them without that prefix."""
    names = [name for name in values if name in DEFECT_FIELDS]
    return {name.removeprefix(DEFECT_PREFIX): values.pop(name) for name in names}


def check_no_rework(worst_rate: Floats | float, scrap_share: Floats | float) -> None:
    """For a scenario without a rework rate, refuse any point at which items need rework."""
    if _both_hold_anywhere(np.greater(worst_rate, 0), np.less(scrap_share, 1)):
        raise InputError(
            f"rework_rate is 0, but must be a number above 0 with defect rates of up to "
            f"{np.max(worst_rate):.12g}. Say how fast defective items are reworked."
        )


def check_fixed_costs(setup_cost: Floats, shipment_cost: Floats) -> None:
    """Refuse any point without a cost per lot, where the best lot would be empty."""
    if _both_hold_anywhere(setup_cost < _LEAST_FIXED_COST, shipment_cost < _LEAST_FIXED_COST):
        raise InputError("setup_cost and shipment_cost are both 0. Make one of them positive.")


def _both_hold_anywhere(first: Any, second: Any) -> bool:
    """Whether two masks are both true at some point, without building the grid that they span."""
    if not (first.any() and second.any()):
        return False
    # On separate axes, every value of one mask meets every value of the other.
    have_separate_axes = np.broadcast(first, second).size == first.size * second.size
    return bool(have_separate_axes or (first & second).any())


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
