"""`solve`, against properties of the optimum and cases worked by hand.

The symbols in the comments are those of docs/model.md.
"""

import math
import pickle
import re

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from sensitivity.model.epq.outputs import COMPONENTS
from sensitivity.model.epq.parameters import PARAMETERS
from tests.strategies import scenarios

POLICIES = ("n", "n_plus_1")


@given(scenarios(), st.sampled_from([0.3, 0.99, 1.01, 4]))
def test_the_optimal_lot_minimises_the_cost(scenario, factor):
    best = sa.solve(scenario)
    for policy in POLICIES:
        lot = best.of(policy, "lot_size")
        cost = best.of(policy, "cost")
        at_the_optimum = sa.solve(scenario.replace(lot_size=lot))
        assert at_the_optimum.of(policy, "cost") == pytest.approx(cost, rel=1e-13)
        assert sa.solve(scenario.replace(lot_size=lot * factor)).of(policy, "cost") > cost


@given(scenarios(), st.sampled_from([None, 700]))
def test_components_and_times_add_up(scenario, lot_size):
    solution = sa.solve(scenario.replace(lot_size=lot_size))
    for policy in POLICIES:
        assert sum(solution.components(policy).values()) == pytest.approx(
            solution.of(policy, "cost"), rel=1e-13
        )
        times = [
            solution.of(policy, f"{phase}_time") for phase in ("production", "rework", "delivery")
        ]
        assert sum(times) == pytest.approx(solution.of(policy, "lot_size") / scenario.demand)
    assert solution.saving == pytest.approx(
        solution.cost_n - solution.cost_n_plus_1, abs=1e-13 * solution.cost_n
    )


def test_the_early_shipment_covers_demand_until_rework_ends():
    solution = sa.solve(sa.EXAMPLE.replace(defect=0.2, lot_size=3000))
    # H = λ(t₁ + t₂), with 600 items to rework. Good items are made at 0.8·P = 48,000 a year.
    size = 3400 * (3000 / 60_000 + 600 / 2200)
    assert solution.early_shipment_size == pytest.approx(size)
    assert solution.early_shipment_time == pytest.approx(size / 48_000)


def test_a_tiny_stock_keeps_its_digits():
    # Without defects and with one installment, stock exists only during the run: B = h·λ/P.
    scenario = sa.EXAMPLE.replace(defect=0, n=1, compare="same_installments", P=3400e12)
    expected = math.sqrt(2 * 3400 * 24_400 / 20e-12)
    assert sa.solve(scenario).lot_size_n == pytest.approx(expected, rel=1e-14)


# In the example, U = λ(1/P + 0.3/P₁). Policy n+1 needs U ≤ 0.7, which is P₁ ≥ 1,585.49 or
# λ ≤ 4,574.26. Policy n needs U ≤ 1, which is P₁ ≥ 1,081.3. Both need λ < 0.7·P = 42,000.
@pytest.mark.parametrize(
    ("changes", "status"),
    [
        ({"rework_rate": 1585.6}, 0),
        ({"rework_rate": 1585.4}, 3),
        ({"demand": 4574}, 0),
        ({"demand": 4575}, 3),
        ({"rework_rate": 1000}, 2),
        ({"demand": 50_000}, 1),
        ({"demand": 49, "production_rate": 49, "defect": 0}, 1),  # 49·(1/49) is below 1
        ({"demand": 3000, "P": 10_000, "P1": 4000, "defect_high": 0.4}, 0),  # U = 1 − x exactly
        ({"demand": 3000, "P": 10_000, "P1": 4000, "defect": 0.7}, 1),  # r = 1 − x exactly
    ],
)
def test_an_infeasible_policy_is_nan_throughout(changes, status):
    for lot_size in (None, 1000):
        solution = sa.solve(sa.EXAMPLE.replace(**changes, lot_size=lot_size))
        outputs = solution.to_dict()
        assert (outputs.pop("status"), outputs.pop("feasible")) == (status, status == 0)
        for name, value in outputs.items():
            has_value = status == 0 or (status == 3 and name.endswith("_n"))
            assert math.isnan(value) != has_value, name
        assert solution.policy == {0: "n_plus_1", 3: "n"}.get(status)


@given(st.integers(4600, 90_000), st.integers(300, 2200))
def test_the_remedy_in_the_reason_works_and_is_tight(demand, rework_rate):
    broken = sa.EXAMPLE.replace(demand=demand, rework_rate=rework_rate)
    remedies = re.findall(
        r"(demand|rework rate) of at (most|least) ([\d,.]*\d)", sa.solve(broken).reason
    )
    # From the good output of 0.7·P = 42,000 on, no rework rate helps.
    assert len(remedies) == (1 if demand >= 42_000 else 2)
    for name, side, text in remedies:
        value = float(text.replace(",", ""))
        assert sa.solve(broken.replace(**{name: value})).status == 0
        beyond = value * (1.001 if side == "most" else 0.999)
        assert sa.solve(broken.replace(**{name: beyond})).status != 0


