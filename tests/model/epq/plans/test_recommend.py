"""The cheapest allowed plan, against figures that a separate program found, and brute force."""

import dataclasses
import math
from typing import NamedTuple

import numpy as np
import pytest

import sensitivity as sa
from sensitivity.engine.arrays import evaluate_arrays

DEAR_STOCK = sa.EXAMPLE.replace(customer_holding_cost=80)
# A spare part with a low demand and no defects.
SPARE = sa.Scenario(
    demand=150, production_rate=105_000, rework_rate=0, setup_cost=360, unit_cost=64,
    rework_cost=0, holding_cost=11.52, rework_holding_cost=0, shipment_cost=25,
    unit_shipping_cost=0, installments=1, defect=0,
)  # fmt: skip


# A program that shares no code with this one found these by trying every count, with the closed
# forms of docs/model.md. Later tests in this file take their lots and costs from this table.
@pytest.mark.parametrize(
    ("base", "limits", "is_free", "plan", "cost"),
    [
        (sa.EXAMPLE, {}, False, ("n_plus_1", 1, 3083), 434_469.17),
        (sa.EXAMPLE, {}, True, ("n_plus_1", 1, 5082), 409_474.39),
        (DEAR_STOCK, {}, False, ("n_plus_1", 3, 2570), 470_438.93),
        (DEAR_STOCK, {"lot_multiple": 250}, False, ("n_plus_1", 3, 2500), 470_476.53),
        (DEAR_STOCK, {"max_cycle_time": 0.5}, False, ("n_plus_1", 2, 1700), 474_707.78),
        (DEAR_STOCK, {"max_shipment": 400}, False, ("n_plus_1", 3, 1386), 490_009.90),
        (
            DEAR_STOCK,
            {"min_lot_size": 4000, "max_shipment": 1000},
            False,
            ("n", 5, 4000),
            521_001.21,
        ),
        (
            DEAR_STOCK.replace(scrap_share=0.3, scrap_cost=20),
            {"lot_multiple": 120, "max_cycle_time": 0.6, "max_shipment": 500},
            False,
            ("n_plus_1", 3, 1920),
            485_922.26,
        ),
    ],
)
def test_reference_plans(base, limits, is_free, plan, cost):
    best = sa.recommend(base, limits=sa.Limits(**limits), customer_stock_is_free=is_free)
    assert (best.policy, best.installments, best.lot_size) == plan
    assert best.cost == pytest.approx(cost, abs=0.005)


class BruteForcePlan(NamedTuple):
    cost: float
    policy: str | None
    installments: int | None
    lot_size: int | None


def brute_force(base, limits, largest_lot=6000):
    """Price every policy, count and whole lot, and return the cheapest within the limits."""
    base = base.replace(compare="same_installments", expectation="exact")
    base = base.replace(customer_holding_cost=base.customer_holding_cost or base.holding_cost)
    lots = np.arange(1.0, largest_lot + 1)
    counts = np.arange(1.0, base.max_installments + 1)[:, None]
    costs = evaluate_arrays(base, {"lot_size": lots, "installments": counts})
    mean = sum(base.defect.support) / 2
    lost = base.scrap_share + (1 - base.scrap_share) * base.rework_failure_share
    good = lots * (1 - lost * mean)
    busy = lots / base.production_rate + (1 - base.scrap_share) * mean * lots / base.rework_rate
    candidates = [BruteForcePlan(math.inf, None, None, None)]
    for policy, early in (("n", 0 * lots), ("n_plus_1", base.demand * busy)):
        is_allowed = (
            (lots >= limits.get("min_lot_size", 0))
            & (lots <= limits.get("max_lot_size", math.inf))
            & (lots % limits.get("lot_multiple", 1) == 0)
            & (good / base.demand <= limits.get("max_cycle_time", math.inf))
            & (np.maximum(early, (good - early) / counts) <= limits.get("max_shipment", math.inf))
            & (counts >= limits.get("min_installments", 1))
        )
        cost = np.where(is_allowed, np.nan_to_num(costs[f"cost_{policy}"], nan=np.inf), np.inf)
        count, lot = np.unravel_index(cost.argmin(), cost.shape)
        candidates.append(BruteForcePlan(cost[count, lot], policy, count + 1, lot + 1))
    return min(candidates, key=lambda plan: plan.cost)


