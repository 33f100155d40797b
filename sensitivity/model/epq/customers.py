"""Several customers, who are served on the same days. The cost model treats them as one."""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Self

from sensitivity.errors import InputError
from sensitivity.formatting import format_list
from sensitivity.model.epq.parameters import PARAMETERS, canonical_keys
from sensitivity.values import as_number, round_to_15_digits

_NAME_HEADERS = ("customer", "name")
_SUMMED_INPUTS = ("demand", "shipment_cost")  # the other inputs are means, weighted by demand


class Customer(NamedTuple):
    """The inputs that can differ from one customer to the next."""

    demand: float
    shipment_cost: float
    unit_shipping_cost: float
    customer_holding_cost: float = 0.0


CUSTOMER_INPUTS = Customer._fields
REQUIRED_CUSTOMER_INPUTS = tuple(
    name for name in CUSTOMER_INPUTS if name not in Customer._field_defaults
)


class Customers(Mapping[str, Customer]):
    """The customers of a scenario, by name. The mapping is checked and frozen.

    It is made from a mapping of names to inputs, or from a DataFrame with a row for each customer.
    """

    def __init__(self, given: Any) -> None:
        self._by_name: dict[str, Customer] = {}
        for given_name, inputs in _names_and_inputs(given):
            name = str(given_name).strip()
            if not (isinstance(given_name, str | int) and name):
                raise InputError(f"A customer's name is {given_name!r:.60}, but must be text.")
            if name in self._by_name:
                raise InputError(f"The customer {name!r} is given twice. Rename or remove one.")
            try:
                self._by_name[name] = _read_customer(inputs)
            except InputError as error:
                raise InputError(f"At the customer {name!r}: {error}") from None
        if not self:
            raise InputError("customers is empty. Give at least one, or leave it out.")

    def __getitem__(self, name: str) -> Customer:
        return self._by_name[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._by_name)

    def __len__(self) -> int:
        return len(self._by_name)

    def __hash__(self) -> int:
        return hash(frozenset(self.items()))

    def __repr__(self) -> str:
        return repr(self.to_dict())

    def to_dict(self) -> dict[str, dict[str, float]]:
        """Each customer's inputs, as plain values."""
        return {name: customer._asdict() for name, customer in self.items()}

    def parts(self, name: str) -> list[float]:
        """What each customer adds to the joint value of an input."""
        values = [getattr(customer, name) for customer in self.values()]
        if name in _SUMMED_INPUTS:
            return values
        demands = self.parts("demand")
        total = math.fsum(demands)
        return [demand / total * value for demand, value in zip(demands, values, strict=True)]

    def joint(self) -> dict[str, float]:
        """The inputs of a single customer who would cost the same as all of these together."""
        sums = {name: math.fsum(self.parts(name)) for name in CUSTOMER_INPUTS}
        return {name: round_to_15_digits(value) for name, value in sums.items()}

    def scaled_to(self, joint: Mapping[str, float]) -> Self:
        """A copy with the given joint values, in which each input is scaled alike for everyone.

        Where an input was 0 for all customers, they all get the same new value.
        """
        scaled = self.to_dict()
        old_joint = self.joint()
        for name, target in joint.items():
            for inputs in scaled.values():
                if old_joint[name]:
                    inputs[name] *= target / old_joint[name]
                elif name in _SUMMED_INPUTS:
                    inputs[name] = target / len(self)
                else:
                    inputs[name] = target
        return type(self)(scaled)

    def apportion(self, quantities: Iterable[int]) -> dict[str, tuple[int, ...]]:
        """Divide each shipment among the customers in whole items, in proportion to demand.

        An odd item goes to whoever is furthest behind their share of all items so far, so that
        rounding does not favour the same customer each time.
        """
        # To stay exact, this counts in fractions of an item that are so small that every
        # customer's share of one item is a whole number of them: its weight.
        weights = _whole_weights(self.parts("demand"))
        one_item = sum(weights)
        owed = [0] * len(self)
        shipments = []
        for quantity in quantities:
            owed = [debt + quantity * weight for debt, weight in zip(owed, weights, strict=True)]
            items = _divide_shipment(quantity, owed, one_item)
            owed = [debt - count * one_item for debt, count in zip(owed, items, strict=True)]
            shipments.append(items)
        return {
            name: tuple(items[position] for items in shipments)
            for position, name in enumerate(self)
        }


def _whole_weights(demands: list[float]) -> list[int]:
    """Whole numbers that are in exactly the same proportions as the demands."""
    fractions = [Fraction(demand) for demand in demands]
    denominator = math.lcm(*(fraction.denominator for fraction in fractions))
    return [int(fraction * denominator) for fraction in fractions]


def _divide_shipment(quantity: int, owed: list[int], one_item: int) -> list[int]:
    """Each customer's whole items of one shipment. `owed` counts `one_item` for an item."""
    items = [max(debt // one_item, 0) for debt in owed]

    def still_owed(customer: int) -> int:
        return owed[customer] - items[customer] * one_item

    # Rounding down leaves items over, which go to the customers who are owed the most.
    customers = range(len(owed))
    while left_over := max(quantity - sum(items), 0):
        for customer in sorted(customers, key=still_owed, reverse=True)[:left_over]:
            items[customer] += 1
    # Where some customers are ahead, the others can be owed more than the shipment holds.
    while excess := sum(items) - quantity:
        receivers = [customer for customer in customers if items[customer]]
        for customer in sorted(receivers, key=still_owed)[:excess]:
            items[customer] -= 1
    return items


def check_joint(name: str, given: object, joint: float) -> None:
    """Refuse a value for a whole scenario that contradicts the joint value of its customers."""
    if not (isinstance(given, int | float) and math.isclose(given, joint, rel_tol=1e-12)):
        shown = f"{given:.15g}" if isinstance(given, float) else given
        raise InputError(
            f"{name} is {shown}, but that of the customers together is {joint:.15g}. "
            "Leave it out, since it follows from theirs."
        )


def _names_and_inputs(given: Any) -> Iterable[tuple[Any, Any]]:
    """Each customer's name and inputs, still unchecked, from a mapping or a DataFrame."""
    if isinstance(given, Mapping):
        return given.items()
    if not hasattr(given, "columns"):
        raise InputError(
            f"customers is {given!r:.60}, but must map each name to its inputs, as in "
            "{'North': {'demand': 650, ...}}, or be a DataFrame. sa.read_customers reads a file."
        )
    name_headers = [header for header in given.columns if str(header).casefold() in _NAME_HEADERS]
    table = given.set_index(name_headers[0]) if name_headers else given
    if table.columns.has_duplicates:
        raise InputError("The table of customers has a column twice. Remove one.")
    return zip(table.index.tolist(), table.to_dict("records"), strict=True)


def _read_customer(given: Any) -> Customer:
    """Check one customer's inputs, which may be given by name or by symbol."""
    inputs = canonical_keys(given._asdict() if isinstance(given, Customer) else given)
    if stray := [name for name in inputs if name not in CUSTOMER_INPUTS]:
        raise InputError(
            f"{format_list(stray)} cannot differ by customer. Give only "
            f"{format_list(CUSTOMER_INPUTS)}."
        )
    if missing := [name for name in REQUIRED_CUSTOMER_INPUTS if name not in inputs]:
        raise InputError(f"It lacks {format_list(missing)}. Give a value for each.")
    numbers = {
        name: float(PARAMETERS[name].check(as_number(name, value)))
        for name, value in inputs.items()
    }
    return Customer(**numbers)