def test_the_reason_counts_the_lots_at_fault():
    # Policy n+1 holds up to x = (1 − r)/(1 + s) = 0.3706.
    reason = sa.solve(sa.EXAMPLE.replace(defect=sa.Empirical([0.1, 0.37, 0.38, 0.4, 0.4]))).reason
    assert "3 of the 5 observed lots are at fault" in reason


@given(
    scenarios(),
    st.sampled_from([None, 2500]),
    st.sampled_from([0, 3, 400]),
    st.sampled_from([1, 4, 60]),
)
def test_best_matches_enumeration(scenario, lot_size, shipment_cost, cap):
    scenario = scenario.replace(
        lot_size=lot_size, K1=shipment_cost, K=scenario.setup_cost + 1, max_installments=cap
    )
    best = sa.solve(scenario.replace(compare="best"))
    by_count = sa.sweep(
        scenario.replace(compare="same_installments"), {"n": range(1, cap + 1)}, chunks=None
    )
    for policy in POLICIES:
        costs = by_count[f"cost_{policy}"].values
        assert best.of(policy, "cost") == pytest.approx(costs.min(), rel=1e-13)
        assert costs[int(best.of(policy, "installments")) - 1] == pytest.approx(
            costs.min(), rel=1e-13
        )


def test_a_tie_between_counts_takes_the_smaller():
    # Here B′ = (h₂ − h)(1 − λ/P) = 2, so Q²B′/(2λK₁) = 6 = 2·3: two and three installments cost
    # the same.
    equal = sa.EXAMPLE.replace(demand=6, P=12, defect=0, h=1, h2=5, K1=1, Q=6, compare="best")
    assert sa.solve(equal).installments_n == 2
    assert sa.solve(equal.replace(K1=0.999)).installments_n == 3
    # B′ = 60/3 gives Q²B′/(2λK₁) = 2 = 1·2, but only up to rounding.
    nearly_equal = equal.replace(demand=2000, P=3000, Q=1000, h=20, h2=80, K1=2500)
    assert sa.solve(nearly_equal).installments_n == 1


def test_notes_say_why_best_chose_as_it_did():
    best = sa.EXAMPLE.replace(compare="best")
    assert "customer's stock costs nothing" in sa.solve(best).notes[0]
    # By the closed forms, h₂ = 80 makes 2 installments the best for policy n, and 3 for n+1.
    assert sa.solve(best.replace(h2=80, max_installments=3)).notes == ()
    (note,) = sa.solve(best.replace(h2=80, max_installments=2)).notes
    assert "cap of 2 installments binds for policy n+1" in note
    # Free shipments take both policies to the default cap of 100.
    free = sa.solve(best.replace(h2=80, K1=0))
    assert (free.installments_n, len(free.notes)) == (100, 2)


def test_a_solution_pickles_and_suggests_names():
    solution = pickle.loads(pickle.dumps(sa.solve(sa.EXAMPLE)))
    assert np.round(solution.saving) == 13_064  # the paper's saving
    with pytest.raises(AttributeError, match="Did you mean 'saving'"):
        solution.savings  # noqa: B018


@pytest.mark.parametrize("lot_size", [None, 3000])
@pytest.mark.parametrize("name", ["shipment_cost", "setup_cost", "customer_holding_cost"])
def test_a_negative_zero_is_a_zero(name, lot_size):
    base = sa.EXAMPLE.replace(compare="best", customer_holding_cost=80, lot_size=lot_size)
    negative = sa.solve(base.replace(**{name: -0.0}))
    positive = sa.solve(base.replace(**{name: 0}))
    assert negative.to_dict() == positive.to_dict()


@pytest.mark.parametrize("r", [0.1, 0.4, 0.8])
def test_the_limit_without_defects_is_not_the_classic_epq(r):
    # The mean stocks are those under "The classic EPQ is not a limit of this model" in the docs.
    limit = sa.EXAMPLE.replace(defect=0, K1=0, n=10**9, P=3400 / r)
    for h2, stocks in ((0, [1, 1 - r - r**2 + 2 * r**3]), (20, [1 + r, 1 - r + 2 * r**2])):
        solution = sa.solve(limit.replace(h2=h2))
        lots = [(2 * 3400 * 20_000 / (20 * stock)) ** 0.5 for stock in stocks]
        assert [solution.lot_size_n, solution.lot_size_n_plus_1] == pytest.approx(lots)


@pytest.mark.parametrize("policy", ["n", "n_plus_1"])
def test_the_components_add_up_with_every_input_set(policy):
    optional = {name: each.example for name, each in PARAMETERS.items() if not each.required}
    solution = sa.solve(sa.EXAMPLE.replace(**optional)).to_dict()
    total = sum(solution[f"{component}_{policy}"] for component in COMPONENTS)
    assert total == pytest.approx(solution[f"cost_{policy}"], rel=1e-12)