@pytest.mark.parametrize("seed", range(120))
def test_random_limits_agree_with_brute_force(seed):
    generator = np.random.default_rng(seed)
    base = sa.EXAMPLE.replace(
        setup_cost=generator.uniform(0, 6000),
        shipment_cost=10 ** generator.uniform(0, 3),
        customer_holding_cost=generator.choice([0, 8, 30, 200]),
        rework_rate=generator.choice([1300, 2200, 30_000]),
        scrap_share=generator.choice([0, 0.4]),
        rework_failure_share=generator.choice([0, 0.1]),
        max_installments=30,
    )
    drawn = {
        "min_lot_size": generator.uniform(1, 2500),
        "max_lot_size": generator.uniform(200, 3000),
        "lot_multiple": int(generator.choice([7, 120, 900])),
        "max_cycle_time": generator.uniform(0.05, 0.8),
        "max_shipment": 10 ** generator.uniform(1.3, 3),
        "min_installments": int(generator.integers(1, 8)),
    }
    limits = {name: value for name, value in drawn.items() if generator.random() < 0.5}
    best = sa.recommend(base, sa.Limits(**limits))
    cost, *plan = brute_force(base, limits)
    assert [best.policy, best.installments, best.lot_size] == plan

    def least_cost_without(*names):
        kept = {name: value for name, value in limits.items() if name not in names}
        return brute_force(base, kept).cost

    if best.policy:
        assert best.cost == pytest.approx(cost, rel=1e-12)
        gains = {name: cost - least_cost_without(name) for name in limits}
        reported = {name: best.binding.get(name, 0) for name in limits}
        assert reported == pytest.approx(gains, abs=1e-6)
    elif best.binding:
        # The limits that are named leave no plan by themselves, but do once any one is dropped.
        others = limits.keys() - best.binding.keys()
        assert least_cost_without(*others) == math.inf
        conflicting = best.binding.keys() & limits.keys()
        for dropped in conflicting:
            fewer = {name: limits[name] for name in conflicting - {dropped}}
            assert sa.recommend(base.replace(max_installments=10**9), sa.Limits(**fewer)).policy
    else:
        assert sa.solve(base).policy is None


@pytest.mark.parametrize(
    ("base", "limits", "conflict"),
    [
        (
            DEAR_STOCK,
            {"min_lot_size": 3000, "max_cycle_time": 0.5, "lot_multiple": 10},
            ["min_lot_size", "max_cycle_time"],
        ),
        (
            DEAR_STOCK,
            {"min_lot_size": 1100, "max_lot_size": 1900, "lot_multiple": 1000},
            ["min_lot_size", "max_lot_size", "lot_multiple"],
        ),
        (DEAR_STOCK, {"min_installments": 101}, ["min_installments", "max_installments"]),
        (DEAR_STOCK.replace(lot_size=3000), {"lot_multiple": 700}, ["lot_multiple", "lot_size"]),
        (DEAR_STOCK.replace(lot_size=3000.5), {}, ["lot_size"]),
    ],
)
def test_only_the_limits_that_conflict_are_named(base, limits, conflict):
    best = sa.recommend(base, sa.Limits(**limits))
    assert (best.policy, best.lot_size, list(best.binding)) == (None, None, conflict)
    assert math.isnan(best.cost)
    with pytest.raises(sa.InfeasibleError, match="No plan is allowed"):
        best.schedule()


def test_limits_that_stop_at_the_same_lot_bind_together():
    # Half a year's demand is 1,700. The reference plans give 474,707.78 − 470,438.93 = 4,269.
    limits = sa.Limits(max_lot_size=1700, max_cycle_time=0.5, min_lot_size=10)
    best = sa.recommend(DEAR_STOCK, limits)
    assert best.binding == {"max_lot_size": 0, "max_cycle_time": 0}
    assert "bind only together. Without any limit, the plan would cost 4,269 a year" in str(best)


def test_a_lot_exactly_on_a_limit_is_allowed():
    # The demand is 10 items a day, and the best lot without a limit lasts much longer.
    for days in range(1, 60):
        limits = sa.Limits(max_cycle_time=days / 365)
        assert sa.recommend(DEAR_STOCK.replace(demand=3650), limits).lot_size == 10 * days


def test_free_shipments_take_the_fewest_that_do_as_well_and_a_huge_cap_is_quick():
    free = SPARE.replace(shipment_cost=0, max_installments=10**9)
    assert sa.recommend(free).installments == 1
    assert sa.recommend(free, sa.Limits(min_installments=5)).binding == {}
    small_truck = sa.recommend(free, sa.Limits(max_shipment=10))
    assert small_truck.installments == math.ceil(small_truck.lot_size / 10)
    capped = sa.recommend(free.replace(customer_holding_cost=99, max_installments=10**6))
    assert capped.installments == 10**6
    assert "max_installments" in capped.notes[0]


