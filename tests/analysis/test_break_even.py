"""Break-even values: roots, jumps, plateaus and feasibility edges."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.analysis.example import BASE, LEAST_REWORK_RATE, solved_output

SAME_INSTALLMENTS = BASE.replace(compare="same_installments")


class TestBreakEven:
    def test_saving_changes_sign_as_the_rework_rate_rises(self):
        result = sa.break_even(SAME_INSTALLMENTS, "rework_rate", (500, 40_000))
        (root,) = result
        assert solved_output("saving", SAME_INSTALLMENTS, P1=root * (1 - 1e-9)) > 0
        assert solved_output("saving", SAME_INSTALLMENTS, P1=root * (1 + 1e-9)) < 0
        assert result.edges == pytest.approx([LEAST_REWORK_RATE], rel=1e-13)
        assert not result.dataset.is_jump.any()
        assert not result.dataset.rises.any()

    def test_an_edge_is_no_root(self):
        result = sa.break_even(BASE, "demand", (1000, 70_000))
        assert list(result) == []
        # 4,574.26 is MOST_DEMAND.
        assert "none in this range. Feasibility ends at 4,574.26" in str(result)

    @pytest.mark.parametrize("excess", [10_000, 1e-4])
    def test_both_lot_sizes_at_a_cost_however_close_together(self, excess):
        best = sa.solve(BASE)
        # Beyond λ(C + C_R·E[x] + C_T), the cost is A/Q + BQ/2, or √(2AB)·cosh(log(Q/Q*)).
        variable_cost = 3400 * (100 + 60 * 0.15 + 0.1)
        ratio = math.exp(math.acosh(1 + excess / (best.cost_n - variable_cost)))
        result = sa.break_even(
            BASE, "Q", (500, 50_000), output="cost_n", target=best.cost_n + excess
        )
        assert list(result) == pytest.approx([best.lot_size_n / ratio, best.lot_size_n * ratio])

    def test_touching_is_not_crossing(self):
        result = sa.break_even(
            BASE, "Q", (500, 9000), output="cost_n", target=solved_output("cost_n")
        )
        assert (result.roots, result.ties) == ((), ())

    @given(st.lists(st.integers(-99, 99), min_size=1, max_size=5, unique=True))
    def test_every_root_of_a_polynomial(self, roots):
        result = sa.break_even(lambda x: math.prod(x - root for root in roots), "x", (-100, 100))
        assert list(result) == pytest.approx(sorted(roots), abs=1e-9)

    @pytest.mark.parametrize("bounds", [(3400, 4000), (3000, 3400), (3000, 3800)])
    def test_a_root_on_a_scanned_point_counts_once(self, bounds):
        result = sa.break_even(BASE, "demand", bounds, target=solved_output("saving"))
        assert list(result) == pytest.approx([3400])
        assert result.dataset.rises.item()

    def test_an_output_that_stays_on_target_has_no_roots(self):
        result = sa.break_even(BASE, "unit_cost", (1, 500), target=solved_output("saving"))
        assert (result.roots, result.ties) == ((), ((1, 500),))
        noisy = sa.break_even(lambda x: (x + 0.1) * 3 - 3 * x, "x", (0, 9), target=0.3)
        assert (noisy.roots, noisy.ties) == ((), ((0, 9),))

    def test_a_plateau_on_the_target_is_a_tie(self):
        result = sa.break_even(lambda x: np.floor(x), "x", (0.5, 3.3), target=2)
        assert result.roots == ()
        assert result.ties[0] == pytest.approx((2, 3))

    def test_a_jump_is_flagged(self):
        costs = [solved_output("cost_n", n=n) for n in range(1, 21)]
        result = sa.break_even(BASE, "n", range(1, 21), output="cost_n", target=480_000)
        first_above = next(n for n, cost in enumerate(costs, 1) if cost > 480_000)
        assert list(result) == [first_above]
        assert result.dataset.is_jump.item()

    def test_a_change_of_sign_across_an_infeasible_gap_is_no_root(self):
        result = sa.break_even(lambda x: np.where(abs(x) < 1, np.nan, x), "x", (-3, 4))
        assert (result.roots, result.edges) == ((), (-1, 1))

    def test_a_wholly_infeasible_range_says_why(self):
        # 4,574 is MOST_DEMAND.
        with pytest.raises(sa.InfeasibleError, match="demand of at most 4,574"):
            sa.break_even(BASE, "demand", (5000, 6000))
