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


def test_a_normal_law_is_cut_at_0_only_for_an_input_that_cannot_be_negative():
    with pytest.warns(sa.SensitivityWarning, match="removes 50 %"):
        sa.propagate(sa.EXAMPLE, {"rework_cost": sa.Normal(0, 1)})
    laws = {"a": sa.Normal(0, 1), "b": scipy.stats.norm(0, 1)}
    assert sa.sobol(lambda a=0, b=0: a + b, laws).S1.values == pytest.approx([0.5, 0.5], abs=0.01)
    for law, mean in (
        (sa.Normal(5, 1).replace(mean=0), 0),
        (sa.Normal(0, 1, low=0), (2 / np.pi) ** 0.5),
        (sa.Normal(0, 1, high=0), -((2 / np.pi) ** 0.5)),
    ):
        risk = sa.propagate(lambda a=0: a, {"a": law})
        assert float(risk["mean"][0]) == pytest.approx(mean, abs=1e-3)


def test_a_reduction_without_its_axis_is_not_taken_for_a_constant():
    with pytest.warns(sa.SensitivityWarning, match="one point at a time"):
        risk = sa.propagate(lambda a=0, b=0: np.linalg.norm([a, b]), {"a": (0, 1), "b": (0, 1)})
    np.testing.assert_allclose(risk.result, np.hypot(risk.a, risk.b))


@pytest.mark.parametrize(
    ("law", "width"),
    [
        (range(1, 3), 1),
        (range(2, 5), 2),
        ({0, 2, 10}, 10),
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


@pytest.mark.parametrize("law", [scipy.stats.loguniform(1e-3, 1e3), {1e-3, 0.1, 10.0, 1e3}])
def test_morris_measures_decades_on_a_log_scale(law):
    effects = sa.morris(
        lambda rate=1, share=0: np.log10(rate) + 20 * share, {"rate": law, "share": (0, 1)}
    )
    assert effects.mu_star.values == pytest.approx([6, 20])
    assert effects.is_log_scale.values.tolist() == [True, False]
    assert not sa.morris(lambda lot: 1 / lot, {"lot": (100, 1500)}).is_log_scale.item()


@pytest.mark.parametrize(("prices", "expected"), [([0, 0, 10, 0, 0], 8), ([0, 10, 0, 10], 12)])
def test_morris_compares_all_choices(prices, expected):
    # Over all pairs: the mean change, divided by the mean share of the range between them.
    def model(load=0.5, supplier=0):
        return load + np.array(prices)[supplier]

    inputs = {"load": (0, 1), "supplier": set(range(len(prices)))}
    supplier = sa.morris(model, inputs, trajectories=4000).sel(parameter="supplier")
    assert supplier.mu_star_low < expected < supplier.mu_star_high < 1.1 * expected
    with pytest.warns(sa.SensitivityWarning, match="3 trajectories may miss"):
        sa.morris(model, inputs, trajectories=3)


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
    assert max(widths) == pytest.approx(1.5 * (10_500 + 1050 / 0.07))  # of the longest other bar


@pytest.mark.parametrize("method", [sa.sobol, sa.shapley])
@pytest.mark.parametrize("seed", range(5))
def test_an_event_too_rare_for_the_sample_is_never_called_converged(method, seed):
    def rare(a=0.5, b=0.5, c=0.5):
        return a + 1000 * ((b > 0.995) & (c > 0.998))

    with pytest.warns(sa.SensitivityWarning, match="A few extreme runs"):
        found = method(rare, dict.fromkeys("abc", (0, 1)), seed=seed, tolerance=None)
    assert (found.attrs["verdict"], found.attrs["is_unreliable"]) == ("not converged", 1)


@pytest.mark.filterwarnings("ignore:.*one point at a time")
def test_the_search_of_the_tails_neither_fails_nor_cries_wolf():
    def fussy(a=1.0, b=1.0):
        if a < 1e-5:
            raise RuntimeError("no convergence")
        return a + b

    skewed = {"a": (0, 1), "b": scipy.stats.lognorm(0.5)}
    assert not sa.sobol(fussy, skewed, samples=512).attrs["is_unreliable"]


@pytest.mark.parametrize(
    "function", [lambda n=4: 1 + np.maximum(n, 2 * n - 4), lambda n=4: n + np.floor(n)]
)
def test_a_kink_or_a_jump_at_the_base_makes_an_elasticity_doubtful(function):
    with pytest.warns(sa.SensitivityWarning, match="has a kink along n"):
        assert sa.elasticities(function).is_doubtful.item()


@pytest.mark.parametrize("plain", [False, True])
def test_a_function_with_values_only_at_whole_numbers_takes_a_unit_step(plain):
    found = sa.elasticities(lambda n=4: scipy.stats.binom.sf(0, n, 0.5), plain=plain)
    assert (found.difference.item(), found.derivative.item()) == (
        "unit step",
        pytest.approx(1 / 32),
    )


@pytest.mark.filterwarnings("ignore:.*one point at a time")
def test_none_at_a_point_of_our_own_choice_is_no_value():
    assert sa.elasticities(lambda a=10.0: a * a if a > 9 else None).elasticity == pytest.approx(2)


def test_morris_keeps_a_straight_line_straight_over_decades():
    inputs = {"x": scipy.stats.loguniform(1, 1000), "y": {1, 10, 100}}
    effects = sa.morris(lambda x, y: x + y, inputs)
    np.testing.assert_allclose([effects.mu_star, effects.sigma], [[999, 99], [0, 0]], atol=1e-6)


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


def test_no_step_of_an_elasticity_changes_an_inputs_sign():
    seen = []

    def model(rate=0.15, tiny=1e-6):
        seen.append(min(np.min(rate), np.min(tiny)))
        return rate**2 * (1 + tiny)

    assert sa.elasticities(model).elasticity.values == pytest.approx([2, 1e-6], 1e-4)
    assert min(seen) > 0
