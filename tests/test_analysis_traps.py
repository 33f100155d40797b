"""Inputs that invite a plausible but wrong answer."""

import numpy as np
import pytest
import scipy.stats

import sensitivity as sa


@pytest.mark.parametrize("law", [scipy.stats.poisson(3400), scipy.stats.binom(6800, 0.5)])
def test_a_discrete_law_with_far_ends_is_read_by_quantiles(law):
    bar = sa.tornado(sa.EXAMPLE, {"demand": law}).isel(parameter=0)
    assert [bar.low, bar.high] == law.ppf([0.05, 0.95]).tolist()
    assert bar.from_quantiles


def test_the_default_bound_of_a_normal_law_is_not_taken_for_its_end():
    bar = sa.tornado(sa.EXAMPLE, {"K": sa.Normal(20_000, 1000, high=30_000)}).isel(parameter=0)
    assert float(bar.low) == pytest.approx(scipy.stats.norm(20_000, 1000).ppf(0.05))


def test_a_normal_law_is_not_cut_at_0_in_silence():
    with pytest.warns(sa.SensitivityWarning, match="removes 50 %"):
        sa.propagate(lambda a=0: a, {"a": sa.Normal(0, 1)})
    sa.propagate(lambda a=0: a, {"a": sa.Normal(0, 1, low=0, high=5)})


@pytest.mark.parametrize("method", [sa.sobol, sa.morris, sa.propagate])
def test_a_reduction_without_its_axis_is_not_taken_for_a_constant(method):
    with pytest.raises(sa.InputError, match="axis=0"):
        method(lambda a=0, b=0: np.linalg.norm([a, b]), {"a": (0, 1), "b": (0, 1)})


@pytest.mark.parametrize(
    ("law", "width"),
    [
        (range(1, 3), 1),
        (range(2, 5), 2),
        (sa.Triangular(0, 0, 1), 1),
        (sa.Empirical([0, 3], [9, 1]), 3),
    ],
)
def test_morris_finds_a_straight_line_straight_under_any_law(law, width):
    effects = sa.morris(lambda a=0, b=0: 2 * a + b, {"a": law, "b": (0, 1)}).sel(parameter="a")
    assert (float(effects.mu_star), float(effects.sigma)) == pytest.approx((2 * width, 0))


def test_a_turning_point_next_to_an_end_is_found():
    bar = sa.tornado(sa.EXAMPLE, {"Q": (3300, 30_000)}, output="cost_n").isel(parameter=0)
    assert round(float(bar.minimum_at)) == 3427
    target = sa.solve(sa.EXAMPLE).cost_n + 0.2
    assert len(sa.break_even(sa.EXAMPLE, "Q", (3415, 33_000), output="cost_n", target=target)) == 2


def test_bounds_on_a_rare_infeasibility_hold_the_truth():
    result = sa.sobol(sa.EXAMPLE, {"demand": (3000, 4580), "K": (1e4, 2e4)}, output="feasible")
    demand = result.sel(parameter="demand")  # the only input that bears on it
    assert demand.S1_low <= 1 <= demand.S1_high
