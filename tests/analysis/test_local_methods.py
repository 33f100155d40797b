"""Tornado, elasticities, the one-at-a-time table and break-even."""

import math

import mpmath
import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa

BASE = sa.EXAMPLE
SAME_INSTALLMENTS = BASE.replace(compare="same_installments")
# Where r + s·x_max = 1 − x_max in the example.
MOST_DEMAND = 0.7 / (1 / 60_000 + 0.3 / 2200)
LEAST_REWORK_RATE = 3400 * 0.3 / (0.7 - 3400 / 60_000)


def solved(output, base=BASE, **changes):
    return getattr(sa.solve(base.replace(**changes)), output)


def precisely(output, values):
    """The paper's formulas for a uniform defect rate, written afresh in high precision."""
    x = {name: mpmath.mpf(value) for name, value in values.items()}
    low, high, n = x["defect_low"], x["defect_high"], x["installments"]
    r, s = x["demand"] / x["production_rate"], x["demand"] / x["rework_rate"]
    m, inverse = (low + high) / 2, mpmath.log((1 - low) / (1 - high)) / (high - low)
    u = r + s * m
    w = r * r * inverse + 2 * r * s * (inverse - 1) + s * s * (inverse - 1 - m)
    v = r * inverse + s * (inverse - 1)
    fixed = x["demand"] * (x["setup_cost"] + (n + 1) * x["shipment_cost"])

    def holding(producer, customer):
        rework = x["rework_holding_cost"] * s * m * m
        return x["holding_cost"] * producer + rework + x["customer_holding_cost"] * customer

    d, early_d = (1 - u) / (n + 1), (1 - u) ** 2 / n
    plain = holding(1 + s * (m - m * m) - d, u + d)
    early = holding(
        1 - r + 2 * r * w - u * u - s * m * m - early_d, u * u + early_d + 2 * r * (v - w)
    )
    variable = x["demand"] * (x["unit_cost"] + x["rework_cost"] * m + x["unit_shipping_cost"])
    return {
        "saving": mpmath.sqrt(2 * fixed * plain) - mpmath.sqrt(2 * fixed * early),
        "cost_n_plus_1": variable + mpmath.sqrt(2 * fixed * early),
        "lot_size_n": mpmath.sqrt(2 * fixed / plain),
    }[output]


