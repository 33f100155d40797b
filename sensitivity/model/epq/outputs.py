"""The table of outputs: names, labels and units."""

from collections.abc import Iterable

from sensitivity.errors import InputError, as_names, check_choice
from sensitivity.model.epq.parameters import DEFECT, INPUTS
from sensitivity.model.labels import STATUS
from sensitivity.model.quantities import Quantity

# Each policy's name in code and files, and in a sentence.
POLICIES = {"n": "policy n", "n_plus_1": "policy n+1"}
STATUS_MEANINGS = {
    0: "feasible",
    1: "demand_not_covered",
    2: "cycle_overrun",
    3: "no_early_shipment",
}

_COST = "{money} per {time}"
_TIME = "{time}s"

# The parts of the cost, with their labels.
COMPONENTS = {
    "cost_production": "Production",
    "cost_rework": "Rework",
    "cost_unit_shipping": "Shipping per item",
    "cost_setup": "Setups",
    "cost_shipments": "Shipments",
    "cost_holding": "Producer's stock",
    "cost_rework_holding": "Stock in rework",
    "cost_customer_holding": "Customer's stock",
    "cost_scrap": "Scrap",
}
FIXED_COSTS = ("cost_setup", "cost_shipments")  # the terms of A/Q
STOCK_COSTS = ("cost_holding", "cost_rework_holding", "cost_customer_holding")  # the terms of B·Q/2

# Each of these is an output twice, with "_n" and with "_n_plus_1" after its name.
PER_POLICY_OUTPUTS = {
    quantity.name: quantity
    for quantity in (
        Quantity("lot_size", "Lot size", "items"),
        Quantity("cost", "Expected cost", _COST),
        Quantity("installments", "Installments", ""),
        Quantity("cycle_time", "Cycle time", _TIME),
        Quantity("production_time", "Production time", _TIME),
        Quantity("rework_time", "Mean rework time", _TIME),
        Quantity("delivery_time", "Mean delivery time", _TIME),
        *(Quantity(name, label, _COST) for name, label in COMPONENTS.items()),
        Quantity("items_delivered", "Mean items delivered of a lot", "items"),
    )
}

SCRAP_OUTPUTS = ("cost_scrap", "items_delivered")  # shown only where something is scrapped

OUTPUTS = {
    quantity.name: quantity
    for quantity in (
        STATUS,
        Quantity("feasible", "Both policies feasible", ""),
        Quantity("saving", "Saving of policy n+1", _COST),
        Quantity("saving_percent", "Saving by the paper's measure", "%"),
        Quantity("saving_percent_of_total", "Saving, of policy n's cost", "%"),
        *(
            Quantity(f"{name}_{policy}", f"{output.label}, {policy_label}", output.unit_template)
            for name, output in PER_POLICY_OUTPUTS.items()
            for policy, policy_label in POLICIES.items()
        ),
        Quantity("early_shipment_size", "Mean size of the early shipment", "items"),
        Quantity("early_shipment_time", "Mean time of the early shipment", _TIME),
    )
}

# The outputs of a recommended plan that is held while the inputs move. A sweep does not have them.
HELD_PLAN_OUTPUTS = {
    quantity.name: quantity
    for quantity in (
        Quantity("best_saving_against_today", "Saving against the plan in use", _COST),
        Quantity("best_producer_saving", "The plant's own share of the saving", _COST),
        Quantity("best_cost", "Cost of the recommended plan", _COST),
    )
}

DEFAULT_OUTPUTS = ("lot_size_n", "lot_size_n_plus_1", "cost_n", "cost_n_plus_1", "saving", "status")


def check_outputs(names: str | Iterable[str] | None) -> tuple[str, ...]:
    """Check the requested outputs, and return each name once. None gives the default ones."""
    if names is None:
        return DEFAULT_OUTPUTS
    given = as_names("outputs", names)
    if not given:
        raise InputError("outputs is empty. Name at least one, such as 'saving'.")
    return tuple(check_choice("output", name, OUTPUTS) for name in given)


def find_quantity(name: str) -> Quantity:
    """The label and unit of any input or output. An unknown name is its own label."""
    known: dict[str, Quantity] = {**INPUTS, **OUTPUTS, **HELD_PLAN_OUTPUTS, DEFECT.name: DEFECT}
    return known.get(name) or Quantity(name, name, "")
