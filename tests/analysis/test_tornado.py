"""The tornado: its ranges, and the turning points, edges and poles within them."""

import numpy as np
import pytest
import scipy.stats
from hypothesis import given
from hypothesis import strategies as st

import sensitivity as sa
from tests.analysis.example import BASE, LEAST_REWORK_RATE, MOST_DEMAND, solved_output


class TestTornado:
    def test_default_moves_every_input_by_a_fifth_and_ranks_by_swing(self):
        result = sa.tornado(BASE)
        assert set(result.parameter.values) == set(BASE.inputs())
        assert (np.diff(result.swing) <= 0).all()
        assert round(result.attrs["base_value"]) == 13_064  # the saving in the paper's example
        for name in set(BASE.inputs()) - {"installments"}:
            bar = result.sel(parameter=name)
            base_value = BASE.inputs()[name]
            for end, factor in (("at_low", 0.8), ("at_high", 1.2)):
                assert bar[end] == pytest.approx(
                    solved_output("saving", **{name: factor * base_value})
                )
        assert result.swing.sel(parameter="unit_cost") == 0

    # The step is 20 % rounded, but at least 1, and there is never less than one installment.
    @pytest.mark.parametrize(("base_value", "ends"), [(1, (1, 2)), (3, (2, 4)), (12, (10, 14))])
    def test_installments_move_in_whole_steps(self, base_value, ends):
        bar = sa.tornado(BASE.replace(n=base_value)).sel(parameter="installments")
        assert (bar.low, bar.high) == ends

    def test_swing_counts_the_minimum_between_the_ends(self):
        bar = sa.tornado(BASE, {"Q": (2000, 7000)}, output="cost_n_plus_1").isel(parameter=0)
        # The optimal lot size and cost of policy n+1 in the paper's example.
        assert (round(bar.minimum_at.item()), round(bar.minimum.item())) == (4154, 432_490)
        assert round(bar["base"].item()) == 4154
        assert bar.swing == pytest.approx(solved_output("cost_n_plus_1", Q=2000) - 432_490, abs=0.5)

    def test_infeasible_ends_are_cut_at_the_edge(self):
        result = sa.tornado(BASE, {"λ": (3000, 90_000), "P1": (100, 3000), "P": (10, 20)})
        demand, rework, production = (result.isel(parameter=place) for place in range(3))
        assert demand.high == pytest.approx(MOST_DEMAND, rel=1e-13)
        assert rework.low == pytest.approx(LEAST_REWORK_RATE, rel=1e-13)
        assert result.low_is_cut.values.tolist() == [False, True, True]
        assert result.high_is_cut.values.tolist() == [True, False, True]
        assert np.isnan(production.swing)

    def test_laws_give_their_ends_or_quantiles(self):
        distribution = scipy.stats.lognorm(0.2, scale=2e4)
        ranges = {"K": distribution, "demand": sa.Triangular(3000, 3400, 4000), "n": range(1, 6)}
        table = sa.tornado(BASE, ranges).to_dataframe()[["low", "high", "from_quantiles"]]
        assert list(table.loc["setup_cost"]) == pytest.approx(
            [*distribution.ppf([0.05, 0.95]), True]
        )
        assert list(table.loc["demand"]) == [3000, 4000, False]
        assert list(table.loc["installments"]) == [1, 5, False]

    def test_defaults_respect_the_order_of_the_defect_fields(self):
        table = sa.tornado(BASE.replace(defect=sa.Triangular(0.25, 0.27, 0.3))).to_dataframe()
        # 20 % would carry each field past its neighbour, so it stops at that neighbour's value.
        assert table.high["defect_low"] == table.low["defect_high"] == 0.27
        assert (table.low["defect_mode"], table.high["defect_mode"]) == (0.25, 0.3)

    def test_installments_have_no_effect_when_each_policy_picks_its_own(self):
        result = sa.tornado(BASE.replace(compare="best", h2=80))
        assert result.swing.sel(parameter="installments") == 0

    @given(st.floats(0.1, 5), st.floats(-0.9, 0.9))
    def test_swing_of_a_parabola(self, steepness, vertex):
        result = sa.tornado(lambda x=0.0: steepness * (x - vertex) ** 2, {"x": (-1, 1)})
        # It runs from 0 at the vertex to the value at the farther end.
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