class TestTornado:
    def test_default_moves_every_input_by_a_fifth_and_ranks_by_swing(self):
        result = sa.tornado(BASE)
        assert set(result.parameter.values) == set(BASE.inputs())
        assert (np.diff(result.swing) <= 0).all()
        assert round(result.attrs["base_value"]) == 13_064
        for name in set(BASE.inputs()) - {"installments"}:
            bar, today = result.sel(parameter=name), BASE.inputs()[name]
            for end, factor in (("at_low", 0.8), ("at_high", 1.2)):
                assert bar[end] == pytest.approx(solved("saving", **{name: factor * today}))
        assert result.swing.sel(parameter="unit_cost") == 0

    @pytest.mark.parametrize(("today", "ends"), [(1, (1, 2)), (3, (2, 4)), (12, (10, 14))])
    def test_installments_move_in_whole_steps(self, today, ends):
        bar = sa.tornado(BASE.replace(n=today)).sel(parameter="installments")
        assert (bar.low, bar.high) == ends

    def test_swing_counts_the_minimum_between_the_ends(self):
        bar = sa.tornado(BASE, {"Q": (2000, 7000)}, output="cost_n_plus_1").isel(parameter=0)
        assert (round(bar.minimum_at.item()), round(bar.minimum.item())) == (4154, 432_490)
        assert round(bar["base"].item()) == 4154
        assert bar.swing == pytest.approx(solved("cost_n_plus_1", Q=2000) - 432_490, abs=0.5)

    def test_infeasible_ends_are_cut_at_the_edge(self):
        result = sa.tornado(BASE, {"λ": (3000, 90_000), "P1": (100, 3000), "P": (10, 20)})
        demand, rework, production = (result.isel(parameter=place) for place in range(3))
        assert demand.high == pytest.approx(MOST_DEMAND, rel=1e-13)
        assert rework.low == pytest.approx(LEAST_REWORK_RATE, rel=1e-13)
        assert result.low_is_cut.values.tolist() == [False, True, True]
        assert result.high_is_cut.values.tolist() == [True, False, True]
        assert np.isnan(production.swing)

    def test_laws_give_their_ends_or_quantiles(self):
        law = scipy.stats.lognorm(0.2, scale=2e4)
        ranges = {"K": law, "demand": sa.Triangular(3000, 3400, 4000), "n": range(1, 6)}
        table = sa.tornado(BASE, ranges).to_dataframe()[["low", "high", "from_quantiles"]]
        assert list(table.loc["setup_cost"]) == pytest.approx([*law.ppf([0.05, 0.95]), True])
        assert list(table.loc["demand"]) == [3000, 4000, False]
        assert list(table.loc["installments"]) == [1, 5, False]

    def test_defaults_respect_the_order_of_the_defect_fields(self):
        table = sa.tornado(BASE.replace(defect=sa.Triangular(0.25, 0.27, 0.3))).to_dataframe()
        assert table.high["defect_low"] == table.low["defect_high"] == 0.27
        assert (table.low["defect_mode"], table.high["defect_mode"]) == (0.25, 0.3)

    def test_installments_have_no_effect_when_each_policy_picks_its_own(self):
        result = sa.tornado(BASE.replace(compare="best", h2=80))
        assert result.swing.sel(parameter="installments") == 0

    @given(st.floats(0.1, 5), st.floats(-0.9, 0.9))
    def test_swing_of_a_parabola(self, steepness, vertex):
        result = sa.tornado(lambda x=0.0: steepness * (x - vertex) ** 2, {"x": (-1, 1)})
        assert result.swing.item() == pytest.approx(steepness * (1 + abs(vertex)) ** 2, rel=1e-9)

    @pytest.mark.parametrize(
        ("ranges", "message"),
        [
            ({"demand": (4000, 3000)}, "lower first"),
            ({"demand": (0, 3000)}, "demand is 0, but must be a number above 0"),
            ({"demnad": (1, 2)}, "Did you mean 'demand'"),
            ({"n": (1.5, 3)}, "whole number"),
            ({"defect_mode": (0.1, 0.2)}, "does not apply to a uniform"),
            ({"defect_low": (0.1, 0.4)}, "must not exceed high"),
            ({"defect": (0.1, 0.2)}, "defect_low or defect_high"),
            ({}, "ranges is empty"),
        ],
    )
    def test_bad_ranges(self, ranges, message):
        with pytest.raises(sa.InputError, match=message):
            sa.tornado(BASE, ranges)


@pytest.mark.parametrize("method", [sa.tornado, sa.elasticities, sa.one_at_a_time])
def test_a_base_without_the_output_says_why(method):
    only_n = BASE.replace(rework_rate=1400)
    with pytest.raises(sa.InfeasibleError, match=r"rework rate of at least 1,585\.5"):
        method(only_n)
    assert method(only_n, output="cost_n").attrs["base_value"] == solved("cost_n", only_n)


