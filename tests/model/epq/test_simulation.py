"""The simulator against the closed forms, with which it shares no code."""

import pytest
import scipy.stats
from hypothesis import given

import sensitivity as sa
from tests.strategies import DISTRIBUTIONS, scenarios

EXACT = sa.EXAMPLE.replace(expectation="exact")
RANDOM_DISTRIBUTIONS = {
    family: DISTRIBUTIONS[family] for family in DISTRIBUTIONS if family != "constant"
} | {"scipy": sa.Truncated(scipy.stats.lognorm(0.8, scale=0.06), 0, 0.3)}


@pytest.mark.parametrize("family", RANDOM_DISTRIBUTIONS)
@pytest.mark.parametrize("policy", ["n", "n_plus_1"])
@pytest.mark.parametrize("customer_holding_cost", [0, 80])
def test_it_agrees_with_the_exact_expectation(family, policy, customer_holding_cost):
    # Without the cost of rework, whose noise would hide an error in the stocks.
    base = EXACT.replace(
        defect=RANDOM_DISTRIBUTIONS[family], h2=customer_holding_cost, rework_cost=0
    )
    result = sa.simulate(base, policy, seed=1)
    assert 0 < result.standard_error < 2e-4 * result.cost
    assert abs(result.cost - sa.solve(base).of(policy, "cost")) < 4 * result.standard_error


@given(scenarios())
def test_a_constant_rate_gives_every_component_exactly(scenario):
    base = scenario.replace(defect=0.17)
    solution = sa.solve(base)
    for policy in ("n", "n_plus_1"):
        result = sa.simulate(base, policy, cycles=10)
        assert result.cost == pytest.approx(solution.of(policy, "cost"), rel=1e-9)
        assert result.components == pytest.approx(solution.components(policy), rel=1e-9)
        assert result.standard_error == 0


def test_it_tells_the_exact_expectation_from_the_papers():
    # The paper prints 432,490. The exact cost is that of `test_variants_of_the_example`.
    result = sa.simulate(sa.EXAMPLE, policy="n_plus_1", cycles=100_000, seed=0)
    assert abs(result.cost - 431_977) < 4 * result.standard_error < abs(result.cost - 432_490)


def test_the_standard_error_of_a_cost_that_is_linear_in_the_rate():
    # Rework dwarfs all else, and costs λ·C_R·x a year. The standard deviation of x is 0.3/√12, and
    # that of its mean over 40,000 cycles is 200 times smaller.
    result = sa.simulate(EXACT.replace(rework_cost=1e6), cycles=40_000)
    assert result.standard_error == pytest.approx(3400 * 1e6 * 0.3 / 12**0.5 / 200, rel=0.02)


def test_peak_stocks():
    base = sa.EXAMPLE.replace(defect=0, lot_size=3000, n=1, compare="same_installments")
    plain, early = (sa.simulate(base, policy, cycles=2) for policy in ("n", "n_plus_1"))
    # The whole lot waits, and leaves at once. An early shipment takes out the run's demand, λQ/P.
    assert (plain.peak_stock, plain.peak_customer_stock) == pytest.approx((3000, 3000))
    assert early.peak_stock == pytest.approx(3000 - 3400 * 3000 / 60_000)


def test_the_seed_decides_the_result():
    first, again, other = (sa.simulate(EXACT, cycles=500, seed=seed) for seed in (0, 0, 1))
    assert first == again
    assert first.cost != other.cost


def test_an_infeasible_policy_is_refused_with_the_reason():
    slow = sa.EXAMPLE.replace(rework_rate=1300)
    assert sa.simulate(slow, "n", cycles=10).cost > 0
    with pytest.raises(sa.InfeasibleError, match="too few good items"):
        sa.simulate(slow, "n_plus_1")