def test_the_figures_of_a_plan_without_defects_follow_from_its_stock_curve():
    today = sa.Today(lot_size=50, installments=2)
    figures = sa.recommend(SPARE, today=today).to_dict()["today"]
    # The run takes this share of a cycle. During it the plant's stock rises from 0 to 50, and
    # then it holds the second installment of 25 for half of the remaining time. The customer's
    # mean stock is c·Q/2, with c = r + (1 − r)/n from docs/model.md. There are 3 cycles a year.
    run = 150 / 105_000
    stock = 50 / 2 * (run + (1 - run) / 2)
    customer_stock = 50 / 2 * (run + (1 - run) / 2)
    own_cost = 150 * 64 + 3 * (360 + 2 * 25) + 11.52 * stock
    assert figures == pytest.approx(
        {
            "policy": "n", "installments": 2, "lot_size": 50, "cycle_time": 1 / 3, "changeovers": 3,
            "early_shipment_size": 0, "installment_size": 25, "mean_stock": stock,
            "stock_value": 64 * stock, "customer_stock": customer_stock, "producer_cost": own_cost,
            "cost": own_cost + 11.52 * customer_stock,
        }
    )  # fmt: skip


def test_the_plan_in_use_is_priced_in_the_same_way():
    best = sa.recommend(DEAR_STOCK, today=sa.Today(lot_size=5000))
    exact = DEAR_STOCK.replace(expectation="exact", compare="same_installments")
    in_use, planned = (sa.solve(exact.replace(lot_size=lot)) for lot in (5000, 2570))
    assert best.saving_against_today == pytest.approx(in_use.cost_n - planned.cost_n_plus_1)
    customers = in_use.cost_customer_holding_n - planned.cost_customer_holding_n_plus_1
    assert best.producer_saving == pytest.approx(best.saving_against_today - customers)
    assert sum(shipment.quantity for shipment in best.schedule().at_mean.shipments) == 2570


def test_a_plan_in_use_is_kept_only_if_it_is_allowed():
    today = sa.Today(lot_size=2570, early_shipment=True)
    assert str(sa.recommend(DEAR_STOCK, today=today)).startswith("Keep the plan in use")
    packed = sa.recommend(DEAR_STOCK, sa.Limits(lot_multiple=250), today=today)
    assert packed.saving_against_today == pytest.approx(470_438.93 - 470_476.53, abs=0.01)
    assert "more than the plan in use, which breaks the pack multiple of 250 items" in str(packed)


def test_the_answer_says_once_how_the_customers_stock_is_priced_and_warns_of_long_cycles():
    assert str(sa.recommend(sa.EXAMPLE)).count("priced at the plant's own holding cost") == 1
    assert sa.recommend(DEAR_STOCK).notes == ()
    # The reference plan's lot of 5,082 lasts 5,082 / 3,400 · 365 = 545.6 days.
    long, free = sa.recommend(sa.EXAMPLE, customer_stock_is_free=True).notes
    assert "546 days, which is more than a year" in long
    assert "counts as free" in free
    monthly = sa.Units(time_unit="month")
    assert len(sa.recommend(sa.EXAMPLE, customer_stock_is_free=True, units=monthly).notes) == 1


def test_an_early_shipment_that_outgrows_the_truck_in_a_bad_lot_is_pointed_out():
    # With the reference plan's lot, H = λ(t₁ + t₂) at the worst defect rate is
    # 3,400 · (1,386 / 60,000 + 0.3 · 1,386 / 2,200) = 721.1
    assert "needs 722 items" in sa.recommend(DEAR_STOCK, sa.Limits(max_shipment=400)).notes[0]


def test_customers_without_a_price_beside_others_are_named():
    inputs = {"demand": 1700, "shipment_cost": 400, "unit_shipping_cost": 0}
    base = sa.EXAMPLE.replace(customers={"North": inputs | {"h2": 70}, "South": inputs})
    assert "The stock at 'South' counts as free" in sa.recommend(base).notes[-1]


def test_an_infeasible_scenario_gives_its_reason():
    best = sa.recommend(sa.EXAMPLE.replace(rework_rate=900), sa.Limits(lot_multiple=5))
    assert (best.policy, best.binding) == (None, {})
    assert best.reason.startswith("Neither policy is feasible")
    assert "Neither policy" in best._repr_html_()


@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(sa.Limits)])
@pytest.mark.parametrize("value", [-1, math.nan, "many", True])
def test_a_bad_limit_is_refused(name, value):
    with pytest.raises(sa.InputError, match=name):
        sa.Limits(**{name: value})


def test_bad_arguments_are_refused():
    with pytest.raises(sa.InputError, match="whole number"):
        sa.Limits(lot_multiple=2.5)
    with pytest.raises(sa.InputError, match=r"sa\.Limits"):
        sa.recommend(sa.EXAMPLE, {"lot_multiple": 5})
    with pytest.raises(sa.InputError, match="customer_stock_is_free"):
        sa.recommend(sa.EXAMPLE, customer_stock_is_free="no")
