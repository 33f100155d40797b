"""Several customers, who are served on the same days. To the cost model they are one."""

import math
from collections.abc import Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, NamedTuple, Self

from sensitivity.errors import InputError
from sensitivity.formatting import listed
from sensitivity.model.epq.parameters import PARAMETERS, canonical_keys
from sensitivity.values import as_number

NAME_COLUMNS = ("customer", "name")
_ADDED_UP = ("demand", "shipment_cost")  # the other inputs are means, weighted by demand


class Customer(NamedTuple):
    demand: float
    shipment_cost: float
    unit_shipping_cost: float
    customer_holding_cost: float = 0.0


CUSTOMER_INPUTS = Customer._fields
REQUIRED_OF_EACH = tuple(name for name in CUSTOMER_INPUTS if name not in Customer._field_defaults)


class Customers(Mapping[str, Customer]):
    """Checked and frozen. Takes a mapping from names to inputs, or a DataFrame with a row each."""

    def __init__(self, given: Any) -> None:
        self._by_name: dict[str, Customer] = {}
        for name, inputs in _named(given):
            if not (isinstance(name, str | int) and (label := str(name).strip())):
                raise InputError(f"A customer's name is {name!r:.60}, but must be text.")
            if label in self._by_name:
                raise InputError(f"The customer {label!r} is given twice. Rename or remove one.")
            try:
                self._by_name[label] = _customer(inputs)
            except InputError as error:
                raise InputError(f"At the customer {label!r}: {error}") from None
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
        return {name: customer._asdict() for name, customer in self.items()}

    def parts(self, name: str) -> list[float]:
        """What each customer adds to the joint value of an input."""
        values = [getattr(customer, name) for customer in self.values()]
        if name in _ADDED_UP:
            return values
        demand = math.fsum(demands := self.parts("demand"))
        return [own / demand * value for own, value in zip(demands, values, strict=True)]

    def joint(self) -> dict[str, float]:
        """The inputs of the one customer who would cost the same, without rounding noise."""
        return {name: float(f"{math.fsum(self.parts(name)):.15g}") for name in CUSTOMER_INPUTS}

    def scaled_to(self, joint: Mapping[str, float]) -> Self:
        """Every customer's value moves by one factor. From 0 for all, all get the same."""
        scaled, before = self.to_dict(), self.joint()
        for name, value in joint.items():
            even = value / len(self) if name in _ADDED_UP else value
            for own in scaled.values():
                own[name] = own[name] * (value / before[name]) if before[name] else even
        return type(self)(scaled)

    def apportion(self, quantities: Iterable[int]) -> dict[str, tuple[int, ...]]:
        """Each customer's whole items of each shipment.

        An odd item goes to whoever is furthest behind their share of all items so far, so that
        rounding does not favour the same customer each time.
        """
        demands = [Fraction(demand) for demand in self.parts("demand")]
        scale = math.lcm(*(demand.denominator for demand in demands))
        weights = [int(demand * scale) for demand in demands]
        item, places = sum(weights), range(len(self))
        owed, shipments = [0] * len(self), []  # in 1/`item` of an item, which keeps it exact
        for quantity in quantities:
            owed = [each + quantity * weight for each, weight in zip(owed, weights, strict=True)]
            items = [max(each // item, 0) for each in owed]
            owed = [each - count * item for each, count in zip(owed, items, strict=True)]
            while missing := quantity - sum(items):  # too many, where some customers are ahead
                step = 1 if missing > 0 else -1
                able = [at for at in places if items[at] + step >= 0]
                for at in sorted(able, key=owed.__getitem__, reverse=step > 0)[: abs(missing)]:
                    items[at], owed[at] = items[at] + step, owed[at] - step * item
            shipments.append(items)
        return {name: tuple(each[at] for each in shipments) for at, name in enumerate(self)}


def check_joint(name: str, given: object, joint: float) -> None:
    """Refuse a value that stands beside the customers' own, and contradicts them."""
    if not (isinstance(given, int | float) and math.isclose(given, joint, rel_tol=1e-12)):
        shown = f"{given:.15g}" if isinstance(given, float) else given
        raise InputError(
            f"{name} is {shown}, but that of the customers together is {joint:.15g}. "
            "Leave it out, since it follows from theirs."
        )


def _named(given: Any) -> Iterable[tuple[Any, Any]]:
    if isinstance(given, Mapping):
        return given.items()
    if not hasattr(given, "columns"):
        raise InputError(
            f"customers is {given!r:.60}, but must map each name to its inputs, as in "
            "{'North': {'demand': 650, ...}}, or be a DataFrame. sa.read_customers reads a file."
        )
    labels = [column for column in given.columns if str(column).casefold() in NAME_COLUMNS]
    table = given.set_index(labels[0]) if labels else given
    if table.columns.has_duplicates:
        raise InputError("The table of customers has a column twice. Remove one.")
    return zip(table.index.tolist(), table.to_dict("records"), strict=True)


def _customer(given: Any) -> Customer:
    inputs = canonical_keys(given._asdict() if isinstance(given, Customer) else given)
    if stray := [name for name in inputs if name not in CUSTOMER_INPUTS]:
        raise InputError(
            f"{listed(stray)} cannot differ by customer. Give only {listed(CUSTOMER_INPUTS)}."
        )
    if missing := [name for name in REQUIRED_OF_EACH if name not in inputs]:
        raise InputError(f"It lacks {listed(missing)}. Give a value for each.")
    return Customer(
        **{name: float(PARAMETERS[name].check(as_number(name, inputs[name]))) for name in inputs}
    )
