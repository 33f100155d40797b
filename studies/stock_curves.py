"""The cost of each policy from the areas under one cycle's stock curves.

The studies check the package against this. It shares no code with the package's formulas, and
averages over defect rates directly where those use moments. Nothing is scrapped here, and
feasibility is not judged. Every input may be an array.
"""

from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

_MOST_INSTALLMENTS = 100


class Optimum(NamedTuple):
    lot_size: np.ndarray
    cost: np.ndarray


def even_probabilities(count=256):
    """The middles of equal slices from 0 to 1. Their quantiles stand for a distribution."""
    return (np.arange(count) + 0.5) / count


def optimum(inputs, has_early_shipment, defect_rates=None, expectation="paper"):
    """The best lot size and its cost per time unit.

    `defect_rates` are equally likely. By default they are uniform up to the input `defect_high`.
    """
    # The last axis is kept for the defect rates.
    plant = SimpleNamespace(**{name: np.expand_dims(value, -1) for name, value in inputs.items()})
    if defect_rates is None:
        width = plant.defect_high - plant.defect_low
        defect_rates = plant.defect_low + width * even_probabilities()
    mean_rate = np.mean(defect_rates, axis=-1, keepdims=True)

    # The paper takes the mean rate in the plain areas, and so has E[x]² in place of E[x²].
    plain_rates = mean_rate if expectation == "paper" else defect_rates
    holding = _mean(_plain_areas_cost(plant, plain_rates, has_early_shipment))
    if has_early_shipment:
        holding = holding + _mean(_waiting_cost(plant, defect_rates))

    shipments = plant.installments + 1 if has_early_shipment else plant.installments
    per_lot = plant.setup_cost + shipments * plant.shipment_cost
    per_item = plant.unit_cost + plant.rework_cost * mean_rate + plant.unit_shipping_cost
    # Areas grow with the square of the lot, so an item costs per_item + per_lot/Q + holding·Q.
    lot_size = np.sqrt(per_lot / holding)
    cost = plant.demand * (per_item + per_lot / lot_size + holding * lot_size)
    return Optimum(lot_size[..., 0], cost[..., 0])


def saving(inputs, compare="same_shipments", **options):
    """What policy n+1 saves, under one of the three comparisons."""
    if compare == "best":
        _, plain = best_installments(inputs, has_early_shipment=False, **options)
        _, early = best_installments(inputs, has_early_shipment=True, **options)
        return plain.cost - early.cost
    early = optimum(inputs, has_early_shipment=True, **options)
    if compare == "same_shipments":
        inputs = inputs | {"installments": inputs["installments"] + 1}
    return optimum(inputs, has_early_shipment=False, **options).cost - early.cost


def best_installments(inputs, has_early_shipment, **options):
    """The cheapest number of installments and its optimum, by trying all. Takes no arrays."""
    counts = np.arange(1, _MOST_INSTALLMENTS + 1)
    optima = optimum(inputs | {"installments": counts}, has_early_shipment, **options)
    best = optima.cost.argmin()
    return counts[best], Optimum(optima.lot_size[best], optima.cost[best])


def _mean(values):
    return values.mean(axis=-1, keepdims=True)


def _phases(plant, defect_rate):
    """How long production, rework and delivery last, for a lot of one item."""
    production = 1 / plant.production_rate
    rework = defect_rate / plant.rework_rate
    return production, rework, 1 / plant.demand - production - rework


def _plain_areas_cost(plant, defect_rate, has_early_shipment):
    """The holding cost of a lot of one item, if any early shipment left as the run began."""
    production, rework, delivery = _phases(plant, defect_rate)
    busy = production + rework
    early = plant.demand * busy if has_early_shipment else 0
    delivered_later = 1 - early
    count = plant.installments

    at_producer = production / 2 + rework * (1 - defect_rate / 2) - early * busy
    at_producer = at_producer + delivered_later * delivery * (count - 1) / (2 * count)
    in_rework = defect_rate * rework / 2
    bridging = early if has_early_shipment else 1  # the customer's cover while the line is busy
    at_customer = bridging * busy / 2 + delivered_later * delivery / (2 * count)
    return (
        plant.holding_cost * at_producer
        + plant.rework_holding_cost * in_rework
        + plant.customer_holding_cost * at_customer
    )


def _waiting_cost(plant, defect_rate):
    """What it adds that the early shipment must wait until its good items have been made."""
    production, rework, delivery = _phases(plant, defect_rate)
    early = plant.demand * (production + rework)
    wait = early / (plant.production_rate * (1 - defect_rate))
    at_producer = early * wait
    at_customer = plant.demand * wait * delivery
    return plant.holding_cost * at_producer + plant.customer_holding_cost * at_customer
