"""The regret of the base case's plan, and the robust lot size."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa

BASE = sa.EXAMPLE


class TestRegret:
    @pytest.mark.parametrize(
        "base",
        [
            BASE,
            BASE.replace(lot_size=2500),
            BASE.replace(compare="best", h2=80),
            BASE.replace(compare="same_installments", P1=30_000),
            BASE.replace(P1=1400),
        ],
        ids=["example", "fixed lot", "best", "n wins", "only n"],
    )
    def test_against_solving_each_draw(self, base):
        result = sa.propagate(base, {"P1": (1200, 12_000), "K1": (200, 9000)}, samples=32)
        solution = sa.solve(base)
        plan = {
            "lot_size": solution.of(solution.policy, "lot_size"),
            "installments": solution.of(solution.policy, "installments"),
            "compare": "same_installments",
        }
        expected = []
        for rate, cost in zip(result.rework_rate.values, result.shipment_cost.values, strict=True):
            actual = base.replace(P1=rate, K1=cost, lot_size=None)
            best = sa.solve(actual)
            kept = sa.solve(actual.replace(**plan)).of(solution.policy, "cost")
            expected.append(kept - np.fmin(best.cost_n, best.cost_n_plus_1))
        np.testing.assert_allclose(result.regret, expected, atol=1e-6)
        assert result.regret.min() >= 0
        assert result.attrs["policy"] == solution.policy

    @given(st.floats(0.01, 2))
    def test_robust_lot_is_the_optimum_at_the_mean_costs(self, spread):
        # The cost is linear in K and in h.
        inputs = {"K": scipy.stats.lognorm(spread, scale=2e4), "h": (1, 60)}
        result = sa.propagate(BASE, inputs, samples=256)
        means = BASE.replace(K=result.setup_cost.mean().item(), h=result.holding_cost.mean().item())
        assert result.robust_lot_size.item() == pytest.approx(
            sa.solve(means).lot_size_n_plus_1, rel=1e-8
        )
        least = result["mean"].sel(output="robust_regret")
        assert least <= result.expected_regret.min() + 1e-6

    def test_no_regret_when_the_plan_stays_best(self):
        assert not sa.propagate(BASE, {"unit_cost": (50, 150)}, samples=64).regret.any()

    def test_an_uncertain_lot_size_is_not_part_of_the_plan(self):
        assert not sa.propagate(BASE, {"Q": (2000, 6000)}, samples=64).regret.any()