def test_a_turning_point_next_to_an_end_is_found():
    bar = sa.tornado(sa.EXAMPLE, {"Q": (3300, 30_000)}, output="cost_n").isel(parameter=0)
    assert round(float(bar.minimum_at)) == 3427  # policy n's lot size in the paper's example
    target = sa.solve(sa.EXAMPLE).cost_n + 0.2
    assert len(sa.break_even(sa.EXAMPLE, "Q", (3415, 33_000), output="cost_n", target=target)) == 2


@pytest.mark.parametrize("span", [(-0.07, 0.3), (-0.3, 0.3), (0, 1)])
@pytest.mark.parametrize("centre", [0, 1000])
@pytest.mark.parametrize(
    ("shape", "is_unbounded"),
    [
        (lambda x: 1 / x, True),
        (lambda x: 1 / x**2, True),
        (lambda x: np.log(abs(x)), True),
        (lambda x: np.sqrt(abs(x)), False),
        (lambda x: 1 / (1e-6 + x**2), False),
        (lambda x: np.where(x > 0, x, 9 + x), False),
    ],
)
def test_a_tornado_tells_poles_from_peaks_cusps_and_jumps(shape, is_unbounded, centre, span):
    ranges = {"x": [centre + end for end in span]}
    bar = sa.tornado(lambda x=centre + 0.1: shape(x - centre), ranges)
    assert bar.is_unbounded.item() == is_unbounded


def test_a_pole_within_a_range_hides_no_other_bar():
    ranges = {"cost": (800, 1200), "gain": (-0.07, 0.3), "extra": (0, 100)}
    bars = sa.tornado(lambda cost=1000, gain=0.1, extra=50: (cost + extra) / gain, ranges)
    widths = [abs(bar.get_width()) for bar in sa.plot.tornado(bars).axes[0].patches]
    # The pole's bar is cut at 1.5 times the longest other bar. That one runs from the base,
    # 1050/0.1, to the value at the lowest gain, 1050/−0.07.
    assert max(widths) == pytest.approx(1.5 * (10_500 + 1050 / 0.07))


@pytest.mark.parametrize(
    ("function", "span", "is_unbounded"),
    [
        (lambda x=2.0: 1e4 / x, (1, 1e6), False),
        (lambda x=2.0: np.log(x), (1, 1e9), False),
        (lambda x=0.9: scipy.stats.norm.ppf(x), (0.8, 1), True),
        (lambda x=1.0: np.tan(x), (0, np.pi / 2), True),
    ],
)
def test_a_steep_end_is_no_pole_but_a_slow_divergence_is(function, span, is_unbounded):
    assert sa.tornado(function, {"x": span}).is_unbounded.item() == is_unbounded


# Each `at_0` is the limit as r goes to 0, from the first terms of the Taylor series.
@pytest.mark.parametrize("low", [0, -0.1])
@pytest.mark.parametrize(
    ("function", "at_0"),
    [
        (lambda r=0.05: (1 - (1 + r) ** -20) / r, 20),
        (lambda r=0.05: (1 - np.exp(-20 * r)) / r, 20),
        (lambda r=0.05: r / (1 - (1 + r) ** -20), 1 / 20),
        (lambda r=0.05: (np.exp(r) - 1 - r) / r**2, 1 / 2),
    ],
)
def test_rounding_noise_next_to_0_over_0_is_no_result(function, at_0, low):
    bar = sa.tornado(function, {"r": (low, 0.1)}).isel(parameter=0)
    ends = sorted([function(low) if low else at_0, function(0.1)])
    assert [bar.minimum, bar.maximum, bar.is_unbounded] == pytest.approx([*ends, False], 1e-4)
