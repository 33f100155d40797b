"""What each result column of a plan means, as a written workbook explains it."""

from sensitivity.model.epq.outputs import OUTPUTS, STATUS_MEANINGS
from sensitivity.model.epq.plans.limits import LIMITS
from sensitivity.model.units import Units

_STATUSES = ", ".join(
    f"{code} {words.replace('_', ' ')}" for code, words in STATUS_MEANINGS.items()
)
# In the order of the plan's columns: an "it" or "that policy" refers to a column above.
_MEANINGS = {
    "best_policy": "The recommended plan: n_plus_1 has an early shipment, and n has none. Empty "
    "if no plan is allowed",
    "best_installments": "Its equal deliveries of a finished lot, without the early one",
    "best_lot_size": "Its lot size (items started)",
    "best_cost": "Its expected cost, with the customer's stock",
    "best_saving_against_today": "What it saves against the plan in use, priced in the same way",
    "best_producer_saving": "The plant's own share of that saving",
    "best_cycle_days": "Calendar days from one of its runs to the next",
    "best_changeovers": "Its runs in one time unit",
    "best_mean_stock": "Its mean stock at the plant (items)",
    "best_stock_value": "The money tied up in that stock, at the unit cost",
    "best_binding": "The limits that make it dearer, or that conflict if no plan is allowed",
    **{f"cost_of_{name}": f"What lifting {name} alone would save" for name in LIMITS},
    "broken_limits": "The limits that the product's plan on the line breaks",
    "policy": "From here on, policy n+1 is compared with policy n. This is the cheaper of the "
    "two; n_plus_1 adds an early shipment to n",
    "recommended_lot_size": "Lot size of that policy (items started). It keeps to no limit: unless "
    "the products share a line, the lot to run is best_lot_size",
    "items_delivered": "What is left of such a lot after scrap, on average (items)",
    "recommended_installments": "Its installments, without the early shipment",
    "cycle_days": "Calendar days from one of its lots to the next",
    "recommended_cost": "Expected cost of the product on the shared line",
    "cost_alone": "What it would cost on a line of its own",
    "line_load": "The product's share of the line's time, without its setup. These add up to the "
    "line's load",
    "overrun_chance": "The share of cycles that the line's setups, runs and rework outlast",
    "setup_starts_day": "Calendar days into the cycle, as are the next four, at mean defect rates",
    "run_starts_day": "When the setup is done",
    "run_ends_day": "When the last item is made",
    "rework_ends_day": "When the first installment leaves",
    "early_shipment_day": "When the early shipment leaves, under policy n_plus_1",
    "early_shipment_items": "Its size (items)",
    "cost_today": "Expected cost of the plan in use, priced as the two policies are",
    "saving_against_today": "What that policy saves against it, or below 0 loses",
    "saving": "How much less policy n+1 costs than policy n, each with its installments as shown",
    "saving_percent": "The paper's percentage: the saving, of the n+1 cost beyond production",
    "saving_percent_of_total": "The saving, in % of the total cost of policy n",
    "saving_without_early": "Where the installments entered, with no early shipment, cost less "
    "than that policy: how much",
    "lot_size_without_early": "The lot size for that (items)",
    "status": _STATUSES,
    "reason": "Why a policy is not feasible, and what would mend it",
}


def explain_column(name: str, units: Units) -> str:
    """The meaning of a result column, with its unit if it is money."""
    if name not in _MEANINGS:
        return OUTPUTS[name].caption(units)
    is_money = ("cost" in name or "saving" in name) and "percent" not in name
    if is_money:
        return f"{_MEANINGS[name]} ({OUTPUTS['saving'].unit(units)})"
    return _MEANINGS[name]