class TestElasticities:
    @pytest.mark.parametrize("policy", ["n", "n_plus_1"])
    def test_lot_size_against_fixed_costs(self, policy):
        result = sa.elasticities(BASE, ["K", "K1"], output=f"lot_size_{policy}").elasticity
        share = 20_000 / (20_000 + 4 * 4400)
        assert result.values == pytest.approx([share / 2, (1 - share) / 2], abs=1e-10)

    @given(
        st.sampled_from(["saving", "cost_n_plus_1", "lot_size_n"]),
        st.fixed_dictionaries(
            {
                "demand": st.floats(1, 4500),
                "setup_cost": st.sampled_from([0, 1e-3, 2e4, 1e9]),
                "unit_shipping_cost": st.sampled_from([0, 1e-9, 0.1]),
                "holding_cost": st.floats(1e-3, 1e3),
                "customer_holding_cost": st.sampled_from([0, 80]),
                "defect_low": st.sampled_from([0, 0.1, 0.2999]),
            }
        ),
    )
    def test_match_high_precision_derivatives(self, output, changes):
        base = BASE.replace(**changes)
        values = base.inputs()
        result = sa.elasticities(base, set(values) - {"installments"}, output=output)
        with mpmath.workdps(40):
            for name, row in result.to_dataframe().iterrows():
                slope = mpmath.diff(lambda x, n=name: precisely(output, values | {n: x}), row.base)
                expected = float(slope * row.base / precisely(output, values))
                assert row.elasticity == pytest.approx(expected, rel=1e-7, abs=1e-7), name

    def test_one_sided_at_a_boundary(self):
        values = BASE.inputs()
        table = sa.elasticities(BASE, ["h2", "defect_low"]).to_dataframe()
        for name, row in table.iterrows():
            slope = mpmath.diff(lambda x, n=name: precisely("saving", values | {n: x}), 0)
            assert (row.difference, row.elasticity) == ("forward", 0)
            assert row.derivative == pytest.approx(float(slope), rel=1e-7)

    @pytest.mark.parametrize("name", ["customer_holding_cost", "rework_holding_cost", "setup_cost"])
    @pytest.mark.parametrize("value", [0, 1e-12, 1e-9, 1e-3])
    def test_the_derivative_at_a_tiny_value_is_not_rounding_noise(self, name, value):
        values = BASE.inputs()
        slope = mpmath.diff(lambda x: precisely("saving", values | {name: x}), value)
        result = sa.elasticities(BASE.replace(**{name: value}), name)
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_one_sided_at_the_feasibility_edge(self):
        base = BASE.replace(demand=MOST_DEMAND * (1 - 1e-14))
        result = sa.elasticities(base, "demand")
        slope = mpmath.diff(
            lambda x: precisely("saving", base.inputs() | {"demand": x}), base.demand
        )
        assert result.difference.item() == "backward"
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_a_scipy_law_at_the_end_of_its_support(self):
        result = sa.elasticities(BASE.replace(defect=scipy.stats.uniform(0, 0.3)), "defect_high")
        values = BASE.inputs()
        slope = mpmath.diff(lambda x: precisely("saving", values | {"defect_high": x}), 0.3)
        assert result.derivative.item() == pytest.approx(float(slope), rel=1e-7)

    def test_a_nearby_kink_does_not_blur_the_slope(self):
        result = sa.elasticities(lambda x=1.0: np.maximum(x**3, 7 * (x - 1.001) + 1.001**3))
        assert result.elasticity.item() == pytest.approx(3, abs=1e-7)

    def test_unit_step_for_installments(self):
        result = sa.elasticities(BASE, "n", output="cost_n")
        expected = 3 * (solved("cost_n", n=4) / solved("cost_n") - 1)
        assert result.elasticity.item() == pytest.approx(expected)

    def test_an_output_of_zero_has_a_derivative_but_no_elasticity(self):
        result = sa.elasticities(lambda x=2.0: x * x - 4)
        assert np.isnan(result.elasticity.item())
        assert result.derivative.item() == pytest.approx(4)

    def test_an_unset_lot_size_is_refused(self):
        with pytest.raises(sa.InputError, match="lot_size has no base value"):
            sa.elasticities(BASE, "Q")


class TestOneAtATime:
    def test_table_of_several_outputs(self):
        result = sa.one_at_a_time(BASE, output=["lot_size_n", "saving"])
        assert result.change.values.tolist() == list(range(-50, 51, 10))
        cell = result.sel(parameter="setup_cost", change=-50)
        assert cell["value"] == 10_000
        assert cell.saving == pytest.approx(solved("saving", K=10_000))
        assert cell.lot_size_n_change == pytest.approx(100 * (math.sqrt(27_600 / 37_600) - 1))

    def test_invalid_and_infeasible_cells_differ(self):
        result = sa.one_at_a_time(BASE, ["demand", "n"], changes=[-100, 20, 50])
        np.testing.assert_array_equal(result["value"], [[np.nan, 4080, 5100], [np.nan, 4, 5]])
        assert result.saving.notnull().values.tolist() == [
            [False, True, False],
            [False, True, True],
        ]

    def test_a_rise_of_a_negative_output_is_a_positive_change(self):
        result = sa.one_at_a_time(lambda x=1.0: x - 3, changes=[50])
        assert result.result_change.item() == 25

    @pytest.mark.filterwarnings("error")
    def test_an_infinite_default_has_no_changed_values(self):
        result = sa.one_at_a_time(lambda x=2.0, cap=np.inf: np.minimum(x, cap), changes=[-50, 0])
        np.testing.assert_equal(result.result.values, [[1, 2], [np.nan, np.nan]])


