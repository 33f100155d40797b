"""The distribution of the outputs, and the chances of each outcome."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa

BASE = sa.EXAMPLE
INPUTS = {"demand": sa.Uniform(3000, 3600), "K": scipy.stats.lognorm(0.2, scale=2e4)}


class TestPropagate:
    def test_quantiles_of_an_output_that_rises_with_its_one_input(self):
        result = sa.propagate(BASE, {"K": INPUTS["K"]})
        for level in (0.05, 0.5, 0.95):
            expected = sa.solve(BASE.replace(K=INPUTS["K"].ppf(level)))
            for name in ("saving", "cost_n", "lot_size_n_plus_1"):
                found = result.quantiles.sel(output=name, quantile=level)
                assert found == pytest.approx(getattr(expected, name), rel=1e-4)

    def test_chances_are_of_all_draws(self):
        result = sa.propagate(BASE, {"demand": (4000, 8000), "K": (1e4, 3e4)})
        # docs/model.md, "Feasibility": λ·(1/P + x_max/P₁) may reach 1 under policy n, and
        # 1 − x_max under policy n+1.
        busy = 1 / 60_000 + 0.3 / 2200
        expected = [(8000 - limit / busy) / 4000 for limit in (1, 0.7)]
        assert result.infeasible_chance.values == pytest.approx(expected, abs=1e-3)
        assert result.infeasible_share == pytest.approx(expected[1], abs=1e-3)
        assert result.win_chance == pytest.approx(1 - expected[1], abs=1e-3)
        # A new demand mends a draw whenever it is feasible itself, and a new K never does.
        assert result.responsibility.values == pytest.approx([1 - expected[1], 0], abs=1e-3)
        assert result["mean"].sel(output="saving") == pytest.approx(np.nanmean(result.saving))

    def test_the_chance_of_winning_ends_at_the_break_even(self):
        base = BASE.replace(compare="same_installments")
        (root,) = sa.break_even(base, "P1", (2000, 20_000))
        result = sa.propagate(base, {"P1": (2000, 20_000)})
        assert result.win_chance == pytest.approx((root - 2000) / 18_000, abs=1e-3)

    @pytest.mark.parametrize("base", [BASE, BASE.replace(demand=30_000)])
    def test_no_feasible_draw_is_a_result_too(self, base):
        result = sa.propagate(base, {"demand": (20_000, 40_000)}, samples=100)
        assert (result.infeasible_share, result.win_chance) == (1, 0)
        assert result.quantiles.isnull().all()
        assert "regret" not in result

    @given(st.floats(-1, 1))
    def test_rank_correlation_keeps_the_laws(self, rho):
        result = sa.propagate(BASE, INPUTS, samples=2000, correlations={("λ", "setup_cost"): rho})
        correlation = scipy.stats.spearmanr(result.demand, result.setup_cost).statistic
        assert correlation == pytest.approx(rho, abs=0.02)
        assert scipy.stats.kstest(result.setup_cost, INPUTS["K"].cdf).statistic < 0.02

    @pytest.mark.parametrize(
        ("correlations", "message"),
        [
            ({("K", "h"): 0.9, ("h", "C"): 0.9}, "contradict"),
            ({("K", "h"): 1.5}, "from -1 to 1"),
            ({("K", "h"): 0.5, ("h", "K"): 0.4}, "already set"),
            ({("K", "demand"): 0.5}, "Unknown uncertain input"),
            (np.eye(3), "must map pairs"),
        ],
    )
    def test_bad_correlations(self, correlations, message):
        with pytest.raises(sa.InputError, match=message):
            sa.propagate(BASE, dict.fromkeys(("K", "h", "C"), (1, 2)), correlations=correlations)

    def test_a_function(self):
        result = sa.propagate(lambda x, y: x + y, {"x": (0, 6), "y": scipy.stats.norm()})
        # The means are 3 and 0, and the variances 6²/12 = 3 and 1.
        assert [result["mean"].item(), result["std"].item()] == pytest.approx([3, 2], abs=1e-2)