class TestBreakEven:
    def test_saving_changes_sign_as_the_rework_rate_rises(self):
        found = sa.break_even(SAME_INSTALLMENTS, "rework_rate", (500, 40_000))
        (root,) = found
        assert solved("saving", SAME_INSTALLMENTS, P1=root * (1 - 1e-9)) > 0
        assert solved("saving", SAME_INSTALLMENTS, P1=root * (1 + 1e-9)) < 0
        assert found.edges == pytest.approx([LEAST_REWORK_RATE], rel=1e-13)
        assert not found.dataset.is_jump.any()
        assert not found.dataset.rises.any()

    def test_an_edge_is_no_root(self):
        found = sa.break_even(BASE, "demand", (1000, 70_000))
        assert list(found) == []
        assert "none in this range. Feasibility ends at 4,574.26" in str(found)

    @pytest.mark.parametrize("excess", [10_000, 1e-4])
    def test_both_lot_sizes_at_a_cost_however_close_together(self, excess):
        best = sa.solve(BASE)
        # A/Q + BQ/2 is √(2AB)·cosh(log(Q/Q*)).
        ratio = math.exp(math.acosh(1 + excess / (best.cost_n - 3400 * (100 + 60 * 0.15 + 0.1))))
        found = sa.break_even(
            BASE, "Q", (500, 50_000), output="cost_n", target=best.cost_n + excess
        )
        assert list(found) == pytest.approx([best.lot_size_n / ratio, best.lot_size_n * ratio])

    def test_touching_is_not_crossing(self):
        found = sa.break_even(BASE, "Q", (500, 9000), output="cost_n", target=solved("cost_n"))
        assert (found.roots, found.ties) == ((), ())

    @given(st.lists(st.integers(-99, 99), min_size=1, max_size=5, unique=True))
    def test_every_root_of_a_polynomial(self, roots):
        found = sa.break_even(lambda x: math.prod(x - root for root in roots), "x", (-100, 100))
        assert list(found) == pytest.approx(sorted(roots), abs=1e-9)

    @pytest.mark.parametrize("bounds", [(3400, 4000), (3000, 3400), (3000, 3800)])
    def test_a_root_on_a_scanned_point_counts_once(self, bounds):
        found = sa.break_even(BASE, "demand", bounds, target=solved("saving"))
        assert list(found) == pytest.approx([3400])
        assert found.dataset.rises.item()

    def test_an_output_that_stays_on_target_has_no_roots(self):
        found = sa.break_even(BASE, "unit_cost", (1, 500), target=solved("saving"))
        assert (found.roots, found.ties) == ((), ((1, 500),))
        noisy = sa.break_even(lambda x: (x + 0.1) * 3 - 3 * x, "x", (0, 9), target=0.3)
        assert (noisy.roots, noisy.ties) == ((), ((0, 9),))

    def test_a_plateau_on_the_target_is_a_tie(self):
        found = sa.break_even(lambda x: np.floor(x), "x", (0.5, 3.3), target=2)
        assert found.roots == ()
        assert found.ties[0] == pytest.approx((2, 3))

    def test_a_jump_is_flagged(self):
        costs = [solved("cost_n", n=n) for n in range(1, 21)]
        found = sa.break_even(BASE, "n", range(1, 21), output="cost_n", target=480_000)
        assert list(found) == [1 + next(i for i, cost in enumerate(costs) if cost > 480_000)]
        assert found.dataset.is_jump.item()

    def test_a_change_of_sign_across_an_infeasible_gap_is_no_root(self):
        found = sa.break_even(lambda x: np.where(abs(x) < 1, np.nan, x), "x", (-3, 4))
        assert (found.roots, found.edges) == ((), (-1, 1))

    def test_a_wholly_infeasible_range_says_why(self):
        with pytest.raises(sa.InfeasibleError, match="demand of at most 4,574"):
            sa.break_even(BASE, "demand", (5000, 6000))
